//! Reserving money and quota for an order, then charging or releasing them exactly once.

use rust_decimal::Decimal;
use sqlx::PgConnection;

use super::{Funds, REVENUE, SOLD, Sum};
use crate::base::error::Result;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Limit, Money, Time, search_key};
use crate::domain::catalog::Meter;
use crate::domain::events::Stamp;

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub money: Money,
    /// What it takes from the quota.
    pub data: Limit<Bytes>,
    /// Whether the cost may take the accounts past their bounds. It may if the service was already
    /// given.
    pub forced: bool,
}

impl Cost {
    pub const NOTHING: Self = Self {
        money: Money::ZERO,
        data: Limit::Of(Bytes::ZERO),
        forced: false,
    };

    /// A purchase of `data` at `price`. What the meter bills as it is used costs nothing now.
    pub(crate) fn of(price: Money, data: Limit<Bytes>, meter: Meter) -> Self {
        Self {
            money: if meter.wallet { Money::ZERO } else { price },
            data: if meter.quota {
                Self::NOTHING.data
            } else {
                data
            },
            forced: false,
        }
    }

    pub(crate) fn sum(&self) -> Sum {
        Sum {
            money: self.money,
            bytes: self.bytes(),
        }
    }

    /// What is still to pay after `paid`.
    pub(crate) fn less(self, paid: Sum) -> Self {
        let owed = self.sum().minus(paid);

        Self {
            money: owed.money,
            data: self.data.map(|_| owed.bytes),
            ..self
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let data = self
            .data
            .finite()
            .zip(other.data.finite())
            .map(|(one, other)| one.plus(other));
        Self {
            money: self.money + other.money,
            data: data.into(),
            forced: self.forced && other.forced,
        }
    }

    pub fn bytes(&self) -> Bytes {
        self.data.finite().unwrap_or_default()
    }
}

/// `funds` must come from [`lock`](super::lock) in the same transaction.
pub async fn hold(
    db: &mut PgConnection,
    funds: &Funds,
    order: OrderId,
    cost: Cost,
    at: Time,
) -> Result<()> {
    if !cost.forced {
        funds.cover(cost.money, cost.data)?;
    }

    sqlx::query!(
        "INSERT INTO holds (id, wallet_id, quota_id, money, bytes, forced, created_at)
         VALUES ($1, $2, $3, $4::numeric, $5::numeric, $6, $7)",
        order.0,
        funds.wallet.id,
        funds.quota.id,
        cost.money.decimal(),
        Decimal::from(cost.bytes().0),
        cost.forced,
        at,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Makes a hold for each order. The caller must have locked the accounts and seen that they
/// [`cover`](Funds::cover) the sum, unless every hold is empty. Only empty holds may be for several
/// resellers at once.
pub async fn hold_each(
    db: &mut PgConnection,
    holds: impl Iterator<Item = (OrderId, ResellerId, Cost)>,
    at: Time,
) -> Result<()> {
    let mut orders = Vec::new();
    let mut resellers = Vec::new();
    let mut money = Vec::new();
    let mut bytes = Vec::new();
    for (order, reseller, cost) in holds {
        orders.push(order.0);
        resellers.push(reseller.0);
        money.push(cost.money.decimal());
        bytes.push(cost.bytes().0);
    }

    sqlx::query!(
        "INSERT INTO holds (id, wallet_id, quota_id, money, bytes, created_at)
         SELECT h.id, w.id, q.id, h.money, h.bytes, $5
         FROM unnest($1::uuid[], $2::uuid[], $3::numeric[], $4::bigint[])
              AS h (id, reseller, money, bytes)
         LEFT JOIN accounts w ON w.reseller_id = h.reseller AND w.asset = 'money'
         LEFT JOIN accounts q ON q.reseller_id = h.reseller AND q.asset = 'bytes'",
        &orders,
        &resellers,
        &money,
        &bytes,
        at,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Charges exactly what was held. Answers false, and does nothing, if the hold is not open.
pub async fn post(
    db: &mut PgConnection,
    order: OrderId,
    stamp: Stamp,
    purpose: &str,
    reason: &str,
) -> Result<bool> {
    let transfer = sqlx::query_scalar!(
        "WITH hold AS (
             UPDATE holds SET state = 'posted', closed_at = $5
             WHERE id = $1 AND state = 'open'
             RETURNING *
         ), transfer AS (
             INSERT INTO transfers (key, kind, actor_id, reason, search_key, hold_id, created_at,
                                    purpose)
             SELECT 'sale:' || id, 'sale', $2, $3, $4, id, $5, $8 FROM hold
             RETURNING id
         ), legs AS (
             INSERT INTO entries (transfer_id, account_id, side, amount)
             SELECT transfer.id, leg.*
             FROM transfer, hold, LATERAL (VALUES
                 (hold.wallet_id, 'debit', hold.money), ($6, 'credit', hold.money),
                 (hold.quota_id, 'debit', hold.bytes), ($7, 'credit', hold.bytes)
             ) AS leg (account, side, amount)
             WHERE leg.amount > 0
         )
         SELECT id FROM transfer",
        order.0,
        stamp.by as _,
        reason,
        search_key(&[reason]),
        stamp.at,
        REVENUE,
        SOLD,
        purpose,
    );
    Ok(transfer.fetch_optional(db).await?.is_some())
}

/// Releases what was held. Answers false, and does nothing, if the hold is not open.
pub async fn void(db: &mut PgConnection, order: OrderId, at: Time) -> Result<bool> {
    Ok(void_each(db, &[order], at).await? == 1)
}

/// Releases the holds, and returns how many were open. For more than one order, the reseller's
/// accounts must be locked.
pub async fn void_each(db: &mut PgConnection, orders: &[OrderId], at: Time) -> Result<u64> {
    let voided = sqlx::query!(
        "UPDATE holds SET state = 'voided', closed_at = $2 WHERE id = ANY ($1) AND state = 'open'",
        orders as _,
        at
    );
    Ok(voided.execute(db).await?.rows_affected())
}
