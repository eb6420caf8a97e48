//! Orders that nobody asks for: refills, queued and automatic renewals, undoing late writes,
//! and returning the quota of a subscriber that ran out and was deleted in Marzban.
//!
//! Each is worked out afresh under the subscriber's lock, so asking twice places one order.

use chrono::TimeDelta;
use sqlx::PgConnection;

use super::draft_context::DraftContext;
use super::place::{Key, OrderDraft, Placing};
use super::{Action, Actor, Kind, pending_for};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{PlanId, SubscriberId};
use crate::domain::access::{Scope, Seller};
use crate::domain::catalog::{Item, Offer};
use crate::domain::events::{self, Event};
use crate::domain::settings;
use crate::domain::subscribers::Record;
use crate::domain::subscribers::{self, AutoRenew};
use crate::domain::valuation::{Change, Deal};
use crate::domain::{catalog, resellers};

/// When a subscriber that got no order is looked at again, unless a read brings that forward.
const AGAIN_AFTER: TimeDelta = TimeDelta::minutes(5);
/// How many subscribers of one server are taken in one go.
const AT_ONCE: i64 = 20;

/// The background job that places the orders that have fallen due.
pub async fn place_scheduled(app: App) -> Result<()> {
    let now = app.now();
    let due = subscribers::claim_scheduled(&app.db, now, now + AGAIN_AFTER, AT_ONCE).await?;

    // All are claimed, so one's failure must not leave the others waiting.
    let mut outcome = Ok(());
    for id in due {
        let placed = ignore_refusal(place_what_is_due(&app, id).await);
        outcome = outcome.and(placed);
    }

    outcome
}

/// A refusal, such as another order being under way, only means "not now".
fn ignore_refusal(result: Result<()>) -> Result<()> {
    match result {
        Err(error @ Error::Internal(_)) => Err(error),
        _ => Ok(()),
    }
}

async fn place_what_is_due(app: &App, id: SubscriberId) -> Result<()> {
    let mut placing = Placing::begin(app, Scope::All, id).await?;
    let record = placing.record.clone();
    let now = app.now();

    // When a pending order ends, the subscriber is scheduled again if anything is still to do.
    if pending_for(&mut *placing.tx, id).await?.is_some() {
        return Ok(());
    }

    let mut draft = if record.has_quota_to_return() {
        let mut draft = OrderDraft::on(&record, Kind::Absorb, None);
        draft.details.deal = Some(Deal::new(Change::ReturnQuota, record.meter));
        draft
    } else if record.is_gone() {
        return placing.unschedule(app).await;
    } else if record.late_write {
        OrderDraft::on(&record, Kind::Restore, None)
    } else if record.paid.refill_at().is_some_and(|at| at <= now) {
        OrderDraft::on(&record, Kind::Refill, None)
    } else if !record.awaits_renewal() {
        return Ok(());
    } else if record.queued.is_some() {
        let context = DraftContext::new(&mut placing.tx, &record, None, Action::StartQueued, now);
        context.await?.draft(&record)?.draft
    } else if let Some(renew) = &record.auto_renew {
        match draft_auto_renewal(app, &mut placing, renew).await {
            Ok(draft) => draft,
            Err(Error::Refused(refusal)) => {
                return note_failure(app, placing, &refusal.message.key).await;
            }
            Err(error) => return Err(error),
        }
    } else {
        return Ok(());
    };

    draft.details.automatic = true;

    placing.place(app, draft, Key::own()).await.map(drop)
}

impl Placing {
    /// Saves the subscriber with no order, which works out anew when it is next due.
    async fn unschedule(mut self, app: &App) -> Result<()> {
        self.record.save(&mut self.tx, app.now()).await?;
        Ok(self.tx.commit().await?)
    }
}

async fn draft_auto_renewal(
    app: &App,
    placing: &mut Placing,
    renew: &AutoRenew,
) -> Result<OrderDraft> {
    let db = &mut *placing.tx;
    let record = &placing.record;
    let action = Action::Renew(Item::Plan(renew.plan));
    let context = DraftContext::new(db, record, Some(renew.by), action, app.now()).await?;
    let draft = context.draft(record)?.draft;

    let agreed = record.renews_with.as_ref();
    let gives_less = agreed.is_some_and(|agreed| !draft.goods.is_no_less_than(agreed));
    if gives_less || draft.trial.is_some() || draft.cost.money > renew.price {
        return Err(RefusalKind::Conflict.because("offer-changed"));
    }
    context
        .admit(db, Actor::Reseller, &placing.funds, &draft)
        .await?;

    Ok(draft)
}

/// Records that an automatic renewal was refused. The timeline says so only once, however often the
/// renewal is tried.
async fn note_failure(app: &App, placing: Placing, cause: &str) -> Result<()> {
    let Placing {
        mut tx, mut record, ..
    } = placing;

    if let Some(renew) = &mut record.auto_renew
        && !renew.failing
    {
        renew.failing = true;
        record.save(&mut tx, app.now()).await?;

        let event = Event::AutoRenewFailed {
            cause: cause.to_owned(),
        };
        events::record(&mut *tx, app.stamp(None), record.about(), event).await?;
    }

    Ok(tx.commit().await?)
}

/// From now on the subscriber is renewed with `plan` whenever it runs out, as long as the plan
/// costs no more and gives no less than today.
pub async fn set_auto_renew(
    app: &App,
    seller: &Seller,
    id: SubscriberId,
    plan: Option<PlanId>,
) -> Result<()> {
    let Placing {
        mut tx, mut record, ..
    } = Placing::begin(app, seller.scope(), id).await?;

    record.auto_renew = None;
    record.renews_with = None;

    if let Some(plan) = plan {
        let offer = auto_renew_offer(&mut tx, seller, &record, plan).await?;
        record.auto_renew = offer.plan.map(|(plan, plan_name)| AutoRenew {
            plan,
            plan_name,
            price: offer.price,
            by: seller.id,
            failing: false,
        });
        record.renews_with = Some(offer.goods);
    }

    record.save(&mut tx, app.now()).await?;

    let event = Event::AutoRenewSet {
        plan: record
            .auto_renew
            .as_ref()
            .map(|renew| renew.plan_name.clone()),
    };
    events::record(&mut *tx, app.stamp(seller.id), record.about(), event).await?;

    Ok(tx.commit().await?)
}

/// Refuses what [`set_auto_renew`] would, and changes nothing.
pub(crate) async fn check_auto_renew(
    app: &App,
    seller: &Seller,
    id: SubscriberId,
    plan: Option<PlanId>,
) -> Result<()> {
    let mut db = app.db.acquire().await?;
    let record = subscribers::record(&mut *db, id).await?;
    seller.scope().allow(record.reseller_id)?;

    if let Some(plan) = plan {
        auto_renew_offer(&mut db, seller, &record, plan).await?;
    }

    Ok(())
}

async fn auto_renew_offer(
    db: &mut PgConnection,
    seller: &Seller,
    record: &Record,
    plan: PlanId,
) -> Result<Offer> {
    let buyer = resellers::terms(&mut *db, seller.reseller).await?.buyer();
    let currency = settings::get(&mut *db).await?.currency;
    let offer = catalog::offer(db, buyer, Item::Plan(plan), &currency).await?;

    if record.is_gone() {
        return Err(RefusalKind::Invalid.at("plan_id", "subscriber-deleted"));
    }
    if !offer.is_on(record.server_id) {
        return Err(RefusalKind::Invalid.at("plan_id", "plan-other-server"));
    }
    if offer.trial.is_some() {
        return Err(RefusalKind::Invalid.at("plan_id", "trial-not-automatic"));
    }
    if seller.spender().daily_cap.is_some() {
        return Err(RefusalKind::Invalid.at("plan_id", "cap-not-automatic"));
    }

    Ok(offer)
}

/// Disables a subscriber because of its reseller's standing.
pub(crate) async fn suspend(app: &App, id: SubscriberId) -> Result<()> {
    let placing = Placing::begin(app, Scope::All, id).await?;
    if placing.record.is_gone() || placing.record.disabled {
        return Ok(());
    }

    place_for_standing(app, placing, Kind::Disable).await
}

/// Enables a subscriber that [`suspend`] disabled.
pub(crate) async fn resume(app: &App, id: SubscriberId) -> Result<()> {
    let placing = Placing::begin(app, Scope::All, id).await?;
    if placing.record.is_gone() || !placing.record.suspended {
        return Ok(());
    }

    place_for_standing(app, placing, Kind::Enable).await
}

async fn place_for_standing(app: &App, placing: Placing, kind: Kind) -> Result<()> {
    let mut draft = OrderDraft::on(&placing.record, kind, None);
    draft.details.automatic = true;
    draft.details.suspension = true;

    ignore_refusal(placing.place(app, draft, Key::own()).await.map(drop))
}
