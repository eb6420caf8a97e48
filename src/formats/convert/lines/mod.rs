//! Surfboard, Surge, Loon and Quantumult X, where a node is one line. They have no escapes, so
//! `names` has cleaned each name and `carry` has left out the values that would not fit.

pub mod loon;
pub mod quantumult;
pub mod surge;

use std::fmt::Display;
use std::net::{IpAddr, Ipv4Addr};

use super::Node;
use super::plugin::Plugin;
use super::wireguard::WireGuard;

struct Line {
    text: String,
    separator: &'static str,
}

impl Line {
    fn new(text: String, separator: &'static str) -> Self {
        Self { text, separator }
    }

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

fn quoted(value: impl Display) -> String {
    format!("\"{value}\"")
}

/// WireGuard carries only addresses, and these apps look names up through the tunnel.
fn tunnel_dns(settings: &WireGuard) -> Vec<IpAddr> {
    if settings.dns.is_empty() {
        vec![Ipv4Addr::new(1, 1, 1, 1).into()]
    } else {
        settings.dns.clone()
    }
}
