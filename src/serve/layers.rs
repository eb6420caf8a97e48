//! What every answer passes through, whichever door made it.

use std::net::SocketAddr;
use std::time::Instant;

use axum::Router;
use axum::extract::{ConnectInfo, MatchedPath, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use tower_http::catch_panic::CatchPanicLayer;

use crate::app::App;
use crate::subscription::domains;
use crate::{events, http};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub fn wrap(app: &App, doors: Router) -> Router {
    doors
        .layer(middleware::from_fn_with_state(app.clone(), keep_to_links))
        .layer(middleware::from_fn_with_state(app.clone(), note_origin))
        .layer(CatchPanicLayer::new())
        .layer(middleware::from_fn(guard_and_log))
}

async fn note_origin(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    events::coming_from(
        Some(http::visitor(peer.ip(), request.headers(), &app.config.trusted_proxies)),
        next.run(request),
    )
    .await
}

/// On a domain that serves only links there is nothing else, not even a page that says so.
async fn keep_to_links(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>();
    if route.is_some_and(|route| ["/s/", "/sub/"].iter().any(|root| route.as_str().starts_with(root))) {
        return next.run(request).await;
    }
    let named = ["host", "x-forwarded-host"].into_iter().flat_map(|name| request.headers().get_all(name));
    let named = named.filter_map(|value| value.to_str().ok()).flat_map(|hosts| hosts.split(','));
    let hosts: Vec<&str> = named.chain(request.uri().host()).collect();
    match domains::serve_only_links(&app, &hosts).await {
        Ok(false) => next.run(request).await,
        Ok(true) => StatusCode::NOT_FOUND.into_response(),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, super::DATABASE_AWAY).into_response(),
    }
}

/// Logs the route and never the path, which can hold a set-up token or a customer's name.
async fn guard_and_log(request: Request, next: Next) -> Response {
    let (started, method) = (Instant::now(), request.method().clone());
    let route = request.extensions().get::<MatchedPath>().cloned();
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    let route = route.as_ref().map_or("none", MatchedPath::as_str);
    tracing::debug!(%method, route, status = response.status().as_u16(), took = ?started.elapsed(), "answered");
    response
}
