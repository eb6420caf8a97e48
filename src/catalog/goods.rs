//! What a subscriber gets, before it is tied to any date.

use chrono::SubsecRound;
use serde::{Deserialize, Serialize};

use crate::db::words;
use crate::error::{RefusalKind, Result};
use crate::i18n::Message;
use crate::marzban::{Protocols, Term};
use crate::units::{Bytes, Days, Limit, Time};

words! {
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
    #[sqlx(json)]
    pub protocols: Protocols,
}

impl Goods {
    pub fn size(&self) -> Message {
        Message::size(self.data_limit, self.days)
    }

    /// The time that these goods give if they are delivered at `now`.
    pub fn term_from(&self, now: Time) -> Term {
        // Marzban counts in whole seconds. The part of a second goes to the customer.
        let now = now.trunc_subsecs(0) + chrono::TimeDelta::seconds(1);
        match (self.start, self.days) {
            (Start::FirstUse, Limit::Of(days)) => Term::OnHold {
                seconds: days.seconds(),
                latest_start: self.latest_start_days.map(|wait| now + wait.length()),
            },
            (_, days) => Term::Until(days.map(|days| now + days.length())),
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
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
