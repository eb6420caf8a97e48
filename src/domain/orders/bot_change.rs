//! The absolute values that a bot asked for through the Marzban-compatible API. They are stored
//! with the order.

use chrono::{SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::base::ids::OrderId;
use crate::base::units::{Bytes, Time};
use crate::domain::subscribers::{Refill, Service};
use crate::upstream::Term;

/// A bot gets exactly the expiry that it asked for, unless its order has waited longer than this.
const PROMPT: TimeDelta = TimeDelta::minutes(1);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct BotChange {
    /// The service after the change. Its `used` is the usage that the price was worked out from.
    pub to: Service,
    pub sets_data: bool,
    pub sets_term: bool,
    pub resets: bool,
    pub priced_at: Time,
    /// The days are counted from the delivery, and not from an end that is still ahead.
    pub from_now: bool,
    /// The values as the bot sent them. With `asked_at` and `reset_at`, they identify a repeat.
    pub asked: Service,
    /// When the term was last sent.
    pub asked_at: Time,
    /// When the last reset was.
    pub reset_at: Option<Time>,
    pub opening: Opening,
    /// The first half of the renewal. Its charge is given back, since this order pays for both.
    pub replaces: Option<OrderId>,
}

/// How things stood at a change, kept for pricing the other half of a renewal.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Opening {
    /// The data that was left before, as far as it carries.
    pub spare: Bytes,
    /// All the traffic that Komaki had counted for the subscriber.
    pub counted: Bytes,
    /// The data that the change gains in refills to come.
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

        // If the subscriber has come off hold meanwhile, keep the dates that its refills now have.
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

        // A reset was charged for the usage that it would wipe. Traffic used after it was priced is
        // not given free, but comes off the limit.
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
