//! Batches: selling many, changing many, lists of names, and what goes wrong on the way.

mod changing;
mod faults;
mod lists;
mod pages;
mod selling;

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Answer, Client, Reseller, TestPanel, eventually, over, text};

fn path(batch: &Value) -> String {
    format!("/batches/{}", text(&batch["id"]))
}

/// `count` of "Monthly", from `user_01` on.
fn of_plan(panel: &TestPanel, count: usize, changes: Value) -> Value {
    over(
        json!({"plan_id": panel.plan, "prefix": "user_", "count": count}),
        changes,
    )
}

async fn sell(panel: &TestPanel, reseller: &Reseller, count: usize) -> Answer {
    reseller
        .api
        .post("/batches", of_plan(panel, count, json!({})))
        .await
}

/// The batch, once `wanted` holds for it.
async fn when(panel: &TestPanel, batch: &Value, wanted: impl Fn(&Value) -> bool) -> Value {
    let mut last = Value::Null;
    loop {
        // A large batch may take long on a busy machine, so only standing still is a failure.
        last = eventually("the batch to move", async || {
            panel.skip_back_off().await;
            Some(panel.operator.get(&path(batch)).await.ok()).filter(|now| *now != last)
        })
        .await;
        if wanted(&last) {
            return last;
        }
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
}

async fn finished(panel: &TestPanel, batch: &Value) -> Value {
    when(panel, batch, |batch| batch["state"] == "finished").await
}

/// Places a batch and waits for its end.
async fn run(panel: &TestPanel, client: &Client, body: Value) -> Value {
    finished(panel, &client.post("/batches", body).await.ok()).await
}

fn counts(batch: &Value) -> (i64, i64) {
    (
        batch["done"].as_i64().unwrap(),
        batch["failed"].as_i64().unwrap(),
    )
}

async fn file(client: &Client, batch: &Value, format: &str) -> Vec<u8> {
    let answer = client
        .request(Method::GET, &format!("{}/export.{format}", path(batch)))
        .send()
        .await
        .unwrap();
    answer
        .error_for_status()
        .unwrap()
        .bytes()
        .await
        .unwrap()
        .into()
}

/// The promise of a batch that is all that the panel has sold.
async fn assert_charged_is_created_is_exported(
    panel: &TestPanel,
    seller: &Client,
    batch: &Value,
    count: usize,
) {
    let csv = file(seller, batch, "csv").await;
    let mut names: Vec<String> = csv::Reader::from_reader(&csv[..])
        .records()
        .map(|row| row.unwrap()[0].to_owned())
        .collect();
    names.sort();
    assert_eq!(names.len(), count);
    assert_eq!(
        String::from_utf8(file(seller, batch, "txt").await)
            .unwrap()
            .lines()
            .count(),
        count
    );
    assert_eq!(
        seller.get(&path(batch)).await.ok()["charged"],
        (count * 30_000).to_string()
    );
    panel
        .assert_paid_for(&names.iter().map(String::as_str).collect::<Vec<_>>())
        .await;
}
