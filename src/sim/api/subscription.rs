//! `/sub/{token}`: what a customer's app fetches. The user's status is never checked.
//!
//! The page that Marzban shows to a browser answers 501, so that nothing comes to rely on a guess.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;

use super::apps;
use super::usage::{by_node, range};
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::profiles::{self, Format};
use crate::sim::server::user::User;
use crate::sim::server::{Crash, Server};

const DEFAULT_UPDATE_HOURS: u32 = 12;

const FORMATS: [(&str, Format); 6] = [
    ("sing-box", Format::SingBox),
    ("clash-meta", Format::ClashMeta),
    ("clash", Format::Clash),
    ("outline", Format::Outline),
    ("v2ray", Format::Links),
    ("v2ray-json", Format::XrayJson),
];
const NOT_IN_INFO: [&str; 5] = [
    "admin",
    "note",
    "inbounds",
    "excluded_inbounds",
    "auto_delete_in_days",
];

pub fn is_under_sub(request: &Request) -> bool {
    let path = request.path();
    path == "/sub" || path.starts_with("/sub/")
}

pub fn by_user_agent(server: &mut Server, request: &Request) -> Answer {
    let agent = request.header("user-agent");
    let now = server.clock.now();
    let user = holder(server, request)?;

    if request.header("accept").contains("text/html") {
        return Err(Reply::detail(501, "The simulator has no subscription page"));
    }

    let format = apps::format_for(agent, &server.tuning);
    let answer = profile(server, user, format, request);

    let username = user.username.clone();
    let user = server.users.get_mut(&username).ok_or(Crash)?;
    user.sub_updated_at = Some(now);
    user.sub_last_user_agent = Some(agent.into());

    answer
}

pub fn by_name(server: &Server, request: &Request) -> Answer {
    let user = holder(server, request)?;
    let asked = request.param(1);

    if let Some((_, format)) = FORMATS.iter().find(|(name, _)| *name == asked) {
        return profile(server, user, *format, request);
    }

    let names = FORMATS.map(|(name, _)| name);
    if names.iter().any(|name| asked.contains(name)) {
        return Err(Reply::crash());
    }

    let why = format!("String should match pattern '{}'", names.join("|"));
    Err(Reply::invalid("client_type", &why))
}

pub fn info(server: &Server, request: &Request) -> Answer {
    let mut shown = server.show(holder(server, request)?)?;
    if let Some(fields) = shown.as_object_mut() {
        fields.retain(|name, _| !NOT_IN_INFO.contains(&name.as_str()));
    }

    Ok(Reply::json(shown))
}

pub fn usage(server: &Server, request: &Request) -> Answer {
    let user = holder(server, request)?;
    let bytes = user.usage.within(&range(request, server.clock.now())?);
    let body = json!({ "usages": by_node(server, bytes), "username": user.username });

    Ok(Reply::json(body))
}

/// Finds the user whose token is in the path. A token stays good until the user is revoked, or
/// deleted and made again.
fn holder<'a>(server: &'a Server, request: &Request) -> Result<&'a User, Reply> {
    if let Some((username, made_at)) = server.keys.read_subscription_token(request.param(0))
        && let Some(user) = server.users.get(&username)
        && made_at >= user.revoked_at.unwrap_or(user.created_at)
    {
        return Ok(user);
    }

    Err(Reply::detail(404, "Not Found"))
}

fn profile(server: &Server, user: &User, format: Format, request: &Request) -> Answer {
    if !user.is_readable() {
        return Err(Reply::crash());
    }

    let body = profiles::write(server, user, format);
    let reply = match format {
        Format::Links => Reply::text(body),
        Format::Clash | Format::ClashMeta => Reply::yaml(body),
        Format::SingBox | Format::Outline | Format::XrayJson | Format::ReversedXrayJson => {
            Reply::json_text(body)
        }
    };

    let user_info = format!(
        "upload=0; download={}; total={}; expire={}",
        user.used_traffic,
        user.data_limit.unwrap_or(0),
        user.expire.unwrap_or(0),
    );

    let file = format!("attachment; filename=\"{}\"", user.username);
    let url = format!("http://{}{}", request.header("host"), request.target);
    let title = format!("base64:{}", STANDARD.encode("Subscription"));
    let hours = server
        .tuning
        .update_interval
        .unwrap_or(DEFAULT_UPDATE_HOURS);

    Ok(reply
        .with("content-disposition", file)
        .with("profile-web-page-url", url)
        .with("support-url", "https://t.me/")
        .with("profile-title", title)
        .with("profile-update-interval", hours.to_string())
        .with("subscription-userinfo", user_info))
}
