//! Monthly statements, reports and debtors. A month is written `1405-10` or `2026-12`.

use axum::Json;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::ids::ResellerId;
use crate::domain::access::{Member, Permission};
use crate::domain::ledger::Period;
use crate::domain::resellers;
use crate::features::export::{self, Format};
use crate::features::payments::debts;
use crate::features::reports::{self, Figures, Shares};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let look = needs(Permission::Look);

    ApiRoutes::new()
        .routes(look, routes!(get_month))
        .routes(look, routes!(export_month))
        .routes(look, routes!(get_report))
        .routes(look, routes!(list_debtors))
}

/// `opening` plus the four changes is `closing`.
#[derive(Serialize, ToSchema)]
struct MonthlyStatement {
    from: i64,
    until: i64,
    opening: String,
    top_ups: String,
    /// Negative.
    purchases: String,
    refunds: String,
    corrections: String,
    closing: String,
}

/// A wallet over one month
#[utoipa::path(
    get,
    path = "/resellers/{id}/months/{month}",
    tag = "reports",
    params(("id" = ResellerId, Path), ("month" = String, Path)),
    responses((status = OK, body = MonthlyStatement)),
)]
async fn get_month(
    caller: Caller<Member>,
    Id((id, month)): Id<(ResellerId, String)>,
) -> Result<Json<MonthlyStatement>> {
    let reseller = resellers::get(&caller.app.db, caller.who.scope(), id).await?;
    let month = month.parse().at("month")?;
    let period = Period::of(&caller.app.db, reseller.id, month, caller.locale.zone).await?;

    Ok(Json(MonthlyStatement {
        from: period.times.start.timestamp(),
        until: period.times.end.timestamp(),
        opening: caller.money(period.opening),
        top_ups: caller.money(period.top_ups),
        purchases: caller.money(period.purchases),
        refunds: caller.money(period.refunds),
        corrections: caller.money(period.corrections),
        closing: caller.money(period.closing),
    }))
}

/// Every movement of that month, between its opening and closing balance
#[utoipa::path(
    get,
    path = "/resellers/{id}/months/{month}/export.csv",
    tag = "reports",
    params(("id" = ResellerId, Path), ("month" = String, Path)),
    responses((status = OK, content_type = "text/csv")),
)]
async fn export_month(
    caller: Caller<Member>,
    Id((id, month)): Id<(ResellerId, String)>,
) -> Result<Response> {
    let reseller = resellers::get(&caller.app.db, caller.who.scope(), id).await?;
    let month = month.parse().at("month")?;

    export::month(&caller.app, &caller.locale, &reseller, month, Format::Csv).await
}

#[derive(Serialize, ToSchema)]
struct ReportRow {
    /// A Gregorian day, or a name. Null for the total, and for what has no plan or server.
    name: Option<String>,
    orders: i64,
    sales: String,
    refunds: String,
    /// Sales less refunds, as the pages show them.
    net_sales: String,
    top_ups: String,
}

#[derive(Serialize, ToSchema)]
struct Report {
    total: ReportRow,
    by_day: Vec<ReportRow>,
    by_reseller: Vec<ReportRow>,
    by_plan: Vec<ReportRow>,
    by_server: Vec<ReportRow>,
    /// Subscribers that were renewed in the month, and those that ran out in it and were not.
    renewed: i64,
    lapsed: i64,
}

/// A month's sales, refunds and top-ups
#[utoipa::path(
    get,
    path = "/reports/{month}",
    tag = "reports",
    params(("month" = String, Path)),
    responses((status = OK, body = Report)),
)]
async fn get_report(caller: Caller<Member>, Id(month): Id<String>) -> Result<Json<Report>> {
    let month = month.parse().at("month")?;
    let scope = caller.who.scope();
    let report = reports::Report::of(&caller.app, scope, month, caller.locale.zone).await?;

    let row = |name: Option<String>, figures: Figures| ReportRow {
        name,
        orders: figures.orders,
        sales: caller.money(figures.sales),
        refunds: caller.money(figures.refunds),
        net_sales: caller.money(figures.net_sales()),
        top_ups: caller.money(figures.top_ups),
    };
    let rows = |shares: Shares| {
        shares
            .into_iter()
            .map(|(name, figures)| row(name, figures))
            .collect()
    };
    let by_day = report
        .by_day
        .into_iter()
        .map(|(day, figures)| row(Some(day.to_string()), figures))
        .collect();

    Ok(Json(Report {
        total: row(None, report.total),
        by_day,
        by_reseller: rows(report.by_reseller),
        by_plan: rows(report.by_plan),
        by_server: rows(report.by_server),
        renewed: report.renewed,
        lapsed: report.lapsed,
    }))
}

#[derive(Serialize, ToSchema)]
struct Debtor {
    reseller_id: ResellerId,
    name: String,
    amount: String,
    /// When the oldest unpaid purchase was made.
    since: i64,
    due_at: i64,
    reminded_at: Option<i64>,
}

/// Who owes money. A reseller sees only itself
#[utoipa::path(
    get,
    path = "/debtors",
    tag = "reports",
    responses((status = OK, body = Items<Debtor>)),
)]
async fn list_debtors(caller: Caller<Member>) -> Result<Json<Items<Debtor>>> {
    let debts = debts::list(&caller.app, caller.who.scope()).await?;
    let debtors = debts.into_iter().map(|debt| Debtor {
        reseller_id: debt.reseller,
        name: debt.reseller_name,
        amount: caller.money(debt.amount),
        since: debt.since.timestamp(),
        due_at: debt.due_at.timestamp(),
        reminded_at: debt.reminded_at.map(|at| at.timestamp()),
    });

    Ok(Json(Items::all(debtors)))
}
