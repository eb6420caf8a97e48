//! Backups that make themselves, and how the last one went.

use std::fs;
use std::path::{Path, PathBuf};

use chrono::{NaiveDateTime, TimeDelta};
use secrecy::ExposeSecret;
use sqlx::PgPool;

use crate::app::App;
use crate::base::config::Backups;
use crate::base::db::Tools;
use crate::base::error::Result;
use crate::base::units::Time;

/// Files of any other name, such as those of `komaki backup`, are never deleted.
const NAME: &str = "scheduled-%Y%m%d-%H%M%S.zip";
pub(super) const UNFINISHED: &str = ".komaki-unfinished-";
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(30);

pub struct Last {
    pub made_at: Option<Time>,
    tried_at: Time,
    /// Why the last try failed, if it did.
    pub failure: Option<String>,
}

pub async fn last(db: &PgPool) -> Result<Option<Last>> {
    Ok(
        sqlx::query_as!(Last, "SELECT made_at, tried_at, failure FROM last_backup")
            .fetch_optional(db)
            .await?,
    )
}

/// The background job.
pub async fn make_due(app: App) -> Result<()> {
    let (Some(plan), now) = (&app.config.backups, app.now()) else {
        return Ok(());
    };

    // One that is dated ahead, by a clock that was wrong, must not stop the backups.
    let is_due = scheduled(&plan.folder)
        .iter()
        .find(|(made, _)| *made <= now)
        .is_none_or(|&(made, _)| now - made >= plan.every);

    let rests = last(&app.db)
        .await?
        .is_some_and(|last| last.failure.is_some() && now - last.tried_at < RETRY_AFTER);
    let in_use = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM transfers) OR EXISTS (SELECT FROM subscribers) AS "any!""#
    );
    if !is_due || rests || !in_use.fetch_one(&app.db).await? {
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
         ON CONFLICT (only_row)
         DO UPDATE SET made_at = coalesce($1, b.made_at), tried_at = $2, failure = $3",
        failure.is_none().then_some(now),
        now,
        failure,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// Old ones go only once the new one is whole.
async fn make(app: &App, plan: &Backups, now: Time) -> anyhow::Result<()> {
    crate::base::data_dir::make_private_folder(&plan.folder)?;

    let is_abandoned = |path: &Path| {
        path.metadata()
            .and_then(|file| file.modified())
            .is_ok_and(|at| now - Time::from(at) > TimeDelta::hours(1))
    };
    for (_, path) in files(&plan.folder)
        .filter(|(name, path)| name.starts_with(UNFINISHED) && is_abandoned(path))
    {
        fs::remove_file(path)?;
    }

    let tools = Tools::of(plan.database_url.expose_secret()).await?;
    let key = plan.key.as_ref().map(|key| key.expose_secret().to_owned());

    super::make(
        tools,
        &app.vault,
        key,
        &plan.folder.join(now.format(NAME).to_string()),
        now,
    )
    .await?;

    for (_, path) in scheduled(&plan.folder)
        .into_iter()
        .filter(|&(made, _)| made <= now)
        .skip(plan.keep)
    {
        fs::remove_file(path)?;
    }

    Ok(())
}

/// Newest first.
fn scheduled(folder: &Path) -> Vec<(Time, PathBuf)> {
    let dated = files(folder).filter_map(|(name, path)| {
        Some((
            NaiveDateTime::parse_from_str(&name, NAME).ok()?.and_utc(),
            path,
        ))
    });
    let mut found: Vec<_> = dated.collect();
    found.sort_by(|one, other| other.cmp(one));

    found
}

fn files(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|file| (file.file_name().to_string_lossy().into_owned(), file.path()))
}
