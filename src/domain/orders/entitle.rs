//! What a delivered order does to its subscriber's entitlement.

use anyhow::Context;
use chrono::TimeDelta;
use sqlx::PgConnection;

use super::attempt::Attempt;
use super::deliver::Delivered;
use super::desired_state::{Before, DesiredState};
use super::enrol::enrol;
use super::finish::MAY_LAND_FOR;
use super::refund::{self, Shares};
use super::{Kind, read};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Time};
use crate::domain::ledger::Sum;
use crate::domain::subscribers::{
    self, Difference, DriftKind, Queued, Record, Service, Status, Warnings, author,
};
use crate::upstream::RemoteUser;

/// How long a name is not sold again after a DELETE that timed out, which could still remove a new
/// user of the same name.
const NAME_RESTS: TimeDelta = TimeDelta::minutes(2);

pub(super) struct Entitled {
    pub subscriber: SubscriberId,
    pub refund: Sum,
    /// The subscriber's traffic so far, if the order's goods join the entitlement now.
    pub counted_before: Option<Bytes>,
}

/// Stores what the order gave, and makes any refund that comes with it.
pub(super) async fn apply(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<Entitled> {
    let Some(id) = order.subscriber_id else {
        return Ok(Entitled {
            subscriber: enrol(app, db, order, delivered).await?,
            refund: Sum::default(),
            counted_before: Some(Bytes::ZERO),
        });
    };

    let mut record = subscribers::lock(db, id).await?;
    if order.kind == Kind::Delete {
        record.unsure_until = delivered.unsure.then(|| app.now() + NAME_RESTS);
    } else if delivered.unsure {
        record.unsure_until = Some(app.now() + MAY_LAND_FOR);
    }

    let mut counted = order
        .desired_state
        .as_ref()
        .and_then(|desired| desired.before.as_ref())
        .map_or(record.counted_traffic, |before| before.counted);

    let mut refund = Sum::default();
    match &delivered.user {
        Some(user) => apply_with_user(app, db, order, &mut record, user).await?,
        None => refund = apply_without_user(app, db, order, &mut record).await?,
    }

    if let Some(change) = order.details.target
        && let Some(first_half) = change.replaces
    {
        refund = refund::replace(app, db, order, first_half).await?;
        counted = change.opening.counted;
    }

    let mut goods_begin_now = gives_service_now(order);

    // The goods of a queued renewal belong to the order that paid for them, which begins now.
    if order.kind == Kind::StartQueued {
        let queued = record.queued.take();
        if let Some(payer) = queued.and_then(|queued| queued.order) {
            sqlx::query!(
                "UPDATE orders SET began_at = $2, counted_before = $3 WHERE id = $1",
                payer.0,
                app.now(),
                counted.0
            )
            .execute(&mut *db)
            .await?;

            goods_begin_now = false;
        }
    }

    record.save(db, app.now()).await?;

    Ok(Entitled {
        subscriber: id,
        refund,
        counted_before: goods_begin_now.then_some(counted),
    })
}

/// Whether the order has goods, and they are neither queued for later nor already used up.
fn gives_service_now(order: &Attempt) -> bool {
    let is_queued = order.kind == Kind::Queue || order.details.drift == Some(DriftKind::NextPlan);
    let is_used_up = order.details.drift == Some(DriftKind::UnpaidUse);

    !order.goods.is_nothing() && !is_queued && !is_used_up
}

/// Applies an order that Marzban answered with `user`.
async fn apply_with_user(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
    user: &RemoteUser,
) -> Result<()> {
    let desired = order
        .desired_state
        .as_ref()
        .context("an order was delivered with no aim")?;
    let now = app.now();

    if order.details.overtakes {
        // Only the status is stored. The stuck order may be halfway through changing the rest.
        record.disabled = true;
        record.suspended = false;
        record.status = Status::Disabled;
        return Ok(());
    }

    if order.revives() {
        record.marzban_created_at = user.created_at;
        record.lifetime_traffic = user.lifetime_traffic;
    }

    record.take_in(app, db, user, Warnings::default()).await?;

    if order.kind == Kind::Revoke {
        subscribers::revoke_link(db, record.id).await?;
    }

    if order.revives() {
        record.paid = desired.target;
        record.forget_stranger(db).await?;
    }

    if let Some(before) = &desired.before {
        replace_entitlement(order, desired, before, record, user, now);

        record.suspended = match order.kind {
            Kind::Disable => order.details.suspension && (record.suspended || !before.was_disabled),
            _ => record.suspended && desired.disabled,
        };
    }

    record.follow_hold(order.created_at, now);

    if order.kind != Kind::Move {
        record.disabled = desired.disabled
            || (order.number > 1 && read::is_overtaken(&mut *db, order.id).await?);
        record.late_write |= record.disabled && record.status != Status::Disabled;
        record.last_order_id = author(&user.note);
    }

    apply_kind(order, desired, record);

    report_drift(db, record, user, now).await
}

/// Makes what the order bought the entitlement, with the traffic used since it was planned.
fn replace_entitlement(
    order: &Attempt,
    desired: &DesiredState,
    before: &Before,
    record: &mut Record,
    user: &RemoteUser,
    now: Time,
) {
    let used_since_plan = record.counted_traffic.saturating_sub(before.counted);
    let mut used = before.bought.used.plus(used_since_plan);

    if order.resets() {
        record.end_period(&before.paid_at_reset(), &before.seen_at_reset());

        let wiped_by_others = user.wiped().saturating_sub(before.wiped_after);
        used = user.used_traffic.plus(wiped_by_others);
    }

    if desired.target.term != before.seen.term {
        record.end_term(&before.paid, &before.seen, now);
    }

    record.paid = Service {
        used,
        ..before.bought
    };
}

/// Reports how `user` differs from the entitlement. If a late write could explain a new difference,
/// the subscriber is marked to be restored instead.
async fn report_drift(
    db: &mut PgConnection,
    record: &mut Record,
    user: &RemoteUser,
    now: Time,
) -> Result<()> {
    let differences = record.differences_from(user, now);

    let is_new = |found: &Difference| {
        record
            .differences
            .iter()
            .all(|known| known.kind != found.kind)
    };
    let write_may_land = record.unsure_until.is_some_and(|until| until > now);
    let looks_like_late_write = differences
        .iter()
        .any(|found| is_new(found) && found.could_be_a_late_write());
    record.late_write |= write_may_land && looks_like_late_write;

    if !record.late_write {
        record.report(db, differences, now).await?;
    }

    Ok(())
}

/// Makes the changes to the record that only some kinds of order make.
fn apply_kind(order: &Attempt, desired: &DesiredState, record: &mut Record) {
    match (order.kind, order.details.drift) {
        (Kind::Renew | Kind::StartQueued, _) => {
            record.plan_name = order.plan_name.clone();
            record.meter = order.details.meter;

            if let Some(renew) = &mut record.auto_renew {
                renew.failing = false;
            }
        }
        (Kind::EditNote, _) => record.note = order.note.clone(),
        (Kind::Restore, None | Some(DriftKind::Deleted | DriftKind::Remade)) => {
            record.late_write = false
        }
        (Kind::Absorb, Some(DriftKind::NextPlan)) => {
            let goods = desired.queued.as_ref().unwrap_or(&order.goods);
            record.queued = Some(Queued {
                order: Some(order.id),
                goods: goods.clone(),
                plan_name: None,
                meter: record.meter,
            });
        }
        (Kind::Move, _) => {
            record.reseller_id = order.reseller_id;
            record.auto_renew = None;
        }
        _ => {}
    }
}

/// Applies a delete, or an order that changes only the books. Returns what was refunded.
async fn apply_without_user(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
) -> Result<Sum> {
    let now = app.now();

    let shares = match (order.kind, order.details.drift) {
        (Kind::Queue, _) => {
            record.queued = Some(Queued {
                order: Some(order.id),
                goods: order.goods.clone(),
                plan_name: order.plan_name.clone(),
                meter: order.details.meter,
            });
            return Ok(Sum::default());
        }
        (Kind::CancelQueued, _) => {
            let shares = refund::of_queued(db, record).await?;
            record.queued = None;
            shares
        }
        (Kind::Delete, _) | (_, Some(DriftKind::Deleted | DriftKind::Remade)) => {
            close_subscriber(db, order, record, now).await?
        }
        _ => absorb_drift(db, order, record, now).await?,
    };

    refund::give(app, db, order, shares).await
}

/// Marks the subscriber as deleted for good. Returns what is to be refunded.
async fn close_subscriber(
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
    now: Time,
) -> Result<Shares> {
    let seen = record.mirrored();
    let paid = record.paid;

    let service_ended_at = order
        .desired_state
        .as_ref()
        .and_then(|desired| desired.disabled_at)
        .unwrap_or(now);
    let shares = refund::on_delete(db, record, order.details.refunds, service_ended_at).await?;

    if !record.is_gone() {
        record.end_period(&paid, &seen);
        record.end_term(&paid, &seen, now);
    }

    record.status = Status::Deleted;
    record.closed = true;
    record.queued = None;
    record.auto_renew = None;

    let differences = record.differences_when_gone(DriftKind::Deleted, now);
    record.report(db, differences, now).await?;

    Ok(shares)
}

/// Makes the order's drift part of the entitlement. Returns what is to be refunded.
async fn absorb_drift(
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
    now: Time,
) -> Result<Shares> {
    let seen = record.mirrored();
    let mut after = record.paid;
    let mut differences = record.differences.clone();

    match order.details.drift {
        Some(DriftKind::ExpiryMoved) => after.term = seen.term,
        Some(DriftKind::UsageReset) => after.used = after.used.min(seen.used),
        Some(DriftKind::UnpaidUse) => {
            record.unpaid_traffic = Bytes::ZERO;
            record.unpaid_seconds = 0;
        }
        _ => after.data_limit = seen.data_limit,
    }

    let shares = if order.details.refunds.is_some() {
        refund::on_loss(db, record, &after, now).await?
    } else {
        Vec::new()
    };

    record.paid = after;
    differences.retain(|difference| Some(difference.kind) != order.details.drift);
    record.report(db, differences, now).await?;

    Ok(shares)
}
