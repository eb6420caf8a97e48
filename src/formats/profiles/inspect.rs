//! Tells from a server's answer which format it is in, and how many nodes it holds.

use serde_json::{Map, Value};

use super::{BYTE_ORDER_MARK, is_one_of, items, link_list, read_json, yaml};
use crate::formats::convert::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Inspected {
    /// Base64, Links, Xray, SingBox, Outline, or Mihomo for any Clash YAML.
    pub format: Format,
    pub nodes: usize,
}

impl Inspected {
    fn new(format: Format, nodes: usize) -> Self {
        Self { format, nodes }
    }
}

/// Gives `None` for what is no profile, such as a web page or an error's JSON.
pub(crate) fn inspect(body: &str) -> Option<Inspected> {
    let body = body.trim_start_matches(BYTE_ORDER_MARK);

    if let Some(json) = read_json(body) {
        return of_json(&json);
    }

    if let Some(list) = link_list::decode(body) {
        let nodes = link_list::count_nodes(&list)?;
        return Some(Inspected::new(Format::Base64, nodes));
    }

    let may_be_clash = body.contains("proxies") || body.contains("proxy-providers");
    if may_be_clash && let Some(clash) = yaml::read(body).as_ref().and_then(of_clash) {
        return Some(clash);
    }

    let nodes = link_list::count_nodes(body)?;
    Some(Inspected::new(Format::Links, nodes))
}

fn of_json(json: &Value) -> Option<Inspected> {
    if let Some(configurations) = json.as_array() {
        return of_xray(configurations);
    }

    if is_xray(json) {
        return of_xray(std::slice::from_ref(json));
    }

    if json["outbounds"].is_array() || json["endpoints"].is_array() {
        return Some(of_sing_box(json));
    }

    if json.as_object()?.is_empty() {
        return Some(Inspected::new(Format::Outline, 0));
    }

    if json["server"].is_string() && json["method"].is_string() {
        return Some(Inspected::new(Format::Outline, 1));
    }

    of_clash(json)
}

pub(super) fn is_xray(configuration: &Value) -> bool {
    items(&configuration["outbounds"])
        .iter()
        .any(|outbound| outbound["protocol"].is_string())
}

/// An app shows each configuration as one node, however many outbounds it has.
fn of_xray(configurations: &[Value]) -> Option<Inspected> {
    if !configurations.iter().all(is_xray) {
        return None;
    }

    let local_protocols = ["freedom", "blackhole", "dns", "loopback"];
    let is_node = |outbound: &Value| !is_one_of(&outbound["protocol"], &local_protocols);
    let nodes = configurations
        .iter()
        .filter(|configuration| items(&configuration["outbounds"]).iter().any(is_node))
        .count();

    Some(Inspected::new(Format::Xray, nodes))
}

fn of_sing_box(profile: &Value) -> Inspected {
    let local_types = ["selector", "urltest", "direct", "block", "dns"];
    let outbounds = count_nodes(&profile["outbounds"], &local_types);
    let endpoints = count_nodes(&profile["endpoints"], &[]);

    Inspected::new(Format::SingBox, outbounds + endpoints)
}

fn of_clash(profile: &Value) -> Option<Inspected> {
    let providers = profile["proxy-providers"].as_object();

    // A template writes `proxies:` with nothing after it for a subscriber who has no node.
    let has_list = matches!(profile.get("proxies"), Some(Value::Array(_) | Value::Null));
    if !has_list && providers.is_none() {
        return None;
    }

    let proxies = count_nodes(&profile["proxies"], &["direct", "dns", "reject"]);
    let nodes = proxies + providers.map_or(0, Map::len);

    Some(Inspected::new(Format::Mihomo, nodes))
}

fn count_nodes(list: &Value, local_types: &[&str]) -> usize {
    items(list)
        .iter()
        .map(|entry| &entry["type"])
        .filter(|kind| kind.is_string() && !is_one_of(kind, local_types))
        .count()
}
