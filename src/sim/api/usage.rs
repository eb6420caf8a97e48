//! Traffic totals over a range of time: one for the master, then one for each node.

use std::iter::once;
use std::ops::RangeInclusive;

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::list::Owners;
use super::users;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::Server;
use crate::sim::server::clock::{Stated, Time};
use crate::sim::server::usage::Usage;

pub const DEFAULT_SPAN: TimeDelta = TimeDelta::days(30);

pub fn of_user(server: &mut Server, request: &Request) -> Answer {
    let now = server.clock.now();
    let user = users::named(server, request)?;
    let bytes = user.usage.within(&range(request, now)?);
    let body = json!({ "username": request.param(0), "usages": by_node(server, bytes) });

    Ok(Reply::json(body))
}

pub fn of_users(server: &Server, request: &Request) -> Answer {
    let owners = Owners::asked_in(request)?;
    let range = range(request, server.clock.now())?;
    let users = server.users.iter().filter(|user| owners.include(user));
    let bytes = users
        .map(|user| user.usage.within(&range))
        .fold(0, i64::saturating_add);
    Ok(Reply::json(json!({ "usages": by_node(server, bytes) })))
}

pub fn of_nodes(server: &Server, request: &Request) -> Answer {
    request.sudo()?;
    let range = range(request, server.clock.now())?;

    let row = |id: Option<i64>, name: &str, uplink: &Usage, downlink: &Usage| {
        json!({
            "node_id": id,
            "node_name": name,
            "uplink": uplink.within(&range),
            "downlink": downlink.within(&range),
        })
    };

    let mut usages = vec![row(None, "Master", &server.uplink, &server.downlink)];
    for node in server.nodes.values() {
        usages.push(row(Some(node.id), &node.name, &node.uplink, &node.downlink));
    }

    Ok(Reply::json(json!({ "usages": usages })))
}

/// Users' traffic all goes through the master.
pub fn by_node(server: &Server, bytes: i64) -> Value {
    let row = |id: Option<i64>, name: &str, bytes: i64| {
        json!({
            "node_id": id,
            "node_name": name,
            "used_traffic": bytes,
        })
    };

    let nodes = server
        .nodes
        .values()
        .map(|node| row(Some(node.id), &node.name, 0));
    once(row(None, "Master", bytes)).chain(nodes).collect()
}

pub fn range(request: &Request, now: Time) -> Result<RangeInclusive<Time>, Reply> {
    let start = bound(request, "start")?.unwrap_or(now - DEFAULT_SPAN);

    match bound(request, "end")? {
        Some(end) if end < start => Err(backwards_range()),
        end => Ok(start..=end.unwrap_or(now)),
    }
}

/// Reads one end of the range from the query, in UTC.
fn bound(request: &Request, name: &str) -> Result<Option<Time>, Reply> {
    let text = request.repeated(name).pop().unwrap_or_default();
    if text.is_empty() {
        return Ok(None);
    }

    match Stated::parse(&text) {
        Some(stated) => Ok(Some(stated.utc())),
        None => Err(Reply::detail(400, "Invalid date range or format")),
    }
}

pub fn backwards_range() -> Reply {
    Reply::detail(400, "Start date must be before end date")
}
