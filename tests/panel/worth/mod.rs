//! What service is worth: lots, refunds, carrying, pieces and drift, by every route.

mod carrying;
mod drifting;
mod history;
mod pieces;
mod refunds;
mod showing;
mod traffic;
mod upgrade;

use reqwest::Method;
use serde_json::{Value, json};

use crate::bots::Bot;
use crate::harness::{Answer, DAY, GB, Reseller, TestPanel, over, text};

const NAME: &str = "user_01";
const TOP_UP: i64 = 10_000_000;

/// A reseller, and "Monthly" as 30 GB for 30 days at 30,000.
struct Shop {
    panel: TestPanel,
    sara: Reseller,
}

impl Shop {
    async fn without_rate() -> Self {
        let panel = TestPanel::start().await;
        let sara = panel.reseller("sara", TOP_UP).await;

        let shop = Self { panel, sara };
        shop.edit_plan(json!({})).await;
        shop
    }

    /// 1,000 a GB and 100 a day.
    async fn start() -> Self {
        let shop = Self::without_rate().await;
        shop.set_rate(1_000, 100).await;
        shop
    }

    async fn set_rate(&self, per_gb: i64, per_day: i64) {
        let path = format!("{}/rate", self.panel.server_path());
        let rate = json!({"per_gb": per_gb, "per_day": per_day});
        self.panel.operator.put(&path, rate).await.ok();
    }

    async fn edit_plan(&self, changes: Value) {
        let monthly = over(json!({"name": "Monthly", "data_gb": 30}), changes);
        let path = format!("/plans/{}", text(&self.panel.plan));
        let plan = self.panel.plan_like(monthly);
        self.panel.operator.put(&path, plan).await.ok();
    }

    /// Adds a plan, and gives the part of an order that names it.
    async fn plan(&self, plan: Value) -> Value {
        let name = json!({"name": format!("Plan {}", self.panel.count("plans").await)});
        json!({"plan_id": self.panel.add_plan(over(name, plan)).await})
    }

    async fn set_terms(&self, terms: Value) {
        self.panel.operator.patch(&self.sara.path, terms).await.ok();
    }

    async fn meter(&self) {
        let terms = json!({"billing": "metered", "metered_per_gb": 1_000});
        self.set_terms(terms).await;
    }

    async fn grant_quota(&self, gb: i64) {
        let path = format!("{}/top-ups", self.sara.path);
        let quota = json!({"quota_gb": gb});
        self.panel.operator.post(&path, quota).await.ok();
    }

    async fn sell(&self) -> Value {
        self.sara.sell(NAME).await.ok()
    }

    /// Sells "Monthly", and lets all of it be used.
    async fn sell_and_run_out(&self) -> Value {
        let order = self.sell().await;
        self.panel.uses(NAME, 30);
        self.panel.pass(31 * DAY);
        self.panel.sweep().await;

        order
    }

    async fn give(&self, order: &Value, kind: &str, size: Value) {
        let gift = json!({"kind": kind, "subscriber_ids": [order["subscriber_id"]]});
        let placed = self.panel.operator.post("/batches", over(gift, size)).await;
        placed.ok();
        self.panel.at_rest().await;
    }

    /// All that has left the wallet.
    async fn spent(&self) -> i64 {
        TOP_UP - self.sara.wallet().await.0
    }

    /// What the order is charged.
    async fn buy(&self, order: &Value, kind: &str, more: Value) -> i64 {
        number(&self.sara.does(order, kind, more).await["amount"])
    }

    /// What the delete refunds.
    async fn delete(&self, order: &Value) -> i64 {
        number(&self.sara.does(order, "delete", json!({})).await["refund"])
    }

    async fn preview(&self, order: &Value, kind: &str, more: Value) -> Value {
        let asked = json!({"kind": kind, "subscriber_id": order["subscriber_id"]});
        let preview = self.sara.api.post("/orders/preview", over(asked, more));
        preview.await.ok()
    }

    /// A bot's token lasts a day, so one is made when it is needed.
    async fn bot(&self) -> Bot {
        Bot::of(&self.panel, &self.sara, json!({})).await
    }

    fn in_days(&self, days: i64) -> i64 {
        self.panel.clock.now().timestamp() + days * DAY
    }

    /// The values that a bot sets to renew by "Monthly".
    fn month(&self) -> Value {
        json!({"data_limit": 30 * GB, "expire": self.in_days(30)})
    }

    fn user(&self) -> Value {
        self.panel.marzban.user(NAME).unwrap()
    }

    fn left(&self) -> (i64, i64) {
        self.panel.left(NAME)
    }
}

impl Bot {
    async fn reads(&self) -> Value {
        self.get(&format!("/api/user/{NAME}")).await.ok()
    }

    async fn sets(&self, values: Value) -> Answer {
        let path = format!("/api/user/{NAME}");
        self.call(Method::PUT, &path, values).await
    }

    async fn resets(&self) -> Answer {
        let path = format!("/api/user/{NAME}/reset");
        self.call(Method::POST, &path, Value::Null).await
    }
}

fn number(amount: &Value) -> i64 {
    text(amount).parse().unwrap()
}
