//! Three real client libraries, as they are published.

use std::process::Command;

use serde_json::{Value, json};

use super::Shop;
use crate::harness::{GB, libraries, text};

/// Each script logs in, creates, lists, renews and deletes, and prints what it read on the way.
async fn run(program: &str, script: &str) {
    let shop = Shop::of_plans().await;
    let installed = libraries();
    let mut command = Command::new(program);
    command.arg(format!("tests/panel/bots/programs/{script}"));
    command.args([
        &shop.panel.url,
        text(&shop.bot.login["username"]),
        text(&shop.bot.login["password"]),
    ]);
    command
        .env("PYTHONPATH", installed.join("python"))
        .env("PYTHONDONTWRITEBYTECODE", "1");
    command
        .env("NODE_PATH", installed.join("node_modules"))
        .env("NO_PROXY", "127.0.0.1")
        .env("no_proxy", "127.0.0.1");

    let output = tokio::task::spawn_blocking(move || command.output().unwrap())
        .await
        .unwrap();

    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let read: Value = serde_json::from_str(
        String::from_utf8_lossy(&output.stdout)
            .lines()
            .last()
            .unwrap(),
    )
    .unwrap();
    assert_eq!(
        read,
        json!({"plan": "Monthly", "links": 5, "listed": ["user_01"], "renewed": 20 * GB, "users": 1, "left": 0})
    );
    assert_eq!(shop.entries().await, [-30_000, -30_000, 30_000, 30_000]);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn pythons_marzban_works_unchanged() {
    run("python3", "with_marzban.py").await;
}

#[tokio::test]
async fn pythons_aiomarzban_works_unchanged() {
    run("python3", "with_aiomarzban.py").await;
}

#[tokio::test]
async fn nodes_marzban_sdk_works_unchanged() {
    run("node", "with_marzban_sdk.cjs").await;
}
