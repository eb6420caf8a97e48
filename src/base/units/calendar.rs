//! Days in the Jalali and Gregorian calendars, and where they begin and end.

use chrono::{Datelike, NaiveDate, NaiveTime, TimeDelta};
use chrono_tz::Tz;
use icu_calendar::cal::Persian;
use icu_calendar::{Date, Iso};

use super::{Invalid, Time, digits};

/// The Jalali year, month and day of a Gregorian date, unless it is thousands of years away.
pub fn jalali(date: NaiveDate) -> Option<(i32, u8, u8)> {
    let iso = Date::try_new_iso(date.year(), date.month() as u8, date.day() as u8).ok()?;
    let persian = iso.to_calendar(Persian::new());
    Some((
        persian.era_year().year,
        persian.month().ordinal,
        persian.day_of_month().0,
    ))
}

/// A day typed as year/month/day. A year before 1700 is Jalali.
pub fn parse_day(typed: &str) -> Result<NaiveDate, Invalid> {
    let text = digits::plain(typed);
    let parts: Option<Vec<u16>> = text
        .split(['/', '-'])
        .map(|part| part.parse().ok())
        .collect();

    let day = match parts.as_deref() {
        Some(&[year @ 1300..1700, month @ 1..=12, day @ 1..=31]) => {
            from_jalali(year.into(), month as u8, day as u8)
        }
        Some(&[year @ 1970..3000, month, day]) => {
            NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())
        }
        _ => None,
    };

    day.ok_or(Invalid::Rule("invalid-date"))
}

fn from_jalali(year: i32, month: u8, day: u8) -> Option<NaiveDate> {
    let persian = Date::try_new_persian(year, month, day).ok()?;
    let iso = persian.to_calendar(Iso);

    NaiveDate::from_ymd_opt(
        iso.era_year().year,
        iso.month().ordinal.into(),
        iso.day_of_month().0.into(),
    )
}

/// Where summer time skips midnight, the day starts an hour later.
pub fn start_of_day(day: NaiveDate, zone: Tz) -> Time {
    let midnight = day.and_time(NaiveTime::MIN);
    let at_hour = |hour: i64| {
        let local = midnight + TimeDelta::hours(hour);
        local.and_local_timezone(zone).earliest()
    };

    let start = at_hour(0).or_else(|| at_hour(1));
    start.map_or(midnight.and_utc(), |start| start.to_utc())
}

pub fn end_of_day(day: NaiveDate, zone: Tz) -> Time {
    start_of_day(day + chrono::Days::new(1), zone) - TimeDelta::seconds(1)
}

#[cfg(test)]
mod tests {
    use chrono_tz::Asia::Tehran;
    use proptest::prelude::*;

    use super::*;
    use crate::base::units::{Calendar, Month};

    #[test]
    fn a_last_day_in_tehran_ends_at_its_own_midnight() {
        let day = parse_day("۱۴۰۳/۱۲/۳۰").unwrap();
        assert_eq!(
            end_of_day(day, Tehran).to_string(),
            "2025-03-20 20:29:59 UTC"
        );

        assert_eq!(parse_day("2025-03-20"), Ok(day));

        for typed in ["1404/12/30", "2025-02-29", "20/3/2025", ""] {
            assert!(parse_day(typed).is_err(), "{typed}");
        }
    }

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
            assert_eq!(
                jalali(gregorian.parse().unwrap()),
                Some(expected),
                "{gregorian}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_day_reads_back_from_both_calendars_and_lies_in_its_month(nth in 12_000..80_000_u64) {
            let day = NaiveDate::default() + chrono::Days::new(nth);
            let (year, month, of_month) = jalali(day).unwrap();
            let in_persian = digits::persian(&format!("{year}/{month}/{of_month}"));
            prop_assert_eq!(parse_day(&in_persian), Ok(day));
            prop_assert_eq!(parse_day(&day.to_string()), Ok(day));

            for calendar in [Calendar::Jalali, Calendar::Gregorian] {
                let month: Month = Month::containing(day, calendar).to_string().parse().unwrap();
                prop_assert!(month.times(Tehran).contains(&start_of_day(day, Tehran)));
            }
        }

        #[test]
        fn whatever_is_read_as_a_day_begins_before_it_ends(
            typed in "[12][0-9۰-۹]{3}[/-][0-9]{1,2}[/-][0-9]{1,2}|\\PC{0,12}"
        ) {
            if let Ok(day) = parse_day(&typed) {
                prop_assert!(start_of_day(day, Tehran) < end_of_day(day, Tehran));
            }
        }
    }
}
