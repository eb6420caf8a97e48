//! A client for Telegram's Bot API. The token is part of every address, so no error carries one.

mod client;
mod error;
mod outgoing;
mod update;

pub use client::{BotToken, Client, Endpoint};
pub use error::TelegramError;
pub use outgoing::{Button, Html, Outgoing};
pub use update::{Heard, Said, Sender, Update};
