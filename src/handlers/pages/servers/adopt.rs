//! Adopting a server's users: pick an admin and a reseller, look the users over, and confirm.

use askama::Template;

use crate::base::ids::{AdoptionId, ServerId};
use crate::domain::access::Operator;
use crate::domain::resellers::{self, Reseller};
use crate::domain::servers::{self, Server};
use crate::features::adoption::{self, Adoption, Candidate, State};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, ListView, Page, PageResult};
use crate::upstream::Admin;

/// The form puts this before an admin's name. An empty name is then told apart from the choice
/// "no owner".
const NAMED: &str = "admin:";

#[derive(Template)]
#[template(path = "servers/adopt.html")]
struct StartPage<'a> {
    page: &'a Page,
    form: &'a Form,
    server: Server,
    admins: Vec<Admin>,
    resellers: Vec<Reseller>,
    earlier: Vec<Adoption>,
}

pub async fn start_page(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let app = &page.app;
    let server = servers::get(&app.db, &operator, id).await?;
    let admins = form
        .accept(servers::admins(app, &operator, id).await)?
        .unwrap_or_default();
    let resellers = resellers::all(&app.db, &operator).await?;
    let earlier = adoption::latest(app, &operator, id).await?;

    let template = StartPage {
        page: &page,
        form: &form,
        server,
        admins,
        resellers,
        earlier,
    };
    page.render_form(&form, &template)
}

pub async fn begin(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let admin = form.get("admin").strip_prefix(NAMED).map(str::to_owned);

    if let Some(reseller) = form.choice("reseller_id") {
        let begun = adoption::begin(&page.app, &operator, id, admin.as_deref(), reseller).await;
        if let Some(adoption) = form.accept(begun)? {
            return page.go(&format!("/adoptions/{adoption}"));
        }
    }

    start_page(As(page, operator), Id(id), form).await
}

#[derive(Template)]
#[template(path = "servers/adoption.html")]
struct AdoptionPage<'a> {
    page: &'a Page,
    adoption: Adoption,
    list: ListView<Candidate>,
}

pub async fn show(As(page, operator): As<Operator>, Id(id): Id<AdoptionId>) -> PageResult {
    let adoption = adoption::get(&page.app.db, &operator, id).await?;
    let listing = adoption::candidates(&page.app, &operator, id, &page.list_query()).await?;
    let list = ListView::new(&page, &adoption::CANDIDATES, listing);

    page.render(&AdoptionPage {
        page: &page,
        adoption,
        list,
    })
}

pub async fn confirm(As(page, operator): As<Operator>, Id(id): Id<AdoptionId>) -> PageResult {
    let result = adoption::confirm(&page.app, &operator, id).await;
    page.report(result, &format!("/adoptions/{id}"), "adoption-started")
        .await
}

pub async fn lock_out(As(page, operator): As<Operator>, Id(id): Id<AdoptionId>) -> PageResult {
    let result = adoption::lock_out(&page.app, &operator, id).await;
    page.report(result, &format!("/adoptions/{id}"), "locked-out")
        .await
}

impl Page {
    pub fn admin_name(&self, admin: &Option<String>) -> String {
        admin.clone().unwrap_or_else(|| self.t("no-owner"))
    }
}
