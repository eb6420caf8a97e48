//! Writing down what Marzban reported, when a subscriber is made and whenever it is read again.

use chrono::NaiveDateTime;
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgExecutor};

use super::Status;
use super::changes::{self, Warnings};
use crate::app::App;
use crate::error::Result;
use crate::events::{self, About, Event};
use crate::ids::{ResellerId, ServerId, SubscriberId};
use crate::marzban::{Term, User, UserState, Username};
use crate::units::{Bytes, Limit, Time, search_key};

/// Stored encrypted.
#[derive(Serialize, Deserialize)]
pub(super) struct Link {
    pub url: String,
    secrets_digest: String,
}

impl Link {
    fn of(user: &User) -> Self {
        Self { url: user.subscription_url.clone(), secrets_digest: user.secrets_digest.clone() }
    }

    /// All but the token, which differs on every read although the earlier ones still work.
    fn place(&self) -> Option<&str> {
        self.url.rsplit_once('/').map(|(place, _)| place)
    }
}

pub struct Sold<'a> {
    pub reseller: ResellerId,
    pub server: ServerId,
    pub plan_name: Option<&'a str>,
    pub note: &'a str,
    pub entitlement: &'a UserState,
}

pub async fn insert(app: &App, db: &mut PgConnection, sold: Sold<'_>, user: &User) -> Result<SubscriberId> {
    let id = SubscriberId::random();
    let (paid_expire, paid_hold_seconds) = match sold.entitlement.term {
        Term::Until(end) => (end.finite(), None),
        Term::OnHold { seconds, .. } => (None, Some(seconds)),
    };
    sqlx::query!(
        "INSERT INTO subscribers (
             id, reseller_id, server_id, username, marzban_created_at, note, search_key, plan_name, created_at, read_at,
             paid_data_limit, paid_expire, paid_hold_seconds,
             status, data_limit, used_traffic, lifetime_traffic, expire, hold_seconds, latest_start, online_at, link, configs
         ) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22)",
        id.0,
        sold.reseller.0,
        sold.server.0,
        user.username.as_str(),
        user.created_at,
        sold.note,
        search_key(&[user.username.as_str(), sold.note]),
        sold.plan_name,
        app.now(),
        sold.entitlement.data_limit.finite() as _,
        paid_expire,
        paid_hold_seconds,
        user.status.as_str(),
        user.data_limit.finite() as _,
        user.used_traffic.0,
        user.lifetime_traffic.0,
        user.expire.finite(),
        user.hold_seconds,
        user.latest_start,
        user.online_at,
        app.vault.seal(id.0, &Link::of(user))?,
        app.vault.seal(id.0, &user.links)?,
    )
    .execute(db)
    .await?;
    Ok(id)
}

/// A subscriber as it stood before a read.
#[derive(Debug)]
pub struct Mirror {
    id: SubscriberId,
    reseller_id: ResellerId,
    revision: i32,
    marzban_created_at: NaiveDateTime,
    link: Vec<u8>,
    pub(super) status: Status,
    pub(super) data_limit: Limit<Bytes>,
    pub(super) used_traffic: Bytes,
    pub(super) lifetime_traffic: Bytes,
    pub(super) expire: Limit<Time>,
    pub(super) warned_of_data: bool,
    pub(super) warned_of_time: bool,
}

/// The subscriber that has this name now.
pub async fn live(db: impl PgExecutor<'_>, server: ServerId, name: &Username) -> Result<Option<Mirror>> {
    let mirror = sqlx::query_as!(
        Mirror,
        "SELECT id, reseller_id, revision, marzban_created_at, link, status, data_limit, used_traffic, lifetime_traffic,
                expire, warned_of_data, warned_of_time
         FROM subscribers WHERE server_id = $1 AND username = $2 AND status <> 'deleted'",
        server.0,
        name.as_str(),
    );
    Ok(mirror.fetch_optional(db).await?)
}

/// The subscriber that this user is, if it was taken for deleted: Marzban may have been restored
/// from a backup, or its address may for a while have led to another server.
pub async fn lost(db: impl PgExecutor<'_>, server: ServerId, user: &User) -> Result<Option<Mirror>> {
    let mirrors = sqlx::query_as!(
        Mirror,
        "SELECT id, reseller_id, revision, marzban_created_at, link, status, data_limit, used_traffic, lifetime_traffic,
                expire, warned_of_data, warned_of_time
           FROM subscribers WHERE server_id = $1 AND username = $2 AND status = 'deleted'",
        server.0,
        user.username.as_str(),
    );
    Ok(mirrors.fetch_all(db).await?.into_iter().find(|mirror| user.was_made_at(mirror.marzban_created_at)))
}

/// Stores a read that began after `before` was taken, with an event for each change. Answers
/// false, and stores nothing, if anything else wrote the subscriber in between.
pub async fn refresh(app: &App, before: &Mirror, read: Option<&User>, hinted: Warnings) -> Result<bool> {
    let mut tx = app.db.begin().await?;
    let unchanged = sqlx::query!(
        "UPDATE subscribers SET revision = revision + 1, read_at = $3 WHERE id = $1 AND revision = $2",
        before.id.0,
        before.revision,
        app.now(),
    );
    if unchanged.execute(&mut *tx).await?.rows_affected() == 0 {
        return Ok(false);
    }
    // A user of the same name made at another time is someone else.
    let happened = match read.filter(|user| user.was_made_at(before.marzban_created_at)) {
        Some(user) => update(app, &mut tx, before, user, hinted).await?,
        None => {
            sqlx::query!("UPDATE subscribers SET status = 'deleted' WHERE id = $1", before.id.0)
                .execute(&mut *tx)
                .await?;
            vec![Event::DeletedInMarzban]
        }
    };
    let about = About { subscriber: Some(before.id), ..About::reseller(before.reseller_id) };
    for event in happened {
        events::record(&mut *tx, app.stamp(None), about, event).await?;
    }
    tx.commit().await?;
    Ok(true)
}

async fn update(
    app: &App,
    db: &mut PgConnection,
    before: &Mirror,
    user: &User,
    hinted: Warnings,
) -> Result<Vec<Event>> {
    let (mut happened, warned) = changes::between(before, user, hinted, app.now());
    happened.extend((before.status == Status::Deleted).then_some(Event::FoundAgain));
    let (old, new) = (app.vault.open::<Link>(before.id.0, &before.link)?, Link::of(user));
    let revoked = old.secrets_digest != new.secrets_digest;
    happened.extend(revoked.then_some(Event::LinkRevoked));
    let link = if revoked || old.place() != new.place() { new } else { old };
    sqlx::query!(
        "UPDATE subscribers SET status = $2, data_limit = $3, used_traffic = $4, lifetime_traffic = $5, expire = $6,
             hold_seconds = $7, latest_start = $8, online_at = $9, link = $10, configs = $11,
             warned_of_data = $12, warned_of_time = $13
         WHERE id = $1",
        before.id.0,
        user.status.as_str(),
        user.data_limit.finite() as _,
        user.used_traffic.0,
        user.lifetime_traffic.0,
        user.expire.finite(),
        user.hold_seconds,
        user.latest_start,
        user.online_at,
        app.vault.seal(before.id.0, &link)?,
        app.vault.seal(before.id.0, &user.links)?,
        warned.data,
        warned.time,
    )
    .execute(db)
    .await?;
    Ok(happened)
}
