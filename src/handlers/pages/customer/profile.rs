//! What an app gets: its profile, and the headers from which it takes the rest.

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::units::Limit;
use crate::domain::subscribers::Token;
use crate::features::subscription::Holder;
use crate::features::subscription::devices::NamedDevice;
use crate::features::subscription::fetch::{self, Fetch, Served, TurnedAway};
use crate::formats::convert::Format;
use crate::formats::profiles::misreads_no_expiry;
use crate::handlers::http::requested_language;

/// The app Happ shows only this many characters of a title.
const LONGEST_TITLE: usize = 25;

pub async fn profile(
    app: &App,
    token: &str,
    asked: Option<Format>,
    request: &HeaderMap,
) -> Result<Response> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;

    let user_agent = text_of(request, "user-agent");
    let fetch = Fetch {
        asked,
        user_agent: &user_agent,
        device: named_device(request),
        language: requested_language(request),
    };
    let served = fetch::serve(app, &token, &fetch).await?;

    let mut headers = HeaderMap::new();
    describe_subscription(&mut headers, &served.holder, &user_agent);
    describe_profile(&mut headers, &served);

    Ok((headers, served.profile.body).into_response())
}

/// A phone may be named in any script, so this reads more than ASCII.
fn text_of(headers: &HeaderMap, name: &str) -> String {
    let bytes = headers
        .get(name)
        .map(HeaderValue::as_bytes)
        .unwrap_or_default();

    String::from_utf8_lossy(bytes).trim().to_owned()
}

fn named_device(request: &HeaderMap) -> Option<NamedDevice> {
    let hardware_id = text_of(request, "x-hwid");
    if hardware_id.is_empty() {
        return None;
    }

    let system = format!(
        "{} {}",
        text_of(request, "x-device-os"),
        text_of(request, "x-ver-os")
    );
    let model = text_of(request, "x-device-model");
    let mut parts = vec![model.as_str(), system.trim()];
    parts.retain(|part| !part.is_empty());

    Some(NamedDevice {
        hardware_id,
        name: parts.join(", "),
    })
}

/// Sets the headers from which an app takes a subscription's name, usage and links.
fn describe_subscription(headers: &mut HeaderMap, holder: &Holder, user_agent: &str) {
    let title: String = holder.brand_name.chars().take(LONGEST_TITLE).collect();
    let disposition = content_disposition(holder.username.as_str(), &title);

    set_header(headers, "content-disposition", &disposition);
    set_header(headers, "subscription-userinfo", &usage(holder, user_agent));
    set_header(headers, "profile-title", &encoded(&title));
    set_header(headers, "profile-web-page-url", &holder.url);
    if let Some(link) = support_link(holder) {
        set_header(headers, "support-url", &link);
    }
}

fn describe_profile(headers: &mut HeaderMap, served: &Served) {
    let profile = &served.profile;
    set_header(headers, "content-type", profile.format.content_type());
    set_header(
        headers,
        "profile-update-interval",
        &served.update_hours.to_string(),
    );
    if profile.left_out > 0 {
        set_header(headers, "x-configs-left-out", &profile.left_out.to_string());
    }

    if let Some(text) = &served.announcement {
        let link = support_link(&served.holder).unwrap_or_else(|| served.holder.url.clone());
        set_header(headers, "announce", &encoded(text));
        set_header(headers, "announce-url", &link);
    }

    if let Some(why) = served.turned_away {
        let reason = match why {
            TurnedAway::OverTheLimit(_) => "x-hwid-max-devices-reached",
            TurnedAway::Unnamed => "x-hwid-not-supported",
        };
        set_header(headers, "x-hwid-limit", "true");
        set_header(headers, reason, "true");
    }
}

/// To most apps 0 means unlimited data or no expiry, and Hiddify shows nothing unless it is there.
fn usage(holder: &Holder, user_agent: &str) -> String {
    let total = holder.data_limit.finite().unwrap_or_default().0;
    let data = format!("upload=0; download={}; total={total}", holder.used.0);

    match holder.expire {
        Limit::Of(end) => format!("{data}; expire={}", end.timestamp()),
        Limit::Unlimited if misreads_no_expiry(user_agent) => data,
        Limit::Unlimited => format!("{data}; expire=0"),
    }
}

fn support_link(holder: &Holder) -> Option<String> {
    holder.support.as_ref()?.link()
}

/// The form in which apps read any text from a header.
fn encoded(text: &str) -> String {
    format!("base64:{}", STANDARD.encode(text))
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
