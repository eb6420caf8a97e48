//! Where logins are kept. Unlike the stock store, this one hashes their ids, knows whose they are,
//! and never brings back one that was ended.

use async_trait::async_trait;
use chrono::TimeDelta;
use sqlx::PgPool;
use sqlx::types::Json;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};
use uuid::Uuid;

use crate::clock::Clock;
use crate::vault::digest;

pub const MEMBER_KEY: &str = "member";

#[derive(Clone, Debug)]
pub struct SessionStore {
    pub db: PgPool,
    pub clock: Clock,
}

impl SessionStore {
    /// Counted from the login, whatever the cookie says.
    pub const LIFETIME: TimeDelta = TimeDelta::days(30);
}

#[async_trait]
impl tower_sessions::SessionStore for SessionStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        let member: Option<Uuid> = record.data.get(MEMBER_KEY).and_then(|id| id.as_str()?.parse().ok());
        let insert = sqlx::query!(
            "INSERT INTO sessions (id_hash, member_id, data, expires_at) VALUES ($1, $2, $3, $4)",
            hash(&record.id),
            member,
            Json(&record.data) as _,
            self.clock.now() + Self::LIFETIME,
        );
        insert.execute(&self.db).await.map(drop).map_err(backend)
    }

    async fn save(&self, record: &Record) -> Result<()> {
        let update =
            sqlx::query!("UPDATE sessions SET data = $2 WHERE id_hash = $1", hash(&record.id), Json(&record.data) as _);
        update.execute(&self.db).await.map(drop).map_err(backend)
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        let row = sqlx::query!(
            "SELECT data, expires_at FROM sessions WHERE id_hash = $1 AND expires_at > $2",
            hash(id),
            self.clock.now()
        );
        let Some(row) = row.fetch_optional(&self.db).await.map_err(backend)? else { return Ok(None) };
        let data = serde_json::from_value(row.data).map_err(|error| Error::Decode(error.to_string()))?;
        Ok(Some(Record { id: *id, data, expiry_date: std::time::SystemTime::from(row.expires_at).into() }))
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        sqlx::query!("DELETE FROM sessions WHERE id_hash = $1", hash(id))
            .execute(&self.db)
            .await
            .map(drop)
            .map_err(backend)
    }
}

fn hash(id: &Id) -> Vec<u8> {
    digest(id.0.to_le_bytes())
}

fn backend(error: sqlx::Error) -> Error {
    Error::Backend(error.to_string())
}
