//! A wallet's or a quota's entries with the running balance, for its reseller or an operator.

use askama::Template;
use axum::Router;
use axum::routing::get;

use super::kit::{As, ListView, Page, PageResult};
use crate::access::{Operator, Scope, Seller};
use crate::app::App;
use crate::http::Id;
use crate::i18n::{Language, Locale, Message};
use crate::ids::ResellerId;
use crate::ledger::{self, Asset, Gift, Line};
use crate::resellers::{self, Reseller};

pub fn routes() -> Router<App> {
    Router::new().route("/statement", get(own)).route("/resellers/{id}/statement", get(of_reseller))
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
    let (reseller, asset) = (resellers::get(&page.app.db, scope, id).await?, page.asset_shown());
    let lines = ledger::statement(&page.app.db, reseller.id, asset, &page.list_query(), page.now).await?;
    page.render(&StatementPage {
        page,
        gifts: ledger::gifts(&page.app.db, reseller.id).await?,
        reseller,
        asset,
        list: ListView::new(page, ledger::statement_list(asset), lines),
    })
}

impl Page {
    /// Komaki's own wording adds nothing, and may be in another language than the reader's.
    pub fn is_usual_reason(&self, reason: &str) -> bool {
        let says =
            |language: Language, key: &'static str| Locale { language, ..Locale::default() }.plain(Message::new(key));
        Language::ALL.iter().any(|&language| {
            ["reason-top-up", "reason-first-quota"].into_iter().any(|key| says(language, key) == reason)
        })
    }

    /// Which of a reseller's two accounts the page is about.
    pub fn asset_shown(&self) -> Asset {
        self.params.parsed("asset").unwrap_or(Asset::Money)
    }
}
