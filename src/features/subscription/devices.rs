//! The devices that use a link with a device limit, as apps name them in `X-HWID`.
//!
//! The earliest devices are within the limit, so lowering it turns the latest away. A device that
//! is turned away is not stored, so a link never has more than the highest limit allows.

use std::collections::HashMap;

use chrono::TimeDelta;
use sqlx::{PgConnection, PgExecutor};

use super::{Holder, connection_turn};
use crate::app::App;
use crate::base::db::Gather;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{DeviceId, SubscriberId};
use crate::base::units::{DeviceLimit, Time, printable};
use crate::domain::access::Member;
use crate::domain::events::{self, About, LinkEvent};
use crate::domain::subscribers;

/// A customer may free this many devices in any [`FREEING_PERIOD`].
const CUSTOMER_MAY_FREE: i64 = 3;
const FREEING_PERIOD: TimeDelta = TimeDelta::days(30);
const LONGEST_NAME: usize = 80;

/// A device as its app describes it in a fetch.
pub(crate) struct NamedDevice {
    pub hardware_id: String,
    /// Its model and system, which may be empty.
    pub name: String,
}

#[derive(Clone)]
pub(crate) struct Device {
    pub id: DeviceId,
    subscriber: SubscriberId,
    pub name: String,
    /// The User-Agent that it last came with.
    pub app: String,
    pub first_seen_at: Time,
    pub last_seen_at: Time,
    pub is_within_limit: bool,
    mark: Vec<u8>,
}

impl Device {
    /// The app's name, without its version and the rest.
    pub fn app_name(&self) -> &str {
        self.app.split('/').next().unwrap_or_default()
    }

    /// What a person would know the device by.
    pub fn title(&self) -> &str {
        if self.name.is_empty() {
            self.app_name()
        } else {
            &self.name
        }
    }
}

/// A subscriber's devices, earliest first. The caller has made sure that they may be shown.
pub(crate) async fn list(db: impl PgExecutor<'_>, subscriber: SubscriberId) -> Result<Vec<Device>> {
    let mut lists = list_all(db, vec![subscriber]).await?;

    Ok(lists.remove(&subscriber).unwrap_or_default())
}

async fn list_all(
    db: impl PgExecutor<'_>,
    subscribers: Vec<SubscriberId>,
) -> Result<HashMap<SubscriberId, Vec<Device>>> {
    let devices = sqlx::query_as!(
        Device,
        r#"SELECT d.id, t.id AS subscriber, d.name, d.app, d.first_seen_at, d.last_seen_at, d.mark,
                  coalesce(
                      row_number() OVER (PARTITION BY t.id ORDER BY d.first_seen_at, d.id)
                          <= device_limit(t),
                      true
                  ) AS "is_within_limit!"
           FROM devices d
           JOIN subscribers t ON t.id = d.subscriber_id
           WHERE d.subscriber_id = ANY ($1)
           ORDER BY d.first_seen_at, d.id"#,
        &subscribers as _
    );

    let mut lists: HashMap<SubscriberId, Vec<Device>> = HashMap::new();
    for device in devices.fetch_all(db).await? {
        lists.entry(device.subscriber).or_default().push(device);
    }
    Ok(lists)
}

/// A burst of fetches reads its devices in few queries, and leaves the connections to sales.
#[derive(Default)]
struct Reads(Gather<SubscriberId, Vec<Device>>);

/// Says whether the device is within the limit, and gives it a place if it is new and one is free.
pub(super) async fn admit(
    app: &App,
    holder: &Holder,
    limit: DeviceLimit,
    device: &NamedDevice,
    user_agent: &str,
) -> Result<bool> {
    let now = app.now();
    let places = limit.0 as usize;
    let mark = app.vault.sign("device", device.hardware_id.as_bytes());
    let app_name = printable(user_agent, LONGEST_NAME);
    let place_in = |devices: &[Device]| devices.iter().position(|known| known.mark == mark);

    let reads = &app.state::<Reads>().0;
    let known = reads.get(holder.id, |ids| list_all(&app.db, ids)).await?;
    let known = known.unwrap_or_default();
    if let Some(place) = place_in(&known) {
        note_seen(app, &known[place], &app_name).await?;
        return Ok(place < places);
    }
    if known.len() >= places {
        return Ok(false);
    }

    // The lock lets only one of the devices that arrive together have the last place.
    let _turn = connection_turn(app).await?;
    let mut tx = app.db.begin().await?;
    lock_link(&mut tx, holder).await?;

    let known = list(&mut *tx, holder.id).await?;
    let place = place_in(&known).unwrap_or(known.len());
    if place == known.len() && place < places {
        sqlx::query!(
            "INSERT INTO devices (id, subscriber_id, mark, name, app, first_seen_at, last_seen_at)
             VALUES ($1, $2, $3, $4, $5, $6, $6)",
            DeviceId::random().0,
            holder.id.0,
            &mark[..],
            printable(&device.name, LONGEST_NAME),
            app_name,
            now,
        )
        .execute(&mut *tx)
        .await?;
    }
    tx.commit().await?;

    Ok(place < places)
}

/// It is written at most once an hour.
async fn note_seen(app: &App, device: &Device, app_name: &str) -> Result<()> {
    let now = app.now();
    if now - device.last_seen_at < TimeDelta::hours(1) {
        return Ok(());
    }

    let _turn = connection_turn(app).await?;
    sqlx::query!(
        "UPDATE devices SET last_seen_at = $2, app = $3 WHERE id = $1",
        device.id.0,
        now,
        app_name
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// Fails if the holder's link has died meanwhile.
async fn lock_link(db: &mut PgConnection, holder: &Holder) -> Result<()> {
    let locked = sqlx::query!(
        "SELECT id FROM subscribers WHERE id = $1 AND link_salt = $2 AND status <> 'deleted'
         FOR NO KEY UPDATE",
        holder.id.0,
        holder.salt
    );
    locked.fetch_optional(db).await?.ok_or(Error::NotFound)?;

    Ok(())
}

pub(crate) async fn free(
    app: &App,
    member: &Member,
    subscriber: SubscriberId,
    id: DeviceId,
) -> Result<()> {
    let reseller = subscribers::get(&app.db, member.scope(), subscriber)
        .await?
        .reseller_id;
    let about = About {
        subscriber: Some(subscriber),
        ..About::reseller(reseller)
    };

    let mut tx = app.db.begin().await?;
    if let Some(device) = remove(&mut tx, subscriber, id).await? {
        let event = LinkEvent::DeviceFreed { device };
        events::record_for_links(&mut *tx, app.stamp(member.id), about, event).await?;
    }

    Ok(tx.commit().await?)
}

/// Freeing a device that is gone already, as a second tap does, changes and counts nothing.
pub(crate) async fn free_as_customer(app: &App, holder: &Holder, id: DeviceId) -> Result<()> {
    let about = About {
        subscriber: Some(holder.id),
        ..About::reseller(holder.reseller_id)
    };

    let mut tx = app.db.begin().await?;
    lock_link(&mut tx, holder).await?;

    let Some(device) = remove(&mut tx, holder.id, id).await? else {
        return Ok(());
    };
    if customer_may_still_free(&mut *tx, holder.id, app.now()).await? == 0 {
        return Err(RefusalKind::Throttled.because("devices-freed-too-often"));
    }

    let event = LinkEvent::DeviceFreedByCustomer { device };
    events::record_for_links(&mut *tx, app.stamp(None), about, event).await?;

    Ok(tx.commit().await?)
}

pub(crate) async fn customer_may_still_free(
    db: impl PgExecutor<'_>,
    subscriber: SubscriberId,
    now: Time,
) -> Result<i64> {
    let freed = sqlx::query_scalar!(
        r#"SELECT count(*) AS "freed!" FROM events
           WHERE subscriber_id = $1 AND at > $2 AND what ->> 'kind' = 'device_freed_by_customer'"#,
        subscriber.0,
        now - FREEING_PERIOD,
    );

    Ok((CUSTOMER_MAY_FREE - freed.fetch_one(db).await?).max(0))
}

/// Gives the title of the device, if the subscriber had it.
async fn remove(
    db: &mut PgConnection,
    subscriber: SubscriberId,
    id: DeviceId,
) -> Result<Option<String>> {
    let known = list(&mut *db, subscriber).await?;
    let Some(device) = known.iter().find(|device| device.id == id) else {
        return Ok(None);
    };

    let removed = sqlx::query!("DELETE FROM devices WHERE id = $1", id.0)
        .execute(db)
        .await?;
    Ok((removed.rows_affected() > 0).then(|| device.title().to_owned()))
}
