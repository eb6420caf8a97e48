//! Finds the member who holds a request's token, and words errors in that member's language.

use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Locale;
use crate::base::units::Money;
use crate::domain::access::{self, Member, Role};
use crate::domain::settings;
use crate::handlers::http::{ErrorResponse, bearer};
use crate::handlers::route_permissions;

/// A member on the side `R`, whom the route's rule in `route_permissions` has let through.
#[derive(Clone)]
pub struct Caller<R> {
    pub app: App,
    pub who: R,
    pub locale: Locale,
}

impl<R> Caller<R> {
    pub fn money(&self, money: Money) -> String {
        money.plain(&self.locale.currency)
    }
}

impl<R: Role> FromRequestParts<App> for Caller<R> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        let Caller { app, who, locale } = parts
            .extensions
            .remove::<Caller<Member>>()
            .ok_or(Error::Forbidden)?;

        Ok(Self {
            app,
            who: R::admit(who)?,
            locale,
        })
    }
}

/// Middleware that checks the token and the route's rule, and leaves a [`Caller`] for the handler.
pub async fn identify(State(app): State<App>, mut request: Request, next: Next) -> Response {
    let caller = match authenticate(app, request.headers()).await {
        Ok(caller) => caller,
        Err(error) => return render_error(error.into_response(), &Locale::default()),
    };

    if !route_permissions::allows_request(&caller.who, request.extensions(), request.method()) {
        return render_error(Error::Forbidden.into_response(), &caller.locale);
    }

    let locale = caller.locale.clone();
    request.extensions_mut().insert(caller);

    render_error(next.run(request).await, &locale)
}

/// If the response carries an error, this gives it a body in the caller's language.
fn render_error(mut response: Response, locale: &Locale) -> Response {
    if let Some(error) = ErrorResponse::in_response(&response) {
        response = error.problem(locale);
    }

    if response.status() == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }

    response
}

async fn authenticate(app: App, headers: &HeaderMap) -> Result<Caller<Member>> {
    let wrong_token = || RefusalKind::Unauthorized.because("token-wrong");

    let token = bearer(headers).ok_or_else(wrong_token)?;
    let who = access::member_by_token(&app.db, token, app.now())
        .await?
        .ok_or_else(wrong_token)?;
    let locale = settings::get(&app.db).await?.locale(who.language);

    Ok(Caller { app, who, locale })
}
