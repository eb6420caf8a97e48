//! Keeping the mirror in step with Marzban.
//!
//! A webhook is only a hint. It is stored and answered at once, and the users that it names are
//! then read again. Nothing changes because of a payload alone. Polling finds what webhooks miss.

mod poller;
mod reader;
mod sweep;
mod webhooks;

pub use poller::poll_due;
pub(crate) use reader::read_before;
pub use reader::{read_due, read_for_a_person, read_now};
pub use sweep::{Sweep, confirm_vanished, sweep_of};
pub use webhooks::{Received, prune, receive, recent};

use crate::app::App;
use crate::base::error::Result;
use crate::domain::orders;
use crate::domain::subscribers::{Subscriber, ask_for_read};

/// Asks for a fresh read of a subscriber that someone is looking at. Nobody waits for it.
pub async fn freshen(app: &App, subscriber: &Subscriber) -> Result<()> {
    let now = app.now();
    if subscriber.wants_a_read(now) {
        ask_for_read(&app.db, subscriber.server_id, &subscriber.username, now).await?;
    }

    Ok(())
}

/// Queues a read of each name for which a request may still reach Marzban late, since webhooks may
/// not report that.
pub async fn watch_unsure(app: App) -> Result<()> {
    for (server, name) in orders::names_to_watch(&app.db, app.now()).await? {
        ask_for_read(&app.db, server, &name, app.now()).await?;
    }

    Ok(())
}
