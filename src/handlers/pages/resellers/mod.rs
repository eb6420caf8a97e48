//! The operator's pages about resellers.

mod funding;
mod profile;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::ids::ResellerId;
use crate::domain::access::{Operator, Permission, Scope};
use crate::domain::orders;
use crate::domain::resellers::{self, Reseller};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};
use crate::upstream::Switch;

pub fn routes() -> Routes {
    Routes::new()
        .route(
            "/resellers",
            read_write(Permission::Inspect, Permission::Money),
            get(list),
        )
        .route(
            "/resellers/new",
            needs(Permission::Administer),
            get(profile::new).post(profile::create),
        )
        .route(
            "/resellers/{id}",
            read_write(Permission::Inspect, Permission::Money),
            get(funding::show).post(funding::adjust),
        )
        .route(
            "/resellers/{id}/edit",
            needs(Permission::Money),
            get(profile::edit).post(profile::update),
        )
        .route(
            "/resellers/{id}/suspend",
            needs(Permission::Money),
            post(suspend),
        )
        .route(
            "/resellers/{id}/switch-all",
            needs(Permission::Administer),
            post(switch_all),
        )
        .route(
            "/resellers/{id}/password",
            needs(Permission::Administer),
            post(profile::reset_password),
        )
        .route(
            "/resellers/{id}/lift-quota",
            needs(Permission::Money),
            post(funding::lift_quota),
        )
        .route(
            "/resellers/{id}/reverse/{transfer}",
            needs(Permission::Money),
            post(funding::reverse),
        )
}

#[derive(Template)]
#[template(path = "resellers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Reseller>,
}

async fn list(As(page, _): As<Operator>) -> PageResult {
    let list = ListView::new(
        &page,
        &resellers::LIST,
        resellers::list(&page.app, Scope::All, &page.list_query()).await?,
    );
    page.render(&ListPage { page: &page, list })
}

async fn suspend(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    page.report(
        resellers::set_suspended(&page.app, &operator, id, form.is_filled("suspended")).await,
        &format!("/resellers/{id}"),
        "saved",
    )
    .await
}

async fn switch_all(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    page.report(
        orders::switch_all(
            &page.app,
            &operator,
            id,
            Switch::on_if(form.is_filled("enabled")),
        )
        .await,
        &format!("/resellers/{id}"),
        "done",
    )
    .await
}
