//! The kinds of node that are tried: each one's share link, its inbound on the server, and who must
//! carry it.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use self::Protocol::{Shadowsocks, Trojan, Vision, Vless, Vmess};
use self::Security::{Plain, Reality, Tls};
use self::Transport::{
    Grpc, GrpcMulti, GrpcPath, H2, HttpHeader, HttpUpgrade, Quic, Tcp, Ws, WsEarlyData, Xhttp,
};
use super::programs::Program;
use super::{HOSTILE, encoded};
use crate::harness::over;

/// The only name on the server's certificate. Nothing looks it up, since links give the address.
pub const SNI: &str = "tls.komaki.test";
/// Unlike `SNI`, so that a profile that mixes the two up fails.
const HOST: &str = "host.komaki.test";
pub const ID: &str = "5b1f3c0e-7a42-4d19-9c63-0e8d2f6a4b71";
/// Unquoted, YAML takes it for an octal number.
const SHORT_ID: &str = "0123";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Vmess,
    Vless,
    Vision,
    Trojan,
    Shadowsocks(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    Tcp,
    HttpHeader,
    Ws,
    WsEarlyData,
    HttpUpgrade,
    Grpc,
    GrpcMulti,
    GrpcPath,
    Xhttp,
    H2,
    Quic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Security {
    Plain,
    Tls,
    Reality,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    pub protocol: Protocol,
    pub transport: Transport,
    pub security: Security,
    pub secret: String,
    pub short_id: &'static str,
    pub fingerprint: Option<&'static str>,
}

/// Every kind that this Xray can serve.
pub fn served() -> Vec<Case> {
    let mut cases = Vec::new();
    for protocol in [Vmess, Vless, Trojan] {
        for transport in [
            Tcp,
            HttpHeader,
            Ws,
            WsEarlyData,
            HttpUpgrade,
            Grpc,
            GrpcMulti,
            GrpcPath,
            Xhttp,
        ] {
            cases.extend([Plain, Tls].map(|security| Case::new(protocol, transport, security)));
        }
    }
    cases.push(Case::new(Vision, Tcp, Tls));
    for case in [Case::new(Vision, Tcp, Tls), Case::new(Vless, Ws, Tls)] {
        cases.push(Case {
            name: format!("{} as Chrome", case.name),
            fingerprint: Some("chrome"),
            ..case
        });
    }
    for (protocol, transport) in [
        (Vless, Tcp),
        (Vision, Tcp),
        (Vless, Grpc),
        (Vless, Xhttp),
        (Trojan, Tcp),
    ] {
        cases.push(Case::new(protocol, transport, Reality));
    }
    for cipher in [
        "aes-128-gcm",
        "aes-256-gcm",
        "chacha20-ietf-poly1305",
        "xchacha20-ietf-poly1305",
    ] {
        cases.push(Case::new(Shadowsocks(cipher), Tcp, Plain));
    }
    for (cipher, bytes) in [
        ("2022-blake3-aes-128-gcm", 16),
        ("2022-blake3-aes-256-gcm", 32),
    ] {
        let secret = BASE64_STANDARD.encode(vec![0xfb; bytes]);
        cases.push(Case {
            secret,
            ..Case::new(Shadowsocks(cipher), Tcp, Plain)
        });
    }
    cases
}

/// Only traffic shows that a client read a password as it was meant.
pub fn hostile() -> Vec<Case> {
    let case = |text: &&str| Case {
        name: text.to_string(),
        secret: text.to_string(),
        ..Case::new(Trojan, Tcp, Tls)
    };
    HOSTILE.iter().map(case).collect()
}

impl Case {
    pub fn new(protocol: Protocol, transport: Transport, security: Security) -> Self {
        let name = format!("{protocol:?} {transport:?} {security:?}");
        Self {
            name,
            protocol,
            transport,
            security,
            secret: ID.to_owned(),
            short_id: SHORT_ID,
            fingerprint: None,
        }
    }

    /// Whether the client's profile must have it. Stated here apart from the converter, which it
    /// checks.
    pub fn suits(&self, client: Program) -> bool {
        let kind = (self.protocol, self.transport, self.security);
        !match client {
            Program::Xray => matches!(kind, (_, H2 | Quic, _) | (Shadowsocks("aes-128-cfb"), ..)),
            Program::Mihomo => {
                matches!(
                    kind,
                    (Trojan, _, Plain)
                        | (Trojan, HttpHeader | H2, _)
                        | (Vmess | Trojan, Xhttp, _)
                        | (_, Quic, _)
                )
            }
            Program::SingBox(_) => {
                matches!(kind, (_, GrpcPath | Xhttp | Quic, _) | (_, HttpHeader, Tls))
            }
        }
    }

    /// Shaped like Marzban's links.
    pub fn link(&self, port: u16, public_key: &str) -> String {
        let (secret, name) = (encoded(&self.secret), encoded(&self.name));
        let mut fields = self.transport_fields();
        match self.security {
            Plain => fields.push(("security", "none")),
            // Hosts often offer both, though WebSocket cannot use h2.
            Tls => fields.extend([("security", "tls"), ("sni", SNI), ("alpn", "h2,http/1.1")]),
            Reality => fields.extend([
                ("security", "reality"),
                ("sni", SNI),
                ("pbk", public_key),
                ("sid", self.short_id),
            ]),
        }
        fields.extend(self.fingerprint.map(|browser| ("fp", browser)));
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(&fields)
            .finish();
        match self.protocol {
            Vless => format!("vless://{secret}@127.0.0.1:{port}?{query}#{name}"),
            Vision => {
                format!("vless://{secret}@127.0.0.1:{port}?{query}&flow=xtls-rprx-vision#{name}")
            }
            Trojan => format!("trojan://{secret}@127.0.0.1:{port}?{query}#{name}"),
            Shadowsocks(cipher) => {
                format!(
                    "ss://{}@127.0.0.1:{port}#{name}",
                    BASE64_STANDARD.encode(format!("{cipher}:{}", self.secret))
                )
            }
            Vmess => {
                let mut body = json!({"v": "2", "ps": self.name, "add": "127.0.0.1", "port": port, "id": self.secret,
                    "aid": "0", "scy": "auto"});
                for (key, value) in fields {
                    let key = match key {
                        "type" => "net",
                        "headerType" => "type",
                        "serviceName" => "path",
                        "security" => "tls",
                        same => same,
                    };
                    body[key] = value.into();
                }
                format!("vmess://{}", BASE64_STANDARD.encode(body.to_string()))
            }
        }
    }

    fn transport_fields(&self) -> Vec<(&str, &str)> {
        let web = |kind, path| vec![("type", kind), ("path", path), ("host", HOST)];
        let grpc = |service, mode| vec![("type", "grpc"), ("serviceName", service), ("mode", mode)];
        match self.transport {
            Tcp => vec![("type", "tcp")],
            HttpHeader => [web("tcp", "/way"), vec![("headerType", "http")]].concat(),
            Ws => web("ws", "/way"),
            WsEarlyData => web("ws", "/way?ed=2048"),
            HttpUpgrade => web("httpupgrade", "/way"),
            Grpc => grpc("tunnel", "gun"),
            GrpcMulti => grpc("tunnel", "multi"),
            GrpcPath => grpc("%2Fapi%2Fv1%2FStream", "gun"),
            Xhttp => web("xhttp", "/way"),
            H2 => web("http", "/way"),
            Quic => vec![("type", "quic")],
        }
    }

    /// `tls` and `reality` are the server's own halves of those settings.
    pub fn inbound(&self, port: u16, tls: &Value, reality: &Value) -> Value {
        let secret = &self.secret;
        let (protocol, settings) = match self.protocol {
            Vmess => ("vmess", json!({"clients": [{"id": secret}]})),
            Vless => (
                "vless",
                json!({"clients": [{"id": secret}], "decryption": "none"}),
            ),
            Vision => (
                "vless",
                json!({"clients": [{"id": secret, "flow": "xtls-rprx-vision"}], "decryption": "none"}),
            ),
            Trojan => ("trojan", json!({"clients": [{"password": secret}]})),
            Shadowsocks(cipher) => (
                "shadowsocks",
                json!({"method": cipher, "password": secret, "network": "tcp"}),
            ),
        };
        let web = json!({"path": "/way", "host": HOST});
        let transport = match self.transport {
            Tcp => json!({"network": "tcp"}),
            HttpHeader => {
                json!({"network": "tcp", "tcpSettings": {"header": {"type": "http", "request": {"path": ["/way"]}}}})
            }
            Ws | WsEarlyData => json!({"network": "ws", "wsSettings": web}),
            HttpUpgrade => json!({"network": "httpupgrade", "httpupgradeSettings": web}),
            Grpc | GrpcMulti => {
                json!({"network": "grpc", "grpcSettings": {"serviceName": "tunnel"}})
            }
            GrpcPath => {
                json!({"network": "grpc", "grpcSettings": {"serviceName": "/api/v1/Stream|Multi"}})
            }
            Xhttp => json!({"network": "xhttp", "xhttpSettings": web}),
            H2 | Quic => panic!("this Xray cannot serve {}", self.name),
        };
        let security = match self.security {
            Plain => json!({}),
            Tls => json!({"security": "tls", "tlsSettings": tls}),
            Reality => json!({"security": "reality",
                "realitySettings": over(json!({"serverNames": [SNI], "shortIds": [self.short_id]}), reality.clone())}),
        };
        json!({"tag": port.to_string(), "listen": "127.0.0.1", "port": port, "protocol": protocol, "settings": settings,
            "streamSettings": over(transport, security)})
    }
}
