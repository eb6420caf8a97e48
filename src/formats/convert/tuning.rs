//! The settings of a link that go beyond its protocol and transport: checks of the server, and ways
//! to get past a filter.
//!
//! A damaged check refuses the link, since the node would be less safe without it. A damaged aid is
//! left among the unknown parameters, and so is reported.

use serde::Serialize;

use super::Transport;
use super::encoding::{from_base64, to_base64};
use super::fields::{Fields, is_off, list};
use super::fragment::{Fragment, Noise};
use super::masks::Masks;
use super::proxy::Kind;
use crate::base::i18n::Message;

#[derive(Default, Serialize)]
pub struct Tuning {
    /// SHA-256 hashes in hex, of the only certificates to accept.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<String>,
    /// Names to check the certificate against, in place of the name that is sent.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub certificate_names: Vec<String>,
    pub ech: Option<Ech>,
    /// The key that checks a Reality server's post-quantum signature.
    pub mldsa_key: Option<String>,
    pub masks: Masks,
    pub fragment: Option<Fragment>,
    pub noises: Option<Vec<Noise>>,
    pub heartbeat_seconds: Option<u32>,
    /// The bytes that Outline puts in front of a connection.
    pub prefix: Option<String>,
    #[serde(skip)]
    pub old_kcp: Option<OldKcp>,
}

/// Encrypted Client Hello, which hides the server's name.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Ech {
    /// The server's keys, in base64.
    Keys(String),
    /// Where to ask for the keys: a DNS server's address, with `name+` in front for another name.
    Lookup(String),
}

/// kcp as it was before Xray 26, when it scrambled every packet even if there was no seed.
pub struct OldKcp {
    /// The name that its `dns` header pretends to ask for.
    pub domain: Option<String>,
}

impl Tuning {
    pub fn take(fields: &mut Fields, kind: &Kind) -> Result<Self, Message> {
        let mut tuning = Self::default();

        let pins = fields.take(&["pcs", "pinSHA256", "pinnedPeerCertSha256", "hpkp"]);
        let pins = pins.or_else(|| take_fingerprint_pin(fields));
        let names = fields.take(&["vcn", "verifyPeerCertByName"]);
        let ech = fields.take(&["ech"]).filter(|text| !is_off(text));
        if kind.has_certificate() {
            let pins = pins.unwrap_or_default();
            let names = names.unwrap_or_default();

            tuning.pins = list(&pins).map(pin).collect::<Result<_, _>>()?;
            tuning.certificate_names = list(&names).map(str::to_owned).collect();
            tuning.ech = ech.as_deref().map(Ech::read).transpose()?;
        }

        if let Some(masks) = fields.take(&["fm"]) {
            tuning.masks = Masks::read(&masks)?;
        }

        let Kind::V2ray(node) = kind else {
            return Ok(tuning);
        };

        tuning.mldsa_key = fields.take(&["pqv"]).filter(|_| node.is_reality());
        tuning.fragment = fields.take_if(&["fragment"], Fragment::read);
        tuning.noises = fields.take_if(&["noises", "noise"], Noise::read_all);
        tuning.prefix = fields.take(&["prefix"]);
        tuning.heartbeat_seconds = fields
            .take_if(&["heartbeatPeriod"], |text| text.parse().ok())
            .filter(|seconds| *seconds > 0 && node.transport == Transport::Ws);

        // Only a link for the old kcp names these two parameters, and Marzban does so even when
        // they are empty. A link that has masks of its own must give one of them a value.
        let is_old_kcp = if tuning.masks.is_empty() {
            fields.mentions("seed") || fields.mentions("headerType")
        } else {
            let is_in_use = node.seed.is_some() || node.header_type.is_some();
            is_in_use && !tuning.masks.has("mkcp-")
        };
        if node.transport == Transport::Kcp && is_old_kcp {
            let has_dns_header = node.header_type.as_deref() == Some("dns");
            let domain = fields.owned("host").filter(|_| has_dns_header);
            tuning.old_kcp = Some(OldKcp { domain });
        }

        Ok(tuning)
    }
}

fn take_fingerprint_pin(fields: &mut Fields) -> Option<String> {
    fields.take_if(&["fingerprint"], |text| {
        is_hex_pin(text).then(|| text.to_owned())
    })
}

pub fn is_hex_pin(text: &str) -> bool {
    hex::decode(text.replace(':', "")).is_ok_and(|bytes| bytes.len() == 32)
}

/// Reads a hash in hex, with or without the colons that OpenSSL prints, or in base64.
fn pin(text: &str) -> Result<String, Message> {
    let bytes = hex::decode(text.replace([':', '-'], ""))
        .ok()
        .or_else(|| from_base64(&text.replace(' ', "+")));

    match bytes {
        Some(bytes) if bytes.len() == 32 => Ok(hex::encode(bytes)),
        _ => Err(Message::new("link-pin")),
    }
}

/// The list starts with the length of the rest, in two bytes. Each config in it starts with a
/// version and a length, in four.
fn is_ech_config_list(bytes: &[u8]) -> bool {
    let Some((length, configs)) = bytes.split_first_chunk() else {
        return false;
    };

    configs.len() > 4 && configs.len() == usize::from(u16::from_be_bytes(*length))
}

impl Ech {
    fn read(text: &str) -> Result<Self, Message> {
        // Both forms hold `+`, which is read as a space if the link does not escape it.
        let text = text.replace(' ', "+");
        if text.contains("://") {
            return Ok(Self::Lookup(text));
        }

        match from_base64(&text) {
            Some(bytes) if is_ech_config_list(&bytes) => Ok(Self::Keys(to_base64(bytes))),
            _ => Err(Message::new("link-ech")),
        }
    }

    pub fn text(&self) -> &str {
        match self {
            Self::Keys(text) | Self::Lookup(text) => text,
        }
    }

    pub fn keys(&self) -> Option<&str> {
        match self {
            Self::Keys(keys) => Some(keys),
            Self::Lookup(_) => None,
        }
    }

    pub fn name_to_look_up(&self) -> Option<&str> {
        let (before_address, _) = self.text().split_once("://")?;
        let (name, _) = before_address.split_once('+')?;

        Some(name)
    }
}
