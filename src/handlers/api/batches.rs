//! Placing batches, following them, and their files.

use axum::Json;
use axum::extract::Query;
use axum::http::{StatusCode, Uri};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::batch_input::BatchInput;
use super::caller::Caller;
use super::exports::Workbook;
use super::input::{Body, Key, expected_price};
use super::lists::{Items, ListParams};
use super::orders::{self, Order};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::{BatchId, PlanId, ResellerId};
use crate::base::units::IdempotencyKey;
use crate::domain::access::{Member, Permission};
use crate::domain::orders::ExpectedPrice;
use crate::features::bulk::{self, Job, Kind, Names, State};
use crate::features::export::{self, Format, Rows};
use crate::formats::name_list;
use crate::handlers::http::{Id, read_upload};
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let look = needs(Permission::Look);
    let serve = needs(Permission::Serve);
    let serve_to_write = read_write(Permission::Look, Permission::Serve);
    let sell = needs(Permission::Sell);

    ApiRoutes::new()
        .routes(serve_to_write, routes!(list_batches, place_batch))
        .routes(serve, routes!(preview_batch))
        .routes(sell, routes!(upload_batch))
        .routes(sell, routes!(preview_upload))
        .routes(look, routes!(get_batch))
        .routes(look, routes!(batch_orders))
        .routes(serve, routes!(cancel_batch))
        .routes(serve, routes!(preview_retry, retry_batch))
        .routes(look, routes!(batch_xlsx))
        .routes(look, routes!(batch_csv))
        .routes(look, routes!(batch_txt))
}

#[derive(Serialize, ToSchema)]
struct Batch {
    id: BatchId,
    kind: Kind,
    state: State,
    cancelled: bool,
    /// Null for an operator's.
    reseller_id: Option<ResellerId>,
    /// Its orders, and how many of them have ended either way.
    total: i64,
    done: i64,
    failed: i64,
    /// Names or subscribers that got no order.
    left_out: i32,
    charged: String,
    held: String,
    refunded: String,
    created_at: i64,
}

fn show(caller: &Caller<Member>, batch: bulk::Batch) -> Batch {
    Batch {
        id: batch.id,
        kind: batch.kind,
        state: batch.state,
        cancelled: batch.cancelled,
        reseller_id: batch.reseller_id,
        total: batch.total,
        done: batch.done,
        failed: batch.failed,
        left_out: batch.left_out,
        charged: caller.money(batch.charged),
        held: caller.money(batch.held),
        refunded: caller.money(batch.refunded),
        created_at: batch.created_at.timestamp(),
    }
}

#[derive(Serialize, ToSchema)]
struct BatchPreview {
    /// Random endings are those of the batch only if the same `Idempotency-Key` is sent with both.
    usernames: Vec<String>,
    left_out: Vec<LeftOut>,
    amount: String,
    quota_bytes: Option<i64>,
    /// For a delete. An estimate.
    refund: Option<String>,
    /// Why it would be refused.
    problem: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct LeftOut {
    /// In the file, or the place in `names`, from 1.
    line: Option<usize>,
    username: String,
    code: String,
    detail: String,
}

type Placed = (StatusCode, Json<Batch>);

async fn place(
    caller: &Caller<Member>,
    job: &Job,
    key: &IdempotencyKey,
    expected: &ExpectedPrice,
) -> Result<Placed> {
    let batch = bulk::place(&caller.app, &caller.who, job, key, expected).await?;
    Ok((StatusCode::CREATED, Json(show(caller, batch))))
}

async fn preview(
    caller: &Caller<Member>,
    job: &Job,
    key: Result<Key>,
) -> Result<Json<BatchPreview>> {
    let key = Key::or_random(key)?;
    let preview = bulk::preview(&caller.app, &caller.who, job, &key).await?;

    Ok(show_preview(caller, preview))
}

fn show_preview(caller: &Caller<Member>, preview: bulk::Preview) -> Json<BatchPreview> {
    let left_out = preview.left_out.into_iter().map(|row| LeftOut {
        line: row.line,
        username: row.name,
        code: row.why.key.to_string(),
        detail: caller.locale.plain(row.why),
    });

    Json(BatchPreview {
        usernames: preview.names.iter().map(ToString::to_string).collect(),
        left_out: left_out.collect(),
        amount: caller.money(preview.cost.money),
        quota_bytes: preview.cost.data.finite().map(|bytes| bytes.0),
        refund: preview.refund.map(|refund| caller.money(refund.money)),
        problem: preview.problem.map(|problem| caller.locale.plain(problem)),
    })
}

/// Place a batch
///
/// Money and quota for all of it are held at once, or it is refused whole. It then runs in the
/// background. A subscriber that a change does not apply to is left out: the preview names them.
#[utoipa::path(
    post,
    path = "/batches",
    tag = "batches",
    params(Key),
    request_body = BatchInput,
    responses((status = CREATED, body = Batch)),
)]
async fn place_batch(
    caller: Caller<Member>,
    Key { key }: Key,
    Body(input): Body<BatchInput>,
) -> Result<Placed> {
    let expected = expected_price(&input.expected_amount, &caller.locale)?;
    place(&caller, &input.into_job()?, &key, &expected).await
}

/// The names and the total of a batch, without placing it
#[utoipa::path(
    post,
    path = "/batches/preview",
    tag = "batches",
    request_body = BatchInput,
    responses((status = OK, body = BatchPreview)),
)]
async fn preview_batch(
    caller: Caller<Member>,
    key: Result<Key>,
    Body(input): Body<BatchInput>,
) -> Result<Json<BatchPreview>> {
    preview(&caller, &input.into_job()?, key).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Upload {
    plan_id: PlanId,
    /// Sells the good rows, where one bad row would refuse them all.
    skip_bad_rows: Option<bool>,
}

async fn job_from_file(uri: &Uri, body: axum::body::Body) -> Result<Job> {
    let Query(upload) = Query::<Upload>::try_from_uri(uri)
        .map_err(|_| RefusalKind::Invalid.at("plan_id", "upload-query"))?;

    let file = read_upload(body).await?;
    let list = tokio::task::spawn_blocking(move || name_list::read(&file))
        .await
        .map_err(anyhow::Error::from)?
        .at("file")?;

    Ok(Job::Sell {
        plan: upload.plan_id,
        names: Names::Listed {
            rows: list.rows,
            skip_bad: upload.skip_bad_rows == Some(true),
        },
    })
}

/// Sell to the names in a file
///
/// The body is the file itself: xlsx, CSV or text.
#[utoipa::path(
    post,
    path = "/batches/upload",
    tag = "batches",
    params(Key, Upload),
    request_body(content_type = "application/octet-stream"),
    responses((status = CREATED, body = Batch)),
)]
async fn upload_batch(
    caller: Caller<Member>,
    Key { key }: Key,
    uri: Uri,
    body: axum::body::Body,
) -> Result<Placed> {
    let job = job_from_file(&uri, body).await?;
    place(&caller, &job, &key, &ExpectedPrice::AnyPrice).await
}

/// The names, bad rows and total of a file, without placing it
#[utoipa::path(
    post,
    path = "/batches/upload/preview",
    tag = "batches",
    params(Upload),
    request_body(content_type = "application/octet-stream"),
    responses((status = OK, body = BatchPreview)),
)]
async fn preview_upload(
    caller: Caller<Member>,
    key: Result<Key>,
    uri: Uri,
    body: axum::body::Body,
) -> Result<Json<BatchPreview>> {
    let job = job_from_file(&uri, body).await?;
    preview(&caller, &job, key).await
}

/// List batches
#[utoipa::path(
    get,
    path = "/batches",
    tag = "batches",
    params(ListParams),
    responses((status = OK, body = Items<Batch>)),
)]
async fn list_batches(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Batch>>> {
    let listing = bulk::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    Ok(Json(Items::page(listing, |batch| show(&caller, batch))))
}

/// Get a batch
#[utoipa::path(
    get,
    path = "/batches/{id}",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((status = OK, body = Batch)),
)]
async fn get_batch(caller: Caller<Member>, Id(id): Id<BatchId>) -> Result<Json<Batch>> {
    let batch = bulk::get(&caller.app, caller.who.scope(), id).await?;
    Ok(Json(show(&caller, batch)))
}

/// List a batch's orders, the failed ones with their reasons
#[utoipa::path(
    get,
    path = "/batches/{id}/orders",
    tag = "batches",
    params(("id" = BatchId, Path), ListParams),
    responses((status = OK, body = Items<Order>)),
)]
async fn batch_orders(
    caller: Caller<Member>,
    Id(id): Id<BatchId>,
    params: ListParams,
) -> Result<Json<Items<Order>>> {
    let batch = bulk::get(&caller.app, caller.who.scope(), id).await?;
    let listing = bulk::items(&caller.app, &batch, &params.parse()?).await?;

    let side = caller.who.side();
    let items = Items::page(listing, |order| orders::show(&caller, side, order));
    Ok(Json(items))
}

/// Cancel a batch
///
/// The orders that have not begun fail and are released. The few under way go on to their end.
#[utoipa::path(
    post,
    path = "/batches/{id}/cancel",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((status = OK, body = Batch)),
)]
async fn cancel_batch(caller: Caller<Member>, Id(id): Id<BatchId>) -> Result<Json<Batch>> {
    let batch = bulk::cancel(&caller.app, &caller.who, id).await?;
    Ok(Json(show(&caller, batch)))
}

/// The names and the total of a retry, without placing it
#[utoipa::path(
    get,
    path = "/batches/{id}/retry",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((status = OK, body = BatchPreview)),
)]
async fn preview_retry(
    caller: Caller<Member>,
    Id(id): Id<BatchId>,
    key: Result<Key>,
) -> Result<Json<BatchPreview>> {
    let key = Key::or_random(key)?;
    let preview = bulk::preview_retry(&caller.app, &caller.who, id, &key).await?;

    Ok(show_preview(&caller, preview))
}

/// Try a finished batch's failed items again, at today's price
#[utoipa::path(
    post,
    path = "/batches/{id}/retry",
    tag = "batches",
    params(("id" = BatchId, Path), Key),
    responses((status = OK, body = Batch)),
)]
async fn retry_batch(
    caller: Caller<Member>,
    Id(id): Id<BatchId>,
    Key { key }: Key,
) -> Result<Json<Batch>> {
    let batch = bulk::retry(&caller.app, &caller.who, id, &key, &ExpectedPrice::AnyPrice).await?;
    Ok(Json(show(&caller, batch)))
}

async fn download(
    Caller { app, who, locale }: Caller<Member>,
    id: BatchId,
    format: Format,
) -> Result<Response> {
    let batch = bulk::get(&app, who.scope(), id).await?;
    let rows = Rows::These(bulk::delivered(&app.db, &batch).await?);

    export::subscribers(&app, &locale, who.scope(), rows, format, &batch.file_name()).await
}

/// The subscribers of a batch's done orders, as a workbook
#[utoipa::path(
    get,
    path = "/batches/{id}/export.xlsx",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((
        status = OK,
        body = Workbook,
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )),
)]
async fn batch_xlsx(caller: Caller<Member>, Id(id): Id<BatchId>) -> Result<Response> {
    download(caller, id, Format::Xlsx).await
}

/// The same as CSV
#[utoipa::path(
    get,
    path = "/batches/{id}/export.csv",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn batch_csv(caller: Caller<Member>, Id(id): Id<BatchId>) -> Result<Response> {
    download(caller, id, Format::Csv).await
}

/// Their links, one a line
#[utoipa::path(
    get,
    path = "/batches/{id}/export.txt",
    tag = "batches",
    params(("id" = BatchId, Path)),
    responses((status = OK, body = String, content_type = "text/plain")),
)]
async fn batch_txt(caller: Caller<Member>, Id(id): Id<BatchId>) -> Result<Response> {
    download(caller, id, Format::Txt).await
}
