//! Reads hysteria2 and TUIC links. Both protocols run on QUIC, and so always have TLS.

use serde::Serialize;

use super::fields::{Fields, is_off, list};
use super::parse::is_uuid;
use super::ports::Ports;
use crate::base::i18n::Message;

/// The cores refuse to hop more often than this.
const SHORTEST_HOP_SECONDS: u16 = 5;

#[derive(Serialize)]
pub struct Tls {
    pub sni: Option<String>,
    pub alpn: Vec<String>,
    pub insecure: bool,
}

impl Tls {
    fn take(fields: &mut Fields) -> Self {
        fields.take_if(&["security"], |text| (text == "tls").then_some(()));

        let alpn = fields.take(&["alpn"]).unwrap_or_default();
        Self {
            sni: fields.take(&["sni", "peer"]),
            alpn: list(&alpn).map(str::to_owned).collect(),
            insecure: fields.take_flag(&["insecure", "allowInsecure", "allow_insecure"]),
        }
    }
}

#[derive(Serialize)]
pub struct Hysteria2 {
    #[serde(flatten)]
    pub tls: Tls,
    pub salamander: Option<String>,
    pub hop_ports: Option<Ports>,
    pub hop_seconds: Option<u16>,
    pub up_mbps: Option<u32>,
    pub down_mbps: Option<u32>,
}

impl Hysteria2 {
    pub fn take(fields: &mut Fields) -> Result<Self, Message> {
        if fields.credential.is_empty() {
            fields.credential = fields
                .take(&["auth", "password"])
                .ok_or_else(|| Message::new("link-no-credential"))?;
        }
        if fields.port.is_empty() {
            fields.port = "443".to_owned();
        }

        let in_address = Ports::read(&fields.port).ok_or_else(|| Message::new("link-port"))?;
        let hop_ports = fields
            .take_if(&["mport", "ports"], Ports::read)
            .or((!in_address.is_single()).then_some(in_address));
        let hop_seconds = fields
            .take_if(&["hop-interval", "hop_interval", "hopInterval"], seconds)
            .filter(|_| hop_ports.is_some());

        // Hysteria is HTTP/3, whatever else a panel lists. mihomo offers only what the link names.
        let mut tls = Tls::take(fields);
        if !tls.alpn.is_empty() && !tls.alpn.iter().any(|name| name == "h3") {
            tls.alpn.push("h3".to_owned());
        }

        Ok(Self {
            tls,
            salamander: take_salamander(fields)?,
            hop_ports,
            hop_seconds,
            up_mbps: take_mbps(fields, &["upmbps", "up"]),
            down_mbps: take_mbps(fields, &["downmbps", "down"]),
        })
    }
}

fn take_salamander(fields: &mut Fields) -> Result<Option<String>, Message> {
    let obfs = fields.take(&["obfs"]).map(|name| name.to_ascii_lowercase());
    let password = fields.take(&["obfs-password", "obfs_password", "obfsParam"]);
    let password = password.map(|password| restore_plus_signs(password, fields));

    match (obfs.as_deref(), password) {
        (Some(name), _) if is_off(name) => Ok(None),
        (None, password) | (Some("salamander"), password @ Some(_)) => Ok(password),
        _ => Err(Message::new("link-obfs")),
    }
}

/// Hysteria writes a space as `+` and escapes `+`, `/` and `=`, so a `+` is normally a space. But
/// scripts also paste a base64 password into a link with nothing escaped.
fn restore_plus_signs(password: String, fields: &Fields) -> String {
    let restored = password.replace(' ', "+");

    if fields.has_verbatim(&restored) && looks_like_base64(&restored) {
        restored
    } else {
        password
    }
}

fn looks_like_base64(text: &str) -> bool {
    let is_in_alphabet = |byte: u8| byte.is_ascii_alphanumeric() || b"+/".contains(&byte);
    if !text.trim_end_matches('=').bytes().all(is_in_alphabet) {
        return false;
    }

    // Without `/` or `=`, only its length and its stray capitals tell a key from a few words.
    let has_key_length = text.len() >= 16 && text.len().is_multiple_of(4);
    let has_capital_inside_word = text.as_bytes().windows(2).any(|pair| {
        let follows_small = pair[0].is_ascii_lowercase() || pair[0].is_ascii_digit();
        follows_small && pair[1].is_ascii_uppercase()
    });

    text.contains(['/', '=']) || (has_key_length && has_capital_inside_word)
}

fn seconds(text: &str) -> Option<u16> {
    let seconds: u16 = text.trim_end_matches('s').parse().ok()?;

    Some(seconds.max(SHORTEST_HOP_SECONDS))
}

/// Zero means that the client finds the speed by itself.
fn take_mbps(fields: &mut Fields, keys: &[&str]) -> Option<u32> {
    let read = |text: &str| {
        let text = text.to_ascii_lowercase();
        text.trim_end_matches("mbps").trim().parse().ok()
    };

    fields.take_if(keys, read).filter(|mbps| *mbps > 0)
}

/// TUIC 5, which logs in with a UUID and a password. The password is the link's credential.
#[derive(Serialize)]
pub struct Tuic {
    pub uuid: String,
    #[serde(flatten)]
    pub tls: Tls,
    pub disable_sni: bool,
    pub congestion_control: Option<&'static str>,
    /// Whether UDP travels in QUIC streams, and not in datagrams as usual.
    pub udp_over_streams: bool,
    pub zero_rtt: bool,
}

impl Tuic {
    pub fn take(fields: &mut Fields) -> Result<Self, Message> {
        let login = fields.credential.clone();
        let (uuid, password) = login.split_once(':').unwrap_or((&login, ""));
        fields.credential = fields
            .take(&["password"])
            .unwrap_or_else(|| password.to_owned());

        if !is_uuid(uuid) || fields.credential.is_empty() {
            return Err(Message::new("link-tuic-login"));
        }

        fields.take_if(&["version"], |text| (text == "5").then_some(()));

        let congestion_control = fields.take_if(
            &[
                "congestion_control",
                "congestion-control",
                "congestion_controller",
                "congestion-controller",
            ],
            |text| one_of(&["cubic", "new_reno", "bbr"], text),
        );
        let relay_mode = fields.take_if(&["udp_relay_mode", "udp-relay-mode"], |text| {
            one_of(&["native", "quic"], text)
        });

        // mihomo assumes h3, but sing-box would offer no protocol, and the server would refuse it.
        let mut tls = Tls::take(fields);
        if tls.alpn.is_empty() {
            tls.alpn.push("h3".to_owned());
        }

        Ok(Self {
            uuid: uuid.to_owned(),
            tls,
            disable_sni: fields.take_flag(&["disable_sni", "disable-sni"]),
            congestion_control,
            udp_over_streams: relay_mode == Some("quic"),
            zero_rtt: fields.take_flag(&["reduce_rtt", "reduce-rtt", "zero_rtt_handshake"]),
        })
    }
}

fn one_of(words: &[&'static str], text: &str) -> Option<&'static str> {
    words
        .iter()
        .copied()
        .find(|word| word.eq_ignore_ascii_case(text))
}
