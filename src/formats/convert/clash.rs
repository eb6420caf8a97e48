//! Clash, mihomo and Stash. There are no geo rules, which would make the app download a database.

use serde_json::{Value, json};

use super::names::{CHOICE, FASTEST};
use super::plugin::Plugin;
use super::{Format, Node, Options, Protocol, Transport, pruned, yaml};

pub fn profile(nodes: &[Node], format: Format, options: &Options) -> String {
    let names: Vec<&str> = nodes.iter().map(|node| node.name.as_str()).collect();
    let choices = [&[FASTEST], names.as_slice()].concat();

    let groups = match nodes {
        [] => vec![json!({"name": CHOICE, "type": "select", "proxies": ["REJECT"]})],
        _ => vec![
            json!({"name": CHOICE, "type": "select", "proxies": choices}),
            json!({
                "name": FASTEST, "type": "url-test", "proxies": names,
                "url": "http://www.gstatic.com/generate_204", "interval": 300,
            }),
        ],
    };

    let proxies: Vec<Value> = nodes
        .iter()
        .map(|node| proxy(node, format, options))
        .collect();

    "mixed-port: 7890\nallow-lan: false\nmode: \"rule\"\n".to_owned()
        + &yaml::list("proxies", &proxies)
        + &yaml::list("proxy-groups", &groups)
        + &yaml::list("rules", &[json!(format!("MATCH,{CHOICE}"))])
}

fn proxy(node: &Node, format: Format, options: &Options) -> Value {
    let basics = json!({
        "name": node.name,
        "type": node.protocol,
        "server": node.host,
        "port": node.port,
        "udp": true,
    });
    let parts = [
        basics,
        login(node, format),
        plugin(node),
        tls(node, format, options),
        transport(node),
    ];

    let merged: Value = parts
        .iter()
        .filter_map(Value::as_object)
        .flatten()
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect();

    pruned(merged)
}

fn login(node: &Node, format: Format) -> Value {
    match node.protocol {
        Protocol::Vless => json!({
            "uuid": node.credential,
            "flow": node.plain_flow(),
            "encryption": node.method.as_deref().filter(|method| *method != "none"),
        }),
        Protocol::Vmess => {
            // Only mihomo knows `zero`. Another cipher will do, since in vmess the client picks it.
            let cipher = if node.cipher() == "zero" && format != Format::Mihomo {
                "auto"
            } else {
                node.cipher()
            };
            json!({"uuid": node.credential, "alterId": node.alter_id, "cipher": cipher})
        }
        Protocol::Trojan => json!({"password": node.credential}),
        Protocol::Ss => json!({"cipher": node.method, "password": node.password()}),
    }
}

fn plugin(node: &Node) -> Value {
    match node.known_plugin() {
        None => Value::Null,
        Some(Plugin::Obfs { mode, host }) => {
            json!({"plugin": "obfs", "plugin-opts": {"mode": mode, "host": host}})
        }
        Some(Plugin::V2ray {
            tls,
            host,
            path,
            mux,
        }) => json!({
            "plugin": "v2ray-plugin",
            "plugin-opts": {
                "mode": "websocket", "tls": tls, "host": host, "path": path, "mux": mux,
            },
        }),
    }
}

fn tls(node: &Node, format: Format, options: &Options) -> Value {
    if !node.is_secure() {
        return Value::Null;
    }

    let is_trojan = node.protocol == Protocol::Trojan;
    let mlkem = options.mlkem && format == Format::Mihomo && node.is_reality();

    // Trojan calls the server's name `sni`, and the other protocols call it `servername`.
    // Stash is given `sni` for every protocol.
    let servername = if is_trojan { None } else { node.server_name() };
    let sni = if is_trojan || format == Format::Stash {
        node.server_name()
    } else {
        None
    };

    let fingerprint = if format == Format::Clash {
        None
    } else {
        node.known_fingerprint()
    };
    // Of the fingerprints, only Chrome's is known to offer ML-KEM.
    let fingerprint = fingerprint.map(|name| {
        if mlkem || name == "randomized" {
            "chrome"
        } else {
            name
        }
    });

    json!({
        "tls": (!is_trojan).then_some(true),
        "servername": servername,
        "sni": sni,
        "alpn": node.offered_alpn(),
        "skip-cert-verify": node.insecure.then_some(true),
        "client-fingerprint": fingerprint,
        "reality-opts": {
            "public-key": node.public_key,
            "short-id": node.short_id,
            "support-x25519mlkem768": mlkem.then_some(true),
        },
    })
}

fn transport(node: &Node) -> Value {
    match node.transport {
        Transport::Tcp if node.has_http_header() => json!({
            "network": "http",
            "http-opts": {"method": "GET", "path": [node.path], "headers": {"Host": node.hosts()}},
        }),
        Transport::Ws | Transport::HttpUpgrade => json!({
            "network": "ws",
            "ws-opts": {
                "path": node.path,
                "headers": {"Host": node.first_host()},
                "max-early-data": node.ws_early_data(),
                "early-data-header-name": node.ws_early_data().map(|_| "Sec-WebSocket-Protocol"),
                "v2ray-http-upgrade": (node.transport == Transport::HttpUpgrade).then_some(true),
            },
        }),
        Transport::Grpc => {
            json!({"network": "grpc", "grpc-opts": {"grpc-service-name": node.service_name}})
        }
        Transport::H2 => {
            json!({"network": "h2", "h2-opts": {"host": node.hosts(), "path": node.path}})
        }
        Transport::Xhttp => json!({
            "network": "xhttp",
            "xhttp-opts": {"path": node.path, "host": node.first_host(), "mode": node.mode},
        }),
        Transport::Tcp | Transport::Kcp | Transport::Quic => Value::Null,
    }
}
