//! A member's own language and password.

use askama::Template;
use axum::Router;
use axum::routing::{get, post};

use super::kit::{self, As, Form, Page, PageResult};
use super::login::read_new_password;
use crate::access::{self, Member, Password};
use crate::app::App;

pub fn routes() -> Router<App> {
    Router::new().route("/account", get(show).post(change_password)).route("/account/language", post(change_language))
}

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    member: &'a Member,
    form: &'a Form,
}

async fn show(As(page, member): As<Member>, form: Form) -> PageResult {
    page.render_form(&form, &AccountPage { page: &page, member: &member, form: &form })
}

async fn change_password(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let current = Password::attempt(form.get("current"));
    if let Some(new) = read_new_password(&mut form)
        && form.accept(access::change_password(&page.app, &member, &current, &new, page.address).await)?.is_some()
    {
        kit::log_in(&page, &member).await?;
        return page.done("/account", "password-changed").await;
    }
    show(As(page, member), form).await
}

async fn change_language(As(page, member): As<Member>, mut form: Form) -> PageResult {
    if let Some(language) = form.choice("language") {
        access::set_language(&page.app.db, &member, language).await?;
    }
    page.go(Page::local_path(form.get("next")))
}
