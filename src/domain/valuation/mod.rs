//! What service is worth. Nothing else prices a change to a subscriber or works out its result, and
//! nothing here does I/O. `docs/money.md` states the rules, with examples.
//!
//! A subscriber's [`Holding`] is its [`Service`], which is what it may use, and its [`Lots`], which
//! say who paid for each part of that. [`value`] takes a holding, a [`Request`], the [`Market`] and
//! the time, and gives the price, the result and a [`Deal`].
//!
//! The deal is stored with the order. The price never changes after that, but traffic and time go
//! on, so the result is worked out again from the deal when the order is delivered.
//!
//! Read in this order:
//! - `service` and `wanted`: data and time, and the absolute values that a bot asks for.
//! - `lot` and `lots`: what each purchase gave, and how use, time and loss are written on it.
//! - `carry`: what a renewal keeps. `refund`: what a lot gives back.
//! - `deal`, `holding` and `delivery`: a priced change, and carrying it out.
//! - `market`, `tariff`, `pieces` and `drift`: finding its price.

mod carry;
mod deal;
mod delivery;
mod drift;
mod holding;
mod lot;
mod lots;
mod market;
mod pieces;
mod refund;
mod service;
pub(crate) mod tariff;
#[cfg(test)]
mod tests;
mod wanted;

pub(crate) use carry::Carry;
pub(crate) use deal::{Change, Deal, Payment};
pub(crate) use drift::Edit;
pub(crate) use holding::{Holding, Outcome};
pub(crate) use lot::{Lot, Origin};
pub(crate) use lots::Lots;
pub use market::Gain;
pub(crate) use market::{Market, Plan, Shape, plan_of_size};
pub(crate) use refund::{Books, Grounds, Refund};
pub use service::{Refill, Service};
pub(crate) use wanted::Values;
pub use wanted::Wanted;

use crate::base::units::{Bytes, Days, Invalid, Limit, Time};
use crate::domain::catalog::{Goods, Meter};
use crate::domain::ledger::Cost;
use crate::domain::settings::Refunds;

#[derive(Clone, Debug)]
pub(crate) enum Request {
    /// A new subscriber with the values that a bot names.
    Create(Wanted),
    /// A new period by a plan, or by a custom size that is described as one.
    Renew(Plan),
    Queue(Plan),
    /// The queued renewal, with the billing that it was bought under.
    StartQueued(Goods, Meter),
    CancelQueued,
    Add(Bytes, Days),
    Give(Bytes, Days),
    /// Wipes this much usage.
    Reset(Bytes),
    Set(Wanted),
    /// Charges for what an edit made in Marzban gave.
    Charge(Edit),
    /// Makes this the entitlement, with no money moving.
    Accept(Service),
    /// Makes this the entitlement, and refunds what it lacks.
    RefundLoss(Service),
    /// Charges for something that is no part of the service: a next plan, or use that is past.
    ChargeFor(Gain),
    /// With no policy, only a queued renewal comes back.
    Delete(Option<Refunds>),
}

/// Why a request has no price.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Unpriced {
    Invalid(Invalid),
    /// Neither a plan nor the rate sells this gain.
    NotSold(Gain),
    /// The days would make data last that was sold cheaply for a short time.
    StretchesCheapData,
}

/// A deal and what it costs.
#[derive(Clone, Debug)]
pub(crate) struct Priced {
    pub deal: Deal,
    pub cost: Cost,
    /// What the order gives, for people to read.
    pub goods: Goods,
    /// The place in the market of the plan that was found for a request that named none.
    pub plan: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Valuation {
    pub priced: Priced,
    pub outcome: Outcome,
}

pub(crate) fn value(
    holding: &Holding,
    request: &Request,
    market: &Market,
    now: Time,
) -> Result<Valuation, Unpriced> {
    let mut present = holding.clone();
    present.advance(Bytes::ZERO, now);

    let priced = price(&present, request, market, now)?;
    let Priced {
        deal, goods, cost, ..
    } = &priced;

    let after = match request {
        Request::Charge(edit) => edit.row.0,
        Request::Accept(after) | Request::RefundLoss(after) => *after,
        _ => holding.after(&holding.service, deal, goods, now),
    };
    let payment = Payment::supposed(&market.books, *cost);
    let outcome = holding.settle(deal, after, &payment, &market.books, now);

    Ok(Valuation { priced, outcome })
}

fn price(
    holding: &Holding,
    request: &Request,
    market: &Market,
    now: Time,
) -> Result<Priced, Unpriced> {
    let plain = |change: Change| Deal::new(change, holding.meter);
    let free = |deal: Deal, goods: Goods| Priced {
        deal,
        cost: Cost::NOTHING,
        goods,
        plan: None,
    };
    let by_plan = |deal: Deal, plan: &Plan| Priced {
        cost: Cost::of(plan.price, plan.goods.all_data(), market.meter),
        ..free(deal, plan.goods.clone())
    };

    Ok(match request {
        Request::Renew(plan) => {
            let deal = Deal {
                carry: Some(market.carry_into(plan, &holding.lots.open)),
                ..Deal::by_plan(Change::Renew, &plan.goods, plan.origin(), market.meter)
            };
            by_plan(deal, plan)
        }
        Request::Queue(plan) => {
            let deal = Deal::by_plan(Change::Queue, &plan.goods, plan.origin(), market.meter);
            by_plan(deal, plan)
        }
        Request::StartQueued(goods, meter) => {
            let plan = holding.lots.queued_as_plan(goods);
            let deal = Deal {
                carry: Some(market.carry_into(&plan, &holding.lots.open)),
                sets_inbounds: holding.lots.is_queued_a_sale(),
                ..Deal::by_plan(Change::StartQueued, goods, plan.origin(), *meter)
            };
            free(deal, goods.clone())
        }
        Request::CancelQueued => free(plain(Change::CancelQueued), Goods::nothing()),
        Request::Delete(policy) => free(plain(Change::Close(*policy)), Goods::nothing()),
        Request::Give(data, days) => {
            let deal = Deal::gift(Change::Add(*data, *days), holding.meter);
            free(deal, Goods::of(Limit::Of(*data), Limit::Of(*days)))
        }
        Request::Add(data, days) => {
            pieces::price(holding, plain(Change::Add(*data, *days)), market, now)?
        }
        Request::Reset(usage) => pieces::price(holding, plain(Change::Reset(*usage)), market, now)?,
        Request::Set(wanted) => pieces::price(holding, holding.setting(wanted, now)?, market, now)?,
        Request::Create(wanted) => {
            pieces::price_new(holding, holding.setting(wanted, now)?, market, now)?
        }
        Request::Accept(_) => free(
            Deal::gift(Change::Absorb(0), holding.meter),
            Goods::nothing(),
        ),
        Request::RefundLoss(_) => free(
            Deal::gift(Change::RefundLoss, holding.meter),
            Goods::nothing(),
        ),
        Request::Charge(edit) => drift::price_edit(holding, edit, market, now)?,
        Request::ChargeFor(gain) => drift::price_gain(holding, *gain, market)?,
    })
}
