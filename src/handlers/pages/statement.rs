//! A wallet's or a quota's entries with the running balance, for its reseller or an operator.

use askama::Template;
use axum::routing::get;

use super::kit::{As, ListView, Months, Page, PageResult};
use crate::base::db::{ListQuery, Listing};
use crate::base::error::{Error, Result};
use crate::base::i18n::{Language, Locale, Message};
use crate::base::ids::ResellerId;
use crate::domain::access::{Member, Operator, Permission, Scope, Seller};
use crate::domain::ledger::{self, Asset, Gift, Line, Period};
use crate::domain::resellers::{self, Reseller};
use crate::features::export::{self, Format};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    Routes::new()
        .route("/statement", needs(Permission::LookAsReseller), get(own))
        .route(
            "/resellers/{id}/statement",
            read_write(Permission::Inspect, Permission::Money),
            get(of_reseller),
        )
        .route("/statement/month", look, get(month))
        .route(
            "/statement/month/export.xlsx",
            look,
            get(|visit| export_month(visit, Format::Xlsx)),
        )
        .route(
            "/statement/month/export.csv",
            look,
            get(|visit| export_month(visit, Format::Csv)),
        )
}

#[derive(Template)]
#[template(path = "statement.html")]
struct StatementPage<'a> {
    page: &'a Page,
    reseller: Reseller,
    asset: Asset,
    gifts: Gift,
    list: ListView<Line>,
}

async fn own(As(page, seller): As<Seller>) -> PageResult {
    show(&page, seller.scope(), seller.reseller).await
}

async fn of_reseller(As(page, _): As<Operator>, Id(id): Id<ResellerId>) -> PageResult {
    show(&page, Scope::All, id).await
}

async fn show(page: &Page, scope: Scope, id: ResellerId) -> PageResult {
    let reseller = resellers::get(&page.app.db, scope, id).await?;
    let asset = page.asset_shown();

    let query = page.list_query();
    let lines = ledger::statement(&page.app.db, reseller.id, asset, &query, page.now).await?;

    page.render(&StatementPage {
        page,
        gifts: ledger::gifts(&page.app.db, reseller.id).await?,
        reseller,
        asset,
        list: ListView::new(page, ledger::statement_list(asset), lines),
    })
}

#[derive(Template)]
#[template(path = "month.html")]
struct MonthPage<'a> {
    page: &'a Page,
    reseller: Reseller,
    months: Months,
    period: Period,
    lines: Listing<Line>,
}

/// Loads the reseller that the address names, or else the member's own.
async fn reseller_shown(page: &Page, member: &Member) -> Result<Reseller> {
    let id = page
        .params
        .parsed("reseller")
        .or(member.reseller_id)
        .ok_or(Error::NotFound)?;
    resellers::get(&page.app.db, member.scope(), id).await
}

async fn month(As(page, member): As<Member>) -> PageResult {
    let db = &page.app.db;
    let reseller = reseller_shown(&page, &member).await?;
    let months = Months::of(&page).await?;
    let period = Period::of(db, reseller.id, months.shown, page.locale.zone).await?;
    let query = period.narrow(ListQuery {
        limit: Some(ListQuery::MOST_ROWS),
        ..page.list_query()
    });
    let lines = ledger::statement(db, reseller.id, Asset::Money, &query, page.now).await?;

    page.render(&MonthPage {
        page: &page,
        reseller,
        months,
        period,
        lines,
    })
}

async fn export_month(As(page, member): As<Member>, format: Format) -> PageResult {
    let reseller = reseller_shown(&page, &member).await?;
    let months = Months::of(&page).await?;
    export::month(&page.app, &page.locale, &reseller, months.shown, format).await
}

impl Page {
    /// Whether this is a reason that Komaki filled in by itself. Such a reason tells the reader
    /// nothing, and may be in another language than theirs.
    pub fn is_usual_reason(&self, reason: &str) -> bool {
        let text_in = |language: Language, key: &'static str| {
            let locale = Locale {
                language,
                ..Locale::default()
            };
            locale.plain(Message::new(key))
        };

        Language::ALL.iter().any(|&language| {
            ["reason-top-up", "reason-first-quota"]
                .into_iter()
                .any(|key| text_in(language, key) == reason)
        })
    }

    /// Which of a reseller's two accounts the page is about.
    pub fn asset_shown(&self) -> Asset {
        self.params.parsed("asset").unwrap_or(Asset::Money)
    }
}
