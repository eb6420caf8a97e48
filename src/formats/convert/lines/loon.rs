//! Loon's list of nodes. It has no rules.

use super::{Line, quoted, tunnel_dns};
use crate::formats::convert::proxy::{Kind, Proxy};
use crate::formats::convert::quic::Hysteria2;
use crate::formats::convert::wireguard::WireGuard;
use crate::formats::convert::{Node, Protocol};

pub fn list(proxies: &[Proxy]) -> String {
    let write = |proxy: &Proxy| {
        let line = match &proxy.kind {
            Kind::V2ray(node) => v2ray(proxy, node),
            Kind::Hysteria2(settings) => hysteria2(proxy, settings),
            Kind::WireGuard(settings) => wireguard(proxy, settings),
            Kind::Tuic(_) => unreachable!("`carry` leaves TUIC out of Loon"),
        };

        line.text + "\n"
    };

    proxies.iter().map(write).collect()
}

fn v2ray(proxy: &Proxy, node: &Node) -> Line {
    let name = &proxy.name;
    let host = &proxy.host;
    let port = proxy.port;
    let password = node.password();

    let text = match node.protocol {
        Protocol::Vmess => {
            let cipher = if node.cipher() == "zero" {
                "auto"
            } else {
                node.cipher()
            };
            format!("{name}=vmess,{host},{port},{cipher},\"{password}\"")
        }
        Protocol::Ss => format!(
            "{name}=shadowsocks,{host},{port},{},\"{password}\"",
            node.cipher()
        ),
        protocol => format!("{name}={protocol},{host},{port},\"{password}\""),
    };

    let mut line = Line::new(text, ",");
    line.maybe("alterId", node.alter_id).obfs("obfs-name", node);

    if node.protocol != Protocol::Ss {
        if node.has_http_header() {
            line.set("transport", "http");
        } else {
            line.set("transport", node.transport);
        }
    }

    line.maybe("path", node.path.as_ref())
        .maybe("host", node.first_host())
        .maybe("flow", node.plain_flow());

    if node.is_secure() {
        let server_name_key = if node.is_reality() { "sni" } else { "tls-name" };
        let quoted_public_key = node.public_key.as_ref().map(quoted);

        line.set("over-tls", true)
            .maybe(server_name_key, node.server_name())
            .set("skip-cert-verify", proxy.is_insecure())
            .maybe("tls-cert-sha256", proxy.tuning.pins.first())
            .maybe("public-key", quoted_public_key)
            .maybe("short-id", node.short_id.as_ref());
    }

    line.set("udp", true);

    line
}

fn hysteria2(proxy: &Proxy, settings: &Hysteria2) -> Line {
    let password = quoted(&proxy.credential);
    let text = format!(
        "{}=Hysteria2,{},{},{password}",
        proxy.name, proxy.host, proxy.port
    );
    let hop_ports = settings.hop_ports.as_ref();

    let mut line = Line::new(text, ",");
    line.maybe("tls-name", proxy.server_name())
        .set("skip-cert-verify", proxy.is_insecure())
        .maybe("tls-cert-sha256", proxy.tuning.pins.first())
        .maybe("salamander-password", proxy.salamander())
        .maybe(
            "server-ports",
            hop_ports.map(|ports| quoted(ports.written(":", ","))),
        )
        .maybe("hop-interval", settings.hop_seconds)
        .maybe("download-bandwidth", settings.down_mbps)
        .set("udp", true);

    line
}

fn wireguard(proxy: &Proxy, settings: &WireGuard) -> Line {
    let reserved = settings.reserved.map(|[a, b, c]| format!("[{a},{b},{c}]"));
    let dns = tunnel_dns(settings);

    let mut peer = Line::new(format!("public-key={}", quoted(&settings.public_key)), ",");
    peer.set("allowed-ips", quoted(settings.allowed_ips.join(",")))
        .set("endpoint", proxy.address())
        .maybe("reserved", reserved)
        .maybe("preshared-key", settings.preshared_key.as_ref().map(quoted));

    let mut line = Line::new(format!("{}=wireguard", proxy.name), ",");
    line.maybe("interface-ip", settings.ipv4())
        .maybe("interface-ipv6", settings.ipv6())
        .set("private-key", quoted(&proxy.credential))
        .maybe("mtu", settings.mtu)
        .maybe("dns", dns.iter().find(|server| server.is_ipv4()))
        .maybe("dnsv6", dns.iter().find(|server| server.is_ipv6()))
        .maybe("keepalive", settings.keepalive)
        .set("peers", format!("[{{{}}}]", peer.text))
        .set("udp", true);

    line
}
