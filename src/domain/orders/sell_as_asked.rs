//! Selling a new subscriber through the Marzban-compatible API, where a bot names values and not a
//! plan.

use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::adjust::RECENT;
use super::admission::{Actor, Demand, admit};
use super::bot_change::BotChange;
use super::kinds::Details;
use super::on_sale::{OnSale, refusal_for_bot};
use super::place::{Key, OrderDraft};
use super::{Kind, Order, require_unused, sell, worker};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{OrderId, ServerId};
use crate::base::units::{Note, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{Buyer, Goods, Offer, Start};
use crate::domain::ledger::{self, Cost};
use crate::domain::subscribers::Wanted;
use crate::domain::valuation::{Change, Holding, Request};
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
    let draft = draft(&mut tx, seller, terms.buyer(), sale, now).await?;

    let actor = Actor::Seller(seller.spender());
    let total = draft.cost.plus(next_cost);
    let demand = Demand::paying(std::slice::from_ref(&draft), total, draft.details.meter);
    admit(&mut tx, actor, &terms, &funds, demand, now).await?;

    sell::commit(app, tx, &funds, draft, Key::own()).await
}

async fn draft(
    db: &mut PgConnection,
    seller: &Seller,
    buyer: Buyer,
    sale: &AskedSale,
    now: Time,
) -> Result<OrderDraft> {
    let settings = settings::get(&mut *db).await?;
    let mut on_sale = OnSale::load(db, seller.reseller, buyer, sale.server, &settings).await?;
    let nothing = Holding::nothing(buyer.meter, now);
    let request = Request::Create(sale.wanted);

    // A size that is not sold at all is refused as such, whatever inbounds were asked for.
    let with_any_inbounds = on_sale.value(&nothing, &request, now);
    with_any_inbounds.map_err(refusal_for_bot)?;

    let inbounds_not_sold = || RefusalKind::Malformed.because("inbounds-not-sold");
    on_sale.retain(|plan| shared_protocols(plan, &sale.protocols).is_some());
    if on_sale.value(&nothing, &request, now).is_err() {
        return Err(inbounds_not_sold());
    }

    let mut priced = on_sale.value_for_bot(db, &nothing, &request, now).await?;
    let Change::Set(values) = priced.deal.change else {
        return Err(anyhow::anyhow!("a bot's sale sets no values").into());
    };

    let plan = on_sale.offer_for(&priced);
    let protocols = match plan {
        Some(plan) => shared_protocols(plan, &sale.protocols),
        None => on_sale.protocols_at_rate(&sale.protocols),
    };
    priced.goods = Goods {
        start: if values.to.is_held() {
            Start::FirstUse
        } else {
            Start::Now
        },
        protocols: protocols.ok_or_else(inbounds_not_sold)?,
        refill_days: values.to.refill.map(|refill| refill.every),
        ..Goods::of(values.to.data_limit, priced.goods.days)
    };

    let name = sale.username.clone();
    let by = Some(seller.id);
    let mut draft = OrderDraft::new(Kind::Create, by, seller.reseller, sale.server, name);
    draft.take_priced(priced, plan);
    draft.note = sale.note.as_str().to_owned();
    draft.details.target = Some(BotChange {
        values,
        resets: false,
        asked: nothing.service.with(&sale.wanted),
        asked_at: now,
        reset_at: None,
        replaces: None,
    });

    Ok(draft)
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
