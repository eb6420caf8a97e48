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
    Routes::new()
        .route("/audit", needs(Permission::Audit), get(list))
        .route(
            "/audit/export.xlsx",
            needs(Permission::Audit),
            get(|who| download(who, Format::Xlsx)),
        )
        .route(
            "/audit/export.csv",
            needs(Permission::Audit),
            get(|who| download(who, Format::Csv)),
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

fn query(page: &Page) -> Result<ListQuery> {
    let day = |name: &str| page.params.get(name).map(parse_day).transpose().at(name);
    let zone = page.locale.zone;
    let during = (
        day("from")?.map(|day| start_of_day(day, zone)),
        day("to")?.map(|day| end_of_day(day, zone)),
    );
    Ok(ListQuery {
        during,
        ..page.list_query()
    })
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;
    let mut form = Form::of(page.params.pairs());
    let query = form
        .accept(query(&page))?
        .unwrap_or_else(|| page.list_query());
    let listing = audit_log::list(&page.app, member.side(), scope, &query).await?;

    page.render_form(
        &form,
        &AuditPage {
            page: &page,
            form: &form,
            owner,
            list: ListView {
                spec: audit_log::spec(Side::Operator),
                query,
                listing,
            },
        },
    )
}

async fn download(As(page, member): As<Member>, format: Format) -> PageResult {
    export::audit_log(
        &page.app,
        &page.locale,
        &member,
        page.list_scope(&member).await?.0,
        query(&page)?,
        format,
    )
    .await
}
