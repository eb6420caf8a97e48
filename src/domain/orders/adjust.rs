//! Changing a subscriber to values that a program names, at the price of what it gains.
//!
//! **Repeats** need no key. The price goes by the entitlement, under its lock, so a request that
//! has been carried out gains nothing the second time.
//!
//! **A renewal** comes as a reset and a modify, in either order. The first is priced alone. The
//! second is charged for what both have given together, and refunds the first as it settles. So the
//! two are one purchase, also for a later refund.

use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::admission::{Actor, Demand, admit};
use super::bot_change::{BotChange, Opening};
use super::kinds::Details;
use super::place::{Key, OrderDraft, Placing};
use super::{Kind, Order};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, SubscriberId};
use crate::base::units::{Bytes, Currency, Days, Limit, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Buyer, Fit, Gain, Goods, Need, Offer, Renewal};
use crate::domain::ledger::{self, Cost, Sum};
use crate::domain::subscribers::{Record, Service, Wanted};
use crate::domain::{resellers, settings};
use crate::upstream::Term;

/// For so long after an order has ended, a request may repeat it or be its other half.
pub const RECENT: TimeDelta = TimeDelta::minutes(10);
/// Money goes back only by a usage that is known at least this well.
const JUST_READ: TimeDelta = TimeDelta::seconds(10);

#[derive(Clone, Copy, Debug)]
pub enum Adjustment {
    Modify(Wanted),
    Reset,
}

/// Gives no order if nothing would change. `then` is what the caller will buy next: unless that
/// can be paid for too, nothing is placed.
pub async fn adjust(
    app: &App,
    seller: &Seller,
    id: SubscriberId,
    adjustment: Adjustment,
    then: Cost,
) -> Result<Option<Order>> {
    let mut placing = Placing::begin(app, seller.scope(), id).await?;
    let now = app.now();
    let record = &placing.record;
    let db = &mut *placing.tx;

    if record.is_gone() {
        return Err(Error::NotFound);
    }

    let terms = resellers::terms(&mut *db, seller.reseller).await?;
    let earlier = Earlier::of(db, id, now).await?;
    let mut order = None;

    if let Some(step) = Step::new(record, earlier.as_ref(), adjustment, now)? {
        let buyer = Buyer {
            meter: record.meter,
            ..terms.buyer()
        };

        let currency = settings::get(&mut *db).await?.currency;
        let plans = catalog::offers_on(&mut *db, buyer, record.server_id, &currency).await?;

        let prices = Prices {
            record,
            buyer,
            currency,
            plans,
            now,
        };
        order = Some(prices.draft(db, seller, step, earlier).await?);
    }

    let net = order
        .as_ref()
        .map_or(Cost::NOTHING, |(_, net)| *net)
        .plus(then);

    if order
        .as_ref()
        .is_some_and(|(draft, _)| !draft.goods.is_nothing())
        || !then.money.is_zero()
    {
        let draft = order.as_ref().map(|(draft, _)| std::slice::from_ref(draft));
        let demand = Demand::paying(draft.unwrap_or_default(), net, record.meter);
        let actor = Actor::Seller(seller.spender());
        admit(db, actor, &terms, &placing.funds, demand, now).await?;
    }

    let Some((draft, _)) = order else {
        return Ok(None);
    };

    placing
        .place(app, draft, Key::own())
        .await?
        .wait(app)
        .await
        .map(Some)
}

/// The last order that changed a subscriber's data or time, if it was a program's.
struct Earlier {
    id: OrderId,
    target: BotChange,
    goods: Goods,
    /// When its term was delivered, if it has one, and else when the last was asked for.
    term_at: Time,
    /// It can still be the first half of a renewal.
    is_single: bool,
}

impl Earlier {
    async fn of(
        db: &mut PgConnection,
        subscriber: SubscriberId,
        now: Time,
    ) -> Result<Option<Self>> {
        let last = sqlx::query!(
            r#"SELECT id, kind, goods, details AS "details: Json<Details>",
                      finished_at AS "finished_at!" FROM orders
               WHERE subscriber_id = $1 AND state = 'done'
                 AND kind NOT IN ('edit_note', 'disable', 'enable', 'revoke', 'queue', 'cancel_queued')
               ORDER BY finished_at DESC LIMIT 1"#,
            subscriber.0,
        );
        Ok(last.fetch_optional(db).await?.and_then(|last| {
            let target = last.details.target?;
            Some(Self {
                id: last.id,
                target: BotChange {
                    reset_at: if target.resets {
                        Some(last.finished_at)
                    } else {
                        target.reset_at
                    },
                    ..target
                },
                goods: last.goods.0,
                term_at: if target.sets_term {
                    last.finished_at
                } else {
                    target.asked_at
                },
                is_single: now - last.finished_at < RECENT
                    && last.kind != Kind::Create
                    && target.replaces.is_none(),
            })
        }))
    }
}

/// A change, and what it gains.
#[derive(Clone)]
struct Step {
    target: BotChange,
    need: Need,
}

impl Step {
    fn new(
        record: &Record,
        earlier: Option<&Earlier>,
        adjustment: Adjustment,
        now: Time,
    ) -> Result<Option<Self>> {
        let is_term_recent = earlier.is_some_and(|earlier| now - earlier.term_at < RECENT);
        let earlier = earlier.map(|earlier| &earlier.target);
        let paid = record.paid;
        let seen = record.mirrored();
        let used = paid.used.max(seen.used);
        let reset_at = earlier.and_then(|earlier| earlier.reset_at);

        let opening = Opening {
            spare: paid.data_left().finite().unwrap_or_default(),
            counted: record.counted_traffic,
            ..Opening::default()
        };

        let (asked, asked_at) =
            earlier.map_or((paid, now), |earlier| (earlier.asked, earlier.asked_at));
        let (sets_data, sets_term, resets, from_now, replaces) = Default::default();

        let same = BotChange {
            to: Service { used, ..paid },
            sets_data,
            sets_term,
            resets,
            priced_at: now,
            from_now,
            asked,
            asked_at,
            reset_at,
            opening,
            replaces,
        };

        let Adjustment::Modify(wanted) = adjustment else {
            let is_repeat = reset_at.is_some_and(|at| now - at < RECENT)
                && paid
                    .data_limit
                    .finite()
                    .is_none_or(|limit| used.times(100) < limit);

            let data = Limit::Of(paid.data_limit.finite().unwrap_or_default().min(used));

            let need = need(
                &paid,
                &paid,
                Gain {
                    data,
                    coming: Bytes::ZERO,
                    days: Limit::Of(Days(0)),
                },
                Renewal::ByAnyPlan,
            );

            let target = BotChange {
                resets: true,
                reset_at: Some(now),
                ..same
            };
            return Ok((used > Bytes::ZERO && !is_repeat).then_some(Self { target, need }));
        };

        // A program sends back what it has read, which must not buy someone else's edit.
        let wanted = earlier
            .map_or(wanted, |earlier| {
                wanted.unless_repeating(
                    &earlier.asked,
                    is_term_recent.then(|| now - earlier.asked_at),
                )
            })
            .beyond(&seen);
        let (to, gain) = paid.toward(&wanted, now).at("data_limit")?;
        let sets_data = wanted.data_limit.is_some();
        let sets_term = wanted.term.is_some();
        let carries = !paid.data_limit.is_unlimited() && !gain.days.is_unlimited();
        let opening = Opening {
            spare: if carries { opening.spare } else { Bytes::ZERO },
            coming: gain.coming,
            begins_hold: to.is_held() && !paid.is_held(),
            ..opening
        };

        let from_now = sets_term
            && gain.days != Limit::Of(Days(0))
            && (paid.is_held() || paid.seconds_left(now) == Limit::Of(0));

        let target = BotChange {
            to,
            sets_data,
            sets_term,
            from_now,
            opening,
            asked: asked.with(&wanted),
            asked_at: if sets_term { now } else { asked_at },
            ..same
        };

        let need = need(
            &paid,
            &to,
            gain,
            renewal_like(&to, &gain, opening.spare, now),
        );
        Ok((sets_data || sets_term || to.refill != paid.refill).then_some(Self { target, need }))
    }

    /// This and `first` as one change. The reset is `short` of the usual by so much.
    fn with(&self, first: &Earlier, record: &Record, short: Bytes) -> Self {
        let to = self.target.to.without_data(short);
        let opened = first.target.opening;

        let left = if self.target.resets {
            to.data_limit
        } else {
            to.data_left()
        };

        let spare = if self.need.gain.days.is_unlimited() {
            Bytes::ZERO
        } else {
            opened.spare
        };

        let days = first
            .goods
            .days
            .finite()
            .zip(self.need.gain.days.finite())
            .map(|(one, other)| Days(one.0 + other.0));

        let used = record.counted_traffic.saturating_sub(opened.counted);
        let gain = Gain {
            data: left.map(|left| left.plus(used).saturating_sub(spare)),
            coming: opened.coming.plus(self.need.gain.coming),
            days: days.into(),
        };

        let modify = if self.target.resets {
            &first.target
        } else {
            &self.target
        };
        let begins_hold = modify.opening.begins_hold;

        Self {
            need: Need {
                gain,
                begins_hold,
                renewal: renewal_like(&modify.to, &gain, spare, modify.priced_at),
                ..self.need.clone()
            },
            target: BotChange {
                to,
                sets_data: self.target.sets_data || short > Bytes::ZERO,
                opening: opened,
                replaces: Some(first.id),
                ..self.target
            },
        }
    }
}

pub(super) fn need(before: &Service, to: &Service, gain: Gain, renewal: Renewal) -> Need {
    Need {
        gain,
        begins_hold: to.is_held() && !before.is_held(),
        never_expires: to.term == Term::Until(Limit::Unlimited),
        refill: to.refill.map(|refill| (refill.every, refill.allowance)),
        renewal,
    }
}

/// A program renews by setting a plan's values, or by adding them to what there was or was left.
fn renewal_like(to: &Service, gain: &Gain, spare: Bytes, now: Time) -> Renewal {
    let beyond_spare = to.data_limit.map(|limit| limit.saturating_sub(spare));
    Renewal::Like(
        [to.data_limit, gain.data, beyond_spare],
        [to.seconds_left(now).map(Days::about), gain.days],
    )
}

struct Prices<'a> {
    record: &'a Record,
    buyer: Buyer,
    currency: Currency,
    plans: Vec<Offer>,
    now: Time,
}

impl Prices<'_> {
    /// With what it costs beyond a first half.
    async fn draft(
        &self,
        db: &mut PgConnection,
        seller: &Seller,
        step: Step,
        earlier: Option<Earlier>,
    ) -> Result<(OrderDraft, Cost)> {
        let alone = self.fit(db, &step.need).await?;
        let first = earlier
            .filter(|earlier| earlier.is_single && earlier.target.resets != step.target.resets);
        if let Some(first) =
            first.filter(|_| !step.target.to.data_limit.is_unlimited() || !step.target.resets)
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

                // The wallet covers the difference, which is all that will have left it.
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

    /// A little traffic between the two halves comes off the limit, rather than put a plan's price
    /// out of reach.
    async fn fit_both(
        &self,
        db: &mut PgConnection,
        step: &Step,
        first: &Earlier,
    ) -> Result<Option<(Step, Fit<'_>)>> {
        let between = self
            .record
            .counted_traffic
            .saturating_sub(first.target.opening.counted);
        let is_little =
            step.target.resets && step.target.to.data_limit.finite() > Some(between.times(100));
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
        Step { mut target, need }: Step,
        fit: Fit<'_>,
    ) -> Result<OrderDraft> {
        let data = need.gain.all_data();
        let days = need.gain.days;
        let kind = match (data.finite(), days.finite()) {
            _ if fit.is_exact || (target.replaces.is_some() && days != Limit::Of(Days(0))) => {
                Kind::Renew
            }
            _ if target.resets => Kind::ResetUsage,
            (Some(Bytes(1..)), Some(Days(0))) => Kind::AddData,
            (Some(Bytes::ZERO), Some(Days(1..))) => Kind::AddDays,
            _ => Kind::Adjust,
        };

        let mut draft = OrderDraft::on(self.record, kind, Some(seller.id));
        if let Some(plan) = fit.plan {
            draft.buy(db, plan, self.now).await?;
            if need.begins_hold && target.sets_term {
                hold_no_longer_than(&mut target.to, &plan.goods, self.now);
            }
        }

        draft.goods = Goods::of(data, days).into();
        draft.cost = fit.cost;
        draft.details.target = Some(target);

        Ok(draft)
    }
}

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

pub(super) fn unsold(gain: &Gain) -> Error {
    let key = if gain.data.is_unlimited() || gain.days.is_unlimited() {
        "unlimited-not-sold"
    } else {
        "size-not-sold"
    };
    RefusalKind::Malformed
        .because(Message::new(key).with("size", Message::size(gain.all_data(), gain.days)))
}
