//! The audit log, as a list and as a file.

use axum::Json;
use axum::http::Uri;
use axum::response::Response;
use chrono::DateTime;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::caller::Caller;
use super::exports::Workbook;
use super::input;
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::ids::{OrderId, ResellerId};
use crate::domain::access::{Member, Permission, Scope};
use crate::domain::events::Topic;
use crate::features::audit_log;
use crate::features::export::{self, Format};
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    ApiRoutes::new()
        .routes(needs(Permission::Audit), routes!(list_audit))
        .routes(needs(Permission::Audit), routes!(audit_xlsx))
        .routes(needs(Permission::Audit), routes!(audit_csv))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AuditParams {
    reseller_id: Option<ResellerId>,
    /// Unix seconds.
    from: Option<u32>,
    to: Option<u32>,
}

/// Whose entries the request asks for, and which of them.
fn parse_selection(member: &Member, list: ListParams, uri: &Uri) -> Result<(Scope, ListQuery)> {
    let params: AuditParams = input::query(uri)?;
    let time = |seconds: Option<u32>| DateTime::from_timestamp(seconds?.into(), 0);

    let scope = member.scope().narrow(params.reseller_id)?;
    let query = ListQuery {
        during: (time(params.from), time(params.to)),
        ..list.parse()?
    };

    Ok((scope, query))
}

#[derive(Serialize, ToSchema)]
struct AuditEntry {
    id: i64,
    at: i64,
    topic: Topic,
    kind: String,
    summary: String,
    /// Null for Komaki itself, its command line and the identity provider.
    actor: Option<String>,
    address: Option<String>,
    reseller_id: Option<ResellerId>,
    order_id: Option<OrderId>,
    /// The name of the subscriber, member, plan or the like.
    about: Option<String>,
    #[schema(value_type = Option<Object>)]
    before: Option<Value>,
    #[schema(value_type = Object)]
    after: Value,
}

fn show(caller: &Caller<Member>, entry: audit_log::Entry) -> AuditEntry {
    let (before, after) = entry.states();

    AuditEntry {
        id: entry.id,
        at: entry.at.timestamp(),
        topic: entry.topic,
        kind: entry.kind().to_owned(),
        summary: caller.locale.plain(entry.title()),
        actor: entry.actor,
        address: entry.address,
        reseller_id: entry.reseller_id,
        order_id: entry.order_id,
        about: entry.about,
        before,
        after,
    }
}

/// Read the audit log
#[utoipa::path(
    get,
    path = "/audit",
    tag = "audit",
    params(ListParams, AuditParams),
    responses((status = OK, body = Items<AuditEntry>)),
)]
async fn list_audit(
    caller: Caller<Member>,
    list: ListParams,
    uri: Uri,
) -> Result<Json<Items<AuditEntry>>> {
    let (scope, query) = parse_selection(&caller.who, list, &uri)?;
    let listing = audit_log::list(&caller.app, caller.who.side(), scope, &query).await?;

    Ok(Json(Items::page(listing, |entry| show(&caller, entry))))
}

async fn download(
    Caller { app, who, locale }: Caller<Member>,
    list: ListParams,
    uri: Uri,
    format: Format,
) -> Result<Response> {
    let (scope, query) = parse_selection(&who, list, &uri)?;
    export::audit_log(&app, &locale, &who, scope, query, format).await
}

/// The audit log as a workbook
#[utoipa::path(
    get,
    path = "/audit/export.xlsx",
    tag = "audit",
    params(ListParams, AuditParams),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn audit_xlsx(caller: Caller<Member>, list: ListParams, uri: Uri) -> Result<Response> {
    download(caller, list, uri, Format::Xlsx).await
}

/// The audit log as CSV
#[utoipa::path(
    get,
    path = "/audit/export.csv",
    tag = "audit",
    params(ListParams, AuditParams),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn audit_csv(caller: Caller<Member>, list: ListParams, uri: Uri) -> Result<Response> {
    download(caller, list, uri, Format::Csv).await
}
