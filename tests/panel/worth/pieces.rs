//! The same gain costs the same by every route, whole or in pieces.

use reqwest::Method;
use serde_json::json;

use super::{NAME, Shop, number};
use crate::bots::Bot;
use crate::harness::{DAY, GB, Reseller};

#[tokio::test]
async fn a_reset_costs_the_usage_that_it_wipes_by_every_route() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    assert_eq!(shop.buy(&order, "reset_usage", json!({})).await, 0);

    shop.panel.uses(NAME, 2);
    assert_eq!(shop.buy(&order, "reset_usage", json!({})).await, 2_000);

    shop.panel.uses(NAME, 2);
    shop.bot().await.resets().await.ok();
    assert_eq!(shop.spent().await, 34_000);

    // The page's price is for the usage that it showed. What came since is not given free.
    shop.panel.uses(NAME, 2);
    shop.panel.sweep().await;
    let phone = shop.panel.logged_in("sara").await;
    let path = format!("{}/orders/reset_usage", Reseller::subscriber_path(&order));
    let form = phone.get(&path).await.form(&[]);
    shop.panel.uses(NAME, 1);
    phone.post(&form).await;

    assert_eq!((shop.spent().await, shop.left()), (36_000, (29, 30)));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_custom_size_that_is_just_a_plan_costs_that_plan() {
    let shop = Shop::start().await;
    let server = &shop.panel.server["id"];
    let size = json!({"plan_id": null, "server_id": server, "data_gb": 30, "days": 30});

    let order = shop.sara.sell_with(NAME, size).await.ok();
    let renewal = shop.buy(&order, "renew", json!({"data_gb": 30, "days": 30}));

    assert_eq!((number(&order["amount"]), renewal.await), (30_000, 30_000));
}

#[tokio::test]
async fn a_bots_renewal_applies_a_change_of_billing_in_either_order() {
    for (resets_first, has_rate) in [(true, true), (true, false), (false, true), (false, false)] {
        let shop = Shop::without_rate().await;
        if has_rate {
            shop.set_rate(1_000, 100).await;
        }

        shop.meter().await;
        shop.sell().await;
        shop.panel.uses(NAME, 20);
        shop.panel.pass(20 * DAY + 7_000);
        shop.panel.sweep().await;
        shop.set_terms(json!({"billing": "prepaid"})).await;
        assert_eq!(shop.spent().await, 20_000);

        let bot = shop.bot().await;
        if resets_first {
            bot.resets().await.ok();
        }
        bot.sets(shop.month()).await.ok();
        if !resets_first {
            bot.resets().await.ok();
        }
        assert_eq!((shop.spent().await, shop.left()), (50_000, (30, 30)));

        shop.panel.uses(NAME, 5);
        shop.panel.assert_in_step().await;
        assert_eq!(shop.panel.count("meters WHERE for_wallet > 0").await, 0);
        assert_eq!(shop.spent().await, 50_000);
    }
}

#[tokio::test]
async fn the_rest_of_a_plan_that_was_charged_for_one_piece_is_free_however_late() {
    for wait in [11 * 60, 90 * DAY] {
        let shop = Shop::without_rate().await;
        shop.sell_and_run_out().await;

        shop.bot().await.resets().await.ok();
        shop.panel.pass(wait);
        shop.bot().await.sets(shop.month()).await.ok();

        assert_eq!((shop.spent().await, shop.left()), (60_000, (30, 30)));
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn a_piece_at_the_rate_counts_towards_the_plan_that_a_later_piece_completes() {
    let shop = Shop::start().await;
    shop.set_rate(1_500, 200).await;
    let order = shop.sell_and_run_out().await;

    assert_eq!(
        shop.buy(&order, "add_days", json!({"days": 30})).await,
        6_000
    );
    shop.panel.pass(3_600);
    shop.bot().await.resets().await.ok();

    assert_eq!((shop.spent().await, shop.left()), (60_000, (30, 30)));
    shop.panel.uses(NAME, 15);
    assert_eq!(shop.delete(&order).await, 15_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn with_no_rate_a_piece_that_belongs_to_no_plan_is_refused() {
    let shop = Shop::without_rate().await;
    let order = shop.sell().await;
    shop.panel.uses(NAME, 3);

    // After a day, one more makes just the plan's 30 again.
    for _ in 0..2 {
        let end = shop.user()["expire"].as_i64().unwrap() + DAY;
        let refused = shop.bot().await.sets(json!({"expire": end})).await;
        assert_eq!(refused.status, 400);

        let refused = shop.sara.ask(&order, "add_days", json!({"days": 1})).await;
        assert_eq!(refused.problem(), (409, "additions-not-offered", ""));
        shop.panel.pass(DAY);
    }

    assert_eq!(shop.spent().await, 30_000);
}

#[tokio::test]
async fn a_plan_of_cheap_data_for_a_day_pays_for_no_data_that_lasts() {
    let shop = Shop::start().await;
    shop.plan(json!({"data_gb": 100, "days": 1, "price": 10_000}))
        .await;
    let order = shop.sell().await;

    let added = shop.buy(&order, "add_data", json!({"data_gb": 100})).await;
    shop.panel.uses(NAME, 50);
    let reset = shop.buy(&order, "reset_usage", json!({})).await;

    assert_eq!((added, reset), (100_000, 50_000));
}

#[tokio::test]
async fn sending_a_user_back_changes_only_its_note_though_its_period_has_no_name() {
    let shop = Shop::start().await;
    let periodic = json!({"data_gb": 50, "refill_days": 15, "days": 90});
    let order = shop
        .sara
        .sell_with(NAME, shop.plan(periodic).await)
        .await
        .ok();
    let bot = shop.bot().await;

    let mut user = bot.reads().await;
    user["note"] = "new".into();
    bot.sets(user).await.ok();

    assert_eq!(shop.sara.subscriber(&order).await["note"], "new");
    let usage = shop
        .sara
        .api
        .get(&format!("{}/usage", shop.sara.path))
        .await;
    assert_eq!(usage.ok()["left_bytes"], 300 * GB);
    assert_eq!(shop.panel.count("orders").await, 2);
}

#[tokio::test]
async fn sending_back_what_was_shown_undoes_nothing_that_has_happened_since() {
    let shop = Shop::start().await;
    let held = shop.plan(json!({"start": "first_use"})).await;
    let order = shop.sara.sell_with(NAME, held).await.ok();
    let bot = shop.bot().await;

    // The hold starts, and then the subscriber is renewed, has a renewal queued and is disabled.
    let on_hold = bot.reads().await;
    shop.panel.uses(NAME, 1);
    shop.panel.sweep().await;
    let running = bot.sets(on_hold).await.ok();

    shop.sara.renew(&order).await;
    let monthly = json!({"plan_id": shop.panel.plan});
    shop.buy(&order, "queue", monthly).await;
    shop.buy(&order, "disable", json!({})).await;
    bot.sets(running).await.ok();

    assert_eq!((shop.spent().await, shop.left()), (90_000, (39, 60)));
    assert_eq!(shop.panel.status(NAME), "disabled");
}

#[tokio::test]
async fn a_trial_that_is_used_up_gives_way_to_a_paid_plan_of_its_size() {
    let shop = Shop::start().await;
    let trial = json!({"data_gb": 30, "price": 0, "trial_cap": 1, "trial_days": 7});
    shop.plan(trial).await;
    let bot = shop.bot().await;

    for (name, spent) in [("first", 0), ("second", 30_000)] {
        let mut user = shop.month();
        user["username"] = name.into();
        bot.call(Method::POST, "/api/user", user).await.ok();

        assert_eq!(shop.spent().await, spent);
    }
}

#[tokio::test]
async fn a_daily_cap_counts_metered_data_at_its_price() {
    let shop = Shop::start().await;
    shop.meter().await;
    shop.plan(json!({"data_gb": null})).await;
    let bot = Bot::of(&shop.panel, &shop.sara, json!({"daily_cap": 70_000})).await;
    let create = async |name: &str, gb: u64| {
        let user = json!({"username": name, "data_limit": gb * GB, "expire": shop.in_days(30)});
        bot.call(Method::POST, "/api/user", user).await
    };

    create(NAME, 30).await.ok();
    create("second", 30).await.ok();

    let refused = create("third", 30).await;
    assert_eq!(refused.status, 402);
    assert!(refused.detail().ends_with("10 GB more can be sold today."));
    assert_eq!(create("endless", 0).await.status, 402);
    assert_eq!(bot.sets(json!({"data_limit": 41 * GB})).await.status, 402);
    bot.sets(json!({"data_limit": 40 * GB})).await.ok();
}

#[tokio::test]
async fn a_lone_reset_does_not_forfeit_prepaid_data_to_a_change_of_billing() {
    let shop = Shop::start().await;
    shop.sell().await;
    shop.panel.uses(NAME, 2);
    shop.meter().await;

    shop.bot().await.resets().await.ok();
    shop.panel.uses(NAME, 30);
    shop.panel.sweep().await;

    assert_eq!(shop.spent().await, 32_000);
    assert_eq!(
        shop.panel
            .count("subscribers WHERE meter ->> 'wallet' = 'false'")
            .await,
        1
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_trial_is_neither_stretched_nor_carried_at_the_rate() {
    let shop = Shop::start().await;
    let trial = json!({"data_gb": 5, "days": 2, "price": 0, "trial_cap": 5, "trial_days": 7});
    let trial = shop.plan(trial).await;
    let order = shop.sara.sell_with(NAME, trial).await.ok();

    let refused = shop.sara.ask(&order, "add_days", json!({"days": 20})).await;
    assert_eq!(refused.problem(), (409, "days-stretch-data", ""));

    let values = json!({"data_limit": 15 * GB, "expire": shop.in_days(20)});
    shop.bot().await.sets(values).await.ok();
    assert_eq!((shop.left(), shop.spent().await), ((15, 20), 17_000));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_metered_reseller_pays_nothing_for_a_custom_size_that_equals_a_plan() {
    let shop = Shop::start().await;
    shop.meter().await;
    let server = &shop.panel.server["id"];
    let size = json!({"plan_id": null, "server_id": server, "data_gb": 30, "days": 30});

    shop.sara.sell_with(NAME, size).await.ok();

    assert_eq!(shop.spent().await, 0);
}

#[tokio::test]
async fn a_renewal_that_is_sent_again_after_an_outage_is_charged_once() {
    let shop = Shop::without_rate().await;
    shop.sell_and_run_out().await;
    let bot = shop.bot().await;

    bot.sets(shop.month()).await.ok();
    shop.panel.pass(15 * 60);
    bot.sets(shop.month()).await.ok();
    bot.resets().await.ok();

    assert_eq!((shop.left(), shop.spent().await), ((30, 30), 60_000));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_renewal_into_a_hold_costs_the_plan_that_holds_in_either_order() {
    for resets_first in [true, false] {
        let shop = Shop::without_rate().await;
        let held = json!({"data_gb": 30, "start": "first_use", "price": 40_000});
        shop.plan(held).await;
        shop.sell_and_run_out().await;
        let bot = shop.bot().await;

        if resets_first {
            bot.resets().await.ok();
        }
        let hold = json!({"status": "on_hold", "expire": 0, "on_hold_expire_duration": 30 * DAY});
        bot.sets(hold).await.ok();
        if !resets_first {
            bot.resets().await.ok();
        }

        assert_eq!(shop.spent().await, 70_000, "{resets_first}");
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn overshoot_is_forgiven_only_so_far_however_often_a_small_limit_is_reset() {
    let shop = Shop::start().await;
    let bot = shop.bot().await;
    let user = json!({"username": NAME, "data_limit": GB, "expire": shop.in_days(30)});
    bot.call(Method::POST, "/api/user", user).await.ok();

    for _ in 0..4 {
        shop.panel.uses(NAME, 5);
        bot.resets().await.ok();
    }
    shop.panel.resolve(NAME, "unpaid_use", "charge").await;

    // Of the 16 GB of overshoot, 1 GB and a twentieth of all 20 GB are forgiven.
    assert_eq!(shop.spent().await, 4_000 + 4_000 + 14_000);
    shop.panel.assert_in_step().await;
}
