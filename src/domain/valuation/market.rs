//! What one reseller can buy on one server, and which gains a plan can pay for.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::carry::{ShortPlan, bytes_at_half};
use super::lot::{Lot, days_for};
use super::tariff::TierRate;
use super::{Books, Carry, Origin, Service};
use crate::base::i18n::Message;
use crate::base::units::{Bytes, Days, DeviceLimit, Limit, Money};
use crate::domain::catalog::{Goods, Meter, Start};
use crate::domain::ledger::Cost;
use crate::domain::settings::Leftover;

#[derive(Clone, Debug)]
pub(crate) struct Market {
    pub books: Books,
    /// Of equal plans the first wins.
    pub plans: Vec<Plan>,
    pub rate: Option<TierRate>,
    /// The billing that a new period gets.
    pub meter: Meter,
    pub leftover: Leftover,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub goods: Goods,
    /// What this reseller pays.
    pub price: Money,
    pub is_trial: bool,
    /// The tags of the inbounds that it gives.
    pub inbounds: Vec<String>,
    pub device_limit: Option<DeviceLimit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gain {
    /// The data that can be used at once.
    pub data: Limit<Bytes>,
    /// The data that comes later, in refills.
    pub coming: Bytes,
    pub days: Limit<Days>,
}

/// The facts about a subscriber after a change that decide which plans could pay for it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub is_unlimited: bool,
    pub never_expires: bool,
    pub begins_hold: bool,
    /// How often its data is refilled, and with how much.
    pub refill: Option<(Days, Bytes)>,
}

impl Market {
    pub(super) fn carry_into(&self, renewal: &Plan, lots: &[Lot]) -> Carry {
        let mut per_gb = self.lasting_per_gb(renewal.goods.days);

        // The renewal is one way to buy such data. With allowances it counts only if it is the
        // only way, since those do not last.
        let counts = renewal.goods.parts().is_none() || per_gb.is_none();
        if counts && let Some(own) = renewal.per_gb() {
            per_gb = Some(per_gb.map_or(own, |other| other.min(own)));
        }

        Carry {
            leftover: self.leftover,
            per_gb,
            short_plan: self.as_short_plan(renewal, lots),
        }
    }

    /// `None` unless the lots' cheap days would more than double the life of the renewal's data,
    /// and that data is cheap for so long.
    fn as_short_plan(&self, renewal: &Plan, lots: &[Lot]) -> Option<ShortPlan> {
        let days = renewal.goods.days.finite().filter(|&days| days > Days(0))?;
        let data = renewal.goods.data_limit.finite()?;
        let plan = ShortPlan {
            price: renewal.price,
            seconds: days.seconds(),
        };

        let cheap = lots.iter().filter(|lot| plan.has_cheap_days(lot));
        let seconds: i64 = cheap.map(|lot| lot.time.unspent()).sum();
        if days_for(seconds) <= days || renewal.goods.parts().is_some() {
            return None;
        }

        let per_gb = self.lasting_per_gb(Limit::Of(days_for(seconds + plan.seconds)))?;
        (bytes_at_half(plan.price, per_gb)? < data).then_some(plan)
    }

    /// The least that this reseller would pay for a GB that lasts `days`.
    pub(super) fn lasting_per_gb(&self, days: Limit<Days>) -> Option<Money> {
        let lasts = |plan: &&Plan| match (plan.goods.days, days) {
            (Limit::Of(own), Limit::Of(days)) => own >= days,
            (own, _) => own.is_unlimited(),
        };
        let by_plans = self
            .plans
            .iter()
            .filter(lasts)
            .filter(|plan| plan.goods.parts().is_none())
            .filter_map(Plan::per_gb);

        by_plans
            .chain(self.rate.map(|rate| rate.per_unit().per_gb))
            .min()
    }

    /// What a gain costs at the rate. Under metered billing it needs no rate.
    pub(super) fn at_rate(&self, gain: &Gain, meter: Meter) -> Option<Cost> {
        let data = gain
            .all_data()
            .finite()
            .filter(|&data| data <= Bytes::MOST)?;
        let days = gain.days.finite()?;

        let price = if meter.wallet || gain.is_nothing() {
            Money::ZERO
        } else {
            self.rate?.price(data, days, &self.books.currency)
        };

        Some(Cost::of(price, Limit::Of(data), meter))
    }
}

/// The cheapest plan that gives just what a custom size with these inbounds does.
pub(crate) fn plan_of_size<'a>(
    plans: &'a [Plan],
    goods: &Goods,
    inbounds: &[String],
) -> Option<&'a Plan> {
    let gain = Gain::of(goods);
    let shape = Shape {
        begins_hold: goods.start == Start::FirstUse,
        ..Shape::of_goods(goods)
    };

    plans
        .iter()
        .filter(|plan| !plan.is_trial && plan.inbounds == inbounds)
        .filter(|plan| gain.is_exactly(&plan.goods, shape))
        .min_by_key(|plan| plan.price)
}

impl Plan {
    pub fn origin(&self) -> Origin {
        if self.is_trial {
            Origin::Trial
        } else {
            Origin::Purchase
        }
    }

    /// `None` for a trial, or for unlimited data.
    fn per_gb(&self) -> Option<Money> {
        if self.is_trial {
            return None;
        }

        let gb = Decimal::from(self.goods.all_data().finite()?.0) / Decimal::from(Bytes::GB.0);
        self.price.decimal().checked_div(gb).map(Money::from)
    }
}

impl Shape {
    pub(super) fn of_goods(goods: &Goods) -> Self {
        Self {
            is_unlimited: goods.data_limit.is_unlimited(),
            never_expires: goods.days.is_unlimited(),
            begins_hold: false,
            refill: goods.parts(),
        }
    }

    pub(super) fn of_change(before: &Service, after: &Service) -> Self {
        Self {
            is_unlimited: after.data_limit.is_unlimited(),
            never_expires: after.never_expires(),
            begins_hold: after.is_held() && !before.is_held(),
            refill: after.refill.map(|refill| (refill.every, refill.allowance)),
        }
    }
}

impl Gain {
    pub(crate) fn of(goods: &Goods) -> Self {
        let allowance = goods.data_limit.finite().unwrap_or_default();

        Self {
            data: goods.data_limit,
            coming: allowance.times(goods.allowances() - 1),
            days: goods.days,
        }
    }

    pub fn all_data(&self) -> Limit<Bytes> {
        self.data.map(|data| data.plus(self.coming))
    }

    pub fn is_nothing(&self) -> bool {
        self.all_data() == Limit::Of(Bytes::ZERO) && self.days == Limit::Of(Days(0))
    }

    pub(crate) fn message(&self) -> Message {
        Message::size(self.all_data(), self.days)
    }

    pub(super) fn goods(&self) -> Goods {
        Goods::of(self.all_data(), self.days)
    }

    pub(crate) fn is_exactly(&self, plan: &Goods, shape: Shape) -> bool {
        self.is_within(plan, shape)
            && plan.all_data() == self.all_data()
            && (shape.never_expires || plan.days == self.days)
    }

    /// Whether `plan` gives all of it, in a way that is worth no more.
    ///
    /// Unlimited covers only unlimited, or one day of unlimited data could pay for a terabyte that
    /// lasts. A plan that starts at once cannot pay for a hold, and one that gives its data in
    /// refills cannot pay for the same data all at once.
    pub(crate) fn is_within(&self, plan: &Goods, shape: Shape) -> bool {
        let has_same_parts = plan
            .parts()
            .is_none_or(|parts| shape.refill == Some(parts) && self.data.finite() <= Some(parts.1));
        let may_start = !shape.begins_hold || plan.start == Start::FirstUse;

        let has_data = plan.data_limit.is_unlimited() == shape.is_unlimited
            && (shape.is_unlimited || covers(plan.all_data(), self.all_data()));
        let has_days = plan.days.is_unlimited() == shape.never_expires
            && (shape.never_expires || covers(plan.days, self.days));

        has_same_parts && may_start && has_data && has_days
    }
}

fn covers<T: Ord>(plan: Limit<T>, gain: Limit<T>) -> bool {
    !gain.is_unlimited() && plan.finite() >= gain.finite()
}
