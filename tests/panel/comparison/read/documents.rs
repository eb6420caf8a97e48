//! Reads the formats that are YAML or JSON.

use serde_json::Value;

use crate::comparison::profile::{Format, Part, Profile};

const IN_CLASH: &[(&str, &[&str])] = &[
    ("protocol", &["type"]),
    ("address", &["server"]),
    ("secret", &["uuid", "password"]),
    ("transport", &["network"]),
    (
        "host",
        &[
            "ws-opts.headers.Host",
            "http-opts.headers.Host",
            "http-opts.Host",
        ],
    ),
    (
        "path",
        &[
            "ws-opts.path",
            "http-opts.path",
            "grpc-opts.grpc-service-name",
        ],
    ),
    ("early data", &["ws-opts.max-early-data"]),
    ("security", &["tls"]),
    ("sni", &["servername"]),
    ("fingerprint", &["client-fingerprint"]),
    ("insecure", &["skip-cert-verify"]),
    ("public key", &["reality-opts.public-key"]),
    ("short id", &["reality-opts.short-id"]),
];

/// Outline has the same keys.
const IN_SING_BOX: &[(&str, &[&str])] = &[
    ("protocol", &["type"]),
    ("address", &["server"]),
    ("port", &["server_port"]),
    ("secret", &["uuid", "password"]),
    ("cipher", &["method", "security"]),
    ("transport", &["transport.type"]),
    ("host", &["transport.host", "transport.headers.Host"]),
    ("path", &["transport.path", "transport.service_name"]),
    ("early data", &["transport.max_early_data"]),
    ("security", &["tls.enabled"]),
    ("sni", &["tls.server_name"]),
    ("alpn", &["tls.alpn"]),
    ("fingerprint", &["tls.utls.fingerprint"]),
    ("insecure", &["tls.insecure"]),
    ("public key", &["tls.reality.public_key"]),
    ("short id", &["tls.reality.short_id"]),
];

const IN_XRAY: &[(&str, &[&str])] = &[
    (
        "address",
        &["settings.vnext.0.address", "settings.servers.0.address"],
    ),
    (
        "port",
        &["settings.vnext.0.port", "settings.servers.0.port"],
    ),
    (
        "secret",
        &["settings.vnext.0.users.0.id", "settings.servers.0.password"],
    ),
    (
        "cipher",
        &[
            "settings.vnext.0.users.0.security",
            "settings.servers.0.method",
        ],
    ),
    ("flow", &["settings.vnext.0.users.0.flow"]),
    ("transport", &["network"]),
    ("header", &["tcpSettings.header.type"]),
    (
        "host",
        &[
            "wsSettings.host",
            "httpupgradeSettings.host",
            "xhttpSettings.host",
            "tcpSettings.header.request.headers.Host",
        ],
    ),
    (
        "path",
        &[
            "wsSettings.path",
            "httpupgradeSettings.path",
            "xhttpSettings.path",
            "grpcSettings.serviceName",
            "tcpSettings.header.request.path",
        ],
    ),
    (
        "sni",
        &["tlsSettings.serverName", "realitySettings.serverName"],
    ),
    ("alpn", &["tlsSettings.alpn"]),
    (
        "fingerprint",
        &["tlsSettings.fingerprint", "realitySettings.fingerprint"],
    ),
    ("insecure", &["tlsSettings.allowInsecure"]),
    ("public key", &["realitySettings.publicKey"]),
    ("short id", &["realitySettings.shortId"]),
];

pub fn clash(mut document: Value) -> Profile {
    let nodes = take_list(&mut document, "/proxies")
        .iter()
        .map(clash_node)
        .collect();
    let general = part_with_rules(document, "/rules");

    Profile {
        format: Format::Clash,
        general,
        nodes,
    }
}

fn clash_node(proxy: &Value) -> Part {
    let mut node = named_part(proxy, "name", IN_CLASH);
    if node.take("ws-opts.v2ray-http-upgrade") == "true" {
        node.set("transport", "httpupgrade");
    }

    node.normalised()
}

pub fn sing_box(mut document: Value) -> Profile {
    let outbounds = take_list(&mut document, "/outbounds").into_iter();
    let (servers, others): (Vec<Value>, Vec<Value>) =
        outbounds.partition(|outbound| outbound["server"].is_string());
    document["outbounds"] = others.into();

    let nodes = servers.iter().map(sing_box_node).collect();
    let general = part_with_rules(document, "/route/rules");

    Profile {
        format: Format::SingBox,
        general,
        nodes,
    }
}

fn sing_box_node(outbound: &Value) -> Part {
    let mut node = named_part(outbound, "tag", IN_SING_BOX);

    // Here even trojan has TLS only if it says so.
    if node.get("security").is_empty() {
        node.set("security", "none");
    }

    node.normalised()
}

pub fn outline(document: &Value) -> Profile {
    let mut nodes = Vec::new();

    if document["server"].is_string() {
        let mut node = named_part(document, "tag", IN_SING_BOX);
        node.set("protocol", "shadowsocks");
        nodes.push(node.normalised());
    }

    Profile::of_nodes(Format::Outline, nodes)
}

pub fn xray(configurations: Vec<Value>) -> Profile {
    Profile::of_nodes(
        Format::Xray,
        configurations.into_iter().map(xray_node).collect(),
    )
}

/// The first outbound is the node, and all the rest of its configuration belongs to it too.
fn xray_node(mut configuration: Value) -> Part {
    let mut outbound = configuration["outbounds"][0].take();
    let stream = outbound["streamSettings"].take();

    let mut node = part_with_rules(configuration, "/routing/rules");
    node.add_document("", &outbound);
    node.add_document("", &stream);
    node.rename(IN_XRAY);
    node.name = node.take("remarks");

    if node.get("security").is_empty() {
        node.set("security", "none");
    }

    node.normalised()
}

fn named_part(document: &Value, name_key: &str, names: &[(&str, &[&str])]) -> Part {
    let mut part = Part::default();
    part.add_document("", document);
    part.rename(names);
    part.name = part.take(name_key);

    part
}

fn part_with_rules(mut document: Value, rules_pointer: &str) -> Part {
    let mut part = Part::default();

    for mut rule in take_list(&mut document, rules_pointer) {
        rule.sort_all_objects();
        part.rules.push(rule.to_string());
    }
    part.add_document("", &document);

    part
}

fn take_list(document: &mut Value, pointer: &str) -> Vec<Value> {
    match document.pointer_mut(pointer).map(Value::take) {
        Some(Value::Array(items)) => items,
        _ => Vec::new(),
    }
}
