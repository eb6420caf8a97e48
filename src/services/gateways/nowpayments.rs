//! NOWPayments. An invoice is priced in dollars. Each deposit for it is what the gateway calls a
//! payment.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::{Client, GatewayError, Invoice, Secret, id, signature, text};
use crate::base::units::{Invalid, digits, printable};

pub const USUAL_URL: &str = "https://api.nowpayments.io";
const UNIT: &str = "usd";

/// What the gateway says of one deposit.
#[derive(Debug, PartialEq)]
pub enum Deposit {
    /// The gateway does not know it, or not yet.
    Missing,
    /// It was made for another invoice.
    Foreign,
    UnderWay,
    /// Nothing came of it.
    Void,
    /// The whole price, as asked: so many coins.
    Whole(Decimal),
    /// Money came, but nothing proves that it is the whole price. `is_final` unless more may
    /// follow.
    Odd {
        coins: Decimal,
        arrived: String,
        asked: String,
        is_final: bool,
    },
}

pub fn parse_deposit_id(typed: &str) -> Result<String, Invalid> {
    id(&digits::plain(typed).into()).ok_or(Invalid::NotANumber)
}

/// `back` is where the payer returns to.
pub async fn create(
    client: &Client,
    dollars: Decimal,
    order: &str,
    callback: &str,
    back: &str,
) -> Result<Invoice, GatewayError> {
    let asked = json!({
        "price_amount": dollars.normalize().to_string().parse::<serde_json::Number>().ok(), "price_currency": UNIT,
        "order_id": order, "order_description": "Top-up",
        "ipn_callback_url": callback, "success_url": back, "cancel_url": back, "partially_paid_url": back,
    });
    let answer = call(
        client,
        client.http.post(client.url("/v1/invoice")).json(&asked),
    )
    .await?;

    let is_web = |url: &String| {
        url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "https" | "http"))
    };
    let (id, pay_url) = id(&answer["id"])
        .zip(text(&answer["invoice_url"]).filter(is_web))
        .ok_or(GatewayError::Stranger { status: 200 })?;

    Ok(Invoice {
        id,
        pay_url,
        amount: dollars,
        unit: UNIT.to_uppercase(),
        rate: None,
    })
}

pub async fn deposit(
    client: &Client,
    invoice: &Invoice,
    order: &str,
    deposit: &str,
) -> Result<Deposit, GatewayError> {
    match call(
        client,
        client
            .http
            .get(client.url(&format!("/v1/payment/{deposit}"))),
    )
    .await
    {
        Err(GatewayError::Refused { code: 404, .. }) => Ok(Deposit::Missing),
        // One deposit must not count again under another spelling of its id.
        Ok(answer) if id(&answer["payment_id"]).as_deref() != Some(deposit) => Ok(Deposit::Foreign),
        answer => Ok(judge(invoice, order, &answer?)),
    }
}

/// The deposit that a notification is about, if it is signed with `secret`.
pub fn notified(secret: &Secret, body: &[u8], signature: &[u8]) -> Option<String> {
    let body: Value = serde_json::from_slice(body).ok()?;
    signature::is_valid(&secret.0, &body, signature)
        .then(|| id(&body["payment_id"]))
        .flatten()
}

/// `finished` alone proves nothing: a second deposit, or one in the wrong coin, finishes with any
/// amount.
fn judge(invoice: &Invoice, order: &str, answer: &Value) -> Deposit {
    let number = |name: &str| {
        text(&answer[name]).and_then(|text| {
            text.parse()
                .or_else(|_| Decimal::from_scientific(&text))
                .ok()
        })
    };
    let arrived = number("actually_paid");
    let asked = number("pay_amount").filter(|asked| *asked > Decimal::ZERO);

    // Either may be null. A deposit that names neither, or names another, is not ours.
    let of_invoice = id(&answer["invoice_id"]).map(|id| id == invoice.id);
    let of_order = text(&answer["order_id"]).map(|id| id == order);

    let is_whole = of_invoice.is_some()
        && answer["parent_payment_id"].is_null()
        && number("price_amount") == Some(invoice.amount)
        && text(&answer["price_currency"]).is_some_and(|unit| unit.eq_ignore_ascii_case(UNIT))
        && asked.is_some()
        && arrived >= asked;

    let coin = printable(
        &text(&answer["pay_currency"])
            .unwrap_or_default()
            .to_uppercase(),
        20,
    );
    let say = |amount: Option<Decimal>| {
        format!(
            "{} {coin}",
            amount.map_or("?".to_owned(), |amount| amount.normalize().to_string())
        )
    };

    let coins = arrived.unwrap_or_default();
    let odd = |is_final: bool| Deposit::Odd {
        coins,
        arrived: say(arrived),
        asked: say(asked),
        is_final,
    };

    match answer["payment_status"].as_str() {
        _ if of_invoice.or(of_order) != Some(true) || of_order == Some(false) => Deposit::Foreign,
        Some("finished") if is_whole => Deposit::Whole(coins),
        Some("finished") => odd(true),
        Some("partially_paid") => odd(false),
        Some("failed" | "expired" | "cancelled") if coins > Decimal::ZERO => odd(false),
        Some("failed" | "refunded" | "expired" | "cancelled") => Deposit::Void,
        _ => Deposit::UnderWay,
    }
}

async fn call(client: &Client, request: reqwest::RequestBuilder) -> Result<Value, GatewayError> {
    match client
        .send(request.header("x-api-key", &client.account.key.0))
        .await?
    {
        (200..300, answer) => Ok(answer),
        (status, answer) => Err(client.refusal(status.into(), &answer["message"])),
    }
}
