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
    let inspect_to_read = read_write(Permission::Inspect, Permission::Money);
    let admin = needs(Permission::Administer);
    let money = needs(Permission::Money);

    Routes::new()
        .route("/resellers", inspect_to_read, get(list))
        .route(
            "/resellers/new",
            admin,
            get(profile::new).post(profile::create),
        )
        .route(
            "/resellers/{id}",
            inspect_to_read,
            get(funding::show).post(funding::adjust),
        )
        .route(
            "/resellers/{id}/edit",
            money,
            get(profile::edit).post(profile::update),
        )
        .route("/resellers/{id}/suspend", money, post(suspend))
        .route("/resellers/{id}/switch-all", admin, post(switch_all))
        .route(
            "/resellers/{id}/password",
            admin,
            post(profile::reset_password),
        )
        .route(
            "/resellers/{id}/lift-quota",
            money,
            post(funding::lift_quota),
        )
        .route(
            "/resellers/{id}/reverse/{transfer}",
            money,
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
    let listing = resellers::list(&page.app, Scope::All, &page.list_query()).await?;
    let list = ListView::new(&page, &resellers::LIST, listing);
    page.render(&ListPage { page: &page, list })
}

async fn suspend(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    let is_suspended = form.is_filled("suspended");
    let result = resellers::set_suspended(&page.app, &operator, id, is_suspended).await;
    page.report(result, &format!("/resellers/{id}"), "saved")
        .await
}

async fn switch_all(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    let switch = Switch::on_if(form.is_filled("enabled"));
    let result = orders::switch_all(&page.app, &operator, id, switch).await;
    page.report(result, &format!("/resellers/{id}"), "done")
        .await
}
