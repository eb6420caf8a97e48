//! A bar chart with one figure for each day, which `templates/kit/chart.html` draws.

use chrono::NaiveDate;
use rust_decimal::Decimal;

use super::Page;
use crate::base::error::Result;
use crate::base::i18n::ToArg;
use crate::base::units::{Bytes, Days, Money};
use crate::domain::access::Scope;
use crate::domain::orders;
use crate::domain::subscribers::Subscriber;

const DAYS: Days = Days(14);

pub struct Chart {
    pub days: Days,
    pub bars: Vec<Bar>,
    pub total: String,
    pub highest: String,
    pub is_empty: bool,
}

pub struct Bar {
    pub day: String,
    pub figure: String,
    /// The bar's share of the chart's height. It is rounded up, so that a small figure still shows.
    pub percent: Decimal,
}

impl Chart {
    /// Returns the chart of recent sales, and the number of today's orders.
    pub async fn of_sales(page: &Page, scope: Scope) -> Result<(Self, i64)> {
        let day_count = DAYS.0.unsigned_abs().into();
        let days = orders::sales_by_day(&page.app, scope, page.locale.zone, day_count).await?;

        let amounts = days.iter().map(|sales| (sales.day, sales.amount));
        let orders_today = days.last().map_or(0, |today| today.count);

        Ok((Self::of_money(page, amounts), orders_today))
    }

    pub fn of_money(page: &Page, days: impl Iterator<Item = (NaiveDate, Money)>) -> Self {
        let figures: Vec<_> = days.map(|(day, amount)| (day, amount.decimal())).collect();
        Self::new::<Money>(page, &figures)
    }

    pub async fn of_usage(page: &Page, subscriber: &Subscriber) -> Result<Self> {
        let day_count = DAYS.0.unsigned_abs().into();
        let days = subscriber
            .daily_usage(&page.app, page.locale.zone, day_count)
            .await?;
        let figures: Vec<_> = days
            .into_iter()
            .map(|(day, bytes)| (day, bytes.0.into()))
            .collect();

        Ok(Self::new::<Bytes>(page, &figures))
    }

    fn new<Unit: From<Decimal> + ToArg>(page: &Page, days: &[(NaiveDate, Decimal)]) -> Self {
        let figures = || days.iter().map(|&(_, figure)| figure);

        // A day on which more was refunded than sold has no bar.
        let highest = figures().max().unwrap_or_default().max(Decimal::ZERO);

        let show = |figure: Decimal| page.show(Unit::from(figure));
        let bar = |&(day, figure): &(NaiveDate, Decimal)| Bar {
            day: page.locale.day_and_month(day),
            figure: show(figure),
            percent: (figure * Decimal::ONE_HUNDRED)
                .checked_div(highest)
                .unwrap_or_default()
                .ceil()
                .max(Decimal::ZERO),
        };

        Self {
            days: Days(days.len() as i32),
            bars: days.iter().map(bar).collect(),
            total: show(figures().sum()),
            highest: show(highest),
            is_empty: figures().all(|figure| figure.is_zero()),
        }
    }

    pub fn today(&self) -> &str {
        self.bars.last().map_or("", |bar| &bar.figure)
    }
}
