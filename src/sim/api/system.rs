//! The routes about the server itself: its figures, inbounds, hosts and Xray core.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::fields::{Fields, NOT_AN_OBJECT};
use super::list::Owners;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::Server;
use crate::sim::server::hosts::{Host, Security};
use crate::sim::server::inbounds::{Inbound, Protocol};
use crate::sim::server::nodes::XRAY_VERSION;
use crate::sim::server::user::Status;

const SECURITIES: [(&str, Security); 3] = [
    ("inbound_default", Security::InboundDefault),
    ("none", Security::None),
    ("tls", Security::Tls),
];

/// Memory and speed are fixed figures. `online_users` covers everybody, whoever asks.
pub fn stats(server: &Server, request: &Request) -> Answer {
    let owners = Owners::open_to(request)?;
    let own = server.users.iter().filter(|user| owners.include(user));
    let statuses: Vec<Status> = own.map(|user| user.status).collect();
    let count = |status: Status| statuses.iter().filter(|other| **other == status).count();

    let yesterday = server.clock.now() - TimeDelta::days(1);
    let online = server
        .users
        .iter()
        .filter(|user| user.online_at >= Some(yesterday));

    Ok(Reply::json(json!({
        "version": "0.8.4",
        "mem_total": 4_u64 << 30,
        "mem_used": 1_u64 << 30,
        "cpu_cores": 2,
        "cpu_usage": server.cpu_percent,
        "total_user": statuses.len(),
        "online_users": online.count(),
        "users_active": count(Status::Active),
        "users_on_hold": count(Status::OnHold),
        "users_disabled": count(Status::Disabled),
        "users_expired": count(Status::Expired),
        "users_limited": count(Status::Limited),
        "incoming_bandwidth": 0,
        "outgoing_bandwidth": server.downlink.total(),
        "incoming_bandwidth_speed": 0,
        "outgoing_bandwidth_speed": 0,
    })))
}

pub fn inbounds(server: &Server, request: &Request) -> Answer {
    request.admin()?;

    let show = |inbound: &Inbound| {
        json!({
            "tag": inbound.tag,
            "protocol": inbound.protocol.name(),
            "network": inbound.network,
            "tls": inbound.tls,
            "port": server.ports_of(inbound).show(),
        })
    };

    let by_protocol = Protocol::ALL.into_iter().map(|protocol| {
        let inbounds: Value = protocol.inbounds().map(show).collect();
        (protocol.name(), inbounds)
    });

    Ok(Reply::json(by_protocol.collect()))
}

pub fn core(request: &Request) -> Answer {
    request.admin()?;
    Ok(Reply::json(json!({
        "version": XRAY_VERSION,
        "started": true,
        "logs_websocket": "/api/core/logs",
    })))
}

pub fn restart_core(server: &mut Server, request: &Request) -> Answer {
    request.sudo()?;
    server.restart_xray();
    Ok(Reply::json(json!({})))
}

pub fn hosts(server: &Server, request: &Request) -> Answer {
    request.sudo()?;
    Ok(Reply::json(server.hosts.show()))
}

/// Replaces the lists of the tags given and keeps the rest.
pub fn modify_hosts(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    request.sudo()?;

    let mut fields = Fields::of_body(body)?;
    let tags = fields.names();
    let mut lists = Vec::new();
    for tag in &tags {
        lists.push(host_list(&mut fields, tag));
    }
    fields.finish()?;

    let known = |tag: &String| {
        Inbound::tagged(tag)
            .ok_or_else(|| Reply::detail(400, format!("Inbound {tag} doesn't exist")))
    };
    let inbounds = tags.iter().map(known).collect::<Result<Vec<_>, _>>()?;
    for (inbound, list) in inbounds.into_iter().zip(lists) {
        *server.hosts.of_mut(inbound) = list.unwrap_or_default();
    }

    Ok(Reply::json(server.hosts.show()))
}

fn host_list(fields: &mut Fields, tag: &str) -> Option<Vec<Host>> {
    let Value::Array(sent) = fields.raw(tag)? else {
        return fields.refuse(tag, "Input should be a valid list");
    };

    let mut hosts = Vec::new();
    for item in sent {
        let Value::Object(settings) = item else {
            return fields.refuse(tag, NOT_AN_OBJECT);
        };
        hosts.push(fields.inside(settings, host));
    }

    Some(hosts)
}

fn host(fields: &mut Fields) -> Host {
    Host {
        remark: fields.required("remark", Fields::text),
        address: fields.required("address", Fields::text),
        port: fields.integer("port"),
        sni: fields.text("sni"),
        host: fields.text("host"),
        path: fields.text("path"),
        security: fields.choice("security", &SECURITIES).unwrap_or_default(),
        alpn: fields.text("alpn").unwrap_or_default(),
        fingerprint: fields.text("fingerprint").unwrap_or_default(),
        allowinsecure: fields.flag("allowinsecure"),
        is_disabled: fields.flag("is_disabled").unwrap_or(false),
        mux_enable: fields.flag("mux_enable").unwrap_or(false),
        fragment_setting: fields.text("fragment_setting"),
        noise_setting: fields.text("noise_setting"),
        random_user_agent: fields.flag("random_user_agent").unwrap_or(false),
        use_sni_as_host: fields.flag("use_sni_as_host").unwrap_or(false),
    }
}
