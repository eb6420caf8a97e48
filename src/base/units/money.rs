//! Amounts of the installation's one currency.

use std::ops::{Add, Neg, Sub};

use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};

use super::{Invalid, Name, digits};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, sqlx::Type,
)]
#[sqlx(transparent)]
pub struct Money(Decimal);

impl Money {
    pub const ZERO: Self = Self(Decimal::ZERO);
    /// The most decimals that a currency or a rate can have.
    pub const DECIMALS: u32 = 4;
    const MOST: i64 = 1_000_000_000_000;

    /// An amount typed by a person. In a currency without decimals `50.000` may mean fifty
    /// thousand, so any decimal point is refused.
    pub fn typed(text: &str, currency: &Currency) -> Result<Self, Invalid> {
        let value = digits::number(text, Self::MOST.into())?;
        if currency.decimals == 0 && value.scale() > 0 {
            return Err(Invalid::NotWhole);
        }

        digits::at_most_decimals(value, currency.decimals).map(Self)
    }

    /// A price per GB or per day typed by a person. It may be finer than the currency.
    pub fn typed_rate(text: &str, currency: &Currency) -> Result<Self, Invalid> {
        // In a currency without decimals, `2.000` may mean two or two thousand.
        let value = digits::number(text, Self::MOST.into())?;
        if currency.decimals == 0 && value.scale() == 3 {
            return Err(Invalid::Ambiguous);
        }

        Self::exact(text, Self::DECIMALS)
    }

    /// The text that [`Money::typed_rate`] reads back as this rate. Where three decimals would be
    /// refused as ambiguous, a zero is added as the fourth.
    pub fn rate_to_type(self, currency: &Currency) -> String {
        let text = self.plain(currency);
        if Self::typed_rate(&text, currency) == Err(Invalid::Ambiguous) {
            text + "0"
        } else {
            text
        }
    }

    /// An amount sent by a program, where a point is always a decimal point.
    pub fn exact(text: &str, decimals: u32) -> Result<Self, Invalid> {
        let value = digits::number(text, Self::MOST.into())?;
        digits::at_most_decimals(value, decimals).map(Self)
    }

    pub fn positive(self) -> Result<Self, Invalid> {
        if self > Self::ZERO {
            Ok(self)
        } else {
            Err(Invalid::Zero)
        }
    }

    /// The fraction `part / whole` of this amount, rounded down to the currency.
    pub fn share(self, part: i64, whole: i64, currency: &Currency) -> Self {
        let mut amount = self.0.trunc_with_scale(currency.decimals);
        amount.rescale(currency.decimals);
        let minor_units = amount.mantissa();

        let share = minor_units.saturating_mul(part.max(0).into()) / i128::from(whole.max(1));
        Self(Decimal::try_from_i128_with_scale(share, currency.decimals).unwrap_or(self.0))
    }

    pub fn is_zero(self) -> bool {
        self.0.is_zero()
    }

    /// The amount without its sign.
    pub fn size(self) -> Self {
        Self(self.0.abs())
    }

    pub fn is_negative(self) -> bool {
        self < Self::ZERO
    }

    pub fn decimal(self) -> Decimal {
        self.0
    }

    /// The amount with the currency's decimals, or with more if it needs them. Nothing is rounded
    /// away.
    pub fn scaled(self, currency: &Currency) -> Decimal {
        let mut value = self.0.normalize();
        value.rescale(value.scale().max(currency.decimals));
        value
    }

    /// The amount as text with no separators or unit, for JSON and for the value of an input.
    pub fn plain(self, currency: &Currency) -> String {
        self.scaled(currency).to_string()
    }
}

impl From<Decimal> for Money {
    fn from(value: Decimal) -> Self {
        Self(value)
    }
}

impl From<i64> for Money {
    fn from(value: i64) -> Self {
        Self(value.into())
    }
}

impl Add for Money {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Money {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Money {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Currency {
    /// A code from [`Currency::KNOWN`], or the operator's own name for the unit.
    pub code: String,
    pub decimals: u32,
}

impl Currency {
    /// Codes that have a name in each language, with their usual decimals. `IRT` is the toman.
    pub const KNOWN: [(&str, u32); 6] = [
        ("IRT", 0),
        ("IRR", 0),
        ("USD", 2),
        ("USDT", 2),
        ("EUR", 2),
        ("TRY", 2),
    ];

    /// A currency with all the decimals that a rate can have, for figures that are not charged.
    pub(crate) fn finest() -> Self {
        Self {
            code: String::new(),
            decimals: Money::DECIMALS,
        }
    }

    pub fn new(name: &str, decimals: Option<u32>) -> Result<Self, Invalid> {
        let name = Name::at_most(name, 16)?;
        let known = Self::KNOWN
            .iter()
            .find(|(code, _)| code.eq_ignore_ascii_case(name.as_str()));
        let (code, usual_decimals) = known.copied().unwrap_or((name.as_str(), 2));

        Ok(Self {
            code: code.to_owned(),
            decimals: decimals.unwrap_or(usual_decimals),
        })
    }

    /// This currency after an edit. If no decimals are given, it keeps its own under the same
    /// name, and takes the usual ones under a new name.
    pub fn changed(&self, name: Option<&str>, decimals: Option<u32>) -> Result<Self, Invalid> {
        let edited = Self::new(name.unwrap_or(&self.code), decimals)?;
        if edited.code == self.code && decimals.is_none() {
            return Ok(self.clone());
        }

        Ok(edited)
    }

    pub fn parse_decimals(text: &str) -> Result<u32, Invalid> {
        let value = digits::number(text, Money::DECIMALS.into())?;
        let whole = digits::at_most_decimals(value, 0)?;
        u32::try_from(whole).map_err(|_| Invalid::NotWhole)
    }

    /// The one place where tomans become rials. `None` in any other currency, or for part of a
    /// rial.
    pub fn rials(&self, money: Money) -> Option<i64> {
        let rials = money.0 * Decimal::from(self.rials_in_unit()?);
        if !rials.is_integer() {
            return None;
        }

        rials.try_into().ok()
    }

    /// Converts rials to this currency, rounding up. `None` unless it is the toman or the rial.
    pub fn of_rials(&self, rials: i64) -> Option<Money> {
        let exact = Decimal::from(rials) / Decimal::from(self.rials_in_unit()?);
        let rounded = exact.round_dp_with_strategy(self.decimals, RoundingStrategy::AwayFromZero);
        Some(Money(rounded))
    }

    fn rials_in_unit(&self) -> Option<i64> {
        match self.code.as_str() {
            "IRT" => Some(10),
            "IRR" => Some(1),
            _ => None,
        }
    }

    pub fn is_known(&self) -> bool {
        Self::KNOWN.iter().any(|(code, _)| *code == self.code)
    }
}

impl Default for Currency {
    fn default() -> Self {
        Self {
            code: "IRT".to_owned(),
            decimals: 0,
        }
    }
}

/// From 0 to 100, with up to two decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Percent(Decimal);

impl Percent {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let text = digits::plain(text);
        let value = digits::number(text.trim_matches(['%', '٪']), Decimal::ONE_HUNDRED)?;
        digits::at_most_decimals(value, 2).map(Self)
    }

    pub fn decimal(self) -> Decimal {
        self.0.normalize()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dollars() -> Currency {
        Currency::new("usd", None).unwrap()
    }

    #[test]
    fn a_point_in_whole_tomans_is_refused_rather_than_guessed() {
        let toman = Currency::default();
        assert_eq!(Money::typed("۵۰٬۰۰۰", &toman), Ok(50_000.into()));

        for typed in ["50.000", "۵۰/۰۰۰", "۵۰٫۵"] {
            assert_eq!(
                Money::typed(typed, &toman),
                Err(Invalid::NotWhole),
                "{typed}"
            );
        }

        assert_eq!(Money::typed_rate("2.000", &toman), Err(Invalid::Ambiguous));

        assert_eq!(
            Money::typed_rate("2.5", &toman).unwrap().plain(&toman),
            "2.5"
        );

        let fine = Money::exact("0.125", 4).unwrap();
        assert_eq!(
            Money::typed_rate(&fine.rate_to_type(&toman), &toman),
            Ok(fine)
        );
    }

    #[test]
    fn a_program_may_send_trailing_zeros_but_no_finer_amount() {
        assert_eq!(Money::exact("100.00", 0), Ok(100.into()));
        assert_eq!(Money::exact("100.5", 0), Err(Invalid::NotWhole));

        assert_eq!(
            Money::exact("1.005", 2),
            Err(Invalid::TooPrecise { decimals: 2 })
        );
    }

    #[test]
    fn amounts_are_written_with_the_currencys_decimals() {
        assert_eq!(
            Money::from(Decimal::new(15_000, 4)).plain(&dollars()),
            "1.50"
        );

        assert_eq!(Money::ZERO.plain(&dollars()), "0.00");
        assert_eq!((-Money::ZERO).plain(&Currency::default()), "0");

        assert_eq!(
            Money::from(Decimal::new(700_000_000, 4)).plain(&Currency::default()),
            "70000"
        );
    }
}
