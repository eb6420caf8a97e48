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
use komaki::sim::{Options, Sim};
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, ConnectOptions, PgPool};

use crate::load;

pub const CALLS_AT_ONCE: usize = komaki::servers::Draft::USUAL_CALLS_AT_ONCE as usize;
const PASSWORD: &str = "benchmark password";

pub struct Panel {
    pub process: Child,
    pub marzban: Sim,
    pub server: Value,
    pub db: PgPool,
    http: reqwest::Client,
    pub url: String,
    pub plan: Value,
    pub tokens: Vec<String>,
    pub sold: AtomicI64,
}

impl Panel {
    /// In a database and with a simulator of its own.
    pub async fn start(folder: &Path, cluster: &Cluster, resellers: usize) -> Result<Self> {
        let name = format!("panel_{}", uuid::Uuid::new_v4().simple());
        sqlx::query(AssertSqlSafe(format!("CREATE DATABASE {name}")))
            .execute(&mut cluster.options().connect().await?)
            .await?;
        let (database, marzban) = (
            cluster.options().database(&name),
            Sim::start(Options::default()).await?,
        );
        let (db, http) = (komaki::db::open(database.clone()).await?, load::http()?);
        let operator = NewMember::new(
            LoginName::parse("operator").at("name")?,
            &Password::attempt(PASSWORD),
        )
        .await?;
        access::add_operator(&db, Clock::default().now(), &operator).await?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_komaki"));
        command
            .env_clear()
            .env("DATABASE_URL", database.to_url_lossy().as_str())
            .env("KOMAKI_BACKUP_HOURS", "0")
            .env("KOMAKI_DATA_DIR", folder);
        let process = command
            .env("KOMAKI_LISTEN", "127.0.0.1:0")
            .env("RUST_LOG", "warn,sqlx=error")
            .stdout(Stdio::piped())
            .spawn()?;
        let mut panel = Self {
            process,
            marzban,
            server: Value::Null,
            db,
            http,
            url: String::new(),
            plan: Value::Null,
            tokens: Vec::new(),
            sold: AtomicI64::new(0),
        };
        BufReader::new(panel.process.stdout.as_mut().context("no output")?)
            .read_line(&mut panel.url)?;
        panel.url = panel
            .url
            .split_whitespace()
            .last()
            .context("Komaki did not start")?
            .to_owned();
        panel.fill(resellers).await?;
        Ok(panel)
    }

    async fn fill(&mut self, resellers: usize) -> Result<()> {
        let operator = self.token("operator").await?;
        let server = json!({"name": "Bench", "url": self.marzban.url(), "username": "root", "password": "root-pass"});
        self.server = self.post(&operator, "/servers", server).await?;
        let plan = json!({"server_id": self.server["id"], "name": "Monthly", "data_gb": 1, "days": 30, "price": "30000"});
        self.plan = self.post(&operator, "/plans", plan).await?["id"].take();
        for name in (0..resellers).map(|nth| format!("reseller{nth}")) {
            let reseller = json!({"name": name, "username": name, "password": PASSWORD, "quota_gb": 1_000_000});
            let reseller = self.post(&operator, "/resellers", reseller).await?;
            let path = format!(
                "/resellers/{}/top-ups",
                reseller["id"].as_str().context("no id")?
            );
            self.post(&operator, &path, json!({"amount": "100000000000"}))
                .await?;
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
            let sale =
                json!({"kind": "create", "plan_id": self.plan, "username": format!("user_{nth}")});
            let order = self
                .post(&self.tokens[nth % self.tokens.len()], "/orders", sale)
                .await?;
            ensure!(order["state"] == "done", "a sale did not finish: {order}");
            self.sold.fetch_add(1, Ordering::Relaxed);
            Ok(())
        })
        .await
    }

    /// A figure counts only if the books are right after it.
    pub async fn verify(&self) -> Result<String> {
        let (report, sold) = (
            komaki::audit::run(&self.db).await?,
            self.sold.load(Ordering::Relaxed),
        );
        ensure!(
            report.differences.is_empty() && report.orders == sold,
            "after {sold} sales: {report:?}"
        );
        Ok(format!("The ledger adds up after {sold} sales."))
    }

    pub async fn show(&self, setting: &str) -> Result<String> {
        Ok(sqlx::query_scalar("SELECT current_setting($1)")
            .bind(setting)
            .fetch_one(&self.db)
            .await?)
    }

    pub async fn token(&self, member: &str) -> Result<String> {
        Ok(access::add_token(
            &self.db,
            Stamp {
                at: Clock::default().now(),
                by: None,
            },
            member,
        )
        .await?)
    }

    /// Gives the cookie.
    pub async fn log_in(&self, member: &str) -> Result<String> {
        let answer = self
            .http
            .post(format!("{}/login", self.url))
            .form(&[("username", member), ("password", PASSWORD)])
            .send()
            .await?;
        let cookie = answer
            .headers()
            .get("set-cookie")
            .context("the login was refused")?
            .to_str()?;
        Ok(cookie.split(';').next().unwrap_or_default().to_owned())
    }

    /// The most MB that were resident since the last call, by the kernel's own count.
    pub fn peak_memory(&self) -> Result<f64> {
        let process = format!("/proc/{}", self.process.id());
        let status = std::fs::read_to_string(format!("{process}/status"))
            .context("memory is measured on Linux only")?;
        std::fs::write(format!("{process}/clear_refs"), "5")?;
        let kib = status
            .split_once("VmHWM:")
            .and_then(|(_, rest)| rest.split_whitespace().next());
        Ok(kib.context("no peak")?.parse::<f64>()? * 1024.0 / 1e6)
    }

    pub async fn get(&self, token: &str, path: &str) -> Result<reqwest::Response> {
        Ok(self
            .http
            .get(format!("{}/api/v1{path}", self.url))
            .bearer_auth(token)
            .send()
            .await?
            .error_for_status()?)
    }

    pub async fn post(&self, token: &str, path: &str, body: Value) -> Result<Value> {
        let request = self
            .http
            .post(format!("{}/api/v1{path}", self.url))
            .bearer_auth(token)
            .json(&body);
        let response = request
            .header("Idempotency-Key", uuid::Uuid::new_v4().to_string())
            .send()
            .await?;
        ensure!(
            response.status().is_success(),
            "{path}: {}",
            response.text().await?
        );
        Ok(response.json().await?)
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
