//! Giving back part of what a hold charged. All refunds of one hold never come to more than it.

use std::collections::HashMap;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use sqlx::types::Json;

use super::{REVENUE, SOLD};
use crate::base::error::Result;
use crate::base::ids::OrderId;
use crate::base::units::{Bytes, Money, search_key};
use crate::domain::events::Stamp;
use crate::domain::valuation::Grounds;

/// Money and quota together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sum {
    pub money: Money,
    pub bytes: Bytes,
}

impl Sum {
    pub fn plus(self, other: Self) -> Self {
        Self {
            money: self.money + other.money,
            bytes: self.bytes.plus(other.bytes),
        }
    }

    pub fn at_most(self, most: Self) -> Self {
        Self {
            money: self.money.min(most.money),
            bytes: self.bytes.min(most.bytes),
        }
    }

    /// Subtracts, but takes neither part below zero.
    pub fn minus(self, other: Self) -> Self {
        Self {
            money: (self.money - other.money).max(Money::ZERO),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }
}

/// What an order was charged, and what of that has not been refunded.
pub async fn charged(db: &mut PgConnection, order: OrderId) -> Result<(Sum, Sum)> {
    let mut charges = charged_each(db, &[order]).await?;
    Ok(charges.remove(&order).unwrap_or_default())
}

/// What [`charged`] gives, for each of these orders that was charged at all.
pub async fn charged_each(
    db: &mut PgConnection,
    orders: &[OrderId],
) -> Result<HashMap<OrderId, (Sum, Sum)>> {
    let rows = sqlx::query!(
        r#"SELECT h.id, h.money, h.bytes,
                  coalesce(sum(e.change) FILTER (WHERE e.account_id = h.wallet_id), 0)
                      AS "money_back!",
                  coalesce(sum(e.change) FILTER (WHERE e.account_id = h.quota_id), 0)
                      AS "bytes_back!"
           FROM holds h
           LEFT JOIN transfers t ON t.refunds = h.id
           LEFT JOIN entries e ON e.transfer_id = t.id
           WHERE h.id = ANY ($1) AND h.state = 'posted'
           GROUP BY h.id"#,
        orders as _,
    );
    let rows = rows.fetch_all(db).await?;

    let charges = rows.into_iter().map(|row| {
        let paid = Sum {
            money: row.money.into(),
            bytes: row.bytes.into(),
        };
        let refunded = Sum {
            money: row.money_back.into(),
            bytes: row.bytes_back.into(),
        };

        (OrderId(row.id), (paid, paid.minus(refunded)))
    });

    Ok(charges.collect())
}

/// Refunds `wanted` of what `of` was charged, or as much as is left, and says how much that was.
/// The reseller's accounts must be locked. `by` is the order that causes it, which can do so once.
pub async fn refund(
    db: &mut PgConnection,
    of: OrderId,
    by: OrderId,
    wanted: Sum,
    stamp: Stamp,
    reason: &str,
) -> Result<Sum> {
    refund_on_grounds(db, of, by, wanted, stamp, reason, None).await
}

/// A [`refund`] whose statement line also says which purchase it is for, and why.
pub(crate) async fn refund_on_grounds(
    db: &mut PgConnection,
    of: OrderId,
    by: OrderId,
    wanted: Sum,
    stamp: Stamp,
    reason: &str,
    grounds: Option<&Grounds>,
) -> Result<Sum> {
    let (_, refundable) = charged(db, of).await?;
    let given = wanted.at_most(refundable);
    if given == Sum::default() {
        return Ok(given);
    }

    sqlx::query!(
        "WITH transfer AS (
             INSERT INTO transfers (key, kind, actor_id, reason, search_key, refunds, created_at,
                                    grounds)
             VALUES ($2, 'refund', $3, $4, $5, $1, $6, $11)
             RETURNING id
         )
         INSERT INTO entries (transfer_id, account_id, side, amount)
         SELECT transfer.id, leg.*
         FROM transfer, holds h, LATERAL (VALUES
             (h.wallet_id, 'credit', $7::numeric), ($9, 'debit', $7),
             (h.quota_id, 'credit', $8::numeric), ($10, 'debit', $8)
         ) AS leg (account, side, amount)
         WHERE h.id = $1 AND leg.amount > 0",
        of.0,
        format!("refund:{of}:{by}"),
        stamp.by as _,
        reason,
        search_key(&[reason]),
        stamp.at,
        given.money.decimal(),
        Decimal::from(given.bytes.0),
        REVENUE,
        SOLD,
        grounds.map(Json) as _,
    )
    .execute(db)
    .await?;

    Ok(given)
}
