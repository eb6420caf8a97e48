//! A simulator with one reseller logged in, reached with a plain HTTP client.

use std::time::Duration;

use komaki::sim::{Options, Sim};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};

pub const GB: u64 = 1 << 30;
pub const DAY: Duration = Duration::from_secs(86_400);
pub const RESELLER: &str = "reseller1";

#[derive(Clone)]
pub struct Scene {
    pub sim: Sim,
    pub http: Client,
    token: String,
}

pub fn http() -> Client {
    let builder = Client::builder().no_proxy().user_agent("test");
    builder
        .redirect(reqwest::redirect::Policy::none())
        .build()
        .unwrap()
}

/// The body of a plain create, with `more` laid over it.
pub fn new_user(username: &str, more: Value) -> Value {
    let mut body =
        json!({ "username": username, "proxies": { "shadowsocks": {} }, "inbounds": {} });
    body.as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    body
}

/// Unix seconds, this far from now.
pub fn in_days(days: f64) -> i64 {
    chrono::Utc::now().timestamp() + (days * 86_400.0) as i64
}

pub async fn until(condition: impl Fn() -> bool) {
    let polling = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), polling)
        .await
        .expect("the condition never held");
}

impl Scene {
    pub async fn start() -> Self {
        Self::with(Options::default()).await
    }

    pub async fn with(options: Options) -> Self {
        let sim = Sim::start(options).await.unwrap();
        sim.add_admin(RESELLER, "reseller-pass", false);
        let mut scene = Self {
            sim,
            http: http(),
            token: String::new(),
        };
        scene.log_in().await;
        scene
    }

    pub async fn log_in(&mut self) {
        let login = self.request("POST", "/api/admin/token");
        let form = [("username", RESELLER), ("password", "reseller-pass")];
        let answer: Value = login
            .form(&form)
            .send()
            .await
            .unwrap()
            .json()
            .await
            .unwrap();
        self.token = answer["access_token"].as_str().unwrap().into();
    }

    pub fn request(&self, method: &str, path: &str) -> RequestBuilder {
        let request = self
            .http
            .request(method.parse().unwrap(), self.sim.url() + path);
        request.bearer_auth(&self.token)
    }

    pub async fn try_call(
        &self,
        method: &str,
        path: &str,
        body: Value,
    ) -> reqwest::Result<(u16, Value)> {
        let mut request = self.request(method, path);
        if !body.is_null() {
            request = request.json(&body);
        }
        let response = request.send().await?;
        assert_eq!(response.headers()["x-komaki-simulator"], "1");
        let (status, text) = (response.status().as_u16(), response.text().await?);
        Ok((status, serde_json::from_str(&text).unwrap_or(text.into())))
    }

    pub async fn call(&self, method: &str, path: &str, body: Value) -> (u16, Value) {
        self.try_call(method, path, body).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> (u16, Value) {
        self.call("GET", path, Value::Null).await
    }

    pub async fn try_create(&self, username: &str, more: Value) -> reqwest::Result<u16> {
        Ok(self
            .try_call("POST", "/api/user", new_user(username, more))
            .await?
            .0)
    }

    pub async fn create(&self, username: &str, more: Value) -> Value {
        self.succeed("POST", "/api/user", new_user(username, more))
            .await
    }

    pub async fn put(&self, username: &str, body: Value) -> Value {
        self.succeed("PUT", &format!("/api/user/{username}"), body)
            .await
    }

    pub async fn succeed(&self, method: &str, path: &str, body: Value) -> Value {
        let (status, answer) = self.call(method, path, body).await;
        assert_eq!(status, 200, "{method} {path}: {answer}");
        answer
    }

    pub fn field(&self, username: &str, name: &str) -> Value {
        self.sim.user(username).unwrap()[name].clone()
    }
}
