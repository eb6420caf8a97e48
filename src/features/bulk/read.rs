//! Batches as people and programs see them. Every figure comes from the batch's orders.

use chrono::TimeDelta;
use sqlx::PgPool;
use sqlx::types::Json;

use super::Kind;
use super::place::finish;
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{BatchId, ResellerId, SubscriberId};
use crate::base::string_enum;
use crate::base::units::{Money, Time};
use crate::domain::access::Scope;
use crate::domain::catalog::Goods;
use crate::domain::orders::{self, Order, StallReason};

/// The time left is estimated from only this much of the past, so an outage is soon forgotten.
const RECENT: TimeDelta = TimeDelta::seconds(30);

string_enum! {
    #[schema(as = BatchState)]
    pub enum State { Running, Finished }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Batch {
    pub id: BatchId,
    /// `None` for an operator's batch.
    pub reseller_id: Option<ResellerId>,
    pub reseller_name: Option<String>,
    pub placed_by: String,
    pub kind: Kind,
    pub state: State,
    pub cancelled: bool,
    pub plan_name: Option<String>,
    pub goods: Json<Goods>,
    pub first_name: String,
    pub total: i64,
    pub done: i64,
    pub failed: i64,
    pub left_out: i32,
    pub charged: Money,
    pub held: Money,
    pub refunded: Money,
    pub created_at: Time,
    resumed_at: Time,
}

listed!(Batch, BatchId);

impl Batch {
    pub fn is_running(&self) -> bool {
        self.state == State::Running
    }

    pub fn pending(&self) -> i64 {
        self.total - self.done - self.failed
    }

    pub fn title(&self) -> Message {
        Message::word("batch", self.kind).with("count", self.total)
    }

    pub fn file_name(&self) -> String {
        format!("batch-{}", &self.id.to_string()[..8])
    }
}

pub const LIST: List = List {
    columns: "t.id, t.reseller_id, r.name AS reseller_name, m.username AS placed_by, t.kind,
              t.plan_name, t.goods, t.first_name,
              CASE WHEN t.finished_at IS NULL THEN 'running' ELSE 'finished' END AS state,
              t.cancelled_by IS NOT NULL AS cancelled,
              t.total::bigint,
              coalesce(t.done, o.done) AS done,
              coalesce(t.total - t.done, o.failed) AS failed,
              t.left_out,
              coalesce(t.charged, o.charged, 0) AS charged,
              coalesce(o.held, 0) AS held,
              coalesce(t.refunded, o.refunded, 0) AS refunded,
              t.created_at, t.resumed_at",
    from: "batches t
           LEFT JOIN resellers r ON r.id = t.reseller_id
           JOIN members m ON m.id = t.placed_by,
           LATERAL (
               SELECT count(*) FILTER (WHERE state = 'done') AS done,
                      count(*) FILTER (WHERE state = 'failed') AS failed,
                      sum(amount) FILTER (WHERE state = 'done') AS charged,
                      sum(amount) FILTER (WHERE state = 'pending') AS held,
                      sum(refund) AS refunded
               FROM orders
               WHERE batch_id = t.id AND t.finished_at IS NULL
           ) o",
    owner: "t.reseller_id = {owner}",
    search: "t.search_key",
    index: None,
    filters: &[
        ("running", "t.finished_at IS NULL"),
        ("with_failures", "t.done < t.total"),
    ],
    sorts: &[
        Sort::Down("newest", "t.created_at"),
        Sort::Up("oldest", "t.created_at"),
    ],
};

/// A batch's orders.
pub const ITEMS: List = List {
    owner: "t.batch_id = {owner}",
    filters: &[
        ("done", "t.state = 'done'"),
        ("pending", "t.state = 'pending'"),
        ("failed", "t.state = 'failed'"),
    ],
    sorts: &[Sort::Up("in_turn", "t.position")],
    ..orders::LIST
};

/// If the batch's last order has ended, it is marked as finished here, so that nobody has to wait
/// for the background job.
pub async fn get(app: &App, scope: Scope, id: BatchId) -> Result<Batch> {
    let batch: Batch = LIST.one(&app.db, scope.owner(), id).await?;
    if !batch.is_running() || batch.pending() > 0 {
        return Ok(batch);
    }

    finish(app, id, batch.resumed_at).await?;

    LIST.one(&app.db, scope.owner(), id).await
}

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Batch>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}

pub async fn items(app: &App, batch: &Batch, query: &ListQuery) -> Result<Listing<Order>> {
    ITEMS
        .page(&app.db, Some(batch.id.0), query, app.now())
        .await
}

/// The subscribers whose orders are done, and so were charged, in the batch's order.
pub async fn delivered(db: &PgPool, batch: &Batch) -> Result<Vec<SubscriberId>> {
    let ids = sqlx::query_scalar!(
        r#"SELECT subscriber_id AS "id!: SubscriberId" FROM orders
           WHERE batch_id = $1 AND state = 'done'
           ORDER BY position"#,
        batch.id.0,
    );
    Ok(ids.fetch_all(db).await?)
}

/// How a running batch is getting on.
#[derive(Debug, Default)]
pub struct Pace {
    pub seconds_left: Option<i64>,
    /// Why the batch is stalled, if none of its orders has ended in the last few seconds.
    pub trouble: Option<StallReason>,
}

pub async fn pace(app: &App, batch: &Batch) -> Result<Pace> {
    if !batch.is_running() {
        return Ok(Pace::default());
    }

    let now = app.now();
    let since = batch.resumed_at.max(now - RECENT);

    let row = sqlx::query!(
        r#"SELECT count(*) FILTER (WHERE finished_at > $2) AS "recent!",
                  max(finished_at) AS latest,
                  (array_agg(trouble) FILTER (WHERE state = 'pending' AND trouble IS NOT NULL))[1]
                      AS "trouble: Json<StallReason>"
           FROM orders
           WHERE batch_id = $1"#,
        batch.id.0,
        since,
    );
    let row = row.fetch_one(&app.db).await?;

    let is_stalled = row.latest.is_none_or(|latest| now - latest > RECENT / 6);
    if is_stalled && let Some(Json(reason)) = row.trouble {
        return Ok(Pace {
            seconds_left: None,
            trouble: Some(reason),
        });
    }

    let watched_millis = (now - since).num_milliseconds();
    let millis_left = (batch.pending() * watched_millis).checked_div(row.recent);

    Ok(Pace {
        seconds_left: millis_left.map(|millis| millis / 1000 + 1),
        trouble: None,
    })
}
