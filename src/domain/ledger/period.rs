//! A wallet over one month.

use std::ops::Range;

use chrono::TimeDelta;
use chrono_tz::Tz;
use sqlx::PgPool;

use super::{Edge, Line};
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::base::units::{Money, Month, Time};

/// `opening + top_ups + purchases + refunds + corrections = closing`.
#[derive(Debug)]
pub struct Period {
    pub times: Range<Time>,
    /// The ids of its entries. A month begins with the first entry that is dated in it, so the
    /// months follow each other with no gap, even where two instances' clocks differ.
    entries: Range<i64>,
    pub opening: Money,
    pub top_ups: Money,
    /// What was spent, as a negative amount.
    pub purchases: Money,
    pub refunds: Money,
    pub corrections: Money,
    pub closing: Money,
}

/// When money first moved. There is nothing to show for the months before.
pub async fn first_movement(db: &PgPool) -> Result<Option<Time>> {
    let first = sqlx::query_scalar!("SELECT created_at FROM transfers ORDER BY id LIMIT 1");
    Ok(first.fetch_optional(db).await?)
}

impl Period {
    pub async fn of(db: &PgPool, reseller: ResellerId, month: Month, zone: Tz) -> Result<Self> {
        let times = month.times(zone);

        let row = sqlx::query!(
            r#"WITH own AS NOT MATERIALIZED (
                   SELECT e.id, e.change, e.balance_after, t.kind, t.created_at
                   FROM entries e
                   JOIN transfers t ON t.id = e.transfer_id
                   WHERE e.balance_after IS NOT NULL
                     AND e.account_id = (
                         SELECT id FROM accounts WHERE asset = 'money' AND reseller_id = $1
                     )
               ), edge AS (
                   SELECT
                       coalesce(min(id) FILTER (WHERE created_at >= $2), max(id) + 1, 0) AS first,
                       coalesce(min(id) FILTER (WHERE created_at >= $3), max(id) + 1, 0) AS beyond
                   FROM own
               )
               SELECT
                   first AS "first!",
                   beyond AS "beyond!",
                   coalesce((
                       SELECT balance_after FROM own WHERE id < first ORDER BY id DESC LIMIT 1
                   ), 0) AS "opening!",
                   coalesce((
                       SELECT balance_after FROM own WHERE id < beyond ORDER BY id DESC LIMIT 1
                   ), 0) AS "closing!",
                   coalesce(sum(change) FILTER (WHERE kind = 'top_up'), 0) AS "top_ups!",
                   coalesce(sum(change) FILTER (WHERE kind IN ('sale', 'usage', 'hidden_usage')), 0)
                       AS "purchases!",
                   coalesce(sum(change) FILTER (WHERE kind = 'refund'), 0) AS "refunds!",
                   coalesce(sum(change) FILTER (WHERE kind IN ('deduction', 'reversal')), 0)
                       AS "corrections!"
               FROM edge
               LEFT JOIN own ON id >= first AND id < beyond
               GROUP BY first, beyond"#,
            reseller.0,
            times.start,
            times.end,
        );
        let row = row.fetch_one(db).await?;

        Ok(Self {
            times,
            entries: row.first..row.beyond,
            opening: row.opening.into(),
            top_ups: row.top_ups.into(),
            purchases: row.purchases.into(),
            refunds: row.refunds.into(),
            corrections: row.corrections.into(),
            closing: row.closing.into(),
        })
    }

    /// Turns a query for a page of the statement into one for this month's lines, oldest first.
    pub fn narrow(&self, page: ListQuery) -> ListQuery {
        ListQuery {
            sort: Some("oldest".to_owned()),
            within: Some(self.entries.clone()),
            after: page.after,
            before: page.before,
            limit: page.limit,
            ..ListQuery::default()
        }
    }

    /// The opening and the closing balance as lines.
    pub fn edges(&self, now: Time) -> [Line; 2] {
        let last_second = self.times.end - TimeDelta::seconds(1);
        let end = last_second.min(now).max(self.times.start);
        [
            Line::of_edge(Edge::Opening, self.times.start, self.opening),
            Line::of_edge(Edge::Closing, end, self.closing),
        ]
    }
}
