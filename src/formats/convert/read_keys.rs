//! Takes out the keys that made a [`Node`], so that those which are left can be reported.
//!
//! A key that the node's transport or security does not use stays, unless it says nothing new.

use super::fields::{Fields, is_off};
use super::{Node, Protocol, Security, Transport, xhttp};
use crate::base::i18n::Message;

/// The keys that every node reads, or that take nothing from a node which cannot use them.
const ALWAYS_READ: &[&str] = &[
    "type",
    "security",
    "flow",
    "allowInsecure",
    "insecure",
    "outline",
];
/// The keys that only some protocols, transports or kinds of security read.
const SOMETIMES_READ: &[&str] = &[
    "encryption",
    "aid",
    "headerType",
    "path",
    "host",
    "ed",
    "serviceName",
    "authority",
    "mode",
    "seed",
    "extra",
    "sni",
    "peer",
    "fp",
    "alpn",
    "pbk",
    "sid",
    "spx",
];
/// What panels and apps fill in for a setting that nobody chose.
const FILLERS: &[&str] = &["/", "auto", "gun", "chrome", "{}", "null"];
/// Shadowrocket's keys for wrapping Shadowsocks in something that a [`Node`] cannot describe.
const WRAPPER_KEYS: &[&str] = &["obfs", "v2ray-plugin", "shadow-tls", "gost"];

/// Fails if one of the other keys shows that the server expects a wrapper around the connection.
pub fn discard(node: &Node, fields: &mut Fields) -> Result<(), Message> {
    let has_stray_plugin = fields.take_any_on(&["plugin"]) && node.plugin.is_none();
    if has_stray_plugin || fields.take_any_on(WRAPPER_KEYS) {
        return Err(Message::new("link-obfs"));
    }

    fields.take(ALWAYS_READ);
    if let Some(extra) = &node.extra {
        xhttp::discard_loose_settings(extra, fields);
    }

    let read_keys = [
        of_protocol(node),
        of_transport(node, fields),
        of_security(node),
    ];
    let mut carried = vec![node.host.clone()];
    for key in read_keys.concat() {
        carried.extend(fields.take(&[key]));
    }

    fields.take_if(SOMETIMES_READ, |text| {
        let is_repeated = carried.iter().any(|value| value == text);

        (is_repeated || is_off(text) || FILLERS.contains(&text)).then_some(())
    });

    Ok(())
}

fn of_protocol(node: &Node) -> &'static [&'static str] {
    match node.protocol {
        Protocol::Vmess => &["encryption", "aid"],
        Protocol::Vless | Protocol::Ss => &["encryption"],
        Protocol::Trojan => &[],
    }
}

fn of_transport(node: &Node, fields: &Fields) -> &'static [&'static str] {
    let has_service_name = fields.get("serviceName").is_some();

    match node.transport {
        Transport::Tcp if node.has_http_header() => &["headerType", "path", "host"],
        Transport::Tcp | Transport::Quic => &["headerType"],
        Transport::Ws | Transport::HttpUpgrade => &["path", "host", "ed"],
        Transport::H2 => &["path", "host"],
        Transport::Xhttp => &["path", "host", "mode", "extra"],
        Transport::Grpc if has_service_name => &["serviceName", "authority", "mode"],
        Transport::Grpc => &["path", "authority", "mode"],
        Transport::Kcp => &["headerType", "seed", "host"],
    }
}

fn of_security(node: &Node) -> &'static [&'static str] {
    match node.security {
        Security::None => &[],
        Security::Tls => &["sni", "peer", "fp", "alpn"],
        Security::Reality => &["sni", "peer", "fp", "alpn", "pbk", "sid", "spx"],
    }
}
