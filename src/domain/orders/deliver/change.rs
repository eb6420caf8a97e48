//! Changing a user: read it, aim, reset or revoke if that has not happened yet, and end with a PUT.

use super::{Delivery, Undelivered};
use crate::base::units::Bytes;
use crate::domain::events;
use crate::domain::orders::desired_state::{Before, DesiredState, outcome, restored};
use crate::domain::orders::{Kind, StallReason};
use crate::domain::subscribers::{self, DriftKind, Service, Warnings, next_plan_goods};
use crate::upstream::{RemoteUser, UserChange, UserStatus};

impl Delivery<'_> {
    pub(super) async fn change(&mut self) -> Result<RemoteUser, Undelivered> {
        let mut user = self
            .read_ours()
            .await?
            .ok_or(Undelivered::Void(StallReason::Vanished))?;

        if self.order.details.overtakes {
            self.stop_if_cancelled()?;

            self.commit(DesiredState {
                disabled: true,
                ..DesiredState::at(Service::of_user(&user, self.app.now()))
            })
            .await?;

            return self
                .put(
                    &user,
                    &UserChange {
                        disable: true,
                        ..UserChange::default()
                    },
                )
                .await;
        }

        let (mut aim, mut before) = match self
            .order
            .aim
            .clone()
            .and_then(|aim| Some((aim.before.clone()?, aim)))
        {
            Some((before, aim)) if self.has_landed(&aim, &before, &user) => {
                return self.put_again(aim, &user).await;
            }
            Some((before, aim)) if self.has_stepped(&before, &user) => (aim, before),
            _ => self.take_aim(&user).await?,
        };

        aim.disabled |= self.is_overtaken().await?
            || (self.written && self.keeps_status() && user.status == UserStatus::Disabled);

        if !self.has_stepped(&before, &user) {
            user = self.step(user).await?;
        }

        if self.written {
            // Days count from now, and what was used up to the reset is known exactly.
            before.wiped_after = user.wiped();

            let (seen, paid) = if self.order.resets() {
                before.at_reset()
            } else {
                (before.seen, before.paid)
            };

            self.retarget(&mut aim, &mut before, &seen, &paid);
            self.commit(aim.clone()).await?;
        }

        self.put(&user, &self.body(&aim)).await
    }

    /// Stores the user as read, and the target that follows from it, together.
    pub(super) async fn take_aim(
        &mut self,
        user: &RemoteUser,
    ) -> Result<(DesiredState, Before), Undelivered> {
        self.stop_if_cancelled()?;
        let app = self.app;
        let now = self.app.now();
        let mut tx = app.db.begin().await?;
        let mut record = subscribers::lock(&mut tx, self.order.subscriber()?).await?;
        let intended = record.disabled;
        let own_doing = self.wrote(user);

        for event in record
            .observe(app, &mut tx, user, Warnings::default(), Some(self.order.id))
            .await?
        {
            events::record(&mut *tx, app.stamp(None), record.about(), event).await?;
        }

        if own_doing {
            record.disabled = intended;
        }

        if !record.late_write {
            record
                .report(&mut tx, record.differences_from(user, now), now)
                .await?;
        }

        record.save(&mut tx, now).await?;
        let needless = self.order.details.automatic
            && matches!(self.order.kind, Kind::Renew | Kind::StartQueued)
            && !record.awaits_renewal();
        if needless {
            tx.commit().await?;
            return Err(Undelivered::Void(StallReason::NotNeeded));
        }

        let mut before = Before::of(&record, user);
        let mut aim = DesiredState {
            queued: next_plan_goods(user, now),
            ..DesiredState::at(before.seen)
        };
        aim.disabled = matches!(self.order.kind, Kind::Disable | Kind::Delete)
            || (record.disabled && self.order.kind != Kind::Enable);
        let seen = before.seen;
        let mut paid = before.paid;

        if self.order.kind == Kind::Absorb
            && self.order.details.drift == Some(DriftKind::ResetStrategy)
        {
            paid.refill = Service::of_user(user, now).refill.or(paid.refill);
            before.paid = paid;
        }

        self.retarget(&mut aim, &mut before, &seen, &paid);

        self.order
            .store_desired_state(&mut *tx, aim.clone())
            .await?
            .then_some(())
            .ok_or(Undelivered::Overtaken)?;

        tx.commit().await?;

        self.stop_if_cancelled().map(|()| (aim, before))
    }

    fn retarget(
        &self,
        aim: &mut DesiredState,
        before: &mut Before,
        seen: &Service,
        paid: &Service,
    ) {
        let order = &*self.order;
        let now = self.app.now();

        (aim.target, before.bought) = match order.kind {
            Kind::Restore => restored(order.details.drift, before),
            kind => [seen, paid]
                .map(|service| outcome(kind, &order.details, &order.goods, service, now))
                .into(),
        };

        aim.before = Some(before.clone());
    }

    /// The note says so, unless someone has edited it since; then the values do.
    fn has_landed(&self, aim: &DesiredState, before: &Before, user: &RemoteUser) -> bool {
        let bounds = |service: &Service| (service.data_limit, service.term);
        let now = bounds(&Service::of_user(user, self.app.now()));
        let by_values = now == bounds(&aim.target)
            && now != bounds(&before.seen)
            && self.order.kind != Kind::Restore;
        self.wrote(user) || by_values
    }

    fn has_stepped(&self, before: &Before, user: &RemoteUser) -> bool {
        match self.order.kind {
            Kind::Revoke => user.secrets_digest != before.secrets,
            _ => self.order.resets() && user.wiped() > before.wiped,
        }
    }

    /// The one call that is not safe to repeat, if this kind has one and needs it.
    async fn step(&mut self, user: RemoteUser) -> Result<RemoteUser, Undelivered> {
        let name = &self.order.username;
        let answer = match self.order.kind {
            Kind::Revoke => self.permit.revoke_user(name).await,
            _ if self.order.resets() && user.used_traffic > Bytes::ZERO => {
                self.permit.reset_user(name).await
            }
            _ => return Ok(user),
        };
        self.answered(&user, answer)
    }

    /// An unknown order ends with a PUT that is answered, even if its first one landed.
    async fn put_again(
        &mut self,
        mut aim: DesiredState,
        user: &RemoteUser,
    ) -> Result<RemoteUser, Undelivered> {
        aim.disabled |= self.is_overtaken().await? || user.status == UserStatus::Disabled;
        self.commit(aim.clone()).await?;
        let change = self.body(&aim);
        let started = aim.target.is_held() && !user.expire.is_unlimited();

        self.put(
            user,
            &UserChange {
                term: change.term.filter(|_| !started),
                ..change
            },
        )
        .await
    }

    fn keeps_status(&self) -> bool {
        !matches!(self.order.kind, Kind::Enable | Kind::Restore)
    }

    async fn is_overtaken(&self) -> Result<bool, Undelivered> {
        Ok(self.order.number > 1
            && crate::domain::orders::read::is_overtaken(&self.app.db, self.order.id).await?)
    }

    /// An order that buys no data or time sends none, so that it cannot undo someone else's edit.
    fn body(&self, aim: &DesiredState) -> UserChange {
        let details = &self.order.details;
        let note = Some(self.order.upstream_note());
        let stop_resets = details.drift == Some(DriftKind::ResetStrategy);

        match self.order.kind {
            Kind::Disable | Kind::Revoke | Kind::EditNote | Kind::Absorb => UserChange {
                note,
                stop_resets,
                disable: aim.disabled,
                ..UserChange::default()
            },
            _ => UserChange {
                stop_resets,
                ..self.whole(aim)
            },
        }
    }
}
