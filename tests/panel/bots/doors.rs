//! A program's login, and the rules that hold for it as at every other door.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::{Bot, Shop};
use crate::harness::{DAY, GB, PASSWORD, TestPanel, Visitor, server_at, text};

#[tokio::test]
async fn a_login_is_made_on_a_page_opens_only_this_door_and_ends_when_it_is_revoked() {
    let shop = Shop::of_plans().await;
    let phone = shop.panel.logged_in("sara").await;
    let made = phone
        .submit("/api-logins/new", &[("name", "Night shop")])
        .await;
    let (username, password) = (made.text("#bot-username"), made.text("#bot-password"));
    let mut bot = Bot {
        login: json!({"username": username}),
        ..shop.bot.clone()
    };
    bot.token = text(&bot.logs_in(&password).await.ok()["access_token"]).to_owned();
    assert_eq!(bot.get("/api/admin").await.ok()["username"], username);

    let as_person = Bot {
        login: json!({"username": "sara"}),
        token: shop.sara.api.token.clone(),
        ..bot.clone()
    };
    assert_eq!(
        (
            as_person.logs_in(PASSWORD).await.detail(),
            bot.logs_in("guess").await.status
        ),
        ("Incorrect username or password", 401)
    );
    assert_eq!(
        (
            as_person.get("/api/admin").await.status,
            bot.get("/api/v1/subscribers").await.status
        ),
        (401, 401)
    );
    assert_eq!(
        Visitor::new(&bot.url)
            .submit(
                "/login",
                &[("username", &username), ("password", &password)]
            )
            .await
            .status,
        422
    );
    assert_eq!(
        shop.sara
            .api
            .items(&format!("{}/members", shop.sara.path))
            .await
            .len(),
        1
    );

    let path = format!(
        "/api-logins/{}",
        text(&shop.sara.api.items("/api-logins").await[1]["id"])
    );
    assert_eq!(
        shop.panel
            .reseller("omid", 0)
            .await
            .api
            .delete(&path)
            .await
            .status,
        404
    );
    phone.press(&path, "/revoke", &[]).await;
    assert_eq!(
        (
            bot.get("/api/admin").await.detail(),
            bot.logs_in(&password).await.status
        ),
        ("Could not validate credentials", 401)
    );
    shop.bot.get("/api/admin").await.ok();
    shop.panel.pass(DAY + 1);
    assert_eq!(
        shop.bot.get("/api/admin").await.detail(),
        "Could not validate credentials"
    );
}

#[tokio::test]
async fn a_daily_cap_holds_against_calls_made_at_once_and_a_rate_limit_counts_each_minute() {
    let mut shop = Shop::of_plans().await;
    // Both are counted by the clock, so the test starts at its noon.
    shop.panel.pass(DAY + DAY / 2 - shop.in_days(0) % DAY);
    shop.bot = Bot::of(&shop.panel, &shop.sara, json!({"daily_cap": "70000"})).await;

    let answers =
        join_all((0..5).map(async |nth| shop.creates(&format!("user_{nth}"), json!({})).await))
            .await;
    let refused: Vec<_> = answers
        .iter()
        .filter(|answer| answer.status == 402)
        .map(|answer| answer.detail())
        .collect();
    assert_eq!(
        refused,
        ["This would pass the daily cap of 70,000 toman by 20,000 toman."; 3]
    );
    shop.pass(DAY + 60 - shop.in_days(0) % 60).await;
    shop.sara
        .api
        .patch(
            &format!("/api-logins/{}", text(&shop.bot.login["id"])),
            json!({"requests_per_minute": 2}),
        )
        .await
        .ok();

    let statuses = [
        shop.creates("user_5", json!({})).await,
        shop.bot.get("/api/admin").await,
        shop.bot.get("/api/admin").await,
    ];
    assert_eq!(statuses.map(|answer| answer.status), [200, 200, 429]);
    shop.pass(60).await;
    shop.bot.get("/api/admin").await.ok();
}

#[tokio::test]
async fn other_resellers_users_and_other_servers_do_not_exist() {
    let shop = Shop::on(
        TestPanel::start().await,
        100_000,
        json!({"prefix": "sara_"}),
    )
    .await;
    shop.panel
        .reseller("omid", 30_000)
        .await
        .sell("sara_taken")
        .await
        .ok();
    let other = komaki::sim::Sim::start(Default::default()).await.unwrap();
    let server = shop
        .panel
        .operator
        .post(
            "/servers",
            server_at(&other.url(), json!({"name": "Helsinki"})),
        )
        .await
        .ok();
    assert_eq!(
        shop.sara
            .api
            .post("/api-logins", json!({"server_id": server["id"]}))
            .await
            .problem()
            .1,
        "server-not-offered"
    );
    let plan = shop
        .panel
        .add_plan(json!({"server_id": server["id"], "price": "1"}))
        .await;
    shop.sara
        .sell_with("elsewhere", json!({"plan_id": plan}))
        .await
        .ok();

    for name in ["sara_taken", "taken", "sara_elsewhere", "%00"] {
        let path = format!("/api/user/{name}");
        let calls = [
            shop.bot.get(&path).await,
            shop.bot.get(&format!("{path}/usage")).await,
            shop.bot.put(name, json!({})).await,
            shop.bot.does(name, "reset").await,
            shop.bot.does(name, "revoke_sub").await,
            shop.bot.does(name, "active-next").await,
            shop.bot.delete(name).await,
        ];
        assert!(
            calls
                .iter()
                .all(|answer| (answer.status, answer.detail()) == (404, "User not found")),
            "{calls:?}"
        );
    }
    assert_eq!(
        shop.bot.get("/api/users?admin=omid").await.ok(),
        json!({"users": [], "total": 0})
    );
    assert_eq!(shop.creates("taken", json!({})).await.status, 409);
    assert_eq!(shop.cost(shop.creates("own", json!({}))).await, 30_000);
    assert_eq!(
        shop.bot.get("/api/user/own").await.ok()["username"],
        "sara_own"
    );
}

#[tokio::test]
async fn the_same_purchase_gives_the_same_entries_at_each_door() {
    let shop = Shop::with_rate().await;
    let by_api = shop.sara.sell("by_api").await.ok();
    shop.sara.renew(&by_api).await;
    let end = shop.creates("by_bot", json!({})).await.ok()["expire"]
        .as_i64()
        .unwrap();
    shop.bot
        .put(
            "by_bot",
            json!({"data_limit": 20 * GB, "expire": end + 30 * DAY}),
        )
        .await
        .ok();

    let entries = "SELECT string_agg(format('%s %s %s', purpose, account_id, change), ', ' ORDER BY t.id, account_id)
                     FROM transfers t JOIN entries ON transfer_id = t.id WHERE kind = 'sale' GROUP BY reason";
    let entries: Vec<String> = sqlx::query_scalar(entries)
        .fetch_all(&shop.panel.db)
        .await
        .unwrap();
    assert_eq!((entries.len(), &entries[0]), (2, &entries[1]));
}

#[tokio::test]
async fn fifty_creates_at_once_with_money_for_ten_make_ten() {
    let shop = Shop::on(TestPanel::start().await, 300_000, json!({})).await;
    let answers = join_all(
        (0..50).map(async |nth| shop.creates(&format!("user_{nth}"), json!({})).await.status),
    )
    .await;
    let count = |status: u16| answers.iter().filter(|&&answer| answer == status).count();
    assert_eq!(
        (
            count(200),
            count(402),
            shop.sara.wallet().await,
            shop.panel.marzban.usernames().len()
        ),
        (10, 40, (0, 0), 10)
    );
}

#[tokio::test]
async fn trial_caps_a_ban_on_deleting_and_a_suspension_hold_here_too() {
    let mut shop = Shop::on(
        TestPanel::start().await,
        100_000,
        json!({"can_delete": false}),
    )
    .await;
    shop.panel
        .add_plan(json!({"data_gb": 1, "days": 1, "price": "0", "trial_cap": 3, "trial_days": 30}))
        .await;
    for nth in 1..=4 {
        let answer = shop
            .creates(
                &format!("user_{nth}"),
                json!({"data_limit": GB, "expire": shop.in_days(1)}),
            )
            .await;
        assert_eq!(answer.status, if nth < 4 { 200 } else { 402 });
    }
    shop.after_days(2).await;
    shop.panel.hears().await;

    assert_eq!(
        shop.bot
            .put(
                "user_1",
                json!({"data_limit": 2 * GB, "expire": shop.in_days(1)})
            )
            .await
            .status,
        402
    );
    assert_eq!(
        shop.bot
            .put("user_1", json!({"expire": shop.in_days(1)}))
            .await
            .status,
        400
    );
    assert_eq!(shop.bot.delete("user_1").await.status, 403);
    assert_eq!(
        shop.bot
            .call(Method::DELETE, "/api/users/expired", json!(null))
            .await
            .status,
        403
    );
    shop.panel
        .operator
        .patch(&shop.sara.path, json!({"suspended": true}))
        .await
        .ok();
    assert_eq!(shop.creates("user_5", json!({})).await.status, 402);
    assert_eq!(shop.entries().await, [0; 0]);
}

#[tokio::test]
async fn a_metered_reseller_pays_for_traffic_even_if_its_bot_resets_and_deletes_at_once() {
    let shop = Shop::on(
        TestPanel::start().await,
        100_000,
        json!({"billing": "metered", "metered_per_gb": "1000"}),
    )
    .await;
    shop.creates("user_01", json!({})).await.ok();
    shop.panel.uses("user_01", 7);
    shop.bot.does("user_01", "reset").await.ok();
    shop.panel.uses("user_01", 3);
    shop.bot.delete("user_01").await.ok();

    shop.panel.pass(3600);
    crate::harness::eventually("the bill", async || {
        (shop.sara.wallet().await.0 == 90_000).then_some(())
    })
    .await;
}
