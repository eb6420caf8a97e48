//! What links give to apps, and to which devices.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::Body;
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::ids::{DeviceId, ServerId, SubscriberId};
use crate::domain::access::{Member, Operator, Permission};
use crate::domain::servers::{self, ProfileSource};
use crate::domain::{settings, subscribers};
use crate::features::subscription::{devices, overview, rules};
use crate::formats::convert::Direct;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let administer = needs(Permission::Administer);

    ApiRoutes::new()
        .routes(administer, routes!(get_link_rules, change_link_rules))
        .routes(administer, routes!(get_profiles, change_profiles))
        .routes(needs(Permission::Look), routes!(list_devices))
        .routes(needs(Permission::Serve), routes!(free_device))
}

#[derive(Serialize, ToSchema)]
struct LinkRules {
    /// The domains and two-letter countries that the converter's profiles reach without the proxy.
    direct: Vec<String>,
    /// Whether a link with a device limit serves apps that send no `X-HWID`.
    serves_unnamed_devices: bool,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct LinkRulesChange {
    direct: Option<Vec<String>>,
    serves_unnamed_devices: Option<bool>,
}

/// Get the rules for all links
#[utoipa::path(
    get,
    path = "/link-rules",
    tag = "links",
    responses((status = OK, body = LinkRules)),
)]
async fn get_link_rules(caller: Caller<Operator>) -> Result<Json<LinkRules>> {
    let rules = settings::link_rules(&caller.app.db).await?;

    Ok(Json(LinkRules {
        direct: rules.direct.entries(),
        serves_unnamed_devices: rules.serves_unnamed_devices,
    }))
}

/// Change the rules for all links
#[utoipa::path(
    patch,
    path = "/link-rules",
    tag = "links",
    request_body = LinkRulesChange,
    responses((status = OK, body = LinkRules)),
)]
async fn change_link_rules(
    caller: Caller<Operator>,
    Body(change): Body<LinkRulesChange>,
) -> Result<Json<LinkRules>> {
    let mut rules = settings::link_rules(&caller.app.db).await?;
    if let Some(entries) = change.direct {
        rules.direct = Direct::parse(&entries.join("\n")).at("direct")?;
    }
    if let Some(serves) = change.serves_unnamed_devices {
        rules.serves_unnamed_devices = serves;
    }

    rules::set(&caller.app, &caller.who, &rules).await?;
    get_link_rules(caller).await
}

#[derive(Serialize, ToSchema)]
struct Profiles {
    source: ProfileSource,
    apps: Vec<AppProfile>,
}

#[derive(Serialize, ToSchema)]
struct AppProfile {
    apps: Vec<String>,
    /// Null until it is known what the server chooses for these apps.
    format: Option<String>,
    source: ProfileSource,
    remark: Option<String>,
    /// What the converter cannot carry of the newest subscriber's configs.
    not_carried: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ProfilesChange {
    source: ProfileSource,
}

/// What each app gets from a server's links, and from where
#[utoipa::path(
    get,
    path = "/servers/{id}/profiles",
    tag = "links",
    params(("id" = ServerId, Path)),
    responses((status = OK, body = Profiles)),
)]
async fn get_profiles(
    Caller { app, who, locale }: Caller<Operator>,
    Id(id): Id<ServerId>,
) -> Result<Json<Profiles>> {
    let show = |overview::AppGroup { apps, gets }| AppProfile {
        apps: apps.into_iter().map(str::to_owned).collect(),
        format: gets.format.map(|format| format.to_string()),
        source: gets.source,
        remark: gets.remark.map(|remark| locale.plain(remark)),
        not_carried: gets
            .not_carried
            .iter()
            .map(|why| locale.plain(why))
            .collect(),
    };
    let apps = overview::by_app(&app, &who, id).await?;

    Ok(Json(Profiles {
        source: servers::profile_source(&app.db, id).await?,
        apps: apps.into_iter().map(show).collect(),
    }))
}

/// Choose between a server's own profiles and the converter's
#[utoipa::path(
    patch,
    path = "/servers/{id}/profiles",
    tag = "links",
    params(("id" = ServerId, Path)),
    request_body = ProfilesChange,
    responses((status = OK, body = Profiles)),
)]
async fn change_profiles(
    caller: Caller<Operator>,
    Id(id): Id<ServerId>,
    Body(change): Body<ProfilesChange>,
) -> Result<Json<Profiles>> {
    rules::set_source(&caller.app, &caller.who, id, change.source).await?;

    get_profiles(caller, Id(id)).await
}

#[derive(Serialize, ToSchema)]
struct Device {
    id: DeviceId,
    /// Its model and system, as far as its app told them.
    name: String,
    /// The app's User-Agent.
    app: String,
    first_seen_at: i64,
    last_seen_at: i64,
}

/// List a subscriber's devices, earliest first
///
/// Devices are counted only while the subscriber has a device limit.
#[utoipa::path(
    get,
    path = "/subscribers/{id}/devices",
    tag = "links",
    params(("id" = SubscriberId, Path)),
    responses((status = OK, body = Items<Device>)),
)]
async fn list_devices(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<SubscriberId>,
) -> Result<Json<Items<Device>>> {
    let subscriber = subscribers::get(&app.db, who.scope(), id).await?;
    let show = |device: devices::Device| Device {
        id: device.id,
        name: device.name,
        app: device.app,
        first_seen_at: device.first_seen_at.timestamp(),
        last_seen_at: device.last_seen_at.timestamp(),
    };

    let devices = devices::list(&app.db, subscriber.id).await?;
    Ok(Json(Items::all(devices.into_iter().map(show))))
}

/// Free a device's place
#[utoipa::path(
    delete,
    path = "/subscribers/{id}/devices/{device}",
    tag = "links",
    params(("id" = SubscriberId, Path), ("device" = DeviceId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn free_device(
    caller: Caller<Member>,
    Id((id, device)): Id<(SubscriberId, DeviceId)>,
) -> Result<StatusCode> {
    devices::free(&caller.app, &caller.who, id, device).await?;

    Ok(StatusCode::NO_CONTENT)
}
