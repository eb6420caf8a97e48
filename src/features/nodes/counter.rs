//! Turning Marzban's running totals into the traffic of one stretch of time.
//!
//! Where the two ends of a stretch cannot be compared it counts as not measured, so that nothing
//! but real traffic can show as a spike.

use chrono::{NaiveTime, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::base::units::Time;
use crate::upstream::Traffic;

/// Totals further apart than this are a gap.
const LONGEST_STRETCH: TimeDelta = TimeDelta::minutes(5);
/// Marzban records every 30 seconds, so a shorter pause means nothing.
const STANDSTILL_SECONDS: i64 = 90;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Counter {
    last: Option<(Time, Traffic)>,
    /// The sum that the totals fell from. Should they jump back to it, that is no traffic.
    fell_from: Option<i64>,
    /// For how long it has been seen to carry nothing.
    pub still_seconds: i64,
}

/// The time from which totals are asked for. Marzban's default range slides, which would make the
/// totals fall every hour.
pub(super) fn counted_since(now: Time) -> Time {
    (now - TimeDelta::days(1))
        .date_naive()
        .and_time(NaiveTime::MIN)
        .and_utc()
}

/// The traffic between two readings of the totals.
#[derive(Default)]
pub(super) struct Stretch {
    pub seconds: i64,
    pub traffic: Traffic,
}

impl Counter {
    /// Takes the totals at `now`, and returns the stretch since the last reading if that can be
    /// measured.
    pub fn advance(&mut self, now: Time, totals: Traffic) -> Option<Stretch> {
        if let Some((then, _)) = self.last
            && now - then < TimeDelta::seconds(1)
        {
            return None;
        }

        let (then, before) = self.last.replace((now, totals))?;
        let sum = |traffic: Traffic| traffic.uplink.saturating_add(traffic.downlink);

        if counted_since(then) != counted_since(now) {
            self.fell_from = None;
            return None;
        }

        if totals.uplink < before.uplink || totals.downlink < before.downlink {
            self.fell_from = self.fell_from.max(Some(sum(before)));
            return None;
        }

        let moved = Traffic {
            uplink: totals.uplink.saturating_sub(before.uplink),
            downlink: totals.downlink.saturating_sub(before.downlink),
        };

        // After a standstill Marzban may record at once what the node carried all that while.
        let has_moved = sum(moved) > 0;
        let catches_up = has_moved && self.still_seconds >= STANDSTILL_SECONDS;
        if has_moved {
            self.still_seconds = 0;
        }

        let jumps_back = self.fell_from.is_some_and(|height| sum(totals) >= height);
        if jumps_back {
            self.fell_from = None;
        }

        if catches_up || jumps_back || now - then > LONGEST_STRETCH {
            return None;
        }

        let seconds = ((now - then).num_milliseconds() + 500) / 1000;
        if !has_moved {
            self.still_seconds += seconds;
        }

        Some(Stretch {
            seconds,
            traffic: moved,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes minutes after noon with the downlink total then, and gives the bytes of each stretch.
    fn stretches(readings: &[(i64, i64)]) -> Vec<Option<i64>> {
        let mut counter = Counter::default();
        let noon = "2026-01-01T12:00:00Z".parse::<Time>().unwrap();

        let mut bytes = Vec::new();
        for &(minute, downlink) in readings {
            let totals = Traffic {
                uplink: 0,
                downlink,
            };
            let stretch = counter.advance(noon + TimeDelta::minutes(minute), totals);
            bytes.push(stretch.map(|stretch| stretch.traffic.downlink));
        }

        bytes
    }

    #[test]
    fn a_rate_needs_two_polls() {
        assert_eq!(
            stretches(&[(0, 9000), (1, 9010), (2, 9030)]),
            [None, Some(10), Some(20)]
        );
    }

    #[test]
    fn neither_a_fall_nor_the_jump_back_from_it_is_traffic() {
        assert_eq!(
            stretches(&[(0, 9000), (1, 0), (2, 5), (3, 9030), (4, 9040)]),
            [None, None, Some(5), None, Some(10)]
        );
    }

    #[test]
    fn a_gap_and_a_new_range_are_not_measured() {
        assert_eq!(
            stretches(&[(0, 0), (60, 9000), (61, 9010)]),
            [None, None, Some(10)]
        );

        assert_eq!(
            stretches(&[(719, 100), (720, 9000), (721, 9010)]),
            [None, None, Some(10)]
        );
    }

    #[test]
    fn what_is_recorded_at_once_after_a_standstill_is_not_measured() {
        assert_eq!(
            stretches(&[(0, 0), (1, 0), (2, 0), (3, 9000), (4, 9010)]),
            [None, Some(0), Some(0), None, Some(10)]
        );
    }
}
