//! The nine inbounds of the real server that Marzban's answers were recorded on.

#[derive(Clone, Copy, PartialEq)]
pub enum Protocol {
    Vless,
    Vmess,
    Trojan,
    Shadowsocks,
}

pub struct Inbound {
    pub tag: &'static str,
    pub protocol: Protocol,
    pub port: u16,
    pub network: &'static str,
    pub tls: &'static str,
    /// For gRPC, the service name.
    pub path: &'static str,
    pub host: &'static str,
    pub header_type: &'static str,
}

pub const REALITY_SERVER_NAME: &str = "www.example.com";
pub const REALITY_PUBLIC_KEY: &str = "ljOinPyYByK88snqs6UCm59cqrZFj1_6MyEglOt7Rlw";
pub const REALITY_SHORT_ID: &str = "6ba85179e30d4fc2";

pub static INBOUNDS: [Inbound; 9] = [
    Inbound::new(
        "VLESS TCP REALITY",
        Protocol::Vless,
        18101,
        "tcp",
        "reality",
    ),
    Inbound::new("VLESS WS TLS", Protocol::Vless, 18102, "ws", "tls").at("", "/vless-ws?ed=2048"),
    Inbound::new("VLESS GRPC", Protocol::Vless, 18103, "grpc", "tls").at("", "vless-grpc"),
    Inbound::new(
        "VLESS HTTPUPGRADE",
        Protocol::Vless,
        18104,
        "httpupgrade",
        "none",
    )
    .at("up.example.com", "/upgrade"),
    Inbound::new("VLESS XHTTP", Protocol::Vless, 18105, "xhttp", "tls").at("", "/xhttp"),
    Inbound {
        header_type: "http",
        ..Inbound::new("VMess TCP", Protocol::Vmess, 18106, "tcp", "none")
            .at("front.example.com", "/")
    },
    Inbound::new("VMess WS", Protocol::Vmess, 18107, "ws", "none").at("", "/vmess-ws"),
    Inbound::new("Trojan TLS", Protocol::Trojan, 18108, "tcp", "tls"),
    Inbound::new(
        "Shadowsocks TCP",
        Protocol::Shadowsocks,
        18109,
        "tcp",
        "none",
    ),
];

impl Inbound {
    const fn new(
        tag: &'static str,
        protocol: Protocol,
        port: u16,
        network: &'static str,
        tls: &'static str,
    ) -> Self {
        Self {
            tag,
            protocol,
            port,
            network,
            tls,
            path: "",
            host: "",
            header_type: "",
        }
    }

    const fn at(self, host: &'static str, path: &'static str) -> Self {
        Self { host, path, ..self }
    }

    pub fn tagged(tag: &str) -> Option<&'static Inbound> {
        INBOUNDS.iter().find(|inbound| inbound.tag == tag)
    }
}

impl Protocol {
    pub const ALL: [Protocol; 4] = [Self::Vless, Self::Vmess, Self::Trojan, Self::Shadowsocks];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|protocol| protocol.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Vless => "vless",
            Self::Vmess => "vmess",
            Self::Trojan => "trojan",
            Self::Shadowsocks => "shadowsocks",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Vless => "VLESS",
            Self::Vmess => "VMess",
            Self::Trojan => "Trojan",
            Self::Shadowsocks => "Shadowsocks",
        }
    }

    pub fn inbounds(self) -> impl Iterator<Item = &'static Inbound> {
        INBOUNDS
            .iter()
            .filter(move |inbound| inbound.protocol == self)
    }
}
