//! What every answer passes through, whichever door made it.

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
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// The outermost is first. They are one layer, because each call of `layer` boxes every route
/// again.
pub fn wrap(app: &App, doors: Router) -> Router {
    doors.layer((
        middleware::from_fn(observe),
        middleware::from_fn(guard),
        CatchPanicLayer::new(),
        middleware::from_fn_with_state(app.clone(), note_origin),
        middleware::from_fn_with_state(app.clone(), keep_to_links),
    ))
}

async fn note_origin(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    events::coming_from(
        Some(http::visitor(
            peer.ip(),
            request.headers(),
            &app.config.trusted_proxies,
        )),
        next.run(request),
    )
    .await
}

/// On a domain that serves only links there is nothing else, not even a page that says so.
async fn keep_to_links(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>();
    if route.is_some_and(|route| {
        ["/s/", "/sub/"]
            .iter()
            .any(|root| route.as_str().starts_with(root))
    }) {
        return next.run(request).await;
    }

    let named = ["host", "x-forwarded-host"]
        .into_iter()
        .flat_map(|name| request.headers().get_all(name));
    let named = named
        .filter_map(|value| value.to_str().ok())
        .flat_map(|hosts| hosts.split(','));
    let hosts: Vec<&str> = named.chain(request.uri().host()).collect();
    match domains::serve_only_links(&app, &hosts).await {
        Ok(false) => next.run(request).await,
        Ok(true) => StatusCode::NOT_FOUND.into_response(),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, DATABASE_AWAY).into_response(),
    }
}

async fn guard(request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.insert(
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static(POLICY),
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

/// Logs and counts the route and never the path, which can hold a set-up token or a customer's
/// name.
async fn observe(request: Request, next: Next) -> Response {
    let started = Instant::now();
    let method = request.method().clone();
    let id = request_id(request.headers());
    let route = request.extensions().get::<MatchedPath>().cloned();
    let route = route.as_ref().map_or("none", MatchedPath::as_str);

    // At this level, so that no filter leaves an error without its request.
    let span = tracing::error_span!("request", request_id = id);
    let mut response = next.run(request).instrument(span.clone()).await;
    let status = response.status().as_u16();
    let took = started.elapsed();
    span.in_scope(
        || tracing::debug!(%method, route, status, seconds = took.as_secs_f64(), "answered"),
    );
    metrics::counter!("komaki_requests_total", "route" => route.to_owned(), "status" => status.to_string())
        .increment(1);
    metrics::histogram!("komaki_request_seconds", "route" => route.to_owned()).record(took);
    response
        .headers_mut()
        .extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));

    response
}

/// The proxy's own, if it sent one that looks like an id.
fn request_id(headers: &HeaderMap) -> String {
    let is_id = |id: &&str| {
        (8..=64).contains(&id.len())
            && id
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };

    let given = headers
        .get(REQUEST_ID)
        .and_then(|id| id.to_str().ok())
        .filter(is_id);
    given.map_or_else(|| hex::encode(rand::random::<[u8; 8]>()), str::to_owned)
}
