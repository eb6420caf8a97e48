//! Subscribers that buy by every route and use what they buy, and what that must have cost.
//!
//! A GB is worth 2,000 and a day 100, which is the rate. The plans cost more than that.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;
use serde_json::{Value, json};

use super::World;
use super::verdict::{everything, number};
use crate::harness::{DAY, GB, http, over, text};

const NAMES: usize = 16;
const PLAN_PRICE: i64 = 30_000;

fn at_rate(bytes: i64, days: i64) -> i64 {
    (bytes as u64 * 2_000).div_ceil(GB) as i64 + days * 100
}

impl World {
    pub async fn mixed_step(&self, random: &mut StdRng) {
        let nth = random.random_range(0..NAMES);
        let name = format!("mixed_{nth}");
        let api = &self.resellers[nth % 2].api;
        let plan = json!({"plan_id": self.panel.plan});

        let live = "SELECT id::text FROM subscribers WHERE username = $1";
        let live = sqlx::query_scalar::<_, String>(live).bind(&name);
        let id = live.fetch_optional(&self.panel.db).await.unwrap();
        let (Some(id), Some(user)) = (id, self.panel.marzban.user(&name)) else {
            let sale = json!({"kind": "create", "username": name});
            return self.send(api, "/orders", &over(plan, sale)).await;
        };

        let order = async |kind: &str, more: Value| {
            let order = json!({"kind": kind, "subscriber_id": id});
            self.send(api, "/orders", &over(order, more)).await;
        };
        let size = random.random_range(1..5);

        match random.random_range(0..16) {
            0 => order("renew", plan).await,
            1 => order("queue", plan).await,
            2 => order("add_data", json!({"data_gb": size})).await,
            3 => order("add_days", json!({"days": size})).await,
            4 => order("reset_usage", json!({})).await,
            5 => self.add_by_bot(nth, size, 0).await,
            6 => self.add_by_bot(nth, 0, size).await,
            7 => self.add_by_bot(nth, 10, 30).await,
            8 => drop(
                self.call_as_bot(nth, Method::POST, "/reset", Value::Null)
                    .await,
            ),
            9 => {
                let gift = json!({"kind": "give_data", "subscriber_ids": [id], "data_gb": 1});
                self.send(&self.panel.operator, "/batches", &gift).await;
            }
            _ => self.use_what_is_left(random, name, &user),
        }
    }

    /// A bot does not repeat a call that got no answer.
    async fn call_as_bot(
        &self,
        nth: usize,
        method: Method,
        action: &str,
        body: Value,
    ) -> Option<Value> {
        let bot = &self.bots[nth % 2];
        let url = format!("{}/api/user/mixed_{nth}{action}", bot.url);
        let request = http().request(method, url).bearer_auth(&bot.token);

        let answer = request.json(&body).send().await.ok()?;
        assert_ne!(answer.status(), 500);

        answer.error_for_status().ok()?.json().await.ok()
    }

    async fn add_by_bot(&self, nth: usize, gb: i64, days: i64) {
        let Some(user) = self.call_as_bot(nth, Method::GET, "", Value::Null).await else {
            return;
        };

        let values = json!({
            "data_limit": number(&user["data_limit"]) + gb * GB as i64,
            "expire": number(&user["expire"]) + days * DAY,
        });
        self.call_as_bot(nth, Method::PUT, "", values).await;
    }

    fn use_what_is_left(&self, random: &mut StdRng, name: String, user: &Value) {
        let left = number(&user["data_limit"]) - number(&user["used_traffic"]);
        if user["status"] != "active" || left <= 0 {
            return;
        }

        let bytes = left as u64 * [10, 50, 100][random.random_range(0..3)] / 100;
        self.panel.marzban.use_traffic(&name, bytes);
        self.panel.marzban.review();
        *self.traffic.borrow_mut().entry(name).or_default() += bytes;
    }

    /// Charges for whatever the report shows, deletes the subscribers, and judges what is left paid.
    pub async fn judge_worth(&self) {
        let panel = &self.panel;
        let is_mixed = |row: &Value| text(&row["username"]).starts_with("mixed");

        for subscriber in everything(&panel.operator, "/subscribers").await {
            if is_mixed(&subscriber) {
                let delete = json!({"kind": "delete", "subscriber_id": subscriber["id"]});
                self.send(&panel.operator, "/orders", &delete).await;
            }
        }
        panel.at_rest().await;

        for row in everything(&panel.operator, "/drift").await {
            if is_mixed(&row) {
                let path = format!("/drift/{}/resolve", text(&row["id"]));
                let charge = json!({"resolution": "charge"});
                self.send(&panel.operator, &path, &charge).await;
            }
        }
        assert_eq!(panel.differences().await, [""; 0]);

        let orders = everything(&panel.operator, "/orders").await;
        for name in (0..NAMES).map(|nth| format!("mixed_{nth}")) {
            let is_own = |order: &&Value| order["username"] == name && order["state"] == "done";
            let own: Vec<&Value> = orders.iter().filter(is_own).collect();

            own.iter().copied().for_each(assert_priced_by_its_gain);
            self.assert_used_is_paid(&name, &own).await;
        }
    }

    async fn assert_used_is_paid(&self, name: &str, orders: &[&Value]) {
        let sum = |of: fn(&Value) -> i64| orders.iter().copied().map(of).sum::<i64>();
        let paid = sum(|order| number(&order["amount"]) - number(&order["refund"]));
        let given = sum(|order| i64::from(order["gift"] == true) * number(&order["data_limit"]));
        let used = self.traffic.borrow().get(name).copied().unwrap_or(0) as i64;

        let worth = at_rate((used - given).max(0), 0);
        assert!(paid + 1 >= worth, "{name} used {worth} and paid {paid}");

        let taken = "SELECT coalesce(-sum(e.change), 0)::bigint
                     FROM transfers t JOIN entries e ON e.transfer_id = t.id
                     WHERE t.reason = $1 AND e.asset = 'bytes' AND e.balance_after IS NOT NULL";
        let taken = sqlx::query_scalar(taken).bind(name);
        let taken: i64 = taken.fetch_one(&self.panel.db).await.unwrap();

        // A bot whose limit crosses another order's can lower it, which forfeits data.
        let lowered = "SELECT coalesce(sum(greatest(0,
                           (aim #>> '{before,paid,data_limit}')::bigint
                           - (aim #>> '{before,bought,data_limit}')::bigint
                       )), 0)::bigint
                       FROM orders
                       WHERE username = $1 AND details @> '{\"target\": {\"sets_data\": true}}'";
        let lowered = sqlx::query_scalar(lowered).bind(name);
        let lowered: i64 = lowered.fetch_one(&self.panel.db).await.unwrap();

        // A limit that would be 0 is 1 byte, for each order at most.
        let slack = orders.len() as i64;
        assert!(taken + slack >= used - given, "{name} made quota");
        assert!(taken <= used + lowered + slack, "{name} stranded quota");
    }
}

/// Whoever placed it and however its gain was split off, it costs the plan or else the rate.
fn assert_priced_by_its_gain(order: &Value) {
    let bytes = number(&order["data_limit"]);
    let days = number(&order["days"]);

    let price = if order["gift"] == true || order["kind"] == "start_queued" {
        0
    } else if (bytes, days) == (10 * GB as i64, 30) {
        PLAN_PRICE
    } else {
        at_rate(bytes, days)
    };

    // A piece that completes a plan pays what the plan costs beyond the earlier pieces.
    let amount = number(&order["amount"]);
    if order["plan_id"].is_null() {
        assert!(
            amount <= price && (amount == price || order["kind"] != "add_data"),
            "{order}"
        );
    } else {
        assert!(amount <= PLAN_PRICE, "{order}");
    }
}
