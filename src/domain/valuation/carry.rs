//! What a subscriber keeps of its leftovers when it is renewed, or becomes unlimited.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::lot::{Lot, Origin, take};
use super::lots::{Amounts, Lots};
use super::{Service, Shape};
use crate::base::units::{Bytes, Limit, Money, Time};
use crate::domain::catalog::Meter;
use crate::domain::settings::Leftover;

/// The terms on which a renewal carries leftovers, as they stood when it was priced.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carry {
    pub leftover: Leftover,
    /// What this reseller would pay for a GB that lasts as long as the renewal.
    pub per_gb: Option<Money>,
    /// Present if cheap days would make the renewal's own data last too long for its price.
    pub short_plan: Option<ShortPlan>,
}

/// A plan whose data is cheap because it does not last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShortPlan {
    pub price: Money,
    pub seconds: i64,
}

impl Carry {
    /// Terms that judge nothing by its price.
    pub fn at_any_price(leftover: Leftover) -> Self {
        Self {
            leftover,
            per_gb: None,
            short_plan: None,
        }
    }
}

impl ShortPlan {
    /// Whether the lot's days cost under a quarter of what the plan's do. Gifts and adopted service
    /// are never cheap.
    pub(super) fn has_cheap_days(&self, lot: &Lot) -> bool {
        let seconds = Decimal::from(lot.time.bought.finite().unwrap_or(0));
        let at_plans_price = self.price.decimal() / Decimal::from(self.seconds) * seconds;

        !lot.is_free() && lot.paid.money.decimal() < at_plans_price / Decimal::from(4)
    }

    /// Of the cheap days, as many stay as the plan has of its own.
    fn cut_cheap_days(&self, lots: &mut [Lot]) {
        let mut room = self.seconds;

        for lot in lots.iter_mut().filter(|lot| self.has_cheap_days(lot)) {
            let mut excess = lot.time.unspent();
            take(&mut room, &mut excess);

            lot.time.lost += take(&mut lot.time.rest, &mut excess);
            lot.time.lose(&mut excess);
        }
    }
}

/// A change of service, as far as it decides what is kept.
pub(super) struct Passage<'a> {
    pub from: &'a Service,
    pub from_meter: Meter,
    pub to: Shape,
    pub to_meter: Meter,
    /// Present for a renewal.
    pub carry: Option<Carry>,
}

impl Lots {
    /// Drops what does not carry, and returns what the subscriber keeps.
    pub(super) fn carry(&mut self, passage: &Passage, now: Time) -> Amounts {
        let Passage { from, to, .. } = passage;
        let opens_data = to.is_unlimited && !from.data_limit.is_unlimited();
        let opens_time = to.never_expires && !from.never_expires();

        // Traffic is billed by its period, so data that changed periods would be free or be paid
        // for twice.
        let leaves_billing = passage.carry.is_some()
            && (passage.from_meter.wallet || passage.from_meter != passage.to_meter);
        let replaces = passage.carry.map(|carry| carry.leftover) == Some(Leftover::Replace);

        // Cheap days must not become unlimited data, nor cheap data last for ever. Days that are
        // running must not be paused for nothing.
        let drops_data = leaves_billing || replaces || opens_data || opens_time;
        let drops_time = drops_data || to.begins_hold;

        let before = self.amounts();
        for lot in &mut self.open {
            if drops_data {
                lot.data.lose_delivered();
            }
            if drops_time {
                lot.time.lose_delivered();
            }

            if passage.from_meter != passage.to_meter {
                lot.lose_all();
            } else if let Some(carry) = passage.carry {
                lot.carry(carry);
            }
        }

        if let Some(plan) = passage.carry.and_then(|carry| carry.short_plan) {
            plan.cut_cheap_days(&mut self.open);
        }

        let mut kept = Amounts::of(from, now).minus(before.minus(self.amounts()));
        if drops_data {
            kept = Amounts::default();
        } else if drops_time {
            kept.seconds = 0;
        }

        kept
    }
}

impl Lot {
    fn carry(&mut self, carry: Carry) {
        if self.origin == Origin::Trial {
            self.lose_all();
        }

        // These days were never priced. They come from giving an end to a lot that had none.
        if self.time.bought.is_unlimited() {
            self.time.lose_delivered();
        }

        if let Some(per_gb) = carry.per_gb
            && let Some((buys, bought)) = self.cheapness(per_gb)
        {
            let share = |bytes: i64| i128::from(bytes) * i128::from(buys) / i128::from(bought);
            let left = share(self.data.left) as i64;
            let rest = share(self.data.rest) as i64;

            self.data.lost += self.data.left - left + self.data.rest - rest;
            self.data.left = left;
            self.data.rest = rest;
            self.priced_bytes = Some(buys);
        }
    }

    /// If its data cost under half of `per_gb`: the bytes that its price buys at that half, and the
    /// bytes that it did buy. Gifts and adopted service are never cheap.
    pub(super) fn cheapness(&self, per_gb: Money) -> Option<(i64, i64)> {
        let Limit::Of(bought) = self.data.bought else {
            return None;
        };
        if self.is_free() {
            return None;
        }

        let bought = self
            .priced_bytes
            .unwrap_or(bought - self.refunded_part(&self.data));
        let buys = bytes_at_half(self.unrefunded().money, per_gb)?.0;

        (buys < bought).then_some((buys, bought))
    }
}

/// The data that `price` buys at half of `per_gb`. `None` if that has no bound.
pub(super) fn bytes_at_half(price: Money, per_gb: Money) -> Option<Bytes> {
    let gb = (price.decimal() * Decimal::TWO).checked_div(per_gb.decimal())?;
    let bytes = gb.checked_mul(Bytes::GB.0.into())?;

    Some(bytes.round().into())
}
