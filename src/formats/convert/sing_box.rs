//! sing-box. Its DNS settings changed in 1.12, and neither form loads in every version.
//!
//! A country goes direct only by its top-level domain. Its addresses would need a remote rule set,
//! and sing-box does not start if it cannot download one.

use serde_json::{Value, json};

use super::names::{CHOICE, FASTEST};
use super::proxy::{Kind, Proxy};
use super::quic::{Hysteria2, Tuic};
use super::tuning::Ech;
use super::wireguard::WireGuard;
use super::{Direct, Format, Node, Protocol, Transport, merged, plugin, pruned, unless_empty};

pub fn profile(nodes: &[Proxy], format: Format, direct: &Direct) -> Value {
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
    let mut endpoints = Vec::new();
    for proxy in nodes {
        match proxy.kind {
            Kind::WireGuard(_) => endpoints.push(entry(proxy, format)),
            _ => outbounds.push(entry(proxy, format)),
        }
    }
    outbounds.push(json!({"type": "direct", "tag": "direct"}));

    let mut rules = vec![
        json!({"action": "sniff"}),
        json!({"protocol": "dns", "action": "hijack-dns"}),
        json!({"ip_is_private": true, "outbound": "direct"}),
    ];
    let mut dns_rules = Vec::new();
    if !direct.is_empty() {
        rules.push(json!({"domain_suffix": direct.suffixes(), "outbound": "direct"}));
        dns_rules.push(json!({"domain_suffix": direct.suffixes(), "server": "local"}));
    }

    let is_old = format == Format::SingBox111;
    let dns = if is_old {
        dns_before_1_12(dns_rules)
    } else {
        dns_since_1_12(dns_rules)
    };

    pruned(json!({
        "log": {"level": "warn"},
        "dns": dns,
        "inbounds": inbounds,
        "outbounds": outbounds,
        "endpoints": unless_empty(endpoints),
        "route": {
            "rules": rules,
            "final": CHOICE,
            "auto_detect_interface": true,
            "default_domain_resolver": (!is_old).then_some("local"),
        },
    }))
}

fn dns_before_1_12(mut rules: Vec<Value>) -> Value {
    rules.insert(0, json!({"outbound": "any", "server": "local"}));

    json!({
        "servers": [
            {"tag": "remote", "address": "https://1.1.1.1/dns-query", "detour": CHOICE},
            {"tag": "local", "address": "local"},
        ],
        "rules": rules,
        "final": "remote",
    })
}

fn dns_since_1_12(rules: Vec<Value>) -> Value {
    json!({
        "servers": [
            {"type": "https", "tag": "remote", "server": "1.1.1.1", "detour": CHOICE},
            {"type": "local", "tag": "local"},
        ],
        "rules": unless_empty(rules),
        "final": "remote",
    })
}

/// Writes an outbound, or for WireGuard an endpoint.
fn entry(proxy: &Proxy, format: Format) -> Value {
    let identity = json!({"type": proxy.protocol(), "tag": proxy.name});
    let server = json!({"server": proxy.host, "server_port": proxy.port});

    let settings = match &proxy.kind {
        Kind::V2ray(node) => v2ray(proxy, node, format),
        Kind::Hysteria2(settings) => hysteria2(proxy, settings, format),
        Kind::Tuic(settings) => tuic(proxy, settings, format),
        Kind::WireGuard(settings) => return merged(&[identity, wireguard(proxy, settings)]),
    };

    merged(&[identity, server, settings])
}

fn hysteria2(proxy: &Proxy, settings: &Hysteria2, format: Format) -> Value {
    let hop_ports: Option<Vec<String>> = settings.hop_ports.as_ref().map(|ports| {
        let ranges = ports.ranges();
        ranges
            .map(|(first, last)| format!("{first}:{last}"))
            .collect()
    });
    let obfs = proxy
        .salamander()
        .map(|password| json!({"type": "salamander", "password": password}));

    json!({
        "server_ports": hop_ports,
        "hop_interval": settings.hop_seconds.map(|seconds| format!("{seconds}s")),
        "password": proxy.credential,
        "obfs": obfs,
        "up_mbps": settings.up_mbps,
        "down_mbps": settings.down_mbps,
        "tls": tls(proxy, format),
    })
}

fn tuic(proxy: &Proxy, settings: &Tuic, format: Format) -> Value {
    let mut tls = tls(proxy, format);
    tls["disable_sni"] = json!(settings.disable_sni.then_some(true));

    json!({
        "uuid": settings.uuid,
        "password": proxy.credential,
        "congestion_control": settings.congestion_control,
        "udp_relay_mode": settings.udp_over_streams.then_some("quic"),
        "zero_rtt_handshake": settings.zero_rtt.then_some(true),
        "tls": tls,
    })
}

fn wireguard(proxy: &Proxy, settings: &WireGuard) -> Value {
    let peer = json!({
        "address": proxy.host,
        "port": proxy.port,
        "public_key": settings.public_key,
        "pre_shared_key": settings.preshared_key,
        "allowed_ips": settings.allowed_ips,
        "persistent_keepalive_interval": settings.keepalive,
        "reserved": settings.reserved,
    });

    json!({
        "address": settings.prefixes(),
        "private_key": proxy.credential,
        "mtu": settings.mtu,
        "peers": [pruned(peer)],
    })
}

fn v2ray(proxy: &Proxy, node: &Node, format: Format) -> Value {
    let mut outbound = json!({});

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

    outbound["tls"] = json!(node.is_secure().then(|| tls(proxy, format)));
    outbound["transport"] = transport(node);

    outbound
}

fn tls(proxy: &Proxy, format: Format) -> Value {
    let mut tls = json!({
        "enabled": true,
        "server_name": proxy.server_name(),
        "insecure": proxy.is_insecure().then_some(true),
        "alpn": proxy.alpn(),
    });

    if let Some(name) = proxy.node().and_then(Node::known_fingerprint) {
        tls["utls"] = json!({"enabled": true, "fingerprint": name});
    }
    if let Some(node) = proxy.node().filter(|node| node.is_reality()) {
        tls["reality"] =
            json!({"enabled": true, "public_key": node.public_key, "short_id": node.short_id});
    }
    if let Some(Ech::Keys(keys)) = &proxy.tuning.ech {
        let pem = [
            "-----BEGIN ECH CONFIGS-----",
            keys,
            "-----END ECH CONFIGS-----",
        ];
        tls["ech"] = json!({"enabled": true, "config": pem});
    }

    // sing-box cuts inside the server's name, and takes no lengths or intervals.
    let can_fragment = format == Format::SingBox && proxy.kind.has_certificate();
    if can_fragment && let Some(fragment) = &proxy.tuning.fragment {
        let key = if fragment.splits_records() {
            "record_fragment"
        } else {
            "fragment"
        };
        tls[key] = json!(true);
    }

    tls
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
