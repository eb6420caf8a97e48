//! The switches that make calls go wrong, the gates, and the port going away.

use std::time::Duration;

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;

use super::scene::{RESELLER, Scene, new_user, until};

fn start_creating(scene: &Scene, username: &'static str) -> JoinHandle<reqwest::Result<u16>> {
    let scene = scene.clone();
    tokio::spawn(async move { scene.try_create(username, json!({})).await })
}

/// A keep-alive connection that has had one answer.
async fn idle_connection(scene: &Scene) -> TcpStream {
    let mut stream = TcpStream::connect(scene.sim.address()).await.unwrap();
    stream
        .write_all(b"GET /nothing HTTP/1.1\r\nhost: sim\r\n\r\n")
        .await
        .unwrap();
    while stream.read_u8().await.unwrap() != b'}' {}
    stream
}

#[tokio::test]
async fn a_lost_reply_leaves_the_user_created_and_in_xray() {
    let scene = Scene::start().await;
    scene.sim.fail_next(Route::CreateUser, Fault::LostReply);

    assert!(scene.try_create("alice", json!({})).await.is_err());

    assert!(scene.sim.in_xray("alice"));
    assert_eq!(scene.try_create("alice", json!({})).await.unwrap(), 409);
}

#[tokio::test]
async fn a_user_stored_by_a_500_is_unannounced_and_out_of_xray_until_a_put() {
    let scene = Scene::start().await;
    scene.sim.set_webhook(&scene.sim.url(), "");
    scene.sim.fail_next(Route::CreateUser, Fault::ErrorAfter);

    assert_eq!(scene.try_create("alice", json!({})).await.unwrap(), 500);

    assert_eq!(scene.field("alice", "status"), "active");
    assert!(!scene.sim.in_xray("alice"));
    assert!(scene.sim.queued_webhooks().is_empty());
    scene.put("alice", json!({})).await;
    assert!(scene.sim.in_xray("alice"));
}

#[tokio::test]
async fn faults_are_used_in_order_each_by_one_request_of_its_route() {
    let scene = Scene::start().await;
    let busy = Fault::Reply {
        status: 429,
        body: "{}".into(),
    };
    for fault in [
        Fault::ErrorBefore,
        Fault::StaleToken,
        busy,
        Fault::ErrorBefore,
    ] {
        scene.sim.fail_next(Route::CreateUser, fault);
    }

    assert_eq!(scene.get("/api/users").await.0, 200);
    for status in [500, 401, 429] {
        assert_eq!(scene.try_create("alice", json!({})).await.unwrap(), status);
    }

    assert!(scene.sim.usernames().is_empty());
    scene.sim.clear_faults();
    assert_eq!(scene.try_create("alice", json!({})).await.unwrap(), 200);
}

#[tokio::test]
async fn a_made_up_reply_is_called_json_only_if_it_is() {
    let scene = Scene::start().await;

    for (body, kind) in [
        ("[1]", "application/json"),
        ("<h1>", "text/plain; charset=utf-8"),
    ] {
        scene.sim.fail_next(
            Route::Any,
            Fault::Reply {
                status: 502,
                body: body.into(),
            },
        );
        let response = scene.request("GET", "/api/users").send().await.unwrap();

        assert_eq!(response.headers()["content-type"], kind);
        assert_eq!(response.text().await.unwrap(), body);
    }
}

#[tokio::test]
async fn a_parked_request_lands_when_told_to_even_after_its_token_has_ended() {
    let scene = Scene::start().await;
    scene.sim.fail_next(Route::CreateUser, Fault::LandLate);

    assert!(scene.try_create("alice", json!({})).await.is_err());
    assert_eq!(scene.get("/api/user/alice").await.0, 404);
    scene.sim.expire_tokens();

    assert_eq!(scene.sim.land_late(), 1);
    assert_eq!(scene.field("alice", "admin")["username"], RESELLER);
    assert_eq!(scene.sim.land_late(), 0);
}

#[tokio::test]
async fn a_delayed_request_is_carried_out_after_its_caller_has_hung_up() {
    let scene = Scene::start().await;
    scene
        .sim
        .fail_next(Route::CreateUser, Fault::Delay(Duration::from_millis(100)));

    let caller = start_creating(&scene, "alice");
    until(|| scene.sim.count(Route::CreateUser) == 1).await;
    caller.abort();

    until(|| scene.sim.in_xray("alice")).await;
}

#[tokio::test]
async fn a_delay_holds_every_call_until_it_is_lifted() {
    let scene = Scene::start().await;
    scene.sim.set_delay(Duration::from_secs(3600));

    let _callers = ["alice", "bob"].map(|name| start_creating(&scene, name));
    until(|| scene.sim.count(Route::CreateUser) == 2).await;
    scene.sim.set_delay(Duration::ZERO);
    scene.create("carol", json!({})).await;

    assert_eq!(scene.sim.usernames(), ["carol"]);
    assert_eq!(scene.sim.most_calls_at_once(), 3);
}

#[tokio::test]
async fn a_released_request_acts_even_though_its_connection_is_gone() {
    let scene = Scene::start().await;
    scene
        .sim
        .pause_next(Route::CreateUser, Moment::BeforeActing)
        .release();
    let gate = scene
        .sim
        .pause_next(Route::CreateUser, Moment::BeforeActing);

    let caller = start_creating(&scene, "alice");
    gate.reached().await;
    scene.sim.stop().await;
    assert!(caller.await.unwrap().is_err());
    assert!(scene.sim.usernames().is_empty());
    gate.release();

    until(|| scene.sim.in_xray("alice")).await;
}

#[tokio::test]
async fn an_aborted_request_has_acted_only_if_it_was_held_afterwards() {
    for (moment, acted) in [(Moment::BeforeActing, false), (Moment::AfterActing, true)] {
        let scene = Scene::start().await;
        let gate = scene.sim.pause_next(Route::Any, moment);

        let caller = start_creating(&scene, "alice");
        gate.reached().await;
        gate.abort();

        assert!(caller.await.unwrap().is_err());
        assert_eq!(scene.sim.in_xray("alice"), acted);
    }
}

#[tokio::test]
async fn expired_tokens_answer_401_until_the_next_login() {
    let mut scene = Scene::start().await;

    scene.sim.expire_tokens();

    let stale = json!({ "detail": "Could not validate credentials" });
    assert_eq!(scene.get("/api/admin").await, (401, stale));
    scene.log_in().await;
    assert_eq!(scene.get("/api/admin").await.0, 200);
}

#[tokio::test]
async fn stopping_closes_the_port_and_idle_connections_and_resuming_finds_the_state_kept() {
    let mut scene = Scene::start().await;
    scene.create("alice", json!({})).await;
    let mut idle = idle_connection(&scene).await;

    scene.sim.stop().await;

    assert!(idle.read_u8().await.is_err());
    assert!(TcpStream::connect(scene.sim.address()).await.is_err());
    scene.sim.resume().await.unwrap();
    scene.http = super::scene::http();
    assert_eq!(scene.get("/api/user/alice").await.0, 200);
}

#[tokio::test]
async fn it_stops_when_the_last_clone_is_dropped() {
    let scene = Scene::start().await;
    drop(scene.sim.clone());
    let mut idle = idle_connection(&scene).await;

    drop(scene);

    assert!(idle.read_u8().await.is_err());
}

#[tokio::test]
async fn the_log_has_who_sent_what_but_not_calls_made_from_inside() {
    let scene = Scene::start().await;

    scene.create("alice", json!({})).await;
    scene.get("/api/users?limit=1").await;
    scene
        .sim
        .call_as("root", "DELETE", "/api/user/alice", Value::Null);

    let [login, create, list] = scene.sim.calls().try_into().unwrap();
    assert_eq!(
        (login.route, login.admin, login.body),
        (Route::Login, None, None)
    );
    assert_eq!(create.admin.as_deref(), Some(RESELLER));
    assert_eq!(create.body, Some(new_user("alice", json!({}))));
    assert_eq!(list.path, "/api/users?limit=1");
    assert_eq!(scene.sim.count(Route::Any), 3);
    assert_eq!(scene.sim.most_calls_at_once(), 1);
}
