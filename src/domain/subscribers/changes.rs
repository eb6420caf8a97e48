//! What happened to a subscriber, worked out from two reads and never from a webhook's word.

use super::{Record, Status};
use crate::base::units::{Limit, Time};
use crate::domain::events::Event;
use crate::upstream::{self, RemoteUser};

/// Marzban's two reminders: data is running low, and time is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Warnings {
    pub data: bool,
    pub time: bool,
}

impl Warnings {
    /// Marzban's default thresholds, so that polling alone notices too.
    pub(super) fn or_by_read(self, user: &RemoteUser, now: Time) -> Self {
        Self {
            data: self.data
                || user
                    .data_limit
                    .finite()
                    .is_some_and(|limit| user.used_traffic.percent_of(limit) >= 80),
            time: self.time
                || user
                    .expire
                    .finite()
                    .is_some_and(|end| (end - now).num_days() < 3),
        }
    }
}

/// The events, and which reminders the timeline now holds for this period. A reminder is noted
/// once however often Marzban repeats it, and with the figures that were read.
pub(super) fn between(
    before: &Record,
    now: &RemoteUser,
    hinted: Warnings,
    at: Time,
) -> (Vec<Event>, Warnings) {
    let mut events = Vec::new();

    let was = upstream::UserStatus::ALL
        .iter()
        .copied()
        .find(|&status| Status::from(status) == before.status);

    let reset = now.used_traffic < before.used_traffic
        || now.lifetime_traffic.saturating_sub(now.used_traffic)
            > before.lifetime_traffic.saturating_sub(before.used_traffic);
    let resized = now.data_limit != before.data_limit;
    let moved = now.expire != before.expire;

    if reset {
        let used = now
            .lifetime_traffic
            .saturating_sub(now.used_traffic)
            .saturating_sub(before.lifetime_traffic.saturating_sub(before.used_traffic));
        events.push(Event::UsageReset {
            used: used.max(before.used_traffic),
        });
    }

    if resized {
        events.push(Event::DataLimitChanged {
            from: before.data_limit,
            to: now.data_limit,
        });
    }

    // A hold that starts gains its expiry as a matter of course.
    if moved && before.status != Status::OnHold {
        events.push(Event::ExpiryChanged {
            from: before.expire,
            to: now.expire,
        });
    }

    if let Some(from) = was.filter(|&was| was != now.status) {
        events.push(Event::StatusChanged {
            from,
            to: now.status,
        });
    }

    let mut warned = Warnings {
        data: before.warned_of_data && !reset && !resized,
        time: before.warned_of_time && !moved,
    };
    if now.status == upstream::UserStatus::Active {
        if let (true, false, Limit::Of(limit)) =
            (hinted.data && !reset, warned.data, now.data_limit)
        {
            events.push(Event::DataRunningLow {
                percent_used: now.used_traffic.percent_of(limit),
            });
            warned.data = true;
        }

        if let (true, false, Limit::Of(expire)) = (hinted.time, warned.time, now.expire)
            && expire > at
        {
            events.push(Event::TimeRunningLow { expire });
            warned.time = true;
        }
    }

    (events, warned)
}
