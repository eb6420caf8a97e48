//! Placing orders, and following them.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Key, Number};
use super::lists::{Items, ListParams};
use super::plans::Size;
use crate::access::{Member, Operator, Seller};
use crate::app::App;
use crate::catalog::{Item, Start};
use crate::error::{AtField, RefusalKind, Result};
use crate::http::Id;
use crate::ids::{OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::orders::{self, Agreed, Kind, Sale, State};
use crate::units::{Bytes, Days, Note};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_orders, place_order))
        .routes(routes!(get_order))
        .routes(routes!(retry_order))
        .routes(routes!(cancel_order))
        .routes(routes!(release_order))
}

/// Either `plan_id`, or `server_id`, `data_gb` and `days` for a custom size.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OrderInput {
    kind: Kind,
    /// The reseller's prefix is put before it, unless it begins with that already.
    username: String,
    plan_id: Option<PlanId>,
    server_id: Option<ServerId>,
    data_gb: Option<Number>,
    days: Option<Number>,
    start: Option<Start>,
    note: Option<String>,
    /// Refuses the order with a 409 if it would cost anything else.
    expected_amount: Option<Number>,
}

impl OrderInput {
    fn item(&self) -> Result<Item> {
        match (self.plan_id, self.server_id, &self.data_gb, &self.days, self.start) {
            (Some(plan), None, None, None, None) => Ok(Item::Plan(plan)),
            (None, Some(server), Some(data), Some(days), start) => {
                let (data, days) = (data.parse("data_gb", Bytes::parse_gb)?, days.parse("days", Days::parse)?);
                Ok(Item::Custom { server, data, days, start: start.unwrap_or_default() })
            }
            _ => Err(RefusalKind::Invalid.at("plan_id", "plan-or-size")),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Order {
    id: OrderId,
    kind: Kind,
    state: State,
    /// Held while pending, charged when done, released when failed.
    amount: String,
    /// Null until the order is done.
    subscriber_id: Option<SubscriberId>,
    reseller_id: ResellerId,
    server_id: ServerId,
    plan_id: Option<PlanId>,
    username: String,
    #[serde(flatten)]
    size: Size,
    /// Why it failed, or why it is still pending.
    trouble: Option<Trouble>,
    created_at: i64,
}

#[derive(Serialize, ToSchema)]
struct Trouble {
    /// `username-taken`, `vanished`, `note-changed`, `cancelled`, `refused` or `server-unavailable`.
    code: &'static str,
    detail: String,
}

fn show<R>(caller: &Caller<R>, for_operator: bool, order: orders::Order) -> Order {
    Order {
        id: order.id,
        kind: order.kind,
        state: order.state,
        amount: caller.money(order.amount),
        subscriber_id: order.subscriber_id,
        reseller_id: order.reseller_id,
        server_id: order.server_id,
        plan_id: order.plan_id,
        username: order.username.to_string(),
        size: Size::from(&order.goods.0),
        trouble: order.trouble.map(|trouble| Trouble {
            code: trouble.code(),
            detail: caller.locale.plain(trouble.message(for_operator)),
        }),
        created_at: order.created_at.timestamp(),
    }
}

/// Place an order
///
/// Waits up to 8 seconds for the result. Always read `state`: an order that Marzban refused is
/// `failed` and costs nothing, and a `pending` one is completed in the background.
#[utoipa::path(post, path = "/orders", tag = "orders", params(Key), request_body = OrderInput, responses(
    (status = CREATED, description = "Done or failed", body = Order),
    (status = ACCEPTED, description = "Pending", body = Order),
))]
async fn place_order(
    caller: Caller<Seller>,
    Key { key }: Key,
    Body(input): Body<OrderInput>,
) -> Result<(StatusCode, Json<Order>)> {
    let Kind::Create = input.kind;
    let expected =
        input.expected_amount.as_ref().map(|amount| amount.money("expected_amount", &caller.locale)).transpose()?;
    let sale = Sale {
        key,
        item: input.item()?,
        note: Note::parse(&input.note.unwrap_or_default()).at("note")?,
        username: input.username,
        agreed: expected.map_or(Agreed::AnyPrice, Agreed::Price),
    };
    let order = orders::place(&caller.app, &caller.who, &sale, &caller.locale.currency).await?;
    Ok((if order.is_pending() { StatusCode::ACCEPTED } else { StatusCode::CREATED }, Json(show(&caller, false, order))))
}

/// List orders
#[utoipa::path(get, path = "/orders", tag = "orders", params(ListParams), responses((status = OK, body = Items<Order>)))]
async fn list_orders(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Order>>> {
    let listing = orders::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    Ok(Json(Items::page(listing, |order| show(&caller, caller.who.is_operator(), order))))
}

/// Get an order
#[utoipa::path(get, path = "/orders/{id}", tag = "orders", params(("id" = OrderId, Path)), responses((status = OK, body = Order)))]
async fn get_order(caller: Caller<Member>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    let order = orders::get(&caller.app.db, caller.who.scope(), id).await?;
    Ok(Json(show(&caller, caller.who.is_operator(), order)))
}

/// Try a pending order now
#[utoipa::path(post, path = "/orders/{id}/retry", tag = "orders", params(("id" = OrderId, Path)), responses((status = OK, body = Order)))]
async fn retry_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    Ok(Json(show(&caller, true, orders::retry(&caller.app, &caller.who, id).await?)))
}

/// Cancel a pending order
///
/// Marzban is read first. A user that is there is delivered and charged; otherwise the hold is
/// released. Until Marzban answers, the order stays pending.
#[utoipa::path(post, path = "/orders/{id}/cancel", tag = "orders", params(("id" = OrderId, Path)), responses((status = OK, body = Order)))]
async fn cancel_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    Ok(Json(show(&caller, true, orders::cancel(&caller.app, &caller.who, id).await?)))
}

/// Release a cancelled order without asking Marzban
///
/// For a server that is gone, or cannot show the user. If the user turns up, nobody has paid for it.
#[utoipa::path(post, path = "/orders/{id}/release", tag = "orders", params(("id" = OrderId, Path)), responses((status = OK, body = Order)))]
async fn release_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    Ok(Json(show(&caller, true, orders::release(&caller.app, &caller.who, id).await?)))
}
