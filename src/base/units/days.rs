//! Lengths of service, in whole days.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type,
)]
#[sqlx(transparent)]
pub struct Days(pub i32);

impl Days {
    pub const MOST: Self = Self(3650);
    const SECONDS: i64 = 86_400;

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        digits::count(text, Self::MOST.0).map(Self)
    }

    /// The whole days that cover so many seconds.
    pub fn covering(seconds: i64) -> Self {
        let days = seconds.max(0).saturating_add(Self::SECONDS - 1) / Self::SECONDS;
        Self(i32::try_from(days).unwrap_or(i32::MAX))
    }

    /// To the nearest day, for people to read.
    pub fn about(seconds: i64) -> Self {
        Self::covering(seconds.saturating_sub(Self::SECONDS / 2 - 1))
    }

    pub fn seconds(self) -> i64 {
        i64::from(self.0) * Self::SECONDS
    }

    pub fn length(self) -> TimeDelta {
        TimeDelta::days(self.0.into())
    }
}
