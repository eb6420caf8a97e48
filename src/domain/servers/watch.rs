//! Asking each server, about once a minute, whether it answers and what inbounds it has.

use chrono::TimeDelta;
use sqlx::types::Json;

use super::{Connection, connect};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::ServerId;
use crate::domain::access::Operator;
use crate::upstream::{Findings, UpstreamError, UpstreamFault, Urgency};

const CHECK_EVERY: TimeDelta = TimeDelta::minutes(1);

pub(super) async fn probe(
    server: &Connection,
    urgency: Urgency,
) -> Result<Findings, UpstreamError> {
    server.upstream.permit(urgency).await.probe().await
}

pub async fn check_due(app: App) -> Result<()> {
    let now = app.now();
    let due = sqlx::query_scalar!(
        "UPDATE servers SET checked_at = $1 WHERE checked_at <= $2 RETURNING id",
        now,
        now - CHECK_EVERY
    );
    for id in due.fetch_all(&app.db).await? {
        let task_app = app.clone();
        app.spawn("check a server", async move {
            check(&task_app, id, Urgency::Background).await?;
            Ok(())
        });
    }

    Ok(())
}

/// Brings the next check forward, after a call that the server did not answer.
pub async fn check_soon(app: &App, id: ServerId) -> Result<()> {
    let due = app.now() - CHECK_EVERY;

    sqlx::query!(
        "UPDATE servers SET checked_at = $2 WHERE id = $1 AND fault IS NULL",
        id.0,
        due
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

pub async fn check_now(app: &App, _: &Operator, id: ServerId) -> Result<()> {
    match check(app, id, Urgency::Person).await? {
        Some(fault) => Err(RefusalKind::Conflict.because(fault.message())),
        None => Ok(()),
    }
}

/// Probes the server and stores the outcome. Returns the fault, if the probe failed.
async fn check(app: &App, id: ServerId, urgency: Urgency) -> Result<Option<UpstreamFault>> {
    let server = connect(app, id).await?;

    match probe(&server, urgency).await {
        Ok(found) => {
            sqlx::query!(
                "UPDATE servers
                 SET version = $2, inbounds = $3, simulated = $4, fault = NULL, answered_at = $5
                 WHERE id = $1",
                id.0,
                found.version,
                Json(found.inbounds) as _,
                found.simulated,
                app.now(),
            )
            .execute(&app.db)
            .await?;

            Ok(None)
        }
        Err(UpstreamError { fault, .. }) => {
            tracing::warn!(server = %id, ?fault, "a server failed its check");

            sqlx::query!(
                "UPDATE servers SET fault = $2 WHERE id = $1",
                id.0,
                Json(&fault) as _
            )
            .execute(&app.db)
            .await?;

            Ok(Some(fault))
        }
    }
}
