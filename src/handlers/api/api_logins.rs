//! Logins for programs that speak Marzban's API.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, patched, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::i18n::Locale;
use crate::base::ids::{MemberId, ResellerId, ServerId};
use crate::base::units::{Invalid, Money, Name};
use crate::domain::access::{Member, Permission, Seller};
use crate::features::bots::logins::{self, Limits, Login};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    ApiRoutes::new()
        .routes(
            read_write(Permission::Manage, Permission::ManageAsReseller),
            routes!(list_api_logins, make_api_login),
        )
        .routes(
            needs(Permission::Manage),
            routes!(change_api_login, revoke_api_login),
        )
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

pub fn cap(locale: &Locale) -> impl Fn(&str) -> Result<Money, Invalid> {
    |text| Money::exact(text, locale.currency.decimals)?.positive()
}

/// List logins for Marzban's API
#[utoipa::path(get, path = "/api-logins", tag = "api-logins", responses((status = OK, body = Items<ApiLogin>)))]
async fn list_api_logins(caller: Caller<Member>) -> Result<Json<Items<ApiLogin>>> {
    Ok(Json(Items::all(
        logins::list(&caller.app.db, caller.who.scope())
            .await?
            .into_iter()
            .map(|login| show(&caller, login)),
    )))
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
#[utoipa::path(post, path = "/api-logins", tag = "api-logins", request_body = ApiLoginInput, responses((status = CREATED, body = ApiLogin)))]
async fn make_api_login(
    caller: Caller<Seller>,
    Body(input): Body<ApiLoginInput>,
) -> Result<(StatusCode, Json<ApiLogin>)> {
    let limits = Limits {
        name: input
            .name
            .as_deref()
            .map(Name::parse)
            .transpose()
            .at("name")?,
        daily_cap: optional(&input.daily_cap, "daily_cap", cap(&caller.locale))?,
        per_minute: optional(
            &input.requests_per_minute,
            "requests_per_minute",
            Limits::parse_rate,
        )?,
    };

    let (login, password) =
        logins::make(&caller.app, &caller.who, input.server_id, &limits).await?;

    Ok((
        StatusCode::CREATED,
        Json(ApiLogin {
            password: Some(password),
            ..show(&caller, login)
        }),
    ))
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
#[utoipa::path(patch, path = "/api-logins/{id}", tag = "api-logins", params(("id" = MemberId, Path)), request_body = ApiLoginChange, responses((status = OK, body = ApiLogin)))]
async fn change_api_login(
    caller: Caller<Member>,
    Id(id): Id<MemberId>,
    Body(input): Body<ApiLoginChange>,
) -> Result<Json<ApiLogin>> {
    let login = logins::get(&caller.app.db, caller.who.scope(), id).await?;

    let limits = Limits {
        name: patched(
            &input.name,
            Name::parse(&login.name).ok(),
            "name",
            Name::parse,
        )?,
        daily_cap: patched(
            &input.daily_cap,
            login.daily_cap,
            "daily_cap",
            cap(&caller.locale),
        )?,
        per_minute: patched(
            &input.requests_per_minute,
            login.per_minute,
            "requests_per_minute",
            Limits::parse_rate,
        )?,
    };

    Ok(Json(show(
        &caller,
        logins::set_limits(&caller.app, &caller.who, id, &limits).await?,
    )))
}

/// Revoke a login
#[utoipa::path(delete, path = "/api-logins/{id}", tag = "api-logins", params(("id" = MemberId, Path)), responses((status = NO_CONTENT)))]
async fn revoke_api_login(caller: Caller<Member>, Id(id): Id<MemberId>) -> Result<StatusCode> {
    logins::revoke(&caller.app, &caller.who, id)
        .await
        .map(|()| StatusCode::NO_CONTENT)
}
