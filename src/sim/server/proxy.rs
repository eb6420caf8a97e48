//! A user's account for one protocol: its secret, and the inbounds it is kept out of.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};
use uuid::Uuid;

use super::inbounds::{Inbound, Protocol};

pub struct Proxy {
    pub protocol: Protocol,
    /// A UUID for vless and vmess, a password for the others.
    pub secret: String,
    pub flow: &'static str,
    pub method: &'static str,
    pub excluded: Vec<&'static str>,
}

impl Proxy {
    pub fn new(protocol: Protocol) -> Self {
        Self {
            protocol,
            secret: new_secret(protocol),
            flow: "",
            method: "chacha20-ietf-poly1305",
            excluded: Vec::new(),
        }
    }

    pub fn revoke(&mut self) {
        self.secret = new_secret(self.protocol);
    }

    pub fn inbounds(&self) -> impl Iterator<Item = &'static Inbound> {
        let all = self.protocol.inbounds();
        all.filter(|inbound| !self.excluded.contains(&inbound.tag))
    }

    pub fn keep_only(&mut self, tags: &[&str]) {
        let all = self.protocol.inbounds().map(|inbound| inbound.tag);
        self.excluded = all.filter(|tag| !tags.contains(tag)).collect();
    }

    pub fn show(&self) -> Value {
        match self.protocol {
            Protocol::Vmess => json!({ "id": self.secret }),
            Protocol::Vless => json!({ "id": self.secret, "flow": self.flow }),
            Protocol::Trojan => json!({ "password": self.secret, "flow": self.flow }),
            Protocol::Shadowsocks => json!({ "password": self.secret, "method": self.method }),
        }
    }
}

fn new_secret(protocol: Protocol) -> String {
    match protocol {
        Protocol::Vless | Protocol::Vmess => Uuid::new_v4().to_string(),
        Protocol::Trojan | Protocol::Shadowsocks => {
            URL_SAFE_NO_PAD.encode(rand::random::<[u8; 16]>())
        }
    }
}
