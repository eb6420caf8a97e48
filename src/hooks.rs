//! Inbound webhooks. A batch is stored and answered at once; `sync` does the rest.

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use axum::routing::post;

use crate::app::App;
use crate::error::{RefusalKind, Result};
use crate::http::{Complaint, Id, read_body};
use crate::i18n::Locale;
use crate::ids::ServerId;
use crate::marzban::webhook;
use crate::vault::same_secret;
use crate::{servers, sync};

const LARGEST_BATCH: usize = 64 << 20;
/// A signature can be checked only once the body is read, so until then the sender is a stranger.
const LARGEST_SIGNED_BATCH: usize = 1 << 20;

pub fn router() -> Router<App> {
    Router::new().route("/hooks/marzban/{server}", post(marzban))
}

async fn marzban(State(app): State<App>, server: Result<Id<ServerId>>, headers: HeaderMap, body: Body) -> Response {
    match async { receive(&app, server?.0, &headers, body).await }.await {
        Ok(received) => axum::Json(serde_json::json!({ "received": received })).into_response(),
        Err(error) => Complaint::from(error).problem(&Locale::default()),
    }
}

async fn receive(app: &App, server: ServerId, headers: &HeaderMap, body: Body) -> Result<usize> {
    let secret = servers::webhook(app, server).await?.secret;
    let wrong = || RefusalKind::Unauthorized.because("webhook-secret-wrong");
    let body = if headers.get("x-webhook-secret").is_some_and(|given| same_secret(given, &secret)) {
        read_body(body, LARGEST_BATCH).await?
    } else {
        let signature = headers.get("x-signature").ok_or_else(wrong)?;
        let body = read_body(body, LARGEST_SIGNED_BATCH).await?;
        webhook::is_signed(&secret, &body, signature.as_bytes()).then_some(body).ok_or_else(wrong)?
    };
    let events = tokio::task::spawn_blocking(move || webhook::parse(&body)).await.map_err(anyhow::Error::from)?;
    let events = events.map_err(crate::http::broken_json)?;
    sync::receive(app, server, &events).await?;
    Ok(events.len())
}
