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

    let template = DomainsPage {
        page: &page,
        form: &form,
        domains,
        resellers,
    };
    page.render_form(&form, &template)
}

pub async fn add(
    As(page, operator): As<Operator>,
    headers: HeaderMap,
    mut form: Form,
) -> PageResult {
    let reseller = form.optional("reseller_id", |id| {
        id.parse().map_err(|_| Invalid::NotAChoice)
    });
    let origin = form.field("url", Origin::parse);

    if let Some(origin) = origin
        && let Some(reseller) = reseller
    {
        let domain = NewDomain {
            origin,
            reseller,
            only_links: form.is_filled("only_links"),
            asked_at: host(&headers),
        };
        if form.succeeded(domains::add(&page.app, &operator, domain).await)? {
            return page.done("/domains", "domain-added").await;
        }
    }

    show(As(page, operator), form).await
}

pub async fn hand_out(As(page, operator): As<Operator>, Id(id): Id<DomainId>) -> PageResult {
    let result = domains::hand_out(&page.app, &operator, id).await;
    page.report(result, "/domains", "domain-added").await
}

pub async fn remove(As(page, operator): As<Operator>, Id(id): Id<DomainId>) -> PageResult {
    let result = domains::remove(&page.app, &operator, id).await;
    page.report(result, "/domains", "removed").await
}
