//! Data and days that an operator gives free. They cost the reseller neither money nor quota.

use rust_decimal::Decimal;
use sqlx::{PgConnection, PgExecutor};

use super::{GIFTED_BYTES, GIFTED_DAYS, GIVEN_BYTES, GIVEN_DAYS};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Days, Limit, search_key};
use crate::domain::events::Stamp;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gift {
    pub data: Bytes,
    pub days: Days,
}

impl Gift {
    pub fn size(&self) -> Message {
        Message::size(Limit::Of(self.data), Limit::Of(self.days))
    }
}

/// Closes an empty hold as [`post`](super::post) does, and records what was given under it.
pub async fn give(
    db: &mut PgConnection,
    order: OrderId,
    stamp: Stamp,
    gift: Gift,
    reason: &str,
) -> Result<bool> {
    let transfer = sqlx::query_scalar!(
        "WITH hold AS (
             UPDATE holds SET state = 'posted', closed_at = $5
             WHERE id = $1 AND state = 'open'
             RETURNING id
         ), transfer AS (
             INSERT INTO transfers (key, kind, actor_id, reason, search_key, hold_id, created_at)
             SELECT 'gift:' || id, 'gift', $2, $3, $4, id, $5 FROM hold
             RETURNING id
         ), legs AS (
             INSERT INTO entries (transfer_id, account_id, side, amount)
             SELECT transfer.id, leg.*
             FROM transfer, (VALUES
                 ($8::bigint, 'debit', $6::numeric), ($9, 'credit', $6),
                 ($10, 'debit', $7::numeric), ($11, 'credit', $7)
             ) AS leg (account, side, amount)
             WHERE leg.amount > 0
         )
         SELECT id FROM transfer",
        order.0,
        stamp.by as _,
        reason,
        search_key(&[reason]),
        stamp.at,
        Decimal::from(gift.data.0),
        Decimal::from(gift.days.0),
        GIFTED_BYTES,
        GIVEN_BYTES,
        GIFTED_DAYS,
        GIVEN_DAYS,
    );
    Ok(transfer.fetch_optional(db).await?.is_some())
}

/// All that a reseller's subscribers were ever given.
pub async fn gifts(db: impl PgExecutor<'_>, reseller: ResellerId) -> Result<Gift> {
    let sums = sqlx::query!(
        r#"SELECT coalesce(sum(e.amount) FILTER (WHERE e.account_id = $2), 0) AS "bytes!",
                  coalesce(sum(e.amount) FILTER (WHERE e.account_id = $3), 0)::integer AS "days!"
           FROM transfers t
           JOIN holds h ON h.id = t.hold_id
           JOIN accounts a ON a.id = h.wallet_id
           JOIN entries e ON e.transfer_id = t.id
           WHERE t.kind = 'gift' AND a.reseller_id = $1"#,
        reseller.0,
        GIVEN_BYTES,
        GIVEN_DAYS,
    );
    let sums = sums.fetch_one(db).await?;

    Ok(Gift {
        data: sums.bytes.into(),
        days: Days(sums.days),
    })
}
