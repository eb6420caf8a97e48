//! Adopting users that a Marzban already has.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::Body;
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::ids::{AdoptionId, OrderId, ResellerId, ServerId};
use crate::domain::access::{Operator, Permission};
use crate::domain::subscribers::Status;
use crate::features::adoption::{self, State};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let administer = needs(Permission::Administer);

    ApiRoutes::new()
        .routes(administer, routes!(begin_adoption))
        .routes(administer, routes!(get_adoption))
        .routes(administer, routes!(list_candidates))
        .routes(administer, routes!(confirm_adoption))
        .routes(administer, routes!(lock_out_admin))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AdoptionInput {
    server_id: ServerId,
    reseller_id: ResellerId,
    /// The Marzban admin whose users are taken. Null for the users that have no owner.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    admin: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Adoption {
    id: AdoptionId,
    state: State,
    found: i64,
    /// They were subscribers already.
    skipped: i64,
    adopted: i64,
    failed: i64,
}

#[derive(Serialize, ToSchema)]
struct Candidate {
    username: String,
    status: Status,
    data_limit: Option<i64>,
    used_traffic: i64,
    expire: Option<i64>,
    note: String,
    skipped: bool,
    order_id: Option<OrderId>,
}

/// List an admin's users for adoption
///
/// Nothing changes in Marzban until the adoption is `ready` and is confirmed.
#[utoipa::path(
    post,
    path = "/adoptions",
    tag = "adoption",
    request_body = AdoptionInput,
    responses((status = CREATED, body = Adoption)),
)]
async fn begin_adoption(
    caller: Caller<Operator>,
    Body(input): Body<AdoptionInput>,
) -> Result<(StatusCode, Json<Adoption>)> {
    let id = adoption::begin(
        &caller.app,
        &caller.who,
        input.server_id,
        input.admin.as_deref(),
        input.reseller_id,
    )
    .await?;

    Ok((StatusCode::CREATED, get_adoption(caller, Id(id)).await?))
}

/// Get an adoption's progress
#[utoipa::path(
    get,
    path = "/adoptions/{id}",
    tag = "adoption",
    params(("id" = AdoptionId, Path)),
    responses((status = OK, body = Adoption)),
)]
async fn get_adoption(caller: Caller<Operator>, Id(id): Id<AdoptionId>) -> Result<Json<Adoption>> {
    let adoption = adoption::get(&caller.app.db, &caller.who, id).await?;

    Ok(Json(Adoption {
        id,
        state: adoption.state,
        found: adoption.found,
        skipped: adoption.skipped,
        adopted: adoption.adopted,
        failed: adoption.failed,
    }))
}

/// The users that an adoption has found
#[utoipa::path(
    get,
    path = "/adoptions/{id}/users",
    tag = "adoption",
    params(("id" = AdoptionId, Path), ListParams),
    responses((status = OK, body = Items<Candidate>)),
)]
async fn list_candidates(
    caller: Caller<Operator>,
    Id(id): Id<AdoptionId>,
    params: ListParams,
) -> Result<Json<Items<Candidate>>> {
    let listing = adoption::candidates(&caller.app, &caller.who, id, &params.parse()?).await?;
    let items = Items::page(listing, |user| Candidate {
        username: user.username.to_string(),
        status: user.status,
        data_limit: user.data_limit.finite().map(|bytes| bytes.0),
        used_traffic: user.used_traffic.0,
        expire: user.expire.finite().map(|at| at.timestamp()),
        note: user.note,
        skipped: user.skipped,
        order_id: user.order_id,
    });

    Ok(Json(items))
}

/// Adopt the users that were found
#[utoipa::path(
    post,
    path = "/adoptions/{id}/confirm",
    tag = "adoption",
    params(("id" = AdoptionId, Path)),
    responses((status = OK, body = Adoption)),
)]
async fn confirm_adoption(
    caller: Caller<Operator>,
    Id(id): Id<AdoptionId>,
) -> Result<Json<Adoption>> {
    adoption::confirm(&caller.app, &caller.who, id).await?;
    get_adoption(caller, Id(id)).await
}

/// Give the old admin a password that nobody knows
#[utoipa::path(
    post,
    path = "/adoptions/{id}/lock-out",
    tag = "adoption",
    params(("id" = AdoptionId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn lock_out_admin(caller: Caller<Operator>, Id(id): Id<AdoptionId>) -> Result<StatusCode> {
    adoption::lock_out(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
