//! The state that an order is to bring about, in absolute values, and what it was worked out from.

use chrono::NaiveDateTime;
use serde::{Deserialize, Serialize};

use super::bot_change::BotChange;
use super::kinds::Details;
use crate::base::units::{Bytes, Time};
use crate::domain::catalog::Goods;
use crate::domain::subscribers::{DriftKind, Record, Service};
use crate::upstream::RemoteUser;

/// What the user should be once the order is done. It is committed before each write to Marzban.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DesiredState {
    /// The data and time that Marzban should have.
    pub target: Service,
    #[serde(default)]
    pub disabled: bool,
    /// Present for a change to a user that already exists.
    pub before: Option<Before>,
    /// For a delete: when the user was seen disabled.
    pub disabled_at: Option<Time>,
    /// For a delete: the user's last usage is stored, so the DELETE may have been sent.
    #[serde(default)]
    pub deleting: bool,
    /// The user's `next_plan`, kept here because any PUT deletes it.
    pub queued: Option<Goods>,
}

/// What the target was worked out from. It is stored too, because a reset destroys it in Marzban.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Before {
    /// What Marzban had.
    pub seen: Service,
    /// The entitlement before the order.
    pub paid: Service,
    /// The entitlement once the order is done.
    pub bought: Service,
    /// All the traffic that Komaki had counted for the subscriber.
    pub counted: Bytes,
    pub was_disabled: bool,
    /// The traffic that resets had wiped. If the user has more, a reset has happened.
    pub wiped: Bytes,
    /// The digest of the user's secrets. If the user has another, a revoke has happened.
    pub secrets: String,
    /// `wiped` when the target was last worked out. Any more is a reset that is not this order's.
    pub wiped_after: Bytes,
    pub made_at: NaiveDateTime,
    /// When `bought` was worked out.
    #[serde(default)]
    pub planned_at: Option<Time>,
}

impl DesiredState {
    pub fn new(target: Service) -> Self {
        Self {
            target,
            disabled: false,
            before: None,
            disabled_at: None,
            deleting: false,
            queued: None,
        }
    }

    /// The desired state of a new user that is created at `now`.
    pub fn for_create(details: &Details, goods: &Goods, now: Time) -> Self {
        let target = match details.target {
            Some(BotChange { values, .. }) => values.applied_to(&values.to, now),
            None => Service::new(goods, now),
        };
        Self::new(target)
    }
}

impl Before {
    /// `record` must already have been updated from `user`.
    pub fn of(record: &Record, user: &RemoteUser) -> Self {
        Self {
            seen: record.mirrored(),
            paid: record.paid,
            bought: record.paid,
            counted: record.counted_traffic,
            was_disabled: record.disabled,
            wiped: user.wiped(),
            wiped_after: user.wiped(),
            secrets: user.secrets_digest.clone(),
            made_at: user.created_at,
            planned_at: None,
        }
    }

    /// What Marzban had at the moment of the reset.
    pub fn seen_at_reset(&self) -> Service {
        Service {
            used: self.seen.used.plus(self.used_between_read_and_reset()),
            ..self.seen
        }
    }

    /// This traffic was not in the read, but it must not be counted as left over.
    pub fn used_between_read_and_reset(&self) -> Bytes {
        let wiped_by_reset = self.wiped_after.saturating_sub(self.wiped);
        wiped_by_reset.saturating_sub(self.seen.used)
    }
}

/// A subscriber's data and time once drift has been undone.
pub(super) struct Restored {
    /// What Marzban should have.
    pub target: Service,
    pub entitlement: Service,
}

/// Undoes `drift`, or every difference if none is named. Usage cannot be put back, so what a reset
/// gave comes off the limit.
pub(super) fn restored(drift: Option<DriftKind>, before: &Before) -> Restored {
    let Before { seen, paid, .. } = *before;
    let wiped = paid.used.saturating_sub(seen.used);
    let paid_less_wiped = || Service {
        used: seen.used,
        ..paid.without_data(wiped)
    };

    let target = match drift {
        None => paid_less_wiped(),
        Some(DriftKind::UsageReset) => seen.without_data(wiped),
        Some(DriftKind::LimitRaised | DriftKind::LimitLowered) => Service {
            data_limit: paid.data_limit,
            ..seen
        },
        Some(DriftKind::ExpiryMoved) => Service {
            term: paid.term,
            ..seen
        },
        Some(_) => seen,
    };
    let entitlement = match drift {
        None | Some(DriftKind::UsageReset) => paid_less_wiped(),
        Some(_) => paid,
    };

    Restored {
        target,
        entitlement,
    }
}
