//! The month that a page is about, and the ways to others, as `templates/kit/months.html` shows
//! them.

use super::Page;
use crate::base::error::{AtField, Result};
use crate::base::units::{Calendar, Month};
use crate::domain::ledger;

pub struct Months {
    pub shown: Month,
    pub previous: Option<Month>,
    pub next: Option<Month>,
    /// The present month of the other calendar.
    pub other: Month,
}

impl Months {
    pub async fn of(page: &Page) -> Result<Self> {
        let asked = page
            .params
            .get("month")
            .map(str::parse)
            .transpose()
            .at("month")?;

        let zone = page.locale.zone;
        let shown: Month = asked.unwrap_or_else(|| page.locale.this_month(page.now));
        let times = shown.times(zone);
        let first = ledger::first_movement(&page.app.db).await?;
        Ok(Self {
            shown,
            previous: first
                .filter(|&first| first < times.start)
                .map(|_| shown.previous()),
            next: (times.end <= page.now).then(|| shown.next()),
            other: Month::containing(
                page.now.with_timezone(&zone).date_naive(),
                if shown.is_jalali() {
                    Calendar::Gregorian
                } else {
                    Calendar::Jalali
                },
            ),
        })
    }
}
