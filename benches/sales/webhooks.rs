//! The time to answer a batch of webhook events.

use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::load::{self, in_turns, milliseconds, timed_row};
use crate::panel::Panel;

/// Real events of Marzban's, each about another subscriber.
pub async fn row(panel: &Panel, rounds: u8) -> Result<String> {
    let recorded: Value =
        include_str!("../../tests/fixtures/marzban/webhooks/user_updated.json").parse()?;
    let event = recorded["body"]
        .get(0)
        .context("the recording has no event")?;
    let [url, secret] = ["webhook_url", "webhook_secret"]
        .map(|name| panel.server[name].as_str().context("no webhook"));
    let (url, secret, http) = (url?, secret?, load::http()?);
    let time = async |nth: usize| {
        let names =
            sqlx::query_scalar("SELECT username FROM subscribers ORDER BY random() LIMIT $1")
                .bind([5_000, 500][nth]);
        let about = |name: String| {
            let mut event = event.clone();
            event["username"] = json!(name);
            event
        };
        let events: Value = names
            .fetch_all(&panel.db)
            .await?
            .into_iter()
            .map(about)
            .collect();
        let took = milliseconds(
            http.post(url)
                .header("x-webhook-secret", secret)
                .json(&events),
        )
        .await?;
        // The reads that one batch asks for are not to slow the next.
        while sqlx::query("SELECT FROM rereads LIMIT 1")
            .fetch_optional(&panel.db)
            .await?
            .is_some()
        {
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
        Ok(took)
    };
    Ok(timed_row(
        "A webhook batch of 5,000, median",
        "A batch of 500",
        in_turns(rounds.into(), 50, time).await?,
        12.0,
    ))
}
