//! A subscriber's lots, oldest first, and how traffic, time, refills and cuts are written on them.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::lot::{Lot, Origin, Stock, take};
use super::{Plan, Service};
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Limit, Time};
use crate::domain::catalog::Goods;

/// For this long after one piece of a renewal, another can lower what the two cost together.
pub(super) const TOGETHER: TimeDelta = TimeDelta::minutes(10);
/// A renewal has at most three pieces: a reset, its data and its days.
pub(super) const MOST_JOINED: usize = 2;

/// Bytes and seconds of service.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Amounts {
    pub data: i64,
    pub coming: i64,
    pub seconds: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Lots {
    /// The lots that can still be used or refunded. Together they hold just what the service has.
    pub open: Vec<Lot>,
    /// A renewal that is paid for and has not started.
    pub queued: Option<Lot>,
    /// How many lots the subscriber has ever had.
    pub count: i32,
    /// The usage that it was adopted with.
    pub adopted_traffic: i64,
    /// All the traffic that no lot covered.
    pub beyond: i64,
    /// The part of `beyond` that is in this period's usage, and that more data would pay for.
    pub uncovered: i64,
    /// The part of `beyond` that was Marzban's overshoot in earlier periods, and costs nothing.
    pub forgiven: i64,
    /// Time has been written on the lots up to this moment.
    pub as_of: Option<Time>,
    /// When the service was last changed.
    pub changed_at: Option<Time>,
}

impl Amounts {
    /// What `service` has left. What is unlimited counts as nothing.
    pub(super) fn of(service: &Service, now: Time) -> Self {
        Self {
            data: service.data_left().finite().unwrap_or_default().0,
            coming: service.coming().0,
            seconds: service.seconds_left(now).finite().unwrap_or(0),
        }
    }

    /// Subtracts, but takes no part below zero.
    pub(super) fn minus(self, other: Self) -> Self {
        Self {
            data: (self.data - other.data).max(0),
            coming: (self.coming - other.coming).max(0),
            seconds: (self.seconds - other.seconds).max(0),
        }
    }
}

impl Lots {
    pub(super) fn amounts(&self) -> Amounts {
        Amounts {
            data: self.open.iter().map(|lot| lot.data.left).sum(),
            coming: self.open.iter().map(|lot| lot.data.coming).sum(),
            seconds: self.open.iter().map(|lot| lot.time.left).sum(),
        }
    }

    /// Writes down the time that has passed until `now`, and the traffic that was used in it.
    pub fn advance(&mut self, service: &Service, traffic: Bytes, now: Time) {
        let was_used = traffic > Bytes::ZERO;
        self.draw_traffic(service, traffic.0);

        let mut passed = match service.seconds_left(now) {
            Limit::Of(left) => self.amounts().seconds - left,
            Limit::Unlimited => self.as_of.map_or(0, |then| (now - then).num_seconds()),
        };
        let has_time_run = passed > 0;

        // The lot whose days are running counts as touched even if not a second has passed.
        for lot in self.open.iter_mut().filter(|lot| lot.time.left > 0) {
            lot.is_touched |= was_used;
            lot.time.spend(&mut passed);

            if lot.time.left > 0 {
                break;
            }
        }

        if has_time_run {
            self.note_lapses(service, now);
        }
        self.as_of = self.as_of.max(Some(now));
    }

    fn draw_traffic(&mut self, service: &Service, traffic: i64) {
        let mut beyond = traffic;
        self.spend_data(&mut beyond);
        if beyond == 0 {
            return;
        }

        if !service.data_limit.is_unlimited() {
            self.beyond += beyond;
            self.uncovered += beyond;
        } else if let Some(lot) = self.running_unlimited_lot() {
            lot.data.used += beyond;
            lot.is_touched = true;
        } else {
            self.beyond += beyond;
        }
    }

    fn spend_data(&mut self, wanted: &mut i64) {
        for lot in &mut self.open {
            lot.is_touched |= lot.data.spend(wanted) > 0;
        }
    }

    /// The oldest lot of unlimited data that has days left, or else the newest.
    fn running_unlimited_lot(&mut self) -> Option<&mut Lot> {
        let is_running = |lot: &Lot| lot.data.bought.is_unlimited() && lot.time.left > 0;
        let running = self.open.iter().position(is_running);
        let place = running.or(self.newest_unlimited(|lot| &lot.data))?;

        self.open.get_mut(place)
    }

    pub(super) fn newest_unlimited(&self, stock: impl Fn(&Lot) -> &Stock) -> Option<usize> {
        let is_unlimited = |lot: &Lot| stock(lot).bought.is_unlimited();
        self.open.iter().rposition(is_unlimited)
    }

    /// Pays off uncovered traffic from data that has just been added.
    pub(super) fn cover_traffic(&mut self) {
        let mut uncovered = self.uncovered;
        self.spend_data(&mut uncovered);

        self.beyond -= self.uncovered - uncovered;
        self.uncovered = uncovered;
    }

    /// Takes up to `most` of the uncovered traffic out of this period, because it is now accounted
    /// for as unpaid use. Returns how much that was.
    pub fn write_off(&mut self, most: Bytes) -> Bytes {
        let mut wanted = most.0;
        Bytes(take(&mut self.uncovered, &mut wanted))
    }

    /// A lot with no days of its own left lapses when the subscriber's time runs out, or would have
    /// but for days that were given later.
    pub(super) fn note_lapses(&mut self, service: &Service, now: Time) {
        let Limit::Of(left) = service.seconds_left(now) else {
            return;
        };

        for lot in &mut self.open {
            lot.has_lapsed |= lot.time.unspent() == 0 && left <= lot.gifted_seconds;
        }
    }

    /// Takes data and time away: gifts first, so that undoing a gift refunds nothing, and then the
    /// oldest lot first. Returns the part of the cut that the lots did not have.
    pub(super) fn cut(&mut self, mut cut: Amounts) -> Amounts {
        let mut gifted_seconds = 0;

        for takes_gifts in [true, false] {
            let is_its_turn = |lot: &&mut Lot| (lot.origin == Origin::Gift) == takes_gifts;

            for lot in self.open.iter_mut().filter(is_its_turn) {
                lot.just_cut += lot.data.lose(&mut cut.data);
                lot.data.lost += take(&mut lot.data.coming, &mut cut.coming);

                let seconds = lot.time.lose(&mut cut.seconds);
                if takes_gifts {
                    gifted_seconds += seconds;
                }
            }
        }

        for lot in &mut self.open {
            lot.gifted_seconds = (lot.gifted_seconds - gifted_seconds).max(0);
        }

        cut
    }

    /// Makes what was cut lost for good.
    pub(super) fn forget_cut(&mut self) {
        for lot in &mut self.open {
            lot.just_cut = 0;
        }
    }

    /// Gives the next allowance. What was left of the last one lapses, as do any that were missed.
    pub(super) fn refill(&mut self, before: &Service, after: &Service, now: Time) {
        let allowance = before.refill.map_or(0, |refill| refill.allowance.0);
        let had = Amounts::of(before, now);
        let has = Amounts::of(after, now);

        let mut lapsed = had.data + allowance - has.data;
        let mut missed = had.coming - allowance - has.coming;

        // The lots of the allowances lose first, and free lots last.
        let mut lots: Vec<&mut Lot> = self.open.iter_mut().collect();
        lots.sort_by_key(|lot| (lot.refill.is_none(), lot.is_free()));
        for lot in lots {
            lot.data.lose(&mut lapsed);
            lot.data.lost += take(&mut lot.data.coming, &mut missed);
        }

        let mut due = allowance;
        for lot in &mut self.open {
            lot.data.left += take(&mut lot.data.coming, &mut due);
        }

        // An adopted subscriber's refills may never end, so they are not counted in advance.
        if let Some(place) = self.newest_unlimited(|lot| &lot.time) {
            let data = &mut self.open[place].data;
            data.left += due;
            data.recount();
        }

        self.uncovered = 0;
    }

    /// The queued renewal, as the plan that it was bought by.
    pub(super) fn queued_as_plan(&self, goods: &Goods) -> Plan {
        let queued = self.queued.as_ref();

        Plan {
            goods: goods.clone(),
            price: queued.map(|lot| lot.paid.money).unwrap_or_default(),
            is_trial: queued.is_some_and(|lot| lot.origin == Origin::Trial),
            inbounds: Vec::new(),
            device_limit: None,
        }
    }

    /// Whether the queued renewal was sold by Komaki, and is not a next plan from Marzban.
    pub(super) fn is_queued_a_sale(&self) -> bool {
        let is_sale = |lot: &Lot| matches!(lot.origin, Origin::Purchase | Origin::Trial);
        self.queued.as_ref().is_some_and(is_sale)
    }

    pub(super) fn was_just_changed(&self, now: Time) -> bool {
        self.changed_at.is_some_and(|at| now - at < TOGETHER)
    }

    /// Stops waiting for the price of an edit. Returns the data and the seconds that waited.
    pub fn take_unpriced(&mut self) -> (Bytes, i64) {
        let mut data = 0;
        let mut seconds = 0;

        for lot in self.open.iter_mut().filter(|lot| lot.awaits_price) {
            lot.awaits_price = false;
            data += lot.data.unspent() + lot.data.used;
            seconds += lot.time.unspent() + lot.time.used;
        }

        (Bytes(data), seconds)
    }

    /// Whether any unspent data was taken from a quota.
    pub fn holds_quota(&self) -> bool {
        let holds = |lot: &Lot| lot.data.unspent() > 0 && lot.unrefunded().bytes > Bytes::ZERO;
        self.open.iter().any(holds)
    }

    /// All the data that is unspent, without that of a queued renewal.
    pub fn data_left(&self) -> Bytes {
        Bytes(self.open.iter().map(|lot| lot.data.unspent()).sum())
    }

    /// The resellers that have paid for a lot that is still open.
    pub fn payers(&self) -> impl Iterator<Item = ResellerId> {
        self.open.iter().map(|lot| lot.reseller)
    }

    /// Removes and returns the lots that nothing can change any more.
    pub fn take_spent(&mut self, service: &Service, now: Time) -> Vec<Lot> {
        // The next piece of a renewal may still join one of them, or take back what was cut.
        if self.was_just_changed(now) {
            return Vec::new();
        }

        let number_at = |place: usize| self.open[place].number;
        let gives_data = self.newest_unlimited(|lot| &lot.data).map(number_at);
        let gives_time = self.newest_unlimited(|lot| &lot.time).map(number_at);

        // With no rate, drift is priced like the last purchase.
        let is_paid = |lot: &Lot| !lot.paid.money.is_zero();
        let last_paid = self.open.iter().rposition(is_paid).map(number_at);

        // An order that is under way may have been priced together with these.
        let newest = self.open.iter().rev().take(MOST_JOINED);
        let pieces: Vec<i32> = newest
            .filter(|lot| lot.pieces.are_open())
            .map(|lot| lot.number)
            .collect();

        let is_spent = |lot: &mut Lot| {
            let is_endless = (service.data_limit.is_unlimited() && gives_data == Some(lot.number))
                || (service.never_expires() && gives_time == Some(lot.number));

            let may_be_joined = lot.awaits_price || pieces.contains(&lot.number);
            let is_needed = is_endless || may_be_joined || last_paid == Some(lot.number);

            lot.is_empty() && !is_needed && !lot.is_as_new(service, now)
        };
        self.open.extract_if(.., is_spent).collect()
    }
}
