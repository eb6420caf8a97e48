//! What can happen in one step.

use std::time::Duration;

use komaki::sim::{Fault, Route};
use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::World;
use crate::harness::{Client, DAY, GB, eventually, http, over, text};

const NAMES: usize = 40;
/// These keep the sum of a subscriber's data and of its days.
const ADDING: [&str; 11] = [
    "renew",
    "renew",
    "add_data",
    "add_days",
    "queue",
    "start_queued",
    "cancel_queued",
    "disable",
    "enable",
    "revoke",
    "edit_note",
];

impl World {
    pub async fn poll_all_the_time(&self) {
        self.panel
            .operator
            .patch(&self.panel.server_path(), json!({"poll_percent": 50}))
            .await
            .ok();
        sqlx::query("UPDATE sweeps SET due_at = now()")
            .execute(&self.panel.db)
            .await
            .unwrap();
    }

    pub async fn step(&self, random: &mut StdRng) {
        let (nth, watched) = (random.random_range(0..NAMES), random.random_bool(0.5));
        let name = format!("{}_{nth}", if watched { "watched" } else { "wild" });
        let marzban = &self.panel.marzban;
        match random.random_range(0..1350) {
            0..700 => {
                self.order(random, &self.resellers[nth % 2].api, &name, watched)
                    .await
            }
            700..800 => self.use_traffic(random, name, watched),
            800..890 => marzban.fail_next(*FAULTY.choose(random).unwrap(), fault(random)),
            890..920 => self.edit_outside(random, &format!("wild_{nth}")),
            920..940 => drop(marzban.land_late()),
            940..965 => self.webhooks(random).await,
            965..985 => self.resolve_some_drift(random).await,
            985..993 => self.panel.skip_back_off().await,
            993..996 => marzban.expire_tokens(),
            1000.. => self.mixed_step(random).await,
            _ => {
                self.komaki.borrow_mut().restart();
                marzban.land_late();
                self.panel.pass(11);
            }
        }
    }

    /// Like a careful program, it repeats under the same key until it is answered.
    pub async fn send(&self, api: &Client, path: &str, body: &Value) {
        let key = uuid::Uuid::new_v4().to_string();
        let answer = eventually("an answer", async || {
            api.keyed(path, &key, body).send().await.ok()
        })
        .await;
        assert!(
            answer.status().as_u16() < 500,
            "{path} {body}: {:?}",
            answer.text().await
        );
    }

    async fn order(&self, random: &mut StdRng, api: &Client, name: &str, watched: bool) {
        let live = "SELECT id::text FROM subscribers WHERE username = $1 AND status <> 'deleted'";
        let plan = if random.random_bool(0.2) {
            &self.held_plan
        } else {
            &self.panel.plan
        };
        let Some(id) = sqlx::query_scalar::<_, String>(live)
            .bind(name)
            .fetch_optional(&self.panel.db)
            .await
            .unwrap()
        else {
            return self
                .send(
                    api,
                    "/orders",
                    &json!({"kind": "create", "username": name, "plan_id": plan}),
                )
                .await;
        };
        let kind = *if !watched && random.random_bool(0.15) {
            &["delete", "reset_usage"][..]
        } else {
            &ADDING
        }
        .choose(random)
        .unwrap();
        let more = match kind {
            "renew" | "queue" => json!({"plan_id": plan}),
            "add_data" => json!({"data_gb": random.random_range(1..5)}),
            "add_days" => json!({"days": random.random_range(1..5)}),
            "edit_note" => json!({"note": random.random::<u32>().to_string()}),
            _ => json!({}),
        };
        self.send(
            api,
            "/orders",
            &over(json!({"kind": kind, "subscriber_id": id}), more),
        )
        .await;
    }

    /// A watched subscriber never runs out, and one on hold stays so.
    fn use_traffic(&self, random: &mut StdRng, name: String, watched: bool) {
        let bytes = random.random_range(1..if watched { 1 << 20 } else { 12 * GB });
        if self.panel.marzban.user(&name).is_some_and(|user| {
            user["status"] == "active" || (!watched && user["status"] == "on_hold")
        }) {
            self.panel.marzban.use_traffic(&name, bytes);
            self.panel.marzban.review();
            *self.traffic.borrow_mut().entry(name).or_default() += bytes;
        }
    }

    fn edit_outside(&self, random: &mut StdRng, name: &str) {
        let Some(user) = self.panel.marzban.user(name) else {
            return;
        };
        let (path, soon) = (
            format!("/api/user/{name}"),
            self.panel.clock.now().timestamp() + random.random_range(1..90) * DAY,
        );
        let call = |method: &str, path: &str, body: Value| {
            drop(self.panel.marzban.call_as("root", method, path, body))
        };
        let made = |name: &str| json!({"username": name, "proxies": {"vless": {}}, "data_limit": GB, "expire": soon});
        match random.random_range(0..9) {
            0 => call(
                "PUT",
                &path,
                json!({"data_limit": random.random_range(0..40) * GB}),
            ),
            1 => call("PUT", &path, json!({"expire": soon})),
            2 => call("POST", &format!("{path}/reset"), Value::Null),
            3 => call("PUT", &path, json!({"data_limit_reset_strategy": "week"})),
            4 => call(
                "PUT",
                &path,
                json!({"next_plan": {"data_limit": GB, "expire": soon + 90 * DAY, "add_remaining_traffic": true}}),
            ),
            5 => call("PUT", &path, json!({"status": "disabled"})),
            6 => call("DELETE", &path, Value::Null),
            direct => {
                let name = if direct == 7 {
                    format!("direct_{}", random.random_range(0..NAMES))
                } else {
                    name.to_owned()
                };
                call("DELETE", &format!("/api/user/{name}"), Value::Null);
                self.panel.marzban.call_as(
                    text(&user["admin"]["username"]),
                    "POST",
                    "/api/user",
                    made(&name),
                );
            }
        }
    }

    async fn webhooks(&self, random: &mut StdRng) {
        let (batch, server) = (self.panel.marzban.queued_webhooks(), &self.panel.server);
        self.panel.marzban.drop_webhooks();
        for _ in 0..random.random_range(0..3) {
            let _ = http()
                .post(text(&server["webhook_url"]))
                .header("x-webhook-secret", text(&server["webhook_secret"]))
                .json(&batch)
                .send()
                .await;
        }
    }

    async fn resolve_some_drift(&self, random: &mut StdRng) {
        let rows: Vec<String> =
            sqlx::query_scalar("SELECT id::text FROM drift WHERE username !~ '^(watched|mixed)'")
                .fetch_all(&self.panel.db)
                .await
                .unwrap();
        if let Some(id) = rows.choose(random) {
            let body = json!({"resolution": (["charge", "revert", "accept"].choose(random))});
            self.send(&self.panel.operator, &format!("/drift/{id}/resolve"), &body)
                .await;
        }
    }

    /// Ends the faults, and does what an operator would about orders that wait for one.
    pub async fn calm_down(&self) {
        let panel = &self.panel;
        panel.marzban.clear_faults();
        panel.marzban.land_late();
        for _ in 0..3 {
            // Past every lease and rest, and within the time for which late writes are expected.
            eventually("the orders", async || {
                panel.skip_back_off().await;
                let waiting =
                    "SELECT id::text FROM orders WHERE state = 'pending' AND due_at IS NULL";
                for id in sqlx::query_scalar::<_, String>(waiting)
                    .fetch_all(&panel.db)
                    .await
                    .unwrap()
                {
                    self.send(&panel.operator, &format!("/orders/{id}/cancel"), &json!({}))
                        .await;
                }
                (panel.count("orders WHERE state = 'pending'").await == 0).then_some(())
            })
            .await;
            panel.pass(125);
            panel
                .operator
                .patch(&panel.server_path(), json!({"confirm_vanished": true}))
                .await
                .ok();
            panel.sweep().await;
        }
    }
}

const FAULTY: [Route; 9] = [
    Route::CreateUser,
    Route::GetUser,
    Route::ModifyUser,
    Route::ModifyUser,
    Route::ModifyUser,
    Route::ResetUser,
    Route::RevokeSub,
    Route::DeleteUser,
    Route::SetOwner,
];

fn fault(random: &mut StdRng) -> Fault {
    match random.random_range(0..40) {
        0 => Fault::Delay(Duration::from_millis(2200)),
        other => [
            Fault::LostReply,
            Fault::ErrorBefore,
            Fault::ErrorAfter,
            Fault::LandLate,
            Fault::StaleToken,
        ][other % 5]
            .clone(),
    }
}
