//! What each call costs, and that no repeat costs more.

use futures_util::future::join_all;
use komaki::sim::{Fault, Route};
use reqwest::Method;
use serde_json::json;

use super::Shop;
use crate::harness::{DAY, GB, TestPanel, eventually};

#[tokio::test]
async fn a_create_costs_the_plan_that_it_matches_or_else_the_rate() {
    let shop = Shop::with_rate().await;
    let end = shop.in_days(30);

    let made = shop
        .creates("by_plan", json!({"expire": end, "note": "for the shop"}))
        .await
        .ok();
    assert_eq!(
        shop.cost(shop.creates(
            "by_rate",
            json!({"data_limit": 5 * GB, "expire": shop.in_days(7)})
        ))
        .await,
        10_700
    );
    assert_eq!(
        shop.cost(shop.creates("fast_clock", json!({"expire": shop.in_days(30) + 90})))
            .await,
        30_000
    );
    assert_eq!(
        shop.cost(shop.creates("an_hour_on", json!({"expire": shop.in_days(30) + 3600})))
            .await,
        23_100
    );

    assert_eq!(
        json!([made["expire"], made["data_limit"], made["note"]]),
        json!([end, 10 * GB, "for the shop"])
    );
    assert_eq!(shop.panel.marzban.user("by_plan").unwrap()["expire"], end);
    assert!(
        shop.panel.marzban.user("fast_clock").unwrap()["expire"]
            .as_i64()
            .unwrap()
            <= shop.in_days(30)
    );
    assert_eq!(shop.entries().await[0], -30_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn what_is_unlimited_is_refused_unless_a_plan_sells_it() {
    let shop = Shop::with_rate().await;
    shop.creates("user_01", json!({})).await.ok();
    for unlimited in [
        json!({"data_limit": 0}),
        json!({"data_limit": 0.5}),
        json!({"expire": 0}),
        json!({"next_plan": {"data_limit": 0, "expire": DAY}}),
        json!({"next_plan": {"data_limit": GB}}),
    ] {
        for refused in [
            shop.creates("user_02", unlimited.clone()).await,
            shop.bot.put("user_01", unlimited.clone()).await,
        ] {
            assert_eq!(refused.status, 400, "{unlimited}");
            assert!(
                refused
                    .detail()
                    .starts_with("Unlimited data or time is sold only by a plan"),
                "{refused:?}"
            );
        }
    }
    assert_eq!(
        shop.creates("user_02", json!({"data_limit": null, "expire": null}))
            .await
            .status,
        400
    );

    shop.panel
        .add_plan(json!({"data_gb": null, "days": 7, "price": "50000"}))
        .await;
    assert_eq!(
        shop.cost(shop.creates(
            "user_02",
            json!({"data_limit": 0, "expire": shop.in_days(7)})
        ))
        .await,
        50_000
    );
    // Thirty cheap days do not become unlimited ones, and a week of unlimited data pays for no lump.
    assert_eq!(
        shop.bot
            .put("user_01", json!({"data_limit": 0}))
            .await
            .status,
        400
    );
    assert_eq!(
        shop.bot
            .put("user_02", json!({"expire": shop.in_days(9)}))
            .await
            .status,
        400
    );
    assert_eq!(
        shop.cost(shop.bot.put("user_02", json!({"expire": shop.in_days(14)})))
            .await,
        50_000
    );
    assert_eq!(
        shop.cost(shop.bot.put("user_02", json!({"data_limit": 100 * GB})))
            .await,
        200_000
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn more_data_more_time_a_reset_and_a_longer_hold_cost_what_they_give() {
    let mut shop = Shop::with_rate().await;
    let end = shop
        .creates("user_01", json!({"data_limit": 200 * GB}))
        .await
        .ok()["expire"]
        .as_i64()
        .unwrap();
    shop.panel.uses("user_01", 147);

    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"expire": end + 30 * DAY, "data_limit": 200 * GB})
        ))
        .await,
        3_000
    );
    assert_eq!(shop.panel.left("user_01"), (53, 60));
    assert_eq!(
        shop.cost(shop.bot.put("user_01", json!({"data_limit": 203 * GB})))
            .await,
        6_000
    );
    shop.pass(3600).await;
    assert_eq!(shop.cost(shop.bot.does("user_01", "reset")).await, 294_000);
    assert_eq!(shop.cost(shop.bot.does("user_01", "reset")).await, 0);

    let hold = |days: i64| json!({"status": "on_hold", "expire": 0, "on_hold_expire_duration": days * DAY});
    assert_eq!(shop.cost(shop.creates("user_02", hold(30))).await, 23_000);
    assert_eq!(shop.cost(shop.bot.put("user_02", hold(45))).await, 1_500);
    assert_eq!(
        shop.cost(shop.bot.put("user_02", json!({"status": "active"})))
            .await,
        0
    );
    assert_eq!(
        (shop.panel.status("user_02"), shop.panel.left("user_02")),
        ("active".to_owned(), (10, 45))
    );
    // Days that are running cannot be paused for nothing.
    assert_eq!(shop.cost(shop.bot.put("user_02", hold(40))).await, 4_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_reset_strategy_costs_every_allowance_and_ends_with_them() {
    let mut shop = Shop::with_rate().await;
    let daily = json!({"data_limit": GB, "data_limit_reset_strategy": "day"});
    assert_eq!(shop.cost(shop.creates("daily", daily)).await, 63_000);
    assert_eq!(
        shop.cost(shop.creates("monthly", json!({"data_limit_reset_strategy": "month"})))
            .await,
        30_000
    );
    assert_eq!(
        shop.cost(
            shop.bot
                .put("monthly", json!({"data_limit_reset_strategy": "week"}))
        )
        .await,
        80_000
    );
    assert_eq!(
        shop.cost(shop.bot.put("daily", json!({"data_limit": 2 * GB})))
            .await,
        60_000
    );
    // The refills that are given up buy no lump.
    assert_eq!(
        shop.cost(shop.bot.put(
            "daily",
            json!({"data_limit": 5 * GB, "data_limit_reset_strategy": "no_reset"})
        ))
        .await,
        6_000
    );

    assert_eq!(
        shop.panel.marzban.user("monthly").unwrap()["data_limit_reset_strategy"],
        "no_reset"
    );
    assert_eq!(
        shop.bot.get("/api/user/monthly").await.ok()["data_limit_reset_strategy"],
        "week"
    );
    shop.panel.uses("monthly", 10);
    shop.after_days(7).await;
    shop.panel.hears().await;
    assert_eq!(shop.panel.left("monthly"), (10, 23));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_next_plan_is_a_queued_renewal_that_is_charged_once() {
    let shop = Shop::with_rate().await;
    let next = json!({"next_plan": {"data_limit": 10 * GB, "expire": shop.in_days(60)}});
    assert_eq!(
        shop.cost(shop.creates("user_01", next.clone())).await,
        60_000
    );
    let read = shop.bot.get("/api/user/user_01").await.ok();

    for same in [
        next,
        read,
        json!({"note": "kept"}),
        json!({"next_plan": {"data_limit": 10 * GB, "expire": 30 * DAY}}),
    ] {
        assert_eq!(shop.cost(shop.bot.put("user_01", same)).await, 0);
    }
    assert!(shop.panel.marzban.user("user_01").unwrap()["next_plan"].is_null());
    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"next_plan": {"data_limit": 20 * GB, "expire": 30 * DAY}})
        ))
        .await,
        13_000
    );
    let started = shop.bot.does("user_01", "active-next").await.ok();

    assert_eq!(
        (&started["next_plan"], shop.panel.left("user_01")),
        (&json!(null), (30, 60))
    );
    let again = shop.bot.does("user_01", "active-next").await;
    assert_eq!(
        (again.status, again.detail()),
        (404, "User doesn't have next plan")
    );
    assert_eq!(shop.entries().await, [-30_000, -30_000, 30_000, -43_000]);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn neither_lowering_and_raising_nor_tiny_steps_come_out_cheaper() {
    let shop = Shop::with_rate().await;
    let end = shop.creates("user_01", json!({})).await.ok()["expire"]
        .as_i64()
        .unwrap();

    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"data_limit": GB, "expire": end - 29 * DAY})
        ))
        .await,
        0
    );
    assert_eq!(
        shop.cost(
            shop.bot
                .put("user_01", json!({"data_limit": 10 * GB, "expire": end}))
        )
        .await,
        20_900
    );
    // Fewer days pay for no data.
    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"data_limit": 11 * GB, "expire": end - 25 * DAY})
        ))
        .await,
        2_000
    );
    for step in 1..=3 {
        assert_eq!(
            shop.cost(
                shop.bot
                    .put("user_01", json!({"data_limit": 11 * GB + step}))
            )
            .await,
            1
        );
        assert_eq!(
            shop.cost(shop.bot.put(
                "user_01",
                json!({"expire": end - 25 * DAY + 300 * step as i64})
            ))
            .await,
            100
        );
    }
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn sending_back_what_was_read_neither_buys_nor_hides_an_edit_made_in_marzban() {
    let shop = Shop::with_rate().await;
    shop.creates("user_01", json!({})).await.ok();
    shop.panel
        .outside("PUT", "user_01", json!({"data_limit": 50 * GB}));
    shop.panel.hears().await;
    let mut read = shop.bot.get("/api/user/user_01").await.ok();
    read["expire"] = (read["expire"].as_i64().unwrap() + DAY).into();

    assert_eq!(shop.cost(shop.bot.put("user_01", read)).await, 100);
    assert_eq!(
        shop.panel.drift().await,
        [json!(["user_01", "limit_raised", 40, 0, "80000"])]
    );
    assert_eq!(
        shop.cost(shop.bot.put("user_01", json!({"data_limit": 51 * GB})))
            .await,
        82_000
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn too_little_money_is_a_402_that_says_how_much_is_missing_and_changes_nothing() {
    let shop = Shop::on(
        TestPanel::start().await,
        10_000,
        json!({"credit_limit": "30000"}),
    )
    .await;
    shop.panel.set_rate().await;
    let with_next = shop
        .creates(
            "user_01",
            json!({"next_plan": {"data_limit": 10 * GB, "expire": 30 * DAY}}),
        )
        .await;
    assert_eq!(
        (with_next.status, with_next.detail()),
        (402, "Not enough money: 20,000 toman is missing.")
    );
    shop.creates("user_01", json!({})).await.ok();

    let refused = shop
        .bot
        .put(
            "user_01",
            json!({"data_limit": 20 * GB, "note": "changed", "status": "disabled"}),
        )
        .await;

    assert_eq!(
        (refused.status, refused.detail()),
        (402, "Not enough money: 10,000 toman is missing.")
    );
    let user = shop.bot.get("/api/user/user_01").await.ok();
    assert_eq!(
        json!([user["data_limit"], user["note"], user["status"]]),
        json!([10 * GB, null, "active"])
    );
    assert_eq!(
        shop.creates("user_01", json!({})).await.detail(),
        "User already exists"
    );
}

#[tokio::test]
async fn the_same_calls_sent_five_times_at_once_are_charged_once() {
    let shop = Shop::with_rate().await;
    let (user, change) = (
        shop.user("user_01", json!({})),
        json!({"data_limit": 20 * GB, "expire": shop.in_days(60) + 30}),
    );

    let creates =
        join_all((0..5).map(|_| shop.bot.call(Method::POST, "/api/user", user.clone()))).await;
    let changes = join_all((0..5).map(|_| shop.bot.put("user_01", change.clone()))).await;

    assert!(
        creates
            .iter()
            .all(|answer| [200, 409].contains(&answer.status)),
        "{creates:?}"
    );
    assert!(
        changes.iter().all(|answer| answer.status == 200),
        "{changes:?}"
    );
    assert_eq!(
        (shop.entries().await, shop.panel.left("user_01")),
        (vec![-30_000, -30_000], (20, 60))
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_call_whose_outcome_was_unknown_is_answered_when_it_is_repeated() {
    let shop = Shop::on(TestPanel::impatient().await, 60_000, json!({})).await;
    let (user, change) = (
        shop.user("user_01", json!({})),
        json!({"data_limit": 20 * GB, "expire": shop.in_days(60)}),
    );

    for (route, method, path, body) in [
        (Route::CreateUser, Method::POST, "/api/user", user),
        (Route::ModifyUser, Method::PUT, "/api/user/user_01", change),
    ] {
        shop.panel.marzban.fail_next(route, Fault::LostReply);
        assert_eq!(
            shop.bot
                .call(method.clone(), path, body.clone())
                .await
                .status,
            503
        );
        shop.panel.at_rest().await;
        let answered = eventually("the repeat", async || {
            Some(shop.bot.call(method.clone(), path, body.clone()).await)
                .filter(|answer| answer.status != 503)
        })
        .await;
        assert_eq!(answered.ok()["data_limit"], body["data_limit"]);
    }

    assert_eq!(shop.entries().await, [-30_000, -30_000]);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn days_that_were_bought_are_not_spent_waiting_for_marzban() {
    let mut shop = Shop::on(TestPanel::impatient().await, 60_000, json!({})).await;
    shop.panel
        .marzban
        .fail_next(Route::CreateUser, Fault::LostReply);
    shop.panel.marzban.fail_next(
        Route::ModifyUser,
        Fault::Reply {
            status: 400,
            body: json!({"detail": "No"}).to_string(),
        },
    );
    assert_eq!(shop.creates("user_01", json!({})).await.status, 503);
    let order = shop.sara.api.items("/orders").await.remove(0);
    eventually("the refusal", async || {
        shop.panel.skip_back_off().await;
        (shop
            .panel
            .count("orders WHERE state = 'pending' AND due_at IS NULL")
            .await
            == 1)
            .then_some(())
    })
    .await;

    shop.after_days(3).await;
    shop.panel
        .operator
        .post(
            &format!("/orders/{}/retry", crate::harness::text(&order["id"])),
            json!({}),
        )
        .await
        .ok();
    shop.panel.at_rest().await;

    assert_eq!(
        (shop.panel.left("user_01"), shop.entries().await),
        ((10, 30), vec![-30_000])
    );
}

#[tokio::test]
async fn an_end_that_was_cut_to_whole_days_is_not_bought_when_it_is_sent_again_much_later() {
    let mut shop = Shop::of_plans().await;
    let end = shop.in_days(30) + 5;
    shop.creates("user_01", json!({"expire": end})).await.ok();
    shop.pass(3600).await;

    assert_eq!(
        shop.cost(shop.bot.put(
            "user_01",
            json!({"expire": end, "data_limit": 10 * GB, "note": "x"})
        ))
        .await,
        0
    );
}

#[tokio::test]
async fn a_next_plan_is_not_bought_again_after_it_has_started_by_itself_or_the_end_has_moved() {
    let shop = Shop::with_rate().await;
    let next = json!({"next_plan": {"data_limit": 10 * GB, "expire": 30 * DAY}});
    shop.creates("ran_out", json!({})).await.ok();
    shop.panel.uses("ran_out", 10);
    shop.bot.put("ran_out", next.clone()).await.ok();
    shop.panel.hears().await;
    assert_eq!(
        (
            shop.cost(shop.bot.put("ran_out", next.clone())).await,
            shop.panel.left("ran_out")
        ),
        (0, (10, 60))
    );

    let mut read = shop.creates("moved", next).await.ok();
    read["expire"] = (read["expire"].as_i64().unwrap() + 10 * DAY).into();
    assert_eq!(shop.cost(shop.bot.put("moved", read.clone())).await, 1_000);
    assert_eq!(shop.cost(shop.bot.put("moved", read)).await, 0);
}

#[tokio::test]
async fn data_that_never_expires_is_not_sold_at_a_months_price_nor_given_an_end_that_marzban_cannot_store()
 {
    let shop = Shop::of_plans().await;
    shop.panel
        .add_plan(json!({"days": null, "price": "100000"}))
        .await;
    shop.creates("user_01", json!({"expire": 0})).await.ok();
    shop.panel.uses("user_01", 9);

    assert_eq!(shop.cost(shop.bot.does("user_01", "reset")).await, 100_000);
    assert_eq!(
        shop.bot
            .put("user_01", json!({"expire": 4_102_444_800_i64}))
            .await
            .status,
        422
    );
}
