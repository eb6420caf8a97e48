//! Sales by day, for the home pages.

use std::time::Duration;

use chrono::{Days, NaiveDate};
use chrono_tz::Tz;
use moka::future::Cache;
use uuid::Uuid;

use crate::app::App;
use crate::base::error::Result;
use crate::base::units::{Money, Time, start_of_day};
use crate::domain::access::Scope;

#[derive(Clone, Debug)]
pub struct DaySales {
    pub day: NaiveDate,
    /// The orders that were charged for.
    pub count: i64,
    /// What was charged, with metered traffic, less what was refunded.
    pub amount: Money,
}

/// A cache of the sales of the days before today.
pub struct PastSales(Cache<PastDays, Vec<DaySales>>);

/// Whose sales were summed, and over which days.
#[derive(PartialEq, Eq, Hash)]
struct PastDays {
    owner: Option<Uuid>,
    zone: Tz,
    first: NaiveDate,
    today: NaiveDate,
}

impl Default for PastSales {
    fn default() -> Self {
        let cache = Cache::builder()
            .max_capacity(1_000)
            .time_to_live(Duration::from_secs(60))
            .build();
        Self(cache)
    }
}

/// Each of the last `days` days of the installation's calendar, today last.
pub async fn sales_by_day(app: &App, scope: Scope, zone: Tz, days: u64) -> Result<Vec<DaySales>> {
    let today = app.now().with_timezone(&zone).date_naive();
    let first = today - Days::new(days.saturating_sub(1));

    let key = PastDays {
        owner: scope.owner(),
        zone,
        first,
        today,
    };
    let mut sales = match app.state::<PastSales>().0.get(&key).await {
        Some(past) => past,
        None => {
            let past = sum_days(app, scope, zone, first, today).await?;
            app.state::<PastSales>().0.insert(key, past.clone()).await;
            past
        }
    };
    sales.extend(sum_days(app, scope, zone, today, today + Days::new(1)).await?);

    Ok(sales)
}

/// The sales of each day from `first` up to, but not including, `end`.
async fn sum_days(
    app: &App,
    scope: Scope,
    zone: Tz,
    first: NaiveDate,
    end: NaiveDate,
) -> Result<Vec<DaySales>> {
    let days = first.iter_days().take_while(|day| *day < end);
    let mut sales: Vec<DaySales> = days
        .map(|day| DaySales {
            day,
            count: 0,
            amount: Money::ZERO,
        })
        .collect();
    let starts: Vec<Time> = sales
        .iter()
        .map(|of_day| start_of_day(of_day.day, zone))
        .collect();

    // Sales are read from their orders, whose index holds all that is needed. The sum is that of
    // the monthly report, which reads the ledger.
    let rows = sqlx::query!(
        r#"SELECT width_bucket(at, $1::timestamptz[]) AS "day!",
                  sum(orders)::bigint AS "count!",
                  sum(amount) AS "amount!"
           FROM (
               SELECT finished_at AS at, reseller_id, 1 AS orders, amount FROM orders
               WHERE state = 'done' AND amount > 0
               UNION ALL
               SELECT t.created_at, a.reseller_id, 0, -e.change
               FROM transfers t
               JOIN entries e ON e.transfer_id = t.id AND e.balance_after IS NOT NULL
               JOIN accounts a ON a.id = e.account_id AND a.asset = 'money'
               WHERE t.kind IN ('refund', 'usage', 'hidden_usage')
           ) sold
           WHERE at >= $1[1] AND at < $3 AND reseller_id = coalesce($2, reseller_id)
           GROUP BY 1"#,
        &starts,
        scope.owner(),
        start_of_day(end, zone),
    );
    for row in rows.fetch_all(&app.db).await? {
        let day = &mut sales[row.day as usize - 1];
        day.count = row.count;
        day.amount = row.amount.into();
    }

    Ok(sales)
}
