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

/// The password cannot be guessed, so tries are not counted. `None` if it is wrong.
pub async fn log_in(app: &App, username: &str, password: &str) -> Result<Option<String>> {
    let hash = sqlx::query_scalar!(
        "SELECT l.password_hash FROM api_logins l JOIN members m USING (id)
         WHERE lower(m.username) = $1 AND m.status = 'active'",
        username.replace('\0', " ")
    );
    if hash
        .fetch_optional(&app.db)
        .await?
        .is_none_or(|hash| !same_secret(hash, digest(password)))
    {
        return Ok(None);
    }

    let claims = json!({"sub": username, "access": "admin", "iat": app.now().timestamp(), "exp": (app.now() + LIFETIME).timestamp()});
    let signed = [json!({"alg": "HS256", "typ": "JWT"}), claims]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    Ok(Some(format!("{signed}.{}", signature(app, &signed))))
}

fn signature(app: &App, signed: &str) -> String {
    URL_SAFE_NO_PAD.encode(app.vault.sign("bot token", signed.as_bytes()))
}

fn holder(app: &App, token: &str) -> Option<String> {
    let (signed, _) = token
        .rsplit_once('.')
        .filter(|(signed, given)| same_secret(given, signature(app, signed)))?;
    let claims: Value =
        serde_json::from_slice(&URL_SAFE_NO_PAD.decode(signed.split_once('.')?.1).ok()?).ok()?;
    claims["sub"]
        .as_str()
        .filter(|_| claims["exp"].as_i64() > Some(app.now().timestamp()))
        .map(str::to_owned)
}

/// Counts the request, on whichever instance. `None` for a token that is wrong, old or revoked.
pub async fn bot_by_token(app: &App, token: &str) -> Result<Option<Bot>> {
    let Some(username) = holder(app, token) else {
        return Ok(None);
    };

    let login =
        sqlx::query!(
        "UPDATE api_logins l SET used_at = $2, requests = CASE WHEN used_at = $2 THEN requests + 1
           ELSE 1 END
           FROM members m JOIN resellers r ON r.id = m.reseller_id
           WHERE m.id = l.id AND lower(m.username) = $1 AND m.status = 'active'
         RETURNING l.id, l.server_id, l.per_minute, l.requests, r.prefix",
        username,
        app.now().duration_trunc(TimeDelta::minutes(1)).map_err(anyhow::Error::from)?,
    );
    let Some(login) = login.fetch_optional(&app.db).await? else {
        return Ok(None);
    };

    if let Some(most) = login.per_minute.filter(|&most| login.requests > most) {
        return Err(
            RefusalKind::Throttled.because(Message::new("too-many-requests").with("most", most))
        );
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
