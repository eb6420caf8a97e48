//! Drafting the order for an action on a subscriber: what rules it out, and what it costs.

use sqlx::PgConnection;

use super::Action;
use super::admission::{Actor, Demand, admit, require_trial_room};
use super::on_sale::{OnSale, refusal_for_member};
use super::place::OrderDraft;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::MemberId;
use crate::base::units::{Bytes, Days, Time};
use crate::domain::access::Member;
use crate::domain::catalog::{self, Item, Meter, Offer};
use crate::domain::ledger::Funds;
use crate::domain::resellers::{self, Terms};
use crate::domain::settings::{self, Settings};
use crate::domain::subscribers::Record;
use crate::domain::valuation::{Deal, Outcome, Request};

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

/// Refuses an action that the member may not ask for, or that the subscriber rules out.
pub(super) fn require_possible(
    member: &Member,
    record: &Record,
    action: &Action,
    now: Time,
) -> Result<()> {
    action.require_role(member)?;

    match obstacle(record, action, now) {
        Some(key) => Err(RefusalKind::Conflict.because(key)),
        None => Ok(()),
    }
}

/// Everything that an action's order is drafted from, for any of one reseller's subscribers on one
/// server.
pub(super) struct DraftContext {
    action: Action,
    by: Option<MemberId>,
    terms: Terms,
    settings: Settings,
    /// Not loaded for an action that changes neither data nor time.
    on_sale: Option<OnSale>,
    /// What a renewal is bought by.
    renewal: Option<Offer>,
    now: Time,
}

pub(super) struct Drafted {
    pub draft: OrderDraft,
    /// What it would make of the entitlement, unless it leaves that alone.
    pub outcome: Option<Outcome>,
    /// The tags of the inbounds that the subscriber would get, if they are set.
    pub inbounds: Option<Vec<String>>,
}

impl DraftContext {
    /// An operator is not held to the reseller's restrictions.
    pub async fn for_member(
        db: &mut PgConnection,
        member: &Member,
        record: &Record,
        action: &Action,
        now: Time,
    ) -> Result<Self> {
        let context = Self::new(db, record, Some(member.id), action.clone(), now).await?;

        let may_delete = context.terms.payment.can_delete || member.is_operator();
        if matches!(action, Action::Delete) && !may_delete {
            return Err(RefusalKind::Forbidden.because("deleting-off"));
        }

        Ok(context)
    }

    pub async fn new(
        db: &mut PgConnection,
        record: &Record,
        by: Option<MemberId>,
        action: Action,
        now: Time,
    ) -> Result<Self> {
        let terms = resellers::terms(&mut *db, record.reseller_id).await?;
        let settings = settings::get(&mut *db).await?;

        let mut renewal = None;
        if let Action::Renew(item) | Action::Queue(item) = action {
            renewal = Some(renewal_offer(db, record, &terms, &settings, item, now).await?);
        }

        let changes_no_service = matches!(
            action,
            Action::Disable | Action::Enable | Action::Revoke | Action::EditNote(_)
        );
        let mut on_sale = None;
        if !changes_no_service {
            let reseller = record.reseller_id;
            let loaded = OnSale::load(db, reseller, terms.buyer(), record.server_id, &settings);
            on_sale = Some(loaded.await?);
        }

        Ok(Self {
            action,
            by,
            terms,
            settings,
            on_sale,
            renewal,
            now,
        })
    }

    pub fn draft(&self, record: &Record) -> Result<Drafted> {
        let mut draft = OrderDraft::on(record, self.action.kind(), self.by);
        let rules = self.settings.rules;

        match &self.action {
            Action::Renew(_) | Action::Queue(_) => draft.details.leftover = rules.leftover,
            Action::StartQueued => {
                draft.details.leftover = rules.leftover;
                draft.plan_name = record.queued.as_ref().and_then(|it| it.plan_name.clone());
            }
            Action::GiveData(_) | Action::GiveDays(_) => draft.details.gift = true,
            Action::Delete => draft.details.refunds = Some(rules.refunds),
            Action::EditNote(note) => draft.note = note.clone(),
            _ => {}
        }

        let (Some(on_sale), Some(request)) = (&self.on_sale, self.request(record)?) else {
            return Ok(Drafted {
                draft,
                outcome: None,
                inbounds: None,
            });
        };

        let now = if matches!(request, Request::Delete(_)) {
            record.served_until(self.now)
        } else {
            self.now
        };
        let valuation = on_sale.value(&record.holding(), &request, now);
        let mut valuation = valuation.map_err(refusal_for_member)?;

        let found = on_sale.offer_for(&valuation.priced);
        if let Some(plan) = found {
            keep_own_inbounds(&mut valuation.priced.deal, record, plan);
        }

        let offer = self.renewal.as_ref().or(found);
        let sets_inbounds = valuation.priced.deal.sets_inbounds;
        draft.take_priced(valuation.priced, offer);

        Ok(Drafted {
            inbounds: sets_inbounds.then(|| on_sale.tags_of(&draft.goods)),
            outcome: Some(valuation.outcome),
            draft,
        })
    }

    /// What the action asks of valuation, if anything.
    fn request(&self, record: &Record) -> Result<Option<Request>> {
        let plan = self.renewal.as_ref().map(Offer::as_plan);

        Ok(match self.action {
            Action::Renew(_) => plan.map(Request::Renew),
            Action::Queue(_) => plan.map(Request::Queue),
            Action::StartQueued => {
                let queued = record.queued.clone();
                let queued =
                    queued.ok_or_else(|| RefusalKind::Conflict.because("nothing-queued"))?;
                Some(Request::StartQueued(queued.goods, queued.meter))
            }
            Action::CancelQueued => Some(Request::CancelQueued),
            Action::AddData(data) => Some(Request::Add(data, Days(0))),
            Action::AddDays(days) => Some(Request::Add(Bytes::ZERO, days)),
            Action::GiveData(data) => Some(Request::Give(data, Days(0))),
            Action::GiveDays(days) => Some(Request::Give(Bytes::ZERO, days)),
            Action::ResetUsage => Some(Request::Reset(record.usage())),
            Action::Delete => Some(Request::Delete(Some(self.settings.rules.refunds))),
            Action::Disable | Action::Enable | Action::Revoke | Action::EditNote(_) => None,
        })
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
}

/// A subscriber may have been sold only some of its plan's inbounds. A piece of that same plan
/// leaves them as they are.
pub(super) fn keep_own_inbounds(deal: &mut Deal, record: &Record, plan: &Offer) {
    let name = plan.plan.as_ref().map(|(_, name)| name);
    let included = plan.as_plan().inbounds;
    let has_no_other = record.inbounds.iter().all(|tag| included.contains(tag));

    if name == record.plan_name.as_ref() && has_no_other {
        deal.sets_inbounds = false;
    }
}

/// A trial that the reseller has used up is refused this early so that it is never shown with a
/// price.
async fn renewal_offer(
    db: &mut PgConnection,
    record: &Record,
    terms: &Terms,
    settings: &Settings,
    item: Item,
    now: Time,
) -> Result<Offer> {
    let offer = catalog::final_offer(db, terms.buyer(), item, &settings.currency).await?;
    if !offer.is_on(record.server_id) {
        return Err(RefusalKind::Invalid.at("plan_id", "plan-other-server"));
    }

    let plan = offer.plan.as_ref().map(|(id, _)| *id);
    require_trial_room(db, record.reseller_id, plan, offer.trial, 1, now).await?;

    Ok(offer)
}
