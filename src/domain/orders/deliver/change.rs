//! Changing a user: read it, commit the desired state, reset or revoke it if that is needed and has
//! not happened yet, and end with a PUT.

use sqlx::PgConnection;

use super::{Delivery, Undelivered};
use crate::base::units::{Bytes, Time};
use crate::domain::events;
use crate::domain::orders::desired_state::{Before, DesiredState, restored};
use crate::domain::orders::{Kind, StallReason, read};
use crate::domain::subscribers::{self, DriftKind, Record, Service, Warnings, next_plan_goods};
use crate::upstream::{RemoteUser, UserChange, UserStatus};

impl Delivery<'_> {
    pub(super) async fn change(&mut self) -> Result<RemoteUser, Undelivered> {
        let Some(mut user) = self.read_ours().await? else {
            return Err(Undelivered::Void(StallReason::Vanished));
        };

        if self.order.details.overtakes {
            return self.disable_beside_stuck_order(&user).await;
        }

        // An earlier attempt's plan is kept only if one of its writes is seen to have landed.
        let (mut desired, mut before) = match self.earlier_plan() {
            Some((desired, before)) if self.has_landed(&desired, &before, &user) => {
                return self.put_again(desired, &user).await;
            }
            Some((desired, before)) if self.was_reset_or_revoked(&before, &user) => {
                (desired, before)
            }
            _ => self.plan(&user).await?,
        };

        let is_overtaken = self.is_overtaken().await?;
        let stays_disabled =
            self.may_have_written && self.keeps_status() && user.status == UserStatus::Disabled;
        desired.disabled |= is_overtaken || stays_disabled;

        if !self.was_reset_or_revoked(&before, &user) {
            user = self.reset_or_revoke(user).await?;
        }

        if self.may_have_written {
            // The target is worked out again: the days count from now, and what was used up to the
            // reset is now known exactly.
            before.wiped_after = user.wiped();

            let record = subscribers::record(&self.app.db, self.order.subscriber()?).await?;
            self.work_out_target(&mut desired, &mut before, &record);
            self.commit(desired.clone()).await?;
        }

        let change = self.change_to_send(&desired);
        self.put(&user, &change).await
    }

    /// Sends only the status. The note and everything else are left to the stuck order.
    async fn disable_beside_stuck_order(
        &mut self,
        user: &RemoteUser,
    ) -> Result<RemoteUser, Undelivered> {
        self.stop_if_cancelled()?;

        let desired = DesiredState {
            disabled: true,
            ..DesiredState::new(Service::of_user(user, self.app.now()))
        };
        self.commit(desired).await?;

        let change = UserChange {
            disable: true,
            ..UserChange::default()
        };
        self.put(user, &change).await
    }

    /// The desired state that an earlier attempt committed, and what it was worked out from.
    fn earlier_plan(&self) -> Option<(DesiredState, Before)> {
        let desired = self.order.desired_state.clone()?;
        let before = desired.before.clone()?;
        Some((desired, before))
    }

    /// Stores the user as read, and the desired state that follows from it, in one transaction.
    pub(super) async fn plan(
        &mut self,
        user: &RemoteUser,
    ) -> Result<(DesiredState, Before), Undelivered> {
        self.stop_if_cancelled()?;

        let now = self.app.now();
        let mut tx = self.app.db.begin().await?;
        let record = self.update_mirror(&mut tx, user, now).await?;

        let is_automatic_renewal = self.order.details.automatic
            && matches!(self.order.kind, Kind::Renew | Kind::StartQueued);
        if is_automatic_renewal && !record.awaits_renewal() {
            tx.commit().await?;
            return Err(Undelivered::Void(StallReason::NotNeeded));
        }

        let mut before = Before::of(&record, user);
        let absorbs_reset_strategy = self.order.kind == Kind::Absorb
            && self.order.details.drift == Some(DriftKind::ResetStrategy);
        if absorbs_reset_strategy {
            before.paid.refill = Service::of_user(user, now).refill.or(before.paid.refill);
        }

        let disables = matches!(self.order.kind, Kind::Disable | Kind::Delete);
        let stays_disabled = record.disabled && self.order.kind != Kind::Enable;
        let mut desired = DesiredState {
            disabled: disables || stays_disabled,
            queued: next_plan_goods(user, now),
            ..DesiredState::new(before.seen)
        };

        self.work_out_target(&mut desired, &mut before, &record);

        if !self
            .order
            .store_desired_state(&mut *tx, desired.clone())
            .await?
        {
            return Err(Undelivered::Overtaken);
        }
        tx.commit().await?;

        // Storing the desired state may have brought news of a cancel.
        self.stop_if_cancelled()?;

        Ok((desired, before))
    }

    /// Locks the subscriber, and saves what the read shows: its mirror, its events and any drift.
    pub(super) async fn update_mirror(
        &self,
        db: &mut PgConnection,
        user: &RemoteUser,
        now: Time,
    ) -> Result<Record, Undelivered> {
        let app = self.app;
        let mut record = subscribers::lock(db, self.order.subscriber()?).await?;
        let was_disabled = record.disabled;

        let observed = record
            .observe(app, db, user, Warnings::default(), Some(self.order.id))
            .await?;
        for event in observed {
            events::record(&mut *db, app.stamp(None), record.about(), event).await?;
        }

        // A status that this order's own write left behind is nobody's decision.
        if self.is_author_of(user) {
            record.disabled = was_disabled;
        }

        if !record.late_write {
            let differences = record.differences_from(user, now);
            record.report(db, differences, now).await?;
        }

        record.save(db, now).await?;

        Ok(record)
    }

    /// Applies the order to what Marzban had, which gives the target, and to what was paid for,
    /// which gives the new entitlement.
    fn work_out_target(&self, desired: &mut DesiredState, before: &mut Before, record: &Record) {
        let order = &*self.order;
        let now = self.app.now();

        let mut seen = before.seen;
        let mut holding = record.holding();
        holding.service = before.paid;
        if order.resets() {
            seen = before.seen_at_reset();
            holding.advance(before.used_between_read_and_reset(), now);
        }

        if order.kind == Kind::Restore {
            let restored = restored(order.details.drift, before);
            desired.target = restored.target;
            before.bought = restored.entitlement;
        } else if let Some(deal) = order.deal() {
            desired.target = holding.after(&seen, &deal, &order.goods, now);
            before.bought = holding.after(&holding.service, &deal, &order.goods, now);
        }

        before.planned_at = Some(now);
        desired.before = Some(before.clone());
    }

    /// Whether an earlier attempt's PUT has landed. The note shows it, unless someone has edited
    /// the note since. Then the data limit and the term show it, if the order changes them.
    fn has_landed(&self, desired: &DesiredState, before: &Before, user: &RemoteUser) -> bool {
        let bounds = |service: &Service| (service.data_limit, service.term);
        let present = bounds(&Service::of_user(user, self.app.now()));
        let values_show_it = present == bounds(&desired.target)
            && present != bounds(&before.seen)
            && self.order.kind != Kind::Restore;

        self.is_author_of(user) || values_show_it
    }

    /// Whether the order's reset or revoke has already happened.
    fn was_reset_or_revoked(&self, before: &Before, user: &RemoteUser) -> bool {
        match self.order.kind {
            Kind::Revoke => user.secrets_digest != before.secrets,
            _ => self.order.resets() && user.wiped() > before.wiped,
        }
    }

    /// Makes the one call that is not safe to repeat, if the order has one and needs it.
    async fn reset_or_revoke(&mut self, user: RemoteUser) -> Result<RemoteUser, Undelivered> {
        let name = &self.order.username;
        let answer = if self.order.kind == Kind::Revoke {
            self.permit.revoke_user(name).await
        } else if self.order.resets() && user.used_traffic > Bytes::ZERO {
            self.permit.reset_user(name).await
        } else {
            return Ok(user);
        };

        self.judge_answer(&user, answer)
    }

    /// An unknown order ends with a PUT that is answered, even if its first one landed.
    async fn put_again(
        &mut self,
        mut desired: DesiredState,
        user: &RemoteUser,
    ) -> Result<RemoteUser, Undelivered> {
        let is_overtaken = self.is_overtaken().await?;
        desired.disabled |= is_overtaken || user.status == UserStatus::Disabled;
        self.commit(desired.clone()).await?;

        // Sending the term again would put a user who has started back on hold.
        let mut change = self.change_to_send(&desired);
        let has_started = desired.target.is_held() && !user.expire.is_unlimited();
        if has_started {
            change.term = None;
        }

        self.put(user, &change).await
    }

    /// Whether the order leaves a disabled user disabled.
    fn keeps_status(&self) -> bool {
        !matches!(self.order.kind, Kind::Enable | Kind::Restore)
    }

    /// Whether a disable went past this order while it was stuck.
    async fn is_overtaken(&self) -> Result<bool, Undelivered> {
        Ok(self.order.number > 1 && read::is_overtaken(&self.app.db, self.order.id).await?)
    }

    /// An order that buys no data or time sends none, so that it cannot undo someone else's edit.
    fn change_to_send(&self, desired: &DesiredState) -> UserChange {
        let stop_resets = self.order.details.drift == Some(DriftKind::ResetStrategy);

        match self.order.kind {
            Kind::Disable | Kind::Revoke | Kind::EditNote | Kind::Absorb => UserChange {
                note: Some(self.order.upstream_note()),
                stop_resets,
                disable: desired.disabled,
                ..UserChange::default()
            },
            _ => UserChange {
                stop_resets,
                ..self.full_change(desired)
            },
        }
    }
}
