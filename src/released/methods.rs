//! Released methods whose signatures have changed. Each calls the one that took its place.

use chrono::NaiveDate;
use sqlx::PgConnection;

use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::units::Time;
use crate::base::units::{Calendar, Month};
use crate::domain::access::{Side, TeamRole};
use crate::domain::ledger::{Funds, Sum};
use crate::domain::orders::{Actor, BatchDraft, StallReason};
use crate::domain::subscribers::Record;
use crate::features::bulk;

pub(super) fn side(is_operator: bool) -> Side {
    if is_operator {
        Side::Operator
    } else {
        Side::Reseller
    }
}

impl Month {
    pub fn of(day: NaiveDate, in_jalali: bool) -> Self {
        let calendar = if in_jalali {
            Calendar::Jalali
        } else {
            Calendar::Gregorian
        };
        Self::containing(day, calendar)
    }
}

impl TeamRole {
    pub fn of_team(of_operators: bool) -> &'static [Self] {
        side(of_operators).roles()
    }
}

impl StallReason {
    pub fn message(&self, for_operator: bool) -> Message {
        self.message_for(side(for_operator))
    }
}

impl bulk::Kind {
    pub fn changes(for_operator: bool) -> &'static [Self] {
        Self::changes_for(side(for_operator))
    }
}

impl BatchDraft {
    pub async fn refund(&self, _: &mut PgConnection, _: &[Record], _: Time) -> Result<Option<Sum>> {
        Ok(self.estimated_refund())
    }

    pub async fn allow(&self, db: &mut PgConnection, funds: &Funds, now: Time) -> Result<()> {
        self.admit(db, Actor::Reseller, funds, now).await
    }
}
