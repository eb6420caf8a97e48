//! Amounts of data. A GB is 2^30 bytes, as in Marzban.

use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};

use super::{Invalid, digits};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type,
)]
#[sqlx(transparent)]
pub struct Bytes(pub i64);

impl Bytes {
    pub const ZERO: Self = Self(0);
    pub const GB: Self = Self(1 << 30);
    pub const MOST: Self = Self::gb(Self::MOST_GB);
    const MOST_GB: i64 = 1_000_000;

    pub const fn gb(count: i64) -> Self {
        Self(count * Self::GB.0)
    }

    /// A size typed in GB. Part of a byte is dropped, so that 0.1 GB costs a tenth of the rate.
    pub fn parse_gb(text: &str) -> Result<Self, Invalid> {
        let gb = digits::number(text, Self::MOST_GB.into())?;
        if gb.is_zero() {
            return Err(Invalid::Zero);
        }

        let least = Decimal::new(1, 3);
        if gb < least {
            return Err(Invalid::TooSmall { least });
        }

        Ok(Self::from_gb(gb))
    }

    /// The shortest number of GB that reads back as exactly this size.
    pub fn exact_gb(self) -> Decimal {
        let gb = Decimal::from(self.0) / Decimal::from(Self::GB.0);
        let rounded =
            |decimals: u32| gb.round_dp_with_strategy(decimals, RoundingStrategy::AwayFromZero);

        (0..12)
            .map(rounded)
            .find(|&candidate| Self::from_gb(candidate) == self)
            .unwrap_or(gb)
            .normalize()
    }

    fn from_gb(gb: Decimal) -> Self {
        Self::from(gb * Decimal::from(Self::GB.0))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub fn times(self, count: i32) -> Self {
        Self(self.0.saturating_mul(count.into()))
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0).max(0))
    }

    /// How much of `whole` this is, rounded down and at most 100.
    pub fn percent_of(self, whole: Self) -> i64 {
        let percent = i128::from(self.0) * 100 / i128::from(whole.0.max(1));
        percent.clamp(0, 100) as i64
    }
}

impl From<Decimal> for Bytes {
    fn from(bytes: Decimal) -> Self {
        let saturated = if bytes.is_sign_negative() {
            i64::MIN
        } else {
            i64::MAX
        };
        Self(i64::try_from(bytes.trunc()).unwrap_or(saturated))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn sizes_are_typed_in_binary_gigabytes() {
        assert_eq!(Bytes::parse_gb("۲/۵"), Ok(Bytes(2_684_354_560)));
        assert_eq!(Bytes::parse_gb("0.0"), Err(Invalid::Zero));

        assert!(matches!(
            Bytes::parse_gb("0.0000000001"),
            Err(Invalid::TooSmall { .. })
        ));

        assert_eq!(
            Bytes::parse_gb("0.1").unwrap().exact_gb().to_string(),
            "0.1"
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn saving_a_form_unchanged_keeps_the_size(bytes in (2_i64 << 20)..(1_i64 << 49)) {
            let shown = Bytes(bytes).exact_gb().to_string();
            prop_assert_eq!(Bytes::parse_gb(&shown), Ok(Bytes(bytes)));
        }
    }
}
