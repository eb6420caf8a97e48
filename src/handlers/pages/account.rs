//! A member's own language, password, logins and API tokens.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{self, As, Form, Page, PageResult};
use super::login::read_new_password;
use crate::base::ids::TokenId;
use crate::base::units::Name;
use crate::domain::access::sessions::{self, Login};
use crate::domain::access::tokens::{self, Token};
use crate::domain::access::{self, Member, Password, Permission, team};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    Routes::new()
        .route("/account", look, get(show).post(change_password))
        .route("/account/language", look, post(change_language))
        .route("/account/logins/{id}/end", look, post(end_login))
        .route("/account/tokens", look, get(list_tokens).post(add_token))
        .route("/account/tokens/{id}/revoke", look, post(revoke_token))
}

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    member: &'a Member,
    form: &'a Form,
    has_password: bool,
    logins: Vec<Login>,
}

async fn show(As(page, member): As<Member>, form: Form) -> PageResult {
    let teammate = team::get(&page.app.db, member.scope(), member.id).await?;
    let has_password = !teammate.is_provided();
    let logins = sessions::list(&page.app, &member, page.session.id()).await?;

    let template = AccountPage {
        page: &page,
        member: &member,
        form: &form,
        has_password,
        logins,
    };
    page.render_form(&form, &template)
}

async fn change_password(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let current = Password::attempt(form.get("current"));

    if let Some(new) = read_new_password(&mut form) {
        let changed =
            access::change_password(&page.app, &member, &current, &new, page.address).await;
        if form.succeeded(changed)? {
            kit::log_in(&page, &member).await?;
            return page.done("/account", "password-changed").await;
        }
    }

    show(As(page, member), form).await
}

async fn change_language(As(page, member): As<Member>, mut form: Form) -> PageResult {
    if let Some(language) = form.choice("language") {
        access::set_language(&page.app.db, &member, language).await?;
    }

    page.go(Page::local_path(form.get("next")))
}

async fn end_login(As(page, member): As<Member>, Id(id): Id<String>) -> PageResult {
    let result = sessions::end(&page.app, &member, &id).await;
    page.report(result, "/account", "login-ended").await
}

#[derive(Template)]
#[template(path = "access/tokens.html")]
struct TokensPage<'a> {
    page: &'a Page,
    form: &'a Form,
    tokens: Vec<Token>,
    /// The token that was just made. It is shown only this once.
    made: Option<String>,
}

async fn list_tokens(As(page, member): As<Member>, form: Form) -> PageResult {
    render_tokens(&page, &member, &form, None).await
}

async fn add_token(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let Some(name) = form.field("name", Name::parse) else {
        return render_tokens(&page, &member, &form, None).await;
    };

    let stamp = page.app.stamp(member.id);
    let token = tokens::make(&page.app.db, stamp, &member, name.as_str()).await?;

    render_tokens(&page, &member, &Form::default(), Some(token)).await
}

async fn render_tokens(
    page: &Page,
    member: &Member,
    form: &Form,
    made: Option<String>,
) -> PageResult {
    let template = TokensPage {
        page,
        form,
        made,
        tokens: tokens::list(&page.app.db, member).await?,
    };
    page.render_form(form, &template)
}

async fn revoke_token(As(page, member): As<Member>, Id(id): Id<TokenId>) -> PageResult {
    let result = tokens::revoke(&page.app, &member, id).await;
    page.report(result, "/account/tokens", "token-revoked")
        .await
}
