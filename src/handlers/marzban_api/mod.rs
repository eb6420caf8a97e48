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
use crate::handlers::http::bearer;
use crate::handlers::route_permissions::{self, OPEN, Routes, Rule, Rules, needs};

const ROOT: &str = "/api";
const BOTS: Rule = needs(Permission::Dialect);

/// The paths and methods that only a sudo admin may call. A bot is answered 403.
const SUDO_ROUTES: &[(&str, MethodFilter)] = {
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

    for &(path, methods) in SUDO_ROUTES {
        routes = routes.route(path, BOTS, on(methods, not_allowed));
    }

    routes
}

/// Programs append `/info` and `/usage` both to Komaki's `subscription_url` (`/s/`) and to
/// Marzban's own path for links (`/sub/`).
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
    let wrong_method = async || MarzbanApiError::plain(StatusCode::METHOD_NOT_ALLOWED);
    let api = routes()
        .into_router()
        .fallback(unknown_path)
        .method_not_allowed_fallback(wrong_method);
    let render_errors = middleware::from_fn_with_state(app.clone(), answer::render_errors);

    Router::new()
        .nest(ROOT, api)
        .merge(link_routes().into_router())
        .layer(render_errors)
}

async fn not_allowed(_: BotCaller) -> MarzbanApiError {
    MarzbanApiError::forbidden()
}

/// A path that ends in a slash is redirected to the same path without it.
async fn unknown_path(OriginalUri(uri): OriginalUri) -> Response {
    let Some(path) = uri.path().strip_suffix('/') else {
        return MarzbanApiError::plain(StatusCode::NOT_FOUND).into_response();
    };

    let location = match uri.query() {
        Some(query) => format!("{path}?{query}"),
        None => path.to_owned(),
    };
    Redirect::temporary(&location).into_response()
}

/// The bot whose valid token came with the call. A handler is guarded by taking this argument.
struct BotCaller(App, Bot);

impl FromRequestParts<App> for BotCaller {
    type Rejection = MarzbanApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Answer<Self> {
        let unauthorized = |detail: &str| MarzbanApiError::new(StatusCode::UNAUTHORIZED, detail);

        let Some(token) = bearer(&parts.headers) else {
            return Err(unauthorized("Not authenticated"));
        };
        let Some(bot) = bots::bot_by_token(app, token).await? else {
            return Err(unauthorized("Could not validate credentials"));
        };
        if !route_permissions::allows_request(&bot.member, &parts.extensions, &parts.method) {
            return Err(MarzbanApiError::forbidden());
        }

        Ok(Self(app.clone(), bot))
    }
}
