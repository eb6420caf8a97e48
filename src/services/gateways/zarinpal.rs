//! Zarinpal v4. Every amount is in rials, since verifying has no field for a unit.

use serde_json::{Value, json};

use super::{Client, GatewayError, Invoice, Secret, id, text};
use crate::base::units::Invalid;

pub const USUAL_URL: &str = "https://payment.zarinpal.com";
pub const LEAST_RIALS: i64 = 10_000;
pub const MOST_RIALS: i64 = 1_000_000_000;

#[derive(Debug, PartialEq)]
pub enum Verified {
    /// The invoice is paid, and this is the bank's reference. A payment that was verified earlier
    /// counts too, because after a crash that is the only answer that Zarinpal still gives.
    Paid(String),
    /// This is also the answer while the payer is still at the bank.
    NotPaid,
    OtherAmount,
}

pub fn parse_merchant(typed: &str) -> Result<Secret, Invalid> {
    let merchant = Secret::parse(typed)?;
    if merchant.0.len() != 36 {
        return Err(Invalid::Rule("invalid-merchant"));
    }

    Ok(merchant)
}

pub fn is_sandbox(invoice: &Invoice) -> bool {
    invoice.id.starts_with('S')
}

pub async fn create(
    client: &Client,
    rials: i64,
    order: &str,
    callback: &str,
) -> Result<Invoice, GatewayError> {
    let body = json!({
        "amount": rials,
        "currency": "IRR",
        "description": format!("Top-up {order}"),
        "callback_url": callback,
        "metadata": {"order_id": order},
    });
    let data = call(client, "request", body).await?;

    let authority = id(&data["authority"]).ok_or(GatewayError::Stranger { status: 200 })?;
    let pay_url = client.url(&format!("/pg/StartPay/{authority}"));

    Ok(Invoice {
        id: authority,
        pay_url,
        amount: rials.into(),
        unit: "IRR".to_owned(),
        rate: None,
    })
}

pub async fn verify(client: &Client, invoice: &Invoice) -> Result<Verified, GatewayError> {
    let body = json!({"amount": i64::try_from(invoice.amount).ok(), "authority": invoice.id});

    match call(client, "verify", body).await {
        Ok(data) => {
            let reference = id(&data["ref_id"]).unwrap_or_else(|| invoice.id.clone());
            Ok(Verified::Paid(reference))
        }
        Err(GatewayError::Refused { code: -50, .. }) => Ok(Verified::OtherAmount),
        Err(GatewayError::Refused { code: -51, .. }) => Ok(Verified::NotPaid),
        Err(error) => Err(error),
    }
}

/// Returns the `data` of a successful answer. In any answer, `data` and `errors` are each an object
/// or an empty array.
async fn call(client: &Client, name: &str, mut body: Value) -> Result<Value, GatewayError> {
    body["merchant_id"] = client.account.key.0.clone().into();

    let url = client.url(&format!("/pg/v4/payment/{name}.json"));
    let (status, answer) = client.send(client.http.post(url).json(&body)).await?;

    let errors = &answer["errors"];
    if let Some(code) = code_of(errors) {
        return Err(client.refusal(code, &errors["message"]));
    }

    let data = &answer["data"];
    match code_of(data) {
        Some(100 | 101) => Ok(data.clone()),
        Some(code) => Err(client.refusal(code, &data["message"])),
        None => Err(GatewayError::Stranger { status }),
    }
}

fn code_of(part: &Value) -> Option<i64> {
    text(&part["code"])?.parse().ok()
}
