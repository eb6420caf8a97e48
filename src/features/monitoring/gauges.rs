//! How things stand in the database, which is the same on every instance.

use std::time::Duration;

use metrics::gauge;
use rust_decimal::prelude::ToPrimitive;

use crate::app::App;
use crate::base::error::Result;
use crate::domain::ledger;
use crate::features::backup;

/// While PostgreSQL is away, the others keep their last values.
pub async fn read(app: &App) {
    let read = tokio::time::timeout(Duration::from_secs(3), from_database(app)).await;
    gauge!("komaki_database_up").set(u8::from(matches!(read, Ok(Ok(())))));
}

async fn from_database(app: &App) -> Result<()> {
    let row = sqlx::query!(
        r#"SELECT count(*) AS "pending!", count(trouble) AS "stuck!",
                  min(created_at) FILTER (WHERE batch_id IS NULL) AS oldest,
                (SELECT count(fault) FROM servers) AS "silent!",
                (SELECT count(*) FROM rereads) AS "rereads!",
                (SELECT count(*) FROM drift) AS "drift!",
                (SELECT count(*) FROM messages WHERE finished_at IS NULL) AS "messages!",
                (SELECT count(*) FROM payments WHERE state = 'review') AS "payments!",
                (SELECT count(*) FROM incidents WHERE ended_at IS NULL) AS "incidents!"
           FROM orders WHERE state = 'pending'"#
    );
    let row = row.fetch_one(&app.db).await?;
    let backed_up = backup::last(&app.db).await?.and_then(|last| last.made_at);

    for (name, value) in [
        ("komaki_orders_pending", row.pending),
        ("komaki_orders_stuck", row.stuck),
        (
            "komaki_oldest_pending_order_seconds",
            row.oldest
                .map_or(0, |placed| (app.now() - placed).num_seconds()),
        ),
        ("komaki_servers_failing", row.silent),
        ("komaki_reads_waiting", row.rereads),
        ("komaki_drift_rows", row.drift),
        ("komaki_messages_waiting", row.messages),
        ("komaki_payments_to_review", row.payments),
        ("komaki_incidents_open", row.incidents),
        (
            "komaki_last_backup_timestamp_seconds",
            backed_up.map_or(0, |at| at.timestamp()),
        ),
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
