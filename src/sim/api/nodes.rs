//! The routes that manage nodes.

use serde_json::{Value, json};

use super::fields::Fields;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::hosts::Host;
use crate::sim::server::inbounds::INBOUNDS;
use crate::sim::server::nodes::{Node, NodeStatus};
use crate::sim::server::{Server, next_id};

/// Has the shape of a certificate, and says that it is not one.
const CERTIFICATE: &str = "-----BEGIN CERTIFICATE-----\n\
                           c2ltdWxhdGVkLCBub3QgYSBjZXJ0aWZpY2F0ZQ==\n\
                           -----END CERTIFICATE-----\n";

const STATUSES: [(&str, NodeStatus); 4] = [
    ("connected", NodeStatus::Connected),
    ("connecting", NodeStatus::Connecting),
    ("error", NodeStatus::Error),
    ("disabled", NodeStatus::Disabled),
];

pub fn settings(request: &Request) -> Answer {
    request.sudo()?;

    let body = json!({ "min_node_version": "v0.2.0", "certificate": CERTIFICATE });
    Ok(Reply::json(body))
}

pub fn list(server: &Server, request: &Request) -> Answer {
    request.sudo()?;

    let nodes = server.nodes.values().map(|node| json!(node)).collect();
    Ok(Reply::json(nodes))
}

pub fn get(server: &mut Server, request: &Request) -> Answer {
    Ok(Reply::json(json!(named(server, request)?)))
}

/// The usage coefficient is checked and then ignored. Unless `add_as_new_host` is false, every
/// inbound gets a host at the node's address.
pub fn create(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    request.sudo()?;

    let mut fields = Fields::of_body(body)?;
    let node = Node {
        id: next_id(&server.nodes),
        name: fields.required("name", Fields::text),
        address: fields.required("address", Fields::text),
        port: fields.integer("port").unwrap_or(62050),
        api_port: fields.integer("api_port").unwrap_or(62051),
        usage_coefficient: 1.0,
        ..Node::default()
    };
    coefficient(&mut fields);
    let adds_hosts = fields.flag("add_as_new_host").unwrap_or(true);
    fields.finish()?;

    if server.nodes.values().any(|other| other.name == node.name) {
        let why = format!("Node \"{}\" already exists", node.name);
        return Err(Reply::detail(409, why));
    }

    if adds_hosts {
        let remark = format!(
            "{} ({{USERNAME}}) [{{PROTOCOL}} - {{TRANSPORT}}]",
            node.name
        );

        for inbound in &INBOUNDS {
            let host = Host::new(&remark, &node.address, None);
            server.hosts.of_mut(inbound).push(host);
        }
    }

    let shown = json!(node);
    server.nodes.insert(node.id, node);

    Ok(Reply::json(shown))
}

/// Any PUT that does not say `disabled` enables the node.
pub fn modify(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    let id = named(server, request)?.id;

    let mut fields = Fields::of_body(body)?;
    let name = fields.text("name");
    let address = fields.text("address");
    let port = fields.integer("port");
    let api_port = fields.integer("api_port");
    let coefficient = coefficient(&mut fields);
    let status = match fields.given("status") {
        Some(_) => fields.choice("status", &STATUSES),
        None => None,
    };
    fields.finish()?;

    let mut others = server.nodes.values().filter(|other| other.id != id);
    if others.any(|other| Some(&other.name) == name.as_ref()) {
        return Err(Reply::crash());
    }

    let node = named(server, request)?;
    node.name = name.unwrap_or_else(|| node.name.clone());
    node.address = address.unwrap_or_else(|| node.address.clone());
    node.port = port.unwrap_or(node.port);
    node.api_port = api_port.unwrap_or(node.api_port);
    node.usage_coefficient = coefficient.unwrap_or(node.usage_coefficient);

    if status == Some(NodeStatus::Disabled) {
        node.set_status(NodeStatus::Disabled, None);
    } else {
        node.set_status(NodeStatus::Connecting, None);
    }

    Ok(Reply::json(json!(node)))
}

pub fn delete(server: &mut Server, request: &Request) -> Answer {
    let id = named(server, request)?.id;
    server.nodes.remove(&id);
    Ok(Reply::json(json!({})))
}

pub fn reconnect(server: &mut Server, request: &Request) -> Answer {
    let node = named(server, request)?;
    if node.status != NodeStatus::Disabled {
        node.set_status(NodeStatus::Connecting, None);
    }

    Ok(Reply::detail(200, "Reconnection task scheduled"))
}

/// Finds the node in the path, for a sudo. A 404 comes before any check of the token.
fn named<'a>(server: &'a mut Server, request: &Request) -> Result<&'a mut Node, Reply> {
    let id = Fields::id("node_id", request.param(0))?;
    let node = server.nodes.get_mut(&id);
    let node = node.ok_or_else(|| Reply::detail(404, "Node not found"))?;
    request.sudo()?;

    Ok(node)
}

fn coefficient(fields: &mut Fields) -> Option<f64> {
    let number = match fields.given("usage_coefficient")? {
        Value::String(text) => text.parse().ok(),
        other => other.as_f64(),
    };

    match number {
        Some(number) if number > 0.0 => Some(number),
        _ => fields.refuse("usage_coefficient", "Input should be greater than 0"),
    }
}
