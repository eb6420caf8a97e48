//! Adding data and days, resetting, disabling, revoking and notes; and what a subscriber's page shows.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::{DAY, GB, Reseller, TestPanel, http, text};

#[tokio::test]
async fn adding_days_leaves_usage_alone_and_charges_only_days() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 300}))
        .await;
    let order = sara
        .sell_with(
            "user_01",
            json!({"plan_id": panel.add_plan(json!({"data_gb": 200})).await}),
        )
        .await
        .ok();
    panel.uses("user_01", 147);

    assert_eq!(
        sara.does(&order, "add_days", json!({"days": 30})).await["amount"],
        "3000"
    );

    assert_eq!(
        (
            &sara.subscriber(&order).await["used_traffic"],
            panel.left("user_01")
        ),
        (&json!(147 * GB), (53, 60))
    );
    assert_eq!(sara.quota_gb().await, 100);
    panel.assert_in_step().await;
}

#[tokio::test]
async fn data_days_and_a_reset_each_bring_a_stopped_subscriber_back_at_their_price() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 100}))
        .await;
    let order = sara.sell("user_01").await.ok();
    let buys = async |kind: &str, more: serde_json::Value| {
        assert!(!panel.marzban.in_xray("user_01"));
        let amount = sara.does(&order, kind, more).await["amount"].take();
        assert!(panel.marzban.in_xray("user_01"));
        (text(&amount).to_owned(), panel.left("user_01"))
    };

    panel.uses("user_01", 10);
    assert_eq!(
        buys("add_data", json!({"data_gb": 5})).await,
        ("10000".into(), (5, 30))
    );
    panel.uses("user_01", 5);
    assert_eq!(
        buys("reset_usage", json!({})).await,
        ("30000".into(), (15, 30))
    );
    panel.pass(40 * DAY);
    assert_eq!(
        buys("add_days", json!({"days": 7})).await,
        ("700".into(), (15, 7))
    );

    assert_eq!(sara.quota_gb().await, 70);
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_hold_keeps_its_days_and_a_disabled_subscriber_stays_disabled_through_everything() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 900_000).await;
    let held = json!({"plan_id": panel.add_plan(json!({"start": "first_use"})).await});
    let orders = [
        sara.sell_with("held", held.clone()).await.ok(),
        sara.sell_with("held_off", held).await.ok(),
        sara.sell("used_off").await.ok(),
    ];
    panel.uses("used_off", 4);
    sara.does(&orders[1], "disable", json!({})).await;
    panel.outside("PUT", "used_off", json!({"status": "disabled"}));

    let plan = json!({"plan_id": panel.plan});
    let steps = [
        ("renew", plan.clone()),
        ("add_data", json!({"data_gb": 1})),
        ("add_days", json!({"days": 5})),
        ("reset_usage", json!({})),
        ("revoke", json!({})),
        ("edit_note", json!({"note": "x"})),
        ("queue", plan),
        ("start_queued", json!({})),
    ];
    for (kind, more) in steps {
        for order in &orders {
            sara.does(order, kind, more.clone()).await;
        }
        panel.pass(5);
        assert_eq!(
            ["held", "held_off", "used_off"].map(|name| panel.status(name)),
            ["on_hold", "disabled", "disabled"],
            "{kind}"
        );
        assert!(
            !panel.marzban.in_xray("used_off") && !panel.marzban.in_xray("held_off"),
            "{kind}"
        );
    }

    sara.does(&orders[1], "enable", json!({})).await;
    sara.does(&orders[2], "enable", json!({})).await;
    assert_eq!(
        ["held_off", "used_off"].map(|name| panel.status(name)),
        ["on_hold", "active"]
    );
    assert_eq!(
        ["held", "held_off", "used_off"].map(|name| panel.left(name)),
        [(31, 95), (31, 95), (27, 95)]
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn enabling_one_who_has_run_out_gives_nothing() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    panel.uses("user_01", 10);

    sara.does(&order, "disable", json!({})).await;
    sara.does(&order, "enable", json!({})).await;

    assert_eq!(
        (
            panel.status("user_01").as_str(),
            panel.marzban.in_xray("user_01")
        ),
        ("limited", false)
    );
}

#[tokio::test]
async fn the_link_is_the_same_through_a_renewal_and_dies_when_it_is_revoked() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let link = async || text(&sara.subscriber(&order).await["subscription_url"]).to_owned();
    let first = link().await;
    panel.pass(5);
    sara.renew(&order).await;
    assert_eq!(link().await, first);

    let page = panel
        .logged_in("sara")
        .await
        .submit(
            &format!("{}/orders/revoke", Reseller::subscriber_path(&order)),
            &[],
        )
        .await;

    assert_eq!(page.text("#link"), link().await);
    assert_eq!(http().get(first).send().await.unwrap().status(), 404);
    assert_eq!(http().get(link().await).send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn the_same_renewal_sent_five_times_is_one_and_others_at_once_are_turned_away() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 900_000).await;
    let order = sara.sell("user_01").await.ok();
    let phone = panel.logged_in("sara").await;
    let form = phone
        .get(&format!(
            "{}/orders/renew",
            Reseller::subscriber_path(&order)
        ))
        .await
        .form(&[]);
    let slow = panel.marzban.pause_next(
        komaki::sim::Route::ModifyUser,
        komaki::sim::Moment::BeforeActing,
    );

    let (pages, ()) = tokio::join!(join_all((0..5).map(|_| phone.post(&form))), async {
        slow.reached().await;
        assert_eq!(
            sara.ask(&order, "renew", json!({"plan_id": panel.plan}))
                .await
                .problem(),
            (409, "order-in-flight", "")
        );
        slow.release();
    });

    assert!(pages.iter().all(|page| page.status == 200));
    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((20, 60), (840_000, 0))
    );
}

#[tokio::test]
async fn a_subscribers_page_shows_daily_usage_nodes_the_app_and_its_orders() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let path = Reseller::subscriber_path(&order);
    sara.api.patch(&path, json!({"note": "تازه"})).await.ok();
    http()
        .get(text(&sara.subscriber(&order).await["subscription_url"]))
        .header("user-agent", "v2rayNG/1.9")
        .send()
        .await
        .unwrap();
    for gb in [3, 1] {
        panel.pass(DAY);
        panel.uses("user_01", gb);
        panel.sweep().await;
    }
    let phone = panel.logged_in("sara").await;

    let page = phone.get(&path).await;
    assert!(
        page.text(".facts").contains("Appv2rayNG/1.9")
            && page.text(".facts").contains("Last onlinejust now")
    );
    assert_eq!(
        page.attributes(".bars rect", "height")[11..],
        ["0%", "100%", "34%"]
    );
    assert_eq!(page.texts(".timeline p")[0], "The note was edited");
    assert!(text(&panel.marzban.user("user_01").unwrap()["note"]).ends_with(" تازه"));
    assert_eq!(
        phone
            .get(&format!("{path}/nodes"))
            .await
            .text("#nodes .usage"),
        "Master 4 GB"
    );
    let today = panel.clock.now().date_naive();
    assert_eq!(
        sara.api
            .items(&format!("{path}/usage/nodes?from={today}&to={today}"))
            .await,
        [json!({"name": "Master", "bytes": GB})]
    );
    assert_eq!(
        phone
            .get(&format!("{path}/nodes?to=1404/12/30"))
            .await
            .fault("to"),
        "Enter a day that exists, as year/month/day."
    );
}

#[tokio::test]
async fn the_pages_sell_no_reset_while_nothing_is_used() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let path = Reseller::subscriber_path(&sara.sell("user_01").await.ok());
    let (phone, reset) = (
        panel.logged_in("sara").await,
        format!("{path}/orders/reset_usage"),
    );

    let unused = phone.get(&reset).await;
    assert_eq!(
        unused.text("#preview"),
        "Nothing has been used, so a reset would give nothing."
    );
    assert!(!phone.get(&path).await.html.contains(&reset));
    phone.post(&unused.form(&[])).await;
    assert_eq!(panel.count("orders WHERE kind = 'reset_usage'").await, 0);

    panel.uses("user_01", 4);
    panel.pass(600);
    phone.get(&path).await;
    panel.caught_up().await;
    assert!(phone.get(&path).await.html.contains(&reset));
    phone.submit(&reset, &[]).await;
    assert_eq!(panel.left("user_01"), (10, 30));
}

#[tokio::test]
async fn the_message_for_the_customer_tells_of_refills() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let weekly = json!({"plan_id": panel.add_plan(json!({"refill_days": 7, "days": 21})).await});
    let path = Reseller::subscriber_path(&sara.sell_with("user_01", weekly).await.ok());

    let message = panel
        .logged_in("sara")
        .await
        .get(&path)
        .await
        .text("#message");

    assert!(message.contains("Data: 10 GB every 7 days"), "{message}");
}
