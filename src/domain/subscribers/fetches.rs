//! Which app last fetched a subscriber's link, whether Komaki's or the server's own, and when.
//!
//! A row that an order has locked is skipped, so that nothing waits for this.

use sqlx::PgPool;

use crate::base::error::Result;
use crate::base::ids::{ServerId, SubscriberId};
use crate::base::units::Time;
use crate::formats::profiles::is_link_preview;
use crate::upstream::{RemoteUser, Sighting};

/// Ends the User-Agent of a request that Komaki makes only to see what the server gives an app.
pub(crate) const PROBE_MARK: &str = " (Komaki's check)";

/// The app that last fetched the server's own link, unless that was no app of the customer's.
pub(super) fn app_of(user: &RemoteUser) -> Option<&str> {
    user.app
        .as_deref()
        .filter(|app| !app.is_empty() && !is_link_preview(app) && !app.ends_with(PROBE_MARK))
}

pub(crate) async fn note_fetch(
    db: &PgPool,
    id: SubscriberId,
    app_name: &str,
    now: Time,
) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET fetched_by = $2, fetched_at = $3
         WHERE id = (SELECT id FROM subscribers WHERE id = $1 FOR NO KEY UPDATE SKIP LOCKED)",
        id.0,
        app_name,
        now
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Notes the fetches of the server's own links that are later than those known.
pub(crate) async fn note_server_fetches(
    db: &PgPool,
    server: ServerId,
    sightings: &[Sighting],
    now: Time,
) -> Result<()> {
    let mut names = Vec::new();
    let mut apps = Vec::new();
    let mut times = Vec::new();
    for sighting in sightings {
        // A server whose clock is ahead has its fetch noted once that time has come.
        if let Some(app) = app_of(&sighting.user)
            && let Some(at) = sighting.fetched_at.filter(|&at| at <= now)
        {
            names.push(sighting.user.username.as_str());
            apps.push(app);
            times.push(at);
        }
    }
    if names.is_empty() {
        return Ok(());
    }

    sqlx::query!(
        "UPDATE subscribers t SET fetched_by = later.app, fetched_at = later.at
         FROM (
             SELECT s.id, seen.app, seen.at
             FROM unnest($2::text[], $3::text[], $4::timestamptz[]) AS seen (name, app, at)
             JOIN subscribers s ON s.server_id = $1 AND s.username = seen.name
             WHERE s.status <> 'deleted' AND coalesce(s.fetched_at, '-infinity') < seen.at
             FOR NO KEY UPDATE OF s SKIP LOCKED
         ) later
         WHERE t.id = later.id",
        server.0,
        &names as _,
        &apps as _,
        &times,
    )
    .execute(db)
    .await?;

    Ok(())
}
