//! One-time links: joining a team, and getting back in.

use askama::Template;
use axum::routing::get;

use super::kit::{Form, Page, PageResult};
use super::login::{admit, read_new_password};
use crate::domain::access::team::Teammate;
use crate::domain::access::{LoginName, Member, NewMember, TeamRole, invitations, reset_links};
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
    let template = JoinPage {
        page: &page,
        form: &form,
        reseller,
        role,
    };
    page.render_form(&form, &template)
}

async fn join(page: Page, Id(token): Id<String>, mut form: Form) -> PageResult {
    invitations::read(&page.app.db, &token, page.now).await?;

    let name = form.field("username", LoginName::parse);
    let password = read_new_password(&mut form);

    if let Some(name) = name
        && let Some(password) = password
    {
        let new_member = NewMember::new(name, &password).await?;
        let joined = invitations::accept(&page.app, &token, &new_member).await;
        if let Some(member) = form.accept(joined)? {
            return admit(&page, &member, "/").await;
        }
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
    let template = ResetPage {
        page: &page,
        form: &form,
        member: reset_links::read(&page.app, &token).await?,
    };
    page.render_form(&form, &template)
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

    // Spending the link has removed the member's second factor.
    let member = Member {
        has_second_factor: false,
        ..member
    };

    admit(&page, &member, "/").await
}
