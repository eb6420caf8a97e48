//! Adding, changing and removing a server. Nothing is stored until the connection has worked.

use secrecy::{ExposeSecret, SecretString};
use sqlx::PgPool;
use sqlx::types::Json;

use super::connections::{self, Connection, Credentials};
use super::watch::probe;
use super::{DriftPolicy, Links, ProfileSource};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate, Proxy};
use crate::base::units::{Invalid, Name, digits, search_key};
use crate::base::vault::random_token;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event, LinkEvent};
use crate::upstream::{UpstreamFault, Urgency};

pub struct ServerDetails {
    pub name: Name,
    pub url: Address,
    pub username: Name,
    /// An empty password keeps the stored one.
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

pub async fn add(app: &App, operator: &Operator, details: ServerDetails) -> Result<ServerId> {
    let id = ServerId::random();
    save(app, operator, id, details, None).await?;

    Ok(id)
}

pub async fn update(
    app: &App,
    operator: &Operator,
    id: ServerId,
    details: ServerDetails,
) -> Result<()> {
    let stored = connections::credentials(app, id).await?;
    save(app, operator, id, details, Some(stored)).await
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
    links: Links,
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

pub(crate) async fn set_profile_source(
    app: &App,
    operator: &Operator,
    id: ServerId,
    source: ProfileSource,
) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let set = sqlx::query!(
        "UPDATE servers SET profile_source = $2 WHERE id = $1 AND profile_source <> $2",
        id.0,
        source.as_str()
    );

    if set.execute(&mut *tx).await?.rows_affected() > 0 {
        let event = LinkEvent::ProfileSourceSet {
            server: id,
            profile_source: source.to_string(),
        };
        events::record_for_links(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    }

    Ok(tx.commit().await?)
}

/// Removes a server with its plans and its rate. A server that has orders or subscribers is
/// refused.
pub async fn remove(app: &App, operator: &Operator, id: ServerId) -> Result<()> {
    let in_use = || RefusalKind::Conflict.because("server-in-use");
    let mut tx = app.db.begin().await?;
    let deleted = sqlx::query!("DELETE FROM servers WHERE id = $1 RETURNING name", id.0)
        .fetch_optional(&mut *tx)
        .await
        .on_constraint("order_server", in_use)
        .on_constraint("subscriber_server", in_use)?
        .ok_or(Error::NotFound)?;

    let event = Event::ServerRemoved {
        server: id,
        name: deleted.name,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

async fn save(
    app: &App,
    operator: &Operator,
    id: ServerId,
    details: ServerDetails,
    stored: Option<Credentials>,
) -> Result<()> {
    let credentials = credentials(&details, stored)?;
    let calls_at_once = details
        .calls_at_once
        .unwrap_or(ServerDetails::USUAL_CALLS_AT_ONCE);

    let connection = Connection::new(
        app,
        id,
        details.url.clone(),
        details.ca_certificate.clone(),
        calls_at_once,
        credentials.clone(),
    )?;
    let found = probe(&connection, Urgency::Person)
        .await
        .map_err(|error| refusal_for(&error.fault))?;

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO servers (id, name, search_key, url, link_url, credentials, webhook_secret,
                              ca_certificate, calls_at_once, version, simulated, inbounds,
                              checked_at, answered_at, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $13, $13)
         ON CONFLICT (id) DO UPDATE
         SET name = $2, search_key = $3, url = $4, link_url = $5, credentials = $6,
             ca_certificate = $8, calls_at_once = $9, version = $10, simulated = $11,
             inbounds = $12, checked_at = $13, answered_at = $13, fault = NULL,
             revision = servers.revision + 1",
        id.0,
        details.name.as_str(),
        search_key(&[details.name.as_str(), details.url.as_str()]),
        details.url.as_str(),
        details.link_url as _,
        app.vault.seal(id.0, &credentials)?,
        app.vault.seal(id.0, &random_token())?,
        details.ca_certificate as _,
        calls_at_once,
        found.version,
        found.simulated,
        Json(found.inbounds) as _,
        app.now(),
    )
    .execute(&mut *tx)
    .await
    .on_constraint("server_name_taken", || {
        RefusalKind::Conflict.at("name", "name-taken")
    })
    .on_constraint("server_url_taken", || {
        RefusalKind::Conflict.at("url", "server-url-taken")
    })?;

    let event = saved_event(app, id, &details, &credentials, calls_at_once);
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

/// The event holds only a fingerprint of the secrets, which is enough to show that they changed.
fn saved_event(
    app: &App,
    id: ServerId,
    details: &ServerDetails,
    credentials: &Credentials,
    calls_at_once: i32,
) -> Event {
    let certificate = details.ca_certificate.as_ref().map(CaCertificate::as_str);
    let terms = serde_json::json!({
        "credentials": app.vault.fingerprint(&(credentials, certificate)),
        "link_url": details.link_url,
        "calls_at_once": calls_at_once,
    });

    Event::ServerSaved {
        server: id,
        name: details.name.as_str().to_owned(),
        url: details.url.as_str().to_owned(),
        terms,
    }
}

/// What was typed, with the stored passwords in place of those that were left out.
fn credentials(details: &ServerDetails, stored: Option<Credentials>) -> Result<Credentials> {
    let typed = details.password.expose_secret();
    let password = if !typed.is_empty() {
        typed.to_owned()
    } else if let Some(stored) = &stored {
        stored.password.clone()
    } else {
        return Err(RefusalKind::Invalid.at("password", Invalid::Required));
    };

    let stored_proxy = stored.and_then(|stored| stored.proxy);
    let proxy = details
        .proxy
        .clone()
        .map(|proxy| proxy.or_stored(stored_proxy));

    Ok(Credentials {
        username: details.username.as_str().to_owned(),
        password,
        proxy,
    })
}

/// Puts a failed test beside the field that most likely needs changing.
fn refusal_for(fault: &UpstreamFault) -> Error {
    let field = match fault {
        UpstreamFault::Proxy => "proxy",
        UpstreamFault::Password => "password",
        UpstreamFault::NotSudo => "username",
        _ => "url",
    };
    RefusalKind::Invalid.at(field, fault.message())
}

/// Sets every server back to asking the operator about drift. Returns how many had another policy.
pub async fn drop_drift_policies(db: &PgPool) -> Result<u64> {
    let reset = sqlx::query!("UPDATE servers SET drift_policy = 'ask' WHERE drift_policy <> 'ask'");
    Ok(reset.execute(db).await?.rows_affected())
}
