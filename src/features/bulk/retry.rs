//! Trying a finished batch's failed items again, as new orders at today's price in the same batch.

use std::collections::{HashMap, HashSet};

use sqlx::PgConnection;
use sqlx::types::Json;

use super::draft::{BadRows, Drafting};
use super::naming::Namer;
use super::place::{begin, record_placed};
use super::{Batch, Pattern, Preview, Work, get};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{BatchId, PlanId, SubscriberId};
use crate::base::units::{IdempotencyKey, Note, TelegramId};
use crate::domain::access::Member;
use crate::domain::orders::{self, Action, BatchDraft, ExpectedPrice, LeftOut, NewSubscriber};
use crate::domain::subscribers::Locking;
use crate::upstream::Username;

/// The orders that take the places of a batch's failed ones.
struct Replacements {
    batch: BatchDraft,
    /// The position in the batch of each new order.
    positions: Vec<i32>,
}

struct FailedOrder {
    position: i32,
    username: Username,
    note: String,
    subscriber: Option<SubscriberId>,
    telegram_id: Option<TelegramId>,
    /// Whether it failed because Marzban already had a user of that name.
    taken: Option<bool>,
    /// Whether a member has changed the subscriber since.
    outdated: bool,
}

pub async fn preview_retry(
    app: &App,
    member: &Member,
    id: BatchId,
    key: &IdempotencyKey,
) -> Result<Preview> {
    require_own(app, member, id).await?;

    let mut db = app.db.acquire().await?;
    let mut drafting = Drafting::new(&mut db, member, key, app.now(), Locking::ReadOnly).await?;
    let replacements = drafting.replacements(id).await?;

    drafting.preview(replacements.batch, BadRows::Skip).await
}

pub async fn retry(
    app: &App,
    member: &Member,
    id: BatchId,
    key: &IdempotencyKey,
    expected: &ExpectedPrice,
) -> Result<Batch> {
    require_own(app, member, id).await?;

    let mut tx = begin(app).await?;
    let now = app.now();

    let earlier = sqlx::query!(
        "SELECT id FROM batches WHERE id = $1 AND $2 = ANY (retry_keys)",
        id.0,
        key.as_str()
    );
    let is_repeat = earlier.fetch_optional(&mut *tx).await?.is_some();

    if !is_repeat {
        let mut drafting = Drafting::new(&mut tx, member, key, now, Locking::Lock).await?;
        let Replacements { batch, positions } = drafting.replacements(id).await?;
        drafting.allow(&batch, BadRows::Skip).await?;
        batch.require(expected)?;

        orders::unbatch(&mut tx, id, &positions).await?;
        batch.store(&mut tx, id, &positions, now).await?;

        sqlx::query!(
            "UPDATE batches
             SET finished_at = NULL, done = NULL, charged = NULL, refunded = NULL,
                 cancelled_by = NULL, resumed_at = $2, retry_keys = retry_keys || $3::text
             WHERE id = $1",
            id.0,
            now,
            key.as_str(),
        )
        .execute(&mut *tx)
        .await?;

        record_placed(app, &mut tx, member, id, &batch).await?;
    }

    tx.commit().await?;

    get(app, member.scope(), id).await
}

/// An operator may look at a reseller's batch and cancel it, but not spend its money.
async fn require_own(app: &App, member: &Member, id: BatchId) -> Result<()> {
    let batch = get(app, member.scope(), id).await?;
    if batch.reseller_id != member.reseller_id {
        return Err(Error::Forbidden);
    }

    Ok(())
}

async fn failed_orders(db: &mut PgConnection, id: BatchId) -> Result<Vec<FailedOrder>> {
    let failed = sqlx::query_as!(
        FailedOrder,
        r#"SELECT position AS "position!", username, note,
                  subscriber_id AS "subscriber: SubscriberId",
                  (details ->> 'telegram_id')::bigint AS "telegram_id: TelegramId",
                  trouble ->> 'trouble' = 'name_taken' AS taken,
                  EXISTS (
                      SELECT FROM orders later
                      WHERE later.subscriber_id = o.subscriber_id AND later.state = 'done'
                        AND later.placed_by IS NOT NULL AND later.created_at > o.created_at
                  ) AS "outdated!"
           FROM orders o
           WHERE batch_id = $1 AND state = 'failed'
           ORDER BY position"#,
        id.0,
    );
    Ok(failed.fetch_all(db).await?)
}

impl Drafting<'_> {
    async fn replacements(&mut self, id: BatchId) -> Result<Replacements> {
        let work = sqlx::query_scalar!(
            r#"SELECT work AS "work: Json<Work>" FROM batches
               WHERE id = $1 AND finished_at IS NOT NULL"#,
            id.0
        );
        let Some(Json(work)) = work.fetch_optional(&mut *self.db).await? else {
            return Err(RefusalKind::Conflict.because("batch-running"));
        };

        let failed = failed_orders(self.db, id).await?;
        if failed.is_empty() {
            return Err(RefusalKind::Conflict.because("batch-nothing-failed"));
        }

        match work {
            Work::Sell { plan, pattern } => self.replace_sales(plan, pattern, failed).await,
            Work::Change(action) => self.replace_changes(&action, failed).await,
        }
    }

    async fn replace_changes(
        &mut self,
        action: &Action,
        failed: Vec<FailedOrder>,
    ) -> Result<Replacements> {
        // A gift is still owed. Anything else may have been done, or undone, by hand since.
        let is_gift = matches!(action, Action::GiveDays(_) | Action::GiveData(_));
        let (outdated, wanted): (Vec<_>, Vec<_>) =
            failed.iter().partition(|order| order.outdated && !is_gift);

        let position_of: HashMap<_, _> = wanted
            .iter()
            .filter_map(|order| Some((order.subscriber?, order.position)))
            .collect();
        let ids: Vec<SubscriberId> = position_of.keys().copied().collect();
        let mut batch = self.changes(action, &ids).await?;

        for order in outdated {
            batch.left_out.push(LeftOut {
                line: None,
                name: order.username.to_string(),
                why: "changed-since".into(),
            });
        }

        let positions = batch
            .subscribers()
            .map(|subscriber| position_of[&subscriber])
            .collect();

        Ok(Replacements { batch, positions })
    }

    async fn replace_sales(
        &mut self,
        plan: PlanId,
        pattern: Option<Pattern>,
        failed: Vec<FailedOrder>,
    ) -> Result<Replacements> {
        let (seller, offer, prefix) = self.offer(plan).await?;

        let mut namer = Namer {
            db: self.db,
            servers: &offer.servers,
            prefix: &prefix,
            now: self.now,
        };
        let unfree = namer
            .unfree(failed.iter().map(|order| &order.username))
            .await?;

        // Whoever bought 50 by a pattern wants 50, so a name that is taken gives way to a new one.
        let mut spare_names = Vec::new();
        if let Some(pattern) = &pattern {
            spare_names = namer
                .by_pattern(pattern, failed.len() * 2, self.key)
                .await?;
            let failed_names: HashSet<&str> =
                failed.iter().map(|order| order.username.as_str()).collect();
            spare_names.retain(|name| !failed_names.contains(name.as_str()));
        }
        let mut spare_names = spare_names.into_iter();

        let mut new_subscribers = Vec::new();
        let mut positions = Vec::new();
        let mut left_out = Vec::new();

        for order in failed {
            let name = order.username.as_str();
            let needs_new_name =
                unfree.contains_key(name) || (order.taken == Some(true) && pattern.is_some());
            let username = if needs_new_name {
                spare_names.next()
            } else {
                Some(order.username.clone())
            };

            let Some(username) = username else {
                let why = unfree.get(name).cloned();
                left_out.push(LeftOut {
                    line: None,
                    name: name.to_owned(),
                    why: why.unwrap_or_else(|| "username-taken".into()),
                });
                continue;
            };

            new_subscribers.push(NewSubscriber {
                username,
                note: Note::parse(&order.note).unwrap_or_default(),
                telegram_id: order.telegram_id,
            });
            positions.push(order.position);
        }

        let mut batch = BatchDraft::of_sales(&seller, &offer, new_subscribers)?;
        batch.left_out = left_out;

        Ok(Replacements { batch, positions })
    }
}
