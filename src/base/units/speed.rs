//! The speed of a link, in bits a second as networks are sold.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type,
)]
#[sqlx(transparent)]
pub struct Speed(pub i64);

impl Speed {
    const MBIT: i64 = 1_000_000;

    pub const fn mbit(count: i64) -> Self {
        Self(count * Self::MBIT)
    }

    pub fn parse_mbit(typed: &str) -> Result<Self, Invalid> {
        digits::count(typed, 1_000_000).map(|count| Self::mbit(count.into()))
    }

    pub fn whole_mbit(self) -> i64 {
        self.0 / Self::MBIT
    }

    /// The average speed of a transfer, or `None` if no time was measured.
    pub fn of(bytes: i64, seconds: i64) -> Option<Self> {
        bytes.saturating_mul(8).checked_div(seconds).map(Self)
    }

    pub fn percent_of(self, whole: Self) -> i64 {
        self.0.saturating_mul(100).checked_div(whole.0).unwrap_or(0)
    }

    /// The message key of the unit that suits this speed, and the figure in that unit.
    pub fn scaled(self) -> (&'static str, Decimal) {
        let (key, unit, decimals) = match self.0 {
            ..Self::MBIT => ("speed-kbit", 1_000, 0),
            Self::MBIT..10_000_000 => ("speed-mbit", Self::MBIT, 1),
            10_000_000..1_000_000_000 => ("speed-mbit", Self::MBIT, 0),
            _ => ("speed-gbit", 1_000_000_000, 2),
        };

        let figure = Decimal::from(self.0) / Decimal::from(unit);
        (key, figure.round_dp(decimals).normalize())
    }
}
