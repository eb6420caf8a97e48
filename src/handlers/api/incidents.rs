//! Incidents, and compensation for them.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::ids::{BatchId, IncidentId, NodeId, ServerId};
use crate::base::units::Days;
use crate::domain::access::{Operator, Permission};
use crate::features::nodes::{State, compensation, incidents};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::read_write;

pub fn routes() -> ApiRoutes {
    let rule = read_write(Permission::Inspect, Permission::Administer);

    ApiRoutes::new()
        .routes(rule, routes!(list_incidents))
        .routes(rule, routes!(preview_compensation, give_compensation))
}

#[derive(Serialize, ToSchema)]
struct Incident {
    id: IncidentId,
    server_id: ServerId,
    /// Null once the node is deleted.
    node_id: Option<NodeId>,
    name: String,
    /// `congested`, `silent`, `down` or `unreachable`.
    kind: State,
    began_at: i64,
    ended_at: Option<i64>,
    days_given: Option<i32>,
    /// How many subscribers were granted them.
    given_to: Option<i32>,
    /// Those that give the days.
    batches: Vec<BatchId>,
}

impl From<incidents::Incident> for Incident {
    fn from(incident: incidents::Incident) -> Self {
        Self {
            id: incident.id,
            server_id: incident.server_id,
            node_id: incident.node_id,
            name: incident.name,
            kind: incident.kind,
            began_at: incident.began_at.timestamp(),
            ended_at: incident.ended_at.map(|at| at.timestamp()),
            days_given: incident.days_given.map(|days| days.0),
            given_to: incident.given_to,
            batches: incident.batches,
        }
    }
}

/// List incidents
#[utoipa::path(
    get,
    path = "/incidents",
    tag = "nodes",
    params(ListParams),
    responses((status = OK, body = Items<Incident>)),
)]
async fn list_incidents(
    caller: Caller<Operator>,
    params: ListParams,
) -> Result<Json<Items<Incident>>> {
    let listing = incidents::list(&caller.app, &caller.who, None, &params.parse()?).await?;
    Ok(Json(Items::page(listing, Incident::from)))
}

#[derive(Serialize, ToSchema)]
struct CompensationShare {
    reseller_name: String,
    subscribers: usize,
}

/// Who would be compensated, by reseller
#[utoipa::path(
    get,
    path = "/incidents/{id}/compensation",
    tag = "nodes",
    params(("id" = IncidentId, Path)),
    responses((status = OK, body = Items<CompensationShare>)),
)]
async fn preview_compensation(
    caller: Caller<Operator>,
    Id(id): Id<IncidentId>,
) -> Result<Json<Items<CompensationShare>>> {
    let incident = incidents::get(&caller.app.db, &caller.who, id).await?;
    let shares = compensation::preview(&caller.app.db, &caller.who, &incident).await?;

    let items = shares.into_iter().map(|share| CompensationShare {
        reseller_name: share.reseller,
        subscribers: share.subscribers.len(),
    });
    Ok(Json(Items::all(items)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CompensationInput {
    days: Number,
}

/// Give free days to those whom an incident hit
///
/// It is given once, so it needs no idempotency key: a repeat changes nothing, and other days get a
/// 409.
#[utoipa::path(
    post,
    path = "/incidents/{id}/compensation",
    tag = "nodes",
    params(("id" = IncidentId, Path)),
    request_body = CompensationInput,
    responses((status = OK, body = Incident)),
)]
async fn give_compensation(
    caller: Caller<Operator>,
    Id(id): Id<IncidentId>,
    Body(input): Body<CompensationInput>,
) -> Result<Json<Incident>> {
    let days = input.days.parse("days", Days::parse)?;
    let incident = compensation::give(&caller.app, &caller.who, id, days).await?;

    Ok(Json(incident.into()))
}
