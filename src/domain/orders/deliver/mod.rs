//! Talking to Marzban for one attempt, and deciding what its answers mean.

mod change;
mod create;
mod delete;
mod hand_over;

use tokio::time::Instant;

use super::attempt::{Attempt, Resume};
use super::desired_state::DesiredState;
use super::{Kind, StallReason};
use crate::app::App;
use crate::base::error::Error;
use crate::base::units::Time;
use crate::domain::servers::{self, Connection};
use crate::domain::subscribers::{self, author};
use crate::upstream::{
    CallPermit, Credentials, Protocols, RemoteUser, UpstreamError, Urgency, UserChange,
};

pub(super) struct Delivered {
    /// The user as Marzban last answered. `None` after a delete, or if Marzban had no part in it.
    pub user: Option<RemoteUser>,
    /// A request of an earlier attempt may still land.
    pub unsure: bool,
}

/// Every way for an attempt to end, other than with the order delivered.
pub(super) enum Undelivered {
    /// Nothing of this order is in Marzban, or can still arrive there unnoticed.
    Void(StallReason),
    /// Nothing was written, but only because the server is away. A batch's order waits for it.
    Away(StallReason),
    /// The outcome is unknown, or half done. The hold stays.
    Keep(StallReason, Resume),
    /// All is well, and the next step is not due yet.
    Wait(Time),
    /// Another attempt has the order now.
    Overtaken,
    /// Komaki failed. The lease runs out, and the next attempt treats the outcome as unknown.
    Broken(Error),
}

impl<E: Into<Error> + OwnFailure> From<E> for Undelivered {
    fn from(error: E) -> Self {
        Self::Broken(error.into())
    }
}

/// The errors that `?` turns into [`Undelivered::Broken`]. Marzban's are left out, since each must
/// be judged by what may have been written.
pub(super) trait OwnFailure {}

impl OwnFailure for Error {}

impl OwnFailure for sqlx::Error {}

struct Delivery<'a> {
    app: &'a App,
    server: &'a Connection,
    permit: CallPermit<'a>,
    order: &'a mut Attempt,
    /// When a create's desired state was committed, if this attempt did that.
    planned_at: Option<Instant>,
    /// Whether any write of this order has landed, or may have.
    may_have_written: bool,
}

pub(super) async fn deliver(app: &App, order: &mut Attempt) -> Result<Delivered, Undelivered> {
    let is_first = order.number == 1;
    let planned_at = is_first.then(Instant::now);
    let may_have_written = !is_first && order.desired_state.is_some();

    // Of a delete's requests, only the DELETE itself does harm by landing late.
    let may_have_deleted = order
        .desired_state
        .as_ref()
        .is_some_and(|desired| desired.deleting);
    let unsure = may_have_written && (order.kind != Kind::Delete || may_have_deleted);

    let server = servers::connect(app, order.server_id).await?;

    // A create that has waited in a batch has no desired state yet. It is committed before the
    // permit is taken, so that the permit is not held idle meanwhile.
    if is_first && order.kind == Kind::Create && order.desired_state.is_none() {
        let desired = DesiredState::for_create(&order.details, &order.goods, app.now());
        if !order.store_desired_state(&app.db, desired).await? {
            return Err(Undelivered::Overtaken);
        }
    }

    let urgency = if order.details.batched {
        Urgency::Background
    } else if is_first && !order.details.automatic {
        Urgency::Person
    } else {
        Urgency::Order
    };
    let permit = server.upstream.permit(urgency).await;

    let mut delivery = Delivery {
        app,
        server: &server,
        permit,
        order,
        planned_at,
        may_have_written,
    };
    let user = match delivery.order.kind {
        Kind::Create if is_first => Some(delivery.create_first_time().await?),
        Kind::Create => Some(delivery.create_after_unknown().await?),
        Kind::Delete => {
            delivery.delete().await?;
            None
        }
        Kind::Adopt | Kind::Move => Some(delivery.hand_over().await?),
        Kind::Restore if delivery.order.revives() => Some(delivery.revive().await?),
        _ => Some(delivery.change().await?),
    };

    Ok(Delivered { user, unsure })
}

impl Delivery<'_> {
    /// Reads whichever user has the order's name.
    async fn read(&mut self) -> Result<Option<RemoteUser>, Undelivered> {
        let error = match self.permit.user(&self.order.username).await {
            Ok(user) => return Ok(user),
            Err(error) => error,
        };

        if self.may_have_written {
            return Err(Undelivered::Keep(error.fault.into(), Resume::AfterBackOff));
        }

        // A batch's order waits out an outage. But if the server answers and only cannot show this
        // user, waiting would not help.
        if self.order.details.batched
            && error.fault.may_be_one_user()
            && self.permit.answers().await
        {
            return Err(Undelivered::Void(error.fault.into()));
        }

        Err(self.judge_error(error.before_sending()))
    }

    /// Reads the subscriber's own user. A user made at another time means that ours is gone.
    async fn read_ours(&mut self) -> Result<Option<RemoteUser>, Undelivered> {
        let made_at = subscribers::record(&self.app.db, self.order.subscriber()?)
            .await?
            .marzban_created_at;
        Ok(self.read().await?.filter(|user| user.was_made_at(made_at)))
    }

    /// Stores the desired state, or stops this attempt if another has taken the order over.
    async fn commit(&mut self, desired: DesiredState) -> Result<(), Undelivered> {
        if !self
            .order
            .store_desired_state(&self.app.db, desired)
            .await?
        {
            return Err(Undelivered::Overtaken);
        }

        Ok(())
    }

    /// Sends a PUT for `found`, the user as it was last seen.
    async fn put(
        &mut self,
        found: &RemoteUser,
        change: &UserChange,
    ) -> Result<RemoteUser, Undelivered> {
        let credentials = self.credentials_to_send(found).await?;
        let name = &self.order.username;
        let answer = match &credentials {
            Some(new) => {
                self.permit
                    .modify_user_and_inbounds(name, change, new)
                    .await
            }
            None => self.permit.modify_user(name, change).await,
        };

        // A cancel settles what is there, rather than wait for a PUT that will never be taken.
        let is_refused = answer
            .as_ref()
            .is_err_and(|error| error.fault.is_refusal() && !error.fault.is_user_gone());
        if is_refused && self.is_cancelled() && self.is_author_of(found) {
            return Ok(found.clone());
        }

        self.judge_answer(found, answer)
    }

    /// The user's new protocols and inbounds, if the order is a renewal that changes them. Those
    /// that the server has lost since are left out, so that they cannot stop it.
    async fn credentials_to_send(&self, found: &RemoteUser) -> Result<Option<Credentials>, Error> {
        if !self.order.sets_inbounds() {
            return Ok(None);
        }

        let inbounds = servers::inbounds(&self.app.db, self.server.id).await?;
        let sold = &self.order.goods.protocols;
        let wanted = sold.on(&inbounds).unwrap_or_else(|_| Protocols {
            inbounds: sold.spelled_out(&inbounds),
            flow: sold.flow,
        });

        Ok(found.credentials.changed_to(&wanted))
    }

    /// Decides what the answer to a write to `found` means for the order.
    fn judge_answer(
        &mut self,
        found: &RemoteUser,
        answer: Result<RemoteUser, UpstreamError>,
    ) -> Result<RemoteUser, Undelivered> {
        let user = answer.map_err(|error| self.judge_error(error))?;
        self.may_have_written = true;

        if user.was_made_at(found.created_at) {
            Ok(user)
        } else {
            Err(Undelivered::Void(StallReason::Vanished))
        }
    }

    /// Decides what a failed call means for the order, by what may have been written so far.
    fn judge_error(&self, error: UpstreamError) -> Undelivered {
        if error.fault.is_user_gone() {
            return Undelivered::Void(StallReason::Vanished);
        }

        let may_have_written = self.may_have_written || error.may_have_landed;
        let keeps_trying = self.order.details.automatic && !self.is_cancelled();
        if may_have_written || keeps_trying {
            // Marzban would only repeat a refusal, so that waits for a person. Any other failure
            // may pass by itself.
            let resume = if error.fault.is_refusal() && !error.fault.is_conflict() {
                Resume::WhenOperatorSays
            } else {
                Resume::AfterBackOff
            };
            return Undelivered::Keep(error.fault.into(), resume);
        }

        let reason = StallReason::from(error.fault);
        if reason.is_outage() && self.order.details.batched && !self.is_cancelled() {
            Undelivered::Away(reason)
        } else {
            Undelivered::Void(reason)
        }
    }

    /// Whether this order's id leads the user's note.
    fn is_author_of(&self, user: &RemoteUser) -> bool {
        author(&user.note) == Some(self.order.id)
    }

    fn is_cancelled(&self) -> bool {
        self.order.cancelled_by.is_some()
    }

    /// Voids a cancelled order. Call it only while nothing of the order has been seen in Marzban.
    fn stop_if_cancelled(&self) -> Result<(), Undelivered> {
        if self.is_cancelled() {
            Err(Undelivered::Void(StallReason::Cancelled))
        } else {
            Ok(())
        }
    }

    /// The change that sends all of a desired state, and the order's note.
    fn full_change(&self, desired: &DesiredState) -> UserChange {
        UserChange {
            data_limit: Some(desired.target.data_limit),
            term: Some(desired.target.term),
            note: Some(self.order.upstream_note()),
            disable: desired.disabled,
            stop_resets: false,
        }
    }
}
