//! PostgreSQL: connecting, migrating, the private cluster, and the one way to list rows.

mod binaries;
mod cluster;
mod lease;
mod list;

use std::time::Duration;

use anyhow::Context;
pub use binaries::Binaries;
pub use cluster::{Cluster, Durability};
pub use lease::{alone, in_turn};
pub(crate) use list::listed;
pub use list::{List, ListQuery, Listed, Listing, Sort};
use sqlx::migrate::MigrateError;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgPool};

const CONNECTIONS: u32 = 16;
/// A connection idle for longer is tested before use, in case PostgreSQL was restarted.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// Connects, and brings the schema up to date.
pub async fn open(options: PgConnectOptions) -> anyhow::Result<PgPool> {
    let options = options.application_name("komaki");
    // A pool would hide the cause behind its own time-out.
    let mut first = options.connect().await.context("could not connect to PostgreSQL")?;
    match sqlx::migrate!().run(&mut first).await {
        Err(MigrateError::VersionMissing(version)) => {
            anyhow::bail!("this database was written by a newer Komaki (it has migration {version}): upgrade Komaki")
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

pub async fn is_up(db: &PgPool) -> bool {
    let answer = tokio::time::timeout(Duration::from_secs(2), sqlx::query("SELECT 1").execute(db));
    matches!(answer.await, Ok(Ok(_)))
}

/// Declares an enum that is the same snake-case word in SQL, JSON, forms and message keys.
macro_rules! words {
    ($(#[$doc:meta])* pub enum $name:ident { $($(#[$about:meta])* $variant:ident),* $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, sqlx::Type, utoipa::ToSchema)]
        #[derive(strum::Display, strum::EnumString, strum::IntoStaticStr)]
        #[serde(rename_all = "snake_case")]
        #[strum(serialize_all = "snake_case")]
        #[sqlx(type_name = "text", rename_all = "snake_case")]
        $(#[$doc])*
        pub enum $name { $($(#[$about])* $variant),* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn as_str(self) -> &'static str {
                self.into()
            }
        }
    };
}
pub(crate) use words;
