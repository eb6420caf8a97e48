use crate::harness::{DAY, TestPanel};

#[tokio::test]
async fn old_events_webhooks_and_daily_usage_go_and_the_ledger_and_the_audit_log_stay() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_01").await.ok();
    panel.uses("user_01", 10);
    panel.hears().await;
    let more = "INSERT INTO daily_usage SELECT id, current_date - back, 1 FROM subscribers, generate_series(2, 10002) AS back";
    sqlx::query(more).execute(&panel.db).await.unwrap();
    let pruned = async || {
        komaki::events::prune(panel.app()).await.unwrap();
        komaki::sync::prune(panel.app()).await.unwrap();
        komaki::subscribers::prune_usage(panel.app()).await.unwrap();
        let tables = [
            "events WHERE topic IS NULL",
            "webhook_events",
            "daily_usage",
            "events WHERE topic IS NOT NULL",
            "entries",
        ];
        futures_util::future::join_all(tables.map(|rows| panel.count(rows))).await
    };

    let young = pruned().await;
    assert!(young[0] > 0 && young[1] > 0 && young[2] == 100, "{young:?}");
    panel.pass(401 * DAY);

    assert_eq!(pruned().await, [0, 0, 0, young[3], young[4]]);
    assert_eq!(panel.differences().await, [""; 0]);
}
