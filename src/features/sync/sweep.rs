//! A sweep is a full pass over a server's users. This module begins one, keeps its place, and at
//! its end looks into the subscribers that it did not see.

use sqlx::PgPool;
use sqlx::types::Json;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::access::Operator;
use crate::domain::servers::Connection;
use crate::domain::subscribers::rereads;
use crate::features::billing;
use crate::upstream::{Pager, UpstreamError, Urgency};

/// If more than this many subscribers are missing, and they are over a fifth of all, a wrong or
/// restored Marzban is more likely than so many deletes.
const MANY: i64 = 10;

#[derive(Debug, Default)]
pub struct Sweep {
    pub finished_at: Option<Time>,
    /// Users that make Marzban answer 500.
    pub broken: i32,
    /// Subscribers that went missing together, and are waiting for the operator.
    pub vanished: i32,
}

pub async fn sweep_of(db: &PgPool, _: &Operator, server: ServerId) -> Result<Sweep> {
    let sweep = sqlx::query_as!(
        Sweep,
        "SELECT finished_at, broken, vanished FROM sweeps WHERE server_id = $1",
        server.0
    );
    Ok(sweep.fetch_optional(db).await?.unwrap_or_default())
}

/// Begins a sweep and returns its start. The admins' own traffic totals are read first, so that all
/// the traffic in them has been counted by the sweep's end.
pub(super) async fn begin(app: &App, server: &Connection) -> Result<Result<Time, UpstreamError>> {
    let admins = server
        .upstream
        .permit(Urgency::Background)
        .await
        .admins()
        .await;
    let admins = match admins {
        Ok(admins) => admins,
        Err(error) => return Ok(Err(error)),
    };
    billing::note_admins(app, server.id, &admins).await?;

    Ok(Ok(app.now()))
}

/// Stores the sweep's place after a page, or ends the sweep if that page was the last.
pub(super) async fn advance(
    app: &App,
    server: ServerId,
    started: Time,
    pager: &Pager,
) -> Result<()> {
    if pager.finished {
        return finish(app, server, started, pager).await;
    }

    sqlx::query("UPDATE sweeps SET started_at = $2, pager = $3 WHERE server_id = $1")
        .bind(server)
        .bind(started)
        .bind(Json(pager))
        .execute(&app.db)
        .await?;

    Ok(())
}

async fn finish(app: &App, server: ServerId, started: Time, pager: &Pager) -> Result<()> {
    let counts = sqlx::query!(
        r#"SELECT count(*) AS "all!",
                  count(*) FILTER (
                      WHERE touched_at < $2
                        AND NOT EXISTS (
                            SELECT FROM rereads r
                            WHERE r.server_id = $1 AND r.username = s.username
                        )
                        AND NOT EXISTS (
                            SELECT FROM orders WHERE subscriber_id = s.id AND finished_at IS NULL
                        )
                  ) AS "missing!"
           FROM subscribers s
           WHERE server_id = $1 AND status <> 'deleted'"#,
        server.0,
        started,
    );
    let counts = counts.fetch_one(&app.db).await?;

    let needs_operator = counts.missing > MANY && counts.missing * 5 > counts.all;
    if !needs_operator {
        rereads::ask_for_missing(app, server, started).await?;
    }

    billing::compare_with_admins(app, server, started).await?;

    let vanished = if needs_operator {
        counts.missing as i32
    } else {
        0
    };
    sqlx::query!(
        "UPDATE sweeps
         SET started_at = NULL, pager = NULL, finished_at = $2, broken = $3, vanished = $4
         WHERE server_id = $1",
        server.0,
        app.now(),
        pager.broken,
        vanished,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// The operator confirms that the missing subscribers are to be looked up by name after all.
pub async fn confirm_vanished(app: &App, _: &Operator, server: ServerId) -> Result<()> {
    sqlx::query!(
        "UPDATE sweeps SET vanished = 0 WHERE server_id = $1",
        server.0
    )
    .execute(&app.db)
    .await?;

    rereads::ask_for_missing(app, server, app.now()).await
}
