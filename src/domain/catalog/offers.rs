//! The catalog as one reseller sees it. Every door prices a purchase through here.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use super::plans::Trial;
use super::price::{Tariff, price};
use super::{Billing, Buyer, Goods, Meter, Rate, Start};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{PlanId, ServerId};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Percent};
use crate::domain::ledger::Cost;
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
    /// Every server that it is sold on.
    pub servers: Vec<ServerId>,
    /// The names of all of them.
    pub server_name: String,
    /// It failed its last check.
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
    /// The inbounds that a new subscriber should not get.
    avoided: Vec<String>,
}

impl Offer {
    /// Sums up what the buyer is shown. A form sends it back, so that a change can be noticed.
    pub fn quote(&self) -> String {
        let Goods {
            data_limit,
            days,
            start,
            ..
        } = &self.goods;

        let bytes = data_limit.finite().map_or(0, |bytes| bytes.0);
        let days = days.finite().map_or(0, |days| days.0);
        format!(
            "{}_{bytes}_{days}_{start}_{}",
            self.price.decimal().normalize(),
            self.goods.allowances()
        )
    }

    pub fn cost(&self) -> Cost {
        let data = if self.meter.quota {
            Limit::Of(Bytes::ZERO)
        } else {
            self.goods.all_data()
        };
        Cost {
            money: self.price,
            data,
            forced: false,
        }
    }

    fn for_buyer(self, buyer: Buyer) -> Self {
        let (price, list_price) = if buyer.meter.wallet {
            Default::default()
        } else {
            (self.price, self.list_price)
        };

        Self {
            price,
            list_price,
            meter: buyer.meter,
            ..self
        }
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
    /// False where the rate only values drift.
    offered: bool,
    list: Rate,
    own: Option<Rate>,
    discount: Percent,
    pub protocols: Protocols,
    inbounds: Inbounds,
}

impl CustomOffer {
    /// For display. An order is priced as a whole, and rounded once.
    pub fn rate(&self) -> Rate {
        let finest = Currency {
            code: String::new(),
            decimals: Money::DECIMALS,
        };
        let discounted = |list: Money| price(Tariff::Fixed(list), None, self.discount, &finest);
        self.own.unwrap_or(Rate {
            per_gb: discounted(self.list.per_gb),
            per_day: discounted(self.list.per_day),
        })
    }

    fn sized(self, data: Bytes, days: Days, start: Start, currency: &Currency) -> Offer {
        let tariff = |rate: Rate| Tariff::BySize(rate, data, days);
        Offer {
            price: price(
                tariff(self.list),
                self.own.map(tariff),
                self.discount,
                currency,
            ),
            list_price: price(tariff(self.list), None, Percent::default(), currency),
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
                .find(|offer| offer.server_id == server);
            let offer =
                offer.ok_or_else(|| RefusalKind::Invalid.at("server_id", "custom-not-offered"))?;
            Ok(offer.sized(data, days, start, currency).for_buyer(buyer))
        }
    }
}

/// What it costs to add data or days to a subscriber. One whose traffic is metered needs no rate.
pub async fn addition(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    data: Bytes,
    days: Days,
    currency: &Currency,
) -> Result<Cost> {
    if buyer.meter.wallet {
        return Ok(Cost {
            data: Limit::Of(if buyer.meter.quota { Bytes::ZERO } else { data }),
            ..Cost::NOTHING
        });
    }

    match offer(
        db,
        buyer,
        Item::Custom {
            server,
            data,
            days,
            start: Start::Now,
        },
        currency,
    )
    .await
    {
        Err(Error::Refused(_)) => Err(RefusalKind::Conflict.because("additions-not-offered")),
        offer => Ok(offer?.cost()),
    }
}

/// What data and days are worth at this buyer's rate, whether or not it is offered custom sizes.
pub async fn worth(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    data: Bytes,
    days: Days,
    currency: &Currency,
) -> Result<Option<Money>> {
    let rate = rates(db, buyer)
        .await?
        .into_iter()
        .find(|rate| rate.server_id == server);
    Ok(rate.map(|rate| rate.sized(data, days, Start::Now, currency).price))
}

/// By server, then cheapest first.
pub async fn plan_offers(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    let mut offers = plans(db, buyer, None, None, currency).await?;
    offers.sort_by_cached_key(|offer| (offer.server_name.clone(), offer.price, offer.plan.clone()));
    Ok(offers)
}

/// For a buyer that is tied to one server.
pub async fn offers_on(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    server: ServerId,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    plans(db, buyer, None, Some(server), currency).await
}

async fn plans(
    db: impl PgExecutor<'_>,
    buyer: Buyer,
    only: Option<PlanId>,
    on: Option<ServerId>,
    currency: &Currency,
) -> Result<Vec<Offer>> {
    // The subqueries hide the values, or PostgreSQL would plan this anew for every sale.
    let rows = sqlx::query!(
        r#"SELECT p.id, p.number, p.name, p.data_limit, p.days, p.start, p.latest_start_days,
                  p.protocols, p.price,
                  p.refill_days, p.trial_cap, p.trial_days, p.avoids_sick_nodes, s.id AS server_id,
                  s.fitness,
                  s.name AS server_name, s.inbounds, s.fault IS NOT NULL AS "silent!",
                  t.discount AS "discount?", own.price AS "own_price?"
           FROM plans p JOIN servers s ON s.id = p.server_id OR s.id = ANY (p.also_on)
           LEFT JOIN tiers t ON t.id = (SELECT $1::uuid)
           LEFT JOIN tier_plans own ON own.tier_id = t.id AND own.plan_id = p.id
           WHERE p.id = coalesce((SELECT $2::uuid), p.id)
             AND s.id = coalesce((SELECT $3::uuid), s.id)
             AND NOT p.archived AND coalesce(own.offered, t.offers_new_plans, true)
           ORDER BY p.id, s.id <> p.server_id, s.name"#,
        buyer.tier as _,
        only as _,
        on as _,
    );
    let rows = if buyer.billing == Billing::Sizes {
        Vec::new()
    } else {
        rows.fetch_all(db).await?
    };
    let offers = rows
        .chunk_by(|one, other| one.id == other.id)
        .filter_map(|places| {
            // Of equals the first wins, and that is the plan's own server.
            let row = places.iter().min_by_key(|row| {
                let steered = row
                    .protocols
                    .without(&row.inbounds, &row.fitness.avoided)
                    .filter(|_| row.avoids_sick_nodes);
                let score = row.fitness.score_of(
                    steered
                        .as_ref()
                        .unwrap_or(&row.protocols)
                        .tags(&row.inbounds),
                );
                (row.protocols.on(&row.inbounds).is_err(), row.silent, -score)
            })?;

            let own = row.own_price.map(Tariff::Fixed);
            let discount = row.discount.unwrap_or_default();

            Some(Offer {
                trial: row
                    .trial_cap
                    .zip(row.trial_days)
                    .map(|(cap, days)| Trial { cap, days }),
                meter: Meter::default(),
                price: price(Tariff::Fixed(row.price), own, discount, currency),
                list_price: row.price,
                goods: Goods {
                    data_limit: row.data_limit.into(),
                    days: row.days.into(),
                    start: row.start,
                    latest_start_days: row.latest_start_days,
                    refill_days: row.refill_days,
                    protocols: row.protocols.0.clone(),
                },
                server_id: row.server_id,
                servers: places.iter().map(|place| place.server_id).collect(),
                server_name: places
                    .iter()
                    .map(|place| place.server_name.as_str())
                    .collect::<Vec<_>>()
                    .join(" / "),
                server_silent: row.silent,
                plan: Some((row.id, row.name.clone())),
                number: Some(row.number),
                inbounds: row.inbounds.0.clone(),
                avoided: if row.avoids_sick_nodes {
                    row.fitness.avoided.clone()
                } else {
                    Vec::new()
                },
            })
        });

    Ok(offers.map(|offer| offer.for_buyer(buyer)).collect())
}

pub async fn custom_offers(db: impl PgExecutor<'_>, buyer: Buyer) -> Result<Vec<CustomOffer>> {
    Ok(rates(db, buyer)
        .await?
        .into_iter()
        .filter(|rate| rate.offered && buyer.billing != Billing::Plans)
        .collect())
}

async fn rates(db: impl PgExecutor<'_>, buyer: Buyer) -> Result<Vec<CustomOffer>> {
    let rows = sqlx::query!(
        r#"SELECT r.server_id, r.per_gb, r.per_day, r.protocols, s.name AS server_name, s.inbounds,
                  s.fault IS NOT NULL AS "silent!",
                  t.discount AS "discount?", own.per_gb AS "own_per_gb?",
                  own.per_day AS "own_per_day?",
                  coalesce(t.offers_custom_sizes, true) AS "offered!"
           FROM rates r JOIN servers s ON s.id = r.server_id
           LEFT JOIN tiers t ON t.id = $1 LEFT JOIN tier_rates own ON own.tier_id = $1
             AND own.server_id = r.server_id
           ORDER BY s.name"#,
        buyer.tier as _,
    );
    let offers = rows
        .fetch_all(db)
        .await?
        .into_iter()
        .map(|row| CustomOffer {
            offered: row.offered,
            list: Rate {
                per_gb: row.per_gb,
                per_day: row.per_day,
            },
            own: row
                .own_per_gb
                .zip(row.own_per_day)
                .map(|(per_gb, per_day)| Rate { per_gb, per_day }),
            discount: row.discount.unwrap_or_default(),
            server_id: row.server_id,
            server_name: row.server_name,
            server_silent: row.silent,
            protocols: row.protocols.0,
            inbounds: row.inbounds.0,
        });

    Ok(offers.collect())
}
