//! Adding resellers, reading their balances and usage, and changing their terms.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, limit, optional, optional_text, patched, sent};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::ids::{ResellerId, TierId};
use crate::base::units::{Bytes, Money, Name};
use crate::domain::access::{LoginName, Member, NewMember, Operator, Password, Permission, Scope};
use crate::domain::catalog::{Billing, QuotaCounts};
use crate::domain::resellers::{self, Payment, Profile};
use crate::domain::{orders, subscribers};
use crate::features::{billing, identity};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};
use crate::upstream::{Prefix, Switch};

pub fn routes() -> ApiRoutes {
    let administer_to_write = read_write(Permission::Look, Permission::Administer);
    let money_to_write = read_write(Permission::Look, Permission::Money);

    ApiRoutes::new()
        .routes(administer_to_write, routes!(list_resellers, add_reseller))
        .routes(money_to_write, routes!(get_reseller, change_reseller))
        .routes(needs(Permission::Look), routes!(get_usage))
        .routes(needs(Permission::Administer), routes!(switch_all))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ResellerInput {
    name: String,
    /// The login of its first member.
    username: String,
    password: String,
    /// How much it may sell in all. Left out, there is no bound.
    quota_gb: Option<Number>,
    /// How far below zero its wallet may go.
    credit_limit: Option<Number>,
    max_subscribers: Option<Number>,
    /// Begins each of its usernames.
    prefix: Option<String>,
    tier_id: Option<TierId>,
    billing: Option<Billing>,
    /// The price of a used GB, which `metered` billing needs.
    metered_per_gb: Option<Number>,
    quota_counts: Option<QuotaCounts>,
    can_delete: Option<bool>,
    /// Its organisation at the identity provider.
    identity_tenant_id: Option<String>,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ResellerChange {
    name: Option<String>,
    credit_limit: Option<Number>,
    #[serde(default, deserialize_with = "sent")]
    max_subscribers: Option<Option<Number>>,
    prefix: Option<String>,
    #[serde(default, deserialize_with = "sent")]
    tier_id: Option<Option<TierId>>,
    billing: Option<Billing>,
    /// The price of a used GB, which `metered` billing needs.
    metered_per_gb: Option<Number>,
    quota_counts: Option<QuotaCounts>,
    can_delete: Option<bool>,
    /// It cannot buy, and after the grace period its subscribers are disabled.
    suspended: Option<bool>,
    #[serde(default, deserialize_with = "sent")]
    identity_tenant_id: Option<Option<String>>,
}

/// The `current` terms of payment, with whatever was sent in their place.
fn payment_terms(
    current: Payment,
    billing: Option<Billing>,
    per_gb: Option<&Number>,
    counts: Option<QuotaCounts>,
    can_delete: Option<bool>,
) -> Result<Payment> {
    let metered_per_gb = match per_gb {
        Some(price) => price.rate("metered_per_gb")?,
        None => current.metered_per_gb,
    };

    Ok(Payment {
        billing: billing.unwrap_or(current.billing),
        metered_per_gb,
        quota_counts: counts.unwrap_or(current.quota_counts),
        can_delete: can_delete.unwrap_or(current.can_delete),
    })
}

#[derive(Serialize, ToSchema)]
pub struct Reseller {
    id: ResellerId,
    name: String,
    /// What has been posted. Negative for a debt.
    balance: String,
    /// Reserved for pending orders.
    held: String,
    credit_limit: String,
    /// With what is held already taken off. Null with no quota.
    quota_left_bytes: Option<i64>,
    max_subscribers: Option<i32>,
    prefix: String,
    tier_id: Option<TierId>,
    billing: Billing,
    metered_per_gb: String,
    quota_counts: QuotaCounts,
    can_delete: bool,
    suspended: bool,
    identity_tenant_id: Option<String>,
}

fn show<R>(caller: &Caller<R>, reseller: resellers::Reseller) -> Reseller {
    Reseller {
        id: reseller.id,
        name: reseller.name,
        balance: caller.money(reseller.balance),
        held: caller.money(reseller.held),
        credit_limit: caller.money(reseller.credit_limit),
        quota_left_bytes: reseller.quota_left.finite().map(|bytes| bytes.0),
        max_subscribers: reseller.max_subscribers,
        prefix: reseller.prefix.as_str().to_owned(),
        tier_id: reseller.tier_id,
        billing: reseller.payment.billing,
        metered_per_gb: caller.money(reseller.payment.metered_per_gb),
        quota_counts: reseller.payment.quota_counts,
        can_delete: reseller.payment.can_delete,
        suspended: reseller.suspended,
        identity_tenant_id: reseller.identity_tenant,
    }
}

pub async fn as_operator_sees(caller: &Caller<Operator>, id: ResellerId) -> Result<Reseller> {
    let reseller = resellers::get(&caller.app.db, Scope::All, id).await?;
    Ok(show(caller, reseller))
}

/// List resellers
#[utoipa::path(
    get,
    path = "/resellers",
    tag = "resellers",
    params(ListParams),
    responses((status = OK, body = Items<Reseller>)),
)]
async fn list_resellers(
    caller: Caller<Member>,
    params: ListParams,
) -> Result<Json<Items<Reseller>>> {
    let listing = resellers::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    let items = Items::page(listing, |reseller| show(&caller, reseller));

    Ok(Json(items))
}

/// Add a reseller and its first member
#[utoipa::path(
    post,
    path = "/resellers",
    tag = "resellers",
    request_body = ResellerInput,
    responses((status = CREATED, body = Reseller)),
)]
async fn add_reseller(
    caller: Caller<Operator>,
    Body(input): Body<ResellerInput>,
) -> Result<(StatusCode, Json<Reseller>)> {
    let profile = Profile {
        name: Name::parse(&input.name).at("name")?,
        tier: input.tier_id,
        tenant: optional_text(
            &input.identity_tenant_id,
            "identity_tenant_id",
            Profile::parse_tenant,
        )?,
        payment: payment_terms(
            Payment::default(),
            input.billing,
            input.metered_per_gb.as_ref(),
            input.quota_counts,
            input.can_delete,
        )?,
        credit_limit: match input.credit_limit {
            Some(limit) => limit.money("credit_limit", &caller.locale)?,
            None => Money::ZERO,
        },
        max_subscribers: optional(
            &input.max_subscribers,
            "max_subscribers",
            Profile::parse_cap,
        )?,
        prefix: Prefix::parse(&input.prefix.unwrap_or_default()).at("prefix")?,
    };
    let quota = limit(&input.quota_gb, "quota_gb", Bytes::parse_gb)?;

    let username = LoginName::parse(&input.username).at("username")?;
    let password = Password::new(&input.password).at("password")?;
    let owner = NewMember::new(username, &password).await?;

    let id = resellers::create(&caller.app, &caller.who, &profile, &owner, quota).await?;
    if profile.tenant.is_some() {
        identity::follow_mapping(&caller.app).await?;
    }

    let reseller = as_operator_sees(&caller, id).await?;
    Ok((StatusCode::CREATED, Json(reseller)))
}

/// Get a reseller with its balances
#[utoipa::path(
    get,
    path = "/resellers/{id}",
    tag = "resellers",
    params(("id" = ResellerId, Path)),
    responses((status = OK, body = Reseller)),
)]
async fn get_reseller(caller: Caller<Member>, Id(id): Id<ResellerId>) -> Result<Json<Reseller>> {
    let reseller = resellers::get(&caller.app.db, caller.who.scope(), id).await?;
    Ok(Json(show(&caller, reseller)))
}

/// Change a reseller's terms
#[utoipa::path(
    patch,
    path = "/resellers/{id}",
    tag = "resellers",
    params(("id" = ResellerId, Path)),
    request_body = ResellerChange,
    responses((status = OK, body = Reseller)),
)]
async fn change_reseller(
    caller: Caller<Operator>,
    Id(id): Id<ResellerId>,
    Body(change): Body<ResellerChange>,
) -> Result<Json<Reseller>> {
    let current = resellers::get(&caller.app.db, Scope::All, id).await?;

    let profile = Profile {
        name: Name::parse(&change.name.unwrap_or(current.name)).at("name")?,
        tier: change.tier_id.unwrap_or(current.tier_id),
        tenant: patched(
            &change.identity_tenant_id,
            current.identity_tenant.clone(),
            "identity_tenant_id",
            Profile::parse_tenant,
        )?,
        payment: payment_terms(
            current.payment,
            change.billing,
            change.metered_per_gb.as_ref(),
            change.quota_counts,
            change.can_delete,
        )?,
        credit_limit: match change.credit_limit {
            Some(limit) => limit.money("credit_limit", &caller.locale)?,
            None => current.credit_limit,
        },
        max_subscribers: match change.max_subscribers {
            Some(cap) => optional(&cap, "max_subscribers", Profile::parse_cap)?,
            None => current.max_subscribers,
        },
        prefix: optional_text(&change.prefix, "prefix", Prefix::parse)?.unwrap_or(current.prefix),
    };

    billing::change_terms(&caller.app, &caller.who, id, &profile).await?;
    if profile.tenant != current.identity_tenant {
        identity::follow_mapping(&caller.app).await?;
    }

    if let Some(suspended) = change.suspended {
        resellers::set_suspended(&caller.app, &caller.who, id, suspended).await?;
    }

    as_operator_sees(&caller, id).await.map(Json)
}

#[derive(Serialize, ToSchema)]
struct Usage {
    subscribers: i64,
    /// The sum of the next two. Data that ended unused is not counted.
    allocated_bytes: i64,
    /// With the usage that subscribers were adopted with.
    consumed_bytes: i64,
    left_bytes: i64,
}

/// What a reseller's present subscribers were sold and have used
#[utoipa::path(
    get,
    path = "/resellers/{id}/usage",
    tag = "resellers",
    params(("id" = ResellerId, Path)),
    responses((status = OK, body = Usage)),
)]
async fn get_usage(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<ResellerId>,
) -> Result<Json<Usage>> {
    let reseller = resellers::get(&app.db, who.scope(), id).await?;
    let counts = subscribers::counts(&app.db, reseller.id).await?;

    Ok(Json(Usage {
        subscribers: counts.live,
        allocated_bytes: counts.allocated.0,
        consumed_bytes: counts.used.0,
        left_bytes: counts.left().0,
    }))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SwitchAll {
    enabled: bool,
}

/// In an emergency, disable or activate all of a reseller's users at once
///
/// Either restarts Xray for everybody on the server. Activating also wakes users that were disabled
/// by hand.
#[utoipa::path(
    post,
    path = "/resellers/{id}/switch-all",
    tag = "resellers",
    params(("id" = ResellerId, Path)),
    request_body = SwitchAll,
    responses((status = NO_CONTENT)),
)]
async fn switch_all(
    caller: Caller<Operator>,
    Id(id): Id<ResellerId>,
    Body(input): Body<SwitchAll>,
) -> Result<StatusCode> {
    orders::switch_all(&caller.app, &caller.who, id, Switch::on_if(input.enabled)).await?;
    Ok(StatusCode::NO_CONTENT)
}
