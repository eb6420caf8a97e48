//! Share links, byte for byte as Marzban writes them: empty parameters, padded base64 and all.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::clock::Time;
use super::hosts::{Host, Hosts, Security};
use super::inbounds::{
    INBOUNDS, Inbound, Protocol, REALITY_PUBLIC_KEY, REALITY_SERVER_NAME, REALITY_SHORT_ID,
};
use super::proxy::Proxy;
use super::user::User;
use super::{ascii_json, remarks};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'_')
    .remove(b'.')
    .remove(b'-')
    .remove(b'~');
const IN_REMARK: &AsciiSet = &RESERVED.remove(b'/');
const IN_SECRET: &AsciiSet = &RESERVED.remove(b':');

const XHTTP_EXTRA: &str = concat!(
    r#"{"scMaxEachPostBytes": 1000000, "scMaxConcurrentPosts": 100, "scMinPostsIntervalMs": 30, "#,
    r#""xPaddingBytes": "100-1000", "noGRPCHeader": false}"#
);

/// One link for each enabled host of each of the user's inbounds, in the server's order.
pub fn of(user: &User, hosts: &Hosts, now: Time) -> Vec<String> {
    let mut links = Vec::new();

    for inbound in &INBOUNDS {
        let serves = |proxy: &&Proxy| {
            proxy.protocol == inbound.protocol && !proxy.excluded.contains(&inbound.tag)
        };
        let Some(proxy) = user.proxies.iter().find(serves) else {
            continue;
        };

        for host in hosts.of(inbound).iter().filter(|host| !host.is_disabled) {
            let fill = |template: &str| remarks::fill(template, user, inbound, now);

            let link = Link {
                proxy,
                inbound,
                host,
                remark: fill(&host.remark),
                address: fill(&host.address),
                path: fill(given(&host.path).unwrap_or(inbound.path)),
            };
            links.push(link.write());
        }
    }

    links
}

struct Link<'a> {
    proxy: &'a Proxy,
    inbound: &'a Inbound,
    host: &'a Host,
    remark: String,
    address: String,
    path: String,
}

impl Link<'_> {
    fn write(&self) -> String {
        let Proxy {
            protocol,
            secret,
            method,
            ..
        } = self.proxy;

        let address = &self.address;
        let port = self.port();
        let remark = utf8_percent_encode(&self.remark, IN_REMARK);

        match protocol {
            Protocol::Vmess => format!("vmess://{}", STANDARD.encode(self.vmess_json())),
            Protocol::Shadowsocks => {
                let account = STANDARD.encode(format!("{method}:{secret}"));
                format!("ss://{account}@{address}:{port}#{remark}")
            }
            Protocol::Vless | Protocol::Trojan => {
                let scheme = protocol.name();
                let query = self.query();
                let secret = utf8_percent_encode(secret, IN_SECRET);
                format!("{scheme}://{secret}@{address}:{port}?{query}#{remark}")
            }
        }
    }

    fn query(&self) -> String {
        let network = self.inbound.network;
        let security = self.security();
        let mut pairs = vec![
            ("security", security),
            ("type", network),
            ("headerType", self.inbound.header_type),
        ];
        if !self.proxy.flow.is_empty() && network == "tcp" && security != "none" {
            pairs.push(("flow", self.proxy.flow));
        }

        let path = self.path.as_str();
        let host = self.host_header();
        match network {
            "grpc" => pairs.extend([("serviceName", path), ("authority", host), ("mode", "gun")]),
            _ => pairs.extend([("path", path), ("host", host)]),
        }

        if network == "xhttp" {
            pairs.extend([("mode", "auto"), ("extra", XHTTP_EXTRA)]);
        }

        pairs.extend(self.tls_settings());

        form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish()
    }

    /// Writes the keys in sorted order, with a space after each colon and comma.
    fn vmess_json(&self) -> String {
        let mut fields: Vec<(&str, Value)> = vec![
            ("add", json!(self.address)),
            ("aid", json!("0")),
            ("host", json!(self.host_header())),
            ("id", json!(self.proxy.secret)),
            ("net", json!(self.inbound.network)),
            ("path", json!(self.path)),
            ("port", json!(self.port())),
            ("ps", json!(self.remark)),
            ("scy", json!("auto")),
            ("tls", json!(self.security())),
            ("type", json!(self.inbound.header_type)),
            ("v", json!("2")),
        ];

        for (key, value) in self.tls_settings() {
            fields.push((key, json!(value)));
        }
        fields.sort_unstable_by_key(|(key, _)| *key);

        let members: Vec<String> = fields
            .iter()
            .map(|(key, value)| format!("\"{key}\": {}", ascii_json::write(value)))
            .collect();
        format!("{{{}}}", members.join(", "))
    }

    fn tls_settings(&self) -> Vec<(&'static str, &str)> {
        let sni = given(&self.host.sni);
        let fingerprint = self.host.fingerprint.as_str();

        match self.security() {
            "reality" => {
                let fingerprint = match fingerprint {
                    "" => "chrome",
                    chosen => chosen,
                };
                vec![
                    ("sni", sni.unwrap_or(REALITY_SERVER_NAME)),
                    ("fp", fingerprint),
                    ("pbk", REALITY_PUBLIC_KEY),
                    ("sid", REALITY_SHORT_ID),
                ]
            }
            "tls" => {
                let mut settings = vec![("sni", sni.unwrap_or("")), ("fp", fingerprint)];
                if !self.host.alpn.is_empty() {
                    settings.push(("alpn", &self.host.alpn));
                }

                if self.host.allowinsecure == Some(true) {
                    settings.push(("allowInsecure", "1"));
                }

                settings
            }
            _ => Vec::new(),
        }
    }

    fn security(&self) -> &'static str {
        match self.host.security {
            Security::InboundDefault => self.inbound.tls,
            Security::None => "none",
            Security::Tls => "tls",
        }
    }

    fn port(&self) -> i64 {
        self.host.port.unwrap_or(self.inbound.port.into())
    }

    fn host_header(&self) -> &str {
        if self.host.use_sni_as_host
            && let Some(sni) = given(&self.host.sni)
        {
            return sni;
        }

        given(&self.host.host).unwrap_or(self.inbound.host)
    }
}

fn given(setting: &Option<String>) -> Option<&str> {
    setting.as_deref().filter(|text| !text.is_empty())
}
