//! Selling many from a plan: the names, and the whole being covered or refused.

use futures_util::future::join_all;
use komaki::sim::{Moment, Route};
use serde_json::json;

use super::{assert_charged_is_created_is_exported, counts, finished, of_plan, path, run, sell};
use crate::harness::{Answer, TestPanel, text};

#[tokio::test]
async fn numbers_carry_on_after_the_highest_in_use_whoever_sold_it() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 900_000).await,
        panel.reseller("omid", 900_000).await,
    );

    let first = run(&panel, &sara.api, of_plan(&panel, 3, json!({}))).await;
    assert_charged_is_created_is_exported(&panel, &sara.api, &first, 3).await;
    omid.sell("user_098").await.ok();
    omid.sell("user_500x").await.ok();
    run(&panel, &sara.api, of_plan(&panel, 2, json!({}))).await;

    let all = [
        "user_01",
        "user_02",
        "user_03",
        "user_098",
        "user_099",
        "user_100",
        "user_500x",
    ];
    panel.assert_paid_for(&all).await;
    assert_eq!(sara.wallet().await, (750_000, 0));
}

#[tokio::test]
async fn the_random_names_that_were_shown_are_those_that_are_sold() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 900_000, json!({"prefix": "sara_", "quota_gb": 100}))
        .await;
    let body = of_plan(&panel, 5, json!({"prefix": "", "endings": "random"}));

    let mut shown = Answer::to(sara.api.keyed("/batches/preview", "k", &body))
        .await
        .ok();
    assert_eq!(
        (&shown["amount"], &shown["quota_bytes"]),
        (&json!("150000"), &json!(50_u64 << 30))
    );
    assert_eq!(panel.count("orders").await, 0);
    finished(
        &panel,
        &Answer::to(sara.api.keyed("/batches", "k", &body))
            .await
            .ok(),
    )
    .await;

    let mut names: Vec<String> = serde_json::from_value(shown["usernames"].take()).unwrap();
    names.sort();
    assert!(
        names
            .iter()
            .all(|name| name.starts_with("sara_") && name.len() == 11),
        "{names:?}"
    );
    assert_eq!(
        (panel.marzban.usernames(), sara.quota_gb().await),
        (names, 50)
    );
}

#[tokio::test]
async fn the_whole_is_held_at_once() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 900_000, json!({"quota_gb": 400}))
        .await;
    let gate = panel.marzban.pause_next(Route::Any, Moment::BeforeActing);

    let batch = sell(&panel, &sara, 30).await.ok();

    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await, &batch["held"]),
        ((900_000, 900_000), 100, &json!("900000"))
    );
    assert_eq!(
        sara.sell("single").await.problem(),
        (402, "short-of-money", "")
    );
    gate.release();
    assert_eq!(counts(&finished(&panel, &batch).await), (30, 0));
    assert_eq!(sara.wallet().await, (0, 0));
}

#[tokio::test]
async fn a_batch_that_passes_any_bound_is_refused_whole() {
    let panel = TestPanel::start().await;
    let trial = panel
        .add_plan(json!({"name": "Trial", "price": "0", "trial_cap": 3, "trial_days": 7}))
        .await;
    let poor = panel.reseller("poor", 100_000).await;
    let small = panel
        .reseller_with("small", 900_000, json!({"quota_gb": 35}))
        .await;
    let capped = panel
        .reseller_with("capped", 900_000, json!({"max_subscribers": 3}))
        .await;

    assert_eq!(
        sell(&panel, &poor, 4).await.detail(),
        "Not enough money: 20,000 toman is missing."
    );
    assert_eq!(
        sell(&panel, &small, 4).await.detail(),
        "Not enough quota: 5 GB is missing."
    );
    assert_eq!(
        sell(&panel, &capped, 4).await.problem(),
        (402, "subscriber-cap", "")
    );
    let trials = |count: usize| {
        poor.api.post(
            "/batches",
            of_plan(&panel, count, json!({"plan_id": trial})),
        )
    };
    assert_eq!(trials(4).await.problem(), (402, "trial-cap", ""));
    assert_eq!(
        sell(&panel, &poor, 10_001).await.detail(),
        "Enter at most 10,000."
    );
    for (changes, problem) in [
        (
            json!({"prefix": "a b"}),
            (422, "invalid-username-characters", "prefix"),
        ),
        (
            json!({"prefix": "a".repeat(31)}),
            (422, "invalid-too-long", "prefix"),
        ),
        (json!({"days": 3}), (422, "field-not-for-kind", "days")),
        (
            json!({"expected_amount": "59999"}),
            (409, "batch-changed", ""),
        ),
    ] {
        assert_eq!(
            poor.api
                .post("/batches", of_plan(&panel, 2, changes))
                .await
                .problem(),
            problem
        );
    }
    assert_eq!(
        panel
            .operator
            .post("/batches", of_plan(&panel, 2, json!({})))
            .await
            .status,
        403
    );
    assert_eq!(
        (panel.count("holds").await, panel.count("batches").await),
        (0, 0)
    );

    finished(&panel, &trials(3).await.ok()).await;
    assert_eq!(trials(1).await.problem(), (402, "trial-cap", ""));
    let renewals = json!({"kind": "renew", "plan_id": trial, "matching": {"search": "user_01"}});
    assert_eq!(
        poor.api.post("/batches", renewals).await.problem(),
        (402, "trial-cap", "")
    );
}

#[tokio::test]
async fn one_key_places_one_batch_and_batches_at_once_share_no_name_and_no_money() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 300_000).await;
    let body = of_plan(&panel, 4, json!({}));

    let repeats =
        join_all((0..5).map(|_| Answer::to(sara.api.keyed("/batches", "k", &body)))).await;
    assert!(
        repeats
            .iter()
            .all(|answer| answer.body["id"] == repeats[0].body["id"] && answer.status == 201)
    );
    let other = Answer::to(
        sara.api
            .keyed("/batches", "k", &of_plan(&panel, 5, json!({}))),
    )
    .await;
    assert_eq!(other.problem(), (409, "key-reused", ""));
    let racing = join_all((0..5).map(|_| sell(&panel, &sara, 3))).await;

    assert_eq!(
        racing.iter().filter(|answer| answer.status == 201).count(),
        2
    );
    panel.at_rest().await;
    assert_eq!(
        (panel.marzban.usernames().len(), sara.wallet().await),
        (10, (0, 0))
    );
}

#[tokio::test]
async fn an_item_makes_the_same_entries_as_a_single_sale() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 60_000).await;
    sara.sell("single").await.ok();
    run(&panel, &sara.api, of_plan(&panel, 1, json!({}))).await;

    let sql = "SELECT array_agg((t.kind, t.purpose, t.actor_id, e.account_id, e.change)::text ORDER BY e.account_id)
                 FROM transfers t JOIN entries e ON e.transfer_id = t.id WHERE t.kind = 'sale' GROUP BY t.id";
    let sales: Vec<Vec<String>> = sqlx::query_scalar(sql).fetch_all(&panel.db).await.unwrap();

    assert_eq!((sales.len(), sales[0].len()), (2, 4));
    assert_eq!(sales[0], sales[1]);
}

#[tokio::test]
async fn a_batch_and_a_subscriber_that_was_moved_away_are_nobody_elses_to_see() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 60_000).await,
        panel.reseller("omid", 0).await,
    );
    let batch = run(&panel, &sara.api, of_plan(&panel, 2, json!({}))).await;

    for rest in ["", "/orders", "/export.txt", "/export.csv", "/export.xlsx"] {
        assert_eq!(
            omid.api
                .get(&format!("{}{rest}", path(&batch)))
                .await
                .status,
            404,
            "{rest}"
        );
    }
    for rest in ["/cancel", "/retry"] {
        assert_eq!(
            omid.api
                .post(&format!("{}{rest}", path(&batch)), json!({}))
                .await
                .status,
            404,
            "{rest}"
        );
    }
    assert_eq!(
        panel
            .operator
            .post(&format!("{}/retry", path(&batch)), json!({}))
            .await
            .status,
        403
    );
    assert_eq!(
        (
            omid.api.items("/batches").await.len(),
            sara.api.items("/batches").await.len()
        ),
        (0, 1)
    );

    let moved = sara
        .api
        .items("/subscribers?search=user_01")
        .await
        .remove(0);
    panel
        .operator
        .post(
            &format!("/subscribers/{}/move", text(&moved["id"])),
            json!({"reseller_id": omid.id}),
        )
        .await
        .ok();
    assert_eq!(
        String::from_utf8(super::file(&sara.api, &batch, "txt").await)
            .unwrap()
            .lines()
            .count(),
        1
    );
}
