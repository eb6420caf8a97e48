//! Plans, rates and tiers: what they give in Marzban and what they cost whom.

use serde_json::{Value, json};

use crate::harness::{DAY, GB, TestPanel, text};

#[tokio::test]
async fn a_plan_that_starts_on_first_use_is_held_until_then() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let plan = panel
        .add_plan(json!({"start": "first_use", "latest_start_days": 7}))
        .await;
    panel.marzban.fail_next(
        komaki::sim::Route::CreateUser,
        komaki::sim::Fault::LostReply,
    );

    let order = sara
        .sell_with("user_01", json!({"plan_id": plan}))
        .await
        .ok();

    let user = panel.marzban.user("user_01").unwrap();
    assert_eq!(
        (
            text(&user["status"]),
            &user["on_hold_expire_duration"],
            &user["expire"]
        ),
        ("on_hold", &json!(30 * DAY), &Value::Null)
    );
    let latest: chrono::NaiveDateTime = text(&user["on_hold_timeout"]).parse().unwrap();
    assert_eq!(
        ((latest.and_utc() - panel.clock.now()).num_minutes() + 30) / 60,
        7 * 24
    );
    assert_eq!(sara.subscriber(&order).await["held_days"], 30);

    panel.marzban.advance(std::time::Duration::from_secs(5));
    panel.marzban.use_traffic("user_01", 1);
    panel.marzban.review();
    panel.hear_webhooks().await;
    let started = sara.subscriber(&order).await;
    assert!(
        started["status"] == "active"
            && started["held_days"].is_null()
            && started["expire"].is_i64(),
        "{started}"
    );
}

#[tokio::test]
async fn a_plan_gives_just_the_inbounds_and_flow_that_were_ticked_and_keeps_them_when_edited() {
    let panel = TestPanel::start().await;
    let (sara, desk) = (
        panel.reseller("sara", 100_000).await,
        panel.logged_in("boss").await,
    );
    let tag = text(&panel.server["inbounds"]["vless"][0]["tag"]);
    let fields = [
        ("name", "Picked"),
        ("price", "1000"),
        ("data_gb", "0.5"),
        ("days_unlimited", "on"),
        ("vision", "on"),
    ];
    desk.submit(
        "/plans/new",
        &[
            &fields[..],
            &[("inbound", &format!("vless:{tag}")), ("inbound", "trojan:")],
        ]
        .concat(),
    )
    .await;
    let plan = panel.operator.items("/plans?search=picked").await.remove(0);

    let path = format!("/plans/{}", text(&plan["id"]));
    assert_eq!(desk.submit(&path, &[]).await.text(".note"), "Saved.");
    assert_eq!(panel.operator.get(&path).await.ok(), plan);
    sara.sell_with("user_01", json!({"plan_id": plan["id"]}))
        .await
        .ok();

    let user = panel.marzban.user("user_01").unwrap();
    let trojan: Vec<&Value> = panel.server["inbounds"]["trojan"]
        .as_array()
        .unwrap()
        .iter()
        .map(|inbound| &inbound["tag"])
        .collect();
    assert_eq!(user["inbounds"], json!({"vless": [tag], "trojan": trojan}));
    assert_eq!(user["proxies"]["vless"]["flow"], "xtls-rprx-vision");
    assert_eq!(
        (&user["data_limit"], &user["expire"]),
        (&json!(GB / 2), &Value::Null)
    );
}

#[tokio::test]
async fn a_plan_that_makes_no_sense_is_refused_and_nothing_is_unlimited_by_accident() {
    let panel = TestPanel::start().await;
    for (changes, expected) in [
        (json!({"data_gb": 0}), (422, "invalid-zero", "data_gb")),
        (json!({"days": 0}), (422, "invalid-zero", "days")),
        (json!({"price": "-1"}), (422, "invalid-negative", "price")),
        (json!({"name": "Monthly"}), (409, "plan-name-taken", "name")),
        (
            json!({"days": null, "start": "first_use"}),
            (422, "first-use-needs-days", "start"),
        ),
        (
            json!({"latest_start_days": 3}),
            (422, "latest-start-needs-first-use", "latest_start_days"),
        ),
        (
            json!({"inbounds": {"vless": ["Nowhere"]}}),
            (422, "inbound-missing", "inbounds"),
        ),
        (
            json!({"server_id": uuid::Uuid::new_v4()}),
            (422, "invalid-choice", "server_id"),
        ),
    ] {
        assert_eq!(
            panel
                .operator
                .post("/plans", panel.plan_like(changes))
                .await
                .problem(),
            expected
        );
    }
    let without_data =
        json!({"server_id": panel.server["id"], "name": "Other", "days": 30, "price": "1"});
    assert_eq!(
        panel.operator.post("/plans", without_data).await.problem(),
        (422, "invalid-required", "data_gb")
    );
    let page = panel
        .logged_in("boss")
        .await
        .submit("/plans/new", &[("name", "Other"), ("days", "x")])
        .await;
    assert_eq!(
        ["price", "data_gb", "days"].map(|field| page.fault(field)),
        [
            "Fill this in.",
            "Fill this in.",
            "Enter a number in digits."
        ]
    );
    let free = panel
        .operator
        .put(
            &format!("{}/rate", panel.server_path()),
            json!({"per_gb": 0, "per_day": 0}),
        )
        .await;
    assert_eq!(free.problem(), (422, "rate-free", "per_gb"));
}

#[tokio::test]
async fn templates_that_are_given_a_price_become_plans() {
    let panel = TestPanel::start().await;
    panel.marzban.add_template(
        json!({"name": "Big", "data_limit": 50 * GB, "expire_duration": 60 * DAY, "inbounds": {}}),
    );
    panel.marzban.add_template(
        json!({"name": "Left out", "data_limit": GB, "expire_duration": DAY, "inbounds": {}}),
    );
    panel.marzban.add_template(
        json!({"name": "Monthly", "data_limit": 0, "expire_duration": 0, "inbounds": {}}),
    );
    let desk = panel.logged_in("boss").await;

    let clash = desk
        .submit(
            "/plans/import",
            &[
                ("price.1", "90000"),
                ("price.3", "500000"),
                ("start", "first_use"),
            ],
        )
        .await;
    assert_eq!(
        clash.text("[role=alert]"),
        "This server already has a plan called Monthly."
    );
    assert_eq!(
        desk.post(&clash.form(&[("name.3", "Open")]))
            .await
            .text(".note"),
        "2 plans were imported."
    );

    let plans = panel.operator.items("/plans").await;
    let seen: Vec<Value> = plans[1..]
        .iter()
        .map(|plan| {
            json!([
                plan["name"],
                plan["data_limit"],
                plan["days"],
                plan["start"]
            ])
        })
        .collect();
    assert_eq!(
        seen,
        [
            json!(["Big", 50 * GB, 60, "first_use"]),
            json!(["Open", null, null, "now"])
        ]
    );
}

#[tokio::test]
async fn a_tier_sets_prices_and_what_is_offered_at_every_door() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let (own, hidden) = (
        panel.add_plan(json!({"name": "Own"})).await,
        panel.add_plan(json!({"name": "Hidden"})).await,
    );
    let (desk, server) = (panel.logged_in("boss").await, text(&panel.server["id"]));
    let (price, offered) = (
        format!("price.{}", text(&own)),
        format!("offered.{}", text(&hidden)),
    );
    let (per_gb, per_day) = (format!("per_gb.{server}"), format!("per_day.{server}"));
    let fields = [
        ("name", "Gold"),
        ("discount", "۲۰٪"),
        (&price, "10000"),
        (&offered, ""),
        (&per_gb, "1000"),
        (&per_day, "0"),
    ];
    desk.submit("/tiers/new", &fields).await;
    let tier = format!(
        "/tiers/{}",
        text(&panel.operator.items("/tiers").await[0]["id"])
    );
    let saved = panel.operator.get(&tier).await.ok();
    desk.submit(&tier, &[]).await;
    assert_eq!(panel.operator.get(&tier).await.ok(), saved);
    let sara = panel
        .reseller_with("sara", 100_000, json!({"tier_id": saved["id"]}))
        .await;

    assert_eq!(
        panel
            .logged_in("sara")
            .await
            .get("/sell")
            .await
            .texts(".offer strong"),
        ["Own", "Monthly", "Custom size"]
    );
    assert_eq!(
        sara.api.get("/offers").await.ok()["plans"][1]["price"],
        "24000"
    );
    assert_eq!(sara.sell("user_1").await.ok()["amount"], "24000");
    assert_eq!(
        sara.sell_with("user_2", json!({"plan_id": own})).await.ok()["amount"],
        "10000"
    );
    let custom = json!({"plan_id": null, "server_id": server, "data_gb": 3, "days": 9});
    assert_eq!(
        sara.sell_with("user_3", custom.clone()).await.ok()["amount"],
        "3000"
    );
    assert_eq!(
        sara.sell_with("user_4", json!({"plan_id": hidden}))
            .await
            .problem(),
        (422, "plan-not-offered", "plan_id")
    );
    assert_eq!(
        panel.operator.delete(&tier).await.problem(),
        (409, "tier-in-use", "")
    );

    panel
        .operator
        .put(
            &tier,
            json!({"name": "Gold", "offers_custom_sizes": false, "offers_new_plans": false}),
        )
        .await
        .ok();
    assert_eq!(
        sara.api.get("/offers").await.ok(),
        json!({"plans": [], "rates": []})
    );
    assert_eq!(
        sara.sell_with("user_4", custom).await.problem(),
        (422, "custom-not-offered", "server_id")
    );
    panel
        .operator
        .patch(&sara.path, json!({"tier_id": null}))
        .await
        .ok();
    assert_eq!(sara.sell("user_4").await.ok()["amount"], "30000");
    panel.operator.delete(&tier).await.ok();
}

#[tokio::test]
async fn an_archived_plan_is_sold_to_nobody_until_it_is_put_back() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.add_plan(json!({"price": "40000"})).await;
    let (desk, phone, path) = (
        panel.logged_in("boss").await,
        panel.logged_in("sara").await,
        format!("/plans/{}", text(&panel.plan)),
    );
    let shown = phone.get("/sell").await.form(&[]);

    desk.press(&path, "/archive", &[]).await;
    assert_eq!(
        phone.post(&shown).await.text("[role=alert]"),
        "This plan is not on sale. Choose another."
    );

    desk.press(&path, "/archive", &[]).await;
    phone.post(&shown).await;
    assert_eq!(sara.wallet().await, (70_000, 0));
}
