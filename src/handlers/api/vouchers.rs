//! Vouchers: codes that an operator makes, and that a reseller redeems into its wallet.

use std::net::SocketAddr;

use axum::Json;
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Key, Number, optional};
use super::lists::{Items, ListParams};
use super::payments::{self, Payment};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::ids::{PaymentId, VoucherId};
use crate::base::units::{Days, Note};
use crate::domain::access::{Operator, Permission, Seller};
use crate::features::payments::vouchers::{self, Printing, State};
use crate::handlers::http::{self, Id};
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let money = needs(Permission::Money);

    ApiRoutes::new()
        .routes(money, routes!(list_vouchers, make_vouchers))
        .routes(money, routes!(withdraw_voucher))
        .routes(needs(Permission::Sell), routes!(redeem_voucher))
}

#[derive(Serialize, ToSchema)]
struct Voucher {
    id: VoucherId,
    code: String,
    amount: String,
    state: State,
    note: String,
    expires_at: Option<i64>,
    payment_id: Option<PaymentId>,
}

fn show(caller: &Caller<Operator>, voucher: vouchers::Voucher) -> Result<Voucher> {
    Ok(Voucher {
        id: voucher.id,
        code: voucher.code(&caller.app)?,
        amount: caller.money(voucher.amount),
        state: voucher.state(caller.app.now()),
        expires_at: voucher.expires_at.map(|at| at.timestamp()),
        payment_id: voucher.payment_id,
        note: voucher.note,
    })
}

/// List vouchers
#[utoipa::path(
    get,
    path = "/vouchers",
    tag = "payments",
    params(ListParams),
    responses((status = OK, body = Items<Voucher>)),
)]
async fn list_vouchers(
    caller: Caller<Operator>,
    params: ListParams,
) -> Result<Json<Items<Voucher>>> {
    let listing = vouchers::list(&caller.app, &caller.who, &params.parse()?).await?;
    Items::try_page(listing, |voucher| show(&caller, voucher)).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct VoucherInput {
    amount: Number,
    /// From 1, the default, to 500.
    count: Option<Number>,
    /// How long they are valid. Left out, for ever.
    days: Option<Number>,
    #[serde(default)]
    note: String,
}

/// Make vouchers
#[utoipa::path(
    post,
    path = "/vouchers",
    tag = "payments",
    params(Key),
    request_body = VoucherInput,
    responses((status = CREATED, body = Items<Voucher>)),
)]
async fn make_vouchers(
    caller: Caller<Operator>,
    Key { key }: Key,
    Body(input): Body<VoucherInput>,
) -> Result<(StatusCode, Json<Items<Voucher>>)> {
    let printing = Printing {
        key,
        amount: input.amount.positive_money("amount", &caller.locale)?,
        count: optional(&input.count, "count", Printing::parse_count)?.unwrap_or(1),
        lasts: optional(&input.days, "days", Days::parse)?,
        note: Note::parse(&input.note).at("note")?,
    };

    let made = vouchers::make(&caller.app, &caller.who, &printing).await?;
    let items = made
        .into_iter()
        .map(|voucher| show(&caller, voucher))
        .collect::<Result<Vec<_>>>()?;

    Ok((StatusCode::CREATED, Json(Items::all(items))))
}

/// Withdraw an unused voucher
#[utoipa::path(
    delete,
    path = "/vouchers/{id}",
    tag = "payments",
    params(("id" = VoucherId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn withdraw_voucher(caller: Caller<Operator>, Id(id): Id<VoucherId>) -> Result<StatusCode> {
    vouchers::withdraw(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CodeInput {
    code: String,
}

/// Add a voucher to the wallet
///
/// The same code gives the same payment, so this needs no idempotency key.
#[utoipa::path(
    post,
    path = "/payments/vouchers",
    tag = "payments",
    request_body = CodeInput,
    responses((status = OK, body = Payment)),
)]
async fn redeem_voucher(
    caller: Caller<Seller>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    headers: HeaderMap,
    Body(input): Body<CodeInput>,
) -> Result<Json<Payment>> {
    let address = http::visitor(peer.ip(), &headers, &caller.app.config.trusted_proxies);
    let payment = vouchers::redeem(&caller.app, &caller.who, &input.code, address).await?;

    Ok(Json(payments::show(&caller, payment)))
}
