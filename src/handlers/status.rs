//! What monitoring programs ask for: `/metrics` and `/healthz`.

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use secrecy::ExposeSecret;

use super::http::bearer;
use crate::app::App;
use crate::base::db;
use crate::base::vault::same_secret;
use crate::features::monitoring;
use crate::handlers::route_permissions::{OPEN, Routes};

pub(super) const DATABASE_AWAY: &str = "PostgreSQL does not answer\n";

pub(super) fn metrics_route() -> Routes {
    Routes::new().route("/metrics", OPEN, get(metrics))
}

pub(super) fn health_route() -> Routes {
    Routes::new().route("/healthz", OPEN, get(health))
}

pub fn metrics_router(app: &App) -> Router<App> {
    monitoring::start(app);
    metrics_route().into_router()
}

async fn metrics(State(app): State<App>, headers: HeaderMap) -> Response {
    let Some(token) = &app.config.metrics_token else {
        let hint = "Set KOMAKI_METRICS_TOKEN to turn metrics on\n";
        return (StatusCode::NOT_FOUND, hint).into_response();
    };

    let has_token = bearer(&headers).is_some_and(|given| same_secret(given, token.expose_secret()));
    if !has_token {
        let challenge = [(header::WWW_AUTHENTICATE, "Bearer")];
        return (StatusCode::UNAUTHORIZED, challenge).into_response();
    }

    match monitoring::render(&app).await {
        Ok(text) => ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn health(State(app): State<App>) -> (StatusCode, &'static str) {
    if db::is_up(&app.db).await {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, DATABASE_AWAY)
    }
}
