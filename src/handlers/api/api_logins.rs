//! Logins for programs that speak Marzban's API.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, optional_text, patched, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::i18n::Locale;
use crate::base::ids::{MemberId, ResellerId, ServerId};
use crate::base::units::{Invalid, Money, Name};
use crate::domain::access::{Member, Permission, Seller};
use crate::features::bots::logins::{self, Limits, Login};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let manage = needs(Permission::Manage);
    let reseller_to_write = read_write(Permission::Manage, Permission::ManageAsReseller);

    ApiRoutes::new()
        .routes(reseller_to_write, routes!(list_api_logins, make_api_login))
        .routes(manage, routes!(change_api_login, revoke_api_login))
}

#[derive(Serialize, ToSchema)]
struct ApiLogin {
    id: MemberId,
    reseller_id: ResellerId,
    server_id: ServerId,
    name: String,
    username: String,
    /// Only in the answer that makes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<String>,
    daily_cap: Option<String>,
    requests_per_minute: Option<i32>,
    used_at: Option<i64>,
}

fn show<R>(caller: &Caller<R>, login: Login) -> ApiLogin {
    ApiLogin {
        id: login.id,
        reseller_id: login.reseller_id,
        server_id: login.server_id,
        name: login.name,
        username: login.username,
        password: None,
        daily_cap: login.daily_cap.map(|cap| caller.money(cap)),
        requests_per_minute: login.per_minute,
        used_at: login.used_at.map(|at| at.timestamp()),
    }
}

/// A parser for a daily cap, which is a positive amount of money.
pub fn daily_cap_parser(locale: &Locale) -> impl Fn(&str) -> Result<Money, Invalid> {
    |text| Money::exact(text, locale.currency.decimals)?.positive()
}

/// List logins for Marzban's API
#[utoipa::path(
    get,
    path = "/api-logins",
    tag = "api-logins",
    responses((status = OK, body = Items<ApiLogin>)),
)]
async fn list_api_logins(caller: Caller<Member>) -> Result<Json<Items<ApiLogin>>> {
    let logins = logins::list(&caller.app.db, caller.who.scope()).await?;
    let items = logins.into_iter().map(|login| show(&caller, login));

    Ok(Json(Items::all(items)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ApiLoginInput {
    server_id: ServerId,
    name: Option<String>,
    /// The most that its orders may cost in a day.
    daily_cap: Option<Number>,
    requests_per_minute: Option<Number>,
}

/// Make a login for Marzban's API
#[utoipa::path(
    post,
    path = "/api-logins",
    tag = "api-logins",
    request_body = ApiLoginInput,
    responses((status = CREATED, body = ApiLogin)),
)]
async fn make_api_login(
    caller: Caller<Seller>,
    Body(input): Body<ApiLoginInput>,
) -> Result<(StatusCode, Json<ApiLogin>)> {
    let limits = Limits {
        name: optional_text(&input.name, "name", Name::parse)?,
        daily_cap: optional(
            &input.daily_cap,
            "daily_cap",
            daily_cap_parser(&caller.locale),
        )?,
        per_minute: optional(
            &input.requests_per_minute,
            "requests_per_minute",
            Limits::parse_rate,
        )?,
    };

    let (login, password) =
        logins::make(&caller.app, &caller.who, input.server_id, &limits).await?;
    let created = ApiLogin {
        password: Some(password),
        ..show(&caller, login)
    };

    Ok((StatusCode::CREATED, Json(created)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ApiLoginChange {
    #[serde(default, deserialize_with = "sent")]
    name: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    daily_cap: Option<Option<Number>>,
    #[serde(default, deserialize_with = "sent")]
    requests_per_minute: Option<Option<Number>>,
}

/// Change a login's name or limits
#[utoipa::path(
    patch,
    path = "/api-logins/{id}",
    tag = "api-logins",
    params(("id" = MemberId, Path)),
    request_body = ApiLoginChange,
    responses((status = OK, body = ApiLogin)),
)]
async fn change_api_login(
    caller: Caller<Member>,
    Id(id): Id<MemberId>,
    Body(input): Body<ApiLoginChange>,
) -> Result<Json<ApiLogin>> {
    let login = logins::get(&caller.app.db, caller.who.scope(), id).await?;
    let current_name = Name::parse(&login.name).ok();

    let limits = Limits {
        name: patched(&input.name, current_name, "name", Name::parse)?,
        daily_cap: patched(
            &input.daily_cap,
            login.daily_cap,
            "daily_cap",
            daily_cap_parser(&caller.locale),
        )?,
        per_minute: patched(
            &input.requests_per_minute,
            login.per_minute,
            "requests_per_minute",
            Limits::parse_rate,
        )?,
    };

    let changed = logins::set_limits(&caller.app, &caller.who, id, &limits).await?;
    Ok(Json(show(&caller, changed)))
}

/// Revoke a login
#[utoipa::path(
    delete,
    path = "/api-logins/{id}",
    tag = "api-logins",
    params(("id" = MemberId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_api_login(caller: Caller<Member>, Id(id): Id<MemberId>) -> Result<StatusCode> {
    logins::revoke(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
