//! The identity provider's events.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::domain::access::{Operator, Permission};
use crate::features::identity::{self, Outcome};
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    ApiRoutes::new().routes(needs(Permission::Administer), routes!(list_identity_events))
}

#[derive(Serialize, ToSchema)]
struct IdentityEvent {
    id: String,
    r#type: String,
    at: i64,
    tenant_id: String,
    outcome: Outcome,
}

/// List what the identity provider has sent
#[utoipa::path(
    get,
    path = "/identity/events",
    tag = "audit",
    params(ListParams),
    responses((status = OK, body = Items<IdentityEvent>)),
)]
async fn list_identity_events(
    Caller { app, who, .. }: Caller<Operator>,
    params: ListParams,
) -> Result<Json<Items<IdentityEvent>>> {
    let listing = identity::list(&app, &who, &params.parse()?).await?;
    let items = Items::page(listing, |event| IdentityEvent {
        id: event.event_id,
        r#type: event.kind,
        at: event.at.timestamp(),
        tenant_id: event.tenant,
        outcome: event.outcome,
    });

    Ok(Json(items))
}
