//! The domains of customers' links, and resellers' brands.

use axum::Json;
use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, optional_text, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Error, Result};
use crate::base::i18n::Language;
use crate::base::ids::{DomainId, ResellerId};
use crate::base::units::{Colour, Name};
use crate::domain::access::{Member, Operator, Permission};
use crate::features::subscription::brand::{self, Announcement, Support};
use crate::features::subscription::domains::{self, NewDomain, Origin};
use crate::handlers::http::{Id, host, read_upload};
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    let administer = needs(Permission::Administer);
    let manage_to_write = read_write(Permission::Look, Permission::Manage);

    ApiRoutes::new()
        .routes(administer, routes!(list_domains, add_domain))
        .routes(administer, routes!(remove_domain))
        .routes(administer, routes!(hand_out_domain))
        .routes(manage_to_write, routes!(get_brand, change_brand))
        .routes(manage_to_write, routes!(set_logo, remove_logo))
}

#[derive(Serialize, ToSchema)]
struct Domain {
    id: DomainId,
    url: String,
    reseller_id: Option<ResellerId>,
    only_links: bool,
    /// Whether `subscription_url` names it.
    handed_out: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DomainInput {
    /// `sub.example.com`, or with a scheme and port.
    url: String,
    /// Left out, it is for every reseller that has none of its own.
    reseller_id: Option<ResellerId>,
    /// It answers 404 to everything but `/s/`.
    #[serde(default)]
    only_links: bool,
}

fn show_domain(domain: domains::Domain) -> Domain {
    Domain {
        id: domain.id,
        url: domain.url,
        reseller_id: domain.reseller_id,
        only_links: domain.only_links,
        handed_out: domain.handed_out,
    }
}

/// List the domains of customers' links
#[utoipa::path(
    get,
    path = "/domains",
    tag = "links",
    responses((status = OK, body = Items<Domain>)),
)]
async fn list_domains(caller: Caller<Operator>) -> Result<Json<Items<Domain>>> {
    let domains = domains::all(&caller.app.db, &caller.who).await?;
    Ok(Json(Items::all(domains.into_iter().map(show_domain))))
}

/// Add a domain, and hand links out on it
#[utoipa::path(
    post,
    path = "/domains",
    tag = "links",
    request_body = DomainInput,
    responses((status = CREATED, body = Domain)),
)]
async fn add_domain(
    caller: Caller<Operator>,
    headers: HeaderMap,
    Body(input): Body<DomainInput>,
) -> Result<(StatusCode, Json<Domain>)> {
    let new_domain = NewDomain {
        origin: Origin::parse(&input.url).at("url")?,
        reseller: input.reseller_id,
        only_links: input.only_links,
        asked_at: host(&headers),
    };
    let id = domains::add(&caller.app, &caller.who, new_domain).await?;

    let added = domains::all(&caller.app.db, &caller.who)
        .await?
        .into_iter()
        .find(|domain| domain.id == id)
        .ok_or(Error::NotFound)?;

    Ok((StatusCode::CREATED, Json(show_domain(added))))
}

/// Hand links out on this domain from now on
#[utoipa::path(
    post,
    path = "/domains/{id}/hand-out",
    tag = "links",
    params(("id" = DomainId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn hand_out_domain(caller: Caller<Operator>, Id(id): Id<DomainId>) -> Result<StatusCode> {
    domains::hand_out(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Remove a domain
#[utoipa::path(
    delete,
    path = "/domains/{id}",
    tag = "links",
    params(("id" = DomainId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_domain(caller: Caller<Operator>, Id(id): Id<DomainId>) -> Result<StatusCode> {
    domains::remove(&caller.app, &caller.who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
struct Brand {
    name: String,
    colour: String,
    support: Option<String>,
    language: Option<Language>,
    announcement: Option<String>,
    has_logo: bool,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct BrandChange {
    name: Option<String>,
    /// Such as `#0b7268`.
    colour: Option<String>,
    /// A Telegram `@name`, a phone number, an email address or a web address.
    #[serde(default, deserialize_with = "sent")]
    support: Option<Option<String>>,
    /// Of the customer's page. Null is the installation's.
    #[serde(default, deserialize_with = "sent")]
    language: Option<Option<Language>>,
    /// Up to 200 characters, shown in customers' apps and on their page. Null removes it.
    #[serde(default, deserialize_with = "sent")]
    announcement: Option<Option<String>>,
}

/// Get a reseller's brand
#[utoipa::path(
    get,
    path = "/resellers/{id}/brand",
    tag = "links",
    params(("id" = ResellerId, Path)),
    responses((status = OK, body = Brand)),
)]
async fn get_brand(caller: Caller<Member>, Id(id): Id<ResellerId>) -> Result<Json<Brand>> {
    let brand = brand::get(&caller.app.db, caller.who.scope(), id).await?;

    Ok(Json(Brand {
        name: brand.name,
        colour: brand.colour.to_string(),
        support: brand.support.map(|support| support.as_str().to_owned()),
        language: brand.language,
        announcement: brand::announcement(&caller.app.db, caller.who.scope(), id).await?,
        has_logo: brand.has_logo,
    }))
}

/// Stores the brand and answers with it. A `logo` takes the place of the stored one.
async fn save_brand(
    caller: Caller<Member>,
    id: ResellerId,
    brand: &brand::Brand,
    logo: Option<Vec<u8>>,
) -> Result<Json<Brand>> {
    let author = (caller.who.id, caller.who.scope());
    brand::set(&caller.app, author, id, brand, logo.map(Into::into)).await?;

    get_brand(caller, Id(id)).await
}

/// Change a reseller's brand
#[utoipa::path(
    patch,
    path = "/resellers/{id}/brand",
    tag = "links",
    params(("id" = ResellerId, Path)),
    request_body = BrandChange,
    responses((status = OK, body = Brand)),
)]
async fn change_brand(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    Body(change): Body<BrandChange>,
) -> Result<Json<Brand>> {
    let current = brand::get(&caller.app.db, caller.who.scope(), id).await?;

    let name = optional_text(&change.name, "name", Name::parse)?;
    let colour = optional_text(&change.colour, "colour", Colour::parse)?;
    let support = match &change.support {
        Some(sent) => optional_text(sent, "support", Support::parse)?,
        None => current.support,
    };

    let announcement = change
        .announcement
        .as_ref()
        .map(|sent| optional_text(sent, "announcement", Announcement::parse))
        .transpose()?;

    let changed = brand::Brand {
        name: name.map_or(current.name, |name| name.as_str().to_owned()),
        colour: colour.unwrap_or(current.colour),
        support,
        language: change.language.unwrap_or(current.language),
        // This keeps the stored logo, if there is one.
        has_logo: true,
    };
    let author = (caller.who.id, caller.who.scope());
    brand::set(&caller.app, author, id, &changed, None).await?;
    if let Some(announcement) = announcement {
        brand::announce(&caller.app, author, id, announcement).await?;
    }

    get_brand(caller, Id(id)).await
}

/// Set a reseller's logo
///
/// The body is the picture itself: PNG, JPEG or WebP.
#[utoipa::path(
    put,
    path = "/resellers/{id}/brand/logo",
    tag = "links",
    params(("id" = ResellerId, Path)),
    request_body(content_type = "application/octet-stream"),
    responses((status = OK, body = Brand)),
)]
async fn set_logo(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    body: axum::body::Body,
) -> Result<Json<Brand>> {
    let logo = read_upload(body).await?;
    let brand = brand::get(&caller.app.db, caller.who.scope(), id).await?;

    save_brand(caller, id, &brand, Some(logo)).await
}

/// Remove a reseller's logo
#[utoipa::path(
    delete,
    path = "/resellers/{id}/brand/logo",
    tag = "links",
    params(("id" = ResellerId, Path)),
    responses((status = OK, body = Brand)),
)]
async fn remove_logo(caller: Caller<Member>, Id(id): Id<ResellerId>) -> Result<Json<Brand>> {
    let mut brand = brand::get(&caller.app.db, caller.who.scope(), id).await?;
    brand.has_logo = false;

    save_brand(caller, id, &brand, None).await
}
