//! One [`Upstream`] for each server, shared so that its tokens and its cap on calls are too.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate, Proxy};
use crate::upstream::{Endpoint, Upstream};

#[derive(Default)]
pub struct Connections(Mutex<HashMap<ServerId, Cached>>);

struct Cached {
    /// The revision of the server's row that the connection was made from.
    revision: i32,
    connection: Arc<Connection>,
}

pub(crate) struct Connection {
    pub id: ServerId,
    pub upstream: Upstream,
}

/// How Komaki logs in to a server and reaches it. These are stored encrypted.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Credentials {
    pub username: String,
    pub password: String,
    pub proxy: Option<Proxy>,
}

impl Connection {
    pub(super) fn new(
        app: &App,
        id: ServerId,
        address: Address,
        ca_certificate: Option<CaCertificate>,
        calls_at_once: i32,
        credentials: Credentials,
    ) -> Result<Self> {
        let Credentials {
            username,
            password,
            proxy,
        } = credentials;

        let endpoint = Endpoint {
            address,
            ca_certificate,
            proxy,
            calls_at_once: calls_at_once as usize,
            timeout: app.config.marzban_timeout,
        };
        let upstream = Upstream::new(endpoint, username, password.into())?;

        Ok(Self { id, upstream })
    }
}

/// The shared connection, made anew if the server has been edited on any instance.
pub(crate) async fn connect(app: &App, id: ServerId) -> Result<Arc<Connection>> {
    let row = sqlx::query!(
        "SELECT revision, url, ca_certificate, calls_at_once, credentials FROM servers
         WHERE id = $1",
        id.0
    );
    let row = row.fetch_optional(&app.db).await?.ok_or(Error::NotFound)?;

    let mut cache = app.state::<Connections>().0.lock().await;
    if let Some(cached) = cache.get(&id)
        && cached.revision >= row.revision
    {
        return Ok(cached.connection.clone());
    }

    let credentials = app.vault.open(id.0, &row.credentials)?;
    let connection = Arc::new(Connection::new(
        app,
        id,
        row.url,
        row.ca_certificate,
        row.calls_at_once,
        credentials,
    )?);

    let cached = Cached {
        revision: row.revision,
        connection: connection.clone(),
    };
    cache.insert(id, cached);

    Ok(connection)
}

pub(super) async fn credentials(app: &App, id: ServerId) -> Result<Credentials> {
    let sealed = sqlx::query_scalar!("SELECT credentials FROM servers WHERE id = $1", id.0)
        .fetch_optional(&app.db)
        .await?
        .ok_or(Error::NotFound)?;

    Ok(app.vault.open(id.0, &sealed)?)
}
