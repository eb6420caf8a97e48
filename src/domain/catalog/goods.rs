//! What a subscriber gets, before it is tied to any date.

use chrono::{SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::upstream::{Protocols, Term};

string_enum! {
    /// When the days begin to count.
    #[derive(Default)]
    pub enum Start {
        #[default]
        Now,
        FirstUse,
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, sqlx::FromRow)]
pub struct Goods {
    pub data_limit: Limit<Bytes>,
    pub days: Limit<Days>,
    pub start: Start,
    /// With a start on first use: the days begin anyway this long after the sale.
    pub latest_start_days: Option<Days>,
    /// `data_limit` is given afresh this often.
    pub refill_days: Option<Days>,
    #[sqlx(json)]
    pub protocols: Protocols,
}

impl Goods {
    /// Data and days alone. Either may be zero, for an order that adds only the other.
    pub fn of(data_limit: Limit<Bytes>, days: Limit<Days>) -> Self {
        Self {
            data_limit,
            days,
            start: Start::Now,
            latest_start_days: None,
            refill_days: None,
            protocols: Protocols::default(),
        }
    }

    pub fn nothing() -> Self {
        Self::of(Limit::Of(Bytes::ZERO), Limit::Of(Days(0)))
    }

    pub fn is_nothing(&self) -> bool {
        self.data_limit == Limit::Of(Bytes::ZERO) && self.days == Limit::Of(Days(0))
    }

    pub fn size(&self) -> Message {
        match self.refill_days {
            Some(every) => Message::new("size-refilled")
                .with("data", self.data_limit)
                .with("every", every)
                .with("days", self.days),
            None => Message::size(self.data_limit, self.days),
        }
    }

    /// How many times `data_limit` is given: once for each period that begins before the end. 30
    /// days with a refill every 30 days is one allowance.
    pub fn allowances(&self) -> i32 {
        self.refill_days
            .zip(self.days.finite())
            .map_or(1, |(every, days)| (days.0 + every.0 - 1) / every.0)
    }

    /// The period and the size of its allowances, if it gives more than one.
    pub(crate) fn parts(&self) -> Option<(Days, Bytes)> {
        if self.allowances() > 1 {
            self.refill_days.zip(self.data_limit.finite())
        } else {
            None
        }
    }

    /// Whether it gives at least as much data, as soon, and as many days as `other`.
    pub(crate) fn is_no_less_than(&self, other: &Self) -> bool {
        fn reaches<T: Ord>(own: Limit<T>, other: Limit<T>) -> bool {
            own.is_unlimited() || (!other.is_unlimited() && own.finite() >= other.finite())
        }

        reaches(self.data_limit, other.data_limit)
            && reaches(self.all_data(), other.all_data())
            && reaches(self.days, other.days)
    }

    pub fn all_data(&self) -> Limit<Bytes> {
        self.data_limit
            .map(|allowance| allowance.times(self.allowances()))
    }

    /// The time that these goods give if they are delivered at `now`.
    pub fn term_from(&self, now: Time) -> Term {
        // Marzban counts in whole seconds. The part of a second goes to the customer.
        let now = now.trunc_subsecs(0) + TimeDelta::seconds(1);
        match (self.start, self.days) {
            (Start::FirstUse, Limit::Of(days)) => Term::OnHold {
                seconds: days.seconds(),
                latest_start: self.latest_start_days.map(|wait| now + wait.length()),
            },
            (_, days) => Term::Until(days.map(|days| now + days.length())),
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let is_unlimited = self.data_limit.is_unlimited() || self.days.is_unlimited();
        if self.refill_days.is_some() && is_unlimited {
            return Err(RefusalKind::Invalid.at("refill_days", "refill-needs-limits"));
        }

        if self.allowances() > 1 && self.all_data().finite() > Some(Bytes::MOST) {
            return Err(RefusalKind::Invalid.at("refill_days", "refill-too-much"));
        }

        match self.start {
            Start::FirstUse if self.days.is_unlimited() => {
                Err(RefusalKind::Invalid.at("start", "first-use-needs-days"))
            }
            Start::Now if self.latest_start_days.is_some() => {
                Err(RefusalKind::Invalid.at("latest_start_days", "latest-start-needs-first-use"))
            }
            _ => Ok(()),
        }
    }
}
