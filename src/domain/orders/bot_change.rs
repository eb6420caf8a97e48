//! The absolute values of an order that a program asked for in Marzban's dialect. Stored with the
//! order.

use chrono::{SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::base::ids::OrderId;
use crate::base::units::{Bytes, Time};
use crate::domain::subscribers::{Refill, Service};
use crate::upstream::Term;

/// A program gets the very second that it asked for, unless its order has waited longer than this.
const PROMPT: TimeDelta = TimeDelta::minutes(1);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct BotChange {
    /// Its `used` is the usage that the price went by.
    pub to: Service,
    pub sets_data: bool,
    pub sets_term: bool,
    pub resets: bool,
    pub priced_at: Time,
    /// The days are counted from the delivery, and not from an end that is still ahead.
    pub from_now: bool,
    /// By these a repeat is known: the values as they were sent, when the term was, and when the
    /// last reset was.
    pub asked: Service,
    pub asked_at: Time,
    pub reset_at: Option<Time>,
    /// What the other half of a renewal would go by.
    pub opening: Opening,
    /// The first half, whose charge is given back, since this order is charged for both.
    pub replaces: Option<OrderId>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Opening {
    /// The data that was left before, as far as it carries.
    pub spare: Bytes,
    pub counted: Bytes,
    /// Gained in refills.
    pub coming: Bytes,
    pub begins_hold: bool,
}

impl BotChange {
    /// Changes only what was asked for, so that drift in anything else stays in sight.
    pub fn applied_to(&self, service: &Service, now: Time) -> Service {
        let waited = Some(now.trunc_subsecs(0) - self.priced_at.trunc_subsecs(0))
            .filter(|&waited| self.from_now && waited > PROMPT);
        let later = |time: Time| time + waited.unwrap_or_default();
        let term = match self.to.term {
            _ if !self.sets_term => service.term,
            Term::Until(end) => Term::Until(end.map(later)),
            held => held,
        };

        let data_limit = if self.sets_data {
            self.to.data_limit
        } else {
            service.data_limit
        };

        let refill = self.to.refill.map(|refill| Refill {
            next_at: refill.next_at.map(later),
            ..refill
        });

        // A hold that has begun meanwhile has dated its refills.
        let refill = if self.to.is_held() && !self.sets_term && !service.is_held() {
            service.refill.filter(|_| refill.is_some())
        } else {
            refill
        };

        let changed = Service {
            data_limit,
            term,
            refill,
            used: service.used,
        };
        if !self.resets {
            return changed;
        }

        // A reset was charged for the usage that it would wipe. What came after that is not given.
        let late = service
            .data_limit
            .finite()
            .map_or(service.used, |limit| limit.min(service.used))
            .saturating_sub(self.to.used);
        Service {
            used: Bytes::ZERO,
            ..changed.without_data(late)
        }
    }
}
