//! The real Marzban that the settings name, as its own admin sees it.

use std::time::Duration;

use serde_json::Value;
use tokio::sync::Mutex;

use crate::harness::{TestPanel, http, text};

pub const WEBHOOK_LISTEN: &str = "MARZBAN_WEBHOOK_LISTEN";

/// The live tests share one server and some change its hosts, so they run one at a time.
pub static IN_USE: Mutex<()> = Mutex::const_new(());

pub struct Marzban {
    http: reqwest::Client,
    pub url: String,
    pub username: String,
    pub password: String,
    token: String,
}

impl Marzban {
    pub async fn from_settings() -> Self {
        let [url, username, password] = ["MARZBAN_URL", "MARZBAN_USERNAME", "MARZBAN_PASSWORD"]
            .map(|name| std::env::var(name).expect(name));
        let marzban = Self::log_in(url.trim_end_matches('/'), &username, &password).await;
        // A new Marzban stores its inbounds when they are first needed, and a create that does so
        // can race with itself and answer 500. After that unknown outcome Komaki would undo the
        // test's edit as a late write. Reading the hosts stores them beforehand.
        marzban.call("GET", "/api/hosts", Value::Null).await;
        marzban
    }

    pub async fn log_in(url: &str, username: &str, password: &str) -> Self {
        // Marzban closes idle connections.
        let http = reqwest::Client::builder()
            .no_proxy()
            .pool_max_idle_per_host(0)
            .timeout(Duration::from_secs(30))
            .build()
            .unwrap();
        let login = http
            .post(format!("{url}/api/admin/token"))
            .form(&[("username", username), ("password", password)]);
        let granted: Value = login
            .send()
            .await
            .unwrap()
            .error_for_status()
            .unwrap()
            .json()
            .await
            .unwrap();
        Self {
            http,
            url: url.into(),
            username: username.into(),
            password: password.into(),
            token: text(&granted["access_token"]).into(),
        }
    }

    pub async fn call(&self, method: &str, path: &str, body: Value) -> Value {
        let request = self
            .http
            .request(method.parse().unwrap(), format!("{}{path}", self.url))
            .bearer_auth(&self.token);
        let request = if body.is_null() {
            request
        } else {
            request.json(&body)
        };
        request
            .send()
            .await
            .unwrap()
            .error_for_status()
            .unwrap()
            .json()
            .await
            .unwrap()
    }

    pub async fn status_of(&self, link: &str) -> u16 {
        self.http.get(link).send().await.unwrap().status().as_u16()
    }
}

/// A Marzban's webhook address is fixed when it starts, and a test's panel is made later. So this
/// takes the posts at the fixed address and hands their bodies on, under the panel's secret.
pub async fn relay_webhooks(panel: &TestPanel) {
    let Ok(listen) = std::env::var(WEBHOOK_LISTEN) else {
        return println!("NOT TRIED: Marzban's own webhooks, which need {WEBHOOK_LISTEN}");
    };
    let listener = tokio::net::TcpListener::bind(&listen).await.unwrap();
    let (url, secret) = (
        text(&panel.server["webhook_url"]).to_owned(),
        text(&panel.server["webhook_secret"]).to_owned(),
    );
    let relay = async move |body: axum::body::Bytes| {
        http()
            .post(&url)
            .header("x-webhook-secret", &secret)
            .body(body)
            .send()
            .await
            .unwrap()
            .status()
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(relay)).into_future());
}

/// Whether it could: no route of Marzban's adds traffic.
pub fn add_traffic(name: &str, bytes: u64) -> bool {
    let Ok(program) = std::env::var("MARZBAN_ADD_TRAFFIC") else {
        println!("NOT TRIED: running out of data, which needs MARZBAN_ADD_TRAFFIC");
        return false;
    };
    assert!(
        std::process::Command::new(program)
            .args([name, &bytes.to_string()])
            .status()
            .unwrap()
            .success()
    );
    true
}
