//! The server's clock, and times as Marzban writes and reads them: UTC with no zone mark.

use std::time::Duration;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, SubsecRound, TimeDelta, Utc};

pub type Time = NaiveDateTime;

/// Keeps the year at four digits however far a caller advances.
const FURTHEST_AHEAD: Duration = Duration::from_secs(5_000 * 365 * 86_400);

#[derive(Default)]
pub struct Clock {
    ahead: Duration,
}

impl Clock {
    pub fn now(&self) -> Time {
        (Utc::now().naive_utc() + self.ahead).trunc_subsecs(6)
    }

    pub fn advance(&mut self, by: Duration) {
        self.ahead = self.ahead.saturating_add(by).min(FURTHEST_AHEAD);
    }
}

pub fn unix(time: Time) -> i64 {
    time.and_utc().timestamp()
}

pub fn from_unix(seconds: i64) -> Option<Time> {
    DateTime::from_timestamp(seconds, 0).map(|time| time.naive_utc())
}

pub fn written(time: Time) -> String {
    let whole = time == time.trunc_subsecs(0);
    let format = if whole { "%FT%T" } else { "%FT%T%.6f" };
    time.format(format).to_string()
}

/// A time as a caller wrote it. Whether it had a zone matters to Marzban.
#[derive(Clone, Copy)]
pub struct Stated {
    pub local: Time,
    pub offset: Option<TimeDelta>,
}

impl Stated {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replacen(' ', "T", 1);
        if let Ok(zoned) = DateTime::parse_from_rfc3339(&text) {
            let local = zoned.naive_local();
            return Some(Self {
                local,
                offset: Some(local - zoned.naive_utc()),
            });
        }

        let midnight = |date: NaiveDate| date.and_time(NaiveTime::MIN);
        let local = Time::parse_from_str(&text, "%FT%T%.f")
            .or_else(|_| Time::parse_from_str(&text, "%FT%R"))
            .or_else(|_| NaiveDate::parse_from_str(&text, "%F").map(midnight))
            .ok()?;

        Some(Self {
            local,
            offset: None,
        })
    }

    pub fn at(utc: Time) -> Self {
        Self {
            local: utc,
            offset: Some(TimeDelta::zero()),
        }
    }

    pub fn utc(self) -> Time {
        self.local - self.offset.unwrap_or_default()
    }
}
