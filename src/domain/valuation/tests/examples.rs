use super::shop::{Ending, Limiting, MONTHLY, Prices, Shop, Step};
use crate::base::units::{Bytes, Days, Limit};
use crate::domain::valuation::{Holding, Refill, Service};
use crate::upstream::Term;

const PRICES: Prices = Prices {
    has_rate: true,
    plans_percent: 100,
    rate_percent: 100,
};

#[test]
fn a_piece_that_was_used_does_not_come_back_with_an_unlimited_plan() {
    let unlimited = 5;
    let mut shop = Shop::selling(MONTHLY, PRICES);

    shop.step(&Step::Add(30, 0));
    shop.step(&Step::Live(1, 100));
    shop.step(&Step::Set(Limiting::ToPlan(unlimited), Ending::Keep, None));
    assert!(shop.service().data_limit.is_unlimited());
    shop.delete();

    assert_eq!(shop.accounts.money, 33_000 + 30_000);
}

#[test]
fn giving_an_end_to_endless_refills_costs_nothing() {
    let mut shop = Shop::empty(PRICES);
    let endless = Service {
        data_limit: Limit::Of(Bytes::gb(50)),
        used: Bytes::ZERO,
        term: Term::Until(Limit::Unlimited),
        refill: Some(Refill {
            every: Days(30),
            allowance: Bytes::gb(50),
            left: Limit::Unlimited,
            next_at: Some(shop.now + Days(30).length()),
        }),
    };
    let market = &shop.market;
    shop.holding = Holding::adopted(endless, market.meter, market.books.reseller, shop.now);

    shop.step(&Step::Set(Limiting::Keep, Ending::ByDays(80), None));

    assert_eq!(shop.accounts.money, 0);
    assert_eq!(shop.service().coming(), Bytes::gb(100));
    shop.assert_lots_add_up();
}
