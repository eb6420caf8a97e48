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
use crate::upstream::{CallPermit, RemoteUser, UpstreamError, Urgency, UserChange};

pub(super) struct Delivered {
    /// As Marzban last answered. `None` after a delete, or when Marzban had no part in it.
    pub user: Option<RemoteUser>,
    /// A request of an earlier attempt may still land.
    pub unsure: bool,
}

/// Every way for an attempt to end, other than with the order delivered.
pub(super) enum Undelivered {
    /// Nothing of this order is in Marzban, or can still arrive there unnoticed.
    Void(StallReason),
    /// The same, but only because the server is away, which a batch's order waits out.
    Away(StallReason),
    /// The outcome is unknown, or half done. The hold stays.
    Keep(StallReason, Resume),
    /// All is well, and the next step is not due yet.
    Wait(Time),
    /// Another attempt has the order now.
    Overtaken,
    /// Our own failure. The lease runs out, and the next attempt treats the outcome as unknown.
    Broken(Error),
}

impl<E: Into<Error> + OwnFailure> From<E> for Undelivered {
    fn from(error: E) -> Self {
        Self::Broken(error.into())
    }
}

/// Marzban's failures are left out, since each must be judged by what may have been written.
pub(super) trait OwnFailure {}

impl OwnFailure for Error {}

impl OwnFailure for sqlx::Error {}

struct Delivery<'a> {
    app: &'a App,
    server: &'a Connection,
    permit: CallPermit<'a>,
    order: &'a mut Attempt,
    /// When a create's target was committed, if this attempt did that.
    aimed: Option<Instant>,
    /// Whether any write of this order has landed, or may have.
    written: bool,
}

pub(super) async fn deliver(app: &App, order: &mut Attempt) -> Result<Delivered, Undelivered> {
    let first = order.number == 1;
    let aimed = first.then(Instant::now);
    let written = !first && order.aim.is_some();
    let unsure = written
        && (order.kind != Kind::Delete || order.aim.as_ref().is_some_and(|aim| aim.deleting));
    let server = servers::connect(app, order.server_id).await?;

    if first && order.kind == Kind::Create && order.aim.is_none() {
        // It has waited in a batch. Aiming now keeps the commit out of its time with Marzban.
        let aim = DesiredState::at_new(&order.details, &order.goods, app.now());
        order
            .store_desired_state(&app.db, aim)
            .await?
            .then_some(())
            .ok_or(Undelivered::Overtaken)?;
    }

    let urgency = match order.details {
        details if details.batched => Urgency::Background,
        details if first && !details.automatic => Urgency::Person,
        _ => Urgency::Order,
    };
    let permit = server.upstream.permit(urgency).await;

    let mut delivery = Delivery {
        app,
        server: &server,
        permit,
        order,
        aimed,
        written,
    };
    let user = match delivery.order.kind {
        Kind::Create if first => Some(delivery.create_first_time().await?),
        Kind::Create => Some(delivery.create_after_unknown().await?),
        Kind::Delete => delivery.delete().await.map(|()| None)?,
        Kind::Adopt | Kind::Move => Some(delivery.hand_over().await?),
        _ if delivery.order.revives() => Some(delivery.revive().await?),
        _ => Some(delivery.change().await?),
    };
    Ok(Delivered { user, unsure })
}

impl Delivery<'_> {
    async fn read(&mut self) -> Result<Option<RemoteUser>, Undelivered> {
        match self.permit.user(&self.order.username).await {
            Ok(user) => Ok(user),
            Err(failure) if self.written => Err(Undelivered::Keep(
                failure.fault.into(),
                Resume::AfterBackOff,
            )),
            // A user that Marzban cannot show is no outage, and waiting would not mend it.
            Err(failure)
                if self.order.details.batched
                    && failure.fault.may_be_one_user()
                    && self.permit.answers().await =>
            {
                Err(Undelivered::Void(failure.fault.into()))
            }
            Err(failure) => Err(self.failed(failure.before_sending())),
        }
    }

    /// The subscriber's own user. One made at another time means that ours is gone.
    async fn read_ours(&mut self) -> Result<Option<RemoteUser>, Undelivered> {
        let made_at = subscribers::record(&self.app.db, self.order.subscriber()?)
            .await?
            .marzban_created_at;
        Ok(self.read().await?.filter(|user| user.was_made_at(made_at)))
    }

    async fn commit(&mut self, aim: DesiredState) -> Result<(), Undelivered> {
        self.order
            .store_desired_state(&self.app.db, aim)
            .await?
            .then_some(())
            .ok_or(Undelivered::Overtaken)
    }

    async fn put(
        &mut self,
        found: &RemoteUser,
        change: &UserChange,
    ) -> Result<RemoteUser, Undelivered> {
        match self.permit.modify_user(&self.order.username, change).await {
            // A cancel settles what is there, rather than wait for a PUT that will never be taken.
            Err(UpstreamError { fault, .. })
                if fault.is_refusal()
                    && self.is_cancelled()
                    && self.wrote(found)
                    && !fault.is_user_gone() =>
            {
                Ok(found.clone())
            }
            answer => self.answered(found, answer),
        }
    }

    /// Judges the answer to a write to `found`.
    fn answered(
        &mut self,
        found: &RemoteUser,
        answer: Result<RemoteUser, UpstreamError>,
    ) -> Result<RemoteUser, Undelivered> {
        let user = answer.map_err(|failure| self.failed(failure))?;
        self.written = true;

        if user.was_made_at(found.created_at) {
            Ok(user)
        } else {
            Err(Undelivered::Void(StallReason::Vanished))
        }
    }

    /// Marzban would only repeat a refusal, so after a write that waits for a person; anything
    /// else may pass by itself.
    fn failed(&self, failure: UpstreamError) -> Undelivered {
        let refused = failure.fault.is_refusal() && !failure.fault.is_conflict();
        let keeps_trying = self.order.details.automatic && !self.is_cancelled();
        match failure.fault {
            fault if fault.is_user_gone() => Undelivered::Void(StallReason::Vanished),
            fault if !self.written && !failure.may_have_landed && !keeps_trying => {
                match StallReason::from(fault) {
                    trouble
                        if trouble.is_outage()
                            && self.order.details.batched
                            && !self.is_cancelled() =>
                    {
                        Undelivered::Away(trouble)
                    }
                    trouble => Undelivered::Void(trouble),
                }
            }
            fault => Undelivered::Keep(
                fault.into(),
                if refused {
                    Resume::WhenOperatorSays
                } else {
                    Resume::AfterBackOff
                },
            ),
        }
    }

    fn wrote(&self, user: &RemoteUser) -> bool {
        author(&user.note) == Some(self.order.id)
    }

    fn is_cancelled(&self) -> bool {
        self.order.cancelled_by.is_some()
    }

    /// Only while nothing of the order has been seen in Marzban.
    fn stop_if_cancelled(&self) -> Result<(), Undelivered> {
        if self.is_cancelled() {
            Err(Undelivered::Void(StallReason::Cancelled))
        } else {
            Ok(())
        }
    }

    /// The whole of an aim, as a PUT.
    fn whole(&self, aim: &DesiredState) -> UserChange {
        let data_limit = Some(aim.target.data_limit);
        let term = Some(aim.target.term);
        let note = Some(self.order.upstream_note());

        UserChange {
            data_limit,
            term,
            note,
            disable: aim.disabled,
            stop_resets: false,
        }
    }
}
