//! Gauges that are read from the database, so they are the same on every instance.

use std::time::Duration;

use metrics::gauge;
use rust_decimal::prelude::ToPrimitive;

use crate::app::App;
use crate::base::error::Result;
use crate::domain::ledger;
use crate::features::backup;

/// Updates the gauges. While PostgreSQL cannot be reached, all but `komaki_database_up` keep their
/// last values.
pub async fn read(app: &App) {
    let outcome = tokio::time::timeout(Duration::from_secs(3), from_database(app)).await;
    let is_up = matches!(outcome, Ok(Ok(())));
    gauge!("komaki_database_up").set(u8::from(is_up));
}

async fn from_database(app: &App) -> Result<()> {
    let row = sqlx::query!(
        r#"SELECT count(*) AS "pending!",
                  count(trouble) AS "stuck!",
                  min(created_at) FILTER (WHERE batch_id IS NULL) AS oldest,
                  (SELECT count(fault) FROM servers) AS "silent!",
                  (SELECT count(*) FROM rereads) AS "rereads!",
                  (SELECT count(*) FROM drift) AS "drift!",
                  (SELECT count(*) FROM messages WHERE finished_at IS NULL) AS "messages!",
                  (SELECT count(*) FROM payments WHERE state = 'review') AS "payments!",
                  (SELECT count(*) FROM incidents WHERE ended_at IS NULL) AS "incidents!"
           FROM orders
           WHERE state = 'pending'"#
    );
    let row = row.fetch_one(&app.db).await?;
    let last_backup = backup::last(&app.db).await?.and_then(|last| last.made_at);
    let backup_timestamp = last_backup.map_or(0, |at| at.timestamp());
    let oldest_age = row
        .oldest
        .map_or(0, |placed| (app.now() - placed).num_seconds());

    for (name, value) in [
        ("komaki_orders_pending", row.pending),
        ("komaki_orders_stuck", row.stuck),
        ("komaki_oldest_pending_order_seconds", oldest_age),
        ("komaki_servers_failing", row.silent),
        ("komaki_reads_waiting", row.rereads),
        ("komaki_drift_rows", row.drift),
        ("komaki_messages_waiting", row.messages),
        ("komaki_payments_to_review", row.payments),
        ("komaki_incidents_open", row.incidents),
        ("komaki_last_backup_timestamp_seconds", backup_timestamp),
    ] {
        gauge!(name).set(value as f64);
    }

    let totals = ledger::totals(&app.db).await?;
    for (kind, money) in [
        ("in_wallets", totals.in_wallets),
        ("owed", totals.owed),
        ("held", totals.held),
    ] {
        gauge!("komaki_money", "kind" => kind).set(money.decimal().to_f64().unwrap_or_default());
    }

    Ok(())
}
