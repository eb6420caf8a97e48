//! An outside identity provider (AuthVital), which is optional: its events, and signing in through
//! it.
//!
//! Events may be repeated and may come in any order. So each is only stored (`inbox`). The present
//! state is then worked out afresh from all of them in the order of their times (`replay`), and
//! written to members and tiers (`apply`). Only a reseller's team and tier can be changed that way.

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
