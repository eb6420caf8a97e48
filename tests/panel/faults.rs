//! Sales while Marzban misbehaves: every row of the table in `docs/money.md`.

use std::time::Duration;

use futures_util::future::join_all;
use komaki::sim::{Fault, Moment, Route};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::harness::{DAY, GB, Reseller, TestPanel, eventually, text};

fn refusal(status: u16, detail: Value) -> Fault {
    Fault::Reply {
        status,
        body: json!({"detail": detail}).to_string(),
    }
}

fn outcome(order: &Value) -> (&str, &str) {
    (
        text(&order["state"]),
        order["trouble"]["code"].as_str().unwrap_or_default(),
    )
}

fn make_a_stranger(panel: &TestPanel, name: &str) {
    panel.marzban.add_admin("other", "other-pass", false);
    let user =
        json!({"username": name, "proxies": {"vless": {}}, "data_limit": GB, "note": "not ours"});
    assert_eq!(
        panel.marzban.call_as("other", "POST", "/api/user", user).0,
        200
    );
}

/// An order whose create met `fault`, after which Marzban went away.
async fn stranded(panel: &TestPanel, reseller: &Reseller, fault: Fault) -> Value {
    panel.marzban.fail_next(Route::CreateUser, fault);
    let gate = panel
        .marzban
        .pause_next(Route::GetUser, Moment::BeforeActing);
    let order = reseller.sell("user_01").await.ok();
    gate.reached().await;
    panel.marzban.stop().await;
    gate.abort();
    order
}

async fn nudge(panel: &TestPanel, order: &Value, action: &str) -> Value {
    panel
        .operator
        .post(
            &format!("/orders/{}/{action}", text(&order["id"])),
            json!({}),
        )
        .await
        .ok()
}

#[tokio::test]
async fn every_unknown_outcome_of_a_create_ends_with_one_user_one_charge_and_a_put() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 500_000).await;
    let faults = [
        (
            "bad_gateway",
            Fault::Reply {
                status: 502,
                body: "<html>nginx</html>".into(),
            },
        ),
        (
            "broken_reply",
            Fault::Reply {
                status: 200,
                body: "{\"usern".into(),
            },
        ),
        ("error_after", Fault::ErrorAfter),
        ("error_before", Fault::ErrorBefore),
        ("lost_reply", Fault::LostReply),
    ];
    for (name, fault) in faults.clone() {
        panel.marzban.fail_next(Route::CreateUser, fault);

        let order = panel.settled(&sara.sell(name).await.ok()).await;

        assert_eq!(outcome(&order), ("done", ""), "{name}");
        assert_eq!(
            panel.marzban.calls().last().unwrap().route,
            Route::ModifyUser,
            "{name}"
        );
        assert!(text(&sara.subscriber(&order).await["subscription_url"]).contains("/s/"));
    }
    assert_eq!(sara.wallet().await, (350_000, 0));
    panel.assert_paid_for(&faults.map(|(name, _)| name)).await;
}

#[tokio::test]
async fn a_create_that_times_out_and_lands_after_its_repeat_changes_nothing() {
    let panel = TestPanel::with(|config| config.marzban_timeout = Duration::from_secs(2)).await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.marzban.fail_next(Route::CreateUser, Fault::LandLate);
    let silence = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::AfterActing);

    assert_eq!(outcome(&sara.sell("user_01").await.ok()), ("done", ""));
    silence.release();

    assert_eq!(
        (
            panel.marzban.land_late(),
            panel.marzban.count(Route::ModifyUser)
        ),
        (1, 2)
    );
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_create_that_lands_between_the_read_and_the_repeat_is_known_as_ours() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.marzban.fail_next(Route::CreateUser, Fault::LandLate);
    let not_found = panel
        .marzban
        .pause_next(Route::GetUser, Moment::AfterActing);
    let order = sara.sell("user_01").await.ok();

    not_found.reached().await;
    panel.marzban.land_late();
    not_found.release();

    assert_eq!(outcome(&panel.settled(&order).await), ("done", ""));
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_strangers_user_is_never_adopted_or_changed() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    make_a_stranger(&panel, "taken");
    let at_once = panel.settled(&sara.sell("taken").await.ok()).await;
    let meanwhile = stranded(&panel, &sara, Fault::ErrorBefore).await;
    make_a_stranger(&panel, "user_01");
    panel.marzban.resume().await.unwrap();

    assert_eq!(outcome(&at_once), ("failed", "username-taken"));
    assert_eq!(
        outcome(&panel.settled(&meanwhile).await),
        ("failed", "username-taken")
    );
    assert_eq!(
        (
            panel.marzban.count(Route::ModifyUser),
            panel.count("subscribers").await
        ),
        (0, 0)
    );
    assert_eq!(sara.wallet().await, (100_000, 0));
}

#[tokio::test]
async fn a_refusal_or_no_connection_before_any_write_releases_the_hold_and_says_why() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 10}))
        .await;
    let phone = panel.logged_in("sara").await;

    panel.marzban.fail_next(
        Route::CreateUser,
        refusal(422, json!({"expire": "too far"})),
    );
    let refused = phone
        .submit("/sell", &[("username", "user_01"), ("note", "kept")])
        .await;
    assert_eq!(
        refused.text("[role=alert]"),
        "Marzban refused: expire: too far Nothing was charged."
    );
    panel.marzban.stop().await;
    let unreachable = phone.post(&refused.form(&[])).await;
    assert_eq!(
        unreachable.text("[role=alert]"),
        "The server is not answering. Nothing was charged."
    );
    assert_eq!(
        (sara.wallet().await, &sara.show().await["quota_left_bytes"]),
        ((100_000, 0), &json!(10 * GB))
    );

    panel.marzban.resume().await.unwrap();
    assert!(
        phone
            .post(&unreachable.form(&[]))
            .await
            .text(".facts")
            .contains("kept")
    );
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_stale_token_costs_one_login_for_all_waiting_sales() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 900_000).await;
    sara.sell("first").await.ok();
    let logins = panel.marzban.count(Route::Login);
    panel.marzban.expire_tokens();

    let orders =
        join_all((0..8).map(async |nth| sara.sell(&format!("user_{nth}")).await.ok())).await;

    assert!(orders.iter().all(|order| order["state"] == "done"));
    assert_eq!(panel.marzban.count(Route::Login), logins + 1);
}

#[tokio::test]
async fn a_resellers_admin_that_was_deleted_or_changed_in_marzban_is_mended() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_1").await.ok();
    let admin = format!(
        "/api/admin/{}",
        text(&panel.marzban.user("user_1").unwrap()["admin"]["username"])
    );

    assert_eq!(
        panel
            .marzban
            .call_as(
                "root",
                "PUT",
                &admin,
                json!({"password": "changed", "is_sudo": false})
            )
            .0,
        200
    );
    assert_eq!(outcome(&sara.sell("user_2").await.ok()), ("done", ""));
    assert_eq!(
        panel
            .marzban
            .call_as("root", "DELETE", &admin, Value::Null)
            .0,
        200
    );
    assert_eq!(outcome(&sara.sell("user_3").await.ok()), ("done", ""));
    panel.assert_paid_for(&["user_1", "user_2", "user_3"]).await;
}

#[tokio::test]
async fn an_outage_keeps_the_hold_shows_the_order_as_stuck_and_costs_no_days() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = stranded(&panel, &sara, Fault::LostReply).await;
    let (desk, phone) = (panel.logged_in("boss").await, panel.logged_in("sara").await);
    let waiting = format!("/orders/{}?follow=1", text(&order["id"]));
    eventually("more attempts", async || {
        panel.skip_back_off().await;
        (panel.count("orders WHERE attempt > 3").await == 1).then_some(())
    })
    .await;

    assert_eq!(sara.wallet().await, (100_000, 30_000));
    assert!(
        desk.get("/")
            .await
            .text("#attention")
            .contains("The order of sara for user_01 is stuck")
    );
    assert!(
        phone
            .get(&waiting)
            .await
            .text(".note")
            .contains("30,000 toman is held")
    );
    assert_eq!(
        sara.sell("user_01").await.problem(),
        (409, "username-taken", "username")
    );

    panel.clock.advance(Duration::from_secs(2 * DAY as u64));
    let back = panel.clock.now().timestamp();
    panel.marzban.resume().await.unwrap();
    panel.settled(&order).await;
    assert!(
        panel.marzban.user("user_01").unwrap()["expire"]
            .as_i64()
            .unwrap()
            >= back + 30 * DAY
    );
    assert!(phone.get(&waiting).await.text("#link").contains("/s/"));
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_refusal_after_a_write_waits_for_the_operator_to_retry() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel
        .marzban
        .fail_next(Route::CreateUser, Fault::ErrorAfter);
    panel
        .marzban
        .fail_next(Route::ModifyUser, refusal(400, json!("Inbound is gone")));

    let order = sara.sell("user_01").await.ok();
    assert_eq!(
        (outcome(&order), sara.wallet().await),
        (("pending", "refused"), (100_000, 30_000))
    );
    assert_eq!(panel.operator.items("/orders?filter=stuck").await.len(), 1);

    let path = format!("/orders/{}", text(&order["id"]));
    let retried = panel
        .logged_in("boss")
        .await
        .press(&path, "/retry", &[])
        .await;
    assert_eq!(
        retried.text(".note"),
        "Delivered, and 30,000 toman was charged once."
    );
    assert_eq!(
        panel
            .operator
            .post(&format!("{path}/cancel"), json!({}))
            .await
            .problem(),
        (409, "order-finished", "")
    );
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_user_that_vanishes_before_the_last_put_voids_the_order() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.marzban.fail_next(Route::CreateUser, Fault::LostReply);
    let put = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::BeforeActing);
    let order = sara.sell("user_01").await.ok();

    put.reached().await;
    panel
        .marzban
        .call_as("root", "DELETE", "/api/user/user_01", Value::Null);
    put.release();

    assert_eq!(
        outcome(&panel.settled(&order).await),
        ("failed", "vanished")
    );
    panel.assert_paid_for(&[]).await;
}

#[tokio::test]
async fn cancelling_reads_first_and_charges_for_what_was_delivered() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = stranded(&panel, &sara, Fault::LostReply).await;

    assert_eq!(
        nudge(&panel, &order, "cancel").await["state"],
        "pending",
        "until Marzban answers"
    );
    panel.marzban.resume().await.unwrap();

    assert_eq!(outcome(&panel.settled(&order).await), ("done", ""));
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_cancelled_create_that_lands_later_is_not_charged_and_the_operator_is_told() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = stranded(&panel, &sara, Fault::LandLate).await;
    let desk = panel.logged_in("boss").await;
    desk.press(&format!("/orders/{}", text(&order["id"])), "/cancel", &[])
        .await;
    panel.marzban.resume().await.unwrap();
    assert_eq!(
        outcome(&panel.settled(&order).await),
        ("failed", "cancelled")
    );
    panel.assert_paid_for(&[]).await;

    panel.marzban.land_late();
    panel.hear_webhooks().await;
    assert!(
        desk.get("/")
            .await
            .text("#attention")
            .contains("user_01 is in Marzban, and sara did not pay for it")
    );
    assert_eq!(sara.wallet().await, (100_000, 0));

    panel
        .marzban
        .call_as("root", "DELETE", "/api/user/user_01", Value::Null);
    panel.hear_webhooks().await;
    assert!(
        panel
            .operator
            .items("/orders?filter=stuck")
            .await
            .is_empty()
    );
}

#[tokio::test]
async fn an_attempt_that_lost_its_lease_cannot_charge_again_or_void() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    for (name, moment) in [
        ("user_1", Moment::AfterActing),
        ("user_2", Moment::BeforeActing),
    ] {
        let slow = panel.marzban.pause_next(Route::CreateUser, moment);
        let order = sara.sell(name).await.ok();
        slow.reached().await;

        panel.clock.advance(Duration::from_secs(30));
        assert_eq!(outcome(&panel.settled(&order).await), ("done", ""));
        slow.release();
    }
    panel.settled(&sara.sell("user_3").await.ok()).await;
    panel.assert_paid_for(&["user_1", "user_2", "user_3"]).await;
}

#[tokio::test]
async fn under_seeded_faults_marzban_has_just_what_was_charged() {
    for seed in 1..=3 {
        let (panel, mut random) = (TestPanel::impatient().await, StdRng::seed_from_u64(seed));
        let resellers = [
            panel.reseller("sara", 450_000).await,
            panel.reseller("omid", 450_000).await,
        ];
        let routes = [
            Route::CreateUser,
            Route::CreateUser,
            Route::GetUser,
            Route::ModifyUser,
            Route::CreateAdmin,
        ];
        let faults = [
            Fault::LostReply,
            Fault::ErrorBefore,
            Fault::ErrorAfter,
            Fault::LandLate,
            Fault::StaleToken,
        ];
        for _ in 0..60 {
            let (route, fault) = (
                routes[random.random_range(0..5)],
                faults[random.random_range(0..5)].clone(),
            );
            if route != Route::CreateAdmin || random.random_bool(0.2) {
                panel.marzban.fail_next(route, fault);
            }
        }

        let answers = join_all((0..40).map(async |nth| {
            resellers[nth % 2]
                .sell(&format!("user_{:02}", nth * 7 % 33))
                .await
        }))
        .await;
        let mut made = Vec::new();
        for answer in answers.iter().filter(|answer| answer.status < 300) {
            panel.marzban.land_late();
            let order = panel.settled(&answer.body).await;
            made.extend((order["state"] == "done").then(|| text(&order["username"]).to_owned()));
        }
        panel.marzban.land_late();

        made.sort();
        assert!(made.len() >= 10, "seed {seed} delivered only {made:?}");
        assert_eq!(
            resellers[0].wallet().await.0 + resellers[1].wallet().await.0,
            900_000 - 30_000 * made.len() as i64,
            "seed {seed}"
        );
        panel
            .assert_paid_for(&made.iter().map(String::as_str).collect::<Vec<_>>())
            .await;
    }
}

#[tokio::test]
async fn a_note_that_is_edited_during_an_unknown_create_gives_nothing_away() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = stranded(&panel, &sara, Fault::LostReply).await;
    panel.marzban.call_as(
        "root",
        "PUT",
        "/api/user/user_01",
        json!({"note": "edited"}),
    );
    panel.marzban.resume().await.unwrap();

    let waiting = panel
        .order_when(&order, |order| {
            order["state"] != "pending" || outcome(order).1 == "note-changed"
        })
        .await;
    assert_eq!(
        (outcome(&waiting), sara.wallet().await),
        (("pending", "note-changed"), (100_000, 30_000))
    );

    panel.marzban.call_as(
        "root",
        "PUT",
        "/api/user/user_01",
        json!({"note": order["id"]}),
    );
    nudge(&panel, &order, "retry").await;
    panel.settled(&order).await;
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn cancelling_ends_an_order_whose_last_put_is_always_refused() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.marzban.fail_next(Route::CreateUser, Fault::LostReply);
    for _ in 0..9 {
        panel
            .marzban
            .fail_next(Route::ModifyUser, refusal(400, json!("No")));
    }

    let order = nudge(&panel, &sara.sell("user_01").await.ok(), "cancel").await;

    assert_eq!(outcome(&order), ("done", ""));
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_cancel_that_comes_during_an_attempt_stops_its_create() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel
        .marzban
        .fail_next(Route::CreateUser, Fault::ErrorBefore);
    let not_found = panel
        .marzban
        .pause_next(Route::GetUser, Moment::AfterActing);
    let order = sara.sell("user_01").await.ok();
    not_found.reached().await;

    nudge(&panel, &order, "cancel").await;
    not_found.release();

    assert_eq!(
        outcome(&panel.settled(&order).await),
        ("failed", "cancelled")
    );
    panel.assert_paid_for(&[]).await;
}

#[tokio::test]
async fn an_order_on_a_server_that_is_gone_can_be_released_and_is_still_watched() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = stranded(&panel, &sara, Fault::LostReply).await;
    let path = format!("/orders/{}", text(&order["id"]));
    assert_eq!(
        panel
            .operator
            .post(&format!("{path}/release"), json!({}))
            .await
            .problem(),
        (409, "release-needs-cancel", "")
    );
    nudge(&panel, &order, "cancel").await;

    panel
        .logged_in("boss")
        .await
        .press(&path, "/release", &[])
        .await;
    assert_eq!(
        (outcome(&panel.settled(&order).await), sara.wallet().await),
        (("failed", "cancelled"), (100_000, 0))
    );

    panel.marzban.resume().await.unwrap();
    panel.hear_webhooks().await;
    assert_eq!(panel.operator.items("/orders?filter=stuck").await.len(), 1);
}
