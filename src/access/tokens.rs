//! API tokens. A token acts as its member, and only its hash is stored.

use sqlx::PgPool;
use uuid::Uuid;

use super::{Member, members};
use crate::error::Result;
use crate::events::{self, About, Event, Stamp};
use crate::vault::{digest, random_token};

pub async fn add_token(db: &PgPool, stamp: Stamp, name: &str) -> Result<String> {
    let member = members::named(db, name).await?;
    let token = format!("komaki_{}", random_token());
    let mut tx = db.begin().await?;
    sqlx::query!(
        "INSERT INTO api_tokens (id, token_hash, member_id, created_at) VALUES ($1, $2, $3, $4)",
        Uuid::new_v4(),
        digest(&token),
        member.id.0,
        stamp.at,
    )
    .execute(&mut *tx)
    .await?;
    events::record(&mut *tx, stamp, About::reseller(member.reseller_id), Event::TokenAdded { member: member.id })
        .await?;
    tx.commit().await?;
    Ok(token)
}

pub async fn member_by_token(db: &PgPool, token: &str) -> Result<Option<Member>> {
    let member = sqlx::query_as!(
        Member,
        "SELECT m.id, m.username, m.reseller_id, m.language, m.daily_cap FROM api_tokens t JOIN members m ON m.id = t.member_id
         WHERE t.token_hash = $1 AND m.status = 'active'",
        digest(token),
    );
    Ok(member.fetch_optional(db).await?)
}
