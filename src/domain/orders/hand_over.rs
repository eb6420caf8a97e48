//! What only an operator does with a reseller's users: adopt one, move one, or switch them all.

use super::place::{Key, OrderDraft, Placed, Placing};
use super::{Kind, Order, sell};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{MemberId, OrderId, ResellerId, ServerId, SubscriberId};
use crate::base::units::Invalid;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::domain::ledger::{self, Sum};
use crate::domain::{resellers, servers, subscribers};
use crate::upstream::{Switch, Urgency, Username};

/// Makes an existing Marzban user a subscriber, free, with whatever it has left.
pub async fn adopt(
    app: &App,
    by: MemberId,
    reseller: ResellerId,
    server: ServerId,
    name: Username,
) -> Result<OrderId> {
    let mut draft = OrderDraft::new(Kind::Adopt, Some(by), reseller, server, name);
    draft.details.automatic = true;
    Ok(place_adoption(app, draft).await?.id)
}

pub(super) async fn place_adoption(app: &App, mut draft: OrderDraft) -> Result<Placed> {
    let mut tx = app.db.begin().await?;
    let funds = ledger::lock(&mut tx, draft.reseller).await?;

    let terms = resellers::terms(&mut *tx, draft.reseller).await?;
    if draft.details.deal.is_none() {
        draft.details.meter = terms.buyer().meter;
    }

    let attempt = draft.store(app, &mut tx, &funds, Key::own()).await?;
    sell::require_free_name(&mut tx, attempt.server_id, &attempt.username, app.now()).await?;

    Placed::commit(app, tx, attempt).await
}

/// Moves a subscriber to another reseller. No money moves, and the new reseller can get no refund
/// for what the old one paid. The present period goes on being paid for as it was bought.
pub async fn move_to(
    app: &App,
    operator: &Operator,
    id: SubscriberId,
    reseller: ResellerId,
) -> Result<Order> {
    match ledger::funds(&app.db, reseller).await {
        Ok(_) => {}
        Err(Error::NotFound) => {
            return Err(RefusalKind::Invalid.at("reseller_id", Invalid::NotAChoice));
        }
        Err(error) => return Err(error),
    }

    let mut placing = Placing::begin_for(app, reseller, id).await?;
    let record = &placing.record;
    let terms = resellers::terms(&mut *placing.tx, reseller).await?;
    let paid_for_queued = record.lots.queued.as_ref().map(|lot| lot.paid);

    let queued = record.queued.as_ref();
    let is_metered = record.meter.wallet || queued.is_some_and(|queued| queued.meter.wallet);
    if is_metered && terms.payment.metered_per_gb.is_zero() {
        return Err(RefusalKind::Conflict.because("move-is-metered"));
    }
    if record.is_gone() {
        return Err(RefusalKind::Conflict.because("subscriber-deleted"));
    }
    if record.reseller_id == reseller {
        return Err(RefusalKind::Conflict.because("move-to-same"));
    }
    if paid_for_queued.unwrap_or_default() != Sum::default() {
        return Err(RefusalKind::Conflict.because("move-has-queue"));
    }

    let draft = OrderDraft {
        reseller,
        ..OrderDraft::on(record, Kind::Move, Some(operator.id))
    };
    placing.place(app, draft, Key::own()).await?.wait(app).await
}

/// Disables or enables all of the reseller's users with one call to each server, and with no
/// orders. One server's failure stops no other.
pub(crate) async fn switch_all(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    to: Switch,
) -> Result<()> {
    // This refuses a reseller that does not exist.
    ledger::funds(&app.db, reseller).await?;

    let mut outcome = Ok(());
    for admin in servers::owned(&app.db, None, Some(reseller)).await? {
        let server = servers::connect(app, admin.server).await?;

        let event = Event::AllUsersSwitched {
            server: admin.server,
            enabled: to == Switch::On,
        };
        let about = About::reseller(reseller);
        events::record(&app.db, app.stamp(operator.id), about, event).await?;

        let mut permit = server.upstream.permit(Urgency::Person).await;
        let answer = permit.switch_all_users(&admin.username, to).await;
        outcome = outcome.and(answer);
    }

    // Marzban sends no webhook for this, so every user has to be read again.
    subscribers::ask_for_all(&app.db, reseller, app.now()).await?;

    Ok(outcome?)
}
