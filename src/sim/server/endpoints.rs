//! Endpoints: what a link or a profile says about one host to one user. Marzban makes its random
//! choices anew for each answer, so two lists of the same user's endpoints can differ.

use super::Server;
use super::hosts::{Host, Security};
use super::inbounds::{INBOUNDS, Inbound, REALITY_SERVER_NAME};
use super::proxy::Proxy;
use super::remarks;
use super::user::User;

pub struct Endpoint<'a> {
    pub proxy: &'a Proxy,
    pub inbound: &'a Inbound,
    pub host: &'a Host,
    pub remark: String,
    pub address: String,
    pub ports: Ports,
    pub path: String,
    pub sni: String,
    pub host_header: String,
}

/// A host has one port, but an inbound can have several. The list is never empty.
#[derive(Clone)]
pub struct Ports(Vec<i64>);

impl Server {
    /// One endpoint for each enabled host of each of the user's inbounds, in the server's order.
    pub fn endpoints<'a>(&'a self, user: &'a User) -> Vec<Endpoint<'a>> {
        let mut endpoints = Vec::new();

        for inbound in &INBOUNDS {
            let serves = |proxy: &&Proxy| {
                proxy.protocol == inbound.protocol && !proxy.excluded.contains(&inbound.tag)
            };
            let Some(proxy) = user.proxies.iter().find(serves) else {
                continue;
            };

            for host in self.hosts.of(inbound) {
                if !host.is_disabled {
                    endpoints.push(self.endpoint(user, proxy, inbound, host));
                }
            }
        }

        endpoints
    }

    pub fn ports_of(&self, inbound: &Inbound) -> Ports {
        match self.inbound_ports.get(inbound.tag) {
            Some(ports) => ports.clone(),
            None => Ports(vec![inbound.port.into()]),
        }
    }

    fn endpoint<'a>(
        &self,
        user: &User,
        proxy: &'a Proxy,
        inbound: &'a Inbound,
        host: &'a Host,
    ) -> Endpoint<'a> {
        let now = self.clock.now();
        let fill = |template: &str| remarks::fill(template, user, inbound, now);

        let ports = match host.port {
            Some(port) => Ports(vec![port]),
            None => self.ports_of(inbound),
        };

        let sni = match given(&host.sni) {
            Some(names) => choose_name(names),
            None if inbound.tls == "reality" => REALITY_SERVER_NAME.into(),
            None => String::new(),
        };

        let host_header = if host.use_sni_as_host && !sni.is_empty() {
            sni.clone()
        } else {
            choose_name(given(&host.host).unwrap_or(inbound.host))
        };

        Endpoint {
            proxy,
            inbound,
            host,
            remark: fill(&host.remark),
            address: fill(&choose_name(&host.address)),
            ports,
            path: fill(given(&host.path).unwrap_or(inbound.path)),
            sni,
            host_header,
        }
    }
}

impl Endpoint<'_> {
    pub fn security(&self) -> &'static str {
        match self.host.security {
            Security::InboundDefault => self.inbound.tls,
            Security::None => "none",
            Security::Tls => "tls",
        }
    }

    pub fn fingerprint(&self) -> &str {
        if self.host.fingerprint.is_empty() && self.inbound.tls == "reality" {
            return "chrome";
        }

        &self.host.fingerprint
    }

    pub fn alpn(&self) -> Vec<&str> {
        self.host.alpn.split_terminator(',').collect()
    }

    pub fn is_insecure(&self) -> bool {
        self.host.allowinsecure == Some(true)
    }

    /// The user's flow, which counts only on plain TCP under TLS or Reality.
    pub fn flow(&self) -> Option<&str> {
        let applies = self.transport() == "tcp" && self.security() != "none";
        applies.then_some(self.proxy.flow)
    }

    /// The inbound's network, or `http` for TCP that is disguised with an HTTP header.
    pub fn transport(&self) -> &'static str {
        match self.inbound.header_type {
            "http" => "http",
            _ => self.inbound.network,
        }
    }

    /// Splits `/path?ed=2048` into the path and the size of its early data.
    pub fn path_and_early_data(&self) -> (&str, Option<u32>) {
        match self.path.split_once("?ed=") {
            Some((path, size)) => (path, size.parse().ok()),
            None => (&self.path, None),
        }
    }

    pub fn fragment(&self) -> Option<&str> {
        given(&self.host.fragment_setting)
    }

    pub fn noise(&self) -> Option<&str> {
        given(&self.host.noise_setting)
    }
}

impl Ports {
    pub fn new(ports: &[u16]) -> Self {
        assert!(!ports.is_empty(), "an inbound needs a port");
        Self(ports.iter().copied().map(i64::from).collect())
    }

    pub fn choose(&self) -> i64 {
        self.0[rand::random_range(0..self.0.len())]
    }

    /// Several ports are written with commas between them.
    pub fn text(&self) -> String {
        let ports: Vec<String> = self.0.iter().map(i64::to_string).collect();
        ports.join(",")
    }

    /// A number for one port, and text for several.
    pub fn show(&self) -> serde_json::Value {
        match self.0[..] {
            [port] => port.into(),
            _ => self.text().into(),
        }
    }
}

/// Replaces each `*` with the same 16 random hex digits.
pub fn fill_wildcard(text: &str) -> String {
    if !text.contains('*') {
        return text.into();
    }

    text.replace('*', &hex::encode(rand::random::<[u8; 8]>()))
}

/// Takes one name from a comma list. Marzban does not check that it is a host name.
fn choose_name(list: &str) -> String {
    let names: Vec<&str> = list.split(',').collect();
    let name = names[rand::random_range(0..names.len())];

    fill_wildcard(name.trim())
}

fn given(setting: &Option<String>) -> Option<&str> {
    setting.as_deref().filter(|text| !text.is_empty())
}
