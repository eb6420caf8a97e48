//! Changes made behind the panel's back: how each is reported, and each way of dealing with it.

use serde_json::{Value, json};

use crate::harness::{DAY, GB, Reseller, TestPanel, eventually, text};

const EDITS: [(&str, &str); 10] = [
    ("deleted", "deleted"),
    ("earlier", "expiry_moved"),
    ("later", "expiry_moved"),
    ("lowered", "limit_lowered"),
    ("made", "unknown_user"),
    ("next", "next_plan"),
    ("raised", "limit_raised"),
    ("remade", "remade"),
    ("reset", "usage_reset"),
    ("weekly", "reset_strategy"),
];

/// One subscriber for each edit, each with 2 of its 10 GB used. 730,000 is left in the wallet.
async fn edited(panel: &TestPanel) -> Reseller {
    panel.set_rate().await;
    let sara = panel
        .reseller_with("sara", 1_000_000, json!({"quota_gb": 1000}))
        .await;
    for (name, _) in EDITS.into_iter().filter(|(name, _)| *name != "made") {
        sara.sell(name).await.ok();
        panel.uses(name, 2);
    }
    panel.sweep().await;
    let end = |name: &str, days: i64| {
        panel.marzban.user(name).unwrap()["expire"]
            .as_i64()
            .unwrap()
            + days * DAY
    };
    let admin = text(&panel.marzban.user("raised").unwrap()["admin"]["username"]).to_owned();
    let make = |name: &str, expire: i64| {
        let user = json!({"username": name, "proxies": {"vless": {}}, "data_limit": 50 * GB, "expire": expire});
        assert_eq!(
            panel.marzban.call_as(&admin, "POST", "/api/user", user).0,
            200
        );
    };
    panel.outside("PUT", "raised", json!({"data_limit": 15 * GB}));
    panel.outside("PUT", "lowered", json!({"data_limit": 6 * GB}));
    panel.outside("PUT", "later", json!({"expire": end("later", 10)}));
    panel.outside("PUT", "earlier", json!({"expire": end("earlier", -15)}));
    panel.outside("POST", "reset/reset", Value::Null);
    panel.outside(
        "PUT",
        "weekly",
        json!({"data_limit_reset_strategy": "week"}),
    );
    panel.outside(
        "PUT",
        "next",
        json!({"next_plan": {"data_limit": 20 * GB, "expire": end("next", 30)}}),
    );
    panel.outside("DELETE", "deleted", Value::Null);
    panel.outside("DELETE", "remade", Value::Null);
    panel.pass(5);
    make("remade", end("raised", 60));
    make("made", panel.clock.now().timestamp() + 10 * DAY);
    panel.sweep().await;
    sara
}

async fn resolve_all(panel: &TestPanel, resolution: &str) {
    for (name, kind) in EDITS {
        assert_eq!(
            panel.resolve(name, kind, resolution).await["state"],
            "done",
            "{name}"
        );
    }
    if resolution != "revert" {
        panel.resolve("remade", "unknown_user", "accept").await;
    }
    panel.assert_in_step().await;
}

fn all_left(panel: &TestPanel) -> Vec<(i64, i64)> {
    panel
        .marzban
        .usernames()
        .iter()
        .map(|name| panel.left(name))
        .collect()
}

#[tokio::test]
async fn each_kind_is_reported_in_bytes_days_and_money_and_nothing_moves_by_itself() {
    let panel = TestPanel::start().await;
    let sara = edited(&panel).await;

    let mut report = panel.drift().await;

    let lost_time: i64 = text(&report[1][4].take()).parse().unwrap();
    assert!(
        (-9_010..=-9_000).contains(&lost_time),
        "from 8 of 10 GB down to half of the days: {lost_time}"
    );
    let expected = json!([
        ["deleted", "deleted", -8, -30, "-24000"],
        ["earlier", "expiry_moved", 0, -15, null],
        ["later", "expiry_moved", 0, 10, "1000"],
        ["lowered", "limit_lowered", -4, 0, "-12000"],
        ["made", "unknown_user", 50, 10, "101000"],
        ["next", "next_plan", 20, 30, "43000"],
        ["raised", "limit_raised", 5, 0, "10000"],
        ["remade", "remade", -8, -30, "-24000"],
        ["remade", "unknown_user", 50, 90, "109000"],
        ["reset", "usage_reset", 2, 0, "4000"],
        ["weekly", "reset_strategy", 40, 0, "80000"],
    ]);
    assert_eq!(json!(report), expected);
    assert_eq!(sara.wallet().await, (730_000, 0));
    assert!(
        panel
            .logged_in("boss")
            .await
            .get("/")
            .await
            .text("#attention")
            .contains("11 differences in Marzban")
    );
}

#[tokio::test]
async fn charging_settles_each_in_the_wallet_and_the_quota() {
    let panel = TestPanel::start().await;
    let sara = edited(&panel).await;
    let before = all_left(&panel);

    resolve_all(&panel, "charge").await;

    let (charged, refunded) = (
        1_000 + 101_000 + 43_000 + 10_000 + 4_000 + 80_000,
        24_000 + 9_000 + 12_000 + 24_000,
    );
    assert!(
        (0..=10).contains(&(sara.wallet().await.0 - (730_000 - charged + refunded))),
        "{:?}",
        sara.wallet().await
    );
    assert_eq!(
        (all_left(&panel), sara.quota_gb().await),
        (before, 910 - 50 - 20 - 5 - 2 - 40 + 8 + 4 + 8)
    );
    let queued = panel
        .operator
        .items("/subscribers?search=next")
        .await
        .remove(0)["queued"]
        .take();
    assert_eq!(
        (
            &queued["data_limit"],
            &panel.marzban.user("next").unwrap()["next_plan"]
        ),
        (&json!(20 * GB), &Value::Null)
    );
}

#[tokio::test]
async fn reverting_leaves_marzban_with_just_what_was_paid_for() {
    let panel = TestPanel::start().await;
    let sara = edited(&panel).await;

    resolve_all(&panel, "revert").await;

    assert_eq!(all_left(&panel), [(8, 30); 9]);
    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await),
        ((730_000, 0), 910)
    );
    assert_eq!(
        panel
            .operator
            .items("/subscribers?filter=active")
            .await
            .len(),
        9
    );
    assert_eq!(
        panel.marzban.user("weekly").unwrap()["data_limit_reset_strategy"],
        "no_reset"
    );
}

#[tokio::test]
async fn accepting_moves_no_money_and_a_gift_is_never_refunded() {
    let panel = TestPanel::start().await;
    let sara = edited(&panel).await;
    let before = all_left(&panel);

    resolve_all(&panel, "accept").await;

    assert_eq!(
        (all_left(&panel), sara.wallet().await, sara.quota_gb().await),
        (before, (730_000, 0), 910)
    );
    panel.uses("raised", 8);
    for name in ["raised", "made"] {
        let subscriber = sara
            .api
            .items("/subscribers")
            .await
            .into_iter()
            .find(|row| row["username"] == name)
            .unwrap();
        assert_eq!(
            sara.does(
                &json!({"subscriber_id": subscriber["id"]}),
                "delete",
                json!({})
            )
            .await["refund"],
            "0",
            "{name}"
        );
    }
}

#[tokio::test]
async fn a_charge_passes_the_bound_is_made_once_and_only_at_the_amount_that_was_shown() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 30_000).await;
    sara.sell("user_01").await.ok();
    let desk = panel.logged_in("boss").await;
    let raise_to = async |gb: u64| {
        panel.outside("PUT", "user_01", json!({"data_limit": gb * GB}));
        panel.hears().await;
        desk.get("/drift")
            .await
            .form_at("form[action^='/drift/']", &[("resolution", "charge")])
    };
    let (stale, shown) = (raise_to(12).await, raise_to(15).await);

    assert!(
        desk.post(&stale)
            .await
            .text(".note")
            .contains("has changed since it was shown")
    );
    futures_util::future::join_all((0..4).map(|_| desk.post(&shown))).await;

    assert_eq!(
        sara.wallet().await,
        (-15_000, 0),
        "with no rate, at the plan's own price per GB"
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn drift_survives_the_resellers_own_orders_and_is_not_used_up_by_a_renewal() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 500_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.outside("PUT", "user_01", json!({"data_limit": 30 * GB}));

    sara.does(&order, "add_data", json!({"data_gb": 5})).await;
    sara.does(&order, "edit_note", json!({"note": "x"})).await;
    assert_eq!(
        json!(panel.drift().await),
        json!([["user_01", "limit_raised", 20, 0, "40000"]])
    );

    panel.uses("user_01", 22);
    sara.renew(&order).await;
    assert_eq!(
        json!(panel.drift().await),
        json!([
            ["user_01", "limit_raised", 13, 0, "26000"],
            ["user_01", "unpaid_use", 7, 0, "14000"]
        ])
    );
}

#[tokio::test]
async fn a_hold_that_starts_is_no_drift_and_one_that_is_woken_for_ever_is() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 500_000).await;
    let held = json!({"plan_id": panel.add_plan(json!({"start": "first_use", "latest_start_days": 5})).await});
    for name in ["used", "waited", "woken", "stretched"] {
        sara.sell_with(name, held.clone()).await.ok();
    }
    panel.pass(DAY);
    panel.uses("used", 1);
    panel.outside("POST", "woken/reset", Value::Null);
    panel.outside(
        "PUT",
        "stretched",
        json!({"status": "active", "expire": panel.clock.now().timestamp() + 105 * DAY}),
    );
    panel.pass(5 * DAY);

    panel.sweep().await;

    assert_eq!(
        ["used", "waited"].map(|name| panel.status(name)),
        ["active", "active"]
    );
    let report: Vec<Value> = panel
        .drift()
        .await
        .iter()
        .map(|row| json!([row[0], row[1], row[3]]))
        .collect();
    assert_eq!(
        json!(report),
        json!([
            ["stretched", "expiry_moved", 70],
            ["woken", "expiry_moved", null]
        ])
    );
    panel.resolve("woken", "expiry_moved", "revert").await;
    assert_eq!(
        (panel.status("woken").as_str(), panel.left("woken")),
        ("on_hold", (10, 30))
    );
}

#[tokio::test]
async fn a_standing_policy_acts_after_two_minutes_and_leaves_strangers_to_the_operator() {
    for (policy, left, balance) in [
        ("revert", &["deleted", "made", "remade", "remade"][..], 730),
        ("accept", &["made", "remade", "remade"], 730),
        ("charge", &["made", "remade", "remade"], 637),
    ] {
        let panel = TestPanel::start().await;
        let sara = edited(&panel).await;
        panel
            .logged_in("boss")
            .await
            .submit(&panel.server_path(), &[("drift_policy", policy)])
            .await;

        panel.pass(121);
        eventually("the policy", async || {
            (panel.count("drift").await == left.len() as i64).then_some(())
        })
        .await;
        panel.at_rest().await;

        assert_eq!(
            panel
                .drift()
                .await
                .iter()
                .map(|row| text(&row[0]).to_owned())
                .collect::<Vec<_>>(),
            left,
            "{policy}"
        );
        assert_eq!(
            (sara.wallet().await.0 / 1000, panel.differences().await),
            (balance, Vec::new()),
            "{policy}"
        );
    }
}

#[tokio::test]
async fn what_drift_let_a_customer_use_stays_in_the_report_and_its_charge_is_never_refunded() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 500_000).await;
    let (data, days, _) = (
        sara.sell("data").await.ok(),
        sara.sell("days").await.ok(),
        sara.sell("lowered").await.ok(),
    );
    for name in ["data", "lowered"] {
        panel.outside("PUT", name, json!({"data_limit": 100 * GB}));
    }
    panel.outside(
        "PUT",
        "days",
        json!({"expire": panel.clock.now().timestamp() + 70 * DAY}),
    );
    panel.uses("data", 100);
    panel.uses("lowered", 30);
    panel.sweep().await;

    assert_eq!(
        panel.resolve("data", "limit_raised", "charge").await["amount"],
        "180000"
    );
    assert_eq!(sara.does(&data, "delete", json!({})).await["refund"], "0");
    panel.resolve("lowered", "limit_raised", "revert").await;
    panel.pass(80 * DAY);
    sara.renew(&days).await;

    assert_eq!(
        json!(panel.drift().await),
        json!([
            ["days", "unpaid_use", 0, 40, "4000"],
            ["lowered", "unpaid_use", 20, 0, "40000"]
        ])
    );
    assert_eq!(
        panel.resolve("lowered", "unpaid_use", "charge").await["amount"],
        "40000"
    );
    panel.resolve("days", "unpaid_use", "accept").await;
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_subscriber_that_was_cut_short_outside_is_not_renewed_at_the_resellers_cost() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    sara.api
        .patch(
            &Reseller::subscriber_path(&order),
            json!({"auto_renew_plan_id": panel.plan}),
        )
        .await
        .ok();
    panel.uses("user_01", 2);

    panel.outside("PUT", "user_01", json!({"data_limit": GB}));
    panel.hears().await;
    panel.resolve("user_01", "limit_lowered", "revert").await;

    assert_eq!(
        (sara.wallet().await, panel.left("user_01")),
        ((70_000, 0), (8, 30))
    );
}

#[tokio::test]
async fn a_webhook_is_enough_to_find_a_user_made_under_a_resellers_admin() {
    let panel = TestPanel::start().await;
    panel
        .reseller("sara", 100_000)
        .await
        .sell("user_01")
        .await
        .ok();
    let admin = panel.marzban.user("user_01").unwrap()["admin"]["username"].take();

    panel.marzban.call_as(
        text(&admin),
        "POST",
        "/api/user",
        json!({"username": "direct", "proxies": {"vless": {}}}),
    );
    panel.hears().await;

    assert_eq!(
        json!(panel.drift().await),
        json!([["direct", "unknown_user", null, null, null]])
    );
}
