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

pub const DEFAULT_SPAN: TimeDelta = TimeDelta::days(30);

pub fn of_user(server: &mut Server, request: &Request) -> Answer {
    let now = server.clock.now();
    let user = users::named(server, request)?;
    let bytes = user.usage.within(&range(request, now)?);
    Ok(Reply::json(
        json!({ "username": request.param(0), "usages": by_node(server, bytes) }),
    ))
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
    let row = |id: Option<i64>, name: &str, uplink: i64, downlink: i64| json!({ "node_id": id, "node_name": name, "uplink": uplink, "downlink": downlink });
    let master = row(
        None,
        "Master",
        server.uplink.within(&range),
        server.downlink.within(&range),
    );

    let nodes = server.nodes.values().map(|node| {
        row(
            Some(node.id),
            &node.name,
            node.uplink.within(&range),
            node.downlink.within(&range),
        )
    });
    Ok(Reply::json(
        json!({ "usages": once(master).chain(nodes).collect::<Value>() }),
    ))
}

/// Users' traffic all goes through the master.
pub fn by_node(server: &Server, bytes: i64) -> Value {
    let row = |id: Option<i64>, name: &str, bytes: i64| json!({ "node_id": id, "node_name": name, "used_traffic": bytes });

    let nodes = server
        .nodes
        .values()
        .map(|node| row(Some(node.id), &node.name, 0));
    once(row(None, "Master", bytes)).chain(nodes).collect()
}

pub fn range(request: &Request, now: Time) -> Result<RangeInclusive<Time>, Reply> {
    let bound = |name| {
        let text = request.repeated(name).pop().filter(|text| !text.is_empty());
        let parse = |text: String| {
            Stated::parse(&text).ok_or_else(|| Reply::detail(400, "Invalid date range or format"))
        };
        text.map(parse).transpose()
    };
    let start = bound("start")?.map_or(now - DEFAULT_SPAN, Stated::utc);
    match bound("end")?.map(Stated::utc) {
        Some(end) if end < start => Err(backwards()),
        end => Ok(start..=end.unwrap_or(now)),
    }
}

pub fn backwards() -> Reply {
    Reply::detail(400, "Start date must be before end date")
}
