//! What one profile has and another lacks, and how much of it counts when their formats differ.

use std::collections::BTreeSet;
use std::fmt;

use super::apps::LineFormat;
use super::profile::{Part, Profile};

/// The settings without which a node does not connect. Every format has them.
const CONNECTION: [&str; 14] = [
    "protocol",
    "address",
    "port",
    "secret",
    "cipher",
    "flow",
    "transport",
    "host",
    "path",
    "security",
    "sni",
    "insecure",
    "public key",
    "short id",
];

/// Clash Meta and sing-box have these too.
const HANDSHAKE: [&str; 3] = ["fingerprint", "alpn", "early data"];

pub struct Loss {
    /// The node, setting or rule. It is the same whatever Marzban has chosen at random.
    pub subject: String,
    detail: String,
}

impl Loss {
    fn missing(subject: String) -> Self {
        Self {
            subject,
            detail: "is missing".into(),
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.subject, self.detail)
    }
}

/// Every node, setting and rule counts.
pub fn of_everything(own: &Profile, given: &Profile) -> Vec<Loss> {
    let mut lost = of_part("the profile", &own.general, &given.general, |_| true);
    for node in &own.nodes {
        lost.extend(of_node(node, given, |_| true));
    }

    lost
}

/// Compares a list of links with a profile for an app that cannot load the list. A node counts if
/// Marzban has it in the app's format too, which xhttp nodes and the external config are not. Of
/// its settings a fragment does not count, for the same reason.
pub fn in_named(links: &Profile, named: &Profile, given: &Profile) -> Vec<Loss> {
    let counts = |key: &str| CONNECTION.contains(&key) || HANDSHAKE.contains(&key);

    let mut lost = Vec::new();
    for node in &links.nodes {
        if named.node_like(node).is_some() {
            lost.extend(of_node(node, given, counts));
        }
    }

    lost
}

/// Compares a list of links with a format that has one line for each node. A node must be there
/// if the format can hold it, and any node that is there must have what it needs to connect.
pub fn in_lines(links: &Profile, given: &Profile, format: LineFormat) -> Vec<Loss> {
    let mut lost = Vec::new();
    for node in &links.nodes {
        if can_hold(format, node) || given.node_like(node).is_some() {
            lost.extend(of_node(node, given, |key| CONNECTION.contains(&key)));
        }
    }

    lost
}

fn can_hold(format: LineFormat, node: &Part) -> bool {
    use LineFormat::{Loon, QuantumultX, Surge};

    let protocol = node.get("protocol");
    let transport = node.get("transport");
    let security = node.get("security");
    let has_vless = matches!(format, Loon | QuantumultX);

    let holds_protocol = match protocol {
        "vmess" | "shadowsocks" => true,
        "trojan" => security == "tls",
        "vless" => has_vless,
        "hysteria2" => matches!(format, Surge | Loon),
        _ => false,
    };

    let holds_transport = match transport {
        "tcp" | "ws" => true,
        "http" => has_vless && security == "none",
        _ => false,
    };

    let holds_security = security != "reality" || (protocol == "vless" && transport == "tcp");

    // A host such as `@channel` is a notice, and nothing can connect to it.
    let is_in_host_name =
        |letter: char| letter.is_ascii_alphanumeric() || ".-*:[]".contains(letter);
    let is_server = node.get("address").chars().all(is_in_host_name);

    // None of these formats has a fragment.
    let is_plain = node.get("fragment").is_empty();

    holds_protocol && holds_transport && holds_security && is_server && is_plain
}

fn of_node(node: &Part, given: &Profile, counts: impl Fn(&str) -> bool) -> Vec<Loss> {
    let subject = format!("the node \"{}\"", node.name);

    match given.node_like(node) {
        Some(counterpart) => of_part(&subject, node, counterpart, counts),
        None => vec![Loss::missing(subject)],
    }
}

fn of_part(subject: &str, own: &Part, given: &Part, counts: impl Fn(&str) -> bool) -> Vec<Loss> {
    let mut lost = of_rules(subject, &own.rules, &given.rules);

    for (key, values) in &own.settings {
        let given_values = given.settings.get(key);
        let is_kept = given_values.is_some_and(|given_values| keeps(key, values, given_values));
        if is_kept || !counts(key) {
            continue;
        }

        let detail = match given_values {
            Some(given_values) => format!("is {given_values:?} in place of {values:?}"),
            None => format!("is missing: {values:?}"),
        };
        lost.push(Loss {
            subject: format!("in {subject}, {key}"),
            detail,
        });
    }

    lost
}

/// Any one of a list of ports will do. Of another list, every item must be there.
fn keeps(key: &str, own: &BTreeSet<String>, given: &BTreeSet<String>) -> bool {
    match key {
        "port" => given.is_subset(own),
        _ => own.is_subset(given),
    }
}

/// The first rule that matches decides, so the rules must also keep their order.
fn of_rules(subject: &str, own: &[String], given: &[String]) -> Vec<Loss> {
    let mut lost = Vec::new();
    let mut rest = given;

    for rule in own {
        match rest.iter().position(|other| other == rule) {
            Some(position) => rest = &rest[position + 1..],
            None => lost.push(Loss {
                subject: format!("in {subject}, the rule {rule}"),
                detail: "is missing or out of order".into(),
            }),
        }
    }

    lost
}
