//! NOWPayments. An invoice is priced in dollars. Each deposit for it is what the gateway calls a
//! payment.

use reqwest::RequestBuilder;
use rust_decimal::Decimal;
use serde_json::{Number, Value, json};
use url::Url;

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
    /// The whole price arrived as it was asked for. The value is the number of coins.
    Whole(Decimal),
    /// Money came, but nothing proves that it is the whole price. `is_final` is false if more may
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

/// Makes an invoice. The gateway notifies `callback`, and sends the payer to `return_url`.
pub async fn create(
    client: &Client,
    dollars: Decimal,
    order: &str,
    callback: &str,
    return_url: &str,
) -> Result<Invoice, GatewayError> {
    let price = dollars.normalize().to_string().parse::<Number>().ok();
    let body = json!({
        "price_amount": price,
        "price_currency": UNIT,
        "order_id": order,
        "order_description": "Top-up",
        "ipn_callback_url": callback,
        "success_url": return_url,
        "cancel_url": return_url,
        "partially_paid_url": return_url,
    });
    let request = client.http.post(client.url("/v1/invoice")).json(&body);
    let answer = call(client, request).await?;

    let unexpected = || GatewayError::Stranger { status: 200 };
    let id = id(&answer["id"]).ok_or_else(unexpected)?;
    let pay_url = text(&answer["invoice_url"])
        .filter(|url| is_web_url(url))
        .ok_or_else(unexpected)?;

    Ok(Invoice {
        id,
        pay_url,
        amount: dollars,
        unit: UNIT.to_uppercase(),
        rate: None,
    })
}

fn is_web_url(text: &str) -> bool {
    Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "https" | "http"))
}

pub async fn deposit(
    client: &Client,
    invoice: &Invoice,
    order: &str,
    deposit_id: &str,
) -> Result<Deposit, GatewayError> {
    let url = client.url(&format!("/v1/payment/{deposit_id}"));
    let answer = match call(client, client.http.get(url)).await {
        Ok(answer) => answer,
        Err(GatewayError::Refused { code: 404, .. }) => return Ok(Deposit::Missing),
        Err(error) => return Err(error),
    };

    // One deposit must not count again under another spelling of its id.
    if id(&answer["payment_id"]).as_deref() != Some(deposit_id) {
        return Ok(Deposit::Foreign);
    }

    Ok(classify(invoice, order, &answer))
}

/// The deposit that a notification is about, if it is signed with `secret`.
pub fn notified(secret: &Secret, body: &[u8], signature: &[u8]) -> Option<String> {
    let body: Value = serde_json::from_slice(body).ok()?;
    if !signature::is_valid(&secret.0, &body, signature) {
        return None;
    }

    id(&body["payment_id"])
}

/// The status `finished` alone proves nothing: a second deposit, or one in the wrong coin, finishes
/// with any amount.
fn classify(invoice: &Invoice, order: &str, answer: &Value) -> Deposit {
    // Either id may be null. A deposit that names neither, or names another, is not ours.
    let invoice_id = id(&answer["invoice_id"]);
    let order_id = text(&answer["order_id"]);
    let names_neither = invoice_id.is_none() && order_id.is_none();
    let names_another_invoice = invoice_id.as_ref().is_some_and(|id| *id != invoice.id);
    let names_another_order = order_id.is_some_and(|id| id != order);
    if names_neither || names_another_invoice || names_another_order {
        return Deposit::Foreign;
    }

    let arrived = decimal(&answer["actually_paid"]);
    let asked = decimal(&answer["pay_amount"]).filter(|asked| *asked > Decimal::ZERO);

    let is_first_for_invoice = invoice_id.is_some() && answer["parent_payment_id"].is_null();
    let has_invoice_price = decimal(&answer["price_amount"]) == Some(invoice.amount)
        && text(&answer["price_currency"]).is_some_and(|unit| unit.eq_ignore_ascii_case(UNIT));
    let is_paid_in_full = asked.is_some() && arrived >= asked;
    let is_whole = is_first_for_invoice && has_invoice_price && is_paid_in_full;

    let currency = text(&answer["pay_currency"]).unwrap_or_default();
    let coin = printable(&currency.to_uppercase(), 20);
    let coins = arrived.unwrap_or_default();
    let odd = |is_final: bool| Deposit::Odd {
        coins,
        arrived: describe_amount(arrived, &coin),
        asked: describe_amount(asked, &coin),
        is_final,
    };

    match answer["payment_status"].as_str() {
        Some("finished") if is_whole => Deposit::Whole(coins),
        Some("finished") => odd(true),
        Some("partially_paid") => odd(false),
        Some("failed" | "expired" | "cancelled") if coins > Decimal::ZERO => odd(false),
        Some("failed" | "refunded" | "expired" | "cancelled") => Deposit::Void,
        _ => Deposit::UnderWay,
    }
}

/// Small amounts may come in scientific notation.
fn decimal(value: &Value) -> Option<Decimal> {
    let text = text(value)?;
    text.parse()
        .or_else(|_| Decimal::from_scientific(&text))
        .ok()
}

fn describe_amount(amount: Option<Decimal>, coin: &str) -> String {
    match amount {
        Some(amount) => format!("{} {coin}", amount.normalize()),
        None => format!("? {coin}"),
    }
}

async fn call(client: &Client, request: RequestBuilder) -> Result<Value, GatewayError> {
    let request = request.header("x-api-key", &client.account.key.0);

    match client.send(request).await? {
        (200..300, answer) => Ok(answer),
        (status, answer) => Err(client.refusal(status.into(), &answer["message"])),
    }
}
