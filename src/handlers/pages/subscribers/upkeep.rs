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
        form.set(
            "plan_id",
            subscriber
                .auto_renew
                .as_ref()
                .map(|renew| renew.plan.to_string())
                .unwrap_or_default(),
        );
    }

    let mut plans = catalog::plan_offers(
        db,
        resellers::terms(db, seller.reseller).await?.buyer(),
        currency,
    )
    .await?;
    plans.retain(|offer| offer.is_on(subscriber.server_id) && offer.trial.is_none());

    page.render_form(
        &form,
        &AutoRenewPage {
            page: &page,
            form: &form,
            subscriber,
            plans,
        },
    )
}

pub async fn set_auto_renew(
    As(page, seller): As<Seller>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    if let Some(plan) = form.optional("plan_id", |plan| {
        plan.parse().map_err(|_| Invalid::NotAChoice)
    }) && form
        .accept(orders::set_auto_renew(&page.app, &seller, id, plan).await)?
        .is_some()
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

/// A page of its own, because it waits for Marzban.
pub async fn nodes(As(page, member): As<Member>, Id(id): Id<SubscriberId>) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, member.scope(), id).await?;
    let zone = page.locale.zone;
    let today = page.now.with_timezone(&zone).date_naive();

    let given = |name: &'static str, back: u64| {
        (
            name,
            page.params.get(name).map_or(
                page.locale.day_to_type(today - Days::new(back)),
                str::to_owned,
            ),
        )
    };

    let mut form = Form::of([given("from", 29), given("to", 0)]);
    let mut nodes = Vec::new();
    if let (Some(first), Some(last)) = (form.field("from", parse_day), form.field("to", parse_day))
    {
        nodes = form
            .accept(subscriber.usage_by_node(&page.app, zone, first, last).await)?
            .unwrap_or_default();
    }

    let total = nodes
        .iter()
        .fold(Bytes::ZERO, |total, node| total.plus(node.used_traffic));

    page.render_form(
        &form,
        &NodesPage {
            page: &page,
            form: &form,
            subscriber,
            nodes,
            total,
        },
    )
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

    page.render_form(
        &form,
        &MovePage {
            page: &page,
            form: &form,
            subscriber,
            resellers,
        },
    )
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
