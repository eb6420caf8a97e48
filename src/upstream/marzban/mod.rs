//! A typed client for Marzban 0.8.4. Its wire shapes and quirks stay inside this module.
//!
//! What goes out is strict, and what comes in may carry fields that we do not know.

mod bodies;
mod calls;
mod client;
mod faults;
mod link_calls;
mod log;
mod nodes;
mod pages;
mod profile_choice;
mod user_calls;
pub(crate) mod webhook;
mod wire_user;

pub(crate) use client::Client;
pub use log::Log;
pub use pages::PAGE;
pub(super) use profile_choice::profile_request;
pub(crate) use wire_user::WireUser;

use super::Capabilities;

pub(super) const CAPABILITIES: Capabilities = Capabilities {
    users_per_page: PAGE,
    has_own_core: true,
};
