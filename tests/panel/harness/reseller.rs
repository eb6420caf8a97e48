//! A reseller, with a token of its own.

use serde_json::{Value, json};

use super::{Answer, Client, PASSWORD, TestPanel, over, text};

pub struct Reseller {
    pub api: Client,
    pub id: String,
    /// Its own path, in the API and among the operator's pages.
    pub path: String,
    plan: Value,
}

impl TestPanel {
    /// Logs in as `name`.
    pub async fn reseller(&self, name: &str, balance: i64) -> Reseller {
        self.reseller_with(name, balance, json!({})).await
    }

    pub async fn reseller_with(&self, name: &str, balance: i64, terms: Value) -> Reseller {
        let body = over(
            json!({"name": name, "username": name, "password": PASSWORD}),
            terms,
        );
        let id = text(&self.operator.post("/resellers", body).await.ok()["id"]).to_owned();
        let path = format!("/resellers/{id}");
        if balance > 0 {
            self.operator
                .post(
                    &format!("{path}/top-ups"),
                    json!({"amount": balance.to_string()}),
                )
                .await
                .ok();
        }
        Reseller {
            api: self.client(name).await,
            id,
            path,
            plan: self.plan.clone(),
        }
    }
}

impl Reseller {
    /// The body of an order for "Monthly".
    pub fn sale(&self, username: &str) -> Value {
        json!({"kind": "create", "plan_id": self.plan, "username": username})
    }

    pub async fn sell(&self, username: &str) -> Answer {
        self.sell_with(username, json!({})).await
    }

    pub async fn sell_with(&self, username: &str, changes: Value) -> Answer {
        self.api
            .post("/orders", over(self.sale(username), changes))
            .await
    }

    pub async fn show(&self) -> Value {
        self.api.get(&self.path).await.ok()
    }

    /// The balance, and what is held of it.
    pub async fn wallet(&self) -> (i64, i64) {
        let shown = self.show().await;
        (
            text(&shown["balance"]).parse().unwrap(),
            text(&shown["held"]).parse().unwrap(),
        )
    }

    pub async fn subscriber(&self, order: &Value) -> Value {
        self.api.get(&Self::subscriber_path(order)).await.ok()
    }

    pub fn subscriber_path(order: &Value) -> String {
        format!("/subscribers/{}", text(&order["subscriber_id"]))
    }
}

/// Changing a subscriber, named by any of its orders.
impl Reseller {
    pub async fn ask(&self, order: &Value, kind: &str, more: Value) -> Answer {
        self.api
            .post(
                "/orders",
                over(
                    json!({"kind": kind, "subscriber_id": order["subscriber_id"]}),
                    more,
                ),
            )
            .await
    }

    /// Asks, and gives the order, which must be done.
    pub async fn does(&self, order: &Value, kind: &str, more: Value) -> Value {
        let done = self.ask(order, kind, more).await.ok();
        assert_eq!(done["state"], "done", "{done}");
        done
    }

    /// With "Monthly".
    pub async fn renew(&self, order: &Value) -> Value {
        self.does(order, "renew", json!({"plan_id": self.plan}))
            .await
    }

    pub async fn quota_gb(&self) -> i64 {
        self.show().await["quota_left_bytes"].as_i64().unwrap() >> 30
    }
}
