//! Marzban's dialect, as a reseller's program uses it.

mod doors;
mod paying;
mod programs;
mod renewing;
mod sequences;
mod shapes;

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Answer, DAY, GB, Reseller, TestPanel, http, over, text};

#[derive(Clone)]
pub struct Bot {
    pub url: String,
    pub login: Value,
    pub token: String,
}

impl Bot {
    pub async fn of(panel: &TestPanel, reseller: &Reseller, limits: Value) -> Self {
        let login = reseller
            .api
            .post(
                "/api-logins",
                over(json!({"server_id": panel.server["id"]}), limits),
            )
            .await
            .ok();
        let mut bot = Self {
            url: panel.url.clone(),
            login,
            token: String::new(),
        };
        bot.token =
            text(&bot.logs_in(text(&bot.login["password"])).await.ok()["access_token"]).to_owned();
        bot
    }

    async fn logs_in(&self, password: &str) -> Answer {
        let form = [
            ("username", text(&self.login["username"])),
            ("password", password),
        ];
        answer(
            http()
                .post(format!("{}/api/admin/token", self.url))
                .form(&form),
        )
        .await
    }

    pub async fn call(&self, method: Method, path: &str, body: Value) -> Answer {
        let request = http()
            .request(method, format!("{}{path}", self.url))
            .bearer_auth(&self.token);
        answer(if body.is_null() {
            request
        } else {
            request.json(&body)
        })
        .await
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.call(Method::GET, path, Value::Null).await
    }

    async fn put(&self, name: &str, body: Value) -> Answer {
        self.call(Method::PUT, &format!("/api/user/{name}"), body)
            .await
    }

    async fn does(&self, name: &str, what: &str) -> Answer {
        self.call(
            Method::POST,
            &format!("/api/user/{name}/{what}"),
            Value::Null,
        )
        .await
    }

    async fn delete(&self, name: &str) -> Answer {
        self.call(Method::DELETE, &format!("/api/user/{name}"), Value::Null)
            .await
    }
}

async fn answer(request: reqwest::RequestBuilder) -> Answer {
    let response = request.send().await.unwrap();
    let (status, body) = (response.status().as_u16(), response.text().await.unwrap());
    assert!(!body.contains('⟦'), "a text is missing: {body}");
    Answer {
        status,
        body: serde_json::from_str(&body).unwrap_or(Value::String(body)),
    }
}

/// A reseller with 1,000,000 toman and a bot.
struct Shop {
    panel: TestPanel,
    sara: Reseller,
    bot: Bot,
}

impl Shop {
    /// Only "Monthly" is for sale.
    async fn of_plans() -> Self {
        Self::on(TestPanel::start().await, 1_000_000, json!({})).await
    }

    async fn with_rate() -> Self {
        let shop = Self::of_plans().await;
        shop.panel.set_rate().await;
        shop
    }

    async fn on(panel: TestPanel, balance: i64, terms: Value) -> Self {
        let sara = panel.reseller_with("sara", balance, terms).await;
        Self {
            bot: Bot::of(&panel, &sara, json!({})).await,
            sara,
            panel,
        }
    }

    fn in_days(&self, days: i64) -> i64 {
        self.panel.clock.now().timestamp() + days * DAY
    }

    /// What "Monthly" gives, but for `changes`.
    fn user(&self, name: &str, changes: Value) -> Value {
        over(
            json!({"username": name, "proxies": {"vless": {}}, "data_limit": 10 * GB, "expire": self.in_days(30)}),
            changes,
        )
    }

    async fn creates(&self, name: &str, changes: Value) -> Answer {
        self.bot
            .call(Method::POST, "/api/user", self.user(name, changes))
            .await
    }

    /// What a call that succeeds takes from the wallet.
    async fn cost(&self, call: impl Future<Output = Answer>) -> i64 {
        let before = self.sara.wallet().await.0;
        call.await.ok();
        before - self.sara.wallet().await.0
    }

    /// Time passes, and the bot logs in again.
    async fn after_days(&mut self, days: i64) {
        self.pass(days * DAY).await;
    }

    async fn pass(&mut self, seconds: i64) {
        self.panel.pass(seconds);
        self.bot.token = text(
            &self
                .bot
                .logs_in(text(&self.bot.login["password"]))
                .await
                .ok()["access_token"],
        )
        .to_owned();
    }

    /// Oldest first, after the top-up.
    async fn entries(&self) -> Vec<i64> {
        let sql = "SELECT change::bigint FROM entries e JOIN accounts a ON a.id = account_id JOIN transfers t ON t.id = transfer_id
                    WHERE a.reseller_id = $1::uuid AND a.asset = 'money' AND kind <> 'top_up' ORDER BY e.id";
        sqlx::query_scalar(sql)
            .bind(&self.sara.id)
            .fetch_all(&self.panel.db)
            .await
            .unwrap()
    }
}
