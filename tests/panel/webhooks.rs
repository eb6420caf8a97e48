//! Marzban's webhooks: who may send them, and how the mirror follows.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use komaki::marzban::webhook::Action;
use komaki::sim::{Fault, Route};
use serde_json::{Value, json};

use crate::harness::{Answer, GB, Reseller, TestPanel, http, text};

async fn post(panel: &TestPanel, header: &str, value: &str, body: impl ToString) -> Answer {
    Answer::to(
        http()
            .post(text(&panel.server["webhook_url"]))
            .header(header, value)
            .body(body.to_string()),
    )
    .await
}

async fn hint(panel: &TestPanel, body: Value) -> Answer {
    let answer = post(
        panel,
        "x-webhook-secret",
        text(&panel.server["webhook_secret"]),
        body,
    )
    .await;
    panel.caught_up().await;
    answer
}

fn signature(panel: &TestPanel, body: &str) -> String {
    let mac =
        Hmac::<sha2::Sha256>::new_from_slice(text(&panel.server["webhook_secret"]).as_bytes())
            .unwrap();
    hex::encode(mac.chain_update(body).finalize().into_bytes())
}

async fn sold(panel: &TestPanel) -> (Reseller, Value) {
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    (sara, order)
}

#[tokio::test]
async fn status_usage_and_timeline_follow_what_happens_in_marzban() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    let first_link = sara.subscriber(&order).await["subscription_url"].take();
    let after = async |method: &str, path: &str, body: Value| {
        assert_eq!(
            panel
                .marzban
                .call_as("root", method, &format!("/api/user/user_01{path}"), body)
                .0,
            200
        );
        panel.marzban.review();
        panel.hear_webhooks().await;
        sara.subscriber(&order).await
    };

    panel.marzban.use_traffic("user_01", 9 * GB);
    assert_eq!(after("GET", "", Value::Null).await["used_traffic"], 9 * GB);
    panel.marzban.use_traffic("user_01", GB);
    assert_eq!(after("GET", "", Value::Null).await["status"], "limited");
    assert_eq!(
        after("POST", "/reset", Value::Null).await["used_traffic"],
        0
    );
    panel.marzban.advance(Duration::from_secs(2));
    assert_eq!(
        after("PUT", "", json!({"status": "disabled"})).await["subscription_url"],
        first_link
    );
    let link = after("POST", "/revoke_sub", Value::Null).await["subscription_url"].take();
    assert_ne!(link, first_link);
    assert_eq!(http().get(text(&link)).send().await.unwrap().status(), 200);
    assert_eq!(after("DELETE", "", Value::Null).await["status"], "deleted");

    let page = panel
        .logged_in("sara")
        .await
        .get(&Reseller::subscriber_path(&order))
        .await;
    let expected = [
        "Deleted in Marzban",
        "The link was revoked and replaced",
        "Was disabled",
        "Became active",
        "Usage was reset after 10 GB",
        "Ran out of data",
        "90% of the data is used",
        "Sold: 10 GB, 30 days for 30,000 toman",
    ];
    assert_eq!(
        (page.texts(".timeline p"), page.text("#link")),
        (expected.map(String::from).to_vec(), String::new())
    );
    assert_eq!(sara.wallet().await, (70_000, 0));
}

#[tokio::test]
async fn each_of_the_twelve_actions_is_known_and_leads_to_a_read_and_no_payload_is_believed() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    let actions = "user_created user_updated user_deleted user_enabled user_disabled user_limited user_expired \
                   data_usage_reset data_reset_by_next subscription_revoked reached_usage_percent reached_days_left";

    for (nth, action) in actions.split_whitespace().enumerate() {
        panel.marzban.use_traffic("user_01", 1);
        let event = json!({"action": action, "username": "user_01", "user": {"status": "expired", "used_traffic": 5 * GB}});
        hint(&panel, if nth % 2 == 0 { json!([event]) } else { event })
            .await
            .ok();

        let subscriber = sara.subscriber(&order).await;
        assert_eq!(
            (text(&subscriber["status"]), &subscriber["used_traffic"]),
            ("active", &json!(nth + 1)),
            "{action}"
        );
    }
    assert_eq!(
        panel
            .count("webhook_events WHERE event ->> 'action' IS NOT NULL")
            .await,
        Action::ALL.len() as i64
    );
}

#[tokio::test]
async fn only_the_secret_or_a_signature_of_the_very_body_is_let_in() {
    let panel = TestPanel::start().await;
    let (body, secret) = (
        r#"{"action": "user_updated", "username": "user_01"}"#,
        text(&panel.server["webhook_secret"]),
    );
    let huge = format!("[{}]", " ".repeat(1 << 20));

    for (header, value) in [
        ("x-webhook-secret", "wrong"),
        ("x-webhook-secret", ""),
        ("x-other", secret),
        ("x-signature", secret),
    ] {
        assert_eq!(
            post(&panel, header, value, body).await.problem(),
            (401, "webhook-secret-wrong", ""),
            "{header}"
        );
    }
    assert_eq!(
        post(
            &panel,
            "x-signature",
            &signature(&panel, body),
            format!("{body} ")
        )
        .await
        .status,
        401
    );
    assert_eq!(
        post(&panel, "x-signature", &signature(&panel, &huge), &huge)
            .await
            .problem(),
        (413, "body-too-large", "")
    );
    assert_eq!(
        post(&panel, "x-webhook-secret", secret, "[{")
            .await
            .problem(),
        (400, "json-broken", "")
    );
    assert_eq!(
        Answer::to(
            http()
                .post(format!("{}/hooks/marzban/7", panel.url))
                .body(body)
        )
        .await
        .status,
        404
    );
    assert_eq!(panel.count("webhook_events").await, 0);

    post(&panel, "x-signature", &signature(&panel, body), body)
        .await
        .ok();
    post(&panel, "x-webhook-secret", secret, &huge).await.ok();
    assert_eq!(panel.count("webhook_events").await, 1);
}

#[tokio::test]
async fn odd_events_spoil_nothing_and_thousands_about_one_user_cost_one_read() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    panel.marzban.use_traffic("user_01", GB);
    let mut batch = vec![
        json!(7),
        json!(null),
        json!({"action": "new"}),
        json!({"username": "a\u{0}b"}),
        json!({"username": "stranger"}),
    ];
    batch.extend(vec![
        json!({"action": "user_updated", "user": {"username": "user_01"}});
        6000
    ]);

    assert_eq!(hint(&panel, batch.into()).await.ok()["received"], 6005);

    assert_eq!(sara.subscriber(&order).await["used_traffic"], GB);
    assert_eq!(panel.marzban.count(Route::GetUser), 1);
}

#[tokio::test]
async fn only_marzbans_own_not_found_means_gone_and_a_failed_read_is_repeated() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    panel.marzban.use_traffic("user_01", GB);
    panel.marzban.fail_next(
        Route::GetUser,
        Fault::Reply {
            status: 404,
            body: r#"{"detail": "Not Found"}"#.into(),
        },
    );

    hint(
        &panel,
        json!({"action": "user_deleted", "username": "user_01"}),
    )
    .await
    .ok();

    let subscriber = sara.subscriber(&order).await;
    assert_eq!(
        (text(&subscriber["status"]), &subscriber["used_traffic"]),
        ("active", &json!(GB))
    );
}

#[tokio::test]
async fn a_name_that_someone_made_again_is_another_user_and_a_free_name_can_be_sold_again() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    panel
        .marzban
        .call_as("root", "DELETE", "/api/user/user_01", Value::Null);
    panel.marzban.add_admin("other", "other-pass", false);
    panel.marzban.call_as(
        "other",
        "POST",
        "/api/user",
        json!({"username": "user_01", "proxies": {"vless": {}}}),
    );

    panel.hear_webhooks().await;
    assert_eq!(sara.subscriber(&order).await["status"], "deleted");

    panel
        .marzban
        .call_as("root", "DELETE", "/api/user/user_01", Value::Null);
    let again = sara.sell("user_01").await.ok();
    panel.hear_webhooks().await;
    assert_eq!(sara.subscriber(&again).await["status"], "active");
}

#[tokio::test]
async fn a_stale_page_says_so_and_asks_for_a_read_without_waiting_for_it() {
    let panel = TestPanel::start().await;
    let (_, order) = sold(&panel).await;
    let (phone, path) = (
        panel.logged_in("sara").await,
        Reseller::subscriber_path(&order),
    );
    panel.marzban.use_traffic("user_01", GB);
    panel.clock.advance(Duration::from_secs(3 * 3600));
    let slow = panel
        .marzban
        .pause_next(Route::GetUser, komaki::sim::Moment::BeforeActing);

    assert!(
        phone
            .get("/subscribers")
            .await
            .text(".rows")
            .contains("As of 3 hours ago")
    );
    assert!(
        phone
            .get(&path)
            .await
            .text(".note")
            .starts_with("Marzban reported this 3 hours ago.")
    );

    slow.release();
    panel.caught_up().await;
    let fresh = phone.get(&path).await;
    assert_eq!(
        (fresh.text(".usage"), fresh.text(".note")),
        ("1 GB of 10 GB".to_owned(), String::new())
    );
}

#[tokio::test]
async fn a_subscriber_that_was_taken_for_deleted_comes_back_when_its_user_is_seen() {
    let panel = TestPanel::start().await;
    let (sara, order) = sold(&panel).await;
    let event = json!({"action": "user_updated", "username": "user_01"});
    panel.marzban.fail_next(
        Route::GetUser,
        Fault::Reply {
            status: 404,
            body: r#"{"detail": "User not found"}"#.into(),
        },
    );
    hint(&panel, event.clone()).await.ok();
    assert_eq!(sara.subscriber(&order).await["status"], "deleted");

    // As it reads after Marzban's move to MySQL.
    let mut user = panel.marzban.user("user_01").unwrap();
    user["created_at"] = text(&user["created_at"]).split('.').next().into();
    panel.marzban.fail_next(
        Route::GetUser,
        Fault::Reply {
            status: 200,
            body: user.to_string(),
        },
    );
    hint(&panel, event).await.ok();

    assert_eq!(sara.subscriber(&order).await["status"], "active");
}
