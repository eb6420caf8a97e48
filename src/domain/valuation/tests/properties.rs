use proptest::prelude::*;
use proptest::test_runner::Config;

use super::shop::{
    DAY, Ending, GB, Limiting, MONTHLY, Prices, Shop, Step, plan, prices, steps, whole,
};
use crate::base::units::{Bytes, Days, Limit};
use crate::domain::valuation::{Edit, Request, Valuation};

/// `PROPTEST_CASES` asks for more.
fn config() -> Config {
    let usual = crate::seeded();

    Config {
        cases: usual.cases.max(1_000),
        max_global_rejects: u32::MAX,
        ..usual
    }
}

/// A shop after any history. Its lots have added up at every step.
fn lived(plan: usize, prices: Prices, steps: &[Step]) -> Shop {
    let mut shop = Shop::selling(plan, prices);

    for step in steps {
        shop.step(step);
        shop.assert_lots_add_up();
    }

    shop
}

/// What the steps take from the wallet, and the shop after them. `None` if one is refused.
fn cost(shop: &Shop, steps: &[Step]) -> Option<(i64, Shop)> {
    let mut after = shop.clone();

    for step in steps {
        let valuation = after.step(step);
        if !matches!(step, Step::Live(..)) {
            valuation?;
        }
    }

    Some((after.accounts.money - shop.accounts.money, after))
}

/// What a valuation charges and delivers.
fn terms(valuation: Valuation, shop: &Shop) -> (i64, Bytes, Limit<Bytes>, Limit<Days>) {
    let after = valuation.outcome.holding.service;
    let cost = valuation.priced.cost;
    let days = after.seconds_left(shop.now).map(Days::about);

    (whole(cost.money), cost.bytes(), after.data_left(), days)
}

/// A subscriber of the monthly plan that has used all of it.
fn run_out(prices: Prices) -> Shop {
    lived(MONTHLY, prices, &[Step::Live(31 * DAY, 100)])
}

/// The pieces that a bot can send a renewal by the monthly plan in, in every order.
fn renewals_in_pieces() -> Vec<Vec<Step>> {
    let set = |limiting, ending| Step::Set(limiting, ending, None);
    let data = set(Limiting::PlusPlan(MONTHLY), Ending::Keep);
    let days = set(Limiting::Keep, Ending::PlanFromNow(MONTHLY));
    let both = set(Limiting::PlusPlan(MONTHLY), Ending::PlusPlan(MONTHLY));

    let mut all = vec![vec![both]];
    for data in [data, Step::Reset, Step::Add(30, 0)] {
        for days in [days.clone(), Step::Add(0, 30)] {
            all.push(vec![data.clone(), days.clone()]);
            all.push(vec![days, data.clone()]);
        }
    }

    all
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn refunds_and_the_worth_of_what_was_used_never_exceed_what_was_paid(
        plan in plan(), prices in prices(), steps in steps(),
    ) {
        let mut shop = lived(plan, prices, &steps);
        shop.delete();

        let accounts = shop.accounts;
        let unpaid_worth = accounts.used_worth - accounts.free_worth;
        let least = unpaid_worth * accounts.lowest_percent as f64 / 100.0;

        // Each order may give a second or two for nothing.
        prop_assert!(accounts.money >= 0);
        prop_assert!(accounts.money as f64 >= least - 5.0, "{accounts:?}");
    }

    #[test]
    fn no_quota_is_made_or_stranded(plan in plan(), prices in prices(), steps in steps()) {
        let mut shop = lived(plan, prices, &steps);
        shop.delete();

        let accounts = shop.accounts;
        let taken: i64 = accounts.quotas.iter().sum();
        let slack = steps.len() as i64;

        prop_assert!(accounts.quotas.iter().all(|&taken| taken >= 0), "{accounts:?}");
        prop_assert!(taken + accounts.free_bytes + slack >= accounts.quota_traffic, "{accounts:?}");
        prop_assert!(
            taken <= accounts.quota_traffic + accounts.forfeited_bytes + slack,
            "{accounts:?}"
        );
    }

    #[test]
    fn more_data_or_days_cost_the_same_from_a_page_and_from_a_bot(
        plan in plan(), prices in prices(), steps in steps(), gb in 1..40_i64, days in 1..40,
    ) {
        let shop = lived(plan, prices, &steps);
        let service = shop.service();
        let is_plain = service.refill.is_none() && !service.is_held();
        prop_assume!(is_plain && service.data_limit.finite() >= Some(service.used));

        let mut routes = vec![(Request::Add(Bytes::gb(gb), Days(0)), gb, Ending::Keep)];
        if !service.never_expires() {
            routes.push((Request::Add(Bytes::ZERO, Days(days)), 0, Ending::ByDays(days.into())));
        }

        for (by_page, gb, ending) in routes {
            let by_bot = Request::Set(shop.wanted(Limiting::ByGb(gb), ending).beyond(&service));
            let quote = |request| shop.quote(request).map(|found| terms(found, &shop));

            prop_assert_eq!(quote(&by_page), quote(&by_bot));
        }
    }

    #[test]
    fn a_plan_costs_the_same_by_every_route_whole_or_in_pieces(prices in prices()) {
        let shop = run_out(prices);
        let price = whole(shop.market.plans[MONTHLY].price);

        let mut routes = renewals_in_pieces();
        routes.push(vec![Step::Renew(MONTHLY)]);
        routes.push(vec![Step::Queue(MONTHLY), Step::StartQueued]);
        for route in routes {
            let (paid, after) = cost(&shop, &route).unwrap();
            let days = Days::about(after.seconds_left());

            prop_assert_eq!(paid, price, "{:?}", route);
            prop_assert_eq!(after.accounts.quotas[0], 60 * GB, "{:?}", route);
            prop_assert_eq!(after.service().data_left(), Limit::Of(Bytes::gb(30)));
            prop_assert_eq!(days, Days(30));
        }

        let values = shop.wanted(Limiting::PlusPlan(MONTHLY), Ending::PlanFromNow(MONTHLY));
        let edited = (shop.service().with(&values), 0);
        let edit = Edit { row: edited, whole: edited, is_first_row: true, resets: false };
        let as_drift = shop.quote(&Request::Charge(edit)).unwrap();
        prop_assert_eq!(whole(as_drift.priced.cost.money), price);

        let empty = Shop::empty(prices);
        let values = empty.wanted(Limiting::ToPlan(MONTHLY), Ending::PlanFromNow(MONTHLY));
        let as_sale = empty.quote(&Request::Create(values)).unwrap();
        prop_assert_eq!(whole(as_sale.priced.cost.money), price);
    }

    #[test]
    fn a_later_piece_of_a_plan_that_was_charged_is_free_however_late(
        mut prices in prices(), wait in 1..400 * DAY,
    ) {
        prices.has_rate = false;
        let shop = run_out(prices);

        for mut route in renewals_in_pieces().into_iter().filter(|route| route.len() == 2) {
            route.insert(1, Step::Live(wait, 0));
            let (paid, _) = cost(&shop, &route).unwrap();

            prop_assert_eq!(paid, whole(shop.market.plans[MONTHLY].price), "{:?}", route);
        }
    }

    /// A part that buys a plan by itself gets that plan's discount, which is what a plan is for.
    #[test]
    fn splitting_an_addition_is_never_cheaper(
        plan in plan(), prices in prices(), steps in steps(),
        first in 1..30_i32, second in 1..30_i32, is_data: bool,
    ) {
        let shop = lived(plan, prices, &steps);
        let add = |size: i32| if is_data { Step::Add(size.into(), 0) } else { Step::Add(0, size) };

        let mut split = shop.clone();
        let mut is_by_plan = false;
        for part in [first, second] {
            let valuation = split.step(&add(part));
            prop_assume!(valuation.is_some());
            is_by_plan |= valuation.is_some_and(|found| found.priced.plan.is_some());
        }

        let mut at_once = shop.clone();
        let valuation = at_once.step(&add(first + second));
        prop_assume!(valuation.is_some_and(|found| found.priced.plan.is_none()) && !is_by_plan);

        prop_assert!(split.accounts.money >= at_once.accounts.money);
    }

    #[test]
    fn a_bots_renewal_costs_the_same_in_either_order(
        prices in prices(), from in 0..3_usize, to in 0..3_usize,
        days_lived in 1..100_i64, percent in 1..=100_i64,
    ) {
        let shop = lived(from, prices, &[Step::Live(days_lived * DAY, percent)]);
        let modify = Step::Set(Limiting::ToPlan(to), Ending::PlanFromNow(to), None);

        let reset_first = cost(&shop, &[Step::Reset, modify.clone()]);
        let modify_first = cost(&shop, &[modify, Step::Reset]);
        prop_assume!(reset_first.is_some() && modify_first.is_some());

        let result = |(paid, shop): (i64, Shop)| (paid, shop.service().data_left());
        let (paid, left) = reset_first.map(result).unwrap();
        let (other_paid, other_left) = modify_first.map(result).unwrap();

        // Two pieces at the rate are each rounded up.
        prop_assert!((paid - other_paid).abs() <= 1, "{paid} and {other_paid}");
        prop_assert!(paid <= whole(shop.market.plans[to].price), "{paid}");
        prop_assert_eq!(left, other_left);
    }

    #[test]
    fn nobody_pays_for_what_was_not_delivered(
        plan in plan(), prices in prices(), steps in steps(),
    ) {
        let mut shop = Shop::selling(plan, prices);

        for step in &steps {
            let before = shop.clone();
            let Some(Valuation { priced, outcome }) = shop.step(step) else {
                continue;
            };

            let paid = whole(priced.cost.money);
            if priced.goods.is_nothing() {
                prop_assert_eq!(paid, 0, "{:?}", step);
            }

            // All of the price is on a lot that is unused, so a delete at once gives it back.
            let is_alone = priced.deal.joins == 0 && before.holding.lots.uncovered == 0;
            if paid > 0 && is_alone {
                let refunds = shop.clone().delete().outcome.refunds;
                let is_whole = refunds.iter().any(|refund| whole(refund.sum.money) == paid);
                prop_assert!(is_whole, "{step:?} cost {paid}, and refunds {refunds:?}");
            }

            // What is charged at the rate is there to be used.
            if paid > 0 && is_alone && priced.deal.plan.is_none() {
                let data = |shop: &Shop| shop.service().all_data_left().finite().unwrap_or_default();
                let gained = data(&shop).plus(outcome.lost.0).saturating_sub(data(&before));
                let seconds = shop.seconds_left() + outcome.lost.1 - before.seconds_left();

                let rate = shop.market.rate.unwrap();
                let currency = &shop.market.books.currency;
                let most = rate.price(gained, Days::covering(seconds), currency);
                prop_assert!(paid <= whole(most), "{step:?} cost {paid}");
            }
        }
    }

    #[test]
    fn a_gift_unlocks_no_refund(
        plan in plan(), prices in prices(), steps in steps(),
        gb in 0..50_i64, days in 0..50_i32, wait in 0..60 * DAY,
    ) {
        let mut without = lived(plan, prices, &steps);
        let mut with = without.clone();
        with.step(&Step::Give(gb, 0));
        with.step(&Step::Give(0, days));

        for shop in [&mut with, &mut without] {
            shop.step(&Step::Live(wait, 0));
            shop.delete();
        }

        prop_assert!(with.accounts.money >= without.accounts.money);
    }
}
