//! The audit log.

use askama::Template;
use axum::routing::get;

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::db::ListQuery;
use crate::base::error::{AtField, Result};
use crate::base::units::{end_of_day, parse_day, start_of_day};
use crate::domain::access::{Member, Permission, Side};
use crate::domain::resellers::Reseller;
use crate::features::audit_log::{self, Entry};
use crate::features::export::{self, Format};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let audit = needs(Permission::Audit);

    Routes::new()
        .route("/audit", audit, get(list))
        .route(
            "/audit/export.xlsx",
            audit,
            get(|visit| download(visit, Format::Xlsx)),
        )
        .route(
            "/audit/export.csv",
            audit,
            get(|visit| download(visit, Format::Csv)),
        )
}

#[derive(Template)]
#[template(path = "audit.html")]
struct AuditPage<'a> {
    page: &'a Page,
    form: &'a Form,
    owner: Option<Reseller>,
    list: ListView<Entry>,
}

/// Reads the list's query, with the range of days that the address asks for.
fn read_query(page: &Page) -> Result<ListQuery> {
    let day = |name: &str| page.params.get(name).map(parse_day).transpose().at(name);
    let zone = page.locale.zone;
    let from = day("from")?.map(|day| start_of_day(day, zone));
    let to = day("to")?.map(|day| end_of_day(day, zone));

    Ok(ListQuery {
        during: (from, to),
        ..page.list_query()
    })
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;
    let mut form = Form::of(page.params.pairs());
    let query = form
        .accept(read_query(&page))?
        .unwrap_or_else(|| page.list_query());
    let listing = audit_log::list(&page.app, member.side(), scope, &query).await?;

    let template = AuditPage {
        page: &page,
        form: &form,
        owner,
        list: ListView {
            spec: audit_log::spec(Side::Operator),
            query,
            listing,
        },
    };
    page.render_form(&form, &template)
}

async fn download(As(page, member): As<Member>, format: Format) -> PageResult {
    let (scope, _) = page.list_scope(&member).await?;
    let query = read_query(&page)?;

    export::audit_log(&page.app, &page.locale, &member, scope, query, format).await
}
