//! Pricing a bot's change by a plan or at the rate: alone, or together with the first half of its
//! renewal. `adjust` explains the two halves.

use chrono::TimeDelta;
use sqlx::PgConnection;

use super::Kind;
use super::adjust::{Earlier, Step};
use super::place::OrderDraft;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{Bytes, Currency, Days, Limit, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Buyer, Fit, Gain, Goods, Need, Offer};
use crate::domain::ledger::{self, Cost, Sum};
use crate::domain::subscribers::{Record, Service};
use crate::upstream::Term;

/// Money is given back only if the subscriber's usage was read at most this long ago.
const JUST_READ: TimeDelta = TimeDelta::seconds(10);

pub(super) struct Prices<'a> {
    pub record: &'a Record,
    pub buyer: Buyer,
    pub currency: Currency,
    pub plans: Vec<Offer>,
    pub now: Time,
}

impl Prices<'_> {
    /// Returns the order, and what it costs beyond any first half that it refunds.
    pub async fn draft(
        &self,
        db: &mut PgConnection,
        seller: &Seller,
        step: Step,
        earlier: Option<Earlier>,
    ) -> Result<(OrderDraft, Cost)> {
        let alone = self.fit(db, &step.need).await?;
        let first = earlier.filter(|earlier| {
            earlier.can_be_first_half && earlier.change.resets != step.change.resets
        });
        if let Some(first) =
            first.filter(|_| !step.change.to.data_limit.is_unlimited() || !step.change.resets)
            && let Some((both, fit)) = self.fit_both(db, &step, &first).await?
        {
            let charged = ledger::charged(db, first.id).await?.1;
            let is_cheaper =
                alone.is_none_or(|alone| fit.cost.money < charged.money + alone.cost.money);
            let gives_back = fit.cost.money < charged.money;
            let lowers = both.need.gain.all_data().finite() < first.goods.all_data().finite();
            if fit.is_exact || (is_cheaper && (fit.plan.is_some() || !gives_back || lowers)) {
                if gives_back && self.now - self.record.read_at > JUST_READ {
                    return Err(RefusalKind::Unavailable.because("trouble-server"));
                }

                let net = Sum {
                    money: fit.cost.money,
                    bytes: fit.cost.bytes(),
                }
                .minus(charged);
                let net = Cost {
                    money: net.money,
                    data: fit.cost.data.map(|_| net.bytes),
                    forced: false,
                };

                // The hold may pass the wallet's bound. Admission checks the net cost, which is all
                // that will have left the wallet once the first half is refunded.
                let fit = Fit {
                    cost: Cost {
                        forced: true,
                        ..fit.cost
                    },
                    ..fit
                };
                return Ok((self.order(db, seller, both, fit).await?, net));
            }
        }

        let fit = alone.ok_or_else(|| unsold(&step.need.gain))?;
        Ok((self.order(db, seller, step, fit).await?, fit.cost))
    }

    /// Prices both halves as one change. If a little traffic was used between them, it may come off
    /// the data limit, so that it does not put a plan's price out of reach.
    async fn fit_both(
        &self,
        db: &mut PgConnection,
        step: &Step,
        first: &Earlier,
    ) -> Result<Option<(Step, Fit<'_>)>> {
        let between = self
            .record
            .counted_traffic
            .saturating_sub(first.change.opening.counted);
        let is_little =
            step.change.resets && step.change.to.data_limit.finite() > Some(between.times(100));
        let mut best: Option<(Step, Fit)> = None;

        for short in [Some(Bytes::ZERO), is_little.then_some(between)]
            .into_iter()
            .flatten()
        {
            let both = step.with(first, self.record, short);
            let fit = self.fit(db, &both.need).await?;
            if let Some(fit) = fit.filter(|fit| {
                best.as_ref().is_none_or(|(_, best)| {
                    best.plan.is_none() && fit.plan.is_some() && fit.cost.money < best.cost.money
                })
            }) {
                best = Some((both, fit));
            }
        }

        Ok(best)
    }

    async fn fit(&self, db: &mut PgConnection, need: &Need) -> Result<Option<Fit<'_>>> {
        if need.gain.is_nothing() {
            return Ok(Some(Fit {
                plan: None,
                is_exact: false,
                cost: Cost::NOTHING,
            }));
        }

        let mut at_rate = None;
        if let (Limit::Of(data), Limit::Of(days)) = (need.gain.all_data(), need.gain.days) {
            at_rate = match catalog::addition(
                db,
                self.buyer,
                self.record.server_id,
                data.min(Bytes::MOST),
                days,
                &self.currency,
            )
            .await
            {
                Err(Error::Refused(_)) => None,
                cost => Some(cost?).filter(|_| data <= Bytes::MOST),
            };
        }

        Ok(need.fit(&self.plans, at_rate))
    }

    async fn order(
        &self,
        db: &mut PgConnection,
        seller: &Seller,
        Step { mut change, need }: Step,
        fit: Fit<'_>,
    ) -> Result<OrderDraft> {
        let data = need.gain.all_data();
        let days = need.gain.days;
        let kind = match (data.finite(), days.finite()) {
            _ if fit.is_exact || (change.replaces.is_some() && days != Limit::Of(Days(0))) => {
                Kind::Renew
            }
            _ if change.resets => Kind::ResetUsage,
            (Some(Bytes(1..)), Some(Days(0))) => Kind::AddData,
            (Some(Bytes::ZERO), Some(Days(1..))) => Kind::AddDays,
            _ => Kind::Adjust,
        };

        let mut draft = OrderDraft::on(self.record, kind, Some(seller.id));
        if let Some(plan) = fit.plan {
            draft.buy(db, plan, self.now).await?;
            if need.begins_hold && change.sets_term {
                hold_no_longer_than(&mut change.to, &plan.goods, self.now);
            }
        }

        draft.goods = Goods::of(data, days).into();
        draft.cost = fit.cost;
        draft.details.target = Some(change);

        Ok(draft)
    }
}

/// Makes a service that is on hold start no later than the plan allows.
pub(super) fn hold_no_longer_than(service: &mut Service, plan: &Goods, now: Time) {
    if let (
        Term::OnHold { latest_start, .. },
        Term::OnHold {
            latest_start: Some(latest),
            ..
        },
    ) = (&mut service.term, plan.term_from(now))
    {
        *latest_start = Some(latest_start.map_or(latest, |asked| asked.min(latest)));
    }
}

/// The refusal for a gain that neither a plan nor the rate sells.
pub(super) fn unsold(gain: &Gain) -> Error {
    let key = if gain.data.is_unlimited() || gain.days.is_unlimited() {
        "unlimited-not-sold"
    } else {
        "size-not-sold"
    };
    RefusalKind::Malformed
        .because(Message::new(key).with("size", Message::size(gain.all_data(), gain.days)))
}
