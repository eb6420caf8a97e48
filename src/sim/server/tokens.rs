//! Admin tokens (HS256 JWTs) and subscription tokens. Neither kind is stored: each carries its
//! subject and the second it was made, and is judged by those.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::Sha256;

use super::admins::Caller;
use super::clock::{Time, from_unix, unix};

const ADMIN_TOKEN_SECONDS: i64 = 24 * 3600;
const SUBSCRIPTION_SIGNATURE_LENGTH: usize = 10;

pub struct Keys {
    admin: [u8; 32],
    subscription: [u8; 32],
}

#[derive(Serialize, Deserialize)]
pub struct Claims {
    pub sub: String,
    pub access: String,
    pub iat: i64,
    exp: i64,
}

impl Keys {
    pub fn generate() -> Self {
        Self {
            admin: rand::random(),
            subscription: rand::random(),
        }
    }

    pub fn replace_admin_key(&mut self) {
        self.admin = rand::random();
    }

    pub fn admin_token(&self, caller: &Caller, now: Time) -> String {
        let access = if caller.is_sudo { "sudo" } else { "admin" };
        let claims = Claims {
            sub: caller.username.clone(),
            access: access.into(),
            iat: unix(now),
            exp: unix(now) + ADMIN_TOKEN_SECONDS,
        };

        let header = BASE64.encode(r#"{"alg":"HS256","typ":"JWT"}"#);
        let signed = format!("{header}.{}", BASE64.encode(json!(claims).to_string()));
        format!("{signed}.{}", sign(&self.admin, &signed))
    }

    pub fn read_admin_token(&self, token: &str, now: Time) -> Option<Claims> {
        let (signed, signature) = token.rsplit_once('.')?;

        if sign(&self.admin, signed) != signature {
            return None;
        }

        let (_header, encoded) = signed.split_once('.')?;
        let payload = BASE64.decode(encoded).ok()?;
        let claims: Claims = serde_json::from_slice(&payload).ok()?;
        (unix(now) < claims.exp).then_some(claims)
    }

    /// The second is rounded up, so a token made just before a revoke can outlive it.
    pub fn subscription_token(&self, username: &str, now: Time) -> String {
        let subject = BASE64.encode(format!("{username},{}", unix(now) + 1));
        let signature = sign(&self.subscription, &subject);
        subject + &signature[..SUBSCRIPTION_SIGNATURE_LENGTH]
    }

    /// The username, and when the token says it was made.
    pub fn read_subscription_token(&self, token: &str) -> Option<(String, Time)> {
        let cut = token.len().checked_sub(SUBSCRIPTION_SIGNATURE_LENGTH)?;
        let (subject, signature) = token.split_at_checked(cut)?;

        if !sign(&self.subscription, subject).starts_with(signature) {
            return None;
        }

        let decoded = String::from_utf8(BASE64.decode(subject).ok()?).ok()?;
        let (username, second) = decoded.rsplit_once(',')?;
        let made_at = from_unix(second.parse().ok()?)?;

        Some((username.into(), made_at))
    }
}

fn sign(key: &[u8], text: &str) -> String {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.update(text.as_bytes());
    BASE64.encode(mac.finalize().into_bytes())
}
