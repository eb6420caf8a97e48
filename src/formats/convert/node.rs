//! One server, as a link describes it, and what all writers need to know about it.

use std::fmt;

use serde::Serialize;
use serde_json::{Map, Value};
use strum::{Display, EnumString};

use super::encoding::{from_base64, to_base64};
use super::plugin::Plugin;
use super::proxy;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display, EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Protocol {
    Vless,
    Vmess,
    Trojan,
    Ss,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Transport {
    Tcp,
    Ws,
    Grpc,
    HttpUpgrade,
    Xhttp,
    Kcp,
    H2,
    Quic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Security {
    None,
    Tls,
    Reality,
}

#[derive(Clone, PartialEq, Serialize)]
pub struct Node {
    pub protocol: Protocol,
    pub host: String,
    pub port: u16,
    pub credential: String,
    pub method: Option<String>,
    pub alter_id: Option<u16>,
    pub transport: Transport,
    pub header_type: Option<String>,
    pub path: Option<String>,
    pub early_data: Option<u32>,
    pub host_header: Option<String>,
    pub service_name: Option<String>,
    pub mode: Option<String>,
    pub seed: Option<String>,
    pub extra: Option<Map<String, Value>>,
    pub security: Security,
    pub sni: Option<String>,
    pub alpn: Vec<String>,
    pub fingerprint: Option<String>,
    pub insecure: bool,
    pub public_key: Option<String>,
    pub short_id: Option<String>,
    pub spider_x: Option<String>,
    pub flow: Option<String>,
    pub plugin: Option<String>,
    pub name: String,
}

/// Leaves the credential out, so that it cannot reach a log.
impl fmt::Debug for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Node({} at {})", self.protocol, self.address())
    }
}

pub(super) const AEAD_CIPHERS: &[&str] = &[
    "aes-128-gcm",
    "aes-192-gcm",
    "aes-256-gcm",
    "chacha20-ietf-poly1305",
    "xchacha20-ietf-poly1305",
];
const FINGERPRINTS: &[&str] = &[
    "chrome",
    "firefox",
    "safari",
    "ios",
    "android",
    "edge",
    "360",
    "qq",
    "random",
    "randomized",
];

impl Node {
    pub fn address(&self) -> String {
        proxy::address(&self.host, self.port)
    }

    pub(super) fn cipher(&self) -> &str {
        self.method.as_deref().unwrap_or_default()
    }

    /// The cores read a Shadowsocks 2022 key only in padded standard base64.
    pub(super) fn password(&self) -> String {
        if !self.cipher().starts_with("2022-") {
            return self.credential.clone();
        }

        self.credential
            .split(':')
            .filter_map(from_base64)
            .map(to_base64)
            .collect::<Vec<_>>()
            .join(":")
    }

    pub(super) fn is_secure(&self) -> bool {
        self.security != Security::None
    }

    pub(super) fn is_reality(&self) -> bool {
        self.security == Security::Reality
    }

    /// Whether it sends a fake HTTP/1.1 header over TCP. That is not the h2 transport.
    pub(super) fn has_http_header(&self) -> bool {
        self.transport == Transport::Tcp && self.header_type.is_some()
    }

    pub(super) fn hosts(&self) -> Option<Vec<&str>> {
        let hosts: Vec<&str> = self
            .host_header
            .as_deref()?
            .split(',')
            .map(str::trim)
            .filter(|host| !host.is_empty())
            .collect();

        (!hosts.is_empty()).then_some(hosts)
    }

    pub(super) fn first_host(&self) -> Option<&str> {
        self.hosts()?.first().copied()
    }

    pub(super) fn server_name(&self) -> Option<&str> {
        if !self.is_secure() {
            return None;
        }

        self.sni.as_deref().or_else(|| self.first_host())
    }

    /// Leaves h2 out where the transport upgrades from HTTP/1.1, which fails if h2 is picked.
    pub(super) fn offered_alpn(&self) -> Option<Vec<&str>> {
        let upgrades = matches!(self.transport, Transport::Ws | Transport::HttpUpgrade);
        let alpn: Vec<&str> = self
            .alpn
            .iter()
            .map(String::as_str)
            .filter(|name| !(upgrades && *name == "h2"))
            .collect();

        (!alpn.is_empty()).then_some(alpn)
    }

    /// Chrome's stands in for an unknown fingerprint, and for a missing one under Reality, which
    /// cannot connect without one.
    pub(super) fn known_fingerprint(&self) -> Option<&'static str> {
        let asked = self
            .fingerprint
            .as_deref()
            .or(self.is_reality().then_some("chrome"))?;

        let known = FINGERPRINTS
            .iter()
            .copied()
            .find(|known| known.eq_ignore_ascii_case(asked));

        Some(known.unwrap_or("chrome"))
    }

    /// Early data over httpupgrade fails in every core.
    pub(super) fn ws_early_data(&self) -> Option<u32> {
        match self.transport {
            Transport::Ws => self.early_data,
            _ => None,
        }
    }

    /// Drops the `-udp443` suffix, which only Xray knows and which changes nothing on the wire.
    pub(super) fn plain_flow(&self) -> Option<&str> {
        self.flow
            .as_deref()
            .map(|flow| flow.trim_end_matches("-udp443"))
    }

    pub(super) fn known_plugin(&self) -> Option<Plugin<'_>> {
        Plugin::read(self.plugin.as_deref()?)
    }
}
