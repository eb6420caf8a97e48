//! The operator's pages about Marzban servers.

mod adopt;
mod connection;
mod rate;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::ids::ServerId;
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::rates::{self, ServerRate};
use crate::domain::servers::{self, DriftPolicy, Links, Server, Webhook};
use crate::features::sync::{self, Received, Sweep};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new()
        .route("/servers", needs(Permission::Administer), get(list))
        .route(
            "/servers/new",
            needs(Permission::Administer),
            get(connection::new).post(connection::create),
        )
        .route(
            "/servers/{id}",
            needs(Permission::Administer),
            get(show).post(set_sync),
        )
        .route(
            "/servers/{id}/links",
            needs(Permission::Administer),
            post(set_links),
        )
        .route(
            "/servers/{id}/vanished",
            needs(Permission::Administer),
            post(confirm_vanished),
        )
        .route(
            "/servers/{id}/adopt",
            needs(Permission::Administer),
            get(adopt::start_page).post(adopt::begin),
        )
        .route(
            "/adoptions/{id}",
            needs(Permission::Administer),
            get(adopt::show),
        )
        .route(
            "/adoptions/{id}/confirm",
            needs(Permission::Administer),
            post(adopt::confirm),
        )
        .route(
            "/adoptions/{id}/lock-out",
            needs(Permission::Administer),
            post(adopt::lock_out),
        )
        .route(
            "/servers/{id}/edit",
            needs(Permission::Administer),
            get(connection::edit).post(connection::update),
        )
        .route(
            "/servers/{id}/check",
            needs(Permission::Administer),
            post(check),
        )
        .route(
            "/servers/{id}/remove",
            needs(Permission::Administer),
            post(remove),
        )
        .route(
            "/servers/{id}/rate",
            needs(Permission::Money),
            get(rate::edit).post(rate::save),
        )
        .route(
            "/servers/{id}/rate/remove",
            needs(Permission::Money),
            post(rate::remove),
        )
}

#[derive(Template)]
#[template(path = "servers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Server>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let list = ListView::new(
        &page,
        &servers::LIST,
        servers::list(&page.app, &operator, &page.list_query()).await?,
    );
    page.render(&ListPage { page: &page, list })
}

#[derive(Template)]
#[template(path = "servers/show.html")]
struct ServerPage<'a> {
    page: &'a Page,
    form: &'a Form,
    server: Server,
    sweep: Sweep,
    webhook: Webhook,
    received: Vec<Received>,
    rate: Option<ServerRate>,
}

async fn show(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let app = &page.app;
    let server = servers::get(&page.app.db, &operator, id).await?;
    if !form.is_refused() {
        form = Form::of([
            ("drift_policy", server.drift_policy.to_string()),
            ("poll_percent", server.poll_percent.to_string()),
        ]);
    }

    form.set("links", server.links);
    form.tick("mlkem", server.mlkem);

    let shown = ServerPage {
        page: &page,
        form: &form,
        server,
        sweep: sync::sweep_of(&app.db, &operator, id).await?,
        webhook: servers::webhook(app, id).await?,
        received: sync::recent(&app.db, &operator, id).await?,
        rate: rates::get(&app.db, &operator, id).await?,
    };

    page.render_form(&form, &shown)
}

async fn set_sync(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    if let (Some(policy), Some(percent)) = (
        form.choice("drift_policy"),
        form.field("poll_percent", servers::parse_poll_percent),
    ) {
        servers::set_sync(&page.app, &operator, id, policy, percent).await?;
        return page.done(&format!("/servers/{id}"), "saved").await;
    }

    show(As(page, operator), Id(id), form).await
}

async fn set_links(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let Some(links) = form.choice("links") else {
        return show(As(page, operator), Id(id), form).await;
    };

    let set = servers::set_links(&page.app, &operator, id, links, form.is_filled("mlkem")).await;
    page.report(set, &format!("/servers/{id}"), "saved").await
}

async fn confirm_vanished(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(
        sync::confirm_vanished(&page.app, &operator, id).await,
        &format!("/servers/{id}"),
        "vanished-confirmed",
    )
    .await
}

async fn check(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(
        servers::check_now(&page.app, &operator, id).await,
        &format!("/servers/{id}"),
        "server-answers",
    )
    .await
}

async fn remove(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(
        servers::remove(&page.app, &operator, id).await,
        "/servers",
        "removed",
    )
    .await
}
