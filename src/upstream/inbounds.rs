//! What a server offers, and the part of it that a user is given.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::i18n::Message;
use crate::base::string_enum;

string_enum! {
    pub enum Protocol { Vless, Vmess, Trojan, Shadowsocks }
}

/// Applies to vless only, and there only to inbounds that use TCP with TLS or Reality.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub enum Flow {
    #[default]
    #[serde(rename = "")]
    None,
    #[serde(rename = "xtls-rprx-vision")]
    Vision,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Inbound {
    pub tag: String,
    #[serde(default)]
    pub network: String,
    #[serde(default)]
    pub tls: String,
    /// A number, or a range as text.
    #[serde(default)]
    pub port: serde_json::Value,
}

pub type Inbounds = BTreeMap<Protocol, Vec<Inbound>>;

/// The protocols, inbounds and flow to give a user.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Protocols {
    /// No protocol means all that the server has. No tag means every inbound of that protocol.
    pub inbounds: BTreeMap<Protocol, Vec<String>>,
    pub flow: Flow,
}

impl Protocols {
    /// Makes sure that the server has what is asked for, and returns these protocols with each one
    /// named, as an upstream needs.
    pub fn on(&self, server: &Inbounds) -> Result<Self, Message> {
        let mut named = self.clone();
        if named.inbounds.is_empty() {
            named.inbounds = server
                .keys()
                .map(|&protocol| (protocol, Vec::new()))
                .collect();
        }

        for (protocol, tags) in &named.inbounds {
            let missing = |what: &str| Message::new("inbound-missing").with("name", what);
            let offered = server
                .get(protocol)
                .ok_or_else(|| missing(protocol.as_str()))?;

            let is_offered = |tag: &String| offered.iter().any(|inbound| inbound.tag == *tag);
            if let Some(tag) = tags.iter().find(|&tag| !is_offered(tag)) {
                return Err(missing(tag));
            }
        }

        if named.inbounds.is_empty() {
            Err(Message::new("inbounds-none"))
        } else {
            Ok(named)
        }
    }

    /// The tags of the server's inbounds that a user with these gets.
    pub fn tags<'a>(&'a self, server: &'a Inbounds) -> impl Iterator<Item = &'a str> {
        server.iter().flat_map(move |(protocol, offered)| {
            let wanted = self.inbounds.get(protocol);
            let gets = move |tag: &&str| {
                self.inbounds.is_empty()
                    || wanted
                        .is_some_and(|tags| tags.is_empty() || tags.iter().any(|own| own == tag))
            };

            offered
                .iter()
                .map(|inbound| inbound.tag.as_str())
                .filter(gets)
        })
    }

    /// Each protocol with the tags that a user with these gets.
    pub fn spelled_out(&self, server: &Inbounds) -> BTreeMap<Protocol, Vec<String>> {
        group_by_protocol(server, &self.tags(server).collect::<Vec<_>>())
    }

    /// The inbounds that both have, with the flow of either. `None` if they share none.
    pub fn shared_with(&self, other: &Self, server: &Inbounds) -> Option<Self> {
        let shared: Vec<&str> = self
            .tags(server)
            .filter(|&tag| other.tags(server).any(|own| own == tag))
            .collect();

        let flow = if other.flow == Flow::None {
            self.flow
        } else {
            other.flow
        };
        (!shared.is_empty()).then(|| Self {
            inbounds: group_by_protocol(server, &shared),
            flow,
        })
    }

    /// These protocols without the `unwanted` inbounds. `None` if that would remove none, or all.
    pub fn without(&self, server: &Inbounds, unwanted: &[String]) -> Option<Self> {
        let (gone, kept): (Vec<&str>, Vec<&str>) = self
            .tags(server)
            .partition(|tag| unwanted.iter().any(|other| other == tag));
        (!gone.is_empty() && !kept.is_empty()).then(|| Self {
            inbounds: group_by_protocol(server, &kept),
            flow: self.flow,
        })
    }
}

/// Groups the `kept` tags by protocol, leaving out protocols that have none.
fn group_by_protocol(server: &Inbounds, kept: &[&str]) -> BTreeMap<Protocol, Vec<String>> {
    let of_protocol = |(&protocol, offered): (&Protocol, &Vec<Inbound>)| {
        let tags: Vec<String> = offered
            .iter()
            .map(|inbound| inbound.tag.clone())
            .filter(|tag| kept.contains(&tag.as_str()))
            .collect();
        (!tags.is_empty()).then_some((protocol, tags))
    };
    server.iter().filter_map(of_protocol).collect()
}
