//! One throwaway cluster for the test binary, and a database in it for each test.

use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use komaki::db::{Cluster, Durability};
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions};
use tokio::sync::{OnceCell, Semaphore, SemaphorePermit};

static CLUSTER: OnceCell<(Cluster, Child)> = OnceCell::const_new();
static FINISHED: Mutex<Vec<String>> = Mutex::new(Vec::new());
/// Keeps the pools within the cluster's 100 connections, however many threads run tests.
static ROOM: Semaphore = Semaphore::const_new(4);

pub struct Database {
    options: PgConnectOptions,
    /// `None` in a cluster of the test's own.
    room: Option<SemaphorePermit<'static>>,
}

impl Database {
    pub async fn create() -> Self {
        let room = ROOM.acquire().await.unwrap();
        let cluster = CLUSTER.get_or_init(start).await.0.options();
        let name = format!("test_{}", uuid::Uuid::new_v4().simple());
        let finished = std::mem::take(&mut *FINISHED.lock().unwrap());
        let mut admin = cluster.connect().await.unwrap();
        let drops = finished
            .iter()
            .map(|old| format!("DROP DATABASE {old} WITH (FORCE)"));
        for sql in drops.chain([format!("CREATE DATABASE {name}")]) {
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
    (
        Cluster::serve(&folder, Durability::Throwaway)
            .await
            .unwrap(),
        sweeper,
    )
}
