//! Inbound webhooks and callbacks. Each is only a hint of what to ask about, unless it is signed by
//! the identity provider.

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};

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
/// A signature can be checked only once the body is read, so until then the sender is a stranger.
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
    answer(async { receive(&app, server?.0, &headers, body).await.map(received) }.await)
}

/// The payer's browser, on its way back from the bank.
async fn zarinpal(State(app): State<App>, payment: Result<Id<PaymentId>>, uri: Uri) -> Response {
    let given = |name: &str| {
        let mut pairs = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        pairs
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
            .unwrap_or_default()
    };
    let back = async {
        let Id(id) = payment?;
        let checkout = if given("Status") == "NOK" {
            Checkout::Cancelled
        } else {
            Checkout::Completed
        };
        payments::returned(&app, id, &given("Authority"), checkout).await?;
        Ok(Redirect::to(&format!("/payments/{id}")))
    };
    answer(back.await)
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

    let noted = async {
        payments::notified(
            &app,
            payment?.0,
            &read_body(body, BODY_LIMIT).await?,
            signature,
        )
        .await
    };

    answer(noted.await.map(|()| received(1)))
}

async fn identity(State(app): State<App>, headers: HeaderMap, body: Body) -> Response {
    // The provider was renamed, and its headers with it.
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
    answer(
        async {
            identity::receive(&app, &signed, &read_body(body, BODY_LIMIT).await?)
                .await
                .map(|()| received(1))
        }
        .await,
    )
}

fn received(count: usize) -> impl IntoResponse {
    axum::Json(serde_json::json!({ "received": count }))
}

fn answer(result: Result<impl IntoResponse>) -> Response {
    result.map_or_else(
        |error| ErrorResponse::from(error).problem(&Locale::default()),
        IntoResponse::into_response,
    )
}

async fn receive(app: &App, server: ServerId, headers: &HeaderMap, body: Body) -> Result<usize> {
    let secret = servers::webhook(app, server).await?.secret;
    let wrong = || RefusalKind::Unauthorized.because("webhook-secret-wrong");

    let body = if headers
        .get("x-webhook-secret")
        .is_some_and(|given| same_secret(given, &secret))
    {
        read_body(body, LARGEST_BATCH).await?
    } else {
        let signature = headers.get("x-signature").ok_or_else(wrong)?;
        let body = read_body(body, LARGEST_SIGNED_BATCH).await?;
        webhook::is_signed(&secret, &body, signature.as_bytes())
            .then_some(body)
            .ok_or_else(wrong)?
    };

    let events = tokio::task::spawn_blocking(move || webhook::read_batch(&body));
    let events = events.await.map_err(anyhow::Error::from)??;
    sync::receive(app, server, &events).await?;

    Ok(events.len())
}
