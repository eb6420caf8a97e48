//! Plans as an operator keeps them, and as offers to a reseller.

use std::collections::BTreeMap;

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, limit, nullable, optional, sent};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::i18n::Locale;
use crate::base::ids::{PlanId, ServerId};
use crate::base::units::{Bytes, Days, DeviceLimit, Invalid, Name};
use crate::domain::access::{Operator, Permission, Seller};
use crate::domain::catalog::plans::Trial;
use crate::domain::catalog::{self, Goods, Start, plans};
use crate::domain::resellers;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};
use crate::upstream::{Flow, Protocol, Protocols};

pub fn routes() -> ApiRoutes {
    let money_to_write = read_write(Permission::Inspect, Permission::Money);

    ApiRoutes::new()
        .routes(money_to_write, routes!(list_plans, add_plan))
        .routes(
            money_to_write,
            routes!(get_plan, replace_plan, archive_plan),
        )
        .routes(needs(Permission::LookAsReseller), routes!(get_offers))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PlanInput {
    server_id: ServerId,
    name: String,
    /// Null is unlimited.
    #[serde(deserialize_with = "nullable")]
    #[schema(required)]
    data_gb: Option<Number>,
    /// Null never expires.
    #[serde(deserialize_with = "nullable")]
    #[schema(required)]
    days: Option<Number>,
    price: Number,
    start: Option<Start>,
    /// With `first_use`: the days begin anyway this many days after the sale.
    latest_start_days: Option<Number>,
    /// The data is given afresh this often, and every allowance counts against a quota.
    refill_days: Option<Number>,
    /// Together these make it a trial: each reseller may sell so many in so many days.
    trial_cap: Option<Number>,
    trial_days: Option<Number>,
    /// How many devices may use a link. Null is no limit. If it is left out, a plan that is being
    /// replaced keeps its limit.
    #[serde(default, deserialize_with = "sent")]
    device_limit: Option<Option<Number>>,
    /// Tags by protocol. No protocol means all that the server has; no tag, all of that protocol.
    #[serde(default)]
    inbounds: BTreeMap<Protocol, Vec<String>>,
    #[serde(default)]
    flow: Flow,
    /// New subscribers do not get inbounds that lead only to nodes in trouble, unless no other is
    /// left.
    #[serde(default)]
    avoid_sick_nodes: bool,
    /// Other servers to sell it on. Each new subscriber goes to the healthiest.
    #[serde(default)]
    also_on: Vec<ServerId>,
}

impl PlanInput {
    fn device_limit_or(&self, present: Option<DeviceLimit>) -> Result<Option<DeviceLimit>> {
        match &self.device_limit {
            Some(sent) => optional(sent, "device_limit", DeviceLimit::parse),
            None => Ok(present),
        }
    }

    fn parse(self, locale: &Locale) -> Result<plans::PlanInput> {
        let goods = Goods {
            data_limit: limit(&self.data_gb, "data_gb", Bytes::parse_gb)?,
            days: limit(&self.days, "days", Days::parse)?,
            start: self.start.unwrap_or_default(),
            latest_start_days: optional(&self.latest_start_days, "latest_start_days", Days::parse)?,
            refill_days: optional(&self.refill_days, "refill_days", Days::parse)?,
            protocols: Protocols {
                inbounds: self.inbounds,
                flow: self.flow,
            },
        };

        Ok(plans::PlanInput {
            trial: parse_trial(&self.trial_cap, &self.trial_days)?,
            steering: plans::Steering {
                avoids_sick_nodes: self.avoid_sick_nodes,
                also_on: self.also_on,
            },
            name: Name::parse(&self.name).at("name")?,
            goods,
            price: self.price.money("price", locale)?,
        })
    }
}

/// A trial needs both its fields, and any other plan has neither.
fn parse_trial(cap: &Option<Number>, days: &Option<Number>) -> Result<Option<Trial>> {
    let cap = optional(cap, "trial_cap", Trial::parse_cap)?;
    let days = optional(days, "trial_days", Days::parse)?;

    match (cap, days) {
        (Some(cap), Some(days)) => Ok(Some(Trial { cap, days })),
        (None, None) => Ok(None),
        (Some(_), None) => Err(RefusalKind::Invalid.at("trial_days", Invalid::Required)),
        (None, Some(_)) => Err(RefusalKind::Invalid.at("trial_cap", Invalid::Required)),
    }
}

/// What a subscriber gets.
#[derive(Serialize, ToSchema)]
pub struct Size {
    data_limit: Option<i64>,
    days: Option<i32>,
    start: Start,
    latest_start_days: Option<i32>,
    refill_days: Option<i32>,
}

impl From<&Goods> for Size {
    fn from(goods: &Goods) -> Self {
        Self {
            data_limit: goods.data_limit.finite().map(|bytes| bytes.0),
            days: goods.days.finite().map(|days| days.0),
            start: goods.start,
            refill_days: goods.refill_days.map(|days| days.0),
            latest_start_days: goods.latest_start_days.map(|days| days.0),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Plan {
    id: PlanId,
    server_id: ServerId,
    name: String,
    #[serde(flatten)]
    size: Size,
    price: String,
    inbounds: BTreeMap<Protocol, Vec<String>>,
    flow: Flow,
    trial_cap: Option<i32>,
    trial_days: Option<i32>,
    device_limit: Option<i32>,
    avoid_sick_nodes: bool,
    also_on: Vec<ServerId>,
    archived: bool,
}

fn show(caller: &Caller<Operator>, plan: plans::Plan) -> Plan {
    let trial = plan.trial();

    Plan {
        id: plan.id,
        server_id: plan.server_id,
        name: plan.name,
        size: Size::from(&plan.goods),
        price: caller.money(plan.price),
        inbounds: plan.goods.protocols.inbounds,
        flow: plan.goods.protocols.flow,
        trial_cap: trial.map(|trial| trial.cap),
        trial_days: trial.map(|trial| trial.days.0),
        device_limit: plan.device_limit.map(|limit| limit.0),
        avoid_sick_nodes: plan.steering.avoids_sick_nodes,
        also_on: plan.steering.also_on,
        archived: plan.archived,
    }
}

/// List plans
#[utoipa::path(
    get,
    path = "/plans",
    tag = "catalog",
    params(ListParams),
    responses((status = OK, body = Items<Plan>)),
)]
async fn list_plans(caller: Caller<Operator>, params: ListParams) -> Result<Json<Items<Plan>>> {
    let listing = plans::list(&caller.app, &caller.who, &params.parse()?).await?;
    Ok(Json(Items::page(listing, |plan| show(&caller, plan))))
}

/// Add a plan
#[utoipa::path(
    post,
    path = "/plans",
    tag = "catalog",
    request_body = PlanInput,
    responses((status = CREATED, body = Plan)),
)]
async fn add_plan(
    caller: Caller<Operator>,
    Body(input): Body<PlanInput>,
) -> Result<(StatusCode, Json<Plan>)> {
    let server = input.server_id;
    let device_limit = input.device_limit_or(None)?;
    let plan = input.parse(&caller.locale)?;

    let id = PlanId::random();
    match plans::save(&caller.app, &caller.who, id, server, &plan, device_limit).await {
        Err(Error::NotFound) => {
            return Err(RefusalKind::Invalid.at("server_id", Invalid::NotAChoice));
        }
        added => added?,
    }

    Ok((StatusCode::CREATED, get_plan(caller, Id(id)).await?))
}

/// Get a plan
#[utoipa::path(
    get,
    path = "/plans/{id}",
    tag = "catalog",
    params(("id" = PlanId, Path)),
    responses((status = OK, body = Plan)),
)]
async fn get_plan(caller: Caller<Operator>, Id(id): Id<PlanId>) -> Result<Json<Plan>> {
    let plan = plans::get(&caller.app.db, &caller.who, id).await?;
    Ok(Json(show(&caller, plan)))
}

/// Replace a plan
///
/// Its server cannot change. What was already sold stays as it was.
#[utoipa::path(
    put,
    path = "/plans/{id}",
    tag = "catalog",
    params(("id" = PlanId, Path)),
    request_body = PlanInput,
    responses((status = OK, body = Plan)),
)]
async fn replace_plan(
    caller: Caller<Operator>,
    Id(id): Id<PlanId>,
    Body(input): Body<PlanInput>,
) -> Result<Json<Plan>> {
    let current = plans::get(&caller.app.db, &caller.who, id).await?;
    if current.server_id != input.server_id {
        return Err(RefusalKind::Invalid.at("server_id", "plan-server-fixed"));
    }

    let device_limit = input.device_limit_or(current.device_limit)?;
    let plan = input.parse(&caller.locale)?;
    plans::save(
        &caller.app,
        &caller.who,
        id,
        current.server_id,
        &plan,
        device_limit,
    )
    .await?;
    get_plan(caller, Id(id)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PlanChange {
    archived: bool,
}

/// Take a plan off sale, or put it back
#[utoipa::path(
    patch,
    path = "/plans/{id}",
    tag = "catalog",
    params(("id" = PlanId, Path)),
    request_body = PlanChange,
    responses((status = OK, body = Plan)),
)]
async fn archive_plan(
    caller: Caller<Operator>,
    Id(id): Id<PlanId>,
    Body(change): Body<PlanChange>,
) -> Result<Json<Plan>> {
    plans::set_archived(&caller.app, &caller.who, id, change.archived).await?;
    get_plan(caller, Id(id)).await
}

#[derive(Serialize, ToSchema)]
struct Offers {
    plans: Vec<PlanOffer>,
    /// The servers that sell custom sizes.
    rates: Vec<RateOffer>,
}

#[derive(Serialize, ToSchema)]
struct PlanOffer {
    plan_id: PlanId,
    name: String,
    server_id: ServerId,
    #[serde(flatten)]
    size: Size,
    device_limit: Option<i32>,
    price: String,
}

#[derive(Serialize, ToSchema)]
struct RateOffer {
    server_id: ServerId,
    server_name: String,
    per_gb: String,
    per_day: String,
}

/// What this reseller can buy, at its own prices
#[utoipa::path(
    get,
    path = "/offers",
    tag = "catalog",
    responses((status = OK, body = Offers)),
)]
async fn get_offers(caller: Caller<Seller>) -> Result<Json<Offers>> {
    let db = &caller.app.db;
    let currency = &caller.locale.currency;
    let buyer = resellers::terms(db, caller.who.reseller).await?.buyer();

    let plans = catalog::plan_offers(db, buyer, currency)
        .await?
        .into_iter()
        .filter_map(|offer| {
            let (plan_id, name) = offer.plan?;
            Some(PlanOffer {
                plan_id,
                name,
                server_id: offer.server_id,
                size: Size::from(&offer.goods),
                device_limit: offer.device_limit.map(|limit| limit.0),
                price: caller.money(offer.price),
            })
        });

    let rates = catalog::custom_offers(db, buyer)
        .await?
        .into_iter()
        .map(|offer| RateOffer {
            per_gb: caller.money(offer.rate().per_gb),
            per_day: caller.money(offer.rate().per_day),
            server_id: offer.server_id,
            server_name: offer.server_name,
        });

    Ok(Json(Offers {
        plans: plans.collect(),
        rates: rates.collect(),
    }))
}
