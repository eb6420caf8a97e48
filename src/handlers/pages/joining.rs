//! One-time links: joining a team, and getting back in.

use askama::Template;
use axum::routing::get;

use super::kit::{Form, Page, PageResult};
use super::login::{admit, read_new_password};
use crate::domain::access::team::Teammate;
use crate::domain::access::{LoginName, NewMember, TeamRole, invitations, reset_links};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{OPEN, Routes};

pub fn routes() -> Routes {
    Routes::new()
        .route("/join/{token}", OPEN, get(invitation).post(join))
        .route("/reset/{token}", OPEN, get(reset_page).post(reset))
}

#[derive(Template)]
#[template(path = "access/join.html")]
struct JoinPage<'a> {
    page: &'a Page,
    form: &'a Form,
    reseller: Option<String>,
    role: TeamRole,
}

async fn invitation(page: Page, Id(token): Id<String>, form: Form) -> PageResult {
    let (reseller, role) = invitations::read(&page.app.db, &token, page.now).await?;
    page.render_form(
        &form,
        &JoinPage {
            page: &page,
            form: &form,
            reseller,
            role,
        },
    )
}

async fn join(page: Page, Id(token): Id<String>, mut form: Form) -> PageResult {
    invitations::read(&page.app.db, &token, page.now).await?;

    if let (Some(name), Some(password)) = (
        form.field("username", LoginName::parse),
        read_new_password(&mut form),
    ) && let Some(member) = form.accept(
        invitations::accept(&page.app, &token, &NewMember::new(name, &password).await?).await,
    )? {
        return admit(&page, &member, "/").await;
    }

    invitation(page, Id(token), form).await
}

#[derive(Template)]
#[template(path = "access/reset.html")]
struct ResetPage<'a> {
    page: &'a Page,
    form: &'a Form,
    member: Teammate,
}

async fn reset_page(page: Page, Id(token): Id<String>, form: Form) -> PageResult {
    page.render_form(
        &form,
        &ResetPage {
            page: &page,
            form: &form,
            member: reset_links::read(&page.app, &token).await?,
        },
    )
}

async fn reset(page: Page, Id(token): Id<String>, mut form: Form) -> PageResult {
    if reset_links::read(&page.app, &token).await?.is_provided() {
        reset_links::spend(&page.app, &token, None).await?;
        return page.go("/login");
    }

    let Some(password) = read_new_password(&mut form) else {
        return reset_page(page, Id(token), form).await;
    };

    let member = reset_links::spend(&page.app, &token, Some(&password)).await?;

    admit(
        &page,
        &crate::domain::access::Member {
            has_second_factor: false,
            ..member
        },
        "/",
    )
    .await
}
