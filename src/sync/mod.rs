//! Keeping the mirror in step with Marzban.
//!
//! A webhook is only a hint. It is stored and answered at once, and the users that it names are
//! then read again. Nothing changes on a payload's word.

mod queue;
mod reader;
mod webhooks;

pub use queue::ask_again;
pub use reader::Reader;
pub use webhooks::{Received, prune, receive, recent};

use crate::app::App;
use crate::error::Result;
use crate::orders;
use crate::subscribers::Subscriber;

/// Asks for a fresh read of a subscriber that someone is looking at. Nobody waits for it.
pub async fn freshen(app: &App, subscriber: &Subscriber) -> Result<()> {
    if subscriber.wants_a_read(app.now()) {
        ask_again(app, subscriber.server_id, &subscriber.username).await?;
    }
    Ok(())
}

/// Looks for cancelled creates that landed, which webhooks may not report.
pub async fn watch_cancelled(app: App) -> Result<()> {
    for (server, name) in orders::names_to_watch(&app.db, app.now()).await? {
        ask_again(&app, server, &name).await?;
    }
    Ok(())
}
