//! Reads WireGuard links. They have no standard, so each setting has several spellings.

use std::net::IpAddr;

use ipnet::IpNet;
use serde::Serialize;

use super::encoding::{from_base64, to_base64};
use super::fields::{Fields, damaged, list};
use crate::base::i18n::Message;

const EVERYWHERE: [&str; 2] = ["0.0.0.0/0", "::/0"];
const LEAST_IPV4_MTU: u16 = 68;
const LEAST_IPV6_MTU: u16 = 1280;
/// AmneziaWG's settings that change the packets, each with the value that changes nothing.
const AMNEZIA_KEYS: &[(&str, &str)] = &[
    ("s1", "0"),
    ("s2", "0"),
    ("s3", "0"),
    ("s4", "0"),
    ("h1", "1"),
    ("h2", "2"),
    ("h3", "3"),
    ("h4", "4"),
];

/// The private key is the link's credential.
#[derive(Serialize)]
pub struct WireGuard {
    pub public_key: String,
    pub preshared_key: Option<String>,
    /// The client's own addresses in the tunnel. There is at least one.
    pub addresses: Vec<IpAddr>,
    pub allowed_ips: Vec<String>,
    pub reserved: Option<[u8; 3]>,
    pub mtu: Option<u16>,
    pub keepalive: Option<u16>,
    pub dns: Vec<IpAddr>,
}

impl WireGuard {
    pub fn take(fields: &mut Fields) -> Result<Self, Message> {
        fields.fold_keys(|key| key.replace(['_', '-'], "").to_ascii_lowercase());

        if fields.take_any_on(&["obfs"]) {
            return Err(Message::new("link-obfs"));
        }
        for (key, plain) in AMNEZIA_KEYS {
            if fields.take(&[key]).is_some_and(|value| value != *plain) {
                return Err(Message::new("link-obfs"));
            }
        }

        if let Some(private_key) = fields.take(&["privatekey", "secretkey", "pk"]) {
            fields.credential = private_key;
        }
        fields.credential = key(&fields.credential)?;
        if fields.port.is_empty() {
            fields.port = "51820".to_owned();
        }

        let public_key = fields.take(&["publickey", "peerpublickey", "peerpk"]);
        let preshared_key = fields.take(&["presharedkey", "psk"]);
        let reserved = fields.take(&["reserved"]);
        let allowed_ips = fields.take_if(&["allowedips"], networks);
        let number = |text: &str| text.parse::<u16>().ok();

        let public_key = key(&public_key.unwrap_or_default())?;
        let own_addresses = take_addresses(fields)?;
        let mtu = take_mtu(fields, &own_addresses);

        Ok(Self {
            public_key,
            preshared_key: preshared_key.as_deref().map(key).transpose()?,
            addresses: own_addresses,
            allowed_ips: allowed_ips.unwrap_or_else(|| EVERYWHERE.map(str::to_owned).to_vec()),
            reserved: reserved
                .as_deref()
                .map(reserved_bytes)
                .transpose()?
                .filter(|bytes| *bytes != [0; 3]),
            mtu,
            keepalive: fields
                .take_if(&["keepalive", "persistentkeepalive"], number)
                .filter(|seconds| *seconds > 0),
            dns: fields.take_if(&["dns"], addresses).unwrap_or_default(),
        })
    }

    pub fn ipv4(&self) -> Option<IpAddr> {
        self.addresses.iter().copied().find(IpAddr::is_ipv4)
    }

    pub fn ipv6(&self) -> Option<IpAddr> {
        self.addresses.iter().copied().find(IpAddr::is_ipv6)
    }

    /// Each address as a network of its own, which is the only kind that Xray accepts.
    pub fn prefixes(&self) -> Vec<String> {
        self.addresses
            .iter()
            .map(|address| IpNet::from(*address).to_string())
            .collect()
    }

    pub fn allows_everything(&self) -> bool {
        self.allowed_ips.iter().any(|range| range == EVERYWHERE[0])
    }
}

/// Base64 is often put into a query unescaped, and each `+` in it is then read as a space.
fn decoded(text: &str) -> Option<Vec<u8>> {
    from_base64(&text.replace(' ', "+"))
}

fn key(text: &str) -> Result<String, Message> {
    match decoded(text) {
        Some(bytes) if bytes.len() == 32 => Ok(to_base64(bytes)),
        _ => Err(Message::new("link-wireguard-key")),
    }
}

/// Reads `1,2,3`, or the same three bytes in base64.
fn reserved_bytes(text: &str) -> Result<[u8; 3], Message> {
    let bytes = if text.contains(',') {
        let numbers = list(text.trim_matches(['[', ']']));
        numbers.map(|number| number.parse().ok()).collect()
    } else {
        decoded(text)
    };

    bytes
        .and_then(|bytes: Vec<u8>| bytes.try_into().ok())
        .ok_or_else(damaged)
}

/// mihomo rejects the whole profile if an MTU is too small for the tunnel's addresses. Such an MTU
/// stays among the unknown parameters, and so is reported.
fn take_mtu(fields: &mut Fields, addresses: &[IpAddr]) -> Option<u16> {
    let mtu: u16 = fields.get("mtu")?.parse().ok()?;
    let has_ipv6 = addresses.iter().any(IpAddr::is_ipv6);

    match mtu {
        1..LEAST_IPV4_MTU => None,
        // The path may need small packets, so the nearest MTU is better than an app's default.
        LEAST_IPV4_MTU..LEAST_IPV6_MTU if has_ipv6 => Some(LEAST_IPV6_MTU),
        _ => {
            fields.take(&["mtu"]);
            (mtu > 0).then_some(mtu)
        }
    }
}

fn take_addresses(fields: &mut Fields) -> Result<Vec<IpAddr>, Message> {
    let given: Vec<String> = ["address", "localaddress", "ip", "ipv6"]
        .iter()
        .filter_map(|key| fields.take(&[key]))
        .collect();

    addresses(&given.join(",")).ok_or_else(|| Message::new("link-wireguard-address"))
}

fn addresses(text: &str) -> Option<Vec<IpAddr>> {
    let read = |item: &str| {
        let address = item.split_once('/').map_or(item, |(address, _)| address);
        address.trim_matches(['[', ']']).parse().ok()
    };
    let addresses: Vec<IpAddr> = list(text).map(read).collect::<Option<_>>()?;

    (!addresses.is_empty()).then_some(addresses)
}

fn networks(text: &str) -> Option<Vec<String>> {
    let read = |item: &str| Some(item.parse::<IpNet>().ok()?.to_string());
    let networks: Vec<String> = list(text).map(read).collect::<Option<_>>()?;

    (!networks.is_empty()).then_some(networks)
}
