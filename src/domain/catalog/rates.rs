//! A server's price per GB and per day. Without one, it sells plans only.

use sqlx::PgPool;
use sqlx::types::Json;

use super::{Rate, require_on_server};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::ServerId;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::upstream::Protocols;

#[derive(Debug)]
pub struct ServerRate {
    pub server_id: ServerId,
    pub server_name: String,
    pub rate: Rate,
    /// What a custom-sized subscriber is given.
    pub protocols: Protocols,
}

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<ServerRate>> {
    let rows = sqlx::query!(
        "SELECT r.server_id, s.name, r.per_gb, r.per_day, r.protocols
         FROM rates r
         JOIN servers s ON s.id = r.server_id
         ORDER BY s.name"
    );
    let rows = rows.fetch_all(db).await?;

    let rates = rows.into_iter().map(|row| ServerRate {
        server_id: row.server_id,
        server_name: row.name,
        rate: Rate {
            per_gb: row.per_gb,
            per_day: row.per_day,
        },
        protocols: row.protocols.0,
    });

    Ok(rates.collect())
}

pub async fn get(db: &PgPool, operator: &Operator, server: ServerId) -> Result<Option<ServerRate>> {
    let rates = all(db, operator).await?;
    Ok(rates.into_iter().find(|rate| rate.server_id == server))
}

pub async fn set(
    app: &App,
    operator: &Operator,
    server: ServerId,
    rate: Rate,
    protocols: &Protocols,
) -> Result<()> {
    require_priced(rate, "per_gb")?;
    let mut tx = app.db.begin().await?;
    require_on_server(&mut *tx, server, protocols).await?;

    sqlx::query!(
        "INSERT INTO rates (server_id, per_gb, per_day, protocols)
         VALUES ($1, $2::numeric, $3::numeric, $4)
         ON CONFLICT (server_id)
         DO UPDATE SET per_gb = $2::numeric, per_day = $3::numeric, protocols = $4",
        server.0,
        rate.per_gb.decimal(),
        rate.per_day.decimal(),
        Json(protocols) as _,
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::RateSet {
        server,
        per_gb: rate.per_gb,
        per_day: rate.per_day,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

pub async fn remove(app: &App, operator: &Operator, server: ServerId) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let deleted = sqlx::query!("DELETE FROM rates WHERE server_id = $1", server.0)
        .execute(&mut *tx)
        .await?;
    if deleted.rows_affected() > 0 {
        let event = Event::RateRemoved { server };
        events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    }

    Ok(tx.commit().await?)
}

/// Someone who types two zeros means "off", not "any size for nothing".
pub(super) fn require_priced(rate: Rate, field: &str) -> Result<()> {
    if rate.per_gb.is_zero() && rate.per_day.is_zero() {
        return Err(RefusalKind::Invalid.at(field, "rate-free"));
    }

    Ok(())
}
