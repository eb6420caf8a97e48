//! Making, limiting and revoking the logins of programs.

use sqlx::{PgConnection, PgPool};

use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, ResellerId, ServerId};
use crate::base::units::{Invalid, Money, Name, Time, digits};
use crate::base::vault::{digest, random_token};
use crate::domain::access::{self, Member, Scope, Seller, Spender};
use crate::domain::events::{self, About, Event};
use crate::domain::{catalog, ledger, resellers, settings};

const MOST_PER_RESELLER: usize = 20;

#[derive(Debug)]
pub struct Login {
    pub id: MemberId,
    pub reseller_id: ResellerId,
    pub reseller_name: String,
    pub username: String,
    pub name: String,
    pub server_id: ServerId,
    pub server_name: String,
    pub daily_cap: Option<Money>,
    pub per_minute: Option<i32>,
    /// When it was last used, rounded down to the minute.
    pub used_at: Option<Time>,
    pub created_at: Time,
}

impl Login {
    pub async fn spent_today(&self, app: &App) -> Result<Money> {
        let spender = Spender {
            id: self.id,
            reseller: Some(self.reseller_id),
            daily_cap: self.daily_cap,
        };
        let mut db = app.db.acquire().await?;
        let spent = spender.spent_today(&mut db, app.now()).await?;

        Ok(spent.max(Money::ZERO))
    }
}

pub struct Limits {
    pub name: Option<Name>,
    pub daily_cap: Option<Money>,
    pub per_minute: Option<i32>,
}

impl Limits {
    pub fn parse_rate(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 100_000)
    }
}

pub async fn list(db: &PgPool, scope: Scope) -> Result<Vec<Login>> {
    read(&mut *db.acquire().await?, scope, None).await
}

pub async fn get(db: &PgPool, scope: Scope, id: MemberId) -> Result<Login> {
    read(&mut *db.acquire().await?, scope, Some(id))
        .await?
        .pop()
        .ok_or(Error::NotFound)
}

async fn read(db: &mut PgConnection, scope: Scope, only: Option<MemberId>) -> Result<Vec<Login>> {
    let logins = sqlx::query_as!(
        Login,
        "SELECT l.id, r.id AS reseller_id, r.name AS reseller_name, m.username, l.name,
                l.server_id, s.name AS server_name, m.daily_cap, l.per_minute, l.used_at,
                m.created_at
         FROM api_logins l
         JOIN members m ON m.id = l.id
         JOIN resellers r ON r.id = m.reseller_id
         JOIN servers s ON s.id = l.server_id
         WHERE r.id = coalesce($1, r.id) AND l.id = coalesce($2, l.id)
         ORDER BY m.created_at",
        scope.owner(),
        only as _,
    );
    Ok(logins.fetch_all(db).await?)
}

/// The id and name of each server on which the reseller can buy or has subscribers.
pub async fn servers(db: &PgPool, reseller: ResellerId) -> Result<Vec<(ServerId, String)>> {
    let buyer = resellers::terms(db, reseller).await?.buyer();
    let currency = settings::get(db).await?.currency;
    let plans = catalog::plan_offers(db, buyer, &currency).await?;
    let rates = catalog::custom_offers(db, buyer).await?;

    let by_plan = plans.into_iter().flat_map(|offer| offer.servers);
    let by_rate = rates.iter().map(|offer| offer.server_id);
    let selling: Vec<ServerId> = by_plan.chain(by_rate).collect();

    let servers = sqlx::query!(
        "SELECT id, name FROM servers s
         WHERE id = ANY ($2)
            OR EXISTS (
                SELECT FROM subscribers
                WHERE reseller_id = $1 AND server_id = s.id AND status <> 'deleted'
            )
         ORDER BY name",
        reseller.0,
        &selling as _,
    );
    let servers = servers.fetch_all(db).await?;

    Ok(servers
        .into_iter()
        .map(|server| (server.id, server.name))
        .collect())
}

/// Returns the new login with its password, which is never shown again.
pub async fn make(
    app: &App,
    seller: &Seller,
    server: ServerId,
    limits: &Limits,
) -> Result<(Login, String)> {
    let offered = servers(&app.db, seller.reseller).await?;
    if !offered.iter().any(|(id, _)| *id == server) {
        return Err(RefusalKind::Invalid.at("server_id", "server-not-offered"));
    }

    let mut tx = app.db.begin().await?;
    let password = random_token();
    ledger::lock(&mut tx, seller.reseller).await?;

    if read(&mut tx, seller.scope(), None).await?.len() >= MOST_PER_RESELLER {
        let message = Message::new("too-many-api-logins").with("most", MOST_PER_RESELLER);
        return Err(RefusalKind::Conflict.because(message));
    }

    let (id, _) = access::add_bot(&mut tx, seller.reseller, app.now()).await?;
    sqlx::query!(
        "INSERT INTO api_logins (id, server_id, name, password_hash) VALUES ($1, $2, '', $3)",
        id.0,
        server.0,
        digest(&password)
    )
    .execute(&mut *tx)
    .await?;

    let login = store_limits(app, &mut tx, seller.id, id, limits).await?;
    tx.commit().await?;

    Ok((login, password))
}

pub async fn set_limits(
    app: &App,
    member: &Member,
    id: MemberId,
    limits: &Limits,
) -> Result<Login> {
    get(&app.db, member.scope(), id).await?;

    let mut tx = app.db.begin().await?;
    let login = store_limits(app, &mut tx, member.id, id, limits).await?;
    tx.commit().await?;

    Ok(login)
}

async fn store_limits(
    app: &App,
    db: &mut PgConnection,
    by: MemberId,
    id: MemberId,
    limits: &Limits,
) -> Result<Login> {
    let name = limits.name.as_ref().map_or("", Name::as_str);
    sqlx::query!(
        "UPDATE api_logins SET name = $2, per_minute = $3 WHERE id = $1",
        id.0,
        name,
        limits.per_minute
    )
    .execute(&mut *db)
    .await?;

    access::set_daily_cap(db, id, limits.daily_cap).await?;

    let login = read(db, Scope::All, Some(id))
        .await?
        .pop()
        .ok_or(Error::NotFound)?;

    let event = Event::ApiLoginSaved {
        login: login.username.clone(),
        name: name.to_owned(),
        server: login.server_id,
        daily_cap: login.daily_cap,
        per_minute: login.per_minute,
    };
    events::record(db, app.stamp(by), About::reseller(login.reseller_id), event).await?;

    Ok(login)
}

/// The login's tokens stop working at once. The orders that it placed still show its name.
pub async fn revoke(app: &App, member: &Member, id: MemberId) -> Result<()> {
    let login = get(&app.db, member.scope(), id).await?;

    let mut tx = app.db.begin().await?;
    sqlx::query!("DELETE FROM api_logins WHERE id = $1", id.0)
        .execute(&mut *tx)
        .await?;
    access::retire_bot(&mut tx, id).await?;

    let event = Event::ApiLoginRevoked {
        login: login.username,
    };
    let about = About::reseller(login.reseller_id);
    events::record(&mut *tx, app.stamp(member.id), about, event).await?;

    Ok(tx.commit().await?)
}
