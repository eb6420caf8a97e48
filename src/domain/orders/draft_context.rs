//! Drafting the order for an action on one subscriber: what rules it out, and what it costs.

use sqlx::PgConnection;

use super::admission::{Actor, Demand, admit};
use super::place::OrderDraft;
use super::{Action, Kind};
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::MemberId;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::access::Member;
use crate::domain::catalog::{self, Buyer, Goods, Item, Meter};
use crate::domain::ledger::Funds;
use crate::domain::resellers::{self, Terms};
use crate::domain::settings::{self, Leftover, Settings};
use crate::domain::subscribers::Record;

/// The key of the refusal, if the subscriber itself rules the action out.
pub(super) fn obstacle(record: &Record, action: &Action, now: Time) -> Option<&'static str> {
    if record.is_gone() {
        return Some("subscriber-deleted");
    }

    let has_unlimited_data = record.paid.data_limit.is_unlimited();
    let has_unlimited_time = record.paid.seconds_left(now).is_unlimited();

    Some(match action {
        Action::Queue(_) if record.queued.is_some() => "already-queued",
        Action::CancelQueued if record.queued.is_none() => "nothing-queued",
        // More days of unlimited data are sold only by a plan that says so.
        Action::AddData(_) | Action::AddDays(_) | Action::ResetUsage if has_unlimited_data => {
            "unlimited-needs-plan"
        }
        Action::AddDays(_) | Action::GiveDays(_) if has_unlimited_time => "never-expires",
        Action::GiveData(_) if has_unlimited_data => "already-unlimited",
        Action::GiveData(_) if record.meter != Meter::default() => "gift-would-be-metered",
        _ => return None,
    })
}

/// Everything that an order for one subscriber is drafted from.
pub(super) struct DraftContext<'a> {
    record: &'a Record,
    by: Option<MemberId>,
    terms: Terms,
    settings: Settings,
    now: Time,
}

impl<'a> DraftContext<'a> {
    pub async fn new(
        db: &mut PgConnection,
        record: &'a Record,
        by: Option<MemberId>,
        now: Time,
    ) -> Result<Self> {
        Ok(Self {
            record,
            by,
            now,
            terms: resellers::terms(&mut *db, record.reseller_id).await?,
            settings: settings::get(db).await?,
        })
    }

    /// An operator may do what costs nothing, and is not held to the reseller's restrictions.
    pub async fn draft(
        &self,
        db: &mut PgConnection,
        member: &Member,
        action: &Action,
    ) -> Result<OrderDraft> {
        action.require_role(member)?;
        if let Some(key) = obstacle(self.record, action, self.now) {
            return Err(RefusalKind::Conflict.because(key));
        }

        let mut draft = OrderDraft::on(self.record, action.kind(), self.by);
        match action {
            Action::Renew(item) | Action::Queue(item) => {
                return self.renewal(db, draft.kind, *item).await;
            }
            Action::StartQueued => return self.start_queued(),
            Action::GiveData(data) => {
                draft.goods = finite_goods(*data, Days(0)).into();
                draft.details.gift = true;
            }
            Action::GiveDays(days) => {
                draft.goods = finite_goods(Bytes::ZERO, *days).into();
                draft.details.gift = true;
            }
            Action::AddData(data) => self.add(db, &mut draft, *data, Days(0)).await?,
            Action::AddDays(days) => self.add(db, &mut draft, Bytes::ZERO, *days).await?,
            // It is priced as a whole new allowance, since the mirror's usage may be out of date.
            Action::ResetUsage => {
                let limit = self.record.paid.data_limit.finite().unwrap_or_default();
                self.add(db, &mut draft, limit.min(Bytes::MOST), Days(0))
                    .await?
            }
            Action::Delete if !self.terms.payment.can_delete && !member.is_operator() => {
                return Err(RefusalKind::Forbidden.because("deleting-off"));
            }
            Action::Delete => draft.details.refunds = Some(self.settings.rules.refunds),
            Action::EditNote(note) => draft.note = note.clone(),
            Action::CancelQueued | Action::Disable | Action::Enable | Action::Revoke => {}
        }

        Ok(draft)
    }

    pub async fn admit(
        &self,
        db: &mut PgConnection,
        actor: Actor,
        funds: &Funds,
        draft: &OrderDraft,
    ) -> Result<()> {
        admit(db, actor, &self.terms, funds, Demand::of(draft), self.now).await
    }

    pub async fn renewal(
        &self,
        db: &mut PgConnection,
        kind: Kind,
        item: Item,
    ) -> Result<OrderDraft> {
        let offer =
            catalog::offer(&mut *db, self.terms.buyer(), item, &self.settings.currency).await?;
        if !offer.is_on(self.record.server_id) {
            return Err(RefusalKind::Invalid.at("plan_id", "plan-other-server"));
        }

        let mut draft = OrderDraft::on(self.record, kind, self.by);
        draft.buy(db, &offer, self.now).await?;
        draft.details.leftover = self.leftover(offer.meter);

        Ok(draft)
    }

    pub fn start_queued(&self) -> Result<OrderDraft> {
        let queued = self
            .record
            .queued
            .clone()
            .ok_or_else(|| RefusalKind::Conflict.because("nothing-queued"))?;

        let mut draft = OrderDraft {
            goods: queued.goods.into(),
            plan_name: queued.plan_name,
            ..OrderDraft::on(self.record, Kind::StartQueued, self.by)
        };
        draft.details.meter = queued.meter;
        draft.details.leftover = self.leftover(queued.meter);

        Ok(draft)
    }

    /// Data that was free because it was metered must not carry into a period that is not.
    fn leftover(&self, meter: Meter) -> Leftover {
        if meter == self.record.meter {
            self.settings.rules.leftover
        } else {
            Leftover::Replace
        }
    }

    /// Makes the draft a purchase of more data or days, billed as the present period is.
    async fn add(
        &self,
        db: &mut PgConnection,
        draft: &mut OrderDraft,
        data: Bytes,
        days: Days,
    ) -> Result<()> {
        let buyer = Buyer {
            meter: self.record.meter,
            ..self.terms.buyer()
        };
        let server = self.record.server_id;
        let currency = &self.settings.currency;

        draft.cost = catalog::addition(db, buyer, server, data, days, currency).await?;
        draft.goods = finite_goods(data, days).into();

        Ok(())
    }
}

fn finite_goods(data: Bytes, days: Days) -> Goods {
    Goods::of(Limit::Of(data), Limit::Of(days))
}
