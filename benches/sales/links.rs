//! Fetches of customers' links.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::load::{self, Rounds, per_second};
use crate::panel::Panel;

const FETCHERS: usize = 16;
const LINKS: usize = 200;
const USER_AGENT: &str = "v2rayNG/1.10.24";

async fn fetches(urls: &[String], length: Duration) -> Result<f64> {
    let http = load::http()?;
    per_second(FETCHERS, length, async |nth: usize| {
        let answer = http
            .get(&urls[nth % urls.len()])
            .header("user-agent", USER_AGENT)
            .send()
            .await?;
        ensure!(
            !answer.error_for_status()?.bytes().await?.is_empty(),
            "an empty answer"
        );
        Ok(())
    })
    .await
}

/// `marzban` is a subscription link of a real Marzban.
pub async fn rows(
    panel: &Panel,
    marzban: Option<&str>,
    rounds: u8,
    length: Duration,
) -> Result<Vec<String>> {
    let listed = panel
        .get(
            &panel.token("operator").await?,
            &format!("/subscribers?limit={LINKS}"),
        )
        .await?;
    let listed: Value = listed.json().await?;
    let links = listed["items"]
        .as_array()
        .context("no list")?
        .iter()
        .filter_map(|row| row["subscription_url"].as_str());
    let links: Vec<String> = links.map(str::to_owned).collect();
    ensure!(
        links.len() == LINKS,
        "there are only {} subscribers",
        links.len()
    );
    fetches(&links, Duration::from_secs(2)).await?;

    let (ours, work) = (
        async || fetches(&links, length).await,
        "Subscription fetches, warm, 16 clients",
    );
    let health = [format!("{}/healthz", panel.url)];
    let mut rows = vec![
        Rounds::measure(rounds, ours, async || fetches(&health, length).await)
            .await?
            .row(work, "`/healthz`", 0.25),
    ];
    if let Some(link) = marzban.map(str::to_owned) {
        let theirs = async || fetches(std::slice::from_ref(&link), length).await;
        rows.push(Rounds::measure(rounds, ours, theirs).await?.row(
            work,
            "A real Marzban's `/sub`",
            100.0,
        ));
    }
    Ok(rows)
}
