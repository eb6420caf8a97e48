//! Logins for a reseller's own bots.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, Page, PageResult};
use crate::base::ids::{MemberId, ServerId};
use crate::base::units::{Money, Name};
use crate::domain::access::{Member, Permission, Seller};
use crate::domain::resellers::Reseller;
use crate::features::bots::logins::{self, Limits, Login};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

const USUAL_RATE: i32 = 600;

pub fn routes() -> Routes {
    Routes::new()
        .route("/api-logins", needs(Permission::Manage), get(list))
        .route(
            "/api-logins/new",
            needs(Permission::ManageAsReseller),
            get(new).post(make),
        )
        .route(
            "/api-logins/{id}",
            needs(Permission::Manage),
            get(show).post(save),
        )
        .route(
            "/api-logins/{id}/revoke",
            needs(Permission::Manage),
            post(revoke),
        )
}

#[derive(Template)]
#[template(path = "api-logins/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    owner: Option<Reseller>,
    logins: Vec<Login>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;
    page.render(&ListPage {
        page: &page,
        owner,
        logins: logins::list(&page.app.db, scope).await?,
    })
}

#[derive(Template)]
#[template(path = "api-logins/new.html")]
struct NewPage<'a> {
    page: &'a Page,
    form: &'a Form,
    servers: Vec<(ServerId, String)>,
    /// With its password.
    made: Option<(Login, String)>,
}

async fn new(As(page, seller): As<Seller>) -> PageResult {
    render_new(
        &page,
        &seller,
        &Form::of([("requests_per_minute", USUAL_RATE)]),
        None,
    )
    .await
}

async fn make(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let made = match (form.choice("server_id"), read_limits(&mut form, &page)) {
        (Some(server), Some(limits)) => {
            form.accept(logins::make(&page.app, &seller, server, &limits).await)?
        }
        _ => None,
    };
    render_new(&page, &seller, &form, made).await
}

async fn render_new(
    page: &Page,
    seller: &Seller,
    form: &Form,
    made: Option<(Login, String)>,
) -> PageResult {
    page.render_form(
        form,
        &NewPage {
            page,
            form,
            servers: logins::servers(&page.app.db, seller.reseller).await?,
            made,
        },
    )
}

fn read_limits(form: &mut Form, page: &Page) -> Option<Limits> {
    let name = form.optional("name", Name::parse);
    let per_minute = form.optional("requests_per_minute", Limits::parse_rate);
    let daily_cap = super::team::read_cap(form, page);
    Some(Limits {
        name: name?,
        daily_cap: daily_cap?,
        per_minute: per_minute?,
    })
}

#[derive(Template)]
#[template(path = "api-logins/show.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: &'a Form,
    login: Login,
    spent: Money,
}

async fn show(As(page, member): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    let login = logins::get(&page.app.db, member.scope(), id).await?;
    if !form.is_refused() {
        let cap = login
            .daily_cap
            .map(|cap| cap.plain(&page.locale.currency))
            .unwrap_or_default();

        let rate = login
            .per_minute
            .map(|rate| rate.to_string())
            .unwrap_or_default();

        form = Form::of([
            ("name", &login.name),
            ("daily_cap", &cap),
            ("requests_per_minute", &rate),
        ]);
    }

    page.render_form(
        &form,
        &LoginPage {
            page: &page,
            form: &form,
            spent: login.spent_today(&page.app).await?,
            login,
        },
    )
}

async fn save(As(page, member): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    let Some(limits) = read_limits(&mut form, &page) else {
        return show(As(page, member), Id(id), form).await;
    };

    page.report(
        logins::set_limits(&page.app, &member, id, &limits).await,
        "/api-logins",
        "saved",
    )
    .await
}

async fn revoke(As(page, member): As<Member>, Id(id): Id<MemberId>) -> PageResult {
    page.report(
        logins::revoke(&page.app, &member, id).await,
        "/api-logins",
        "api-login-revoked",
    )
    .await
}
