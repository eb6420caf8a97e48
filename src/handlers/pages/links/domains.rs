//! The operator's domains for customers' links.

use askama::Template;
use axum::http::HeaderMap;

use crate::base::ids::DomainId;
use crate::base::units::Invalid;
use crate::domain::access::Operator;
use crate::domain::resellers::{self, Reseller};
use crate::features::subscription::domains::{self, Domain, NewDomain, Origin};
use crate::handlers::http::{Id, host};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "links/domains.html")]
struct DomainsPage<'a> {
    page: &'a Page,
    form: &'a Form,
    domains: Vec<Domain>,
    resellers: Vec<Reseller>,
}

pub async fn show(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    form.tick("only_links", !form.is_refused());
    let domains = domains::all(&page.app.db, &operator).await?;
    let resellers = resellers::all(&page.app.db, &operator).await?;

    page.render_form(
        &form,
        &DomainsPage {
            page: &page,
            form: &form,
            domains,
            resellers,
        },
    )
}

pub async fn add(
    As(page, operator): As<Operator>,
    headers: HeaderMap,
    mut form: Form,
) -> PageResult {
    let reseller = form.optional("reseller_id", |id| {
        id.parse().map_err(|_| Invalid::NotAChoice)
    });
    if let (Some(origin), Some(reseller)) = (form.field("url", Origin::parse), reseller) {
        let draft = NewDomain {
            origin,
            reseller,
            only_links: form.is_filled("only_links"),
            asked_at: host(&headers),
        };
        if form
            .accept(domains::add(&page.app, &operator, draft).await)?
            .is_some()
        {
            return page.done("/domains", "domain-added").await;
        }
    }

    show(As(page, operator), form).await
}

pub async fn hand_out(As(page, operator): As<Operator>, Id(id): Id<DomainId>) -> PageResult {
    page.report(
        domains::hand_out(&page.app, &operator, id).await,
        "/domains",
        "domain-added",
    )
    .await
}

pub async fn remove(As(page, operator): As<Operator>, Id(id): Id<DomainId>) -> PageResult {
    page.report(
        domains::remove(&page.app, &operator, id).await,
        "/domains",
        "removed",
    )
    .await
}
