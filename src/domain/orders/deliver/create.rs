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

/// A first attempt that waited no longer than this is still aimed as it was placed.
const STILL_AIMED: Duration = Duration::from_secs(1);

impl Delivery<'_> {
    pub(super) async fn create_first_time(&mut self) -> Result<RemoteUser, Undelivered> {
        match self.create(None).await? {
            Ok(user) => Ok(user),
            // A proxy in front of Marzban may have repeated the request, so even now it may be
            // ours.
            Err(failure) if failure.fault.is_conflict() => {
                self.written = true;

                let user = self
                    .read()
                    .await?
                    .ok_or(Undelivered::Void(StallReason::NameTaken))?;
                self.complete(&user).await
            }
            Err(failure) => Err(self.failed(failure)),
        }
    }

    /// "Not found" proves nothing, since an earlier request may still land. So the order goes
    /// forward, and the two creates meet in a 409. Only a cancel stops at "not found".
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

        let aim = |used: Bytes| {
            let target = Service {
                used,
                ..record.paid.without_data(record.paid.used).with_data(used)
            };
            DesiredState {
                disabled: record.disabled,
                ..DesiredState::at(target)
            }
        };

        let remade = self.order.details.drift == Some(DriftKind::Remade);
        let user = match self.read().await? {
            Some(user) => user,
            None if remade => return Err(Undelivered::Void(StallReason::Vanished)),
            None => self.create_or_find(Some(&aim(Bytes::ZERO))).await?,
        };
        if !self.wrote(&user) {
            self.stop_if_cancelled()?;
            remade
                .then_some(())
                .ok_or(Undelivered::Void(StallReason::NameTaken))?;
        }

        let aim = aim(user.used_traffic);
        self.commit(aim.clone()).await?;
        let user = self.take_over(user).await?;
        self.put(
            &user,
            &UserChange {
                stop_resets: true,
                ..self.whole(&aim)
            },
        )
        .await
    }

    async fn create_or_find(
        &mut self,
        aim: Option<&DesiredState>,
    ) -> Result<RemoteUser, Undelivered> {
        self.stop_if_cancelled()?;

        let failure = match self.create(aim).await? {
            Ok(user) => {
                self.written = true;
                return Ok(user);
            }
            Err(failure) => failure,
        };
        let found = if failure.fault.is_conflict() {
            self.read().await?
        } else {
            None
        };
        found.ok_or_else(|| self.failed(failure))
    }

    /// The PUT that ends an unknown create. A user stored by a request that then failed may be
    /// missing from Xray, and the PUT also gives back the time that was lost.
    async fn complete(&mut self, found: &RemoteUser) -> Result<RemoteUser, Undelivered> {
        if !self.wrote(found) {
            return Err(self.not_ours(found).await?);
        }

        let aim = self.desired_state_from_now().await?;

        // Sending the term sets the status, which must not rewind a hold that is in use.
        let in_use = aim.target.is_held() && found.online_at.is_some();

        let change = self.whole(&DesiredState {
            disabled: found.status == UserStatus::Disabled,
            ..aim
        });

        self.put(
            found,
            &UserChange {
                term: change.term.filter(|_| !in_use),
                ..change
            },
        )
        .await
    }

    /// A user of the reseller's own admin may be ours with its note edited. Voiding would give it
    /// away.
    async fn not_ours(&self, found: &RemoteUser) -> Result<Undelivered, Error> {
        let unsure = self.order.number > 1 && author(&found.note).is_none() && !self.is_cancelled();
        let owner =
            servers::reseller_of_admin(&self.app.db, self.server.id, found.owner.as_deref())
                .await?;
        Ok(match unsure && owner == Some(self.order.reseller_id) {
            true => Undelivered::Keep(StallReason::NoteChanged, Resume::WhenOperatorSays),
            false => Undelivered::Void(StallReason::NameTaken),
        })
    }

    /// Creates the user as the reseller's own admin, with the order's goods unless an aim is given.
    async fn create(
        &mut self,
        given: Option<&DesiredState>,
    ) -> Result<Result<RemoteUser, UpstreamError>, Undelivered> {
        let mut renewed = false;
        loop {
            let owner = match servers::owner_of(
                self.app,
                self.server.id,
                &mut self.permit,
                self.order.reseller_id,
            )
            .await?
            {
                Ok(owner) => owner,
                Err(failure) => return Ok(Err(failure)),
            };

            let aim = match given {
                Some(aim) => self.commit(aim.clone()).await.map(|()| aim.clone())?,
                None => self.desired_state_from_now().await?,
            };

            self.stop_if_cancelled()?;
            let state = self.whole(&aim);

            match self
                .permit
                .create_user(
                    &owner,
                    &self.order.username,
                    &self.order.goods.protocols,
                    &state,
                )
                .await
            {
                // The admin was deleted or changed behind our back. Asking for it again mends that.
                Err(UpstreamError {
                    fault: UpstreamFault::Password,
                    ..
                }) if !renewed => renewed = true,
                answer => return Ok(answer),
            }
        }
    }

    async fn desired_state_from_now(&mut self) -> Result<DesiredState, Undelivered> {
        if let Some(aim) = self.order.aim.clone().filter(|_| {
            self.aimed
                .take()
                .is_some_and(|aimed| aimed.elapsed() <= STILL_AIMED)
        }) {
            return Ok(aim);
        }

        let aim = DesiredState::at_new(&self.order.details, &self.order.goods, self.app.now());
        self.commit(aim.clone()).await.map(|()| aim)
    }
}
