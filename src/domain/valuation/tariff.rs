//! The price of a plan or of a size, for one tier. It is exact, and rounds up once, at the end.

use rust_decimal::Decimal;

use crate::base::units::{Bytes, Currency, Days, Money, Percent};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    pub per_gb: Money,
    pub per_day: Money,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tariff {
    Fixed(Money),
    BySize(Rate, Bytes, Days),
}

/// A server's rate as one reseller gets it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TierRate {
    pub list: Rate,
    pub own: Option<Rate>,
    pub discount: Percent,
}

impl TierRate {
    pub fn price(&self, data: Bytes, days: Days, currency: &Currency) -> Money {
        let tariff = |rate: Rate| Tariff::BySize(rate, data, days);
        price(
            tariff(self.list),
            self.own.map(tariff),
            self.discount,
            currency,
        )
    }

    /// The price of one GB and of one day. An order is priced as a whole, and rounded once.
    pub fn per_unit(&self) -> Rate {
        Rate {
            per_gb: self.price(Bytes::GB, Days(0), &Currency::finest()),
            per_day: self.price(Bytes::ZERO, Days(1), &Currency::finest()),
        }
    }
}

/// A tier's own tariff is final. Its discount applies only to the list tariff.
pub(crate) fn price(
    list: Tariff,
    own: Option<Tariff>,
    discount: Percent,
    currency: &Currency,
) -> Money {
    // Whole numbers throughout, since a size over 2^30 has more decimals than `Decimal` holds.
    // The bounds on sizes and amounts keep the largest product under 2^117.
    const WHOLE: u128 = 100 * 100;

    let gb = Bytes::GB.0.unsigned_abs() as u128;
    let units = |money: Money| scaled(money.decimal(), Money::DECIMALS);
    let full = match own.unwrap_or(list) {
        Tariff::Fixed(money) => units(money) * gb,
        Tariff::BySize(rate, bytes, days) => {
            units(rate.per_gb) * u128::from(bytes.0.unsigned_abs())
                + units(rate.per_day) * u128::from(days.0.unsigned_abs()) * gb
        }
    };

    let payable = if own.is_some() {
        WHOLE
    } else {
        WHOLE - scaled(discount.decimal(), 2)
    };

    let smallest_coin = gb * WHOLE * 10_u128.pow(Money::DECIMALS - currency.decimals);
    Decimal::from_i128_with_scale(
        (full * payable).div_ceil(smallest_coin) as i128,
        currency.decimals,
    )
    .into()
}

fn scaled(mut value: Decimal, decimals: u32) -> u128 {
    value.rescale(decimals);
    value.mantissa().unsigned_abs()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn money(text: &str) -> Money {
        Money::exact(text, 4).unwrap()
    }

    fn by_size(per_gb: &str, per_day: &str, gb: &str, days: i32) -> Tariff {
        Tariff::BySize(
            Rate {
                per_gb: money(per_gb),
                per_day: money(per_day),
            },
            Bytes::parse_gb(gb).unwrap(),
            Days(days),
        )
    }

    fn in_toman(list: Tariff, own: Option<Tariff>, discount: &str) -> Money {
        price(
            list,
            own,
            Percent::parse(discount).unwrap(),
            &Currency::default(),
        )
    }

    #[test]
    fn a_custom_size_costs_its_data_plus_its_days() {
        assert_eq!(
            in_toman(by_size("2000", "100", "12.5", 45), None, "0"),
            money("29500")
        );
        assert_eq!(
            in_toman(by_size("1000", "0", "0.1", 1), None, "0"),
            money("100")
        );
    }

    #[test]
    fn it_is_rounded_up_once_after_the_discount() {
        // 0.3 + 0.3 is one coin, not two; and 90% of 11.1 is 9.99, not 90% of 12.
        assert_eq!(
            in_toman(by_size("0.3", "0.3", "1", 1), None, "0"),
            money("1")
        );
        assert_eq!(
            in_toman(by_size("11.1", "0", "1", 1), None, "10"),
            money("10")
        );

        let dollars = Currency::new("USD", None).unwrap();

        assert_eq!(
            price(
                Tariff::Fixed(money("9.99")),
                None,
                Percent::parse("12.5").unwrap(),
                &dollars
            ),
            money("8.75")
        );
    }

    #[test]
    fn an_own_price_is_not_discounted_again() {
        let list = Tariff::Fixed(money("30000"));
        assert_eq!(in_toman(list, None, "20"), money("24000"));
        assert_eq!(
            in_toman(list, Some(Tariff::Fixed(money("25000"))), "20"),
            money("25000")
        );
        assert_eq!(in_toman(list, None, "100"), Money::ZERO);
    }

    #[test]
    fn the_largest_order_does_not_overflow() {
        let most = by_size("1000000000000", "1000000000000", "1000000", 3650);
        assert_eq!(
            in_toman(most, None, "0"),
            Money::from(1_003_650_000_000_000_000)
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn buying_in_parts_is_never_cheaper(
            rate in (0..50_000_000_i64, 0..5_000_000_i64),
            sizes in (1..1_i64 << 40, 1..1_i64 << 40),
            days in (1..400_i32, 1..400_i32),
            discount in 0..=100_u32,
        ) {
            let rate = Rate {
                per_gb: Decimal::new(rate.0, 4).into(),
                per_day: Decimal::new(rate.1, 4).into(),
            };
            let cost = |bytes, days| {
                let tariff = Tariff::BySize(rate, Bytes(bytes), Days(days));
                in_toman(tariff, None, &discount.to_string())
            };

            let parts = cost(sizes.0, days.0) + cost(sizes.1, days.1);
            let whole = cost(sizes.0 + sizes.1, days.0 + days.1);
            prop_assert!(whole <= parts && parts <= whole + 1.into());
        }
    }
}
