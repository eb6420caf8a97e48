//! A customer's link: a profile for an app, and a page for a browser. All of it is under `/s/`,
//! and the same token works under Marzban's `/sub/`.

mod page;
mod profile;

use std::net::SocketAddr;

use axum::Json;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use page::{colours, free_device, logo, page};
use profile::profile;
use serde_json::json;

use super::kit::Page;
use crate::app::App;
use crate::base::error::Result;
use crate::formats::convert::Format;
use crate::formats::profiles::is_known_app;
use crate::handlers::http::{ErrorResponse, Id};
use crate::handlers::route_permissions::{OPEN, Routes};

type Peer = ConnectInfo<SocketAddr>;

pub fn routes() -> Routes {
    let marzban_by_user_agent = get(by_user_agent).layer(map_response(as_marzban));
    let marzban_by_client_type = get(by_client_type).layer(map_response(as_marzban));

    Routes::new()
        .route("/s/{token}", OPEN, get(by_user_agent))
        .route("/s/{token}/", OPEN, get(by_user_agent))
        .route("/s/{token}/logo", OPEN, get(logo))
        .route("/s/{token}/devices/{id}/free", OPEN, post(free_device))
        .route("/s/{token}/{format}", OPEN, get(by_path))
        .route("/sub/{token}", OPEN, marzban_by_user_agent.clone())
        .route("/sub/{token}/", OPEN, marzban_by_user_agent)
        .route("/sub/{token}/{format}", OPEN, marzban_by_client_type)
        .route("/s/static/colours/{colour}", OPEN, get(colours))
}

fn header_of(headers: &HeaderMap, name: HeaderName) -> &str {
    headers
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
}

async fn by_user_agent(
    State(app): State<App>,
    ConnectInfo(peer): Peer,
    Id(token): Id<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response> {
    let accepts_html = header_of(&headers, header::ACCEPT).contains("text/html");
    let is_browser = accepts_html && !is_known_app(header_of(&headers, header::USER_AGENT));
    let mut response = if is_browser {
        let visit = Page::of_customer(&app, uri, peer.ip());
        page(visit, &token, &headers, None).await?
    } else {
        profile(&app, &token, None, &headers).await?
    };

    let varies_by = HeaderValue::from_static("User-Agent, Accept");
    response.headers_mut().append(header::VARY, varies_by);

    Ok(response)
}

async fn by_path(
    State(app): State<App>,
    Id((token, format)): Id<(String, String)>,
    headers: HeaderMap,
) -> Result<Response> {
    let Ok(format) = format.parse() else {
        let known = Format::ALL
            .iter()
            .map(|format| format.as_str())
            .collect::<Vec<_>>()
            .join(", ");
        let text = format!("There is no such format. These are known: {known}\n");
        return Ok((StatusCode::NOT_FOUND, text).into_response());
    };

    profile(&app, &token, Some(format), &headers).await
}

/// Programs that build Marzban's path from a token expect Marzban's refusals there.
async fn by_client_type(
    State(app): State<App>,
    Id((token, format)): Id<(String, String)>,
    headers: HeaderMap,
) -> Result<Response> {
    let Ok(format) = format.parse() else {
        let message =
            "String should match pattern 'sing-box|clash-meta|clash|outline|v2ray|v2ray-json'";
        let body = Json(json!({"detail": {"client_type": message}}));
        return Ok((StatusCode::UNPROCESSABLE_ENTITY, body).into_response());
    };

    profile(&app, &token, Some(format), &headers).await
}

/// Gives an error the body that Marzban would send.
async fn as_marzban(response: Response) -> Response {
    let Some(error) = ErrorResponse::in_response(&response) else {
        return response;
    };

    let body = Json(json!({"detail": error.status.canonical_reason()}));
    (error.status, body).into_response()
}
