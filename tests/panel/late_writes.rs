//! Changes whose outcome is unknown, and requests that land after their order has ended.

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use crate::harness::{DAY, Reseller, TestPanel, text};

/// 6 GB and 30 days are left.
async fn in_use(panel: &TestPanel) -> (Reseller, Value) {
    panel.set_rate().await;
    let sara = panel.reseller("sara", 500_000).await;
    let order = panel.settled(&sara.sell("user_01").await.ok()).await;
    panel.uses("user_01", 4);
    (sara, order)
}

#[tokio::test]
async fn a_renewal_is_given_and_charged_once_whichever_of_its_calls_fails_and_however() {
    for route in [Route::ResetUser, Route::ModifyUser] {
        for fault in [
            Fault::LostReply,
            Fault::ErrorBefore,
            Fault::ErrorAfter,
            Fault::LandLate,
        ] {
            let panel = TestPanel::impatient().await;
            let (sara, order) = in_use(&panel).await;
            panel.marzban.fail_next(route, fault.clone());

            panel
                .settled(
                    &sara
                        .ask(&order, "renew", json!({"plan_id": panel.plan}))
                        .await
                        .ok(),
                )
                .await;
            panel.uses("user_01", 1);
            panel.marzban.land_late();
            panel.hears().await;

            assert_eq!(
                (panel.left("user_01"), sara.wallet().await),
                ((15, 60), (440_000, 0)),
                "{route:?} {fault:?}"
            );
            panel.assert_in_step().await;
        }
    }
}

#[tokio::test]
async fn an_earlier_orders_put_that_lands_late_is_undone_free_however_late() {
    let panel = TestPanel::start().await;
    let (sara, order) = in_use(&panel).await;
    panel.marzban.fail_next(Route::ModifyUser, Fault::LandLate);
    sara.does(&order, "add_data", json!({"data_gb": 1})).await;
    sara.does(&order, "add_days", json!({"days": 10})).await;
    sara.does(&order, "disable", json!({})).await;
    panel.pass(DAY);

    panel.marzban.land_late();
    assert_eq!(
        (panel.left("user_01"), panel.status("user_01").as_str()),
        ((7, 29), "active")
    );
    panel.sweep().await;

    assert_eq!(
        (panel.left("user_01"), panel.status("user_01").as_str()),
        ((7, 39), "disabled")
    );
    assert_eq!(sara.wallet().await, (467_000, 0));
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_revoke_whose_reply_is_lost_is_not_repeated() {
    let panel = TestPanel::start().await;
    let (sara, order) = in_use(&panel).await;
    panel.marzban.fail_next(Route::RevokeSub, Fault::LostReply);

    sara.does(&order, "revoke", json!({})).await;

    assert_eq!(panel.marzban.count(Route::RevokeSub), 1);
    assert_eq!(
        sara.subscriber(&order).await["configs"],
        panel.marzban.user("user_01").unwrap()["links"]
    );
}

#[tokio::test]
async fn a_change_that_cannot_start_or_finds_its_user_gone_costs_nothing() {
    let panel = TestPanel::start().await;
    let (sara, order) = in_use(&panel).await;
    let outcome = async || {
        sara.ask(&order, "add_data", json!({"data_gb": 1}))
            .await
            .ok()["trouble"]["code"]
            .take()
    };

    panel.marzban.fail_next(Route::GetUser, Fault::ErrorBefore);
    assert_eq!(outcome().await, "server-unavailable");
    panel.at_rest().await;
    panel.outside("DELETE", "user_01", Value::Null);
    panel.marzban.add_admin("other", "other-pass", false);
    panel.marzban.call_as(
        "other",
        "POST",
        "/api/user",
        json!({"username": "user_01", "proxies": {"vless": {}}}),
    );
    assert_eq!(outcome().await, "vanished");

    assert_eq!(
        (sara.wallet().await, panel.marzban.count(Route::ModifyUser)),
        ((470_000, 0), 0)
    );
}

/// A renewal that has reset the usage, and whose PUT Marzban refuses.
async fn stuck_renewal(panel: &TestPanel) -> (Reseller, Value, String) {
    let (sara, order) = in_use(panel).await;
    panel.marzban.fail_next(
        Route::ModifyUser,
        Fault::Reply {
            status: 400,
            body: r#"{"detail": "No"}"#.into(),
        },
    );
    let stuck = sara
        .ask(&order, "renew", json!({"plan_id": panel.plan}))
        .await
        .ok();
    assert_eq!(stuck["state"], "pending");
    (sara, order, format!("/orders/{}", text(&stuck["id"])))
}

#[tokio::test]
async fn a_disable_overtakes_a_stuck_order_and_has_the_last_word() {
    let panel = TestPanel::start().await;
    let (sara, order, stuck) = stuck_renewal(&panel).await;
    assert_eq!(
        sara.ask(&order, "revoke", json!({})).await.problem(),
        (409, "order-in-flight", "")
    );

    sara.does(&order, "disable", json!({})).await;
    assert!(!panel.marzban.in_xray("user_01"));
    assert_eq!(
        panel
            .operator
            .post(&format!("{stuck}/retry"), json!({}))
            .await
            .ok()["state"],
        "done"
    );

    assert_eq!(
        (panel.left("user_01"), panel.status("user_01").as_str()),
        ((16, 60), "disabled")
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn releasing_a_half_done_renewal_leaves_just_what_was_paid_for_before() {
    let panel = TestPanel::start().await;
    let (sara, _, stuck) = stuck_renewal(&panel).await;
    panel.marzban.fail_next(
        Route::ModifyUser,
        Fault::Reply {
            status: 400,
            body: r#"{"detail": "No"}"#.into(),
        },
    );
    panel
        .operator
        .post(&format!("{stuck}/cancel"), json!({}))
        .await
        .ok();

    panel
        .operator
        .post(&format!("{stuck}/release"), json!({}))
        .await
        .ok();
    panel.at_rest().await;

    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((6, 30), (470_000, 0))
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn an_outage_in_the_middle_of_a_renewal_costs_an_expired_subscriber_no_days() {
    let panel = TestPanel::impatient().await;
    let (sara, order) = in_use(&panel).await;
    panel.pass(31 * DAY);
    let reset = panel
        .marzban
        .pause_next(Route::ResetUser, Moment::AfterActing);
    sara.ask(&order, "renew", json!({"plan_id": panel.plan}))
        .await
        .ok();
    reset.reached().await;
    panel.marzban.stop().await;
    reset.abort();

    panel.pass(3 * DAY);
    panel.marzban.resume().await.unwrap();
    panel.at_rest().await;

    assert_eq!(panel.left("user_01"), (16, 30));
}
