//! Which versions of sing-box load a profile.
//!
//! sing-box refuses a whole profile for one setting that it has dropped or does not know yet. A
//! setting counts as dropped from the version in which `sing-box check` fails rather than warns.

use std::net::IpAddr;

use serde_json::Value;

use super::{agent, is_one_of, items, read_json};
use crate::formats::convert::Format;
use crate::formats::convert::apps::sing_box_version;

type Version = (u32, u32);

const NEWEST: Version = (u32::MAX, 0);

const OLD_TUN_FIELDS: &[&str] = &[
    "gso",
    "inet4_address",
    "inet6_address",
    "inet4_route_address",
    "inet6_route_address",
    "inet4_route_exclude_address",
    "inet6_route_exclude_address",
];
const OLD_INBOUND_FIELDS: &[&str] = &[
    "sniff",
    "sniff_override_destination",
    "sniff_timeout",
    "domain_strategy",
    "udp_disable_domain_unmapping",
];
const OLD_CACHE_FIELDS: &[&str] = &[
    "cache_file",
    "cache_id",
    "store_mode",
    "store_selected",
    "store_fakeip",
];

pub(crate) fn sing_box_can_load(body: &str, format: Format, user_agent: &str) -> bool {
    if agent::takes_only_outbounds(user_agent) {
        return true;
    }

    let Some(profile) = read_json(body).filter(Value::is_object) else {
        return false;
    };

    let assumed = if format == Format::SingBox111 {
        (1, 11)
    } else {
        NEWEST
    };
    let version = sing_box_version(&user_agent.to_ascii_lowercase()).unwrap_or(assumed);

    let is_too_old = version < first_to_load(&profile);
    let is_too_new = first_to_refuse(&profile).is_some_and(|first| version >= first);

    !is_too_old && !is_too_new
}

fn first_to_load(profile: &Value) -> Version {
    if uses_what_1_12_added(profile) {
        (1, 12)
    } else if uses_what_1_11_added(profile) {
        (1, 11)
    } else {
        (0, 0)
    }
}

fn first_to_refuse(profile: &Value) -> Option<Version> {
    if sets_any(&profile["experimental"]["clash_api"], OLD_CACHE_FIELDS) {
        Some((1, 8))
    } else if any_sets(&profile["inbounds"], OLD_TUN_FIELDS) {
        Some((1, 11))
    } else if uses_what_1_12_dropped(profile) {
        Some((1, 12))
    } else if uses_what_1_13_dropped(profile) {
        Some((1, 13))
    } else if profile["dns"]["fakeip"].is_object() {
        Some((1, 14))
    } else {
        None
    }
}

fn uses_what_1_11_added(profile: &Value) -> bool {
    is_set(&profile["endpoints"]) || any_rule_sets(profile, &["action"])
}

fn uses_what_1_12_added(profile: &Value) -> bool {
    let has_new_outbound = items(&profile["outbounds"]).iter().any(|outbound| {
        outbound["type"] == "anytls"
            || is_set(&outbound["domain_resolver"])
            || sets_any(&outbound["tls"], &["fragment", "record_fragment"])
    });

    has_new_outbound
        || any_sets(&profile["dns"]["servers"], &["type"])
        || is_set(&profile["route"]["default_domain_resolver"])
        || any_rule_sets(
            profile,
            &["tls_fragment", "tls_record_fragment", "ip_accept_any"],
        )
        || sets_any(profile, &["certificate", "services"])
}

fn uses_what_1_12_dropped(profile: &Value) -> bool {
    let has_old_outbound = items(&profile["outbounds"]).iter().any(|outbound| {
        is_one_of(&outbound["type"], &["dns", "wireguard"])
            || sets_any(outbound, &["override_address", "override_port"])
    });

    has_old_outbound || any_rule_sets(profile, &["geoip", "source_geoip", "geosite"])
}

fn uses_what_1_13_dropped(profile: &Value) -> bool {
    let dns = &profile["dns"];
    let has_old_dns = any_sets(&dns["servers"], &["address"])
        || any_sets(&dns["rules"], &["outbound"])
        || is_set(&dns["fakeip"]["enabled"]);

    has_old_dns
        || any_sets(&profile["inbounds"], OLD_INBOUND_FIELDS)
        || resolves_the_old_way(profile)
}

/// An outbound that looks up names must be told which DNS server to ask, if there is a choice.
fn resolves_the_old_way(profile: &Value) -> bool {
    let has_choice = items(&profile["dns"]["servers"]).len() > 1;
    let has_default = is_set(&profile["route"]["default_domain_resolver"]);

    items(&profile["outbounds"])
        .iter()
        .filter(|outbound| looks_up_names(outbound))
        .any(|outbound| {
            let has_resolver = has_default || is_set(&outbound["domain_resolver"]);
            is_set(&outbound["domain_strategy"]) || (has_choice && !has_resolver)
        })
}

fn looks_up_names(outbound: &Value) -> bool {
    if is_set(&outbound["detour"]) {
        return false;
    }

    match outbound["server"].as_str() {
        Some(server) => server.parse::<IpAddr>().is_err(),
        None => outbound["type"] == "direct",
    }
}

fn any_rule_sets(profile: &Value, fields: &[&str]) -> bool {
    any_sets(&profile["route"]["rules"], fields) || any_sets(&profile["dns"]["rules"], fields)
}

/// This also looks inside logical rules, which hold rules of their own.
fn any_sets(list: &Value, fields: &[&str]) -> bool {
    items(list)
        .iter()
        .any(|item| sets_any(item, fields) || any_sets(&item["rules"], fields))
}

fn sets_any(object: &Value, fields: &[&str]) -> bool {
    fields.iter().any(|field| is_set(&object[field]))
}

/// sing-box cannot tell an empty value from an absent one.
fn is_set(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(is_on) => *is_on,
        Value::Number(number) => number.as_u64() != Some(0),
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        Value::Object(_) => true,
    }
}
