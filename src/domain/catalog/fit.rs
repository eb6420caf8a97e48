//! The price of a gain that names no plan: the plan that it matches, or else the rate. No I/O.

use super::{Offer, Start};
use crate::base::units::{Bytes, Days, Limit};
use crate::domain::ledger::Cost;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gain {
    /// The data that can be used at once.
    pub data: Limit<Bytes>,
    /// The data that comes later, in refills.
    pub coming: Bytes,
    pub days: Limit<Days>,
}

impl Gain {
    pub fn all_data(&self) -> Limit<Bytes> {
        self.data.map(|data| data.plus(self.coming))
    }

    pub fn is_nothing(&self) -> bool {
        (self.all_data(), self.days) == (Limit::Of(Bytes::ZERO), Limit::Of(Days(0)))
    }
}

/// A gain, with the facts about its subscriber that decide which plans could be meant.
#[derive(Clone, Debug)]
pub struct Need {
    pub gain: Gain,
    pub begins_hold: bool,
    pub never_expires: bool,
    /// How often the subscriber's data is refilled, and with how much.
    pub refill: Option<(Days, Bytes)>,
    /// A renewal sets absolute values, so it may gain less than its plan gives. It can still be
    /// bought at that plan's price. This says which plans count.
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
        let suited = plans.iter().filter(|plan| self.suits(plan));
        let other_start = |plan: &Offer| (plan.goods.start == Start::FirstUse) != self.begins_hold;

        if let Some(plan) = suited
            .clone()
            .filter(|plan| self.is_exactly(plan))
            .min_by_key(|plan| (plan.price, other_start(plan)))
        {
            return Some(Fit {
                plan: Some(plan),
                is_exact: true,
                cost: plan.cost(),
            });
        }

        let renewals = suited.filter(|plan| self.is_within(plan)).map(|plan| {
            let data = if plan.meter.quota {
                Limit::Of(Bytes::ZERO)
            } else {
                self.gain.all_data()
            };

            Fit {
                plan: Some(plan),
                is_exact: false,
                cost: Cost {
                    data,
                    ..plan.cost()
                },
            }
        });

        let at_rate = at_rate.map(|cost| Fit {
            plan: None,
            is_exact: false,
            cost,
        });
        at_rate
            .into_iter()
            .chain(renewals)
            .min_by_key(|fit| fit.cost.money)
    }

    /// A plan that starts at once cannot pay for a hold, and a plan that gives its data in refills
    /// cannot pay for the same data all at once.
    fn suits(&self, Offer { goods, .. }: &Offer) -> bool {
        let in_parts = goods
            .refill_days
            .zip(goods.data_limit.finite())
            .filter(|_| goods.allowances() > 1);
        let same_parts = in_parts.is_none_or(|parts| {
            self.refill == Some(parts) && self.gain.data.finite() <= Some(parts.1)
        });
        same_parts && (!self.begins_hold || goods.start == Start::FirstUse)
    }

    fn is_exactly(&self, Offer { goods, .. }: &Offer) -> bool {
        let for_ever = self.never_expires && goods.days.is_unlimited();
        goods.all_data() == self.gain.all_data() && (for_ever || goods.days == self.gain.days)
    }

    fn is_within(&self, plan: &Offer) -> bool {
        let is_meant = match &self.renewal {
            Renewal::No => false,
            Renewal::ByAnyPlan => true,
            Renewal::Like(sizes, lengths) => {
                sizes.contains(&plan.goods.data_limit) && lengths.contains(&plan.goods.days)
            }
        };

        let days = if self.never_expires {
            Limit::Unlimited
        } else {
            self.gain.days
        };

        is_meant
            && plan.trial.is_none()
            && covers(plan.goods.all_data(), self.gain.all_data())
            && covers(plan.goods.days, days)
    }
}

/// Unlimited covers only unlimited. Otherwise one day of unlimited data could pay for a terabyte
/// that lasts.
fn covers<T: Ord>(plan: Limit<T>, gain: Limit<T>) -> bool {
    plan.is_unlimited() == gain.is_unlimited() && plan.finite() >= gain.finite()
}
