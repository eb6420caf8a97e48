//! From values that a program wants a subscriber to have, to what it would gain by them.

use chrono::{SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};

use super::{Gain, Refill, Service};
use crate::base::units::{Bytes, Days, Invalid, Limit, Time};
use crate::domain::catalog::Goods;
use crate::upstream::Term;

/// A program's clock may differ from ours. Up to this many seconds beyond whole days are dropped,
/// rather than charged as another day.
const MOST_CLOCK_SKEW: i64 = 600;
/// A program gets exactly the expiry that it asked for, unless its order waits longer than this.
const PROMPT: TimeDelta = TimeDelta::minutes(1);

/// The absolute values that a program asks for. A field that is `None` is left as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wanted {
    pub data_limit: Option<Limit<Bytes>>,
    pub term: Option<Term>,
    /// How often the data is given afresh, if at all.
    pub refill_days: Option<Option<Days>>,
}

/// The values that a program's order sets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Values {
    /// The service after the change.
    pub to: Service,
    pub sets_data: bool,
    pub sets_term: bool,
    pub priced_at: Time,
    /// The days are counted from the delivery, and not from an end that is still ahead.
    pub from_now: bool,
}

impl Values {
    pub(super) fn new(before: &Service, wanted: &Wanted, to: Service, now: Time) -> Self {
        let is_stopped = before.is_held() || before.seconds_left(now) == Limit::Of(0);
        let sets_term = wanted.term.is_some();

        Self {
            to,
            sets_data: wanted.data_limit.is_some(),
            sets_term,
            priced_at: now,
            from_now: sets_term && is_stopped && to.seconds_left(now) != Limit::Of(0),
        }
    }

    /// Makes a hold start no later than the plan that pays for it allows.
    pub(super) fn hold_no_longer_than(&mut self, plan: &Goods, now: Time) {
        if let Term::OnHold { latest_start, .. } = &mut self.to.term
            && let Term::OnHold {
                latest_start: Some(latest),
                ..
            } = plan.term_from(now)
        {
            *latest_start = Some(latest_start.map_or(latest, |asked| asked.min(latest)));
        }
    }

    /// Changes only what was asked for, so that drift in anything else stays in sight.
    pub fn applied_to(&self, service: &Service, now: Time) -> Service {
        let mut waited = now.trunc_subsecs(0) - self.priced_at.trunc_subsecs(0);
        if !self.from_now || waited <= PROMPT {
            waited = TimeDelta::zero();
        }

        let mut changed = *service;
        if self.sets_data {
            changed.data_limit = self.to.data_limit;
        }
        if self.sets_term {
            changed.term = match self.to.term {
                Term::Until(end) => Term::Until(end.map(|end| end + waited)),
                held => held,
            };
        }

        changed.refill = self.to.refill.map(|refill| Refill {
            next_at: refill.next_at.map(|at| at + waited),
            ..refill
        });

        // If the subscriber has come off hold meanwhile, its refills start when its days did.
        let has_started = self.to.is_held() && !changed.is_held();
        if has_started && let Some(refill) = &mut changed.refill {
            let due = service.refill.and_then(|old| old.next_at);
            refill.next_at = due.or(Some(now + refill.every.length()));
        }

        changed
    }
}

impl Wanted {
    /// Drops the values that `service` has already.
    pub fn beyond(self, service: &Service) -> Self {
        let term = self.term.filter(|&term| match (term, service.term) {
            (Term::OnHold { seconds, .. }, Term::OnHold { seconds: held, .. }) => seconds != held,
            (term, present) => term != present,
        });
        Self {
            data_limit: self.data_limit.filter(|&limit| limit != service.data_limit),
            term,
            ..self
        }
    }

    /// Drops the values that only repeat an earlier request for `asked`, which may have been
    /// granted with a little cut off. `ago` is that request's age, if it is recent: a program that
    /// counts its days from now asks for an end that is later by that much.
    pub fn unless_repeating(self, asked: &Service, ago: Option<TimeDelta>) -> Self {
        let is_repeat = |term: &Term| match (*term, asked.term) {
            (Term::Until(Limit::Of(end)), Term::Until(Limit::Of(before))) => {
                end >= before
                    && end - before
                        <= ago.map_or(TimeDelta::zero(), |ago| ago + TimeDelta::seconds(2))
            }
            (
                Term::OnHold { seconds, .. },
                Term::OnHold {
                    seconds: before, ..
                },
            ) => seconds == before && ago.is_some(),
            _ => false,
        };

        let term = self.term.filter(|term| !is_repeat(term));
        Self {
            term,
            data_limit: self
                .data_limit
                .filter(|&limit| term.is_some() || limit != asked.data_limit),
            ..self
        }
    }
}

impl Service {
    /// The empty service that a new subscriber's gain is measured against.
    pub fn nothing(now: Time) -> Self {
        Self {
            data_limit: Limit::Of(Bytes::ZERO),
            used: Bytes::ZERO,
            term: Term::Until(Limit::Of(now)),
            refill: None,
        }
    }

    /// With the values exactly as they were asked for.
    pub fn with(&self, wanted: &Wanted) -> Self {
        let data_limit = wanted.data_limit.unwrap_or(self.data_limit);
        let term = wanted.term.unwrap_or(self.term);
        Self {
            data_limit,
            term,
            ..*self
        }
    }

    /// What this becomes, and all that it gains. What is lowered is lost, and pays for nothing
    /// else.
    ///
    /// What is unlimited never carries, and nothing carries into it, or cheap days could become
    /// unlimited data. Days that are running do not carry into a hold, which would pause them.
    pub fn toward(&self, wanted: &Wanted, now: Time) -> Result<(Self, Gain), Invalid> {
        let mut after = self.with(wanted);
        let now = now.trunc_subsecs(0);
        let opens_data = after.data_limit.is_unlimited() && !self.data_limit.is_unlimited();
        let kept = match self.seconds_left(now) {
            _ if opens_data || (after.is_held() && !self.is_held()) => Limit::Of(0),
            left => left,
        };
        let days = match (after.seconds_left(now), kept) {
            (_, Limit::Unlimited) => Limit::Of(Days(0)),
            (Limit::Unlimited, _) => Limit::Unlimited,
            (Limit::Of(left), Limit::Of(kept)) => Limit::Of(after.round_to_days(left - kept)),
        };

        if let (
            Term::OnHold { latest_start, .. },
            Term::OnHold {
                latest_start: Some(before),
                ..
            },
        ) = (&mut after.term, self.term)
        {
            *latest_start = Some(latest_start.map_or(before, |asked| asked.min(before)));
        }

        let keeps_data = !self.data_limit.is_unlimited() && !days.is_unlimited();

        let data = match (after.data_limit, self.data_limit) {
            (Limit::Unlimited, _) if !opens_data && days == Limit::Of(Days(0)) => {
                Limit::Of(Bytes::ZERO)
            }
            (Limit::Of(limit), Limit::Of(before)) if keeps_data => {
                Limit::Of(limit.saturating_sub(before))
            }
            _ if wanted.data_limit.is_none() && days == Limit::Of(Days(0)) => {
                Limit::Of(Bytes::ZERO)
            }
            _ => after.data_left(),
        };

        let coming = after.plan_refills(self, wanted, days != Limit::Of(Days(0)), now)?;
        let gain = Gain { data, coming, days };

        // Marzban on MySQL fails on an end after 2038.
        let is_far = (kept.is_unlimited() || days != Limit::Of(Days(0)))
            && after.seconds_left(now).finite() > Some(Days::MOST.seconds());
        if is_far || gain.all_data().finite() > Some(Bytes::MOST) {
            return Err(Invalid::Rule("invalid-too-much"));
        }

        Ok((after, gain))
    }

    /// The days to charge for `seconds` more. An excess that is only clock skew is cut from the
    /// term.
    fn round_to_days(&mut self, seconds: i64) -> Days {
        let over = seconds % Days(1).seconds();
        if seconds < Days(1).seconds() || over > MOST_CLOCK_SKEW {
            return Days::covering(seconds);
        }

        *self = self.shortened(over);

        Days::covering(seconds - over)
    }

    /// Plans one refill for each period that begins before the end. Returns the data by which they
    /// exceed the refills of `before`. Allowances are never offset against data that is usable at
    /// once, which is worth more.
    fn plan_refills(
        &mut self,
        before: &Self,
        wanted: &Wanted,
        gains_time: bool,
        now: Time,
    ) -> Result<Bytes, Invalid> {
        let every = wanted
            .refill_days
            .unwrap_or(before.refill.map(|refill| refill.every));
        let old = before.refill.filter(|old| Some(old.every) == every);
        if old.is_some() && wanted.data_limit.is_none() && wanted.term.is_none() {
            return Ok(Bytes::ZERO);
        }

        self.refill = None;
        let (Some(every), Limit::Of(limit)) = (every, self.data_limit) else {
            return Ok(Bytes::ZERO);
        };

        let seconds = self
            .seconds_left(now)
            .finite()
            .ok_or(Invalid::Rule("refill-needs-limits"))?;

        let due = old
            .and_then(|_| before.refill_at())
            .or(old.and_then(|old| old.next_at).filter(|&at| at > now));
        let first = due
            .filter(|_| !self.is_held())
            .map_or(every.seconds(), |at| (at - now).num_seconds().max(0));
        let within = |seconds: i64| {
            Days::covering((seconds - first).max(0))
                .0
                .saturating_add(every.0 - 1)
                / every.0
        };

        let had = old
            .filter(|_| self.is_held() <= before.is_held())
            .map_or(0, |old| {
                let periods = within(before.seconds_left(now).finite().unwrap_or(seconds));
                old.left.finite().map_or(periods, |left| left.min(periods))
            });
        let count = if old.is_some() && !gains_time {
            within(seconds).min(had)
        } else {
            within(seconds)
        };

        let allowance = old
            .filter(|_| wanted.data_limit.is_none())
            .map_or(limit, |old| old.allowance);
        let next_at = (!self.is_held()).then(|| now + TimeDelta::seconds(first));

        self.refill = (count > 0).then_some(Refill {
            every,
            allowance,
            left: Limit::Of(count),
            next_at,
        });

        let larger = allowance.saturating_sub(old.map_or(allowance, |old| old.allowance));
        Ok(larger
            .times(count.min(had))
            .plus(allowance.times((count - had).max(0))))
    }
}
