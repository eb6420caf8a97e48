//! Finished sales by day, for the home pages.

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
    pub count: i64,
    pub amount: Money,
}

/// A cache of the sales of the days before today. They change only when an order finishes after
/// midnight.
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

    // Each half of the union has its own index, and only one of them runs.
    let rows = sqlx::query!(
        r#"SELECT width_bucket(created_at, $1::timestamptz[]) AS "day!",
                  count(*) AS "count!",
                  sum(amount) AS "amount!"
           FROM (
               SELECT created_at, amount FROM orders
               WHERE state = 'done' AND (amount > 0 OR kind = 'create') AND $2::uuid IS NULL
               UNION ALL
               SELECT created_at, amount FROM orders
               WHERE state = 'done' AND (amount > 0 OR kind = 'create') AND reseller_id = $2
           ) sold
           WHERE created_at >= $1[1] AND created_at < $3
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
