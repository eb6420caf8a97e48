//! The domains of customers' links, and resellers' brands.

use axum::Json;
use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Error, Result};
use crate::base::i18n::Language;
use crate::base::ids::{DomainId, ResellerId};
use crate::base::units::{Colour, Name};
use crate::domain::access::{Member, Operator, Permission};
use crate::features::subscription::brand::{self, Support};
use crate::features::subscription::domains::{self, NewDomain, Origin};
use crate::handlers::http::{Id, host, read_upload};
use crate::handlers::route_permissions::{needs, read_write};

pub fn routes() -> ApiRoutes {
    ApiRoutes::new()
        .routes(
            needs(Permission::Administer),
            routes!(list_domains, add_domain),
        )
        .routes(needs(Permission::Administer), routes!(remove_domain))
        .routes(needs(Permission::Administer), routes!(hand_out_domain))
        .routes(
            read_write(Permission::Look, Permission::Manage),
            routes!(get_brand, change_brand),
        )
        .routes(
            read_write(Permission::Look, Permission::Manage),
            routes!(set_logo, remove_logo),
        )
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

async fn all(caller: &Caller<Operator>) -> Result<impl Iterator<Item = Domain>> {
    let show = |domains::Domain {
                    id,
                    url,
                    reseller_id,
                    only_links,
                    handed_out,
                    ..
                }| Domain {
        id,
        url,
        reseller_id,
        only_links,
        handed_out,
    };

    Ok(domains::all(&caller.app.db, &caller.who)
        .await?
        .into_iter()
        .map(show))
}

/// List the domains of customers' links
#[utoipa::path(get, path = "/domains", tag = "links", responses((status = OK, body = Items<Domain>)))]
async fn list_domains(caller: Caller<Operator>) -> Result<Json<Items<Domain>>> {
    Ok(Json(Items::all(all(&caller).await?)))
}

/// Add a domain, and hand links out on it
#[utoipa::path(post, path = "/domains", tag = "links", request_body = DomainInput, responses((status = CREATED, body = Domain)))]
async fn add_domain(
    caller: Caller<Operator>,
    headers: HeaderMap,
    Body(input): Body<DomainInput>,
) -> Result<(StatusCode, Json<Domain>)> {
    let origin = Origin::parse(&input.url).at("url")?;
    let draft = NewDomain {
        origin,
        reseller: input.reseller_id,
        only_links: input.only_links,
        asked_at: host(&headers),
    };
    let id = domains::add(&caller.app, &caller.who, draft).await?;

    Ok((
        StatusCode::CREATED,
        Json(
            all(&caller)
                .await?
                .find(|domain| domain.id == id)
                .ok_or(Error::NotFound)?,
        ),
    ))
}

/// Hand links out on this domain from now on
#[utoipa::path(post, path = "/domains/{id}/hand-out", tag = "links", params(("id" = DomainId, Path)), responses((status = NO_CONTENT)))]
async fn hand_out_domain(caller: Caller<Operator>, Id(id): Id<DomainId>) -> Result<StatusCode> {
    domains::hand_out(&caller.app, &caller.who, id)
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

/// Remove a domain
#[utoipa::path(delete, path = "/domains/{id}", tag = "links", params(("id" = DomainId, Path)), responses((status = NO_CONTENT)))]
async fn remove_domain(caller: Caller<Operator>, Id(id): Id<DomainId>) -> Result<StatusCode> {
    domains::remove(&caller.app, &caller.who, id)
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
struct Brand {
    name: String,
    colour: String,
    support: Option<String>,
    language: Option<Language>,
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
}

/// Get a reseller's brand
#[utoipa::path(get, path = "/resellers/{id}/brand", tag = "links", params(("id" = ResellerId, Path)), responses((status = OK, body = Brand)))]
async fn get_brand(caller: Caller<Member>, Id(id): Id<ResellerId>) -> Result<Json<Brand>> {
    let brand::Brand {
        name,
        colour,
        support,
        language,
        has_logo,
    } = brand::get(&caller.app.db, caller.who.scope(), id).await?;

    let support = support.map(|support| support.as_str().to_owned());

    Ok(Json(Brand {
        name,
        colour: colour.to_string(),
        support,
        language,
        has_logo,
    }))
}

async fn change(
    caller: Caller<Member>,
    id: ResellerId,
    picture: Option<Vec<u8>>,
    edit: impl FnOnce(brand::Brand) -> Result<brand::Brand>,
) -> Result<Json<Brand>> {
    let changed = edit(brand::get(&caller.app.db, caller.who.scope(), id).await?)?;

    brand::set(
        &caller.app,
        (caller.who.id, caller.who.scope()),
        id,
        &changed,
        picture.map(Into::into),
    )
    .await?;

    get_brand(caller, Id(id)).await
}

/// Change a reseller's brand
#[utoipa::path(patch, path = "/resellers/{id}/brand", tag = "links", params(("id" = ResellerId, Path)), request_body = BrandChange, responses((status = OK, body = Brand)))]
async fn change_brand(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    Body(new): Body<BrandChange>,
) -> Result<Json<Brand>> {
    change(caller, id, None, |old| {
        Ok(brand::Brand {
            name: new
                .name
                .map_or(Ok(old.name), |name| {
                    Name::parse(&name).map(|name| name.as_str().to_owned())
                })
                .at("name")?,
            colour: new
                .colour
                .as_deref()
                .map_or(Ok(old.colour), Colour::parse)
                .at("colour")?,
            support: new
                .support
                .map_or(Ok(old.support), |typed| {
                    typed.as_deref().map(Support::parse).transpose()
                })
                .at("support")?,
            language: new.language.unwrap_or(old.language),
            has_logo: true,
        })
    })
    .await
}

/// Set a reseller's logo
///
/// The body is the picture itself: PNG, JPEG or WebP.
#[utoipa::path(put, path = "/resellers/{id}/brand/logo", tag = "links", params(("id" = ResellerId, Path)), request_body(content_type = "application/octet-stream"), responses((status = OK, body = Brand)))]
async fn set_logo(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
    body: axum::body::Body,
) -> Result<Json<Brand>> {
    change(caller, id, Some(read_upload(body).await?), Ok).await
}

/// Remove a reseller's logo
#[utoipa::path(delete, path = "/resellers/{id}/brand/logo", tag = "links", params(("id" = ResellerId, Path)), responses((status = OK, body = Brand)))]
async fn remove_logo(caller: Caller<Member>, Id(id): Id<ResellerId>) -> Result<Json<Brand>> {
    change(caller, id, None, |old| {
        Ok(brand::Brand {
            has_logo: false,
            ..old
        })
    })
    .await
}
