//! Changing a subscriber to values that a bot names, at the price of what it gains.
//!
//! This file works out the gain, and `adjust_pricing` its price.
//!
//! **Repeats** need no key. The price is worked out from the entitlement, under its lock, so a
//! request that has been carried out gains nothing the second time.
//!
//! **A renewal** comes in two halves, a reset and a modify, in either order. The first is priced
//! alone. The second is charged for what both have given together, and refunds the first as it
//! settles. So the two are one purchase, also for a later refund.

use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::adjust_pricing::Prices;
use super::admission::{Actor, Demand, admit};
use super::bot_change::{BotChange, Opening};
use super::kinds::Details;
use super::place::{Key, Placing};
use super::{Kind, Order};
use crate::app::App;
use crate::base::error::{AtField, Error, Result};
use crate::base::ids::{OrderId, SubscriberId};
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Buyer, Gain, Goods, Need, Renewal};
use crate::domain::ledger::Cost;
use crate::domain::subscribers::{Record, Service, Wanted};
use crate::domain::{resellers, settings};
use crate::upstream::Term;

/// For this long after an order has ended, a request may repeat it or be the other half of its
/// renewal.
pub const RECENT: TimeDelta = TimeDelta::minutes(10);

#[derive(Clone, Copy, Debug)]
pub enum Adjustment {
    Modify(Wanted),
    Reset,
}

/// Returns no order if nothing would change. `next_cost` is what the caller will buy next. Unless
/// that can be paid for too, nothing is placed.
pub async fn adjust(
    app: &App,
    seller: &Seller,
    id: SubscriberId,
    adjustment: Adjustment,
    next_cost: Cost,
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
        .plus(next_cost);

    if order
        .as_ref()
        .is_some_and(|(draft, _)| !draft.goods.is_nothing())
        || !next_cost.money.is_zero()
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

/// The last order that changed a subscriber's data or time, if a bot asked for it.
pub(super) struct Earlier {
    pub id: OrderId,
    pub change: BotChange,
    pub goods: Goods,
    /// When this order was delivered, if it set the term. Otherwise when a term was last asked for.
    term_at: Time,
    /// The order can still be the first half of a renewal.
    pub can_be_first_half: bool,
}

impl Earlier {
    async fn of(
        db: &mut PgConnection,
        subscriber: SubscriberId,
        now: Time,
    ) -> Result<Option<Self>> {
        let last = sqlx::query!(
            r#"SELECT id, kind, goods, details AS "details: Json<Details>",
                      finished_at AS "finished_at!"
               FROM orders
               WHERE subscriber_id = $1 AND state = 'done'
                 AND kind NOT IN (
                     'edit_note', 'disable', 'enable', 'revoke', 'queue', 'cancel_queued'
                 )
               ORDER BY finished_at DESC
               LIMIT 1"#,
            subscriber.0,
        );
        Ok(last.fetch_optional(db).await?.and_then(|last| {
            let change = last.details.target?;
            Some(Self {
                id: last.id,
                change: BotChange {
                    reset_at: if change.resets {
                        Some(last.finished_at)
                    } else {
                        change.reset_at
                    },
                    ..change
                },
                goods: last.goods.0,
                term_at: if change.sets_term {
                    last.finished_at
                } else {
                    change.asked_at
                },
                can_be_first_half: now - last.finished_at < RECENT
                    && last.kind != Kind::Create
                    && change.replaces.is_none(),
            })
        }))
    }
}

/// A change, and what it gains.
#[derive(Clone)]
pub(super) struct Step {
    pub change: BotChange,
    pub need: Need,
}

impl Step {
    fn new(
        record: &Record,
        earlier: Option<&Earlier>,
        adjustment: Adjustment,
        now: Time,
    ) -> Result<Option<Self>> {
        let is_term_recent = earlier.is_some_and(|earlier| now - earlier.term_at < RECENT);
        let earlier = earlier.map(|earlier| &earlier.change);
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

            let change = BotChange {
                resets: true,
                reset_at: Some(now),
                ..same
            };
            return Ok((used > Bytes::ZERO && !is_repeat).then_some(Self { change, need }));
        };

        // A bot sends back the values that it has read. That must not buy someone else's edit.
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

        let change = BotChange {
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
        Ok((sets_data || sets_term || to.refill != paid.refill).then_some(Self { change, need }))
    }

    /// This step and the `first` half of its renewal as one change, with `short` taken off the data
    /// limit that the reset would usually leave.
    pub fn with(&self, first: &Earlier, record: &Record, short: Bytes) -> Self {
        let to = self.change.to.without_data(short);
        let opened = first.change.opening;

        let left = if self.change.resets {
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

        let modify = if self.change.resets {
            &first.change
        } else {
            &self.change
        };
        let begins_hold = modify.opening.begins_hold;

        Self {
            need: Need {
                gain,
                begins_hold,
                renewal: renewal_like(&modify.to, &gain, spare, modify.priced_at),
                ..self.need.clone()
            },
            change: BotChange {
                to,
                sets_data: self.change.sets_data || short > Bytes::ZERO,
                opening: opened,
                replaces: Some(first.id),
                ..self.change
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

/// A bot renews by setting a plan's values, or by adding them to what there was or was left.
fn renewal_like(to: &Service, gain: &Gain, spare: Bytes, now: Time) -> Renewal {
    let beyond_spare = to.data_limit.map(|limit| limit.saturating_sub(spare));
    Renewal::Like(
        [to.data_limit, gain.data, beyond_spare],
        [to.seconds_left(now).map(Days::about), gain.days],
    )
}
