//! Watching for cancelled creates that land anyway. Nobody is charged, and the operator is told.

use sqlx::PgPool;

use super::finish::MAY_LAND_FOR;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::events::{self, About, Event};
use crate::domain::subscribers::author;
use crate::upstream::{RemoteUser, Username};

/// The names to keep reading: those where a request may yet land, and those where a cancelled
/// create has landed, since that user may be deleted again.
pub async fn names_to_watch(db: &PgPool, now: Time) -> Result<Vec<(ServerId, Username)>> {
    let rows = sqlx::query!(
        r#"SELECT server_id AS "server_id!: ServerId", username AS "username!: Username"
           FROM (
               SELECT server_id, username FROM orders
               WHERE state = 'failed' AND kind = 'create'
                 AND (landed_late OR (attempt > 1 AND finished_at > $1))
               UNION
               SELECT server_id, username FROM subscribers
               WHERE unsure_until > $2 AND status <> 'deleted'
           ) names"#,
        now - MAY_LAND_FOR,
        now,
    )
    .fetch_all(db)
    .await?;

    Ok(rows
        .into_iter()
        .map(|row| (row.server_id, row.username))
        .collect())
}

/// Takes note of what Marzban has under a name that failed orders may have used.
pub async fn note_sighting(
    app: &App,
    server: ServerId,
    name: &Username,
    user: Option<&RemoteUser>,
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let changed = sqlx::query!(
        "UPDATE orders SET landed_late = NOT landed_late
         WHERE server_id = $1 AND username = $2 AND state = 'failed' AND kind = 'create'
           AND landed_late <> (
               id IS NOT DISTINCT FROM $3
               AND NOT EXISTS (
                   SELECT FROM subscribers
                   WHERE server_id = $1 AND username = $2 AND status <> 'deleted'
               )
           )
         RETURNING id, reseller_id, landed_late",
        server.0,
        name.as_str(),
        user.and_then(|user| author(&user.note)) as _,
    )
    .fetch_all(&mut *tx)
    .await?;

    for order in changed.into_iter().filter(|order| order.landed_late) {
        let about = About {
            order: Some(order.id),
            ..About::reseller(order.reseller_id)
        };
        events::record(&mut *tx, app.stamp(None), about, Event::OrderLandedLate).await?;
    }

    Ok(tx.commit().await?)
}
