//! Adding, changing and removing a server. Nothing is stored until the connection has worked.

use secrecy::{ExposeSecret, SecretString};
use sqlx::types::Json;

use super::DriftPolicy;
use super::connections::{self, Connection, Credentials};
use super::watch::probe;
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate, Proxy};
use crate::base::units::{Invalid, Name, digits, search_key};
use crate::base::vault::random_token;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::upstream::{UpstreamFault, Urgency};

pub struct ServerDetails {
    pub name: Name,
    pub url: Address,
    pub username: Name,
    /// Empty keeps the stored one.
    pub password: SecretString,
    pub link_url: Option<Address>,
    pub ca_certificate: Option<CaCertificate>,
    pub proxy: Option<Proxy>,
    pub calls_at_once: Option<i32>,
}

impl ServerDetails {
    pub const USUAL_CALLS_AT_ONCE: i32 = 4;

    pub fn parse_calls_at_once(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 32)
    }
}

pub async fn add(app: &App, operator: &Operator, draft: ServerDetails) -> Result<ServerId> {
    let id = ServerId::random();
    save(app, operator, id, draft, None).await.map(|()| id)
}

pub async fn update(
    app: &App,
    operator: &Operator,
    id: ServerId,
    draft: ServerDetails,
) -> Result<()> {
    save(
        app,
        operator,
        id,
        draft,
        Some(connections::credentials(app, id).await?),
    )
    .await
}

pub fn parse_poll_percent(typed: &str) -> Result<i32, Invalid> {
    digits::count(typed, 100)
}

pub async fn set_sync(
    app: &App,
    operator: &Operator,
    id: ServerId,
    policy: DriftPolicy,
    poll_percent: i32,
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE servers SET drift_policy = $2, poll_percent = $3 WHERE id = $1 RETURNING id",
        id.0,
        policy.as_str(),
        poll_percent
    )
    .fetch_optional(&mut *tx)
    .await?
    .ok_or(Error::NotFound)?;

    let event = Event::SyncSet {
        server: id,
        drift_policy: policy.to_string(),
        poll_percent,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

pub async fn set_links(
    app: &App,
    operator: &Operator,
    id: ServerId,
    links: super::Links,
    mlkem: bool,
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let set = sqlx::query!(
        "UPDATE servers SET links = $2, mlkem = $3 WHERE id = $1 RETURNING id",
        id.0,
        links.as_str(),
        mlkem
    );
    set.fetch_optional(&mut *tx).await?.ok_or(Error::NotFound)?;

    let event = Event::LinksSet {
        server: id,
        links: links.to_string(),
        mlkem,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

/// Takes its plans and rate with it. A server that anything was ordered on stays.
pub async fn remove(app: &App, operator: &Operator, id: ServerId) -> Result<()> {
    let in_use = || RefusalKind::Conflict.because("server-in-use");
    let mut tx = app.db.begin().await?;
    let deleted = sqlx::query!("DELETE FROM servers WHERE id = $1 RETURNING name", id.0)
        .fetch_optional(&mut *tx)
        .await;
    let deleted = deleted
        .on_constraint("order_server", in_use)
        .on_constraint("subscriber_server", in_use)?
        .ok_or(Error::NotFound)?;

    events::record(
        &mut *tx,
        app.stamp(operator.id),
        About::PANEL,
        Event::ServerRemoved {
            server: id,
            name: deleted.name,
        },
    )
    .await?;

    Ok(tx.commit().await?)
}

async fn save(
    app: &App,
    operator: &Operator,
    id: ServerId,
    draft: ServerDetails,
    stored: Option<Credentials>,
) -> Result<()> {
    let credentials = credentials(&draft, stored)?;
    let calls_at_once = draft
        .calls_at_once
        .unwrap_or(ServerDetails::USUAL_CALLS_AT_ONCE);

    let trial = Connection::new(
        app,
        id,
        draft.url.clone(),
        draft.ca_certificate.clone(),
        calls_at_once,
        credentials.clone(),
    )?;
    let found = probe(&trial, Urgency::Person)
        .await
        .map_err(|failure| blame(&failure.fault))?;

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO servers (id, name, search_key, url, link_url, credentials, webhook_secret, ca_certificate, calls_at_once,
                              version, simulated, inbounds, checked_at, answered_at, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $13, $13)
         ON CONFLICT (id) DO UPDATE SET
             name = $2, search_key = $3, url = $4, link_url = $5, credentials = $6,
             ca_certificate = $8, calls_at_once = $9,
             version = $10, simulated = $11, inbounds = $12, checked_at = $13, answered_at = $13,
             fault = NULL,
             revision = servers.revision + 1",
        id.0,
        draft.name.as_str(),
        search_key(&[draft.name.as_str(), draft.url.as_str()]),
        draft.url.as_str(),
        draft.link_url as _,
        app.vault.seal(id.0, &credentials)?,
        app.vault.seal(id.0, &random_token())?,
        draft.ca_certificate as _,
        calls_at_once,
        found.version,
        found.simulated,
        Json(found.inbounds) as _,
        app.now(),
    )
    .execute(&mut *tx)
    .await
    .on_constraint("server_name_taken", || RefusalKind::Conflict.at("name", "name-taken"))
    .on_constraint("server_url_taken", || RefusalKind::Conflict.at("url", "server-url-taken"))?;

    let terms = serde_json::json!({"credentials": app.vault.fingerprint(&(&credentials, draft.ca_certificate.as_ref().map(CaCertificate::as_str))),
        "link_url": draft.link_url, "calls_at_once": calls_at_once});

    let event = Event::ServerSaved {
        server: id,
        name: draft.name.as_str().to_owned(),
        url: draft.url.as_str().to_owned(),
        terms,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

fn credentials(draft: &ServerDetails, stored: Option<Credentials>) -> Result<Credentials> {
    let (stored_password, stored_proxy) =
        stored.map(|stored| (stored.password, stored.proxy)).unzip();
    let typed =
        Some(draft.password.expose_secret().to_owned()).filter(|password| !password.is_empty());
    Ok(Credentials {
        username: draft.username.as_str().to_owned(),
        password: typed
            .or(stored_password)
            .ok_or_else(|| RefusalKind::Invalid.at("password", Invalid::Required))?,
        proxy: draft
            .proxy
            .clone()
            .map(|proxy| proxy.or_stored(stored_proxy.flatten())),
    })
}

/// Puts a failed test beside the field that most likely needs changing.
fn blame(fault: &UpstreamFault) -> Error {
    let field = match fault {
        UpstreamFault::Proxy => "proxy",
        UpstreamFault::Password => "password",
        UpstreamFault::NotSudo => "username",
        _ => "url",
    };
    RefusalKind::Invalid.at(field, fault.message())
}

/// Every server asks the operator about drift again. Gives the number that did not.
pub async fn drop_drift_policies(db: &sqlx::PgPool) -> Result<u64> {
    Ok(
        sqlx::query!("UPDATE servers SET drift_policy = 'ask' WHERE drift_policy <> 'ask'")
            .execute(db)
            .await?
            .rows_affected(),
    )
}
