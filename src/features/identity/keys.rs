//! The keys with which the provider signs its events.

use chrono::TimeDelta;
use openidconnect::JsonWebKey;
use openidconnect::core::{CoreJsonWebKey, CoreJsonWebKeySet, CoreJwsSigningAlgorithm};
use tokio::sync::Mutex;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::outbound;
use crate::base::units::Time;

const FRESH: TimeDelta = TimeDelta::hours(1);
/// Anyone can name a key that is unknown, and each would be a call to the provider.
const MOST_FETCHES_A_MINUTE: usize = 6;
pub(super) const LARGEST_REPLY: usize = 1 << 20;

#[derive(Default)]
pub struct Keys(Mutex<Known>);

#[derive(Default)]
struct Known {
    issuer: String,
    keys: Vec<CoreJsonWebKey>,
    fetched_at: Option<Time>,
    tries: Vec<Time>,
}

/// RSA PKCS#1 v1.5 with SHA-256. A key that is unknown is looked for again, since keys rotate.
pub(super) async fn is_signed(
    app: &App,
    issuer: &str,
    key_id: &str,
    message: &[u8],
    signature: &[u8],
) -> Result<bool> {
    let mut known = app.state::<Keys>().0.lock().await;
    let now = app.now();

    if known.issuer != issuer {
        *known = Known {
            issuer: issuer.to_owned(),
            ..Known::default()
        };
    }

    let is_named = |key: &&CoreJsonWebKey| key.key_id().is_some_and(|id| id.as_str() == key_id);
    let is_fresh = |known: &Known| known.fetched_at.is_some_and(|at| now - at < FRESH);
    known.tries.retain(|&at| now - at < TimeDelta::minutes(1));

    if !(is_fresh(&known) && known.keys.iter().any(|key| is_named(&key)))
        && known.tries.len() < MOST_FETCHES_A_MINUTE
    {
        known.tries.push(now);
        match fetch(app, issuer).await {
            Ok(keys) => {
                known.keys = keys;
                known.fetched_at = Some(now);
            }
            Err(error) => {
                tracing::warn!(
                    error = format!("{error:#}"),
                    "the identity provider's keys could not be fetched"
                )
            }
        }
    }

    if !is_fresh(&known) {
        return Err(RefusalKind::Unavailable.because("provider-silent"));
    }

    Ok(known.keys.iter().filter(is_named).any(|key| {
        key.verify_signature(
            &CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha256,
            message,
            signature,
        )
        .is_ok()
    }))
}

async fn fetch(app: &App, issuer: &str) -> anyhow::Result<Vec<CoreJsonWebKey>> {
    let http = outbound::client(None, app.config.service_timeout)?.build()?;
    let response = http
        .get(format!(
            "{}/.well-known/jwks.json",
            issuer.trim_end_matches('/')
        ))
        .send()
        .await?
        .error_for_status()?;
    let body = outbound::read_reply(response, LARGEST_REPLY)
        .await?
        .unwrap_or_default();
    Ok(serde_json::from_slice::<CoreJsonWebKeySet>(&body)?
        .keys()
        .clone())
}
