//! A subscriber's lots as they are stored: those that can still change in its own row, and the
//! others in `spent_lots`.

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};

use super::Record;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::{Limit, Time};
use crate::domain::valuation::{Holding, Lot, Lots};
use crate::upstream::Term;

/// A list shows at most this many of a subscriber's lots, newest first.
const MOST_LISTED: i64 = 100;

pub(crate) struct ListedLot {
    pub lot: Lot,
    /// It is a renewal that has not started.
    pub is_queued: bool,
}

impl Record {
    pub(crate) fn holding(&self) -> Holding {
        Holding {
            service: self.paid,
            lots: self.lots.clone(),
            meter: self.meter,
            inbounds: self.inbounds.clone(),
            device_limit: self.plan_device_limit,
        }
    }

    pub(crate) fn set_holding(&mut self, holding: Holding) {
        self.paid = holding.service;
        self.lots = holding.lots;
        self.meter = holding.meter;
    }

    /// The moment until which its paid days have run. They stand still while it is deleted in
    /// Marzban, or has been made to expire early there, so that waiting lowers no refund.
    pub(crate) fn served_until(&self, now: Time) -> Time {
        let stopped_at = self.lots.as_of.unwrap_or(now);
        if self.is_gone() {
            return stopped_at.min(now);
        }

        match (self.paid.term, self.expire) {
            (Term::Until(Limit::Of(paid)), Limit::Of(seen)) if seen < paid => {
                seen.max(stopped_at).min(now)
            }
            _ => now,
        }
    }
}

/// Stores the record's lots that nothing can change any more, and returns the others.
pub(super) async fn store_spent(db: &mut PgConnection, record: &Record, now: Time) -> Result<Lots> {
    let mut lots = record.lots.clone();
    let spent = if record.closed {
        std::mem::take(&mut lots.open)
    } else {
        lots.take_spent(&record.paid, record.served_until(now))
    };

    if !spent.is_empty() {
        sqlx::query!(
            "INSERT INTO spent_lots (subscriber_id, number, lot)
             SELECT $1, (lot ->> 'number')::integer, lot FROM jsonb_array_elements($2) AS lot
             ON CONFLICT (subscriber_id, number) DO UPDATE SET lot = excluded.lot",
            record.id.0,
            Json(spent) as _,
        )
        .execute(db)
        .await?;
    }

    Ok(lots)
}

/// The subscriber's newest lots, with time written on them until `now`.
pub(crate) async fn list(db: &PgPool, id: SubscriberId, now: Time) -> Result<Vec<ListedLot>> {
    let record = super::record(db, id).await?;
    let mut holding = record.holding();
    holding.advance(Default::default(), record.served_until(now));

    let spent = sqlx::query_scalar!(
        r#"SELECT lot AS "lot: Json<Lot>" FROM spent_lots
           WHERE subscriber_id = $1
           ORDER BY number DESC
           LIMIT $2"#,
        id.0,
        MOST_LISTED,
    );
    let spent = spent.fetch_all(db).await?.into_iter().map(|lot| lot.0);

    let queued = holding.lots.queued.map(|lot| ListedLot {
        lot,
        is_queued: true,
    });
    let begun = holding.lots.open.into_iter().chain(spent);
    let mut lots: Vec<ListedLot> = begun
        .map(|lot| ListedLot {
            lot,
            is_queued: false,
        })
        .chain(queued)
        .collect();

    lots.sort_by_key(|listed| std::cmp::Reverse((listed.is_queued, listed.lot.number)));
    lots.dedup_by_key(|listed| listed.lot.number);
    lots.truncate(MOST_LISTED as usize);

    Ok(lots)
}

/// Compares every lot with its orders, and every subscriber's lots with its entitlement and its
/// traffic. Returns a sentence for each difference.
pub(crate) async fn audit(db: &mut PgConnection) -> Result<Vec<String>> {
    let differences = sqlx::query_file_scalar!("src/domain/subscribers/lots_audit.sql");
    Ok(differences.fetch_all(db).await?)
}
