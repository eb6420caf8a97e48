//! One lot: what a purchase, a gift or an adoption gave, what was paid for it, and what is left.
//!
//! Lots are stored as JSON, which `migrations/0016_lots.sql` also writes and `komaki check` reads.

use serde::{Deserialize, Serialize};

use super::Gain;
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::catalog::Meter;
use crate::domain::ledger::Sum;

/// Marzban counts in whole seconds, and a term is rounded in the customer's favour. This much
/// beyond whole days is therefore no part of another day.
pub(super) const ROUNDING_SECONDS: i64 = 2;

string_enum! {
    pub enum Origin {
        Purchase,
        Trial,
        /// An edit made in Marzban that was charged for.
        Drift,
        Gift,
        Adoption,
    }
}

/// A lot's data in bytes, or its time in seconds. If `bought` is finite, the other fields add up to
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stock {
    pub bought: Limit<i64>,
    /// What can be used now.
    pub left: i64,
    /// Allowances that later refills will give. Time has none.
    pub coming: i64,
    /// What a plan was charged for that no request has asked for yet. Time rests in whole days.
    pub rest: i64,
    pub used: i64,
    /// What ended unused.
    pub lost: i64,
}

/// Which pieces of a renewal a lot has delivered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pieces {
    pub reset: bool,
    /// More data or more days.
    pub values: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lot {
    /// Its place among all the subscriber's lots, from 1.
    pub number: i32,
    /// The orders that made it, oldest first. A renewal that came in pieces has several.
    pub orders: Vec<OrderId>,
    pub origin: Origin,
    pub plan_name: Option<String>,
    /// Who paid, and from which of its quotas.
    pub reseller: ResellerId,
    pub quota: i32,
    /// The billing that it was bought under.
    pub meter: Meter,
    pub began_at: Time,
    pub paid: Sum,
    pub refunded: Sum,
    pub data: Stock,
    pub time: Stock,
    /// Traffic has drawn on its data, or has passed during its days.
    pub is_touched: bool,
    /// The subscriber's time ran out on it, so it refunds no money even if its data lives on.
    pub has_lapsed: bool,
    /// The period and the size of its allowances, if it has any.
    #[serde(default)]
    pub refill: Option<(Days, Bytes)>,
    #[serde(default)]
    pub pieces: Pieces,
    /// How much of its data's rest can be had at once, and not only as allowances.
    #[serde(default)]
    pub rest_at_once: i64,
    /// Its days' rest can pay for a hold.
    #[serde(default)]
    pub may_hold: bool,
    /// It put the subscriber on hold, which a plan that starts at once cannot pay for.
    #[serde(default)]
    pub began_hold: bool,
    /// Once a renewal has cut its data for being cheap: the bytes that its price then bought.
    #[serde(default)]
    pub priced_bytes: Option<i64>,
    /// The seconds that were given free since it began, which do not put off its lapse.
    #[serde(default)]
    pub gifted_seconds: i64,
    /// The seconds that were bought at the rate since it began.
    #[serde(default)]
    pub added_seconds: i64,
    /// The bytes that the subscriber's latest change took from it.
    #[serde(default)]
    pub just_cut: i64,
    /// It is one row of an edit made in Marzban, and the row with the price has not been charged.
    #[serde(default)]
    pub awaits_price: bool,
}

/// The whole days that so many seconds are sold as.
pub(super) fn days_for(seconds: i64) -> Days {
    if seconds <= 0 {
        return Days(0);
    }

    Days::covering(seconds - ROUNDING_SECONDS).max(Days(1))
}

/// Takes up to `wanted` out of `from`, lowers `wanted` by as much, and returns it.
pub(super) fn take(from: &mut i64, wanted: &mut i64) -> i64 {
    let part = (*from).min(*wanted).max(0);
    *from -= part;
    *wanted -= part;

    part
}

impl Stock {
    pub(super) const EMPTY: Self = Self {
        bought: Limit::Of(0),
        left: 0,
        coming: 0,
        rest: 0,
        used: 0,
        lost: 0,
    };

    pub fn unspent(&self) -> i64 {
        self.left + self.coming + self.rest
    }

    /// Brings `bought` in line with the other fields, after the lot has grown or shrunk.
    pub(super) fn recount(&mut self) {
        self.bought = self.bought.map(|_| self.unspent() + self.used + self.lost);
    }

    /// Uses up as much of `wanted` as is left, and returns how much that was.
    pub(super) fn spend(&mut self, wanted: &mut i64) -> i64 {
        let part = take(&mut self.left, wanted);
        self.used += part;

        part
    }

    pub(super) fn lose(&mut self, wanted: &mut i64) -> i64 {
        let part = take(&mut self.left, wanted);
        self.lost += part;

        part
    }

    /// Loses all that the subscriber has of it. The rest stays.
    pub(super) fn lose_delivered(&mut self) {
        self.lost += self.left + self.coming;
        self.left = 0;
        self.coming = 0;
    }

    pub(super) fn lose_all(&mut self) {
        self.lose_delivered();
        self.lost += self.rest;
        self.rest = 0;
    }

    /// Adds what `other` has delivered. Its rest is given up, since both are priced anew.
    fn join(&mut self, other: &Self) {
        self.left += other.left;
        self.coming += other.coming;
        self.used += other.used;
        self.lost += other.lost;

        if other.bought.is_unlimited() {
            self.bought = Limit::Unlimited;
        }
        self.recount();
    }
}

impl Pieces {
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            reset: self.reset || other.reset,
            values: self.values || other.values,
        }
    }

    pub(super) fn are_both(self) -> bool {
        self.reset && self.values
    }

    /// Whether one kind of piece has come, and the other may still follow.
    pub(super) fn are_open(self) -> bool {
        self.reset != self.values
    }
}

impl Lot {
    /// All that it was bought with.
    pub fn size(&self) -> Gain {
        let coming = self.data.coming;

        Gain {
            data: self.data.bought.map(|bytes| Bytes(bytes - coming)),
            coming: Bytes(coming),
            days: self.time.bought.map(days_for),
        }
    }

    /// Its data and days, with `part` of each. `None` if that is nothing.
    fn describe(&self, part: impl Fn(&Stock) -> i64) -> Option<Message> {
        let data = Bytes(part(&self.data));
        let days = Days::about(part(&self.time));

        let is_something = data > Bytes::ZERO || days > Days(0);
        is_something.then(|| Message::size(Limit::Of(data), Limit::Of(days)))
    }

    pub fn left(&self) -> Option<Message> {
        self.describe(|stock| stock.left + stock.coming)
    }

    pub fn rest(&self) -> Option<Message> {
        self.describe(|stock| stock.rest)
    }

    pub fn used(&self) -> Option<Message> {
        self.describe(|stock| stock.used)
    }

    pub fn lost(&self) -> Option<Message> {
        self.describe(|stock| stock.lost)
    }

    pub fn is_empty(&self) -> bool {
        self.data.unspent() == 0 && self.time.unspent() == 0
    }

    pub fn is_free(&self) -> bool {
        matches!(self.origin, Origin::Gift | Origin::Adoption)
    }

    pub(super) fn unrefunded(&self) -> Sum {
        self.paid.minus(self.refunded)
    }

    /// How much of its data or time counts as never sold, because a loss was refunded.
    pub(super) fn refunded_part(&self, stock: &Stock) -> i64 {
        if self.refunded.money.is_zero() {
            0
        } else {
            stock.lost
        }
    }

    pub(super) fn lose_all(&mut self) {
        self.data.lose_all();
        self.time.lose_all();
        self.just_cut = 0;
    }

    /// Makes an earlier piece of the same renewal part of this lot.
    pub(super) fn join(&mut self, earlier: Self) {
        self.data.join(&earlier.data);
        self.time.join(&earlier.time);
        self.paid = self.paid.plus(earlier.paid);
        self.pieces = self.pieces.and(earlier.pieces);
        self.is_touched |= earlier.is_touched;
        self.began_hold |= earlier.began_hold;
        self.began_at = earlier.began_at;
        self.orders.splice(..0, earlier.orders);
    }

    /// Keeps as its rest whatever `plan` gives beyond what the lot has delivered.
    pub(super) fn keep_rest_of(&mut self, plan: &Gain) {
        let delivered = self.size();

        if let (Limit::Of(all), Limit::Of(had)) = (plan.all_data(), delivered.all_data()) {
            let at_once = plan.data.finite().unwrap_or_default();
            let had_at_once = delivered.data.finite().unwrap_or_default();

            self.data.rest = all.saturating_sub(had).0;
            self.rest_at_once = at_once.saturating_sub(had_at_once).0;
        }

        if let (Limit::Of(days), Limit::Of(had)) = (plan.days, delivered.days) {
            self.time.rest = (days.seconds() - had.seconds()).max(0);
        }

        if plan.data.is_unlimited() {
            self.data.bought = Limit::Unlimited;
        }
        if plan.days.is_unlimited() {
            self.time.bought = Limit::Unlimited;
        }

        self.data.recount();
        self.time.recount();
    }
}
