//! A member's own second factor.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{self, As, Form, Page, PageResult};
use crate::base::error::Result;
use crate::domain::access::second_factor::{self, Key};
use crate::domain::access::{Member, Password, Permission, team};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    Routes::new()
        .route("/account/two-factor", look, get(show).post(confirm))
        .route("/account/two-factor/codes", look, post(renew_codes))
        .route("/account/two-factor/remove", look, post(remove))
}

enum Stage {
    Offered {
        secret: Key,
        has_password: bool,
    },
    /// The recovery codes that were just made. They are shown only this once.
    Codes(Vec<String>),
    On {
        codes_left: i64,
    },
}

#[derive(Template)]
#[template(path = "access/two-factor.html")]
struct TwoFactorPage<'a> {
    page: &'a Page,
    form: &'a Form,
    stage: Stage,
}

async fn has_password(page: &Page, member: &Member) -> Result<bool> {
    let teammate = team::get(&page.app.db, member.scope(), member.id).await?;
    Ok(!teammate.is_provided())
}

async fn show(As(page, member): As<Member>, form: Form) -> PageResult {
    let stage = if member.has_second_factor {
        Stage::On {
            codes_left: second_factor::codes_left(&page.app, &member).await?,
        }
    } else {
        Stage::Offered {
            secret: second_factor::offer(&page.app, &member).await?,
            has_password: has_password(&page, &member).await?,
        }
    };

    let template = TwoFactorPage {
        page: &page,
        form: &form,
        stage,
    };
    page.render_form(&form, &template)
}

async fn confirm(As(page, member): As<Member>, form: Form) -> PageResult {
    let password = has_password(&page, &member)
        .await?
        .then(|| Password::attempt(form.get("current")));
    let code = form.get("code");

    let codes =
        second_factor::confirm(&page.app, &member, password.as_ref(), code, page.address).await;
    if codes.is_ok() {
        kit::log_in(&page, &member).await?;
    }

    show_codes(As(page, member), form, codes).await
}

async fn renew_codes(As(page, member): As<Member>, form: Form) -> PageResult {
    let codes =
        second_factor::renew_codes(&page.app, &member, form.get("code"), page.address).await;
    show_codes(As(page, member), form, codes).await
}

async fn show_codes(
    As(page, member): As<Member>,
    mut form: Form,
    codes: Result<Vec<String>>,
) -> PageResult {
    match form.accept(codes)? {
        Some(codes) => page.render(&TwoFactorPage {
            page: &page,
            form: &form,
            stage: Stage::Codes(codes),
        }),
        None => show(As(page, member), form).await,
    }
}

async fn remove(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let removed = second_factor::remove(&page.app, &member, form.get("code"), page.address).await;
    if form.succeeded(removed)? {
        return page.done("/account", "two-factor-removed").await;
    }

    show(As(page, member), form).await
}
