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
use crate::base::error::{OnConstraint, RefusalKind, Result};
use crate::base::ids::{BatchId, MemberId, OrderId, PlanId, ResellerId, ServerId};
use crate::base::units::{Bytes, Time, search_key};
use crate::domain::catalog::Goods;
use crate::domain::{ledger, subscribers};

const STORED_AT_ONCE: usize = 250;
/// Voided in one transaction, which keeps the reseller's own sales waiting.
const WITHDRAWN_AT_ONCE: i64 = 250;

impl BatchDraft {
    /// Holds the whole cost and stores the orders, one for each of `positions`. The subscribers
    /// must be locked, and before them the accounts, unless all is free.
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

        let fronts = sqlx::query!(
            r#"SELECT id, (SELECT min(turn) FROM orders WHERE server_id = s.id AND finished_at IS NULL AND attempt = 0 AND due_at IS NULL) AS turn
               FROM servers s"#
        );
        let fronts = fronts.fetch_all(&mut *db).await?.into_iter();
        let mut turns: HashMap<ServerId, i64> =
            fronts.filter_map(|row| Some((row.id, row.turn?))).collect();
        let next_turn = |draft: &OrderDraft| {
            *turns
                .entry(draft.server)
                .and_modify(|turn| *turn += 1)
                .or_default()
        };
        let turns: Vec<i64> = self.drafts.iter().map(next_turn).collect();

        assert_eq!(
            positions.len(),
            ids.len(),
            "a hold would be left with no order"
        );

        let changed = || RefusalKind::Conflict.because("batch-changed");

        for start in (0..ids.len()).step_by(STORED_AT_ONCE) {
            let part = start..ids.len().min(start + STORED_AT_ONCE);
            let ids = &ids[part.clone()];
            let drafts = &self.drafts[part.clone()];
            let (terms, terms_of_each) = distinct_terms(drafts)?;
            let key = |(id, draft): (&OrderId, &OrderDraft)| {
                search_key(&[draft.username.as_str(), &draft.note, &id.to_string()])
            };

            sqlx::query!(
                "INSERT INTO orders (id, position, turn, username, subscriber_id, note, search_key,
                                     reseller_id, placed_by, kind, details, server_id, plan_id,
                                     plan_name, goods, amount, quota,
                                     key, request_hash, overtakes, attempt, running, batch_id,
                                     created_at)
                 SELECT o.id, o.position, o.turn, o.username, o.subscriber_id, o.note, o.search_key,
                        reseller_id, placed_by, kind, details, server_id, plan_id, plan_name, goods,
                        amount, quota,
                        'own:' || o.id, '', false, 0, false, $10, $11
                   FROM unnest($1::uuid[], $2::integer[], $3::bigint[], $4::text[], $5::uuid[], $6::text[], $7::text[], $8::bigint[])
                        AS o (id, position, turn, username, subscriber_id, note, search_key, terms)
                   LEFT JOIN jsonb_populate_recordset(NULL::orders, $9::text::jsonb) WITH ORDINALITY t ON t.ordinality = o.terms",
                ids as _,
                &positions[part.clone()],
                &turns[part],
                drafts.iter().map(|draft| draft.username.as_str()).collect::<Vec<_>>() as _,
                drafts.iter().map(|draft| draft.subscriber).collect::<Vec<_>>() as _,
                drafts.iter().map(|draft| draft.note.as_str()).collect::<Vec<_>>() as _,
                &ids.iter().zip(drafts).map(key).collect::<Vec<_>>(),
                &terms_of_each,
                terms,
                batch.0,
                now,
            )
            .execute(&mut *db)
            .await
            .on_constraint("order_in_flight", changed)?;
        }

        subscribers::touch(db, &self.subscribers().collect::<Vec<_>>(), now).await?;

        // Only now, since storing waited for any order that was settling on one of these names.
        if let Some(first) = self
            .drafts
            .first()
            .filter(|draft| draft.kind == Kind::Create)
        {
            let names: Vec<&str> = self.names().map(|name| name.as_str()).collect();
            names_in_use(db, first.server, &names, now)
                .await?
                .is_empty()
                .then_some(())
                .ok_or_else(changed)?;
        }

        Ok(())
    }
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

/// A JSON array without repeats, so that PostgreSQL parses each once, and each draft's place in it,
/// from 1.
fn distinct_terms(drafts: &[OrderDraft]) -> anyhow::Result<(String, Vec<i64>)> {
    let mut distinct = Vec::new();
    let mut places = Vec::new();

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

        let place = distinct
            .iter()
            .position(|known| *known == terms)
            .unwrap_or_else(|| {
                distinct.push(terms);
                distinct.len() - 1
            });
        places.push(place as i64 + 1);
    }

    Ok((format!("[{}]", distinct.join(",")), places))
}

/// The background job.
pub async fn start_batched(app: App) -> Result<()> {
    let servers = sqlx::query!(
        "SELECT id, calls_at_once FROM servers s
         WHERE EXISTS (SELECT FROM orders WHERE server_id = s.id AND finished_at IS NULL AND attempt = 0)"
    );
    for server in servers.fetch_all(&app.db).await? {
        // Twice the calls, so that one order is ready to be sent as soon as another is answered.
        app.spawn_alone(
            "give turns",
            server.id.0,
            feed(app.clone(), server.id, server.calls_at_once as usize * 2),
        );
    }

    Ok(())
}

async fn feed(app: App, server: ServerId, at_once: usize) -> Result<()> {
    let mut running = FuturesUnordered::new();
    loop {
        let next = Attempt::claim_waiting(&app, server, at_once - running.len()).await?;
        running.extend(next.into_iter().map(|attempt| worker::start(&app, attempt)));

        if running.next().await.is_none() {
            return Ok(());
        }

        while running.next().now_or_never().flatten().is_some() {}
    }
}

/// Fails the batch's orders that still wait, and releases their holds. Those of a retry that came
/// after `placed_by_then` stay.
pub async fn withdraw(app: &App, by: MemberId, batch: BatchId, placed_by_then: Time) -> Result<()> {
    // A delete rests between disabling and deleting, and hundreds can be resting at once.
    sqlx::query!(
        "UPDATE orders SET cancelled_by = $2, due_at = CASE WHEN running THEN due_at ELSE $4 END
         WHERE id = ANY (ARRAY (
             SELECT id FROM orders WHERE batch_id = $1 AND kind = 'delete' AND state = 'pending'
               AND attempt > 0
                AND cancelled_by IS NULL AND created_at <= $3 FOR NO KEY UPDATE SKIP LOCKED
         ))",
        batch.0,
        by.0,
        placed_by_then,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    let waiting = || {
        sqlx::query_scalar!(
            "SELECT reseller_id FROM orders WHERE batch_id = $1 AND finished_at IS NULL
               AND attempt = 0 AND created_at <= $2 LIMIT 1",
            batch.0,
            placed_by_then
        )
    };
    while let Some(reseller) = waiting().fetch_optional(&app.db).await? {
        let mut tx = app.db.begin().await?;
        let now = app.now();
        ledger::lock(&mut tx, reseller).await?;

        let withdrawn = sqlx::query_scalar!(
            "UPDATE orders SET state = 'failed', trouble = $4, finished_at = $5, due_at = NULL
             WHERE id = ANY (ARRAY (
                 SELECT id FROM orders WHERE batch_id = $1 AND reseller_id = $2
                   AND finished_at IS NULL AND attempt = 0
                    AND created_at <= $6 ORDER BY position LIMIT $3 FOR NO KEY UPDATE
             )) RETURNING id",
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
