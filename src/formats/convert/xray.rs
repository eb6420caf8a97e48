//! Xray JSON: an array of complete configurations, one for each node.

use serde_json::{Value, json};

use super::proxy::{Kind, Proxy};
use super::quic::Hysteria2;
use super::tuning::{Ech, OldKcp};
use super::wireguard::WireGuard;
use super::{Direct, Node, Protocol, Security, Transport, merged, nothing_left, pruned};

const DIALER: &str = "dialer";
const USUAL_HOP_SECONDS: u16 = 30;

pub fn profile(proxies: &[Proxy], direct: &Direct) -> Value {
    if proxies.is_empty() {
        let outbounds = json!([{"tag": "proxy", "protocol": "blackhole"}]);
        return json!([configuration(&nothing_left(), outbounds)]);
    }

    let write = |proxy: &Proxy| {
        let mut outbounds = vec![outbound(proxy)];
        outbounds.extend(dialer(proxy));
        outbounds.push(json!({"tag": "direct", "protocol": "freedom"}));

        let mut configuration = configuration(&proxy.name, json!(outbounds));
        if !direct.is_empty() {
            add_routing(&mut configuration, direct);
        }

        configuration
    };

    proxies.iter().map(write).collect()
}

/// A country's addresses are in `geoip.dat`, which comes with Xray and is never downloaded.
fn add_routing(configuration: &mut Value, direct: &Direct) {
    let domains: Vec<String> = direct
        .suffixes()
        .iter()
        .map(|suffix| format!("domain:{suffix}"))
        .collect();
    let countries: Vec<String> = direct
        .countries()
        .map(|code| format!("geoip:{code}"))
        .collect();

    let mut rules = vec![json!({"type": "field", "domain": domains, "outboundTag": "direct"})];
    if !countries.is_empty() {
        rules.push(json!({"type": "field", "ip": countries, "outboundTag": "direct"}));
    }
    configuration["routing"] = json!({"domainStrategy": "AsIs", "rules": rules});

    // An app that runs as a VPN hands over only addresses, so the domain is read from the traffic.
    configuration["inbounds"][0]["sniffing"] =
        json!({"enabled": true, "destOverride": ["http", "tls", "quic"], "routeOnly": true});
}

/// A complete configuration around these outbounds.
pub(crate) fn configuration(name: &str, outbounds: Value) -> Value {
    json!({
        "remarks": name,
        "log": {"loglevel": "warning"},
        "inbounds": [{
            "tag": "socks",
            "listen": "127.0.0.1",
            "port": 10808,
            "protocol": "socks",
            "settings": {"udp": true},
        }],
        "outbounds": outbounds,
    })
}

/// The outbound that opens the node's connections, if they need a fragment or noise.
fn dialer(proxy: &Proxy) -> Option<Value> {
    let tuning = &proxy.tuning;
    if tuning.fragment.is_none() && tuning.noises.is_none() {
        return None;
    }

    let settings = json!({"fragment": tuning.fragment, "noises": tuning.noises});
    Some(json!({"tag": DIALER, "protocol": "freedom", "settings": pruned(settings)}))
}

fn outbound(proxy: &Proxy) -> Value {
    let mut outbound = match &proxy.kind {
        Kind::V2ray(node) => v2ray(proxy, node),
        Kind::Hysteria2(_) => hysteria2(proxy),
        Kind::WireGuard(settings) => wireguard(proxy, settings),
        Kind::Tuic(_) => unreachable!("`carry` leaves TUIC out of Xray"),
    };

    if let Some(masks) = masks(proxy) {
        outbound["streamSettings"]["finalmask"] = masks;
    }
    if dialer(proxy).is_some() {
        outbound["streamSettings"]["sockopt"] = json!({"dialerProxy": DIALER});
    }

    outbound
}

fn hysteria2(proxy: &Proxy) -> Value {
    pruned(json!({
        "tag": "proxy",
        "protocol": "hysteria",
        "settings": {"version": 2, "address": proxy.host, "port": proxy.port},
        "streamSettings": {
            "network": "hysteria",
            "security": "tls",
            "tlsSettings": tls(proxy),
            "hysteriaSettings": {"version": 2, "auth": proxy.credential},
        },
    }))
}

fn wireguard(proxy: &Proxy, settings: &WireGuard) -> Value {
    let peer = json!({
        "endpoint": proxy.address(),
        "publicKey": settings.public_key,
        "preSharedKey": settings.preshared_key,
        "allowedIPs": settings.allowed_ips,
        "keepAlive": settings.keepalive,
    });

    pruned(json!({
        "tag": "proxy",
        "protocol": "wireguard",
        "settings": {
            "secretKey": proxy.credential,
            "address": settings.prefixes(),
            "peers": [pruned(peer)],
            "reserved": settings.reserved,
            "mtu": settings.mtu,
            // Run as root, Xray would otherwise add a network interface of its own.
            "noKernelTun": true,
        },
    }))
}

/// The link's own masks as it has them, with those that stand for its other parameters.
fn masks(proxy: &Proxy) -> Option<Value> {
    let own = &proxy.tuning.masks;
    let mut masks = own.to_json();

    // The list goes from the innermost mask outwards.
    let mut udp = Vec::new();
    if let (Some(node), Some(kcp)) = (proxy.node(), &proxy.tuning.old_kcp) {
        udp.extend(kcp_masks(node, kcp));
    }
    if let Some(password) = proxy.salamander().filter(|_| !own.has("salamander")) {
        udp.push(mask("salamander", json!({"password": password})));
    }
    udp.extend_from_slice(own.of("udp"));

    if let Kind::Hysteria2(settings) = &proxy.kind {
        udp.extend(hopping_mask(settings).filter(|_| !own.has("udphop")));

        if settings.up_mbps.is_some() || settings.down_mbps.is_some() {
            let speed = |mbps: u32| format!("{mbps} mbps");
            let speeds = json!({
                "brutalUp": settings.up_mbps.map(speed),
                "brutalDown": settings.down_mbps.map(speed),
            });
            masks["quicParams"] = merged(&[speeds, masks["quicParams"].take()]);
        }
    }

    if !udp.is_empty() {
        masks["udp"] = json!(udp);
    }

    (masks != json!({})).then_some(masks)
}

fn mask(kind: &str, settings: Value) -> Value {
    pruned(json!({"type": kind, "settings": settings}))
}

fn hopping_mask(settings: &Hysteria2) -> Option<Value> {
    let hopping = json!({
        "mode": "intervalLocal,intervalRemote",
        "remotePorts": settings.hop_ports.as_ref()?,
        "interval": settings.hop_seconds.unwrap_or(USUAL_HOP_SECONDS),
    });

    Some(mask("udphop", hopping))
}

/// Xray 26 ignores kcp's seed and header, and needs these masks. Older versions do the opposite.
fn kcp_masks(node: &Node, kcp: &OldKcp) -> Vec<Value> {
    let mut masks = vec![mask("mkcp-legacy", json!({"value": node.seed}))];
    if let Some(header) = kcp_header(node) {
        masks.push(mask(
            "mkcp-legacy",
            json!({"header": header, "value": kcp.domain}),
        ));
    }

    masks
}

/// The masks' name for the node's kcp header, if it has one that Xray knows.
pub fn kcp_header(node: &Node) -> Option<&str> {
    match node.header_type.as_deref()? {
        "wechat-video" => Some("wechat"),
        same @ ("dns" | "dtls" | "srtp" | "utp" | "wireguard") => Some(same),
        _ => None,
    }
}

fn v2ray(proxy: &Proxy, node: &Node) -> Value {
    let with_user = |user: Value| {
        let server = json!({"address": proxy.host, "port": proxy.port, "users": [pruned(user)]});
        json!({"vnext": [server]})
    };
    let settings = match node.protocol {
        Protocol::Vless => {
            with_user(json!({"id": node.credential, "encryption": node.method, "flow": node.flow}))
        }
        Protocol::Vmess => with_user(json!({"id": node.credential, "security": node.method})),
        Protocol::Trojan | Protocol::Ss => {
            let server = json!({
                "address": proxy.host,
                "port": proxy.port,
                "method": node.method,
                "password": node.password(),
            });
            json!({"servers": [pruned(server)]})
        }
    };

    let protocol = if node.protocol == Protocol::Ss {
        json!("shadowsocks")
    } else {
        json!(node.protocol)
    };

    json!({
        "tag": "proxy",
        "protocol": protocol,
        "settings": settings,
        "streamSettings": stream(proxy, node),
    })
}

fn stream(proxy: &Proxy, node: &Node) -> Value {
    let mut stream = json!({"network": node.transport, "security": node.security});
    stream[format!("{}Settings", node.security)] = security(proxy, node);
    stream[format!("{}Settings", node.transport)] = transport(proxy, node);
    let mut stream = pruned(stream);

    // `extra` is added after pruning, so that it arrives exactly as the link has it.
    if let Some(extra) = &node.extra {
        stream["xhttpSettings"]["extra"] = json!(extra);
    }

    stream
}

fn tls(proxy: &Proxy) -> Value {
    let tuning = &proxy.tuning;
    let joined = |items: &[String]| (!items.is_empty()).then(|| items.join(","));

    json!({
        "serverName": proxy.server_name(),
        "alpn": proxy.alpn(),
        "fingerprint": proxy.node().and_then(Node::known_fingerprint),
        "allowInsecure": proxy.is_insecure().then_some(true),
        "pinnedPeerCertSha256": joined(&tuning.pins),
        "verifyPeerCertByName": joined(&tuning.certificate_names),
        "echConfigList": tuning.ech.as_ref().map(Ech::text),
    })
}

fn security(proxy: &Proxy, node: &Node) -> Value {
    match node.security {
        Security::None => Value::Null,
        Security::Tls => tls(proxy),
        Security::Reality => json!({
            "serverName": node.server_name(),
            "fingerprint": node.known_fingerprint(),
            "publicKey": node.public_key,
            "shortId": node.short_id,
            "spiderX": node.spider_x,
            "mldsa65Verify": proxy.tuning.mldsa_key,
        }),
    }
}

fn transport(proxy: &Proxy, node: &Node) -> Value {
    match node.transport {
        Transport::Tcp if node.has_http_header() => {
            let request = json!({"path": [node.path], "headers": {"Host": node.hosts()}});
            json!({"header": {"type": "http", "request": request}})
        }
        Transport::Ws | Transport::HttpUpgrade => {
            let mut path = node.path.clone().unwrap_or_default();
            if let Some(bytes) = node.ws_early_data() {
                let separator = if path.contains('?') { '&' } else { '?' };
                path = format!("{path}{separator}ed={bytes}");
            }

            let heartbeat = proxy.tuning.heartbeat_seconds;
            json!({"path": path, "host": node.first_host(), "heartbeatPeriod": heartbeat})
        }
        Transport::Xhttp => {
            json!({"path": node.path, "host": node.first_host(), "mode": node.mode})
        }
        Transport::Grpc => json!({
            "serviceName": node.service_name,
            "multiMode": node.mode.as_deref() == Some("multi"),
            "authority": node.first_host(),
        }),
        Transport::Kcp => {
            let old_kcp = proxy.tuning.old_kcp.as_ref();
            let domain = old_kcp.and_then(|kcp| kcp.domain.as_ref());

            json!({"seed": node.seed, "header": {"type": node.header_type, "domain": domain}})
        }
        Transport::Tcp | Transport::H2 | Transport::Quic => Value::Null,
    }
}
