//! The sing-box profile. It has no xhttp nodes, fragment or noise.

use serde_json::{Value, json};

use super::{EARLY_DATA_HEADER, set_if_given, unique_names};
use crate::sim::server::endpoints::Endpoint;
use crate::sim::server::inbounds::{Protocol, REALITY_PUBLIC_KEY, REALITY_SHORT_ID};
use crate::sim::server::tuning::Tuning;

pub fn profile(endpoints: &[Endpoint], tuning: &Tuning) -> Value {
    let is_kept = |endpoint: &&Endpoint| endpoint.transport() != "xhttp";
    let kept: Vec<&Endpoint> = endpoints.iter().filter(is_kept).collect();
    let names = unique_names(&kept);

    let mut choices = vec!["fastest".to_owned()];
    choices.extend(names.iter().cloned());

    let mut outbounds = vec![
        json!({ "type": "selector", "tag": "chosen", "outbounds": choices }),
        json!({ "type": "urltest", "tag": "fastest", "outbounds": names }),
        json!({ "type": "direct", "tag": "direct" }),
    ];

    let mut profile;
    let mut rules;
    if tuning.modern_sing_box {
        profile = modern_template();
        rules = vec![
            json!({ "action": "sniff" }),
            json!({ "protocol": "dns", "action": "hijack-dns" }),
        ];
    } else {
        profile = legacy_template();
        rules = vec![json!({ "protocol": "dns", "outbound": "lookups" })];
        outbounds.push(json!({ "type": "block", "tag": "refused" }));
        outbounds.push(json!({ "type": "dns", "tag": "lookups" }));
    }

    if !tuning.direct_domains.is_empty() {
        rules.push(json!({ "domain_suffix": tuning.direct_domains, "outbound": "direct" }));
    }

    for (endpoint, name) in kept.iter().zip(&names) {
        outbounds.push(outbound(endpoint, name));
    }

    profile["outbounds"] = json!(outbounds);
    profile["route"]["rules"] = json!(rules);
    profile
}

/// Like Marzban's stock template, this has what sing-box has since dropped: an outbound of type
/// `dns` (refused from 1.12), and DNS servers with an `address` and `sniff` on an inbound (1.13).
fn legacy_template() -> Value {
    json!({
        "dns": {
            "servers": [
                { "tag": "far", "address": "9.9.9.9", "detour": "chosen" },
                { "tag": "near", "address": "local" },
            ],
            "rules": [{ "outbound": "any", "server": "near" }],
        },
        "inbounds": [
            { "type": "tun", "address": ["172.20.0.1/30"], "auto_route": true, "sniff": true },
        ],
        "route": { "final": "chosen", "auto_detect_interface": true },
    })
}

fn modern_template() -> Value {
    json!({
        "dns": {
            "servers": [
                { "type": "udp", "tag": "far", "server": "9.9.9.9", "detour": "chosen" },
                { "type": "local", "tag": "near" },
            ],
        },
        "inbounds": [{ "type": "tun", "address": ["172.20.0.1/30"], "auto_route": true }],
        "route": {
            "final": "chosen",
            "auto_detect_interface": true,
            "default_domain_resolver": "near",
        },
    })
}

fn outbound(endpoint: &Endpoint, name: &str) -> Value {
    let proxy = endpoint.proxy;
    let mut outbound = json!({
        "type": proxy.protocol.name(),
        "tag": name,
        "server": endpoint.address,
        "server_port": endpoint.ports.choose(),
    });

    // Marzban writes the flow here even without TLS.
    if endpoint.transport() == "tcp" {
        set_if_given(&mut outbound, "flow", proxy.flow);
    } else {
        outbound["transport"] = transport(endpoint);
    }

    if endpoint.security() != "none" {
        outbound["tls"] = tls(endpoint);
    }

    outbound["multiplex"] =
        json!({ "enabled": endpoint.host.mux_enable, "protocol": "smux", "max_streams": 4 });

    match proxy.protocol {
        Protocol::Vless | Protocol::Vmess => outbound["uuid"] = json!(proxy.secret),
        Protocol::Trojan => outbound["password"] = json!(proxy.secret),
        Protocol::Shadowsocks => {
            outbound["password"] = json!(proxy.secret);
            outbound["method"] = json!(proxy.method);
        }
    }

    outbound
}

fn transport(endpoint: &Endpoint) -> Value {
    let kind = endpoint.transport();
    let host = &endpoint.host_header;
    let (path, early_data) = endpoint.path_and_early_data();

    let mut transport = json!({ "type": kind });
    let path_key = if kind == "grpc" {
        "service_name"
    } else {
        "path"
    };
    set_if_given(&mut transport, path_key, path);

    if !host.is_empty() {
        match kind {
            "http" => transport["host"] = json!([host]),
            "httpupgrade" => transport["host"] = json!(host),
            "ws" => transport["headers"] = json!({ "Host": host }),
            _ => {}
        }
    }

    if kind == "http" {
        transport["method"] = json!("GET");
    }

    if kind == "ws"
        && let Some(size) = early_data
    {
        transport["max_early_data"] = json!(size);
        transport["early_data_header_name"] = json!(EARLY_DATA_HEADER);
    }

    transport
}

fn tls(endpoint: &Endpoint) -> Value {
    let mut tls = json!({ "enabled": true, "server_name": endpoint.sni });

    if endpoint.security() == "reality" {
        tls["reality"] = json!({
            "enabled": true,
            "public_key": REALITY_PUBLIC_KEY,
            "short_id": REALITY_SHORT_ID,
        });
    } else if endpoint.is_insecure() {
        tls["insecure"] = json!(true);
    }

    let fingerprint = endpoint.fingerprint();
    if !fingerprint.is_empty() {
        tls["utls"] = json!({ "enabled": true, "fingerprint": fingerprint });
    }

    let alpn = endpoint.alpn();
    if !alpn.is_empty() {
        tls["alpn"] = json!(alpn);
    }

    tls
}
