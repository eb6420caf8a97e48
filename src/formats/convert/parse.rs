//! Checks and normalises a link's parts. No refusal quotes the link, since any part of a
//! malformed one may be its password.

use std::net::Ipv6Addr;

use serde_json::{Map, Value};

use super::encoding::{from_base64, unescape};
use super::fields::{Fields, damaged, is_off, list};
use super::node::AEAD_CIPHERS;
use super::{Node, Protocol, Security, Transport, names, split, xhttp};
use crate::base::i18n::Message;

const VMESS_CIPHERS: &[&str] = &["auto", "none", "zero", "aes-128-gcm", "chacha20-poly1305"];
const OLD_CIPHERS: &[&str] = &[
    "aes-128-cfb",
    "aes-192-cfb",
    "aes-256-cfb",
    "aes-128-ctr",
    "aes-192-ctr",
    "aes-256-ctr",
    "rc4-md5",
    "chacha20-ietf",
];
const CIPHERS_2022: &[&str] = &[
    "2022-blake3-aes-128-gcm",
    "2022-blake3-aes-256-gcm",
    "2022-blake3-chacha20-poly1305",
];
pub(super) const VLESS_ENCRYPTION_PREFIX: &str = "mlkem768x25519plus.";
const DEEPEST_JSON: usize = 12;

/// Reads a vless, vmess, trojan or ss link.
pub fn parse(link: &str) -> Result<Node, Message> {
    let (scheme, rest) = scheme_and_rest(link)?;
    let protocol = scheme.parse().map_err(|_| Message::new("link-scheme"))?;

    node(protocol, &Fields::read(protocol, rest)?)
}

pub(super) fn scheme_and_rest(link: &str) -> Result<(&str, &str), Message> {
    let link = link.trim();
    if split::is_address(link) {
        return Err(Message::new("convert-address"));
    }

    link.split_once("://")
        .ok_or_else(|| Message::new("link-not-a-link"))
}

pub(super) fn node(protocol: Protocol, fields: &Fields) -> Result<Node, Message> {
    let plugin = match protocol {
        Protocol::Ss => fields.owned("plugin").filter(|name| !is_off(name)),
        _ => None,
    };
    let mut node = Node {
        protocol,
        port: port(&fields.port)?,
        host: host(&fields.host)?,
        credential: credential(protocol, &fields.credential)?,
        method: method(protocol, fields)?,
        alter_id: alter_id(protocol, fields)?,
        transport: transport(fields)?,
        header_type: None,
        path: None,
        early_data: None,
        host_header: None,
        service_name: None,
        mode: None,
        seed: None,
        extra: None,
        security: security(protocol, fields)?,
        sni: None,
        alpn: Vec::new(),
        fingerprint: None,
        insecure: false,
        public_key: None,
        short_id: None,
        spider_x: None,
        flow: None,
        plugin,
        name: names::clean(&fields.name),
    };

    read_transport(&mut node, fields)?;
    read_security(&mut node, fields)?;
    node.flow = flow(&node, fields)?;

    if node.name.is_empty() {
        node.name = node.address();
    }

    Ok(node)
}

/// Takes the first port of a list or a range.
pub(super) fn port(text: &str) -> Result<u16, Message> {
    let first = text.split([',', '-']).next().unwrap_or_default().trim();

    match first.parse::<u16>() {
        Ok(port) if port > 0 && !first.starts_with('+') => Ok(port),
        _ => Err(Message::new("link-port")),
    }
}

pub(super) fn host(text: &str) -> Result<String, Message> {
    let text = text.trim();
    let bare = text
        .strip_prefix('[')
        .and_then(|text| text.strip_suffix(']'))
        .unwrap_or(text);

    let is_name = !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if is_name || bare.parse::<Ipv6Addr>().is_ok() {
        Ok(bare.to_owned())
    } else {
        Err(Message::new("link-host"))
    }
}

pub(super) fn is_uuid(text: &str) -> bool {
    matches!(text.len(), 32 | 36) && uuid::Uuid::try_parse(text).is_ok()
}

fn credential(protocol: Protocol, text: &str) -> Result<String, Message> {
    if text.is_empty() {
        return Err(Message::new("link-no-credential"));
    }

    let takes_id = matches!(protocol, Protocol::Vless | Protocol::Vmess);
    if takes_id && text.len() > 30 && !is_uuid(text) {
        return Err(Message::new("link-id"));
    }

    Ok(text.to_owned())
}

fn alter_id(protocol: Protocol, fields: &Fields) -> Result<Option<u16>, Message> {
    if protocol != Protocol::Vmess {
        return Ok(None);
    }

    let text = fields.get("aid").unwrap_or("0").trim();
    let alter_id = text.parse().map_err(|_| damaged())?;

    Ok(Some(alter_id))
}

fn method(protocol: Protocol, fields: &Fields) -> Result<Option<String>, Message> {
    let lower = fields.lower("encryption");
    let method = match (protocol, lower.as_deref()) {
        // Trojan-Go can put Shadowsocks inside trojan, which none of our formats can.
        (Protocol::Trojan, Some(name)) if name.starts_with("ss;") => {
            return Err(Message::new("link-trojan-encryption"));
        }
        (Protocol::Trojan, _) => return Ok(None),
        (Protocol::Vless, None | Some("none")) => "none",
        (Protocol::Vless, Some(name)) if name.starts_with(VLESS_ENCRYPTION_PREFIX) => {
            return Ok(fields.owned("encryption"));
        }
        (Protocol::Vmess, None) => "auto",
        (Protocol::Vmess, Some(name)) if VMESS_CIPHERS.contains(&name) => name,
        (Protocol::Ss, Some("chacha20-poly1305")) => "chacha20-ietf-poly1305",
        (Protocol::Ss, Some("xchacha20-poly1305")) => "xchacha20-ietf-poly1305",
        (Protocol::Ss, Some(name))
            if AEAD_CIPHERS.contains(&name) || OLD_CIPHERS.contains(&name) =>
        {
            name
        }
        (Protocol::Ss, Some(name)) if CIPHERS_2022.contains(&name) => {
            check_key_lengths(name, &fields.credential)?;
            name
        }
        _ => return Err(Message::new("link-cipher")),
    };

    Ok(Some(method.to_owned()))
}

/// A Shadowsocks 2022 password is one or more base64 keys, of the length that its cipher needs.
fn check_key_lengths(cipher: &str, password: &str) -> Result<(), Message> {
    let length: usize = if cipher.contains("aes-128") { 16 } else { 32 };
    let fits = |key: &str| from_base64(key).is_some_and(|bytes| bytes.len() == length);

    if !password.split(':').all(fits) {
        return Err(Message::new("link-key-length").with("bytes", length));
    }

    Ok(())
}

fn transport(fields: &Fields) -> Result<Transport, Message> {
    Ok(match fields.lower("type").as_deref() {
        None | Some("tcp" | "raw") => Transport::Tcp,
        Some("ws" | "websocket") => Transport::Ws,
        Some("grpc" | "gun") => Transport::Grpc,
        Some("httpupgrade") => Transport::HttpUpgrade,
        Some("xhttp" | "splithttp") => Transport::Xhttp,
        Some("kcp" | "mkcp") => Transport::Kcp,
        Some("h2" | "http") => Transport::H2,
        Some("quic") => Transport::Quic,
        Some(_) => return Err(Message::new("link-transport")),
    })
}

fn security(protocol: Protocol, fields: &Fields) -> Result<Security, Message> {
    match fields.lower("security").as_deref() {
        None if protocol == Protocol::Trojan => Ok(Security::Tls),
        None | Some("none" | "false") => Ok(Security::None),
        Some("tls" | "true") => Ok(Security::Tls),
        Some("reality") => Ok(Security::Reality),
        Some(_) => Err(Message::new("link-security")),
    }
}

fn read_transport(node: &mut Node, fields: &Fields) -> Result<(), Message> {
    let header_type = fields.lower("headerType").filter(|name| name != "none");
    let mode = fields.lower("mode");

    match node.transport {
        Transport::Tcp => match header_type.as_deref() {
            None => {}
            Some("http") => {
                node.header_type = header_type;
                read_path(node, fields);
            }
            Some(_) => return Err(Message::new("link-transport")),
        },
        Transport::Ws | Transport::HttpUpgrade => {
            read_path(node, fields);

            let in_path = match &mut node.path {
                Some(path) => take_early_data(path),
                None => None,
            };
            node.early_data = in_path
                .or_else(|| fields.get("ed")?.parse().ok())
                .filter(|bytes| *bytes > 0);
        }
        Transport::H2 => read_path(node, fields),
        Transport::Xhttp => {
            read_path(node, fields);

            node.mode = match mode.as_deref() {
                None | Some("none") => Some("auto".to_owned()),
                Some("auto" | "packet-up" | "stream-up" | "stream-one") => mode,
                Some(_) => return Err(Message::new("link-transport")),
            };

            node.extra = fields.get("extra").map(json_object).transpose()?.flatten();
            xhttp::add_loose_settings(&mut node.extra, fields)?;
        }
        Transport::Grpc => {
            // Marzban encodes a custom path twice.
            let decoded = |name: String| {
                if name.to_ascii_uppercase().contains("%2F") {
                    unescape(&name)
                } else {
                    name
                }
            };
            node.service_name = fields
                .owned("serviceName")
                .or_else(|| service_in_path(fields))
                .map(decoded);
            node.host_header = fields.owned("authority");

            let is_multi = mode.as_deref() == Some("multi");
            let mode = if is_multi { "multi" } else { "gun" };
            node.mode = Some(mode.to_owned());
        }
        Transport::Kcp => {
            node.header_type = header_type;
            node.seed = fields.owned("seed");
        }
        Transport::Quic => node.header_type = header_type,
    }

    Ok(())
}

/// Some links give gRPC's service as a `path`. There `/name` is a plain name and not a custom path,
/// which has two parts or more.
fn service_in_path(fields: &Fields) -> Option<String> {
    let path = fields.get("path")?;
    let name = match path.strip_prefix('/') {
        Some(name) if !name.contains('/') => name,
        _ => path,
    };

    (!name.is_empty()).then(|| name.to_owned())
}

fn read_path(node: &mut Node, fields: &Fields) {
    let path = fields.get("path").unwrap_or_default();
    node.path = Some(format!("/{}", path.strip_prefix('/').unwrap_or(path)));
    node.host_header = fields.owned("host");
}

/// Takes `ed=N` out of the path's own query, and leaves the rest as it was.
fn take_early_data(path: &mut String) -> Option<u32> {
    let size = |pair: &str| pair.strip_prefix("ed=")?.parse::<u32>().ok();
    let (base, query) = path.split_once('?')?;
    let found = query.split('&').find_map(size)?;

    let others: Vec<&str> = query
        .split('&')
        .filter(|pair| size(pair).is_none())
        .collect();
    *path = if others.is_empty() {
        base.to_owned()
    } else {
        format!("{base}?{}", others.join("&"))
    };

    Some(found)
}

/// Reads xhttp's `extra`, or the masks. Deep nesting is refused, because the value is copied into a
/// profile, where it would pass the limit of an app's JSON reader.
pub(super) fn json_object(text: &str) -> Result<Option<Map<String, Value>>, Message> {
    fn depth(value: &Value) -> usize {
        match value {
            Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
            Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
            _ => 0,
        }
    }

    let value: Value = serde_json::from_str(text).map_err(|_| damaged())?;
    if depth(&value) > DEEPEST_JSON {
        return Err(damaged());
    }

    match value {
        Value::Object(members) => Ok(Some(members)),
        Value::Null => Ok(None),
        _ => Err(damaged()),
    }
}

fn read_security(node: &mut Node, fields: &Fields) -> Result<(), Message> {
    if !node.is_secure() {
        return Ok(());
    }

    node.sni = fields.owned("sni").or_else(|| fields.owned("peer"));
    node.fingerprint = fields.owned("fp");

    let alpn = fields.get("alpn").unwrap_or_default();
    node.alpn = list(alpn).map(str::to_owned).collect();

    if node.is_reality() {
        return read_reality(node, fields);
    }

    let is_on = |key: &str| matches!(fields.lower(key).as_deref(), Some("1" | "true"));
    node.insecure = is_on("allowInsecure") || is_on("insecure");

    Ok(())
}

fn read_reality(node: &mut Node, fields: &Fields) -> Result<(), Message> {
    let supports_reality = matches!(
        node.transport,
        Transport::Tcp | Transport::Grpc | Transport::Xhttp | Transport::H2
    );
    if !supports_reality {
        let transport = node.transport.to_string();
        return Err(Message::new("link-reality-transport").with("transport", transport));
    }

    let key = fields.get("pbk").unwrap_or_default();
    let is_base64_url = key
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if key.len() != 43 || !is_base64_url {
        return Err(Message::new("link-reality-key"));
    }

    let short_id = fields.get("sid").unwrap_or_default();
    if short_id.len() > 16 || hex::decode(short_id).is_err() {
        return Err(Message::new("link-reality-short-id"));
    }

    node.public_key = fields.owned("pbk");
    node.short_id = fields.owned("sid");
    node.spider_x = fields.owned("spx");

    Ok(())
}

/// Marzban also writes a flow where it means nothing, and there a core would reject it.
fn flow(node: &Node, fields: &Fields) -> Result<Option<String>, Message> {
    let direct = node.transport == Transport::Tcp && !node.has_http_header() && node.is_secure();
    let applies = node.protocol == Protocol::Vless && (direct || node.cipher() != "none");
    if !applies {
        return Ok(None);
    }

    match fields.get("flow") {
        None => Ok(None),
        Some(flow @ ("xtls-rprx-vision" | "xtls-rprx-vision-udp443")) => Ok(Some(flow.to_owned())),
        Some(_) => Err(Message::new("link-flow")),
    }
}
