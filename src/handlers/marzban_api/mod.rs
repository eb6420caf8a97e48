//! Marzban's own API, at Marzban's own paths, for resellers' programs. `docs/bots.md` lists the
//! differences.

mod answer;
mod body;
mod lists;
mod panel;
mod query;
mod shapes;
mod users;

use axum::extract::{FromRequestParts, OriginalUri};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodFilter, get, on, post};
use axum::{Router, middleware};

use self::answer::{Answer, MarzbanApiError};
use crate::app::App;
use crate::domain::access::Permission;
use crate::features::bots::{self, Bot};
use crate::handlers::route_permissions::{self, OPEN, Routes, Rule, Rules, needs};

const ROOT: &str = "/api";
const BOTS: Rule = needs(Permission::Dialect);

/// What only a sudo admin may call, with the methods. A bot is answered 403.
const SUDO: &[(&str, MethodFilter)] = {
    const GET: MethodFilter = MethodFilter::GET;
    const POST: MethodFilter = MethodFilter::POST;
    const PUT: MethodFilter = MethodFilter::PUT;
    const CHANGE: MethodFilter = PUT.or(MethodFilter::DELETE);

    &[
        ("/admin", POST),
        ("/admin/{name}", CHANGE),
        ("/admins", GET),
        ("/admin/{name}/users/disable", POST),
        ("/admin/{name}/users/activate", POST),
        ("/admin/usage/{name}", GET),
        ("/admin/usage/reset/{name}", POST),
        ("/user/{name}/set-owner", PUT),
        ("/users/reset", POST),
        ("/user_template", POST),
        ("/user_template/{id}", CHANGE),
        ("/hosts", GET.or(PUT)),
        ("/core/config", GET.or(PUT)),
        ("/core/restart", POST),
        ("/core/logs", GET),
        ("/nodes", GET),
        ("/nodes/usage", GET),
        ("/node", POST),
        ("/node/settings", GET),
        ("/node/{id}", GET.or(CHANGE)),
        ("/node/{id}/reconnect", POST),
        ("/node/{id}/logs", GET),
    ]
};

fn routes() -> Routes {
    let mut routes = Routes::new()
        .route("/admin/token", OPEN, post(panel::log_in))
        .route("/admin", BOTS, get(panel::admin))
        .route("/user", BOTS, post(users::create))
        .route(
            "/user/{name}",
            BOTS,
            get(users::read).put(users::modify).delete(users::delete),
        )
        .route("/user/{name}/reset", BOTS, post(users::reset))
        .route("/user/{name}/revoke_sub", BOTS, post(users::revoke))
        .route("/user/{name}/active-next", BOTS, post(users::start_next))
        .route("/user/{name}/usage", BOTS, get(users::usage))
        .route("/users", BOTS, get(lists::users))
        .route("/users/usage", BOTS, get(lists::usage))
        .route(
            "/users/expired",
            BOTS,
            get(lists::expired).delete(lists::delete_expired),
        )
        .route("/user_template", BOTS, get(panel::templates))
        .route("/user_template/{id}", BOTS, get(panel::template))
        .route("/inbounds", BOTS, get(panel::inbounds))
        .route("/system", BOTS, get(panel::system))
        .route("/core", BOTS, get(panel::core));

    for &(path, methods) in SUDO {
        routes = routes.route(path, BOTS, on(methods, not_allowed));
    }

    routes
}

/// Programs put these endings after `subscription_url`, as well as after Marzban's own path.
fn link_routes() -> Routes {
    Routes::new()
        .route("/s/{token}/info", OPEN, get(users::link_info))
        .route("/s/{token}/usage", OPEN, get(users::link_usage))
        .route("/sub/{token}/info", OPEN, get(users::link_info))
        .route("/sub/{token}/usage", OPEN, get(users::link_usage))
}

pub(super) fn add_rules(rules: &mut Rules) {
    rules.add_all(ROOT, routes().into_rules());
    rules.add_all("", link_routes().into_rules());
}

pub fn router(app: &App) -> Router<App> {
    let api = routes()
        .into_router()
        .fallback(unknown)
        .method_not_allowed_fallback(async || {
            MarzbanApiError::plain(StatusCode::METHOD_NOT_ALLOWED)
        });

    Router::new()
        .nest(ROOT, api)
        .merge(link_routes().into_router())
        .layer(middleware::from_fn_with_state(
            app.clone(),
            answer::put_into_words,
        ))
}

async fn not_allowed(_: Calling) -> MarzbanApiError {
    MarzbanApiError::new(StatusCode::FORBIDDEN, "You're not allowed")
}

async fn unknown(OriginalUri(uri): OriginalUri) -> Response {
    let Some(path) = uri.path().strip_suffix('/') else {
        return MarzbanApiError::plain(StatusCode::NOT_FOUND).into_response();
    };

    Redirect::temporary(
        &uri.query()
            .map_or(path.to_owned(), |query| format!("{path}?{query}")),
    )
    .into_response()
}

/// A call with a good token. Taking one as an argument is what guards a route.
struct Calling(App, Bot);

impl FromRequestParts<App> for Calling {
    type Rejection = MarzbanApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Answer<Self> {
        let token = crate::handlers::http::bearer(&parts.headers)
            .ok_or_else(|| MarzbanApiError::new(StatusCode::UNAUTHORIZED, "Not authenticated"))?;
        let bot = bots::bot_by_token(app, token).await?;
        let bot = bot.ok_or_else(|| {
            MarzbanApiError::new(StatusCode::UNAUTHORIZED, "Could not validate credentials")
        })?;
        if !route_permissions::allows_request(&bot.member, &parts.extensions, &parts.method) {
            return Err(MarzbanApiError::new(
                StatusCode::FORBIDDEN,
                "You're not allowed",
            ));
        }

        Ok(Self(app.clone(), bot))
    }
}
