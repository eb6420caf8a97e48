//! Orders that are placed together and wait for their turn: storing, starting and withdrawing them.
//!
//! A waiting order is pending, with its hold, at attempt 0. Nothing of it has been sent, so it can
//! be withdrawn without asking Marzban. From its first attempt on it is like any other order,
//! except that it goes back to waiting where another would fail because the server is away.

use std::collections::HashMap;

use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use serde::Serialize;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::attempt::Attempt;
use super::kinds::Details;
use super::place::OrderDraft;
use super::sell::names_in_use;
use super::{BatchDraft, Kind, StallReason, worker};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::{BatchId, MemberId, OrderId, PlanId, ResellerId, ServerId};
use crate::base::units::{Bytes, Time, search_key};
use crate::domain::catalog::Goods;
use crate::domain::{ledger, subscribers};

const STORED_AT_ONCE: usize = 250;
/// How many orders are voided in one transaction. The reseller's own sales wait while it runs.
const WITHDRAWN_AT_ONCE: i64 = 250;

impl BatchDraft {
    /// Holds the whole cost and stores the orders, one for each of `positions`. The subscribers
    /// must be locked, and before them the accounts, unless every order is free.
    pub async fn store(
        &self,
        db: &mut PgConnection,
        batch: BatchId,
        positions: &[i32],
        now: Time,
    ) -> Result<()> {
        let ids: Vec<OrderId> = self.drafts.iter().map(|_| OrderId::random()).collect();
        let holds = ids
            .iter()
            .zip(&self.drafts)
            .map(|(&id, draft)| (id, draft.reseller, draft.cost));
        ledger::hold_each(db, holds, now).await?;

        let turns = assign_turns(db, &self.drafts).await?;

        assert_eq!(
            positions.len(),
            ids.len(),
            "a hold would be left with no order"
        );

        for start in (0..ids.len()).step_by(STORED_AT_ONCE) {
            let part = start..ids.len().min(start + STORED_AT_ONCE);
            let rows = Rows {
                ids: &ids[part.clone()],
                drafts: &self.drafts[part.clone()],
                positions: &positions[part.clone()],
                turns: &turns[part],
            };
            insert(db, batch, rows, now).await?;
        }

        subscribers::touch(db, &self.subscribers().collect::<Vec<_>>(), now).await?;

        // The names are checked last, since storing waited for any order that was settling on one.
        if let Some(first) = self.drafts.first()
            && first.kind == Kind::Create
        {
            let names: Vec<&str> = self.names().map(|name| name.as_str()).collect();
            let in_use = names_in_use(db, first.server, &names, now).await?;
            if !in_use.is_empty() {
                return Err(batch_changed());
            }
        }

        Ok(())
    }
}

/// Gives each draft its place in its server's line. A new batch starts level with the front of the
/// line, so that batches alternate.
async fn assign_turns(db: &mut PgConnection, drafts: &[OrderDraft]) -> Result<Vec<i64>> {
    let fronts = sqlx::query!(
        r#"SELECT id, (
               SELECT min(turn) FROM orders
               WHERE server_id = s.id AND finished_at IS NULL AND attempt = 0 AND due_at IS NULL
           ) AS turn
           FROM servers s"#
    )
    .fetch_all(db)
    .await?;
    let mut last_turns: HashMap<ServerId, i64> = fronts
        .into_iter()
        .filter_map(|row| Some((row.id, row.turn?)))
        .collect();

    let mut turns = Vec::with_capacity(drafts.len());
    for draft in drafts {
        let turn = last_turns.get(&draft.server).map_or(0, |last| last + 1);
        last_turns.insert(draft.server, turn);
        turns.push(turn);
    }

    Ok(turns)
}

/// Some of a batch's orders. Each slice has one item for each order.
struct Rows<'a> {
    ids: &'a [OrderId],
    drafts: &'a [OrderDraft],
    positions: &'a [i32],
    turns: &'a [i64],
}

async fn insert(db: &mut PgConnection, batch: BatchId, rows: Rows<'_>, now: Time) -> Result<()> {
    let Rows {
        ids,
        drafts,
        positions,
        turns,
    } = rows;
    let terms = distinct_terms(drafts)?;
    let usernames: Vec<_> = drafts.iter().map(|draft| draft.username.as_str()).collect();
    let subscribers: Vec<_> = drafts.iter().map(|draft| draft.subscriber).collect();
    let notes: Vec<_> = drafts.iter().map(|draft| draft.note.as_str()).collect();
    let search_keys: Vec<_> = ids
        .iter()
        .zip(drafts)
        .map(|(id, draft)| search_key(&[draft.username.as_str(), &draft.note, &id.to_string()]))
        .collect();

    sqlx::query!(
        "INSERT INTO orders (
             id, position, turn, username, subscriber_id, note, search_key,
             reseller_id, placed_by, kind, details, server_id, plan_id, plan_name, goods,
             amount, quota,
             key, request_hash, overtakes, attempt, running, batch_id, created_at, quota_number
         )
         SELECT o.id, o.position, o.turn, o.username, o.subscriber_id, o.note, o.search_key,
                reseller_id, placed_by, kind, details, server_id, plan_id, plan_name, goods,
                amount, quota,
                'own:' || o.id, '', false, 0, false, $10, $11,
                (SELECT quota_number FROM accounts a
                 WHERE a.reseller_id = t.reseller_id AND a.asset = 'bytes')
         FROM unnest(
             $1::uuid[], $2::integer[], $3::bigint[], $4::text[],
             $5::uuid[], $6::text[], $7::text[], $8::bigint[]
         ) AS o (id, position, turn, username, subscriber_id, note, search_key, terms)
         LEFT JOIN jsonb_populate_recordset(NULL::orders, $9::text::jsonb) WITH ORDINALITY t
             ON t.ordinality = o.terms",
        ids as _,
        positions,
        turns,
        usernames as _,
        subscribers as _,
        notes as _,
        &search_keys,
        &terms.place_of_each,
        terms.json,
        batch.0,
        now,
    )
    .execute(db)
    .await
    .on_constraint("order_in_flight", batch_changed)?;

    Ok(())
}

fn batch_changed() -> Error {
    RefusalKind::Conflict.because("batch-changed")
}

/// The columns that the orders of a batch mostly have in common.
#[derive(Serialize)]
struct Terms<'a> {
    reseller_id: ResellerId,
    placed_by: Option<MemberId>,
    kind: Kind,
    details: Details,
    server_id: ServerId,
    plan_id: Option<PlanId>,
    plan_name: Option<&'a str>,
    goods: &'a Goods,
    amount: String,
    quota: Bytes,
}

/// The [`Terms`] of some drafts without repeats, so that PostgreSQL parses each only once.
struct DistinctTerms {
    /// A JSON array.
    json: String,
    /// For each draft, the place of its terms in that array, counted from 1.
    place_of_each: Vec<i64>,
}

fn distinct_terms(drafts: &[OrderDraft]) -> anyhow::Result<DistinctTerms> {
    let mut distinct = Vec::new();
    let mut place_of_each = Vec::new();

    for draft in drafts {
        let terms = serde_json::to_string(&Terms {
            reseller_id: draft.reseller,
            placed_by: draft.by,
            kind: draft.kind,
            details: Details {
                batched: true,
                ..draft.details
            },
            server_id: draft.server,
            plan_id: draft.plan_id,
            plan_name: draft.plan_name.as_deref(),
            goods: &draft.goods,
            amount: draft.cost.money.decimal().to_string(),
            quota: draft.cost.bytes(),
        })?;

        let index = match distinct.iter().position(|known| *known == terms) {
            Some(index) => index,
            None => {
                distinct.push(terms);
                distinct.len() - 1
            }
        };
        place_of_each.push(index as i64 + 1);
    }

    Ok(DistinctTerms {
        json: format!("[{}]", distinct.join(",")),
        place_of_each,
    })
}

/// The background job that starts waiting orders, with one task for each server that has any.
pub async fn start_batched(app: App) -> Result<()> {
    let servers = sqlx::query!(
        "SELECT id, calls_at_once FROM servers s
         WHERE EXISTS (
             SELECT FROM orders WHERE server_id = s.id AND finished_at IS NULL AND attempt = 0
         )"
    );
    for server in servers.fetch_all(&app.db).await? {
        // Twice the calls, so that one order is ready to be sent as soon as another is answered.
        let at_once = server.calls_at_once as usize * 2;
        let task = feed(app.clone(), server.id, at_once);
        app.spawn_alone("give turns", server.id.0, task);
    }

    Ok(())
}

/// Keeps up to `at_once` of a server's waiting orders running, until none is left to start.
async fn feed(app: App, server: ServerId, at_once: usize) -> Result<()> {
    let mut running = FuturesUnordered::new();
    loop {
        let next = Attempt::claim_waiting(&app, server, at_once - running.len()).await?;
        for attempt in next {
            running.push(worker::start(&app, attempt));
        }

        if running.next().await.is_none() {
            return Ok(());
        }

        // Take out all the others that have finished too, so that one claim replaces them all.
        while running.next().now_or_never().flatten().is_some() {}
    }
}

/// Fails the batch's orders that still wait, and releases their holds. Those of a retry that came
/// after `placed_by_then` stay.
pub async fn withdraw(app: &App, by: MemberId, batch: BatchId, placed_by_then: Time) -> Result<()> {
    // Deletes that have started are cancelled too. A delete waits between disabling and deleting,
    // so hundreds can be under way at once.
    sqlx::query!(
        "UPDATE orders SET cancelled_by = $2, due_at = CASE WHEN running THEN due_at ELSE $4 END
         WHERE id = ANY (ARRAY (
             SELECT id FROM orders
             WHERE batch_id = $1 AND kind = 'delete' AND state = 'pending' AND attempt > 0
               AND cancelled_by IS NULL AND created_at <= $3
             FOR NO KEY UPDATE SKIP LOCKED
         ))",
        batch.0,
        by.0,
        placed_by_then,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    let next_reseller = || {
        sqlx::query_scalar!(
            "SELECT reseller_id FROM orders
             WHERE batch_id = $1 AND finished_at IS NULL AND attempt = 0 AND created_at <= $2
             LIMIT 1",
            batch.0,
            placed_by_then
        )
    };
    while let Some(reseller) = next_reseller().fetch_optional(&app.db).await? {
        let mut tx = app.db.begin().await?;
        let now = app.now();
        ledger::lock(&mut tx, reseller).await?;

        let withdrawn = sqlx::query_scalar!(
            "UPDATE orders SET state = 'failed', trouble = $4, finished_at = $5, due_at = NULL
             WHERE id = ANY (ARRAY (
                 SELECT id FROM orders
                 WHERE batch_id = $1 AND reseller_id = $2 AND finished_at IS NULL AND attempt = 0
                   AND created_at <= $6
                 ORDER BY position
                 LIMIT $3
                 FOR NO KEY UPDATE
             ))
             RETURNING id",
            batch.0,
            reseller.0,
            WITHDRAWN_AT_ONCE,
            Json(StallReason::Withdrawn) as _,
            now,
            placed_by_then,
        );
        let withdrawn = withdrawn.fetch_all(&mut *tx).await?;
        ledger::void_each(&mut tx, &withdrawn, now).await?;
        tx.commit().await?;
    }

    Ok(())
}

/// Takes failed orders out of their batch, so that others can have their positions.
pub async fn unbatch(db: &mut PgConnection, batch: BatchId, positions: &[i32]) -> Result<()> {
    sqlx::query!(
        "UPDATE orders SET batch_id = NULL, position = NULL
         WHERE batch_id = $1 AND position = ANY ($2) AND state = 'failed'",
        batch.0,
        positions,
    )
    .execute(db)
    .await?;

    Ok(())
}
