//! A month of the Jalali or the Gregorian calendar, written as year and month: `1405-10`,
//! `2026-12`.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use chrono::{Datelike, NaiveDate};
use chrono_tz::Tz;

use super::{Invalid, Time, jalali, parse_day, start_of_day};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Month {
    /// A year before 1700 is Jalali.
    pub year: i32,
    pub number: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Calendar {
    Gregorian,
    Jalali,
}

impl Month {
    pub(crate) fn containing(day: NaiveDate, calendar: Calendar) -> Self {
        if calendar == Calendar::Jalali
            && let Some((year, number, _)) = jalali(day)
        {
            return Self { year, number };
        }

        Self {
            year: day.year(),
            number: day.month() as u8,
        }
    }

    pub fn is_jalali(self) -> bool {
        self.year < 1700
    }

    pub fn next(self) -> Self {
        Self {
            year: self.year + i32::from(self.number / 12),
            number: self.number % 12 + 1,
        }
    }

    pub fn previous(self) -> Self {
        Self {
            year: self.year - i32::from(self.number == 1),
            number: (self.number + 10) % 12 + 1,
        }
    }

    pub fn first_day(self) -> NaiveDate {
        parse_day(&format!("{self}-1")).unwrap_or_default()
    }

    pub fn days(self) -> impl Iterator<Item = NaiveDate> {
        let end = self.next().first_day();
        self.first_day()
            .iter_days()
            .take_while(move |day| *day < end)
    }

    pub fn times(self, zone: Tz) -> Range<Time> {
        let start = start_of_day(self.first_day(), zone);
        let end = start_of_day(self.next().first_day(), zone);
        start..end
    }
}

impl FromStr for Month {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        if let Some((year, number)) = text.split_once('-')
            && let Ok(year @ (1380..1600 | 2000..2200)) = year.parse::<i32>()
            && let Ok(number @ 1..=12) = number.parse::<u8>()
        {
            return Ok(Self { year, number });
        }

        Err(Invalid::Rule("invalid-month"))
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:02}", self.year, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn esfand_of_a_leap_year_has_thirty_days_and_ends_at_tehrans_midnight() {
        let esfand: Month = "1403-12".parse().unwrap();
        assert_eq!(esfand.days().count(), 30);
        assert_eq!(esfand.next().to_string(), "1404-01");
        assert_eq!(esfand.next().previous(), esfand);

        assert_eq!(
            esfand.times(chrono_tz::Asia::Tehran).end.to_string(),
            "2025-03-20 20:30:00 UTC"
        );

        assert_eq!("2028-02".parse::<Month>().unwrap().days().count(), 29);

        assert!(
            ["1405-13", "1405", "0-1", "1800-01"]
                .iter()
                .all(|text| text.parse::<Month>().is_err())
        );
    }
}
