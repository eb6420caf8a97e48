//! Leftovers carry by one rule, and a renewal delivers the plan that was paid for.

use serde_json::{Value, json};

use super::{NAME, Shop};
use crate::harness::{DAY, GB, Reseller, eventually, http, text};

fn cheap_day() -> Value {
    json!({"data_gb": 100, "days": 1, "price": 10_000})
}

#[tokio::test]
async fn data_never_carries_into_no_expiry() {
    let shop = Shop::start().await;
    let day = shop.plan(cheap_day()).await;
    let lasting = json!({"data_gb": 1, "days": null, "price": 3_000});
    let lasting = shop.plan(lasting).await;
    let order = shop.sara.sell_with(NAME, day).await.ok();

    let preview = shop.preview(&order, "renew", lasting.clone()).await;
    shop.buy(&order, "renew", lasting).await;

    assert_eq!(preview["lost_bytes"], 100 * GB);
    assert_eq!(shop.user()["data_limit"], GB);
    assert_eq!(shop.user()["expire"], Value::Null);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn cheap_data_carries_only_as_far_as_its_price_buys_at_half_and_is_cut_only_once() {
    for is_by_bot in [false, true] {
        let shop = Shop::start().await;
        let day = shop.plan(cheap_day()).await;
        let order = shop.sara.sell_with(NAME, day).await.ok();
        shop.give(&order, "give_data", json!({"data_gb": 7})).await;

        if is_by_bot {
            let end = shop.user()["expire"].as_i64().unwrap() + 30 * DAY;
            let on_top = json!({"data_limit": 137 * GB, "expire": end});
            shop.bot().await.sets(on_top).await.ok();
        } else {
            shop.sara.renew(&order).await;
        }
        assert_eq!(shop.left(), (20 + 7 + 30, 31));

        shop.sara.renew(&order).await;
        assert_eq!((shop.left(), shop.spent().await), ((87, 61), 70_000));
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn days_at_the_rate_do_not_make_cheap_data_last() {
    let shop = Shop::start().await;
    let day = shop.plan(cheap_day()).await;
    let order = shop.sara.sell_with(NAME, day).await.ok();

    shop.buy(&order, "add_days", json!({"days": 1})).await;
    let refused = shop.sara.ask(&order, "add_days", json!({"days": 2})).await;

    assert_eq!(refused.problem(), (409, "days-stretch-data", ""));
    assert_eq!(shop.left(), (100, 2));
}

#[tokio::test]
async fn nothing_carries_from_a_metered_period_even_on_hold() {
    let shop = Shop::start().await;
    shop.meter().await;
    let held = shop.plan(json!({"start": "first_use"})).await;
    let order = shop.sara.sell_with(NAME, held).await.ok();
    assert_eq!(
        shop.buy(&order, "add_days", json!({"days": 3_000})).await,
        0
    );

    shop.set_terms(json!({"billing": "prepaid"})).await;
    shop.sara.renew(&order).await;

    assert_eq!((shop.left(), shop.spent().await), ((30, 30), 30_000));
    assert_eq!(shop.panel.status(NAME), "on_hold");
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn nothing_carries_from_a_trial_whoever_renews() {
    for is_by_bot in [false, true] {
        let shop = Shop::without_rate().await;
        let trial = json!({"data_gb": 2, "days": 3, "price": 0, "trial_cap": 5, "trial_days": 1});
        let order = shop.sara.sell_with(NAME, shop.plan(trial).await).await.ok();

        if is_by_bot {
            let end = shop.user()["expire"].as_i64().unwrap() + 30 * DAY;
            let on_top = json!({"data_limit": 32 * GB, "expire": end});
            let bot = shop.bot().await;
            bot.sets(on_top.clone()).await.ok();
            bot.sets(on_top).await.ok();
        } else {
            shop.sara.renew(&order).await;
        }

        assert_eq!((shop.left(), shop.spent().await), ((30, 30), 30_000));
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn a_renewal_that_starts_by_itself_carries_as_one_started_by_hand() {
    for is_queued in [true, false] {
        let shop = Shop::start().await;
        let order = shop.sell().await;
        shop.buy(&order, "add_data", json!({"data_gb": 45})).await;

        if is_queued {
            let monthly = json!({"plan_id": shop.panel.plan});
            shop.buy(&order, "queue", monthly).await;
        } else {
            shop.renew_automatically(&order).await;
        }
        shop.panel.pass(31 * DAY);
        shop.panel.sweep().await;

        assert_eq!(shop.left(), (105, 30));
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn an_automatic_renewal_waits_if_the_plan_gives_less_and_the_reseller_is_told() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.renew_automatically(&order).await;
    shop.edit_plan(json!({"data_gb": 10, "days": 10})).await;

    shop.panel.uses(NAME, 30);
    shop.panel.sweep().await;

    assert_eq!(shop.spent().await, 30_000);
    let phone = shop.panel.logged_in("sara").await;
    eventually("the notice", async || {
        let notices = phone.get("/notices").await.text("main");
        notices.contains("gives less").then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_preview_shows_unlimited_data_or_time_that_is_dropped() {
    let shop = Shop::start().await;
    let endless = shop.plan(json!({"data_gb": null, "days": null})).await;
    let order = shop.sara.sell_with(NAME, endless).await.ok();

    let monthly = json!({"plan_id": shop.panel.plan});
    let preview = shop.preview(&order, "renew", monthly).await;
    let path = Reseller::subscriber_path(&order);
    let path = format!("{path}/orders/renew?item={}", text(&shop.panel.plan));
    let page = shop.panel.logged_in("sara").await.get(&path).await;

    assert_eq!(preview["loses_unlimited_data"], true);
    assert_eq!(preview["loses_unlimited_time"], true);
    assert_eq!(
        page.text("#preview .note"),
        "What is left now will be lost: Unlimited data, No expiry."
    );
}

#[tokio::test]
async fn a_renewal_gives_its_plans_inbounds_and_keeps_the_link_and_the_secrets_that_stay() {
    let shop = Shop::start().await;
    let tags = &shop.panel.server["inbounds"];
    let (plain, fast) = (&tags["vless"][0]["tag"], &tags["vless"][1]["tag"]);
    let trojan = &tags["trojan"][0]["tag"];

    let economy = json!({"vless": [plain]});
    let premium = json!({"vless": [plain, fast], "trojan": [trojan]});
    let other = json!({"trojan": [trojan]});
    let order = shop
        .sara
        .sell_with(NAME, shop.plan(json!({"inbounds": economy})).await);
    let order = order.await.ok();
    let link = shop.sara.subscriber(&order).await["subscription_url"].take();
    let id = shop.user()["proxies"]["vless"]["id"].take();

    let premium_plan = shop.plan(json!({"inbounds": premium})).await;
    let preview = shop.preview(&order, "renew", premium_plan.clone()).await;
    shop.buy(&order, "renew", premium_plan).await;

    assert_eq!(preview["gained_inbounds"].as_array().unwrap().len(), 2);
    assert_eq!(preview["lost_inbounds"], json!([]));
    assert_eq!(shop.user()["inbounds"], premium);
    assert_eq!(shop.user()["proxies"]["vless"]["id"], id);

    // A bot's renewal changes them too, and so does one that keeps no protocol.
    let small = json!({"data_gb": 4, "price": 4_000, "inbounds": economy});
    shop.plan(small).await;
    let user = shop.user();
    let on_top = json!({
        "data_limit": user["data_limit"].as_u64().unwrap() + 4 * GB,
        "expire": user["expire"].as_i64().unwrap() + 30 * DAY,
    });
    shop.bot().await.sets(on_top).await.ok();
    assert_eq!(shop.user()["inbounds"], economy);

    let other_plan = shop
        .plan(json!({"name": "Trojan", "inbounds": other}))
        .await;
    shop.buy(&order, "queue", other_plan).await;
    shop.buy(&order, "start_queued", json!({})).await;
    assert_eq!(shop.user()["inbounds"], other);

    shop.panel.assert_in_step().await;
    let fetched = http().get(text(&link)).send().await.unwrap();
    assert_eq!(fetched.status(), 200);

    shop.panel.outside("DELETE", NAME, Value::Null);
    shop.panel.hears().await;
    shop.panel.resolve(NAME, "deleted", "revert").await;
    assert_eq!(shop.user()["inbounds"], other);
}

impl Shop {
    async fn renew_automatically(&self, order: &Value) {
        let path = Reseller::subscriber_path(order);
        let plan = json!({"auto_renew_plan_id": self.panel.plan});
        self.sara.api.patch(&path, plan).await.ok();
    }
}

#[tokio::test]
async fn cheap_days_that_came_first_do_not_make_cheap_data_last() {
    let shop = Shop::start().await;
    let day = shop.plan(cheap_day()).await;
    shop.sell().await;

    let end = shop.user()["expire"].as_i64().unwrap() + DAY;
    let on_top = json!({"data_limit": 130 * GB, "expire": end});
    shop.bot().await.sets(on_top).await.ok();
    assert_eq!((shop.left(), shop.spent().await), ((130, 31), 130_100));

    let other = shop.sara.sell("other").await.ok();
    let preview = shop.preview(&other, "renew", day.clone()).await;
    let lost = preview["lost_seconds"].as_i64().unwrap();
    assert_eq!((lost + DAY / 2) / DAY, 29);

    // The plan's own days are not cheap, so it can be bought again and again.
    for days in 2..5 {
        shop.buy(&other, "renew", day.clone()).await;
        assert_eq!(shop.panel.left("other").1, days);
    }
    shop.panel.assert_in_step().await;
}
