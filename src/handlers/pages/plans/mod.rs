//! The operator's price list: plans, and each server's rate for custom sizes.

mod editor;
mod import;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{PlanId, ServerId};
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::plans::{self, Plan};
use crate::domain::catalog::{Rate, rates};
use crate::domain::servers::{self, Server};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    let inspect_to_read = read_write(Permission::Inspect, Permission::Money);
    let money = needs(Permission::Money);

    Routes::new()
        .route("/plans", inspect_to_read, get(list))
        .route("/plans/new", money, get(editor::new).post(editor::create))
        .route(
            "/plans/import",
            money,
            get(import::show).post(import::import),
        )
        .route(
            "/plans/{id}",
            inspect_to_read,
            get(editor::edit).post(editor::update),
        )
        .route("/plans/{id}/archive", money, post(archive))
}

#[derive(Template)]
#[template(path = "plans/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Plan>,
    rates: Vec<(Server, Option<Rate>)>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = plans::list(&page.app, &operator, &page.list_query()).await?;
    let list = ListView::new(&page, &plans::LIST, listing);

    let all_rates = rates::all(&page.app.db, &operator).await?;
    let mut rates = Vec::new();
    for server in servers::all(&page.app.db, &operator).await? {
        let found = all_rates.iter().find(|rate| rate.server_id == server.id);
        rates.push((server, found.map(|found| found.rate)));
    }

    page.render(&ListPage {
        page: &page,
        list,
        rates,
    })
}

async fn archive(As(page, operator): As<Operator>, Id(id): Id<PlanId>, form: Form) -> PageResult {
    let changed = plans::set_archived(&page.app, &operator, id, form.is_filled("archived")).await;
    page.report(changed, "/plans", "saved").await
}

/// The server that a new plan is for: the one in the address, or else the first.
struct ServerChoice {
    all: Vec<Server>,
    chosen: usize,
}

impl ServerChoice {
    async fn of(page: &Page, operator: &Operator) -> Result<Self> {
        Self::with(page, operator, page.params.parsed("server")).await
    }

    async fn with(page: &Page, operator: &Operator, wanted: Option<ServerId>) -> Result<Self> {
        let all = servers::all(&page.app.db, operator).await?;
        if all.is_empty() {
            return Err(RefusalKind::Conflict.because("plan-needs-server"));
        }

        let chosen = match wanted {
            Some(id) => all
                .iter()
                .position(|server| server.id == id)
                .ok_or(Error::NotFound)?,
            None => 0,
        };
        Ok(Self { all, chosen })
    }

    fn others(&self) -> impl Iterator<Item = &Server> {
        self.all
            .iter()
            .filter(|server| server.id != self.server().id)
    }

    fn server(&self) -> &Server {
        &self.all[self.chosen]
    }
}
