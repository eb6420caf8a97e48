//! The domains that links are handed out on, and those that serve nothing else.
//!
//! A token works on any address that reaches Komaki, listed here or not.

use std::sync::Arc;
use std::time::Duration;

use moka::future::Cache;
use sqlx::PgPool;
use url::Url;

use super::{Caches, cached, parse_url};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::{DomainId, ResellerId};
use crate::base::units::{Invalid, digits};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};

/// How long another instance may take to learn that a domain was closed or opened.
const REMEMBERED: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Domain {
    pub id: DomainId,
    pub url: String,
    pub reseller_id: Option<ResellerId>,
    pub reseller_name: Option<String>,
    pub only_links: bool,
    /// Whether new and copied links use this domain.
    pub handed_out: bool,
}

/// Scheme, host and port.
pub struct Origin(Url);

impl Origin {
    /// An address that is typed without a scheme is taken as HTTPS.
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let typed = digits::plain(typed);
        if typed.is_empty() {
            return Err(Invalid::Required);
        }

        parse_url(&typed, "https")
            .filter(is_web_origin)
            .map(Self)
            .ok_or(Invalid::Rule("invalid-domain"))
    }
}

fn is_web_origin(url: &Url) -> bool {
    let is_web = matches!(url.scheme(), "http" | "https");
    let is_origin_only = format!("{}/", url.origin().ascii_serialization()) == url.as_str();
    let has_valid_host = host_of(url.as_str()).is_some_and(|host| host.len() < 254);

    is_web && is_origin_only && has_valid_host
}

/// The host of an address or of a `Host` header, as DNS compares it.
pub fn host_of(address: &str) -> Option<String> {
    let url = parse_url(address, "http")?;
    let host = url.host_str()?.trim_end_matches('.');
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte);

    host.bytes().all(is_allowed).then(|| host.to_owned())
}

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<Domain>> {
    let domains = sqlx::query_as!(
        Domain,
        r#"SELECT d.id AS "id: DomainId", d.url, d.reseller_id AS "reseller_id: ResellerId",
                  r.name AS "reseller_name?", d.only_links,
                  d.url = link_domain(d.reseller_id) AS "handed_out!"
           FROM link_domains d
           LEFT JOIN resellers r ON r.id = d.reseller_id
           ORDER BY r.name NULLS FIRST, d.url"#
    );
    Ok(domains.fetch_all(db).await?)
}

/// `None` if links are handed out at the panel's own address.
pub async fn of_reseller(db: &PgPool, reseller: Option<ResellerId>) -> Result<Option<String>> {
    Ok(sqlx::query_scalar!("SELECT link_domain($1)", reseller as _)
        .fetch_one(db)
        .await?)
}

pub struct NewDomain<'a> {
    pub origin: Origin,
    pub reseller: Option<ResellerId>,
    pub only_links: bool,
    /// The `Host` that the operator is using. Making it serve only links would lock them out.
    pub asked_at: &'a str,
}

/// Adds a domain, which from now on is the one that is handed out, for its reseller or for all.
pub async fn add(app: &App, operator: &Operator, domain: NewDomain<'_>) -> Result<DomainId> {
    let id = DomainId::random();
    let url = domain.origin.0.origin().ascii_serialization();
    let host = host_of(&url);

    let serves_panel = host == host_of(&app.config.public_url) || host == host_of(domain.asked_at);
    if domain.only_links && serves_panel {
        return Err(RefusalKind::Invalid.at("url", "domain-is-the-panels"));
    }

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO link_domains (id, url, host, reseller_id, only_links, chosen_at)
         VALUES ($1, $2, $3, $4, $5, $6)",
        id.0,
        url,
        host,
        domain.reseller as _,
        domain.only_links,
        app.now(),
    )
    .execute(&mut *tx)
    .await
    .on_constraint("domain_taken", || {
        RefusalKind::Conflict.at("url", "domain-taken")
    })
    .on_constraint("domain_reseller", || {
        RefusalKind::Invalid.at("reseller_id", Invalid::NotAChoice)
    })?;

    let event = Event::DomainChosen {
        url,
        only_links: domain.only_links,
    };
    let about = About::reseller(domain.reseller);
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;

    tx.commit().await?;
    app.state::<Caches>().closed_hosts.0.invalidate_all();

    Ok(id)
}

pub async fn hand_out(app: &App, operator: &Operator, id: DomainId) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let chosen = sqlx::query!(
        r#"UPDATE link_domains SET chosen_at = $2 WHERE id = $1
           RETURNING url, only_links, reseller_id AS "reseller: ResellerId""#,
        id.0,
        app.now(),
    );
    let chosen = chosen
        .fetch_optional(&mut *tx)
        .await?
        .ok_or(Error::NotFound)?;

    let event = Event::DomainChosen {
        url: chosen.url,
        only_links: chosen.only_links,
    };
    let about = About::reseller(chosen.reseller);
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;

    Ok(tx.commit().await?)
}

pub async fn remove(app: &App, operator: &Operator, id: DomainId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let removed = sqlx::query_scalar!("DELETE FROM link_domains WHERE id = $1 RETURNING url", id.0);
    let url = removed
        .fetch_optional(&mut *tx)
        .await?
        .ok_or(Error::NotFound)?;

    let event = Event::DomainRemoved { url };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    tx.commit().await?;
    app.state::<Caches>().closed_hosts.0.invalidate_all();

    Ok(())
}

/// A cache of the hosts that serve only links.
pub(super) struct ClosedHosts(Cache<(), Arc<[String]>>);

impl Default for ClosedHosts {
    fn default() -> Self {
        Self(Cache::builder().time_to_live(REMEMBERED).build())
    }
}

/// Whether any of these `Host` values serves only links. The panel's own address never does, so
/// `KOMAKI_PUBLIC_URL` is the way back in.
pub async fn serve_only_links(app: &App, hosts: &[&str]) -> Result<bool> {
    let closed = cached(&app.state::<Caches>().closed_hosts.0, (), async {
        let panel_host = host_of(&app.config.public_url);
        let stored = sqlx::query_scalar!(
            "SELECT host FROM link_domains WHERE only_links AND host IS DISTINCT FROM $1",
            panel_host
        );
        Ok(stored.fetch_all(&app.db).await?.into())
    });
    let closed = closed.await?;
    if closed.is_empty() {
        return Ok(false);
    }

    Ok(hosts
        .iter()
        .filter_map(|host| host_of(host.trim()))
        .any(|host| closed.contains(&host)))
}
