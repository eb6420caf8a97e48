//! Finding the database, or running it.

use super::place::{data_dir, setting};
use crate::base::db::{self, Cluster, Durability};
use anyhow::ensure;
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;

/// Where the database is, and the private cluster if it lives in one.
pub struct Postgres {
    pub url: String,
    cluster: Option<Cluster>,
}

impl Postgres {
    pub async fn for_server() -> anyhow::Result<Self> {
        match external()? {
            Some(postgres) => Ok(postgres),
            None => Ok(Self::inside(
                Cluster::serve(&data_dir()?, Durability::Kept).await?,
            )),
        }
    }

    pub async fn for_command() -> anyhow::Result<Self> {
        match external()? {
            Some(postgres) => Ok(postgres),
            None => Ok(Self::inside(Cluster::visit(&data_dir()?).await?)),
        }
    }

    /// For a command that would only mislead if it made an empty database and looked at that.
    pub async fn existing() -> anyhow::Result<Self> {
        if external()?.is_none() {
            let folder = data_dir()?;
            ensure!(
                Cluster::exists_in(&folder),
                "there is no Komaki data in {}: run this as the user, and with the KOMAKI_DATA_DIR or DATABASE_URL, of the server",
                folder.display()
            );
        }

        Self::for_command().await
    }

    pub fn inside(cluster: Cluster) -> Self {
        Self {
            url: cluster.url(),
            cluster: Some(cluster),
        }
    }

    /// Migrates the database.
    pub async fn open(&self) -> anyhow::Result<PgPool> {
        db::open(
            self.cluster
                .as_ref()
                .map_or_else(|| self.url.parse(), |cluster| Ok(cluster.options()))?,
        )
        .await
    }

    /// For a command. The connections close before the cluster stops, or the log would complain.
    pub async fn with<T>(
        self,
        work: impl AsyncFnOnce(&PgPool) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let db = self.open().await?;
        let done = work(&db).await;
        db.close().await;

        done
    }

    /// Returns only if the private cluster stops by itself.
    pub async fn died(&mut self) -> anyhow::Error {
        match &mut self.cluster {
            Some(cluster) => cluster.died().await,
            None => std::future::pending().await,
        }
    }
}

fn external() -> anyhow::Result<Option<Postgres>> {
    let Some(url) = setting("DATABASE_URL") else {
        return Ok(None);
    };

    // The parser's own message could quote the password.
    ensure!(
        url.starts_with("postgres") && url.parse::<PgConnectOptions>().is_ok(),
        "DATABASE_URL must look like postgres://user:password@host:5432/database"
    );

    Ok(Some(Postgres { url, cluster: None }))
}
