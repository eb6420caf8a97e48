//! The Jalali calendar.

use chrono::{Datelike, NaiveDate};
use icu_calendar::Date;
use icu_calendar::cal::Persian;

/// The Jalali year, month and day of a Gregorian date, unless it is thousands of years away.
pub fn jalali(date: NaiveDate) -> Option<(i32, u8, u8)> {
    let iso = Date::try_new_iso(date.year(), date.month() as u8, date.day() as u8).ok()?;
    let persian = iso.to_calendar(Persian::new());
    Some((persian.era_year().year, persian.month().ordinal, persian.day_of_month().0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leap_days_and_new_years_fall_where_they_should() {
        for (gregorian, expected) in [
            ("1970-01-01", (1348, 10, 11)),
            ("2024-03-19", (1402, 12, 29)),
            ("2024-03-20", (1403, 1, 1)),
            ("2024-09-21", (1403, 6, 31)),
            ("2025-03-20", (1403, 12, 30)),
            ("2025-03-21", (1404, 1, 1)),
            ("2028-02-29", (1406, 12, 10)),
            ("2029-03-19", (1407, 12, 29)),
            ("2029-03-20", (1408, 1, 1)),
            ("2030-03-20", (1408, 12, 30)),
        ] {
            assert_eq!(jalali(gregorian.parse().unwrap()), Some(expected), "{gregorian}");
        }
    }
}
