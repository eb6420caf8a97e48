//! What happened to a subscriber, worked out from two reads and never from a webhook's word.

use super::{Record, Status};
use crate::base::units::{Limit, Time};
use crate::domain::events::Event;
use crate::upstream::{RemoteUser, UserStatus};

// Marzban's default thresholds for its reminders.
const LOW_DATA_PERCENT_USED: i64 = 80;
const LOW_TIME_DAYS: i64 = 3;

/// Marzban's two reminders: data is running low, and time is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Warnings {
    pub data: bool,
    pub time: bool,
}

impl Warnings {
    /// Adds the reminders that the user's figures call for, so that polling notices them even
    /// without webhooks.
    pub(super) fn or_by_read(self, user: &RemoteUser, now: Time) -> Self {
        let is_low_on_data = user
            .data_limit
            .finite()
            .is_some_and(|limit| user.used_traffic.percent_of(limit) >= LOW_DATA_PERCENT_USED);
        let is_low_on_time = user
            .expire
            .finite()
            .is_some_and(|end| (end - now).num_days() < LOW_TIME_DAYS);

        Self {
            data: self.data || is_low_on_data,
            time: self.time || is_low_on_time,
        }
    }
}

/// The events, and which reminders the timeline now holds for this period. A reminder is noted
/// once however often Marzban repeats it, and with the figures that were read.
pub(super) fn between(
    before: &Record,
    user: &RemoteUser,
    hinted: Warnings,
    now: Time,
) -> (Vec<Event>, Warnings) {
    let mut events = Vec::new();

    // Lifetime traffic beyond the present usage is what resets have wiped.
    let wiped_before = before.lifetime_traffic.saturating_sub(before.used_traffic);
    let wiped_now = user.lifetime_traffic.saturating_sub(user.used_traffic);
    let was_reset = user.used_traffic < before.used_traffic || wiped_now > wiped_before;
    if was_reset {
        let newly_wiped = wiped_now.saturating_sub(wiped_before);
        events.push(Event::UsageReset {
            used: newly_wiped.max(before.used_traffic),
        });
    }

    let limit_changed = user.data_limit != before.data_limit;
    if limit_changed {
        events.push(Event::DataLimitChanged {
            from: before.data_limit,
            to: user.data_limit,
        });
    }

    // A hold gets an expiry when it starts, which is not worth an event of its own.
    let expiry_changed = user.expire != before.expire;
    if expiry_changed && before.status != Status::OnHold {
        events.push(Event::ExpiryChanged {
            from: before.expire,
            to: user.expire,
        });
    }

    // A subscriber that was taken for deleted has no earlier status in Marzban.
    let old_status = UserStatus::ALL
        .iter()
        .copied()
        .find(|&status| Status::from(status) == before.status);
    if let Some(from) = old_status
        && from != user.status
    {
        events.push(Event::StatusChanged {
            from,
            to: user.status,
        });
    }

    let mut warned = Warnings {
        data: before.warned_of_data && !was_reset && !limit_changed,
        time: before.warned_of_time && !expiry_changed,
    };
    if user.status != UserStatus::Active {
        return (events, warned);
    }

    let should_warn_of_data = hinted.data && !was_reset && !warned.data;
    if should_warn_of_data && let Limit::Of(limit) = user.data_limit {
        let percent_used = user.used_traffic.percent_of(limit);
        events.push(Event::DataRunningLow { percent_used });
        warned.data = true;
    }

    let should_warn_of_time = hinted.time && !warned.time;
    if should_warn_of_time
        && let Limit::Of(expire) = user.expire
        && expire > now
    {
        events.push(Event::TimeRunningLow { expire });
        warned.time = true;
    }

    (events, warned)
}
