//! The same sales against a real Marzban, with its own webhooks. `docs/testing.md` says how to run it.

use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Answer, Reseller, TestPanel, eventually, server_at, text};

const WEBHOOK_LISTEN: &str = "MARZBAN_WEBHOOK_LISTEN";
const MB: u64 = 1 << 20;

struct Marzban {
    http: reqwest::Client,
    url: String,
    token: String,
}

fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set"))
}

impl Marzban {
    async fn log_in(url: &str, username: &str, password: &str) -> Self {
        let http = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30)).build().unwrap();
        let login = http.post(format!("{url}/api/admin/token")).form(&[("username", username), ("password", password)]);
        let granted: Value = login.send().await.unwrap().error_for_status().unwrap().json().await.unwrap();
        Self { http, url: url.to_owned(), token: text(&granted["access_token"]).to_owned() }
    }

    async fn call(&self, method: Method, path: &str, body: Value) -> Value {
        let request = self.http.request(method, format!("{}{path}", self.url)).bearer_auth(&self.token);
        let request = if body.is_null() { request } else { request.json(&body) };
        request.send().await.unwrap().error_for_status().unwrap().json().await.unwrap()
    }
}

/// A Marzban's webhook address is fixed when it starts, and a test's panel is made later. So
/// this takes the posts at the fixed address and hands their bodies on, under the panel's secret.
async fn relay_webhooks(panel: &TestPanel, listen: &str) {
    let listener = tokio::net::TcpListener::bind(listen).await.unwrap();
    let (url, secret) =
        (text(&panel.server["webhook_url"]).to_owned(), text(&panel.server["webhook_secret"]).to_owned());
    let relay = async move |body: axum::body::Bytes| {
        crate::harness::http().post(&url).header("x-webhook-secret", &secret).body(body).send().await.unwrap().status()
    };
    println!("taking Marzban's webhooks at http://{listen}/");
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(relay)).into_future());
}

async fn becomes(panel: &TestPanel, reseller: &Reseller, order: &Value, status: &str) {
    let own_webhooks = std::env::var(WEBHOOK_LISTEN).is_ok();
    eventually(&format!("a webhook to make the subscriber {status}"), async || {
        if !own_webhooks {
            let hint = crate::harness::http().post(text(&panel.server["webhook_url"]));
            let hint = hint.header("x-webhook-secret", text(&panel.server["webhook_secret"]));
            Answer::to(hint.json(&json!({"username": order["username"]}))).await.ok();
            panel.caught_up().await;
        }
        (reseller.subscriber(order).await["status"] == status).then_some(())
    })
    .await;
    println!("became {status} after {} webhook", if own_webhooks { "Marzban's own" } else { "the test's" });
}

#[tokio::test]
#[ignore = "needs a real Marzban: scripts/test runs it when MARZBAN_URL, MARZBAN_USERNAME and MARZBAN_PASSWORD are set"]
async fn a_real_marzban_delivers_sales_and_its_webhooks_are_followed() {
    let (url, username, password) = (setting("MARZBAN_URL"), setting("MARZBAN_USERNAME"), setting("MARZBAN_PASSWORD"));
    let marzban = Marzban::log_in(url.trim_end_matches('/'), &username, &password).await;
    let mut panel = TestPanel::blank(|_| {}).await.with_operator().await;
    panel.server = panel
        .operator
        .post("/servers", server_at(&url, json!({"username": username, "password": password})))
        .await
        .ok();
    println!("connected to Marzban {}", panel.server["version"]);
    assert_eq!(panel.server["simulated"], false);
    match std::env::var(WEBHOOK_LISTEN) {
        Ok(listen) => relay_webhooks(&panel, &listen).await,
        Err(_) => println!("NOT TRIED: Marzban's own webhooks, which need {WEBHOOK_LISTEN}"),
    }
    panel.plan = panel.add_plan(json!({"name": "Monthly"})).await;
    let held = panel.add_plan(json!({"start": "first_use", "latest_start_days": 7, "flow": "xtls-rprx-vision"})).await;
    let prefix = format!("live{}_", rand::random_range(100_000..1_000_000));
    let sara = panel.reseller_with("sara", 100_000, json!({"prefix": prefix})).await;

    let order = sara.sell_with("1", json!({"note": "آزمایش"})).await.ok();
    assert_eq!((text(&order["state"]), sara.wallet().await), ("done", (70_000, 0)));
    let (path, subscriber) = (format!("/api/user/{prefix}1"), sara.subscriber(&order).await);
    let user = marzban.call(Method::GET, &path, Value::Null).await;
    assert_eq!((&user["data_limit"], &user["expire"]), (&json!(10_240 * MB), &subscriber["expire"]));
    assert_eq!(
        (text(&user["note"]), &user["admin"]["is_sudo"]),
        (&*format!("{} آزمایش", text(&order["id"])), &json!(false))
    );
    assert_eq!(marzban.http.get(text(&subscriber["subscription_url"])).send().await.unwrap().status(), 200);
    println!(
        "sold {prefix}1: balance 70000, the link opens, {} configs",
        subscriber["configs"].as_array().unwrap().len()
    );

    let waiting = sara.sell_with("2", json!({"plan_id": held})).await.ok();
    let subscriber = sara.subscriber(&waiting).await;
    assert_eq!((text(&subscriber["status"]), &subscriber["held_days"]), ("on_hold", &json!(30)));
    let stranger = json!({"username": format!("{prefix}3"), "proxies": user["proxies"].as_object().unwrap().keys().map(|name| (name.clone(), json!({}))).collect::<serde_json::Map<_, _>>()});
    marzban.call(Method::POST, "/api/user", stranger).await;
    assert_eq!(sara.sell("3").await.ok()["trouble"]["code"], "username-taken");

    // Only traffic can make a user limited, and no route of Marzban's adds any.
    match std::env::var("MARZBAN_ADD_TRAFFIC") {
        Ok(program) => {
            let added =
                std::process::Command::new(program).args([format!("{prefix}1"), (10_240 * MB).to_string()]).status();
            assert!(added.unwrap().success());
            becomes(&panel, &sara, &order, "limited").await;
        }
        Err(_) => println!("NOT TRIED: running out of data, which needs MARZBAN_ADD_TRAFFIC"),
    }
    marzban.call(Method::PUT, &path, json!({"status": "disabled"})).await;
    becomes(&panel, &sara, &order, "disabled").await;

    // Marzban cannot delete a user that has no owner.
    let admin = text(&user["admin"]["username"]);
    marzban.call(Method::PUT, &format!("/api/user/{prefix}3/set-owner?admin_username={admin}"), Value::Null).await;
    for nth in 1..=3 {
        marzban.call(Method::DELETE, &format!("/api/user/{prefix}{nth}"), Value::Null).await;
    }
    becomes(&panel, &sara, &order, "deleted").await;
    marzban.call(Method::DELETE, &format!("/api/admin/{admin}"), Value::Null).await;
    assert_eq!((sara.wallet().await, panel.differences().await), ((40_000, 0), Vec::new()));
    let actions = "SELECT coalesce(string_agg(DISTINCT event ->> 'action', ', '), 'none') FROM webhook_events";
    println!("actions received: {}", sqlx::query_scalar::<_, String>(actions).fetch_one(&panel.db).await.unwrap());
}
