//! What a delivered order does to its subscriber's entitlement and lots.

use anyhow::Context;
use chrono::TimeDelta;
use sqlx::PgConnection;

use super::attempt::Attempt;
use super::deliver::Delivered;
use super::desired_state::{Before, DesiredState};
use super::enrol::enrol;
use super::finish::MAY_LAND_FOR;
use super::{Kind, devices, read, refund};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Time};
use crate::domain::ledger::Sum;
use crate::domain::settings;
use crate::domain::subscribers::{
    self, Difference, DriftKind, Queued, Record, SecretsChange, Service, Status, Warnings, author,
};
use crate::domain::valuation::{Change, Origin};
use crate::upstream::RemoteUser;

/// How long a name is not sold again after a DELETE that timed out, which could still remove a new
/// user of the same name.
const NAME_RESTS: TimeDelta = TimeDelta::minutes(2);

pub(super) struct Entitled {
    pub subscriber: SubscriberId,
    pub refund: Sum,
}

/// An order that is being settled on an existing subscriber.
struct Settling<'a> {
    app: &'a App,
    db: &'a mut PgConnection,
    order: &'a Attempt,
    record: Record,
    refund: Sum,
    now: Time,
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
        });
    };

    let now = app.now();
    let mut record = subscribers::lock(db, id).await?;
    if order.kind == Kind::Delete {
        record.unsure_until = delivered.unsure.then(|| now + NAME_RESTS);
    } else if delivered.unsure {
        record.unsure_until = Some(now + MAY_LAND_FOR);
    }

    let mut settling = Settling {
        app,
        db,
        order,
        record,
        refund: Sum::default(),
        now,
    };
    match &delivered.user {
        Some(user) => settling.with_user(user).await?,
        None => settling.without_user().await?,
    }

    settling.record.save(settling.db, now).await?;

    Ok(Entitled {
        subscriber: id,
        refund: settling.refund,
    })
}

impl Settling<'_> {
    /// Makes `after` the entitlement as of `at`, and carries the order's deal out on the lots.
    async fn settle(&mut self, after: Service, at: Time) -> Result<()> {
        let order = self.order;
        let record = &mut self.record;
        let Some(deal) = order.deal_on(&record.lots) else {
            record.paid = after;
            return Ok(());
        };

        let settings = settings::get(&mut *self.db).await?;
        let payers: Vec<_> = record.lots.payers().collect();
        let books = refund::books(self.db, order.reseller_id, &payers, &settings).await?;

        let holding = record.holding();
        let outcome = holding.settle(&deal, after, &order.payment(), &books, at);
        record.set_holding(outcome.holding);
        self.refund = refund::give(self.app, self.db, order, &outcome.refunds).await?;

        let plan_name = order.plan_name.as_deref();
        let limit =
            devices::limit_brought(self.db, &deal, &order.details, plan_name, record).await?;
        if let Some(limit) = limit {
            subscribers::set_plan_device_limit(self.db, record.id, limit.finite()).await?;
        }

        match deal.change {
            Change::Queue => record.queued = Some(queued_by(order, record)),
            Change::StartQueued | Change::CancelQueued | Change::Close(_) => record.queued = None,
            _ => {}
        }

        if deal.starts_a_period() {
            record.plan_name = order.plan_name.clone();

            if let Some(renew) = &mut record.auto_renew {
                renew.failing = false;
            }
        }

        Ok(())
    }

    /// Applies an order that Marzban answered with `user`.
    ///
    /// The entitlement is changed first, and the traffic since the order was planned is counted
    /// afterwards. So that traffic goes to the lots, the billing and the reseller that it was used
    /// under.
    async fn with_user(&mut self, user: &RemoteUser) -> Result<()> {
        let order = self.order;
        let desired = order.desired_state.as_ref();
        let desired = desired.context("an order was delivered with no aim")?;

        if order.details.overtakes {
            // Only the status is stored. The stuck order may be halfway through changing the rest.
            self.record.disabled = true;
            self.record.suspended = false;
            self.record.status = Status::Disabled;
            return Ok(());
        }

        if order.revives() {
            self.revive(desired, user).await?;
        } else if order.kind == Kind::Move {
            self.record.move_to(order.reseller_id, self.now);
            self.record.auto_renew = None;
        } else if let Some(before) = &desired.before {
            self.change(desired, before).await?;
        }

        self.follow_secrets(desired, user).await?;

        let record = &mut self.record;
        record
            .take_in(self.app, self.db, user, Warnings::default())
            .await?;

        if order.kind != Kind::Move {
            record.disabled = desired.disabled
                || (order.number > 1 && read::is_overtaken(&mut *self.db, order.id).await?);
            record.late_write |= record.disabled && record.status != Status::Disabled;
            record.last_order_id = author(&user.note);
        }

        match order.kind {
            Kind::EditNote => record.note = order.note.clone(),
            Kind::Restore if order.revives() || order.details.drift.is_none() => {
                record.late_write = false
            }
            _ => {}
        }

        report_drift(self.db, record, user, self.now).await
    }

    /// Takes in the secrets that the order itself has changed. If someone else has changed them,
    /// the user is read again, and the server is then asked whether that was a revoke.
    async fn follow_secrets(&mut self, desired: &DesiredState, user: &RemoteUser) -> Result<()> {
        let order = self.order;
        let record = &mut self.record;
        let stored = record.secrets_digest(self.app)?;

        // Between two attempts someone may have revoked the link, so only the first can vouch for
        // them.
        let before = desired.before.as_ref();
        let were_ours = order.number == 1 && before.is_some_and(|before| before.secrets == stored);

        let has_swapped_inbounds =
            order.sets_inbounds() && record.inbounds != user.credentials.tags();

        let change = if order.kind == Kind::Revoke {
            SecretsChange::Revoked
        } else if order.revives() {
            SecretsChange::Remade
        } else if stored == user.secrets_digest {
            return Ok(());
        } else if has_swapped_inbounds && were_ours {
            SecretsChange::Edited
        } else {
            let name = &record.username;
            return subscribers::ask_for_read(&mut *self.db, record.server_id, name, self.now)
                .await;
        };

        record.take_secrets(self.app, self.db, user, change).await
    }

    /// The lots still hold what was left. Any usage that the user has besides is unpaid.
    async fn revive(&mut self, desired: &DesiredState, user: &RemoteUser) -> Result<()> {
        let record = &mut self.record;

        record.marzban_created_at = user.created_at;
        record.lifetime_traffic = user.lifetime_traffic;
        record.paid = desired.target;
        record.unpaid_traffic = record.unpaid_traffic.plus(desired.target.used);
        record.lots.write_off(Bytes(i64::MAX));

        record.forget_stranger(self.db).await
    }

    /// Ends the period or the term that the order replaces, and makes what it bought the
    /// entitlement.
    async fn change(&mut self, desired: &DesiredState, before: &Before) -> Result<()> {
        let order = self.order;
        let record = &mut self.record;
        let planned_at = before.planned_at.unwrap_or(self.now);

        if order.resets() {
            let at_reset = before.wiped_after.max(record.lifetime_traffic);
            let served_until = record.served_until(planned_at);
            record
                .count(self.db, at_reset, served_until, self.now)
                .await?;

            let paid = record.paid;
            record.end_period(&paid, &before.seen_at_reset());
        }

        if desired.target.term != before.seen.term {
            record.end_term(&before.paid, &before.seen, planned_at);
        }

        // A reset is undone by lowering the limit, which cannot take back more than all of it.
        if order.kind == Kind::Restore && before.bought.used < before.paid.used {
            let wiped = before.paid.used.saturating_sub(before.bought.used);
            record
                .write_off(wiped.saturating_sub(before.paid.data_limit.finite().unwrap_or(wiped)));
        }

        record.suspended = match order.kind {
            Kind::Disable => order.details.suspension && (record.suspended || !before.was_disabled),
            _ => record.suspended && desired.disabled,
        };

        self.settle(before.bought, planned_at).await
    }

    /// Applies a delete, or an order that changes only the books.
    async fn without_user(&mut self) -> Result<()> {
        let order = self.order;
        let change = order.deal().map(|deal| deal.change);

        match (change, order.details.drift) {
            (Some(Change::Close(_)), _) => self.close().await,
            (Some(Change::ReturnQuota), _) => {
                let at = self.record.served_until(self.now);
                self.settle(self.record.paid.used_up(), at).await
            }
            (_, Some(kind)) => self.absorb(kind).await,
            _ => {
                let at = self.record.served_until(self.now);
                self.settle(self.record.paid, at).await
            }
        }
    }

    /// Marks the subscriber as deleted for good.
    async fn close(&mut self) -> Result<()> {
        let desired = self.order.desired_state.as_ref();
        let disabled_at = desired.and_then(|desired| desired.disabled_at);
        let record = &mut self.record;
        let paid = record.paid;
        let ended_at = disabled_at.unwrap_or(self.now);
        let served_until = record.served_until(ended_at);

        if !record.is_gone() {
            let seen = record.mirrored();
            record.end_period(&paid, &seen);
            record.end_term(&paid, &seen, ended_at);

            // Someone else deleted the user before its last usage could be read.
            if !desired.is_some_and(|desired| desired.deleting) {
                record.unread_since = Some(self.now);
            }
        }

        self.settle(paid, served_until).await?;

        let record = &mut self.record;
        record.status = Status::Deleted;
        record.closed = true;
        record.auto_renew = None;
        record.report_again_as_gone(self.db, self.now).await
    }

    /// Makes one row of drift part of the entitlement.
    async fn absorb(&mut self, kind: DriftKind) -> Result<()> {
        let record = &mut self.record;
        let is_accepted = self.order.deal().map(|deal| deal.origin) == Some(Origin::Gift);

        // Accepting gives what is still to come. What has been used stays in the report as unpaid.
        match kind {
            DriftKind::UnpaidUse => record.settle_unpaid(),
            DriftKind::LimitRaised | DriftKind::UsageReset if is_accepted => {
                record.separate_unpaid_data()
            }
            DriftKind::ExpiryMoved if is_accepted => {
                let paid = record.paid;
                record.end_term(&paid, &record.mirrored(), self.now);
            }
            DriftKind::ExpiryMoved => record.forget_idle_time(),
            _ => {}
        }

        if kind != DriftKind::UnpaidUse {
            let after = record.absorbing(kind, record.paid);
            let at = record.served_until(self.now);
            self.settle(after, at).await?;
        }

        let differences = self.record.differences_after_absorbing();
        self.record.report(self.db, differences, self.now).await
    }
}

fn queued_by(order: &Attempt, record: &Record) -> Queued {
    // A next plan is queued as it was when it was taken out of Marzban.
    let next_plan = order
        .desired_state
        .as_ref()
        .and_then(|it| it.queued.as_ref());
    let is_next_plan = order.kind == Kind::Absorb;

    Queued {
        order: Some(order.id),
        goods: next_plan.unwrap_or(&order.goods).clone(),
        plan_name: order.plan_name.clone(),
        meter: if is_next_plan {
            record.meter
        } else {
            order.details.meter
        },
    }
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
