//! Orders as people and programs see them.

use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use super::{Kind, StallReason, State};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::ids::{BatchId, OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{Money, Time};
use crate::domain::access::Scope;
use crate::domain::catalog::Goods;
use crate::upstream::Username;

#[derive(Debug, sqlx::FromRow)]
pub struct Order {
    pub id: OrderId,
    pub kind: Kind,
    pub state: State,
    pub reseller_id: ResellerId,
    pub reseller_name: String,
    pub server_id: ServerId,
    pub server_name: String,
    pub username: Username,
    pub note: String,
    pub plan_id: Option<PlanId>,
    pub plan_name: Option<String>,
    pub goods: Json<Goods>,
    /// Held while pending, charged when done, released when failed.
    pub amount: Money,
    /// What the order gave back to the reseller.
    pub refund: Money,
    pub subscriber_id: Option<SubscriberId>,
    pub trouble: Option<Json<StallReason>>,
    pub attempt: i32,
    pub due_at: Option<Time>,
    pub running: bool,
    pub cancelling: bool,
    pub landed_late: bool,
    pub gift: bool,
    pub batch_id: Option<BatchId>,
    /// An operator placed the order. If it is part of a batch, a reseller cannot open that batch.
    pub by_operator: bool,
    pub created_at: Time,
}

listed!(Order, OrderId);

impl Order {
    pub fn is_pending(&self) -> bool {
        self.state == State::Pending
    }

    /// Whether the order will not be tried again until an operator says so.
    pub fn needs_operator(&self) -> bool {
        self.is_pending() && self.due_at.is_none() && !self.is_waiting()
    }

    /// Whether the order is still waiting for its turn in a batch.
    pub fn is_waiting(&self) -> bool {
        self.is_pending() && self.attempt == 0
    }
}

pub const LIST: List = List {
    columns: "t.id, t.kind, t.state, t.reseller_id, r.name AS reseller_name,
              t.server_id, s.name AS server_name, t.username, t.note, t.plan_id, t.plan_name,
              t.goods, t.amount, t.refund, t.running, t.subscriber_id, t.trouble, t.attempt,
              t.due_at, t.cancelled_by IS NOT NULL AS cancelling, t.landed_late, t.created_at,
              t.details @> '{\"gift\": true}' AS gift, t.batch_id,
              (SELECT reseller_id IS NULL FROM members WHERE id = t.placed_by) IS TRUE
                  AS by_operator",
    from: "orders t
           JOIN resellers r ON r.id = t.reseller_id
           JOIN servers s ON s.id = t.server_id",
    owner: "t.reseller_id = {owner}",
    search: "t.search_key",
    index: Some(
        "(t.finished_at IS NOT NULL AND trigrams(t.search_key) @> trigrams({text}))
         OR t.state = 'pending'",
    ),
    filters: &[
        ("done", "t.state = 'done'"),
        ("sales", "t.state = 'done' AND t.kind = 'create'"),
        (
            "gifts",
            "t.state = 'done' AND t.details @> '{\"gift\": true}'",
        ),
        ("pending", "t.state = 'pending'"),
        ("failed", "t.state = 'failed'"),
        (
            "stuck",
            "t.landed_late
             OR (t.state = 'pending'
                 AND (t.trouble IS NOT NULL
                      OR (t.batch_id IS NULL AND t.created_at < {now} - interval '1 minute')))",
        ),
    ],
    sorts: &[
        Sort::Down("newest", "t.created_at"),
        Sort::Up("oldest", "t.created_at"),
        Sort::Down("amount", "t.amount"),
    ],
};

pub async fn get(db: &PgPool, scope: Scope, id: OrderId) -> Result<Order> {
    LIST.one(db, scope.owner(), id).await
}

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Order>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}

pub async fn is_in_flight(db: &PgPool, server: ServerId, name: &Username) -> Result<bool> {
    Ok(in_flight(db, server, name).await?.is_some())
}

pub(super) async fn in_flight(
    db: &PgPool,
    server: ServerId,
    name: &Username,
) -> Result<Option<OrderId>> {
    let pending = sqlx::query_scalar!(
        "SELECT id FROM orders WHERE server_id = $1 AND username = $2 AND state = 'pending'",
        server.0,
        name.as_str()
    );
    Ok(pending.fetch_optional(db).await?)
}

pub async fn pending_for(
    db: impl PgExecutor<'_>,
    subscriber: SubscriberId,
) -> Result<Option<OrderId>> {
    let pending = sqlx::query_scalar!(
        "SELECT id FROM orders WHERE subscriber_id = $1 AND finished_at IS NULL",
        subscriber.0
    );
    Ok(pending.fetch_optional(db).await?)
}

/// Whether a disable went past this order while it was stuck. If so, the user stays disabled.
pub(super) async fn is_overtaken(db: impl PgExecutor<'_>, order: OrderId) -> Result<bool> {
    let overtaken = sqlx::query!(
        "SELECT later.id
         FROM orders stuck
         JOIN orders later USING (subscriber_id)
         WHERE stuck.id = $1
           AND later.overtakes
           AND later.state <> 'failed'
           AND later.created_at > stuck.created_at",
        order.0,
    );
    Ok(overtaken.fetch_optional(db).await?.is_some())
}
