//! The deal that an order carries out, and who pays for it.

use super::Kind;
use super::attempt::Attempt;
use super::kinds::Details;
use crate::base::units::{Bytes, Days};
use crate::domain::catalog::Goods;
use crate::domain::ledger::Sum;
use crate::domain::subscribers::DriftKind;
use crate::domain::valuation::{Carry, Change, Deal, Lots, Origin, Payment};

/// The order's deal, unless it leaves the lots as they are. An order that needed no valuation has
/// none stored, and nor has one that version 0.1.0 placed. Theirs follows from their kind.
pub(super) fn deal_of(kind: Kind, details: &Details, goods: &Goods) -> Option<Deal> {
    if details.deal.is_some() {
        return details.deal;
    }

    let meter = details.meter;
    if let Some(target) = details.target {
        return Some(Deal::new(target.change(), meter));
    }

    let by_plan = |change: Change, origin: Origin| Deal {
        sets_inbounds: false,
        carry: Some(Carry::at_any_price(details.leftover)),
        ..Deal::by_plan(change, goods, origin, meter)
    };
    let data = goods.data_limit.finite().unwrap_or_default();
    let added = Change::Add(data, goods.days.finite().unwrap_or(Days(0)));

    Some(match kind {
        Kind::Create | Kind::Renew => by_plan(Change::Renew, Origin::Purchase),
        Kind::StartQueued => by_plan(Change::StartQueued, Origin::Purchase),
        Kind::AddData | Kind::AddDays if details.gift => Deal::gift(added, meter),
        Kind::AddData | Kind::AddDays => Deal::new(added, meter),
        Kind::ResetUsage => Deal::new(Change::Reset(Bytes::MOST), meter),
        Kind::Refill => Deal::new(Change::Refill, meter),
        Kind::Delete => Deal::new(Change::Close(details.refunds), meter),
        Kind::Absorb if details.drift == Some(DriftKind::NextPlan) => {
            by_plan(Change::Queue, Origin::Drift)
        }
        Kind::Absorb | Kind::Adopt => Deal {
            origin: if goods.is_nothing() {
                Origin::Adoption
            } else {
                Origin::Drift
            },
            ..Deal::new(Change::Absorb(0), meter)
        },
        _ => return None,
    })
}

impl Attempt {
    pub fn deal(&self) -> Option<Deal> {
        deal_of(self.kind, &self.details, &self.goods)
    }

    /// The deal as it is settled on `lots`.
    pub fn deal_on(&self, lots: &Lots) -> Option<Deal> {
        let mut deal = self.deal()?;

        let first_half = self.details.target.and_then(|target| target.replaces);
        if let Some(first) = first_half
            && let Some(lot) = lots.open.last()
            && lot.orders.contains(&first)
        {
            deal.joins = 1;
            deal.gives_back = lot.paid;
        }

        Some(deal)
    }

    /// Whether it gives an existing user the inbounds of its goods.
    pub fn sets_inbounds(&self) -> bool {
        self.kind != Kind::Create && self.deal().is_some_and(|deal| deal.sets_inbounds)
    }

    pub fn payment(&self) -> Payment {
        Payment {
            order: Some(self.id),
            reseller: self.reseller_id,
            quota: self.quota_number,
            plan_name: self.plan_name.clone(),
            paid: Sum {
                money: self.amount,
                bytes: self.quota,
            },
        }
    }
}
