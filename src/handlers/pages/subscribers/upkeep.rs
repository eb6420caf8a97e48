//! A subscriber's smaller pages: automatic renewal, usage by node, and moving it to another
//! reseller.

use askama::Template;
use chrono::Days;

use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Invalid, parse_day};
use crate::domain::access::{Member, Operator, Scope, Seller};
use crate::domain::catalog::{self, Offer};
use crate::domain::orders;
use crate::domain::resellers::{self, Reseller};
use crate::domain::subscribers::{self, Subscriber};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::handlers::pages::sell;
use crate::upstream::NodeUsage;

#[derive(Template)]
#[template(path = "subscribers/auto-renew.html")]
struct AutoRenewPage<'a> {
    page: &'a Page,
    form: &'a Form,
    subscriber: Subscriber,
    plans: Vec<Offer>,
}

pub async fn auto_renew(
    As(page, seller): As<Seller>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    let db = &page.app.db;
    let currency = &page.locale.currency;
    let subscriber = subscribers::get(db, seller.scope(), id).await?;

    if !form.is_refused() {
        let plan = subscriber
            .auto_renew
            .as_ref()
            .map(|renew| renew.plan.to_string());
        form.set("plan_id", plan.unwrap_or_default());
    }

    let buyer = resellers::terms(db, seller.reseller).await?.buyer();
    let mut plans = catalog::plan_offers(db, buyer, currency).await?;
    plans.retain(|offer| offer.is_on(subscriber.server_id) && offer.trial.is_none());

    let template = AutoRenewPage {
        page: &page,
        form: &form,
        subscriber,
        plans,
    };
    page.render_form(&form, &template)
}

pub async fn set_auto_renew(
    As(page, seller): As<Seller>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    let plan = form.optional("plan_id", |plan| {
        plan.parse().map_err(|_| Invalid::NotAChoice)
    });

    if let Some(plan) = plan
        && form.succeeded(orders::set_auto_renew(&page.app, &seller, id, plan).await)?
    {
        return page.done(&format!("/subscribers/{id}"), "saved").await;
    }

    auto_renew(As(page, seller), Id(id), form).await
}

#[derive(Template)]
#[template(path = "subscribers/nodes.html")]
struct NodesPage<'a> {
    page: &'a Page,
    form: &'a Form,
    subscriber: Subscriber,
    nodes: Vec<NodeUsage>,
    total: Bytes,
}

/// Usage by node has a page of its own, because it has to wait for Marzban.
pub async fn nodes(As(page, member): As<Member>, Id(id): Id<SubscriberId>) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, member.scope(), id).await?;
    let zone = page.locale.zone;
    let today = page.now.with_timezone(&zone).date_naive();
    let days_ago = |days: u64| page.locale.day_to_type(today - Days::new(days));

    let mut form = Form::default();
    form.add("from", page.params.get("from").unwrap_or(&days_ago(29)));
    form.add("to", page.params.get("to").unwrap_or(&days_ago(0)));
    let first = form.field("from", parse_day);
    let last = form.field("to", parse_day);

    let mut nodes = Vec::new();
    if let Some(first) = first
        && let Some(last) = last
    {
        nodes = form
            .accept(subscriber.usage_by_node(&page.app, zone, first, last).await)?
            .unwrap_or_default();
    }

    let total = nodes
        .iter()
        .fold(Bytes::ZERO, |total, node| total.plus(node.used_traffic));

    let template = NodesPage {
        page: &page,
        form: &form,
        subscriber,
        nodes,
        total,
    };
    page.render_form(&form, &template)
}

#[derive(Template)]
#[template(path = "subscribers/move.html")]
struct MovePage<'a> {
    page: &'a Page,
    form: &'a Form,
    subscriber: Subscriber,
    resellers: Vec<Reseller>,
}

pub async fn move_page(
    As(page, operator): As<Operator>,
    Id(id): Id<SubscriberId>,
    form: Form,
) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, Scope::All, id).await?;
    let mut resellers = resellers::all(&page.app.db, &operator).await?;
    resellers.retain(|reseller| reseller.id != subscriber.reseller_id);

    let template = MovePage {
        page: &page,
        form: &form,
        subscriber,
        resellers,
    };
    page.render_form(&form, &template)
}

pub async fn move_to(
    As(page, operator): As<Operator>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    if let Some(reseller) = form.choice("reseller_id")
        && let Some(order) =
            form.accept(orders::move_to(&page.app, &operator, id, reseller).await)?
    {
        return sell::follow(&page, &order).await;
    }

    move_page(As(page, operator), Id(id), form).await
}
