//! Nodes. They are rows only: the simulator never connects to a node's address.

use serde::Serialize;

use super::log::Log;
use super::usage::Usage;

pub const XRAY_VERSION: &str = "24.11.21";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NodeStatus {
    #[default]
    Connecting,
    Connected,
    Error,
    Disabled,
}

#[derive(Default, Serialize)]
pub struct Node {
    pub name: String,
    pub address: String,
    pub port: i64,
    pub api_port: i64,
    pub usage_coefficient: f64,
    pub id: i64,
    pub xray_version: Option<&'static str>,
    pub status: NodeStatus,
    pub message: Option<String>,
    #[serde(skip)]
    pub uplink: Usage,
    #[serde(skip)]
    pub downlink: Usage,
    #[serde(skip)]
    pub log: Log,
}

impl Node {
    pub fn set_status(&mut self, status: NodeStatus, message: Option<&str>) {
        self.status = status;
        self.message = message.map(String::from);
        self.xray_version = (status == NodeStatus::Connected).then_some(XRAY_VERSION);
    }
}
