//! Komaki's own count of traffic: by day for the chart, and on the reseller's meter for billing.

use chrono::{Days, NaiveDate};
use chrono_tz::Tz;
use sqlx::PgConnection;

use super::{Record, Status, Subscriber};
use crate::app::App;
use crate::base::db;
use crate::base::error::{RefusalKind, Result};
use crate::base::units::{Bytes, Time, end_of_day, start_of_day};
use crate::domain::{servers, settings};
use crate::upstream::{NodeUsage, Urgency};

const KEPT_FOR: Days = Days::new(100);

impl Record {
    /// Writes traffic, and the time until `served_until`, on the entitlement and its lots.
    pub(super) fn use_traffic(&mut self, traffic: Bytes, served_until: Time) {
        self.counted_traffic = self.counted_traffic.plus(traffic);
        self.paid.used = self.paid.used.plus(traffic);
        self.lots.advance(&self.paid, traffic, served_until);
    }

    /// Counts the traffic by which `lifetime` is beyond the last read's, to the subscriber's
    /// present reseller and under its present billing.
    ///
    /// A lifetime that has fallen adds nothing: it may have been wiped or restored from a backup,
    /// and only the admin's own count can tell which.
    pub(crate) async fn count(
        &mut self,
        db: &mut PgConnection,
        lifetime: Bytes,
        served_until: Time,
        now: Time,
    ) -> Result<()> {
        if lifetime < self.lifetime_traffic {
            self.unread_since = Some(now);
        }

        let traffic = lifetime.saturating_sub(self.lifetime_traffic);
        self.lifetime_traffic = lifetime;
        self.use_traffic(traffic, served_until);
        if traffic == Bytes::ZERO {
            return Ok(());
        }

        let zone = settings::get(&mut *db).await?.zone;
        let day = now.with_timezone(&zone).date_naive();
        let for_wallet = if self.meter.wallet { traffic.0 } else { 0 };
        let for_quota = if self.meter.quota { traffic.0 } else { 0 };
        sqlx::query!(
            "WITH daily AS (
                 INSERT INTO daily_usage AS d (subscriber_id, day, bytes) VALUES ($1, $2, $3)
                 ON CONFLICT (subscriber_id, day) DO UPDATE SET bytes = d.bytes + $3
             )
             INSERT INTO meters AS m (reseller_id, server_id, counted, for_wallet, for_quota)
             VALUES ($4, $5, $3, $6, $7)
             ON CONFLICT (reseller_id, server_id) DO UPDATE
             SET counted = m.counted + $3,
                 for_wallet = m.for_wallet + $6,
                 for_quota = m.for_quota + $7",
            self.id.0,
            day,
            traffic.0,
            self.reseller_id.0,
            self.server_id.0,
            for_wallet,
            for_quota,
        )
        .execute(db)
        .await?;

        Ok(())
    }
}

impl Subscriber {
    /// Each of the last `days` days, today last. Traffic counts on the day that it was read.
    pub async fn daily_usage(
        &self,
        app: &App,
        zone: Tz,
        days: u64,
    ) -> Result<Vec<(NaiveDate, Bytes)>> {
        let today = app.now().with_timezone(&zone).date_naive();

        let rows = sqlx::query!(
            "SELECT day, bytes FROM daily_usage WHERE subscriber_id = $1 AND day > $2",
            self.id.0,
            today - Days::new(days)
        );
        let rows = rows.fetch_all(&app.db).await?;

        let usage = (0..days).rev().map(|days_ago| {
            let day = today - Days::new(days_ago);
            let row = rows.iter().find(|row| row.day == day);
            (day, Bytes(row.map_or(0, |row| row.bytes)))
        });
        Ok(usage.collect())
    }

    /// Only Marzban knows this, so it waits for Marzban.
    pub async fn usage_by_node(
        &self,
        app: &App,
        zone: Tz,
        first: NaiveDate,
        last: NaiveDate,
    ) -> Result<Vec<NodeUsage>> {
        if last < first {
            return Err(RefusalKind::Invalid.at("to", "dates-reversed"));
        }

        if self.status == Status::Deleted {
            return Err(RefusalKind::Conflict.because("subscriber-deleted"));
        }

        let from = start_of_day(first, zone);
        let to = end_of_day(last, zone);

        let server = servers::connect(app, self.server_id).await?;
        let mut permit = server.upstream.permit(Urgency::Person).await;
        let usage = permit.usage_by_node(&self.username, from, to).await;
        usage.map_err(|_| RefusalKind::Conflict.because("trouble-server"))
    }
}

/// The background job that deletes old daily usage. Totals and bills do not come from these rows.
pub async fn prune_usage(app: App) -> Result<()> {
    let before = app.now().date_naive() - KEPT_FOR;
    db::in_steps(|most: i64| {
        let old = sqlx::query!(
            "DELETE FROM daily_usage
             WHERE ctid = ANY (ARRAY (SELECT ctid FROM daily_usage WHERE day < $1 LIMIT $2))",
            before,
            most
        );
        old.execute(&app.db)
    })
    .await
}
