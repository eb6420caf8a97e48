//! How many devices may use one link.

use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type,
)]
#[sqlx(transparent)]
pub(crate) struct DeviceLimit(pub i32);

impl DeviceLimit {
    const MOST: i32 = 100;

    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        digits::count(typed, Self::MOST).map(Self)
    }

    /// What a limit adds to a quote, so that a change of it is noticed. No limit adds nothing.
    pub fn in_quote(limit: Option<Self>) -> String {
        limit
            .map(|limit| format!("_{}", limit.0))
            .unwrap_or_default()
    }
}
