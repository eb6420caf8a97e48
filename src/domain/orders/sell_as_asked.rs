//! Selling a new subscriber through the Marzban-compatible API, where a bot names values and not a
//! plan.

use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::adjust::{RECENT, need};
use super::adjust_pricing::{hold_no_longer_than, unsold};
use super::admission::{Actor, Demand, admit};
use super::bot_change::{BotChange, Opening};
use super::kinds::Details;
use super::place::{Key, OrderDraft};
use super::{Kind, Order, require_unused, sell, worker};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::ids::{OrderId, ServerId};
use crate::base::units::{Currency, Limit, Note, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Buyer, Gain, Goods, Item, Need, Offer, Renewal, Start};
use crate::domain::ledger::{self, Cost};
use crate::domain::subscribers::{Service, Wanted};
use crate::domain::{resellers, settings};
use crate::upstream::{Protocols, Username};

/// A bot may have stopped waiting for a sale that took longer than this.
const BOT_PATIENCE: TimeDelta = TimeDelta::seconds(4);

pub struct AskedSale {
    pub server: ServerId,
    pub username: Username,
    pub note: Note,
    pub wanted: Wanted,
    /// The subscriber gets those of these that its plan or the rate includes.
    pub protocols: Protocols,
}

/// `next_cost` is what the caller will buy next. Unless that can be paid for too, nothing is
/// placed.
pub async fn sell_as_asked(
    app: &App,
    seller: &Seller,
    sale: &AskedSale,
    next_cost: Cost,
) -> Result<Order> {
    let mut tx = app.db.begin().await?;
    let now = app.now();
    let funds = ledger::lock(&mut tx, seller.reseller).await?;

    // The name is checked before the price, so that a repeat is never told that money is missing.
    require_unused(&mut tx, &[sale.server], &sale.username, now).await?;

    let terms = resellers::terms(&mut *tx, seller.reseller).await?;
    let currency = settings::get(&mut *tx).await?.currency;
    let nothing = Service::nothing(now);
    let (mut to, gain) = nothing.toward(&sale.wanted, now).at("data_limit")?;
    let start = if to.is_held() {
        Start::FirstUse
    } else {
        Start::Now
    };

    let buyer = terms.buyer();
    let by_size = offer_by_size(&mut tx, buyer, sale.server, &gain, start, &currency).await?;
    let mut plans = catalog::offers_on(&mut *tx, buyer, sale.server, &currency).await?;
    let need = need(&nothing, &to, gain, Renewal::No);
    let (offer, protocols) = choose_offer(&need, &mut plans, by_size.as_ref(), &sale.protocols)?;

    let mut draft = OrderDraft::new(
        Kind::Create,
        Some(seller.id),
        seller.reseller,
        sale.server,
        sale.username.clone(),
    );
    draft.buy(&mut tx, offer, now).await?;
    hold_no_longer_than(&mut to, &offer.goods, now);

    let goods = Goods {
        start,
        protocols,
        refill_days: to.refill.map(|refill| refill.every),
        ..Goods::of(to.data_limit, gain.days)
    };
    draft.goods = goods.into();
    draft.note = sale.note.as_str().to_owned();

    draft.details.target = Some(BotChange {
        to,
        sets_data: true,
        sets_term: true,
        resets: false,
        priced_at: now,
        from_now: true,
        asked: nothing.with(&sale.wanted),
        asked_at: now,
        reset_at: None,
        opening: Opening::default(),
        replaces: None,
    });

    let actor = Actor::Seller(seller.spender());
    let total = draft.cost.plus(next_cost);
    let demand = Demand::paying(std::slice::from_ref(&draft), total, draft.details.meter);
    admit(&mut tx, actor, &terms, &funds, demand, now).await?;

    sell::commit(app, tx, &funds, draft, Key::own()).await
}

/// The offer for this gain at the server's rate, if it is sold that way.
async fn offer_by_size(
    db: &mut PgConnection,
    buyer: Buyer,
    server: ServerId,
    gain: &Gain,
    start: Start,
    currency: &Currency,
) -> Result<Option<Offer>> {
    let (Limit::Of(data), Limit::Of(days)) = (gain.all_data(), gain.days) else {
        return Ok(None);
    };

    let item = Item::Custom {
        server,
        data,
        days,
        start,
    };
    match catalog::offer(db, buyer, item, currency).await {
        Ok(offer) => Ok(Some(offer)),
        Err(Error::Refused(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Picks a plan that fits and has some of the `asked` protocols, or else the offer by size. Returns
/// it with the protocols that the subscriber gets. Plans that have none of them are removed.
fn choose_offer<'a>(
    need: &Need,
    plans: &'a mut Vec<Offer>,
    by_size: Option<&'a Offer>,
    asked: &Protocols,
) -> Result<(&'a Offer, Protocols)> {
    if need.fit(plans, by_size.map(Offer::cost)).is_none() {
        return Err(unsold(&need.gain));
    }

    plans.retain(|plan| shared_protocols(plan, asked).is_some());
    let plan = need.fit(plans, None).and_then(|fit| fit.plan);

    if let Some(offer) = plan.or(by_size)
        && let Some(protocols) = shared_protocols(offer, asked)
    {
        return Ok((offer, protocols));
    }

    Err(RefusalKind::Malformed.because("inbounds-not-sold"))
}

/// Those of the `asked` protocols that the offer would deliver now, or else those that it includes
/// at all.
fn shared_protocols(offer: &Offer, asked: &Protocols) -> Option<Protocols> {
    let shared_with = |goods: &Goods| goods.protocols.shared_with(asked, &offer.inbounds);

    let steered = offer.deliverable().ok();
    steered
        .as_ref()
        .and_then(shared_with)
        .or_else(|| shared_with(&offer.goods))
}

/// Finds this member's earlier order for the same sale, if a bot that has been asking `since` that
/// time may have missed its answer. Waits a little for that order.
pub async fn unanswered_sale(
    app: &App,
    seller: &Seller,
    sale: &AskedSale,
    since: Time,
) -> Result<Option<Order>> {
    let order = sqlx::query!(
        r#"SELECT id AS "id!: OrderId", details AS "details!: Json<Details>"
           FROM (
               SELECT * FROM orders
               WHERE server_id = $3 AND username = $4 AND state = 'pending'
               UNION ALL
               SELECT o.* FROM subscribers s
               JOIN orders o ON o.subscriber_id = s.id
               WHERE s.server_id = $3 AND s.username = $4 AND s.reseller_id = $1
                 AND s.status <> 'deleted' AND o.finished_at > $6
                 AND (o.finished_at >= $7
                      OR o.attempt > 1
                      OR o.finished_at - o.created_at > make_interval(secs => $8))
           ) sales
           WHERE placed_by = $2 AND kind = 'create' AND note = $5"#,
        seller.reseller.0,
        seller.id.0,
        sale.server.0,
        sale.username.as_str(),
        sale.note.as_str(),
        app.now() - RECENT,
        since,
        BOT_PATIENCE.as_seconds_f64(),
    )
    .fetch_optional(&app.db)
    .await?;

    let is_same_sale = |earlier: BotChange| {
        let ago = app.now() - earlier.asked_at;
        let rest = sale
            .wanted
            .unless_repeating(&earlier.asked, Some(ago))
            .beyond(&earlier.asked);
        rest.data_limit.is_none() && rest.term.is_none()
    };

    if let Some(order) = order
        && order.details.target.is_some_and(is_same_sale)
    {
        return Ok(Some(worker::wait(app, order.id, None).await?));
    }

    Ok(None)
}
