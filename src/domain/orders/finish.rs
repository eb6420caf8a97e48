//! Ending an order, in one transaction with its hold. An overtaken attempt's is rolled back.

use chrono::TimeDelta;
use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};

use super::attempt::Attempt;
use super::deliver::Delivered;
use super::entitle::{self, Entitled};
use super::{Kind, StallReason, State};
use crate::app::App;
use crate::base::error::Result;
use crate::domain::events::{self, About, Event};
use crate::domain::ledger::{self, Gift};
use crate::domain::subscribers;

/// Far longer than Marzban has been seen to sit on a request.
pub(super) const MAY_LAND_FOR: TimeDelta = TimeDelta::minutes(15);
/// Keeps an automatic order that failed from being placed again at once.
const CHORES_REST: TimeDelta = TimeDelta::minutes(1);

pub(super) async fn settle(
    app: &App,
    mut tx: Transaction<'_, Postgres>,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<()> {
    let stamp = app.stamp(order.placed_by);
    lock_accounts(&mut tx, order).await?;
    let data_limit = order.goods.data_limit;
    let days = order.goods.days;
    let amount = order.amount;
    let name = order.username.as_str();

    let posted = if order.details.gift {
        let gift = Gift {
            data: data_limit.finite().unwrap_or_default(),
            days: days.finite().unwrap_or_default(),
        };
        ledger::give(&mut tx, order.id, stamp, gift, name).await?
    } else {
        ledger::post(&mut tx, order.id, stamp, order.kind.as_str(), name).await?
    };

    if !posted {
        return Ok(());
    }

    let entitled = entitle::apply(app, &mut tx, order, delivered).await?;
    if !close(app, &mut tx, order, Ok(&entitled)).await? {
        return Ok(tx.rollback().await?);
    }

    let event = match order.kind {
        Kind::Create => Event::Sold {
            data_limit,
            days,
            amount,
        },
        _ if order.details.gift => Event::Given { data_limit, days },
        kind => Event::OrderDone {
            order: kind.to_string(),
            data_limit,
            days,
            amount,
        },
    };

    let about = About {
        subscriber: Some(entitled.subscriber),
        ..order.about()
    };
    events::record(&mut *tx, stamp, about, event).await?;

    if entitled.refund != ledger::Sum::default() {
        events::record(
            &mut *tx,
            stamp,
            about,
            Event::Refunded {
                amount: entitled.refund.money,
                bytes: entitled.refund.bytes,
            },
        )
        .await?;
    }

    note_delay(app, &mut tx, order).await?;

    Ok(tx.commit().await?)
}

/// A delete is expected to wait for the last of its traffic.
async fn note_delay(app: &App, db: &mut PgConnection, order: &Attempt) -> Result<()> {
    let usual = app.config.order_wait
        + app.config.usage_period * if order.kind == Kind::Delete { 3 } else { 0 };
    let waited_for =
        order.placed_by.is_some() && !order.details.batched && !order.details.automatic;
    if waited_for
        && (app.now() - order.created_at)
            .to_std()
            .is_ok_and(|took| took > usual)
    {
        events::record(db, app.stamp(None), order.about(), Event::OrderWasDelayed).await?;
    }

    Ok(())
}

pub(super) async fn void(app: &App, order: &Attempt, trouble: &StallReason) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let now = app.now();
    lock_accounts(&mut tx, order).await?;

    if !ledger::void(&mut tx, order.id, now).await? {
        return Ok(());
    }

    if let Some(id) = order.subscriber_id {
        // Whatever the order did to the user is found by this read, and undone as a late write.
        let mut record = subscribers::lock(&mut tx, id).await?;
        if order.aim.is_some() && order.number > 1 {
            record.unsure_until = Some(now + MAY_LAND_FOR);
        }

        record.save(&mut tx, now).await?;

        subscribers::postpone_scheduled(&mut tx, id, now + CHORES_REST).await?;

        subscribers::ask_for_read(&mut *tx, order.server_id, &order.username, now).await?;
    }

    if !close(app, &mut tx, order, Err(trouble)).await? {
        return Ok(tx.rollback().await?);
    }

    events::record(&mut *tx, app.stamp(None), order.about(), Event::OrderFailed).await?;
    note_delay(app, &mut tx, order).await?;

    Ok(tx.commit().await?)
}

/// Closing a hold locks only the accounts that it touches, and a refund may need the other.
async fn lock_accounts(db: &mut PgConnection, order: &Attempt) -> Result<()> {
    if order.subscriber_id.is_some() {
        ledger::lock(db, order.reseller_id).await?;
    }

    Ok(())
}

async fn close(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    outcome: Result<&Entitled, &StallReason>,
) -> Result<bool> {
    let entitled = outcome.ok();

    let closed =
        sqlx::query!(
        "UPDATE orders SET state = $3, subscriber_id = coalesce($4, subscriber_id), trouble = $5,
             finished_at = $6,
               refund = $7::numeric, counted_before = $8, began_at = CASE
               WHEN $8::bigint IS NOT NULL THEN $6::timestamptz END,
               due_at = NULL, running = false
         WHERE id = $1 AND attempt = $2 AND finished_at IS NULL",
        order.id.0,
        order.number,
        if entitled.is_some() { State::Done } else { State::Failed }.as_str(),
        entitled.map(|entitled| entitled.subscriber.0),
        outcome.err().map(Json) as _,
        app.now(),
        entitled.map(|entitled| entitled.refund.money).unwrap_or_default().decimal(),
        entitled.and_then(|entitled| entitled.began_with) as _,
    );
    Ok(closed.execute(db).await?.rows_affected() == 1)
}
