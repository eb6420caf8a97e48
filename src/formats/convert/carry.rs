//! What each format can express. A node that needs more is left out, never made weaker.

use super::Format::{self, *};
use super::Protocol::{Ss, Trojan, Vless, Vmess};
use super::encoding::{from_base64, is_break};
use super::names::COMMENT_MARKS;
use super::node::AEAD_CIPHERS;
use super::parse::is_uuid;
use super::plugin::Plugin;
use super::proxy::{Kind, Proxy};
use super::tuning::Ech;
use super::{Node, Transport, xhttp, xray};
use crate::base::i18n::Message;

/// Says why the node cannot be added to a profile that already has `kept` nodes, if it cannot.
pub fn obstacle(proxy: &Proxy, format: Format, kept: usize) -> Option<Message> {
    let unsupported = match proxy.node() {
        Some(node) => unsupported_in_node(node, format),
        None => unsupported_in_other_protocol(proxy, format),
    };
    let unsupported = unsupported.or_else(|| unsupported_tuning(proxy, format));

    let why = if let Some(what) = unsupported {
        Message::new("convert-cannot-carry").with("what", what)
    } else if format.is_lines() && !fits_a_line(proxy, format) {
        Message::new("convert-cannot-quote")
    } else if format == Outline && kept > 0 {
        Message::new("convert-one-server")
    } else {
        return None;
    };

    Some(why.with("format", format.title()))
}

/// Wraps a technical term, which is the same in every language.
fn term(text: impl ToString) -> Message {
    Message::new("just").with("value", text.to_string())
}

fn unsupported_in_node(node: &Node, format: Format) -> Option<Message> {
    let family = match format {
        SingBox111 => SingBox,
        Surfboard => Surge,
        other => other,
    };

    unsupported_protocol(node, family)
        .or_else(|| unsupported_transport(node, family))
        .or_else(|| unsupported_security(node, family))
        .or_else(|| unsupported_cipher(node, family))
}

fn unsupported_in_other_protocol(proxy: &Proxy, format: Format) -> Option<Message> {
    match (&proxy.kind, format) {
        (_, Clash | QuantumultX | Outline | Sip008) | (Kind::Tuic(_), Xray | Loon) => {
            Some(term(proxy.protocol()))
        }
        // Xray refuses `allowInsecure`, and the old versions that take it have no hysteria2.
        (Kind::Hysteria2(_), Xray) if proxy.is_insecure() => Some(term("hysteria2 + insecure")),
        (Kind::Tuic(tuic), _) if tuic.disable_sni => {
            // When mihomo sends no name, it also stops checking the certificate.
            let is_carried =
                matches!(format, SingBox | SingBox111) || (format == Mihomo && proxy.is_insecure());
            (!is_carried).then(|| term("tuic + disable_sni"))
        }
        (Kind::WireGuard(wireguard), Surfboard) if wireguard.reserved.is_some() => {
            Some(term("wireguard + reserved"))
        }
        _ => None,
    }
}

/// Finds a setting that the format lacks, and without which the node is dead or less safe.
fn unsupported_tuning(proxy: &Proxy, format: Format) -> Option<Message> {
    let tuning = &proxy.tuning;
    if format == Xray {
        return None;
    }

    let has_pins = format.is_lines() || matches!(format, Mihomo | Stash);
    if !tuning.pins.is_empty() && !has_pins {
        return Some(Message::new("convert-pin"));
    }
    if tuning.pins.len() > 1 {
        return Some(Message::new("convert-several-pins"));
    }

    let checks_names = match tuning.certificate_names.as_slice() {
        [] => true,
        [name] => format == Mihomo || name == proxy.server_name().unwrap_or(&proxy.host),
        _ => false,
    };
    if !checks_names {
        return Some(Message::new("convert-certificate-name"));
    }

    let has_ech = match tuning.ech {
        None => true,
        Some(Ech::Keys(_)) => matches!(format, Mihomo | SingBox),
        // sing-box would look the keys up through the very node that needs them.
        Some(Ech::Lookup(_)) => format == Mihomo,
    };
    if !has_ech {
        return Some(term("ECH (ech)"));
    }

    if tuning.mldsa_key.is_some() {
        return Some(term("ML-DSA-65 (pqv)"));
    }

    // The one mask that other formats have is hysteria2's own obfuscation.
    let is_salamander = proxy.salamander().is_some() && tuning.masks.salamander().is_some();
    if tuning.masks.shared_with_server() > usize::from(is_salamander) {
        return Some(Message::new("convert-mask"));
    }

    None
}

fn unsupported_protocol(node: &Node, format: Format) -> Option<Message> {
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

fn carries_transport(node: &Node, format: Format) -> bool {
    let protocol = node.protocol;
    let secure = node.is_secure();

    if node.transport == Transport::Tcp && !node.has_http_header() {
        return true;
    }
    if protocol == Ss && format != Xray {
        return false;
    }

    match node.transport {
        // Only TCP with a fake HTTP header gets this far.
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
    }
}

fn describe_transport(node: &Node) -> String {
    let mut description = format!("{} + {}", node.protocol, node.transport);
    if node.has_http_header() {
        description += " + http";
        if node.is_secure() {
            description += &format!(" + {}", node.security);
        }
    }

    description
}

fn unsupported_transport(node: &Node, format: Format) -> Option<Message> {
    if !carries_transport(node, format) {
        return Some(term(describe_transport(node)));
    }

    let secure = node.is_secure();
    let custom_path = node
        .service_name
        .as_ref()
        .is_some_and(|name| name.starts_with('/'));
    let split_download = node
        .extra
        .as_ref()
        .and_then(|extra| extra.get("downloadSettings"))
        .is_some_and(|settings| settings.is_object());

    match (node.transport, format) {
        (Transport::Grpc, SingBox | Clash | Stash) if custom_path => {
            Some(Message::new("convert-grpc-path"))
        }
        // Clash would reject the profile, and sing-box would speak HTTP/1.1.
        (Transport::Grpc | Transport::H2, Clash) | (Transport::H2, SingBox) if !secure => {
            Some(without_tls(node.transport))
        }
        (Transport::Xhttp, Mihomo) if split_download => Some(term("xhttp downloadSettings")),
        (Transport::Xhttp, Mihomo) => {
            let setting = xhttp::for_mihomo(node.extra.as_ref()?).obstacle?;
            Some(term(format!("xhttp {setting}")))
        }
        (Transport::Kcp, _) if node.header_type.is_some() && xray::kcp_header(node).is_none() => {
            Some(term("kcp headerType"))
        }
        _ => None,
    }
}

fn carries_security(node: &Node, format: Format) -> bool {
    if !node.is_secure() || format == Xray {
        return true;
    }
    if node.protocol == Ss {
        return false;
    }
    if !node.is_reality() {
        return true;
    }

    match format {
        Mihomo | SingBox => true,
        Stash | Loon | QuantumultX => {
            node.protocol == Vless && node.transport == Transport::Tcp && !node.has_http_header()
        }
        _ => false,
    }
}

fn unsupported_security(node: &Node, format: Format) -> Option<Message> {
    if carries_security(node, format) {
        return None;
    }

    let description = format!("{} + {} + {}", node.protocol, node.transport, node.security);
    Some(term(description))
}

fn unsupported_cipher(node: &Node, format: Format) -> Option<Message> {
    let cipher = node.cipher();

    match node.protocol {
        Vless if cipher != "none" => {
            let carried = format == Xray || (format == Mihomo && is_valid_encryption(cipher));
            (!carried).then(|| Message::new("convert-vless-encryption"))
        }
        Ss if !carries_shadowsocks_cipher(node, format) => Some(term(cipher)),
        Ss if !carries_plugin(node, format) => Some(Message::new("convert-plugin")),
        _ => None,
    }
}

fn carries_shadowsocks_cipher(node: &Node, format: Format) -> bool {
    if format == Sip008 {
        return true;
    }

    match node.cipher() {
        "aes-192-gcm" => format != Xray,
        "xchacha20-ietf-poly1305" => format != Outline,
        cipher if AEAD_CIPHERS.contains(&cipher) => true,
        // This cipher takes only one key, and the cores refuse to start if it is given several.
        "2022-blake3-chacha20-poly1305" => {
            matches!(format, Xray | Mihomo | SingBox) && !node.credential.contains(':')
        }
        cipher if cipher.starts_with("2022-") => !matches!(format, Clash | Outline),
        _ => !matches!(format, Xray | Outline),
    }
}

fn carries_plugin(node: &Node, format: Format) -> bool {
    if node.plugin.is_none() || format == Sip008 {
        return true;
    }
    if matches!(format, Xray | Outline) {
        return false;
    }

    match node.known_plugin() {
        Some(Plugin::Obfs { .. }) => true,
        Some(Plugin::V2ray { .. }) => !format.is_lines(),
        None => false,
    }
}

/// mihomo checks VLESS encryption on loading, and rejects the whole profile for a bad setting.
fn is_valid_encryption(setting: &str) -> bool {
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

/// Whether a value can stand unescaped in a line of comma-separated values.
fn needs_no_escape(value: &str) -> bool {
    let mut words_after_spaces = value.split(char::is_whitespace).skip(1);
    let starts_comment =
        words_after_spaces.any(|word| COMMENT_MARKS.iter().any(|mark| word.starts_with(mark)));
    let has_delimiter = value.contains(|c| is_break(c) || c == ',' || c == '"');

    !starts_comment && value.trim() == value && !has_delimiter
}

fn fits_a_line(proxy: &Proxy, format: Format) -> bool {
    let mut values = vec![
        Some(proxy.credential.as_str()),
        proxy.server_name(),
        proxy.salamander(),
    ];

    let host = proxy.node().and_then(|node| node.host_header.as_deref());
    match &proxy.kind {
        Kind::V2ray(node) => {
            values.extend([node.path.as_deref(), host]);
            if let Some(Plugin::Obfs { host, .. }) = node.known_plugin() {
                values.push(host);
            }
        }
        Kind::Tuic(tuic) => values.push(tuic.tls.alpn.first().map(String::as_str)),
        Kind::Hysteria2(_) | Kind::WireGuard(_) => {}
    }

    let misread = match format {
        Loon => proxy.credential.contains('\\'),
        // A `|` separates the headers in `ws-headers`.
        Surge | Surfboard => host.is_some_and(|host| host.contains('|')),
        _ => false,
    };

    !misread && values.into_iter().flatten().all(needs_no_escape)
}
