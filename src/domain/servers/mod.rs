//! The Marzban servers: how each is reached, whether it answers, and Komaki's admins on it.

mod admins;
mod connections;
mod fitness;
mod save;
mod watch;

pub(crate) use admins::owner_of;
pub use admins::{Owned, admins, owned, reseller_of_admin};
pub use connections::Connections;
pub(crate) use connections::{Connection, connect};
pub use fitness::Fitness;
pub(crate) use save::set_profile_source;
pub use save::{
    ServerDetails, add, drop_drift_policies, parse_poll_percent, remove, set_links, set_sync,
    update,
};
pub use watch::{check_due, check_now, check_soon};

use serde::de::IgnoredAny;
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, Result};
use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate};
use crate::base::string_enum;
use crate::base::units::Time;
use crate::base::vault::Vault;
use crate::domain::access::Operator;
use crate::upstream::{Inbounds, Template, UpstreamFault, Urgency};

string_enum! {
    /// What happens to drift that nobody has dealt with.
    pub enum DriftPolicy { Ask, Charge, Revert, Accept }
}

string_enum! {
    /// Whose links a server's subscribers are handed. Komaki's work either way.
    pub enum Links { Komaki, Marzban }
}

string_enum! {
    /// Who makes the profiles that Komaki's links give, in the formats that the server has.
    pub(crate) enum ProfileSource { Server, Converter }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Server {
    pub id: ServerId,
    pub name: String,
    pub url: Address,
    /// Where customers reach Marzban, if not at `url`.
    pub link_url: Option<Address>,
    pub ca_certificate: Option<CaCertificate>,
    pub calls_at_once: i32,
    /// The share of Marzban's time that polling may take.
    pub poll_percent: i32,
    pub drift_policy: DriftPolicy,
    pub links: Links,
    /// Its Reality inbounds want clients to offer ML-KEM.
    pub mlkem: bool,
    pub version: String,
    pub simulated: bool,
    /// As of the last check that was answered.
    pub inbounds: Json<Inbounds>,
    pub fitness: Json<Fitness>,
    /// Why the last check failed.
    pub fault: Option<Json<UpstreamFault>>,
    pub answered_at: Time,
    pub last_webhook_at: Option<Time>,
}

listed!(Server, ServerId);

impl Server {
    /// Whether this server's links point at a loopback address, which customers could not open.
    pub fn links_are_local(&self) -> bool {
        !self.simulated
            && self.links == Links::Marzban
            && self.link_url.as_ref().unwrap_or(&self.url).is_loopback()
    }
}

pub const LIST: List = List {
    columns: "t.id, t.name, t.url, t.link_url, t.ca_certificate, t.calls_at_once, t.version,
              t.simulated, t.inbounds, t.poll_percent, t.drift_policy, t.links, t.mlkem,
              t.fitness, t.fault, t.answered_at, t.last_webhook_at",
    from: "servers t",
    owner: "false",
    search: "t.search_key",
    index: None,
    filters: &[
        ("answering", "t.fault IS NULL"),
        ("silent", "t.fault IS NOT NULL"),
    ],
    sorts: &[
        Sort::Up("name", "t.search_key"),
        Sort::Down("newest", "t.created_at"),
    ],
};

pub async fn get(db: &PgPool, _: &Operator, id: ServerId) -> Result<Server> {
    LIST.one(db, None, id).await
}

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<Server>> {
    LIST.all(db).await
}

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Server>> {
    LIST.page(&app.db, None, query, app.now()).await
}

pub async fn any_simulated(db: &PgPool) -> Result<bool> {
    let any =
        sqlx::query_scalar!(r#"SELECT EXISTS (SELECT FROM servers WHERE simulated) AS "any!""#);
    Ok(any.fetch_one(db).await?)
}

/// The two settings that make a Marzban post its webhooks here.
pub struct Webhook {
    pub url: String,
    pub secret: String,
}

pub async fn webhook(app: &App, id: ServerId) -> Result<Webhook> {
    let sealed = sqlx::query_scalar!("SELECT webhook_secret FROM servers WHERE id = $1", id.0);
    let sealed = sealed
        .fetch_optional(&app.db)
        .await?
        .ok_or(Error::NotFound)?;

    Ok(Webhook {
        url: format!("{}/hooks/marzban/{id}", app.config.public_url),
        secret: app.vault.open(id.0, &sealed)?,
    })
}

pub async fn note_webhook(db: &PgPool, id: ServerId, at: Time) -> Result<()> {
    sqlx::query!(
        "UPDATE servers SET last_webhook_at = $2 WHERE id = $1",
        id.0,
        at
    )
    .execute(db)
    .await?;

    Ok(())
}

/// The sudo's name, and the proxy without its password: what an edit form may show.
pub async fn shown_credentials(app: &App, _: &Operator, id: ServerId) -> Result<(String, String)> {
    let stored = connections::credentials(app, id).await?;
    let proxy = stored.proxy.map(|proxy| proxy.without_password());

    Ok((stored.username, proxy.unwrap_or_default()))
}

pub async fn templates(app: &App, _: &Operator, id: ServerId) -> Result<Vec<Template>> {
    let server = connect(app, id).await?;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    Ok(permit.templates().await?)
}

/// Fails if this instance was given another key than the one that encrypted the database.
pub async fn check_key(db: impl PgExecutor<'_>, vault: &Vault) -> Result<()> {
    let first = sqlx::query!("SELECT id, credentials FROM servers ORDER BY created_at LIMIT 1")
        .fetch_optional(db)
        .await?;
    if let Some(server) = first {
        vault.open::<IgnoredAny>(server.id.0, &server.credentials)?;
    }

    Ok(())
}

/// The inbounds that the server had at the last check that it answered.
pub async fn inbounds(db: impl PgExecutor<'_>, id: ServerId) -> Result<Inbounds> {
    let inbounds = sqlx::query_scalar!("SELECT inbounds FROM servers WHERE id = $1", id.0);
    Ok(inbounds.fetch_optional(db).await?.ok_or(Error::NotFound)?.0)
}

pub(crate) async fn profile_source(db: &PgPool, id: ServerId) -> Result<ProfileSource> {
    let source = sqlx::query_scalar!("SELECT profile_source FROM servers WHERE id = $1", id.0);

    source.fetch_optional(db).await?.ok_or(Error::NotFound)
}
