//! Orders that nobody asks for: refills, queued and automatic renewals, and undoing late writes.
//!
//! Each is worked out afresh under the subscriber's lock, so asking twice places one order.

use chrono::TimeDelta;

use super::place::{Key, OrderDraft, Placing};
use super::request::DraftContext;
use super::{Actor, Kind};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{PlanId, SubscriberId};
use crate::domain::access::{Scope, Seller};
use crate::domain::catalog::Item;
use crate::domain::events::{self, Event};
use crate::domain::settings::{self, Leftover};
use crate::domain::subscribers::{self, AutoRenew};
use crate::domain::{catalog, resellers};

/// When a chore that came to nothing is looked at again, unless a read brings that forward.
const AGAIN_AFTER: TimeDelta = TimeDelta::minutes(5);
/// How many subscribers are taken in one go.
const AT_ONCE: i64 = 20;

/// The background job.
pub async fn place_scheduled(app: App) -> Result<()> {
    let now = app.now();

    let due = subscribers::claim_scheduled(&app.db, now, now + AGAIN_AFTER, AT_ONCE).await?;

    // All are claimed, so one's failure must not leave the others waiting.
    let mut outcome = Ok(());
    for id in due {
        outcome = outcome.and(unless_refused(chore(&app, id).await));
    }

    outcome
}

/// A refusal, such as another order being under way, only means "not now".
fn unless_refused(result: Result<()>) -> Result<()> {
    result.or_else(|error| {
        if matches!(error, Error::Internal(_)) {
            Err(error)
        } else {
            Ok(())
        }
    })
}

async fn chore(app: &App, id: SubscriberId) -> Result<()> {
    let mut placing = Placing::begin(app, Scope::All, id).await?;
    let record = placing.record.clone();
    let now = app.now();

    // The end of that order brings the subscriber up again, if anything is still to do.
    if record.is_gone() || super::pending_for(&mut *placing.tx, id).await?.is_some() {
        return Ok(());
    }

    let mut draft = match &record.auto_renew {
        _ if record.late_write => OrderDraft::on(&record, Kind::Restore, None),
        _ if record.paid.refill_at().is_some_and(|at| at <= now) => {
            OrderDraft::on(&record, Kind::Refill, None)
        }
        _ if !record.awaits_renewal() => return Ok(()),
        _ if record.queued.is_some() => DraftContext::new(&mut placing.tx, &record, None, now)
            .await?
            .start_queued()?,
        Some(renew) => match auto_renewal(&mut placing, renew, app).await {
            Err(Error::Refused(refusal)) => {
                return note_failure(app, placing, &refusal.message.key).await;
            }
            draft => draft?,
        },
        None => return Ok(()),
    };

    // The period is over, so the days count from now.
    draft.details.automatic = true;
    draft.details.leftover = Leftover::Replace;

    placing.place(app, draft, Key::own()).await.map(drop)
}

async fn auto_renewal(placing: &mut Placing, renew: &AutoRenew, app: &App) -> Result<OrderDraft> {
    let asking =
        DraftContext::new(&mut placing.tx, &placing.record, Some(renew.by), app.now()).await?;
    let draft = asking
        .renewal(&mut placing.tx, Kind::Renew, Item::Plan(renew.plan))
        .await?;
    if draft.cost.money > renew.price {
        return Err(RefusalKind::Conflict.because("offer-changed"));
    }

    asking
        .admit(&mut placing.tx, Actor::Reseller, &placing.funds, &draft)
        .await?;

    Ok(draft)
}

/// Said once in the timeline, however often it is tried.
async fn note_failure(
    app: &App,
    Placing {
        mut tx, mut record, ..
    }: Placing,
    cause: &str,
) -> Result<()> {
    if record
        .auto_renew
        .as_mut()
        .is_some_and(|renew| !std::mem::replace(&mut renew.failing, true))
    {
        record.save(&mut tx, app.now()).await?;
        events::record(
            &mut *tx,
            app.stamp(None),
            record.about(),
            Event::AutoRenewFailed {
                cause: cause.to_owned(),
            },
        )
        .await?;
    }

    Ok(tx.commit().await?)
}

/// From now on the subscriber is renewed with `plan` whenever it runs out, at up to today's price.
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

    if let Some(plan) = plan {
        let buyer = resellers::terms(&mut *tx, seller.reseller).await?.buyer();
        let currency = settings::get(&mut *tx).await?.currency;
        let offer = catalog::offer(&mut *tx, buyer, Item::Plan(plan), &currency).await?;
        let refusal = [
            (record.is_gone(), "subscriber-deleted"),
            (!offer.is_on(record.server_id), "plan-other-server"),
            (offer.trial.is_some(), "trial-not-automatic"),
            (seller.spender().daily_cap.is_some(), "cap-not-automatic"),
        ];
        if let Some((_, key)) = refusal.into_iter().find(|(applies, _)| *applies) {
            return Err(RefusalKind::Invalid.at("plan_id", key));
        }

        record.auto_renew = offer.plan.map(|(plan, plan_name)| AutoRenew {
            plan,
            plan_name,
            price: offer.price,
            by: seller.id,
            failing: false,
        });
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

    unless_refused(placing.place(app, draft, Key::own()).await.map(drop))
}
