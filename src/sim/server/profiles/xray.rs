//! Xray JSON: a list with one whole configuration for each node. It is the only format that has
//! all of a host's fragment, noise and mux.

use serde_json::{Value, json};

use super::set_if_given;
use crate::sim::server::endpoints::Endpoint;
use crate::sim::server::inbounds::{Protocol, REALITY_PUBLIC_KEY, REALITY_SHORT_ID};
use crate::sim::server::tuning::Tuning;

const DIALER: &str = "dialer";

pub fn profile(endpoints: &[Endpoint], tuning: &Tuning) -> Value {
    endpoints
        .iter()
        .map(|endpoint| configuration(endpoint, tuning))
        .collect()
}

fn configuration(endpoint: &Endpoint, tuning: &Tuning) -> Value {
    let mut outbounds = vec![outbound(endpoint)];
    if let Some(dialer) = dialer(endpoint) {
        outbounds[0]["streamSettings"]["sockopt"] = json!({ "dialerProxy": DIALER });
        outbounds.push(dialer);
    }

    let mut rules = Vec::new();
    if !tuning.direct_domains.is_empty() {
        let domains = tuning.direct_domains.iter();
        let domains: Vec<String> = domains.map(|name| format!("domain:{name}")).collect();

        rules.push(json!({ "type": "field", "domain": domains, "outboundTag": "direct" }));
        outbounds.push(json!({ "tag": "direct", "protocol": "freedom" }));
    }

    json!({
        "inbounds": [{
            "protocol": "socks",
            "listen": "127.0.0.1",
            "port": 10808,
            "settings": { "udp": true },
        }],
        "outbounds": outbounds,
        "routing": { "rules": rules },
        "remarks": endpoint.remark,
    })
}

fn outbound(endpoint: &Endpoint) -> Value {
    let mut outbound = json!({
        "tag": "proxy",
        "protocol": endpoint.proxy.protocol.name(),
        "settings": server_settings(endpoint),
        "streamSettings": stream_settings(endpoint),
    });

    if endpoint.host.mux_enable {
        outbound["mux"] = json!({ "enabled": true, "concurrency": 4 });
    }

    outbound
}

fn server_settings(endpoint: &Endpoint) -> Value {
    let proxy = endpoint.proxy;
    let mut server = json!({ "address": endpoint.address, "port": endpoint.ports.choose() });

    match proxy.protocol {
        Protocol::Vless => {
            let flow = endpoint.flow();
            server["users"] = json!([{ "id": proxy.secret, "encryption": "none", "flow": flow }]);
            json!({ "vnext": [server] })
        }
        Protocol::Vmess => {
            server["users"] = json!([{ "id": proxy.secret, "alterId": 0, "security": "auto" }]);
            json!({ "vnext": [server] })
        }
        Protocol::Trojan => {
            server["password"] = json!(proxy.secret);
            json!({ "servers": [server] })
        }
        Protocol::Shadowsocks => {
            server["password"] = json!(proxy.secret);
            server["method"] = json!(proxy.method);
            json!({ "servers": [server] })
        }
    }
}

fn stream_settings(endpoint: &Endpoint) -> Value {
    let network = endpoint.inbound.network;
    let security = endpoint.security();
    let mut settings = json!({ "network": network });

    if security != "none" {
        settings["security"] = json!(security);
        settings[format!("{security}Settings")] = security_settings(endpoint);
    }

    if security != "reality" {
        settings[format!("{network}Settings")] = transport_settings(endpoint);
    }

    settings
}

fn security_settings(endpoint: &Endpoint) -> Value {
    let mut settings = json!({ "serverName": endpoint.sni });
    set_if_given(&mut settings, "fingerprint", endpoint.fingerprint());

    if endpoint.security() == "reality" {
        settings["publicKey"] = json!(REALITY_PUBLIC_KEY);
        settings["shortId"] = json!(REALITY_SHORT_ID);
        return settings;
    }

    settings["allowInsecure"] = json!(endpoint.is_insecure());

    let alpn = endpoint.alpn();
    if !alpn.is_empty() {
        settings["alpn"] = json!(alpn);
    }

    settings
}

fn transport_settings(endpoint: &Endpoint) -> Value {
    let path = &endpoint.path;
    let host = &endpoint.host_header;

    let mut settings = match endpoint.transport() {
        "tcp" => return json!({ "header": { "type": "none" } }),
        "http" => {
            let request = json!({ "method": "GET", "path": [path], "headers": { "Host": [host] } });
            return json!({ "header": { "type": "http", "request": request } });
        }
        "grpc" => {
            let mut settings = json!({ "multiMode": false, "serviceName": path });
            set_if_given(&mut settings, "authority", host);
            return settings;
        }
        "xhttp" => json!({
            "mode": "auto",
            "scMaxEachPostBytes": 1_000_000,
            "scMaxConcurrentPosts": 100,
            "scMinPostsIntervalMs": 30,
            "xPaddingBytes": "100-1000",
            "noGRPCHeader": false,
        }),
        _ => json!({}),
    };

    set_if_given(&mut settings, "path", path);
    set_if_given(&mut settings, "host", host);
    settings
}

/// The outbound through which the node connects, if its host has a fragment or noise.
fn dialer(endpoint: &Endpoint) -> Option<Value> {
    let mut settings = json!({});

    if let Some(fragment) = endpoint.fragment().and_then(fragment) {
        settings["fragment"] = fragment;
    }

    if let Some(noises) = endpoint.noise() {
        settings["noises"] = noises.split('&').filter_map(noise).collect();
    }

    if settings == json!({}) {
        return None;
    }

    Some(json!({ "tag": DIALER, "protocol": "freedom", "settings": settings }))
}

/// Reads `length,interval,packets`.
fn fragment(setting: &str) -> Option<Value> {
    let (length, rest) = setting.split_once(',')?;
    let (interval, packets) = rest.split_once(',')?;

    Some(json!({ "packets": packets, "length": length, "interval": interval }))
}

/// Reads `type:packet,delay`. Marzban drops a noise that has no delay.
fn noise(setting: &str) -> Option<Value> {
    let (kind, rest) = setting.split_once(':')?;
    let (packet, delay) = rest.split_once(',')?;

    Some(json!({ "type": kind, "packet": packet, "delay": delay }))
}
