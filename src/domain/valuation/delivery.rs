//! How a change of service is written on the lots: what it keeps, what it cuts and what it buys.

use super::lot::{Lot, Origin, ROUNDING_SECONDS, Stock, days_for, take};
use super::lots::{Amounts, Lots};
use super::refund::{Books, Refund, Why};
use super::{Change, Deal, Holding, Payment, Service, Shape};
use crate::base::units::{Bytes, Limit, Time};
use crate::domain::ledger::Sum;

/// Usage beyond the limit by up to this fraction of it is Marzban's overshoot.
const MOST_OVERSHOOT: i64 = 20;

impl Holding {
    /// Drops what does not carry, takes away what `after` lacks, and puts what it has more on one
    /// new lot. Returns the refund of earlier pieces that cost more than the whole.
    pub(super) fn deliver(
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
        lot.began_hold |= shape.begins_hold;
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
        if is_edit {
            lots.forgive_overshoot(before, after);

            let newly_covered = before.overuse().saturating_sub(after.overuse());
            wanted.data += lots.uncovered.min(newly_covered.0);
        } else if let Limit::Of(limit) = after.data_limit {
            wanted.data = (limit.0 - after.used.0 + lots.uncovered).max(0);
        }

        let mut cut = kept.minus(wanted);
        cut.coming = kept.coming - (wanted.coming - deal.coming.0).clamp(0, kept.coming);
        let mut lack = wanted.minus(kept.minus(cut));

        if is_edit && shape.is_unlimited {
            cut.data = 0;
            lack.data = 0;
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

        // Giving an end to a subscriber that had none takes away, so what is left is not bought.
        if before.never_expires() && deal.carry.is_none() {
            lots.hold_unpriced(&mut lack, deal.coming, shape);
        }

        let mut served = 0;
        if let Change::Absorb(seconds) = deal.change {
            served = seconds;
        }

        if deal.draws_on_rest() {
            lots.serve_from_rest(&mut served);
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
    pub(super) fn begin(&mut self, deal: &Deal, payment: &Payment, now: Time) -> Lot {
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
            began_hold: false,
            priced_bytes: None,
            gifted_seconds: 0,
            added_seconds: 0,
            just_cut: 0,
            awaits_price: deal.awaits_price,
        };

        for _ in 0..deal.joins {
            if let Some(earlier) = self.open.pop() {
                lot.join(earlier);
            }
        }

        lot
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

    /// Marzban lets a user go a little beyond its limit. A reset made there does not buy that.
    fn forgive_overshoot(&mut self, before: &Service, after: &Service) {
        let Limit::Of(limit) = before.data_limit else {
            return;
        };

        let wiped = before.used.saturating_sub(after.used);
        let mut overshoot = wiped.saturating_sub(limit).0;
        if overshoot <= limit.0 / MOST_OVERSHOOT {
            take(&mut self.uncovered, &mut overshoot);
        }
    }

    /// Puts the days of `lack`, and the allowances in them that are not `gained`, on the lot that
    /// gave unlimited time.
    fn hold_unpriced(&mut self, lack: &mut Amounts, gained: Bytes, shape: Shape) {
        let Some(place) = self.newest_unlimited(|lot| &lot.time) else {
            return;
        };
        let lot = &mut self.open[place];

        lot.time.left += lack.seconds;
        lack.seconds = 0;

        if lack.coming > gained.0 {
            lot.data.coming += lack.coming - gained.0;
            lot.data.recount();
            lot.refill = shape.refill;
            lack.coming = gained.0;
        }
    }

    /// Takes days that an edit has given already from what earlier plans have left.
    fn serve_from_rest(&mut self, seconds: &mut i64) {
        for lot in &mut self.open {
            lot.time.used += take(&mut lot.time.rest, seconds);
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
                if part > 0 && part + ROUNDING_SECONDS >= lack.seconds {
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
}
