//! A month's figures: the operator's over everyone, and a reseller's own.

use askama::Template;
use axum::routing::get;
use rust_decimal::Decimal;

use super::kit::{As, Chart, Months, Page, PageResult};
use crate::domain::access::{Member, Permission, Scope};
use crate::domain::ledger::{self, Totals};
use crate::domain::resellers::Reseller;
use crate::features::reports::{Figures, Measure, Report};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new().route("/reports", needs(Permission::Look), get(show))
}

#[derive(Template)]
#[template(path = "reports.html")]
struct ReportPage<'a> {
    page: &'a Page,
    owner: Option<Reseller>,
    months: Months,
    measure: Measure,
    chart: Chart,
    report: Report,
    /// The ledger's totals are shown only when the report covers all resellers.
    totals: Option<Totals>,
}

async fn show(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;
    let months = Months::of(&page).await?;
    let report = Report::of(&page.app, scope, months.shown, page.locale.zone).await?;
    let measure = page.params.parsed("measure").unwrap_or_default();

    let amounts = report
        .by_day
        .iter()
        .map(|(day, figures)| (*day, figures.shown(measure)));
    let chart = Chart::of_money(&page, amounts);

    let totals = if scope == Scope::All {
        Some(ledger::totals(&page.app.db).await?)
    } else {
        None
    };

    page.render(&ReportPage {
        page: &page,
        owner,
        months,
        measure,
        chart,
        report,
        totals,
    })
}

impl ReportPage<'_> {
    /// Returns these figures' share of the month's total, in percent.
    fn share(&self, figures: &Figures) -> Decimal {
        let part = figures.shown(self.measure).decimal();
        let whole = self.report.total.shown(self.measure).decimal();
        (part * Decimal::ONE_HUNDRED)
            .checked_div(whole)
            .unwrap_or_default()
            .round()
    }
}
