//! Renewals: at once, queued, automatic, as a trial, and plans with a periodic reset.

use komaki::sim::Route;
use serde_json::{Value, json};

use crate::harness::{DAY, Reseller, TestPanel, text};

/// A subscriber with 10 days and 5 GB left, and a plan of 30 GB for 30 days.
async fn part_used(panel: &TestPanel) -> (Reseller, Value, Value) {
    let sara = panel.reseller("sara", 500_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.pass(20 * DAY);
    panel.uses("user_01", 5);
    panel.sweep().await;
    (
        sara,
        order,
        panel
            .add_plan(json!({"data_gb": 30, "price": "60000"}))
            .await,
    )
}

#[tokio::test]
async fn a_renewal_carries_what_is_left_over() {
    let panel = TestPanel::start().await;
    let (sara, order, plan) = part_used(&panel).await;

    sara.does(&order, "renew", json!({"plan_id": plan})).await;

    assert_eq!(
        (
            panel.left("user_01"),
            &panel.marzban.user("user_01").unwrap()["used_traffic"]
        ),
        ((35, 40), &json!(0))
    );
    assert_eq!(sara.wallet().await, (410_000, 0));
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_renewal_that_replaces_shows_the_loss_first() {
    let panel = TestPanel::start().await;
    panel
        .logged_in("boss")
        .await
        .submit("/settings", &[("leftover", "replace")])
        .await;
    let (sara, order, plan) = part_used(&panel).await;
    let (phone, path) = (
        panel.logged_in("sara").await,
        format!("{}/orders/renew", Reseller::subscriber_path(&order)),
    );

    let asked = phone.submit(&path, &[("item", text(&plan))]).await;
    assert_eq!(
        asked.text("#preview .note"),
        "What is left now will be lost: 5 GB, 10 days."
    );
    assert_eq!(
        sara.wallet().await,
        (470_000, 0),
        "another plan's price was on the page"
    );
    phone.post(&asked.form(&[])).await;

    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((30, 30), (410_000, 0))
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn what_carries_is_read_from_marzban_and_not_from_an_old_mirror() {
    let panel = TestPanel::start().await;
    let (sara, order, plan) = part_used(&panel).await;
    panel.uses("user_01", 4);

    sara.does(&order, "renew", json!({"plan_id": plan})).await;

    assert_eq!(panel.left("user_01"), (31, 40));
}

#[tokio::test]
async fn one_who_ran_out_of_data_or_time_is_let_in_again_by_a_last_put() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 500_000).await;
    let (limited, expired) = (
        sara.sell("limited").await.ok(),
        sara.sell("expired").await.ok(),
    );
    panel.uses("limited", 11);
    panel.uses("expired", 8);
    panel.pass(45 * DAY);

    for (name, order, left) in [
        ("limited", limited, (10, 30)),
        ("expired", expired, (12, 30)),
    ] {
        assert!(!panel.marzban.in_xray(name));
        sara.renew(&order).await;

        assert_eq!(
            panel
                .marzban
                .calls()
                .iter()
                .rfind(|call| call.path.contains(name))
                .unwrap()
                .route,
            Route::ModifyUser
        );
        assert_eq!(
            (
                panel.left(name),
                panel.status(name).as_str(),
                panel.marzban.in_xray(name)
            ),
            (left, "active", true)
        );
    }
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_queued_renewal_is_applied_once_and_charged_once_with_its_days_counted_from_then() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    assert_eq!(
        sara.ask(&order, "queue", json!({"plan_id": panel.plan}))
            .await
            .problem(),
        (409, "already-queued", "")
    );
    sara.api
        .patch(
            &Reseller::subscriber_path(&order),
            json!({"note": "edited"}),
        )
        .await
        .ok();
    assert_eq!(
        (
            sara.wallet().await,
            &panel.marzban.user("user_01").unwrap()["next_plan"]
        ),
        ((40_000, 0), &Value::Null)
    );

    panel.pass(12 * DAY);
    panel.uses("user_01", 10);
    let limited = panel.marzban.queued_webhooks();
    panel.hears().await;
    let again = crate::harness::http()
        .post(text(&panel.server["webhook_url"]))
        .header("x-webhook-secret", text(&panel.server["webhook_secret"]));
    again
        .json(&limited)
        .send()
        .await
        .unwrap()
        .error_for_status()
        .unwrap();
    panel.at_rest().await;

    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((10, 18 + 30), (40_000, 0))
    );
    assert_eq!(
        (
            panel.count("orders WHERE kind = 'start_queued'").await,
            &sara.subscriber(&order).await["queued"]
        ),
        (1, &Value::Null)
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_queued_renewal_can_be_started_now_or_cancelled_for_all_that_it_cost() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"refunds": "none"}))
        .await
        .ok();
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 100}))
        .await;
    let order = sara.sell("user_01").await.ok();
    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    panel.pass(5 * DAY);
    panel.uses("user_01", 3);

    assert_eq!(
        sara.does(&order, "cancel_queued", json!({})).await["refund"],
        "30000"
    );
    assert_eq!(
        sara.ask(&order, "cancel_queued", json!({})).await.problem(),
        (409, "nothing-queued", "")
    );
    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await),
        ((70_000, 0), 90)
    );

    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    sara.does(&order, "start_queued", json!({})).await;
    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((17, 55), (40_000, 0))
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn automatic_renewal_pays_from_the_wallet_waits_for_money_and_never_pays_more_than_agreed() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 60_000).await;
    let order = sara.sell("user_01").await.ok();
    let (phone, path) = (
        panel.logged_in("sara").await,
        Reseller::subscriber_path(&order),
    );
    phone
        .submit(
            &format!("{path}/auto-renew"),
            &[("plan_id", text(&panel.plan))],
        )
        .await;
    let runs_out = async || {
        panel.uses("user_01", 10);
        panel.sweep().await;
        (panel.status("user_01"), sara.wallet().await.0)
    };

    assert_eq!(runs_out().await, ("active".into(), 0));
    assert_eq!(runs_out().await, ("limited".into(), 0));
    panel.sweep().await;
    assert_eq!(
        phone
            .get(&path)
            .await
            .text(".timeline")
            .matches("too little money")
            .count(),
        1
    );

    panel
        .operator
        .post(
            &format!("{}/top-ups", sara.path),
            json!({"amount": 100_000}),
        )
        .await
        .ok();
    panel.pass(301);
    crate::harness::eventually("the renewal", async || {
        (sara.wallet().await == (70_000, 0)).then_some(())
    })
    .await;
    panel
        .operator
        .put(
            &format!("/plans/{}", text(&panel.plan)),
            panel.plan_like(json!({"price": "30001"})),
        )
        .await
        .ok();
    assert_eq!(runs_out().await, ("limited".into(), 70_000));
}

#[tokio::test]
async fn a_fourth_trial_is_refused_as_a_sale_or_a_renewal_until_the_period_has_passed() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 0).await,
        panel.reseller("omid", 0).await,
    );
    let trial = json!({"plan_id": panel.add_plan(json!({"price": 0, "data_gb": 1, "trial_cap": 3, "trial_days": 7})).await});
    let first = sara.sell_with("trial_0", trial.clone()).await.ok();

    let more = futures_util::future::join_all((1..6).map(async |nth| {
        sara.sell_with(&format!("trial_{nth}"), trial.clone())
            .await
            .status
    }))
    .await;

    assert_eq!(more.iter().filter(|&&status| status == 201).count(), 2);
    for kind in ["renew", "queue"] {
        assert_eq!(
            sara.ask(&first, kind, trial.clone()).await.detail(),
            "You can sell at most 3 trials in 7 days, and this would be more."
        );
    }
    let automatic = sara
        .api
        .patch(
            &Reseller::subscriber_path(&first),
            json!({"auto_renew_plan_id": trial["plan_id"]}),
        )
        .await;
    assert_eq!(automatic.problem(), (422, "trial-not-automatic", "plan_id"));
    omid.sell_with("others", trial.clone()).await.ok();
    panel.pass(7 * DAY);
    sara.does(&first, "renew", trial).await;
}

#[tokio::test]
async fn a_thirty_day_plan_with_a_monthly_reset_gives_one_allowance() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 100}))
        .await;
    sara.sell_with(
        "user_01",
        json!({"plan_id": panel.add_plan(json!({"refill_days": 30})).await}),
    )
    .await
    .ok();
    panel.uses("user_01", 10);

    for _ in 0..4 {
        panel.pass(10 * DAY);
        panel.sweep().await;
    }

    assert_eq!((panel.left("user_01").0, sara.quota_gb().await), (0, 90));
    assert_eq!(
        panel.marzban.user("user_01").unwrap()["data_limit_reset_strategy"],
        "no_reset"
    );
}

#[tokio::test]
async fn every_allowance_of_a_periodic_plan_counts_against_the_quota_and_is_given_once() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 45}))
        .await;
    let weekly = json!({"plan_id": panel.add_plan(json!({"refill_days": 7, "days": 21, "start": "first_use"})).await});
    sara.sell_with("user_01", weekly.clone()).await.ok();
    assert_eq!(
        sara.sell_with("user_02", weekly).await.detail(),
        "Not enough quota: 15 GB is missing."
    );
    panel.pass(30 * DAY);
    panel.uses("user_01", 1);

    let mut had = Vec::new();
    for _ in 0..4 {
        panel.sweep().await;
        had.push((panel.left("user_01").0, panel.marzban.in_xray("user_01")));
        panel.uses("user_01", panel.left("user_01").0 as u64);
        panel.pass(7 * DAY + 60);
    }

    assert_eq!(had, [(9, true), (10, true), (10, true), (0, false)]);
    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await),
        ((70_000, 0), 15)
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_request_cannot_slip_in_service_that_has_no_price() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let open = sara
        .sell_with(
            "user_02",
            json!({"plan_id": panel.add_plan(json!({"data_gb": null})).await}),
        )
        .await
        .ok();

    for (field, value) in [
        ("data_limit_reset_strategy", json!("day")),
        ("data_limit", json!(0)),
        ("expire", json!(0)),
        ("next_plan", json!({})),
    ] {
        assert_eq!(
            sara.ask(&order, "enable", json!({field: value}))
                .await
                .problem(),
            (422, "json-unknown-field", field)
        );
    }
    assert_eq!(
        sara.ask(&order, "enable", json!({"days": 5}))
            .await
            .problem(),
        (422, "field-not-for-kind", "days")
    );
    assert_eq!(
        sara.ask(&order, "add_data", json!({"data_gb": 0}))
            .await
            .problem(),
        (422, "invalid-zero", "data_gb")
    );
    assert_eq!(
        sara.ask(&open, "add_days", json!({"days": 30}))
            .await
            .problem(),
        (409, "unlimited-needs-plan", "")
    );
    for kind in ["refill", "restore", "absorb", "adopt", "move"] {
        assert_eq!(
            sara.ask(&order, kind, json!({})).await.problem(),
            (422, "invalid-choice", "kind")
        );
    }
    let by_operator =
        json!({"kind": "renew", "subscriber_id": order["subscriber_id"], "plan_id": panel.plan});
    assert_eq!(
        panel.operator.post("/orders", by_operator).await.status,
        403
    );
}
