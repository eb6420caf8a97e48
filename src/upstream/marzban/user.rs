//! A Marzban user as it is read, and the changes that can be asked for.
//!
//! On the wire 0 means unlimited, and in a PUT `null` means unchanged. Neither leaves this module.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDateTime, TimeDelta, Timelike};
use serde::{Deserialize, Serialize};

use super::Username;
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Time, printable};

string_enum! {
    #[schema(as = MarzbanStatus)]
    pub enum UserStatus { Active, Disabled, Limited, Expired, OnHold }
}

/// Marzban stores any integer. A thousand years keeps our sums of time in range.
const LONGEST_HOLD: i64 = 31_536_000_000;

/// When a user's time runs out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Until(Limit<Time>),
    /// The length starts at first use, or at the latest start if that comes first.
    OnHold {
        seconds: i64,
        latest_start: Option<Time>,
    },
}

/// A PUT, or the state of a new user, in absolute values. `None` leaves a thing as it is.
///
/// It never carries `proxies`, which would replace the user's secrets. Any PUT deletes a
/// `next_plan`.
#[derive(Clone, Debug, Default)]
pub struct UserChange {
    pub data_limit: Option<Limit<Bytes>>,
    /// Also wakes the user, or puts it on hold, unless `disable` is set.
    pub term: Option<Term>,
    pub disable: bool,
    pub stop_resets: bool,
    pub note: Option<String>,
}

/// What Marzban would switch the user to by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextPlan {
    pub data_limit: Limit<Bytes>,
    pub expire: Limit<i64>,
}

/// Holds the user's secrets, so it has no `Debug`.
#[derive(Clone, Deserialize)]
#[serde(from = "WireUser")]
pub struct RemoteUser {
    pub username: Username,
    /// With the name, this tells one user from another.
    pub created_at: NaiveDateTime,
    pub status: UserStatus,
    pub data_limit: Limit<Bytes>,
    pub used_traffic: Bytes,
    pub lifetime_traffic: Bytes,
    pub expire: Limit<Time>,
    pub hold_seconds: Option<i64>,
    pub latest_start: Option<Time>,
    pub online_at: Option<Time>,
    pub note: String,
    /// How often Marzban resets its usage by itself.
    pub reset_every: Option<Days>,
    pub next_plan: Option<NextPlan>,
    /// The User-Agent that last fetched its subscription.
    pub app: Option<String>,
    /// The name of its Marzban admin.
    pub owner: Option<String>,
    /// Relative by default, and different on every read.
    pub subscription_url: String,
    pub links: Vec<String>,
    /// A digest of the user's ids and passwords, which changes when the link is revoked.
    pub secrets_digest: String,
    pub credentials: Credentials,
}

/// A user's ids and passwords, and the inbounds that take them, each by protocol.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Credentials {
    pub proxies: BTreeMap<String, Secret>,
    pub inbounds: BTreeMap<String, Vec<String>>,
    pub excluded_inbounds: BTreeMap<String, Vec<String>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Secret {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
}

impl RemoteUser {
    /// The traffic that resets have taken out of `used_traffic`. It rises only when one happens.
    pub fn wiped(&self) -> Bytes {
        self.lifetime_traffic.saturating_sub(self.used_traffic)
    }

    /// MySQL keeps no fraction of a second, so moving Marzban there must not make users strangers.
    pub fn was_made_at(&self, time: NaiveDateTime) -> bool {
        let rounded = self.created_at.nanosecond() == 0
            && (self.created_at - time).abs() < TimeDelta::seconds(1);
        self.created_at == time || rounded
    }
}

#[derive(Deserialize)]
struct WireUser {
    username: Username,
    created_at: NaiveDateTime,
    status: UserStatus,
    data_limit: Option<i64>,
    used_traffic: i64,
    #[serde(default)]
    lifetime_used_traffic: i64,
    expire: Option<i64>,
    on_hold_expire_duration: Option<i64>,
    on_hold_timeout: Option<NaiveDateTime>,
    online_at: Option<NaiveDateTime>,
    note: Option<String>,
    admin: Option<super::Admin>,
    data_limit_reset_strategy: Option<String>,
    next_plan: Option<WireNextPlan>,
    sub_last_user_agent: Option<String>,
    subscription_url: String,
    #[serde(default)]
    links: Vec<String>,
    #[serde(default)]
    proxies: BTreeMap<String, Secret>,
    inbounds: Option<BTreeMap<String, Vec<String>>>,
    excluded_inbounds: Option<BTreeMap<String, Vec<String>>>,
}

#[derive(Deserialize)]
struct WireNextPlan {
    data_limit: Option<i64>,
    expire: Option<i64>,
}

impl From<WireUser> for RemoteUser {
    fn from(wire: WireUser) -> Self {
        // Marzban stores any integer as an expiry. Years 1970 to 9999 are all that we can show.
        let moment = |seconds: i64| DateTime::from_timestamp(seconds.clamp(0, 253_402_214_400), 0);

        let secrets: Vec<&str> = wire
            .proxies
            .values()
            .filter_map(|secret| secret.id.as_deref().or(secret.password.as_deref()))
            .collect();

        Self {
            username: wire.username,
            created_at: wire.created_at,
            status: wire.status,
            data_limit: wire.data_limit.filter(|&bytes| bytes > 0).map(Bytes).into(),
            used_traffic: Bytes(wire.used_traffic),
            lifetime_traffic: Bytes(wire.lifetime_used_traffic.max(wire.used_traffic)),
            expire: wire
                .expire
                .filter(|&seconds| seconds != 0)
                .and_then(moment)
                .into(),
            hold_seconds: wire
                .on_hold_expire_duration
                .filter(|&seconds| seconds != 0)
                .map(|seconds| seconds.clamp(1, LONGEST_HOLD)),
            latest_start: wire.on_hold_timeout.map(|time| time.and_utc()),
            online_at: wire.online_at.map(|time| time.and_utc()),
            note: wire.note.unwrap_or_default(),
            reset_every: match wire.data_limit_reset_strategy.as_deref() {
                Some("day") => Some(Days(1)),
                Some("week") => Some(Days(7)),
                Some("month") => Some(Days(30)),
                Some("year") => Some(Days(365)),
                _ => None,
            },
            next_plan: wire.next_plan.map(|plan| NextPlan {
                data_limit: plan.data_limit.filter(|&bytes| bytes > 0).map(Bytes).into(),
                expire: plan.expire.filter(|&seconds| seconds > 0).into(),
            }),
            app: wire.sub_last_user_agent.map(|app| printable(&app, 120)),
            owner: wire.admin.map(|admin| admin.username),
            subscription_url: wire.subscription_url,
            links: wire.links,
            secrets_digest: hex::encode(crate::base::vault::digest(secrets.join("\n"))),
            credentials: Credentials {
                proxies: wire.proxies,
                inbounds: wire.inbounds.unwrap_or_default(),
                excluded_inbounds: wire.excluded_inbounds.unwrap_or_default(),
            },
        }
    }
}
