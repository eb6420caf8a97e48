//! Nodes: their health, incidents, steering sales by them, managing them, and their logs.

mod health;
mod incidents;
pub mod logs;
mod managing;
mod steering;

use komaki::ids::ServerId;
use komaki::sim::{NodeStatus, Sim};
use serde_json::{Value, json};

use crate::harness::{TestPanel, text};

const GERMANY: i64 = 1;
const TURKEY: i64 = 2;
const TO_GERMANY: &str = "VLESS TCP REALITY";
const TO_TURKEY: &str = "Trojan TLS";

impl TestPanel {
    /// With Germany and Turkey: each connected, of 100 Mbit/s, and with one inbound of its own.
    async fn with_nodes() -> Self {
        let panel = Self::start().await;
        // The totals begin anew at midnight, which would cost a test one of its minutes.
        panel.pass(86_400 - panel.clock.now().timestamp() % 86_400 + 3600);
        add_node(&panel.marzban, "Germany", "de.example.com");
        add_node(&panel.marzban, "Turkey", "tr.example.com");
        panel.sample().await;
        panel.place("Germany", &[TO_GERMANY]).await;
        panel.place("Turkey", &[TO_TURKEY]).await;
        panel
    }

    pub async fn sample(&self) {
        for server in self.operator.items("/servers").await {
            komaki::nodes::sample(
                &self.app(),
                text(&server["id"]).parse::<ServerId>().unwrap(),
            )
            .await
            .unwrap();
        }
    }

    /// A poll a minute, while Germany and Turkey carry so many Mbit/s.
    pub async fn minutes(&self, count: usize, germany: u64, turkey: u64) {
        for _ in 0..count {
            self.pass(60);
            for (id, mbit) in [(GERMANY, germany), (TURKEY, turkey)] {
                self.marzban
                    .use_node_traffic(id, mbit * 750_000, mbit * 7_500_000);
            }
            self.sample().await;
        }
    }

    pub async fn node(&self, name: &str) -> Value {
        let nodes = self.operator.items("/nodes").await;
        nodes
            .into_iter()
            .find(|node| node["name"] == name)
            .unwrap_or_else(|| panic!("no node {name}"))
    }

    pub async fn node_path(&self, name: &str) -> String {
        format!("/nodes/{}", text(&self.node(name).await["id"]))
    }

    /// Its state and score.
    pub async fn health(&self, name: &str) -> Value {
        let node = self.node(name).await;
        json!([node["state"], node["score"]])
    }

    async fn place(&self, name: &str, inbounds: &[&str]) {
        let placement = json!({"country": self.node(name).await["country"], "capacity_mbit": 100, "inbounds": inbounds});
        self.operator
            .put(
                &format!("{}/placement", self.node_path(name).await),
                placement,
            )
            .await
            .ok();
    }

    fn fails(&self, node: i64) {
        self.marzban.set_node_status(
            node,
            NodeStatus::Error,
            Some("[Errno 111] Connection refused"),
        );
    }

    fn mends(&self, node: i64) {
        self.marzban
            .set_node_status(node, NodeStatus::Connected, None);
    }

    /// The tags that Marzban has given a user.
    fn inbounds_of(&self, username: &str) -> Vec<String> {
        let user = self.marzban.user(username).unwrap();
        let lists = user["inbounds"].as_object().unwrap().values();
        lists
            .flat_map(|tags| tags.as_array().unwrap())
            .map(|tag| text(tag).to_owned())
            .collect()
    }
}

pub fn add_node(marzban: &Sim, name: &str, address: &str) {
    let body = json!({"name": name, "address": address, "add_as_new_host": false});
    let (_, node) = marzban.call_as("root", "POST", "/api/node", body);
    marzban.set_node_status(node["id"].as_i64().unwrap(), NodeStatus::Connected, None);
}
