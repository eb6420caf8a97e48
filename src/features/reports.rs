//! A month's sales, refunds and top-ups, summed from the wallets' entries in the ledger.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use chrono_tz::Tz;
use sqlx::PgPool;

use crate::app::App;
use crate::base::error::Result;
use crate::base::string_enum;
use crate::base::units::{Money, Month, Time, start_of_day};
use crate::domain::access::Scope;

string_enum! {
    #[derive(Default)]
    #[schema(as = ReportMeasure)]
    pub enum Measure {
        #[default]
        Sales,
        Refunds,
        TopUps,
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    /// Those that were charged for.
    pub orders: i64,
    /// With metered traffic.
    pub sales: Money,
    pub refunds: Money,
    /// Less any that were reversed.
    pub top_ups: Money,
}

impl Figures {
    pub fn get(&self, measure: Measure) -> Money {
        match measure {
            Measure::Sales => self.sales,
            Measure::Refunds => self.refunds,
            Measure::TopUps => self.top_ups,
        }
    }
}

/// `None` is what has no plan or no server: custom sizes, additions and metered traffic.
pub type Shares = Vec<(Option<String>, Figures)>;

/// Each of its lists adds up to the total, though top-ups belong to no plan or server. Shares are
/// largest first.
#[derive(Debug, Default)]
pub struct Report {
    pub total: Figures,
    pub by_day: Vec<(NaiveDate, Figures)>,
    pub by_reseller: Shares,
    pub by_plan: Shares,
    pub by_server: Shares,
    /// Subscribers that were renewed in the month, and those that ran out in it and were not.
    pub renewed: i64,
    pub lapsed: i64,
}

impl Report {
    pub async fn of(app: &App, scope: Scope, month: Month, zone: Tz) -> Result<Self> {
        let db = &app.db;
        let now = app.now();
        let days = month.days().collect::<Vec<_>>();
        let times = month.times(zone);
        let starts: Vec<Time> = days.iter().map(|&day| start_of_day(day, zone)).collect();

        let rows = sqlx::query!(
            r#"SELECT grouping(day, r.name, plan_name, s.name) AS "set!", day,
                      coalesce(r.name, plan_name, s.name) AS name,
                     count(*) FILTER (WHERE kind = 'sale') AS "orders!",
                     coalesce(-sum(change) FILTER (WHERE kind IN ('sale', 'usage', 'hidden_usage')), 0) AS "sales!",
                     coalesce(sum(change) FILTER (WHERE kind = 'refund'), 0) AS "refunds!",
                     coalesce(sum(change) FILTER (WHERE kind IN ('top_up', 'reversal')), 0) AS "top_ups!"
                FROM (
                    SELECT width_bucket(t.created_at, $1::timestamptz[]) AS day, t.kind, e.change,
                           a.reseller_id, o.plan_name, o.server_id
                      FROM transfers t JOIN entries e ON e.transfer_id = t.id
                        AND e.balance_after IS NOT NULL
                      JOIN accounts a ON a.id = e.account_id AND a.asset = 'money'
                      LEFT JOIN orders o ON o.id = coalesce(t.hold_id, t.refunds)
                     WHERE t.created_at >= $2 AND t.created_at < $3
                       AND a.reseller_id = coalesce($4, a.reseller_id)
                       AND t.kind <> 'deduction' AND (t.kind <> 'reversal' OR e.change < 0)
                ) moved JOIN resellers r ON r.id = reseller_id LEFT JOIN servers s ON s.id = server_id
               GROUP BY GROUPING SETS ((), day, r.name, plan_name, s.name)"#,
            &starts,
            times.start,
            times.end,
            scope.owner(),
        );

        let mut report = Self::default();
        let mut by_day = BTreeMap::new();

        for row in rows.fetch_all(db).await? {
            let figures = Figures {
                orders: row.orders,
                sales: row.sales.into(),
                refunds: row.refunds.into(),
                top_ups: row.top_ups.into(),
            };

            let sold = Some((
                row.name.clone(),
                Figures {
                    top_ups: Money::ZERO,
                    ..figures
                },
            ));
            let sold = sold.filter(|_| !figures.sales.is_zero() || !figures.refunds.is_zero());

            // A bit is clear for the column that the row is grouped by.
            match row.set {
                0b0111 => _ = by_day.insert(row.day.unwrap_or_default() as usize, figures),
                0b1011 => report.by_reseller.push((row.name, figures)),
                0b1101 => report.by_plan.extend(sold),
                0b1110 => report.by_server.extend(sold),
                _ => report.total = figures,
            }
        }

        report.by_day = days
            .into_iter()
            .zip(1..)
            .map(|(day, nth)| (day, by_day.remove(&nth).unwrap_or_default()))
            .collect();

        for shares in [
            &mut report.by_reseller,
            &mut report.by_plan,
            &mut report.by_server,
        ] {
            shares.sort_by_cached_key(|(name, figures)| (-figures.sales, name.clone()));
        }

        // Who ran out is known from events, and older ones are gone.
        if now - times.start < crate::domain::events::KEPT_FOR {
            (report.renewed, report.lapsed) = renewals(db, scope, times.start, times.end).await?;
        }

        Ok(report)
    }

    /// Of those that were renewed or ran out.
    pub fn renewal_percent(&self) -> Option<i64> {
        (self.renewed * 100).checked_div(self.renewed + self.lapsed)
    }
}

async fn renewals(db: &PgPool, scope: Scope, from: Time, until: Time) -> Result<(i64, i64)> {
    let counts = sqlx::query!(
        r#"SELECT count(*) FILTER (WHERE renewed) AS "renewed!",
                  count(*) FILTER (WHERE NOT renewed) AS "lapsed!" FROM (
               SELECT bool_or(renewed) AS renewed FROM (
                   SELECT subscriber_id, true AS renewed FROM orders
                   WHERE created_at >= $1 AND created_at < $2
                      AND kind IN ('renew', 'start_queued') AND state = 'done'
                      AND reseller_id = coalesce($3, reseller_id)
                   UNION ALL
                   SELECT subscriber_id, false FROM events
                   WHERE at >= $1 AND at < $2 AND what ->> 'kind' = 'status_changed'
                      AND what ->> 'to' IN ('limited', 'expired')
                      AND reseller_id = coalesce($3, reseller_id)
               ) either GROUP BY subscriber_id
           ) subscribers"#,
        from,
        until,
        scope.owner(),
    );
    let counts = counts.fetch_one(db).await?;
    Ok((counts.renewed, counts.lapsed))
}
