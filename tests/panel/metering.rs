//! Billing by used traffic, and what happens to a reseller who runs out or is suspended.

use serde_json::{Value, json};

use crate::adoption::{adopt, old_user};
use crate::harness::{DAY, GB, Reseller, TestPanel, eventually, over};

/// 1,000 a used GB.
async fn metered(panel: &TestPanel, balance: i64, more: Value) -> Reseller {
    panel
        .reseller_with(
            "sara",
            balance,
            over(
                json!({"billing": "metered", "metered_per_gb": "1000"}),
                more,
            ),
        )
        .await
}

/// Polls, lets the next bill fall due, and gives the balance after it.
async fn billed(panel: &TestPanel, reseller: &Reseller) -> i64 {
    panel.sweep().await;
    panel.pass(601);
    eventually("the bill", async || {
        (panel
            .count("meters WHERE for_wallet > 0 OR for_quota > 0")
            .await
            == 0)
            .then_some(())
    })
    .await;
    assert_eq!(panel.differences().await, [""; 0]);
    reseller.wallet().await.0
}

async fn statuses_become(panel: &TestPanel, names: &[&str], expected: &[&str]) {
    eventually(&expected.join(", "), async || {
        (names
            .iter()
            .map(|name| panel.status(name))
            .collect::<Vec<_>>()
            == expected)
            .then_some(())
    })
    .await;
    panel.at_rest().await;
}

#[tokio::test]
async fn traffic_used_just_before_a_delete_is_billed_whoever_deletes() {
    for by_komaki in [true, false] {
        let panel = TestPanel::start().await;
        let sara = metered(&panel, 100_000, json!({})).await;
        let (first, _) = (
            sara.sell("user_1").await.ok(),
            sara.sell("user_2").await.ok(),
        );
        assert_eq!(first["amount"], "0");

        panel.uses("user_1", 7);
        match by_komaki {
            true => drop(sara.does(&first, "delete", json!({})).await),
            false => panel.outside("DELETE", "user_1", Value::Null),
        }
        panel.uses("user_2", 3);
        for _ in 0..4 {
            billed(&panel, &sara).await;
        }

        assert_eq!(
            sara.wallet().await,
            (90_000, 0),
            "deleted by Komaki: {by_komaki}"
        );
        assert_eq!(
            panel.count("transfers WHERE kind = 'hidden_usage'").await,
            i64::from(!by_komaki)
        );
    }
}

#[tokio::test]
async fn metering_survives_resets_and_a_wipe_and_bills_each_byte_once() {
    let panel = TestPanel::start().await;
    let sara = metered(&panel, 100_000, json!({})).await;
    let order = sara.sell("user_1").await.ok();
    panel.uses("user_1", 4);
    sara.renew(&order).await;
    panel.uses("user_1", 2);
    panel.outside("POST", "user_1/reset", Value::Null);
    panel.uses("user_1", 1);
    assert_eq!(billed(&panel, &sara).await, 93_000);

    panel.uses("user_1", 5);
    assert_eq!(
        panel
            .marzban
            .call_as("root", "POST", "/api/users/reset", Value::Null)
            .0,
        200
    );
    panel.uses("user_1", 1);
    assert_eq!(
        billed(&panel, &sara).await,
        93_000,
        "one sweep's shortfall is not yet lasting"
    );
    assert_eq!(
        [billed(&panel, &sara).await, billed(&panel, &sara).await],
        [87_000; 2]
    );

    let statement = panel.logged_in("sara").await.get("/statement").await;
    assert_eq!(
        statement.texts("td:nth-child(1)")[0],
        "Traffic of users deleted or wiped in Marzban 6 GB"
    );
}

#[tokio::test]
async fn parts_of_a_coin_are_carried_forward() {
    let panel = TestPanel::start().await;
    let sara = metered(&panel, 100, json!({"metered_per_gb": "1"})).await;
    sara.sell("user_1").await.ok();

    let mut balances = Vec::new();
    for _ in 0..6 {
        panel.marzban.use_traffic("user_1", GB * 3 / 8);
        balances.push(billed(&panel, &sara).await);
    }

    assert_eq!(balances, [100, 100, 99, 99, 99, 98]);
}

#[tokio::test]
async fn what_an_adopted_user_had_used_is_not_billed() {
    let panel = TestPanel::start().await;
    let sara = metered(&panel, 100_000, json!({})).await;
    old_user(&panel, "old", "user_1", json!({}));
    panel.uses("user_1", 80);
    adopt(&panel, &sara, Some("old")).await;

    panel.uses("user_1", 2);

    assert_eq!(
        [
            billed(&panel, &sara).await,
            billed(&panel, &sara).await,
            billed(&panel, &sara).await
        ],
        [98_000; 3]
    );
}

#[tokio::test]
async fn allocated_and_consumed_are_both_shown_and_the_chosen_one_is_enforced() {
    for (counts, left, eleventh) in [("allocated", 0, 402), ("consumed", 500, 201)] {
        let panel = TestPanel::start().await;
        let sara = panel
            .reseller_with(
                "sara",
                900_000,
                json!({"quota_gb": 1000, "quota_counts": counts}),
            )
            .await;
        let plan = json!({"plan_id": panel.add_plan(json!({"data_gb": 100})).await});
        for name in (0..10).map(|nth| format!("user_{nth}")) {
            sara.sell_with(&name, plan.clone()).await.ok();
            panel.uses(&name, 50);
        }

        assert_eq!(billed(&panel, &sara).await, 600_000);

        let home = panel.logged_in("sara").await.get("/").await.text(".stats");
        assert!(home.contains("1,000 GB sold 500 GB used"), "{home}");
        assert_eq!(
            (
                sara.quota_gb().await,
                sara.sell_with("user_10", plan).await.status
            ),
            (left, eleventh),
            "{counts}"
        );
    }
}

#[tokio::test]
async fn changing_how_a_reseller_pays_neither_charges_twice_nor_gives_data_away() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let prepaid = sara.sell("prepaid").await.ok();
    panel
        .logged_in("boss")
        .await
        .submit(
            &format!("{}/edit", sara.path),
            &[("billing", "metered"), ("metered_per_gb", "1000")],
        )
        .await;
    let free = sara
        .sell_with(
            "metered",
            json!({"plan_id": null, "server_id": panel.server["id"], "data_gb": 1000, "days": 300}),
        )
        .await
        .ok();
    assert_eq!(
        sara.does(&prepaid, "add_data", json!({"data_gb": 1})).await["amount"],
        "2000"
    );
    panel
        .operator
        .patch(&sara.path, json!({"billing": "plans"}))
        .await
        .ok();

    panel.uses("prepaid", 5);
    panel.uses("metered", 3);
    assert_eq!(billed(&panel, &sara).await, 65_000);

    sara.renew(&free).await;
    assert_eq!(panel.left("metered"), (10, 30));
    assert_eq!(
        sara.ask(&free, "add_data", json!({"data_gb": 1}))
            .await
            .problem(),
        (409, "additions-not-offered", "")
    );
}

#[tokio::test]
async fn one_who_runs_out_is_warned_blocked_and_cut_off_and_paying_restores() {
    let panel = TestPanel::start().await;
    let sara = metered(&panel, 5_000, json!({"credit_limit": "1000"})).await;
    let order = sara.sell("user_1").await.ok();
    let phone = panel.logged_in("sara").await;

    panel.uses("user_1", 4);
    billed(&panel, &sara).await;
    assert!(
        phone
            .get("/")
            .await
            .text(".note")
            .contains("runs out within three days")
    );

    panel.uses("user_1", 5);
    assert_eq!(
        billed(&panel, &sara).await,
        -4_000,
        "used traffic is billed past the credit limit"
    );
    assert!(
        phone
            .get("/")
            .await
            .text(".note")
            .contains("Subscribers will be disabled from")
    );
    assert_eq!(
        sara.sell("user_2").await.problem(),
        (402, "short-run-out", "")
    );
    eventually("the grace period to start", async || {
        (panel
            .count("resellers WHERE blocked_since IS NOT NULL")
            .await
            == 1)
            .then_some(())
    })
    .await;
    assert_eq!(panel.status("user_1"), "active");

    panel.pass(2 * DAY);
    statuses_become(&panel, &["user_1"], &["disabled"]).await;
    assert_eq!(
        sara.ask(&order, "enable", json!({})).await.problem(),
        (402, "short-run-out", "")
    );

    panel
        .operator
        .post(&format!("{}/top-ups", sara.path), json!({"amount": 50_000}))
        .await
        .ok();
    statuses_become(&panel, &["user_1"], &["active"]).await;
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_suspension_and_its_end_leave_each_subscriber_as_it_was() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"grace_hours": 0}))
        .await
        .ok();
    let (sara, omid) = (
        panel.reseller("sara", 120_000).await,
        panel.reseller("omid", 30_000).await,
    );
    sara.sell("aaa").await.ok();
    sara.does(&sara.sell("bbb").await.ok(), "disable", json!({}))
        .await;
    sara.sell_with(
        "ccc",
        json!({"plan_id": panel.add_plan(json!({"start": "first_use"})).await}),
    )
    .await
    .ok();
    sara.sell("ddd").await.ok();
    omid.sell("others").await.ok();
    panel.outside("PUT", "ddd", json!({"status": "disabled"}));
    let (desk, names) = (
        panel.logged_in("boss").await,
        ["aaa", "bbb", "ccc", "ddd", "others"],
    );

    desk.press(&sara.path, "/suspend", &[]).await;
    statuses_become(
        &panel,
        &names,
        &["disabled", "disabled", "disabled", "disabled", "active"],
    )
    .await;
    assert_eq!(
        sara.sell("eee").await.problem(),
        (402, "reseller-suspended", "")
    );

    desk.press(&sara.path, "/suspend", &[]).await;
    statuses_become(
        &panel,
        &names,
        &["active", "disabled", "on_hold", "disabled", "active"],
    )
    .await;
    assert_eq!(
        (
            panel.left("ccc"),
            panel.count("subscribers WHERE suspended").await
        ),
        ((10, 30), 0)
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn the_emergency_switch_warns_of_what_it_does_and_the_mirror_follows() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_1").await.ok();
    let desk = panel.logged_in("boss").await;
    assert!(
        desk.get(&sara.path)
            .await
            .text("form[action$='/switch-all']")
            .contains("restarts Xray")
    );

    desk.press(&sara.path, "/switch-all", &[]).await;
    panel.at_rest().await;
    assert_eq!(sara.subscriber(&order).await["status"], "disabled");

    panel
        .operator
        .post(
            &format!("{}/switch-all", sara.path),
            json!({"enabled": true}),
        )
        .await
        .ok();
    panel.at_rest().await;
    assert_eq!(sara.subscriber(&order).await["status"], "active");
}

#[tokio::test]
async fn a_metered_subscriber_moves_only_to_a_reseller_who_will_pay_for_its_traffic() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        metered(&panel, 100_000, json!({})).await,
        panel.reseller("omid", 100_000).await,
    );
    let path = format!(
        "{}/move",
        Reseller::subscriber_path(&sara.sell("user_1").await.ok())
    );
    assert_eq!(
        panel
            .operator
            .post(&path, json!({"reseller_id": omid.id}))
            .await
            .problem(),
        (409, "move-is-metered", "")
    );
    panel
        .operator
        .patch(&omid.path, json!({"metered_per_gb": 500}))
        .await
        .ok();

    panel.uses("user_1", 3);
    panel
        .operator
        .post(&path, json!({"reseller_id": omid.id}))
        .await
        .ok();
    panel.uses("user_1", 2);

    assert_eq!(
        [
            billed(&panel, &sara).await,
            billed(&panel, &omid).await,
            billed(&panel, &sara).await
        ],
        [97_000, 99_000, 97_000]
    );
}
