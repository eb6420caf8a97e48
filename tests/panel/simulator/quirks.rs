//! Behaviour seen on a real Marzban that the recorded story does not reach.

use std::time::Duration;

use komaki::sim::NodeStatus;
use serde_json::{Value, json};

use super::scene::{Scene, new_user};

#[tokio::test]
async fn only_the_first_run_of_a_username_has_its_length_checked() {
    let scene = Scene::start().await;
    let (long, long_tail) = ("a".repeat(33), format!("abc-{}", "a".repeat(40)));

    for name in ["___", "123", "abc-", "abc@x.com", "abc\n", &long_tail] {
        assert_eq!(
            scene.try_create(name, json!({})).await.unwrap(),
            200,
            "{name}"
        );
    }
    for name in ["ab", "ab-c", "ab@x.com", "abc d", "سلام", &long] {
        assert_eq!(
            scene.try_create(name, json!({})).await.unwrap(),
            422,
            "{name}"
        );
    }
}

#[tokio::test]
async fn numbers_are_read_as_loosely_as_marzban_reads_them() {
    let scene = Scene::start().await;
    scene.create("alice", json!({})).await;

    for (field, sent, stored) in [
        ("data_limit", json!(true), json!(1)),
        ("data_limit", json!(-0.5), Value::Null),
        ("expire", json!(4e9), json!(4_000_000_000_u64)),
        ("expire", json!("0"), Value::Null),
    ] {
        assert_eq!(
            scene.put("alice", json!({ field: sent })).await[field],
            stored
        );
    }
}

#[tokio::test]
async fn some_bodies_answer_500_with_nothing_stored() {
    let scene = Scene::start().await;

    for more in [
        json!({ "proxies": ["vless"] }),
        json!({ "inbounds": null }),
        json!({ "data_limit": 1_u64 << 63 }),
    ] {
        assert_eq!(scene.try_create("alice", more).await.unwrap(), 500);
    }

    assert!(scene.sim.usernames().is_empty());
}

#[tokio::test]
async fn an_expiry_in_milliseconds_is_stored_and_breaks_its_page_until_it_is_mended() {
    let scene = Scene::start().await;
    scene.create("alice", json!({})).await;

    let status = scene
        .try_create("bad", json!({ "expire": 4_000_000_000_000_u64 }))
        .await;

    assert_eq!(status.unwrap(), 500);
    assert!(!scene.sim.in_xray("bad"));
    assert_eq!(scene.get("/api/users?limit=1").await.0, 200);
    assert_eq!(scene.get("/api/users?offset=1").await.0, 500);
    scene
        .put("bad", json!({ "expire": 4_000_000_000_u64 }))
        .await;
    assert_eq!(scene.get("/api/users").await.0, 200);
    assert!(scene.sim.in_xray("bad"));
}

#[tokio::test]
async fn a_deleted_user_who_had_no_owner_can_connect_until_xray_restarts() {
    let sim = Scene::start().await.sim;
    sim.call_as("root", "POST", "/api/user", new_user("orphan", json!({})));

    assert_eq!(
        sim.call_as("root", "DELETE", "/api/user/orphan", Value::Null)
            .0,
        500
    );

    assert!(sim.usernames().is_empty());
    assert!(sim.in_xray("orphan"));
    sim.call_as("root", "POST", "/api/core/restart", Value::Null);
    assert!(!sim.in_xray("orphan"));
}

#[tokio::test]
async fn a_put_of_proxies_renews_missing_secrets_and_an_empty_list_of_inbounds_means_none() {
    let scene = Scene::start().await;
    let before = scene.create("alice", json!({})).await;

    let body = json!({ "proxies": { "shadowsocks": {} }, "inbounds": { "shadowsocks": [] } });
    let after = scene.put("alice", body).await;

    assert_ne!(after["proxies"], before["proxies"]);
    assert_eq!(after["links"], json!([]));
    assert!(!scene.sim.in_xray("alice"));
}

#[tokio::test]
async fn search_has_sql_wildcards_and_sorting_puts_nulls_and_capitals_first() {
    let scene = Scene::start().await;
    scene.create("ali_1", json!({ "data_limit": 5 })).await;
    scene.create("alix1", json!({})).await;
    scene
        .create("Zed", json!({ "data_limit": 9, "note": "friend of ALI" }))
        .await;

    for (query, expected) in [
        ("search=ali_1", vec!["ali_1", "alix1"]),
        ("search=f%25ali", vec!["Zed"]),
        ("sort=username", vec!["Zed", "ali_1", "alix1"]),
        ("sort=data_limit", vec!["alix1", "ali_1", "Zed"]),
        (
            "sort=-created_at,username&limit=0&offset=1",
            vec!["alix1", "ali_1"],
        ),
        ("username=Zed,alix1", vec![]),
    ] {
        let (_, page) = scene.get(&format!("/api/users?{query}")).await;
        let users = page["users"].as_array().unwrap();
        let names: Vec<_> = users.iter().map(|user| &user["username"]).collect();
        assert_eq!(names, expected, "{query}");
    }
}

#[tokio::test]
async fn broken_json_is_refused_before_the_token_and_a_trailing_slash_redirects() {
    let scene = Scene::start().await;
    scene.sim.expire_tokens();

    let broken = scene
        .request("POST", "/api/user")
        .body("{\n\"é\" 1}")
        .send()
        .await
        .unwrap();
    let slash = scene
        .request("GET", "/api/users/?limit=1")
        .send()
        .await
        .unwrap();

    assert_eq!(
        broken.text().await.unwrap(),
        r#"{"detail":{"6":"JSON decode error"}}"#
    );
    assert_eq!(slash.status(), 307);
    assert_eq!(
        slash.headers()["location"],
        scene.sim.url() + "/api/users?limit=1"
    );
}

#[tokio::test]
async fn a_subscription_serves_a_disabled_user_but_not_a_later_user_of_the_same_name() {
    let scene = Scene::start().await;
    let user = scene.create("alice", json!({})).await;
    let url = user["subscription_url"].as_str().unwrap();
    scene.put("alice", json!({ "status": "disabled" })).await;
    assert_eq!(scene.get(url).await.0, 200);
    assert_eq!(scene.get(&format!("{url}/clash")).await.0, 200);

    scene
        .succeed("DELETE", "/api/user/alice", Value::Null)
        .await;
    scene.sim.advance(Duration::from_secs(2));
    scene.create("alice", json!({})).await;

    assert_eq!(scene.get(url).await.0, 404);
}

#[tokio::test]
async fn a_template_keeps_only_the_tags_that_exist_under_their_own_protocol() {
    let scene = Scene::start().await;

    scene
        .sim
        .add_template(json!({ "name": "month", "inbounds": { "vless": ["nope", "VMess WS"] } }));

    let (_, template) = scene.get("/api/user_template/1").await;
    assert_eq!(template["inbounds"], json!({ "vmess": ["VMess WS"] }));
}

#[tokio::test]
async fn a_new_node_adds_a_link_for_everybody_and_reports_what_it_is_told() {
    let scene = Scene::start().await;
    let sudo = |method, path, body| scene.sim.call_as("root", method, path, body).1;
    scene.create("alice", json!({})).await;

    sudo(
        "POST",
        "/api/node",
        json!({ "name": "Germany", "address": "n.example.com" }),
    );
    scene
        .sim
        .set_node_status(1, NodeStatus::Error, Some("refused"));
    scene.sim.use_node_traffic(1, 3, 40);

    let link = scene.field("alice", "links")[1].to_string();
    assert!(link.contains("@n.example.com:18109#Germany"), "{link}");
    assert_eq!(sudo("GET", "/api/node/1", Value::Null)["status"], "error");
    assert_eq!(
        sudo("GET", "/api/nodes/usage", Value::Null)["usages"][1],
        json!({ "node_id": 1, "node_name": "Germany", "uplink": 3, "downlink": 40 })
    );
}
