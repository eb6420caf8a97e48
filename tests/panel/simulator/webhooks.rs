//! Webhooks as a receiver sees them, against the recorded ones.

use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::{HeaderMap, StatusCode};
use komaki::sim::Options;
use serde_json::{Value, json};

use super::scene::{DAY, GB, RESELLER, Scene, in_days, until};

macro_rules! recorded {
    ($name:literal) => {
        include_str!(concat!("../../fixtures/marzban/webhooks/", $name, ".json"))
    };
}

const SECRET: &str = "test-webhook-secret";

struct Receiver {
    url: String,
    status: AtomicU16,
    posts: Mutex<Vec<(HeaderMap, String)>>,
}

impl Receiver {
    async fn start() -> Arc<Self> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let receiver = Arc::new(Self {
            url: format!("http://{}/", listener.local_addr().unwrap()),
            status: AtomicU16::new(200),
            posts: Mutex::default(),
        });
        let inner = receiver.clone();
        let take = move |headers: HeaderMap, body: String| async move {
            let status = inner.status.load(Ordering::SeqCst);
            inner.posts.lock().unwrap().push((headers, body));
            StatusCode::from_u16(status).unwrap()
        };
        let app = axum::Router::new().route("/", axum::routing::post(take));
        tokio::spawn(axum::serve(listener, app).into_future());
        receiver
    }

    async fn of(scene: &Scene) -> Arc<Self> {
        let receiver = Self::start().await;
        scene.sim.set_webhook(&receiver.url, SECRET);
        receiver
    }

    fn answer(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    fn batches(&self) -> Vec<Value> {
        let posts = self.posts.lock().unwrap();
        posts
            .iter()
            .map(|(_, body)| serde_json::from_str(body).unwrap())
            .collect()
    }
}

fn column(batch: &Value, name: &str) -> Vec<Value> {
    batch
        .as_array()
        .unwrap()
        .iter()
        .map(|event| event[name].clone())
        .collect()
}

/// A batch with its users cut down to their keys and status: the recorded users had other histories.
fn outline(batch: &Value) -> String {
    let mut batch = batch.clone();
    for event in batch.as_array_mut().unwrap() {
        for time in ["enqueued_at", "send_at"] {
            event[time] = event[time].is_f64().into();
        }
        if let Some(user) = event.get_mut("user") {
            let keys: Vec<_> = user.as_object().unwrap().keys().collect();
            *user = json!([keys, user["status"]]);
        }
    }
    batch.to_string()
}

#[tokio::test]
async fn all_twelve_actions_arrive_as_they_were_recorded() {
    let scene = Scene::start().await;
    let (receiver, sim) = (Receiver::of(&scene).await, &scene.sim);
    let expect = async |recorded: &str| {
        let recorded: Value = serde_json::from_str(recorded).unwrap();
        assert!(
            sim.send_webhooks().await > 0,
            "nothing was sent for {recorded}"
        );
        assert_eq!(
            outline(receiver.batches().last().unwrap()),
            outline(&recorded["body"])
        );
    };
    let review_with = |used| {
        sim.set_used_traffic("alice", used);
        sim.review();
    };
    let quietly_put = async |body| {
        scene.put("alice", body).await;
        sim.drop_webhooks();
    };

    scene.create("alice", json!({ "data_limit": 100 })).await;
    expect(recorded!("user_created")).await;
    scene.put("alice", json!({})).await;
    expect(recorded!("user_updated")).await;
    scene.put("alice", json!({ "status": "disabled" })).await;
    expect(recorded!("user_disabled")).await;
    sim.call_as(
        "root",
        "PUT",
        "/api/user/alice",
        json!({ "status": "active" }),
    );
    expect(recorded!("user_enabled")).await;
    scene
        .succeed("POST", "/api/user/alice/revoke_sub", Value::Null)
        .await;
    expect(recorded!("subscription_revoked")).await;
    review_with(85);
    expect(recorded!("reached_usage_percent")).await;
    review_with(100);
    expect(recorded!("user_limited")).await;
    scene
        .succeed("POST", "/api/user/alice/reset", Value::Null)
        .await;
    expect(recorded!("data_usage_reset")).await;
    quietly_put(json!({ "next_plan": { "data_limit": GB, "expire": in_days(3.5) } })).await;
    review_with(100);
    expect(recorded!("data_reset_by_next")).await;
    sim.review();
    expect(recorded!("reached_days_left")).await;
    sim.advance(4 * DAY);
    sim.review();
    expect(recorded!("user_expired")).await;
    sim.call_as(RESELLER, "DELETE", "/api/user/alice", Value::Null);
    expect(recorded!("user_deleted")).await;
}

#[tokio::test]
async fn a_hold_that_starts_is_announced_as_enabled_by_nobody() {
    let scene = Scene::start().await;
    scene
        .create(
            "held",
            json!({ "status": "on_hold", "on_hold_expire_duration": 30 * 86_400 }),
        )
        .await;
    let _receiver = Receiver::of(&scene).await;

    scene.sim.use_traffic("held", 1);
    scene.sim.review();

    let recorded: Value = serde_json::from_str(recorded!("user_enabled_from_on_hold")).unwrap();
    assert_eq!(
        outline(&scene.sim.queued_webhooks().into()),
        outline(&recorded["body"])
    );
}

#[tokio::test]
async fn a_batch_is_one_post_of_ascii_with_the_secret_in_a_header() {
    let scene = Scene::start().await;
    let receiver = Receiver::of(&scene).await;
    scene.create("alice", json!({ "note": "سفارش 🚀" })).await;
    scene.create("bob", json!({})).await;

    assert_eq!(scene.sim.send_webhooks().await, 2);
    assert_eq!(scene.sim.send_webhooks().await, 0);

    let [(headers, body)] = receiver.posts.lock().unwrap().clone().try_into().unwrap();
    assert_eq!(headers["x-webhook-secret"], SECRET);
    assert!(body.is_ascii());
    assert_eq!(receiver.batches()[0][0]["user"]["note"], "سفارش 🚀");
}

#[tokio::test]
async fn a_reminder_comes_once_until_a_roomier_limit_is_set() {
    let scene = Scene::start().await;
    scene.create("alice", json!({ "data_limit": 100 })).await;
    let _receiver = Receiver::of(&scene).await;

    scene.sim.use_traffic("alice", 90);
    scene.sim.review();
    scene.sim.review();
    scene.put("alice", json!({ "data_limit": 200 })).await;
    scene.sim.use_traffic("alice", 90);
    scene.sim.review();

    assert_eq!(
        column(&scene.sim.queued_webhooks().into(), "action"),
        [
            "reached_usage_percent",
            "user_updated",
            "reached_usage_percent"
        ]
    );
}

#[tokio::test]
async fn a_refused_event_is_tried_four_times_with_only_two_fields_changing() {
    let scene = Scene::start().await;
    let receiver = Receiver::of(&scene).await;
    receiver.answer(500);
    scene.create("retry1", json!({})).await;

    for _ in 0..6 {
        assert_eq!(scene.sim.send_webhooks().await, 0);
    }

    let batches = receiver.batches();
    let recorded: Value = serde_json::from_str(recorded!("retry")).unwrap();
    assert_eq!(batches.len(), 4);
    assert_eq!(outline(&batches[1]), outline(&recorded[1]["body"]));
    let (first, mut last) = (&batches[0][0], batches[3][0].clone());
    assert_ne!(last["send_at"], first["send_at"]);
    (last["send_at"], last["tries"]) = (first["send_at"].clone(), json!(0));
    assert_eq!(&last, first);
}

#[tokio::test]
async fn newer_events_wait_for_a_retry_and_then_arrive_ahead_of_it() {
    let jobs_every = Some(Duration::from_millis(5));
    let scene = Scene::with(Options {
        jobs_every,
        ..Options::default()
    })
    .await;
    let receiver = Receiver::of(&scene).await;
    receiver.answer(500);
    scene.create("alice", json!({ "data_limit": 10 })).await;
    until(|| column(&scene.sim.queued_webhooks().into(), "tries") == [1]).await;
    receiver.answer(200);

    scene.put("alice", json!({})).await;
    scene.sim.use_traffic("alice", 10);
    until(|| scene.field("alice", "status") == "limited").await;
    scene.sim.advance(Duration::from_secs(180));

    until(|| receiver.batches().len() == 2).await;
    assert_eq!(
        column(&receiver.batches()[1], "action"),
        ["user_updated", "user_limited", "user_created"]
    );
}

#[tokio::test]
async fn one_address_that_accepts_is_delivery_for_all() {
    let scene = Scene::start().await;
    let (down, up) = (Receiver::start().await, Receiver::start().await);
    down.answer(503);
    scene
        .sim
        .set_webhook(&format!("{},{}", down.url, up.url), "");
    scene.create("alice", json!({})).await;

    assert_eq!(scene.sim.send_webhooks().await, 1);

    assert!(scene.sim.queued_webhooks().is_empty());
    assert!(
        !up.posts.lock().unwrap()[0]
            .0
            .contains_key("x-webhook-secret")
    );
}

#[tokio::test]
async fn bulk_changes_and_a_new_owner_send_nothing() {
    let scene = Scene::start().await;
    scene.create("alice", json!({})).await;
    let _receiver = Receiver::of(&scene).await;

    for (method, path) in [
        ("POST", "/api/admin/reseller1/users/disable"),
        ("POST", "/api/admin/reseller1/users/activate"),
        ("POST", "/api/users/reset"),
        ("PUT", "/api/user/alice/set-owner?admin_username=reseller1"),
    ] {
        assert_eq!(scene.sim.call_as("root", method, path, Value::Null).0, 200);
    }

    assert!(scene.sim.queued_webhooks().is_empty());
}
