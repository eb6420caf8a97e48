//! Talking to Marzban for one attempt, and deciding what its answers mean.

use std::time::Duration;

use tokio::time::Instant;

use super::attempt::{Attempt, Resume};
use super::{Trouble, author};
use crate::app::App;
use crate::error::Error;
use crate::marzban::{Failure, Fault, Status, Term, Turn, Urgency, User, UserChange};
use crate::servers::{self, Connection};

/// A first attempt that waited no longer than this is still aimed as it was placed.
const STILL_AIMED: Duration = Duration::from_secs(1);

/// Every way for an attempt to end, other than with the user delivered.
pub(super) enum Stop {
    /// Nothing of this order is in Marzban, or can still arrive there unnoticed.
    Void(Trouble),
    /// The outcome is unknown, or half done. The hold stays.
    Keep(Trouble, Resume),
    /// Another attempt has the order now.
    Overtaken,
    /// Our own failure. The lease runs out, and the next attempt treats the outcome as unknown.
    Broken(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Broken(error)
    }
}

struct Delivery<'a> {
    app: &'a App,
    server: &'a Connection,
    turn: Turn<'a>,
    order: &'a mut Attempt,
    /// When the target was committed, if this attempt did that.
    aimed: Option<Instant>,
}

pub(super) async fn deliver(app: &App, order: &mut Attempt) -> Result<User, Stop> {
    let first = order.number == 1;
    let aimed = first.then(Instant::now);
    let server = servers::connect(app, order.server_id).await?;
    let turn = server.client.turn(if first { Urgency::Person } else { Urgency::Order }).await;
    let mut delivery = Delivery { app, server: &server, turn, order, aimed };
    if first { delivery.first_time().await } else { delivery.after_unknown().await }
}

impl Delivery<'_> {
    async fn first_time(&mut self) -> Result<User, Stop> {
        match self.create().await? {
            Ok(user) => Ok(user),
            // A proxy in front of Marzban may have repeated the request, so even now it may be ours.
            Err(failure) if failure.fault.is_conflict() => match self.read().await? {
                Some(user) => self.complete(&user).await,
                None => Err(Stop::Void(Trouble::NameTaken)),
            },
            Err(failure) if failure.may_have_landed => Err(keep(failure)),
            Err(failure) => Err(Stop::Void(failure.fault.into())),
        }
    }

    /// "Not found" proves nothing, since an earlier request may still land. So the order goes
    /// forward, and the two creates meet in a 409. Only a cancel stops at "not found".
    async fn after_unknown(&mut self) -> Result<User, Stop> {
        let user = match self.read().await? {
            Some(user) => user,
            None if self.order.cancelled_by.is_some() => return Err(Stop::Void(Trouble::Cancelled)),
            None => match self.create().await? {
                Ok(user) => user,
                Err(failure) if failure.fault.is_conflict() => self.read().await?.ok_or_else(|| keep(failure))?,
                Err(failure) => return Err(keep(failure)),
            },
        };
        self.complete(&user).await
    }

    /// The PUT that ends an unknown order. A user stored by a request that then failed may be
    /// missing from Xray, and the PUT also gives back the time that was lost.
    async fn complete(&mut self, found: &User) -> Result<User, Stop> {
        if author(&found.note) != Some(self.order.id) {
            return Err(self.not_ours(found).await?);
        }
        self.aim().await?;
        let target = &self.order.target;
        // Sending a hold sets the status, which must not enable a user or rewind one that is in use.
        let left_alone = matches!(target.term, Term::OnHold { .. })
            && (found.status == Status::Disabled || found.online_at.is_some());
        let change = UserChange {
            data_limit: target.data_limit,
            term: (!left_alone).then_some(target.term),
            note: target.note.clone(),
        };
        match self.turn.modify_user(&self.server.sudo, &self.order.username, &change).await {
            Ok(user) if user.created_at == found.created_at => Ok(user),
            Ok(_) => Err(Stop::Void(Trouble::Vanished)),
            Err(failure) if failure.fault.is_user_gone() => Err(Stop::Void(Trouble::Vanished)),
            // A cancel settles what is there, rather than wait for a PUT that will never be taken.
            Err(Failure { fault: Fault::Refused { .. }, .. }) if self.order.cancelled_by.is_some() => Ok(found.clone()),
            Err(failure) => Err(keep(failure)),
        }
    }

    /// A user of the reseller's own admin may be ours with its note edited. Voiding would give it away.
    async fn not_ours(&self, found: &User) -> Result<Stop, Error> {
        let unsure = self.order.number > 1 && author(&found.note).is_none() && self.order.cancelled_by.is_none();
        let owner = servers::reseller_of_admin(&self.app.db, self.server.id, found.owner.as_deref()).await?;
        Ok(match unsure && owner == Some(self.order.reseller_id) {
            true => Stop::Keep(Trouble::NoteChanged, Resume::WhenOperatorSays),
            false => Stop::Void(Trouble::NameTaken),
        })
    }

    /// Creates the user as the reseller's own admin.
    async fn create(&mut self) -> Result<Result<User, Failure>, Stop> {
        let mut renewed = false;
        loop {
            let owner =
                match servers::owner_login(self.app, self.server, &mut self.turn, self.order.reseller_id).await? {
                    Ok(owner) => owner,
                    Err(failure) => return Ok(Err(failure)),
                };
            self.aim().await?;
            let order = &*self.order;
            if order.cancelled_by.is_some() {
                // This attempt has written nothing, and it read "not found" if it is not the first.
                return Err(Stop::Void(Trouble::Cancelled));
            }
            match self.turn.create_user(&owner, &order.username, &order.goods.protocols, &order.target).await {
                // The admin was deleted or changed behind our back. Asking for it again mends that.
                Err(Failure { fault: Fault::Password, .. }) if !renewed => renewed = true,
                answer => return Ok(answer),
            }
        }
    }

    async fn read(&mut self) -> Result<Option<User>, Stop> {
        let read = self.turn.user(&self.server.sudo, &self.order.username).await;
        read.map_err(|failure| Stop::Keep(failure.fault.into(), Resume::AfterBackOff))
    }

    async fn aim(&mut self) -> Result<(), Stop> {
        if self.aimed.is_none_or(|aimed| aimed.elapsed() > STILL_AIMED) {
            if !self.order.aim(self.app).await? {
                return Err(Stop::Overtaken);
            }
            self.aimed = Some(Instant::now());
        }
        Ok(())
    }
}

/// For a write that failed when this or an earlier one may have landed. Marzban would only repeat
/// a refusal, so that waits for a person; anything else may pass by itself.
fn keep(failure: Failure) -> Stop {
    let refused = matches!(failure.fault, Fault::Refused { .. }) && !failure.fault.is_conflict();
    Stop::Keep(failure.fault.into(), if refused { Resume::WhenOperatorSays } else { Resume::AfterBackOff })
}
