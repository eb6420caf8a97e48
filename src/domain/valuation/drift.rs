//! The price of what an edit made in Marzban gave.
//!
//! One edit can show as several rows of the report, which are resolved one by one and in any order.
//! It is priced as a whole. If a plan pays for it, the first row carries that price, and the others
//! cost nothing. If that row is then never charged, what the others gave becomes unpaid use.

use super::deal::PlanSize;
use super::lot::{Lot, Origin, Pieces};
use super::pieces::Asking;
use super::{Change, Deal, Gain, Holding, Market, Priced, Service, Shape, Unpriced};
use crate::base::units::{Limit, Money, Time};
use crate::domain::ledger::Cost;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edit {
    /// The entitlement once this row is taken over, and the seconds of it that have been served.
    pub row: (Service, i64),
    /// The same once all the rows that gain something are.
    pub whole: (Service, i64),
    pub is_first_row: bool,

    /// Usage was reset, in this row or another.
    pub resets: bool,
}

pub(super) fn price_edit(
    holding: &Holding,
    edit: &Edit,
    market: &Market,
    now: Time,
) -> Result<Priced, Unpriced> {
    let deal_for = |served: i64| Deal {
        origin: Origin::Drift,
        pieces: Pieces {
            reset: edit.resets,
            values: !edit.resets,
        },
        ..Deal::new(Change::Absorb(served), holding.meter)
    };
    let asking_for = |(after, served): (Service, i64)| {
        Asking::towards(holding, deal_for(served), after, market, now)
    };

    let row = asking_for(edit.row);
    let mut deal = deal_for(edit.row.1);
    let own = row.missing(&deal).size();
    let priced = |deal: Deal, cost: Cost| Priced {
        deal,
        cost: Cost {
            forced: true,
            ..cost
        },
        goods: own.goods(),
        plan: None,
    };

    // Rows of this edit that were taken over before its first row have not been paid for yet.
    let is_waiting = |lot: &&Lot| lot.awaits_price && lot.reseller == market.books.reseller;
    let newest = holding.lots.open.iter().rev();
    let joins = newest.take_while(is_waiting).count();

    let whole = asking_for(edit.whole);
    let whole_deal = Deal {
        joins,
        ..deal_for(edit.whole.1)
    };
    let size = whole.missing(&whole_deal).size();
    if holding.meter.wallet || size.is_nothing() {
        let cost = Cost::of(Money::ZERO, own.all_data(), holding.meter);
        return Ok(priced(deal, cost));
    }

    let by_rate = market.at_rate(&size, holding.meter).map(|cost| cost.money);
    let by_size = by_rate.or_else(|| like_last_purchase(holding, &size, market));

    let is_plan = |place: usize| !market.plans[place].is_trial;
    let plans = whole.by_plans(joins).into_iter();
    let by_plan = whole.best(plans.filter(|choice| choice.plan.is_some_and(is_plan)));
    let by_plan = by_plan.filter(|plan| plan.is_exact || Some(plan.net()) < by_size);

    let (plan, price) = if let Some(place) = by_plan.and_then(|choice| choice.plan) {
        let plan = &market.plans[place];
        (PlanSize::of(&plan.goods), plan.price)
    } else if by_rate.is_some() && joins == 0 {
        let cost = market.at_rate(&own, holding.meter);
        return Ok(priced(deal, cost.ok_or(Unpriced::NotSold(own))?));
    } else {
        let plan = PlanSize::of(&size.goods());
        (plan, by_size.ok_or(Unpriced::NotSold(size))?)
    };

    if !edit.is_first_row {
        deal.awaits_price = !own.is_nothing();
        return Ok(priced(deal, Cost::NOTHING));
    }

    deal.joins = joins;
    deal.plan = Some(plan);
    let cost = Cost::of(price, plan.size.all_data(), holding.meter);

    Ok(priced(deal, cost.less(row.missing(&deal).paid)))
}

/// The price of a gain by itself: the plan that gives exactly that, or else the rate.
pub(super) fn price_gain(
    holding: &Holding,
    gain: Gain,
    market: &Market,
) -> Result<Priced, Unpriced> {
    let by_plan = market
        .plans
        .iter()
        .filter(|plan| !plan.is_trial && gain.is_exactly(&plan.goods, Shape::default()))
        .map(|plan| plan.price)
        .min();
    let by_rate = market.at_rate(&gain, holding.meter).map(|cost| cost.money);

    let price = by_plan
        .or(by_rate)
        .or_else(|| like_last_purchase(holding, &gain, market))
        .ok_or(Unpriced::NotSold(gain))?;
    let deal = Deal {
        origin: Origin::Drift,
        coming: gain.coming,
        ..Deal::new(Change::Absorb(0), holding.meter)
    };

    Ok(Priced {
        deal,
        cost: Cost {
            forced: true,
            ..Cost::of(price, gain.all_data(), holding.meter)
        },
        goods: gain.goods(),
        plan: None,
    })
}

/// With no rate, a gain costs the larger of its shares of the last purchase's data and time.
fn like_last_purchase(holding: &Holding, gain: &Gain, market: &Market) -> Option<Money> {
    let bytes = gain.all_data().finite()?.0;
    let seconds = gain.days.finite()?.seconds();

    let by_lot = |lot: &Lot| {
        let share = |gained: i64, bought: Limit<i64>| match bought {
            _ if gained == 0 => Some(Money::ZERO),
            Limit::Of(whole @ 1..) => {
                Some(lot.paid.money.share(gained, whole, &market.books.currency))
            }
            _ => None,
        };

        let size = lot.size();
        let of_data = share(bytes, lot.data.bought)?;
        let of_time = share(seconds, size.days.map(|days| days.seconds()))?;

        Some(of_data.max(of_time))
    };

    let is_own = |lot: &&Lot| lot.reseller == market.books.reseller && !lot.paid.money.is_zero();
    holding
        .lots
        .open
        .iter()
        .rev()
        .filter(is_own)
        .find_map(by_lot)
}
