//! The HTTP side: the port, a request's path through the fault switches, and outgoing webhooks.

pub mod calls;
pub mod courier;
mod dispatch;
pub mod faults;
pub mod port;
pub mod reply;
pub mod request;
pub mod route;
mod sockets;
