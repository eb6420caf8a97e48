//! A user as an upstream reports it, and the changes that can be asked for.

use std::collections::BTreeMap;

use chrono::{NaiveDateTime, TimeDelta, Timelike};
use serde::{Deserialize, Serialize};

use super::{Flow, Protocol, Protocols, Username};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Time};

const VISION: &str = "xtls-rprx-vision";

string_enum! {
    #[schema(as = MarzbanStatus)]
    pub enum UserStatus { Active, Disabled, Limited, Expired, OnHold }
}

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

/// A change to a user, or the state of a new one, in absolute values. `None` leaves a thing as it
/// is.
///
/// A change never replaces the user's secrets, and always removes its [`NextPlan`].
#[derive(Clone, Debug, Default)]
pub struct UserChange {
    pub data_limit: Option<Limit<Bytes>>,
    /// Also wakes the user, or puts it on hold, unless `disable` is set.
    pub term: Option<Term>,
    pub disable: bool,
    pub stop_resets: bool,
    pub note: Option<String>,
}

/// What the upstream would switch the user to by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextPlan {
    pub data_limit: Limit<Bytes>,
    pub expire: Limit<i64>,
}

/// A user as the upstream has it. It holds secrets, so it has no `Debug`.
#[derive(Clone)]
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
    /// How often the upstream resets its usage by itself.
    pub reset_every: Option<Days>,
    pub next_plan: Option<NextPlan>,
    /// The User-Agent that last fetched its subscription.
    pub app: Option<String>,
    /// The name of the admin that owns it.
    pub owner: Option<String>,
    /// Relative by default, and different on every read.
    pub subscription_url: String,
    pub links: Vec<String>,
    /// A digest of the user's ids and passwords, which changes when the link is revoked.
    pub secrets_digest: String,
    pub credentials: Credentials,
}

/// A user, with the time at which an app last fetched the upstream's own link.
pub(crate) struct Sighting {
    pub user: RemoteUser,
    pub fetched_at: Option<Time>,
}

/// A user's ids and passwords, and the inbounds that take them, each by protocol.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Credentials {
    pub proxies: BTreeMap<String, Secret>,
    pub inbounds: BTreeMap<String, Vec<String>>,
    pub excluded_inbounds: BTreeMap<String, Vec<String>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Secret {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) password: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
}

impl Secret {
    pub(super) fn text(&self) -> Option<&str> {
        self.id.as_deref().or(self.password.as_deref())
    }
}

impl Credentials {
    /// The user's ids and passwords.
    pub(crate) fn secrets(&self) -> impl Iterator<Item = &str> {
        self.proxies.values().filter_map(Secret::text)
    }

    /// Whether both have some protocols in common, and none of those has kept its secret.
    pub(crate) fn are_all_replaced_in(&self, other: &Self) -> bool {
        let is_replaced: Vec<bool> = self
            .proxies
            .iter()
            .filter_map(|(protocol, old)| Some(other.proxies.get(protocol)?.text() != old.text()))
            .collect();

        !is_replaced.is_empty() && !is_replaced.contains(&false)
    }

    /// The tags of all the user's inbounds.
    pub(crate) fn tags(&self) -> Vec<String> {
        self.inbounds.values().flatten().cloned().collect()
    }

    /// The secrets and inbounds to send so that the user has `wanted`, whose protocols must be
    /// named. `None` if it has them already.
    ///
    /// A protocol that stays keeps its secret, and its flow unless `wanted` has one. A new one is
    /// sent with no secret, and the upstream makes it.
    pub(crate) fn changed_to(&self, wanted: &Protocols) -> Option<Self> {
        let mut changed = Self::default();

        for (protocol, tags) in &wanted.inbounds {
            let name = protocol.to_string();
            let mut secret = self.proxies.get(&name).cloned().unwrap_or_default();
            if *protocol == Protocol::Vless && wanted.flow == Flow::Vision {
                secret.flow = Some(VISION.to_owned());
            }

            // For a protocol that the user has, the upstream has just said which inbounds exist.
            let lists = [self.inbounds.get(&name), self.excluded_inbounds.get(&name)];
            let mut given: Vec<String> = lists.into_iter().flatten().flatten().cloned().collect();
            if given.is_empty() {
                given.clone_from(tags);
            } else if !tags.is_empty() {
                given.retain(|tag| tags.contains(tag));
            }

            if !given.is_empty() {
                changed.inbounds.insert(name.clone(), given);
            }
            changed.proxies.insert(name, secret);
        }

        let is_same = changed.proxies == self.proxies && changed.inbounds == self.inbounds;
        (!is_same && !changed.proxies.is_empty()).then_some(changed)
    }
}

impl RemoteUser {
    /// The traffic that resets have taken out of `used_traffic`. It rises only when one happens.
    pub fn wiped(&self) -> Bytes {
        self.lifetime_traffic.saturating_sub(self.used_traffic)
    }

    /// Whether this is the user that was made at `time`. MySQL keeps no fraction of a second, so a
    /// rounded time matches too, or moving an upstream to MySQL would make every user a stranger.
    pub fn was_made_at(&self, time: NaiveDateTime) -> bool {
        let matches_when_rounded = self.created_at.nanosecond() == 0
            && (self.created_at - time).abs() < TimeDelta::seconds(1);
        self.created_at == time || matches_when_rounded
    }
}

#[derive(Debug, Deserialize)]
pub struct NodeUsage {
    pub node_name: String,
    pub used_traffic: Bytes,
}
