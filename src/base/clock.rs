//! The one source of time, which tests can move forward.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use chrono::{SubsecRound, TimeDelta, Utc};

use crate::base::units::Time;

#[derive(Clone, Debug, Default)]
pub struct Clock {
    ahead_ms: Arc<AtomicI64>,
}

impl Clock {
    /// The current time to the microsecond, which is the precision that PostgreSQL keeps.
    pub fn now(&self) -> Time {
        let ahead = TimeDelta::milliseconds(self.ahead_ms.load(Ordering::Relaxed));
        Utc::now().trunc_subsecs(6) + ahead
    }

    pub fn advance(&self, by: Duration) {
        self.ahead_ms
            .fetch_add(by.as_millis() as i64, Ordering::Relaxed);
    }

    pub fn days_ago(days: u32) -> Self {
        let ms = -TimeDelta::days(days.into()).num_milliseconds();
        Self {
            ahead_ms: Arc::new(AtomicI64::new(ms)),
        }
    }
}

/// How long to wait after a failed attempt: a second after the first, doubling up to a minute.
pub fn back_off(attempt: i32) -> TimeDelta {
    let doublings = (attempt - 1).clamp(0, 6);
    let seconds = 1_i64 << doublings;
    TimeDelta::seconds(seconds.min(60))
}
