//! What every route of the JSON API shares: problems, lists and the OpenAPI document.

use komaki::sim::{Fault, Route};
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Answer, PASSWORD, TestPanel, text};

#[tokio::test]
async fn a_request_that_cannot_be_read_gets_a_problem_that_says_why() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let send = |body: String| {
        Answer::to(
            sara.api
                .request(Method::POST, "/orders")
                .header("Idempotency-Key", "k")
                .body(body),
        )
    };

    assert_eq!(
        send("{\n\"kind\": }".into()).await.detail(),
        "This is not valid JSON: see line 2, column 9."
    );
    assert_eq!(
        send(String::new()).await.problem(),
        (400, "json-broken", "")
    );
    assert_eq!(
        send("[]".into()).await.problem(),
        (422, "json-not-object", "")
    );
    assert_eq!(
        send(r#"{"kind": "create"}"#.into()).await.problem(),
        (422, "invalid-required", "username")
    );
    assert_eq!(
        send(" ".repeat(257 << 10)).await.detail(),
        "The request is larger than the limit of 256 KiB."
    );
    let keyless = Answer::to(
        sara.api
            .request(Method::POST, "/orders")
            .json(&sara.sale("user_01")),
    )
    .await;
    assert_eq!(keyless.problem(), (422, "key-required", "Idempotency-Key"));
    assert_eq!(
        sara.api.get("/orders/7").await.problem(),
        (404, "not-found", "")
    );
    assert_eq!(
        sara.api.get("/nowhere").await.problem(),
        (404, "not-found", "")
    );
    assert_eq!(
        sara.api.delete("/orders").await.problem(),
        (405, "wrong-method", "")
    );
    for (query, field) in [
        ("limit=0", "limit"),
        ("limit=501", "limit"),
        ("sort=id", "sort"),
        ("filter=x", "filter"),
        ("after=x", "after"),
    ] {
        assert_eq!(
            sara.api.get(&format!("/orders?{query}")).await.problem().2,
            field
        );
    }
    assert_eq!(panel.count("orders").await, 0);
}

#[tokio::test]
async fn a_problem_is_in_the_members_language() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 20_000).await;
    panel
        .logged_in("sara")
        .await
        .press("/", "/account/language", &[("language", "fa")])
        .await;

    let problem = sara.sell("user_01").await.body;

    let detail = "موجودی کافی نیست: ۱۰٬۰۰۰ تومان کم است.";
    assert_eq!(
        problem,
        json!({"type": "about:blank", "title": "Payment Required", "status": 402, "detail": detail, "code": "short-of-money"})
    );
}

#[tokio::test]
async fn a_list_pages_in_every_order_without_gaps_and_finds_any_spelling() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 900_000).await;
    for nth in 0..7 {
        sara.sell_with(
            &format!("user{nth}"),
            json!({"note": if nth == 3 { "علی ۵۰%" } else { "" }}),
        )
        .await
        .ok();
    }

    for sort in ["newest", "name", "ending_first", "most_used"] {
        let (mut names, mut after) = (Vec::new(), String::new());
        for expected in [3, 3, 1] {
            let page = sara
                .api
                .get(&format!("/subscribers?limit=3&sort={sort}{after}"))
                .await
                .ok();
            assert_eq!(
                (
                    page["items"].as_array().unwrap().len(),
                    page["next"].is_null()
                ),
                (expected, expected == 1)
            );
            names.extend(
                page["items"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|item| text(&item["username"]).to_owned()),
            );
            after = format!("&after={}", page["next"].as_str().unwrap_or_default());
        }
        names.sort();
        assert_eq!(
            names,
            (0..7).map(|nth| format!("user{nth}")).collect::<Vec<_>>(),
            "{sort}"
        );
    }
    for (search, found) in [
        ("علي", 1),
        ("USER۳", 1),
        ("%25", 1),
        ("_", 0),
        ("'%20OR%201=1", 0),
        ("%00", 7),
    ] {
        assert_eq!(
            sara.api
                .items(&format!("/subscribers?search={search}"))
                .await
                .len(),
            found,
            "{search}"
        );
    }
}

#[tokio::test]
async fn a_reseller_is_added_whole_or_not_at_all_and_changed_field_by_field() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with(
            "sara",
            0,
            json!({"prefix": "sara_", "max_subscribers": 5, "credit_limit": "100"}),
        )
        .await;
    let add = async |name: &str, username: &str| {
        panel
            .operator
            .post(
                "/resellers",
                json!({"name": name, "username": username, "password": PASSWORD}),
            )
            .await
    };

    assert_eq!(
        add("Other", "SARA").await.problem(),
        (409, "login-name-taken", "username")
    );
    assert_eq!(
        add("sara", "other").await.problem(),
        (409, "name-taken", "name")
    );
    assert_eq!(panel.count("resellers").await, 1);
    let changed = panel
        .operator
        .patch(&sara.path, json!({"max_subscribers": null, "name": "Shop"}))
        .await
        .ok();
    assert_eq!(
        json!([
            changed["name"],
            changed["max_subscribers"],
            changed["prefix"],
            changed["credit_limit"]
        ]),
        json!(["Shop", null, "sara_", "100"])
    );
    let member = sara
        .api
        .items(&format!("{}/members", sara.path))
        .await
        .remove(0);
    assert_eq!(
        json!([member["username"], member["role"], member["status"]]),
        json!(["sara", "owner", "active"])
    );
}

#[tokio::test]
async fn the_openapi_document_is_public_and_whole() {
    let panel = TestPanel::blank(|_| {}).await;

    let document = panel.operator.get("/openapi.json").await.ok();

    let promised = "post /servers, put /servers/{id}/rate, post /plans, post /resellers, get /resellers/{id}, \
                    get /resellers/{id}/members, post /resellers/{id}/top-ups, post /orders, get /orders/{id}, \
                    get /subscribers, get /subscribers/{id}, patch /subscribers/{id}, get /drift, patch /settings";
    for (method, path) in promised
        .split(", ")
        .filter_map(|route| route.split_once(' '))
    {
        assert!(
            document["paths"][path][method]["responses"]["4XX"].is_object(),
            "{method} {path}"
        );
    }
    let written = document.to_string();
    let references: Vec<&str> = written
        .split("\"$ref\":\"#")
        .skip(1)
        .filter_map(|rest| rest.split('"').next())
        .collect();
    assert!(references.len() > 50);
    for reference in references {
        assert!(
            document.pointer(reference).is_some_and(Value::is_object),
            "{reference} leads nowhere"
        );
    }
    assert_eq!(
        document["paths"]["/orders"]["post"]["parameters"][0]["name"],
        "Idempotency-Key"
    );
}

#[tokio::test]
async fn a_refused_change_stores_no_part_of_itself_and_a_bad_key_is_never_ignored() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();

    let change = json!({"telegram_id": 7, "auto_renew_plan_id": uuid::Uuid::new_v4()});
    assert!(
        sara.api
            .patch(&crate::harness::Reseller::subscriber_path(&order), change)
            .await
            .status
            >= 400
    );
    assert_eq!(sara.subscriber(&order).await["telegram_id"], Value::Null);
    for (path, body) in [
        (
            "/orders",
            json!({"kind": "disable", "subscriber_id": order["subscriber_id"]}),
        ),
        (
            "/batches/preview",
            json!({"plan_id": panel.plan, "prefix": "many_", "count": 1}),
        ),
    ] {
        assert_eq!(
            Answer::to(sara.api.keyed(path, &"k".repeat(256), &body))
                .await
                .problem()
                .2,
            "Idempotency-Key"
        );
    }
}

#[tokio::test]
async fn a_change_whose_note_is_refused_does_not_turn_on_automatic_renewal() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let path = crate::harness::Reseller::subscriber_path(&order);
    let before = sara.subscriber(&order).await;

    let bad_plan = json!({"note": "Reza", "auto_renew_plan_id": uuid::Uuid::new_v4()});
    assert!(sara.api.patch(&path, bad_plan).await.status >= 400);
    assert_eq!(sara.subscriber(&order).await["note"], before["note"]);

    let change = json!({"note": "Reza", "auto_renew_plan_id": panel.plan});
    panel.marzban.fail_next(Route::GetUser, Fault::ErrorBefore);
    assert_eq!(sara.api.patch(&path, change.clone()).await.status, 409);
    assert_eq!(
        sara.subscriber(&order).await["auto_renew_plan_id"],
        Value::Null
    );

    let changed = sara.api.patch(&path, change).await.ok();
    assert_eq!(changed["auto_renew_plan_id"], panel.plan);
    assert_eq!(changed["note"], "Reza");
}
