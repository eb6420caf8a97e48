//! Reading the environment: where the data is, and where to listen.

use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use chrono::TimeDelta;
use tokio::net::TcpListener;

use super::key::Key;
use super::postgres::Postgres;
use crate::base::config::{self, Backups, Config};
use crate::base::data_dir::default_place;

/// An empty variable counts as unset, because Compose files and unit files leave unused ones empty.
pub fn setting(name: &str) -> Option<String> {
    std::env::var(name)
        .ok()
        .filter(|value| !value.trim().is_empty())
}

pub fn data_dir() -> anyhow::Result<PathBuf> {
    match setting("KOMAKI_DATA_DIR") {
        Some(folder) => Ok(folder.into()),
        None => default_place(),
    }
}

pub async fn listen() -> anyhow::Result<(TcpListener, Config)> {
    let address = setting("KOMAKI_LISTEN").unwrap_or_else(|| "127.0.0.1:8080".to_owned());
    let listener = TcpListener::bind(&address).await.with_context(|| {
        format!("could not listen on {address} (KOMAKI_LISTEN takes an address and a port)")
    })?;

    let config = read_config(listener.local_addr()?)?;
    Ok((listener, config))
}

fn read_config(listening: SocketAddr) -> anyhow::Result<Config> {
    let mut config = Config::listening_on(listening);

    if let Some(url) = setting("KOMAKI_PUBLIC_URL") {
        config.public_url = config::parse_public_url(&url)?;
    }

    if let Some(proxies) = setting("KOMAKI_TRUSTED_PROXIES") {
        config.trusted_proxies = config::parse_proxies(&proxies)?;
    }

    config.marzban_timeout = seconds("KOMAKI_MARZBAN_TIMEOUT")?.unwrap_or(config.marzban_timeout);
    config.usage_period = seconds("KOMAKI_MARZBAN_USAGE_PERIOD")?.unwrap_or(config.usage_period);

    if let Some(token) = setting("KOMAKI_METRICS_TOKEN") {
        ensure!(
            token.trim().len() >= 16,
            "KOMAKI_METRICS_TOKEN must have at least 16 characters"
        );

        config.metrics_token = Some(token.trim().into());
    }

    Ok(config)
}

fn seconds(name: &str) -> anyhow::Result<Option<Duration>> {
    let seconds = number(name, 1..=300, "seconds")?;
    Ok(seconds.map(|seconds| Duration::from_secs(seconds.into())))
}

fn number(name: &str, range: RangeInclusive<u16>, unit: &str) -> anyhow::Result<Option<u16>> {
    let Some(text) = setting(name) else {
        return Ok(None);
    };

    match text.trim().parse::<u16>() {
        Ok(number) if range.contains(&number) => Ok(Some(number)),
        _ => bail!(
            "{name} must be from {} to {} {unit}",
            range.start(),
            range.end()
        ),
    }
}

pub fn backups(postgres: &Postgres, key: &Key) -> anyhow::Result<Option<Backups>> {
    let hours = number("KOMAKI_BACKUP_HOURS", 0..=720, "hours")?.unwrap_or(24);
    let keep = number("KOMAKI_BACKUP_KEEP", 1..=1000, "backups")?.unwrap_or(7);
    if hours == 0 {
        return Ok(None);
    }

    let folder = match setting("KOMAKI_BACKUP_DIR") {
        Some(folder) => folder.into(),
        None => data_dir()?.join("backups"),
    };

    Ok(Some(Backups {
        folder,
        every: TimeDelta::hours(hours.into()),
        keep: keep.into(),
        database_url: postgres.url.as_str().into(),
        key: key.for_backups().map(Into::into),
    }))
}
