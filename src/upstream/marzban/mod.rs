//! A typed client for Marzban 0.8.4. Its wire shapes and quirks stay inside this module.
//!
//! What goes out is strict, and what comes in may carry fields that we do not know.

mod bodies;
mod calls;
mod client;
mod fault;
mod inbounds;
mod log;
mod nodes;
mod pages;
mod slots;
mod user;
mod user_calls;
mod username;
pub mod webhook;

pub use calls::{Admin, Template};
pub use client::{Client, Endpoint, Login, Turn};
pub use fault::{UpstreamError, UpstreamFault};
pub use inbounds::{Flow, Inbound, Inbounds, Protocol, Protocols};
pub use log::Log;
pub use nodes::{Core, Hosts, Machine, NodeConnection, NodeStatus, RemoteNode, Traffic};
pub use pages::{PAGE, Pager};
pub use slots::Urgency;
pub use user::{Credentials, NextPlan, RemoteUser, Term, UserChange, UserStatus};
pub use user_calls::NodeUsage;
pub use username::{Prefix, Username};
