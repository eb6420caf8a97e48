//! Telling people what they should know: in the panel, and through a Telegram bot.
//!
//! **A notice** is made once, in the transaction that marks its cause as told. `remind` makes
//! notices from the mirror, `news` from events, and `watch` from what needs attention. The same
//! transaction queues a **message** for each chat that should get it.
//!
//! **Sending** (`send`) and **listening** (`listen`) each run on one instance, under a lease. A
//! message is put into words (`compose`) only just before it is sent, so it is either up to date or
//! dropped as stale. Telegram cannot recognise a repeat, so a message whose outcome is unknown is
//! never sent again automatically.

mod answers;
pub mod attention;
pub mod bot;
pub mod chats;
mod compose;
mod listen;
pub mod messages;
mod news;
pub mod notices;
mod receipts;
mod remind;
pub mod rules;
mod send;
mod watch;
pub mod wording;

pub use listen::listen;
pub use news::tell_news;
pub use remind::remind;
pub use send::send_due;
pub use watch::watch;

use chrono::TimeDelta;

use crate::app::App;
use crate::base::error::Result;

const NOTICES_KEPT_FOR: TimeDelta = TimeDelta::days(60);
const ANSWERS_KEPT_FOR: TimeDelta = TimeDelta::hours(1);

/// Forgets old notices with their messages, and the bot's answers.
pub async fn prune(app: App) -> Result<()> {
    let now = app.now();
    sqlx::query!("DELETE FROM notices WHERE at < $1", now - NOTICES_KEPT_FOR)
        .execute(&app.db)
        .await?;

    sqlx::query!(
        "DELETE FROM messages WHERE notice_id IS NULL AND queued_at < $1",
        now - ANSWERS_KEPT_FOR
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
