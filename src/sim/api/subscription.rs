//! `/sub/{token}`: what a customer's app fetches. The user's status is never checked.
//!
//! Only the list of links is served. Where Marzban would fill in one of its own templates (a
//! client profile or the HTML page) the answer is 501, so that nothing comes to rely on a guess.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;

use super::usage::{by_node, range};
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::user::User;
use crate::sim::server::{Crash, Server, links};

const FORMATS: [&str; 6] = [
    "sing-box",
    "clash-meta",
    "clash",
    "outline",
    "v2ray",
    "v2ray-json",
];
const NOT_IN_INFO: [&str; 5] = [
    "admin",
    "note",
    "inbounds",
    "excluded_inbounds",
    "auto_delete_in_days",
];

/// How the User-Agent starts, for the apps that Marzban gives a profile instead of links.
const PROFILE_APPS: [&str; 14] = [
    "clash-verge",
    "Clash",
    "FlClash",
    "mihomo",
    "Stash",
    "SFA",
    "SFI",
    "SFM",
    "SFT",
    "Karing",
    "HiddifyNext",
    "SS",
    "Outline",
    "Shadowsocks",
];

pub fn by_user_agent(server: &mut Server, request: &Request) -> Answer {
    let agent = request.header("user-agent");
    let now = server.clock.now();
    let user = holder(server, request)?;

    if request.header("accept").contains("text/html") {
        return Err(not_simulated());
    }

    let answer = if PROFILE_APPS.iter().any(|app| agent.starts_with(app)) {
        Err(not_simulated())
    } else {
        link_list(server, user, request)
    };

    let username = user.username.clone();
    let user = server.users.get_mut(&username).ok_or(Crash)?;
    user.sub_updated_at = Some(now);
    user.sub_last_user_agent = Some(agent.into());

    answer
}

pub fn by_name(server: &Server, request: &Request) -> Answer {
    let user = holder(server, request)?;
    match request.param(1) {
        "v2ray" => link_list(server, user, request),
        name if FORMATS.contains(&name) => Err(not_simulated()),
        name if FORMATS.iter().any(|format| name.contains(format)) => Err(Reply::crash()),
        _ => {
            let why = format!("String should match pattern '{}'", FORMATS.join("|"));
            Err(Reply::invalid("client_type", &why))
        }
    }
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

fn link_list(server: &Server, user: &User, request: &Request) -> Answer {
    if !user.is_readable() {
        return Err(Reply::crash());
    }

    let links = links::of(user, &server.hosts, server.clock.now());

    let user_info = format!(
        "upload=0; download={}; total={}; expire={}",
        user.used_traffic,
        user.data_limit.unwrap_or(0),
        user.expire.unwrap_or(0),
    );

    let file = format!("attachment; filename=\"{}\"", user.username);
    let url = format!("http://{}{}", request.header("host"), request.target);
    let title = format!("base64:{}", STANDARD.encode("Subscription"));

    Ok(Reply::text(STANDARD.encode(links.join("\n")))
        .with("content-disposition", file)
        .with("profile-web-page-url", url)
        .with("support-url", "https://t.me/")
        .with("profile-title", title)
        .with("profile-update-interval", "12")
        .with("subscription-userinfo", user_info))
}

fn not_simulated() -> Reply {
    Reply::detail(501, "The simulator serves only the v2ray format")
}
