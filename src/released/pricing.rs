//! Released ways to price a gain. Each asks `valuation`, which has taken their place.

use sqlx::PgExecutor;

use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Time};
use crate::domain::catalog::{self, Buyer, Goods, Meter, Offer, Start};
use crate::domain::ledger::Cost;
use crate::domain::settings::Leftover;
use crate::domain::valuation::{Carry, Change, Deal, Gain, Holding, Origin, Service, Shape};

/// A gain, with the facts about its subscriber that decide which plans could be meant.
#[derive(Clone, Debug)]
pub struct Need {
    pub gain: Gain,
    pub begins_hold: bool,
    pub never_expires: bool,
    /// How often the subscriber's data is refilled, and with how much.
    pub refill: Option<(Days, Bytes)>,
    /// Which plans may pay for less than they give.
    pub renewal: Renewal,
}

#[derive(Clone, Debug)]
pub enum Renewal {
    No,
    ByAnyPlan,
    /// By a plan with one of these sizes and one of these lengths.
    Like([Limit<Bytes>; 3], [Limit<Days>; 2]),
}

#[derive(Clone, Copy)]
pub struct Fit<'a> {
    /// `None` if the gain is priced at the rate.
    pub plan: Option<&'a Offer>,
    /// The gain is just what the plan gives.
    pub is_exact: bool,
    pub cost: Cost,
}

impl Need {
    /// `at_rate` is what the gain costs by size, if it is sold so. Of equal plans the first wins.
    pub fn fit<'a>(&self, plans: &'a [Offer], at_rate: Option<Cost>) -> Option<Fit<'a>> {
        let by_rate = at_rate.map(|cost| Fit {
            plan: None,
            is_exact: false,
            cost,
        });
        let by_plans = plans.iter().filter_map(|plan| self.by_plan(plan));

        let rank = |fit: &Fit| {
            let holds = fit.plan.map(|plan| plan.goods.start == Start::FirstUse);
            let starts_otherwise = fit.is_exact && holds != Some(self.begins_hold);
            (!fit.is_exact, fit.cost.money, starts_otherwise)
        };
        by_rate.into_iter().chain(by_plans).min_by_key(rank)
    }

    fn by_plan<'a>(&self, plan: &'a Offer) -> Option<Fit<'a>> {
        let goods = &plan.goods;
        let shape = Shape {
            is_unlimited: self.gain.data.is_unlimited(),
            never_expires: self.never_expires || self.gain.days.is_unlimited(),
            begins_hold: self.begins_hold,
            refill: self.refill,
        };

        let is_exact = self.gain.is_exactly(goods, shape);
        let is_meant = match &self.renewal {
            Renewal::No => false,
            Renewal::ByAnyPlan => true,
            Renewal::Like(sizes, lengths) => {
                sizes.contains(&goods.data_limit) && lengths.contains(&goods.days)
            }
        };
        let is_part = is_meant && plan.trial.is_none() && self.gain.is_within(goods, shape);

        (is_exact || is_part).then(|| Fit {
            plan: Some(plan),
            is_exact,
            cost: Cost::of(plan.price, self.gain.all_data(), plan.meter),
        })
    }
}

/// What data and days cost at the rate. A subscriber whose traffic is metered needs no rate.
pub async fn addition(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    data: Bytes,
    days: Days,
    currency: &Currency,
) -> Result<Cost> {
    let price = match catalog::rate_on(db, buyer, server).await? {
        _ if buyer.meter.wallet => Money::ZERO,
        Some(rate) if rate.offered => rate.tier_rate.price(data, days, currency),
        _ => return Err(RefusalKind::Conflict.because("additions-not-offered")),
    };

    Ok(Cost::of(price, Limit::Of(data), buyer.meter))
}

/// What data and days are worth at this buyer's rate, whether or not it is offered custom sizes.
pub async fn worth(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    data: Bytes,
    days: Days,
    currency: &Currency,
) -> Result<Option<Money>> {
    let rate = catalog::rate_on(db, buyer, server).await?;
    Ok(rate.map(|rate| rate.tier_rate.price(data, days, currency)))
}

impl Service {
    /// The service after a renewal, if all of it was adopted.
    pub fn renewed(&self, goods: &Goods, leftover: Leftover, now: Time) -> Self {
        let meter = Meter::default();
        let deal = Deal {
            carry: Some(Carry::at_any_price(leftover)),
            ..Deal::by_plan(Change::Renew, goods, Origin::Purchase, meter)
        };

        Holding::adopted(*self, meter, ResellerId::random(), now).after(self, &deal, goods, now)
    }
}
