//! What a subscriber has, and what a deal makes of it.

use super::carry::Passage;
use super::{
    Books, Change, Deal, Lots, Origin, Payment, Refund, Service, Shape, Unpriced, Values, Wanted,
};
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, DeviceLimit, Time};
use crate::domain::catalog::{Goods, Meter};
use crate::domain::ledger::Sum;

/// What a subscriber has: its entitlement, the lots that make it up, and its period's billing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Holding {
    pub service: Service,
    pub lots: Lots,
    pub meter: Meter,
    /// The tags of its inbounds, if they are known.
    pub inbounds: Vec<String>,
    /// That of the plan which it was last sold or renewed by.
    pub device_limit: Option<DeviceLimit>,
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub holding: Holding,
    /// For a delete, there is one for every lot, even if it gives nothing back.
    pub refunds: Vec<Refund>,
    /// The data and the seconds that ended unused.
    pub lost: (Bytes, i64),
}

impl Holding {
    /// What a subscriber has before it is sold.
    pub fn nothing(meter: Meter, now: Time) -> Self {
        Self::without_lots(Service::nothing(now), meter)
    }

    pub fn without_lots(service: Service, meter: Meter) -> Self {
        Self {
            service,
            lots: Lots::default(),
            meter,
            inbounds: Vec::new(),
            device_limit: None,
        }
    }

    /// A new subscriber that has `service`. Any usage in it came with the subscriber.
    pub fn first(deal: &Deal, service: Service, payment: &Payment, now: Time) -> Self {
        let unused = Service {
            used: Bytes::ZERO,
            ..service
        };
        let deal = Deal {
            coming: service.coming(),
            ..*deal
        };

        let nothing = Self::nothing(deal.meter, now);
        let outcome = nothing.settle(&deal, unused, payment, &payment.books(), now);

        let mut holding = outcome.holding;
        holding.advance(service.used, now);
        holding.lots.adopted_traffic = service.used.0;

        holding
    }

    /// A subscriber that has `service`, for which nobody paid.
    pub fn adopted(service: Service, meter: Meter, reseller: ResellerId, now: Time) -> Self {
        let deal = Deal {
            origin: Origin::Adoption,
            ..Deal::new(Change::Absorb(0), meter)
        };
        let payment = Payment {
            order: None,
            reseller,
            quota: 0,
            plan_name: None,
            paid: Sum::default(),
        };

        Self::first(&deal, service, &payment, now)
    }

    /// Lets time pass until `now`, with `traffic` used in it.
    pub fn advance(&mut self, traffic: Bytes, now: Time) {
        self.service.used = self.service.used.plus(traffic);
        self.lots.advance(&self.service, traffic, now);
    }

    /// The deal that sets the values that a bot wants.
    pub(super) fn setting(&self, wanted: &Wanted, now: Time) -> Result<Deal, Unpriced> {
        let (to, gain) = self
            .service
            .toward(wanted, now)
            .map_err(Unpriced::Invalid)?;
        let values = Values::new(&self.service, wanted, to, now);

        Ok(Deal {
            coming: gain.coming,
            ..Deal::new(Change::Set(values), self.meter)
        })
    }

    /// What the deal makes of `service`, which is either the entitlement or what Marzban has. Both
    /// are changed alike, so that a purchase neither hides drift nor undoes it.
    pub fn after(&self, service: &Service, deal: &Deal, goods: &Goods, now: Time) -> Service {
        let after = match deal.change {
            Change::Renew | Change::StartQueued => {
                let mut lots = self.lots.clone();
                lots.advance(&self.service, Bytes::ZERO, now);

                let passage = self.passage(service, Shape::of_goods(goods), deal);
                service.renewed_with(goods, lots.carry(&passage, now), now)
            }
            Change::Add(data, days) => service.added(data, days, Bytes(self.lots.uncovered), now),
            Change::Reset(paid_for) => service.reset(paid_for),
            Change::Set(values) => values.applied_to(service, now),
            Change::Refill => service.refilled(now),
            Change::ReturnQuota => service.used_up(),
            _ => *service,
        };

        after.trimmed(deal.trim)
    }

    pub(super) fn passage<'a>(&self, from: &'a Service, to: Shape, deal: &Deal) -> Passage<'a> {
        Passage {
            from,
            from_meter: self.meter,
            to,
            to_meter: deal.meter,
            carry: deal.carry,
        }
    }

    /// Makes `after` the entitlement, and writes on the lots what that gains, loses and refunds.
    pub fn settle(
        &self,
        deal: &Deal,
        after: Service,
        payment: &Payment,
        books: &Books,
        now: Time,
    ) -> Outcome {
        let mut before = self.clone();
        before.advance(Bytes::ZERO, now);

        let mut lots = before.lots.clone();
        let mut meter = self.meter;
        let mut refunds = Vec::new();

        match deal.change {
            Change::Queue => lots.queue(deal, payment, now),
            Change::CancelQueued => refunds.extend(lots.cancel_queued(books)),
            Change::Refill => lots.refill(&self.service, &after, now),
            Change::ReturnQuota => refunds = lots.return_quota(books),
            Change::Close(policy) => refunds = lots.close(&self.service, policy, books, now),
            _ => {
                refunds.extend(before.deliver(&mut lots, deal, &after, payment, books, now));
                meter = deal.meter;
            }
        }

        if deal.change == Change::RefundLoss {
            refunds = lots.refund_loss(&before.lots, books);
        }

        let lost = match deal.change {
            Change::CancelQueued | Change::ReturnQuota | Change::Close(_) => (Bytes::ZERO, 0),
            _ => lots.lost_since(&before.lots),
        };
        let holding = Self {
            service: after,
            lots,
            meter,
            inbounds: before.inbounds,
            device_limit: before.device_limit,
        };

        Outcome {
            holding,
            refunds,
            lost,
        }
    }
}

impl Lots {
    fn queue(&mut self, deal: &Deal, payment: &Payment, now: Time) {
        let mut lot = self.begin(deal, payment, now);
        if let Some(plan) = deal.plan {
            lot.keep_rest_of(&plan.size);
        }

        lot.is_touched = false;
        self.queued = Some(lot);
    }

    fn lost_since(&self, before: &Self) -> (Bytes, i64) {
        let data = |lots: &Self| lots.open.iter().map(|lot| lot.data.lost).sum::<i64>();
        let time = |lots: &Self| lots.open.iter().map(|lot| lot.time.lost).sum::<i64>();

        (
            Bytes((data(self) - data(before)).max(0)),
            (time(self) - time(before)).max(0),
        )
    }
}
