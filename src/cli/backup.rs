//! `komaki backup` and `komaki restore`.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection, PgPool};

use super::admin;
use super::key::Key;
use super::postgres::Postgres;
use crate::base::clock::Clock;
use crate::base::db::Tools;
use crate::base::vault::Vault;
use crate::domain::servers;
use crate::features::backup::{self, Archive};
use crate::features::check;

/// Whether a backup holds the secret key. A key from the environment is never included.
#[derive(Clone, Copy)]
pub(super) enum KeyInBackup {
    Included,
    LeftOut,
}

pub(super) async fn make(file: Option<PathBuf>, key_in_backup: KeyInBackup) -> anyhow::Result<()> {
    let postgres = Postgres::existing().await?;
    let now = Clock::default().now();

    let key = Key::find()?.context(
        "there is no secret key: \
         run this with the KOMAKI_DATA_DIR or KOMAKI_SECRET_KEY of the server",
    )?;
    let vault = Vault::from_hex(key.hex())?;

    let tools = Tools::of(&postgres.url).await?;
    if tools.migration.is_some() {
        let options: PgConnectOptions = postgres.url.parse()?;
        let mut db = options.connect().await?;
        servers::check_key(&mut db, &vault).await?;
        db.close().await?;
    }

    let file = file.unwrap_or_else(|| now.format("komaki-%Y%m%d-%H%M%S.zip").to_string().into());
    let included_key = match key_in_backup {
        KeyInBackup::Included => key.for_backups(),
        KeyInBackup::LeftOut => None,
    };
    let advice = match included_key {
        Some(_) => "It holds the secret key: keep it as safe as the server.",
        None => "It does not hold the secret key, and cannot be restored without it.",
    };

    backup::make(tools, &vault, included_key, &file, now).await?;
    println!("Wrote {}. {advice}", file.display());

    Ok(())
}

pub async fn restore(file: &Path) -> anyhow::Result<()> {
    let archive = Archive::open(file)?;
    let found_key = Key::find()?;
    let made_at = archive.made_at();

    let postgres = Postgres::for_server().await?;
    let tools = Tools::of(&postgres.url).await?;
    ensure!(
        tools.is_empty,
        "the database is not empty, and nothing was changed: \
         restore into an empty KOMAKI_DATA_DIR or a new database"
    );

    let key = if let Some(key) = found_key {
        key
    } else if let Some(archived_key) = &archive.key {
        Key::store(archived_key)?
    } else {
        bail!(
            "this backup holds no secret key: \
             set KOMAKI_SECRET_KEY, or put secret.key into the data folder"
        );
    };
    ensure!(
        archive.opens_with(key.hex())?,
        "this backup was made with another secret key than the one in KOMAKI_SECRET_KEY \
         or the data folder"
    );

    backup::restore(tools, archive).await?;

    let finish = async |db: &PgPool| {
        let policies = backup::after_restoring(db).await?;
        let report = check::run(db).await?;
        Ok((policies, report))
    };
    let (policies, report) = postgres.with(finish).await?;

    println!(
        "Restored the backup of {}.",
        made_at.format("%Y-%m-%d %H:%M UTC")
    );
    println!("What has changed in Marzban since then will show on the Drift page.");
    println!(
        "Later top-ups are missing, and vouchers, passwords and tokens are as they were then."
    );

    if policies > 0 {
        println!(
            "Standing drift policies were turned off, so that they undo none of it \
             (servers: {policies})."
        );
    }

    admin::print_report(&report)
}
