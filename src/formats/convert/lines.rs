//! Surfboard, Surge, Loon and Quantumult X, where a node is one line. They have no escapes, so
//! `names` has cleaned each name and `carry` has left out the values that would not fit.

use std::fmt::Display;

use super::encoding::{escape_only, is_break};
use super::names::{CHOICE, FASTEST};
use super::plugin::Plugin;
use super::{Node, Options, Protocol, Transport};

struct Line {
    text: String,
    separator: &'static str,
}

impl Line {
    fn set(&mut self, key: &str, value: impl Display) -> &mut Self {
        self.text += &format!("{}{key}={value}", self.separator);
        self
    }

    fn maybe(&mut self, key: &str, value: Option<impl Display>) -> &mut Self {
        match value {
            Some(value) => self.set(key, value),
            None => self,
        }
    }

    fn obfs(&mut self, key: &str, node: &Node) -> &mut Self {
        match node.known_plugin() {
            Some(Plugin::Obfs { mode, host }) => self.set(key, mode).maybe("obfs-host", host),
            _ => self,
        }
    }
}

pub fn each(nodes: &[Node], line: fn(&Node) -> String) -> String {
    nodes.iter().map(|node| line(node) + "\n").collect()
}

/// Writes the line that says where to refresh a profile. Apps obey it only if it comes first.
pub fn managed(options: &Options) -> String {
    let Some(url) = &options.url else {
        return String::new();
    };

    let url = escape_only(url, |c| c.is_whitespace() || is_break(c));
    format!("#!MANAGED-CONFIG {url} interval=43200 strict=false\n")
}

pub fn surge(nodes: &[Node]) -> String {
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

    let proxies = each(nodes, surge_proxy);
    format!(
        "[General]\ndns-server = system\n\n\
         [Proxy]\n{proxies}\n\
         [Proxy Group]\n{groups}\n\
         [Rule]\nFINAL,{CHOICE}\n"
    )
}

fn surge_proxy(node: &Node) -> String {
    let text = format!(
        "{} = {}, {}, {}",
        node.name, node.protocol, node.host, node.port
    );
    let mut line = Line {
        text,
        separator: ", ",
    };

    match node.protocol {
        Protocol::Vless | Protocol::Vmess => line
            .set("username", &node.credential)
            .set("vmess-aead", node.alter_id == Some(0))
            .maybe("tls", node.is_secure().then_some(true)),
        Protocol::Trojan => line
            .set("password", &node.credential)
            .set("udp-relay", true),
        Protocol::Ss => line
            .set("encrypt-method", node.cipher())
            .set("password", node.password())
            .obfs("obfs", node)
            .set("udp-relay", true),
    };

    line.maybe("sni", node.server_name());
    if node.is_secure() {
        line.set("skip-cert-verify", node.insecure);
    }

    if node.transport == Transport::Ws {
        let headers = node.first_host().map(|host| format!("Host:{host}"));
        line.set("ws", true)
            .maybe("ws-path", node.path.as_ref())
            .maybe("ws-headers", headers);
    }

    line.text
}

pub fn loon(node: &Node) -> String {
    let name = &node.name;
    let host = &node.host;
    let port = node.port;
    let password = node.password();

    let text = match node.protocol {
        Protocol::Vmess => {
            let cipher = if node.cipher() == "zero" {
                "auto"
            } else {
                node.cipher()
            };
            format!("{name}=vmess,{host},{port},{cipher},\"{password}\"")
        }
        Protocol::Ss => format!(
            "{name}=shadowsocks,{host},{port},{},\"{password}\"",
            node.cipher()
        ),
        protocol => format!("{name}={protocol},{host},{port},\"{password}\""),
    };

    let mut line = Line {
        text,
        separator: ",",
    };

    line.maybe("alterId", node.alter_id).obfs("obfs-name", node);

    if node.protocol != Protocol::Ss {
        if node.has_http_header() {
            line.set("transport", "http");
        } else {
            line.set("transport", node.transport);
        }
    }

    line.maybe("path", node.path.as_ref())
        .maybe("host", node.first_host())
        .maybe("flow", node.plain_flow());

    if node.is_secure() {
        let server_name_key = if node.is_reality() { "sni" } else { "tls-name" };
        let quoted_public_key = node.public_key.as_ref().map(|key| format!("\"{key}\""));

        line.set("over-tls", true)
            .maybe(server_name_key, node.server_name())
            .set("skip-cert-verify", node.insecure)
            .maybe("public-key", quoted_public_key)
            .maybe("short-id", node.short_id.as_ref());
    }

    line.text
}

pub fn quantumult(node: &Node) -> String {
    let (kind, method) = match (node.protocol, node.cipher()) {
        (Protocol::Vless, _) => ("vless", Some("none")),
        (Protocol::Vmess, "auto" | "zero") => ("vmess", Some("chacha20-poly1305")),
        (Protocol::Vmess, cipher) => ("vmess", Some(cipher)),
        (Protocol::Trojan, _) => ("trojan", None),
        (Protocol::Ss, cipher) => ("shadowsocks", Some(cipher)),
    };

    let mut line = Line {
        text: format!("{kind}={}", node.address()),
        separator: ", ",
    };
    line.maybe("method", method)
        .set("password", node.password())
        .obfs("obfs", node);

    if node.transport == Transport::Ws {
        line.set("obfs", if node.is_secure() { "wss" } else { "ws" })
            .maybe("obfs-host", node.first_host().or(node.server_name()))
            .maybe("tls-host", node.server_name());
    } else if !node.is_secure() {
        line.maybe("obfs", node.header_type.as_ref())
            .maybe("obfs-host", node.first_host());
    } else if node.protocol == Protocol::Trojan {
        line.set("over-tls", true)
            .maybe("tls-host", node.server_name());
    } else {
        line.set("obfs", "over-tls")
            .maybe("obfs-host", node.server_name());
    }

    line.maybe("obfs-uri", node.path.as_ref());
    if node.is_secure() {
        line.set("tls-verification", !node.insecure);
    }

    line.maybe("reality-base64-pubkey", node.public_key.as_ref())
        .maybe("reality-hex-shortid", node.short_id.as_ref())
        .maybe("vless-flow", node.plain_flow());
    if node.alter_id.is_some_and(|id| id > 0) {
        line.set("aead", false);
    }

    line.set("tag", &node.name);

    line.text
}
