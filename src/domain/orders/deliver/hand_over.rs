//! Putting a user under a reseller's own Marzban admin: to adopt it, or to move it.

use super::{Delivery, Undelivered};
use crate::domain::orders::desired_state::DesiredState;
use crate::domain::orders::{Kind, StallReason};
use crate::domain::servers;
use crate::domain::subscribers::{Service, next_plan_goods};
use crate::upstream::{RemoteUser, UserChange};

impl Delivery<'_> {
    /// The note is left alone: the owner shows whether this has happened.
    pub(super) async fn hand_over(&mut self) -> Result<RemoteUser, Undelivered> {
        let adopting = self.order.kind == Kind::Adopt;
        let found = if adopting {
            self.read().await?
        } else {
            self.read_ours().await?
        };
        let user = found.ok_or(Undelivered::Void(StallReason::Vanished))?;
        let now = self.app.now();
        let owner =
            servers::reseller_of_admin(&self.app.db, self.server.id, user.owner.as_deref()).await?;

        // Once the user is ours its next plan may be gone from Marzban, and only the aim has it.
        if self.order.aim.is_none() || owner != Some(self.order.reseller_id) {
            self.stop_if_cancelled()?;
            self.commit(DesiredState {
                queued: next_plan_goods(&user, now),
                ..DesiredState::at(Service::of_user(&user, now))
            })
            .await?;
        }

        let user = self.take_over(user).await?;
        if adopting && (user.next_plan.is_some() || user.reset_every.is_some()) {
            self.written = true;
            return self
                .put(
                    &user,
                    &UserChange {
                        stop_resets: true,
                        ..UserChange::default()
                    },
                )
                .await;
        }

        Ok(user)
    }

    pub(super) async fn take_over(&mut self, user: RemoteUser) -> Result<RemoteUser, Undelivered> {
        let mut checked = false;
        loop {
            let owner = servers::owner_of(
                self.app,
                self.server.id,
                &mut self.permit,
                self.order.reseller_id,
            )
            .await?;
            let owner = owner.map_err(|failure| self.failed(failure))?;
            if user.owner.as_deref() == Some(owner.name()) {
                return Ok(user);
            }

            match self.permit.set_owner(&self.order.username, &owner).await {
                // The admin was deleted. Using its token shows that, and it is then made again.
                Err(failure) if !checked && failure.fault.is_owner_gone() => {
                    checked = true;
                    self.permit.recheck_owner(&owner).await;
                }
                answer => return self.answered(&user, answer),
            }
        }
    }
}
