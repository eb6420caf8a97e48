//! Batches and exports.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::panel::Panel;

/// From sending the request until the batch says that it has finished.
pub async fn batch_rate(panel: &Panel) -> Result<f64> {
    Ok(1000.0 / sell(panel, 0, 1000).await?.as_secs_f64())
}

pub async fn sell(panel: &Panel, reseller: usize, count: i64) -> Result<Duration> {
    let (token, started) = (&panel.tokens[reseller], Instant::now());
    let mut batch = panel
        .post(
            token,
            "/batches",
            json!({"plan_id": panel.plan, "prefix": "bulk_", "count": count}),
        )
        .await?;
    let (placed, path) = (
        started.elapsed(),
        format!("/batches/{}", batch["id"].as_str().context("no id")?),
    );
    while batch["state"] != "finished" {
        // Seldom at first, as a page would ask, and often near the end, so that the end is seen.
        let left = count - batch["done"].as_i64().context("no count")?;
        tokio::time::sleep(Duration::from_millis((left as u64).clamp(10, 1500))).await;
        batch = panel.get(token, &path).await?.json::<Value>().await?;
    }
    ensure!(
        batch["done"] == count,
        "a batch did not finish whole: {batch}"
    );
    panel.sold.fetch_add(count, Ordering::Relaxed);
    if count >= 1000 {
        eprintln!(
            "a batch of {count} was placed in {placed:.2?} and took {:.2?}",
            started.elapsed()
        );
    }
    Ok(started.elapsed())
}

/// Every subscriber as CSV.
pub async fn export(panel: &Panel) -> Result<Duration> {
    let (operator, started) = (panel.token("operator").await?, Instant::now());
    let (mut file, mut lines) = (panel.get(&operator, "/subscribers/export.csv").await?, 0);
    while let Some(chunk) = file.chunk().await? {
        lines += chunk.iter().filter(|&&byte| byte == b'\n').count() as i64;
    }
    ensure!(
        lines - 1 == panel.sold.load(Ordering::Relaxed),
        "the export has {lines} lines"
    );
    Ok(started.elapsed())
}
