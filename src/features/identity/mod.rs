//! An outside identity provider (AuthVital), which is optional: its events, and signing in through
//! it.
//!
//! Events come repeated and in any order. So each is only stored (`inbox`), and what they come to
//! is then worked out afresh from all of them in the order of their times (`story`), and written to
//! members and tiers (`apply`). Only a reseller's team and tier can be reached that way.

mod apply;
mod event;
mod inbox;
mod keys;
mod replay;
pub mod setup;
pub mod sign_in;

pub(crate) use apply::follow_mapping;
pub use inbox::{LIST, Outcome, Received, Signed, invitations, list, prune, receive};
pub use keys::Keys;
pub use replay::{Invite, InviteState};
