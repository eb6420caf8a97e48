//! A deal, which is a change with all that its price decided, and what it makes of a subscriber.

use serde::{Deserialize, Serialize};

use super::carry::{Carry, Passage};
use super::lot::{Lot, Origin, Pieces, Stock, days_for, take};
use super::lots::{Amounts, Lots};
use super::refund::{Books, Refund, Why};
use super::{Gain, Service, Shape, Unpriced, Values, Wanted};
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Time};
use crate::domain::catalog::{Goods, Meter, Start};
use crate::domain::ledger::{Cost, Sum};
use crate::domain::settings::Refunds;

/// What a subscriber has: its entitlement, the lots that make it up, and its period's billing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Holding {
    pub service: Service,
    pub lots: Lots,
    pub meter: Meter,
    /// The tags of its inbounds, if they are known.
    pub inbounds: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    /// A new period with the order's goods. A sale is the first.
    Renew,
    Queue,
    StartQueued,
    CancelQueued,
    Add(Bytes, Days),
    /// Wipes the usage, of which this much was paid for. Any more comes off the limit.
    Reset(Bytes),
    Set(Values),
    Refill,
    /// Takes over what Marzban has. These seconds of it have been served already.
    Absorb(i64),
    /// Takes over a loss made in Marzban, and refunds it.
    RefundLoss,
    /// Returns the unused bytes of a subscriber that had run out and is gone from Marzban.
    ReturnQuota,
    Close(Option<Refunds>),
}

/// It is stored with its order, so a field that is added needs a default.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Deal {
    pub change: Change,
    pub origin: Origin,
    /// The billing that it is bought under.
    pub meter: Meter,
    /// The plan that was charged, if one was.
    pub plan: Option<PlanSize>,
    /// The subscriber gets the inbounds of the order's goods.
    pub sets_inbounds: bool,
    /// Present for a renewal.
    pub carry: Option<Carry>,
    /// The data that it gains in allowances to come.
    pub coming: Bytes,
    /// What comes off the result, because the plan that was charged does not cover it.
    pub trim: Amounts,
    /// Which piece of a renewal it could be.
    pub pieces: Pieces,
    /// How many of the newest lots are earlier pieces, and become one lot with it.
    pub joins: usize,
    /// What it takes away comes out of those pieces, as if they had never asked for it.
    pub undoes_pieces: bool,
    /// What those pieces cost beyond the price of the whole.
    pub gives_back: Sum,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PlanSize {
    pub size: Gain,
    pub refill: Option<(Days, Bytes)>,
    pub may_hold: bool,
}

/// The order that pays for a deal.
#[derive(Clone, Debug)]
pub(crate) struct Payment {
    pub order: Option<OrderId>,
    pub reseller: ResellerId,
    pub quota: i32,
    pub plan_name: Option<String>,
    pub paid: Sum,
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub holding: Holding,
    /// For a delete, there is one for every lot, even if it gives nothing back.
    pub refunds: Vec<Refund>,
    /// The data and the seconds that ended unused.
    pub lost: (Bytes, i64),
}

impl Change {
    /// Whether it sets the usage to zero.
    pub fn resets(self) -> bool {
        matches!(
            self,
            Self::Renew | Self::StartQueued | Self::Reset(_) | Self::Refill
        )
    }
}

impl Deal {
    /// A purchase that names no plan.
    pub fn new(change: Change, meter: Meter) -> Self {
        Self {
            change,
            origin: Origin::Purchase,
            meter,
            plan: None,
            sets_inbounds: false,
            carry: None,
            coming: Bytes::ZERO,
            trim: Amounts::default(),
            pieces: Pieces::default(),
            joins: 0,
            undoes_pieces: false,
            gives_back: Sum::default(),
        }
    }

    pub fn gift(change: Change, meter: Meter) -> Self {
        Self {
            origin: Origin::Gift,
            ..Self::new(change, meter)
        }
    }

    /// A purchase of all of `goods`.
    pub fn by_plan(change: Change, goods: &Goods, origin: Origin, meter: Meter) -> Self {
        let plan = PlanSize::of(goods);

        Self {
            origin,
            plan: Some(plan),
            sets_inbounds: true,
            coming: plan.size.coming,
            ..Self::new(change, meter)
        }
    }

    /// Whether it may take what earlier plans have left as their rest.
    fn draws_on_rest(&self) -> bool {
        self.pieces != Pieces::default()
    }
}

impl PlanSize {
    pub(super) fn of(goods: &Goods) -> Self {
        Self {
            size: Gain::of(goods),
            refill: goods.parts(),
            may_hold: goods.start == Start::FirstUse,
        }
    }
}

impl Payment {
    /// The payment for a deal that has no order yet.
    pub fn supposed(books: &Books, cost: Cost) -> Self {
        Self {
            order: None,
            reseller: books.reseller,
            quota: books.quota_of(books.reseller),
            plan_name: None,
            paid: cost.sum(),
        }
    }

    /// Books that are enough for a deal that refunds nothing to anyone else.
    pub fn books(&self) -> Books {
        Books {
            reseller: self.reseller,
            currency: Currency::finest(),
            quotas: vec![(self.reseller, self.quota)],
        }
    }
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

    fn passage<'a>(&self, from: &'a Service, to: Shape, deal: &Deal) -> Passage<'a> {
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
        };

        Outcome {
            holding,
            refunds,
            lost,
        }
    }

    /// Drops what does not carry, takes away what `after` lacks, and puts what it has more on one
    /// new lot. Returns the refund of earlier pieces that cost more than the whole.
    fn deliver(
        &self,
        lots: &mut Lots,
        deal: &Deal,
        after: &Service,
        payment: &Payment,
        books: &Books,
        now: Time,
    ) -> Option<Refund> {
        let mut lot = self.bought(lots, deal, after, payment, now);
        if let Some(plan) = deal.plan {
            lot.keep_rest_of(&plan.size);
            lot.refill = plan.refill.or(lot.refill);
            lot.may_hold = plan.may_hold;
        }

        let mut refund = None;
        if deal.gives_back != Sum::default() {
            refund = Some(lot.refund(deal.gives_back, Why::Repriced, books));
            lot.paid = lot.unrefunded();
            lot.refunded = Sum::default();
        }

        let had_time = self.service.seconds_left(now) != Limit::Of(0);
        for older in &mut lots.open {
            if deal.origin == Origin::Gift && had_time {
                older.gifted_seconds += lot.time.left;
            } else if deal.origin == Origin::Purchase && deal.plan.is_none() {
                older.added_seconds += lot.time.left;
            }
        }

        if !lot.size().is_nothing() || lot.paid != Sum::default() {
            lots.open.push(lot);
        }

        lots.cover_traffic();
        if had_time && after.seconds_left(now) == Limit::Of(0) {
            lots.note_lapses(after, now);
        }

        refund
    }

    /// The lot that must be bought for the service to become `after`. `lots` are changed to hold
    /// all the rest of it.
    pub(super) fn bought(
        &self,
        lots: &mut Lots,
        deal: &Deal,
        after: &Service,
        payment: &Payment,
        now: Time,
    ) -> Lot {
        let before = &self.service;
        let shape = Shape::of_change(before, after);
        let takes_back = deal.pieces.reset && lots.was_just_changed(now);
        let mut lot = lots.begin(deal, payment, now);
        lots.end_unlimited(before, shape);

        // An edit made in Marzban takes nothing with it but what it shows.
        let is_edit = matches!(deal.change, Change::Absorb(_) | Change::RefundLoss);
        let kept = if is_edit {
            Amounts::of(before, now)
        } else {
            let carried = lots.carry(&self.passage(before, shape, deal), now);
            carried.at_least(lot.amounts())
        };

        if deal.change.resets() {
            lots.uncovered = 0;
        }

        let mut wanted = Amounts::of(after, now);
        if let Limit::Of(limit) = after.data_limit {
            wanted.data = (limit.0 - after.used.0 + lots.uncovered).max(0);
        }

        let mut cut = kept.minus(wanted);
        cut.coming = kept.coming - (wanted.coming - deal.coming.0).clamp(0, kept.coming);
        let mut lack = wanted.minus(kept.minus(cut));

        if is_edit && shape.is_unlimited {
            cut.data = 0;
        }
        if is_edit && shape.never_expires {
            cut.seconds = 0;
        }

        if deal.undoes_pieces {
            lot.shrink(&mut cut);
        }
        if takes_back {
            lots.take_back(&mut lack.data);
        }
        lots.forget_cut();
        lot.lose(lots.cut(cut));
        if !deal.pieces.values {
            lots.forget_cut();
        }
        lots.changed_at = Some(now);

        // Giving an end to a subscriber that had none takes away, so its days are not bought.
        if before.never_expires() && deal.carry.is_none() {
            lots.hold_unpriced(&mut lack.seconds);
        }

        let mut served = 0;
        if let Change::Absorb(seconds) = deal.change {
            served = seconds;
        }

        if deal.draws_on_rest() {
            lots.draw_on_rest(deal, shape, &mut lack);
        }

        let opens_data = !before.data_limit.is_unlimited() || lack.seconds + served > 0;
        if shape.is_unlimited && opens_data {
            lot.data.bought = Limit::Unlimited;
        }
        if shape.never_expires && !before.never_expires() {
            lot.time.bought = Limit::Unlimited;
        } else if !shape.never_expires {
            lot.time.bought = Limit::Of(0);
        }

        lot.data.left += lack.data;
        lot.data.coming += lack.coming;
        lot.time.left += lack.seconds;
        lot.time.used += served;
        lot.data.recount();
        lot.time.recount();

        if lot.data.coming > 0 {
            lot.refill = shape.refill;
        }

        lot
    }
}

impl Amounts {
    fn at_least(self, other: Self) -> Self {
        Self {
            data: self.data.max(other.data),
            coming: self.coming.max(other.coming),
            seconds: self.seconds.max(other.seconds),
        }
    }
}

impl Lot {
    fn amounts(&self) -> Amounts {
        Amounts {
            data: self.data.left,
            coming: self.data.coming,
            seconds: self.time.left,
        }
    }

    fn lose(&mut self, mut cut: Amounts) {
        self.data.lose(&mut cut.data);
        self.data.lost += take(&mut self.data.coming, &mut cut.coming);
        self.time.lose(&mut cut.seconds);
    }

    /// Takes a cut out of what the lot delivered, as if that had never been asked for.
    fn shrink(&mut self, cut: &mut Amounts) {
        take(&mut self.data.left, &mut cut.data);
        take(&mut self.data.coming, &mut cut.coming);
        take(&mut self.time.left, &mut cut.seconds);
    }
}

impl Lots {
    /// An empty lot for the deal, with the earlier pieces that it joins taken out of the list.
    fn begin(&mut self, deal: &Deal, payment: &Payment, now: Time) -> Lot {
        if deal.change == Change::StartQueued
            && let Some(queued) = self.queued.take()
        {
            return Lot {
                began_at: now,
                data: Stock::EMPTY,
                time: Stock::EMPTY,
                ..queued
            };
        }

        self.count += 1;
        let mut lot = Lot {
            number: self.count,
            orders: Vec::from_iter(payment.order),
            origin: deal.origin,
            plan_name: payment.plan_name.clone(),
            reseller: payment.reseller,
            quota: payment.quota,
            meter: deal.meter,
            began_at: now,
            paid: payment.paid,
            refunded: Sum::default(),
            data: Stock::EMPTY,
            time: Stock::EMPTY,
            // Drift is charged after the fact, so it may have been used already.
            is_touched: deal.origin == Origin::Drift,
            has_lapsed: false,
            refill: None,
            pieces: deal.pieces,
            rest_at_once: 0,
            may_hold: false,
            priced_bytes: None,
            gifted_seconds: 0,
            added_seconds: 0,
            just_cut: 0,
        };

        for _ in 0..deal.joins {
            if let Some(earlier) = self.open.pop() {
                lot.join(earlier);
            }
        }

        lot
    }

    fn queue(&mut self, deal: &Deal, payment: &Payment, now: Time) {
        let mut lot = self.begin(deal, payment, now);
        if let Some(plan) = deal.plan {
            lot.keep_rest_of(&plan.size);
        }

        lot.is_touched = false;
        self.queued = Some(lot);
    }

    /// A reset that follows a lowered limit gets back what that took, up to `lack`, so that the
    /// two cost the same in either order.
    fn take_back(&mut self, lack: &mut i64) {
        for lot in self.open.iter_mut().rev() {
            let part = take(&mut lot.just_cut, lack);
            lot.data.lost -= part;
            lot.data.left += part;
        }
    }

    /// Puts days that nobody pays for on the lot that gave unlimited time.
    fn hold_unpriced(&mut self, seconds: &mut i64) {
        if let Some(place) = self.newest_unlimited(|lot| &lot.time) {
            self.open[place].time.left += *seconds;
            *seconds = 0;
        }
    }

    /// What was left beside something unlimited is no part of the limit that follows it.
    fn end_unlimited(&mut self, before: &Service, shape: Shape) {
        for lot in &mut self.open {
            if before.data_limit.is_unlimited() && !shape.is_unlimited {
                lot.data.lose_delivered();
            }
            if before.never_expires() && !shape.never_expires {
                lot.time.lose_delivered();
            }
        }
    }

    /// Gives as much of `lack` as earlier plans have left, where they could have given it at once.
    fn draw_on_rest(&mut self, deal: &Deal, shape: Shape, lack: &mut Amounts) {
        for lot in &mut self.open {
            let unspent = *lack;

            if !shape.never_expires || lot.time.bought.is_unlimited() {
                let mut at_once = lot.rest_at_once.min(lot.data.rest);
                let part = take(&mut at_once, &mut lack.data);
                lot.rest_at_once = at_once;
                lot.data.rest -= part;
                lot.data.left += part;

                if lot.refill.is_none() || lot.refill == shape.refill {
                    lot.data.coming += take(&mut lot.data.rest, &mut lack.coming);
                }
            }

            let suits_data = !shape.is_unlimited || lot.data.bought.is_unlimited();
            if suits_data && (!shape.begins_hold || lot.may_hold) {
                let mut whole_days = days_for(lack.seconds).seconds();
                let mut part = take(&mut lot.time.rest, &mut whole_days);
                if whole_days == 0 {
                    part = lack.seconds;
                }

                lack.seconds -= part;
                lot.time.left += part;
                lot.time.recount();
            }

            if *lack != unspent && lot.pieces.are_open() {
                lot.pieces = lot.pieces.and(deal.pieces);
            }
        }
    }

    fn return_quota(&mut self, books: &Books) -> Vec<Refund> {
        let give_back = |lot: &mut Lot| {
            let bytes = Bytes(lot.data.unspent());
            let unused = Sum {
                money: Money::ZERO,
                bytes,
            };
            let refund = lot.refund(unused, Why::Lapsed, books);
            lot.data.lose_all();

            refund
        };

        self.open.iter_mut().map(give_back).collect()
    }

    fn close(
        &mut self,
        service: &Service,
        policy: Option<Refunds>,
        books: &Books,
        now: Time,
    ) -> Vec<Refund> {
        let mut refunds = Vec::new();

        for lot in &mut self.open {
            let is_over = lot.is_empty() && lot.refunded != Sum::default();
            if let Some(policy) = policy
                && (!is_over || lot.is_as_new(service, now))
            {
                refunds.push(lot.refund_on_delete(service, policy, books, now));
            }

            lot.lose_all();
        }

        refunds.extend(self.cancel_queued(books));
        refunds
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
