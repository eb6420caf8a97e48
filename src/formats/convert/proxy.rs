//! Everything that a link of any protocol says. This is what the writers are given.

use serde::Serialize;
use serde_json::{Value, json};

use super::fields::Fields;
use super::ports::Ports;
use super::quic::{Hysteria2, Tls, Tuic};
use super::tuning::Tuning;
use super::wireguard::WireGuard;
use super::{Node, Protocol, Security, names, parse, pruned, read_keys};
use crate::base::i18n::Message;

#[derive(Clone, Copy)]
pub enum Scheme {
    V2ray(Protocol),
    Hysteria2,
    Tuic,
    WireGuard,
}

impl Scheme {
    pub fn read(text: &str) -> Option<Self> {
        match text.to_ascii_lowercase().as_str() {
            "hysteria2" | "hy2" => Some(Self::Hysteria2),
            "tuic" => Some(Self::Tuic),
            "wireguard" | "wg" => Some(Self::WireGuard),
            other => other.parse().ok().map(Self::V2ray),
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Kind {
    /// vless, vmess, trojan or Shadowsocks.
    V2ray(Box<Node>),
    Hysteria2(Hysteria2),
    Tuic(Tuic),
    WireGuard(WireGuard),
}

/// Writers take the name and the port from here and not from a [`Node`], which keeps the link's
/// own name and its first port.
pub struct Proxy {
    pub name: String,
    pub host: String,
    pub port: u16,
    /// The id, the password or the private key.
    pub credential: String,
    pub kind: Kind,
    pub tuning: Tuning,
    /// The names of the link's parameters that nothing has read.
    pub unknown: Vec<String>,
}

impl Proxy {
    pub fn read(link: &str) -> Result<Self, Message> {
        let (scheme, rest) = parse::scheme_and_rest(link)?;
        let scheme = Scheme::read(scheme).ok_or_else(|| Message::new("link-unknown-scheme"))?;

        let mut fields = match scheme {
            Scheme::V2ray(protocol) => Fields::read(protocol, rest)?,
            _ => Fields::read_url(rest),
        };
        let kind = match scheme {
            Scheme::V2ray(protocol) => Kind::V2ray(Box::new(parse::node(protocol, &fields)?)),
            Scheme::Hysteria2 => Kind::Hysteria2(Hysteria2::take(&mut fields)?),
            Scheme::Tuic => Kind::Tuic(Tuic::take(&mut fields)?),
            Scheme::WireGuard => Kind::WireGuard(WireGuard::take(&mut fields)?),
        };

        let host = parse::host(&fields.host)?;
        let first_port = parse::port(&fields.port)?;
        let port = match Ports::read(&fields.port) {
            Some(ports) => ports.pick(&fields.credential, &host),
            None => first_port,
        };

        let tuning = Tuning::take(&mut fields, &kind)?;
        if let Kind::V2ray(node) = &kind {
            read_keys::discard(node, &mut fields)?;
        }
        // Every writer turns UDP on.
        fields.take_if(&["udp"], |text| matches!(text, "1" | "true").then_some(()));

        let mut name = names::clean(&fields.name);
        if name.is_empty() {
            name = address(&host, first_port);
        }

        Ok(Self {
            name,
            host,
            port,
            unknown: fields.keys_left(),
            credential: fields.credential,
            kind,
            tuning,
        })
    }

    pub fn address(&self) -> String {
        address(&self.host, self.port)
    }

    pub fn protocol(&self) -> String {
        match &self.kind {
            Kind::V2ray(node) => node.protocol.to_string(),
            Kind::Hysteria2(_) => "hysteria2".to_owned(),
            Kind::Tuic(_) => "tuic".to_owned(),
            Kind::WireGuard(_) => "wireguard".to_owned(),
        }
    }

    pub fn node(&self) -> Option<&Node> {
        match &self.kind {
            Kind::V2ray(node) => Some(node),
            _ => None,
        }
    }

    pub fn server_name(&self) -> Option<&str> {
        match self.node() {
            Some(node) => node.server_name(),
            None => self.kind.quic_tls()?.sni.as_deref(),
        }
    }

    pub fn alpn(&self) -> Option<Vec<&str>> {
        if let Some(node) = self.node() {
            return node.offered_alpn();
        }

        let alpn = &self.kind.quic_tls()?.alpn;
        (!alpn.is_empty()).then(|| alpn.iter().map(String::as_str).collect())
    }

    /// Whether any certificate will do. A link with a pin often says `insecure` too, and means only
    /// that no authority has signed the pinned certificate.
    pub fn is_insecure(&self) -> bool {
        let asked = match self.node() {
            Some(node) => node.insecure,
            None => self.kind.quic_tls().is_some_and(|tls| tls.insecure),
        };

        asked && self.tuning.pins.is_empty()
    }

    /// The password of hysteria2's Salamander obfuscation, which a link may give as a mask instead.
    pub fn salamander(&self) -> Option<&str> {
        let Kind::Hysteria2(hysteria2) = &self.kind else {
            return None;
        };

        hysteria2
            .salamander
            .as_deref()
            .or_else(|| self.tuning.masks.salamander())
    }

    /// Every key of a [`Node`] is there even if it is null. The others appear only with a value.
    pub fn to_json(&self) -> Value {
        let mut described = match self.node() {
            Some(node) => json!(node),
            None => json!({
                "protocol": self.protocol(),
                "host": self.host,
                "port": self.port,
                "credential": self.credential,
                "name": self.name,
            }),
        };

        let own_settings = self.node().is_none().then_some(&self.kind);
        for part in [json!(own_settings), json!(self.tuning)] {
            for (key, value) in pruned(part).as_object().into_iter().flatten() {
                described[key] = value.clone();
            }
        }

        described
    }
}

impl Kind {
    /// Whether the server shows an ordinary certificate, which it does not under Reality.
    pub fn has_certificate(&self) -> bool {
        match self {
            Self::V2ray(node) => node.security == Security::Tls,
            _ => self.quic_tls().is_some(),
        }
    }

    fn quic_tls(&self) -> Option<&Tls> {
        match self {
            Self::Hysteria2(hysteria2) => Some(&hysteria2.tls),
            Self::Tuic(tuic) => Some(&tuic.tls),
            Self::V2ray(_) | Self::WireGuard(_) => None,
        }
    }
}

pub fn address(host: &str, port: u16) -> String {
    if host.contains(':') {
        format!("[{host}]:{port}")
    } else {
        format!("{host}:{port}")
    }
}
