//! What happens to users as traffic and time go by.

use std::time::Duration;

use komaki::sim::Options;
use serde_json::{Value, json};

use super::scene::{DAY, GB, Scene, in_days, until};

#[tokio::test]
async fn traffic_reaches_every_counter_and_a_reset_spares_lifetime_and_the_owners_total() {
    let scene = Scene::start().await;
    scene.create("alice", json!({})).await;
    let history = async |query: &str| {
        let (_, answer) = scene.get(&format!("/api/user/alice/usage{query}")).await;
        answer["usages"][0]["used_traffic"].clone()
    };

    scene.sim.use_traffic("alice", 700);

    assert_eq!(scene.field("alice", "used_traffic"), 700);
    assert!(scene.field("alice", "online_at").is_string());
    assert_eq!(history("").await, 700);
    assert_eq!(history("?start=2020-01-01&end=2020-02-01").await, 0);

    let user = scene
        .succeed("POST", "/api/user/alice/reset", Value::Null)
        .await;

    assert_eq!(user["used_traffic"], 0);
    assert_eq!(user["lifetime_used_traffic"], 700);
    assert_eq!(user["admin"]["users_usage"], 700);
    assert_eq!(history("").await, 0);
}

#[tokio::test]
async fn a_user_over_both_bounds_is_limited_and_leaves_xray_at_the_next_review() {
    let scene = Scene::start().await;
    scene
        .create("alice", json!({ "data_limit": GB, "expire": in_days(1.0) }))
        .await;
    scene.sim.use_traffic("alice", GB);
    scene.sim.advance(2 * DAY);
    assert!(scene.sim.in_xray("alice"));

    scene.sim.review();

    assert_eq!(scene.field("alice", "status"), "limited");
    assert!(!scene.sim.in_xray("alice"));
}

#[tokio::test]
async fn a_hold_starts_on_traffic_or_at_its_timeout_but_not_on_a_fetch() {
    let scene = Scene::start().await;
    let held = json!({ "status": "on_hold", "on_hold_expire_duration": 30 * 86_400, "on_hold_timeout": in_days(5.0) });
    scene.create("eager", held.clone()).await;
    let idle = scene.create("idle", held).await;
    let earliest = in_days(30.0);

    scene.sim.use_traffic("eager", 1);
    scene.get(idle["subscription_url"].as_str().unwrap()).await;
    scene.sim.review();

    let expire = scene.field("eager", "expire").as_i64().unwrap();
    assert!((earliest..=in_days(30.0)).contains(&expire));
    assert_eq!(scene.field("eager", "on_hold_expire_duration"), Value::Null);
    assert_eq!(scene.field("idle", "status"), "on_hold");

    scene.sim.advance(6 * DAY);
    scene.sim.review();

    assert_eq!(scene.field("idle", "status"), "active");
}

#[tokio::test]
async fn a_periodic_reset_makes_a_limited_user_active_without_telling_xray() {
    let scene = Scene::start().await;
    scene
        .create(
            "alice",
            json!({ "data_limit": GB, "data_limit_reset_strategy": "week" }),
        )
        .await;
    scene.sim.use_traffic("alice", GB);
    scene.sim.advance(6 * DAY);
    scene.sim.review();
    assert_eq!(scene.field("alice", "status"), "limited");

    scene.sim.advance(2 * DAY);
    scene.sim.review();

    assert_eq!(scene.field("alice", "status"), "active");
    assert_eq!(scene.field("alice", "used_traffic"), 0);
    assert!(!scene.sim.in_xray("alice"));
}

#[tokio::test]
async fn a_plan_that_needs_both_bounds_does_not_fire_on_one_and_active_next_does_not_tell_xray() {
    let scene = Scene::start().await;
    let plan = json!({ "data_limit": 100, "fire_on_either": false });
    scene
        .create("alice", json!({ "data_limit": 10, "next_plan": plan }))
        .await;
    scene.sim.use_traffic("alice", 15);
    scene.sim.review();
    assert_eq!(scene.field("alice", "status"), "limited");

    let (status, _) = scene
        .call("POST", "/api/user/alice/active-next", Value::Null)
        .await;

    assert_eq!(status, 404);
    assert_eq!(scene.field("alice", "status"), "active");
    assert_eq!(scene.field("alice", "data_limit"), 95);
    assert!(!scene.sim.in_xray("alice"));
}

#[tokio::test]
async fn one_user_that_crashes_the_review_keeps_later_ones_active_past_expiry() {
    let scene = Scene::start().await;
    scene.create("before", json!({ "expire": 1 })).await;
    scene
        .create(
            "bad",
            json!({ "expire": 1, "next_plan": { "data_limit": GB } }),
        )
        .await;
    scene.create("after", json!({ "expire": 1 })).await;

    scene.sim.review();

    let statuses = ["before", "bad", "after"].map(|name| scene.field(name, "status"));
    assert_eq!(statuses, ["expired", "active", "active"]);
}

#[tokio::test]
async fn an_expired_user_is_deleted_once_its_own_days_have_passed() {
    let scene = Scene::start().await;
    for (name, days) in [("soon", 2), ("later", 9), ("never", -1)] {
        scene
            .create(name, json!({ "expire": 1, "auto_delete_in_days": days }))
            .await;
    }
    scene.sim.review();

    scene.sim.advance(3 * DAY);
    scene.sim.review();

    assert_eq!(scene.sim.usernames(), ["later", "never"]);
}

#[tokio::test]
async fn with_a_period_the_review_runs_by_itself() {
    let jobs_every = Some(Duration::from_millis(5));
    let scene = Scene::with(Options {
        jobs_every,
        ..Options::default()
    })
    .await;

    scene.create("alice", json!({ "expire": 1 })).await;

    until(|| scene.field("alice", "status") == "expired").await;
}

#[tokio::test]
async fn a_token_lasts_a_day() {
    let scene = Scene::start().await;

    scene.sim.advance(DAY / 2);
    assert_eq!(scene.get("/api/admin").await.0, 200);
    scene.sim.advance(DAY / 2);
    assert_eq!(scene.get("/api/admin").await.0, 401);
}
