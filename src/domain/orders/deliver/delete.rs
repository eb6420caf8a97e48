//! Deleting a user: disable, wait for Marzban to record the last traffic, store that, DELETE.

use super::{Delivery, Undelivered};
use crate::domain::orders::desired_state::DesiredState;
use crate::domain::subscribers::{self, Warnings};
use crate::upstream::{RemoteUser, UserChange, UserStatus};

impl Delivery<'_> {
    /// A user that is gone completes the order, whoever removed it.
    pub(super) async fn delete(&mut self) -> Result<(), Undelivered> {
        let Some(user) = self.read_ours().await? else {
            return Ok(());
        };

        let mut aim = match self.order.aim.clone() {
            Some(aim) => aim,
            None => self.take_aim(&user).await?.0,
        };
        if !aim.deleting {
            self.stop_if_cancelled()?;
        }

        let disabled_at = match aim.disabled_at {
            Some(at) if user.status == UserStatus::Disabled => at,
            _ => {
                self.put(
                    &user,
                    &UserChange {
                        disable: true,
                        note: Some(self.order.upstream_note()),
                        ..UserChange::default()
                    },
                )
                .await?;

                let now = self.app.now();
                aim.disabled_at = Some(now);
                self.commit(aim.clone()).await?;
                return Err(Undelivered::Wait(now + self.app.config.usage_period * 2));
            }
        };

        let counted_by = disabled_at + self.app.config.usage_period * 2;
        if self.app.now() < counted_by {
            return Err(Undelivered::Wait(counted_by));
        }

        self.store_last_usage(
            &user,
            DesiredState {
                deleting: true,
                ..aim
            },
        )
        .await?;

        match self.permit.delete_user(&self.order.username).await {
            Err(failure) if !failure.fault.is_user_gone() => Err(self.failed(failure)),
            _ => Ok(()),
        }
    }

    /// Marzban forgets a user's traffic with the user.
    async fn store_last_usage(
        &mut self,
        user: &RemoteUser,
        aim: DesiredState,
    ) -> Result<(), Undelivered> {
        let mut tx = self.app.db.begin().await?;
        let mut record = subscribers::lock(&mut tx, self.order.subscriber()?).await?;
        record
            .take_in(self.app, &mut tx, user, Warnings::default())
            .await?;
        record.save(&mut tx, self.app.now()).await?;

        self.order
            .store_desired_state(&mut *tx, aim)
            .await?
            .then_some(())
            .ok_or(Undelivered::Overtaken)?;

        Ok(tx.commit().await?)
    }
}
