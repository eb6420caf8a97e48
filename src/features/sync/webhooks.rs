//! Taking in a batch of webhook events.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use sqlx::PgPool;
use sqlx::types::Json;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::access::Operator;
use crate::domain::servers;
use crate::domain::subscribers::{Warnings, rereads};
use crate::upstream::webhook::{Action, Event};

const KEPT_FOR: TimeDelta = TimeDelta::days(7);
/// Keeps each statement small, whatever the size of the batch.
const STORED_AT_ONCE: usize = 5_000;

/// Stores the events and queues their users, together, before Marzban is answered.
pub async fn receive(app: &App, server: ServerId, events: &[Event]) -> Result<()> {
    let now = app.now();
    let mut hints: BTreeMap<&str, Warnings> = BTreeMap::new();

    for event in events {
        let Some(name) = &event.username else {
            continue;
        };

        let warnings = hints.entry(name).or_default();
        warnings.data |= event.action == Some(Action::ReachedUsagePercent);
        warnings.time |= event.action == Some(Action::ReachedDaysLeft);
    }

    let mut tx = app.db.begin().await?;

    for part in events.chunks(STORED_AT_ONCE) {
        sqlx::query!(
            "INSERT INTO webhook_events (server_id, received_at, event)
             SELECT $1, $2, jsonb_array_elements($3)",
            server.0,
            now,
            Json(part) as _,
        )
        .execute(&mut *tx)
        .await?;
    }

    let our_admins = servers::owned(&mut *tx, Some(server), None).await?;
    let by_our_admin = |event: &&Event| {
        our_admins
            .iter()
            .any(|admin| Some(&admin.username) == event.by.as_ref())
    };
    let changed_by_our_admins: Vec<&str> = events
        .iter()
        .filter(by_our_admin)
        .filter_map(|event| event.username.as_deref())
        .collect();
    rereads::ask(&mut *tx, server, &hints, &changed_by_our_admins, now).await?;
    tx.commit().await?;

    servers::note_webhook(&app.db, server, now).await
}

#[derive(Debug)]
pub struct Received {
    pub received_at: Time,
    pub event: Json<Event>,
}

/// The latest events, for an operator who wants to see that webhooks arrive.
pub async fn recent(db: &PgPool, _: &Operator, server: ServerId) -> Result<Vec<Received>> {
    let events = sqlx::query_as!(
        Received,
        "SELECT received_at, event FROM webhook_events
         WHERE server_id = $1
         ORDER BY id DESC
         LIMIT 5",
        server.0
    );
    Ok(events.fetch_all(db).await?)
}

pub async fn prune(app: App) -> Result<()> {
    sqlx::query!(
        "DELETE FROM webhook_events WHERE received_at < $1",
        app.now() - KEPT_FOR
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
