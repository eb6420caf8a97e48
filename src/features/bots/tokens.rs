//! A program's tokens, and its rate limit. A token is not stored, and has the form of Marzban's
//! JWT, since some programs read its `exp`.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use chrono::{DurationRound, TimeDelta};
use serde_json::{Value, json};

use super::Bot;
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::vault::{digest, same_secret};
use crate::domain::access::{self, Role, Seller};

const LIFETIME: TimeDelta = TimeDelta::days(1);

/// Returns a token, or `None` if the name or password is wrong. Passwords are random and too long
/// to guess, so failed tries are not counted.
pub async fn log_in(app: &App, username: &str, password: &str) -> Result<Option<String>> {
    let hash = sqlx::query_scalar!(
        "SELECT l.password_hash FROM api_logins l
         JOIN members m USING (id)
         WHERE lower(m.username) = $1 AND m.status = 'active'",
        username.replace('\0', " ")
    );
    let hash = hash.fetch_optional(&app.db).await?;
    let is_correct = hash.is_some_and(|hash| same_secret(hash, digest(password)));
    if !is_correct {
        return Ok(None);
    }

    let header = json!({"alg": "HS256", "typ": "JWT"});
    let claims = json!({
        "sub": username,
        "access": "admin",
        "iat": app.now().timestamp(),
        "exp": (app.now() + LIFETIME).timestamp(),
    });
    let signed = format!("{}.{}", encode(&header), encode(&claims));

    Ok(Some(format!("{signed}.{}", signature(app, &signed))))
}

fn encode(part: &Value) -> String {
    URL_SAFE_NO_PAD.encode(part.to_string())
}

fn signature(app: &App, signed: &str) -> String {
    URL_SAFE_NO_PAD.encode(app.vault.sign("bot token", signed.as_bytes()))
}

/// The username in a token, if the token is genuine and has not expired.
fn verified_username(app: &App, token: &str) -> Option<String> {
    let (signed, given_signature) = token.rsplit_once('.')?;
    if !same_secret(given_signature, signature(app, signed)) {
        return None;
    }

    let (_header, encoded_claims) = signed.split_once('.')?;
    let claims_json = URL_SAFE_NO_PAD.decode(encoded_claims).ok()?;
    let claims: Value = serde_json::from_slice(&claims_json).ok()?;
    if claims["exp"].as_i64()? <= app.now().timestamp() {
        return None;
    }

    claims["sub"].as_str().map(str::to_owned)
}

/// Returns `None` for a token that is wrong, expired or revoked. The request is counted in the
/// database, so the rate limit holds across instances.
pub async fn bot_by_token(app: &App, token: &str) -> Result<Option<Bot>> {
    let Some(username) = verified_username(app, token) else {
        return Ok(None);
    };

    let this_minute = app
        .now()
        .duration_trunc(TimeDelta::minutes(1))
        .map_err(anyhow::Error::from)?;
    let login = sqlx::query!(
        "UPDATE api_logins l
         SET used_at = $2, requests = CASE WHEN used_at = $2 THEN requests + 1 ELSE 1 END
         FROM members m
         JOIN resellers r ON r.id = m.reseller_id
         WHERE m.id = l.id AND lower(m.username) = $1 AND m.status = 'active'
         RETURNING l.id, l.server_id, l.per_minute, l.requests, r.prefix",
        username,
        this_minute,
    );
    let Some(login) = login.fetch_optional(&app.db).await? else {
        return Ok(None);
    };

    if let Some(most) = login.per_minute
        && login.requests > most
    {
        let message = Message::new("too-many-requests").with("most", most);
        return Err(RefusalKind::Throttled.because(message));
    }

    let Some(member) = access::member(&app.db, login.id).await? else {
        return Ok(None);
    };

    Ok(Some(Bot {
        seller: Seller::admit(member.clone())?,
        member,
        server: login.server_id,
        prefix: login.prefix,
    }))
}
