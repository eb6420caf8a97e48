//! Inbound webhooks and callbacks. Only the identity provider's signed events are taken as facts.
//! Any other is just a hint of what Komaki should ask its sender about.

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Locale;
use crate::base::ids::{PaymentId, ServerId};
use crate::base::vault::same_secret;
use crate::domain::servers;
use crate::features::identity::{self, Signed};
use crate::features::payments::Checkout;
use crate::features::{payments, sync};
use crate::handlers::http::{BODY_LIMIT, ErrorResponse, Id, read_body};
use crate::handlers::route_permissions::{OPEN, Routes};
use crate::upstream::webhook;

const LARGEST_BATCH: usize = 64 << 20;
/// A signature can be checked only once the body is read, so this limit also applies to strangers.
const LARGEST_SIGNED_BATCH: usize = 1 << 20;

pub fn router() -> Router<App> {
    routes().into_router()
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/hooks/marzban/{server}", OPEN, post(marzban))
        .route("/hooks/zarinpal/{payment}", OPEN, get(zarinpal))
        .route("/hooks/nowpayments/{payment}", OPEN, post(nowpayments))
        .route("/hooks/identity", OPEN, post(identity))
}

async fn marzban(
    State(app): State<App>,
    server: Result<Id<ServerId>>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let result: Result<_> = async {
        let Id(server) = server?;
        let count = receive_marzban_events(&app, server, &headers, body).await?;
        Ok(received(count))
    }
    .await;

    answer(result)
}

/// Takes the payer's browser on its way back from the bank.
async fn zarinpal(State(app): State<App>, payment: Result<Id<PaymentId>>, uri: Uri) -> Response {
    let param = |name: &str| {
        let mut pairs = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        pairs
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
            .unwrap_or_default()
    };

    let result: Result<_> = async {
        let Id(id) = payment?;
        let checkout = if param("Status") == "NOK" {
            Checkout::Cancelled
        } else {
            Checkout::Completed
        };
        payments::returned(&app, id, &param("Authority"), checkout).await?;

        Ok(Redirect::to(&format!("/payments/{id}")))
    }
    .await;

    answer(result)
}

async fn nowpayments(
    State(app): State<App>,
    payment: Result<Id<PaymentId>>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let signature = headers
        .get("x-nowpayments-sig")
        .map_or(&[][..], |value| value.as_bytes());

    let result: Result<_> = async {
        let Id(id) = payment?;
        let body = read_body(body, BODY_LIMIT).await?;
        payments::notified(&app, id, &body, signature).await?;

        Ok(received(1))
    }
    .await;

    answer(result)
}

async fn identity(State(app): State<App>, headers: HeaderMap, body: Body) -> Response {
    // The provider was renamed, so its headers may come under either name.
    let header = |name: &str| {
        let given = ["authvital", "authvader"]
            .iter()
            .find_map(|prefix| headers.get(format!("x-{prefix}-{name}")));
        given
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default()
    };
    let signed = Signed {
        signature: header("signature"),
        key_id: header("key-id"),
        timestamp: header("timestamp"),
    };

    let result: Result<_> = async {
        let body = read_body(body, BODY_LIMIT).await?;
        identity::receive(&app, &signed, &body).await?;

        Ok(received(1))
    }
    .await;

    answer(result)
}

fn received(count: usize) -> impl IntoResponse {
    Json(json!({ "received": count }))
}

/// No member is logged in here, so an error is worded in the default language.
fn answer(result: Result<impl IntoResponse>) -> Response {
    match result {
        Ok(response) => response.into_response(),
        Err(error) => ErrorResponse::from(error).problem(&Locale::default()),
    }
}

/// Gives the number of events in the batch.
async fn receive_marzban_events(
    app: &App,
    server: ServerId,
    headers: &HeaderMap,
    body: Body,
) -> Result<usize> {
    let secret = servers::webhook(app, server).await?.secret;
    let body = read_authenticated_body(&secret, headers, body).await?;

    let parsing = tokio::task::spawn_blocking(move || webhook::read_batch(&body));
    let events = parsing.await.map_err(anyhow::Error::from)??;
    sync::receive(app, server, &events).await?;

    Ok(events.len())
}

/// The sender must either send the secret itself or sign the body with it.
async fn read_authenticated_body(secret: &str, headers: &HeaderMap, body: Body) -> Result<Vec<u8>> {
    let wrong_secret = || RefusalKind::Unauthorized.because("webhook-secret-wrong");

    let has_secret = headers
        .get("x-webhook-secret")
        .is_some_and(|given| same_secret(given, secret));
    if has_secret {
        return read_body(body, LARGEST_BATCH).await;
    }

    let signature = headers.get("x-signature").ok_or_else(wrong_secret)?;
    let body = read_body(body, LARGEST_SIGNED_BATCH).await?;
    if !webhook::is_signed(secret, &body, signature.as_bytes()) {
        return Err(wrong_secret());
    }

    Ok(body)
}
