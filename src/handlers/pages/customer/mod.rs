//! A customer's link: a profile for an app, and a page for a browser. All of it is under `/s/`,
//! and the same token works under Marzban's `/sub/`.

mod page;

use axum::Json;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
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

/// How often an app should fetch again, in hours.
const UPDATE_EVERY: &str = "6";
/// Happ shows no more of a title.
const LONGEST_TITLE: usize = 25;

type Peer = ConnectInfo<std::net::SocketAddr>;

pub fn routes() -> Routes {
    Routes::new()
        .route("/s/{token}", OPEN, get(by_user_agent))
        .route("/s/{token}/", OPEN, get(by_user_agent))
        .route("/s/{token}/logo", OPEN, get(logo))
        .route("/s/{token}/{format}", OPEN, get(by_path))
        .route(
            "/sub/{token}",
            OPEN,
            get(by_user_agent).layer(map_response(as_marzban)),
        )
        .route(
            "/sub/{token}/",
            OPEN,
            get(by_user_agent).layer(map_response(as_marzban)),
        )
        .route(
            "/sub/{token}/{format}",
            OPEN,
            get(by_client_type).layer(map_response(as_marzban)),
        )
        .route("/s/static/colours/{colour}", OPEN, get(colours))
}

fn header_of(headers: &HeaderMap, name: header::HeaderName) -> &str {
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
    let mut answer = match header_of(&headers, header::ACCEPT).contains("text/html") {
        true => page(Page::of_customer(&app, uri, peer.ip()), &token, &headers).await?,
        false => profile(&app, &token, None, &headers).await?,
    };
    answer
        .headers_mut()
        .append(header::VARY, HeaderValue::from_static("User-Agent, Accept"));
    Ok(answer)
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
        return Ok((
            StatusCode::NOT_FOUND,
            format!("There is no such format. These are known: {known}\n"),
        )
            .into_response());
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
        let fault =
            "String should match pattern 'sing-box|clash-meta|clash|outline|v2ray|v2ray-json'";
        return Ok((
            StatusCode::UNPROCESSABLE_ENTITY,
            Json(json!({"detail": {"client_type": fault}})),
        )
            .into_response());
    };

    profile(&app, &token, Some(format), &headers).await
}

async fn as_marzban(response: Response) -> Response {
    ErrorResponse::in_response(&response).map_or(response, |complaint| {
        (
            complaint.status,
            Json(json!({"detail": complaint.status.canonical_reason()})),
        )
            .into_response()
    })
}

async fn find(app: &App, token: &str) -> Result<Holder> {
    subscription::fresh_holder(app, &Token::parse(token).ok_or(Error::NotFound)?).await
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

    // To an app, 0 is unlimited or never.
    let total = holder.data_limit.finite().unwrap_or_default().0;
    let expire = holder.expire.finite().map_or(0, |end| end.timestamp());
    let title: String = holder.brand_name.chars().take(LONGEST_TITLE).collect();

    // Apps that ignore the title name the profile after the file. A username is ASCII unless it was
    // adopted.
    let plain: String = holder
        .username
        .as_str()
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "_-.@".contains(*c))
        .collect();
    let file = format!(
        "attachment; filename=\"{plain}\"; filename*=UTF-8''{}",
        utf8_percent_encode(&title, NON_ALPHANUMERIC)
    );

    let mut answer = profile.body.into_response();

    for (name, value) in [
        ("content-type", Some(format.content_type().to_owned())),
        ("content-disposition", Some(file)),
        (
            "subscription-userinfo",
            Some(format!(
                "upload=0; download={}; total={total}; expire={expire}",
                holder.used.0
            )),
        ),
        (
            "profile-title",
            Some(format!("base64:{}", STANDARD.encode(title))),
        ),
        ("profile-update-interval", Some(UPDATE_EVERY.to_owned())),
        (
            "support-url",
            holder.support.and_then(|support| support.link()),
        ),
        ("profile-web-page-url", Some(holder.url)),
        (
            "x-configs-left-out",
            (profile.left_out > 0).then(|| profile.left_out.to_string()),
        ),
    ] {
        answer.headers_mut().extend(value.and_then(|value| {
            Some((
                header::HeaderName::from_static(name),
                value.try_into().ok()?,
            ))
        }));
    }

    Ok(answer)
}
