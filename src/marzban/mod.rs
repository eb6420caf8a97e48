//! A typed client for Marzban 0.8.4. Its wire shapes and quirks stay inside this module.
//!
//! What goes out is strict, and what comes in may carry fields that we do not know.

mod address;
mod calls;
mod client;
mod fault;
mod inbounds;
mod slots;
mod user;
mod username;
pub mod webhook;

pub use address::{Address, CaCertificate, Proxy};
pub use calls::{Admin, Template};
pub use client::{Client, Endpoint, Login, Turn};
pub use fault::{Failure, Fault};
pub use inbounds::{Flow, Inbound, Inbounds, Protocol, Protocols};
pub use slots::Urgency;
pub use user::{Status, Term, User, UserChange, UserState};
pub use username::{Prefix, Username};
