//! The clients' own validators accept our profiles, which also pass the checks that those
//! validators leave out.

use std::collections::HashSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use komaki::convert::{Format, Options, Profile, convert};
use serde_json::Value;

use super::programs::{Program, SING_BOX_1_11, SING_BOX_1_12, SING_BOX_1_13, SING_BOX_1_14};
use super::{HOSTILE, cases, converted_by_the_program, encoded, list};
use crate::harness::text;

pub(super) const MIHOMO_CHECK: &[&str] = &["-t", "-d", ".", "-f"];
const XHTTP_KEYS: &[&str] = &[
    "path",
    "host",
    "mode",
    "headers",
    "no-grpc-header",
    "reuse-settings",
    "sc-max-each-post-bytes",
    "sc-min-posts-interval-ms",
    "session-length",
    "session-table",
    "x-padding-bytes",
    "x-padding-obfs-mode",
    "x-padding-placement",
];

fn fixture_links() -> Vec<String> {
    let fixture: Value = serde_json::from_str(include_str!("../../fixtures/links.json")).unwrap();
    let valid = list(&fixture)
        .iter()
        .filter(|entry| entry["expect"].get("refuse").is_none());
    valid.map(|entry| text(&entry["link"]).to_owned()).collect()
}

/// Every protocol and parameter that the first list of samples lacks.
fn tuned_links() -> Vec<String> {
    let lines = include_str!("../../fixtures/tuned-links.txt").lines();

    lines.map(str::to_owned).collect()
}

/// The tuned links, with a list of what goes direct.
fn tuned_profile(format: Format) -> Profile {
    // Clash and Stash get a rule that would make mihomo's validator download a database.
    let direct = match format {
        Format::Clash | Format::Stash => "example.com .ir",
        _ => "example.com ir",
    };

    let links = tuned_links();
    Profile {
        body: converted_by_the_program(&links, format, direct),
        ..convert(&links, format, &Options::default())
    }
}

/// Each text as a name, three times over, and as a password, a path and a service name.
fn hostile_links() -> Vec<String> {
    let links = |raw: &&str| {
        let (text, userinfo) = (
            encoded(raw),
            BASE64_STANDARD.encode(format!("aes-128-gcm:{raw}")),
        );
        [
            format!("trojan://{text}@a.example.com:443?type=ws&path={text}#{text}"),
            format!("trojan://{text}@a.example.com:443?type=grpc&serviceName={text}#{text}"),
            format!("ss://{userinfo}@a.example.com:8388#{text}"),
        ]
    };
    HOSTILE.iter().flat_map(links).collect()
}

fn profiles(format: Format) -> Vec<Profile> {
    let options = Options {
        mlkem: true,
        ..Options::default()
    };
    let served: Vec<_> = cases::served()
        .iter()
        .map(|case| case.link(443, &"A".repeat(43)))
        .collect();
    let (fixture, hostile) = (fixture_links(), hostile_links());
    let profiles =
        [&fixture, &served, &hostile, &Vec::new()].map(|links| convert(links, format, &options));
    assert!(
        profiles[0].kept > fixture.len() / 3 && profiles[1].kept > served.len() / 4,
        "{format:?} kept too few"
    );
    assert_eq!(profiles[2].kept, hostile.len(), "{format:?}");

    profiles
        .into_iter()
        .chain([tuned_profile(format)])
        .collect()
}

#[track_caller]
pub(super) fn assert_accepts(program: Program, arguments: &[&str], config: &str) -> String {
    program
        .read(arguments, config)
        .unwrap_or_else(|printed| panic!("{config}\n{program:?} refused that: {printed}"))
}

/// Names are unique, no group is empty or has a member that is missing, and no node is in no group.
fn assert_groups_hold(nodes: &[&str], groups: &[(&str, &Value)], others: &[&str]) {
    let names: Vec<_> = nodes
        .iter()
        .chain(groups.iter().map(|(name, _)| name))
        .chain(others)
        .collect();
    assert_eq!(
        names.iter().collect::<HashSet<_>>().len(),
        names.len(),
        "{names:?}"
    );
    assert!(
        groups.iter().all(|(_, members)| !list(members).is_empty()),
        "{groups:?}"
    );
    let members: Vec<_> = groups
        .iter()
        .flat_map(|(_, members)| list(members))
        .map(text)
        .collect();
    for member in &members {
        assert!(
            names.contains(&member),
            "a group has {member:?}, which does not exist"
        );
    }
    for node in nodes {
        assert!(members.contains(node), "{node:?} is in no group");
    }
}

/// The profile without the uTLS and Reality blocks, which these sing-box builds cannot check.
pub(super) fn without_utls(profile: &str) -> Value {
    let mut config: Value = serde_json::from_str(profile).unwrap();
    for outbound in config["outbounds"].as_array_mut().unwrap() {
        if let Some(Value::Object(tls)) = outbound.get_mut("tls") {
            let (utls, reality) = (tls.remove("utls"), tls.remove("reality"));
            assert!(
                utls.is_some() || reality.is_none(),
                "Reality needs uTLS: {outbound}"
            );
        }
    }

    config
}

#[test]
fn every_sing_box_accepts_its_profile() {
    for sing_box in [SING_BOX_1_11, SING_BOX_1_12, SING_BOX_1_13, SING_BOX_1_14] {
        for profile in profiles(sing_box.format()) {
            // These builds have no uTLS. `format` still knows its keys and Reality's, but `check`
            // refuses them.
            assert_accepts(sing_box, &["format", "-c"], &profile.body);
            let config = without_utls(&profile.body);
            assert_eq!(
                assert_accepts(sing_box, &["check", "-c"], &config.to_string()),
                "",
                "{sing_box:?} warned"
            );
            assert_sing_box_tags_exist(&config, profile.kept);
        }
    }
}

fn assert_sing_box_tags_exist(config: &Value, kept: usize) {
    let (mut nodes, mut groups, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for outbound in list(&config["outbounds"]) {
        match (text(&outbound["tag"]), outbound.get("outbounds")) {
            (tag, Some(members)) => groups.push((tag, members)),
            (tag, None) if outbound.get("server").is_some() => nodes.push(tag),
            (tag, None) => others.push(tag),
        }
    }
    let endpoints = config["endpoints"].as_array().into_iter().flatten();
    nodes.extend(endpoints.map(|endpoint| text(&endpoint["tag"])));
    assert_eq!(nodes.len(), kept);
    assert_groups_hold(&nodes, &groups, &others);

    let rules = config["route"]["rules"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|rule| &rule["outbound"]);
    let detours = config["dns"]["servers"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|server| &server["detour"]);
    for tag in rules
        .chain(detours)
        .chain([&config["route"]["final"]])
        .filter(|tag| !tag.is_null())
    {
        assert!(
            list(&config["outbounds"])
                .iter()
                .any(|outbound| outbound["tag"] == *tag),
            "{tag} does not exist"
        );
    }
}

#[test]
fn mihomo_accepts_the_profiles_for_itself_for_clash_and_for_stash() {
    for format in [Format::Mihomo, Format::Clash, Format::Stash] {
        for profile in profiles(format) {
            // Given such a rule, even the validator downloads a database.
            assert!(!profile.body.contains("\"GEO"), "{}", profile.body);
            assert_accepts(Program::Mihomo, MIHOMO_CHECK, &profile.body);

            let config: Value = serde_saphyr::from_str(&profile.body).unwrap();
            let nodes: Vec<_> = list(&config["proxies"])
                .iter()
                .map(|node| text(&node["name"]))
                .collect();
            let groups = list(&config["proxy-groups"])
                .iter()
                .map(|group| (text(&group["name"]), &group["proxies"]));
            assert_eq!(nodes.len(), profile.kept);
            assert_groups_hold(&nodes, &groups.collect::<Vec<_>>(), &["DIRECT", "REJECT"]);
            for node in list(&config["proxies"]) {
                assert_clash_keys_are_known(node, format);
            }
        }
    }
}

/// mihomo ignores a key or a network that it does not know, and the node then just fails to
/// connect.
fn assert_clash_keys_are_known(node: &Value, format: Format) {
    let mut known = vec!["name", "type", "server", "port", "udp"];
    known.extend(match text(&node["type"]) {
        "vless" if format != Format::Clash => {
            &["uuid", "flow", "encryption", "tls", "servername"][..]
        }
        "vmess" => &["uuid", "alterId", "cipher", "tls", "servername"],
        "trojan" => &["password", "tls", "sni"],
        "ss" => &["cipher", "password", "plugin", "plugin-opts"],
        "hysteria2" | "tuic" | "wireguard" if format != Format::Clash => udp_keys(node, format),
        other => panic!("{format:?} has no {other}"),
    });
    match format {
        Format::Mihomo => known.extend(["fingerprint", "name-cert-verify", "ech-opts"]),
        Format::Stash => known.push("server-cert-fingerprint"),
        _ => {}
    }
    known.extend(["network", "alpn", "skip-cert-verify"]);
    known.extend(
        (format != Format::Clash)
            .then_some(["client-fingerprint", "reality-opts"])
            .into_iter()
            .flatten(),
    );
    known.extend((format == Format::Stash).then_some("sni"));
    let (options, inner): (_, &[&str]) = match node["network"].as_str().unwrap_or("tcp") {
        "tcp" => ("", &[]),
        "ws" => (
            "ws-opts",
            &[
                "path",
                "headers",
                "max-early-data",
                "early-data-header-name",
                "v2ray-http-upgrade",
            ],
        ),
        "grpc" => ("grpc-opts", &["grpc-service-name"]),
        "http" => ("http-opts", &["method", "path", "headers"]),
        "h2" => ("h2-opts", &["host", "path"]),
        "xhttp" if format == Format::Mihomo => ("xhttp-opts", XHTTP_KEYS),
        other => panic!("{format:?} has no {other}"),
    };
    known.push(options);

    let reality = &["public-key", "short-id", "support-x25519mlkem768"][..];
    for (object, known) in [
        (node, &known[..]),
        (&node[options], inner),
        (&node["reality-opts"], reality),
    ] {
        for key in object
            .as_object()
            .into_iter()
            .flat_map(|object| object.keys())
        {
            assert!(
                known.contains(&key.as_str()),
                "{format:?} has no {key}: {node}"
            );
        }
    }
}

#[rustfmt::skip]
fn udp_keys(node: &Value, format: Format) -> &'static [&'static str] {
    match (text(&node["type"]), format) {
        ("hysteria2", Format::Stash) => &[
            "auth", "up-speed", "down-speed", "obfs", "obfs-password", "ports", "hop-interval",
        ],
        ("hysteria2", _) => &[
            "password", "up", "down", "obfs", "obfs-password", "ports", "hop-interval", "sni",
        ],
        ("tuic", Format::Stash) => &["version", "uuid", "password"],
        ("tuic", _) => &[
            "uuid", "password", "sni", "congestion-controller", "udp-relay-mode", "reduce-rtt",
            "disable-sni",
        ],
        (_, Format::Stash) => &[
            "ip", "ipv6", "private-key", "public-key", "preshared-key", "reserved", "mtu", "dns",
            "keepalive",
        ],
        _ => &[
            "ip", "ipv6", "private-key", "public-key", "pre-shared-key", "reserved", "mtu", "dns",
            "persistent-keepalive", "allowed-ips", "remote-dns-resolve",
        ],
    }
}

#[test]
fn the_validators_refuse_a_profile_with_an_unknown_cipher() {
    let links = ["ss://aes-128-gcm:secret@a.example.com:8388".to_owned()];
    let sing_boxes = [SING_BOX_1_11, SING_BOX_1_12, SING_BOX_1_13, SING_BOX_1_14]
        .map(|one| (one, &["check", "-c"][..]));
    for (program, arguments) in sing_boxes
        .into_iter()
        .chain([(Program::Mihomo, MIHOMO_CHECK)])
    {
        let body = convert(&links, program.format(), &Options::default()).body;

        let refusal = program
            .read(arguments, &body.replace("aes-128-gcm", "rot13"))
            .unwrap_err();

        assert!(refusal.contains("rot13"), "{program:?}: {refusal}");
    }
}
