//! PostgreSQL: connecting, migrating, the private cluster, and the one way to list rows.

mod binaries;
mod cluster;
mod gather;
mod lease;
mod list;
mod tools;

use std::time::Duration;

use anyhow::Context;
pub use binaries::Binaries;
pub use cluster::{Cluster, Durability};
pub(crate) use gather::Gather;
pub use lease::{try_advisory_lock, with_lease};
pub(crate) use list::listed;
pub use list::{List, ListQuery, Listed, Listing, Sort};
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgPool};
pub use tools::Tools;

static MIGRATOR: Migrator = sqlx::migrate!();
const CONNECTIONS: u32 = 16;
/// A connection idle for longer is tested before use, in case PostgreSQL was restarted.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// Connects, and brings the schema up to date.
pub async fn open(options: PgConnectOptions) -> anyhow::Result<PgPool> {
    let options = options.application_name("komaki");

    // A pool would hide the cause behind its own time-out.
    let mut first = options
        .connect()
        .await
        .context("could not connect to PostgreSQL")?;
    match MIGRATOR.run(&mut first).await {
        Err(MigrateError::VersionMissing(version)) => {
            anyhow::bail!(
                "this database was written by a newer Komaki (it has migration {version}): upgrade Komaki"
            )
        }
        other => other.context("could not migrate the database")?,
    }

    first.close().await?;

    Ok(PgPoolOptions::new()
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
        // Or each connection would keep buffers as large as the largest thing that it ever carried.
        .after_release(|connection, _| {
            connection.shrink_buffers();
            Box::pin(async { Ok(true) })
        })
        .connect_lazy_with(options))
}

pub fn newest_migration() -> i64 {
    MIGRATOR
        .iter()
        .map(|migration| migration.version)
        .max()
        .unwrap_or_default()
}

/// Tables that were filled at once have no statistics, and queries on them would be planned
/// blindly.
pub async fn analyse(db: &PgPool) -> sqlx::Result<()> {
    sqlx::query("ANALYZE").execute(db).await.map(drop)
}

/// Repeats a statement that takes a number of rows until it finds fewer, so that no transaction is
/// long.
pub async fn in_steps<F>(step: impl Fn(i64) -> F) -> crate::base::error::Result<()>
where
    F: Future<Output = sqlx::Result<sqlx::postgres::PgQueryResult>>,
{
    const ROWS: u16 = 10_000;

    while step(ROWS.into()).await?.rows_affected() >= ROWS.into() {}

    Ok(())
}

pub async fn is_up(db: &PgPool) -> bool {
    let answer = tokio::time::timeout(Duration::from_secs(2), sqlx::query("SELECT 1").execute(db));
    matches!(answer.await, Ok(Ok(_)))
}
