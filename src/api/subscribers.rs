//! Subscribers, as Marzban last reported them.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::Caller;
use super::lists::{Items, ListParams};
use crate::access::Member;
use crate::app::App;
use crate::error::Result;
use crate::http::Id;
use crate::ids::{ResellerId, ServerId, SubscriberId};
use crate::subscribers::{self, Status};
use crate::sync;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_subscribers)).routes(routes!(get_subscriber))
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
        created_at: subscriber.created_at.timestamp(),
        read_at: subscriber.read_at.timestamp(),
        note: subscriber.note,
    })
}

/// List subscribers
#[utoipa::path(get, path = "/subscribers", tag = "subscribers", params(ListParams), responses((status = OK, body = Items<Subscriber>)))]
async fn list_subscribers(
    Caller { app, who, .. }: Caller<Member>,
    params: ListParams,
) -> Result<Json<Items<Subscriber>>> {
    Items::try_page(subscribers::list(&app, who.scope(), &params.parse()?).await?, |subscriber| show(&app, subscriber))
        .map(Json)
}

/// Get a subscriber with its single configs
#[utoipa::path(get, path = "/subscribers/{id}", tag = "subscribers", params(("id" = SubscriberId, Path)), responses((status = OK, body = SubscriberWithConfigs)))]
async fn get_subscriber(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<SubscriberId>,
) -> Result<Json<SubscriberWithConfigs>> {
    let subscriber = subscribers::get(&app.db, who.scope(), id).await?;
    sync::freshen(&app, &subscriber).await?;
    Ok(Json(SubscriberWithConfigs { configs: subscriber.configs(&app).await?, subscriber: show(&app, subscriber)? }))
}
