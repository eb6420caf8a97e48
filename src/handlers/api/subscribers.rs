//! Subscribers, as Marzban last reported them.

use axum::Json;
use axum::extract::Query;
use axum::http::{StatusCode, Uri};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, optional_text, sent};
use super::lists::{Items, ListParams};
use super::orders::{Order, show_placed};
use super::plans::Size;
use super::routes::ApiRoutes;
use crate::app::App;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::{PlanId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{DeviceLimit, IdempotencyKey, Note, TelegramId, parse_day};
use crate::domain::access::{Member, Operator, Permission, Role, Seller, Side};
use crate::domain::orders::{self, Action, ExpectedPrice, Request, State};
use crate::domain::subscribers::{self, Status};
use crate::features::sync;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let look = needs(Permission::Look);
    let serve_to_write = read_write(Permission::Look, Permission::Serve);

    ApiRoutes::new()
        .routes(look, routes!(list_subscribers))
        .routes(serve_to_write, routes!(get_subscriber, change_subscriber))
        .routes(needs(Permission::Administer), routes!(move_subscriber))
        .routes(look, routes!(daily_usage))
        .routes(look, routes!(usage_by_node))
}

#[derive(Serialize, ToSchema)]
struct Subscriber {
    id: SubscriberId,
    reseller_id: ResellerId,
    server_id: ServerId,
    username: String,
    status: Status,
    data_limit: Option<i64>,
    used_traffic: i64,
    /// Null with no expiry, and also until the days of one on hold begin.
    expire: Option<i64>,
    /// The days that have not begun to count.
    held_days: Option<i32>,
    subscription_url: String,
    note: String,
    telegram_id: Option<i64>,
    /// A renewal that is paid for and starts when data or time runs out.
    queued: Option<Size>,
    auto_renew_plan_id: Option<PlanId>,
    online_at: Option<i64>,
    /// The User-Agent that last fetched the subscription.
    app: Option<String>,
    /// When it did so.
    fetched_at: Option<i64>,
    /// The lower of its plan's limit and its own. Null is no limit.
    device_limit: Option<i32>,
    created_at: i64,
    /// When Marzban reported this.
    read_at: i64,
}

#[derive(Serialize, ToSchema)]
struct SubscriberWithConfigs {
    #[serde(flatten)]
    subscriber: Subscriber,
    configs: Vec<String>,
}

fn show(app: &App, subscriber: subscribers::Subscriber) -> Result<Subscriber> {
    Ok(Subscriber {
        id: subscriber.id,
        reseller_id: subscriber.reseller_id,
        server_id: subscriber.server_id,
        username: subscriber.username.to_string(),
        status: subscriber.status,
        data_limit: subscriber.data_limit.finite().map(|bytes| bytes.0),
        used_traffic: subscriber.used_traffic.0,
        expire: subscriber.expire.finite().map(|at| at.timestamp()),
        held_days: subscriber.held_days().map(|days| days.0),
        subscription_url: subscriber.subscription_url(app)?,
        fetched_at: subscriber.fetched_at.map(|at| at.timestamp()),
        device_limit: subscriber.device_limit.map(|limit| limit.0),
        created_at: subscriber.created_at.timestamp(),
        read_at: subscriber.read_at.timestamp(),
        queued: subscriber.queued.map(|queued| Size::from(&queued.goods)),
        auto_renew_plan_id: subscriber.auto_renew.map(|renew| renew.plan),
        online_at: subscriber.online_at.map(|at| at.timestamp()),
        telegram_id: subscriber.telegram_id.map(|id| id.0),
        app: subscriber.app,
        note: subscriber.note,
    })
}

/// List subscribers
#[utoipa::path(
    get,
    path = "/subscribers",
    tag = "subscribers",
    params(ListParams),
    responses((status = OK, body = Items<Subscriber>)),
)]
async fn list_subscribers(
    Caller { app, who, .. }: Caller<Member>,
    params: ListParams,
) -> Result<Json<Items<Subscriber>>> {
    let listing = subscribers::list(&app, who.scope(), &params.parse()?).await?;
    Items::try_page(listing, |subscriber| show(&app, subscriber)).map(Json)
}

/// Get a subscriber with its single configs
#[utoipa::path(
    get,
    path = "/subscribers/{id}",
    tag = "subscribers",
    params(("id" = SubscriberId, Path)),
    responses((status = OK, body = SubscriberWithConfigs)),
)]
async fn get_subscriber(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<SubscriberId>,
) -> Result<Json<SubscriberWithConfigs>> {
    let subscriber = subscribers::get(&app.db, who.scope(), id).await?;
    sync::freshen(&app, &subscriber).await?;

    Ok(Json(SubscriberWithConfigs {
        configs: subscriber.configs(&app).await?,
        subscriber: show(&app, subscriber)?,
    }))
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SubscriberChange {
    /// Written to Marzban by an order. If that is delayed, so is the change.
    note: Option<String>,
    /// The customer's. Null removes it.
    #[serde(default, deserialize_with = "sent")]
    telegram_id: Option<Option<Number>>,
    /// Renews with this plan whenever it runs out, at up to today's price. Null switches that off.
    #[serde(default, deserialize_with = "sent")]
    auto_renew_plan_id: Option<Option<PlanId>>,
    /// Its own limit, which only an operator may set above its plan's. Null leaves the plan's.
    #[serde(default, deserialize_with = "sent")]
    device_limit: Option<Option<Number>>,
}

/// Change a subscriber's note, Telegram id, automatic renewal or device limit
#[utoipa::path(
    patch,
    path = "/subscribers/{id}",
    tag = "subscribers",
    params(("id" = SubscriberId, Path)),
    request_body = SubscriberChange,
    responses((status = OK, body = SubscriberWithConfigs)),
)]
async fn change_subscriber(
    caller: Caller<Member>,
    Id(id): Id<SubscriberId>,
    Body(change): Body<SubscriberChange>,
) -> Result<Json<SubscriberWithConfigs>> {
    let note = optional_text(&change.note, "note", Note::parse)?;
    let telegram_id = change
        .telegram_id
        .as_ref()
        .map(|typed| optional(typed, "telegram_id", TelegramId::parse))
        .transpose()?;

    let mut device_limit = None;
    if let Some(typed) = &change.device_limit {
        let limit = optional(typed, "device_limit", DeviceLimit::parse)?;
        let subscriber = subscribers::get(&caller.app.db, caller.who.scope(), id).await?;
        subscriber.check_device_limit(&caller.who, limit)?;
        device_limit = Some(limit);
    }

    // Only the note needs the server, so it goes first, once the rest is known to be acceptable.
    // A refused request must not leave automatic renewal on, since that would spend money.
    let mut auto_renew = None;
    if let Some(plan) = change.auto_renew_plan_id {
        let seller = Seller::admit(caller.who.clone())?;
        orders::check_auto_renew(&caller.app, &seller, id, plan).await?;
        auto_renew = Some((seller, plan));
    }

    if let Some(note) = note {
        let request = Request {
            key: IdempotencyKey::random(),
            subscriber: id,
            action: Action::EditNote(note.as_str().to_owned()),
            agreed: ExpectedPrice::AnyPrice,
        };
        let order = orders::request(&caller.app, &caller.who, &request).await?;

        if order.state == State::Failed
            && let Some(reason) = order.trouble
        {
            let message = reason.message_for(caller.who.side());
            return Err(RefusalKind::Conflict.at("note", message));
        }
    }

    if let Some((seller, plan)) = auto_renew {
        orders::set_auto_renew(&caller.app, &seller, id, plan).await?;
    }

    if let Some(limit) = device_limit {
        subscribers::set_device_limit(&caller.app, &caller.who, id, limit).await?;
    }
    if let Some(telegram_id) = telegram_id {
        subscribers::set_telegram_id(&caller.app.db, caller.who.scope(), id, telegram_id).await?;
    }

    get_subscriber(caller, Id(id)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MoveInput {
    reseller_id: ResellerId,
}

/// Move a subscriber to another reseller, with no money moving
#[utoipa::path(
    post,
    path = "/subscribers/{id}/move",
    tag = "subscribers",
    params(("id" = SubscriberId, Path)),
    request_body = MoveInput,
    responses((status = CREATED, body = Order)),
)]
async fn move_subscriber(
    caller: Caller<Operator>,
    Id(id): Id<SubscriberId>,
    Body(input): Body<MoveInput>,
) -> Result<(StatusCode, Json<Order>)> {
    let order = orders::move_to(&caller.app, &caller.who, id, input.reseller_id).await?;
    Ok(show_placed(&caller, Side::Operator, order))
}

#[derive(Serialize, ToSchema)]
struct Traffic {
    /// A day in the installation's zone, or a node.
    name: String,
    bytes: i64,
}

/// Traffic on each of the last 30 days
#[utoipa::path(
    get,
    path = "/subscribers/{id}/usage",
    tag = "subscribers",
    params(("id" = SubscriberId, Path)),
    responses((status = OK, body = Items<Traffic>)),
)]
async fn daily_usage(
    Caller { app, who, locale }: Caller<Member>,
    Id(id): Id<SubscriberId>,
) -> Result<Json<Items<Traffic>>> {
    let subscriber = subscribers::get(&app.db, who.scope(), id).await?;
    let days = subscriber.daily_usage(&app, locale.zone, 30).await?;

    let items = days.into_iter().map(|(day, bytes)| Traffic {
        name: day.to_string(),
        bytes: bytes.0,
    });
    Ok(Json(Items::all(items)))
}

/// Year, month and day, Gregorian or Jalali. Both days count.
#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DayRange {
    from: String,
    to: String,
}

/// Traffic by node, as Marzban has it since the last reset
#[utoipa::path(
    get,
    path = "/subscribers/{id}/usage/nodes",
    tag = "subscribers",
    params(("id" = SubscriberId, Path), DayRange),
    responses((status = OK, body = Items<Traffic>)),
)]
async fn usage_by_node(
    Caller { app, who, locale }: Caller<Member>,
    Id(id): Id<SubscriberId>,
    uri: Uri,
) -> Result<Json<Items<Traffic>>> {
    let subscriber = subscribers::get(&app.db, who.scope(), id).await?;

    let Query(range) = Query::<DayRange>::try_from_uri(&uri).unwrap_or_default();
    let from = parse_day(&range.from).at("from")?;
    let to = parse_day(&range.to).at("to")?;

    let nodes = subscriber
        .usage_by_node(&app, locale.zone, from, to)
        .await?;
    let items = nodes.into_iter().map(|node| Traffic {
        name: node.node_name,
        bytes: node.used_traffic.0,
    });

    Ok(Json(Items::all(items)))
}
