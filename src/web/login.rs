//! Getting in and out: the first operator's set-up, and everyone's login.

use askama::Template;
use axum::Router;
use axum::routing::{get, post};

use super::kit::{self, Form, Page, PageResult};
use super::settings::{fill_settings, read_settings};
use crate::access::{self, LoginName, NewMember, Password};
use crate::app::App;
use crate::error::{RefusalKind, Result};
use crate::http::Id;
use crate::settings::{self, Settings};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/login", get(login_page).post(log_in))
        .route("/logout", post(log_out))
        .route("/setup/{token}", get(setup_page).post(set_up))
}

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: &'a Form,
    is_set_up: bool,
}

async fn login_page(page: Page, form: Form) -> PageResult {
    if page.member.is_some() && !form.is_refused() {
        return page.go("/");
    }
    page.render_form(
        &form,
        &LoginPage { page: &page, form: &form, is_set_up: access::has_operator(&page.app.db).await? },
    )
}

async fn log_in(page: Page, mut form: Form) -> PageResult {
    let attempt =
        access::log_in(&page.app, form.get("username"), &Password::attempt(form.get("password")), page.address).await;
    let Some(member) = form.accept(attempt)? else { return login_page(page, form).await };
    if let Some(language) = page.params.parsed("lang") {
        access::set_language(&page.app.db, &member, language).await?;
    }
    kit::log_in(&page, &member).await?;
    page.go(Page::local_path(page.params.get("next").unwrap_or_default()))
}

async fn log_out(page: Page) -> PageResult {
    page.session.flush().await.map_err(anyhow::Error::from)?;
    page.go("/login")
}

#[derive(Template)]
#[template(path = "setup.html")]
struct SetupPage<'a> {
    page: &'a Page,
    form: &'a Form,
}

async fn require_link(page: &Page, token: &str) -> Result<()> {
    access::is_setup_link(&page.app.db, token)
        .await?
        .then_some(())
        .ok_or_else(|| RefusalKind::Conflict.because("setup-link-spent"))
}

async fn setup_page(page: Page, Id(token): Id<String>) -> PageResult {
    require_link(&page, &token).await?;
    let mut form = fill_settings(&Settings { language: page.locale.language, ..Settings::default() });
    form.set("time_zone", chrono_tz::Asia::Tehran);
    page.render(&SetupPage { page: &page, form: &form })
}

async fn set_up(page: Page, Id(token): Id<String>, mut form: Form) -> PageResult {
    require_link(&page, &token).await?;
    let login = (form.field("username", LoginName::parse), read_new_password(&mut form));
    if let ((Some(name), Some(password)), Some(chosen)) = (login, read_settings(&mut form, &page))
        && let Some(member) =
            form.accept(settings::set_up(&page.app, &token, &NewMember::new(name, &password).await?, &chosen).await)?
    {
        kit::log_in(&page, &member).await?;
        return page.go("/");
    }
    page.render_form(&form, &SetupPage { page: &page, form: &form })
}

/// A password that someone chooses for themselves is typed twice.
pub(super) fn read_new_password(form: &mut Form) -> Option<Password> {
    let password = form.field("password", Password::new)?;
    if form.get("password") != form.get("password_again") {
        form.refuse(RefusalKind::Invalid, Some("password_again"), "passwords-differ");
        return None;
    }
    Some(password)
}
