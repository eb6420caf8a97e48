//! Sales while Marzban behaves: what is charged, what is made, and what is refused.

use std::time::Duration;

use futures_util::future::join_all;
use komaki::sim::{Moment, Route};
use serde_json::{Value, json};

use crate::harness::{Answer, DAY, GB, TestPanel, eventually, http, text};

#[tokio::test]
async fn a_sale_charges_the_price_and_makes_the_user_under_the_resellers_own_admin() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 500, "prefix": "sara_"}))
        .await;
    let before = panel.clock.now().timestamp();

    let order = sara.sell_with("۰۱", json!({"note": "برای علی"})).await.ok();

    assert_eq!(
        (text(&order["state"]), text(&order["amount"])),
        ("done", "30000")
    );
    assert_eq!(sara.wallet().await, (70_000, 0));
    assert_eq!(sara.show().await["quota_left_bytes"], 490 * GB);
    let user = panel.marzban.user("sara_01").unwrap();
    assert_eq!(user["data_limit"], 10 * GB);
    assert!(
        (before..=panel.clock.now().timestamp() + 1)
            .contains(&(user["expire"].as_i64().unwrap() - 30 * DAY))
    );
    assert_eq!(
        text(&user["note"]),
        format!("{} برای علی", text(&order["id"]))
    );
    assert!(
        text(&user["admin"]["username"]).starts_with("komaki_")
            && user["admin"]["is_sudo"] == false
    );
    let subscriber = sara.subscriber(&order).await;
    assert_eq!(
        (&subscriber["expire"], &subscriber["configs"]),
        (&user["expire"], &user["links"])
    );
    assert_eq!(
        http()
            .get(text(&subscriber["subscription_url"]))
            .send()
            .await
            .unwrap()
            .status(),
        200
    );
    panel.assert_paid_for(&["sara_01"]).await;
}

#[tokio::test]
async fn money_and_quota_are_held_before_marzban_is_called() {
    let panel = TestPanel::impatient().await;
    let sara = panel
        .reseller_with("sara", 50_000, json!({"quota_gb": 100}))
        .await;
    let gate = panel.marzban.pause_next(Route::Any, Moment::BeforeActing);

    let placed = sara.sell("user_01").await;
    gate.reached().await;

    assert_eq!(
        (placed.status, text(&placed.body["state"])),
        (202, "pending")
    );
    assert_eq!(sara.wallet().await, (50_000, 30_000));
    assert_eq!(sara.show().await["quota_left_bytes"], 90 * GB);
    assert_eq!(
        sara.sell("user_02").await.detail(),
        "Not enough money: 10,000 toman is missing."
    );
    let open = "pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'";
    eventually("no transaction to be open", async || {
        (panel.count(open).await == 0).then_some(())
    })
    .await;
    gate.release();
    panel.settled(&placed.body).await;
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn the_same_form_sent_five_times_while_marzban_takes_three_seconds_is_one_sale() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 200_000).await;
    let phone = panel.logged_in("sara").await;
    let form = phone.get("/sell").await.form(&[("username", "user_01")]);
    panel.marzban.fail_next(
        Route::CreateUser,
        komaki::sim::Fault::Delay(Duration::from_secs(3)),
    );

    let pages = join_all((0..5).map(|_| phone.post(&form))).await;

    assert!(
        pages
            .iter()
            .all(|page| page.path == pages[0].path && page.text("#link").contains("/s/"))
    );
    assert_eq!(sara.wallet().await, (170_000, 0));
    assert_eq!(panel.marzban.count(Route::CreateUser), 1);
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn fifty_sales_at_once_with_money_for_ten_make_ten() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 300_000).await;
    panel.marzban.set_delay(Duration::from_millis(20));

    let answers =
        join_all((0..50).map(async |nth| sara.sell(&format!("user_{nth:02}")).await)).await;

    let (made, refused): (Vec<_>, Vec<_>) = answers.iter().partition(|answer| answer.status == 201);
    assert_eq!((made.len(), refused.len()), (10, 40));
    assert!(
        refused
            .iter()
            .all(|answer| answer.problem() == (402, "short-of-money", ""))
    );
    assert_eq!(sara.wallet().await, (0, 0));
    assert!(panel.marzban.most_calls_at_once() <= 4);
    assert_eq!(panel.marzban.count(Route::CreateAdmin), 1);
    panel
        .assert_paid_for(
            &made
                .iter()
                .map(|answer| text(&answer.body["username"]))
                .collect::<Vec<_>>(),
        )
        .await;
}

#[tokio::test]
async fn the_same_purchases_through_each_door_make_the_same_entries() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let tier = panel
        .operator
        .post("/tiers", json!({"name": "Gold", "discount": "12.5"}))
        .await
        .ok();
    let terms = json!({"tier_id": tier["id"], "quota_gb": 100});
    let (by_api, by_page) = (
        panel.reseller_with("api", 100_000, terms.clone()).await,
        panel.reseller_with("page", 100_000, terms).await,
    );

    by_api.sell("api_1").await.ok();
    by_api
        .sell_with(
            "api_2",
            json!({"plan_id": null, "server_id": panel.server["id"], "data_gb": 2.5, "days": 7}),
        )
        .await
        .ok();
    let phone = panel.logged_in("page").await;
    phone.submit("/sell", &[("username", "page_1")]).await;
    let asked = phone
        .submit(
            "/sell",
            &[
                ("username", "page_2"),
                ("item", "custom"),
                ("data_gb", "۲٫۵"),
                ("days", "٧"),
            ],
        )
        .await;
    assert_eq!(
        asked.text("#sale .note"),
        "2.5 GB, 7 days costs 4,988 toman. Buy again to confirm."
    );
    phone.post(&asked.form(&[])).await;

    let entries = async |names: &str| {
        let sql =
            "SELECT format('%s %s', a.name, trim_scale(e.change)) FROM entries e JOIN accounts a ON a.id = e.account_id
                   JOIN transfers t ON t.id = e.transfer_id WHERE t.reason LIKE $1 ORDER BY e.id";
        sqlx::query_scalar::<_, String>(sql)
            .bind(names)
            .fetch_all(&panel.db)
            .await
            .unwrap()
    };
    let expected = "wallet -26250, revenue 26250, quota -10737418240, sold 10737418240, \
                    wallet -4988, revenue 4988, quota -2684354560, sold 2684354560";
    assert_eq!(entries("api_%").await.join(", "), expected);
    assert_eq!(entries("page_%").await.join(", "), expected);
    assert_eq!(by_api.wallet().await, by_page.wallet().await);
}

#[tokio::test]
async fn past_the_credit_limit_a_sale_is_refused_saying_how_much_is_missing() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 0, json!({"credit_limit": "100000"}))
        .await;
    let cheaper = panel.add_plan(json!({"price": "20000"})).await;
    for name in ["user_1", "user_2", "user_3"] {
        sara.sell(name).await.ok();
    }

    let by_api = sara.sell_with("user_4", json!({"plan_id": cheaper})).await;
    let by_page = panel
        .logged_in("sara")
        .await
        .submit(
            "/sell?",
            &[("item", text(&cheaper)), ("username", "user_4")],
        )
        .await;

    assert_eq!(
        (by_api.status, by_api.detail()),
        (402, "Not enough money: 10,000 toman is missing.")
    );
    assert_eq!(
        (by_page.status, by_page.text("[role=alert]").as_str()),
        (402, by_api.detail())
    );
    assert_eq!(by_page.value("username"), "user_4");
    assert_eq!(sara.wallet().await, (-90_000, 0));
    panel.assert_paid_for(&["user_1", "user_2", "user_3"]).await;
}

#[tokio::test]
async fn a_quota_bounds_what_is_sold_and_refuses_unlimited_data() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 500_000, json!({"quota_gb": 14}))
        .await;
    let unlimited =
        json!({"plan_id": panel.add_plan(json!({"data_gb": null, "days": null})).await});
    sara.sell("user_1").await.ok();

    assert_eq!(
        sara.sell("user_2").await.detail(),
        "Not enough quota: 6 GB is missing."
    );
    assert_eq!(
        sara.sell_with("user_2", unlimited.clone()).await.problem(),
        (402, "short-unlimited", "")
    );
    assert_eq!(sara.wallet().await, (470_000, 0));

    panel
        .operator
        .delete(&format!("{}/quota", sara.path))
        .await
        .ok();
    let subscriber = sara
        .subscriber(&sara.sell_with("user_2", unlimited).await.ok())
        .await;
    assert_eq!(
        (&subscriber["data_limit"], &subscriber["expire"]),
        (&Value::Null, &Value::Null)
    );
    panel.assert_paid_for(&["user_1", "user_2"]).await;
}

#[tokio::test]
async fn a_cap_on_subscribers_holds_against_sales_at_once() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 900_000, json!({"max_subscribers": 3}))
        .await;

    let answers = join_all((0..10).map(async |nth| sara.sell(&format!("user_{nth}")).await)).await;

    assert_eq!(
        answers
            .iter()
            .filter(|answer| answer.problem() == (402, "subscriber-cap", ""))
            .count(),
        7
    );
    assert_eq!(
        (panel.marzban.usernames().len(), sara.wallet().await),
        (3, (810_000, 0))
    );
}

#[tokio::test]
async fn two_resellers_who_want_one_name_at_once_make_one_subscriber() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );

    let answers = join_all([
        sara.sell("wanted"),
        omid.sell("wanted"),
        sara.sell("wanted"),
        omid.sell("wanted"),
    ])
    .await;

    assert_eq!(
        answers
            .iter()
            .filter(|answer| answer.problem() == (409, "username-taken", "username"))
            .count(),
        3
    );
    assert_eq!(sara.wallet().await.0 + omid.wallet().await.0, 170_000);
    panel.assert_paid_for(&["wanted"]).await;
}

#[tokio::test]
async fn a_key_gives_the_same_order_again_and_is_refused_with_other_contents() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 30_000).await,
        panel.reseller("omid", 30_000).await,
    );
    let first = Answer::to(sara.api.keyed("/orders", "k", &sara.sale("user_1")))
        .await
        .ok();

    assert_eq!(
        Answer::to(sara.api.keyed("/orders", "k", &sara.sale("user_1")))
            .await
            .ok(),
        first,
        "with an empty wallet too"
    );
    assert_eq!(
        Answer::to(sara.api.keyed("/orders", "k", &sara.sale("user_2")))
            .await
            .problem(),
        (409, "key-reused", "")
    );
    Answer::to(omid.api.keyed("/orders", "k", &omid.sale("user_3")))
        .await
        .ok();
    panel.assert_paid_for(&["user_1", "user_3"]).await;
}

#[tokio::test]
async fn an_offer_that_changed_since_it_was_shown_is_asked_about_again() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let phone = panel.logged_in("sara").await;
    let change = async |changes: Value| {
        panel
            .operator
            .put(
                &format!("/plans/{}", text(&panel.plan)),
                panel.plan_like(changes),
            )
            .await
            .ok()
    };
    let shown = phone.get("/sell").await.form(&[("username", "user_1")]);

    change(json!({"price": "35000"})).await;
    let dearer = phone.post(&shown).await;
    assert!(
        dearer
            .text("[role=alert]")
            .starts_with("The offer is now 10 GB, 30 days for 35,000 toman.")
    );
    assert_eq!(
        sara.sell_with("user_1", json!({"expected_amount": "30000"}))
            .await
            .problem(),
        (409, "offer-changed", "")
    );
    change(json!({"price": "35000", "data_gb": 5})).await;
    let smaller = phone.post(&dearer.form(&[])).await;
    assert_eq!((smaller.status, sara.wallet().await), (409, (100_000, 0)));

    phone.post(&smaller.form(&[])).await;
    assert_eq!(sara.wallet().await, (65_000, 0));
}

#[tokio::test]
async fn bad_input_is_refused_by_its_field_before_anything_is_held_or_sent() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let calls = panel.marzban.count(Route::Any);
    let size = |gb: Value, days: Value| json!({"plan_id": null, "server_id": panel.server["id"], "data_gb": gb, "days": days});

    for (changes, code, field) in [
        (
            json!({"username": "ab"}),
            "invalid-username-start",
            "username",
        ),
        (
            json!({"username": "علی"}),
            "invalid-username-characters",
            "username",
        ),
        (
            json!({"username": "abc/../admin"}),
            "invalid-username-characters",
            "username",
        ),
        (
            json!({"username": "a".repeat(33)}),
            "invalid-too-long",
            "username",
        ),
        (json!({"username": ""}), "invalid-required", "username"),
        (
            json!({"note": "a\u{0}b"}),
            "invalid-control-character",
            "note",
        ),
        (
            json!({"plan_id": uuid::Uuid::new_v4()}),
            "plan-not-offered",
            "plan_id",
        ),
        (json!({"data_gb": 1000}), "plan-or-size", "plan_id"),
        (json!({"data_limit": 0}), "json-unknown-field", "data_limit"),
        (json!({"kind": "gift"}), "json-wrong-type", "kind"),
        (size(json!(0), json!(30)), "invalid-zero", "data_gb"),
        (size(json!(-5), json!(30)), "invalid-negative", "data_gb"),
        (
            size(json!("9".repeat(40)), json!(30)),
            "invalid-too-large",
            "data_gb",
        ),
        (size(json!("NaN"), json!(30)), "invalid-number", "data_gb"),
        (size(json!(1), json!(0)), "invalid-zero", "days"),
        (size(json!(1), json!(1.5)), "invalid-not-whole", "days"),
        (size(Value::Null, json!(30)), "plan-or-size", "plan_id"),
    ] {
        assert_eq!(
            sara.sell_with("user_1", changes.clone()).await.problem(),
            (422, code, field),
            "{changes}"
        );
    }
    assert_eq!(
        (panel.count("holds").await, panel.marzban.count(Route::Any)),
        (0, calls)
    );
}

#[tokio::test]
async fn a_sale_is_finished_although_its_buyer_hangs_up() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let gate = panel
        .marzban
        .pause_next(Route::CreateUser, Moment::AfterActing);

    tokio::select! {
        answer = sara.sell("user_01") => panic!("answered before Marzban did: {answer:?}"),
        () = gate.reached() => gate.release(),
    }

    eventually("the charge", async || {
        (sara.wallet().await == (70_000, 0)).then_some(())
    })
    .await;
    panel.assert_paid_for(&["user_01"]).await;
}
