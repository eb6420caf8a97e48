//! What resellers and operators are told.

use chrono::Timelike;
use komaki::sim::{Fault, Route};
use serde_json::json;

use super::Scene;
use crate::harness::{Client, DAY, Reseller, TestPanel, eventually, text};

async fn titles(panel: &TestPanel, client: &Client) -> Vec<String> {
    panel.notices_given().await;
    client
        .items("/notices")
        .await
        .iter()
        .rev()
        .map(|notice| text(&notice["title"]).to_owned())
        .collect()
}

#[tokio::test]
async fn a_members_code_works_once_and_for_a_while_and_unlinking_ends_the_answers() {
    let scene = Scene::start().await;
    let phone = scene.panel.logged_in("sara").await;
    let code = async || {
        phone
            .press("/account/telegram", "/account/telegram", &[])
            .await
            .text("#code")
    };
    let late = code().await;
    scene.panel.pass(16 * 60);
    scene.telegram.says(5, &late);
    assert!(
        scene
            .telegram
            .next(5)
            .await
            .text
            .contains("no longer works")
    );

    let fresh = code().await;
    scene.telegram.says(7, &fresh);
    scene.telegram.says(6, &fresh);

    assert_eq!(
        scene.telegram.take(7, 2).await[1].text,
        "Account: sara Balance: 970,000 toman Running out soon Nobody runs out soon."
    );
    assert!(
        scene
            .telegram
            .next(6)
            .await
            .text
            .contains("no longer works")
    );
    phone.press("/account/telegram", "/unlink", &[]).await;
    scene.telegram.presses(7, 7, "home");
    assert!(scene.telegram.next(7).await.text.starts_with("Send me"));
}

#[tokio::test]
async fn the_digest_comes_once_a_day_with_links_to_renew() {
    let scene = Scene::start().await;
    scene.panel.link_chat(&scene.telegram, "sara", 7).await;
    scene
        .panel
        .reseller("omid", 30_000)
        .await
        .sell("omids_user")
        .await
        .ok();
    scene.panel.pass(
        28 * DAY - i64::from(scene.panel.clock.now().num_seconds_from_midnight()) + 10 * 3600,
    );

    scene.set(json!({"digest_hour": 11})).await;
    assert!(
        !titles(&scene.panel, &scene.sara.api)
            .await
            .concat()
            .contains("soon")
    );
    scene.panel.pass(3600);

    let digest = scene.telegram.next(7).await;
    assert!(
        digest
            .text
            .starts_with("1 subscriber runs out soon • user_01. Data: 10 GB")
            && !digest.text.contains("omid"),
        "{digest:?}"
    );
    assert_eq!(
        digest.links,
        [format!(
            "{}{}/orders/renew",
            scene.panel.url,
            Reseller::subscriber_path(&scene.order)
        )]
    );
    for (hours, count) in [(5, 1), (19, 2)] {
        scene.panel.pass(hours * 3600);
        assert_eq!(
            titles(&scene.panel, &scene.sara.api)
                .await
                .concat()
                .matches("soon")
                .count(),
            count
        );
    }
}

#[tokio::test]
async fn without_telegram_a_reseller_sees_top_ups_low_funds_and_batches_in_the_panel() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"digest_hour": null}))
        .await
        .ok();
    let (sara, omid) = (
        panel
            .reseller_with("sara", 95_000, json!({"quota_gb": 32}))
            .await,
        panel.reseller("omid", 0).await,
    );
    panel.notices_given().await;

    sara.api
        .post(
            "/batches",
            json!({"plan_id": panel.plan, "prefix": "user_", "count": 3}),
        )
        .await
        .ok();
    eventually("the batch", async || {
        (titles(&panel, &sara.api).await.len() >= 5).then_some(())
    })
    .await;
    panel.uses("user_01", 10);
    panel.hears().await;

    let mut told = titles(&panel, &sara.api).await;
    told.sort();
    assert_eq!(
        told,
        [
            "A batch has finished: 3 new subscribers",
            "Your quota is running low: 2 GB left",
            "Your quota was raised by 32 GB, to 32 GB",
            "Your wallet is running low: 5,000 toman left to spend",
            "Your wallet was topped up by 95,000 toman, to 95,000 toman",
            "user_01 has run out of data",
        ]
    );
    assert_eq!(
        (
            titles(&panel, &omid.api).await.len(),
            panel.count("messages").await
        ),
        (0, 0)
    );
    let phone = panel.logged_in("sara").await;
    assert_eq!(phone.get("/").await.text("#unread"), "5");
    assert_eq!(phone.get("/notices").await.texts(".notices .new").len(), 5);
    assert_eq!(phone.get("/").await.text("#unread"), "");
}

#[tokio::test]
async fn only_an_order_that_was_delayed_has_its_result_sent() {
    let scene = Scene::start().await;
    scene.panel.link_chat(&scene.telegram, "sara", 7).await;
    scene
        .panel
        .marzban
        .fail_next(Route::CreateUser, Fault::LostReply);
    scene.panel.marzban.fail_next(
        Route::ModifyUser,
        Fault::Reply {
            status: 400,
            body: "{\"detail\": \"no\"}".into(),
        },
    );
    let order = scene.sara.sell("user_02").await.ok();
    assert_eq!(order["state"], "pending");

    scene.panel.pass(120);
    scene
        .panel
        .logged_in("boss")
        .await
        .press(&format!("/orders/{}", text(&order["id"])), "/retry", &[])
        .await;

    assert_eq!(
        scene.telegram.next(7).await.text,
        "A delayed order is done: Sale, user_02 Open in the panel"
    );
    assert_eq!(
        titles(&scene.panel, &scene.sara.api)
            .await
            .concat()
            .matches("delayed")
            .count(),
        1
    );
}

#[tokio::test]
async fn the_operator_is_told_once_of_each_new_thing_that_needs_attention() {
    let scene = Scene::start().await;
    let panel = &scene.panel;
    panel.link_chat(&scene.telegram, "boss", 7).await;
    let second = scene.sara.sell("user_02").await.ok();
    let after = async |seconds: i64| {
        panel.notices_given().await;
        panel.pass(seconds);
        titles(panel, &panel.operator).await
    };

    panel.outside("PUT", "user_01", json!({"data_limit": 20_u64 << 30}));
    panel.hears().await;
    assert_eq!(after(0).await.len(), 0);
    assert_eq!(after(61).await.len(), 1);
    assert_eq!(
        scene.telegram.next(7).await.links,
        [format!("{}/drift", panel.url)]
    );
    assert_eq!(after(2 * 3600).await.len(), 1);

    panel.outside(
        "PUT",
        text(&second["username"]),
        json!({"data_limit": 20_u64 << 30}),
    );
    panel.hears().await;
    assert!(after(0).await[1].starts_with("2 "));
    assert!(!titles(panel, &scene.sara.api).await.concat().contains("2 "));
}

#[tokio::test]
async fn the_watch_for_low_funds_waits_neither_for_a_sale_nor_for_the_news_of_a_top_up() {
    let panel = TestPanel::start().await;
    panel.reseller("sara", 50_000).await;
    panel.reseller("omid", 50_000).await;
    panel.notices_given().await;

    // The news job has noted omid's top-up and is about to note sara's, while both are selling.
    let mut news = panel.db.begin().await.unwrap();
    let lock = "SELECT pg_advisory_xact_lock(hashtextextended('tell news', 0))";
    sqlx::query(lock).execute(&mut *news).await.unwrap();
    let forget = sqlx::query("DELETE FROM account_levels");
    forget.execute(&panel.db).await.unwrap();

    let note = "INSERT INTO account_levels
                SELECT a.id, 50000 FROM accounts a JOIN resellers r ON r.id = a.reseller_id
                WHERE r.name = $1 AND a.asset = 'money'";
    let sell = "SELECT FROM accounts WHERE reseller_id IS NOT NULL FOR NO KEY UPDATE";
    sqlx::query(sell).execute(&mut *news).await.unwrap();

    for name in ["omid", "sara"] {
        let noted = sqlx::query(note).bind(name).execute(&mut *news).await;
        assert_eq!(noted.unwrap().rows_affected(), 1);

        let watch = tokio::spawn(komaki::notify::watch(panel.app()));
        eventually("the watch", async || watch.is_finished().then_some(())).await;
        watch.await.unwrap().unwrap();
    }

    news.commit().await.unwrap();
    assert_eq!(panel.count("account_levels").await, 2);
}
