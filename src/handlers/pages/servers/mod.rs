//! The operator's pages about Marzban servers.

mod adopt;
mod connection;
mod links;
mod rate;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::ids::ServerId;
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::rates::{self, ServerRate};
use crate::domain::servers::{self, DriftPolicy, Links, ProfileSource, Server, Webhook};
use crate::features::subscription::overview::{self, AppGroup};
use crate::features::sync::{self, Received, Sweep};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let admin = needs(Permission::Administer);
    let money = needs(Permission::Money);

    Routes::new()
        .route("/servers", admin, get(list))
        .route(
            "/servers/new",
            admin,
            get(connection::new).post(connection::create),
        )
        .route("/servers/{id}", admin, get(show).post(set_sync))
        .route("/servers/{id}/links", admin, post(links::save))
        .route("/servers/{id}/links/check", admin, post(links::check))
        .route("/servers/{id}/vanished", admin, post(confirm_vanished))
        .route(
            "/servers/{id}/adopt",
            admin,
            get(adopt::start_page).post(adopt::begin),
        )
        .route("/adoptions/{id}", admin, get(adopt::show))
        .route("/adoptions/{id}/confirm", admin, post(adopt::confirm))
        .route("/adoptions/{id}/lock-out", admin, post(adopt::lock_out))
        .route(
            "/servers/{id}/edit",
            admin,
            get(connection::edit).post(connection::update),
        )
        .route("/servers/{id}/check", admin, post(check))
        .route("/servers/{id}/remove", admin, post(remove))
        .route(
            "/servers/{id}/rate",
            money,
            get(rate::edit).post(rate::save),
        )
        .route("/servers/{id}/rate/remove", money, post(rate::remove))
}

#[derive(Template)]
#[template(path = "servers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Server>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = servers::list(&page.app, &operator, &page.list_query()).await?;
    let list = ListView::new(&page, &servers::LIST, listing);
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
    profiles: Vec<AppGroup>,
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
    form.set(
        "profile_source",
        servers::profile_source(&app.db, id).await?,
    );
    form.tick("mlkem", server.mlkem);

    let template = ServerPage {
        page: &page,
        form: &form,
        server,
        sweep: sync::sweep_of(&app.db, &operator, id).await?,
        webhook: servers::webhook(app, id).await?,
        received: sync::recent(&app.db, &operator, id).await?,
        rate: rates::get(&app.db, &operator, id).await?,
        profiles: overview::by_app(app, &operator, id).await?,
    };

    page.render_form(&form, &template)
}

async fn set_sync(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let policy = form.choice("drift_policy");
    let percent = form.field("poll_percent", servers::parse_poll_percent);

    if let Some(policy) = policy
        && let Some(percent) = percent
    {
        servers::set_sync(&page.app, &operator, id, policy, percent).await?;
        return page.done(&format!("/servers/{id}"), "saved").await;
    }

    show(As(page, operator), Id(id), form).await
}

async fn confirm_vanished(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let result = sync::confirm_vanished(&page.app, &operator, id).await;
    page.report(result, &format!("/servers/{id}"), "vanished-confirmed")
        .await
}

async fn check(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let result = servers::check_now(&page.app, &operator, id).await;
    page.report(result, &format!("/servers/{id}"), "server-answers")
        .await
}

async fn remove(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let result = servers::remove(&page.app, &operator, id).await;
    page.report(result, "/servers", "removed").await
}
