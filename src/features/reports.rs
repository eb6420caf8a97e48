//! A month's sales, refunds and top-ups, summed from the wallets' entries in the ledger.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::NaiveDate;
use chrono_tz::Tz;
use sqlx::PgPool;

use crate::app::App;
use crate::base::error::Result;
use crate::base::string_enum;
use crate::base::units::{Money, Month, Time, start_of_day};
use crate::domain::access::Scope;
use crate::domain::events;

// The values of `grouping(day, reseller, plan, server)` in the report's query. A bit is clear for
// the column that the row is grouped by.
const BY_DAY: i32 = 0b0111;
const BY_RESELLER: i32 = 0b1011;
const BY_PLAN: i32 = 0b1101;
const BY_SERVER: i32 = 0b1110;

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
    /// The number of orders that were charged for.
    pub orders: i64,
    /// Sales include metered traffic.
    pub sales: Money,
    pub refunds: Money,
    /// Top-ups, less any that were reversed.
    pub top_ups: Money,
}

impl Figures {
    pub(crate) fn net_sales(&self) -> Money {
        self.sales - self.refunds
    }

    /// The figure that pages show for a measure. Their sales are always net of refunds.
    pub(crate) fn shown(&self, measure: Measure) -> Money {
        match measure {
            Measure::Sales => self.net_sales(),
            other => self.get(other),
        }
    }

    pub fn get(&self, measure: Measure) -> Money {
        match measure {
            Measure::Sales => self.sales,
            Measure::Refunds => self.refunds,
            Measure::TopUps => self.top_ups,
        }
    }
}

/// Figures by the name of a reseller, plan or server. The name is `None` for what has no plan or no
/// server: custom sizes, additions and metered traffic.
pub type Shares = Vec<(Option<String>, Figures)>;

/// A month's figures. Each list adds up to the total, except that top-ups belong to no plan or
/// server. Shares are sorted by net sales, largest first.
#[derive(Debug, Default)]
pub struct Report {
    pub total: Figures,
    pub by_day: Vec<(NaiveDate, Figures)>,
    pub by_reseller: Shares,
    pub by_plan: Shares,
    pub by_server: Shares,
    /// The number of subscribers that were renewed in the month.
    pub renewed: i64,
    /// The number of subscribers that ran out in the month and were not renewed.
    pub lapsed: i64,
}

impl Report {
    pub async fn of(app: &App, scope: Scope, month: Month, zone: Tz) -> Result<Self> {
        let now = app.now();
        let days: Vec<NaiveDate> = month.days().collect();
        let times = month.times(zone);
        let day_starts: Vec<Time> = days.iter().map(|&day| start_of_day(day, zone)).collect();

        let mut report = Self::default();
        let mut by_day = BTreeMap::new();
        for sum in sums(&app.db, scope, &times, &day_starts).await? {
            let figures = sum.figures;
            let has_sales_or_refunds = !figures.sales.is_zero() || !figures.refunds.is_zero();
            let without_top_ups = Figures {
                top_ups: Money::ZERO,
                ..figures
            };

            match sum.grouping {
                BY_DAY => {
                    by_day.insert(sum.day, figures);
                }
                BY_RESELLER => report.by_reseller.push((sum.name, figures)),
                BY_PLAN | BY_SERVER if !has_sales_or_refunds => {}
                BY_PLAN => report.by_plan.push((sum.name, without_top_ups)),
                BY_SERVER => report.by_server.push((sum.name, without_top_ups)),
                _ => report.total = figures,
            }
        }

        for (day, number) in days.into_iter().zip(1..) {
            let figures = by_day.remove(&number).unwrap_or_default();
            report.by_day.push((day, figures));
        }

        sort_by_sales(&mut report.by_reseller);
        sort_by_sales(&mut report.by_plan);
        sort_by_sales(&mut report.by_server);

        // Who ran out is known only from events, and those of older months have been deleted.
        if now - times.start < events::KEPT_FOR {
            let renewals = renewals(&app.db, scope, &times).await?;
            report.renewed = renewals.renewed;
            report.lapsed = renewals.lapsed;
        }

        Ok(report)
    }

    /// The share that was renewed, of the subscribers that were renewed or ran out.
    pub fn renewal_percent(&self) -> Option<i64> {
        (self.renewed * 100).checked_div(self.renewed + self.lapsed)
    }
}

fn sort_by_sales(shares: &mut Shares) {
    shares.sort_by_cached_key(|(name, figures)| (-figures.net_sales(), name.clone()));
}

/// The figures of one day, reseller, plan or server, or of the whole month.
struct Sum {
    /// What it is grouped by, such as [`BY_DAY`].
    grouping: i32,
    /// The day of the month, counted from 1, if it is grouped by day.
    day: i32,
    name: Option<String>,
    figures: Figures,
}

async fn sums(
    db: &PgPool,
    scope: Scope,
    times: &Range<Time>,
    day_starts: &[Time],
) -> Result<Vec<Sum>> {
    let rows = sqlx::query!(
        r#"SELECT grouping(day, r.name, plan_name, s.name) AS "set!",
                  day,
                  coalesce(r.name, plan_name, s.name) AS name,
                  count(*) FILTER (WHERE kind = 'sale') AS "orders!",
                  coalesce(
                      -sum(change) FILTER (WHERE kind IN ('sale', 'usage', 'hidden_usage')), 0
                  ) AS "sales!",
                  coalesce(sum(change) FILTER (WHERE kind = 'refund'), 0) AS "refunds!",
                  coalesce(
                      sum(change) FILTER (WHERE kind IN ('top_up', 'reversal')), 0
                  ) AS "top_ups!"
           FROM (
               SELECT width_bucket(t.created_at, $1::timestamptz[]) AS day, t.kind, e.change,
                      a.reseller_id, o.plan_name, o.server_id
               FROM transfers t
               JOIN entries e ON e.transfer_id = t.id AND e.balance_after IS NOT NULL
               JOIN accounts a ON a.id = e.account_id AND a.asset = 'money'
               LEFT JOIN orders o ON o.id = coalesce(t.hold_id, t.refunds)
               WHERE t.created_at >= $2 AND t.created_at < $3
                 AND a.reseller_id = coalesce($4, a.reseller_id)
                 AND t.kind <> 'deduction'
                 AND (t.kind <> 'reversal' OR e.change < 0)
           ) moved
           JOIN resellers r ON r.id = reseller_id
           LEFT JOIN servers s ON s.id = server_id
           GROUP BY GROUPING SETS ((), day, r.name, plan_name, s.name)"#,
        day_starts,
        times.start,
        times.end,
        scope.owner(),
    );

    let sums = rows.fetch_all(db).await?.into_iter().map(|row| Sum {
        grouping: row.set,
        day: row.day.unwrap_or_default(),
        name: row.name,
        figures: Figures {
            orders: row.orders,
            sales: row.sales.into(),
            refunds: row.refunds.into(),
            top_ups: row.top_ups.into(),
        },
    });
    Ok(sums.collect())
}

struct Renewals {
    renewed: i64,
    lapsed: i64,
}

async fn renewals(db: &PgPool, scope: Scope, times: &Range<Time>) -> Result<Renewals> {
    let counts = sqlx::query_as!(
        Renewals,
        r#"SELECT count(*) FILTER (WHERE renewed) AS "renewed!",
                  count(*) FILTER (WHERE NOT renewed) AS "lapsed!"
           FROM (
               SELECT bool_or(renewed) AS renewed
               FROM (
                   SELECT subscriber_id, true AS renewed
                   FROM orders
                   WHERE created_at >= $1 AND created_at < $2
                     AND kind IN ('renew', 'start_queued') AND state = 'done'
                     AND reseller_id = coalesce($3, reseller_id)
                   UNION ALL
                   SELECT subscriber_id, false
                   FROM events
                   WHERE at >= $1 AND at < $2
                     AND what ->> 'kind' = 'status_changed'
                     AND what ->> 'to' IN ('limited', 'expired')
                     AND reseller_id = coalesce($3, reseller_id)
               ) either
               GROUP BY subscriber_id
           ) subscribers"#,
        times.start,
        times.end,
        scope.owner(),
    );
    Ok(counts.fetch_one(db).await?)
}
