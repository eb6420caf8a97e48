//! What a customer's link gives: a profile for their app, under their reseller's brand.
//!
//! Every fetch reads the subscriber's row, so a revoke, a delete or a renewal shows at once on
//! every instance. `fetch` then decides what the app gets: the server's own profile from
//! `server_profiles`, or else the converter's. The server is never waited for long.

pub mod brand;
pub(crate) mod devices;
pub mod domains;
pub(crate) mod fetch;
pub(crate) mod outcomes;
pub(crate) mod overview;
pub(crate) mod rules;
mod server_calls;
mod server_profiles;

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

use axum::body::Bytes as Body;
use chrono::TimeDelta;
use moka::future::Cache;
use tokio::sync::{Semaphore, SemaphorePermit};
use url::Url;
use uuid::Uuid;

use self::brand::Support;
use self::server_calls::Need;
use crate::app::App;
use crate::base::db::Gather;
use crate::base::error::{Error, Result};
use crate::base::i18n::Language;
use crate::base::ids::{ResellerId, ServerId, SubscriberId};
use crate::base::units::{Bytes, DeviceLimit, Limit, Time, printable};
use crate::domain::subscribers::{self, Status, Subscriber, Token};
use crate::features::sync;
use crate::formats::convert::{self, Format, Options};
use crate::formats::profiles::is_link_preview;
use crate::upstream::Username;

const CACHED_BYTES: u64 = 8 << 20;

/// After a read that brought nothing, the stored copy is served for this long without another try.
const REST: TimeDelta = TimeDelta::seconds(30);

/// How many of the database's connections fetches may hold for queries that they cannot share. The
/// rest stay free for sales, however many customers update at once.
const MOST_CONNECTIONS: usize = 4;

pub struct Caches {
    holders: Gather<SubscriberId, Holder>,
    profiles: Cache<ProfileKey, Profile>,
    /// When each subscriber's last read began.
    reads: Cache<SubscriberId, Time>,

    connections: Semaphore,
    closed_hosts: domains::ClosedHosts,
}

impl Default for Caches {
    fn default() -> Self {
        let weight = |_: &ProfileKey, profile: &Profile| {
            u32::try_from(profile.body.len() + 512).unwrap_or(u32::MAX)
        };
        Self {
            holders: Gather::default(),
            profiles: Cache::builder()
                .max_capacity(CACHED_BYTES)
                .weigher(weight)
                .time_to_idle(Duration::from_secs(600))
                .build(),
            reads: Cache::builder()
                .max_capacity(10_000)
                .time_to_live(Duration::from_secs(60))
                .build(),

            connections: Semaphore::new(MOST_CONNECTIONS),
            closed_hosts: domains::ClosedHosts::default(),
        }
    }
}

/// All that a profile depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ProfileKey {
    url: String,
    revision: i32,
    format: Format,
    mlkem: bool,
    direct_digest: u64,
}

#[derive(Clone)]
pub struct Profile {
    pub body: Body,
    /// How many configs the format cannot carry.
    pub left_out: usize,
}

/// A subscriber as the holder of its link may know it.
#[derive(Clone)]
pub struct Holder {
    pub id: SubscriberId,
    pub reseller_id: ResellerId,
    pub url: String,
    pub username: Username,
    pub used: Bytes,
    pub data_limit: Limit<Bytes>,
    pub expire: Limit<Time>,
    pub brand_name: String,
    pub support: Option<Support>,
    pub(crate) device_limit: Option<DeviceLimit>,
    pub(crate) announcement: Option<String>,
    language: Option<Language>,
    status: Status,
    server_id: ServerId,
    server_silent: bool,
    /// Its own links need no login, so a server that only refuses Komaki's is not away.
    server_away: bool,
    mlkem: bool,
    salt: Uuid,
    revision: i32,
    read_at: Time,
    fetched_by: Option<String>,
    fetched_at: Option<Time>,
}

/// A token that is wrong or revoked, or whose subscriber is deleted, gives `NotFound`.
pub async fn holder(app: &App, token: &Token) -> Result<Holder> {
    let found = app
        .state::<Caches>()
        .holders
        .get(token.subscriber, |ids| holders(app, ids))
        .await?;
    found
        .filter(|holder| token.is_signed_with(app, holder.salt))
        .ok_or(Error::NotFound)
}

async fn holders(app: &App, ids: Vec<SubscriberId>) -> Result<HashMap<SubscriberId, Holder>> {
    // The sub-selects hide the number of ids from the planner, which would otherwise plan each
    // query anew.
    let rows = sqlx::query!(
        r#"SELECT t.id AS "id: SubscriberId", t.reseller_id, t.server_id AS "server_id: ServerId",
                  t.username, t.used_traffic, t.data_limit, t.expire, t.link_salt, t.revision,
                  t.read_at, t.fetched_by, t.fetched_at, t.status, s.mlkem,
                  device_limit(t) AS "device_limit: DeviceLimit",
                  b.announcement AS "announcement?", b.language AS "language?: Language",
                  s.fault IS NOT NULL AS "silent!",
                  coalesce(s.fault ->> 'fault' NOT IN ('password', 'not_sudo'), false) AS "away!",
                  link_domain(t.reseller_id) AS domain,
                  b.support AS "support?: Support",
                  coalesce(b.name, (SELECT name FROM resellers WHERE id = t.reseller_id))
                      AS "brand_name!"
           FROM subscribers t
           JOIN servers s ON s.id = t.server_id
           LEFT JOIN LATERAL (
               SELECT name, support, announcement, language FROM brands
               WHERE reseller_id = t.reseller_id LIMIT 1
           ) b ON true
           WHERE t.id = ANY ((SELECT $1::uuid[])::uuid[]) AND t.status <> 'deleted'"#,
        &ids as _,
    );
    let holders = rows
        .fetch_all(&app.db)
        .await?
        .into_iter()
        .map(|row| Holder {
            id: row.id,
            reseller_id: row.reseller_id,
            url: Token::of(app, row.id, row.link_salt).url(app, row.domain.as_deref()),
            username: row.username,
            used: row.used_traffic,
            data_limit: row.data_limit.into(),
            expire: row.expire.into(),
            brand_name: row.brand_name,
            support: row.support,
            device_limit: row.device_limit,
            announcement: row.announcement,
            language: row.language,
            status: row.status,
            server_id: row.server_id,
            server_silent: row.silent,
            server_away: row.away,
            mlkem: row.mlkem,
            salt: row.link_salt,
            revision: row.revision,
            read_at: row.read_at,
            fetched_by: row.fetched_by,
            fetched_at: row.fetched_at,
        });

    Ok(holders.map(|holder| (holder.id, holder)).collect())
}

/// Like [`holder`], but reads the user from Marzban first if the mirror is old, because a change of
/// hosts in Marzban sends no webhook.
pub async fn fresh_holder(app: &App, token: &Token) -> Result<Holder> {
    let known = holder(app, token).await?;

    if read_if_old(app, &known).await {
        holder(app, token).await
    } else {
        Ok(known)
    }
}

/// Says whether the mirror was old, and so may have changed. Fetches that arrive together share one
/// read.
async fn read_if_old(app: &App, known: &Holder) -> bool {
    let now = app.now();
    if now - known.read_at <= Subscriber::FRESH || known.server_silent {
        return false;
    }

    let read_briefly = async {
        let task_app = app.clone();
        let server = known.server_id;
        let name = known.username.clone();
        let read = Box::pin(async move { sync::read_now(&task_app, server, &name).await });

        server_calls::briefly(app, server, Need::Update, read).await;
        now
    };
    let reads = &app.state::<Caches>().reads;
    reads
        .entry(known.id)
        .or_insert_with_if(read_briefly, |&began| now - began > REST)
        .await;

    true
}

impl Holder {
    /// The query checks the link's salt, so the configs made by a revoke never reach the old link.
    pub async fn configs(&self, app: &App) -> Result<Vec<String>> {
        let _turn = connection_turn(app).await?;
        let sealed = sqlx::query_scalar!(
            "SELECT configs FROM subscribers WHERE id = $1 AND link_salt = $2",
            self.id.0,
            self.salt
        );
        let sealed = sealed
            .fetch_optional(&app.db)
            .await?
            .ok_or(Error::NotFound)?;

        let entries: Vec<String> = app.vault.open(self.id.0, &sealed)?;

        Ok(convert::each_link(&entries))
    }

    /// The converter's profile.
    pub async fn profile(&self, app: &App, format: Format) -> Result<Profile> {
        let rules = rules::of_server(app, self.server_id).await?;
        let key = ProfileKey {
            url: self.url.clone(),
            revision: self.revision,
            format,
            mlkem: self.mlkem,
            direct_digest: rules.direct_digest,
        };
        cached(&app.state::<Caches>().profiles, key, async {
            let configs = self.configs(app).await?;
            let options = self.options(format);
            let profile =
                convert::convert_with(&configs, format, &options, &rules.links.direct).profile;
            Ok(Profile {
                body: profile.body.into_bytes().into_boxed_slice().into(),
                left_out: profile.skipped.len(),
            })
        })
        .await
    }

    pub fn options(&self, format: Format) -> Options {
        let left = self
            .data_limit
            .finite()
            .map(|limit| limit.saturating_sub(self.used).0);

        Options {
            url: Some(format!("{}/{format}", self.url)),
            used: Some(self.used.0),
            left,
            mlkem: self.mlkem,
        }
    }

    /// Notes which app fetched the link, since Marzban does not see every fetch. It is stored
    /// when the app changes, and otherwise at most once an hour.
    pub async fn note_app(&self, app: &App, user_agent: &str) -> Result<()> {
        let name = printable(user_agent, 200);
        let is_old = self
            .fetched_at
            .is_none_or(|at| app.now() - at > TimeDelta::hours(1));
        let has_changed = self.fetched_by.as_ref() != Some(&name);

        let is_an_app = || !name.is_empty() && !is_link_preview(&name);

        if (is_old || has_changed) && is_an_app() {
            let _turn = connection_turn(app).await?;
            subscribers::note_fetch(&app.db, self.id, &name, app.now()).await?;
        }

        Ok(())
    }
}

/// Waits until a fetch may make a query of its own.
async fn connection_turn(app: &App) -> Result<SemaphorePermit<'_>> {
    let turn = app.state::<Caches>().connections.acquire().await;

    Ok(turn.map_err(anyhow::Error::from)?)
}

/// Parses an address that may have been written without its scheme.
fn parse_url(address: &str, default_scheme: &str) -> Option<Url> {
    if address.contains("://") {
        Url::parse(address).ok()
    } else {
        Url::parse(&format!("{default_scheme}://{address}")).ok()
    }
}

/// Gets a value from the cache, or makes it once for all who ask together. An error is not cached.
async fn cached<K, V>(
    cache: &Cache<K, V>,
    key: K,
    make: impl Future<Output = Result<V>>,
) -> Result<V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    cache
        .try_get_with(key, make)
        .await
        .map_err(|shared| match &*shared {
            Error::NotFound => Error::NotFound,
            other => anyhow::anyhow!("{other:#}").into(),
        })
}
