//! Placing orders, and following them.

use axum::Json;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Key, expected_price};
use super::lists::{Items, ListParams};
use super::order_input::OrderInput;
use super::plans::Size;
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::ids::{BatchId, OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::domain::access::{Member, Operator, Permission, Role, Seller, Side};
use crate::domain::orders::{self, Kind, Request, State};
use crate::features::sync;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let serve_to_write = read_write(Permission::Look, Permission::Serve);
    let administer = needs(Permission::Administer);

    ApiRoutes::new()
        .routes(serve_to_write, routes!(list_orders, place_order))
        .routes(needs(Permission::Serve), routes!(preview_order))
        .routes(needs(Permission::Look), routes!(get_order))
        .routes(administer, routes!(retry_order))
        .routes(administer, routes!(cancel_order))
        .routes(administer, routes!(release_order))
}

#[derive(Serialize, ToSchema)]
pub struct Order {
    id: OrderId,
    kind: Kind,
    state: State,
    /// Held while pending, charged when done, released when failed.
    amount: String,
    /// What a delete, or a cancelled renewal, gave back.
    refund: String,
    /// For a `create`, null until it is done.
    subscriber_id: Option<SubscriberId>,
    reseller_id: ResellerId,
    server_id: ServerId,
    plan_id: Option<PlanId>,
    batch_id: Option<BatchId>,
    /// An operator gave it free.
    gift: bool,
    username: String,
    #[serde(flatten)]
    size: Size,
    /// Why it failed, or why it is still pending.
    trouble: Option<Trouble>,
    created_at: i64,
}

#[derive(Serialize, ToSchema)]
struct Trouble {
    /// `username-taken`, `vanished`, `note-changed`, `cancelled`, `not-needed`, `refused` or
    /// `server-unavailable`.
    code: &'static str,
    detail: String,
}

pub fn show<R>(caller: &Caller<R>, side: Side, order: orders::Order) -> Order {
    Order {
        id: order.id,
        kind: order.kind,
        state: order.state,
        amount: caller.money(order.amount),
        refund: caller.money(order.refund),
        subscriber_id: order.subscriber_id,
        reseller_id: order.reseller_id,
        server_id: order.server_id,
        plan_id: order.plan_id,
        batch_id: order.batch_id,
        gift: order.gift,
        username: order.username.to_string(),
        size: Size::from(&order.goods.0),
        trouble: order.trouble.map(|reason| Trouble {
            code: reason.code(),
            detail: caller.locale.plain(reason.message_for(side)),
        }),
        created_at: order.created_at.timestamp(),
    }
}

/// Place an order
///
/// Waits up to 8 seconds for the result. Always read `state`: an order that Marzban refused is
/// `failed` and costs nothing, and a `pending` one is completed in the background. An order that
/// moves no money needs no idempotency key. An operator may place those that cost nothing.
#[utoipa::path(
    post,
    path = "/orders",
    tag = "orders",
    params(Key),
    request_body = OrderInput,
    responses(
        (status = CREATED, description = "Done or failed", body = Order),
        (status = ACCEPTED, description = "Pending", body = Order),
    ),
)]
async fn place_order(
    caller: Caller<Member>,
    key: Result<Key>,
    Body(input): Body<OrderInput>,
) -> Result<(StatusCode, Json<Order>)> {
    let moves_no_money = matches!(
        input.kind,
        Kind::Disable | Kind::Enable | Kind::Revoke | Kind::EditNote
    );
    let key = if moves_no_money {
        Key::or_random(key)?
    } else {
        key?.key
    };
    let expected = expected_price(&input.expected_amount, &caller.locale)?;

    let order = if input.kind == Kind::Create {
        let seller = Seller::admit(caller.who.clone())?;
        let sale = input.into_sale(key, expected)?;
        orders::place(&caller.app, &seller, &sale, &caller.locale.currency).await?
    } else {
        let (subscriber, action) = input.into_action(&caller).await?;
        sync::read_before(&caller.app, caller.who.scope(), subscriber, &action).await?;

        let request = Request {
            key,
            subscriber,
            action,
            agreed: expected,
        };
        orders::request(&caller.app, &caller.who, &request).await?
    };

    Ok(show_placed(&caller, caller.who.side(), order))
}

/// The answer to a request that placed an order: 202 while it is pending, and 201 once it ended.
pub fn show_placed<R>(
    caller: &Caller<R>,
    side: Side,
    order: orders::Order,
) -> (StatusCode, Json<Order>) {
    let status = if order.is_pending() {
        StatusCode::ACCEPTED
    } else {
        StatusCode::CREATED
    };

    (status, Json(show(caller, side, order)))
}

#[derive(Serialize, ToSchema)]
struct Preview {
    amount: String,
    /// For a delete it is an estimate.
    refund: Option<String>,
    /// What would be left afterwards, by what Marzban last reported.
    data_left: Option<i64>,
    seconds_left: Option<i64>,
    /// What is left now and would be dropped.
    lost_bytes: i64,
    lost_seconds: i64,
    loses_unlimited_data: bool,
    loses_unlimited_time: bool,
    /// The tags of the inbounds that a renewal would add and remove.
    gained_inbounds: Vec<String>,
    lost_inbounds: Vec<String>,
    /// What `refund` is made of.
    refunds: Vec<LotRefund>,
    /// Why the reseller could not pay for it.
    problem: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct LotRefund {
    /// The orders that made the lot.
    order_ids: Vec<OrderId>,
    amount: String,
    /// What returns to the quota.
    bytes: i64,
    /// Which purchase it is, and why it gives back this much.
    reason: String,
}

/// The price and result of an order for a subscriber, without placing it
#[utoipa::path(
    post,
    path = "/orders/preview",
    tag = "orders",
    request_body = OrderInput,
    responses((status = OK, body = Preview)),
)]
async fn preview_order(
    caller: Caller<Member>,
    Body(input): Body<OrderInput>,
) -> Result<Json<Preview>> {
    let (subscriber, action) = input.into_action(&caller).await?;
    sync::read_before(&caller.app, caller.who.scope(), subscriber, &action).await?;

    let full = orders::full_preview(&caller.app, &caller.who, subscriber, &action).await?;
    let refunds = full.refunds.iter().map(|refund| LotRefund {
        order_ids: refund.orders.clone(),
        amount: caller.money(refund.sum.money),
        bytes: refund.sum.bytes.0,
        reason: caller.locale.plain(refund.grounds.message()),
    });
    let preview = full.preview;
    let (lost_data, lost_seconds) = preview.lost;

    Ok(Json(Preview {
        amount: caller.money(preview.cost.money),
        refund: preview.refund.map(|refund| caller.money(refund.money)),
        data_left: preview.after.data_left().finite().map(|bytes| bytes.0),
        seconds_left: preview.after.seconds_left(caller.app.now()).finite(),
        lost_bytes: lost_data.0,
        lost_seconds,
        loses_unlimited_data: preview.loses_unlimited_data(),
        loses_unlimited_time: preview.loses_unlimited_time(),
        gained_inbounds: full.gained_inbounds,
        lost_inbounds: full.lost_inbounds,
        refunds: refunds.collect(),
        problem: preview.problem.map(|problem| caller.locale.plain(problem)),
    }))
}

/// List orders
#[utoipa::path(
    get,
    path = "/orders",
    tag = "orders",
    params(ListParams),
    responses((status = OK, body = Items<Order>)),
)]
async fn list_orders(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Order>>> {
    let listing = orders::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    let items = Items::page(listing, |order| show(&caller, caller.who.side(), order));

    Ok(Json(items))
}

/// Get an order
#[utoipa::path(
    get,
    path = "/orders/{id}",
    tag = "orders",
    params(("id" = OrderId, Path)),
    responses((status = OK, body = Order)),
)]
async fn get_order(caller: Caller<Member>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    let order = orders::get(&caller.app.db, caller.who.scope(), id).await?;
    Ok(Json(show(&caller, caller.who.side(), order)))
}

/// Try a pending order now
#[utoipa::path(
    post,
    path = "/orders/{id}/retry",
    tag = "orders",
    params(("id" = OrderId, Path)),
    responses((status = OK, body = Order)),
)]
async fn retry_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    let order = orders::retry(&caller.app, &caller.who, id).await?;
    Ok(Json(show(&caller, Side::Operator, order)))
}

/// Cancel a pending order
///
/// Marzban is read first. A user that is there is delivered and charged; otherwise the hold is
/// released. Until Marzban answers, the order stays pending.
#[utoipa::path(
    post,
    path = "/orders/{id}/cancel",
    tag = "orders",
    params(("id" = OrderId, Path)),
    responses((status = OK, body = Order)),
)]
async fn cancel_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    let order = orders::cancel(&caller.app, &caller.who, id).await?;
    Ok(Json(show(&caller, Side::Operator, order)))
}

/// Release a cancelled order without asking Marzban
///
/// For a server that is gone, or cannot show the user. If the user turns up, nobody has paid for
/// it.
#[utoipa::path(
    post,
    path = "/orders/{id}/release",
    tag = "orders",
    params(("id" = OrderId, Path)),
    responses((status = OK, body = Order)),
)]
async fn release_order(caller: Caller<Operator>, Id(id): Id<OrderId>) -> Result<Json<Order>> {
    let order = orders::release(&caller.app, &caller.who, id).await?;
    Ok(Json(show(&caller, Side::Operator, order)))
}
