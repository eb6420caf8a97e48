//! Names the parameters that a node loses in a format which keeps it: those that we do not know,
//! and the client-side aids that the format lacks. What a node cannot do without is in `carry`.

use super::Format::{self, *};
use super::proxy::{Kind, Proxy};
use super::quic::{Hysteria2, Tuic};
use super::wireguard::WireGuard;
use super::{Node, Protocol, Security, Transport, xhttp};
use crate::base::i18n::Message;

/// The key of the message that [`report`] gives.
pub const KEY: &str = "convert-not-carried";
const MOST_NAMES: usize = 12;
const LONGEST_NAME: usize = 40;

/// A parameter's name, and whether it is lost.
type Loss = (&'static str, bool);

pub fn report(proxy: &Proxy, format: Format) -> Option<Message> {
    let mut losses = of_tuning(proxy, format);
    losses.extend(match &proxy.kind {
        Kind::V2ray(node) => of_node(node, format),
        Kind::Hysteria2(hysteria2) => of_hysteria2(hysteria2, format),
        Kind::Tuic(tuic) => of_tuic(tuic, format),
        Kind::WireGuard(wireguard) => of_wireguard(wireguard, format),
    });

    let mut names: Vec<String> = losses
        .into_iter()
        .filter(|(_, is_lost)| *is_lost)
        .map(|(name, _)| name.to_owned())
        .collect();

    if format == Mihomo
        && let Some(extra) = proxy.node().and_then(|node| node.extra.as_ref())
    {
        let unknown = xhttp::for_mihomo(extra).not_carried;
        names.extend(unknown.iter().map(|name| printable(name, proxy)));
    }
    names.extend(proxy.unknown.iter().map(|name| printable(name, proxy)));

    listed(names)
}

/// Reports only what no format would carry.
pub fn report_unknown(proxy: &Proxy) -> Option<Message> {
    let names = proxy.unknown.iter().map(|name| printable(name, proxy));

    listed(names.collect())
}

fn listed(mut names: Vec<String>) -> Option<Message> {
    if names.is_empty() {
        return None;
    }

    if names.len() > MOST_NAMES {
        names.truncate(MOST_NAMES);
        names.push("…".to_owned());
    }

    Some(Message::new(KEY).with("names", names.join(", ")))
}

/// In a damaged link, what looks like a parameter's name may be a part of a secret.
fn printable(name: &str, proxy: &Proxy) -> String {
    let is_word = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    let has_usual_length = (1..=LONGEST_NAME).contains(&name.len());

    if is_word && has_usual_length && !name.contains(&proxy.credential) {
        name.to_owned()
    } else {
        "?".to_owned()
    }
}

fn of_tuning(proxy: &Proxy, format: Format) -> Vec<Loss> {
    let tuning = &proxy.tuning;
    let is_xray = format == Xray;

    // sing-box fragments in its TLS client, which Reality does not use.
    let has_tls = proxy.kind.has_certificate();
    let has_fragment = is_xray || (format == SingBox && has_tls);

    vec![
        ("fragment", tuning.fragment.is_some() && !has_fragment),
        ("noises", tuning.noises.is_some() && !is_xray),
        ("fm", tuning.masks.has_client_side_settings() && !is_xray),
        (
            "heartbeatPeriod",
            tuning.heartbeat_seconds.is_some() && !is_xray,
        ),
        ("prefix", tuning.prefix.is_some() && format != Outline),
    ]
}

fn of_node(node: &Node, format: Format) -> Vec<Loss> {
    let is_xray = format == Xray;
    let is_lines = format.is_lines();

    // Reality always has a fingerprint, and Chrome's is the one that panels fill in.
    let has_own_fingerprint = match node.fingerprint.as_deref() {
        None | Some("none") => false,
        Some("chrome") => node.security == Security::Tls,
        Some(_) => true,
    };
    let has_own_alpn = node.offered_alpn().is_some_and(|alpn| alpn != ["http/1.1"]);
    let has_own_spider = node.spider_x.as_ref().is_some_and(|path| path != "/");
    let has_own_authority = node.transport == Transport::Grpc
        && node.first_host().is_some()
        && node.first_host() != node.server_name();
    let has_own_cipher = node.protocol == Protocol::Vmess && node.cipher() != "auto";
    let keeps_early_data = node.ws_early_data().is_some() && !is_lines;

    vec![
        ("fp", has_own_fingerprint && (is_lines || format == Clash)),
        ("alpn", has_own_alpn && is_lines),
        ("spx", has_own_spider && !is_xray),
        ("authority", has_own_authority && !is_xray),
        ("mode", node.mode.as_deref() == Some("multi") && !is_xray),
        ("ed", node.early_data.is_some() && !keeps_early_data),
        ("aid", node.alter_id.is_some_and(|id| id > 0) && is_xray),
        ("scy", has_own_cipher && matches!(format, Surge | Surfboard)),
    ]
}

fn of_hysteria2(hysteria2: &Hysteria2, format: Format) -> Vec<Loss> {
    let has_own_alpn = hysteria2.tls.alpn.iter().any(|name| name != "h3");

    vec![
        ("alpn", has_own_alpn && format.is_lines()),
        ("upmbps", hysteria2.up_mbps.is_some() && format.is_lines()),
    ]
}

fn of_tuic(tuic: &Tuic, format: Format) -> Vec<Loss> {
    if matches!(format, Mihomo | SingBox | SingBox111) {
        return Vec::new();
    }

    vec![
        ("alpn", tuic.tls.alpn.len() > 1 && format.is_lines()),
        ("congestion_control", tuic.congestion_control.is_some()),
        ("udp_relay_mode", tuic.udp_over_streams),
        ("reduce_rtt", tuic.zero_rtt),
    ]
}

fn of_wireguard(wireguard: &WireGuard, format: Format) -> Vec<Loss> {
    let lacks_dns = matches!(format, Xray | SingBox | SingBox111);

    vec![
        ("dns", !wireguard.dns.is_empty() && lacks_dns),
        (
            "allowedips",
            !wireguard.allows_everything() && format == Stash,
        ),
    ]
}
