//! Who holds the token, and answering them in their language.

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

/// A caller on the side `R`, whom `rules` has let through.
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

pub async fn identify(State(app): State<App>, mut request: Request, next: Next) -> Response {
    let (locale, response) = match caller(app, request.headers()).await {
        Ok(caller)
            if !route_permissions::allows_request(
                &caller.who,
                request.extensions(),
                request.method(),
            ) =>
        {
            (caller.locale, Error::Forbidden.into_response())
        }
        Ok(caller) => {
            let locale = caller.locale.clone();
            request.extensions_mut().insert(caller);
            (locale, next.run(request).await)
        }
        Err(error) => (Locale::default(), error.into_response()),
    };

    let mut response = ErrorResponse::in_response(&response)
        .map_or(response, |complaint| complaint.problem(&locale));
    if response.status() == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }

    response
}

async fn caller(app: App, headers: &HeaderMap) -> Result<Caller<Member>> {
    let wrong = || RefusalKind::Unauthorized.because("token-wrong");
    let token = bearer(headers).ok_or_else(wrong)?;
    let who = access::member_by_token(&app.db, token, app.now())
        .await?
        .ok_or_else(wrong)?;
    let locale = settings::get(&app.db).await?.locale(who.language);
    Ok(Caller { app, who, locale })
}
