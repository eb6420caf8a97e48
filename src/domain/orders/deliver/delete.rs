//! Deleting a user: disable, wait for Marzban to record the last traffic, store that, DELETE.

use super::{Delivery, Undelivered};
use crate::base::units::Time;
use crate::domain::orders::desired_state::DesiredState;
use crate::domain::subscribers::{self, Warnings};
use crate::upstream::{RemoteUser, UserChange, UserStatus};

impl Delivery<'_> {
    /// A user that is gone completes the order, whoever removed it.
    pub(super) async fn delete(&mut self) -> Result<(), Undelivered> {
        let Some(user) = self.read_ours().await? else {
            return Ok(());
        };

        let mut desired = match self.order.desired_state.clone() {
            Some(desired) => desired,
            None => self.plan(&user).await?.0,
        };
        if !desired.deleting {
            self.stop_if_cancelled()?;
        }

        let time_to_count = self.app.config.usage_period * 2;
        let disabled_at = match desired.disabled_at {
            Some(at) if user.status == UserStatus::Disabled => at,
            _ => {
                let disabled_at = self.disable_before_delete(&user, desired).await?;
                return Err(Undelivered::Wait(disabled_at + time_to_count));
            }
        };

        let counted_by = disabled_at + time_to_count;
        if self.app.now() < counted_by {
            return Err(Undelivered::Wait(counted_by));
        }

        desired.deleting = true;
        self.store_last_usage(&user, desired).await?;

        match self.permit.delete_user(&self.order.username).await {
            Err(error) if !error.fault.is_user_gone() => Err(self.judge_error(error)),
            _ => Ok(()),
        }
    }

    /// Disables the user, and then commits and returns the time at which that was done.
    async fn disable_before_delete(
        &mut self,
        user: &RemoteUser,
        mut desired: DesiredState,
    ) -> Result<Time, Undelivered> {
        let change = UserChange {
            disable: true,
            note: Some(self.order.upstream_note()),
            ..UserChange::default()
        };
        self.put(user, &change).await?;

        let now = self.app.now();
        desired.disabled_at = Some(now);
        self.commit(desired).await?;

        Ok(now)
    }

    /// Marzban forgets a user's traffic with the user, so it is stored before the DELETE.
    async fn store_last_usage(
        &mut self,
        user: &RemoteUser,
        desired: DesiredState,
    ) -> Result<(), Undelivered> {
        let mut tx = self.app.db.begin().await?;
        let mut record = subscribers::lock(&mut tx, self.order.subscriber()?).await?;
        let ended_at = desired.disabled_at.unwrap_or(self.app.now());
        record
            .take_in_until(self.app, &mut tx, user, Warnings::default(), ended_at)
            .await?;
        record.save(&mut tx, self.app.now()).await?;

        if !self.order.store_desired_state(&mut *tx, desired).await? {
            return Err(Undelivered::Overtaken);
        }

        Ok(tx.commit().await?)
    }
}
