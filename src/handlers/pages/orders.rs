//! The list of orders, one order, and what an operator can do about one that is stuck.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, ListView, Page, PageResult};
use super::sell;
use crate::base::error::Result;
use crate::base::ids::OrderId;
use crate::domain::access::{Member, Operator, Permission};
use crate::domain::events::{self, About, Moment};
use crate::domain::orders::{self, Order, State};
use crate::domain::resellers::Reseller;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);
    let admin = needs(Permission::Administer);

    Routes::new()
        .route("/orders", look, get(list))
        .route("/orders/{id}", look, get(show))
        .route("/orders/{id}/retry", admin, post(retry))
        .route("/orders/{id}/cancel", admin, post(cancel))
        .route("/orders/{id}/release", admin, post(release))
}

#[derive(Template)]
#[template(path = "orders/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Order>,
    owner: Option<Reseller>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;

    let listing = orders::list(&page.app, scope, &page.list_query()).await?;
    let list = ListView::new(&page, &orders::LIST, listing);
    page.render(&ListPage {
        page: &page,
        list,
        owner,
    })
}

#[derive(Template)]
#[template(path = "orders/show.html")]
struct OrderPage<'a> {
    page: &'a Page,
    order: Order,
    timeline: Vec<Moment>,
    /// The buyer is waiting, so the page reloads until the order ends.
    following: bool,
}

async fn show(As(page, member): As<Member>, Id(id): Id<OrderId>) -> PageResult {
    let order = orders::get(&page.app.db, member.scope(), id).await?;
    let follow = page.params.get("follow").is_some();
    if follow && order.state == State::Done {
        return sell::follow(&page, &order).await;
    }

    let about = About {
        order: Some(id),
        ..About::PANEL
    };
    let timeline = events::timeline(&page.app.db, about).await?;

    page.render(&OrderPage {
        page: &page,
        following: follow && order.is_pending(),
        order,
        timeline,
    })
}

async fn retry(As(page, operator): As<Operator>, Id(id): Id<OrderId>) -> PageResult {
    back_to_order(&page, id, orders::retry(&page.app, &operator, id).await).await
}

async fn cancel(As(page, operator): As<Operator>, Id(id): Id<OrderId>) -> PageResult {
    back_to_order(&page, id, orders::cancel(&page.app, &operator, id).await).await
}

async fn release(As(page, operator): As<Operator>, Id(id): Id<OrderId>) -> PageResult {
    back_to_order(&page, id, orders::release(&page.app, &operator, id).await).await
}

/// Success needs no message, because the order's own page says where it stands now.
async fn back_to_order(page: &Page, id: OrderId, result: Result<Order>) -> PageResult {
    let path = format!("/orders/{id}");
    match result {
        Ok(_) => page.go(&path),
        Err(error) => page.refused(&path, error).await,
    }
}
