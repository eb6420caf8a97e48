//! Clash, mihomo and Stash.

use serde_json::{Value, json};

use super::names::{CHOICE, FASTEST};
use super::plugin::Plugin;
use super::proxy::{Kind, Proxy};
use super::quic::{Hysteria2, Tuic};
use super::wireguard::WireGuard;
use super::{Direct, Format, Node, Options, Protocol, Transport};
use super::{merged, unless_empty, xhttp, yaml};

const COUNTRY_LISTS: &str =
    "https://raw.githubusercontent.com/MetaCubeX/meta-rules-dat/meta/geo/geoip";

pub fn profile(nodes: &[Proxy], format: Format, options: &Options, direct: &Direct) -> String {
    let names: Vec<&str> = nodes.iter().map(|node| node.name.as_str()).collect();
    let choices = [&[FASTEST], names.as_slice()].concat();

    let groups = match nodes {
        [] => vec![json!({"name": CHOICE, "type": "select", "proxies": ["REJECT"]})],
        _ => vec![
            json!({"name": CHOICE, "type": "select", "proxies": choices}),
            json!({
                "name": FASTEST, "type": "url-test", "proxies": names,
                "url": "http://www.gstatic.com/generate_204", "interval": 300,
            }),
        ],
    };

    let proxies: Vec<Value> = nodes
        .iter()
        .map(|node| proxy(node, format, options))
        .collect();

    let direct = match nodes {
        [] => &Direct::default(),
        _ => direct,
    };

    "mixed-port: 7890\nallow-lan: false\nmode: \"rule\"\n".to_owned()
        + &yaml::list("proxies", &proxies)
        + &yaml::list("proxy-groups", &groups)
        + &rule_providers(format, direct)
        + &yaml::list("rules", &rules(format, direct))
}

/// With a `GEOIP` rule, mihomo does not start until it has downloaded a database. A rule provider
/// is fetched through the proxy after the start, and matches nothing until it has arrived.
fn rule_providers(format: Format, direct: &Direct) -> String {
    if format != Format::Mihomo {
        return String::new();
    }

    let provider = |code: &str| {
        let source = json!({
            "type": "http", "behavior": "ipcidr", "format": "mrs",
            "url": format!("{COUNTRY_LISTS}/{code}.mrs"), "interval": 604_800, "proxy": CHOICE,
        });
        (format!("country-{code}"), source)
    };
    let providers: Vec<_> = direct.countries().map(provider).collect();

    yaml::table("rule-providers", &providers)
}

/// Without `no-resolve`, the app would ask the local network's DNS about every site it visits.
fn rules(format: Format, direct: &Direct) -> Vec<Value> {
    let domains = direct
        .suffixes()
        .into_iter()
        .map(|suffix| format!("DOMAIN-SUFFIX,{suffix},DIRECT"));
    let countries = direct.countries().map(|code| match format {
        Format::Mihomo => format!("RULE-SET,country-{code},DIRECT,no-resolve"),
        _ => format!("GEOIP,{},DIRECT,no-resolve", code.to_ascii_uppercase()),
    });

    domains
        .chain(countries)
        .chain([format!("MATCH,{CHOICE}")])
        .map(Value::from)
        .collect()
}

fn proxy(proxy: &Proxy, format: Format, options: &Options) -> Value {
    let mut parts = vec![json!({
        "name": proxy.name,
        "type": proxy.protocol(),
        "server": proxy.host,
        "port": proxy.port,
        "udp": true,
    })];

    match &proxy.kind {
        Kind::V2ray(node) => parts.extend([
            login(node, format),
            plugin(node),
            tls(proxy, node, format, options),
            transport(node),
        ]),
        Kind::Hysteria2(settings) => {
            parts.extend([hysteria2(proxy, settings, format), quic_tls(proxy)]);
        }
        Kind::Tuic(settings) => parts.extend([tuic(proxy, settings, format), quic_tls(proxy)]),
        Kind::WireGuard(settings) => parts.push(wireguard(proxy, settings, format)),
    }
    parts.push(certificate_checks(proxy, format));

    merged(&parts)
}

fn hysteria2(proxy: &Proxy, settings: &Hysteria2, format: Format) -> Value {
    let own_keys = if format == Format::Stash {
        json!({
            "auth": proxy.credential,
            "up-speed": settings.up_mbps,
            "down-speed": settings.down_mbps,
        })
    } else {
        let speed = |mbps: u32| format!("{mbps} Mbps");
        json!({
            "password": proxy.credential,
            "up": settings.up_mbps.map(speed),
            "down": settings.down_mbps.map(speed),
        })
    };

    let shared_keys = json!({
        "obfs": proxy.salamander().map(|_| "salamander"),
        "obfs-password": proxy.salamander(),
        "ports": settings.hop_ports,
        "hop-interval": settings.hop_seconds,
    });

    merged(&[own_keys, shared_keys])
}

fn tuic(proxy: &Proxy, settings: &Tuic, format: Format) -> Value {
    if format == Format::Stash {
        return json!({"version": 5, "uuid": settings.uuid, "password": proxy.credential});
    }

    json!({
        "uuid": settings.uuid,
        "password": proxy.credential,
        "congestion-controller": settings.congestion_control,
        "udp-relay-mode": settings.udp_over_streams.then_some("quic"),
        "reduce-rtt": settings.zero_rtt.then_some(true),
        "disable-sni": settings.disable_sni.then_some(true),
    })
}

fn wireguard(proxy: &Proxy, settings: &WireGuard, format: Format) -> Value {
    let shared_keys = json!({
        "ip": settings.ipv4(),
        "ipv6": settings.ipv6(),
        "private-key": proxy.credential,
        "public-key": settings.public_key,
        "reserved": settings.reserved,
        "mtu": settings.mtu,
        "dns": unless_empty(settings.dns.clone()),
    });

    let own_keys = if format == Format::Stash {
        json!({"preshared-key": settings.preshared_key, "keepalive": settings.keepalive})
    } else {
        json!({
            "pre-shared-key": settings.preshared_key,
            "persistent-keepalive": settings.keepalive,
            "allowed-ips": settings.allowed_ips,
            "remote-dns-resolve": (!settings.dns.is_empty()).then_some(true),
        })
    };

    merged(&[shared_keys, own_keys])
}

fn quic_tls(proxy: &Proxy) -> Value {
    json!({
        "sni": proxy.server_name(),
        "alpn": proxy.alpn(),
        "skip-cert-verify": proxy.is_insecure().then_some(true),
    })
}

fn certificate_checks(proxy: &Proxy, format: Format) -> Value {
    let tuning = &proxy.tuning;
    if format != Format::Mihomo {
        return json!({"server-cert-fingerprint": tuning.pins.first()});
    }

    let ech = tuning.ech.as_ref().map(|ech| {
        json!({"enable": true, "config": ech.keys(), "query-server-name": ech.name_to_look_up()})
    });

    json!({
        "fingerprint": tuning.pins.first(),
        "name-cert-verify": tuning.certificate_names.first(),
        "ech-opts": ech,
    })
}

fn login(node: &Node, format: Format) -> Value {
    match node.protocol {
        Protocol::Vless => json!({
            "uuid": node.credential,
            "flow": node.plain_flow(),
            "encryption": node.method.as_deref().filter(|method| *method != "none"),
        }),
        Protocol::Vmess => {
            // Only mihomo knows `zero`. Another cipher will do, since in vmess the client picks it.
            let cipher = if node.cipher() == "zero" && format != Format::Mihomo {
                "auto"
            } else {
                node.cipher()
            };
            json!({"uuid": node.credential, "alterId": node.alter_id, "cipher": cipher})
        }
        Protocol::Trojan => json!({"password": node.credential}),
        Protocol::Ss => json!({"cipher": node.method, "password": node.password()}),
    }
}

fn plugin(node: &Node) -> Value {
    match node.known_plugin() {
        None => Value::Null,
        Some(Plugin::Obfs { mode, host }) => {
            json!({"plugin": "obfs", "plugin-opts": {"mode": mode, "host": host}})
        }
        Some(Plugin::V2ray {
            tls,
            host,
            path,
            mux,
        }) => json!({
            "plugin": "v2ray-plugin",
            "plugin-opts": {
                "mode": "websocket", "tls": tls, "host": host, "path": path, "mux": mux,
            },
        }),
    }
}

fn tls(proxy: &Proxy, node: &Node, format: Format, options: &Options) -> Value {
    if !node.is_secure() {
        return Value::Null;
    }

    let is_trojan = node.protocol == Protocol::Trojan;
    let mlkem = options.mlkem && format == Format::Mihomo && node.is_reality();

    // Trojan calls the server's name `sni`, and the other protocols call it `servername`.
    // Stash is given `sni` for every protocol.
    let servername = if is_trojan { None } else { node.server_name() };
    let sni = if is_trojan || format == Format::Stash {
        node.server_name()
    } else {
        None
    };

    let fingerprint = if format == Format::Clash {
        None
    } else {
        node.known_fingerprint()
    };
    // Of the fingerprints, only Chrome's is known to offer ML-KEM.
    let fingerprint = fingerprint.map(|name| {
        if mlkem || name == "randomized" {
            "chrome"
        } else {
            name
        }
    });

    json!({
        "tls": (!is_trojan).then_some(true),
        "servername": servername,
        "sni": sni,
        "alpn": node.offered_alpn(),
        "skip-cert-verify": proxy.is_insecure().then_some(true),
        "client-fingerprint": fingerprint,
        "reality-opts": {
            "public-key": node.public_key,
            "short-id": node.short_id,
            "support-x25519mlkem768": mlkem.then_some(true),
        },
    })
}

fn transport(node: &Node) -> Value {
    match node.transport {
        Transport::Tcp if node.has_http_header() => json!({
            "network": "http",
            "http-opts": {"method": "GET", "path": [node.path], "headers": {"Host": node.hosts()}},
        }),
        Transport::Ws | Transport::HttpUpgrade => json!({
            "network": "ws",
            "ws-opts": {
                "path": node.path,
                "headers": {"Host": node.first_host()},
                "max-early-data": node.ws_early_data(),
                "early-data-header-name": node.ws_early_data().map(|_| "Sec-WebSocket-Protocol"),
                "v2ray-http-upgrade": (node.transport == Transport::HttpUpgrade).then_some(true),
            },
        }),
        Transport::Grpc => {
            json!({"network": "grpc", "grpc-opts": {"grpc-service-name": node.service_name}})
        }
        Transport::H2 => {
            json!({"network": "h2", "h2-opts": {"host": node.hosts(), "path": node.path}})
        }
        Transport::Xhttp => {
            let basics = json!({"path": node.path, "host": node.first_host(), "mode": node.mode});
            let extra = node
                .extra
                .as_ref()
                .map(|extra| xhttp::for_mihomo(extra).options);

            json!({"network": "xhttp", "xhttp-opts": merged(&[basics, json!(extra)])})
        }
        Transport::Tcp | Transport::Kcp | Transport::Quic => Value::Null,
    }
}
