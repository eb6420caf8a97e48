//! The story recorded from Marzban 0.8.4, told again to the simulator.

use std::collections::HashMap;
use std::time::Duration;

use komaki::sim::{Options, Sim};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};

use super::mask::{Mask, decoded};
use super::scene::{GB, Scene, http};

const EXCHANGES: &str = include_str!("../../fixtures/marzban/exchanges.json");
const INBOUNDS: &str = include_str!("../../fixtures/marzban/inbounds.json");
const HOSTS: &str = include_str!("../../fixtures/marzban/hosts.json");
const LINKS: &str = include_str!("../../fixtures/marzban/links.txt");

#[tokio::test]
async fn every_recorded_exchange_gets_the_answer_that_marzban_gave() {
    let exchanges: Vec<Value> = serde_json::from_str(EXCHANGES).unwrap();
    assert_eq!(exchanges.len(), 124);
    let (sim, http) = (Sim::start(Options::default()).await.unwrap(), http());
    forget_hosts(&sim);
    let (mut ours, mut theirs) = (Mask::default(), Mask::default());
    let mut answers = HashMap::new();

    for exchange in &exchanges {
        let (name, recorded) = (text(&exchange["name"]), &exchange["response"]);
        prepare(&sim, exchange);
        ours.note_request(&exchange["request"]["body"]);
        theirs.note_request(&exchange["request"]["body"]);

        let request = request(&sim, &http, &exchange["request"], &answers);
        let response = request.send().await.unwrap();

        assert_eq!(response.status().as_u16(), recorded["status"], "{name}");
        assert_eq!(
            response.headers()["content-type"],
            text(&recorded["content_type"]),
            "{name}"
        );
        assert_eq!(response.headers()["x-komaki-simulator"], "1", "{name}");
        let body: Value = match text(&recorded["content_type"]) {
            "application/json" => response.json().await.unwrap(),
            _ => response.text().await.unwrap().into(),
        };
        // Compared as text, so that the order of keys counts too.
        assert_eq!(
            ours.apply("", &body).to_string(),
            theirs.apply("", &recorded["body"]).to_string(),
            "{name}"
        );
        answers.insert(name, body);
    }
}

/// The story sets the hosts that the simulator starts with, which would prove nothing.
fn forget_hosts(sim: &Sim) {
    let hosts: serde_json::Map<String, Value> = serde_json::from_str(HOSTS).unwrap();
    let none: Value = hosts.keys().map(|tag| (tag, json!([]))).collect();
    assert_eq!(
        sim.call_as("root", "PUT", "/api/hosts", none.clone()),
        (200, none)
    );
}

fn prepare(sim: &Sim, exchange: &Value) {
    let before = &exchange["before"];
    for (username, bytes) in before["set_used_traffic"].as_object().into_iter().flatten() {
        sim.set_used_traffic(username, bytes.as_u64().unwrap());
    }
    if before["run_review"] == true {
        sim.review();
    }
    // A subscription token outlives a revoke in the second that it was made.
    if exchange["name"] == "revoke_sub" {
        sim.advance(Duration::from_secs(2));
    }
}

fn request(
    sim: &Sim,
    http: &Client,
    recorded: &Value,
    answers: &HashMap<&str, Value>,
) -> RequestBuilder {
    let mut path = text(&recorded["path"]).to_owned();
    if let Some(earlier) = recorded["token_from"].as_str() {
        path = path.replace("/sub/{token}", text(&answers[earlier]["subscription_url"]));
    }
    let request = http.request(
        text(&recorded["method"]).parse().unwrap(),
        sim.url() + &path,
    );
    let request = match text(&recorded["as"]) {
        "none" => request,
        "bad-token" => request.bearer_auth("not.a.token"),
        who => request.bearer_auth(text(
            &answers[format!("login_{who}").as_str()]["access_token"],
        )),
    };
    match (recorded["content_type"].as_str(), &recorded["body"]) {
        (None, _) => request,
        (Some(kind), Value::String(raw)) => request.header("content-type", kind).body(raw.clone()),
        (Some("application/json"), body) => request.json(body),
        (Some(_), fields) => request.form(fields),
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[tokio::test]
async fn it_starts_with_the_recorded_inbounds_and_hosts() {
    let sim = Sim::start(Options::default()).await.unwrap();

    for (path, recorded) in [("/api/inbounds", INBOUNDS), ("/api/hosts", HOSTS)] {
        let recorded: Value = serde_json::from_str(recorded).unwrap();
        assert_eq!(
            sim.call_as("root", "GET", path, Value::Null),
            (200, recorded)
        );
    }
}

/// `links.txt` is what Marzban gave this same user.
#[tokio::test]
async fn the_links_of_all_nine_inbounds_are_those_that_marzban_wrote() {
    let scene = Scene::start().await;
    let proxies = json!({
        "vless": { "id": "35e4e39c-7d5c-4f4b-8b71-558e4f37ff53", "flow": "xtls-rprx-vision" },
        "vmess": { "id": "7b1c9a52-0f3e-4c6d-9a84-2d5e6f708192" },
        "trojan": { "password": "trojan-Pass_123" },
        "shadowsocks": { "password": "ss-Pass_456" },
    });
    let recorded: Vec<_> = LINKS.lines().collect();

    let user = scene
        .create(
            "alice",
            json!({ "proxies": proxies, "data_limit": 10 * GB }),
        )
        .await;
    scene.sim.use_traffic("alice", 5);
    let fetched = scene
        .request("GET", text(&user["subscription_url"]))
        .send()
        .await
        .unwrap();

    assert_eq!(user["links"], json!(recorded));
    assert_eq!(
        fetched.headers()["subscription-userinfo"],
        "upload=0; download=5; total=10737418240; expire=0"
    );
    assert_eq!(decoded(&fetched.text().await.unwrap()), recorded.join("\n"));
}
