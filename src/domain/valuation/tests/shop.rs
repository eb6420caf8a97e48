//! One subscriber in a shop, and a plain account of what was paid and what was had.

use chrono::TimeDelta;
use proptest::prelude::*;
use uuid::Uuid;

use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Percent, Time};
use crate::domain::catalog::{Goods, Meter, Start};
use crate::domain::settings::{Leftover, Refunds};
use crate::domain::valuation::tariff::{Rate, TierRate};
use crate::domain::valuation::{
    Books, Change, Deal, Edit, Holding, Market, Payment, Plan, Request, Service, Valuation, Wanted,
    value,
};
use crate::upstream::Term;

pub const DAY: i64 = 86_400;
pub const GB: i64 = 1 << 30;

// What the model takes service to be worth. No price in the catalog is lower, but for a discount.
const PER_GB: i64 = 1_000;
const PER_DAY: i64 = 100;
const PER_UNLIMITED_DAY: i64 = 5_000;

/// The place in the catalog of the plan of 30 GB for 30 days.
pub const MONTHLY: usize = 0;
const PLANS: usize = 9;

#[derive(Clone, Copy, Debug)]
pub struct Prices {
    pub has_rate: bool,
    /// What plans cost, as a percentage of what they are worth.
    pub plans_percent: i64,
    pub rate_percent: i64,
}

#[derive(Clone, Copy, Debug)]
pub enum Limiting {
    Keep,
    ToPlan(usize),
    PlusPlan(usize),
    ByGb(i64),
}

#[derive(Clone, Copy, Debug)]
pub enum Ending {
    Keep,
    PlanFromNow(usize),
    PlusPlan(usize),
    ByDays(i64),
    Hold(i64),
}

#[derive(Clone, Debug)]
pub enum Step {
    /// Seconds pass, in which this percentage of the data that is left is used.
    Live(i64, i64),
    Renew(usize),
    Queue(usize),
    StartQueued,
    CancelQueued,
    Add(i64, i32),
    Give(i64, i32),
    Reset,
    Set(Limiting, Ending, Option<Option<Days>>),
    /// An edit in Marzban by so many GB and days, which is then charged for or accepted.
    Drift(i64, i64, bool),
    Billing(Meter),
    NewQuota,
    Prices(Prices),
    Leftover(Leftover),
    Move,
}

/// Everything that the model knows.
#[derive(Clone, Debug, Default)]
pub struct Accounts {
    /// What was paid, less refunds.
    pub money: i64,
    /// The worth of the prepaid service that was used, and of all that was given free.
    pub used_worth: f64,
    pub free_worth: f64,
    /// The lowest percentage of its worth that anything was ever sold for.
    pub lowest_percent: i64,
    /// For each quota: what was taken from it, less what returned.
    pub quotas: Vec<i64>,
    /// Traffic that should have come from a quota, and data that was given free.
    pub quota_traffic: i64,
    pub free_bytes: i64,
    /// Data that previews showed as lost, that lapsed with its period, or whose quota was replaced.
    pub forfeited_bytes: i64,
    pub traffic: i64,
}

#[derive(Clone, Debug)]
pub struct Shop {
    pub holding: Holding,
    pub market: Market,
    pub now: Time,
    pub accounts: Accounts,
    queued: Option<(Goods, Meter)>,
    spent_traffic: i64,
}

pub fn prices() -> impl Strategy<Value = Prices> {
    let percent = || prop_oneof![3 => Just(100), 1 => 80..150_i64];

    (prop::bool::weighted(0.7), percent(), percent()).prop_map(|(has_rate, plans, rate)| Prices {
        has_rate,
        plans_percent: plans,
        rate_percent: rate,
    })
}

pub fn plan() -> impl Strategy<Value = usize> {
    prop_oneof![Just(MONTHLY), 0..PLANS]
}

pub fn steps() -> impl Strategy<Value = Vec<Step>> {
    let seconds = prop::sample::select(vec![1, 200, 3_600, DAY, 6 * DAY, 31 * DAY]);
    let percent = prop::sample::select(vec![0, 1, 50, 100]);
    let limiting = prop_oneof![
        Just(Limiting::Keep),
        plan().prop_map(Limiting::ToPlan),
        plan().prop_map(Limiting::PlusPlan),
        (-30..40_i64).prop_map(Limiting::ByGb),
    ];
    let ending = prop_oneof![
        2 => Just(Ending::Keep),
        2 => plan().prop_map(Ending::PlanFromNow),
        2 => plan().prop_map(Ending::PlusPlan),
        2 => (-40..40_i64).prop_map(Ending::ByDays),
        1 => (1..40_i64).prop_map(Ending::Hold),
    ];
    let refills = prop::option::weighted(0.1, prop::option::of(Just(Days(7))));
    let meter = (prop::bool::weighted(0.4), prop::bool::weighted(0.3));

    let step = prop_oneof![
        10 => (seconds, percent).prop_map(|(seconds, percent)| Step::Live(seconds, percent)),
        3 => plan().prop_map(Step::Renew),
        1 => plan().prop_map(Step::Queue),
        1 => Just(Step::StartQueued),
        1 => Just(Step::CancelQueued),
        2 => (1..40_i64).prop_map(|gb| Step::Add(gb, 0)),
        2 => (1..40).prop_map(|days| Step::Add(0, days)),
        1 => (1..5_i64).prop_map(|gb| Step::Give(gb, 0)),
        1 => (1..5).prop_map(|days| Step::Give(0, days)),
        4 => Just(Step::Reset),
        8 => (limiting, ending, refills).prop_map(|(data, end, every)| Step::Set(data, end, every)),
        2 => (-20..31_i64, -20..31_i64, prop::bool::weighted(0.8))
            .prop_map(|(gb, days, is_charged)| Step::Drift(gb, days, is_charged)),
        1 => meter.prop_map(|(wallet, quota)| Step::Billing(Meter { wallet, quota })),
        1 => Just(Step::NewQuota),
        1 => prices().prop_map(Step::Prices),
        1 => prop::sample::select(Leftover::ALL).prop_map(Step::Leftover),
        1 => Just(Step::Move),
    ];

    prop::collection::vec(step, 0..40)
}

fn catalog(percent: i64) -> Vec<Plan> {
    let size = |gb: Option<i64>, days: Option<i32>| {
        Goods::of(gb.map(Bytes::gb).into(), days.map(Days).into())
    };
    let held = Goods {
        start: Start::FirstUse,
        ..size(Some(30), Some(30))
    };
    let weekly = Goods {
        refill_days: Some(Days(7)),
        ..size(Some(10), Some(28))
    };

    let paid = [
        size(Some(30), Some(30)),
        size(Some(100), Some(90)),
        size(Some(10), Some(1)),
        held,
        weekly,
        size(None, Some(30)),
        size(None, Some(7)),
        size(Some(20), None),
    ];
    let plan = |goods: Goods| Plan {
        price: Money::from(worth_of(&goods) as i64 * percent / 100),
        is_trial: false,
        inbounds: Vec::new(),
        device_limit: None,
        goods,
    };
    let trial = Plan {
        price: Money::ZERO,
        is_trial: true,
        ..plan(size(Some(1), Some(2)))
    };

    paid.into_iter().map(plan).chain([trial]).collect()
}

fn worth_of(goods: &Goods) -> f64 {
    let seconds = goods.days.finite().map_or(0, Days::seconds);
    worth(goods.all_data().map(|bytes| bytes.0), seconds)
}

fn worth(bytes: Limit<i64>, seconds: i64) -> f64 {
    let days = seconds as f64 / DAY as f64;

    match bytes {
        Limit::Of(bytes) => bytes as f64 / GB as f64 * PER_GB as f64 + days * PER_DAY as f64,
        Limit::Unlimited => days * PER_UNLIMITED_DAY as f64,
    }
}

pub fn whole(money: Money) -> i64 {
    money.decimal().try_into().unwrap()
}

fn reseller(number: u128) -> ResellerId {
    ResellerId(Uuid::from_u128(number))
}

impl Shop {
    /// A shop that has just sold its subscriber by `plan`.
    pub fn selling(plan: usize, prices: Prices) -> Self {
        let mut shop = Self::empty(prices);
        shop.step(&Step::Renew(plan));

        shop
    }

    pub fn empty(prices: Prices) -> Self {
        let now = "2026-01-01T00:00:00.5Z".parse().unwrap();
        let market = Market {
            books: Books {
                reseller: reseller(0),
                currency: Currency::default(),
                quotas: vec![(reseller(0), 0), (reseller(1), 1)],
            },
            plans: Vec::new(),
            rate: None,
            meter: Meter::default(),
            leftover: Leftover::Carry,
        };
        let accounts = Accounts {
            lowest_percent: 100,
            quotas: vec![0, 0],
            ..Accounts::default()
        };

        let mut shop = Self {
            holding: Holding::nothing(market.meter, now),
            market,
            now,
            accounts,
            queued: None,
            spent_traffic: 0,
        };
        shop.set_prices(prices);

        shop
    }

    fn set_prices(&mut self, prices: Prices) {
        let list = Rate {
            per_gb: Money::from(PER_GB * prices.rate_percent / 100),
            per_day: Money::from(PER_DAY * prices.rate_percent / 100),
        };

        self.market.plans = catalog(prices.plans_percent);
        self.market.rate = prices.has_rate.then_some(TierRate {
            list,
            own: None,
            discount: Percent::default(),
        });

        let lowest = prices.plans_percent.min(prices.rate_percent);
        self.accounts.lowest_percent = self.accounts.lowest_percent.min(lowest);
    }

    pub fn service(&self) -> Service {
        self.holding.service
    }

    pub fn seconds_left(&self) -> i64 {
        self.service().seconds_left(self.now).finite().unwrap_or(0)
    }

    /// What the request would do, unless it is refused.
    pub fn quote(&self, request: &Request) -> Option<Valuation> {
        value(&self.holding, request, &self.market, self.now).ok()
    }

    /// Carries the request out, unless it is refused.
    pub fn ask(&mut self, request: &Request) -> Option<Valuation> {
        let valuation = self.quote(request)?;
        let Valuation { priced, outcome } = valuation.clone();
        let books = &self.market.books;

        self.accounts.money += whole(priced.cost.money);
        self.accounts.quotas[books.quota_of(books.reseller) as usize] += priced.cost.bytes().0;
        self.accounts.forfeited_bytes += outcome.lost.0.0;

        for refund in &outcome.refunds {
            self.accounts.money -= whole(refund.sum.money);
            self.accounts.quotas[books.quota_of(refund.reseller) as usize] -= refund.sum.bytes.0;
        }

        let had_no_end = self.service().never_expires();
        self.holding = outcome.holding;

        let is_trial = |place: usize| self.market.plans[place].is_trial;
        if priced.plan.is_some_and(is_trial) {
            self.note_free(1, 2 * DAY);
        }

        // An end for a subscriber that had none only takes away.
        if had_no_end && priced.deal.carry.is_none() {
            self.note_free(0, self.seconds_left());
        }

        Some(valuation)
    }

    fn note_free(&mut self, gb: i64, seconds: i64) {
        // Free days may come to be days of unlimited data, if the subscriber has that now.
        let data = self.service().data_limit.map(|_| gb * GB);

        self.accounts.free_worth += worth(data, seconds);
        self.accounts.free_bytes += gb * GB;
    }

    pub fn step(&mut self, step: &Step) -> Option<Valuation> {
        match *step {
            Step::Live(seconds, percent) => self.live(seconds, percent),
            Step::Drift(gb, days, is_charged) => self.drift(gb, days, is_charged),
            Step::Billing(meter) => self.market.meter = meter,
            Step::NewQuota => self.replace_quota(),
            Step::Prices(prices) => self.set_prices(prices),
            Step::Leftover(leftover) => self.market.leftover = leftover,
            Step::Move if self.queued.is_none() => {
                let books = &mut self.market.books;
                books.reseller = reseller(1 - books.reseller.0.as_u128());
            }
            _ => {
                let request = self.request(step)?;
                return self.ask(&request);
            }
        }

        None
    }

    /// The request for a step, unless the subscriber rules it out, as the orders module would.
    fn request(&mut self, step: &Step) -> Option<Request> {
        let service = self.service();
        let is_limited = !service.data_limit.is_unlimited();
        let has_end = !service.never_expires();

        Some(match *step {
            Step::Renew(place) => Request::Renew(self.plan_to_buy(place)),
            Step::Queue(place) if self.queued.is_none() => {
                let plan = self.plan_to_buy(place);
                self.queued = Some((plan.goods.clone(), self.market.meter));
                Request::Queue(plan)
            }
            Step::StartQueued => {
                let (goods, meter) = self.queued.take()?;
                Request::StartQueued(goods, meter)
            }
            Step::CancelQueued => self.queued.take().map(|_| Request::CancelQueued)?,
            Step::Add(gb, days) if is_limited && (has_end || days == 0) => {
                Request::Add(Bytes::gb(gb), Days(days))
            }
            Step::Give(gb, days) if (is_limited || gb == 0) && (has_end || days == 0) => {
                self.note_free(gb, Days(days).seconds());
                Request::Give(Bytes::gb(gb), Days(days))
            }
            Step::Reset => Request::Reset(service.used),
            Step::Set(limiting, ending, refill_days) => {
                let wanted = Wanted {
                    refill_days,
                    ..self.wanted(limiting, ending)
                };
                Request::Set(wanted.beyond(&service))
            }
            _ => return None,
        })
    }

    fn plan_to_buy(&mut self, place: usize) -> Plan {
        let plan = self.market.plans[place].clone();
        if plan.is_trial {
            self.accounts.free_worth += worth_of(&plan.goods);
        }

        plan
    }

    pub fn wanted(&self, limiting: Limiting, ending: Ending) -> Wanted {
        let goods = |place: usize| &self.market.plans[place].goods;
        let limit = self.service().data_limit.finite().unwrap_or_default();

        let data_limit = match limiting {
            Limiting::Keep => None,
            Limiting::ToPlan(place) => Some(goods(place).data_limit),
            Limiting::PlusPlan(place) => Some(goods(place).data_limit.map(|gb| gb.plus(limit))),
            Limiting::ByGb(gb) => Some(Limit::Of(Bytes((limit.0 + gb * GB).max(1)))),
        };

        let ending_in = |seconds: i64| Time::from_timestamp_secs(self.now.timestamp() + seconds);
        let present_end = match self.service().term {
            Term::Until(Limit::Of(end)) => (end.timestamp() - self.now.timestamp()).max(0),
            _ => self.seconds_left(),
        };
        let until = |days: Limit<Days>, from: i64| {
            Term::Until(days.map(|days| ending_in(from + days.seconds()).unwrap()))
        };
        let term = match ending {
            Ending::Keep => None,
            Ending::PlanFromNow(place) => Some(until(goods(place).days, 0)),
            Ending::PlusPlan(place) => Some(until(goods(place).days, present_end)),
            Ending::ByDays(days) => Some(until(Limit::Of(Days(days as i32)), present_end)),
            Ending::Hold(days) => Some(Term::OnHold {
                seconds: days * DAY,
                latest_start: None,
            }),
        };

        Wanted {
            data_limit,
            term,
            refill_days: None,
        }
    }

    /// The customer uses what Marzban would let them, and the refills that fall due are given.
    fn live(&mut self, seconds: i64, percent: i64) {
        let service = &mut self.holding.service;
        let is_served = service.seconds_left(self.now) != Limit::Of(0);
        let available = service.data_left().finite().unwrap_or(Bytes::gb(50));
        let traffic = if is_served {
            available.0 * percent / 100
        } else {
            0
        };

        if traffic > 0
            && let Term::OnHold { seconds, .. } = service.term
        {
            let start = Time::from_timestamp_secs(self.now.timestamp()).unwrap();
            service.term = Term::Until(Limit::Of(start + TimeDelta::seconds(seconds)));
            if let Some(refill) = &mut service.refill {
                refill.next_at = Some(start + refill.every.length());
            }
        }

        self.note_use(traffic, seconds.min(self.seconds_left()));
        self.now += TimeDelta::seconds(seconds);
        self.holding.advance(Bytes(traffic), self.now);

        if self.service().refill_at().is_some_and(|at| at <= self.now) {
            self.refill();
        }

        let spent = self
            .holding
            .lots
            .take_spent(&self.holding.service, self.now);
        self.spent_traffic += spent.iter().map(|lot| lot.data.used).sum::<i64>();
    }

    fn note_use(&mut self, traffic: i64, seconds: i64) {
        let data = self.service().data_limit.map(|_| traffic);
        let meter = self.holding.meter;

        // Days with no traffic are not counted, since an unused purchase may be returned whole.
        if traffic > 0 && !meter.wallet {
            self.accounts.used_worth += worth(data, seconds);
        }
        if !meter.quota {
            self.accounts.quota_traffic += data.finite().unwrap_or(0);
        }
        self.accounts.traffic += traffic;
    }

    fn refill(&mut self) {
        let deal = Deal::new(Change::Refill, self.holding.meter);
        let books = &self.market.books;
        let payment = Payment::supposed(books, crate::domain::ledger::Cost::NOTHING);

        let before = self.service();
        let after = self
            .holding
            .after(&before, &deal, &Goods::nothing(), self.now);
        self.holding = self
            .holding
            .settle(&deal, after, &payment, books, self.now)
            .holding;

        let all_data = |service: Service| service.all_data_left().finite().unwrap_or_default().0;
        self.accounts.forfeited_bytes += all_data(before) - all_data(after);
    }

    /// An edit that only gains, or else only its losses.
    fn drift(&mut self, gb: i64, days: i64, is_charged: bool) {
        let before = self.service();
        if before.data_limit.is_unlimited() || before.never_expires() || before.is_held() {
            return;
        }

        let is_loss = gb < 0 || days < 0;
        let (gb, days) = if is_loss {
            (gb.min(0), days.min(0))
        } else {
            (gb, days)
        };
        let after = before.with(&self.wanted(Limiting::ByGb(gb), Ending::ByDays(days)));

        if !is_charged {
            self.note_free(gb.max(0), days.max(0) * DAY);
            self.ask(&Request::Accept(after));
        } else if is_loss {
            let paid = self.accounts.money;
            let lost = self.ask(&Request::RefundLoss(after)).unwrap().outcome.lost;

            // The operator chooses to refund a share of the whole price for data or time alone.
            // Whatever that is beyond the worth of the loss is the operator's gift.
            let refund = (paid - self.accounts.money) as f64;
            let refunded_worth = refund * 100.0 / self.accounts.lowest_percent as f64;
            let lost_worth = worth(Limit::Of(lost.0.0), lost.1);
            self.accounts.free_worth += (refunded_worth - lost_worth).max(0.0);
        } else if self.market.rate.is_some() {
            self.ask(&Request::Charge(Edit {
                row: (after, 0),
                whole: (after, 0),
                is_first_row: true,
                resets: false,
            }));
        }
    }

    fn replace_quota(&mut self) {
        let books = &mut self.market.books;
        let own = books.reseller.0.as_u128() as usize;
        books.quotas[own].1 = self.accounts.quotas.len() as i32;
        self.accounts.quotas.push(0);

        let lots = &self.holding.lots;
        let all = lots.open.iter().chain(&lots.queued);
        self.accounts.forfeited_bytes += all.map(|lot| lot.data.unspent()).sum::<i64>();
    }

    pub fn delete(&mut self) -> Valuation {
        let request = Request::Delete(Some(Refunds::UnusedShare));
        self.ask(&request).unwrap()
    }

    /// What `komaki check` asks of the lots.
    pub fn assert_lots_add_up(&self) {
        let lots = &self.holding.lots;
        let service = self.service();
        let held = lots.amounts();

        for lot in lots.open.iter().chain(&lots.queued) {
            for stock in [lot.data, lot.time] {
                let parts = [stock.left, stock.coming, stock.rest, stock.used, stock.lost];
                assert!(parts.iter().all(|&part| part >= 0), "{lot:?}");
                assert!(
                    stock
                        .bought
                        .finite()
                        .is_none_or(|all| all == parts.iter().sum::<i64>())
                );
            }
        }

        if let Limit::Of(left) = service.data_left() {
            assert!((held.data - left.0).abs() <= 1, "{service:?} in {lots:?}");
        }
        if let Limit::Of(left) = service.seconds_left(self.now) {
            assert!((held.seconds - left).abs() <= 5, "{service:?} in {lots:?}");
        }
        assert_eq!(held.coming, service.coming().0, "{service:?} in {lots:?}");

        let on_lots: i64 = lots.open.iter().map(|lot| lot.data.used).sum();
        assert_eq!(
            on_lots + self.spent_traffic + lots.beyond,
            self.accounts.traffic
        );
    }
}
