//! Getting in and out: the first operator's set-up, and everyone's login.

use askama::Template;
use axum::routing::{get, post};
use serde::Serialize;

use super::kit::{self, Form, Page, PageResult};
use super::settings::{fill_settings, read_settings};
use crate::base::error::{RefusalKind, Result};
use crate::domain::access::{self, LoginName, Member, NewMember, Password, second_factor};
use crate::domain::settings::Settings;
use crate::features::identity::setup;
use crate::features::identity::sign_in::{self, Begun};
use crate::features::installation;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{OPEN, Routes};

/// The session's key for a login that still awaits its second factor.
const HALFWAY_KEY: &str = "halfway";
/// The session's key for a login that is under way at the identity provider.
const PROVIDER_KEY: &str = "provider";

pub fn routes() -> Routes {
    Routes::new()
        .route("/login", OPEN, get(login_page).post(log_in))
        .route("/login/code", OPEN, get(code_page).post(check_code))
        .route("/login/identity", OPEN, get(to_provider))
        .route(sign_in::CALLBACK, OPEN, get(from_provider))
        .route("/logout", OPEN, post(log_out))
        .route("/setup/{token}", OPEN, get(setup_page).post(set_up))
}

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: &'a Form,
    is_set_up: bool,
    has_provider: bool,
}

async fn login_page(page: Page, form: Form) -> PageResult {
    if page.member.is_some() && !form.is_refused() {
        return page.go("/");
    }

    let is_set_up = access::has_operator(&page.app.db).await?;
    let provider = setup::get(&page.app, &page.app.db).await?;

    let template = LoginPage {
        page: &page,
        form: &form,
        is_set_up,
        has_provider: provider.signs_in(),
    };
    page.render_form(&form, &template)
}

async fn log_in(page: Page, mut form: Form) -> PageResult {
    let password = Password::attempt(form.get("password"));
    let attempt =
        access::check_password(&page.app, form.get("username"), &password, page.address).await;
    let Some(member) = form.accept(attempt)? else {
        return login_page(page, form).await;
    };

    let next = page.params.get("next").unwrap_or_default();
    admit(&page, &member, next).await
}

/// Lets in a member who has proved who they are by a password, a link or the identity provider. If
/// they have a second factor, it is asked for first.
pub(super) async fn admit(page: &Page, member: &Member, next: &str) -> PageResult {
    if !member.has_second_factor {
        return complete_login(page, member, next).await;
    }

    store_until_login(page, HALFWAY_KEY, (member.id, next)).await?;

    let language = member.language.unwrap_or(page.locale.language);
    page.go(&format!("/login/code?lang={language}"))
}

/// Stores a value in a new session that belongs to no member, and so lasts only a few minutes.
async fn store_until_login(page: &Page, key: &str, value: impl Serialize) -> anyhow::Result<()> {
    page.session.clear().await;
    page.session.cycle_id().await?;
    Ok(page.session.insert(key, value).await?)
}

async fn complete_login(page: &Page, member: &Member, next: &str) -> PageResult {
    if !member.has_second_factor
        && let Some(language) = page.params.parsed("lang")
    {
        access::set_language(&page.app.db, member, language).await?;
    }

    access::note_login(&page.app, member).await?;
    kit::log_in(page, member).await?;

    page.go(Page::local_path(next))
}

#[derive(Template)]
#[template(path = "access/code.html")]
struct CodePage<'a> {
    page: &'a Page,
    form: &'a Form,
}

/// Returns the member whose login awaits a second factor, and the path to go to afterwards.
async fn halfway_login(page: &Page) -> Result<Option<(Member, String)>> {
    let stored = page
        .session
        .get(HALFWAY_KEY)
        .await
        .map_err(anyhow::Error::from)?;
    let Some((id, next)) = stored else {
        return Ok(None);
    };

    let member = access::member(&page.app.db, id).await?;
    Ok(member.map(|member| (member, next)))
}

async fn code_page(page: Page, form: Form) -> PageResult {
    if halfway_login(&page).await?.is_none() {
        return page.go("/login");
    }

    let template = CodePage {
        page: &page,
        form: &form,
    };
    page.render_form(&form, &template)
}

async fn check_code(page: Page, mut form: Form) -> PageResult {
    let Some((member, next)) = halfway_login(&page).await? else {
        return page.go("/login");
    };

    let checked = second_factor::check(&page.app, &member, form.get("code"), page.address).await;
    if form.succeeded(checked)? {
        return complete_login(&page, &member, &next).await;
    }

    code_page(page, form).await
}

async fn to_provider(page: Page, mut form: Form) -> PageResult {
    if page.member.is_some() {
        return page.go("/");
    }

    let started = sign_in::begin(&page.app, page.params.get("tenant")).await;
    let Some((begun, url)) = form.accept(started)? else {
        return login_page(page, form).await;
    };

    let next = page.params.get("next").unwrap_or_default();
    store_until_login(&page, PROVIDER_KEY, (begun, next)).await?;

    page.go(&url)
}

async fn from_provider(page: Page, mut form: Form) -> PageResult {
    let begun: Option<(Begun, String)> = page
        .session
        .remove(PROVIDER_KEY)
        .await
        .map_err(anyhow::Error::from)?;

    if let Some((begun, next)) = begun
        && let Some(state) = page.params.get("state")
        && let Some(code) = page.params.get("code")
    {
        let finished = sign_in::finish(&page.app, begun, state, code).await;
        if let Some(member) = form.accept(finished)? {
            return admit(&page, &member, &next).await;
        }
    } else {
        form.refuse(RefusalKind::Forbidden, None, "sign-in-stale");
    }

    login_page(page, form).await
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
    if !access::is_setup_link(&page.app.db, token).await? {
        return Err(RefusalKind::Conflict.because("setup-link-spent"));
    }

    Ok(())
}

async fn setup_page(page: Page, Id(token): Id<String>) -> PageResult {
    require_link(&page, &token).await?;

    let mut form = fill_settings(&Settings {
        language: page.locale.language,
        ..Settings::default()
    });
    form.set("time_zone", chrono_tz::Asia::Tehran);

    page.render(&SetupPage {
        page: &page,
        form: &form,
    })
}

async fn set_up(page: Page, Id(token): Id<String>, mut form: Form) -> PageResult {
    require_link(&page, &token).await?;

    let name = form.field("username", LoginName::parse);
    let password = read_new_password(&mut form);
    let settings = read_settings(&mut form, &page);

    if let Some(name) = name
        && let Some(password) = password
        && let Some(settings) = settings
    {
        let operator = NewMember::new(name, &password).await?;
        let installed = installation::set_up(&page.app, &token, &operator, &settings).await;
        if let Some(member) = form.accept(installed)? {
            return complete_login(&page, &member, "/").await;
        }
    }

    let template = SetupPage {
        page: &page,
        form: &form,
    };
    page.render_form(&form, &template)
}

/// A password that someone chooses for themselves is typed twice.
pub(super) fn read_new_password(form: &mut Form) -> Option<Password> {
    let password = form.field("password", Password::new)?;
    if form.get("password") != form.get("password_again") {
        form.refuse(
            RefusalKind::Invalid,
            Some("password_again"),
            "passwords-differ",
        );

        return None;
    }

    Some(password)
}
