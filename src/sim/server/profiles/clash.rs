//! The profiles for classic Clash and for Clash Meta. Neither has xhttp nodes, a fragment or
//! noise, and the classic one has no vless nodes or fingerprints.

use serde_json::{Value, json};

use super::{EARLY_DATA_HEADER, set_if_given, unique_names};
use crate::sim::server::endpoints::Endpoint;
use crate::sim::server::inbounds::{Protocol, REALITY_PUBLIC_KEY, REALITY_SHORT_ID};
use crate::sim::server::tuning::Tuning;

const GROUP: &str = "Fastest";

#[derive(Clone, Copy, PartialEq)]
pub enum Core {
    Classic,
    Meta,
}

pub fn profile(endpoints: &[Endpoint], tuning: &Tuning, core: Core) -> Value {
    let kept: Vec<&Endpoint> = endpoints
        .iter()
        .filter(|endpoint| is_kept(endpoint, core))
        .collect();
    let names = unique_names(&kept);

    let mut proxies = Vec::new();
    for (endpoint, name) in kept.iter().zip(&names) {
        proxies.push(proxy(endpoint, name, core));
    }

    // Marzban writes null, and not an empty list, for a group with no members.
    let members = if names.is_empty() {
        Value::Null
    } else {
        json!(names)
    };

    let rules = rules(&tuning.direct_domains);
    let mode = if rules.is_empty() { "Global" } else { "Rule" };

    json!({
        "mode": mode,
        "mixed-port": 7890,
        "proxies": proxies,
        "rules": rules,
        "proxy-groups": [{
            "name": GROUP,
            "type": "url-test",
            "url": "http://probe.example.com/",
            "interval": 600,
            "proxies": members,
        }],
    })
}

fn is_kept(endpoint: &Endpoint, core: Core) -> bool {
    let needs_meta = endpoint.proxy.protocol == Protocol::Vless;
    endpoint.transport() != "xhttp" && (core == Core::Meta || !needs_meta)
}

fn rules(direct_domains: &[String]) -> Vec<String> {
    let mut rules = Vec::new();
    for domain in direct_domains {
        rules.push(format!("DOMAIN-SUFFIX,{domain},DIRECT"));
    }

    if !rules.is_empty() {
        rules.push(format!("MATCH,{GROUP}"));
    }

    rules
}

/// A list of ports is written whole, and the keys are sorted.
fn proxy(endpoint: &Endpoint, name: &str, core: Core) -> Value {
    let protocol = endpoint.proxy.protocol;
    let network = match endpoint.transport() {
        "httpupgrade" => "ws",
        other => other,
    };

    let mut proxy = account(endpoint);
    proxy["name"] = json!(name);
    proxy["server"] = json!(endpoint.address);
    proxy["port"] = endpoint.ports.show();
    proxy["network"] = json!(network);
    proxy["udp"] = json!(true);

    if protocol != Protocol::Shadowsocks {
        add_tls(&mut proxy, endpoint);
        proxy[format!("{network}-opts")] = transport_options(endpoint);

        if endpoint.host.mux_enable {
            proxy["smux"] = json!({ "enabled": true, "protocol": "smux", "max-streams": 4 });
        }
    }

    if core == Core::Meta {
        set_if_given(&mut proxy, "client-fingerprint", endpoint.fingerprint());
    }

    proxy.sort_all_objects();
    proxy
}

fn account(endpoint: &Endpoint) -> Value {
    let secret = &endpoint.proxy.secret;

    match endpoint.proxy.protocol {
        Protocol::Vless => match endpoint.flow() {
            Some(flow) => json!({ "type": "vless", "uuid": secret, "flow": flow }),
            None => json!({ "type": "vless", "uuid": secret }),
        },
        Protocol::Vmess => {
            json!({ "type": "vmess", "uuid": secret, "alterId": 0, "cipher": "auto" })
        }
        Protocol::Trojan => json!({ "type": "trojan", "password": secret }),
        Protocol::Shadowsocks => {
            json!({ "type": "ss", "password": secret, "cipher": endpoint.proxy.method })
        }
    }
}

fn add_tls(proxy: &mut Value, endpoint: &Endpoint) {
    let security = endpoint.security();
    if security == "none" {
        return;
    }

    let name_key = match endpoint.proxy.protocol {
        Protocol::Trojan => "sni",
        _ => "servername",
    };
    proxy["tls"] = json!(true);
    proxy[name_key] = json!(endpoint.sni);

    let alpn = endpoint.alpn();
    if !alpn.is_empty() {
        proxy["alpn"] = json!(alpn);
    }

    if endpoint.is_insecure() {
        proxy["skip-cert-verify"] = json!(true);
    }

    if security == "reality" {
        proxy["reality-opts"] =
            json!({ "public-key": REALITY_PUBLIC_KEY, "short-id": REALITY_SHORT_ID });
    }
}

fn transport_options(endpoint: &Endpoint) -> Value {
    let transport = endpoint.transport();
    let host = &endpoint.host_header;
    let (path, early_data) = endpoint.path_and_early_data();
    let mut options = json!({});

    match transport {
        "grpc" => set_if_given(&mut options, "grpc-service-name", path),
        "ws" | "httpupgrade" => set_if_given(&mut options, "path", path),
        _ if path.is_empty() => {}
        _ => options["path"] = json!([path]),
    }

    match transport {
        "grpc" => {}
        // Marzban puts this host beside the headers, where no app looks for it.
        "http" => set_if_given(&mut options, "Host", host),
        _ if host.is_empty() => {}
        _ => options["headers"] = json!({ "Host": host }),
    }

    if transport == "httpupgrade" {
        options["v2ray-http-upgrade"] = json!(true);
        options["v2ray-http-upgrade-fast-open"] = json!(true);
    }

    if transport == "ws"
        && let Some(size) = early_data
    {
        options["max-early-data"] = json!(size);
        options["early-data-header-name"] = json!(EARLY_DATA_HEADER);
    }

    options
}
