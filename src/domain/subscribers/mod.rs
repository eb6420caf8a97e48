//! Subscribers: for each, what was paid for and what Marzban last reported.
//!
//! Pages read this mirror and never wait for Marzban.

mod changes;
pub(crate) mod copies;
mod counts;
mod device_limit;
mod differences;
mod fetches;
mod link;
pub(crate) mod lots;
pub(crate) mod meters;
mod mirror;
mod policy_queue;
mod record;
mod refresh;
mod report;
pub(crate) mod rereads;
mod schedule;
mod server_link;

mod unpaid;
pub(crate) mod unread;
mod usage;

pub use changes::Warnings;
pub use counts::{Counts, RecentCounts, counts, recent_counts};
pub(crate) use device_limit::{set_device_limit, set_plan_device_limit};
pub use differences::{Difference, DriftKind, next_plan_goods};
pub(crate) use fetches::{PROBE_MARK, note_fetch, note_server_fetches};
pub use link::{Token, revoke_link};
pub(crate) use mirror::insert_with_lots;
pub use mirror::{Sold, insert};
pub(crate) use policy_queue::claim_for_policies;
pub use record::{AutoRenew, Queued, Record, live, lock, lost, record, touch};
pub(crate) use record::{Locking, records};
pub use refresh::{Refreshed, Source, author, refresh};
pub use report::note_stranger;
pub use rereads::{ask_for_all, ask_for_read};
pub(crate) use schedule::{claim_scheduled, postpone_scheduled};
pub(crate) use server_link::{SecretsChange, server_link};

pub use usage::prune_usage;

pub use crate::domain::valuation::{Refill, Service, Wanted};

use chrono::TimeDelta;
use sqlx::PgPool;
use uuid::Uuid;

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, Result};
use crate::base::i18n::Message;
use crate::base::ids::{ResellerId, ServerId, SubscriberId};
use crate::base::outbound::Address;
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, DeviceLimit, Limit, TelegramId, Time};
use crate::domain::access::Scope;
use crate::domain::catalog::Meter;
use crate::domain::servers::Links;
use crate::upstream::{UserStatus, Username};

string_enum! {
    /// Marzban's five, or gone from Marzban.
    pub enum Status { Active, OnHold, Limited, Expired, Disabled, Deleted }
}

impl From<UserStatus> for Status {
    fn from(status: UserStatus) -> Self {
        match status {
            UserStatus::Active => Self::Active,
            UserStatus::OnHold => Self::OnHold,
            UserStatus::Limited => Self::Limited,
            UserStatus::Expired => Self::Expired,
            UserStatus::Disabled => Self::Disabled,
        }
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Subscriber {
    pub id: SubscriberId,
    pub reseller_id: ResellerId,
    pub reseller_name: String,
    pub server_id: ServerId,
    pub server_name: String,
    pub username: Username,
    pub note: String,
    pub telegram_id: Option<TelegramId>,
    pub plan_name: Option<String>,
    pub created_at: Time,
    pub status: Status,
    pub data_limit: Limit<Bytes>,
    pub used_traffic: Bytes,
    pub expire: Limit<Time>,
    pub hold_seconds: Option<i64>,
    pub latest_start: Option<Time>,
    pub online_at: Option<Time>,
    /// The client app that last fetched the subscription.
    pub app: Option<String>,
    #[sqlx(json)]
    pub paid: Service,
    #[sqlx(json)]
    pub meter: Meter,
    #[sqlx(json(nullable))]
    pub queued: Option<Queued>,
    #[sqlx(json(nullable))]
    pub auto_renew: Option<AutoRenew>,
    pub suspended: bool,
    /// When Marzban reported all this.
    pub read_at: Time,
    /// When an app last fetched either of its links.
    pub(crate) fetched_at: Option<Time>,
    pub(crate) plan_device_limit: Option<DeviceLimit>,
    pub(crate) granted_device_limit: Option<DeviceLimit>,
    pub(crate) own_device_limit: Option<DeviceLimit>,
    /// The limit that holds.
    pub(crate) device_limit: Option<DeviceLimit>,
    link: Vec<u8>,
    link_base: Address,
    pub(crate) links: Links,
    pub(crate) link_salt: Uuid,
    link_domain: Option<String>,
}

listed!(Subscriber, SubscriberId);

impl Subscriber {
    pub const FRESH: TimeDelta = TimeDelta::minutes(2);

    /// The customer's link as an absolute URL. It stays the same until it is revoked.
    pub fn subscription_url(&self, app: &App) -> Result<String> {
        // Marzban's own link would count no devices.
        let links = if self.device_limit.is_some() {
            Links::Komaki
        } else {
            self.links
        };

        match links {
            Links::Komaki => Ok(self.token(app).url(app, self.link_domain.as_deref())),
            Links::Marzban => {
                let link: server_link::StoredLink = app.vault.open(self.id.0, &self.link)?;
                Ok(self.link_base.absolute(&link.url))
            }
        }
    }

    pub fn token(&self, app: &App) -> Token {
        Token::of(app, self.id, self.link_salt)
    }

    /// The individual config links that the subscription holds.
    pub async fn configs(&self, app: &App) -> Result<Vec<String>> {
        mirror::configs(app, &app.db, self.id).await
    }

    /// The days that have not begun to count.
    pub fn held_days(&self) -> Option<Days> {
        let is_dormant =
            self.expire.is_unlimited() && self.status != Status::Active && self.paid.is_held();

        if is_dormant || self.status == Status::OnHold {
            self.hold_seconds.map(Days::covering)
        } else {
            None
        }
    }

    pub fn data_left(&self) -> Limit<Bytes> {
        self.data_limit
            .map(|limit| limit.saturating_sub(self.used_traffic))
    }

    /// The time that is left as a bare length, without the word "left".
    pub fn time_left(&self, now: Time) -> Message {
        if let Some(days) = self.held_days() {
            return Message::new("days-from-first-use").with("value", days);
        }

        match self.expire {
            Limit::Of(end) => Message::span(end - now),
            Limit::Unlimited => Message::new("unlimited"),
        }
    }

    pub fn percent_used(&self) -> i64 {
        self.data_limit
            .finite()
            .map_or(0, |limit| self.used_traffic.percent_of(limit))
    }

    /// Whether the last read is so old that a list should say so beside the subscriber.
    pub fn is_old(&self, now: Time) -> bool {
        self.is_stale(now) && now - self.read_at > TimeDelta::hours(1)
    }

    /// Whether it is time to read the user again. That goes for a deleted subscriber too, which may
    /// turn out to be in Marzban after all.
    pub fn wants_a_read(&self, now: Time) -> bool {
        now - self.read_at > Self::FRESH
    }

    pub fn is_stale(&self, now: Time) -> bool {
        self.status != Status::Deleted && self.wants_a_read(now)
    }
}

pub const LIST: List = List {
    columns: "t.id, t.reseller_id, r.name AS reseller_name, t.server_id, s.name AS server_name,
              t.username, t.note, t.telegram_id, t.plan_name, t.created_at, t.status,
              t.data_limit, t.used_traffic, t.expire, t.hold_seconds, t.latest_start, t.online_at,
              coalesce(t.fetched_by, t.app) AS app, t.fetched_at, t.plan_device_limit,
              t.granted_device_limit, t.own_device_limit, device_limit(t),
              t.paid, t.meter, t.queued, t.auto_renew, t.suspended, t.read_at, t.link,
              coalesce(s.link_url, s.url) AS link_base, s.links, t.link_salt,
              link_domain(t.reseller_id) AS link_domain",
    from: "subscribers t
           JOIN resellers r ON r.id = t.reseller_id
           JOIN servers s ON s.id = t.server_id",
    owner: "t.reseller_id = {owner}",
    search: "t.search_key",
    index: Some("trigrams(t.search_key) @> trigrams({text})"),
    filters: &[
        ("active", "t.status = 'active'"),
        (
            "running_out",
            "t.status = 'active'
             AND (coalesce(t.expire, 'infinity') < {now} + interval '3 days' OR t.low_on_data)",
        ),
        ("on_hold", "t.status = 'on_hold'"),
        ("limited", "t.status = 'limited'"),
        ("expired", "t.status = 'expired'"),
        ("disabled", "t.status = 'disabled'"),
        ("deleted", "t.status = 'deleted'"),
    ],
    sorts: &[
        Sort::Down("newest", "t.created_at"),
        Sort::Up("name", "lower(t.username)"),
        Sort::Up("ending_first", "coalesce(t.expire, 'infinity')"),
        Sort::Down("most_used", "t.used_traffic"),
    ],
};

/// The ids in [`LIST`] of the subscribers that are not deleted, for changing all that match a
/// filter.
pub const LIVE: List = List {
    from: "(SELECT * FROM subscribers WHERE status <> 'deleted') t",
    columns: "t.id",
    ..LIST
};

pub async fn get(db: &PgPool, scope: Scope, id: SubscriberId) -> Result<Subscriber> {
    LIST.one(db, scope.owner(), id).await
}

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Subscriber>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}

pub async fn set_telegram_id(
    db: &PgPool,
    scope: Scope,
    id: SubscriberId,
    telegram_id: Option<TelegramId>,
) -> Result<()> {
    let set = sqlx::query!(
        "UPDATE subscribers SET telegram_id = $3
         WHERE id = $1 AND reseller_id = coalesce($2, reseller_id)",
        id.0,
        scope.owner(),
        telegram_id as _,
    );
    if set.execute(db).await?.rows_affected() == 0 {
        return Err(Error::NotFound);
    }

    Ok(())
}
