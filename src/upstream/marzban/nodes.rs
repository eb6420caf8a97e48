//! Marzban's routes for nodes, their traffic, and the machine that the master runs on.

use std::collections::{BTreeMap, HashMap};

use reqwest::Method;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Client;
use super::client::NO_BODY;
use crate::base::units::{Time, printable};
use crate::upstream::{
    AddedNode, Core, Hosts, InLinks, Login, Machine, NodeConnection, NodeStatus, RemoteNode,
    Switch, Traffic, UpstreamError,
};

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

        Self {
            id: wire.id,
            name: printable(&wire.name, 256),
            connection: NodeConnection {
                address: printable(&wire.address, 256),
                port: wire.port,
                api_port: wire.api_port,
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

fn node_body(name: &str, connection: &NodeConnection) -> Value {
    json!({
        "name": name,
        "address": connection.address,
        "port": connection.port,
        "api_port": connection.api_port,
        "usage_coefficient": f64::try_from(connection.coefficient).unwrap_or(1.0),
    })
}

impl Client {
    pub async fn nodes(&self, sudo: &Login) -> Result<Vec<RemoteNode>, UpstreamError> {
        let nodes: Vec<WireNode> = self.get(sudo, "/api/nodes").await?;
        Ok(nodes.into_iter().map(RemoteNode::from).collect())
    }

    /// The totals since a whole hour, by node. `None` is the master.
    pub async fn traffic(
        &self,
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
        let reply: Usages = self.get(sudo, &path).await?;

        let by_node = reply
            .usages
            .into_iter()
            .map(|row| (row.node_id, row.traffic));
        Ok(by_node.collect())
    }

    pub async fn machine(&self, login: &Login) -> Result<Machine, UpstreamError> {
        #[derive(Deserialize)]
        struct System {
            cpu_usage: f64,
            mem_used: f64,
            mem_total: f64,
        }

        let system: System = self.get(login, "/api/system").await?;

        let whole = |percent: f64| percent.round().clamp(0.0, 100.0) as i64;
        Ok(Machine {
            cpu_percent: whole(system.cpu_usage),
            memory_percent: whole(system.mem_used * 100.0 / system.mem_total),
        })
    }

    pub async fn core(&self, login: &Login) -> Result<Core, UpstreamError> {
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
    pub async fn hosts(&self, sudo: &Login) -> Result<Hosts, UpstreamError> {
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
    pub async fn node_certificate(&self, sudo: &Login) -> Result<String, UpstreamError> {
        #[derive(Deserialize)]
        struct Settings {
            certificate: String,
        }

        let settings: Settings = self.get(sudo, "/api/node/settings").await?;
        Ok(settings.certificate)
    }

    /// Creates the node, and then gives it its coefficient. If the answer is lost, the node is
    /// looked for by its name.
    pub async fn add_node(
        &self,
        sudo: &Login,
        name: &str,
        connection: &NodeConnection,
        in_links: InLinks,
    ) -> Result<AddedNode, UpstreamError> {
        let mut node = match self.create_node(sudo, name, connection, in_links).await {
            Err(error) if error.may_have_landed => {
                let listed = self.nodes(sudo).await.unwrap_or_default();
                let found = listed.into_iter().find(|node| node.name == name);
                found.ok_or(error)?
            }
            created => created?,
        };

        let mut coefficient_fault = None;
        if node.connection.coefficient != connection.coefficient {
            match self
                .modify_node(sudo, node.id, name, connection, Switch::On)
                .await
            {
                Ok(()) => node.connection = connection.clone(),
                Err(error) => coefficient_fault = Some(error.fault),
            }
        }

        Ok(AddedNode {
            node,
            coefficient_fault,
        })
    }

    /// Marzban stores a coefficient of 1, whatever is sent.
    pub async fn create_node(
        &self,
        sudo: &Login,
        name: &str,
        connection: &NodeConnection,
        in_links: InLinks,
    ) -> Result<RemoteNode, UpstreamError> {
        let mut body = node_body(name, connection);
        body["add_as_new_host"] = (in_links == InLinks::Yes).into();

        let node: WireNode = self
            .call(sudo, Method::POST, "/api/node", Some(&body))
            .await?;
        Ok(node.into())
    }

    /// Switching a node on also connects to it afresh.
    pub async fn modify_node(
        &self,
        sudo: &Login,
        id: i64,
        name: &str,
        connection: &NodeConnection,
        to: Switch,
    ) -> Result<(), UpstreamError> {
        let mut body = node_body(name, connection);
        body["status"] = json!(match to {
            Switch::On => NodeStatus::Connecting,
            Switch::Off => NodeStatus::Disabled,
        });

        let path = format!("/api/node/{id}");
        self.command(sudo, Method::PUT, &path, Some(&body)).await
    }

    pub async fn reconnect_node(&self, sudo: &Login, id: i64) -> Result<(), UpstreamError> {
        let path = format!("/api/node/{id}/reconnect");
        self.command(sudo, Method::POST, &path, NO_BODY).await
    }

    pub async fn delete_node(&self, sudo: &Login, id: i64) -> Result<(), UpstreamError> {
        let path = format!("/api/node/{id}");
        self.command(sudo, Method::DELETE, &path, NO_BODY).await
    }
}
