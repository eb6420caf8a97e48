//! The pages about nodes: the operator's map and what leads from it, and the status that resellers
//! see.

mod editor;
mod incidents;
mod log;
mod map;
mod plot;

use askama::Template;
use axum::routing::{get, post};
use plot::Plot;

use super::kit::{As, Form, Page, PageResult};
use crate::base::db::ListQuery;
use crate::base::i18n::{Message, ToArg};
use crate::base::ids::NodeId;
use crate::domain::access::{Member, Operator, Permission};
use crate::domain::catalog::plans;
use crate::features::nodes::advice::{self, Advice, Step};
use crate::features::nodes::history::{self, Span};
use crate::features::nodes::incidents::Incident;
use crate::features::nodes::locations::{self, Location};
use crate::features::nodes::manage::{self, Action};
use crate::features::nodes::{self, Node, Site};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};
use crate::upstream::NodeStatus;

pub fn routes() -> Routes {
    Routes::new()
        .route(
            "/nodes",
            read_write(Permission::Inspect, Permission::Administer),
            get(map::show),
        )
        .route(
            "/nodes/new",
            needs(Permission::Administer),
            get(editor::new).post(editor::add),
        )
        .route(
            "/nodes/certificate",
            needs(Permission::Administer),
            get(editor::certificate),
        )
        .route(
            "/nodes/{id}",
            read_write(Permission::Inspect, Permission::Administer),
            get(show).post(act),
        )
        .route(
            "/nodes/{id}/steer",
            needs(Permission::Administer),
            post(steer),
        )
        .route(
            "/nodes/{id}/edit",
            needs(Permission::Administer),
            get(editor::edit).post(editor::update),
        )
        .route(
            "/nodes/{id}/placement",
            needs(Permission::Administer),
            get(editor::placement).post(editor::place),
        )
        .route(
            "/nodes/{id}/log",
            needs(Permission::Administer),
            get(log::show),
        )
        .route(
            "/nodes/{id}/log/stream",
            needs(Permission::Administer),
            get(log::stream),
        )
        .route(
            "/incidents",
            read_write(Permission::Inspect, Permission::Administer),
            get(incidents::list),
        )
        .route(
            "/incidents/{id}",
            read_write(Permission::Inspect, Permission::Administer),
            get(incidents::show).post(incidents::compensate),
        )
        .route("/status", needs(Permission::Look), get(status))
}

#[derive(Template)]
#[template(path = "nodes/show.html")]
struct NodePage<'a> {
    page: &'a Page,
    node: Node,
    site: Site,
    advice: Vec<Advice>,
    span: Span,
    traffic: Plot,
    machine: Plot,
    incidents: Vec<Incident>,
}

async fn show(As(page, operator): As<Operator>, Id(id): Id<NodeId>) -> PageResult {
    let app = &page.app;
    let span = page.params.parsed("span").unwrap_or_default();
    let node = nodes::get(&app.db, &operator, id).await?;
    let site = nodes::site(&app.db, &operator, node.server_id).await?;
    let mut advice = advice::of(&site, &plans::all(&app.db, &operator).await?);
    advice.retain(|advice| advice.node == id);
    let points = history::points(&app.db, &operator, id, span, page.now).await?;
    let latest = ListQuery::first(5, None, "newest");

    page.render(&NodePage {
        page: &page,
        traffic: Plot::of_traffic(&page, span, &points, node.health.capacity),
        machine: Plot::of_machine(&page, span, &points),
        incidents: nodes::incidents::list(app, &operator, Some(id), &latest)
            .await?
            .items,
        node,
        site,
        advice,
        span,
    })
}

async fn act(As(page, operator): As<Operator>, Id(id): Id<NodeId>, mut form: Form) -> PageResult {
    let back = back(&form, id);
    let Some(action) = form.choice::<Action>("do") else {
        return page.go(&back);
    };

    match manage::act(&page.app, &operator, id, action).await {
        Ok(()) => {
            page.done(
                if action == Action::Delete {
                    "/nodes"
                } else {
                    &back
                },
                Message::word("node-did", action),
            )
            .await
        }
        Err(error) => page.refused(&back, error).await,
    }
}

async fn steer(As(page, operator): As<Operator>, Id(id): Id<NodeId>, form: Form) -> PageResult {
    page.report(
        advice::steer(&page.app, &operator, id).await,
        &back(&form, id),
        "steered",
    )
    .await
}

fn back(form: &Form, node: NodeId) -> String {
    if form.get("from") == "/nodes" {
        "/nodes".to_owned()
    } else {
        format!("/nodes/{node}")
    }
}

#[derive(Template)]
#[template(path = "nodes/status.html")]
struct StatusPage<'a> {
    page: &'a Page,
    locations: Vec<Location>,
}

async fn status(As(page, _): As<Member>) -> PageResult {
    page.render(&StatusPage {
        page: &page,
        locations: locations::all(&page.app.db).await?,
    })
}

impl Page {
    /// "72%".
    pub fn percent(&self, whole: impl ToArg) -> String {
        self.show(Message::new("percent").with("number", whole))
    }
}
