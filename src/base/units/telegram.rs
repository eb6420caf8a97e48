//! The number by which Telegram knows a person.

use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct TelegramId(pub i64);

impl TelegramId {
    /// Telegram's ids have at most 52 bits.
    const MOST: i64 = (1 << 52) - 1;

    /// Not an `@name`: a bot cannot write to one.
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let wrong = Invalid::Rule("invalid-telegram-id");

        // A spreadsheet may have grouped its digits, or given it empty decimals.
        let number = digits::number(typed, Self::MOST.into())
            .ok()
            .filter(|number| number.fract().is_zero() && number.scale() < 3);
        number
            .and_then(|number| i64::try_from(number).ok())
            .filter(|&id| id > 0)
            .map(Self)
            .ok_or(wrong)
    }
}

impl std::fmt::Display for TelegramId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
