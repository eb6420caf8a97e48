//! Daily sales as bars, which `templates/kit/chart.html` draws.

use rust_decimal::Decimal;

use super::Page;
use crate::access::Scope;
use crate::error::Result;
use crate::orders::{self, DaySales};
use crate::units::{Days, Money};

const DAYS: Days = Days(14);

pub struct Chart {
    pub days: Days,
    pub bars: Vec<Bar>,
    pub total: Money,
    pub count: i64,
    pub highest: Money,
    pub today: Money,
    pub count_today: i64,
}

pub struct Bar {
    pub label: String,
    pub sales: DaySales,
    /// Of the chart's height. A day with any sale shows.
    pub percent: Decimal,
}

impl Chart {
    pub async fn of_sales(page: &Page, scope: Scope) -> Result<Self> {
        let days = orders::sales_by_day(&page.app, scope, page.locale.zone, DAYS.0.unsigned_abs().into()).await?;
        let highest = days.iter().map(|day| day.amount).max().unwrap_or_default();
        let (today, count_today) = days.last().map(|day| (day.amount, day.count)).unwrap_or_default();
        let bar = |sales: &DaySales| Bar {
            label: page.locale.day_and_month(sales.day),
            percent: (sales.amount.decimal() * Decimal::ONE_HUNDRED)
                .checked_div(highest.decimal())
                .unwrap_or_default()
                .ceil(),
            sales: sales.clone(),
        };
        Ok(Self {
            days: DAYS,
            bars: days.iter().map(bar).collect(),
            total: days.iter().fold(Money::ZERO, |total, day| total + day.amount),
            count: days.iter().map(|day| day.count).sum(),
            highest,
            today,
            count_today,
        })
    }
}
