//! An operator's changes to wallets and quotas, and statements.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Key, Number};
use super::lists::{Items, ListParams};
use super::resellers::{Reseller, as_operator_sees};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Note};
use crate::domain::access::{Member, Operator, Permission};
use crate::domain::ledger::{self, Adjustment, Amount, Asset, Direction, Reason, TransferKind};
use crate::domain::resellers;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let money = needs(Permission::Money);
    let look = needs(Permission::Look);

    ApiRoutes::new()
        .routes(money, routes!(top_up))
        .routes(money, routes!(deduct))
        .routes(money, routes!(reverse))
        .routes(money, routes!(lift_quota))
        .routes(look, routes!(wallet_statement))
        .routes(look, routes!(quota_statement))
}

/// Either `amount`, for the wallet, or `quota_gb`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AdjustmentInput {
    amount: Option<Number>,
    quota_gb: Option<Number>,
    /// The reason, which the reseller sees. A deduction needs one.
    note: Option<String>,
    /// Names the payment, such as a bank's tracking number.
    reference: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ReversalInput {
    transfer_id: i64,
    note: String,
}

#[derive(Serialize, ToSchema)]
struct Transfer {
    id: i64,
    /// As it stands now.
    reseller: Reseller,
}

type Created = Result<(StatusCode, Json<Transfer>)>;

async fn show_transfer(caller: &Caller<Operator>, reseller_id: ResellerId, id: i64) -> Created {
    let reseller = as_operator_sees(caller, reseller_id).await?;
    Ok((StatusCode::CREATED, Json(Transfer { id, reseller })))
}

async fn adjust(
    caller: &Caller<Operator>,
    id: ResellerId,
    Key { key }: Key,
    direction: Direction,
    input: AdjustmentInput,
) -> Created {
    let amount = match (input.amount, input.quota_gb) {
        (Some(money), None) => Amount::Money(money.positive_money("amount", &caller.locale)?),
        (None, Some(gb)) => Amount::Bytes(gb.parse("quota_gb", Bytes::parse_gb)?),
        _ => return Err(RefusalKind::Invalid.at("amount", "amount-or-quota")),
    };

    let note = input.note.unwrap_or_default();
    let reason = match direction {
        Direction::Add if note.trim().is_empty() => {
            resellers::default_reason(&caller.app, "reason-top-up").await?
        }
        _ => Reason::Given(Note::required(&note).at("note")?),
    };
    let reference = Note::code(&input.reference.unwrap_or_default()).at("reference")?;

    let adjustment = Adjustment {
        key,
        direction,
        amount,
        reason,
        reference,
    };
    let transfer = resellers::adjust(&caller.app, &caller.who, id, &adjustment).await?;

    show_transfer(caller, id, transfer).await
}

/// Top up a wallet or a quota
///
/// Topping up the quota of a reseller that has none gives it one of just that size.
#[utoipa::path(
    post,
    path = "/resellers/{id}/top-ups",
    tag = "ledger",
    params(("id" = ResellerId, Path), Key),
    request_body = AdjustmentInput,
    responses((status = CREATED, body = Transfer)),
)]
async fn top_up(
    caller: Caller<Operator>,
    Id(id): Id<ResellerId>,
    key: Key,
    Body(input): Body<AdjustmentInput>,
) -> Created {
    adjust(&caller, id, key, Direction::Add, input).await
}

/// Take from a wallet or a quota
#[utoipa::path(
    post,
    path = "/resellers/{id}/deductions",
    tag = "ledger",
    params(("id" = ResellerId, Path), Key),
    request_body = AdjustmentInput,
    responses((status = CREATED, body = Transfer)),
)]
async fn deduct(
    caller: Caller<Operator>,
    Id(id): Id<ResellerId>,
    key: Key,
    Body(input): Body<AdjustmentInput>,
) -> Created {
    adjust(&caller, id, key, Direction::Deduct, input).await
}

/// Undo a top-up or a deduction
///
/// A transfer can be reversed only once, so this needs no idempotency key.
#[utoipa::path(
    post,
    path = "/resellers/{id}/reversals",
    tag = "ledger",
    params(("id" = ResellerId, Path)),
    request_body = ReversalInput,
    responses((status = CREATED, body = Transfer)),
)]
async fn reverse(
    caller: Caller<Operator>,
    Id(id): Id<ResellerId>,
    Body(input): Body<ReversalInput>,
) -> Created {
    let reason = Note::required(&input.note).at("note")?;
    let reversal =
        resellers::reverse(&caller.app, &caller.who, id, input.transfer_id, &reason).await?;

    show_transfer(&caller, id, reversal).await
}

/// Let a reseller sell with no quota
#[utoipa::path(
    delete,
    path = "/resellers/{id}/quota",
    tag = "ledger",
    params(("id" = ResellerId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn lift_quota(caller: Caller<Operator>, Id(id): Id<ResellerId>) -> Result<StatusCode> {
    resellers::lift_quota(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
struct Line {
    transfer_id: i64,
    at: i64,
    kind: TransferKind,
    change: Quantity,
    /// After this line.
    balance: Quantity,
    /// Null for Komaki itself.
    actor: Option<String>,
    note: String,
    reference: String,
    order_id: Option<OrderId>,
    reversed: bool,
    /// For a refund: which purchase it is for, and why.
    grounds: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Quantity {
    Money(String),
    Bytes(i64),
}

async fn statement(
    caller: Caller<Member>,
    id: ResellerId,
    asset: Asset,
    params: ListParams,
) -> Result<Json<Items<Line>>> {
    let app = &caller.app;
    let reseller = resellers::get(&app.db, caller.who.scope(), id).await?;
    let query = params.parse()?;
    let lines = ledger::statement(&app.db, reseller.id, asset, &query, app.now()).await?;

    let quantity = |amount: Amount| match amount {
        Amount::Money(money) => Quantity::Money(caller.money(money)),
        Amount::Bytes(bytes) => Quantity::Bytes(bytes.0),
    };

    Ok(Json(Items::page(lines, |line| Line {
        transfer_id: line.transfer_id,
        at: line.at.timestamp(),
        kind: line.kind,
        change: quantity(line.change()),
        balance: quantity(line.balance()),
        grounds: line.grounds().map(|grounds| caller.locale.plain(grounds)),
        actor: line.actor,
        note: line.reason,
        reference: line.reference,
        order_id: line.order_id,
        reversed: line.reversed,
    })))
}

/// A wallet's entries, each with the balance after it
#[utoipa::path(
    get,
    path = "/resellers/{id}/statement",
    tag = "ledger",
    params(("id" = ResellerId, Path), ListParams),
    responses((status = OK, body = Items<Line>)),
)]
async fn wallet_statement(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ListParams,
) -> Result<Json<Items<Line>>> {
    statement(caller, id, Asset::Money, params).await
}

/// A quota's entries, in bytes
#[utoipa::path(
    get,
    path = "/resellers/{id}/quota/statement",
    tag = "ledger",
    params(("id" = ResellerId, Path), ListParams),
    responses((status = OK, body = Items<Line>)),
)]
async fn quota_statement(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ListParams,
) -> Result<Json<Items<Line>>> {
    statement(caller, id, Asset::Bytes, params).await
}
