//! The rows of the drift report that a server's standing policy should now act on.

use chrono::TimeDelta;
use sqlx::PgPool;

use crate::base::error::Result;
use crate::base::ids::DriftId;
use crate::base::units::Time;
use crate::domain::servers::DriftPolicy;

/// Lets an operator finish an edit, and a wave of deletes show its size, before a policy acts.
const SETTLES_FOR: TimeDelta = TimeDelta::minutes(2);
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(30);
/// When this many users are deleted on one server, they wait for the operator, whatever the policy.
const MANY_DELETED: i64 = 10;

/// Marks the rows as tried, so that no other instance takes them and a failure is not repeated
/// soon.
pub(crate) async fn claim_for_policies(
    db: &PgPool,
    now: Time,
) -> Result<Vec<(DriftId, DriftPolicy)>> {
    let claim = sqlx::query!(
        "UPDATE drift d SET tried_at = $1
         FROM servers s
         WHERE s.id = d.server_id AND d.id = ANY (ARRAY (
             SELECT t.id
             FROM drift t
             JOIN servers s ON s.id = t.server_id
             WHERE s.drift_policy <> 'ask' AND t.found_at <= $2
               AND (t.tried_at IS NULL OR t.tried_at <= $3)
               AND t.kind NOT IN ('remade', 'unknown_user')
               AND (t.kind <> 'deleted' OR (
                   s.drift_policy <> 'revert'
                   AND (SELECT count(*) FROM drift WHERE server_id = s.id AND kind = 'deleted') < $4
               ))
               AND NOT EXISTS (
                   SELECT FROM orders WHERE subscriber_id = t.subscriber_id AND finished_at IS NULL
               )
               AND NOT EXISTS (
                   SELECT FROM drift
                   WHERE subscriber_id = t.subscriber_id AND id < t.id
                     AND tried_at IS NULL AND kind <> 'deleted'
               )
             ORDER BY t.found_at
             LIMIT 20
             FOR NO KEY UPDATE OF t SKIP LOCKED
         ))
         RETURNING d.id, s.drift_policy",
        now,
        now - SETTLES_FOR,
        now - RETRY_AFTER,
        MANY_DELETED
    );
    let rows = claim.fetch_all(db).await?;

    Ok(rows
        .into_iter()
        .map(|row| (DriftId(row.id), row.drift_policy))
        .collect())
}
