//! `/metrics`, for Prometheus.

mod gauges;

use std::sync::LazyLock;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};
use secrecy::ExposeSecret;

use crate::app::App;
use crate::base::error::Result;
use crate::base::vault::same_secret;
use crate::handlers::http::bearer;

const SECONDS: [f64; 9] = [0.005, 0.02, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0];

/// Nothing is counted until this is first used.
static RECORDER: LazyLock<Result<PrometheusHandle, BuildError>> = LazyLock::new(|| {
    PrometheusBuilder::new()
        .set_buckets(&SECONDS)?
        .install_recorder()
});

pub fn router(app: &App) -> Router<App> {
    if app.config.metrics_token.is_some() {
        LazyLock::force(&RECORDER);
    }

    Router::new().route("/metrics", get(show))
}

/// The background job. Timings would pile up between scrapes, and for ever if nobody scrapes.
pub async fn tidy(app: App) -> Result<()> {
    if app.config.metrics_token.is_some()
        && let Ok(recorder) = &*RECORDER
    {
        recorder.run_upkeep();
    }

    Ok(())
}

async fn show(State(app): State<App>, headers: HeaderMap) -> Response {
    let Some(token) = &app.config.metrics_token else {
        return (
            StatusCode::NOT_FOUND,
            "Set KOMAKI_METRICS_TOKEN to turn metrics on\n",
        )
            .into_response();
    };

    if !bearer(&headers).is_some_and(|given| same_secret(given, token.expose_secret())) {
        return (
            StatusCode::UNAUTHORIZED,
            [(header::WWW_AUTHENTICATE, "Bearer")],
        )
            .into_response();
    }

    gauges::read(&app).await;

    match &*RECORDER {
        Ok(recorder) => (
            [(header::CONTENT_TYPE, "text/plain; version=0.0.4")],
            recorder.render(),
        )
            .into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}
