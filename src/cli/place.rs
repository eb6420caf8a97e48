//! Reading the environment: where the data is, and where to listen.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;
use tokio::net::TcpListener;

use crate::config::{self, Config};
use crate::db::{self, Cluster, Durability};
use crate::vault::Vault;

/// An empty setting is an unset one, as Compose files and unit files leave them.
fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.trim().is_empty())
}

fn data_dir() -> anyhow::Result<PathBuf> {
    setting("KOMAKI_DATA_DIR").map_or_else(config::default_data_dir, |folder| Ok(folder.into()))
}

pub async fn listen() -> anyhow::Result<(TcpListener, Config)> {
    let address = setting("KOMAKI_LISTEN").unwrap_or_else(|| "127.0.0.1:8080".to_owned());
    let listener = TcpListener::bind(&address).await;
    let listener = listener
        .with_context(|| format!("could not listen on {address} (KOMAKI_LISTEN takes an address and a port)"))?;
    let mut config = Config::listening_on(listener.local_addr()?);
    if let Some(url) = setting("KOMAKI_PUBLIC_URL") {
        config.public_url = config::parse_public_url(&url)?;
    }
    if let Some(proxies) = setting("KOMAKI_TRUSTED_PROXIES") {
        config.trusted_proxies = config::parse_proxies(&proxies)?;
    }
    config.marzban_timeout = seconds("KOMAKI_MARZBAN_TIMEOUT")?.unwrap_or(config.marzban_timeout);
    config.usage_period = seconds("KOMAKI_MARZBAN_USAGE_PERIOD")?.unwrap_or(config.usage_period);
    Ok((listener, config))
}

fn seconds(name: &str) -> anyhow::Result<Option<Duration>> {
    let parse =
        |text: String| text.trim().parse().ok().filter(|seconds| (1..=300).contains(seconds)).map(Duration::from_secs);
    setting(name).map(|text| parse(text).with_context(|| format!("{name} must be from 1 to 300 seconds"))).transpose()
}

pub fn vault() -> anyhow::Result<Vault> {
    match setting("KOMAKI_SECRET_KEY") {
        Some(key) => Vault::from_hex(&key).context("KOMAKI_SECRET_KEY"),
        None => config::stored_vault(&data_dir()?),
    }
}

/// A migrated database, and the private cluster if it lives in one.
pub struct Database {
    pub pool: PgPool,
    cluster: Option<Cluster>,
}

impl Database {
    pub async fn for_server() -> anyhow::Result<Self> {
        match external()? {
            Some(options) => Ok(Self { pool: db::open(options).await?, cluster: None }),
            None => Self::inside(Cluster::serve(&data_dir()?, Durability::Kept).await?).await,
        }
    }

    pub async fn for_command() -> anyhow::Result<Self> {
        match external()? {
            Some(options) => Ok(Self { pool: db::open(options).await?, cluster: None }),
            None => Self::inside(Cluster::visit(&data_dir()?).await?).await,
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

    pub async fn inside(cluster: Cluster) -> anyhow::Result<Self> {
        Ok(Self { pool: db::open(cluster.options()).await?, cluster: Some(cluster) })
    }

    /// Returns only if the private cluster stops by itself.
    pub async fn died(&mut self) -> anyhow::Error {
        match &mut self.cluster {
            Some(cluster) => cluster.died().await,
            None => std::future::pending().await,
        }
    }
}

fn external() -> anyhow::Result<Option<PgConnectOptions>> {
    // The parser's own message could quote the password.
    let unreadable = || anyhow!("DATABASE_URL must look like postgres://user:password@host:5432/database");
    let parse = |url: String| {
        Some(url).filter(|url| url.starts_with("postgres")).and_then(|url| url.parse().ok()).ok_or_else(unreadable)
    };
    setting("DATABASE_URL").map(parse).transpose()
}
