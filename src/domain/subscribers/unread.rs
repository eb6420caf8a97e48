//! Whose traffic it was that a delete or a wipe in Marzban took with it before it was read.
//!
//! Marzban tells only how much that was for all of a reseller's users together. The subscribers
//! that it happened to are marked, so that it is billed as their own traffic would have been.

use chrono::TimeDelta;
use sqlx::{PgConnection, PgPool};

use super::{Record, record};
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::{Bytes, Time};
use crate::domain::catalog::Meter;

/// A subscriber stays marked for this long if no traffic turns out to be missing.
const MARKED_FOR: TimeDelta = TimeDelta::hours(1);

/// One reseller's marked subscribers on one server, locked.
pub(crate) struct Unread(Vec<Record>);

impl Unread {
    /// The reseller's accounts must be locked first, and its meter only afterwards.
    pub async fn lock(
        db: &mut PgConnection,
        reseller: ResellerId,
        server: ServerId,
    ) -> Result<Self> {
        let mut records = record::lock_unread(db, reseller, server).await?;
        records.sort_by_key(|record| (record.meter.wallet, record.meter.quota));

        Ok(Self(records))
    }

    /// Splits the traffic by the billing that it was used under. Where that is in doubt, prepaid
    /// subscribers take as much as they had left, so that nothing is paid for twice. With nobody
    /// marked it was a stranger's, and goes by the reseller's `present` billing.
    pub fn split(&self, mut traffic: Bytes, present: Meter) -> Vec<(Meter, Bytes)> {
        let mut parts = Vec::new();

        for record in &self.0 {
            let seen = record.mirrored();
            let had_ended = seen.seconds_left(record.read_at).finite() == Some(0);
            let room = if had_ended || record.disabled {
                Bytes::ZERO
            } else {
                seen.data_left().finite().unwrap_or(traffic)
            };

            parts.push((record.meter, room.min(traffic)));
            traffic = traffic.saturating_sub(room);
        }

        let last = self.0.last().map(|record| record.meter);
        parts.push((last.unwrap_or(present), traffic));

        parts
    }

    /// Takes the marks off, if `is_all` says that no more is missing. Traffic that can only be one
    /// deleted subscriber's is written on its lots, so that it is not refunded.
    pub async fn settle(
        mut self,
        db: &mut PgConnection,
        traffic: Bytes,
        is_all: bool,
        now: Time,
    ) -> Result<()> {
        if let [only] = &mut self.0[..]
            && only.is_gone()
            && !only.closed
        {
            let used = traffic.min(only.paid.data_left().finite().unwrap_or(traffic));
            only.use_traffic(used, only.served_until(now));

            // Should it come back, this traffic has been counted.
            only.lifetime_traffic = only.lifetime_traffic.plus(used);
            only.store_lifetime(db).await?;
            only.report_again_as_gone(db, now).await?;
        }

        for record in &mut self.0 {
            if is_all {
                record.unread_since = None;
            }
            record.save(db, now).await?;
        }

        Ok(())
    }
}

/// Takes old marks off the subscribers of resellers that have no traffic missing.
pub(crate) async fn forget_old(db: &PgPool, server: ServerId, now: Time) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET unread_since = NULL
         WHERE id = ANY (ARRAY (
             SELECT id FROM subscribers s
             WHERE server_id = $1 AND unread_since < $2
               AND NOT EXISTS (
                   SELECT FROM meters
                   WHERE reseller_id = s.reseller_id AND server_id = $1
                     AND (reported > counted OR shortfall > 0)
               )
             FOR NO KEY UPDATE SKIP LOCKED
         ))",
        server.0,
        now - MARKED_FOR,
    )
    .execute(db)
    .await?;

    Ok(())
}

impl Record {
    async fn store_lifetime(&self, db: &mut PgConnection) -> Result<()> {
        sqlx::query!(
            "UPDATE subscribers SET lifetime_traffic = $2 WHERE id = $1",
            self.id.0,
            self.lifetime_traffic.0,
        )
        .execute(db)
        .await?;

        Ok(())
    }
}
