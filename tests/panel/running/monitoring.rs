use komaki::sim::{Fault, Route};
use serde_json::Value;

use crate::harness::{Served, TestPanel, http};

const TOKEN: &str = "a-token-for-the-scraper";

#[tokio::test]
async fn metrics_need_their_own_token_and_name_routes_and_not_paths() {
    let served = Served::start_with(100_000, |command| {
        _ = command.env("KOMAKI_METRICS_TOKEN", TOKEN)
    })
    .await;
    let order = served.sara.sell("user_01").await.ok();
    served.sara.subscriber(&order).await;
    let scrape = async |url: &str, token: &str| {
        http()
            .get(format!("{url}/metrics"))
            .bearer_auth(token)
            .send()
            .await
            .unwrap()
    };

    for token in ["", "a guess", &served.panel.operator.token] {
        assert_eq!(scrape(&served.panel.url, token).await.status(), 401);
    }
    let metrics = scrape(&served.panel.url, TOKEN).await.text().await.unwrap();

    for line in [
        r#"komaki_requests_total{route="/api/v1/subscribers/{id}",status="200"} 1"#,
        r#"komaki_request_seconds_bucket{route="/api/v1/orders",le="+Inf"} 1"#,
        r#"komaki_order_attempts_total{kind="create",end="delivered"} 1"#,
        r#"komaki_money{kind="in_wallets"} 70000"#,
        "komaki_orders_pending 0",
        "komaki_database_up 1",
    ] {
        assert!(
            metrics.lines().any(|given| given == line),
            "{line} is not in {metrics}"
        );
    }
    drop(served);
    assert_eq!(
        scrape(&TestPanel::blank(|_| {}).await.url, TOKEN)
            .await
            .status(),
        404
    );
}

#[tokio::test]
async fn the_log_can_be_json_and_ties_an_orders_trouble_to_its_request() {
    let served = Served::start_with(100_000, |command| {
        _ = command
            .env("KOMAKI_LOG_FORMAT", "json")
            .env("RUST_LOG", "komaki=debug")
    })
    .await;
    served
        .panel
        .marzban
        .fail_next(Route::CreateUser, Fault::LostReply);

    let sale = served
        .sara
        .api
        .keyed("/orders", "k", &served.sara.sale("user_01"))
        .header("x-request-id", "not \"an\" id");
    let answer = sale.send().await.unwrap();

    let (id, log) = (
        answer.headers()["x-request-id"].to_str().unwrap(),
        served.process.log(),
    );
    let lines = log
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let messages: Vec<Value> = lines
        .filter(|line| line["span"]["request_id"] == id)
        .map(|mut line| line["message"].take())
        .collect();
    assert_eq!(
        (id.len(), messages),
        (
            16,
            vec!["an order is still pending".into(), "answered".into()]
        )
    );
}
