//! Backups. Each is a zip file that holds `about.json`, the database as `pg_dump` writes it, and
//! perhaps the secret key.

mod archive;
mod schedule;

pub use archive::Archive;
pub use schedule::{Last, last, make_due};

use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use sqlx::PgPool;

use crate::base::db::{self, Tools};
use crate::base::units::Time;
use crate::base::vault::Vault;
use crate::domain::servers;
use crate::features::notify;

/// The file appears only once it is whole and on disk, and never replaces another.
pub async fn make(
    tools: Tools,
    vault: &Vault,
    key: Option<String>,
    to: &Path,
    now: Time,
) -> anyhow::Result<()> {
    ensure!(!to.exists(), "{} exists already", to.display());

    let migration = tools
        .migration
        .context("the database holds no Komaki data")?;
    let about = archive::About::new(now, migration, vault);

    let to = to.to_owned();
    tokio::task::spawn_blocking(move || {
        archive::write(&to, &about, key.as_deref(), |file| tools.dump(file))
            .with_context(|| format!("could not write {}", to.display()))
    })
    .await?
}

/// Fills an empty database, in one transaction.
pub async fn restore(tools: Tools, mut archive: Archive) -> anyhow::Result<()> {
    tokio::task::spawn_blocking(move || tools.restore(&mut archive.database()? as &mut dyn Read))
        .await?
}

/// Makes a restored database safe to run on, and returns how many drift policies it turned off.
///
/// All that was sold after the backup is about to show as drift, which no standing policy may undo.
/// Messages that were waiting at the time have been sent since, so they must not go again.
pub async fn after_restoring(db: &PgPool) -> anyhow::Result<u64> {
    let policies = servers::drop_drift_policies(db).await?;
    notify::messages::give_up_unsent(db).await?;
    sqlx::query!("DELETE FROM last_backup").execute(db).await?;
    db::analyse(db).await?;

    Ok(policies)
}
