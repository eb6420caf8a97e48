//! A notice in the JSON formats: sing-box, Xray, SIP008 and Outline.

use serde_json::{Value, json};

use super::entries::{self, CIPHER, Entry, HOST, PORT};
use crate::formats::convert;
use crate::formats::convert::{Format, Options, convert};
use crate::formats::profiles::inspect::is_xray;
use crate::formats::profiles::{items, read_json};

pub fn add_to_sing_box(body: &str, lines: &[String]) -> Option<String> {
    let mut profile = read_json(body).filter(|profile| !is_xray(profile))?;

    let mut taken = texts_under("tag", items(&profile["outbounds"]));
    taken.extend(texts_under("tag", items(&profile["endpoints"])));

    let entries = entries::named(lines, taken.iter().copied());
    let group = entries::group_name(&entries, taken);

    let outbounds = profile.get_mut("outbounds")?.as_array_mut()?;
    match outbounds
        .iter_mut()
        .find(|outbound| outbound["type"] == "selector")
    {
        Some(first) => add_to_selector(first, &entries)?,
        None => outbounds.push(selector(&group, &entries)),
    }

    // These go last, because the first outbound takes the traffic that no rule claims.
    outbounds.extend(entries.iter().map(sing_box_outbound));

    Some(written(&profile))
}

/// The entries go first, where they are seen, so the selector is told which member was its default.
fn add_to_selector(selector: &mut Value, entries: &[Entry]) -> Option<()> {
    let members = selector.get_mut("outbounds")?.as_array_mut()?;
    let first = members.first().cloned();
    members.splice(..0, entries.iter().map(|entry| json!(entry.name)));

    let has_default = selector["default"]
        .as_str()
        .is_some_and(|tag| !tag.is_empty());
    if !has_default && let Some(first) = first {
        selector["default"] = first;
    }

    Some(())
}

/// With no DNS settings and no rules, this loads in versions on both sides of 1.12.
pub fn only_sing_box(entries: &[Entry]) -> String {
    let group = entries::group_name(entries, []);

    let mut outbounds = vec![selector(&group, entries)];
    outbounds.extend(entries.iter().map(sing_box_outbound));

    written(&json!({
        "log": {"level": "warn"},
        "inbounds": [{
            "type": "tun",
            "tag": "tun-in",
            "address": ["172.19.0.1/30", "fdfe:dcba:9876::1/126"],
            "auto_route": true,
        }],
        "outbounds": outbounds,
        "route": {"final": group, "auto_detect_interface": true},
    }))
}

fn selector(tag: &str, entries: &[Entry]) -> Value {
    json!({"type": "selector", "tag": tag, "outbounds": entries::names_of(entries)})
}

fn sing_box_outbound(entry: &Entry) -> Value {
    json!({
        "type": "shadowsocks",
        "tag": entry.name,
        "server": HOST,
        "server_port": PORT,
        "method": CIPHER,
        "password": entry.password,
    })
}

pub fn add_to_xray(body: &str, lines: &[String]) -> Option<String> {
    let mut configurations = match read_json(body)? {
        Value::Array(configurations) => configurations,
        _ => return None,
    };
    if !configurations.iter().all(is_xray) {
        return None;
    }

    let entries = entries::named(lines, texts_under("remarks", &configurations));
    configurations.splice(..0, entries.iter().map(xray_configuration));

    Some(written(&Value::Array(configurations)))
}

pub fn only_xray(entries: &[Entry]) -> String {
    written(&entries.iter().map(xray_configuration).collect())
}

fn xray_configuration(entry: &Entry) -> Value {
    let server = json!({
        "address": HOST,
        "port": PORT,
        "method": CIPHER,
        "password": entry.password,
    });

    let outbound =
        json!({"tag": "proxy", "protocol": "shadowsocks", "settings": {"servers": [server]}});

    convert::xray_configuration(&entry.name, json!([outbound]))
}

pub fn add_to_sip008(body: &str, lines: &[String]) -> Option<String> {
    let mut profile = read_json(body)?;
    let servers = profile.get_mut("servers")?.as_array_mut()?;

    let entries = entries::named(lines, texts_under("remarks", servers));
    let links: Vec<String> = entries.iter().map(Entry::link).collect();
    let notice = read_json(&convert(&links, Format::Sip008, &Options::default()).body)?;

    servers.splice(..0, items(&notice["servers"]).iter().cloned());

    Some(written(&profile))
}

pub fn replace_outline(body: &str, lines: &[String]) -> Option<String> {
    read_json(body)?.is_object().then(|| outline_error(lines))
}

pub fn outline_error(lines: &[String]) -> String {
    written(&json!({"error": {"message": lines.join("\n")}}))
}

fn texts_under<'a>(key: &str, objects: &'a [Value]) -> Vec<&'a str> {
    objects
        .iter()
        .filter_map(|object| object[key].as_str())
        .collect()
}

fn written(profile: &Value) -> String {
    format!("{profile:#}\n")
}
