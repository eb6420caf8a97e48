//! The poller: it finds what webhooks miss, steps over broken users, and doubts a mass loss.

use std::time::Duration;

use futures_util::future::join_all;
use komaki::sim::{Moment, Route};
use serde_json::{Value, json};

use crate::harness::{DAY, Reseller, TestPanel, eventually, text};

async fn many(panel: &TestPanel, count: usize) -> Reseller {
    let sara = panel.reseller("sara", 9_000_000).await;
    join_all((0..count).map(async |nth| sara.sell(&format!("user_{nth:03}")).await.ok())).await;
    sara
}

#[tokio::test]
async fn with_no_webhooks_a_sweep_in_small_pages_brings_every_change() {
    let panel = TestPanel::start().await;
    let sara = many(&panel, 120).await;
    panel.uses("user_003", 10);
    panel.outside("PUT", "user_070", json!({"status": "disabled"}));
    panel.outside("DELETE", "user_119", Value::Null);

    panel.sweep().await;

    for (filter, name) in [
        ("limited", "user_003"),
        ("disabled", "user_070"),
        ("deleted", "user_119"),
    ] {
        let found = sara
            .api
            .items(&format!("/subscribers?filter={filter}"))
            .await;
        assert_eq!((found.len(), text(&found[0]["username"])), (1, name));
    }
    assert_eq!(
        (
            panel.marzban.count(Route::ListUsers),
            panel.marzban.count(Route::GetUser)
        ),
        (3, 1),
        "only the absent one is read by name"
    );
    let facts = panel
        .logged_in("boss")
        .await
        .get(&panel.server_path())
        .await
        .text(".facts");
    assert!(
        facts.contains("Last full sweepjust now") && facts.contains("No webhook yet"),
        "{facts}"
    );
}

#[tokio::test]
async fn left_to_itself_it_polls_those_near_a_limit_before_the_next_sweep() {
    let panel = TestPanel::start().await;
    let sara = many(&panel, 3).await;
    panel.uses("user_001", 9);
    panel.sweep().await;
    panel.uses("user_001", 1);
    panel.uses("user_002", 10);
    panel.pass(31);

    sqlx::query("UPDATE sweeps SET due_at = now()")
        .execute(&panel.db)
        .await
        .unwrap();

    let limited = eventually("the poll", async || {
        Some(sara.api.items("/subscribers?filter=limited").await).filter(|found| !found.is_empty())
    })
    .await;
    assert_eq!(
        (limited.len(), text(&limited[0]["username"])),
        (1, "user_001")
    );
}

#[tokio::test]
async fn after_a_slow_page_it_rests_nine_times_as_long() {
    let panel = TestPanel::start().await;
    many(&panel, 51).await;
    panel.marzban.fail_next(
        Route::ListUsers,
        komaki::sim::Fault::Delay(Duration::from_secs(1)),
    );
    let began = panel.clock.now();

    sqlx::query("UPDATE sweeps SET due_at = now()")
        .execute(&panel.db)
        .await
        .unwrap();

    let rested = "SELECT due_at FROM sweeps WHERE pager IS NOT NULL AND due_at < now() + interval '100 seconds'";
    let due: chrono::DateTime<chrono::Utc> = eventually("a page", async || {
        sqlx::query_scalar(rested)
            .fetch_optional(&panel.db)
            .await
            .unwrap()
    })
    .await;
    assert!((due - began).num_seconds() >= 10);
}

#[tokio::test]
async fn a_page_that_answers_500_is_narrowed_to_its_broken_user_and_the_sweep_goes_on() {
    let panel = TestPanel::start().await;
    let sara = many(&panel, 20).await;
    assert_eq!(
        panel
            .marzban
            .call_as("root", "POST", "/api/user", json!({"username": "broken"}))
            .0,
        500
    );
    sara.sell("after").await.ok();
    panel.marzban.set_used_traffic("user_019", 1);
    panel.marzban.set_used_traffic("after", 2);

    panel.sweep().await;

    assert_eq!(panel.count("subscribers WHERE used_traffic > 0").await, 2);
    assert_eq!(panel.marzban.count(Route::GetUser), 0);
    assert!(
        panel
            .logged_in("boss")
            .await
            .get("/")
            .await
            .text("#attention")
            .contains("One user makes Marzban answer with an error")
    );
}

#[tokio::test]
async fn many_users_vanishing_at_once_waits_for_the_operator_whatever_the_policy() {
    let panel = TestPanel::start().await;
    let sara = many(&panel, 30).await;
    panel
        .operator
        .patch(&panel.server_path(), json!({"drift_policy": "charge"}))
        .await
        .ok();
    (0..15).for_each(|nth| panel.outside("DELETE", &format!("user_{nth:03}"), Value::Null));
    let desk = panel.logged_in("boss").await;

    panel.sweep().await;
    assert!(
        desk.get("/")
            .await
            .text("#attention")
            .contains("15 subscribers went missing together")
    );
    assert_eq!(panel.count("subscribers WHERE status = 'deleted'").await, 0);

    desk.press(&panel.server_path(), "/vanished", &[]).await;
    panel.at_rest().await;
    panel.outside("PUT", "user_020", json!({"data_limit": 11_u64 << 30}));
    panel.hears().await;
    panel.pass(200);
    eventually("the policy to charge what it may", async || {
        (sara.wallet().await.0 == 8_097_000).then_some(())
    })
    .await;
    assert_eq!(panel.count("drift WHERE kind = 'deleted'").await, 15);
}

#[tokio::test]
async fn a_page_that_was_read_before_an_order_does_not_undo_it() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.pass(DAY);
    let old_page = panel
        .marzban
        .pause_next(Route::ListUsers, Moment::AfterActing);

    tokio::join!(panel.sweep(), async {
        old_page.reached().await;
        sara.renew(&order).await;
        old_page.release();
    });

    assert_eq!(
        (
            &sara.subscriber(&order).await["data_limit"],
            panel.count("drift").await
        ),
        (&json!(20_u64 << 30), 0)
    );
}
