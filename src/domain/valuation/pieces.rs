//! The price of a request that names no plan: more data or days, a reset, or a bot's values.
//!
//! It is priced by what it gains, so the route makes no difference. First it draws on the rest of
//! earlier plans. What is then missing costs the plan that gives exactly that, or else the cheaper
//! of the rate and a plan that the request is a piece of. Pieces that came just before are priced
//! again together with it, so a renewal costs the same whole, in pieces, and in any order.

use super::carry::bytes_at_half;
use super::deal::PlanSize;
use super::lot::{Lot, Origin, Pieces, ROUNDING_SECONDS, Stock, days_for};
use super::lots::{Amounts, MOST_JOINED, TOGETHER};
use super::{
    Carry, Change, Deal, Gain, Holding, Market, Payment, Plan, Priced, Service, Shape, Unpriced,
};
use crate::base::units::{Bytes, Days, Limit, Money, Time};
use crate::domain::catalog::{Goods, Meter, Start};
use crate::domain::ledger::{Cost, Sum};
use crate::domain::settings::Leftover;

/// Traffic and time go on between two pieces. Up to this fraction beyond the plan comes off the
/// result, so that it does not put the plan's price out of reach.
const SLACK: i64 = 100;

/// One request, and all that its price depends on.
pub(super) struct Asking<'a> {
    holding: Holding,
    market: &'a Market,
    deal: Deal,
    after: Service,
    shape: Shape,
    /// What the request gains by itself.
    gain: Gain,
    now: Time,
}

/// One way to pay for a request.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub deal: Deal,
    pub plan: Option<usize>,
    pub cost: Cost,
    /// The plan gives just what is gained, so it is the price even if the rate is lower.
    pub is_exact: bool,
    /// The subscriber would get less than was asked for.
    is_cut: bool,
    /// The subscriber would lose an inbound, or be allowed fewer devices.
    narrows: bool,
}

pub(super) fn price(
    holding: &Holding,
    mut deal: Deal,
    market: &Market,
    now: Time,
) -> Result<Priced, Unpriced> {
    let resets = matches!(deal.change, Change::Reset(_));
    let asking = Asking::new(holding, deal, market, now);

    deal.pieces = Pieces {
        reset: resets,
        values: !resets,
    };
    let asking = Asking { deal, ..asking };

    Ok(asking.priced(asking.choose()?))
}

/// A new subscriber costs the plan that gives exactly its values, or else the rate.
pub(super) fn price_new(
    holding: &Holding,
    deal: Deal,
    market: &Market,
    now: Time,
) -> Result<Priced, Unpriced> {
    let asking = Asking::new(holding, deal, market, now);

    let exact = asking.by_plans(0).into_iter().filter(|plan| plan.is_exact);
    let by_rate = market.rate.and(asking.by_rate(0));
    let choice = asking.best(exact).or(by_rate);

    Ok(asking.priced(choice.ok_or(Unpriced::NotSold(asking.gain))?))
}

impl Choice {
    /// What leaves the wallet, which is negative if more comes back.
    pub fn net(&self) -> Money {
        self.cost.money - self.deal.gives_back.money
    }
}

impl<'a> Asking<'a> {
    fn new(holding: &Holding, deal: Deal, market: &'a Market, now: Time) -> Self {
        let after = holding.after(&holding.service, &deal, &Goods::nothing(), now);
        Self::towards(holding, deal, after, market, now)
    }

    pub fn towards(
        holding: &Holding,
        deal: Deal,
        after: Service,
        market: &'a Market,
        now: Time,
    ) -> Self {
        let mut holding = holding.clone();
        holding.advance(Bytes::ZERO, now);

        let mut asking = Self {
            shape: Shape::of_change(&holding.service, &after),
            gain: Gain::of(&Goods::nothing()),
            holding,
            market,
            deal,
            after,
            now,
        };

        let alone = Deal {
            pieces: Pieces::default(),
            ..deal
        };
        asking.gain = asking.missing(&alone).size();

        asking
    }

    /// The lot that the deal would have to buy, with the earlier pieces that it joins.
    pub fn missing(&self, deal: &Deal) -> Lot {
        let mut lots = self.holding.lots.clone();
        let payment = Payment::supposed(&self.market.books, Cost::NOTHING);

        self.holding
            .bought(&mut lots, deal, &self.after, &payment, self.now)
    }

    fn priced(&self, choice: Choice) -> Priced {
        let mut goods = self.gain.goods();
        if let Some(place) = choice.plan {
            goods.protocols = self.market.plans[place].goods.protocols.clone();
        }

        Priced {
            deal: choice.deal,
            cost: choice.cost,
            goods,
            plan: choice.plan,
        }
    }

    fn choose(&self) -> Result<Choice, Unpriced> {
        let all_joins = 0..=self.open_pieces();
        let mut by_plans: Vec<Choice> = all_joins
            .clone()
            .flat_map(|joins| self.by_plans(joins))
            .collect();

        // The piece that completes a renewal is priced with it, or their order would matter.
        if by_plans.iter().any(|choice| choice.deal.undoes_pieces) {
            by_plans.retain(|choice| choice.deal.undoes_pieces || choice.is_exact);
        }

        let by_plan = self.best(by_plans.into_iter());

        let mut by_rate = all_joins
            .filter_map(|joins| self.by_rate(joins))
            .min_by_key(Choice::net);

        // What is paid for already is free, unless it makes the earlier pieces cheaper.
        if self.missing(&self.deal).size().is_nothing() {
            let cheaper = by_plan.into_iter().chain(by_rate);
            let cheaper = cheaper.filter(|choice| choice.net() < Money::ZERO);
            let free = self.choice(self.deal, None, Cost::NOTHING);

            return Ok(cheaper.min_by_key(Choice::net).unwrap_or(free));
        }

        let stretches = by_rate.is_some() && self.stretches_cheap_data();
        if stretches {
            by_rate = None;
        }

        match (by_plan, by_rate) {
            (Some(plan), Some(rate)) if self.prefers_plan(&plan, &rate) => Ok(plan),
            (_, Some(choice)) | (Some(choice), None) => Ok(choice),
            (None, None) if stretches => Err(Unpriced::StretchesCheapData),
            (None, None) => Err(Unpriced::NotSold(self.gain)),
        }
    }

    fn prefers_plan(&self, plan: &Choice, rate: &Choice) -> bool {
        // A piece of a plan ends a metered period, if the operator has ended that billing.
        if rate.deal.meter != plan.deal.meter {
            return rate.deal.meter.wallet;
        }

        if rate.deal.meter != self.holding.meter {
            return plan.is_exact || plan.net() <= rate.net();
        }

        // A plan must not take anything from a subscriber that is only being topped up, or whose
        // orders are free anyway.
        let is_top_up = !plan.is_exact && plan.deal.joins == 0 && !self.gains_both();
        if (is_top_up || plan.deal.meter.wallet) && plan.is_cut {
            return false;
        }
        if is_top_up && plan.narrows {
            return false;
        }

        plan.is_exact || plan.net() < rate.net()
    }

    fn gains_both(&self) -> bool {
        self.gain.all_data() != Limit::Of(Bytes::ZERO) && self.gain.days != Limit::Of(Days(0))
    }

    /// The billing of a period that the request starts. A change of billing ends all leftovers, so
    /// it waits while a lone piece would cost the reseller what it has prepaid.
    fn new_meter(&self) -> Meter {
        let is_prepaid = !self.holding.meter.wallet && self.holding.lots.are_worth_money();

        if is_prepaid && !self.gains_both() {
            self.holding.meter
        } else {
            self.market.meter
        }
    }

    /// Whether it buys both data and days for a subscriber that has some of a trial left.
    fn ends_trial(&self) -> bool {
        let is_trial = |lot: &Lot| lot.origin == Origin::Trial && !lot.is_empty();
        self.gains_both() && self.holding.lots.open.iter().any(is_trial)
    }

    /// How many of the newest lots are pieces that this request may complete.
    fn open_pieces(&self) -> usize {
        let books = &self.market.books;

        // What is unlimited has no used share, so a piece that was used would be refunded with it.
        let is_in_use = |stock: &Stock| {
            let bought = stock.bought.finite();
            bought.is_some_and(|bought| stock.used > bought / SLACK)
        };
        let is_open = |lot: &&Lot| {
            lot.pieces.are_open()
                && lot.origin == Origin::Purchase
                && lot.meter == self.new_meter()
                && lot.reseller == books.reseller
                && lot.quota == books.quota_of(books.reseller)
                && lot.refunded == Sum::default()
                && !lot.has_lapsed
                && !(self.shape.is_unlimited && is_in_use(&lot.data))
                && !(self.shape.never_expires && is_in_use(&lot.time))
        };

        let newest = self.holding.lots.open.iter().rev();
        newest.take(MOST_JOINED).take_while(is_open).count()
    }

    /// The deal together with the newest `joins` pieces.
    fn joining(&self, joins: usize) -> Deal {
        let mut deal = Deal { joins, ..self.deal };
        let whole = self.missing(&deal);
        deal.undoes_pieces = whole.pieces.are_both() && self.is_recent(&whole);

        deal
    }

    fn is_recent(&self, lot: &Lot) -> bool {
        self.now - lot.began_at < TOGETHER
    }

    /// The choice that pays `price` for the deal and for the pieces that it joins.
    pub fn choice(&self, mut deal: Deal, plan: Option<usize>, price: Cost) -> Choice {
        let whole = self.missing(&deal);
        if self.is_recent(&whole) {
            // Unlimited data takes no quota, but what the pieces have used of theirs stays taken.
            let mut stays_paid = price.sum();
            stays_paid.bytes = stays_paid.bytes.max(Bytes(whole.data.used));

            deal.gives_back = whole.paid.minus(stays_paid);
        }

        Choice {
            deal,
            plan,
            cost: price.less(whole.paid),
            is_exact: false,
            is_cut: false,
            narrows: false,
        }
    }

    pub fn by_rate(&self, joins: usize) -> Option<Choice> {
        let mut deal = self.joining(joins);
        let whole = self.missing(&deal);

        // Pieces at the rate are priced together only so that a lower limit undoes a reset.
        if joins > 0 && !(deal.undoes_pieces && self.is_lowering()) {
            return None;
        }

        let is_renewal = whole.pieces.reset || self.gains_both();
        let changes_billing = is_renewal && self.holding.meter != self.new_meter();
        if changes_billing || self.ends_trial() {
            deal.meter = self.new_meter();
            deal.carry = Some(Carry::at_any_price(Leftover::Carry));
        }

        let price = self
            .market
            .at_rate(&self.missing(&deal).size(), deal.meter)?;

        Some(self.choice(deal, None, price))
    }

    fn is_lowering(&self) -> bool {
        let limits = self
            .after
            .data_limit
            .finite()
            .zip(self.holding.service.data_limit.finite());
        limits.is_some_and(|(after, before)| after < before)
    }

    /// Each plan that could pay for the request and for the newest `joins` pieces.
    pub fn by_plans(&self, joins: usize) -> Vec<Choice> {
        let deal = self.joining(joins);
        let whole = self.missing(&deal);

        let plans = self.market.plans.iter().enumerate();
        plans
            .filter_map(|(place, plan)| self.by_plan(deal, &whole, place, plan))
            .collect()
    }

    fn by_plan(&self, mut deal: Deal, whole: &Lot, place: usize, plan: &Plan) -> Option<Choice> {
        let size = whole.size();
        let is_exact = size.is_exactly(&plan.goods, self.shape_of(whole));
        let is_whole = is_exact && deal.joins == 0;

        if plan.is_trial && !is_whole {
            return None;
        }
        let is_part = self.is_piece_of(plan, whole) && self.fits(plan, whole);
        if !is_exact && !is_part {
            return None;
        }

        deal.plan = Some(PlanSize::of(&plan.goods));
        if let Change::Set(values) = &mut deal.change
            && self.shape.begins_hold
        {
            values.hold_no_longer_than(&plan.goods, self.now);
        }

        // A plan starts a new period, unless it only puts a price on an edit made in Marzban.
        let mut is_cut = false;
        if deal.origin != Origin::Drift {
            deal.origin = plan.origin();
            deal.meter = self.new_meter();
            deal.sets_inbounds = true;

            // The request itself says which leftovers it wants, so its days are never cut.
            let lots = &self.holding.lots.open;
            let older = &lots[..lots.len() - deal.joins];
            let carry = self.market.carry_into(plan, older);

            let left = self.after.seconds_left(self.now).finite().unwrap_or(0);
            let lasts = left + older.iter().map(|lot| lot.time.rest).sum::<i64>();
            if carry
                .short_plan
                .is_some_and(|short| lasts > 2 * short.seconds)
            {
                return None;
            }

            deal.carry = Some(Carry {
                per_gb: carry.per_gb,
                ..Carry::at_any_price(Leftover::Carry)
            });
            deal.trim = beyond(&self.missing(&deal), &plan.goods);
            is_cut = deal.trim != beyond(whole, &plan.goods);
        }

        let price = Cost::of(plan.price, plan.goods.all_data(), deal.meter);
        // Long afterwards nothing is given back, so the pieces must not lose a larger plan's rest.
        if !self.is_recent(whole) && self.gives_up_rest(deal.joins, price) {
            return None;
        }

        let has_inbound = |tag: &String| plan.inbounds.contains(tag);
        let has_fewer_devices = plan.device_limit.is_some_and(|limit| {
            self.holding
                .device_limit
                .is_none_or(|present| limit < present)
        });

        Some(Choice {
            is_exact: is_exact && self.is_recent(whole),
            is_cut,
            narrows: has_fewer_devices || !self.holding.inbounds.iter().all(has_inbound),
            ..self.choice(deal, Some(place), price)
        })
    }

    /// The shape of the request together with the pieces that it joins.
    fn shape_of(&self, whole: &Lot) -> Shape {
        Shape {
            begins_hold: whole.began_hold,
            ..self.shape
        }
    }

    /// Whether any of the newest `joins` lots has a rest, and cost more than `price`.
    fn gives_up_rest(&self, joins: usize, price: Cost) -> bool {
        let mut joined = self.holding.lots.open.iter().rev().take(joins);
        joined.any(|lot| lot.rest().is_some() && lot.paid.minus(price.sum()) != Sum::default())
    }

    /// Whether the request is the plan's reset, its data or its days.
    fn is_piece_of(&self, plan: &Plan, whole: &Lot) -> bool {
        let goods = &plan.goods;
        let before = &self.holding.service;
        let sets_limit = self.after.data_limit == goods.data_limit;

        // A reset belongs to a plan of another size only if there is no rate to pay for it.
        if whole.pieces.reset {
            return sets_limit || self.market.rate.is_none();
        }

        let sets_days = self.after.seconds_left(self.now).map(Days::about) == goods.days;

        let adds_data = match (self.gain.data, goods.data_limit) {
            (Limit::Of(gained), Limit::Of(data)) => {
                gained == data || (sets_limit && gained.times(2) >= data)
            }
            _ => sets_limit && self.gain.days == Limit::Of(Days(0)),
        };
        let adds_days = match (self.gain.days, goods.days) {
            (Limit::Of(gained), Limit::Of(days)) => {
                gained == days || (sets_days && gained.0 * 2 >= days.0)
            }
            (Limit::Unlimited, _) => sets_limit,
            _ => false,
        };

        // An early renewal gains few days, and its data only with the reset that follows.
        let is_running_out = before
            .data_left()
            .finite()
            .is_some_and(|left| left <= before.used);
        let renews_early = sets_limit && sets_days && is_running_out;

        adds_data || adds_days || renews_early
    }

    /// Whether the plan covers the pieces, and its data is not far too cheap to last as long.
    fn fits(&self, plan: &Plan, whole: &Lot) -> bool {
        let mut size = whole.size();
        let has_slack = match self.market.rate {
            Some(_) => whole.pieces.are_both() && self.is_recent(whole),
            None => whole.pieces.are_both() || whole.paid != Sum::default(),
        };
        if has_slack {
            let data = size.data.map(|data| Bytes(data.0 - data.0 / SLACK));
            let seconds = whole.time.bought.map(|seconds| seconds - seconds / SLACK);

            size.data = data;
            size.days = seconds.map(days_for);
        }

        let lasts = self.after.seconds_left(self.now).map(days_for);
        let buys = self.market.lasting_per_gb(lasts);
        let buys = buys.and_then(|per_gb| bytes_at_half(plan.price, per_gb));
        let is_too_cheap = plan.goods.parts().is_none()
            && size.all_data() != Limit::Of(Bytes::ZERO)
            && buys.is_some()
            && buys < plan.goods.data_limit.finite();

        size.is_within(&plan.goods, self.shape_of(whole)) && !is_too_cheap
    }

    pub fn best(&self, choices: impl Iterator<Item = Choice>) -> Option<Choice> {
        let rank = |choice: &Choice| {
            let start = choice
                .plan
                .map(|place| self.market.plans[place].goods.start);
            let starts_otherwise = (start == Some(Start::FirstUse)) != self.shape.begins_hold;

            (
                !choice.is_exact,
                choice.narrows,
                choice.net(),
                choice.is_cut,
                starts_otherwise,
            )
        };

        choices.min_by_key(rank)
    }

    /// Whether days at the rate would more than double the life of data that is cheap for so long.
    fn stretches_cheap_data(&self) -> bool {
        let added = self.missing(&self.deal).time.left;
        let is_stretched = |lot: &Lot| {
            let all_added = lot.added_seconds + added;
            let own = lot.time.bought.finite().unwrap_or(0);
            let per_gb = self.market.lasting_per_gb(Limit::Of(days_for(all_added)));

            // A trial ends when both data and days are bought, so then nothing of it lasts.
            let would_last = match lot.origin {
                Origin::Purchase => true,
                Origin::Trial => !self.gains_both(),
                _ => false,
            };

            own > 0
                && days_for(all_added) > days_for(own - lot.refunded_part(&lot.time))
                && lot.data.left + lot.data.rest > 0
                && would_last
                && lot.refill.is_none()
                && !lot.meter.wallet
                && per_gb.is_some_and(|per_gb| lot.cheapness(per_gb).is_some())
        };

        added > 0 && self.holding.lots.open.iter().any(is_stretched)
    }
}

/// What the lot holds beyond what `plan` gives.
fn beyond(lot: &Lot, plan: &Goods) -> Amounts {
    let size = lot.size();
    let mut beyond = Amounts::default();

    if let (Limit::Of(data), Limit::Of(at_once)) = (size.data, plan.data_limit) {
        let all = plan.all_data().finite().unwrap_or_default();

        beyond.data = data.saturating_sub(at_once).0;
        beyond.coming = data.min(at_once).plus(size.coming).saturating_sub(all).0;
    }

    if let (Limit::Of(seconds), Limit::Of(days)) = (lot.time.bought, plan.days)
        && seconds > days.seconds() + ROUNDING_SECONDS
    {
        beyond.seconds = seconds - days.seconds();
    }

    beyond
}
