//! What must hold at rest, worked out from the API and from Marzban, and not by Komaki's own code.

use serde_json::Value;

use super::{TOP_UP, World};
use crate::harness::{Client, DAY, text};

pub async fn everything(api: &Client, path: &str) -> Vec<Value> {
    let (mut items, mut after) = (Vec::new(), String::new());
    loop {
        let page = api.get(&format!("{path}?limit=500{after}")).await.ok();
        items.extend(page["items"].as_array().unwrap().iter().cloned());
        let Some(next) = page["next"].as_str() else {
            return items;
        };
        after = format!("&after={next}");
    }
}

pub fn number(value: &Value) -> i64 {
    value
        .as_i64()
        .or_else(|| value.as_str()?.parse().ok())
        .unwrap_or(0)
}

impl World {
    pub async fn judge(&self, steps: u64) {
        let panel = &self.panel;
        assert_eq!(
            (
                panel.differences().await,
                panel.count("holds WHERE state = 'open'").await
            ),
            (Vec::new(), 0)
        );
        let sum: String = sqlx::query_scalar("SELECT trim_scale(sum(change))::text FROM entries")
            .fetch_one(&panel.db)
            .await
            .unwrap();
        assert_eq!(sum, "0");
        let done: Vec<Value> = everything(&panel.operator, "/orders")
            .await
            .into_iter()
            .filter(|order| order["state"] == "done")
            .collect();
        let drift = everything(&panel.operator, "/drift").await;
        let (unknown, restored) = (
            panel.count("orders WHERE attempt > 1").await,
            panel.count("orders WHERE kind = 'restore'").await,
        );
        println!(
            "{} orders done, {unknown} with more than one attempt, {restored} restores, {} rows of drift",
            done.len(),
            drift.len()
        );
        assert!(
            done.len() as u64 > steps / 4 && unknown as u64 > steps / 100,
            "too little happened to prove anything"
        );

        for reseller in &self.resellers {
            let own = done
                .iter()
                .filter(|order| order["reseller_id"] == reseller.id);
            assert_eq!(
                reseller.wallet().await,
                (
                    TOP_UP
                        - own
                            .map(|order| number(&order["amount"]) - number(&order["refund"]))
                            .sum::<i64>(),
                    0
                )
            );
        }
        for name in panel.marzban.usernames() {
            let (user, reported) = (
                panel.marzban.user(&name).unwrap(),
                drift.iter().any(|row| row["username"] == name),
            );
            if name.starts_with("watched") {
                assert!(
                    !reported,
                    "Komaki's own orders made drift for {name}: {drift:?}"
                );
                self.assert_delivered_once(
                    &user,
                    done.iter()
                        .filter(|order| order["username"] == name)
                        .collect(),
                );
            }
            assert!(
                reported || self.is_as_paid(&user).await,
                "{name} differs, and is not in the report: {user}"
            );
        }
        for subscriber in everything(&panel.operator, "/subscribers")
            .await
            .iter()
            .filter(|row| row["status"] != "deleted")
        {
            let user = panel
                .marzban
                .user(text(&subscriber["username"]))
                .unwrap_or_else(|| panic!("gone unnoticed: {subscriber}"));
            assert_eq!(
                (&subscriber["status"], &subscriber["used_traffic"]),
                (&user["status"], &user["used_traffic"]),
                "{subscriber}"
            );
        }
    }

    /// `orders` are newest first.
    fn assert_delivered_once(&self, user: &Value, orders: Vec<&Value>) {
        let name = text(&user["username"]);
        let given = orders.iter().filter(|order| {
            ["create", "renew", "add_data", "add_days", "start_queued"]
                .contains(&text(&order["kind"]))
        });
        let (bytes, days) = given.fold((0, 0), |(bytes, days), order| {
            (
                bytes + number(&order["data_limit"]),
                days + number(&order["days"]),
            )
        });
        let used = self.traffic.borrow().get(name).copied().unwrap_or(0) as i64;
        assert_eq!(
            number(&user["data_limit"]) - number(&user["used_traffic"]) + used,
            bytes,
            "the data of {name}"
        );
        let seconds = user["expire"]
            .as_i64()
            .map_or(number(&user["on_hold_expire_duration"]), |end| {
                end - number(&orders.last().unwrap()["created_at"])
            });
        assert_eq!(seconds / DAY, days, "the days of {name}");
        let switched = orders
            .iter()
            .find(|order| order["kind"] == "disable" || order["kind"] == "enable");
        let disabled = switched.is_some_and(|order| order["kind"] == "disable");
        assert_eq!(
            (
                user["status"] == "disabled",
                self.panel.marzban.in_xray(name)
            ),
            (disabled, !disabled),
            "the status of {name}"
        );
    }

    async fn is_as_paid(&self, user: &Value) -> bool {
        let paid = "SELECT paid FROM subscribers WHERE username = $1 AND status <> 'deleted'";
        let paid: Option<Value> = sqlx::query_scalar(paid)
            .bind(text(&user["username"]))
            .fetch_optional(&self.panel.db)
            .await
            .unwrap();
        let Some(paid) = paid else { return false };
        let end = paid["term"]["until"].as_str().map(|end| {
            end.parse::<chrono::DateTime<chrono::Utc>>()
                .unwrap()
                .timestamp()
        });
        let time = match paid["term"]["on_hold"]["seconds"].as_i64() {
            Some(seconds) => {
                user["on_hold_expire_duration"] == seconds && user["status"] != "active"
            }
            None => user["expire"].as_i64().filter(|&end| end != 0) == end,
        };
        let data = number(&paid["data_limit"]) == number(&user["data_limit"]);
        let usage =
            paid["data_limit"].is_null() || number(&paid["used"]) <= number(&user["used_traffic"]);
        time && data
            && usage
            && user["next_plan"].is_null()
            && user["data_limit_reset_strategy"] == "no_reset"
    }
}
