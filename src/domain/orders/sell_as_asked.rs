//! Selling a new subscriber to a program that names values, and no plan.

use chrono::TimeDelta;
use sqlx::types::Json;

use super::adjust::{RECENT, hold_no_longer_than, need, unsold};
use super::admission::{Actor, Demand, admit};
use super::bot_change::{BotChange, Opening};
use super::kinds::Details;
use super::place::{Key, OrderDraft};
use super::{Kind, Order, require_unused, sell, worker};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::ids::{OrderId, ServerId};
use crate::base::units::{Limit, Note, Time};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Goods, Item, Offer, Renewal, Start};
use crate::domain::ledger::{self, Cost};
use crate::domain::subscribers::{Service, Wanted};
use crate::domain::{resellers, settings};
use crate::upstream::{Protocols, Username};

/// A program may have stopped waiting for a sale that took longer.
const PROMPT: TimeDelta = TimeDelta::seconds(4);

pub struct AskedSale {
    pub server: ServerId,
    pub username: Username,
    pub note: Note,
    pub wanted: Wanted,
    /// It gets those of them that its plan or the rate includes.
    pub protocols: Protocols,
}

/// `then` is what the caller will buy next: unless that can be paid for too, nothing is placed.
pub async fn sell_as_asked(
    app: &App,
    seller: &Seller,
    sale: &AskedSale,
    then: Cost,
) -> Result<Order> {
    let mut tx = app.db.begin().await?;
    let now = app.now();
    let funds = ledger::lock(&mut tx, seller.reseller).await?;

    // Before the price, so that a repeat is never told that money is missing.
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

    let mut by_size = None;
    if let (Limit::Of(data), Limit::Of(days)) = (gain.all_data(), gain.days) {
        by_size = match catalog::offer(
            &mut *tx,
            terms.buyer(),
            Item::Custom {
                server: sale.server,
                data,
                days,
                start,
            },
            &currency,
        )
        .await
        {
            Err(Error::Refused(_)) => None,
            offer => Some(offer?),
        };
    }

    let mut plans = catalog::offers_on(&mut *tx, terms.buyer(), sale.server, &currency).await?;
    let need = need(&nothing, &to, gain, Renewal::No);
    need.fit(&plans, by_size.as_ref().map(Offer::cost))
        .ok_or_else(|| unsold(&gain))?;

    let shared = |offer: &Offer| {
        let steered = offer.deliverable().ok().and_then(|goods| {
            goods
                .protocols
                .shared_with(&sale.protocols, &offer.inbounds)
        });
        steered.or_else(|| {
            offer
                .goods
                .protocols
                .shared_with(&sale.protocols, &offer.inbounds)
        })
    };

    plans.retain(|plan| shared(plan).is_some());

    let offer = need
        .fit(&plans, None)
        .and_then(|fit| fit.plan)
        .or(by_size.as_ref());
    let (offer, protocols) = offer
        .and_then(|offer| Some((offer, shared(offer)?)))
        .ok_or_else(|| RefusalKind::Malformed.because("inbounds-not-sold"))?;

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
    let demand = Demand::paying(
        std::slice::from_ref(&draft),
        draft.cost.plus(then),
        draft.details.meter,
    );
    admit(&mut tx, actor, &terms, &funds, demand, now).await?;

    sell::commit(app, tx, &funds, draft, Key::own()).await
}

/// The same member's order for the same sale, if its answer may have been missed by someone who
/// has been asking `since`. Waits a little for it.
pub async fn unanswered_sale(
    app: &App,
    seller: &Seller,
    sale: &AskedSale,
    since: Time,
) -> Result<Option<Order>> {
    let order = sqlx::query!(
        r#"SELECT id AS "id!: OrderId", details AS "details!: Json<Details>" FROM (
               SELECT * FROM orders WHERE server_id = $3 AND username = $4 AND state = 'pending'
               UNION ALL
               SELECT o.* FROM subscribers s JOIN orders o ON o.subscriber_id = s.id
                WHERE s.server_id = $3 AND s.username = $4 AND s.reseller_id = $1
                  AND s.status <> 'deleted' AND o.finished_at > $6
                  AND (o.finished_at >= $7 OR o.attempt > 1 OR o.finished_at - o.created_at > make_interval(secs => $8))
           ) sales WHERE placed_by = $2 AND kind = 'create' AND note = $5"#,
        seller.reseller.0,
        seller.id.0,
        sale.server.0,
        sale.username.as_str(),
        sale.note.as_str(),
        app.now() - RECENT,
        since,
        PROMPT.as_seconds_f64(),
    );

    let is_same = |target: BotChange| {
        let rest = sale
            .wanted
            .unless_repeating(&target.asked, Some(app.now() - target.asked_at))
            .beyond(&target.asked);
        rest.data_limit.is_none() && rest.term.is_none()
    };

    match order
        .fetch_optional(&app.db)
        .await?
        .filter(|order| order.details.target.is_some_and(is_same))
    {
        Some(order) => worker::wait(app, order.id, None).await.map(Some),
        None => Ok(None),
    }
}
