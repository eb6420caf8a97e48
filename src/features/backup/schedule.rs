//! Scheduled backups, and how the last one went.

use std::path::{Path, PathBuf};
use std::{fs, io};

use chrono::{NaiveDateTime, TimeDelta};
use secrecy::ExposeSecret;
use sqlx::PgPool;

use crate::app::App;
use crate::base::config::Backups;
use crate::base::data_dir::make_private_folder;
use crate::base::db::Tools;
use crate::base::error::Result;
use crate::base::units::Time;

/// The name of a scheduled backup. Backups of any other name, such as those of `komaki backup`, are
/// never deleted.
const NAME: &str = "scheduled-%Y%m%d-%H%M%S.zip";
/// The start of a backup's name while it is still being written.
pub(super) const UNFINISHED: &str = ".komaki-unfinished-";
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(30);

pub struct Last {
    pub made_at: Option<Time>,
    tried_at: Time,
    /// Why the last try failed, if it did.
    pub failure: Option<String>,
}

pub async fn last(db: &PgPool) -> Result<Option<Last>> {
    let last = sqlx::query_as!(Last, "SELECT made_at, tried_at, failure FROM last_backup");
    Ok(last.fetch_optional(db).await?)
}

/// The background job that makes a backup when one is due and there is something to back up.
pub async fn make_due(app: App) -> Result<()> {
    let Some(plan) = &app.config.backups else {
        return Ok(());
    };

    let now = app.now();
    let backups = scheduled(&plan.folder, now);
    let is_due = backups
        .first()
        .is_none_or(|newest| now - newest.made_at >= plan.every);
    let failed_recently = last(&app.db)
        .await?
        .is_some_and(|last| last.failure.is_some() && now - last.tried_at < RETRY_AFTER);
    let in_use = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM transfers) OR EXISTS (SELECT FROM subscribers) AS "any!""#
    );
    if !is_due || failed_recently || !in_use.fetch_one(&app.db).await? {
        return Ok(());
    }

    let failure = make(&app, plan, now)
        .await
        .err()
        .map(|error| format!("{error:#}"));
    match &failure {
        Some(error) => tracing::error!(error, "the scheduled backup failed"),
        None => tracing::info!(folder = %plan.folder.display(), "made a backup"),
    }

    sqlx::query!(
        "INSERT INTO last_backup AS b (made_at, tried_at, failure) VALUES ($1, $2, $3)
         ON CONFLICT (only_row) DO UPDATE
         SET made_at = coalesce($1, b.made_at), tried_at = $2, failure = $3",
        failure.is_none().then_some(now),
        now,
        failure,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// Makes a backup. Old backups are deleted only once the new one is whole.
async fn make(app: &App, plan: &Backups, now: Time) -> anyhow::Result<()> {
    make_private_folder(&plan.folder)?;
    remove_abandoned(&plan.folder, now)?;

    let tools = Tools::of(plan.database_url.expose_secret()).await?;
    let key = plan.key.as_ref().map(|key| key.expose_secret().to_owned());
    let path = plan.folder.join(now.format(NAME).to_string());
    super::make(tools, &app.vault, key, &path, now).await?;

    for old in scheduled(&plan.folder, now).into_iter().skip(plan.keep) {
        fs::remove_file(old.path)?;
    }

    Ok(())
}

/// Deletes the unfinished files that nothing has written to for an hour.
fn remove_abandoned(folder: &Path, now: Time) -> io::Result<()> {
    for (name, path) in files(folder) {
        if name.starts_with(UNFINISHED)
            && let Ok(modified) = path.metadata().and_then(|file| file.modified())
            && now - Time::from(modified) > TimeDelta::hours(1)
        {
            fs::remove_file(path)?;
        }
    }

    Ok(())
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Scheduled {
    made_at: Time,
    path: PathBuf,
}

/// The scheduled backups in a folder, newest first. One that a wrong clock has dated in the future
/// is left out, so that it cannot stop the backups.
fn scheduled(folder: &Path, now: Time) -> Vec<Scheduled> {
    let mut found: Vec<Scheduled> = files(folder)
        .filter_map(|(name, path)| {
            let made_at = NaiveDateTime::parse_from_str(&name, NAME).ok()?.and_utc();
            Some(Scheduled { made_at, path })
        })
        .filter(|backup| backup.made_at <= now)
        .collect();
    found.sort_by(|one, other| other.cmp(one));

    found
}

/// The name and path of each file in a folder. What cannot be read is left out.
fn files(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|file| (file.file_name().to_string_lossy().into_owned(), file.path()))
}
