//! The drift report.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number};
use super::lists::{Items, ListParams};
use super::orders::{self, Order};
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::ids::{DriftId, ResellerId, ServerId, SubscriberId};
use crate::domain::access::{Operator, Permission, Side};
use crate::domain::orders::Resolution;
use crate::domain::subscribers::DriftKind;
use crate::features::drift;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let administer_to_write = read_write(Permission::Inspect, Permission::Administer);

    ApiRoutes::new()
        .routes(administer_to_write, routes!(list_drift))
        .routes(needs(Permission::Administer), routes!(resolve_drift))
}

#[derive(Serialize, ToSchema)]
struct Drift {
    id: DriftId,
    kind: DriftKind,
    username: String,
    server_id: ServerId,
    reseller_id: ResellerId,
    /// Null for an `unknown_user`.
    subscriber_id: Option<SubscriberId>,
    /// What Marzban gives beyond what was paid for; negative for less. Null if it has no measure.
    bytes: Option<i64>,
    seconds: Option<i64>,
    /// What `charge` would charge; negative for a refund. Null if it has no price.
    amount: Option<String>,
    found_at: i64,
}

fn show(caller: &Caller<Operator>, row: drift::Drift) -> Drift {
    Drift {
        id: row.id,
        kind: row.found.difference.kind,
        username: row.found.username.to_string(),
        server_id: row.found.server_id,
        reseller_id: row.found.reseller_id,
        subscriber_id: row.found.subscriber_id,
        bytes: row.found.difference.bytes.map(|bytes| bytes.0),
        seconds: row.found.difference.seconds,
        amount: row.amount.map(|amount| caller.money(amount)),
        found_at: row.found_at.timestamp(),
    }
}

/// List differences between Marzban and what was paid for
#[utoipa::path(
    get,
    path = "/drift",
    tag = "drift",
    params(ListParams),
    responses((status = OK, body = Items<Drift>)),
)]
async fn list_drift(caller: Caller<Operator>, params: ListParams) -> Result<Json<Items<Drift>>> {
    let listing = drift::list(&caller.app, &caller.who, &params.parse()?).await?;
    Ok(Json(Items::page(listing, |row| show(&caller, row))))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ResolutionInput {
    resolution: Resolution,
    /// Refuses a charge with a 409 if it would be anything else.
    expected_amount: Option<Number>,
}

/// Charge or refund, revert, or accept a difference
///
/// A row that is resolved is gone, so a repeat gets a 404 and needs no idempotency key.
#[utoipa::path(
    post,
    path = "/drift/{id}/resolve",
    tag = "drift",
    params(("id" = DriftId, Path)),
    request_body = ResolutionInput,
    responses((status = CREATED, body = Order)),
)]
async fn resolve_drift(
    caller: Caller<Operator>,
    Id(id): Id<DriftId>,
    Body(input): Body<ResolutionInput>,
) -> Result<(StatusCode, Json<Order>)> {
    let expected = input
        .expected_amount
        .map(|amount| amount.money("expected_amount", &caller.locale))
        .transpose()?;
    let order = drift::resolve(&caller.app, &caller.who, id, input.resolution, expected).await?;

    Ok(orders::show_placed(&caller, Side::Operator, order))
}
