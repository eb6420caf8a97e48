//! Lists as files: Excel for people, CSV for programs too, and plain links.
//!
//! One query fixes which rows a file has and in what order. They are then read by id, a chunk at
//! a time, so a file costs the same in any order, skips or repeats no row while the list changes,
//! and holds no connection while a slow phone downloads it. Only the ids are in memory throughout.

mod cards;
mod column;
mod download;
mod selection;
mod tables;
mod text;
mod workbook;

pub use cards::{Sheet, sheet};
pub use download::dated;

use axum::response::Response;

use self::column::Table;
use self::selection::Selection;
use crate::app::App;
use crate::base::db::{ListQuery, Listed};
use crate::base::error::{Error, Result};
use crate::base::i18n::Locale;
use crate::base::ids::SubscriberId;
use crate::base::string_enum;
use crate::base::units::Month;
use crate::domain::access::{Member, Scope};
use crate::domain::ledger::{self, Asset, Period};
use crate::domain::orders;
use crate::domain::resellers::Reseller;
use crate::features::audit_log;

string_enum! {
    pub enum Format { Xlsx, Csv, Txt }
}

/// Which subscribers to export.
pub enum Rows {
    /// Every page of this search, filter and sort.
    Matching(ListQuery),
    /// At most 10,000, in this order. Those outside the scope are left out.
    These(Vec<SubscriberId>),
}

/// `name` is the file's name, in ASCII and without its extension.
pub async fn subscribers(
    app: &App,
    locale: &Locale,
    scope: Scope,
    rows: Rows,
    format: Format,
    name: &str,
) -> Result<Response> {
    let selection = Selection::of_subscribers(app, scope, rows);
    if format == Format::Txt {
        let body = text::links(app, selection.await?);
        return Ok(download::attachment(name, format, body));
    }

    file(locale, tables::subscribers(app), selection, format, name).await
}

pub async fn orders(
    app: &App,
    locale: &Locale,
    scope: Scope,
    query: ListQuery,
    format: Format,
    name: &str,
) -> Result<Response> {
    let selection = Selection::matching(app, &orders::LIST, scope, &query);
    file(locale, tables::orders(locale), selection, format, name).await
}

/// It takes no scope, because the caller has already read `reseller` within theirs.
pub async fn statement(
    app: &App,
    locale: &Locale,
    reseller: &Reseller,
    asset: Asset,
    query: ListQuery,
    format: Format,
    name: &str,
) -> Result<Response> {
    let list = ledger::statement_list(asset);
    let selection = Selection::matching(app, list, Scope::Reseller(reseller.id), &query);
    let table = tables::statement(locale, asset);

    file(locale, table, selection, format, name).await
}

/// One month of a wallet, between its opening and its closing balance.
pub async fn month(
    app: &App,
    locale: &Locale,
    reseller: &Reseller,
    month: Month,
    format: Format,
) -> Result<Response> {
    let period = Period::of(&app.db, reseller.id, month, locale.zone).await?;
    let selection = async {
        let list = ledger::statement_list(Asset::Money);
        let query = period.narrow(ListQuery::default());
        let mut selection =
            Selection::matching(app, list, Scope::Reseller(reseller.id), &query).await?;
        selection.around = Some(period.edges(app.now()));

        Ok(selection)
    };

    let table = tables::statement(locale, Asset::Money);
    let name = format!("statement-{month}");
    file(locale, table, selection, format, &name).await
}

pub async fn audit_log(
    app: &App,
    locale: &Locale,
    member: &Member,
    scope: Scope,
    query: ListQuery,
    format: Format,
) -> Result<Response> {
    let selection = Selection::matching(app, audit_log::spec(member.side()), scope, &query);
    let name = dated("audit", locale, app.now());

    file(locale, tables::audit_log(locale), selection, format, &name).await
}

async fn file<T: Listed + 'static>(
    locale: &Locale,
    table: Table<T>,
    selection: impl Future<Output = Result<Selection<T>>>,
    format: Format,
    name: &str,
) -> Result<Response> {
    match format {
        Format::Xlsx => {
            // The permit is taken before the rows are chosen, so that requests that wait for one
            // keep no ids in memory.
            let permit = workbook::permit().await?;
            let built = workbook::build(permit, locale, table, selection.await?).await?;
            download::spooled(name, format, built)
        }
        Format::Csv => {
            let body = text::csv(locale, table, selection.await?)?;
            Ok(download::attachment(name, format, body))
        }
        Format::Txt => Err(Error::NotFound),
    }
}
