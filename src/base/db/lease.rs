//! Work that only one instance may do at a time.

use std::time::Duration;

use sqlx::{PgPool, Postgres, Transaction};
use uuid::Uuid;

use crate::base::error::Result;

/// How long after its instance dies the work passes to another.
const LASTS: Duration = Duration::from_secs(12);
const RENEW_EVERY: Duration = Duration::from_secs(3);

/// Does `work` if `holder` has or can take the lease, and cuts it off if the lease is lost. The
/// lease outlasts the work, so an instance that comes back for it soon keeps it.
pub async fn with_lease(
    db: &PgPool,
    name: &str,
    holder: Uuid,
    work: impl Future<Output = Result<()>>,
) -> Result<()> {
    if !take(db, name, holder).await? {
        return Ok(());
    }

    tokio::select! {
        done = work => done,
        lost = renew_until_lost(db, name, holder) => lost,
    }
}

/// A renewal that times out counts as a lost lease.
async fn renew_until_lost(db: &PgPool, name: &str, holder: Uuid) -> Result<()> {
    loop {
        tokio::time::sleep(RENEW_EVERY).await;

        let renewal = tokio::time::timeout(LASTS / 2, take(db, name, holder)).await;
        let is_held = renewal.unwrap_or(Ok(false))?;
        if !is_held {
            return Ok(());
        }
    }
}

async fn take(db: &PgPool, name: &str, holder: Uuid) -> Result<bool> {
    let result = sqlx::query!(
        "INSERT INTO leases AS l
         VALUES ($1, $2, now() + make_interval(secs => $3))
         ON CONFLICT (name) DO UPDATE
         SET holder = $2, until = excluded.until
         WHERE l.holder = $2 OR l.until < now()",
        name,
        holder,
        LASTS.as_secs_f64(),
    )
    .execute(db)
    .await?;

    Ok(result.rows_affected() == 1)
}

/// Begins a transaction that holds the lock of this name, or returns `None` if another holds it.
/// Use it for work that touches only the database.
pub async fn try_advisory_lock(
    db: &PgPool,
    name: &str,
) -> Result<Option<Transaction<'static, Postgres>>> {
    let mut tx = db.begin().await?;

    let is_locked = sqlx::query_scalar!(
        r#"SELECT pg_try_advisory_xact_lock(hashtextextended($1, 0)) AS "free!""#,
        name
    )
    .fetch_one(&mut *tx)
    .await?;

    Ok(is_locked.then_some(tx))
}
