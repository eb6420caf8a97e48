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
    let inspect_to_read = read_write(Permission::Inspect, Permission::Administer);
    let admin = needs(Permission::Administer);

    Routes::new()
        .route("/nodes", inspect_to_read, get(map::show))
        .route("/nodes/new", admin, get(editor::new).post(editor::add))
        .route("/nodes/certificate", admin, get(editor::certificate))
        .route("/nodes/{id}", inspect_to_read, get(show).post(act))
        .route("/nodes/{id}/steer", admin, post(steer))
        .route(
            "/nodes/{id}/edit",
            admin,
            get(editor::edit).post(editor::update),
        )
        .route(
            "/nodes/{id}/placement",
            admin,
            get(editor::placement).post(editor::place),
        )
        .route("/nodes/{id}/log", admin, get(log::show))
        .route("/nodes/{id}/log/stream", admin, get(log::stream))
        .route("/incidents", inspect_to_read, get(incidents::list))
        .route(
            "/incidents/{id}",
            inspect_to_read,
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

    let plans = plans::all(&app.db, &operator).await?;
    let mut advice = advice::of(&site, &plans);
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
    let back = return_path(&form, id);
    let Some(action) = form.choice::<Action>("do") else {
        return page.go(&back);
    };

    match manage::act(&page.app, &operator, id, action).await {
        Ok(()) => {
            let next = if action == Action::Delete {
                "/nodes"
            } else {
                &back
            };
            page.done(next, Message::word("node-did", action)).await
        }
        Err(error) => page.refused(&back, error).await,
    }
}

async fn steer(As(page, operator): As<Operator>, Id(id): Id<NodeId>, form: Form) -> PageResult {
    let result = advice::steer(&page.app, &operator, id).await;
    page.report(result, &return_path(&form, id), "steered")
        .await
}

/// An action leads back to the page that it was taken on: the map, or the node's own page.
fn return_path(form: &Form, node: NodeId) -> String {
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
    /// Formats a whole number as a percentage, such as "72%".
    pub fn percent(&self, whole: impl ToArg) -> String {
        self.show(Message::new("percent").with("number", whole))
    }
}
