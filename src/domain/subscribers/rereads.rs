//! The names waiting to be read again: one row each, however many hints named it.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use sqlx::{PgExecutor, PgPool};
use uuid::Uuid;

use super::Warnings;
use crate::app::App;
use crate::base::clock::back_off;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::Time;
use crate::upstream::Username;

const LEASE: TimeDelta = TimeDelta::minutes(2);

/// Queues the hinted names that Komaki has a subscriber, an order or drift for, and those that are
/// also in `anyway`. Rows are locked in name order.
pub(crate) async fn ask(
    db: impl PgExecutor<'_>,
    server: ServerId,
    hints: &BTreeMap<&str, Warnings>,
    anyway: &[&str],
    now: Time,
) -> Result<()> {
    let names: Vec<&str> = hints.keys().copied().collect();
    let data: Vec<bool> = hints.values().map(|warnings| warnings.data).collect();
    let time: Vec<bool> = hints.values().map(|warnings| warnings.time).collect();

    sqlx::query!(
        "INSERT INTO rereads AS r (server_id, username, data_warning, time_warning, due_at)
         SELECT $1, name, data, time, $5
         FROM unnest($2::text[], $3::bool[], $4::bool[]) AS hint (name, data, time)
         WHERE name IN (SELECT unnest($6::text[]))
            OR EXISTS (SELECT FROM subscribers WHERE server_id = $1 AND username = name)
            OR EXISTS (
                SELECT FROM orders WHERE server_id = $1 AND username = name AND state = 'pending'
            )
            OR EXISTS (
                SELECT FROM orders WHERE server_id = $1 AND username = name AND state = 'failed'
            )
            OR EXISTS (SELECT FROM drift WHERE server_id = $1 AND username = name)
         ORDER BY name
         ON CONFLICT (server_id, username) DO UPDATE
         SET claim = NULL,
             due_at = least(r.due_at, $5),
             data_warning = r.data_warning OR excluded.data_warning,
             time_warning = r.time_warning OR excluded.time_warning",
        server.0,
        &names as _,
        &data,
        &time,
        now,
        anyway as _,
    )
    .execute(db)
    .await?;

    Ok(())
}

pub(crate) async fn servers_with_work(app: &App) -> Result<Vec<ServerId>> {
    let servers = sqlx::query_scalar!(
        "SELECT id FROM servers s
         WHERE EXISTS (SELECT FROM rereads WHERE server_id = s.id AND due_at <= $1)",
        app.now(),
    );
    Ok(servers.fetch_all(&app.db).await?)
}

pub(crate) struct Reread {
    pub server: ServerId,
    pub name: Username,
    pub hinted: Warnings,
    attempt: i32,
    claim: Uuid,
}

impl Reread {
    pub async fn claim(app: &App, server: ServerId) -> Result<Option<Self>> {
        let claim = Uuid::new_v4();
        let now = app.now();

        let row = sqlx::query!(
            "UPDATE rereads SET claim = $2, attempt = attempt + 1, due_at = $4
             WHERE server_id = $1 AND username = (
                 SELECT username FROM rereads
                 WHERE server_id = $1 AND due_at <= $3
                 ORDER BY due_at
                 LIMIT 1
                 FOR UPDATE SKIP LOCKED
             )
             RETURNING username, data_warning, time_warning, attempt",
            server.0,
            claim,
            now,
            now + LEASE,
        );
        let Some(row) = row.fetch_optional(&app.db).await? else {
            return Ok(None);
        };

        let hinted = Warnings {
            data: row.data_warning,
            time: row.time_warning,
        };
        Ok(Some(Self {
            server,
            name: row.username,
            hinted,
            attempt: row.attempt,
            claim,
        }))
    }

    /// Takes the name off the queue, unless a new hint came during the read.
    pub async fn done(self, app: &App) -> Result<()> {
        sqlx::query!(
            "DELETE FROM rereads WHERE server_id = $1 AND username = $2 AND claim = $3",
            self.server.0,
            self.name.as_str(),
            self.claim
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }

    pub async fn later(self, app: &App) -> Result<()> {
        sqlx::query!(
            "UPDATE rereads SET due_at = $4 WHERE server_id = $1 AND username = $2 AND claim = $3",
            self.server.0,
            self.name.as_str(),
            self.claim,
            app.now() + back_off(self.attempt),
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }
}

/// Asks for the user of this name to be read again. Nobody waits for it.
pub async fn ask_for_read(
    db: impl PgExecutor<'_>,
    server: ServerId,
    name: &Username,
    now: Time,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO rereads AS r (server_id, username, data_warning, time_warning, due_at)
         VALUES ($1, $2, false, false, $3)
         ON CONFLICT (server_id, username)
         DO UPDATE SET claim = NULL, due_at = least(r.due_at, $3)",
        server.0,
        name.as_str(),
        now,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Asks for every live subscriber of a reseller to be read again.
pub async fn ask_for_all(db: &PgPool, reseller: ResellerId, now: Time) -> Result<()> {
    sqlx::query!(
        "INSERT INTO rereads AS r (server_id, username, data_warning, time_warning, due_at)
         SELECT server_id, username, false, false, $2 FROM subscribers
         WHERE reseller_id = $1 AND status <> 'deleted' ORDER BY 1, 2
         ON CONFLICT (server_id, username) DO UPDATE SET claim = NULL",
        reseller.0,
        now,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Asks for a read by name of the subscribers that have not been read since `since`, and of the
/// unknown or remade users in the drift report. Absence from a page of the list proves nothing,
/// because pages shift as users are deleted.
pub(crate) async fn ask_for_missing(app: &App, server: ServerId, since: Time) -> Result<()> {
    sqlx::query!(
        "INSERT INTO rereads (server_id, username, data_warning, time_warning, due_at)
         SELECT $1, username, false, false, $3
         FROM (
             SELECT username FROM subscribers
             WHERE server_id = $1 AND status <> 'deleted' AND read_at < $2
             UNION
             SELECT username FROM drift
             WHERE server_id = $1 AND kind IN ('unknown_user', 'remade')
         ) names
         ORDER BY username
         ON CONFLICT DO NOTHING",
        server.0,
        since,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
