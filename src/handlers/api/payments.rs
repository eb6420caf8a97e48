//! Paying in, and reviewing payments.

use axum::Json;
use axum::extract::Query;
use axum::http::{StatusCode, Uri, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Key, Number, optional};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::{OrderId, PaymentId, ResellerId};
use crate::base::units::{Money, Note};
use crate::domain::access::{Member, Operator, Permission, Scope, Seller};
use crate::features::payments::receipts::{self, Tracking};
use crate::features::payments::review::{self, Decision};
use crate::features::payments::{self, Asked, Method, State};
use crate::handlers::http::{Id, read_upload};
use crate::handlers::route_permissions::{needs, read_write};
use crate::services::gateways::nowpayments;

pub fn routes() -> ApiRoutes {
    let look = needs(Permission::Look);
    let sell = needs(Permission::Sell);
    let sell_to_write = read_write(Permission::Look, Permission::Sell);
    let money = needs(Permission::Money);

    ApiRoutes::new()
        .routes(sell_to_write, routes!(list_payments, open_payment))
        .routes(sell, routes!(send_receipt))
        .routes(look, routes!(get_payment))
        .routes(look, routes!(get_receipt))
        .routes(needs(Permission::CheckPayments), routes!(check_payment))
        .routes(money, routes!(approve_payment))
        .routes(money, routes!(reject_payment))
}

#[derive(Serialize, ToSchema)]
pub struct Payment {
    id: PaymentId,
    reseller_id: ResellerId,
    gateway: Method,
    state: State,
    /// What was asked for or claimed.
    amount: String,
    /// What went into the wallet.
    credited: Option<String>,
    /// Where to send the payer, while it is `open`.
    pay_url: Option<String>,
    reference: String,
    /// What the gateway was asked for, and at what price for a dollar.
    invoice_amount: Option<String>,
    invoice_unit: Option<String>,
    usd_rate: Option<String>,
    sandbox: bool,
    /// Why a gateway's payment went to the operator.
    doubt: Option<String>,
    /// Changes with `doubt`.
    version: String,
    rejection: Option<String>,
    /// What was bought with it.
    order_id: Option<OrderId>,
    created_at: i64,
}

pub fn show<R>(caller: &Caller<R>, payment: payments::Payment) -> Payment {
    let invoice = payment.invoice.as_ref();

    Payment {
        id: payment.id,
        reseller_id: payment.reseller_id,
        gateway: payment.method,
        state: payment.state,
        amount: caller.money(payment.amount),
        credited: payment.credited.map(|credited| caller.money(credited)),
        pay_url: payment.pay_url().map(str::to_owned),
        invoice_amount: invoice.map(|invoice| invoice.amount.to_string()),
        invoice_unit: invoice.map(|invoice| invoice.unit.clone()),
        usd_rate: invoice
            .and_then(|invoice| invoice.rate)
            .map(|rate| caller.money(rate.into())),
        version: payment.version(),
        reference: payment.reference,
        sandbox: payment.sandbox,
        doubt: payment
            .doubt
            .map(|doubt| caller.locale.plain(doubt.message())),
        rejection: payment.rejection,
        order_id: payment.order_id,
        created_at: payment.created_at.timestamp(),
    }
}

async fn load_and_show<R>(
    caller: &Caller<R>,
    scope: Scope,
    id: PaymentId,
) -> Result<Json<Payment>> {
    let payment = payments::get(&caller.app.db, scope, id).await?;
    Ok(Json(show(caller, payment)))
}

/// List payments
#[utoipa::path(
    get,
    path = "/payments",
    tag = "payments",
    params(ListParams),
    responses((status = OK, body = Items<Payment>)),
)]
async fn list_payments(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Payment>>> {
    let listing = payments::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    Ok(Json(Items::page(listing, |payment| show(&caller, payment))))
}

/// Read a payment
#[utoipa::path(
    get,
    path = "/payments/{id}",
    tag = "payments",
    params(("id" = PaymentId, Path)),
    responses((status = OK, body = Payment)),
)]
async fn get_payment(caller: Caller<Member>, Id(id): Id<PaymentId>) -> Result<Json<Payment>> {
    load_and_show(&caller, caller.who.scope(), id).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PaymentInput {
    /// `zarinpal` or `nowpayments`.
    gateway: Method,
    amount: Number,
}

/// Start a payment at a gateway
///
/// It moves no money by itself, so the `Idempotency-Key` may be left out.
#[utoipa::path(
    post,
    path = "/payments",
    tag = "payments",
    request_body = PaymentInput,
    responses((status = CREATED, body = Payment)),
)]
async fn open_payment(
    caller: Caller<Seller>,
    key: Result<Key>,
    Body(input): Body<PaymentInput>,
) -> Result<(StatusCode, Json<Payment>)> {
    let asked = Asked {
        key: Key::or_random(key)?,
        amount: input.amount.positive_money("amount", &caller.locale)?,
        purchase: None,
    };

    let payment = payments::open(&caller.app, &caller.who, input.gateway, &asked).await?;
    Ok((StatusCode::CREATED, Json(show(&caller, payment))))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ReceiptParams {
    amount: String,
    /// The bank's tracking number.
    tracking: String,
}

/// Send the receipt of a card-to-card transfer
///
/// The body is the photo itself: PNG, JPEG or WebP.
#[utoipa::path(
    post,
    path = "/payments/receipts",
    tag = "payments",
    params(Key, ReceiptParams),
    request_body(content_type = "application/octet-stream"),
    responses((status = CREATED, body = Payment)),
)]
async fn send_receipt(
    caller: Caller<Seller>,
    Key { key }: Key,
    uri: Uri,
    body: axum::body::Body,
) -> Result<(StatusCode, Json<Payment>)> {
    let Query(params) = Query::<ReceiptParams>::try_from_uri(&uri)
        .map_err(|_| RefusalKind::Invalid.because("receipt-query"))?;
    let amount = Money::exact(&params.amount, caller.locale.currency.decimals)
        .and_then(Money::positive)
        .at("amount")?;
    let tracking = Tracking::parse(&params.tracking).at("tracking")?;
    let photo = read_upload(body).await?;

    let asked = Asked {
        key,
        amount,
        purchase: None,
    };
    let payment = receipts::send(&caller.app, &caller.who, &asked, &tracking, photo.into()).await?;

    Ok((StatusCode::CREATED, Json(show(&caller, payment))))
}

/// A receipt's photo
#[utoipa::path(
    get,
    path = "/payments/{id}/receipt.jpg",
    tag = "payments",
    params(("id" = PaymentId, Path)),
    responses((status = OK, content_type = "image/jpeg")),
)]
async fn get_receipt(caller: Caller<Member>, Id(id): Id<PaymentId>) -> Result<impl IntoResponse> {
    let photo = receipts::photo(&caller.app.db, caller.who.scope(), id).await?;
    Ok(([(header::CONTENT_TYPE, "image/jpeg")], photo))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CheckInput {
    /// NOWPayments' own payment id, for a deposit that Komaki has not heard of.
    deposit_id: Option<Number>,
}

/// Ask the gateway about a payment now
#[utoipa::path(
    post,
    path = "/payments/{id}/check",
    tag = "payments",
    params(("id" = PaymentId, Path)),
    request_body = CheckInput,
    responses((status = OK, body = Payment)),
)]
async fn check_payment(
    caller: Caller<Member>,
    Id(id): Id<PaymentId>,
    Body(input): Body<CheckInput>,
) -> Result<Json<Payment>> {
    let app = &caller.app;
    let scope = caller.who.scope();

    let deposit = optional(
        &input.deposit_id,
        "deposit_id",
        nowpayments::parse_deposit_id,
    )?;
    match deposit {
        Some(deposit) => payments::check_deposit(app, scope, id, &deposit).await?,
        None => payments::check_now(app, scope, id).await?,
    }

    load_and_show(&caller, scope, id).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ApprovalInput {
    /// What really arrived.
    amount: Number,
    /// Needed for a receipt whose photo or tracking number has been used before.
    #[serde(default)]
    despite_reuse: bool,
    /// As last read. The decision is refused if the gateway has said more since.
    version: Option<String>,
}

/// Approve a payment that waits for review
///
/// A payment is decided once, so this needs no idempotency key.
#[utoipa::path(
    post,
    path = "/payments/{id}/approve",
    tag = "payments",
    params(("id" = PaymentId, Path)),
    request_body = ApprovalInput,
    responses((status = OK, body = Payment)),
)]
async fn approve_payment(
    caller: Caller<Operator>,
    Id(id): Id<PaymentId>,
    Body(input): Body<ApprovalInput>,
) -> Result<Json<Payment>> {
    let decision = Decision::Approve {
        amount: input.amount.positive_money("amount", &caller.locale)?,
        despite_reuse: input.despite_reuse,
    };
    let version = input.version.as_deref();
    review::decide(&caller.app, &caller.who, id, version, &decision).await?;

    load_and_show(&caller, Scope::All, id).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RejectionInput {
    /// The reseller is shown it.
    reason: String,
    /// As for an approval.
    version: Option<String>,
}

/// Reject a payment that waits for review
#[utoipa::path(
    post,
    path = "/payments/{id}/reject",
    tag = "payments",
    params(("id" = PaymentId, Path)),
    request_body = RejectionInput,
    responses((status = OK, body = Payment)),
)]
async fn reject_payment(
    caller: Caller<Operator>,
    Id(id): Id<PaymentId>,
    Body(input): Body<RejectionInput>,
) -> Result<Json<Payment>> {
    let reason = Note::required(&input.reason).at("reason")?;
    let decision = Decision::Reject(reason);
    let version = input.version.as_deref();
    review::decide(&caller.app, &caller.who, id, version, &decision).await?;

    load_and_show(&caller, Scope::All, id).await
}
