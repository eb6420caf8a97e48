//! A panel for one test: its own database, simulator and port.
//!
//! `TestPanel::start()` has an operator, one server with webhooks, and the plan "Monthly":
//! 10 GB for 30 days at 30,000 toman. It polls users and nodes only when a test asks.

mod binary;
mod chromium;
mod client;
mod passing;
mod postgres;
mod reseller;
mod served;
mod telegram;
mod visitor;

use std::time::{Duration, Instant};

pub use binary::{Process, komaki, run};
pub use chromium::Browser;
pub use client::{Answer, Client, http};
use komaki::access::{self, LoginName, NewMember, Password};
use komaki::app::App;
use komaki::clock::Clock;
use komaki::config::Config;
use komaki::events::Stamp;
use komaki::serve::Panel;
use komaki::sim::{Options, Sim};
use komaki::vault::Vault;
pub use passing::left_of;
pub use postgres::Database;
pub use reseller::Reseller;
use serde_json::{Value, json};
pub use served::Served;
use sqlx::PgPool;
pub use telegram::{BOT_TOKEN, Mishap, Telegram};
use tokio::net::TcpListener;
use tokio::sync::OnceCell;
use tokio_util::sync::DropGuard;
pub use visitor::{Filled, Shown, Visitor};

pub const GB: u64 = 1 << 30;
pub const DAY: i64 = 86_400;
pub const PASSWORD: &str = "correct horse";
const PATIENCE: Duration = Duration::from_secs(60);
/// How often background jobs look for work. At 20 ms, looking takes more of the processor than the
/// tests themselves do.
const TICK: Duration = Duration::from_millis(100);

pub struct TestPanel {
    pub url: String,
    pub db: PgPool,
    pub marzban: Sim,
    /// Moves the panel's time, unless the panel is the binary.
    pub clock: Clock,
    pub operator: Client,
    pub server: Value,
    pub plan: Value,
    pub database: Database,
    /// Unless the panel is the binary.
    app: Option<App>,
    /// Ends its background work with it, for tests that start one panel after another.
    _running: Option<DropGuard>,
}

impl TestPanel {
    pub async fn start() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(configure: impl FnOnce(&mut Config)) -> Self {
        Self::blank(configure)
            .await
            .with_operator()
            .await
            .with_catalog()
            .await
    }

    /// For tests of orders that stay pending: a buyer is told so at once.
    pub async fn impatient() -> Self {
        Self::with(|config| config.order_wait = Duration::ZERO).await
    }

    /// Nobody has set it up.
    pub async fn blank(configure: impl FnOnce(&mut Config)) -> Self {
        Self::blank_in(Database::migrated().await, configure).await
    }

    pub async fn blank_in(database: Database, configure: impl FnOnce(&mut Config)) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut config = Config::listening_on(listener.local_addr().unwrap());
        let mut panel = Self::around(database, config.public_url.clone()).await;
        (config.tick, config.order_wait) = (TICK, PATIENCE);
        (config.usage_period, config.sweep_rest) =
            (Duration::from_millis(10), Duration::from_secs(1 << 30));
        config.sample_every = None;
        configure(&mut config);
        let vault = Vault::from_hex(&Vault::random_key()).unwrap();
        panel.app = Some(App::new(
            panel.db.clone(),
            config,
            vault,
            panel.clock.clone(),
        ));
        panel._running = Some(panel.app().stopping.clone().drop_guard());
        Panel::start(panel.app(), listener).await.unwrap();
        panel
    }

    /// For running a background job now.
    pub fn app(&self) -> App {
        self.app.clone().unwrap()
    }

    /// For a panel that is served by a process of its own.
    pub async fn around(database: Database, url: String) -> Self {
        Self {
            db: database.open().await,
            marzban: Sim::start(Options::default()).await.unwrap(),
            clock: Clock::default(),
            operator: Client::new(&url, ""),
            server: Value::Null,
            plan: Value::Null,
            app: None,
            _running: None,
            database,
            url,
        }
    }

    pub async fn with_operator(mut self) -> Self {
        // Hashing a password is slow on purpose, so all panels share one hash.
        static BOSS: OnceCell<NewMember> = OnceCell::const_new();
        let hash = async || {
            let name = LoginName::parse("boss").unwrap();
            NewMember::new(name, &Password::attempt(PASSWORD))
                .await
                .unwrap()
        };
        let boss = BOSS.get_or_init(hash).await;

        access::add_operator(&self.db, self.clock.now(), boss)
            .await
            .unwrap();
        self.operator = self.client("boss").await;
        self
    }

    pub async fn with_catalog(mut self) -> Self {
        self.server = self
            .operator
            .post("/servers", server_at(&self.marzban.url(), json!({})))
            .await
            .ok();
        self.marzban.set_webhook(
            text(&self.server["webhook_url"]),
            text(&self.server["webhook_secret"]),
        );
        sqlx::query("INSERT INTO sweeps (server_id, due_at) SELECT id, '9999-01-01' FROM servers")
            .execute(&self.db)
            .await
            .unwrap();
        self.plan = self.add_plan(json!({"name": "Monthly"})).await;
        self
    }

    /// Like "Monthly", but for `changes`. Gives the id.
    pub async fn add_plan(&self, changes: Value) -> Value {
        self.operator
            .post("/plans", self.plan_like(changes))
            .await
            .ok()["id"]
            .take()
    }

    pub fn plan_like(&self, changes: Value) -> Value {
        over(
            json!({"server_id": self.server["id"], "name": "Other", "data_gb": 10, "days": 30, "price": "30000"}),
            changes,
        )
    }

    pub fn server_path(&self) -> String {
        format!("/servers/{}", text(&self.server["id"]))
    }

    /// 2,000 a GB and 100 a day.
    pub async fn set_rate(&self) {
        self.operator
            .put(
                &format!("{}/rate", self.server_path()),
                json!({"per_gb": "2000", "per_day": "100"}),
            )
            .await
            .ok();
    }

    pub async fn client(&self, member: &str) -> Client {
        let token = access::add_token(
            &self.db,
            Stamp {
                at: self.clock.now(),
                by: None,
            },
            member,
        )
        .await
        .unwrap();
        Client::new(&self.url, &token)
    }

    pub async fn logged_in(&self, member: &str) -> Visitor {
        let visitor = Visitor::new(&self.url);
        let home = visitor
            .submit("/login", &[("username", member), ("password", PASSWORD)])
            .await;
        assert_eq!(home.path, "/", "{}", home.text("main"));
        visitor
    }

    /// Ends the back-off of every order that is waiting for its next attempt.
    pub async fn skip_back_off(&self) {
        let sql = "UPDATE orders SET due_at = created_at WHERE state = 'pending' AND NOT running AND due_at IS NOT NULL";
        sqlx::query(sql).execute(&self.db).await.unwrap();
    }

    /// The order, once `wanted` holds for it.
    pub async fn order_when(&self, order: &Value, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually("the order", async || {
            self.skip_back_off().await;
            Some(
                self.operator
                    .get(&format!("/orders/{}", text(&order["id"])))
                    .await
                    .ok(),
            )
            .filter(&wanted)
        })
        .await
    }

    pub async fn settled(&self, order: &Value) -> Value {
        self.order_when(order, |order| order["state"] != "pending")
            .await
    }

    /// Delivers Marzban's webhooks, and waits until every user they name has been read again.
    pub async fn hear_webhooks(&self) {
        self.marzban.send_webhooks().await;
        self.caught_up().await;
    }

    pub async fn caught_up(&self) {
        eventually("the re-reads", async || {
            (self.count("rereads").await == 0).then_some(())
        })
        .await;
    }

    pub async fn count(&self, rows: &str) -> i64 {
        sqlx::query_scalar(sqlx::AssertSqlSafe(format!("SELECT count(*) FROM {rows}")))
            .fetch_one(&self.db)
            .await
            .unwrap()
    }

    /// What `komaki check` finds.
    pub async fn differences(&self) -> Vec<String> {
        komaki::audit::run(&self.db).await.unwrap().differences
    }

    /// The promise: the ledger adds up, nothing is held, and Marzban has just what was charged.
    pub async fn assert_paid_for(&self, usernames: &[&str]) {
        let charged = "SELECT reason FROM transfers WHERE purpose = 'create' ORDER BY reason";
        assert_eq!(
            sqlx::query_scalar::<_, String>(charged)
                .fetch_all(&self.db)
                .await
                .unwrap(),
            usernames,
            "charged"
        );
        assert_eq!(self.marzban.usernames(), usernames, "in Marzban");
        assert!(
            usernames.iter().all(|name| self.marzban.in_xray(name)),
            "a user is missing from Xray"
        );
        assert_eq!(
            self.count("holds WHERE state = 'open'").await,
            0,
            "open holds"
        );
        assert_eq!(self.differences().await, [""; 0]);
    }
}

/// Where `scripts/test` puts other people's libraries for Python and Node.
pub fn libraries() -> std::path::PathBuf {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("clients/libraries");
    assert!(
        folder.join("pin").exists(),
        "{} is missing. scripts/test installs it",
        folder.display()
    );
    folder
}

pub fn server_at(url: &str, changes: Value) -> Value {
    over(
        json!({"name": "Frankfurt", "url": url, "username": "root", "password": "root-pass"}),
        changes,
    )
}

pub fn over(mut base: Value, changes: Value) -> Value {
    base.as_object_mut()
        .unwrap()
        .extend(changes.as_object().unwrap().clone());
    base
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value
        .as_str()
        .unwrap_or_else(|| panic!("{value} is no string"))
}

/// Waits for a condition.
pub async fn eventually<T>(what: &str, mut look: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = look().await {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
