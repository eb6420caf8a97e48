//! Where logins are kept. Unlike the stock store, this one hashes their ids, knows whose they are,
//! and never brings back one that was ended.

use std::time::SystemTime;

use async_trait::async_trait;
use chrono::TimeDelta;
use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};
use uuid::Uuid;

use super::Member;
use crate::app::App;
use crate::base::clock::Clock;
use crate::base::error;
use crate::base::ids::MemberId;
use crate::base::units::Time;
use crate::base::vault::digest;
use crate::domain::events::{self, About, Event};

pub const MEMBER_KEY: &str = "member";
/// Where a login came from, for its member to recognise it by.
pub const ADDRESS_KEY: &str = "address";
pub const BROWSER_KEY: &str = "browser";

#[derive(Clone, Debug)]
pub struct SessionStore {
    pub db: PgPool,
    pub clock: Clock,
}

impl SessionStore {
    /// Counted from the login, whatever the cookie says.
    pub const LIFETIME: TimeDelta = TimeDelta::days(30);
    /// The lifetime of a session whose login is not finished, and so has no member yet.
    const UNFINISHED_LIFETIME: TimeDelta = TimeDelta::minutes(10);
}

#[async_trait]
impl tower_sessions::SessionStore for SessionStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        let member: Option<Uuid> = record
            .data
            .get(MEMBER_KEY)
            .and_then(|id| id.as_str()?.parse().ok());
        let lifetime = if member.is_some() {
            Self::LIFETIME
        } else {
            Self::UNFINISHED_LIFETIME
        };

        let insert = sqlx::query!(
            "INSERT INTO sessions (id_hash, member_id, data, expires_at) VALUES ($1, $2, $3, $4)",
            hash(&record.id),
            member,
            Json(&record.data) as _,
            self.clock.now() + lifetime,
        );
        insert.execute(&self.db).await.map_err(backend_error)?;

        Ok(())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        let update = sqlx::query!(
            "UPDATE sessions SET data = $2 WHERE id_hash = $1",
            hash(&record.id),
            Json(&record.data) as _
        );
        update.execute(&self.db).await.map_err(backend_error)?;

        Ok(())
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        let row = sqlx::query!(
            "SELECT data, expires_at FROM sessions WHERE id_hash = $1 AND expires_at > $2",
            hash(id),
            self.clock.now()
        );
        let Some(row) = row.fetch_optional(&self.db).await.map_err(backend_error)? else {
            return Ok(None);
        };

        let data =
            serde_json::from_value(row.data).map_err(|error| Error::Decode(error.to_string()))?;
        Ok(Some(Record {
            id: *id,
            data,
            expiry_date: SystemTime::from(row.expires_at).into(),
        }))
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        sqlx::query!("DELETE FROM sessions WHERE id_hash = $1", hash(id))
            .execute(&self.db)
            .await
            .map_err(backend_error)?;

        Ok(())
    }
}

pub struct Login {
    /// The hash of the session's id. It identifies the login, but cannot be used to log in.
    pub id: String,
    pub began_at: Time,
    pub address: String,
    pub browser: String,
    pub is_current: bool,
}

/// The member's logins, newest first.
pub async fn list(app: &App, member: &Member, current: Option<Id>) -> error::Result<Vec<Login>> {
    let rows = sqlx::query!(
        "SELECT id_hash, expires_at, data ->> $3 AS address, data ->> $4 AS browser
         FROM sessions
         WHERE member_id = $1 AND expires_at > $2
         ORDER BY expires_at DESC",
        member.id.0,
        app.now(),
        ADDRESS_KEY,
        BROWSER_KEY,
    );
    let rows = rows.fetch_all(&app.db).await?;

    let logins = rows.into_iter().map(|row| Login {
        id: hex::encode(&row.id_hash),
        began_at: row.expires_at - SessionStore::LIFETIME,
        address: row.address.unwrap_or_default(),
        browser: row.browser.unwrap_or_default(),
        is_current: current.is_some_and(|id| hash(&id) == row.id_hash),
    });
    Ok(logins.collect())
}

pub async fn end(app: &App, member: &Member, id: &str) -> error::Result<()> {
    let mut tx = app.db.begin().await?;

    let ended = sqlx::query!(
        "DELETE FROM sessions WHERE member_id = $1 AND id_hash = $2",
        member.id.0,
        hex::decode(id).unwrap_or_default()
    );
    if ended.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(error::Error::NotFound);
    }

    let about = About::reseller(member.reseller_id);
    events::record(&mut *tx, app.stamp(member.id), about, Event::LoginEnded).await?;

    Ok(tx.commit().await?)
}

pub(super) async fn end_all(db: &mut PgConnection, member: MemberId) -> error::Result<()> {
    sqlx::query!("DELETE FROM sessions WHERE member_id = $1", member.0)
        .execute(db)
        .await?;
    Ok(())
}

fn hash(id: &Id) -> Vec<u8> {
    digest(id.0.to_le_bytes())
}

fn backend_error(error: sqlx::Error) -> Error {
    Error::Backend(error.to_string())
}
