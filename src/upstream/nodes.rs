//! An upstream's nodes, their traffic, and the machine that it runs on.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::UpstreamFault;
use crate::base::string_enum;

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

/// How the server reaches a node, and how much its traffic counts against users.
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

/// The load on the machine that the server runs on. Nothing like it is known about a node.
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

/// Whether a new node's address is put into every user's links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InLinks {
    Yes,
    No,
}

pub(crate) struct AddedNode {
    pub node: RemoteNode,
    /// Why the node does not have the coefficient that was asked for, if it does not.
    pub coefficient_fault: Option<UpstreamFault>,
}
