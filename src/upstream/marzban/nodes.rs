//! Marzban's routes for nodes, their traffic, and the machine that the master runs on.

use std::collections::{BTreeMap, HashMap};

use reqwest::Method;
use rust_decimal::Decimal;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Login, Turn, UpstreamError};
use crate::base::string_enum;
use crate::base::units::{Time, printable};

string_enum! {
    pub enum NodeStatus { Connected, Connecting, Error, Disabled }
}

#[derive(Clone, Debug)]
pub struct RemoteNode {
    pub id: i64,
    pub name: String,
    pub connection: NodeConnection,
    pub status: NodeStatus,
    pub message: Option<String>,
    pub xray_version: Option<String>,
}

/// How the master reaches a node, and how much its traffic counts against users.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NodeConnection {
    pub address: String,
    pub port: i32,
    pub api_port: i32,
    pub coefficient: Decimal,
}

/// Bytes, before any coefficient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    pub uplink: i64,
    pub downlink: i64,
}

/// The master's host. Marzban knows nothing of the sort about a node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Machine {
    pub cpu_percent: i64,
    pub memory_percent: i64,
}

#[derive(Clone, Debug)]
pub struct Core {
    pub started: bool,
    pub version: String,
}

/// The addresses that customers are given, by inbound tag.
pub type Hosts = BTreeMap<String, Vec<String>>;

#[derive(Deserialize)]
struct WireNode {
    id: i64,
    name: String,
    address: String,
    port: i32,
    api_port: i32,
    usage_coefficient: f64,
    status: String,
    message: Option<String>,
    xray_version: Option<String>,
}

impl From<WireNode> for RemoteNode {
    fn from(wire: WireNode) -> Self {
        let coefficient = Decimal::try_from(wire.usage_coefficient)
            .unwrap_or(Decimal::ONE)
            .round_dp(6)
            .normalize();

        let address = printable(&wire.address, 256);
        let port = wire.port;
        let api_port = wire.api_port;

        Self {
            id: wire.id,
            name: printable(&wire.name, 256),
            connection: NodeConnection {
                address,
                port,
                api_port,
                coefficient,
            },
            status: wire.status.parse().unwrap_or(NodeStatus::Error),
            message: wire
                .message
                .map(|text| printable(&text, 300))
                .filter(|text| !text.is_empty()),
            xray_version: wire.xray_version.map(|text| printable(&text, 40)),
        }
    }
}

fn body(name: &str, connection: &NodeConnection) -> Value {
    let NodeConnection {
        address,
        port,
        api_port,
        coefficient,
    } = connection;

    let coefficient = f64::try_from(*coefficient).unwrap_or(1.0);
    json!({"name": name, "address": address, "port": port, "api_port": api_port, "usage_coefficient": coefficient})
}

impl Turn<'_> {
    pub async fn nodes(&mut self, sudo: &Login) -> Result<Vec<RemoteNode>, UpstreamError> {
        Ok(self
            .get::<Vec<WireNode>>(sudo, "/api/nodes")
            .await?
            .into_iter()
            .map(RemoteNode::from)
            .collect())
    }

    /// The totals since a whole hour, by node. `None` is the master.
    pub async fn traffic(
        &mut self,
        sudo: &Login,
        since: Time,
    ) -> Result<HashMap<Option<i64>, Traffic>, UpstreamError> {
        #[derive(Deserialize)]
        struct Usages {
            usages: Vec<Row>,
        }
        #[derive(Deserialize)]
        struct Row {
            node_id: Option<i64>,
            #[serde(flatten)]
            traffic: Traffic,
        }

        // Marzban would read a time with no zone in that of its host.
        let path = format!("/api/nodes/usage?start={}%2B00:00", since.format("%FT%T"));
        Ok(self
            .get::<Usages>(sudo, &path)
            .await?
            .usages
            .into_iter()
            .map(|row| (row.node_id, row.traffic))
            .collect())
    }

    pub async fn machine(&mut self, login: &Login) -> Result<Machine, UpstreamError> {
        #[derive(Deserialize)]
        struct System {
            cpu_usage: f64,
            mem_used: f64,
            mem_total: f64,
        }

        let System {
            cpu_usage,
            mem_used,
            mem_total,
        } = self.get(login, "/api/system").await?;

        let whole = |percent: f64| percent.round().clamp(0.0, 100.0) as i64;
        Ok(Machine {
            cpu_percent: whole(cpu_usage),
            memory_percent: whole(mem_used * 100.0 / mem_total),
        })
    }

    pub async fn core(&mut self, login: &Login) -> Result<Core, UpstreamError> {
        #[derive(Deserialize)]
        struct WireCore {
            started: bool,
            version: String,
        }

        let WireCore { started, version } = self.get(login, "/api/core").await?;

        Ok(Core {
            started,
            version: printable(&version, 40),
        })
    }

    /// Leaves out disabled hosts. One host may list several addresses.
    pub async fn hosts(&mut self, sudo: &Login) -> Result<Hosts, UpstreamError> {
        #[derive(Deserialize)]
        struct Host {
            address: String,
            is_disabled: Option<bool>,
        }

        let addresses = |hosts: &[Host]| {
            let enabled = hosts.iter().filter(|host| host.is_disabled != Some(true));
            enabled
                .flat_map(|host| host.address.split(','))
                .map(|address| printable(address.trim(), 256))
                .collect()
        };

        let hosts: BTreeMap<String, Vec<Host>> = self.get(sudo, "/api/hosts").await?;
        Ok(hosts
            .iter()
            .map(|(tag, hosts)| (printable(tag, 256), addresses(hosts)))
            .collect())
    }

    /// What a node must be given so that it trusts this master.
    pub async fn node_certificate(&mut self, sudo: &Login) -> Result<String, UpstreamError> {
        #[derive(Deserialize)]
        struct Settings {
            certificate: String,
        }

        Ok(self
            .get::<Settings>(sudo, "/api/node/settings")
            .await?
            .certificate)
    }

    /// Marzban stores a coefficient of 1, whatever is sent. `as_host` puts the node into every
    /// user's links.
    pub async fn create_node(
        &mut self,
        sudo: &Login,
        name: &str,
        connection: &NodeConnection,
        as_host: bool,
    ) -> Result<RemoteNode, UpstreamError> {
        let mut body = body(name, connection);
        body["add_as_new_host"] = as_host.into();
        self.call::<WireNode>(sudo, Method::POST, "/api/node", Some(&body))
            .await
            .map(RemoteNode::from)
    }

    /// Unless `disabled`, this also enables the node and connects to it afresh.
    pub async fn modify_node(
        &mut self,
        sudo: &Login,
        id: i64,
        name: &str,
        connection: &NodeConnection,
        disabled: bool,
    ) -> Result<(), UpstreamError> {
        let mut body = body(name, connection);
        body["status"] = json!(if disabled {
            NodeStatus::Disabled
        } else {
            NodeStatus::Connecting
        });

        self.call::<IgnoredAny>(sudo, Method::PUT, &format!("/api/node/{id}"), Some(&body))
            .await
            .map(drop)
    }

    pub async fn reconnect_node(&mut self, sudo: &Login, id: i64) -> Result<(), UpstreamError> {
        self.call::<IgnoredAny>(
            sudo,
            Method::POST,
            &format!("/api/node/{id}/reconnect"),
            None::<&()>,
        )
        .await
        .map(drop)
    }

    pub async fn delete_node(&mut self, sudo: &Login, id: i64) -> Result<(), UpstreamError> {
        self.call::<IgnoredAny>(
            sudo,
            Method::DELETE,
            &format!("/api/node/{id}"),
            None::<&()>,
        )
        .await
        .map(drop)
    }
}
