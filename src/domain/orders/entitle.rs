//! What a delivered order does to its subscriber's entitlement.

use anyhow::Context;
use chrono::TimeDelta;
use sqlx::PgConnection;

use super::attempt::Attempt;
use super::deliver::Delivered;
use super::desired_state::DesiredState;
use super::finish::MAY_LAND_FOR;
use super::{Kind, read, refund};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, printable};
use crate::domain::ledger::Sum;
use crate::domain::subscribers::{
    self, Difference, DriftKind, Queued, Record, Service, Sold, Status, Warnings, author,
};
use crate::upstream::RemoteUser;

/// A DELETE that timed out could still remove a new user of the same name.
const NAME_RESTS: TimeDelta = TimeDelta::minutes(2);

pub(super) struct Entitled {
    pub subscriber: SubscriberId,
    pub refund: Sum,
    /// The subscriber's traffic so far, if the order's goods join the entitlement now.
    pub began_with: Option<Bytes>,
}

pub(super) async fn apply(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<Entitled> {
    let Some(id) = order.subscriber_id else {
        return enrol(app, db, order, delivered).await;
    };

    let mut record = subscribers::lock(db, id).await?;
    if order.kind == Kind::Delete {
        record.unsure_until = delivered.unsure.then(|| app.now() + NAME_RESTS);
    } else if delivered.unsure {
        record.unsure_until = Some(app.now() + MAY_LAND_FOR);
    }

    let mut counted = order
        .aim
        .as_ref()
        .and_then(|aim| aim.before.as_ref())
        .map_or(record.counted_traffic, |before| before.counted);

    let mut refund = match &delivered.user {
        Some(user) => changed(app, db, order, &mut record, user)
            .await
            .map(|()| Sum::default())?,
        None => booked(app, db, order, &mut record).await?,
    };

    if let Some((first, opening)) = order
        .details
        .target
        .and_then(|target| Some((target.replaces?, target.opening)))
    {
        refund = refund::replace(app, db, order, first).await?;
        counted = opening.counted;
    }

    let mut begins = !order.goods.is_nothing()
        && order.kind != Kind::Queue
        && !matches!(
            order.details.drift,
            Some(DriftKind::NextPlan | DriftKind::UnpaidUse)
        );

    if order.kind == Kind::StartQueued
        && let Some(payer) = record.queued.take().and_then(|queued| queued.order)
    {
        sqlx::query!(
            "UPDATE orders SET began_at = $2, counted_before = $3 WHERE id = $1",
            payer.0,
            app.now(),
            counted.0
        )
        .execute(&mut *db)
        .await?;

        begins = false;
    }

    record.save(db, app.now()).await?;

    Ok(Entitled {
        subscriber: id,
        refund,
        began_with: begins.then_some(counted),
    })
}

/// A new subscriber: one that was sold, or one that was adopted with what it had.
async fn enrol(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<Entitled> {
    let (user, aim) = delivered
        .user
        .as_ref()
        .zip(order.aim.as_ref())
        .context("an order was delivered with no aim")?;

    let adopted = order.kind == Kind::Adopt;
    let (paid, note) = match adopted {
        true => (
            Service {
                refill: aim.target.refill,
                ..Service::of_user(user, app.now())
            },
            own_words(&user.note),
        ),
        false => (
            Service {
                used: Bytes::ZERO,
                ..aim.target
            },
            order.note.clone(),
        ),
    };

    let sold = Sold {
        reseller: order.reseller_id,
        server: order.server_id,
        plan_name: order.plan_name.as_deref(),
        note: &note,
        telegram_id: order.details.telegram_id,
        paid,
        meter: order.details.meter,
        unsure_until: (delivered.unsure && !adopted).then(|| app.now() + MAY_LAND_FOR),
    };

    let id = subscribers::insert(app, db, sold, user).await?;
    if adopted || delivered.unsure {
        let mut record = subscribers::lock(db, id).await?;
        if adopted {
            record.queued = aim.queued.clone().map(|goods| Queued {
                order: None,
                goods,
                plan_name: None,
                meter: record.meter,
            });

            record.forget_stranger(db).await?;
        } else {
            // It may have been in use while the order was unknown, and all of that is the
            // reseller's.
            record.lifetime_traffic = Bytes::ZERO;
            record.take_in(app, db, user, Warnings::default()).await?;
            record.paid.term = paid.term;
            record.follow_hold(order.created_at, app.now());
        }

        record.save(db, app.now()).await?;
    }

    Ok(Entitled {
        subscriber: id,
        refund: Sum::default(),
        began_with: Some(Bytes::ZERO),
    })
}

/// A note without the id that an order may have put before it.
fn own_words(note: &str) -> String {
    let text = author(note).map_or(note, |_| note[uuid::fmt::Hyphenated::LENGTH..].trim_start());
    text.lines()
        .map(|line| printable(line, 500))
        .collect::<Vec<_>>()
        .join("\n")
}

/// For an order that Marzban answered with `user`.
async fn changed(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
    user: &RemoteUser,
) -> Result<()> {
    let aim = order
        .aim
        .as_ref()
        .context("an order was delivered with no aim")?;

    let now = app.now();

    if order.details.overtakes {
        // The rest of the user may be halfway through the stuck order.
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
        record.paid = aim.target;
        record.forget_stranger(db).await?;
    }

    if let Some(before) = &aim.before {
        let mut used = before
            .bought
            .used
            .plus(record.counted_traffic.saturating_sub(before.counted));

        if order.resets() {
            let (seen, paid) = before.at_reset();
            record.end_period(&paid, &seen);
            used = user
                .used_traffic
                .plus(user.wiped().saturating_sub(before.wiped_after));
        }

        if aim.target.term != before.seen.term {
            record.end_term(&before.paid, &before.seen, now);
        }

        record.paid = Service {
            used,
            ..before.bought
        };

        record.suspended = match order.kind {
            Kind::Disable => order.details.suspension && (record.suspended || !before.was_disabled),
            _ => record.suspended && aim.disabled,
        };
    }

    record.follow_hold(order.created_at, now);

    if order.kind != Kind::Move {
        record.disabled =
            aim.disabled || (order.number > 1 && read::is_overtaken(&mut *db, order.id).await?);
        record.late_write |= record.disabled && record.status != Status::Disabled;
        record.last_order_id = author(&user.note);
    }

    by_kind(order, aim, record);
    let differences = record.differences_from(user, now);

    let is_new = |found: &Difference| {
        record
            .differences
            .iter()
            .all(|known| known.kind != found.kind)
            && found.could_be_a_late_write()
    };
    record.late_write |=
        record.unsure_until.is_some_and(|until| until > now) && differences.iter().any(is_new);

    if !record.late_write {
        record.report(db, differences, now).await?;
    }

    Ok(())
}

fn by_kind(order: &Attempt, aim: &DesiredState, record: &mut Record) {
    match (order.kind, order.details.drift) {
        (Kind::Renew | Kind::StartQueued, _) => {
            record.plan_name = order.plan_name.clone();
            record.meter = order.details.meter;

            record
                .auto_renew
                .iter_mut()
                .for_each(|renew| renew.failing = false);
        }
        (Kind::EditNote, _) => record.note = order.note.clone(),
        (Kind::Restore, None | Some(DriftKind::Deleted | DriftKind::Remade)) => {
            record.late_write = false
        }
        (Kind::Absorb, Some(DriftKind::NextPlan)) => {
            let goods = aim.queued.clone().unwrap_or_else(|| order.goods.clone());
            record.queued = Some(Queued {
                order: Some(order.id),
                goods,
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

/// For an order that ends with no user in hand: a delete, or one that changes only the books.
async fn booked(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    record: &mut Record,
) -> Result<Sum> {
    let now = app.now();
    let seen = record.mirrored();
    let mut after = record.paid;
    let mut differences = record.differences.clone();

    match (order.kind, order.details.drift) {
        (Kind::Queue, _) => {
            let goods = order.goods.clone();
            let plan_name = order.plan_name.clone();
            let meter = order.details.meter;

            record.queued = Some(Queued {
                order: Some(order.id),
                goods,
                plan_name,
                meter,
            });

            return Ok(Sum::default());
        }
        (Kind::CancelQueued, _) => {
            let shares = refund::of_queued(db, record).await?;
            record.queued = None;
            return refund::give(app, db, order, shares).await;
        }
        (Kind::Delete, _) | (_, Some(DriftKind::Deleted | DriftKind::Remade)) => {
            let at = order
                .aim
                .as_ref()
                .and_then(|aim| aim.disabled_at)
                .unwrap_or(now);
            let shares = refund::on_delete(db, record, order.details.refunds, at).await?;

            if !record.is_gone() {
                record.end_period(&after, &seen);
                record.end_term(&after, &seen, now);
            }

            record.status = Status::Deleted;
            record.closed = true;
            record.queued = None;
            record.auto_renew = None;

            record
                .report(
                    db,
                    record.differences_when_gone(DriftKind::Deleted, now),
                    now,
                )
                .await?;

            return refund::give(app, db, order, shares).await;
        }
        (_, Some(DriftKind::ExpiryMoved)) => after.term = seen.term,
        (_, Some(DriftKind::UsageReset)) => after.used = after.used.min(seen.used),
        (_, Some(DriftKind::UnpaidUse)) => {
            (record.unpaid_traffic, record.unpaid_seconds) = Default::default()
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

    refund::give(app, db, order, shares).await
}
