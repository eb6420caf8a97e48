//! The month that a page is about, and links to other months. `templates/kit/months.html` shows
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

        let first_movement = ledger::first_movement(&page.app.db).await?;
        let has_earlier = first_movement.is_some_and(|first| first < times.start);
        let has_ended = times.end <= page.now;

        let today = page.now.with_timezone(&zone).date_naive();
        let other_calendar = if shown.is_jalali() {
            Calendar::Gregorian
        } else {
            Calendar::Jalali
        };

        Ok(Self {
            shown,
            previous: has_earlier.then(|| shown.previous()),
            next: has_ended.then(|| shown.next()),
            other: Month::containing(today, other_calendar),
        })
    }
}
