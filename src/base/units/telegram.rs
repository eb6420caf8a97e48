//! The number by which Telegram knows a person.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct TelegramId(pub i64);

impl TelegramId {
    /// Telegram's ids have at most 52 bits.
    const MOST: i64 = (1 << 52) - 1;

    /// Accepts only the number, since a bot cannot write to an `@name`.
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        // A spreadsheet may have grouped the digits, or added one or two decimals that are zero.
        if let Ok(number) = digits::number(typed, Self::MOST.into())
            && number.fract().is_zero()
            && number.scale() < 3
            && let Ok(id) = i64::try_from(number)
            && id > 0
        {
            return Ok(Self(id));
        }

        Err(Invalid::Rule("invalid-telegram-id"))
    }
}

impl fmt::Display for TelegramId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
