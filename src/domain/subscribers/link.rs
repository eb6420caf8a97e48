//! The token in a subscriber's link. It is never stored: it is the id, signed with the row's salt.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sqlx::PgConnection;
use subtle::ConstantTimeEq;
use uuid::Uuid;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;

/// With the id's 16 bytes, this makes a token of 40 characters. Customers hold these tokens, so
/// their form must never change.
const SIGNATURE_BYTES: usize = 14;

#[derive(Clone, Copy)]
pub struct Token {
    pub subscriber: SubscriberId,
    signature: [u8; SIGNATURE_BYTES],
}

impl Token {
    pub fn of(app: &App, subscriber: SubscriberId, salt: Uuid) -> Self {
        let message = [*subscriber.0.as_bytes(), *salt.as_bytes()].concat();
        let signed = app.vault.sign("link", &message);
        Self {
            subscriber,
            signature: std::array::from_fn(|at| signed[at]),
        }
    }

    /// Reads whose token this claims to be. The caller must still check [`Self::is_signed_with`].
    pub fn parse(text: &str) -> Option<Self> {
        let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
        let (id, signature) = bytes.split_first_chunk()?;

        Some(Self {
            subscriber: SubscriberId(Uuid::from_bytes(*id)),
            signature: signature.try_into().ok()?,
        })
    }

    pub fn is_signed_with(&self, app: &App, salt: Uuid) -> bool {
        let expected = Self::of(app, self.subscriber, salt);
        self.signature.ct_eq(&expected.signature).into()
    }

    /// The token is a secret, so it has no `Display` by which it could end up in a log.
    pub fn text(&self) -> String {
        URL_SAFE_NO_PAD.encode([self.subscriber.0.as_bytes(), &self.signature[..]].concat())
    }

    /// The link, on `domain` if one is handed out and otherwise at the panel's own address.
    pub fn url(&self, app: &App, domain: Option<&str>) -> String {
        let base = domain.unwrap_or(&app.config.public_url);
        format!("{base}/s/{}", self.text())
    }
}

/// Every fetch reads the salt, so the old link is dead on every instance once this commits.
pub async fn revoke_link(db: &mut PgConnection, id: SubscriberId) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET link_salt = gen_random_uuid() WHERE id = $1",
        id.0
    )
    .execute(db)
    .await?;

    Ok(())
}
