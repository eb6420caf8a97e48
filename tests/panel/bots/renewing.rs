//! A program's usual renewal: a reset and a modify, in either order.

use futures_util::FutureExt;
use komaki::sim::{Moment, Route};
use serde_json::{Value, json};

use super::Shop;
use crate::harness::{DAY, GB, TestPanel};

impl Shop {
    /// Gives what it cost.
    async fn renews(&self, name: &str, reset_first: bool, body: Value) -> i64 {
        let (reset, modify) = (self.bot.does(name, "reset"), self.bot.put(name, body));
        let (reset, modify) = (reset.boxed_local(), modify.boxed_local());
        let (first, second) = if reset_first {
            (reset, modify)
        } else {
            (modify, reset)
        };
        self.cost(first).await + self.cost(second).await
    }

    fn month_of(&self, gb: u64) -> Value {
        json!({"data_limit": gb * GB, "expire": self.in_days(30), "status": "active"})
    }
}

#[tokio::test]
async fn it_never_costs_more_than_the_plan_whatever_the_rate_and_whatever_was_left() {
    for (per_gb, with_leftover) in [
        (None, 30_000),
        (Some("9000"), 30_000),
        (Some("2000"), 16_500),
    ] {
        let mut shop = Shop::of_plans().await;
        if let Some(per_gb) = per_gb {
            shop.panel
                .operator
                .put(
                    &format!("{}/rate", shop.panel.server_path()),
                    json!({"per_gb": per_gb, "per_day": "100"}),
                )
                .await
                .ok();
        }
        for (name, gb) in [
            ("part_true", 7),
            ("part_false", 7),
            ("all_true", 10),
            ("all_false", 10),
        ] {
            shop.creates(name, json!({})).await.ok();
            shop.panel.uses(name, gb);
        }
        for (kind, days, price) in [("part", 25, with_leftover), ("all", 6, 30_000)] {
            shop.after_days(days).await;
            for reset_first in [true, false] {
                let name = format!("{kind}_{reset_first}");
                assert_eq!(
                    shop.renews(&name, reset_first, shop.month_of(10)).await,
                    price,
                    "{name} at {per_gb:?}"
                );
                // A repeat works out its end afresh.
                shop.pass(10).await;
                assert_eq!(
                    shop.renews(&name, reset_first, shop.month_of(10)).await,
                    0,
                    "{name} again at {per_gb:?}"
                );
                assert_eq!(
                    (shop.panel.left(&name), shop.panel.marzban.in_xray(&name)),
                    ((10, 30), true)
                );
            }
        }
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn a_renewal_to_another_plan_costs_that_plan_and_needs_no_more_in_the_wallet() {
    for reset_first in [true, false] {
        let mut shop = Shop::on(TestPanel::start().await, 230_000, json!({"quota_gb": 210})).await;
        shop.panel
            .add_plan(json!({"data_gb": 100, "price": "100000"}))
            .await;
        shop.creates("user_01", json!({"data_limit": 100 * GB}))
            .await
            .ok();
        shop.panel.uses("user_01", 100);
        shop.after_days(31).await;
        assert_eq!(
            shop.renews("user_01", reset_first, shop.month_of(10)).await,
            30_000
        );
        shop.panel.uses("user_01", 10);
        shop.after_days(31).await;

        assert_eq!(
            shop.renews("user_01", reset_first, shop.month_of(100))
                .await,
            100_000
        );

        assert_eq!(
            (
                shop.sara.wallet().await,
                shop.sara.quota_gb().await,
                shop.panel.left("user_01")
            ),
            ((0, 0), 0, (100, 30))
        );
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn what_is_used_between_the_two_halves_is_paid_for_or_comes_off_the_limit() {
    let mut shop = Shop::with_rate().await;
    shop.panel
        .add_plan(json!({"data_gb": 20, "price": "35000"}))
        .await;
    shop.creates("lowered", json!({"data_limit": 100 * GB}))
        .await
        .ok();
    shop.creates("raised", json!({})).await.ok();
    shop.panel.uses("lowered", 100);
    shop.panel.uses("raised", 10);

    let reset = shop.cost(shop.bot.does("lowered", "reset")).await;
    shop.panel.uses("lowered", 60);
    assert_eq!(
        reset
            + shop
                .cost(shop.bot.put("lowered", json!({"data_limit": 10 * GB})))
                .await,
        120_000
    );

    shop.after_days(31).await;
    let (body, megabytes) = (shop.month_of(20), 5 << 20);
    let modify = shop.cost(shop.bot.put("raised", body.clone())).await;
    shop.panel.marzban.use_traffic("raised", megabytes);
    assert_eq!(
        modify + shop.cost(shop.bot.does("raised", "reset")).await,
        35_000
    );
    assert_eq!(shop.cost(shop.bot.put("raised", body)).await, 0);
    assert_eq!(
        shop.panel.marzban.user("raised").unwrap()["data_limit"],
        20 * GB - megabytes
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn the_two_halves_are_refunded_as_one_purchase() {
    let mut shop = Shop::of_plans().await;
    shop.creates("user_01", json!({})).await.ok();
    shop.panel.uses("user_01", 10);
    shop.after_days(31).await;
    shop.renews("user_01", false, shop.month_of(10)).await;
    shop.panel.uses("user_01", 9);

    assert_eq!(shop.cost(shop.bot.delete("user_01")).await, -3_000);
}

#[tokio::test]
async fn a_reset_wakes_no_disabled_user_and_without_a_rate_only_a_renewal_is_sold() {
    let shop = Shop::of_plans().await;
    let end = shop.creates("user_01", json!({})).await.ok()["expire"]
        .as_i64()
        .unwrap();
    for odd in [
        json!({"data_limit": 11 * GB}),
        json!({"expire": end + 3 * DAY}),
    ] {
        assert!(
            shop.bot
                .put("user_01", odd)
                .await
                .detail()
                .starts_with("No plan matches what this would give")
        );
    }
    assert_eq!(
        shop.creates("user_02", json!({"data_limit": 5 * GB}))
            .await
            .status,
        400
    );
    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"data_limit": 20 * GB, "expire": end + 30 * DAY})
        ))
        .await,
        30_000
    );

    shop.panel.uses("user_01", 1);
    shop.bot
        .put("user_01", json!({"status": "disabled"}))
        .await
        .ok();
    assert_eq!(
        shop.bot.does("user_01", "reset").await.ok()["status"],
        "disabled"
    );
    assert_eq!(
        shop.bot
            .put("user_01", json!({"status": "active"}))
            .await
            .ok()["status"],
        "active"
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn traffic_that_comes_during_the_reset_is_not_given_and_spoils_no_renewal() {
    let mut shop = Shop::of_plans().await;
    shop.creates("user_01", json!({})).await.ok();
    shop.panel.uses("user_01", 7);
    shop.after_days(25).await;
    shop.panel.hears().await;
    let gate = shop
        .panel
        .marzban
        .pause_next(Route::ResetUser, Moment::BeforeActing);

    let (reset, ()) = tokio::join!(shop.cost(shop.bot.does("user_01", "reset")), async {
        gate.reached().await;
        shop.panel.marzban.use_traffic("user_01", 1 << 20);
        gate.release();
    });

    assert_eq!(
        shop.panel.marzban.user("user_01").unwrap()["data_limit"],
        10 * GB - (1 << 20)
    );
    assert_eq!(
        (
            reset + shop.cost(shop.bot.put("user_01", shop.month_of(10))).await,
            shop.panel.left("user_01")
        ),
        (30_000, (10, 30))
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn either_order_costs_the_same_when_the_quota_counts_what_is_used() {
    let mut shop = Shop::on(
        TestPanel::start().await,
        1_000_000,
        json!({"quota_counts": "consumed"}),
    )
    .await;
    shop.panel.set_rate().await;
    for name in ["user_true", "user_false"] {
        shop.creates(name, json!({"data_limit": 100 * GB}))
            .await
            .ok();
        shop.panel.uses(name, 50);
    }
    shop.after_days(31).await;
    for reset_first in [true, false] {
        assert_eq!(
            shop.renews(
                &format!("user_{reset_first}"),
                reset_first,
                shop.month_of(10)
            )
            .await,
            3_000
        );
    }
}
