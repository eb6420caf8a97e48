//! Finding the database, or running it.

use anyhow::ensure;
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;

use super::environment::{data_dir, setting};
use crate::base::db::{self, Cluster, Durability};

/// Where the database is, and the private cluster if it lives in one.
pub struct Postgres {
    pub url: String,
    cluster: Option<Cluster>,
}

impl Postgres {
    pub async fn for_server() -> anyhow::Result<Self> {
        if let Some(postgres) = external()? {
            return Ok(postgres);
        }

        let cluster = Cluster::serve(&data_dir()?, Durability::Kept).await?;
        Ok(Self::inside(cluster))
    }

    pub async fn for_command() -> anyhow::Result<Self> {
        if let Some(postgres) = external()? {
            return Ok(postgres);
        }

        let cluster = Cluster::visit(&data_dir()?).await?;
        Ok(Self::inside(cluster))
    }

    /// Like [`Self::for_command`], but never makes a new cluster. A command that reported on an
    /// empty database of its own making would only mislead.
    pub async fn existing() -> anyhow::Result<Self> {
        if external()?.is_none() {
            let folder = data_dir()?;
            ensure!(
                Cluster::exists_in(&folder),
                "there is no Komaki data in {}: run this as the user, \
                 and with the KOMAKI_DATA_DIR or DATABASE_URL, of the server",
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

    /// Connects, and migrates the database.
    pub async fn open(&self) -> anyhow::Result<PgPool> {
        let options = match &self.cluster {
            Some(cluster) => cluster.options(),
            None => self.url.parse()?,
        };

        db::open(options).await
    }

    /// Runs a command's work on the database. The connections are closed before the cluster stops,
    /// or PostgreSQL would log them as lost.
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

/// The database that `DATABASE_URL` names, if it is set.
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
