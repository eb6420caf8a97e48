//! A batch's own row: placing it with its orders, cancelling it, and noting that it has finished.

use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};

use super::draft::{Drafting, chosen_ids};
use super::{Batch, Job, get};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{BatchId, MemberId, ResellerId};
use crate::base::units::{IdempotencyKey, Invalid, Time, search_key};
use crate::domain::access::Member;
use crate::domain::events::{self, About, Event};
use crate::domain::orders::{self, BatchDraft, ExpectedPrice};
use crate::domain::subscribers::Locking;

/// Begins a transaction in which to place a batch. Batches are placed one at a time, because two
/// that took the same names in a different order would deadlock.
pub(super) async fn begin(app: &App) -> Result<Transaction<'static, Postgres>> {
    let mut tx = app.db.begin().await?;
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('komaki: placing a batch'))")
        .execute(&mut *tx)
        .await?;
    Ok(tx)
}

/// Holds the whole cost and places every order, or finds the batch that this key placed before.
pub async fn place(
    app: &App,
    member: &Member,
    job: &Job,
    key: &IdempotencyKey,
    expected: &ExpectedPrice,
) -> Result<Batch> {
    let work = job.work();
    let digest = job.digest();
    let kind = work
        .kind()
        .ok_or_else(|| RefusalKind::Invalid.at("kind", Invalid::NotAChoice))?;

    // An error here is returned only further down, so that a repeated request is answered even if
    // its filter has come to match too many.
    let chosen = chosen_ids(app, member, job).await;

    let mut tx = begin(app).await?;
    let id = BatchId::random();
    let now = app.now();

    let earlier = sqlx::query!(
        "SELECT id, request_hash FROM batches
         WHERE key = $1 AND reseller_id IS NOT DISTINCT FROM $2",
        key.as_str(),
        member.reseller_id as _,
    );
    if let Some(earlier) = earlier.fetch_optional(&mut *tx).await? {
        tx.rollback().await?;

        if earlier.request_hash != digest {
            return Err(RefusalKind::Conflict.because("key-reused"));
        }

        return get(app, member.scope(), BatchId(earlier.id)).await;
    }

    let mut drafting = Drafting::new(&mut tx, member, key, now, Locking::Lock).await?;
    let batch = drafting.draft(job, &chosen?).await?;
    drafting.allow(&batch, job.bad_rows()).await?;
    batch.require(expected)?;

    let total = batch.names().len() as i32;
    let (first, (goods, plan_name)) = batch
        .names()
        .next()
        .zip(batch.goods())
        .ok_or_else(|| RefusalKind::Invalid.because("batch-empty"))?;
    let searchable = search_key(&[
        first.as_str(),
        plan_name.unwrap_or_default(),
        &id.to_string(),
    ]);

    sqlx::query!(
        "INSERT INTO batches (
             id, reseller_id, key, request_hash, placed_by, kind, work, plan_name, goods,
             first_name, search_key, total, left_out, created_at, resumed_at
         )
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $14)",
        id.0,
        member.reseller_id as _,
        key.as_str(),
        digest,
        member.id.0,
        kind.as_str(),
        Json(&work) as _,
        plan_name,
        Json(goods) as _,
        first.as_str(),
        searchable,
        total,
        batch.left_out.len() as i32,
        now,
    )
    .execute(&mut *tx)
    .await?;

    let positions: Vec<i32> = (1..=total).collect();
    batch.store(&mut tx, id, &positions, now).await?;
    record_placed(app, &mut tx, member, id, &batch).await?;

    tx.commit().await?;
    orders::start_batched(app.clone()).await?;

    get(app, member.scope(), id).await
}

/// Records that the batch's orders were placed, for the first time or by a retry.
pub(super) async fn record_placed(
    app: &App,
    db: &mut PgConnection,
    member: &Member,
    id: BatchId,
    batch: &BatchDraft,
) -> Result<()> {
    let event = Event::BatchPlaced {
        batch: id,
        orders: batch.names().len() as i32,
        amount: batch.cost().money,
    };
    let about = About::reseller(member.reseller_id);
    events::record(db, app.stamp(member.id), about, event).await
}

/// Releases the orders that have not begun. Those under way go on to their end, except that a
/// delete stops if it still can.
pub async fn cancel(app: &App, member: &Member, id: BatchId) -> Result<Batch> {
    let batch = get(app, member.scope(), id).await?;
    let mut tx = app.db.begin().await?;

    let marked = sqlx::query!(
        "UPDATE batches SET cancelled_by = $2
         WHERE id = $1 AND finished_at IS NULL AND cancelled_by IS NULL",
        id.0,
        member.id.0,
    );
    if marked.execute(&mut *tx).await?.rows_affected() == 1 {
        let event = Event::BatchCancelled { batch: id };
        let about = About::reseller(batch.reseller_id);
        events::record(&mut *tx, app.stamp(member.id), about, event).await?;
    }

    tx.commit().await?;
    finish_due(app.clone()).await?;

    get(app, member.scope(), id).await
}

/// The background job that finishes batches. It also completes a cancel that was interrupted.
pub async fn finish_due(app: App) -> Result<()> {
    let open = sqlx::query!(
        r#"SELECT id AS "id: BatchId", cancelled_by AS "cancelled_by: MemberId", resumed_at
           FROM batches
           WHERE finished_at IS NULL"#
    );
    for batch in open.fetch_all(&app.db).await? {
        if let Some(by) = batch.cancelled_by {
            orders::withdraw(&app, by, batch.id, batch.resumed_at).await?;
        }

        finish(&app, batch.id, batch.resumed_at).await?;
    }

    Ok(())
}

/// Marks the batch as finished, unless one of its orders is pending or it has been retried since
/// `resumed_at`.
pub(super) async fn finish(app: &App, id: BatchId, resumed_at: Time) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let finished = sqlx::query!(
        r#"UPDATE batches b
           SET finished_at = $3,
               (done, charged, refunded) = (
                   SELECT count(*), coalesce(sum(amount), 0), coalesce(sum(refund), 0)
                   FROM orders
                   WHERE batch_id = $1 AND state = 'done'
               )
           WHERE id = $1 AND resumed_at = $2 AND finished_at IS NULL
             AND (
                 SELECT position FROM orders
                 WHERE batch_id = $1 AND state = 'pending'
                 ORDER BY position DESC
                 LIMIT 1
             ) IS NULL
           RETURNING reseller_id AS "reseller_id: ResellerId", total, done AS "done!""#,
        id.0,
        resumed_at,
        app.now(),
    );
    if let Some(row) = finished.fetch_optional(&mut *tx).await? {
        let event = Event::BatchFinished {
            batch: id,
            done: row.done,
            failed: i64::from(row.total) - row.done,
        };
        let about = About::reseller(row.reseller_id);
        events::record(&mut *tx, app.stamp(None), about, event).await?;
    }

    Ok(tx.commit().await?)
}
