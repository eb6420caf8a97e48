//! Whole lists as files.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::Response;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::caller::Caller;
use super::input;
use super::routes::ApiRoutes;
use crate::base::db::ListQuery;
use crate::base::error::{Error, Result};
use crate::base::ids::ResellerId;
use crate::domain::access::{Member, Permission};
use crate::domain::ledger::Asset;
use crate::domain::resellers;
use crate::features::export::{self, Format, Rows};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let look = needs(Permission::Look);

    ApiRoutes::new()
        .routes(look, routes!(subscribers_xlsx))
        .routes(look, routes!(subscribers_csv))
        .routes(look, routes!(subscribers_txt))
        .routes(look, routes!(orders_xlsx))
        .routes(look, routes!(orders_csv))
        .routes(look, routes!(wallet_statement_xlsx))
        .routes(look, routes!(wallet_statement_csv))
        .routes(look, routes!(quota_statement_xlsx))
        .routes(look, routes!(quota_statement_csv))
}

/// An Excel workbook, in the member's language.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes an answer")]
pub(super) struct Workbook(Vec<u8>);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ExportParams {
    search: Option<String>,
    /// One of the list's filters, which the manual names.
    filter: Option<String>,
    /// One of the list's orders, which the manual names.
    sort: Option<String>,
}

impl<S: Send + Sync> FromRequestParts<S> for ExportParams {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        input::query(&parts.uri)
    }
}

impl From<ExportParams> for ListQuery {
    fn from(params: ExportParams) -> Self {
        Self {
            search: params.search.unwrap_or_default(),
            filter: params.filter,
            sort: params.sort,
            ..Self::default()
        }
    }
}

async fn subscribers(
    Caller { app, who, locale }: Caller<Member>,
    params: ExportParams,
    format: Format,
) -> Result<Response> {
    let name = export::dated("subscribers", &locale, app.now());
    let rows = Rows::Matching(params.into());

    export::subscribers(&app, &locale, who.scope(), rows, format, &name).await
}

async fn orders(
    Caller { app, who, locale }: Caller<Member>,
    params: ExportParams,
    format: Format,
) -> Result<Response> {
    let name = export::dated("orders", &locale, app.now());
    export::orders(&app, &locale, who.scope(), params.into(), format, &name).await
}

async fn statement(
    Caller { app, who, locale }: Caller<Member>,
    id: ResellerId,
    asset: Asset,
    params: ExportParams,
    format: Format,
) -> Result<Response> {
    let reseller = resellers::get(&app.db, who.scope(), id).await?;

    let title = match asset {
        Asset::Money => "statement",
        Asset::Bytes => "quota-statement",
    };
    let name = export::dated(title, &locale, app.now());
    let query = params.into();

    export::statement(&app, &locale, &reseller, asset, query, format, &name).await
}

/// Subscribers as an Excel workbook
#[utoipa::path(
    get,
    path = "/subscribers/export.xlsx",
    tag = "exports",
    params(ExportParams),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn subscribers_xlsx(caller: Caller<Member>, params: ExportParams) -> Result<Response> {
    subscribers(caller, params, Format::Xlsx).await
}

/// Subscribers as CSV
#[utoipa::path(
    get,
    path = "/subscribers/export.csv",
    tag = "exports",
    params(ExportParams),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn subscribers_csv(caller: Caller<Member>, params: ExportParams) -> Result<Response> {
    subscribers(caller, params, Format::Csv).await
}

/// Subscribers as links, one a line
#[utoipa::path(
    get,
    path = "/subscribers/export.txt",
    tag = "exports",
    params(ExportParams),
    responses((status = OK, body = String, content_type = "text/plain")),
)]
async fn subscribers_txt(caller: Caller<Member>, params: ExportParams) -> Result<Response> {
    subscribers(caller, params, Format::Txt).await
}

/// Orders as an Excel workbook
#[utoipa::path(
    get,
    path = "/orders/export.xlsx",
    tag = "exports",
    params(ExportParams),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn orders_xlsx(caller: Caller<Member>, params: ExportParams) -> Result<Response> {
    orders(caller, params, Format::Xlsx).await
}

/// Orders as CSV
#[utoipa::path(
    get,
    path = "/orders/export.csv",
    tag = "exports",
    params(ExportParams),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn orders_csv(caller: Caller<Member>, params: ExportParams) -> Result<Response> {
    orders(caller, params, Format::Csv).await
}

/// A wallet's entries as an Excel workbook
#[utoipa::path(
    get,
    path = "/resellers/{id}/statement/export.xlsx",
    tag = "exports",
    params(("id" = ResellerId, Path), ExportParams),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn wallet_statement_xlsx(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ExportParams,
) -> Result<Response> {
    statement(caller, id, Asset::Money, params, Format::Xlsx).await
}

/// A wallet's entries as CSV
#[utoipa::path(
    get,
    path = "/resellers/{id}/statement/export.csv",
    tag = "exports",
    params(("id" = ResellerId, Path), ExportParams),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn wallet_statement_csv(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ExportParams,
) -> Result<Response> {
    statement(caller, id, Asset::Money, params, Format::Csv).await
}

/// A quota's entries as an Excel workbook
#[utoipa::path(
    get,
    path = "/resellers/{id}/quota/statement/export.xlsx",
    tag = "exports",
    params(("id" = ResellerId, Path), ExportParams),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn quota_statement_xlsx(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ExportParams,
) -> Result<Response> {
    statement(caller, id, Asset::Bytes, params, Format::Xlsx).await
}

/// A quota's entries as CSV
#[utoipa::path(
    get,
    path = "/resellers/{id}/quota/statement/export.csv",
    tag = "exports",
    params(("id" = ResellerId, Path), ExportParams),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn quota_statement_csv(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    params: ExportParams,
) -> Result<Response> {
    statement(caller, id, Asset::Bytes, params, Format::Csv).await
}
