//! Reserving money and quota for an order, then charging or releasing them exactly once.

use rust_decimal::Decimal;
use sqlx::PgConnection;

use super::{Funds, REVENUE, SOLD};
use crate::error::Result;
use crate::ids::{MemberId, OrderId};
use crate::units::{Bytes, Limit, Money, Time, search_key};

/// `funds` must come from [`lock`](super::lock) in the same transaction.
pub async fn hold(
    db: &mut PgConnection,
    funds: &Funds,
    order: OrderId,
    money: Money,
    data: Limit<Bytes>,
    at: Time,
) -> Result<()> {
    funds.cover(money, data)?;
    sqlx::query!(
        "INSERT INTO holds (id, wallet_id, quota_id, money, bytes, created_at) VALUES ($1, $2, $3, $4::numeric, $5::numeric, $6)",
        order.0,
        funds.wallet.id,
        funds.quota.id,
        money.decimal(),
        Decimal::from(data.finite().unwrap_or_default().0),
        at,
    )
    .execute(db)
    .await?;
    Ok(())
}

/// Charges exactly what was held. Answers false, and does nothing, if the hold is not open.
pub async fn post(db: &mut PgConnection, order: OrderId, buyer: MemberId, reason: &str, at: Time) -> Result<bool> {
    let transfer = sqlx::query_scalar!(
        "WITH hold AS (
             UPDATE holds SET state = 'posted', closed_at = $5 WHERE id = $1 AND state = 'open' RETURNING *
         ), transfer AS (
             INSERT INTO transfers (key, kind, actor_id, reason, search_key, hold_id, created_at)
             SELECT 'sale:' || id, 'sale', $2, $3, $4, id, $5 FROM hold RETURNING id
         ), legs AS (
             INSERT INTO entries (transfer_id, account_id, side, amount)
             SELECT transfer.id, leg.* FROM transfer, hold, LATERAL (VALUES
                 (hold.wallet_id, 'debit', hold.money), ($6, 'credit', hold.money),
                 (hold.quota_id, 'debit', hold.bytes), ($7, 'credit', hold.bytes)
             ) AS leg (account, side, amount) WHERE leg.amount > 0
         )
         SELECT id FROM transfer",
        order.0,
        buyer.0,
        reason,
        search_key(&[reason]),
        at,
        REVENUE,
        SOLD,
    );
    Ok(transfer.fetch_optional(db).await?.is_some())
}

/// Releases what was held. Answers false, and does nothing, if the hold is not open.
pub async fn void(db: &mut PgConnection, order: OrderId, at: Time) -> Result<bool> {
    let voided =
        sqlx::query!("UPDATE holds SET state = 'voided', closed_at = $2 WHERE id = $1 AND state = 'open'", order.0, at);
    Ok(voided.execute(db).await?.rows_affected() == 1)
}
