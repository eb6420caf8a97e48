//! Making a user: for a sale, or to put back one that was deleted behind the panel's back.

use std::time::Duration;

use super::{Delivery, Undelivered};
use crate::base::error::Error;
use crate::base::units::Bytes;
use crate::domain::orders::StallReason;
use crate::domain::orders::attempt::Resume;
use crate::domain::orders::desired_state::DesiredState;
use crate::domain::servers;
use crate::domain::subscribers::{self, DriftKind, Service, author};
use crate::upstream::{RemoteUser, UpstreamError, UpstreamFault, UserChange, UserStatus};

/// A first attempt that has waited no longer than this sends the desired state that is stored.
/// After a longer wait it is worked out again, so that the wait does not come out of the days sold.
const PLAN_STAYS_FRESH: Duration = Duration::from_secs(1);

impl Delivery<'_> {
    pub(super) async fn create_first_time(&mut self) -> Result<RemoteUser, Undelivered> {
        let error = match self.create(None).await? {
            Ok(user) => return Ok(user),
            Err(error) => error,
        };
        if !error.fault.is_conflict() {
            return Err(self.judge_error(error));
        }

        // A proxy in front of Marzban may have repeated the request, so even on a first attempt the
        // user that has the name may be ours.
        self.may_have_written = true;
        let Some(user) = self.read().await? else {
            return Err(Undelivered::Void(StallReason::NameTaken));
        };

        self.complete(&user).await
    }

    /// "Not found" proves nothing, since an earlier request may still land. So the create is sent
    /// again, and whichever arrives second gets a 409. Only a cancel stops at "not found".
    pub(super) async fn create_after_unknown(&mut self) -> Result<RemoteUser, Undelivered> {
        let user = match self.read().await? {
            Some(user) => user,
            None => self.create_or_find(None).await?,
        };
        self.complete(&user).await
    }

    /// Gives a subscriber what was left of its entitlement, in a new user or in the one that
    /// someone made under its name.
    pub(super) async fn revive(&mut self) -> Result<RemoteUser, Undelivered> {
        let record = subscribers::record(&self.app.db, self.order.subscriber()?).await?;
        let desired_with_usage = |used: Bytes| {
            let target = Service {
                used,
                ..record.paid.without_data(record.paid.used).with_data(used)
            };
            DesiredState {
                disabled: record.disabled,
                ..DesiredState::new(target)
            }
        };

        let was_remade = self.order.details.drift == Some(DriftKind::Remade);
        let user = match self.read().await? {
            Some(user) => user,
            None if was_remade => return Err(Undelivered::Void(StallReason::Vanished)),
            None => {
                let desired = desired_with_usage(Bytes::ZERO);
                self.create_or_find(Some(&desired)).await?
            }
        };

        if !self.is_author_of(&user) {
            self.stop_if_cancelled()?;

            if !was_remade {
                return Err(Undelivered::Void(StallReason::NameTaken));
            }
        }

        let desired = desired_with_usage(user.used_traffic);
        self.commit(desired.clone()).await?;
        let user = self.take_over(user).await?;

        let change = UserChange {
            stop_resets: true,
            ..self.full_change(&desired)
        };
        self.put(&user, &change).await
    }

    /// Creates the user. If the name is taken, returns the user that has it, whoever made that.
    async fn create_or_find(
        &mut self,
        desired: Option<&DesiredState>,
    ) -> Result<RemoteUser, Undelivered> {
        self.stop_if_cancelled()?;

        let error = match self.create(desired).await? {
            Ok(user) => {
                self.may_have_written = true;
                return Ok(user);
            }
            Err(error) => error,
        };

        if error.fault.is_conflict()
            && let Some(user) = self.read().await?
        {
            return Ok(user);
        }

        Err(self.judge_error(error))
    }

    /// Sends the PUT that ends an unknown create. A user stored by a request that then failed may
    /// be missing from Xray, and the PUT also gives back the time that was lost.
    async fn complete(&mut self, found: &RemoteUser) -> Result<RemoteUser, Undelivered> {
        if !self.is_author_of(found) {
            return Err(self.judge_stranger(found).await?);
        }

        let mut desired = self.desired_state_from_now().await?;
        desired.disabled = found.status == UserStatus::Disabled;

        // Sending the term sets the status, which must not put a user who has started back on hold.
        let mut change = self.full_change(&desired);
        let has_started = desired.target.is_held() && found.online_at.is_some();
        if has_started {
            change.term = None;
        }

        self.put(found, &change).await
    }

    /// Decides what to do when the user that has the name lacks this order's id in its note.
    ///
    /// If the reseller's own admin owns it, it may be ours with its note edited. Voiding the order
    /// would then give the user away free, so the operator decides.
    async fn judge_stranger(&self, found: &RemoteUser) -> Result<Undelivered, Error> {
        let may_be_ours =
            self.order.number > 1 && author(&found.note).is_none() && !self.is_cancelled();
        let admin = found.owner.as_deref();
        let owner = servers::reseller_of_admin(&self.app.db, self.server.id, admin).await?;

        if may_be_ours && owner == Some(self.order.reseller_id) {
            Ok(Undelivered::Keep(
                StallReason::NoteChanged,
                Resume::WhenOperatorSays,
            ))
        } else {
            Ok(Undelivered::Void(StallReason::NameTaken))
        }
    }

    /// Creates the user as the reseller's own admin, with the order's goods unless a desired state
    /// is given. The inner result is Marzban's answer, which the caller must judge.
    async fn create(
        &mut self,
        given: Option<&DesiredState>,
    ) -> Result<Result<RemoteUser, UpstreamError>, Undelivered> {
        let mut has_retried = false;

        loop {
            let owner = match self.reseller_admin().await? {
                Ok(owner) => owner,
                Err(error) => return Ok(Err(error)),
            };

            let desired = match given {
                Some(desired) => {
                    self.commit(desired.clone()).await?;
                    desired.clone()
                }
                None => self.desired_state_from_now().await?,
            };
            self.stop_if_cancelled()?;

            let name = &self.order.username;
            let protocols = &self.order.goods.protocols;
            let state = self.full_change(&desired);
            let answer = self
                .permit
                .create_user(&owner, name, protocols, &state)
                .await;

            // The admin was deleted or changed behind our back. Asking for it again repairs it.
            let is_login_refused = answer
                .as_ref()
                .is_err_and(|error| error.fault == UpstreamFault::Password);
            if !is_login_refused || has_retried {
                return Ok(answer);
            }

            has_retried = true;
        }
    }

    /// A committed desired state whose days count from now. The stored one serves only once, and
    /// only while it is fresh.
    async fn desired_state_from_now(&mut self) -> Result<DesiredState, Undelivered> {
        if let Some(stored) = &self.order.desired_state {
            let planned_at = self.planned_at.take();
            let is_fresh = planned_at.is_some_and(|at| at.elapsed() <= PLAN_STAYS_FRESH);
            if is_fresh {
                return Ok(stored.clone());
            }
        }

        let desired =
            DesiredState::for_create(&self.order.details, &self.order.goods, self.app.now());
        self.commit(desired.clone()).await?;

        Ok(desired)
    }
}
