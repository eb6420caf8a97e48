//! PostgreSQL: connecting, migrating, the private cluster, and the one way to list rows.

mod binaries;
mod cluster;
mod gather;
mod lease;
mod list;
mod tools;

use std::time::Duration;

use anyhow::{Context, bail};
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgQueryResult};
use sqlx::{ConnectOptions, Connection, PgPool};

use crate::base::error::Result;

pub use binaries::Binaries;
pub use cluster::{Cluster, Durability};
pub(crate) use gather::Gather;
pub use lease::{try_advisory_lock, with_lease};
pub(crate) use list::listed;
pub use list::{List, ListQuery, Listed, Listing, Sort};
pub use tools::Tools;

static MIGRATOR: Migrator = sqlx::migrate!();
const CONNECTIONS: u32 = 16;
/// A connection idle for longer is tested before use, in case PostgreSQL was restarted.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// Connects, and brings the schema up to date.
pub async fn open(options: PgConnectOptions) -> anyhow::Result<PgPool> {
    let options = options.application_name("komaki");

    migrate(&options).await?;

    Ok(pool_options().connect_lazy_with(options))
}

async fn migrate(options: &PgConnectOptions) -> anyhow::Result<()> {
    // A single connection is used, as a pool would hide a failure's cause behind its own time-out.
    let mut connection = options
        .connect()
        .await
        .context("could not connect to PostgreSQL")?;

    match MIGRATOR.run(&mut connection).await {
        Err(MigrateError::VersionMissing(version)) => bail!(
            "this database was written by a newer Komaki (it has migration {version}): \
             upgrade Komaki"
        ),
        other => other.context("could not migrate the database")?,
    }

    connection.close().await?;

    Ok(())
}

fn pool_options() -> PgPoolOptions {
    PgPoolOptions::new()
        .max_connections(CONNECTIONS)
        .acquire_timeout(Duration::from_secs(15))
        .test_before_acquire(false)
        .before_acquire(|connection, state| {
            Box::pin(async move {
                if state.idle_for > TRUSTED_IDLE {
                    connection.ping().await?;
                }

                Ok(true)
            })
        })
        // Without this, each connection would keep buffers as large as the largest thing that it
        // ever carried.
        .after_release(|connection, _| {
            connection.shrink_buffers();
            Box::pin(async { Ok(true) })
        })
}

pub fn newest_migration() -> i64 {
    MIGRATOR
        .iter()
        .map(|migration| migration.version)
        .max()
        .unwrap_or_default()
}

/// Refreshes PostgreSQL's statistics. Tables that were filled all at once have none, and queries on
/// them would be planned blindly.
pub async fn analyse(db: &PgPool) -> sqlx::Result<()> {
    sqlx::query("ANALYZE").execute(db).await.map(drop)
}

/// Repeats a statement until it affects fewer rows than it may, so that no transaction is long.
/// `step` is given the most rows that one run may affect.
pub async fn in_steps<F>(step: impl Fn(i64) -> F) -> Result<()>
where
    F: Future<Output = sqlx::Result<PgQueryResult>>,
{
    const ROWS: u16 = 10_000;

    loop {
        let affected = step(ROWS.into()).await?.rows_affected();
        if affected < u64::from(ROWS) {
            return Ok(());
        }
    }
}

pub async fn is_up(db: &PgPool) -> bool {
    let ping = sqlx::query("SELECT 1").execute(db);
    let answer = tokio::time::timeout(Duration::from_secs(2), ping).await;
    matches!(answer, Ok(Ok(_)))
}
