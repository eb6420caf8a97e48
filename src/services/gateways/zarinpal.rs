//! Zarinpal v4. Every amount is in rials, since verifying has no field for a unit.

use serde_json::{Value, json};

use super::{Client, GatewayError, Invoice, Secret, id, text};
use crate::base::units::Invalid;

pub const USUAL_URL: &str = "https://payment.zarinpal.com";
pub const LEAST_RIALS: i64 = 10_000;
pub const MOST_RIALS: i64 = 1_000_000_000;

#[derive(Debug, PartialEq)]
pub enum Verified {
    /// With the bank's reference. Now or before: after a crash only "before" is left.
    Paid(String),
    /// Also while the payer is still at the bank.
    NotPaid,
    OtherAmount,
}

pub fn parse_merchant(typed: &str) -> Result<Secret, Invalid> {
    let merchant = Secret::parse(typed)?;
    Some(merchant)
        .filter(|merchant| merchant.0.len() == 36)
        .ok_or(Invalid::Rule("invalid-merchant"))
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
    let asked = json!({
        "amount": rials, "currency": "IRR", "description": format!("Top-up {order}"),
        "callback_url": callback, "metadata": {"order_id": order},
    });
    let authority = id(&call(client, "request", asked).await?["authority"])
        .ok_or(GatewayError::Stranger { status: 200 })?;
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
    let asked = json!({"amount": i64::try_from(invoice.amount).ok(), "authority": invoice.id});
    match call(client, "verify", asked).await {
        Ok(data) => Ok(Verified::Paid(
            id(&data["ref_id"]).unwrap_or_else(|| invoice.id.clone()),
        )),
        Err(GatewayError::Refused { code: -50, .. }) => Ok(Verified::OtherAmount),
        Err(GatewayError::Refused { code: -51, .. }) => Ok(Verified::NotPaid),
        Err(fault) => Err(fault),
    }
}

/// `data` and `errors` are each an object or an empty array.
async fn call(client: &Client, name: &str, mut asked: Value) -> Result<Value, GatewayError> {
    asked["merchant_id"] = client.account.key.0.clone().into();

    let (status, answer) = client
        .send(
            client
                .http
                .post(client.url(&format!("/pg/v4/payment/{name}.json")))
                .json(&asked),
        )
        .await?;

    let code = |part: &Value| text(&part["code"])?.parse::<i64>().ok();
    match (code(&answer["data"]), code(&answer["errors"])) {
        (Some(100 | 101), None) => Ok(answer["data"].clone()),
        (_, Some(code)) => Err(client.refusal(code, &answer["errors"]["message"])),
        (Some(code), None) => Err(client.refusal(code, &answer["data"]["message"])),
        (None, None) => Err(GatewayError::Stranger { status }),
    }
}
