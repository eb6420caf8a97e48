//! Deleting a subscriber, and what comes back for it.

use std::time::Duration;

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use crate::harness::{DAY, Reseller, TestPanel, text};

/// In thousands, since a share of time falls by the second.
async fn refund(reseller: &Reseller, order: &Value) -> i64 {
    (text(&reseller.does(order, "delete", json!({})).await["refund"])
        .parse::<i64>()
        .unwrap()
        + 10)
        / 1000
}

#[tokio::test]
async fn the_default_refund_is_whole_if_unused_and_else_the_smaller_unused_share() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 500_000, json!({"quota_gb": 100}))
        .await;
    let held = sara
        .sell_with(
            "held",
            json!({"plan_id": panel.add_plan(json!({"start": "first_use"})).await}),
        )
        .await
        .ok();
    let mut sold = Vec::new();
    for (name, gb) in [("unused", 0), ("little", 1), ("much", 8), ("all", 10)] {
        sold.push(sara.sell(name).await.ok());
        panel.uses(name, gb);
    }
    panel.pass(15 * DAY);
    let fresh = sara.sell("fresh").await.ok();
    panel.pass(DAY - 60);
    assert_eq!(
        [refund(&sara, &held).await, refund(&sara, &fresh).await],
        [30, 30]
    );
    panel.pass(60);

    let mut refunds = Vec::new();
    for order in &sold {
        refunds.push(refund(&sara, order).await);
    }

    assert_eq!(refunds, [14, 14, 6, 0]);
    assert_eq!(
        (sara.quota_gb().await, panel.marzban.usernames().len()),
        (100 - 1 - 8 - 10, 0)
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn the_other_policies_refund_only_the_unused_or_nothing() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 500_000).await;
    for (policy, gb, expected) in [("if_unused", 0, 30), ("if_unused", 1, 0), ("none", 0, 0)] {
        panel
            .operator
            .patch("/settings", json!({"refunds": policy}))
            .await
            .ok();
        let order = sara.sell("user_01").await.ok();
        panel.uses("user_01", gb);

        assert_eq!(
            refund(&sara, &order).await,
            expected,
            "{policy} after {gb} GB"
        );
    }
}

#[tokio::test]
async fn a_refund_is_never_more_than_was_paid_and_no_reset_raises_it() {
    let panel = TestPanel::start().await;
    let tier = panel
        .operator
        .post("/tiers", json!({"name": "Half", "discount": 50}))
        .await
        .ok();
    let sara = panel
        .reseller_with("sara", 100_000, json!({"tier_id": tier["id"]}))
        .await;
    let (unused, reset) = (
        sara.sell("unused").await.ok(),
        sara.sell("reset").await.ok(),
    );
    panel
        .operator
        .patch(&sara.path, json!({"tier_id": null}))
        .await
        .ok();
    panel.uses("reset", 8);
    panel.outside("POST", "reset/reset", Value::Null);

    assert_eq!(
        [refund(&sara, &unused).await, refund(&sara, &reset).await],
        [15, 3]
    );
    assert_eq!(
        sara.ask(&unused, "delete", json!({})).await.problem(),
        (409, "subscriber-deleted", "")
    );
}

#[tokio::test]
async fn each_purchase_is_refunded_by_itself_and_a_used_period_gives_nothing() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 500_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.uses("user_01", 10);
    panel.pass(30 * DAY);
    sara.renew(&order).await;
    sara.does(&order, "add_data", json!({"data_gb": 5})).await;
    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    panel.pass(3 * DAY);
    panel.uses("user_01", 6);
    panel.sweep().await;

    let page = panel
        .logged_in("sara")
        .await
        .get(&format!(
            "{}/orders/delete",
            Reseller::subscriber_path(&order)
        ))
        .await;

    // The queued renewal, all of the extra data, and 4 of the renewal's 10 GB.
    assert_eq!(page.text("#refund"), "52,000 toman");
    assert_eq!(refund(&sara, &order).await, 30 + 10 + 12);
    assert_eq!(panel.count("transfers WHERE kind = 'refund'").await, 3);
}

#[tokio::test]
async fn the_refund_counts_traffic_that_marzban_records_after_the_disable() {
    let panel = TestPanel::with(|config| {
        (config.usage_period, config.order_wait) =
            (Duration::from_secs(600), Duration::from_secs(5))
    })
    .await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();

    let deleting = sara.ask(&order, "delete", json!({})).await.ok();
    panel
        .order_when(&deleting, |_| panel.status("user_01") == "disabled")
        .await;
    crate::harness::eventually("the wait", async || {
        (panel
            .count("orders WHERE NOT running AND state = 'pending'")
            .await
            == 1)
            .then_some(())
    })
    .await;
    panel.uses("user_01", 5);
    assert_eq!(panel.marzban.count(Route::DeleteUser), 0);
    panel.pass(1200);

    assert_eq!(panel.settled(&deleting).await["refund"], "15000");
}

#[tokio::test]
async fn deleting_that_is_switched_off_is_refused_at_every_door_but_the_operators() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let (phone, path) = (
        panel.logged_in("sara").await,
        Reseller::subscriber_path(&order),
    );
    let form = phone.get(&format!("{path}/orders/delete")).await.form(&[]);
    panel
        .logged_in("boss")
        .await
        .submit(&format!("{}/edit", sara.path), &[("can_delete", "")])
        .await;

    assert_eq!(
        sara.ask(&order, "delete", json!({})).await.problem(),
        (403, "deleting-off", "")
    );
    assert!(
        phone
            .post(&form)
            .await
            .text("[role=alert]")
            .contains("switched deleting off")
    );
    assert!(!phone.get(&path).await.html.contains("/orders/delete"));
    assert_eq!(panel.marzban.usernames(), ["user_01"]);

    panel
        .operator
        .post(
            "/orders",
            json!({"kind": "delete", "subscriber_id": order["subscriber_id"]}),
        )
        .await
        .ok();
    assert_eq!(
        (panel.marzban.usernames().len(), sara.wallet().await),
        (0, (100_000, 0))
    );
}

#[tokio::test]
async fn a_delete_whose_reply_is_lost_refunds_once_and_its_name_rests_for_two_minutes() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    for fault in [Fault::LostReply, Fault::LandLate] {
        let order = sara.sell("user_01").await.ok();
        panel.marzban.fail_next(Route::DeleteUser, fault);

        assert_eq!(refund(&sara, &order).await, 30);

        assert_eq!(
            sara.sell("user_01").await.problem(),
            (409, "username-resting", "username")
        );
        panel.marzban.land_late();
        panel.pass(121);
    }
    assert_eq!(sara.wallet().await, (100_000, 0));
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_cancelled_delete_puts_the_status_back() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = panel.settled(&sara.sell("user_01").await.ok()).await;
    let disabled = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::AfterActing);
    let deleting = sara.ask(&order, "delete", json!({})).await.ok();
    disabled.reached().await;

    panel
        .operator
        .post(
            &format!("/orders/{}/cancel", text(&deleting["id"])),
            json!({}),
        )
        .await
        .ok();
    disabled.release();
    panel.at_rest().await;

    assert_eq!(
        (panel.status("user_01").as_str(), sara.wallet().await),
        ("active", (70_000, 0))
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_later_hold_does_not_bring_back_the_money_for_a_period_that_has_ended() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.pass(31 * DAY);
    sara.does(
        &order,
        "renew",
        json!({"plan_id": panel.add_plan(json!({"start": "first_use", "price": 1000})).await}),
    )
    .await;
    panel.pass(2 * DAY);

    assert_eq!(refund(&sara, &order).await, 1);
}
