//! API tokens. A token acts as its member, and only its hash is stored.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::{Member, members};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::ids::TokenId;
use crate::base::units::Time;
use crate::base::vault::{digest, random_token};
use crate::domain::events::{self, About, Event, Stamp};

pub struct Token {
    pub id: TokenId,
    pub name: String,
    pub created_at: Time,
    /// When it was last used, to within an hour.
    pub used_at: Option<Time>,
}

/// Makes an unnamed token for the member whose login name is `name`.
pub async fn add_token(db: &PgPool, stamp: Stamp, name: &str) -> Result<String> {
    let member = members::named(db, name).await?;
    make(db, stamp, &member, "").await
}

pub async fn make(db: &PgPool, stamp: Stamp, member: &Member, name: &str) -> Result<String> {
    let token = format!("komaki_{}", random_token());
    let mut tx = db.begin().await?;

    sqlx::query!(
        "INSERT INTO api_tokens (id, token_hash, member_id, name, created_at)
         VALUES ($1, $2, $3, $4, $5)",
        TokenId::random().0,
        digest(&token),
        member.id.0,
        name,
        stamp.at,
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::TokenAdded {
        member: member.id,
        name: name.to_owned(),
    };
    events::record(&mut *tx, stamp, About::reseller(member.reseller_id), event).await?;
    tx.commit().await?;

    Ok(token)
}

pub async fn list(db: &PgPool, member: &Member) -> Result<Vec<Token>> {
    let tokens = sqlx::query_as!(
        Token,
        r#"SELECT id AS "id: TokenId", name, created_at, used_at FROM api_tokens
           WHERE member_id = $1 ORDER BY created_at DESC"#,
        member.id.0
    );
    Ok(tokens.fetch_all(db).await?)
}

pub async fn revoke(app: &App, member: &Member, id: TokenId) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let name = sqlx::query_scalar!(
        "DELETE FROM api_tokens WHERE id = $1 AND member_id = $2 RETURNING name",
        id.0,
        member.id.0
    );
    let name = name
        .fetch_optional(&mut *tx)
        .await?
        .ok_or(Error::NotFound)?;

    let about = About::reseller(member.reseller_id);
    let event = Event::TokenRevoked {
        member: member.id,
        name,
    };
    events::record(&mut *tx, app.stamp(member.id), about, event).await?;

    Ok(tx.commit().await?)
}

pub async fn member_by_token(db: &PgPool, token: &str, now: Time) -> Result<Option<Member>> {
    let row = sqlx::query!(
        r#"SELECT t.id AS token, t.used_at, m.id, m.username, m.reseller_id, m.language, m.role,
                  m.daily_cap, m.totp IS NOT NULL AS "has_second_factor!"
           FROM api_tokens t JOIN members m ON m.id = t.member_id
           WHERE t.token_hash = $1 AND m.status = 'active'"#,
        digest(token),
    );
    let Some(row) = row.fetch_optional(db).await? else {
        return Ok(None);
    };

    if row.used_at.is_none_or(|at| now - at > TimeDelta::hours(1)) {
        sqlx::query!(
            "UPDATE api_tokens SET used_at = $2 WHERE id = $1",
            row.token,
            now
        )
        .execute(db)
        .await?;
    }

    Ok(Some(Member {
        id: row.id,
        username: row.username,
        reseller_id: row.reseller_id,
        language: row.language,
        role: row.role,
        daily_cap: row.daily_cap,
        has_second_factor: row.has_second_factor,
    }))
}
