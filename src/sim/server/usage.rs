//! Traffic history, kept in hourly buckets. A bucket is in a range if the start of its hour is.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::clock::{Time, from_unix, unix};

#[derive(Default)]
pub struct Usage(BTreeMap<Time, i64>);

impl Usage {
    pub fn add(&mut self, now: Time, bytes: i64) {
        let hour = from_unix(unix(now) / 3600 * 3600).unwrap_or(now);
        let bucket = self.0.entry(hour).or_default();
        *bucket = bucket.saturating_add(bytes);
    }

    pub fn within(&self, range: &RangeInclusive<Time>) -> i64 {
        let counted = self.0.iter().filter(|(hour, _)| range.contains(hour));
        counted
            .map(|(_, bytes)| *bytes)
            .fold(0, i64::saturating_add)
    }

    pub fn total(&self) -> i64 {
        self.within(&(Time::MIN..=Time::MAX))
    }
}
