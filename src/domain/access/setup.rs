//! The one-time link that makes the first operator.

use sqlx::{PgConnection, PgExecutor, PgPool};

use super::{Member, NewMember, add_member};
use crate::base::error::{Error, Result};
use crate::base::vault::{digest, random_token};
use crate::domain::events::Stamp;

pub async fn has_operator(db: impl PgExecutor<'_>) -> Result<bool> {
    let exists = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM members WHERE reseller_id IS NULL) AS "exists!""#
    );
    Ok(exists.fetch_one(db).await?)
}

/// A token for the link, unless there is an operator already.
pub async fn new_setup_link(db: &PgPool) -> Result<Option<String>> {
    if has_operator(db).await? {
        return Ok(None);
    }

    let token = random_token();
    sqlx::query!(
        "INSERT INTO setup_links (token_hash) VALUES ($1)",
        digest(&token)
    )
    .execute(db)
    .await?;

    Ok(Some(token))
}

pub async fn is_setup_link(db: &PgPool, token: &str) -> Result<bool> {
    let known = sqlx::query!(
        "SELECT token_hash FROM setup_links WHERE token_hash = $1",
        digest(token)
    );
    Ok(known.fetch_optional(db).await?.is_some() && !has_operator(db).await?)
}

/// Spends every link at once, so of two people who submit together only one gets in.
pub async fn use_setup_link(
    db: &mut PgConnection,
    stamp: Stamp,
    token: &str,
    new: &NewMember,
) -> Result<Member> {
    let spent = sqlx::query_scalar!("DELETE FROM setup_links RETURNING token_hash")
        .fetch_all(&mut *db)
        .await?;
    if !spent.contains(&digest(token)) || has_operator(&mut *db).await? {
        return Err(Error::NotFound);
    }

    add_member(db, stamp, new, None).await
}
