//! Faults, outages, kills and cancels in the middle of a batch.

use std::time::Duration;

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use super::{assert_charged_is_created_is_exported, counts, finished, path, sell, when};
use crate::harness::{Answer, Served, TestPanel, eventually};

fn refusal() -> Fault {
    Fault::Reply {
        status: 400,
        body: json!({"detail": "No room"}).to_string(),
    }
}

fn done(batch: &Value) -> i64 {
    counts(batch).0
}

#[tokio::test]
async fn a_thousand_with_faults_and_a_kill_end_as_charged_is_created_is_exported() {
    let mut served = Served::start(30_000_000).await;
    let marzban = &served.panel.marzban;
    for nth in 1..=1000 {
        let fault = match nth % 100 {
            7 => Fault::LostReply,
            23 => Fault::ErrorAfter,
            41 => Fault::ErrorBefore,
            59 => Fault::LandLate,
            77 => Fault::StaleToken,
            // Only while no create can yet be a second attempt, whose refusal would wait for the operator.
            _ if nth < 4 => refusal(),
            _ => Fault::Delay(Duration::ZERO),
        };
        marzban.fail_next(Route::CreateUser, fault);
    }
    let batch = sell(&served.panel, &served.sara, 1000).await.ok();

    when(&served.panel, &batch, |batch| done(batch) >= 400).await;
    let gate = served
        .panel
        .marzban
        .pause_next(Route::CreateUser, Moment::AfterActing);
    gate.reached().await;
    served.process.kill();
    gate.release();
    served.panel.marzban.land_late();
    assert!(
        served.panel.count("orders WHERE attempt = 0").await > 0,
        "the kill came too late"
    );
    served.restart().await;

    let (panel, sara) = (&served.panel, &served.sara);
    assert_eq!(counts(&finished(panel, &batch).await), (997, 3));
    panel.marzban.land_late();
    assert!(panel.count("orders WHERE attempt > 1").await >= 30);
    assert_charged_is_created_is_exported(panel, &sara.api, &batch, 997).await;
    assert_eq!(sara.wallet().await, (90_000, 0));
    served.assert_check_passes();
}

#[tokio::test]
async fn a_hundred_stay_within_five_calls_and_the_one_that_fails_is_released_and_retried() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 3_000_000).await;
    panel.marzban.set_delay(Duration::from_millis(5));
    (1..37).for_each(|_| {
        panel
            .marzban
            .fail_next(Route::CreateUser, Fault::Delay(Duration::ZERO))
    });
    panel.marzban.fail_next(Route::CreateUser, refusal());

    let batch = finished(&panel, &sell(&panel, &sara, 100).await.ok()).await;

    assert_eq!(
        (counts(&batch), sara.wallet().await),
        ((99, 1), (30_000, 0))
    );
    assert!((2..=5).contains(&panel.marzban.most_calls_at_once()));
    let failed = sara
        .api
        .items(&format!("{}/orders?filter=failed", path(&batch)))
        .await;
    assert_eq!(failed[0]["trouble"]["detail"], "Marzban refused: No room");
    assert_charged_is_created_is_exported(&panel, &sara.api, &batch, 99).await;

    let retry = |key: &'static str| {
        Answer::to(
            sara.api
                .keyed(&format!("{}/retry", path(&batch)), key, &json!({})),
        )
    };
    retry("k").await.ok();
    assert_eq!(counts(&finished(&panel, &batch).await), (100, 0));
    assert_eq!(retry("k").await.status, 200);
    assert_eq!(
        retry("other").await.problem(),
        (409, "batch-nothing-failed", "")
    );
    assert_charged_is_created_is_exported(&panel, &sara.api, &batch, 100).await;
}

#[tokio::test]
async fn a_name_that_a_stranger_has_is_never_taken_over_and_a_retry_sells_the_next() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 90_000).await;
    panel.marzban.call_as(
        "root",
        "POST",
        "/api/user",
        json!({"username": "user_03", "proxies": {"vless": {}}}),
    );

    let batch = finished(&panel, &sell(&panel, &sara, 3).await.ok()).await;
    assert_eq!(counts(&batch), (2, 1));
    sara.api
        .post(&format!("{}/retry", path(&batch)), json!({}))
        .await
        .ok();
    assert_eq!(counts(&finished(&panel, &batch).await), (3, 0));

    let sold = sara.api.items("/subscribers?sort=name").await;
    assert_eq!(
        sold.iter().map(|row| &row["username"]).collect::<Vec<_>>(),
        ["user_01", "user_02", "user_04"]
    );
}

#[tokio::test]
async fn an_outage_fails_nothing_and_costs_no_days() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 1_800_000).await;
    panel.marzban.stop().await;

    let batch = sell(&panel, &sara, 60).await.ok();
    eventually("the batch to wait", async || {
        (panel.count("orders WHERE trouble IS NOT NULL").await >= 20).then_some(())
    })
    .await;
    panel.pass(2 * 3600 * 12);
    let page = panel.logged_in("sara").await.get(&path(&batch)).await;
    assert_eq!(
        page.text("#progress .note"),
        "The server is not answering. The batch waits, and carries on by itself."
    );
    assert!(
        panel.count("orders WHERE trouble IS NOT NULL").await < 30,
        "it went on trying new ones"
    );
    panel.marzban.resume().await.unwrap();

    assert_eq!(counts(&finished(&panel, &batch).await), (60, 0));
    assert!(
        panel
            .marzban
            .usernames()
            .iter()
            .all(|name| panel.left(name) == (10, 30))
    );
    assert_charged_is_created_is_exported(&panel, &sara.api, &batch, 60).await;
}

#[tokio::test]
async fn a_cancel_during_an_outage_releases_everything() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 18_000_000, json!({"quota_gb": 6000}))
        .await;
    panel.marzban.stop().await;
    let batch = sell(&panel, &sara, 600).await.ok();
    eventually("a try", async || {
        (panel.count("orders WHERE trouble IS NOT NULL").await > 0).then_some(())
    })
    .await;

    sara.api
        .post(&format!("{}/cancel", path(&batch)), json!({}))
        .await
        .ok();

    let ended = finished(&panel, &batch).await;
    assert_eq!(
        (counts(&ended), &ended["cancelled"]),
        ((0, 600), &json!(true))
    );
    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await),
        ((18_000_000, 0), 6000)
    );
    panel.assert_paid_for(&[]).await;
}

#[tokio::test]
async fn single_orders_and_small_batches_go_past_a_large_one_and_a_cancel_keeps_what_is_done() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 30_090_000).await;
    panel.marzban.set_delay(Duration::from_millis(200));
    let batch = sell(&panel, &sara, 1000).await.ok();
    when(&panel, &batch, |batch| done(batch) >= 4).await;

    assert_eq!(sara.sell("single").await.ok()["state"], "done");
    let small = super::run(
        &panel,
        &sara.api,
        super::of_plan(&panel, 2, json!({"prefix": "small_"})),
    )
    .await;
    sara.api
        .post(&format!("{}/cancel", path(&batch)), json!({}))
        .await
        .ok();

    let (sold, dropped) = counts(&finished(&panel, &batch).await);
    assert!(
        counts(&small) == (2, 0) && dropped > 500,
        "{sold} were sold first"
    );
    assert_eq!(panel.marzban.usernames().len() as i64, sold + 3);
    assert_eq!(
        (sara.wallet().await, panel.differences().await),
        ((dropped * 30_000, 0), Vec::new())
    );
    assert_eq!(
        panel.operator.items("/orders?filter=stuck").await,
        Vec::<Value>::new()
    );
}

#[tokio::test]
async fn two_instances_deliver_each_item_once() {
    let mut served = Served::start(6_000_000).await;
    let mut second = served.another();
    second.url().await;
    served.panel.marzban.set_delay(Duration::from_millis(40));

    let batch = finished(
        &served.panel,
        &sell(&served.panel, &served.sara, 200).await.ok(),
    )
    .await;

    assert_eq!(served.panel.marzban.count(Route::CreateUser), 200);
    assert!(
        served.panel.marzban.most_calls_at_once() > 4,
        "only one of them worked"
    );
    assert_charged_is_created_is_exported(&served.panel, &served.sara.api, &batch, 200).await;
}
