//! The state that an order is to bring about, in absolute values, and what it was worked out from.

use chrono::NaiveDateTime;
use serde::{Deserialize, Serialize};

use super::Kind;
use super::kinds::Details;
use crate::base::units::{Bytes, Days, Time};
use crate::domain::catalog::Goods;
use crate::domain::subscribers::{DriftKind, Record, Service};
use crate::upstream::RemoteUser;

/// Committed before each write to Marzban.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DesiredState {
    pub target: Service,
    #[serde(default)]
    pub disabled: bool,
    /// For a change to a user that exists.
    pub before: Option<Before>,
    /// For a delete: when the user was seen disabled, and whether its last usage is stored.
    pub disabled_at: Option<Time>,
    #[serde(default)]
    pub deleting: bool,
    /// A `next_plan`, kept here because any PUT deletes it.
    pub queued: Option<Goods>,
}

/// A reset destroys what the target is worked out from, so that is kept too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Before {
    pub seen: Service,
    pub paid: Service,
    /// The entitlement once the order is done.
    pub bought: Service,
    pub counted: Bytes,
    pub was_disabled: bool,
    /// By these two a reset and a revoke are seen to have happened.
    pub wiped: Bytes,
    pub secrets: String,
    /// `wiped` when the target was last worked out. Any more is a reset that is not this order's.
    pub wiped_after: Bytes,
    pub made_at: NaiveDateTime,
}

impl DesiredState {
    pub fn at(target: Service) -> Self {
        Self {
            target,
            disabled: false,
            before: None,
            disabled_at: None,
            deleting: false,
            queued: None,
        }
    }

    /// For a create that is delivered at `now`.
    pub fn at_new(details: &Details, goods: &Goods, now: Time) -> Self {
        Self::at(details.target.map_or_else(
            || Service::new(goods, now),
            |target| target.applied_to(&target.to, now),
        ))
    }
}

impl Before {
    /// `record` must have taken `user` in.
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
        }
    }

    /// What was used between the read and the reset is not left over.
    pub fn at_reset(&self) -> (Service, Service) {
        let late = self
            .wiped_after
            .saturating_sub(self.wiped)
            .saturating_sub(self.seen.used);
        (
            Service {
                used: self.seen.used.plus(late),
                ..self.seen
            },
            Service {
                used: self.paid.used.plus(late),
                ..self.paid
            },
        )
    }
}

/// What an order makes of a subscriber's data and time. The same for the preview and the delivery.
pub(super) fn outcome(
    kind: Kind,
    details: &Details,
    goods: &Goods,
    service: &Service,
    now: Time,
) -> Service {
    if let Some(target) = &details.target {
        return target.applied_to(service, now);
    }

    match kind {
        Kind::Renew | Kind::StartQueued => service.renewed(goods, details.leftover, now),
        Kind::AddData => service.with_data(goods.data_limit.finite().unwrap_or_default()),
        Kind::AddDays => service.with_days(goods.days.finite().unwrap_or(Days(0)), now),
        Kind::ResetUsage => Service {
            used: Bytes::ZERO,
            ..*service
        },
        Kind::Refill => service.refilled(now),
        _ => *service,
    }
}

/// What Marzban should have, and the entitlement, once `drift` or else every difference is undone.
/// Usage cannot be put back, so what a reset gave comes off the limit.
pub(super) fn restored(
    drift: Option<DriftKind>,
    Before { seen, paid, .. }: &Before,
) -> (Service, Service) {
    let wiped = paid.used.saturating_sub(seen.used);

    let less = |data: Bytes| Service {
        used: seen.used,
        ..paid.without_data(data)
    };
    match drift {
        None => (less(wiped), less(wiped)),
        Some(DriftKind::UsageReset) => (seen.without_data(wiped), less(wiped)),
        Some(DriftKind::LimitRaised | DriftKind::LimitLowered) => (
            Service {
                data_limit: paid.data_limit,
                ..*seen
            },
            *paid,
        ),
        Some(DriftKind::ExpiryMoved) => (
            Service {
                term: paid.term,
                ..*seen
            },
            *paid,
        ),
        Some(_) => (*seen, *paid),
    }
}
