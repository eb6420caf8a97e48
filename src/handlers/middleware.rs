//! The middleware that every request and answer passes through, whichever handler serves it.

use std::net::SocketAddr;
use std::time::Instant;

use axum::Router;
use axum::extract::{ConnectInfo, MatchedPath, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use tower_http::catch_panic::CatchPanicLayer;
use tracing::Instrument;

use super::status::DATABASE_AWAY;
use crate::app::App;
use crate::domain::events;
use crate::features::subscription::domains;
use crate::handlers::http;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; \
    frame-ancestors 'none'";

/// Adds the middleware, outermost first. They are added as one layer, because each call of `layer`
/// boxes every route again.
pub fn wrap(app: &App, routes: Router) -> Router {
    routes.layer((
        middleware::from_fn(observe),
        middleware::from_fn(add_security_headers),
        CatchPanicLayer::new(),
        middleware::from_fn_with_state(app.clone(), note_origin),
        middleware::from_fn_with_state(app.clone(), restrict_link_domains),
    ))
}

/// Makes the client's address known to the events that this request records.
async fn note_origin(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let address = http::visitor(peer.ip(), request.headers(), &app.config.trusted_proxies);
    events::coming_from(Some(address), next.run(request)).await
}

/// On a domain that serves only customers' links, any other route gets a 404 with no page.
async fn restrict_link_domains(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>();
    let is_link = route.is_some_and(|route| {
        let route = route.as_str();
        route.starts_with("/s/") || route.starts_with("/sub/")
    });
    if is_link {
        return next.run(request).await;
    }

    let hosts: Vec<&str> = ["host", "x-forwarded-host"]
        .into_iter()
        .flat_map(|name| request.headers().get_all(name))
        .filter_map(|value| value.to_str().ok())
        .flat_map(|hosts| hosts.split(','))
        .chain(request.uri().host())
        .collect();

    match domains::serve_only_links(&app, &hosts).await {
        Ok(false) => next.run(request).await,
        Ok(true) => StatusCode::NOT_FOUND.into_response(),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, DATABASE_AWAY).into_response(),
    }
}

async fn add_security_headers(request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;

    let headers = response.headers_mut();
    headers.insert(
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static(CONTENT_SECURITY_POLICY),
    );
    headers.insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
    headers.insert(
        header::REFERRER_POLICY,
        HeaderValue::from_static("same-origin"),
    );
    headers
        .entry(header::CACHE_CONTROL)
        .or_insert(HeaderValue::from_static("no-store"));

    response
}

/// Logs and counts each request by its route. The path is never used, because it can hold a set-up
/// token or a customer's name.
async fn observe(request: Request, next: Next) -> Response {
    let started = Instant::now();
    let method = request.method().clone();
    let id = request_id(request.headers());
    let route = request.extensions().get::<MatchedPath>().cloned();
    let route = route.as_ref().map_or("none", MatchedPath::as_str);

    // The span is at error level, so that no log filter shows an error without its request's id.
    let span = tracing::error_span!("request", request_id = id);
    let mut response = next.run(request).instrument(span.clone()).await;
    let status = response.status().as_u16();
    let took = started.elapsed();

    span.in_scope(
        || tracing::debug!(%method, route, status, seconds = took.as_secs_f64(), "answered"),
    );
    metrics::counter!(
        "komaki_requests_total",
        "route" => route.to_owned(),
        "status" => status.to_string()
    )
    .increment(1);
    metrics::histogram!("komaki_request_seconds", "route" => route.to_owned()).record(took);

    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }

    response
}

/// The id that the proxy sent, if it looks like one. Otherwise a random id.
fn request_id(headers: &HeaderMap) -> String {
    let given = headers.get(REQUEST_ID).and_then(|id| id.to_str().ok());

    match given {
        Some(id) if is_request_id(id) => id.to_owned(),
        _ => hex::encode(rand::random::<[u8; 8]>()),
    }
}

fn is_request_id(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    (8..=64).contains(&text.len()) && text.bytes().all(is_allowed)
}
