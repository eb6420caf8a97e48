//! What each lot gives back, and why. It reads nothing but the lots.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::lot::{Lot, Origin, Stock};
use super::{Lots, Service};
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Time};
use crate::domain::ledger::Sum;
use crate::domain::settings::Refunds;

/// For this long, a purchase that was never used is refunded whole.
const CHANGE_OF_MIND: TimeDelta = TimeDelta::days(1);

/// Whose subscriber it is, and where refunds can go.
#[derive(Clone, Debug)]
pub(crate) struct Books {
    pub reseller: ResellerId,
    pub currency: Currency,
    /// The number of the present quota of each reseller that has paid for a lot. It changes when a
    /// reseller that had no quota is given one.
    pub quotas: Vec<(ResellerId, i32)>,
}

/// Why a lot gives back the money that it does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Why {
    NotStarted,
    NeverUsed,
    /// This percentage of its data is unused, and of its time no less.
    DataLeft(i64),
    TimeLeft(i64),
    UsedUp,
    Lapsed,
    Free,
    Metered,
    OtherReseller,
    Policy,
    /// A later piece made the renewal cheaper.
    Repriced,
    /// An edit made in Marzban took part of it.
    TakenAway,
}

/// Which purchase a refund is for, and why. It is stored with the refund's transfer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grounds {
    pub why: Why,
    pub origin: Origin,
    pub plan_name: Option<String>,
    pub data: Limit<Bytes>,
    pub days: Limit<Days>,
    pub began_at: Time,
}

#[derive(Clone, Debug)]
pub(crate) struct Refund {
    /// The orders that paid for the lot, oldest first.
    pub orders: Vec<OrderId>,
    pub reseller: ResellerId,
    pub sum: Sum,
    pub grounds: Grounds,
}

impl Books {
    pub(super) fn quota_of(&self, reseller: ResellerId) -> i32 {
        let found = self.quotas.iter().find(|(id, _)| *id == reseller);
        found.map_or(0, |&(_, number)| number)
    }
}

impl Why {
    pub fn message(self) -> Message {
        match self {
            Self::NotStarted => Message::new("why-not-started"),
            Self::NeverUsed => Message::new("why-never-used"),
            Self::DataLeft(percent) => {
                Message::new("why-data-left").with("value", Message::percent(percent))
            }
            Self::TimeLeft(percent) => {
                Message::new("why-time-left").with("value", Message::percent(percent))
            }
            Self::UsedUp => Message::new("why-used-up"),
            Self::Lapsed => Message::new("why-lapsed"),
            Self::Free => Message::new("why-free"),
            Self::Metered => Message::new("why-metered"),
            Self::OtherReseller => Message::new("why-other-reseller"),
            Self::Policy => Message::new("why-policy"),
            Self::Repriced => Message::new("why-repriced"),
            Self::TakenAway => Message::new("why-taken-away"),
        }
    }
}

impl Grounds {
    pub fn size(&self) -> Message {
        Message::size(self.data, self.days)
    }

    /// The purchase and the reason in one sentence, for a statement.
    pub fn message(&self) -> Message {
        Message::new("refund-grounds")
            .with("size", self.size())
            .with("time", self.began_at)
            .with("why", self.why.message())
    }
}

impl Stock {
    /// What is unspent, and what was bought, unless that was nothing or unlimited.
    fn unspent_share(&self) -> Option<(i64, i64)> {
        let bought = self.bought.finite().filter(|&bought| bought > 0)?;
        Some((self.unspent(), bought))
    }
}

impl Lot {
    /// Whether it is refunded whole: it was never used, and is still on hold or under a day old.
    pub(super) fn is_as_new(&self, service: &Service, now: Time) -> bool {
        let is_held = service.is_held() && self.time.used == 0 && !self.has_lapsed;
        let is_young = now - self.began_at < CHANGE_OF_MIND;
        let is_paid = self.unrefunded() != Sum::default();

        is_paid && !self.is_touched && (is_held || is_young)
    }

    /// The smaller of its unused shares of data and of time, rounded down.
    pub(super) fn unused_share(&self, currency: &Currency) -> (Money, Why) {
        let data = self.data.unspent_share();
        let time = self.time.unspent_share();

        let is_time_less = match (data, time) {
            (Some((data, all_data)), Some((time, all_time))) => {
                i128::from(time) * i128::from(all_data) < i128::from(data) * i128::from(all_time)
            }
            _ => data.is_none(),
        };
        let share = if is_time_less { time } else { data };

        let Some((part @ 1.., whole)) = share else {
            return (Money::ZERO, Why::UsedUp);
        };
        if self.has_lapsed {
            return (Money::ZERO, Why::Lapsed);
        }

        let percent = Bytes(part).percent_of(Bytes(whole));
        let why = if is_time_less {
            Why::TimeLeft(percent)
        } else {
            Why::DataLeft(percent)
        };

        let share = self.paid.money.share(part, whole, currency);

        (share.min(self.most_to_refund(currency)), why)
    }

    /// The price of what was used always stays paid, however many refunds the lot has.
    fn most_to_refund(&self, currency: &Currency) -> Money {
        let price = self.paid.money;
        let not_used = |stock: Stock| match stock.bought {
            Limit::Of(bought @ 1..) => price.share(bought - stock.used, bought, currency),
            _ => price,
        };

        (not_used(self.data).min(not_used(self.time)) - self.refunded.money).max(Money::ZERO)
    }

    /// What a delete gives back for it.
    pub(super) fn refund_on_delete(
        &mut self,
        service: &Service,
        policy: Refunds,
        books: &Books,
        now: Time,
    ) -> Refund {
        let (money, why) = self.unused_share(&books.currency);
        let bytes = Bytes(self.data.unspent());
        let (mut sum, mut why) = if self.is_as_new(service, now) {
            (self.paid, Why::NeverUsed)
        } else {
            (Sum { money, bytes }, why)
        };

        let is_barred = match policy {
            Refunds::UnusedShare => false,
            Refunds::IfUnused => self.is_touched,
            Refunds::None => true,
        };
        if is_barred && !sum.money.is_zero() {
            sum.money = Money::ZERO;
            why = Why::Policy;
        }

        self.refund(sum, why, books)
    }

    /// Gives back as much of `wanted` as may be, and writes that on the lot. Money goes only to the
    /// subscriber's own reseller, and bytes only to the quota that they were taken from.
    pub(super) fn refund(&mut self, wanted: Sum, mut why: Why, books: &Books) -> Refund {
        let mut sum = wanted.at_most(self.unrefunded());

        if self.quota != books.quota_of(self.reseller) {
            sum.bytes = Bytes::ZERO;
        }

        if self.is_free() {
            why = Why::Free;
        } else if self.reseller != books.reseller {
            sum.money = Money::ZERO;
            why = Why::OtherReseller;
        } else if self.paid.money.is_zero() {
            why = if self.meter.wallet {
                Why::Metered
            } else {
                Why::Free
            };
        }

        self.refunded = self.refunded.plus(sum);

        let size = self.size();
        Refund {
            orders: self.orders.clone(),
            reseller: self.reseller,
            sum,
            grounds: Grounds {
                why,
                origin: self.origin,
                plan_name: self.plan_name.clone(),
                data: size.all_data(),
                days: size.days,
                began_at: self.began_at,
            },
        }
    }
}

impl Lots {
    /// Ends the queued renewal, which always comes back whole.
    pub(super) fn cancel_queued(&mut self, books: &Books) -> Option<Refund> {
        let mut lot = self.queued.take()?;
        let refund = lot.refund(lot.paid, Why::NotStarted, books);

        lot.lose_all();
        lot.is_touched = true;
        self.open.insert(0, lot);

        Some(refund)
    }

    pub(super) fn return_quota(&mut self, books: &Books) -> Vec<Refund> {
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

    pub(super) fn close(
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

    /// Refunds by how much less each lot is worth than it was in `before`.
    pub(super) fn refund_loss(&mut self, before: &Self, books: &Books) -> Vec<Refund> {
        let worth = |lot: &Lot| Sum {
            money: lot.unused_share(&books.currency).0,
            bytes: Bytes(lot.data.unspent()),
        };

        let pairs = before.open.iter().zip(&mut self.open);
        pairs
            .map(|(was, lot)| lot.refund(worth(was).minus(worth(lot)), Why::TakenAway, books))
            .filter(|refund| refund.sum != Sum::default())
            .collect()
    }

    /// Whether any lot has an unused share of its price.
    pub fn are_worth_money(&self) -> bool {
        let is_worth = |lot: &Lot| !lot.unused_share(&Currency::finest()).0.is_zero();
        self.open.iter().any(is_worth)
    }
}
