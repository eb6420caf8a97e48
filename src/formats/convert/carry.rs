//! What each format can express. A node that needs more is left out, never made weaker.

use super::Format::{self, *};
use super::Protocol::{Ss, Trojan, Vless, Vmess};
use super::encoding::{from_base64, is_break};
use super::names::COMMENT_MARKS;
use super::node::AEAD_CIPHERS;
use super::parse::is_uuid;
use super::plugin::Plugin;
use super::{Node, Transport};
use crate::base::i18n::Message;

/// Why the node cannot follow the `kept` nodes that are already in the profile.
pub fn obstacle(node: &Node, format: Format, kept: usize) -> Option<Message> {
    let family = match format {
        Links | Base64 => return None,
        SingBox111 => SingBox,
        Surfboard => Surge,
        other => other,
    };
    let lacking = protocol(node, family)
        .or_else(|| transport(node, family))
        .or_else(|| security(node, family));
    let why = match lacking.or_else(|| cipher(node, family)) {
        Some(what) => Message::new("convert-cannot-carry").with("what", what),
        None if format.is_lines() && !fits_a_line(node, format) => {
            Message::new("convert-cannot-quote")
        }
        None if format == Outline && kept > 0 => Message::new("convert-one-server"),
        None => return None,
    };
    Some(why.with("format", format.title()))
}

fn term(text: impl ToString) -> Message {
    Message::new("just").with("value", text.to_string())
}

fn protocol(node: &Node, format: Format) -> Option<Message> {
    match (node.protocol, format) {
        (Vless | Vmess | Trojan, Outline | Sip008) | (Vless, Clash | Surge) => {
            Some(term(node.protocol))
        }
        (Vmess, Clash | Surge) if !is_uuid(&node.credential) => {
            Some(Message::new("convert-text-id"))
        }
        (Trojan, Xray | SingBox) => None,
        (Trojan, _) if !node.is_secure() => Some(without_tls(Trojan)),
        _ => None,
    }
}

fn without_tls(what: impl ToString) -> Message {
    Message::new("convert-without-tls").with("what", what.to_string())
}

fn transport(node: &Node, format: Format) -> Option<Message> {
    let protocol = node.protocol;
    let secure = node.is_secure();

    let carried = match node.transport {
        Transport::Tcp if !node.has_http_header() => true,
        _ if protocol == Ss && format != Xray => false,
        Transport::Tcp => match format {
            Xray => true,
            SingBox => !secure,
            Mihomo | Clash | Stash => protocol != Trojan,
            Loon | QuantumultX => protocol != Trojan && !secure,
            _ => false,
        },
        Transport::Ws => true,
        Transport::Grpc => matches!(format, Xray | Mihomo | SingBox | Clash | Stash),
        Transport::HttpUpgrade => matches!(format, Xray | Mihomo | SingBox),
        Transport::Xhttp => format == Xray || (format == Mihomo && protocol == Vless),
        Transport::H2 => {
            format == SingBox || (matches!(format, Mihomo | Clash | Stash) && protocol != Trojan)
        }
        Transport::Kcp => format == Xray,
        Transport::Quic => false,
    };

    let custom_path = node
        .service_name
        .as_ref()
        .is_some_and(|name| name.starts_with('/'));

    let split_download = node
        .extra
        .as_ref()
        .and_then(|extra| extra.get("downloadSettings"))
        .is_some_and(|to| to.is_object());

    match (node.transport, format) {
        _ if !carried => {
            let header = if node.has_http_header() {
                " + http"
            } else {
                ""
            };

            let layer = if node.has_http_header() && secure {
                format!(" + {}", node.security)
            } else {
                String::new()
            };
            Some(term(format!(
                "{protocol} + {}{header}{layer}",
                node.transport
            )))
        }
        (Transport::Grpc, SingBox | Clash | Stash) if custom_path => {
            Some(Message::new("convert-grpc-path"))
        }
        // Clash would reject the profile, and sing-box would speak HTTP/1.1.
        (Transport::Grpc | Transport::H2, Clash) | (Transport::H2, SingBox) if !secure => {
            Some(without_tls(node.transport))
        }
        (Transport::Xhttp, Mihomo) if split_download => Some(term("xhttp downloadSettings")),
        _ => None,
    }
}

fn security(node: &Node, format: Format) -> Option<Message> {
    let carried = match format {
        _ if !node.is_secure() => true,
        Xray => true,
        _ if node.protocol == Ss => false,
        _ if !node.is_reality() => true,
        Mihomo | SingBox => true,
        Stash | Loon | QuantumultX => {
            node.protocol == Vless && node.transport == Transport::Tcp && !node.has_http_header()
        }
        _ => false,
    };
    (!carried).then(|| {
        term(format!(
            "{} + {} + {}",
            node.protocol, node.transport, node.security
        ))
    })
}

fn cipher(node: &Node, format: Format) -> Option<Message> {
    let cipher = node.cipher();
    if node.protocol == Vless && cipher != "none" {
        let carried = format == Xray || (format == Mihomo && is_whole_encryption(cipher));
        return (!carried).then(|| Message::new("convert-vless-encryption"));
    }

    if node.protocol != Ss {
        return None;
    }

    let carried = match (cipher, format) {
        (_, Sip008) => true,
        ("aes-192-gcm", Xray) | ("xchacha20-ietf-poly1305", Outline) => false,
        _ if AEAD_CIPHERS.contains(&cipher) => true,
        // This cipher has no form with several keys, and the cores refuse to start on one.
        ("2022-blake3-chacha20-poly1305", _) => {
            matches!(format, Xray | Mihomo | SingBox) && !node.credential.contains(':')
        }
        _ if cipher.starts_with("2022-") => !matches!(format, Clash | Outline),
        _ => !matches!(format, Xray | Outline),
    };

    let plugin_carried = match (node.known_plugin(), format) {
        (_, Sip008) => true,
        (None, _) | (_, Xray | Outline) => node.plugin.is_none(),
        (Some(plugin), _) => matches!(plugin, Plugin::Obfs { .. }) || !format.is_lines(),
    };
    if carried {
        (!plugin_carried).then(|| Message::new("convert-plugin"))
    } else {
        Some(term(cipher))
    }
}

/// mihomo checks the setting on loading, and rejects the whole profile for a bad one.
fn is_whole_encryption(setting: &str) -> bool {
    let parts: Vec<&str> = setting.split('.').collect();

    let [
        "mlkem768x25519plus",
        "native" | "xorpub" | "random",
        "0rtt" | "1rtt",
        rest @ ..,
    ] = parts.as_slice()
    else {
        return false;
    };

    let (keys, padding): (Vec<&str>, Vec<&str>) = rest.iter().partition(|part| part.len() >= 20);

    let is_key = |key: &&str| {
        !key.contains(['+', '/', '='])
            && from_base64(key).is_some_and(|key| matches!(key.len(), 32 | 1184))
    };

    let is_padding = |part: &&str| {
        part.split('-')
            .map(|number| number.parse::<u32>().is_ok())
            .eq([true; 3])
    };
    !keys.is_empty() && keys.iter().all(is_key) && padding.iter().all(is_padding)
}

fn fits_a_line(node: &Node, format: Format) -> bool {
    let fits = |value: &str| {
        let mut after_spaces = value.split(char::is_whitespace).skip(1);
        let comments =
            after_spaces.any(|word| COMMENT_MARKS.iter().any(|mark| word.starts_with(mark)));
        !comments
            && value.trim() == value
            && !value.contains(|c| is_break(c) || c == ',' || c == '"')
    };

    let obfs_host = match node.known_plugin() {
        Some(Plugin::Obfs { host, .. }) => host,
        _ => None,
    };

    let host = node.host_header.as_deref();

    let values = [
        Some(node.credential.as_str()),
        node.path.as_deref(),
        host,
        node.sni.as_deref(),
        obfs_host,
    ];

    let misread = match format {
        Loon => node.credential.contains('\\'),
        // It separates the headers in `ws-headers`.
        Surge | Surfboard => host.is_some_and(|host| host.contains('|')),
        _ => false,
    };
    !misread && values.into_iter().flatten().all(fits)
}
