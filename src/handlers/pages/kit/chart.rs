//! A figure for each day as bars, which `templates/kit/chart.html` draws.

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
    /// Of the chart's height. A day with anything at all shows.
    pub percent: Decimal,
}

impl Chart {
    /// Also gives the number of today's orders.
    pub async fn of_sales(page: &Page, scope: Scope) -> Result<(Self, i64)> {
        let days = orders::sales_by_day(
            &page.app,
            scope,
            page.locale.zone,
            DAYS.0.unsigned_abs().into(),
        )
        .await?;
        let amounts: Vec<_> = days
            .iter()
            .map(|sales| (sales.day, sales.amount.decimal()))
            .collect();
        Ok((
            Self::new::<Money>(page, &amounts),
            days.last().map_or(0, |today| today.count),
        ))
    }

    pub fn of_money(page: &Page, days: impl Iterator<Item = (NaiveDate, Money)>) -> Self {
        Self::new::<Money>(
            page,
            &days
                .map(|(day, amount)| (day, amount.decimal()))
                .collect::<Vec<_>>(),
        )
    }

    pub async fn of_usage(page: &Page, subscriber: &Subscriber) -> Result<Self> {
        let days = subscriber
            .daily_usage(&page.app, page.locale.zone, DAYS.0.unsigned_abs().into())
            .await?;
        Ok(Self::new::<Bytes>(
            page,
            &days
                .into_iter()
                .map(|(day, bytes)| (day, bytes.0.into()))
                .collect::<Vec<_>>(),
        ))
    }

    fn new<Unit: From<Decimal> + ToArg>(page: &Page, days: &[(NaiveDate, Decimal)]) -> Self {
        let highest = days.iter().map(|day| day.1).max().unwrap_or_default();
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

        let total = show(days.iter().map(|day| day.1).sum());

        Self {
            days: Days(days.len() as i32),
            bars: days.iter().map(bar).collect(),
            total,
            highest: show(highest),
            is_empty: highest.is_zero(),
        }
    }

    pub fn today(&self) -> &str {
        self.bars.last().map_or("", |bar| &bar.figure)
    }
}
