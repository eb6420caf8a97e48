//! A notice in Clash YAML. It gets a group of its own, to which no rule leads.

use serde_json::{Value, json};

use super::entries::{self, CIPHER, Entry, HOST, PORT};
use crate::formats::profiles::{items, yaml};

pub fn add(body: &str, lines: &[String]) -> Option<String> {
    let profile = yaml::read(body)?;

    let has_nodes = profile.get("proxies").is_some() || profile.get("proxy-providers").is_some();
    if !has_nodes {
        return None;
    }

    let mut changed = body.to_owned();
    let mut expected = profile.clone();

    for (key, added) in additions(&profile, lines) {
        changed = yaml::prepend(&changed, key, &added);
        expected[key] = json!([&added, items(&profile[key])].concat());
    }

    // Text was inserted without parsing, so make sure that it changed nothing else.
    (yaml::read(&changed)? == expected).then_some(changed)
}

/// Says what goes first in which top-level list.
fn additions(profile: &Value, lines: &[String]) -> Vec<(&'static str, Vec<Value>)> {
    let groups = items(&profile["proxy-groups"]);
    let taken = names_in(profile);
    let entries = entries::named(lines, taken.iter().map(String::as_str));

    // A group that takes in every proxy could choose a notice. It takes in no groups, so in such a
    // profile each line becomes a group.
    if groups.iter().any(takes_every_proxy) {
        let notices = entries.iter().map(|entry| group(&entry.name, &["REJECT"]));
        return vec![("proxy-groups", notices.collect())];
    }

    let name = entries::group_name(&entries, taken.iter().map(String::as_str));

    vec![
        ("proxies", entries.iter().map(proxy).collect()),
        (
            "proxy-groups",
            vec![group(&name, &entries::names_of(&entries))],
        ),
    ]
}

/// mihomo reads a name that is written as a number as text.
fn names_in(profile: &Value) -> Vec<String> {
    let mut names = Vec::new();

    for entry in items(&profile["proxies"])
        .iter()
        .chain(items(&profile["proxy-groups"]))
    {
        names.push(match &entry["name"] {
            Value::String(name) => name.clone(),
            other => other.to_string(),
        });
    }

    // mihomo makes a provider for each group, and keeps one of its own called "default".
    names.push("default".to_owned());
    if let Some(providers) = profile["proxy-providers"].as_object() {
        names.extend(providers.keys().cloned());
    }

    names
}

fn takes_every_proxy(group: &Value) -> bool {
    ["include-all", "include-all-proxies"]
        .iter()
        .any(|key| group.get(key).is_some_and(|value| value != false))
}

fn proxy(entry: &Entry) -> Value {
    json!({
        "name": entry.name,
        "type": "ss",
        "server": HOST,
        "port": PORT,
        "cipher": CIPHER,
        "password": entry.password,
    })
}

fn group(name: &str, members: &[&str]) -> Value {
    json!({"name": name, "type": "select", "proxies": members})
}
