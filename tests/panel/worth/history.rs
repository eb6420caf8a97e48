//! Records a large random history, with what each subscriber would be refunded at its end.
//!
//! `tests/fixtures/history` was recorded by the last version that kept no lots, whose database was
//! at migration 15. `upgrade` migrates it.

use std::fs;
use std::path::{Path, PathBuf};

use komaki::access::{self, Scope};
use komaki::db::Tools;
use komaki::orders::{Action, Bundle};
use komaki::subscribers::{self, Record};
use komaki::units::Time;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use reqwest::Method;
use serde_json::{Value, json};
use sqlx::PgPool;

use crate::bots::Bot;
use crate::harness::{DAY, GB, Reseller, TestPanel, over, text};

const NAMES: usize = 300;
const ROUNDS: usize = 14;
const STEPS_IN_A_ROUND: usize = 260;

pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/history")
}

pub async fn live_records(db: &PgPool) -> Vec<Record> {
    let ids = sqlx::query_scalar("SELECT id FROM subscribers WHERE status <> 'deleted'");
    let ids = ids.fetch_all(db).await.unwrap();

    let mut db = db.acquire().await.unwrap();
    let records = subscribers::records(&mut db, Scope::All, &ids, false);
    records.await.unwrap()
}

/// The money and the bytes that deleting the subscriber at `now` would give back.
pub async fn refund_of(db: &PgPool, record: &Record, now: Time) -> (i64, i64) {
    let operator = sqlx::query_scalar("SELECT id FROM members WHERE username = 'boss'");
    let operator = operator.fetch_one(db).await.unwrap();
    let operator = access::member(db, operator).await.unwrap().unwrap();

    let mut db = db.acquire().await.unwrap();
    let records = std::slice::from_ref(record);
    let batch = Bundle::of_changes(&mut db, &operator, &Action::Delete, records, now);
    let batch = batch.await.unwrap();
    let refund = batch.refund(&mut db, records, now).await.unwrap().unwrap();

    (refund.money.decimal().try_into().unwrap(), refund.bytes.0)
}

struct Shops {
    panel: TestPanel,
    plans: Vec<Value>,
    resellers: Vec<Reseller>,
    bots: Vec<Bot>,
}

impl Shops {
    /// A bot's token lasts a day.
    async fn log_bots_in(&mut self) {
        self.bots.clear();
        for reseller in &self.resellers {
            let bot = Bot::of(&self.panel, reseller, json!({})).await;
            self.bots.push(bot);
        }
    }

    async fn step(&self, random: &mut StdRng) {
        let nth = random.random_range(0..NAMES);
        let name = format!("user_{nth}");
        let plan = json!({"plan_id": self.plans.choose(random).unwrap()});

        let live = "SELECT id::text, reseller_id::text FROM subscribers
                    WHERE username = $1 AND status <> 'deleted'";
        let live = sqlx::query_as::<_, (String, String)>(live).bind(&name);
        let Some((id, owner)) = live.fetch_optional(&self.panel.db).await.unwrap() else {
            let reseller = &self.resellers[nth % self.resellers.len()];
            reseller.sell_with(&name, plan).await;
            return;
        };

        let owner = self.resellers.iter().position(|each| each.id == owner);
        let owner = owner.unwrap();
        let order = json!({"subscriber_id": id});
        let ask = async |kind: &str, more: Value| {
            self.resellers[owner].ask(&order, kind, more).await;
        };
        let data = json!({"data_gb": random.random_range(1..40)});
        let days = json!({"days": random.random_range(1..20)});

        match random.random_range(0..40) {
            0..6 => ask("renew", plan).await,
            6..10 => ask("add_data", data).await,
            10..13 => ask("add_days", days).await,
            13 => ask("reset_usage", json!({})).await,
            14..16 => ask("queue", plan).await,
            16 => ask("cancel_queued", json!({})).await,
            17 => ask("delete", json!({})).await,
            18 => self.give(&order, "give_data", data).await,
            19 => self.give(&order, "give_days", days).await,
            20 => {
                let path = format!("/subscribers/{id}/move");
                let body = json!({"reseller_id": self.resellers[(owner + 1) % 2].id});
                self.panel.operator.post(&path, body).await;
            }
            21..24 => self.renew_by_bot(&self.bots[owner], &name).await,
            24..26 => self.edit_outside(random, &name),
            // A third of the customers never connect.
            _ if nth.is_multiple_of(3) => {}
            _ => self.use_traffic(random, &name),
        }
    }

    async fn give(&self, order: &Value, action: &str, size: Value) {
        let body = json!({"kind": action, "subscriber_ids": [order["subscriber_id"]]});
        self.panel.operator.post("/batches", over(body, size)).await;
    }

    async fn renew_by_bot(&self, bot: &Bot, name: &str) {
        let path = format!("/api/user/{name}");
        let end = self.panel.clock.now().timestamp() + 30 * DAY;
        let values = json!({"data_limit": 10 * GB, "expire": end});

        bot.call(Method::POST, &format!("{path}/reset"), Value::Null)
            .await;
        bot.call(Method::PUT, &path, values).await;
    }

    fn edit_outside(&self, random: &mut StdRng, name: &str) {
        let path = format!("/api/user/{name}");
        let end = self.panel.clock.now().timestamp() + random.random_range(1..60) * DAY;
        let (method, body) = match random.random_range(0..5) {
            0 => ("DELETE", Value::Null),
            1..3 => ("PUT", json!({"expire": end})),
            _ => (
                "PUT",
                json!({"data_limit": random.random_range(1..40) * GB}),
            ),
        };
        self.panel.marzban.call_as("root", method, &path, body);
    }

    fn use_traffic(&self, random: &mut StdRng, name: &str) {
        let marzban = &self.panel.marzban;
        let is_served = |user: Value| user["status"] == "active" || user["status"] == "on_hold";

        if marzban.user(name).is_some_and(is_served) {
            marzban.use_traffic(name, random.random_range(1..8 * GB));
        }
    }

    async fn resolve_some_drift(&self, random: &mut StdRng) {
        for row in self.panel.operator.items("/drift").await {
            let path = format!("/drift/{}/resolve", text(&row["id"]));
            let how = ["charge", "revert", "accept", "leave"].choose(random);
            let body = json!({"resolution": how});
            self.panel.operator.post(&path, body).await;
        }
    }
}

#[tokio::test]
#[ignore = "records a history: docs/testing.md says how"]
async fn record() {
    fs::create_dir(folder()).expect("the history is recorded once");
    let mut random = StdRng::seed_from_u64(1);
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let without_rest = json!({"poll_percent": 100});
    panel
        .operator
        .patch(&panel.server_path(), without_rest)
        .await
        .ok();

    let mut plans = vec![panel.plan.clone()];
    for plan in [
        json!({"name": "Held", "start": "first_use"}),
        json!({"name": "Large", "data_gb": 100, "days": 90, "price": 150_000}),
        json!({"name": "Weekly", "refill_days": 7, "price": 70_000}),
        json!({"name": "Open", "data_gb": null, "price": 200_000}),
        json!({"name": "Lasting", "days": null, "price": 50_000}),
        json!({"name": "Trial", "data_gb": 1, "price": 0, "trial_cap": 999, "trial_days": 1}),
    ] {
        plans.push(panel.add_plan(plan).await);
    }

    let mut resellers = Vec::new();
    for (name, terms) in [
        ("sara", json!({})),
        ("omid", json!({"quota_gb": 1_000_000})),
        ("nima", json!({"billing": "metered", "metered_per_gb": 900})),
    ] {
        resellers.push(panel.reseller_with(name, 1_000_000_000, terms).await);
    }

    let mut shops = Shops {
        panel,
        plans,
        resellers,
        bots: Vec::new(),
    };
    for _ in 0..ROUNDS {
        shops.log_bots_in().await;
        for _ in 0..STEPS_IN_A_ROUND {
            shops.step(&mut random).await;
        }

        shops.panel.marzban.review();
        shops.panel.sweep().await;
        shops.resolve_some_drift(&mut random).await;

        shops.panel.pass(random.random_range(1..12) * DAY);
        shops.panel.sweep().await;
    }

    // Some purchases are under a day old at the end.
    shops.log_bots_in().await;
    for _ in 0..STEPS_IN_A_ROUND {
        shops.step(&mut random).await;
    }

    let panel = shops.panel;
    panel.sweep().await;
    panel.app().stopping.cancel();

    let now = panel.clock.now();
    let mut refunds = json!({});
    for record in live_records(&panel.db).await {
        refunds[record.id.to_string()] = json!(refund_of(&panel.db, &record, now).await);
    }
    let facts = json!({"now": now, "refunds": refunds});
    fs::write(folder().join("refunds.json"), format!("{facts}\n")).unwrap();

    // What is encrypted cannot be compressed, and no migration reads it.
    let shrink = "SET session_replication_role = replica;
                  UPDATE subscribers SET link = '', configs = '', credentials = NULL;
                  TRUNCATE events, notices, daily_usage CASCADE";
    sqlx::raw_sql(shrink).execute(&panel.db).await.unwrap();

    let mut file = fs::File::create(folder().join("database.dump")).unwrap();
    let tools = Tools::of(&panel.database.url()).await.unwrap();
    tools.dump(&mut file).unwrap();
}
