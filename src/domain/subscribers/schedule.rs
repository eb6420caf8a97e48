//! When each subscriber is next looked at for an order that nobody asks for, such as a refill.

use sqlx::{PgConnection, PgPool};

use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::Time;

/// Takes up to `most` subscribers of each server that are due, and leaves them alone until
/// `again_at`. A server that already has five times `most` orders under way is skipped, or a dead
/// one would collect thousands.
pub(crate) async fn claim_scheduled(
    db: &PgPool,
    now: Time,
    again_at: Time,
    most: i64,
) -> Result<Vec<SubscriberId>> {
    let claim = sqlx::query_scalar!(
        "UPDATE subscribers SET chore_at = $2
         WHERE id = ANY (ARRAY (
             SELECT due.id
             FROM servers s, LATERAL (
                 SELECT id FROM subscribers
                 WHERE server_id = s.id AND chore_at <= $1
                 ORDER BY chore_at
                 LIMIT $3
                 FOR NO KEY UPDATE SKIP LOCKED
             ) due
             WHERE s.id NOT IN (
                 SELECT server_id FROM orders
                 WHERE due_at IS NOT NULL AND batch_id IS NULL
                 GROUP BY 1
                 HAVING count(*) >= $3::bigint * 5
             )
         ))
         RETURNING id",
        now,
        again_at,
        most
    );
    Ok(claim.fetch_all(db).await?)
}

/// Puts off what is scheduled for the subscriber, if it is due before `until`.
pub(crate) async fn postpone_scheduled(
    db: &mut PgConnection,
    id: SubscriberId,
    until: Time,
) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET chore_at = $2 WHERE id = $1 AND chore_at < $2",
        id.0,
        until
    )
    .execute(db)
    .await?;

    Ok(())
}
