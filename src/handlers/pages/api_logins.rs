//! Logins for a reseller's own bots.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, Page, PageResult};
use super::team::read_cap;
use crate::base::ids::{MemberId, ServerId};
use crate::base::units::{Money, Name};
use crate::domain::access::{Member, Permission, Seller};
use crate::domain::resellers::Reseller;
use crate::features::bots::logins::{self, Limits, Login};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

const DEFAULT_REQUESTS_PER_MINUTE: i32 = 600;

pub fn routes() -> Routes {
    let manage = needs(Permission::Manage);

    Routes::new()
        .route("/api-logins", manage, get(list))
        .route(
            "/api-logins/new",
            needs(Permission::ManageAsReseller),
            get(new).post(make),
        )
        .route("/api-logins/{id}", manage, get(show).post(save))
        .route("/api-logins/{id}/revoke", manage, post(revoke))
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
    /// The login that was just made, with its password.
    made: Option<(Login, String)>,
}

async fn new(As(page, seller): As<Seller>) -> PageResult {
    let form = Form::of([("requests_per_minute", DEFAULT_REQUESTS_PER_MINUTE)]);
    render_new(&page, &seller, &form, None).await
}

async fn make(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let server = form.choice("server_id");
    let limits = read_limits(&mut form, &page);

    let made = if let Some(server) = server
        && let Some(limits) = limits
    {
        form.accept(logins::make(&page.app, &seller, server, &limits).await)?
    } else {
        None
    };

    render_new(&page, &seller, &form, made).await
}

async fn render_new(
    page: &Page,
    seller: &Seller,
    form: &Form,
    made: Option<(Login, String)>,
) -> PageResult {
    let template = NewPage {
        page,
        form,
        servers: logins::servers(&page.app.db, seller.reseller).await?,
        made,
    };
    page.render_form(form, &template)
}

fn read_limits(form: &mut Form, page: &Page) -> Option<Limits> {
    let name = form.optional("name", Name::parse);
    let per_minute = form.optional("requests_per_minute", Limits::parse_rate);
    let daily_cap = read_cap(form, page);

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
        let cap = login.daily_cap.map(|cap| cap.plain(&page.locale.currency));

        form = Form::of([("name", &login.name)]);
        form.add_optional("daily_cap", cap);
        form.add_optional("requests_per_minute", login.per_minute);
    }

    let template = LoginPage {
        page: &page,
        form: &form,
        spent: login.spent_today(&page.app).await?,
        login,
    };
    page.render_form(&form, &template)
}

async fn save(As(page, member): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    let Some(limits) = read_limits(&mut form, &page) else {
        return show(As(page, member), Id(id), form).await;
    };

    let result = logins::set_limits(&page.app, &member, id, &limits).await;
    page.report(result, "/api-logins", "saved").await
}

async fn revoke(As(page, member): As<Member>, Id(id): Id<MemberId>) -> PageResult {
    let result = logins::revoke(&page.app, &member, id).await;
    page.report(result, "/api-logins", "api-login-revoked")
        .await
}
