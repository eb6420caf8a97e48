//! The keys with which the provider signs its events.

use chrono::TimeDelta;
use openidconnect::JsonWebKey;
use openidconnect::core::{CoreJsonWebKey, CoreJsonWebKeySet, CoreJwsSigningAlgorithm};
use tokio::sync::Mutex;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::outbound;
use crate::base::units::Time;

const FRESH_FOR: TimeDelta = TimeDelta::hours(1);
/// Anyone can send an event that names an unknown key. Without a limit, each would cause a call to
/// the provider.
const MOST_FETCHES_A_MINUTE: usize = 6;
pub(super) const LARGEST_REPLY: usize = 1 << 20;

#[derive(Default)]
pub struct Keys(Mutex<Known>);

#[derive(Default)]
struct Known {
    issuer: String,
    keys: Vec<CoreJsonWebKey>,
    fetched_at: Option<Time>,
    /// When fetches were tried in the last minute.
    tries: Vec<Time>,
}

impl Known {
    fn is_fresh(&self, now: Time) -> bool {
        self.fetched_at.is_some_and(|at| now - at < FRESH_FOR)
    }

    fn named(&self, key_id: &str) -> impl Iterator<Item = &CoreJsonWebKey> {
        self.keys
            .iter()
            .filter(move |key| key.key_id().is_some_and(|id| id.as_str() == key_id))
    }
}

/// Verifies a signature made by RSA PKCS#1 v1.5 with SHA-256. If the key is unknown, the keys are
/// fetched again, since the provider rotates them.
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

    known.tries.retain(|&at| now - at < TimeDelta::minutes(1));
    let has_key = known.is_fresh(now) && known.named(key_id).next().is_some();
    if !has_key && known.tries.len() < MOST_FETCHES_A_MINUTE {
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

    if !known.is_fresh(now) {
        return Err(RefusalKind::Unavailable.because("provider-silent"));
    }

    let algorithm = CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha256;
    let is_signed = known
        .named(key_id)
        .any(|key| key.verify_signature(&algorithm, message, signature).is_ok());
    Ok(is_signed)
}

async fn fetch(app: &App, issuer: &str) -> anyhow::Result<Vec<CoreJsonWebKey>> {
    let http = outbound::client(None, app.config.service_timeout)?.build()?;
    let url = format!("{}/.well-known/jwks.json", issuer.trim_end_matches('/'));
    let response = http.get(url).send().await?.error_for_status()?;

    let body = outbound::read_reply(response, LARGEST_REPLY)
        .await?
        .unwrap_or_default();
    let set: CoreJsonWebKeySet = serde_json::from_slice(&body)?;
    Ok(set.keys().clone())
}
