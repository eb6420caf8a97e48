//! One change to many subscribers, and the operator's gifts.

use std::time::Duration;

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use super::{counts, finished, of_plan, path, run, when};
use crate::harness::{DAY, Reseller, Served, TestPanel, eventually, over, server_at, text};

fn to_all(kind: &str, more: Value) -> Value {
    over(json!({"kind": kind, "matching": {}}), more)
}

#[tokio::test]
async fn three_days_for_five_hundred_with_a_restart_give_each_exactly_three() {
    let mut served = Served::start(20_000_000).await;
    let (panel, sara) = (&served.panel, &served.sara);
    panel.set_rate().await;
    run(panel, &sara.api, of_plan(panel, 500, json!({}))).await;
    let endless = panel.add_plan(json!({"days": null})).await;
    sara.sell_with("endless", json!({"plan_id": endless}))
        .await
        .ok();
    let ends = |panel: &TestPanel| -> Vec<Option<i64>> {
        panel
            .marzban
            .usernames()
            .iter()
            .map(|name| panel.marzban.user(name).unwrap()["expire"].as_i64())
            .collect()
    };
    let (before, (balance, _)) = (ends(panel), sara.wallet().await);
    [Fault::LostReply, Fault::ErrorAfter, Fault::ErrorBefore]
        .into_iter()
        .for_each(|fault| panel.marzban.fail_next(Route::ModifyUser, fault));

    let batch = sara
        .api
        .post("/batches", to_all("add_days", json!({"days": 3})))
        .await
        .ok();
    when(panel, &batch, |batch| counts(batch).0 >= 150).await;
    let gate = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::AfterActing);
    gate.reached().await;
    served.process.kill();
    served.restart().await;

    let ended = finished(&served.panel, &batch).await;
    assert_eq!((counts(&ended), &ended["left_out"]), ((500, 0), &json!(1)));
    assert_eq!(
        ends(&served.panel),
        before
            .iter()
            .map(|end| end.map(|end| end + 3 * DAY))
            .collect::<Vec<_>>()
    );
    assert_eq!(served.sara.wallet().await, (balance - 500 * 300, 0));
    served.assert_check_passes();
}

#[tokio::test]
async fn each_change_costs_what_its_preview_said_and_touches_only_the_chosen() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let (sara, omid) = (
        panel.reseller("sara", 1_000_000).await,
        panel.reseller("omid", 30_000).await,
    );
    run(&panel, &sara.api, of_plan(&panel, 3, json!({}))).await;
    let (other, his) = (
        sara.sell("other").await.ok(),
        omid.sell("user_09").await.ok(),
    );
    let change = async |kind: &str, more: Value| {
        let body = over(json!({"kind": kind, "matching": {"search": "user_"}}), more);
        let (shown, before) = (
            sara.api.post("/batches/preview", body.clone()).await.ok(),
            sara.wallet().await.0,
        );
        assert_eq!(
            counts(&run(&panel, &sara.api, body).await),
            (3, 0),
            "{kind}"
        );
        let [paid, back] = ["amount", "refund"].map(|name| {
            shown[name]
                .as_str()
                .map_or(0, |sum| sum.parse::<i64>().unwrap())
        });
        assert_eq!(sara.wallet().await, (before - paid + back, 0), "{kind}");
        (paid, back)
    };

    assert_eq!(
        change("renew", json!({"plan_id": panel.plan})).await,
        (90_000, 0)
    );
    assert_eq!(change("add_data", json!({"data_gb": 5})).await, (30_000, 0));
    assert_eq!(change("disable", json!({})).await, (0, 0));
    assert_eq!(
        [
            panel.left("user_02"),
            panel.left("other"),
            panel.left("user_09")
        ],
        [(25, 60), (10, 30), (10, 30)]
    );
    assert_eq!(
        [panel.status("user_02"), panel.status("other")],
        ["disabled", "active"]
    );
    change("enable", json!({})).await;
    assert_eq!(change("delete", json!({})).await, (0, 210_000));
    assert_eq!(panel.marzban.usernames(), ["other", "user_09"]);

    let ids = json!({"kind": "disable", "subscriber_ids": [other["subscriber_id"], his["subscriber_id"]]});
    assert_eq!(sara.api.post("/batches", ids).await.status, 404);
    assert_eq!(
        sara.api
            .post("/batches", to_all("enable", json!({})))
            .await
            .problem(),
        (409, "batch-all-left-out", "")
    );
    assert_eq!(
        sara.api
            .post("/batches", json!({"kind": "delete"}))
            .await
            .problem(),
        (422, "ids-or-matching", "subscriber_ids")
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn what_a_reseller_may_not_do_to_one_it_may_not_do_to_many() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 90_000, json!({"can_delete": false}))
        .await;
    run(&panel, &sara.api, of_plan(&panel, 2, json!({}))).await;
    let ask = async |kind: &str, more: Value| sara.api.post("/batches", to_all(kind, more)).await;

    assert_eq!(
        ask("delete", json!({})).await.problem(),
        (403, "deleting-off", "")
    );
    assert_eq!(ask("give_days", json!({"days": 3})).await.status, 403);
    assert_eq!(
        ask("renew", json!({"plan_id": panel.plan})).await.detail(),
        "Not enough money: 30,000 toman is missing."
    );
    assert!(
        ask("add_days", json!({"days": 3}))
            .await
            .detail()
            .contains("not sold to you on this server")
    );
    assert_eq!(
        panel
            .operator
            .post("/batches", to_all("add_days", json!({"days": 3})))
            .await
            .status,
        403
    );
    assert_eq!(panel.count("orders").await, 2);
}

#[tokio::test]
async fn a_gift_costs_nothing_is_in_the_ledger_and_is_never_refunded() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 30_000, json!({"quota_gb": 10}))
        .await;
    let omid = panel
        .reseller_with(
            "omid",
            1,
            json!({"billing": "metered", "metered_per_gb": "1000"}),
        )
        .await;
    let sold = sara.sell("hers").await.ok();
    omid.sell("his").await.ok();

    let days = run(
        &panel,
        &panel.operator,
        to_all("give_days", json!({"days": 2})),
    )
    .await;
    let data = run(
        &panel,
        &panel.operator,
        to_all("give_data", json!({"data_gb": 5})),
    )
    .await;

    assert_eq!(
        (counts(&days), counts(&data), &data["left_out"]),
        ((2, 0), (1, 0), &json!(1))
    );
    assert_eq!(
        [panel.left("hers"), panel.left("his")],
        [(15, 32), (10, 32)]
    );
    assert_eq!((sara.wallet().await, sara.quota_gb().await), ((0, 0), 0));
    assert_eq!(sara.api.get(&path(&days)).await.status, 404);
    assert_eq!(
        sara.api
            .items("/orders?filter=gifts")
            .await
            .iter()
            .map(|order| &order["gift"])
            .collect::<Vec<_>>(),
        [true, true]
    );
    let phone = panel.logged_in("sara").await;
    assert_eq!(
        phone.get("/statement").await.text("#gifts"),
        "Given free so far: 5 GB, 2 days"
    );
    assert!(
        phone
            .get(&Reseller::subscriber_path(&sold))
            .await
            .text(".timeline")
            .contains("Given free: 2 days")
    );
    panel.assert_in_step().await;

    assert_eq!(
        panel
            .settled(&sara.ask(&sold, "delete", json!({})).await.ok())
            .await["refund"],
        "30000"
    );
    assert_eq!(sara.quota_gb().await, 10);
    sqlx::query(r#"UPDATE orders SET goods = goods || '{"days": 9}' WHERE kind = 'add_days'"#)
        .execute(&panel.db)
        .await
        .unwrap();
    assert!(panel.differences().await[0].contains("gave 9, but the ledger records a gift of 2"));
}

#[tokio::test]
async fn a_subscriber_that_someone_wants_to_change_goes_to_the_front_of_its_batch() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 3_000_000).await;
    run(&panel, &sara.api, of_plan(&panel, 100, json!({}))).await;
    let last =
        json!({"subscriber_id": sara.api.items("/subscribers?search=user_100").await[0]["id"]});
    panel.marzban.set_delay(Duration::from_millis(300));
    let batch = panel
        .operator
        .post("/batches", to_all("give_days", json!({"days": 1})))
        .await
        .ok();

    assert_eq!(
        sara.ask(&last, "disable", json!({})).await.problem(),
        (409, "order-in-flight", "")
    );
    let gift = sara.api.items("/orders?search=user_100").await.remove(0);
    assert_eq!(panel.settled(&gift).await["state"], "done");
    sara.does(&last, "disable", json!({})).await;

    let cancelled = panel
        .operator
        .post(&format!("{}/cancel", path(&batch)), json!({}))
        .await
        .ok();
    assert!(counts(&cancelled).1 > 0, "{cancelled}");
    panel.marzban.set_delay(Duration::ZERO);
    finished(&panel, &batch).await;
    panel
        .operator
        .post(&format!("{}/retry", path(&batch)), json!({}))
        .await
        .ok();
    assert_eq!(counts(&finished(&panel, &batch).await), (100, 0));
    assert!(
        panel
            .marzban
            .usernames()
            .iter()
            .all(|name| panel.left(name) == (10, 31)),
        "{}",
        text(&batch["id"])
    );
}

#[tokio::test]
async fn a_cancel_stops_the_deletes_that_have_only_disabled_and_they_hold_up_no_chore() {
    let panel = TestPanel::with(|config| config.usage_period = Duration::from_secs(3600)).await;
    let sara = panel.reseller("sara", 3_660_000).await;
    run(&panel, &sara.api, of_plan(&panel, 120, json!({}))).await;
    let other = sara.sell("other").await.ok();
    sara.does(&other, "queue", json!({"plan_id": panel.plan}))
        .await;
    let batch = sara
        .api
        .post(
            "/batches",
            json!({"kind": "delete", "matching": {"search": "user_"}}),
        )
        .await
        .ok();
    let resting = "orders WHERE kind = 'delete' AND attempt > 0 AND NOT running";
    eventually("the disables", async || {
        (panel.count(resting).await == 120).then_some(())
    })
    .await;

    panel.uses("other", 10);
    panel.marzban.send_webhooks().await;
    eventually("the queued renewal", async || {
        (panel.left("other") == (10, 60)).then_some(())
    })
    .await;
    sara.api
        .post(&format!("{}/cancel", path(&batch)), json!({}))
        .await
        .ok();

    assert_eq!(counts(&finished(&panel, &batch).await), (0, 120));
    panel.at_rest().await;
    assert_eq!(
        panel
            .marzban
            .usernames()
            .iter()
            .filter(|name| panel.status(name) == "active")
            .count(),
        121
    );
    assert_eq!(sara.wallet().await, (0, 0));
}

#[tokio::test]
async fn a_user_that_marzban_cannot_show_fails_alone_and_is_not_retried_once_renewed_by_hand() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 900_000).await;
    let sold = sara.sell("user_01").await.ok();
    panel.caught_up().await;
    panel.marzban.fail_next(Route::GetUser, Fault::ErrorBefore);

    let batch = run(
        &panel,
        &sara.api,
        to_all("renew", json!({"plan_id": panel.plan})),
    )
    .await;
    assert_eq!(counts(&batch), (0, 1));
    let retry = format!("{}/retry", path(&batch));
    assert_eq!(sara.api.get(&retry).await.ok()["amount"], "30000");
    sara.renew(&sold).await;

    assert_eq!(
        sara.api.post(&retry, json!({})).await.detail(),
        "It applies to none of them. It has had another order since."
    );
    assert_eq!(sara.wallet().await, (840_000, 0));
}

#[tokio::test]
async fn cancelled_and_stalled_batches_do_not_put_off_a_cut_off() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"grace_hours": 0}))
        .await
        .ok();
    let sara = panel.reseller("sara", 3_000_000).await;
    run(&panel, &sara.api, of_plan(&panel, 30, json!({}))).await;
    let away = komaki::sim::Sim::start(Default::default()).await.unwrap();
    let server = panel
        .operator
        .post("/servers", server_at(&away.url(), json!({"name": "Away"})))
        .await
        .ok();
    let plan = panel.add_plan(json!({"server_id": server["id"]})).await;
    away.stop().await;
    sara.api
        .post("/batches", of_plan(&panel, 40, json!({"plan_id": plan})))
        .await
        .ok();
    eventually("the stall", async || {
        (panel.count("orders WHERE trouble IS NOT NULL").await >= 20).then_some(())
    })
    .await;
    panel.marzban.set_delay(Duration::from_millis(200));
    let batch = sara
        .api
        .post("/batches", to_all("disable", json!({})))
        .await
        .ok();
    sara.api
        .post(&format!("{}/cancel", path(&batch)), json!({}))
        .await
        .ok();
    panel.marzban.set_delay(Duration::ZERO);
    assert!(counts(&finished(&panel, &batch).await).1 > 0);

    panel
        .operator
        .patch(&sara.path, json!({"suspended": true}))
        .await
        .ok();

    let stopped = || {
        panel
            .marzban
            .usernames()
            .iter()
            .all(|name| panel.status(name) == "disabled")
    };
    eventually("the cut-off", async || stopped().then_some(())).await;
    let late = "orders o JOIN batches b ON b.cancelled_by IS NOT NULL AND o.created_at > b.finished_at + interval '50 seconds'";
    assert_eq!(panel.count(late).await, 0);
}
