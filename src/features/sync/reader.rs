//! Reading users again by name. Each server's queue is worked through one read at a time, behind
//! all other calls to that server.

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{ServerId, SubscriberId};
use crate::domain::access::Scope;
use crate::domain::orders::Action;
use crate::domain::subscribers::rereads::{self, Reread};
use crate::domain::subscribers::{Refreshed, Source, Warnings};
use crate::domain::{orders, servers, subscribers};
use crate::upstream::{Urgency, Username};

/// How a read of one user ended.
enum Read {
    Stored,
    /// It overlapped an order, or Marzban could not give this one user.
    Discarded,
    ServerDown,
}

/// The background job. Each server has a task of its own, so that a slow one holds up no other.
pub async fn read_due(app: App) -> Result<()> {
    for server in rereads::servers_with_work(&app).await? {
        let task_app = app.clone();
        app.spawn_alone("read users again", server.0, async move {
            drain(&task_app, server).await
        });
    }

    Ok(())
}

async fn drain(app: &App, server: ServerId) -> Result<()> {
    while let Some(reread) = Reread::claim(app, server).await? {
        let outcome = read(
            app,
            reread.server,
            &reread.name,
            reread.hinted,
            Urgency::Background,
        )
        .await?;
        match outcome {
            Read::Stored => reread.done(app).await?,
            Read::Discarded => reread.later(app).await?,
            Read::ServerDown => return reread.later(app).await,
        }
    }

    Ok(())
}

/// Reads one user without waiting in the queue. A read that fails changes nothing.
pub async fn read_now(app: &App, server: ServerId, name: &Username) -> Result<()> {
    read(app, server, name, Warnings::default(), Urgency::Background).await?;
    Ok(())
}

/// Reads one user ahead of other calls, for someone who is waiting. It is refused if the server
/// does not answer.
pub async fn read_for_a_person(app: &App, server: ServerId, name: &Username) -> Result<()> {
    match read(app, server, name, Warnings::default(), Urgency::Person).await? {
        Read::ServerDown => Err(RefusalKind::Unavailable.because("trouble-server")),
        Read::Stored | Read::Discarded => Ok(()),
    }
}

/// A reset costs the usage that it wipes, so the subscriber is read before one is priced. If its
/// server does not answer, the order says so.
pub(crate) async fn read_before(
    app: &App,
    scope: Scope,
    id: SubscriberId,
    action: &Action,
) -> Result<()> {
    if matches!(action, Action::ResetUsage) {
        let record = subscribers::record(&app.db, id).await?;
        scope.allow(record.reseller_id)?;

        let hinted = Warnings::default();
        read(
            app,
            record.server_id,
            &record.username,
            hinted,
            Urgency::Person,
        )
        .await?;
    }

    Ok(())
}

async fn read(
    app: &App,
    server: ServerId,
    name: &Username,
    hinted: Warnings,
    urgency: Urgency,
) -> Result<Read> {
    // The record must be read before the check for an order in flight. An order that is placed
    // after that changes the record's revision, so this read is then not stored.
    let before = subscribers::live(&app.db, server, name).await?;
    if orders::is_in_flight(&app.db, server, name).await? {
        return Ok(Read::Discarded);
    }

    let connection = servers::connect(app, server).await?;
    let answer = connection
        .upstream
        .permit(urgency)
        .await
        .sighting(name)
        .await;
    let sighting = match answer {
        Ok(sighting) => sighting,
        Err(error) => {
            tracing::debug!(%server, fault = ?error.fault, "a user could not be read");
            return Ok(if error.fault.may_be_one_user() {
                Read::Discarded
            } else {
                Read::ServerDown
            });
        }
    };

    subscribers::note_server_fetches(&app.db, server, sighting.as_slice(), app.now()).await?;

    let user = sighting.map(|sighting| sighting.user);
    let source = Source::ByName(hinted);
    if let Some(before) = before {
        let refreshed = subscribers::refresh(app, &before, user.as_ref(), source).await?;
        if refreshed != Refreshed::Stored {
            return Ok(Read::Discarded);
        }
    }

    if let Some(user) = &user
        && let Some(lost) = subscribers::lost(&app.db, server, user).await?
        && subscribers::live(&app.db, server, name).await?.is_none()
    {
        subscribers::refresh(app, &lost, Some(user), source).await?;
    }

    let admin = user.as_ref().and_then(|user| user.owner.as_deref());
    let owner = servers::reseller_of_admin(&app.db, server, admin).await?;
    subscribers::note_stranger(app, server, name, user.as_ref(), owner).await?;
    orders::note_sighting(app, server, name, user.as_ref()).await?;

    Ok(Read::Stored)
}
