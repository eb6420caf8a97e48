//! A year of business, at a chosen size.

use std::sync::atomic::Ordering;

use anyhow::Result;
use serde_json::json;

use crate::bulk;
use crate::panel::Panel;

/// One subscriber's name. Nearly all of its letters are in every other's too.
pub const SOUGHT: &str = "bulk_12345x";

const TOP_UPS: &str = "
    WITH wallet AS (SELECT array_agg(id ORDER BY id) AS ids FROM accounts WHERE name = 'wallet'),
    transfer AS (
        INSERT INTO transfers (key, kind, reason, search_key, created_at)
        SELECT gen_random_uuid(), 'top_up', 'Top-up', 'top-up', now() FROM generate_series(1, $1) RETURNING id
    )
    INSERT INTO entries (transfer_id, account_id, side, amount)
    SELECT transfer.id, account, side, 1000 FROM transfer, wallet, LATERAL (VALUES
        (1, 'debit'), (ids[CASE WHEN transfer.id % 10 = 0 THEN 1 ELSE 1 + transfer.id % cardinality(ids) END], 'credit')
    ) AS leg (account, side)";

const SPREAD: &str = "
    SET LOCAL session_replication_role = replica;
    UPDATE subscribers SET created_at = now() - interval '365 days' * (hashtext(username) & 65535) / 65535;
    UPDATE orders SET created_at = now() - interval '365 days' * (hashtext(username) & 65535) / 65535;
    UPDATE orders SET finished_at = created_at WHERE finished_at IS NOT NULL;
    UPDATE transfers SET created_at = now() - interval '365 days' * (1 - id::float / (SELECT max(id) FROM transfers))";

/// Sells for real, a tenth of it to the first reseller. Top-ups then bring the entries to ten a subscriber.
pub async fn fill(panel: &Panel, subscribers: i64) -> Result<()> {
    panel
        .post(
            &panel.tokens[0],
            "/orders",
            json!({"kind": "create", "plan_id": panel.plan, "username": SOUGHT}),
        )
        .await?;
    panel.sold.fetch_add(1, Ordering::Relaxed);
    for reseller in (1..panel.tokens.len()).chain([0]) {
        let missing = subscribers - panel.sold.load(Ordering::Relaxed);
        let share = subscribers * 9 / 10 / (panel.tokens.len() as i64 - 1) + 1;
        bulk::sell(
            panel,
            reseller,
            if reseller == 0 {
                missing
            } else {
                share.min(missing - subscribers / 10).max(1)
            },
        )
        .await?;
        if reseller.is_power_of_two() {
            komaki::db::analyse(&panel.db).await?;
        }
    }
    loop {
        let entries: i64 = sqlx::query_scalar("SELECT count(*) FROM entries")
            .fetch_one(&panel.db)
            .await?;
        match (subscribers * 10 - entries) / 2 {
            ..=0 => break,
            missing => {
                sqlx::query(TOP_UPS)
                    .bind(missing.min(10_000))
                    .execute(&panel.db)
                    .await?
            }
        };
    }
    sqlx::raw_sql(SPREAD).execute(&panel.db).await?;
    for upkeep in ["VACUUM FULL", "VACUUM ANALYZE", "CHECKPOINT"] {
        sqlx::raw_sql(upkeep).execute(&panel.db).await?;
    }
    Ok(())
}
