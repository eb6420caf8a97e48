//! Data and time as a subscriber has them, and what each change makes of them.

use chrono::{SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};

use super::lot::ROUNDING_SECONDS;
use super::lots::Amounts;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::catalog::Goods;

use crate::upstream::Term;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Service {
    pub data_limit: Limit<Bytes>,
    /// The traffic used in this period.
    pub used: Bytes,
    pub term: Term,
    pub refill: Option<Refill>,
}

/// Allowances that are paid for and still to come. Komaki gives each by an order: Marzban's own
/// periodic reset never stops, and does not let a limited user back in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Refill {
    pub every: Days,
    pub allowance: Bytes,
    pub left: Limit<i32>,
    /// `None` until a hold starts.
    pub next_at: Option<Time>,
}

impl Service {
    pub fn new(goods: &Goods, now: Time) -> Self {
        Self::starting(goods, goods.data_limit, goods.term_from(now), now)
    }

    fn starting(goods: &Goods, data_limit: Limit<Bytes>, term: Term, now: Time) -> Self {
        let refill = goods.parts().map(|(every, allowance)| Refill {
            every,
            allowance,
            left: Limit::Of(goods.allowances() - 1),
            next_at: matches!(term, Term::Until(_)).then(|| now + every.length()),
        });

        Self {
            data_limit,
            used: Bytes::ZERO,
            term,
            refill,
        }
    }

    pub fn is_held(&self) -> bool {
        matches!(self.term, Term::OnHold { .. })
    }

    pub fn data_left(&self) -> Limit<Bytes> {
        self.data_limit.map(|limit| limit.saturating_sub(self.used))
    }

    /// The usage beyond its limit.
    pub(crate) fn overuse(&self) -> Bytes {
        let beyond = |limit: Bytes| self.used.saturating_sub(limit);
        self.data_limit.finite().map(beyond).unwrap_or_default()
    }

    pub(crate) fn never_expires(&self) -> bool {
        self.term == Term::Until(Limit::Unlimited)
    }

    /// The allowances that are still to come, if their number is finite.
    pub(crate) fn coming(&self) -> Bytes {
        let all = |refill: Refill| refill.allowance.times(refill.left.finite().unwrap_or(0));
        self.refill.map(all).unwrap_or_default()
    }

    /// The data that is left, with the allowances that are still to come if their number is finite.
    pub fn all_data_left(&self) -> Limit<Bytes> {
        self.data_left().map(|left| left.plus(self.coming()))
    }

    pub fn seconds_left(&self, now: Time) -> Limit<i64> {
        match self.term {
            Term::OnHold { seconds, .. } => Limit::Of(seconds),
            Term::Until(end) => end.map(|end| (end - now).num_seconds().max(0)),
        }
    }

    /// Out of time, or out of data with no refill to come.
    pub fn has_run_out(&self, now: Time) -> bool {
        self.seconds_left(now) == Limit::Of(0)
            || (self.data_left() == Limit::Of(Bytes::ZERO) && self.refill_at().is_none())
    }

    /// When the next allowance is due, unless the time ends first.
    pub fn refill_at(&self) -> Option<Time> {
        self.refill?
            .next_at
            .filter(|&at| !matches!(self.term, Term::Until(Limit::Of(end)) if end <= at))
    }

    /// A new period with `goods` and what is `kept` of this one. A subscriber on hold stays so.
    pub(super) fn renewed_with(&self, goods: &Goods, kept: Amounts, now: Time) -> Self {
        let keeps_time = kept.seconds > ROUNDING_SECONDS;
        let term = match (goods.days, self.term) {
            (Limit::Of(days), _) if keeps_time => {
                let dropped = Amounts::of(self, now).seconds - kept.seconds;
                self.with_days(days, now).shortened(dropped).term
            }
            (Limit::Of(days), Term::OnHold { latest_start, .. }) => Term::OnHold {
                seconds: days.seconds(),
                latest_start,
            },
            _ => goods.term_from(now),
        };

        let data_limit = goods.data_limit.map(|data| data.plus(Bytes(kept.data)));
        let mut renewed = Self::starting(goods, data_limit, term, now);

        // Allowances to come stay allowances. As one lump they would be worth more than they cost.
        if let (Some(old), Some(new)) = (self.refill, &mut renewed.refill)
            && (old.every, old.allowance) == (new.every, new.allowance)
        {
            let carried = (kept.coming / old.allowance.0) as i32;
            new.left = new.left.map(|left| left + carried);
        }

        renewed
    }

    /// What a renewal would drop of the data and seconds that are left.
    pub fn lost_by(&self, goods: &Goods, renewed: &Self, now: Time) -> (Bytes, i64) {
        let data = match (
            self.all_data_left(),
            goods.all_data(),
            renewed.all_data_left(),
        ) {
            (Limit::Of(left), Limit::Of(bought), Limit::Of(after)) => {
                left.plus(bought).saturating_sub(after)
            }
            _ => Bytes::ZERO,
        };

        let seconds = match (
            self.seconds_left(now),
            goods.days,
            renewed.seconds_left(now),
        ) {
            (Limit::Of(left), Limit::Of(days), Limit::Of(after)) => {
                (left + days.seconds() - after).max(0)
            }
            _ => 0,
        };

        (data, seconds)
    }

    /// With more data and days. Of any usage beyond the limit, only `uncovered` comes out of the
    /// new data: the rest of it has been paid for.
    pub(super) fn added(&self, data: Bytes, days: Days, uncovered: Bytes, now: Time) -> Self {
        let mut added = *self;

        if data > Bytes::ZERO {
            let covered = self.used.saturating_sub(uncovered);
            added.data_limit = self.data_limit.map(|limit| limit.max(covered).plus(data));
        }
        if days > Days(0) {
            added.term = self.extended(days, now);
        }

        added
    }

    /// With its usage wiped. What was used beyond `paid_for` is not given free, but comes off the
    /// limit.
    pub(super) fn reset(&self, paid_for: Bytes) -> Self {
        let wiped = self.data_limit.finite().unwrap_or_default().min(self.used);

        Self {
            used: Bytes::ZERO,
            ..self.without_data(wiped.saturating_sub(paid_for))
        }
    }

    /// With no data left, now or to come.
    pub(crate) fn used_up(&self) -> Self {
        Self {
            used: self.used.max(self.data_limit.finite().unwrap_or_default()),
            refill: None,
            ..*self
        }
    }

    pub(super) fn trimmed(&self, trim: Amounts) -> Self {
        let mut trimmed = self.without_data(Bytes(trim.data)).shortened(trim.seconds);

        if let Some(refill) = trimmed.refill {
            let dropped = (trim.coming + refill.allowance.0 - 1) / refill.allowance.0.max(1);
            let left = refill.left.map(|left| left - dropped as i32);

            let has_any = left.finite().is_none_or(|left| left > 0);
            trimmed.refill = has_any.then_some(Refill { left, ..refill });
        }

        trimmed
    }

    pub(super) fn shortened(mut self, by_seconds: i64) -> Self {
        match &mut self.term {
            Term::OnHold { seconds, .. } => *seconds = (*seconds - by_seconds).max(1),
            Term::Until(end) => *end = end.map(|end| end - TimeDelta::seconds(by_seconds)),
        }

        self
    }

    pub fn with_data(&self, data: Bytes) -> Self {
        Self {
            data_limit: self.data_limit.map(|limit| limit.plus(data)),
            ..*self
        }
    }

    pub fn with_days(&self, days: Days, now: Time) -> Self {
        Self {
            term: self.extended(days, now),
            ..*self
        }
    }

    /// An expired subscriber's days count from now.
    fn extended(&self, days: Days, now: Time) -> Term {
        match self.term {
            Term::OnHold {
                seconds,
                latest_start,
            } => Term::OnHold {
                seconds: seconds + days.seconds(),
                latest_start,
            },
            Term::Until(end) => {
                Term::Until(end.map(|end| {
                    end.max(now.trunc_subsecs(0) + TimeDelta::seconds(1)) + days.length()
                }))
            }
        }
    }

    /// The service after its next allowance is given. Extra data that is unused stays, and
    /// allowances that were missed lapse.
    pub fn refilled(&self, now: Time) -> Self {
        let Some(
            refill @ Refill {
                next_at: Some(due), ..
            },
        ) = self.refill
        else {
            return *self;
        };

        let periods = 1 + ((now - due).num_seconds().max(0) / refill.every.seconds()) as i32;
        let next = Refill {
            left: refill.left.map(|left| left - periods),
            next_at: Some(due + refill.every.length() * periods),
            ..refill
        };

        Self {
            data_limit: self.data_limit.map(|limit| {
                refill
                    .allowance
                    .plus(limit.saturating_sub(self.used.max(refill.allowance)))
            }),
            used: Bytes::ZERO,
            refill: Some(next).filter(|next| next.left.finite().is_none_or(|left| left > 0)),
            term: self.term,
        }
    }

    /// With the limit lowered by `data`. One byte stays, since 0 would be unlimited.
    pub fn without_data(&self, data: Bytes) -> Self {
        Self {
            data_limit: self
                .data_limit
                .map(|limit| limit.saturating_sub(data).max(Bytes(1))),
            ..*self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::settings::Leftover;

    fn now() -> Time {
        "2026-01-01T00:00:00Z".parse().unwrap()
    }

    fn goods(gb: Option<i64>, days: i32) -> Goods {
        Goods::of(gb.map(Bytes::gb).into(), Limit::Of(Days(days)))
    }

    fn left(service: Service) -> (Option<i64>, i32) {
        (
            service.data_left().finite().map(|bytes| bytes.0 >> 30),
            Days::about(service.seconds_left(now()).finite().unwrap()).0,
        )
    }

    #[test]
    fn neither_unlimited_data_nor_cheap_days_carry_across() {
        let capped = Service::new(&goods(Some(1), 300), now());
        let open = Service::new(&goods(None, 10), now());

        assert_eq!(
            left(capped.renewed(&goods(None, 30), Leftover::Carry, now())),
            (None, 30)
        );
        assert_eq!(
            left(open.renewed(&goods(None, 30), Leftover::Carry, now())),
            (None, 40)
        );
        assert_eq!(
            left(open.renewed(&goods(Some(5), 30), Leftover::Carry, now())),
            (Some(5), 40)
        );
    }

    #[test]
    fn allowances_to_come_carry_only_as_allowances() {
        let daily = Goods {
            refill_days: Some(Days(1)),
            ..goods(Some(10), 30)
        };
        let service = Service::new(&daily, now());
        let flat = goods(Some(1), 30);

        let same = service.renewed(&daily, Leftover::Carry, now());
        let other = service.renewed(&flat, Leftover::Carry, now());

        assert_eq!(
            (left(same), same.all_data_left()),
            ((Some(20), 60), Limit::Of(Bytes::gb(600)))
        );
        assert_eq!(
            (left(other), service.lost_by(&flat, &other, now()).0),
            ((Some(11), 60), Bytes::gb(290))
        );
    }

    #[test]
    fn extra_data_is_not_given_again_with_each_refill() {
        let weekly = Goods {
            refill_days: Some(Days(7)),
            ..goods(Some(10), 28)
        };
        let service = Service {
            used: Bytes::gb(12),
            ..Service::new(&weekly, now()).with_data(Bytes::gb(5))
        };

        let second = service.refilled(now() + TimeDelta::days(7));

        let last = Service {
            used: Bytes::gb(13),
            ..second
        }
        .refilled(now() + TimeDelta::days(22));

        assert_eq!(
            (second.data_limit, second.all_data_left()),
            (Limit::Of(Bytes::gb(13)), Limit::Of(Bytes::gb(33)))
        );
        assert_eq!(
            (last.data_limit, last.refill),
            (Limit::Of(Bytes::gb(10)), None)
        );
    }
}
