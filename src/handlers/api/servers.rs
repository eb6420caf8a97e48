//! Marzban servers and their rates.

use std::collections::BTreeMap;

use axum::Json;
use axum::http::StatusCode;
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, optional_text};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Error, Result};
use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate, Proxy};
use crate::base::units::Name;
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::{self, rates};
use crate::domain::servers::{self, DriftPolicy, Links, ServerDetails};
use crate::features::sync;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};
use crate::upstream::{Flow, Inbound, Protocol, Protocols};

pub fn routes() -> ApiRoutes {
    let administer = needs(Permission::Administer);
    let money_to_write = read_write(Permission::Inspect, Permission::Money);

    ApiRoutes::new()
        .routes(administer, routes!(list_servers, add_server))
        .routes(
            administer,
            routes!(get_server, replace_server, change_sync, remove_server),
        )
        .routes(money_to_write, routes!(get_rate, set_rate, remove_rate))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ServerInput {
    name: String,
    url: String,
    /// A sudo admin of that Marzban.
    username: String,
    /// When replacing a server, leave it out to keep the stored one.
    #[serde(default)]
    password: String,
    /// Where customers reach Marzban, if not at `url`.
    link_url: Option<String>,
    /// PEM. Trusted in place of the system's certificates.
    ca_certificate: Option<String>,
    /// `http://`, `https://`, `socks5://` or `socks5h://`.
    proxy: Option<String>,
    calls_at_once: Option<Number>,
}

impl ServerInput {
    fn parse(self) -> Result<ServerDetails> {
        Ok(ServerDetails {
            name: Name::parse(&self.name).at("name")?,
            url: Address::parse(&self.url).at("url")?,
            username: Name::parse(&self.username).at("username")?,
            link_url: optional_text(&self.link_url, "link_url", Address::parse)?,
            ca_certificate: optional_text(
                &self.ca_certificate,
                "ca_certificate",
                CaCertificate::parse,
            )?,
            proxy: optional_text(&self.proxy, "proxy", Proxy::parse)?,
            calls_at_once: optional(
                &self.calls_at_once,
                "calls_at_once",
                ServerDetails::parse_calls_at_once,
            )?,
            password: self.password.into(),
        })
    }
}

#[derive(Serialize, ToSchema)]
struct Server {
    id: ServerId,
    name: String,
    url: String,
    link_url: Option<String>,
    version: String,
    simulated: bool,
    calls_at_once: i32,
    inbounds: BTreeMap<Protocol, Vec<Inbound>>,
    /// Why the last check failed.
    fault: Option<String>,
    last_webhook_at: Option<i64>,
    last_sweep_at: Option<i64>,
    /// Subscribers that went missing together, and wait for `confirm_vanished`.
    vanished: i32,
    drift_policy: DriftPolicy,
    poll_percent: i32,
    links: Links,
    mlkem: bool,
    /// Marzban's `WEBHOOK_ADDRESS`.
    webhook_url: String,
    /// Marzban's `WEBHOOK_SECRET`.
    webhook_secret: String,
}

async fn show(caller: &Caller<Operator>, server: &servers::Server) -> Result<Server> {
    let webhook = servers::webhook(&caller.app, server.id).await?;
    let sweep = sync::sweep_of(&caller.app.db, &caller.who, server.id).await?;

    Ok(Server {
        last_sweep_at: sweep.finished_at.map(|at| at.timestamp()),
        vanished: sweep.vanished,
        drift_policy: server.drift_policy,
        poll_percent: server.poll_percent,
        links: server.links,
        mlkem: server.mlkem,
        id: server.id,
        name: server.name.clone(),
        url: server.url.as_str().to_owned(),
        link_url: server.link_url.as_ref().map(|url| url.as_str().to_owned()),
        version: server.version.clone(),
        simulated: server.simulated,
        calls_at_once: server.calls_at_once,
        inbounds: server.inbounds.0.clone(),
        fault: server
            .fault
            .as_ref()
            .map(|fault| caller.locale.plain(fault.message())),
        last_webhook_at: server.last_webhook_at.map(|at| at.timestamp()),
        webhook_url: webhook.url,
        webhook_secret: webhook.secret,
    })
}

/// List servers
#[utoipa::path(
    get,
    path = "/servers",
    tag = "servers",
    params(ListParams),
    responses((status = OK, body = Items<Server>)),
)]
async fn list_servers(caller: Caller<Operator>, params: ListParams) -> Result<Json<Items<Server>>> {
    let listing = servers::list(&caller.app, &caller.who, &params.parse()?).await?;
    let items = try_join_all(listing.items.iter().map(|server| show(&caller, server))).await?;

    Ok(Json(Items::new(items, listing.next)))
}

/// Connect a server
///
/// The connection is tested first, and nothing is stored if that fails.
#[utoipa::path(
    post,
    path = "/servers",
    tag = "servers",
    request_body = ServerInput,
    responses((status = CREATED, body = Server)),
)]
async fn add_server(
    caller: Caller<Operator>,
    Body(input): Body<ServerInput>,
) -> Result<(StatusCode, Json<Server>)> {
    let id = servers::add(&caller.app, &caller.who, input.parse()?).await?;
    Ok((StatusCode::CREATED, get_server(caller, Id(id)).await?))
}

/// Get a server
#[utoipa::path(
    get,
    path = "/servers/{id}",
    tag = "servers",
    params(("id" = ServerId, Path)),
    responses((status = OK, body = Server)),
)]
async fn get_server(caller: Caller<Operator>, Id(id): Id<ServerId>) -> Result<Json<Server>> {
    let server = servers::get(&caller.app.db, &caller.who, id).await?;
    Ok(Json(show(&caller, &server).await?))
}

/// Replace a server's settings
#[utoipa::path(
    put,
    path = "/servers/{id}",
    tag = "servers",
    params(("id" = ServerId, Path)),
    request_body = ServerInput,
    responses((status = OK, body = Server)),
)]
async fn replace_server(
    caller: Caller<Operator>,
    Id(id): Id<ServerId>,
    Body(input): Body<ServerInput>,
) -> Result<Json<Server>> {
    servers::update(&caller.app, &caller.who, id, input.parse()?).await?;
    get_server(caller, Id(id)).await
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SyncChange {
    drift_policy: Option<DriftPolicy>,
    /// The share of Marzban's time that polling may take.
    poll_percent: Option<Number>,
    links: Option<Links>,
    /// Has mihomo offer ML-KEM to Reality, which Xray needs from 26.9.8 on.
    mlkem: Option<bool>,
    /// Has subscribers that went missing together looked for by name.
    #[serde(default)]
    confirm_vanished: bool,
}

/// Change how a server is kept in step, and its links
#[utoipa::path(
    patch,
    path = "/servers/{id}",
    tag = "servers",
    params(("id" = ServerId, Path)),
    request_body = SyncChange,
    responses((status = OK, body = Server)),
)]
async fn change_sync(
    caller: Caller<Operator>,
    Id(id): Id<ServerId>,
    Body(change): Body<SyncChange>,
) -> Result<Json<Server>> {
    let current = servers::get(&caller.app.db, &caller.who, id).await?;

    let policy = change.drift_policy.unwrap_or(current.drift_policy);
    let percent = optional(
        &change.poll_percent,
        "poll_percent",
        servers::parse_poll_percent,
    )?
    .unwrap_or(current.poll_percent);
    servers::set_sync(&caller.app, &caller.who, id, policy, percent).await?;

    if change.links.is_some() || change.mlkem.is_some() {
        let links = change.links.unwrap_or(current.links);
        let mlkem = change.mlkem.unwrap_or(current.mlkem);
        servers::set_links(&caller.app, &caller.who, id, links, mlkem).await?;
    }

    if change.confirm_vanished {
        sync::confirm_vanished(&caller.app, &caller.who, id).await?;
    }

    get_server(caller, Id(id)).await
}

/// Remove a server on which nothing was ordered
#[utoipa::path(
    delete,
    path = "/servers/{id}",
    tag = "servers",
    params(("id" = ServerId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_server(caller: Caller<Operator>, Id(id): Id<ServerId>) -> Result<StatusCode> {
    servers::remove(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RateInput {
    per_gb: Number,
    per_day: Number,
    /// As in a plan.
    #[serde(default)]
    inbounds: BTreeMap<Protocol, Vec<String>>,
    #[serde(default)]
    flow: Flow,
}

#[derive(Serialize, ToSchema)]
struct Rate {
    per_gb: String,
    per_day: String,
    inbounds: BTreeMap<Protocol, Vec<String>>,
    flow: Flow,
}

/// Get a server's rate for custom sizes
#[utoipa::path(
    get,
    path = "/servers/{id}/rate",
    tag = "servers",
    params(("id" = ServerId, Path)),
    responses((status = OK, body = Rate)),
)]
async fn get_rate(caller: Caller<Operator>, Id(id): Id<ServerId>) -> Result<Json<Rate>> {
    let found = rates::get(&caller.app.db, &caller.who, id)
        .await?
        .ok_or(Error::NotFound)?;
    let Protocols { inbounds, flow } = found.protocols;

    Ok(Json(Rate {
        per_gb: caller.money(found.rate.per_gb),
        per_day: caller.money(found.rate.per_day),
        inbounds,
        flow,
    }))
}

/// Set a server's rate for custom sizes
#[utoipa::path(
    put,
    path = "/servers/{id}/rate",
    tag = "servers",
    params(("id" = ServerId, Path)),
    request_body = RateInput,
    responses((status = OK, body = Rate)),
)]
async fn set_rate(
    caller: Caller<Operator>,
    Id(id): Id<ServerId>,
    Body(input): Body<RateInput>,
) -> Result<Json<Rate>> {
    let rate = catalog::Rate {
        per_gb: input.per_gb.rate("per_gb")?,
        per_day: input.per_day.rate("per_day")?,
    };
    let protocols = Protocols {
        inbounds: input.inbounds,
        flow: input.flow,
    };

    rates::set(&caller.app, &caller.who, id, rate, &protocols).await?;
    get_rate(caller, Id(id)).await
}

/// Stop selling custom sizes on a server
#[utoipa::path(
    delete,
    path = "/servers/{id}/rate",
    tag = "servers",
    params(("id" = ServerId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_rate(caller: Caller<Operator>, Id(id): Id<ServerId>) -> Result<StatusCode> {
    rates::remove(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
