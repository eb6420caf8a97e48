//! `POST /hooks/identity`, with events that the test signs itself.

use std::sync::{Arc, Mutex};

use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use serde_json::{Value, json};

use super::{TENANT, provided};
use crate::harness::{Answer, Reseller, TestPanel, http, over};

fn samples() -> Vec<Value> {
    serde_json::from_str(include_str!("../../fixtures/identity-provider-events.json")).unwrap()
}

/// Without what the provider really leaves out.
fn as_really_sent(mut event: Value) -> Value {
    let dropped: &[&str] = match event["type"].as_str().unwrap() {
        "invite.accepted" => &["invited_by_sub", "expires_at"],
        "invite.deleted" | "member.left" | "member.suspended" | "member.activated" => {
            &["tenant_roles"]
        }
        "app_access.granted" => &["membership_id"],
        "app_access.revoked" => &["membership_id", "role_id", "role_name", "role_slug"],
        "license.revoked" => &["license_type_id", "license_type_name"],
        _ => &[],
    };
    event["data"]
        .as_object_mut()
        .unwrap()
        .retain(|name, _| !dropped.contains(&name.as_str()));
    if event["type"] == "member.joined" {
        event["data"] = over(
            event["data"].take(),
            json!({"given_name": null, "family_name": "", "unheard_of": 1}),
        );
    }
    event
}

struct Key(String, KeyPair);

impl Key {
    fn new(id: &str) -> Self {
        Self(id.to_owned(), KeyPair::generate(KeySize::Rsa2048).unwrap())
    }

    fn public(&self) -> Value {
        // PKCS #1 for 2,048 bits: nine bytes of tags, the modulus, and the exponent last.
        let der = self.1.public_key().as_ref();
        let [n, e] = [&der[9..265], &der[267..]].map(|part| URL_SAFE_NO_PAD.encode(part));
        json!({"kty": "RSA", "use": "sig", "alg": "RS256", "kid": self.0, "n": n, "e": e})
    }
}

struct Scene {
    panel: TestPanel,
    parsa: Reseller,
    key: Key,
    /// The published keys, and how often they were fetched.
    published: Arc<Mutex<(Vec<Value>, usize)>>,
}

impl Scene {
    async fn start() -> Self {
        let (panel, key) = (
            TestPanel::blank(|_| {}).await.with_operator().await,
            Key::new("key_1"),
        );
        let (published, listener) = (
            Arc::new(Mutex::new((vec![key.public()], 0))),
            tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(),
        );
        let (issuer, shared) = (
            format!("http://{}", listener.local_addr().unwrap()),
            published.clone(),
        );
        let keys = async move || {
            let mut published = shared.lock().unwrap();
            published.1 += 1;
            axum::Json(json!({"keys": published.0}))
        };
        tokio::spawn(
            axum::serve(
                listener,
                axum::Router::new().route("/.well-known/jwks.json", axum::routing::get(keys)),
            )
            .into_future(),
        );
        let mut tiers = json!({});
        for name in ["Bronze", "Silver", "Gold"] {
            tiers[name] = panel
                .operator
                .post("/tiers", json!({"name": name, "discount": 5}))
                .await
                .ok()["id"]
                .take();
        }
        let settings = json!({"identity_issuer": issuer, "identity_application_id": samples()[0]["application_id"], "identity_licenses": tiers});
        panel.operator.patch("/settings", settings).await.ok();
        let parsa = panel
            .reseller_with(
                "parsa",
                1_000,
                json!({"identity_tenant_id": TENANT, "tier_id": tiers["Bronze"]}),
            )
            .await;
        Self {
            panel,
            parsa,
            key,
            published,
        }
    }

    async fn signed(&self, event: &Value, key: &Key, prefix: &str, late: i64) -> Answer {
        let (body, at, mut signature) = (
            event.to_string(),
            (self.panel.clock.now().timestamp() - late).to_string(),
            [0; 256],
        );
        key.1
            .sign(
                &RSA_PKCS1_SHA256,
                &aws_lc_rs::rand::SystemRandom::new(),
                format!("{at}.{body}").as_bytes(),
                &mut signature,
            )
            .unwrap();
        let headers = [
            ("Signature", STANDARD.encode(signature)),
            ("Key-Id", key.0.clone()),
            ("Timestamp", at),
        ];
        let post = http()
            .post(format!("{}/hooks/identity", self.panel.url))
            .body(body);
        Answer::to(headers.into_iter().fold(post, |post, (name, value)| {
            post.header(format!("X-{prefix}-{name}"), value)
        }))
        .await
    }

    async fn hears(&self, events: &[Value]) {
        for event in events {
            self.signed(event, &self.key, "AuthVital", 0).await.ok();
        }
    }

    /// The members, the tier and the invitations.
    async fn state(&self) -> Value {
        let tier: String =
            sqlx::query_scalar("SELECT t.name FROM resellers JOIN tiers t ON t.id = tier_id")
                .fetch_one(&self.panel.db)
                .await
                .unwrap();
        let invitations: Vec<Value> = self
            .parsa
            .api
            .items("/invitations")
            .await
            .iter()
            .map(|invite| json!([invite["name"], invite["state"]]))
            .collect();
        json!([provided(&self.parsa).await, tier, invitations])
    }
}

#[tokio::test]
async fn the_nineteen_events_tell_their_story_in_both_shapes() {
    for events in [
        samples(),
        samples().into_iter().map(as_really_sent).collect(),
    ] {
        let (scene, mut heard) = (Scene::start().await, 0);
        let (first, later) = ("nima@parsanet.example", "nima.karimi@parsanet.example");
        for (until, member, tier) in [
            (3, None, "Bronze"),
            (4, Some(format!("{first} viewer active")), "Bronze"),
            (6, Some(format!("{first} seller active")), "Silver"),
            (10, Some(format!("{later} seller active")), "Silver"),
            (12, Some(format!("{later} owner active")), "Gold"),
            (13, Some(format!("{later} owner suspended")), "Gold"),
            (15, Some(format!("{later} owner active")), "Bronze"),
            (16, Some(format!("{later} owner suspended")), "Bronze"),
            (19, None, "Bronze"),
        ] {
            scene
                .hears(&events[std::mem::replace(&mut heard, until)..until])
                .await;
            let state = scene.state().await;
            assert_eq!(
                json!([state[0], state[1]]),
                json!([Vec::from_iter(member), tier]),
                "after {until}"
            );
        }
        let invitations = json!([
            ["omid@parsanet.example", "expired"],
            ["leila@parsanet.example", "withdrawn"],
            [first, "accepted"]
        ]);
        assert_eq!(
            (
                &scene.state().await[2],
                scene
                    .panel
                    .count("identity_events WHERE news IS NOT NULL")
                    .await
            ),
            (&invitations, 19)
        );
        assert_eq!(
            (
                scene.panel.count("transfers").await,
                scene.panel.count("members WHERE reseller_id IS NULL").await
            ),
            (1, 1)
        );
    }
}

#[tokio::test]
async fn they_give_the_same_end_state_in_order_shuffled_and_repeated() {
    for count in [12, 14, 16, 19] {
        let (events, in_order) = (&samples()[..count], Scene::start().await);
        in_order.hears(events).await;
        for seed in 0..3 {
            let (scene, mut mixed) = (Scene::start().await, [events, events].concat());
            mixed.shuffle(&mut rand::rngs::StdRng::seed_from_u64(seed));
            match seed {
                0 => {
                    scene
                        .hears(&events.iter().rev().cloned().collect::<Vec<_>>())
                        .await
                }
                1 => scene.hears(&mixed).await,
                _ => {
                    _ = futures_util::future::join_all(
                        mixed.chunks(1).map(|event| scene.hears(event)),
                    )
                    .await
                }
            }
            assert_eq!(
                scene.state().await,
                in_order.state().await,
                "the first {count}, seed {seed}"
            );
        }
    }
}

#[tokio::test]
async fn only_a_fresh_signature_by_the_issuer_for_our_application_is_taken_and_keys_may_rotate() {
    let (scene, events) = (Scene::start().await, samples());
    let (joined, rotated) = (&events[3], Key::new("key_2"));
    let refusals = [
        scene
            .signed(joined, &Key::new("key_1"), "AuthVital", 0)
            .await,
        scene.signed(joined, &rotated, "AuthVital", 0).await,
        scene.signed(joined, &scene.key, "Other", 0).await,
        scene.signed(joined, &scene.key, "AuthVital", 330).await,
        scene.signed(joined, &scene.key, "AuthVital", -330).await,
        scene
            .signed(
                &over(joined.clone(), json!({"application_id": "another"})),
                &scene.key,
                "AuthVital",
                0,
            )
            .await,
    ];
    assert_eq!(
        (
            refusals.map(|answer| answer.status),
            scene.panel.count("identity_events").await
        ),
        ([401, 401, 401, 401, 401, 403], 0)
    );

    scene.published.lock().unwrap().0.push(rotated.public());
    scene.signed(joined, &rotated, "AuthVader", 200).await.ok();
    let unknown = Key::new("key_3");
    for _ in 0..20 {
        assert_eq!(
            scene.signed(joined, &unknown, "AuthVital", 0).await.status,
            401
        );
    }
    assert!(scene.published.lock().unwrap().1 <= 12);
    scene
        .panel
        .operator
        .patch("/settings", json!({"identity_issuer": null}))
        .await
        .ok();
    assert_eq!(
        (
            scene.signed(joined, &rotated, "AuthVital", 0).await.status,
            provided(&scene.parsa).await.len()
        ),
        (404, 0)
    );
}

#[tokio::test]
async fn unknown_types_and_unmapped_tenants_are_acknowledged_and_listed_and_count_once_mapped() {
    let (scene, granted) = (Scene::start().await, samples().remove(4));
    let like = |id: &str, changes: Value| over(over(granted.clone(), json!({"id": id})), changes);
    let forged = json!({"person": {"sub": "x"}, "app_roles": ["owner"], "has_access": true});
    scene
        .hears(&[
            like("a", json!({"type": "wallet.credited"})),
            like("b", json!({"data": {}})),
            like("c", json!({"type": "sign_in", "data": forged})),
            like("d", json!({"tenant_id": "other"})),
        ])
        .await;

    let outcomes: Vec<Value> = scene
        .panel
        .operator
        .items("/identity/events")
        .await
        .iter()
        .map(|event| event["outcome"].clone())
        .collect();
    assert_eq!(
        (json!(outcomes), provided(&scene.parsa).await.len()),
        (json!(["unmapped", "unknown", "unknown", "unknown"]), 0)
    );
    assert_eq!(
        scene
            .panel
            .logged_in("boss")
            .await
            .get("/settings/identity/events?filter=unmapped")
            .await
            .texts("tbody tr")
            .len(),
        1
    );
    let other = scene
        .panel
        .reseller_with("other", 0, json!({"identity_tenant_id": "other"}))
        .await;
    assert_eq!(
        provided(&other).await,
        ["nima@parsanet.example seller active"]
    );
    assert_eq!(
        scene
            .panel
            .operator
            .patch(&other.path, json!({"identity_tenant_id": TENANT}))
            .await
            .problem()
            .1,
        "tenant-taken"
    );
    let accountant = scene
        .panel
        .joins_as(&scene.panel.operator, "books", "accountant")
        .await;
    assert_eq!(
        accountant
            .api
            .patch(&other.path, json!({"identity_tenant_id": "theirs"}))
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn an_event_ends_open_access_at_once_and_never_takes_over_a_local_account_or_lifts_a_local_suspension()
 {
    let (scene, events) = (Scene::start().await, samples());
    let local = scene
        .panel
        .joins_as(&scene.panel.operator, "nima@parsanet.example", "viewer")
        .await;
    scene.hears(&events[..6]).await;
    let member = scene.parsa.api.items("/members").await.remove(1);
    let (token, path) = (
        scene
            .panel
            .client(crate::harness::text(&member["username"]))
            .await,
        format!("/members/{}", crate::harness::text(&member["id"])),
    );
    assert_eq!(
        (
            &token.get("/me").await.ok()["full_name"],
            &local.api.get("/me").await.ok()["reseller_id"]
        ),
        (&json!("نیما کریمی"), &json!(null))
    );

    scene.hears(&events[12..13]).await;
    assert_eq!(token.get("/me").await.status, 401);
    assert_eq!(
        scene
            .parsa
            .api
            .patch(&path, json!({"suspended": false}))
            .await
            .ok()["status"],
        "suspended"
    );
    scene
        .parsa
        .api
        .patch(&path, json!({"suspended": true}))
        .await
        .ok();
    scene.hears(&events[13..14]).await;
    assert_eq!(token.get("/me").await.status, 401);
    scene
        .parsa
        .api
        .patch(&path, json!({"suspended": false}))
        .await
        .ok();
    token.get("/me").await.ok();
    assert_eq!(
        scene
            .parsa
            .api
            .patch(&path, json!({"role": "owner"}))
            .await
            .problem()
            .1,
        "managed-by-provider"
    );
}

/// A sample of this type, as if it had happened on that day of 2040.
fn again(kind: &str, day: u8) -> Value {
    let sample = samples()
        .into_iter()
        .find(|event| event["type"] == kind)
        .unwrap();
    crate::harness::over(
        sample,
        json!({"id": format!("evt_again_{day}"), "timestamp": format!("2040-01-0{day}T00:00:00Z")}),
    )
}

#[tokio::test]
async fn a_cap_outlasts_a_loss_of_access_and_a_token_does_not_outlast_leaving() {
    let scene = Scene::start().await;
    scene.hears(&samples()[..6]).await;
    let nima = scene.panel.client("nima@parsanet.example").await;
    let path = format!(
        "/members/{}",
        crate::harness::text(&nima.get("/me").await.ok()["id"])
    );
    scene
        .parsa
        .api
        .patch(&path, json!({"daily_cap": "500"}))
        .await
        .ok();

    scene
        .hears(&[
            again("app_access.revoked", 1),
            again("app_access.granted", 2),
        ])
        .await;
    assert_eq!(
        scene.parsa.api.items("/members").await[1]["daily_cap"],
        "500"
    );
    scene
        .hears(&[again("member.joined", 4), again("member.left", 3)])
        .await;

    assert_eq!(nima.get("/me").await.status, 401);
}
