//! Batches, and the memory that a large export takes.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::panel::Panel;

const SUBSCRIBERS: i64 = 100_000;
const TARGET_MB: f64 = 60.0;

/// From sending the request until the batch says that it has finished.
pub async fn batch_rate(panel: &Panel) -> Result<f64> {
    Ok(1000.0 / sell(panel, 0, 1000).await?.as_secs_f64())
}

async fn sell(panel: &Panel, reseller: usize, count: i64) -> Result<Duration> {
    let (token, started) = (&panel.tokens[reseller], Instant::now());
    let mut batch =
        panel.post(token, "/batches", json!({"plan_id": panel.plan, "prefix": "bulk_", "count": count})).await?;
    let (placed, path) = (started.elapsed(), format!("/batches/{}", batch["id"].as_str().context("no id")?));
    while batch["state"] != "finished" {
        // Seldom at first, as a page would ask, and often near the end, so that the end is seen.
        let left = count - batch["done"].as_i64().context("no count")?;
        tokio::time::sleep(Duration::from_millis((left as u64).clamp(10, 1500))).await;
        batch = panel.get(token, &path).await?.json::<Value>().await?;
    }
    ensure!(batch["done"] == count, "a batch did not finish whole: {batch}");
    panel.sold.fetch_add(count, Ordering::Relaxed);
    eprintln!("a batch of {count} was placed in {placed:.2?} and took {:.2?}", started.elapsed());
    Ok(started.elapsed())
}

/// Sells until there are 100,000 subscribers, in batches of the largest size.
pub async fn fill(panel: &Panel) -> Result<()> {
    for reseller in 1.. {
        let missing = SUBSCRIBERS - panel.sold.load(Ordering::Relaxed);
        if missing <= 0 {
            break;
        }
        sell(panel, reseller, missing.min(komaki::bulk::MOST as i64)).await?;
        sqlx::query("ANALYZE").execute(&panel.db).await?;
    }
    Ok(())
}

/// The most that the process had resident, by the kernel's own count, while all were exported.
pub async fn export_memory(panel: &Panel) -> Result<String> {
    fill(panel).await?;
    let (operator, process) = (panel.token("operator").await?, format!("/proc/{}", panel.process.id()));
    let peak = || -> Result<f64> {
        let status =
            std::fs::read_to_string(format!("{process}/status")).context("memory is measured on Linux only")?;
        let kib = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
        Ok(kib.context("no peak")?.parse::<f64>()? * 1024.0 / 1e6)
    };
    let ever = peak()?;
    // Starts the peak again from what is resident now.
    std::fs::write(format!("{process}/clear_refs"), "5")?;
    let (before, started) = (peak()?, Instant::now());
    let (mut file, mut lines) = (panel.get(&operator, "/subscribers/export.csv").await?, 0);
    while let Some(chunk) = file.chunk().await? {
        lines += chunk.iter().filter(|&&byte| byte == b'\n').count() as i64;
    }
    let (rows, took, during) = (lines - 1, started.elapsed(), peak()?);
    ensure!(rows == panel.sold.load(Ordering::Relaxed), "the export has {rows} rows");
    let verdict = if during <= TARGET_MB { "met" } else { "missed" };
    Ok(format!(
        "\nA CSV export of {rows} subscribers took {took:.1?}. Resident memory: {before:.0} MB before it and at most {during:.0} MB \
         during it (target {TARGET_MB:.0}: {verdict}). The most before that, with logins and batches of 10,000: {ever:.0} MB."
    ))
}
