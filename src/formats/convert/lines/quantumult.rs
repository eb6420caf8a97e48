//! Quantumult X's list of nodes. It has no rules.

use super::Line;
use crate::formats::convert::proxy::Proxy;
use crate::formats::convert::{Node, Protocol, Transport};

pub fn list(proxies: &[Proxy]) -> String {
    proxies
        .iter()
        .filter_map(|proxy| Some(line(proxy, proxy.node()?) + "\n"))
        .collect()
}

fn line(proxy: &Proxy, node: &Node) -> String {
    let (kind, method) = match (node.protocol, node.cipher()) {
        (Protocol::Vless, _) => ("vless", Some("none")),
        (Protocol::Vmess, "auto" | "zero") => ("vmess", Some("chacha20-poly1305")),
        (Protocol::Vmess, cipher) => ("vmess", Some(cipher)),
        (Protocol::Trojan, _) => ("trojan", None),
        (Protocol::Ss, cipher) => ("shadowsocks", Some(cipher)),
    };

    let mut line = Line::new(format!("{kind}={}", proxy.address()), ", ");
    line.maybe("method", method)
        .set("password", node.password())
        .obfs("obfs", node);

    if node.transport == Transport::Ws {
        line.set("obfs", if node.is_secure() { "wss" } else { "ws" })
            .maybe("obfs-host", node.first_host().or(node.server_name()))
            .maybe("tls-host", node.server_name());
    } else if !node.is_secure() {
        line.maybe("obfs", node.header_type.as_ref())
            .maybe("obfs-host", node.first_host());
    } else if node.protocol == Protocol::Trojan {
        line.set("over-tls", true)
            .maybe("tls-host", node.server_name());
    } else {
        line.set("obfs", "over-tls")
            .maybe("obfs-host", node.server_name());
    }

    line.maybe("obfs-uri", node.path.as_ref());
    if node.is_secure() {
        line.set("tls-verification", !proxy.is_insecure())
            .maybe("tls-cert-sha256", proxy.tuning.pins.first());
    }

    line.maybe("reality-base64-pubkey", node.public_key.as_ref())
        .maybe("reality-hex-shortid", node.short_id.as_ref())
        .maybe("vless-flow", node.plain_flow());
    if node.alter_id.is_some_and(|id| id > 0) {
        line.set("aead", false);
    }

    line.set("udp-relay", true).set("tag", &proxy.name);

    line.text
}
