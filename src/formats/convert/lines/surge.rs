//! Surge and Surfboard, which read the same profile.

use super::{Line, quoted, tunnel_dns};
use crate::formats::convert::encoding::{escape_only, is_break};
use crate::formats::convert::names::{CHOICE, FASTEST};
use crate::formats::convert::proxy::{Kind, Proxy};
use crate::formats::convert::quic::Hysteria2;
use crate::formats::convert::wireguard::WireGuard;
use crate::formats::convert::{Direct, Node, Options, Protocol, Transport};

/// Writes the line that says where to refresh a profile. Apps obey it only if it comes first.
pub fn managed(options: &Options) -> String {
    let Some(url) = &options.url else {
        return String::new();
    };

    let url = escape_only(url, |c| c.is_whitespace() || is_break(c));
    format!("#!MANAGED-CONFIG {url} interval=43200 strict=false\n")
}

pub fn profile(nodes: &[Proxy], direct: &Direct) -> String {
    let names = nodes
        .iter()
        .map(|node| node.name.as_str())
        .collect::<Vec<_>>()
        .join(", ");

    let groups = match nodes {
        [] => format!("{CHOICE} = select, REJECT\n"),
        _ => format!(
            "{CHOICE} = select, {FASTEST}, {names}\n\
             {FASTEST} = url-test, {names}, url=http://www.gstatic.com/generate_204, interval=600\n"
        ),
    };

    let mut proxies = String::new();
    let mut sections = String::new();
    for (number, proxy) in (1..).zip(nodes) {
        let section_name = format!("wg{number}");
        proxies += &(line(proxy, &section_name).text + "\n");

        if let Kind::WireGuard(settings) = &proxy.kind {
            sections += &wireguard_section(proxy, settings, &section_name);
        }
    }

    let rules = match nodes {
        [] => String::new(),
        _ => direct_rules(direct),
    };

    format!(
        "[General]\ndns-server = system\n\n\
         [Proxy]\n{proxies}\n\
         [Proxy Group]\n{groups}\n\
         [Rule]\n{rules}FINAL,{CHOICE}\n{sections}"
    )
}

/// Without `no-resolve`, the app would ask the local network's DNS about every site it visits.
fn direct_rules(direct: &Direct) -> String {
    let domains = direct
        .suffixes()
        .into_iter()
        .map(|suffix| format!("DOMAIN-SUFFIX,{suffix},DIRECT\n"));
    let countries = direct
        .countries()
        .map(|code| format!("GEOIP,{},DIRECT,no-resolve\n", code.to_ascii_uppercase()));

    domains.chain(countries).collect()
}

fn line(proxy: &Proxy, section_name: &str) -> Line {
    match &proxy.kind {
        Kind::V2ray(node) => v2ray(proxy, node),
        Kind::Hysteria2(settings) => hysteria2(proxy, settings),
        Kind::Tuic(settings) => {
            let mut line = start(proxy, "tuic-v5");
            line.set("uuid", &settings.uuid)
                .set("password", &proxy.credential)
                .maybe("alpn", settings.tls.alpn.first())
                .set("udp-relay", true);
            add_tls(&mut line, proxy);

            line
        }
        Kind::WireGuard(_) => {
            let text = format!("{} = wireguard, section-name={section_name}", proxy.name);
            Line::new(text, ", ")
        }
    }
}

fn start(proxy: &Proxy, protocol: &str) -> Line {
    let text = format!(
        "{} = {protocol}, {}, {}",
        proxy.name, proxy.host, proxy.port
    );

    Line::new(text, ", ")
}

fn add_tls(line: &mut Line, proxy: &Proxy) {
    line.maybe("sni", proxy.server_name())
        .set("skip-cert-verify", proxy.is_insecure())
        .maybe("server-cert-fingerprint-sha256", proxy.tuning.pins.first());
}

fn v2ray(proxy: &Proxy, node: &Node) -> Line {
    let mut line = start(proxy, &proxy.protocol());

    match node.protocol {
        Protocol::Vless | Protocol::Vmess => line
            .set("username", &node.credential)
            .set("vmess-aead", node.alter_id == Some(0))
            .maybe("tls", node.is_secure().then_some(true)),
        Protocol::Trojan => line.set("password", &node.credential),
        Protocol::Ss => line
            .set("encrypt-method", node.cipher())
            .set("password", node.password())
            .obfs("obfs", node),
    };
    line.set("udp-relay", true);

    if node.is_secure() {
        add_tls(&mut line, proxy);
    }

    if node.transport == Transport::Ws {
        let headers = node.first_host().map(|host| format!("Host:{host}"));
        line.set("ws", true)
            .maybe("ws-path", node.path.as_ref())
            .maybe("ws-headers", headers);
    }

    line
}

fn hysteria2(proxy: &Proxy, settings: &Hysteria2) -> Line {
    let hop_ports = settings.hop_ports.as_ref();

    let mut line = start(proxy, "hysteria2");
    line.set("password", &proxy.credential)
        .maybe("salamander-password", proxy.salamander())
        .maybe(
            "port-hopping",
            hop_ports.map(|ports| quoted(ports.written("-", ";"))),
        )
        .maybe("port-hopping-interval", settings.hop_seconds)
        .maybe("download-bandwidth", settings.down_mbps)
        .set("udp-relay", true);
    add_tls(&mut line, proxy);

    line
}

fn wireguard_section(proxy: &Proxy, settings: &WireGuard, name: &str) -> String {
    let client_id = settings.reserved.map(|[a, b, c]| format!("{a}/{b}/{c}"));
    let dns: Vec<String> = tunnel_dns(settings)
        .iter()
        .map(ToString::to_string)
        .collect();

    let mut peer = Line::new(format!("public-key={}", settings.public_key), ", ");
    peer.set("allowed-ips", quoted(settings.allowed_ips.join(", ")))
        .set("endpoint", proxy.address())
        .maybe("preshared-key", settings.preshared_key.as_ref())
        .maybe("keepalive", settings.keepalive)
        .maybe("client-id", client_id);

    let mut section = Line::new(format!("\n[WireGuard {name}]"), "\n");
    section
        .set("private-key", &proxy.credential)
        .maybe("self-ip", settings.ipv4())
        .maybe("self-ip-v6", settings.ipv6())
        .set("dns-server", dns.join(", "))
        .maybe("mtu", settings.mtu)
        .set("peer", format!("({})", peer.text));

    section.text + "\n"
}
