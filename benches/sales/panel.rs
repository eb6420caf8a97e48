//! The real binary on the benchmark's cluster, with a server, a plan and resellers.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use komaki::access::{self, LoginName, NewMember, Password};
use komaki::clock::Clock;
use komaki::db::Cluster;
use komaki::error::AtField;
use komaki::events::Stamp;
use komaki::sim::Sim;
use serde_json::{Value, json};
use sqlx::{ConnectOptions, PgPool};

use crate::load;

pub const CALLS_AT_ONCE: usize = komaki::servers::Draft::USUAL_CALLS_AT_ONCE as usize;
const RESELLERS: usize = 50;
const PASSWORD: &str = "benchmark password";

pub struct Panel {
    pub process: Child,
    pub db: PgPool,
    http: reqwest::Client,
    pub url: String,
    pub plan: Value,
    pub tokens: Vec<String>,
    pub sold: AtomicI64,
}

impl Panel {
    pub async fn start(folder: &Path, cluster: &Cluster, marzban: &Sim) -> Result<Self> {
        let (db, http) = (komaki::db::open(cluster.options()).await?, load::http()?);
        let operator = NewMember::new(LoginName::parse("operator").at("name")?, &Password::attempt(PASSWORD)).await?;
        access::add_operator(&db, Clock::default().now(), &operator).await?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_komaki"));
        command
            .env_clear()
            .env("DATABASE_URL", cluster.options().to_url_lossy().as_str())
            .env("KOMAKI_DATA_DIR", folder);
        let process =
            command.env("KOMAKI_LISTEN", "127.0.0.1:0").env("RUST_LOG", "warn").stdout(Stdio::piped()).spawn()?;
        let mut panel = Self {
            process,
            db,
            http,
            url: String::new(),
            plan: Value::Null,
            tokens: Vec::new(),
            sold: AtomicI64::new(0),
        };
        BufReader::new(panel.process.stdout.as_mut().context("no output")?).read_line(&mut panel.url)?;
        panel.url = panel.url.split_whitespace().last().context("Komaki did not start")?.to_owned();
        panel.fill(marzban).await?;
        Ok(panel)
    }

    async fn fill(&mut self, marzban: &Sim) -> Result<()> {
        let operator = self.token("operator").await?;
        let server = json!({"name": "Bench", "url": marzban.url(), "username": "root", "password": "root-pass"});
        let server = self.post(&operator, "/servers", server).await?;
        let plan = json!({"server_id": server["id"], "name": "Monthly", "data_gb": 1, "days": 30, "price": "30000"});
        self.plan = self.post(&operator, "/plans", plan).await?["id"].take();
        for name in (0..RESELLERS).map(|nth| format!("reseller{nth}")) {
            let reseller = json!({"name": name, "username": name, "password": PASSWORD, "quota_gb": 1_000_000});
            let reseller = self.post(&operator, "/resellers", reseller).await?;
            let path = format!("/resellers/{}/top-ups", reseller["id"].as_str().context("no id")?);
            self.post(&operator, &path, json!({"amount": "100000000000"})).await?;
            self.tokens.push(self.token(&name).await?);
        }
        Ok(())
    }

    /// Query plans that were made on empty tables are several times slower.
    pub async fn warm_up(&self) -> Result<()> {
        for _ in 0..2 {
            self.sales(crate::CLIENTS, Duration::from_secs(2)).await?;
            sqlx::query("ANALYZE").execute(&self.db).await?;
        }
        Ok(())
    }

    /// Whole sales through the JSON API, each answered as done.
    pub async fn sales(&self, clients: usize, length: Duration) -> Result<f64> {
        load::per_second(clients, length, async |nth: usize| {
            let sale = json!({"kind": "create", "plan_id": self.plan, "username": format!("user_{nth}")});
            let order = self.post(&self.tokens[nth % RESELLERS], "/orders", sale).await?;
            ensure!(order["state"] == "done", "a sale did not finish: {order}");
            self.sold.fetch_add(1, Ordering::Relaxed);
            Ok(())
        })
        .await
    }

    /// A figure counts only if the books are right after it.
    pub async fn verify(&self) -> Result<String> {
        let (report, sold) = (komaki::audit::run(&self.db).await?, self.sold.load(Ordering::Relaxed));
        ensure!(report.differences.is_empty() && report.orders == sold, "after {sold} sales: {report:?}");
        Ok(format!("The ledger adds up after {sold} sales."))
    }

    pub async fn show(&self, setting: &str) -> Result<String> {
        Ok(sqlx::query_scalar("SELECT current_setting($1)").bind(setting).fetch_one(&self.db).await?)
    }

    pub async fn token(&self, member: &str) -> Result<String> {
        Ok(access::add_token(&self.db, Stamp { at: Clock::default().now(), by: None }, member).await?)
    }

    pub async fn get(&self, token: &str, path: &str) -> Result<reqwest::Response> {
        Ok(self.http.get(format!("{}/api/v1{path}", self.url)).bearer_auth(token).send().await?.error_for_status()?)
    }

    pub async fn post(&self, token: &str, path: &str, body: Value) -> Result<Value> {
        let request = self.http.post(format!("{}/api/v1{path}", self.url)).bearer_auth(token).json(&body);
        let response = request.header("Idempotency-Key", uuid::Uuid::new_v4().to_string()).send().await?;
        ensure!(response.status().is_success(), "{path}: {}", response.text().await?);
        Ok(response.json().await?)
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
