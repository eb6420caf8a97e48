//! Drift: how a Marzban user differs from what was paid for. No I/O.

use serde::{Deserialize, Serialize};

use super::{Record, Refill, Service};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::catalog::Goods;
use crate::upstream::{self, RemoteUser, Term};

string_enum! {
    pub enum DriftKind {
        LimitRaised,
        LimitLowered,
        ExpiryMoved,
        UsageReset,
        /// Data or days that were used through drift which has since ended.
        UnpaidUse,
        ResetStrategy,
        NextPlan,
        Deleted,
        /// Deleted, and another user has its name.
        Remade,
        /// A user under a reseller's Marzban admin that is no subscriber.
        UnknownUser,
    }
}

/// What Marzban gives beyond what was paid for, negative if it gives less. A field is `None` if the
/// difference cannot be measured: one side is unlimited, or one is a hold and the other a date.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, sqlx::FromRow)]
pub struct Difference {
    pub kind: DriftKind,
    pub bytes: Option<Bytes>,
    pub seconds: Option<i64>,
}

impl Difference {
    fn data(kind: DriftKind, bytes: Option<Bytes>) -> Self {
        Self {
            kind,
            bytes,
            seconds: Some(0),
        }
    }

    /// Whether the reseller got less than it paid for.
    pub fn is_loss(&self) -> bool {
        matches!(
            self.kind,
            DriftKind::LimitLowered | DriftKind::Deleted | DriftKind::Remade
        ) || self.seconds.is_some_and(|seconds| seconds < 0)
    }

    /// Whether it is more data or time now, as one edit in Marzban's dashboard gives.
    pub(crate) fn is_measured_gain(&self) -> bool {
        let is_edit = matches!(
            self.kind,
            DriftKind::LimitRaised | DriftKind::ExpiryMoved | DriftKind::UsageReset
        );
        is_edit && !self.is_loss() && self.bytes.is_some() && self.seconds.is_some()
    }

    /// Whether a delayed write of Komaki's own could have caused this. Komaki never sets a next
    /// plan or a periodic reset, and unpaid use is in the past.
    pub fn could_be_a_late_write(&self) -> bool {
        !matches!(
            self.kind,
            DriftKind::NextPlan | DriftKind::ResetStrategy | DriftKind::UnpaidUse
        )
    }

    /// What was gained, as if it had been bought.
    pub fn goods(&self) -> Goods {
        Goods::of(self.bytes.into(), self.seconds.map(Days::covering).into())
    }
}

impl Service {
    /// The service of a user that Komaki has no entitlement for. Marzban's periodic reset becomes
    /// refills.
    pub fn of_user(user: &RemoteUser, now: Time) -> Self {
        let dormant = user.status == upstream::UserStatus::Disabled
            && user.expire.is_unlimited()
            && user.online_at.is_none();
        let term = match user.hold_seconds {
            Some(seconds) if dormant || user.status == upstream::UserStatus::OnHold => {
                Term::OnHold {
                    seconds,
                    latest_start: user.latest_start,
                }
            }
            _ => Term::Until(user.expire),
        };

        let mut service = Self {
            data_limit: user.data_limit,
            used: user.used_traffic,
            term,
            refill: None,
        };
        service.refill =
            user.reset_every
                .zip(user.data_limit.finite())
                .and_then(|(every, allowance)| {
                    // Marzban does not say when it last reset, so periods are counted from the
                    // user's creation.
                    let age = (now - user.created_at.and_utc()).num_seconds().max(0);

                    let wait = if service.is_held() {
                        every.seconds()
                    } else {
                        every.seconds() - age % every.seconds()
                    };
                    let left = service
                        .seconds_left(now)
                        .map(|left| ((left - wait + every.seconds() - 1) / every.seconds()) as i32);
                    let next_at =
                        (!service.is_held()).then(|| now + chrono::TimeDelta::seconds(wait));

                    left.finite().is_none_or(|left| left > 0).then_some(Refill {
                        every,
                        allowance,
                        left,
                        next_at,
                    })
                });

        service
    }
}

/// A `next_plan` as a renewal. Its `expire` is a date in Marzban 0.8.4 and a length in later ones.
pub fn next_plan_goods(user: &RemoteUser, now: Time) -> Option<Goods> {
    const EARLIEST_DATE: i64 = 1_000_000_000;

    let plan = user.next_plan?;
    let from = user.expire.finite().unwrap_or(now).timestamp();

    let length = |expire: i64| {
        Days::covering(if expire < EARLIEST_DATE {
            expire
        } else {
            expire - from
        })
        .clamp(Days(1), Days(36_500))
    };
    Some(Goods::of(
        plan.data_limit.map(|bytes| bytes.min(Bytes::MOST)),
        plan.expire.map(length),
    ))
}

impl Record {
    /// Compares the entitlement with the mirror, which must have been taken from `user`.
    pub fn differences_from(&self, user: &RemoteUser, now: Time) -> Vec<Difference> {
        let strategy = user.reset_every.map(|_| {
            let coming = Service::of_user(user, now).refill.map(|refill| {
                refill
                    .left
                    .finite()
                    .map(|left| refill.allowance.times(left))
                    .map(|all| all.saturating_sub(self.paid.coming()))
            });
            Difference::data(
                DriftKind::ResetStrategy,
                coming.unwrap_or(Some(Bytes::ZERO)),
            )
        });

        let next_plan = next_plan_goods(user, now).map(|goods| Difference {
            kind: DriftKind::NextPlan,
            bytes: goods.data_limit.finite(),
            seconds: goods.days.finite().map(Days::seconds),
        });

        let measured = self.measured_differences();
        measured.chain(strategy).chain(next_plan).collect()
    }

    /// The report's rows once the entitlement has changed, with no new read.
    pub(crate) fn differences_after_absorbing(&self) -> Vec<Difference> {
        let needs_a_read = |known: &Difference| {
            matches!(
                known.kind,
                DriftKind::ResetStrategy
                    | DriftKind::NextPlan
                    | DriftKind::Deleted
                    | DriftKind::Remade
            )
        };
        let others = self.differences.iter().copied().filter(needs_a_read);

        if self.is_gone() {
            others.chain(self.unpaid()).collect()
        } else {
            self.measured_differences().chain(others).collect()
        }
    }

    /// The differences in data, time and usage, which the mirror alone shows.
    fn measured_differences(&self) -> impl Iterator<Item = Difference> {
        let paid = self.paid;
        let seen = self.mirrored();
        let limit = match (paid.data_limit, seen.data_limit) {
            (paid, seen) if paid == seen => None,
            (Limit::Of(paid), Limit::Of(seen)) => {
                let kind = if seen > paid {
                    DriftKind::LimitRaised
                } else {
                    DriftKind::LimitLowered
                };
                Some(Difference::data(kind, Some(Bytes(seen.0 - paid.0))))
            }
            (Limit::Of(_), _) => Some(Difference::data(DriftKind::LimitRaised, None)),
            _ => Some(Difference::data(DriftKind::LimitLowered, None)),
        };

        let seconds = match (paid.term, seen.term) {
            (Term::OnHold { seconds: paid, .. }, Term::OnHold { seconds: seen, .. }) => {
                Some(seen - paid)
            }
            (Term::Until(Limit::Of(paid)), Term::Until(Limit::Of(seen))) => {
                // Days count only from when the subscriber had service again.
                let later = (seen - paid).num_seconds();
                Some(later - self.idle.expired.clamp(0, (later - 1).max(0)))
            }
            (paid, seen) => (paid == seen).then_some(0),
        };

        let expiry = (seconds != Some(0)).then_some(Difference {
            kind: DriftKind::ExpiryMoved,
            bytes: Some(Bytes::ZERO),
            seconds,
        });

        let wiped = paid
            .data_limit
            .finite()
            .map(|_| paid.used.saturating_sub(seen.used))
            .unwrap_or_default();

        let reset =
            (wiped > Bytes::ZERO).then(|| Difference::data(DriftKind::UsageReset, Some(wiped)));

        [limit, expiry, reset, self.unpaid()].into_iter().flatten()
    }

    /// `service` with what Marzban has in place of the part that `kind` is about.
    pub(crate) fn absorbing(&self, kind: DriftKind, mut service: Service) -> Service {
        let seen = self.mirrored();

        match kind {
            DriftKind::ExpiryMoved => service.term = seen.term,
            DriftKind::UsageReset => service.used = service.used.min(seen.used),
            DriftKind::LimitRaised | DriftKind::LimitLowered => {
                service.data_limit = seen.data_limit
            }
            _ => {}
        }

        service
    }

    /// For a subscriber that is no longer in Marzban. Losing one that had nothing left is no drift.
    pub fn differences_when_gone(&self, kind: DriftKind, now: Time) -> Vec<Difference> {
        let data = self.paid.all_data_left().finite();
        let seconds = self.paid.seconds_left(now).finite();
        let is_worth_something =
            !self.paid.has_run_out(now) || self.queued.is_some() || self.lots.are_worth_money();
        let had_something = !self.closed && is_worth_something;

        let loss = Difference {
            kind,
            bytes: data.map(|bytes| Bytes(-bytes.0)),
            seconds: seconds.map(|seconds| -seconds),
        };
        had_something
            .then_some(loss)
            .into_iter()
            .chain(self.unpaid())
            .collect()
    }
}
