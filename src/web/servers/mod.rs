//! The operator's pages about Marzban servers.

mod connection;
mod rate;

use askama::Template;
use axum::Router;
use axum::routing::{get, post};

use super::kit::{As, ListView, Page, PageResult};
use crate::access::Operator;
use crate::app::App;
use crate::catalog::rates::{self, ServerRate};
use crate::http::Id;
use crate::ids::ServerId;
use crate::servers::{self, Server, Webhook};
use crate::sync::{self, Received};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/servers", get(list))
        .route("/servers/new", get(connection::new).post(connection::create))
        .route("/servers/{id}", get(show))
        .route("/servers/{id}/edit", get(connection::edit).post(connection::update))
        .route("/servers/{id}/check", post(check))
        .route("/servers/{id}/remove", post(remove))
        .route("/servers/{id}/rate", get(rate::edit).post(rate::save))
        .route("/servers/{id}/rate/remove", post(rate::remove))
}

#[derive(Template)]
#[template(path = "servers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Server>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let list = ListView::new(&page, &servers::LIST, servers::list(&page.app, &operator, &page.list_query()).await?);
    page.render(&ListPage { page: &page, list })
}

#[derive(Template)]
#[template(path = "servers/show.html")]
struct ServerPage<'a> {
    page: &'a Page,
    server: Server,
    webhook: Webhook,
    received: Vec<Received>,
    rate: Option<ServerRate>,
}

async fn show(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let app = &page.app;
    page.render(&ServerPage {
        page: &page,
        server: servers::get(&app.db, &operator, id).await?,
        webhook: servers::webhook(app, id).await?,
        received: sync::recent(&app.db, &operator, id).await?,
        rate: rates::get(&app.db, &operator, id).await?,
    })
}

async fn check(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(servers::check_now(&page.app, &operator, id).await, &format!("/servers/{id}"), "server-answers").await
}

async fn remove(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(servers::remove(&page.app, &operator, id).await, "/servers", "removed").await
}
