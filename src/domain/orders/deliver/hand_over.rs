//! Putting a user under a reseller's own Marzban admin: to adopt it, or to move it.

use super::{Delivery, Undelivered};
use crate::base::error::Error;
use crate::domain::orders::desired_state::DesiredState;
use crate::domain::orders::{Kind, StallReason};
use crate::domain::servers;
use crate::domain::subscribers::{Service, next_plan_goods};
use crate::upstream::{Owner, RemoteUser, UpstreamError, UserChange};

impl Delivery<'_> {
    /// The note is left alone: the user's owner shows whether the order has landed.
    pub(super) async fn hand_over(&mut self) -> Result<RemoteUser, Undelivered> {
        let is_adoption = self.order.kind == Kind::Adopt;
        let found = if is_adoption {
            self.read().await?
        } else {
            self.read_ours().await?
        };
        let user = found.ok_or(Undelivered::Void(StallReason::Vanished))?;

        let now = self.app.now();
        let owner =
            servers::reseller_of_admin(&self.app.db, self.server.id, user.owner.as_deref()).await?;

        // Once the user is ours its next plan may be gone from Marzban. The stored desired state is
        // then the only copy, and must not be replaced.
        if self.order.desired_state.is_none() || owner != Some(self.order.reseller_id) {
            self.stop_if_cancelled()?;

            let desired = DesiredState {
                queued: next_plan_goods(&user, now),
                ..DesiredState::new(Service::of_user(&user, now))
            };
            self.commit(desired).await?;

            if !is_adoption {
                self.count_for_old_reseller(&user).await?;
            }
        }

        let user = self.take_over(user).await?;

        let renews_by_itself = user.next_plan.is_some() || user.reset_every.is_some();
        if is_adoption && renews_by_itself {
            self.may_have_written = true;

            let change = UserChange {
                stop_resets: true,
                ..UserChange::default()
            };
            return self.put(&user, &change).await;
        }

        Ok(user)
    }

    /// Traffic up to this read is the old reseller's. All after it is the new one's, as Marzban
    /// counts it too, however long the order takes to settle.
    async fn count_for_old_reseller(&self, user: &RemoteUser) -> Result<(), Undelivered> {
        let mut tx = self.app.db.begin().await?;
        self.update_mirror(&mut tx, user, self.app.now()).await?;

        Ok(tx.commit().await?)
    }

    /// Makes the reseller's own admin the user's owner, unless it is already.
    pub(super) async fn take_over(&mut self, user: RemoteUser) -> Result<RemoteUser, Undelivered> {
        let mut has_retried = false;

        loop {
            let owner = self.reseller_admin().await?;
            let owner = owner.map_err(|error| self.judge_error(error))?;
            if user.owner.as_deref() == Some(owner.name()) {
                return Ok(user);
            }

            match self.permit.set_owner(&self.order.username, &owner).await {
                // The admin was deleted. Using its token shows that, and it is then made again.
                Err(error) if !has_retried && error.fault.is_owner_gone() => {
                    has_retried = true;
                    self.permit.recheck_owner(&owner).await;
                }
                answer => return self.judge_answer(&user, answer),
            }
        }
    }

    /// The reseller's own admin on this server, which is made if it is not there.
    pub(super) async fn reseller_admin(&mut self) -> Result<Result<Owner, UpstreamError>, Error> {
        let reseller = self.order.reseller_id;
        servers::owner_of(self.app, self.server.id, &mut self.permit, reseller).await
    }
}
