//! A customer's link: a profile for an app, and a page for a browser. All of it is under `/s/`,
//! and the same token works under Marzban's `/sub/`.

mod page;

use std::net::SocketAddr;

use axum::Json;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use page::{colours, logo, page};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::kit::Page;
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::domain::subscribers::Token;
use crate::features::subscription::{self, Holder};
use crate::formats::convert::Format;
use crate::handlers::http::{ErrorResponse, Id};
use crate::handlers::route_permissions::{OPEN, Routes};

/// How often an app should fetch the profile again.
const UPDATE_EVERY_HOURS: &str = "6";
/// The app Happ shows only this many characters of a title.
const LONGEST_TITLE: usize = 25;

type Peer = ConnectInfo<SocketAddr>;

pub fn routes() -> Routes {
    let marzban_by_user_agent = get(by_user_agent).layer(map_response(as_marzban));
    let marzban_by_client_type = get(by_client_type).layer(map_response(as_marzban));

    Routes::new()
        .route("/s/{token}", OPEN, get(by_user_agent))
        .route("/s/{token}/", OPEN, get(by_user_agent))
        .route("/s/{token}/logo", OPEN, get(logo))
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
    let is_browser = header_of(&headers, header::ACCEPT).contains("text/html");
    let mut response = if is_browser {
        page(Page::of_customer(&app, uri, peer.ip()), &token, &headers).await?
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

async fn find(app: &App, token: &str) -> Result<Holder> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;
    subscription::fresh_holder(app, &token).await
}

async fn profile(
    app: &App,
    token: &str,
    asked: Option<Format>,
    headers: &HeaderMap,
) -> Result<Response> {
    let holder = find(app, token).await?;
    let user_agent = header_of(headers, header::USER_AGENT);
    let format = Format::choose(asked, user_agent);
    let profile = holder.profile(app, format).await?;
    holder.note_app(app, user_agent).await?;

    let mut response = profile.body.into_response();
    let headers = response.headers_mut();
    set_header(headers, "content-type", format.content_type());
    describe_profile(headers, holder);
    if profile.left_out > 0 {
        set_header(headers, "x-configs-left-out", &profile.left_out.to_string());
    }

    Ok(response)
}

/// Sets the headers from which an app takes a profile's name, usage and links.
fn describe_profile(headers: &mut HeaderMap, holder: Holder) {
    let title: String = holder.brand_name.chars().take(LONGEST_TITLE).collect();
    let disposition = content_disposition(holder.username.as_str(), &title);
    let encoded_title = format!("base64:{}", STANDARD.encode(title));

    // To an app, 0 means unlimited data or no expiry.
    let total = holder.data_limit.finite().unwrap_or_default().0;
    let expire = holder.expire.finite().map_or(0, |end| end.timestamp());
    let used = holder.used.0;
    let usage = format!("upload=0; download={used}; total={total}; expire={expire}");

    set_header(headers, "content-disposition", &disposition);
    set_header(headers, "subscription-userinfo", &usage);
    set_header(headers, "profile-title", &encoded_title);
    set_header(headers, "profile-update-interval", UPDATE_EVERY_HOURS);
    if let Some(link) = holder.support.and_then(|support| support.link()) {
        set_header(headers, "support-url", &link);
    }
    set_header(headers, "profile-web-page-url", &holder.url);
}

/// Apps that ignore the title header name the profile after its file.
fn content_disposition(username: &str, title: &str) -> String {
    // A username is ASCII unless the subscriber was adopted.
    let ascii_name: String = username
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "_-.@".contains(*c))
        .collect();
    let encoded_title = utf8_percent_encode(title, NON_ALPHANUMERIC);

    format!("attachment; filename=\"{ascii_name}\"; filename*=UTF-8''{encoded_title}")
}

/// A value that no header may hold is left out.
fn set_header(headers: &mut HeaderMap, name: &'static str, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        headers.insert(HeaderName::from_static(name), value);
    }
}
