//! Traffic is billed once, to whom and as it was used, and one server holds up no other.

use komaki::sim::{Fault, Options, Route, Sim};
use serde_json::{Value, json};

use super::{NAME, Shop};
use crate::harness::{Reseller, TestPanel, eventually, server_at};

/// Enough sweeps and bills for traffic that was never read to be noticed and charged.
async fn bill_everything(panel: &TestPanel) {
    for _ in 0..4 {
        panel.sweep().await;
        panel.pass(601);
        komaki::billing::bill_due(panel.app()).await.unwrap();
    }

    assert_eq!(panel.differences().await, [""; 0]);
}

#[tokio::test]
async fn unread_traffic_of_a_deleted_user_is_billed_as_that_users_was() {
    for was_metered in [false, true] {
        let shop = Shop::start().await;
        if was_metered {
            shop.meter().await;
        }
        shop.sell().await;
        shop.sara.sell("other").await.ok();
        let sold_for = shop.spent().await;

        shop.meter().await;
        if was_metered {
            shop.set_terms(json!({"billing": "prepaid"})).await;
        }
        shop.panel.uses(NAME, 20);
        shop.panel.outside("DELETE", NAME, Value::Null);
        bill_everything(&shop.panel).await;

        let billed = shop.spent().await - sold_for;
        assert_eq!(billed, if was_metered { 20_000 } else { 0 });

        // What was used is not refunded either.
        let refund = if was_metered { "0" } else { "-10000" };
        assert_eq!(shop.panel.drift().await[0][4], refund);
    }
}

#[tokio::test]
async fn traffic_while_a_moves_reply_is_lost_is_paid_by_one_reseller() {
    let panel = TestPanel::impatient().await;
    let metered = json!({"billing": "metered", "metered_per_gb": 1_000});
    let sara = panel.reseller_with("sara", 100_000, metered.clone()).await;
    let omid = panel.reseller_with("omid", 100_000, metered).await;
    let large = json!({"plan_id": panel.add_plan(json!({"data_gb": 100})).await});
    let order = panel.settled(&sara.sell_with(NAME, large).await.ok()).await;
    let old_owner = panel.marzban.user(NAME).unwrap()["admin"]["username"].take();
    panel.uses(NAME, 3);

    panel.marzban.fail_next(Route::SetOwner, Fault::LostReply);
    let path = format!("{}/move", Reseller::subscriber_path(&order));
    let moving = panel.operator.post(&path, json!({"reseller_id": omid.id}));
    let moving = moving.await.ok();
    eventually("the new owner", async || {
        let owner = panel.marzban.user(NAME).unwrap()["admin"]["username"].take();
        (owner != old_owner).then_some(())
    })
    .await;
    panel.uses(NAME, 20);
    panel.settled(&moving).await;
    bill_everything(&panel).await;

    assert_eq!(sara.wallet().await.0, 97_000);
    assert_eq!(omid.wallet().await.0, 80_000);
}

#[tokio::test]
async fn traffic_after_a_renewal_whose_reply_was_lost_goes_by_the_new_billing() {
    let panel = TestPanel::impatient().await;
    let metered = json!({"billing": "metered", "metered_per_gb": 1_000});
    let sara = panel.reseller_with("sara", 100_000, metered).await;
    let order = panel.settled(&sara.sell(NAME).await.ok()).await;
    let prepaid = json!({"billing": "prepaid"});
    panel.operator.patch(&sara.path, prepaid).await.ok();
    panel.uses(NAME, 3);

    panel.marzban.fail_next(Route::ModifyUser, Fault::LostReply);
    let renewing = sara.ask(&order, "renew", json!({"plan_id": panel.plan}));
    let renewing = renewing.await.ok();
    eventually("the renewal", async || {
        (panel.marzban.count(Route::ModifyUser) > 0).then_some(())
    })
    .await;
    panel.uses(NAME, 6);
    panel.settled(&renewing).await;
    bill_everything(&panel).await;

    assert_eq!(sara.wallet().await.0, 67_000);
}

#[tokio::test]
async fn a_dead_server_holds_up_no_cut_off_and_no_restoration_on_another() {
    let shop = Shop::start().await;
    let operator = &shop.panel.operator;
    operator
        .patch("/settings", json!({"grace_hours": 0}))
        .await
        .ok();

    let dead = Sim::start(Options::default()).await.unwrap();
    let second = server_at(&dead.url(), json!({"name": "Istanbul"}));
    let second = operator.post("/servers", second).await.ok();
    let on_dead = shop.plan(json!({"server_id": second["id"]})).await;
    for nth in 0..60 {
        let name = format!("dead_{nth}");
        shop.sara.sell_with(&name, on_dead.clone()).await.ok();
    }

    let live: Vec<String> = (0..10).map(|nth| format!("live_{nth}")).collect();
    for name in &live {
        shop.sara.sell(name).await.ok();
    }
    dead.stop().await;

    for (suspended, status) in [(true, "disabled"), (false, "active")] {
        shop.set_terms(json!({"suspended": suspended})).await;

        eventually(status, async || {
            let has_status = |name: &String| shop.panel.status(name) == status;
            live.iter().all(has_status).then_some(())
        })
        .await;
    }
}
