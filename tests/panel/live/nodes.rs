//! Nodes, the machine's figures and the log socket of a real Marzban.

use std::time::Duration;

use serde_json::{Value, json};

use super::marzban::Marzban;
use crate::harness::{TestPanel, eventually, text};
use crate::nodes::logs::Reader;

/// Adds a node that leads to a closed port of Marzban's own machine, and deletes it again.
pub async fn try_out(panel: &TestPanel, marzban: &Marzban, prefix: &str) {
    panel.sample().await;
    panel.clock.advance(Duration::from_secs(60));
    panel.sample().await;
    let master = panel.node("Master").await;
    assert_eq!(
        (&master["status"], master["downlink"].is_i64()),
        (&json!("connected"), true),
        "{master}"
    );
    let points = panel
        .operator
        .items(&format!("{}/history/hour", panel.node_path("Master").await))
        .await;
    let memory = points
        .iter()
        .rev()
        .find_map(|point| point["memory_percent"].as_i64())
        .expect("the machine's figures");
    assert_eq!(panel.count("node_polls WHERE hosts <> '{}'").await, 1);
    println!(
        "master: Xray {}, score {}, memory at {memory}%",
        master["xray_version"], master["score"]
    );

    let mut reader = Reader::of(panel, "Master").await;
    reader.hears("event: lines").await;
    println!(
        "the core's log: {}",
        reader
            .heard
            .lines()
            .find(|line| line.starts_with("data: ["))
            .unwrap_or_default()
    );

    let name = format!("{prefix}node");
    let mut node = json!({"name": name, "address": "127.0.0.1", "port": 1, "api_port": 2, "usage_coefficient": "1.5"});
    let new = crate::harness::over(
        node.clone(),
        json!({"server_id": panel.server["id"], "add_as_host": false}),
    );
    let path = format!(
        "/nodes/{}",
        text(&panel.operator.post("/nodes", new).await.ok()["id"])
    );
    let theirs = async || {
        let listed = marzban.call("GET", "/api/nodes", Value::Null).await;
        listed
            .as_array()
            .unwrap()
            .iter()
            .find(|node| node["name"] == name)
            .cloned()
    };
    assert_eq!(theirs().await.unwrap()["usage_coefficient"], 1.5);
    assert!(
        !marzban
            .call("GET", "/api/hosts", Value::Null)
            .await
            .to_string()
            .contains(&name)
    );
    eventually("the node to be down", async || {
        panel.sample().await;
        (panel.health(&name).await == json!(["down", 0])).then_some(())
    })
    .await;
    Reader::of(panel, &name)
        .await
        .hears("Marzban refuses this log")
        .await;

    panel
        .operator
        .post(&format!("{path}/actions"), json!({"action": "reconnect"}))
        .await
        .ok();
    panel
        .operator
        .post(&format!("{path}/actions"), json!({"action": "disable"}))
        .await
        .ok();
    node["usage_coefficient"] = json!(2);
    panel.operator.put(&path, node).await.ok();
    let edited = theirs().await.unwrap();
    assert_eq!(
        (&edited["status"], &edited["usage_coefficient"]),
        (&json!("disabled"), &json!(2.0))
    );
    let certificate = format!("/nodes/certificate?server={}", text(&panel.server["id"]));
    assert!(
        panel
            .logged_in("boss")
            .await
            .get(&certificate)
            .await
            .text("#certificate")
            .starts_with("-----BEGIN")
    );
    panel.operator.delete(&path).await.ok();
    assert_eq!(theirs().await, None);
    println!("a node: added with its coefficient, seen down, disabled, edited and deleted");
}
