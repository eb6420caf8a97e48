//! Charges for traffic that has already been used. They may take an account past its bound.

use rust_decimal::Decimal;
use sqlx::PgConnection;

use super::{Funds, REVENUE, SOLD, Sum, TransferKind};
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Time};
use crate::domain::events::{self, About, Event, Stamp};

/// `funds` must come from [`lock`](super::lock), in the transaction that takes `traffic` off the
/// meter.
pub async fn charge_usage(
    db: &mut PgConnection,
    funds: &Funds,
    kind: TransferKind,
    traffic: Bytes,
    cost: Sum,
    at: Time,
) -> Result<()> {
    if cost == Sum::default() {
        return Ok(());
    }

    let transfer = sqlx::query_scalar!(
        "WITH transfer AS (
             INSERT INTO transfers (key, kind, reason, search_key, created_at)
             VALUES ('usage:' || gen_random_uuid(), $1, $2, '', $3)
             RETURNING id
         )
         INSERT INTO entries (transfer_id, account_id, side, amount)
         SELECT transfer.id, leg.*
         FROM transfer, (VALUES
             ($4::bigint, 'debit', $6::numeric), ($8, 'credit', $6),
             ($5, 'debit', $7::numeric), ($9, 'credit', $7)
         ) AS leg (account, side, amount)
         WHERE leg.amount > 0
         RETURNING transfer_id",
        kind.as_str(),
        format!("{} bytes", traffic.0),
        at,
        funds.wallet.id,
        funds.quota.id,
        cost.money.decimal(),
        Decimal::from(cost.bytes.0),
        REVENUE,
        SOLD,
    );
    let transfer = transfer.fetch_one(&mut *db).await?;

    let reseller = sqlx::query_scalar!(
        "SELECT reseller_id FROM accounts WHERE id = $1",
        funds.wallet.id
    )
    .fetch_one(&mut *db)
    .await?;

    let about = About::reseller(reseller.map(ResellerId));
    let event = Event::TransferMade { transfer };
    events::record(db, Stamp { at, by: None }, about, event).await
}

/// What metering has charged after the time `since`.
pub async fn usage_since(db: &mut PgConnection, funds: &Funds, since: Time) -> Result<Sum> {
    // Only the latest entries are read, so that this costs the same however old the account is.
    let sums = sqlx::query_scalar!(
        r#"SELECT (
               SELECT coalesce(-sum(e.change), 0)
               FROM (
                   SELECT * FROM entries
                   WHERE account_id = account AND balance_after IS NOT NULL
                   ORDER BY id DESC
                   LIMIT 1000
               ) e
               JOIN transfers t ON t.id = e.transfer_id
               WHERE t.kind = 'usage' AND t.created_at > $3
           ) AS "sum!"
           FROM unnest(ARRAY[$1::bigint, $2]) AS account
           ORDER BY account"#,
        funds.wallet.id,
        funds.quota.id,
        since,
    );
    let sums = sums.fetch_all(db).await?;

    // The rows are in id order, and a wallet's id is lower than its quota's.
    Ok(Sum {
        money: sums[0].into(),
        bytes: sums[1].into(),
    })
}
