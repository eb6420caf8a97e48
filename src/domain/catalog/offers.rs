//! The catalog as one reseller sees it.

use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor};

use super::plans::Trial;
use super::{Billing, Buyer, Goods, Meter, Rate, Start};
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{PlanId, ServerId};
use crate::base::units::{Bytes, Currency, Days, DeviceLimit, Limit, Money, Percent};
use crate::domain::ledger::Cost;
use crate::domain::servers::Fitness;
use crate::domain::valuation::tariff::{Tariff, TierRate, price};
use crate::domain::valuation::{self, Plan};
use crate::upstream::{Inbounds, Protocols};

/// What a reseller asks for. A custom size is never unlimited.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    Plan(PlanId),
    Custom {
        server: ServerId,
        data: Bytes,
        days: Days,
        start: Start,
    },
}

#[derive(Clone, Debug)]
pub struct Offer {
    /// Where a new subscriber would go now.
    pub server_id: ServerId,
    /// Every server that the offer is sold on.
    pub servers: Vec<ServerId>,
    /// The names of all those servers, joined.
    pub server_name: String,
    /// Whether the server `server_id` failed its last check.
    pub server_silent: bool,
    pub plan: Option<(PlanId, String)>,
    /// The plan's short id.
    pub number: Option<i32>,
    pub goods: Goods,
    pub price: Money,
    pub trial: Option<Trial>,
    pub meter: Meter,
    /// What it would cost with no tier.
    pub list_price: Money,
    pub inbounds: Inbounds,
    pub(crate) device_limit: Option<DeviceLimit>,
    /// The inbounds that a new subscriber should not get.
    avoided: Vec<String>,
    /// For a metered buyer: what it costs in a period that is still prepaid.
    prepaid_price: Option<Money>,
}

impl Offer {
    /// Sums up what the buyer is shown. A form sends it back, so that a change can be noticed.
    pub fn quote(&self) -> String {
        let price = self.price.decimal().normalize();
        let bytes = self.goods.data_limit.finite().map_or(0, |bytes| bytes.0);
        let days = self.goods.days.finite().map_or(0, |days| days.0);
        let start = self.goods.start;
        let allowances = self.goods.allowances();
        let devices = DeviceLimit::in_quote(self.device_limit);

        format!("{price}_{bytes}_{days}_{start}_{allowances}{devices}")
    }

    pub fn cost(&self) -> Cost {
        Cost {
            money: self.price,
            ..Cost::of(self.price, self.goods.all_data(), self.meter)
        }
    }

    /// What valuation needs to know of it.
    pub(crate) fn as_plan(&self) -> Plan {
        let tags = self.goods.protocols.tags(&self.inbounds);

        Plan {
            goods: self.goods.clone(),
            price: self.prepaid_price.unwrap_or(self.price),
            is_trial: self.trial.is_some(),
            inbounds: tags.map(str::to_owned).collect(),
            device_limit: self.device_limit,
        }
    }

    /// A buyer whose traffic is billed to its wallet pays nothing for the order itself.
    fn for_buyer(mut self, buyer: Buyer) -> Self {
        self.meter = buyer.meter;
        if buyer.meter.wallet {
            self.prepaid_price.get_or_insert(self.price);
            self.price = Money::ZERO;
            self.list_price = Money::ZERO;
        }

        self
    }

    /// Whether a subscriber of this server can be renewed with it.
    pub fn is_on(&self, server: ServerId) -> bool {
        self.servers.contains(&server)
    }

    /// For a new subscriber: the goods with every protocol named and nodes in trouble left out, or
    /// a refusal if the server has lost one of the protocols.
    pub fn deliverable(&self) -> Result<Goods> {
        let protocols = self
            .goods
            .protocols
            .on(&self.inbounds)
            .map_err(|message| RefusalKind::Conflict.because(message))?;
        let protocols = protocols
            .without(&self.inbounds, &self.avoided)
            .unwrap_or(protocols);

        Ok(Goods {
            protocols,
            ..self.goods.clone()
        })
    }
}

/// A server that sells custom sizes to this tier.
#[derive(Clone, Debug)]
pub struct CustomOffer {
    pub server_id: ServerId,
    pub server_name: String,
    server_silent: bool,
    /// False if the buyer is not sold custom sizes. The rate is then used only to put a price on
    /// drift.
    pub(crate) offered: bool,
    pub(crate) tier_rate: TierRate,
    pub protocols: Protocols,
    inbounds: Inbounds,
}

impl CustomOffer {
    /// The buyer's rate, for display only. An order is priced as a whole, and rounded once.
    pub fn rate(&self) -> Rate {
        self.tier_rate.per_unit()
    }

    fn sized(self, data: Bytes, days: Days, start: Start, currency: &Currency) -> Offer {
        let list = Tariff::BySize(self.tier_rate.list, data, days);

        Offer {
            price: self.tier_rate.price(data, days, currency),
            list_price: price(list, None, Percent::default(), currency),
            goods: Goods {
                data_limit: Limit::Of(data),
                days: Limit::Of(days),
                start,
                latest_start_days: None,
                refill_days: None,
                protocols: self.protocols,
            },
            trial: None,
            meter: Meter::default(),
            server_id: self.server_id,
            servers: vec![self.server_id],
            avoided: Vec::new(),
            device_limit: None,
            prepaid_price: None,
            server_name: self.server_name,
            server_silent: self.server_silent,
            plan: None,
            number: None,
            inbounds: self.inbounds,
        }
    }
}

pub async fn offer(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    item: Item,
    currency: &Currency,
) -> Result<Offer> {
    match item {
        Item::Plan(id) => {
            let offer = plans(db, buyer, Some(id), None, currency).await?.pop();
            offer.ok_or_else(|| RefusalKind::Invalid.at("plan_id", "plan-not-offered"))
        }
        Item::Custom {
            server,
            data,
            days,
            start,
        } => {
            let offer = custom_offers(db, buyer)
                .await?
                .into_iter()
                .find(|offer| offer.server_id == server)
                .ok_or_else(|| RefusalKind::Invalid.at("server_id", "custom-not-offered"))?;

            Ok(offer.sized(data, days, start, currency).for_buyer(buyer))
        }
    }
}

/// The [`offer`] at the price that is charged. A custom size that gives just what a plan does costs
/// that plan, as it would if a bot asked for it.
pub(crate) async fn final_offer(
    db: &mut PgConnection,
    buyer: Buyer,
    item: Item,
    currency: &Currency,
) -> Result<Offer> {
    let mut offer = offer(&mut *db, buyer, item, currency).await?;
    if offer.plan.is_some() || buyer.meter.wallet {
        return Ok(offer);
    }

    let plans = offers_on(db, buyer, offer.server_id, currency).await?;
    let plans: Vec<Plan> = plans.iter().map(Offer::as_plan).collect();
    let size = offer.as_plan();
    if let Some(plan) = valuation::plan_of_size(&plans, &size.goods, &size.inbounds) {
        offer.price = plan.price;

        // At that price it also gets no more devices than the plan has.
        offer.device_limit = plan.device_limit;
    }

    Ok(offer)
}

/// The buyer's rate on a server, whether or not it is offered custom sizes.
pub(crate) async fn rate_on(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
) -> Result<Option<CustomOffer>> {
    let rates = rates(db, buyer).await?;
    Ok(rates.into_iter().find(|rate| rate.server_id == server))
}

/// The plans that the buyer is offered, sorted by server and then cheapest first.
pub async fn plan_offers(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    let mut offers = plans(db, buyer, None, None, currency).await?;
    offers.sort_by_cached_key(|offer| (offer.server_name.clone(), offer.price, offer.plan.clone()));
    Ok(offers)
}

/// The plans that are offered on one server, for a buyer that is tied to it.
pub async fn offers_on(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    plans(db, buyer, None, Some(server), currency).await
}

/// A plan as it is sold on one of its servers.
struct PlanRow {
    id: PlanId,
    number: i32,
    name: String,
    data_limit: Option<Bytes>,
    days: Option<Days>,
    start: Start,
    latest_start_days: Option<Days>,
    protocols: Json<Protocols>,
    price: Money,
    refill_days: Option<Days>,
    trial_cap: Option<i32>,
    trial_days: Option<Days>,
    avoids_sick_nodes: bool,
    device_limit: Option<DeviceLimit>,
    server_id: ServerId,
    fitness: Json<Fitness>,
    server_name: String,
    inbounds: Json<Inbounds>,
    silent: bool,
    discount: Option<Percent>,
    own_price: Option<Money>,
}

impl PlanRow {
    /// Sorts the best server for a new subscriber first: one that has the plan's protocols, then
    /// one that answers, then the healthiest.
    fn rank(&self) -> (bool, bool, i64) {
        let lacks_protocols = self.protocols.on(&self.inbounds).is_err();

        let steered = if self.avoids_sick_nodes {
            self.protocols
                .without(&self.inbounds, &self.fitness.avoided)
        } else {
            None
        };
        let protocols = steered.as_ref().unwrap_or(&self.protocols);
        let score = self.fitness.score_of(protocols.tags(&self.inbounds));

        (lacks_protocols, self.silent, -score)
    }
}

async fn plans(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    only: Option<PlanId>,
    on: Option<ServerId>,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    if buyer.billing == Billing::Sizes {
        return Ok(Vec::new());
    }

    // The subqueries hide the parameters' values, or PostgreSQL would plan the query anew for
    // every sale.
    let rows = sqlx::query_as!(
        PlanRow,
        r#"SELECT p.id, p.number, p.name, p.data_limit, p.days, p.start, p.latest_start_days,
                  p.protocols, p.price, p.refill_days, p.trial_cap, p.trial_days,
                  p.avoids_sick_nodes, p.device_limit,
                  s.id AS server_id, s.fitness, s.name AS server_name,
                  s.inbounds, s.fault IS NOT NULL AS "silent!",
                  t.discount AS "discount?", own.price AS "own_price?"
           FROM plans p
           JOIN servers s ON s.id = p.server_id OR s.id = ANY (p.also_on)
           LEFT JOIN tiers t ON t.id = (SELECT $1::uuid)
           LEFT JOIN tier_plans own ON own.tier_id = t.id AND own.plan_id = p.id
           WHERE p.id = coalesce((SELECT $2::uuid), p.id)
             AND s.id = coalesce((SELECT $3::uuid), s.id)
             AND NOT p.archived
             AND coalesce(own.offered, t.offers_new_plans, true)
           ORDER BY p.id, s.id <> p.server_id, s.name"#,
        buyer.tier as _,
        only as _,
        on as _,
    );
    let rows = rows.fetch_all(db).await?;

    let offers = rows
        .chunk_by(|one, other| one.id == other.id)
        .filter_map(|rows| plan_offer(rows, currency))
        .map(|offer| offer.for_buyer(buyer));
    Ok(offers.collect())
}

/// Makes one offer from the rows of one plan, of which there is one for each of its servers.
fn plan_offer(rows: &[PlanRow], currency: &Currency) -> Option<Offer> {
    // Of equally good servers the first wins, and the query puts the plan's own server first.
    let best = rows.iter().min_by_key(|row| row.rank())?;

    let own = best.own_price.map(Tariff::Fixed);
    let discount = best.discount.unwrap_or_default();
    let trial = best.trial_cap.zip(best.trial_days);
    let server_names: Vec<&str> = rows.iter().map(|row| row.server_name.as_str()).collect();
    let avoided = if best.avoids_sick_nodes {
        best.fitness.avoided.clone()
    } else {
        Vec::new()
    };

    Some(Offer {
        trial: trial.map(|(cap, days)| Trial { cap, days }),
        meter: Meter::default(),
        price: price(Tariff::Fixed(best.price), own, discount, currency),
        list_price: best.price,
        goods: Goods {
            data_limit: best.data_limit.into(),
            days: best.days.into(),
            start: best.start,
            latest_start_days: best.latest_start_days,
            refill_days: best.refill_days,
            protocols: best.protocols.0.clone(),
        },
        server_id: best.server_id,
        servers: rows.iter().map(|row| row.server_id).collect(),
        server_name: server_names.join(" / "),
        server_silent: best.silent,
        plan: Some((best.id, best.name.clone())),
        number: Some(best.number),
        inbounds: best.inbounds.0.clone(),
        avoided,
        device_limit: best.device_limit,
        prepaid_price: None,
    })
}

pub async fn custom_offers(db: impl PgExecutor<'_>, buyer: Buyer) -> Result<Vec<CustomOffer>> {
    let mut offers = rates(db, buyer).await?;
    offers.retain(|offer| offer.offered);

    Ok(offers)
}

async fn rates(db: impl PgExecutor<'_>, buyer: Buyer) -> Result<Vec<CustomOffer>> {
    let rows = sqlx::query!(
        r#"SELECT r.server_id, r.per_gb, r.per_day, r.protocols, s.name AS server_name, s.inbounds,
                  s.fault IS NOT NULL AS "silent!", t.discount AS "discount?",
                  own.per_gb AS "own_per_gb?", own.per_day AS "own_per_day?",
                  coalesce(t.offers_custom_sizes, true) AS "offered!"
           FROM rates r
           JOIN servers s ON s.id = r.server_id
           LEFT JOIN tiers t ON t.id = $1
           LEFT JOIN tier_rates own ON own.tier_id = $1 AND own.server_id = r.server_id
           ORDER BY s.name"#,
        buyer.tier as _,
    );
    let rows = rows.fetch_all(db).await?;

    let offers = rows.into_iter().map(|row| CustomOffer {
        offered: row.offered && buyer.billing != Billing::Plans,
        tier_rate: TierRate {
            list: Rate {
                per_gb: row.per_gb,
                per_day: row.per_day,
            },
            own: row
                .own_per_gb
                .zip(row.own_per_day)
                .map(|(per_gb, per_day)| Rate { per_gb, per_day }),
            discount: row.discount.unwrap_or_default(),
        },
        server_id: row.server_id,
        server_name: row.server_name,
        server_silent: row.silent,
        protocols: row.protocols.0,
        inbounds: row.inbounds.0,
    });

    Ok(offers.collect())
}
