//! sing-box. Its DNS settings changed in 1.12, and neither form loads in every version.

use serde_json::{Value, json};

use super::names::{CHOICE, FASTEST};
use super::{Format, Node, Protocol, Transport, plugin, pruned};

pub fn profile(nodes: &[Node], format: Format) -> Value {
    let inbounds = json!([{
        "type": "tun",
        "tag": "tun-in",
        "address": ["172.19.0.1/30", "fdfe:dcba:9876::1/126"],
        "auto_route": true,
    }]);

    if nodes.is_empty() {
        return json!({
            "log": {"level": "warn"},
            "inbounds": inbounds,
            "outbounds": [],
            "route": {
                "rules": [{"inbound": "tun-in", "action": "reject"}],
                "auto_detect_interface": true,
            },
        });
    }

    let names: Vec<&str> = nodes.iter().map(|node| node.name.as_str()).collect();
    let choices = [&[FASTEST], names.as_slice()].concat();
    let mut outbounds = vec![
        json!({"type": "selector", "tag": CHOICE, "outbounds": choices}),
        json!({
            "type": "urltest", "tag": FASTEST, "outbounds": names,
            "url": "https://www.gstatic.com/generate_204", "interval": "5m",
        }),
    ];
    outbounds.extend(nodes.iter().map(outbound));
    outbounds.push(json!({"type": "direct", "tag": "direct"}));

    let is_old = format == Format::SingBox111;
    let dns = if is_old {
        dns_before_1_12()
    } else {
        dns_since_1_12()
    };

    pruned(json!({
        "log": {"level": "warn"},
        "dns": dns,
        "inbounds": inbounds,
        "outbounds": outbounds,
        "route": {
            "rules": [
                {"action": "sniff"},
                {"protocol": "dns", "action": "hijack-dns"},
                {"ip_is_private": true, "outbound": "direct"},
            ],
            "final": CHOICE,
            "auto_detect_interface": true,
            "default_domain_resolver": (!is_old).then_some("local"),
        },
    }))
}

fn dns_before_1_12() -> Value {
    json!({
        "servers": [
            {"tag": "remote", "address": "https://1.1.1.1/dns-query", "detour": CHOICE},
            {"tag": "local", "address": "local"},
        ],
        "rules": [{"outbound": "any", "server": "local"}],
        "final": "remote",
    })
}

fn dns_since_1_12() -> Value {
    json!({
        "servers": [
            {"type": "https", "tag": "remote", "server": "1.1.1.1", "detour": CHOICE},
            {"type": "local", "tag": "local"},
        ],
        "final": "remote",
    })
}

fn outbound(node: &Node) -> Value {
    let mut outbound = json!({
        "type": node.protocol,
        "tag": node.name,
        "server": node.host,
        "server_port": node.port,
    });

    match node.protocol {
        Protocol::Vless => {
            outbound["uuid"] = json!(node.credential);
            outbound["flow"] = json!(node.plain_flow());
        }
        Protocol::Vmess => {
            // Under TLS, sing-box's `auto` means no cipher, which Xray refuses.
            let cipher = match node.cipher() {
                "auto" => "aes-128-gcm",
                other => other,
            };

            outbound["uuid"] = json!(node.credential);
            outbound["security"] = json!(cipher);
            outbound["alter_id"] = json!(node.alter_id);
        }
        Protocol::Trojan => outbound["password"] = json!(node.credential),
        Protocol::Ss => {
            outbound["type"] = json!("shadowsocks");
            outbound["method"] = json!(node.method);
            outbound["password"] = json!(node.password());
        }
    }

    if let Some((name, options)) = node.plugin.as_deref().map(plugin::name_and_options) {
        let name = match name {
            "simple-obfs" => "obfs-local",
            other => other,
        };
        outbound["plugin"] = json!(name);
        outbound["plugin_opts"] = json!(options);
    }

    outbound["tls"] = json!(node.is_secure().then(|| tls(node)));
    outbound["transport"] = transport(node);

    pruned(outbound)
}

fn tls(node: &Node) -> Value {
    json!({
        "enabled": true,
        "server_name": node.server_name(),
        "insecure": node.insecure.then_some(true),
        "alpn": node.offered_alpn(),
        "utls": node.known_fingerprint().map(|name| json!({"enabled": true, "fingerprint": name})),
        "reality": node.public_key.as_ref().map(|key| {
            json!({"enabled": true, "public_key": key, "short_id": node.short_id})
        }),
    })
}

fn transport(node: &Node) -> Value {
    let path = node.path.as_deref().map(without_broken_escapes);
    match node.transport {
        Transport::Tcp if node.has_http_header() => {
            json!({"type": "http", "host": node.hosts(), "path": path, "method": "GET"})
        }
        Transport::H2 => json!({"type": "http", "host": node.hosts(), "path": path}),
        Transport::Ws => json!({
            "type": "ws",
            "path": path,
            "headers": {"Host": node.first_host()},
            "max_early_data": node.ws_early_data(),
            "early_data_header_name": node.ws_early_data().map(|_| "Sec-WebSocket-Protocol"),
        }),
        Transport::HttpUpgrade => {
            json!({"type": "httpupgrade", "host": node.first_host(), "path": path})
        }
        Transport::Grpc => json!({"type": "grpc", "service_name": node.service_name}),
        Transport::Tcp | Transport::Xhttp | Transport::Kcp | Transport::Quic => Value::Null,
    }
}

/// A `%` that starts no escape makes sing-box reject the profile.
fn without_broken_escapes(path: &str) -> String {
    let mut parts = path.split('%');
    let mut escaped = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let is_escape = part.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
        escaped += if is_escape { "%" } else { "%25" };
        escaped += part;
    }

    escaped
}
