//! Resellers' own programs, which speak Marzban's API: their logins, their calls and what they may
//! read.
//!
//! Nothing here knows Marzban's wire shapes, which belong to `handlers::marzban_api`. A program
//! sees only its reseller's subscribers on its login's server, and changes them only by orders.

pub mod calls;
pub mod logins;
mod next_plan;
pub mod shop;
mod tokens;
pub mod users;
pub(crate) mod views;

pub use next_plan::NextPlan;
pub use tokens::{bot_by_token, log_in};

use crate::base::ids::ServerId;
use crate::domain::access::{Member, Seller};
use crate::upstream::Prefix;

/// A program that has shown its token.
#[derive(Clone)]
pub struct Bot {
    pub member: Member,
    pub seller: Seller,
    pub server: ServerId,
    pub prefix: Prefix,
}
