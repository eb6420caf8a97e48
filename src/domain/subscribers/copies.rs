//! The last good profile that the server made for each subscriber and kind of app, compressed and
//! encrypted. A trigger removes them when the link is revoked or the subscriber is deleted.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use sqlx::PgConnection;
use uuid::Uuid;

use crate::app::App;
use crate::base::db::Gather;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::Time;
use crate::formats::convert::Format;
use crate::upstream::Credentials;

/// The most that one copy may take once it is compressed.
const LARGEST_COPY: usize = 64 << 10;
/// The most that all the copies of one subscriber may take.
const MOST_BYTES_EACH: i64 = 256 << 10;

/// A profile as the server made it. It holds secrets, so it has no `Debug`.
#[derive(Clone)]
pub(crate) struct ServerProfile {
    pub body: Arc<str>,
    pub format: Format,
    /// How many of the subscriber's configs it lacks.
    pub left_out: i32,
    pub made_at: Time,
}

/// Names one copy. The salt keeps the copies of a new link from the holder of the old one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CopyKey {
    pub subscriber: SubscriberId,
    pub salt: Uuid,
    pub kind: &'static str,
}

#[derive(Clone)]
struct Sealed {
    body: Arc<[u8]>,
    format: String,
    left_out: i32,
    made_at: Time,
}

/// A burst of fetches reads its copies in few queries, and leaves the connections to sales.
#[derive(Default)]
struct Reads(Gather<CopyKey, Sealed>);

pub(crate) async fn get(app: &App, key: CopyKey) -> Result<Option<ServerProfile>> {
    let reads = &app.state::<Reads>().0;
    let Some(sealed) = reads.get(key, |keys| read_all(app, keys)).await? else {
        return Ok(None);
    };

    Ok(Some(ServerProfile {
        body: open(app, key.subscriber, &sealed.body)?.into(),
        format: sealed.format.parse().map_err(anyhow::Error::from)?,
        left_out: sealed.left_out,
        made_at: sealed.made_at,
    }))
}

async fn read_all(app: &App, keys: Vec<CopyKey>) -> Result<HashMap<CopyKey, Sealed>> {
    let ids: Vec<Uuid> = keys.iter().map(|key| key.subscriber.0).collect();
    let salts: Vec<Uuid> = keys.iter().map(|key| key.salt).collect();
    let kinds: Vec<&str> = keys.iter().map(|key| key.kind).collect();

    let rows = sqlx::query!(
        r#"SELECT asked.place AS "place!", c.body, c.format, c.left_out, c.made_at
           FROM unnest($1::uuid[], $2::uuid[], $3::text[])
               WITH ORDINALITY AS asked (id, salt, kind, place)
           JOIN profile_copies c ON c.subscriber_id = asked.id AND c.kind = asked.kind
           JOIN subscribers t ON t.id = asked.id AND t.link_salt = asked.salt"#,
        &ids,
        &salts,
        &kinds as _,
    );

    let found = rows.fetch_all(&app.db).await?.into_iter().map(|row| {
        let sealed = Sealed {
            body: row.body.into(),
            format: row.format,
            left_out: row.left_out,
            made_at: row.made_at,
        };
        (keys[row.place as usize - 1], sealed)
    });
    Ok(found.collect())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kept {
    Yes,
    /// The profile may be served, but there is no copy of it.
    TooLarge,
    /// The link is dead or is being revoked, so the profile may hold the secrets of the next one.
    LinkEnded,
}

pub(crate) async fn store(app: &App, key: CopyKey, profile: &ServerProfile) -> Result<Kept> {
    let id = key.subscriber;
    let sealed = seal(app, id, &profile.body)?;

    // The lock makes a revoke wait for this copy, so that its trigger removes it.
    let mut tx = app.db.begin().await?;
    let others = sqlx::query_scalar!(
        r#"SELECT (SELECT coalesce(sum(octet_length(body)), 0) FROM profile_copies
                   WHERE subscriber_id = $1 AND kind <> $3) AS "bytes!"
           FROM subscribers t
           WHERE id = $1 AND link_salt = $2 AND status <> 'deleted' AND NOT EXISTS (
               SELECT FROM orders
               WHERE subscriber_id = $1 AND finished_at IS NULL AND kind = 'revoke'
           )
           FOR SHARE OF t"#,
        id.0,
        key.salt,
        key.kind,
    );
    let Some(others) = others.fetch_optional(&mut *tx).await? else {
        return Ok(Kept::LinkEnded);
    };
    if sealed.len() > LARGEST_COPY || others + sealed.len() as i64 > MOST_BYTES_EACH {
        return Ok(Kept::TooLarge);
    }

    sqlx::query!(
        "INSERT INTO profile_copies (subscriber_id, kind, format, left_out, body, made_at)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (subscriber_id, kind)
         DO UPDATE SET format = $3, left_out = $4, body = $5, made_at = $6",
        id.0,
        key.kind,
        profile.format.as_str(),
        profile.left_out,
        sealed,
        profile.made_at,
    )
    .execute(&mut *tx)
    .await?;
    tx.commit().await?;

    Ok(Kept::Yes)
}

/// Removes the copies that hold none of these secrets, since nothing in them would connect. A list
/// of links shows no secret plainly, and is no loss: the stored configs make the same list.
pub(super) async fn keep_those_with(
    app: &App,
    db: &mut PgConnection,
    id: SubscriberId,
    credentials: &Credentials,
) -> Result<()> {
    let copies = sqlx::query!(
        "SELECT kind, body FROM profile_copies WHERE subscriber_id = $1",
        id.0
    );

    for copy in copies.fetch_all(&mut *db).await? {
        let body = open(app, id, &copy.body)?;
        if !credentials.secrets().any(|secret| body.contains(secret)) {
            remove(&mut *db, id, copy.kind.as_str()).await?;
        }
    }

    Ok(())
}

pub(crate) async fn remove(
    db: impl sqlx::PgExecutor<'_>,
    id: SubscriberId,
    kind: &str,
) -> Result<()> {
    sqlx::query!(
        "DELETE FROM profile_copies WHERE subscriber_id = $1 AND kind = $2",
        id.0,
        kind
    )
    .execute(db)
    .await?;

    Ok(())
}

pub(super) async fn remove_all(db: &mut PgConnection, id: SubscriberId) -> Result<()> {
    sqlx::query!("DELETE FROM profile_copies WHERE subscriber_id = $1", id.0)
        .execute(db)
        .await?;

    Ok(())
}

fn seal(app: &App, id: SubscriberId, body: &str) -> anyhow::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(body.as_bytes())?;

    app.vault.seal_bytes(id.0, &encoder.finish()?)
}

fn open(app: &App, id: SubscriberId, sealed: &[u8]) -> anyhow::Result<String> {
    let compressed = app.vault.open_bytes(id.0, sealed)?;

    let mut body = String::new();
    DeflateDecoder::new(compressed.as_slice()).read_to_string(&mut body)?;
    Ok(body)
}
