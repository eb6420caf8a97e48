//! Ending an order: settling or voiding it, in one transaction with its hold.
//!
//! If another attempt has taken the order over meanwhile, the transaction is rolled back.

use chrono::TimeDelta;
use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};

use super::attempt::Attempt;
use super::deliver::Delivered;
use super::entitle::{self, Entitled};
use super::{Kind, StallReason, State, refund};
use crate::app::App;
use crate::base::error::Result;
use crate::domain::events::{self, About, Event, Stamp};
use crate::domain::ledger::{self, Gift, Sum};
use crate::domain::subscribers;

/// How long a request that timed out may still land. Marzban has never been seen to take nearly
/// this long.
pub(super) const MAY_LAND_FOR: TimeDelta = TimeDelta::minutes(15);
/// Keeps an automatic order that failed from being placed again at once.
const REST_AFTER_FAILURE: TimeDelta = TimeDelta::minutes(1);

/// Posts the hold of a delivered order, and stores the entitlement and the events.
pub(super) async fn settle(
    app: &App,
    mut tx: Transaction<'_, Postgres>,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<()> {
    let stamp = app.stamp(order.placed_by);
    lock_accounts(&mut tx, order).await?;

    if !post_hold(&mut tx, order, stamp).await? {
        return Ok(());
    }

    let entitled = entitle::apply(app, &mut tx, order, delivered).await?;
    if !close(app, &mut tx, order, Ok(&entitled)).await? {
        return Ok(tx.rollback().await?);
    }

    let about = About {
        subscriber: Some(entitled.subscriber),
        ..order.about()
    };
    events::record(&mut *tx, stamp, about, done_event(order)).await?;

    if entitled.refund != Sum::default() {
        let event = Event::Refunded {
            amount: entitled.refund.money,
            bytes: entitled.refund.bytes,
        };
        events::record(&mut *tx, stamp, about, event).await?;
    }

    note_delay(app, &mut tx, order).await?;

    Ok(tx.commit().await?)
}

/// Returns false, and does nothing, if the hold is no longer open.
async fn post_hold(db: &mut PgConnection, order: &Attempt, stamp: Stamp) -> Result<bool> {
    let name = order.username.as_str();

    if order.details.gift {
        let gift = Gift {
            data: order.goods.data_limit.finite().unwrap_or_default(),
            days: order.goods.days.finite().unwrap_or_default(),
        };
        ledger::give(db, order.id, stamp, gift, name).await
    } else {
        ledger::post(db, order.id, stamp, order.kind.as_str(), name).await
    }
}

fn done_event(order: &Attempt) -> Event {
    let data_limit = order.goods.data_limit;
    let days = order.goods.days;
    let amount = order.amount;

    if order.kind == Kind::Create {
        Event::Sold {
            data_limit,
            days,
            amount,
        }
    } else if order.details.gift {
        Event::Given { data_limit, days }
    } else {
        Event::OrderDone {
            order: order.kind.to_string(),
            data_limit,
            days,
            amount,
        }
    }
}

/// Records an event if a person was waiting for the order and it took longer than usual.
async fn note_delay(app: &App, db: &mut PgConnection, order: &Attempt) -> Result<()> {
    let is_awaited =
        order.placed_by.is_some() && !order.details.batched && !order.details.automatic;
    if !is_awaited {
        return Ok(());
    }

    // A delete is expected to wait for the last of its traffic.
    let usage_periods = if order.kind == Kind::Delete { 3 } else { 0 };
    let usual = app.config.order_wait + app.config.usage_period * usage_periods;
    let took = app.now() - order.created_at;

    if took.to_std().is_ok_and(|took| took > usual) {
        events::record(db, app.stamp(None), order.about(), Event::OrderWasDelayed).await?;
    }

    Ok(())
}

/// Fails the order and releases its hold.
pub(super) async fn void(app: &App, order: &Attempt, reason: &StallReason) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let now = app.now();
    lock_accounts(&mut tx, order).await?;

    if !ledger::void(&mut tx, order.id, now).await? {
        return Ok(());
    }

    if let Some(id) = order.subscriber_id {
        let mut record = subscribers::lock(&mut tx, id).await?;
        if order.desired_state.is_some() && order.number > 1 {
            record.unsure_until = Some(now + MAY_LAND_FOR);
        }
        record.save(&mut tx, now).await?;

        subscribers::postpone_scheduled(&mut tx, id, now + REST_AFTER_FAILURE).await?;

        // Whatever the order did to the user is found by this read, and undone as a late write.
        subscribers::ask_for_read(&mut *tx, order.server_id, &order.username, now).await?;
    }

    if !close(app, &mut tx, order, Err(reason)).await? {
        return Ok(tx.rollback().await?);
    }

    events::record(&mut *tx, app.stamp(None), order.about(), Event::OrderFailed).await?;
    note_delay(app, &mut tx, order).await?;

    Ok(tx.commit().await?)
}

/// Locks both the wallet and the quota for an order on an existing subscriber. Closing a hold locks
/// only the accounts that it touches, and a refund may need the other one.
async fn lock_accounts(db: &mut PgConnection, order: &Attempt) -> Result<()> {
    let Some(id) = order.subscriber_id else {
        return Ok(());
    };

    if order.kind == Kind::Delete {
        let record = subscribers::record(&mut *db, id).await?;
        refund::lock_earlier_payers(db, &record).await?;
    }
    ledger::lock(db, order.reseller_id).await?;

    Ok(())
}

/// Marks the order's row as done or failed. Returns false if it is no longer this attempt's.
async fn close(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    outcome: Result<&Entitled, &StallReason>,
) -> Result<bool> {
    let state = match outcome {
        Ok(_) => State::Done,
        Err(_) => State::Failed,
    };
    let entitled = outcome.ok();
    let refund = entitled.map(|entitled| entitled.refund.money);

    let update = sqlx::query!(
        "UPDATE orders
         SET state = $3,
             subscriber_id = coalesce($4, subscriber_id),
             trouble = $5,
             finished_at = $6,
             refund = $7::numeric,
             due_at = NULL,
             running = false
         WHERE id = $1 AND attempt = $2 AND finished_at IS NULL",
        order.id.0,
        order.number,
        state.as_str(),
        entitled.map(|entitled| entitled.subscriber.0),
        outcome.err().map(Json) as _,
        app.now(),
        refund.unwrap_or_default().decimal(),
    );
    Ok(update.execute(db).await?.rows_affected() == 1)
}
