//! Getting in and out: the first operator's set-up, and everyone's login.

use askama::Template;
use axum::routing::{get, post};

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

const HALFWAY_KEY: &str = "halfway";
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

    page.render_form(
        &form,
        &LoginPage {
            page: &page,
            form: &form,
            is_set_up,
            has_provider: provider.signs_in(),
        },
    )
}

async fn log_in(page: Page, mut form: Form) -> PageResult {
    let password = Password::attempt(form.get("password"));
    let attempt =
        access::check_password(&page.app, form.get("username"), &password, page.address).await;
    let Some(member) = form.accept(attempt)? else {
        return login_page(page, form).await;
    };

    admit(&page, &member, page.params.get("next").unwrap_or_default()).await
}

/// For someone who has shown a password, a link or the provider's word. A second factor comes next,
/// if they have one.
pub(super) async fn admit(page: &Page, member: &Member, next: &str) -> PageResult {
    if !member.has_second_factor {
        return enter(page, member, next).await;
    }

    set_aside(page, HALFWAY_KEY, (member.id, next)).await?;

    page.go(&format!(
        "/login/code?lang={}",
        member.language.unwrap_or(page.locale.language)
    ))
}

/// In a session of nobody's, which lasts a few minutes.
async fn set_aside(page: &Page, key: &str, value: impl serde::Serialize) -> anyhow::Result<()> {
    page.session.clear().await;
    page.session.cycle_id().await?;
    Ok(page.session.insert(key, value).await?)
}

async fn enter(page: &Page, member: &Member, next: &str) -> PageResult {
    if let Some(language) = page
        .params
        .parsed("lang")
        .filter(|_| !member.has_second_factor)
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

async fn halfway(page: &Page) -> Result<Option<(Member, String)>> {
    let Some((id, next)) = page
        .session
        .get(HALFWAY_KEY)
        .await
        .map_err(anyhow::Error::from)?
    else {
        return Ok(None);
    };

    Ok(access::member(&page.app.db, id)
        .await?
        .map(|member| (member, next)))
}

async fn code_page(page: Page, form: Form) -> PageResult {
    if halfway(&page).await?.is_none() {
        return page.go("/login");
    }

    page.render_form(
        &form,
        &CodePage {
            page: &page,
            form: &form,
        },
    )
}

async fn check_code(page: Page, mut form: Form) -> PageResult {
    let Some((member, next)) = halfway(&page).await? else {
        return page.go("/login");
    };

    match form
        .accept(second_factor::check(&page.app, &member, form.get("code"), page.address).await)?
    {
        Some(()) => enter(&page, &member, &next).await,
        None => code_page(page, form).await,
    }
}

async fn to_provider(page: Page, mut form: Form) -> PageResult {
    if page.member.is_some() {
        return page.go("/");
    }

    let Some((begun, url)) =
        form.accept(sign_in::begin(&page.app, page.params.get("tenant")).await)?
    else {
        return login_page(page, form).await;
    };

    set_aside(
        &page,
        PROVIDER_KEY,
        (begun, page.params.get("next").unwrap_or_default()),
    )
    .await?;

    page.go(&url)
}

async fn from_provider(page: Page, mut form: Form) -> PageResult {
    let begun: Option<(Begun, String)> = page
        .session
        .remove(PROVIDER_KEY)
        .await
        .map_err(anyhow::Error::from)?;
    match (begun, page.params.get("state").zip(page.params.get("code"))) {
        (Some((begun, next)), Some((state, code))) => {
            if let Some(member) =
                form.accept(sign_in::finish(&page.app, begun, state, code).await)?
            {
                return admit(&page, &member, &next).await;
            }
        }
        _ => form.refuse(RefusalKind::Forbidden, None, "sign-in-stale"),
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
    access::is_setup_link(&page.app.db, token)
        .await?
        .then_some(())
        .ok_or_else(|| RefusalKind::Conflict.because("setup-link-spent"))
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

    let login = (
        form.field("username", LoginName::parse),
        read_new_password(&mut form),
    );
    if let ((Some(name), Some(password)), Some(chosen)) = (login, read_settings(&mut form, &page))
        && let Some(member) = form.accept(
            installation::set_up(
                &page.app,
                &token,
                &NewMember::new(name, &password).await?,
                &chosen,
            )
            .await,
        )?
    {
        return enter(&page, &member, "/").await;
    }

    page.render_form(
        &form,
        &SetupPage {
            page: &page,
            form: &form,
        },
    )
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
