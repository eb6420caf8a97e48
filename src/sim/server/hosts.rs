//! Hosts: the public addresses behind each inbound. A user gets one link for each.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::inbounds::{INBOUNDS, Inbound};

#[derive(Clone, Default, Serialize)]
pub struct Host {
    pub remark: String,
    pub address: String,
    pub port: Option<i64>,
    pub sni: Option<String>,
    pub host: Option<String>,
    pub path: Option<String>,
    pub security: Security,
    pub alpn: String,
    pub fingerprint: String,
    pub allowinsecure: Option<bool>,
    pub is_disabled: bool,
    pub mux_enable: bool,
    pub fragment_setting: Option<String>,
    pub noise_setting: Option<String>,
    pub random_user_agent: bool,
    pub use_sni_as_host: bool,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Security {
    #[default]
    InboundDefault,
    None,
    Tls,
}

pub struct Hosts(HashMap<&'static str, Vec<Host>>);

impl Host {
    pub fn new(remark: &str, address: &str, port: Option<i64>) -> Self {
        Self {
            remark: remark.into(),
            address: address.into(),
            port,
            ..Self::default()
        }
    }
}

impl Hosts {
    /// The hosts of the real server that Marzban's answers were recorded on: one for each inbound,
    /// in the order of [`INBOUNDS`].
    pub fn recorded() -> Self {
        let at = |remark, address, port| Host::new(remark, address, Some(port));
        let name = |name: &str| Some(name.to_owned());

        let hosts = [
            Host {
                fingerprint: "chrome".into(),
                ..at("🇩🇪 آلمان | {USERNAME}", "de.example.com", 443)
            },
            Host {
                sni: name("ws.example.com"),
                host: name("ws.example.com"),
                alpn: "h2,http/1.1".into(),
                fingerprint: "firefox".into(),
                ..at("WS TLS {DATA_LIMIT}", "cdn.example.com", 443)
            },
            Host {
                sni: name("grpc.example.com"),
                alpn: "h2".into(),
                ..at("gRPC", "grpc.example.com", 2053)
            },
            at("HTTPUpgrade", "up.example.com", 8080),
            Host {
                sni: name("x.example.com"),
                host: name("x.example.com"),
                ..at("XHTTP", "x.example.com", 8443)
            },
            at("VMess HTTP", "vm.example.com", 80),
            Host {
                host: name("vmws.example.com"),
                ..at(
                    "🚀 وی\u{200c}مس ({USERNAME}) [{PROTOCOL} - {TRANSPORT}]",
                    "vmws.example.com",
                    2052,
                )
            },
            Host {
                sni: name("tr.example.com"),
                allowinsecure: Some(true),
                ..at("Trojan #1 & more", "tr.example.com", 2083)
            },
            at("SS {USERNAME}", "ss.example.com", 1080),
        ];

        let tags = INBOUNDS.iter().map(|inbound| inbound.tag);
        Self(tags.zip(hosts.map(|host| vec![host])).collect())
    }

    pub fn of(&self, inbound: &Inbound) -> &[Host] {
        self.0.get(inbound.tag).map_or(&[], Vec::as_slice)
    }

    pub fn of_mut(&mut self, inbound: &Inbound) -> &mut Vec<Host> {
        self.0.entry(inbound.tag).or_default()
    }

    pub fn show(&self) -> Value {
        INBOUNDS
            .iter()
            .map(|inbound| (inbound.tag, json!(self.of(inbound))))
            .collect()
    }
}
