//! Changing a subscriber to values that a bot names, or resetting it.
//!
//! **Repeats** need no key. The price is worked out from the entitlement, under its lock, so a
//! request that has been carried out gains nothing the second time. One that was granted with a
//! little cut off is known by what the last order asked for.

use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::admission::{Actor, Demand, admit};
use super::bot_change::BotChange;
use super::draft_context::keep_own_inbounds;
use super::kinds::Details;
use super::on_sale::OnSale;
use super::place::{Key, OrderDraft, Placing};
use super::{Kind, Order};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::access::Seller;
use crate::domain::ledger::{Cost, Sum};
use crate::domain::resellers::{self, Terms};
use crate::domain::settings;
use crate::domain::subscribers::{Record, Service, Wanted};
use crate::domain::valuation::{Change, Priced, Request, Values};

/// For this long after an order has ended, a request may repeat it.
pub const RECENT: TimeDelta = TimeDelta::minutes(10);
/// Money is given back only if the subscriber's usage was read at most this long ago.
const JUST_READ: TimeDelta = TimeDelta::seconds(10);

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
    let draft = draft(db, seller, &terms, record, adjustment, now).await?;

    let buys = |draft: &OrderDraft| !draft.goods.is_nothing() || !draft.cost.money.is_zero();
    if draft.as_ref().is_some_and(buys) || !next_cost.money.is_zero() {
        let own_cost = draft.as_ref().map_or(Cost::NOTHING, |draft| draft.cost);
        let meter = draft.as_ref().map_or(record.meter, |it| it.details.meter);

        let demand = Demand::paying(draft.as_slice(), own_cost.plus(next_cost), meter);
        let actor = Actor::Seller(seller.spender());
        admit(db, actor, &terms, &placing.funds, demand, now).await?;
    }

    let Some(draft) = draft else {
        return Ok(None);
    };

    let placed = placing.place(app, draft, Key::own()).await?;
    placed.wait(app).await.map(Some)
}

async fn draft(
    db: &mut PgConnection,
    seller: &Seller,
    terms: &Terms,
    record: &Record,
    adjustment: Adjustment,
    now: Time,
) -> Result<Option<OrderDraft>> {
    let earlier = Earlier::of(db, record, now).await?;
    let Some(request) = earlier.request(record, adjustment, now) else {
        return Ok(None);
    };

    let settings = settings::get(&mut *db).await?;
    let server = record.server_id;
    let mut on_sale = OnSale::load(db, seller.reseller, terms.buyer(), server, &settings).await?;
    let holding = record.holding();
    let mut priced = on_sale.value_for_bot(db, &holding, &request, now).await?;

    let change = earlier.followed_by(record, &request, priced.deal.change, now);
    let Values { to, .. } = change.values;
    let sets_nothing = !change.values.sets_data && !change.values.sets_term;
    if sets_nothing && !change.resets && to.refill == record.paid.refill {
        return Ok(None);
    }

    if priced.deal.gives_back != Sum::default() && now - record.read_at > JUST_READ {
        return Err(RefusalKind::Unavailable.because("trouble-server"));
    }

    let offer = on_sale.offer_for(&priced);
    if let Some(plan) = offer {
        keep_own_inbounds(&mut priced.deal, record, plan);
    }

    let kind = earlier.kind_of(&priced, now);
    let mut draft = OrderDraft::on(record, kind, Some(seller.id));
    draft.take_priced(priced, offer);
    draft.details.target = Some(change);

    Ok(Some(draft))
}

/// What a bot asked for in the last order that changed a subscriber's data or time.
struct Earlier {
    /// `None` if no bot placed that order.
    asked: Option<Service>,
    asked_at: Time,
    /// When the term was last delivered or asked for.
    term_at: Option<Time>,
    reset_at: Option<Time>,
    /// When that order gave days, unless it was the sale.
    gave_days_at: Option<Time>,
}

impl Earlier {
    async fn of(db: &mut PgConnection, record: &Record, now: Time) -> Result<Self> {
        let last = sqlx::query!(
            r#"SELECT kind, goods, details AS "details: Json<Details>",
                      finished_at AS "finished_at!"
               FROM orders
               WHERE subscriber_id = $1 AND state = 'done'
                 AND kind NOT IN (
                     'edit_note', 'disable', 'enable', 'revoke', 'queue', 'cancel_queued'
                 )
               ORDER BY finished_at DESC
               LIMIT 1"#,
            record.id.0,
        );

        let mut earlier = Self {
            asked: None,
            asked_at: now,
            term_at: None,
            reset_at: None,
            gave_days_at: None,
        };
        let Some(last) = last.fetch_optional(db).await? else {
            return Ok(earlier);
        };
        let Some(change) = last.details.target else {
            return Ok(earlier);
        };

        earlier.asked = Some(change.asked);
        earlier.asked_at = change.asked_at;
        earlier.term_at = Some(change.asked_at);
        earlier.reset_at = change.reset_at;

        if change.values.sets_term {
            earlier.term_at = Some(last.finished_at);
        }
        if change.resets {
            earlier.reset_at = Some(last.finished_at);
        }
        if last.kind != Kind::Create && last.goods.days != Limit::Of(Days(0)) {
            earlier.gave_days_at = Some(last.finished_at);
        }

        Ok(earlier)
    }

    /// What the adjustment asks for beyond a repeat, if anything.
    fn request(&self, record: &Record, adjustment: Adjustment, now: Time) -> Option<Request> {
        let Adjustment::Modify(mut wanted) = adjustment else {
            let used = record.usage();
            let limit = record.paid.data_limit.finite();
            let is_hardly_used = limit.is_none_or(|limit| used.times(100) < limit);
            let is_repeat = is_recent(self.reset_at, now) && is_hardly_used;

            return (used > Bytes::ZERO && !is_repeat).then_some(Request::Reset(used));
        };

        if let Some(asked) = &self.asked {
            let age = is_recent(self.term_at, now).then(|| now - self.asked_at);
            wanted = wanted.unless_repeating(asked, age);
        }

        // A value that Marzban has already must not buy someone else's edit.
        let wanted = wanted.beyond(&record.mirrored());
        (wanted != Wanted::default()).then_some(Request::Set(wanted))
    }

    /// What to store with the order for `request`.
    fn followed_by(
        &self,
        record: &Record,
        request: &Request,
        change: Change,
        now: Time,
    ) -> BotChange {
        let asked = self.asked.unwrap_or(record.paid);

        if let (Request::Set(wanted), Change::Set(values)) = (request, change) {
            return BotChange {
                values,
                resets: false,
                asked: asked.with(wanted),
                asked_at: if values.sets_term { now } else { self.asked_at },
                reset_at: self.reset_at,
                replaces: None,
            };
        }

        let values = Values {
            to: Service {
                used: record.usage(),
                ..record.paid
            },
            sets_data: false,
            sets_term: false,
            priced_at: now,
            from_now: false,
        };
        BotChange {
            values,
            resets: true,
            asked,
            asked_at: self.asked_at,
            reset_at: Some(now),
            replaces: None,
        }
    }

    /// The kind under which people see the order. It has no part in its price or its result.
    fn kind_of(&self, priced: &Priced, now: Time) -> Kind {
        let resets = priced.deal.change.resets();
        let gains_data = priced.goods.data_limit != Limit::Of(Bytes::ZERO);
        let gains_days = priced.goods.days != Limit::Of(Days(0));

        let completes_renewal = if resets {
            is_recent(self.gave_days_at, now)
        } else {
            gains_days && is_recent(self.reset_at, now)
        };

        if completes_renewal || (priced.plan.is_some() && gains_days) {
            Kind::Renew
        } else if resets {
            Kind::ResetUsage
        } else if gains_data == gains_days {
            Kind::Adjust
        } else if gains_data {
            Kind::AddData
        } else {
            Kind::AddDays
        }
    }
}

fn is_recent(time: Option<Time>, now: Time) -> bool {
    time.is_some_and(|time| now - time < RECENT)
}
