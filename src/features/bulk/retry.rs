//! Trying a finished batch's failed items again, as new orders at today's price in the same batch.

use std::collections::HashMap;

use sqlx::types::Json;

use super::draft::Drafting;
use super::naming::Namer;
use super::place::begin;
use super::{Batch, Preview, Work, get};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{BatchId, SubscriberId};
use crate::base::units::{IdempotencyKey, Note, TelegramId};
use crate::domain::access::Member;
use crate::domain::events::{self, About, Event};
use crate::domain::orders::{self, Action, BatchDraft, ExpectedPrice, LeftOut, NewSubscriber};
use crate::domain::subscribers::Locking;

pub async fn preview_retry(
    app: &App,
    member: &Member,
    id: BatchId,
    key: &IdempotencyKey,
) -> Result<Preview> {
    require_own(app, member, id).await?;
    let mut db = app.db.acquire().await?;
    let mut drafting = Drafting::new(&mut db, member, key, app.now(), Locking::ReadOnly).await?;
    let (bundle, _) = drafting.again(id).await?;

    drafting.preview(bundle, false).await
}

pub async fn retry(
    app: &App,
    member: &Member,
    id: BatchId,
    key: &IdempotencyKey,
    agreed: &ExpectedPrice,
) -> Result<Batch> {
    require_own(app, member, id).await?;
    let mut tx = begin(app).await?;
    let now = app.now();

    let repeat = sqlx::query!(
        "SELECT id FROM batches WHERE id = $1 AND $2 = ANY (retry_keys)",
        id.0,
        key.as_str()
    );
    if repeat.fetch_optional(&mut *tx).await?.is_none() {
        let mut drafting = Drafting::new(&mut tx, member, key, now, Locking::Lock).await?;
        let (bundle, positions) = drafting.again(id).await?;
        drafting.allow(&bundle, false).await?;
        bundle.require(agreed)?;
        orders::unbatch(&mut tx, id, &positions).await?;
        bundle.store(&mut tx, id, &positions, now).await?;

        sqlx::query!(
            "UPDATE batches SET finished_at = NULL, done = NULL, charged = NULL, refunded = NULL,
                 cancelled_by = NULL,
               resumed_at = $2, retry_keys = retry_keys || $3::text WHERE id = $1",
            id.0,
            now,
            key.as_str(),
        )
        .execute(&mut *tx)
        .await?;

        let event = Event::BatchPlaced {
            batch: id,
            orders: positions.len() as i32,
            amount: bundle.cost().money,
        };

        events::record(
            &mut *tx,
            app.stamp(member.id),
            About::reseller(member.reseller_id),
            event,
        )
        .await?;
    }

    tx.commit().await?;

    get(app, member.scope(), id).await
}

/// An operator may look at a reseller's batch and cancel it, but not spend its money.
async fn require_own(app: &App, member: &Member, id: BatchId) -> Result<()> {
    let own = get(app, member.scope(), id).await?.reseller_id == member.reseller_id;
    own.then_some(()).ok_or(Error::Forbidden)
}

impl Drafting<'_> {
    /// The new orders, and the position of each.
    async fn again(&mut self, id: BatchId) -> Result<(BatchDraft, Vec<i32>)> {
        let work = sqlx::query_scalar!(
            r#"SELECT work AS "work: Json<Work>" FROM batches
               WHERE id = $1 AND finished_at IS NOT NULL"#,
            id.0
        );
        let work = work
            .fetch_optional(&mut *self.db)
            .await?
            .ok_or_else(|| RefusalKind::Conflict.because("batch-running"))?;

        let failed = sqlx::query!(
            r#"SELECT position AS "position!", username, note,
                      subscriber_id AS "subscriber: SubscriberId",
                    (details ->> 'telegram_id')::bigint AS "telegram_id: TelegramId",
                    trouble ->> 'trouble' = 'name_taken' AS taken,
                    EXISTS (SELECT FROM orders later WHERE later.subscriber_id = o.subscriber_id AND later.state = 'done'
                               AND later.placed_by IS NOT NULL
                               AND later.created_at > o.created_at) AS "outdated!"
               FROM orders o WHERE batch_id = $1 AND state = 'failed' ORDER BY position"#,
            id.0,
        );
        let failed = failed.fetch_all(&mut *self.db).await?;
        if failed.is_empty() {
            return Err(RefusalKind::Conflict.because("batch-nothing-failed"));
        }

        let (plan, pattern) = match work.0 {
            Work::Sell { plan, pattern } => (plan, pattern),
            Work::Change(action) => {
                // A gift is still owed. Anything else may have been done, or undone, by hand since.
                let gift = matches!(action, Action::GiveDays(_) | Action::GiveData(_));
                let (outdated, wanted): (Vec<_>, Vec<_>) =
                    failed.iter().partition(|row| row.outdated && !gift);

                let positions: HashMap<_, _> = wanted
                    .iter()
                    .filter_map(|row| Some((row.subscriber?, row.position)))
                    .collect();
                let mut bundle = self
                    .changes(&action, &positions.keys().copied().collect::<Vec<_>>())
                    .await?;

                let changed = |name: String| LeftOut {
                    line: None,
                    name,
                    why: "changed-since".into(),
                };
                bundle
                    .left_out
                    .extend(outdated.iter().map(|row| changed(row.username.to_string())));

                let positions = bundle
                    .subscribers()
                    .map(|subscriber| positions[&subscriber])
                    .collect();
                return Ok((bundle, positions));
            }
        };

        let (seller, offer, prefix) = self.offer(plan).await?;

        let mut namer = Namer {
            db: self.db,
            servers: &offer.servers,
            prefix: &prefix,
            now: self.now,
        };
        let unfree = namer.unfree(failed.iter().map(|row| &row.username)).await?;

        // A buyer of 50 wants 50, so a pattern's name that is taken makes way for a new one.
        let mut spare = Vec::new();
        let is_lost = |name: &str, taken: Option<bool>| {
            unfree.contains_key(name) || (taken == Some(true) && pattern.is_some())
        };

        if let Some(pattern) = &pattern {
            spare = namer
                .by_pattern(pattern, failed.len() * 2, self.key)
                .await?;
            let own: std::collections::HashSet<&str> =
                failed.iter().map(|row| row.username.as_str()).collect();
            spare.retain(|name| !own.contains(name.as_str()));
        }

        let mut spare = spare.into_iter();
        let mut newcomers = Vec::new();
        let mut positions = Vec::new();
        let mut left_out = Vec::new();

        for row in failed {
            let name = row.username.as_str();
            match if is_lost(name, row.taken) {
                spare.next()
            } else {
                Some(row.username.clone())
            } {
                Some(username) => {
                    let note = Note::parse(&row.note).unwrap_or_default();
                    newcomers.push(NewSubscriber {
                        username,
                        note,
                        telegram_id: row.telegram_id,
                    });

                    positions.push(row.position);
                }
                None => {
                    let why = unfree
                        .get(name)
                        .cloned()
                        .unwrap_or_else(|| "username-taken".into());

                    left_out.push(LeftOut {
                        line: None,
                        name: name.to_owned(),
                        why,
                    });
                }
            }
        }

        let mut bundle = BatchDraft::of_sales(&seller, &offer, newcomers)?;
        bundle.left_out = left_out;

        Ok((bundle, positions))
    }
}
