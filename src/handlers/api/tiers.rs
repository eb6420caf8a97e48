//! Price tiers: a discount, and own prices for some plans and servers.

use std::collections::BTreeMap;

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::i18n::Locale;
use crate::base::ids::{PlanId, ServerId, TierId};
use crate::base::units::{Name, Percent};
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::Rate;
use crate::domain::catalog::tiers::{self, Exceptions, PlanTerms};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::read_write;

pub fn routes() -> ApiRoutes {
    let rule = read_write(Permission::Inspect, Permission::Money);

    ApiRoutes::new()
        .routes(rule, routes!(list_tiers, add_tier))
        .routes(rule, routes!(get_tier, replace_tier, remove_tier))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TierInput {
    name: String,
    /// Percent off list prices. It does not apply to the tier's own prices.
    discount: Option<Number>,
    /// Whether plans that `plans` does not name are offered. The default is true.
    offers_new_plans: Option<bool>,
    /// The default is true.
    offers_custom_sizes: Option<bool>,
    #[serde(default)]
    plans: BTreeMap<PlanId, TierPlan<Number>>,
    #[serde(default)]
    rates: BTreeMap<ServerId, TierRate<Number>>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TierPlan<Amount> {
    offered: bool,
    price: Option<Amount>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TierRate<Amount> {
    per_gb: Amount,
    per_day: Amount,
}

impl TierInput {
    fn parse(self, locale: &Locale) -> Result<tiers::TierInput> {
        let mut exceptions = Exceptions::default();

        for (plan, terms) in self.plans {
            let price = terms
                .price
                .map(|price| price.money(&format!("plans.{plan}.price"), locale))
                .transpose()?;
            let offered = terms.offered;
            exceptions.plans.insert(plan, PlanTerms { offered, price });
        }

        for (server, rate) in self.rates {
            let per_gb = rate.per_gb.rate(&format!("rates.{server}.per_gb"))?;
            let per_day = rate.per_day.rate(&format!("rates.{server}.per_day"))?;
            exceptions.rates.insert(server, Rate { per_gb, per_day });
        }

        Ok(tiers::TierInput {
            name: Name::parse(&self.name).at("name")?,
            discount: optional(&self.discount, "discount", Percent::parse)?.unwrap_or_default(),
            offers_new_plans: self.offers_new_plans.unwrap_or(true),
            offers_custom_sizes: self.offers_custom_sizes.unwrap_or(true),
            exceptions,
        })
    }
}

#[derive(Serialize, ToSchema)]
struct TierSummary {
    id: TierId,
    name: String,
    discount: String,
    offers_new_plans: bool,
    offers_custom_sizes: bool,
}

impl From<tiers::Tier> for TierSummary {
    fn from(tier: tiers::Tier) -> Self {
        Self {
            id: tier.id,
            name: tier.name,
            discount: tier.discount.decimal().to_string(),
            offers_new_plans: tier.offers_new_plans,
            offers_custom_sizes: tier.offers_custom_sizes,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Tier {
    #[serde(flatten)]
    summary: TierSummary,
    plans: BTreeMap<PlanId, TierPlan<String>>,
    rates: BTreeMap<ServerId, TierRate<String>>,
}

/// List tiers
#[utoipa::path(
    get,
    path = "/tiers",
    tag = "catalog",
    params(ListParams),
    responses((status = OK, body = Items<TierSummary>)),
)]
async fn list_tiers(
    caller: Caller<Operator>,
    params: ListParams,
) -> Result<Json<Items<TierSummary>>> {
    let listing = tiers::list(&caller.app, &caller.who, &params.parse()?).await?;
    Ok(Json(Items::page(listing, TierSummary::from)))
}

/// Add a tier
#[utoipa::path(
    post,
    path = "/tiers",
    tag = "catalog",
    request_body = TierInput,
    responses((status = CREATED, body = Tier)),
)]
async fn add_tier(
    caller: Caller<Operator>,
    Body(input): Body<TierInput>,
) -> Result<(StatusCode, Json<Tier>)> {
    let tier = input.parse(&caller.locale)?;
    let id = tiers::save(&caller.app, &caller.who, None, &tier).await?;

    Ok((StatusCode::CREATED, get_tier(caller, Id(id)).await?))
}

/// Get a tier with its own prices
#[utoipa::path(
    get,
    path = "/tiers/{id}",
    tag = "catalog",
    params(("id" = TierId, Path)),
    responses((status = OK, body = Tier)),
)]
async fn get_tier(caller: Caller<Operator>, Id(id): Id<TierId>) -> Result<Json<Tier>> {
    let (tier, exceptions) = tiers::get(&caller.app.db, &caller.who, id).await?;

    let show_plan = |terms: PlanTerms| TierPlan {
        offered: terms.offered,
        price: terms.price.map(|price| caller.money(price)),
    };
    let show_rate = |rate: Rate| TierRate {
        per_gb: caller.money(rate.per_gb),
        per_day: caller.money(rate.per_day),
    };

    Ok(Json(Tier {
        summary: tier.into(),
        plans: exceptions
            .plans
            .into_iter()
            .map(|(id, terms)| (id, show_plan(terms)))
            .collect(),
        rates: exceptions
            .rates
            .into_iter()
            .map(|(id, rate)| (id, show_rate(rate)))
            .collect(),
    }))
}

/// Replace a tier
#[utoipa::path(
    put,
    path = "/tiers/{id}",
    tag = "catalog",
    params(("id" = TierId, Path)),
    request_body = TierInput,
    responses((status = OK, body = Tier)),
)]
async fn replace_tier(
    caller: Caller<Operator>,
    Id(id): Id<TierId>,
    Body(input): Body<TierInput>,
) -> Result<Json<Tier>> {
    let tier = input.parse(&caller.locale)?;
    tiers::save(&caller.app, &caller.who, Some(id), &tier).await?;

    get_tier(caller, Id(id)).await
}

/// Remove a tier that no reseller is in
#[utoipa::path(
    delete,
    path = "/tiers/{id}",
    tag = "catalog",
    params(("id" = TierId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_tier(caller: Caller<Operator>, Id(id): Id<TierId>) -> Result<StatusCode> {
    tiers::remove(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
