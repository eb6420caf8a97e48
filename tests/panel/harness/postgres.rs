//! One throwaway cluster for the test binary, and a database in it for each test.

use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use komaki::db::{Cluster, Durability};
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, PgPool};
use tokio::sync::{OnceCell, Semaphore, SemaphorePermit};

static CLUSTER: OnceCell<(Cluster, Child)> = OnceCell::const_new();
static FINISHED: Mutex<Vec<String>> = Mutex::new(Vec::new());
/// Keeps the pools within the cluster's 100 connections, however many threads run tests.
static ROOM: Semaphore = Semaphore::const_new(4);

const MIGRATED: &str = "migrated";
/// The binary has 16. Each connection is a new PostgreSQL process with cold caches, and starting
/// those is much of what a short test costs.
const CONNECTIONS: u32 = 5;

pub struct Database {
    options: PgConnectOptions,
    /// `None` in a cluster of the test's own.
    room: Option<SemaphorePermit<'static>>,
}

impl Database {
    /// With nothing in it, as an operator would give it to Komaki.
    pub async fn create() -> Self {
        Self::copy_of("template1").await
    }

    /// With every migration applied. Copying such a database is much quicker than migrating one.
    pub async fn migrated() -> Self {
        Self::copy_of(MIGRATED).await
    }

    async fn copy_of(template: &str) -> Self {
        let room = ROOM.acquire().await.unwrap();
        let cluster = CLUSTER.get_or_init(start).await.0.options();
        let name = format!("test_{}", uuid::Uuid::new_v4().simple());
        let finished = std::mem::take(&mut *FINISHED.lock().unwrap());
        let mut admin = cluster.connect().await.unwrap();
        let drops = finished
            .iter()
            .map(|old| format!("DROP DATABASE {old} WITH (FORCE)"));
        for sql in drops.chain([format!("CREATE DATABASE {name} TEMPLATE {template}")]) {
            sqlx::query(AssertSqlSafe(sql))
                .execute(&mut admin)
                .await
                .unwrap();
        }
        Self {
            options: cluster.database(&name),
            room: Some(room),
        }
    }

    /// The private cluster of a data folder, while something runs it.
    pub fn private(folder: &std::path::Path) -> Self {
        let options = PgConnectOptions::new_without_pgpass()
            .socket(folder.join("postgres"))
            .port(5432)
            .username("komaki");
        Self {
            options: options.database("postgres"),
            room: None,
        }
    }

    /// Komaki's own pool, but smaller.
    pub async fn open(&self) -> PgPool {
        let whole = komaki::db::open(self.options()).await.unwrap();
        let smaller = whole.options().clone().max_connections(CONNECTIONS);
        smaller.connect_lazy_with(PgConnectOptions::clone(&whole.connect_options()))
    }

    pub fn options(&self) -> PgConnectOptions {
        self.options.clone()
    }

    pub fn url(&self) -> String {
        self.options.to_url_lossy().into()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        FINISHED.lock().unwrap().extend(
            self.options
                .get_database()
                .filter(|_| self.room.is_some())
                .map(str::to_owned),
        );
    }
}

/// A static is never dropped, so a shell removes the folder once this process has closed its pipe.
async fn start() -> (Cluster, Child) {
    let folder = tempfile::Builder::new()
        .prefix("komaki-test-")
        .tempdir()
        .unwrap()
        .keep();
    let mut sweeper = Command::new("sh");
    sweeper
        .args(["-c", r#"read -r _; sleep 3; rm -rf -- "$0""#])
        .arg(&folder);
    let sweeper = sweeper
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let cluster = Cluster::serve(&folder, Durability::Throwaway)
        .await
        .unwrap();
    skip_durability(cluster.options()).await;
    make_migrated_template(cluster.options()).await;

    (cluster, sweeper)
}

/// This cluster is never crashed, and no database in it lives long enough to need a vacuum.
async fn skip_durability(cluster: PgConnectOptions) {
    let mut admin = cluster.connect().await.unwrap();
    for sql in [
        "ALTER SYSTEM SET synchronous_commit = off",
        "ALTER SYSTEM SET full_page_writes = off",
        "ALTER SYSTEM SET wal_init_zero = off",
        "ALTER SYSTEM SET autovacuum = off",
        "SELECT pg_reload_conf()",
    ] {
        sqlx::query(sql).execute(&mut admin).await.unwrap();
    }
}

async fn make_migrated_template(cluster: PgConnectOptions) {
    let mut admin = cluster.connect().await.unwrap();
    let create = AssertSqlSafe(format!("CREATE DATABASE {MIGRATED}"));
    sqlx::query(create).execute(&mut admin).await.unwrap();

    // A database can be copied only while nobody is connected to it.
    let pool = komaki::db::open(cluster.database(MIGRATED)).await.unwrap();
    pool.close().await;
}
