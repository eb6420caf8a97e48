//! A user as Marzban sends it. Its 0 for "unlimited" becomes a type of its own here.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDateTime};
use serde::Deserialize;

use crate::base::units::{Bytes, Days, printable};
use crate::base::vault;
use crate::upstream::user::Secret;
use crate::upstream::{Admin, Credentials, NextPlan, RemoteUser, Sighting, UserStatus, Username};

/// Marzban stores any integer as a hold's length. A thousand years keeps our sums of time in range.
const LONGEST_HOLD: i64 = 31_536_000_000;
/// Marzban stores any integer as an expiry. The years 1970 to 9999 are all that we can show.
const LATEST_EXPIRY: i64 = 253_402_214_400;

#[derive(Deserialize)]
pub(crate) struct WireUser {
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
    admin: Option<Admin>,
    data_limit_reset_strategy: Option<String>,
    next_plan: Option<WireNextPlan>,
    sub_last_user_agent: Option<String>,
    sub_updated_at: Option<NaiveDateTime>,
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
        let moment = |seconds: i64| DateTime::from_timestamp(seconds.clamp(0, LATEST_EXPIRY), 0);

        let secrets: Vec<&str> = wire.proxies.values().filter_map(Secret::text).collect();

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
            secrets_digest: hex::encode(vault::digest(secrets.join("\n"))),
            credentials: Credentials {
                proxies: wire.proxies,
                inbounds: wire.inbounds.unwrap_or_default(),
                excluded_inbounds: wire.excluded_inbounds.unwrap_or_default(),
            },
        }
    }
}

impl From<WireUser> for Sighting {
    fn from(wire: WireUser) -> Self {
        Self {
            fetched_at: wire.sub_updated_at.map(|time| time.and_utc()),
            user: wire.into(),
        }
    }
}
