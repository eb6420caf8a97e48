//! A Marzban user as it is read, and the bodies that create and change one.
//!
//! On the wire 0 means unlimited, and in a PUT `null` means unchanged. Neither leaves this file.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDateTime, TimeDelta, Timelike};
use serde::{Deserialize, Serialize};

use super::{Flow, Protocol, Protocols, Username};
use crate::db::words;
use crate::units::{Bytes, Limit, Time};

words! {
    #[schema(as = MarzbanStatus)]
    pub enum Status { Active, Disabled, Limited, Expired, OnHold }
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

/// What a user should be, in absolute values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UserState {
    pub data_limit: Limit<Bytes>,
    pub term: Term,
    pub note: String,
}

/// A PUT. It never carries `proxies`, which would replace the user's secrets.
#[derive(Clone, Debug)]
pub struct UserChange {
    pub data_limit: Limit<Bytes>,
    /// `None` leaves time and status as they are.
    pub term: Option<Term>,
    pub note: String,
}

/// Holds the user's secrets, so it has no `Debug`.
#[derive(Clone, Deserialize)]
#[serde(from = "WireUser")]
pub struct User {
    pub username: Username,
    /// With the name, this tells one user from another.
    pub created_at: NaiveDateTime,
    pub status: Status,
    pub data_limit: Limit<Bytes>,
    pub used_traffic: Bytes,
    pub lifetime_traffic: Bytes,
    pub expire: Limit<Time>,
    pub hold_seconds: Option<i64>,
    pub latest_start: Option<Time>,
    pub online_at: Option<Time>,
    pub note: String,
    /// The name of its Marzban admin.
    pub owner: Option<String>,
    /// Relative by default, and different on every read.
    pub subscription_url: String,
    pub links: Vec<String>,
    /// A digest of the user's ids and passwords, which changes when the link is revoked.
    pub secrets_digest: String,
}

impl User {
    /// MySQL keeps no fraction of a second, so moving Marzban there must not make users strangers.
    pub fn was_made_at(&self, time: NaiveDateTime) -> bool {
        let rounded = self.created_at.nanosecond() == 0 && (self.created_at - time).abs() < TimeDelta::seconds(1);
        self.created_at == time || rounded
    }
}

#[derive(Deserialize)]
struct WireUser {
    username: Username,
    created_at: NaiveDateTime,
    status: Status,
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
    subscription_url: String,
    #[serde(default)]
    links: Vec<String>,
    #[serde(default)]
    proxies: BTreeMap<String, WireSecret>,
}

#[derive(Deserialize)]
struct WireSecret {
    id: Option<String>,
    password: Option<String>,
}

impl From<WireUser> for User {
    fn from(wire: WireUser) -> Self {
        // Marzban stores any integer as an expiry. Years 1970 to 9999 are all that we can show.
        let moment = |seconds: i64| DateTime::from_timestamp(seconds.clamp(0, 253_402_214_400), 0);
        let secrets: Vec<String> =
            wire.proxies.into_values().filter_map(|secret| secret.id.or(secret.password)).collect();
        Self {
            username: wire.username,
            created_at: wire.created_at,
            status: wire.status,
            data_limit: wire.data_limit.filter(|&bytes| bytes > 0).map(Bytes).into(),
            used_traffic: Bytes(wire.used_traffic),
            lifetime_traffic: Bytes(wire.lifetime_used_traffic.max(wire.used_traffic)),
            expire: wire.expire.filter(|&seconds| seconds != 0).and_then(moment).into(),
            hold_seconds: wire.on_hold_expire_duration.filter(|&seconds| seconds != 0),
            latest_start: wire.on_hold_timeout.map(|time| time.and_utc()),
            online_at: wire.online_at.map(|time| time.and_utc()),
            note: wire.note.unwrap_or_default(),
            owner: wire.admin.map(|admin| admin.username),
            subscription_url: wire.subscription_url,
            links: wire.links,
            secrets_digest: hex::encode(crate::vault::digest(secrets.join("\n"))),
        }
    }
}

#[derive(Default, Serialize)]
pub(super) struct ChangeBody {
    data_limit: i64,
    note: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    expire: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<Status>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_hold_expire_duration: Option<i64>,
    /// Written in UTC with no zone, since Marzban drops an offset without converting it.
    #[serde(skip_serializing_if = "Option::is_none")]
    on_hold_timeout: Option<NaiveDateTime>,
}

impl ChangeBody {
    const LONGEST_NOTE: usize = 500;

    pub(super) fn new(data_limit: Limit<Bytes>, term: Option<Term>, note: &str) -> Self {
        let body = Self {
            data_limit: data_limit.finite().map_or(0, |bytes| bytes.0),
            note: note.chars().take(Self::LONGEST_NOTE).collect(),
            ..Self::default()
        };
        match term {
            None => body,
            Some(Term::Until(end)) => Self { expire: Some(end.finite().map_or(0, |end| end.timestamp())), ..body },
            Some(Term::OnHold { seconds, latest_start }) => Self {
                expire: Some(0),
                status: Some(Status::OnHold),
                on_hold_expire_duration: Some(seconds),
                on_hold_timeout: latest_start.map(|time| time.naive_utc()),
                ..body
            },
        }
    }
}

/// Without `inbounds` Marzban makes a user with no links, and without `proxies` a broken one.
#[derive(Serialize)]
pub(super) struct CreateBody<'a> {
    username: &'a Username,
    proxies: BTreeMap<Protocol, ProxySettings>,
    inbounds: &'a BTreeMap<Protocol, Vec<String>>,
    data_limit_reset_strategy: ResetStrategy,
    #[serde(flatten)]
    state: ChangeBody,
}

#[derive(Serialize)]
struct ProxySettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<Flow>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum ResetStrategy {
    NoReset,
}

impl<'a> CreateBody<'a> {
    pub(super) fn new(username: &'a Username, protocols: &'a Protocols, state: &UserState) -> Self {
        let settings =
            |protocol: Protocol| ProxySettings { flow: (protocol == Protocol::Vless).then_some(protocols.flow) };
        Self {
            username,
            proxies: protocols.inbounds.keys().map(|&protocol| (protocol, settings(protocol))).collect(),
            inbounds: &protocols.inbounds,
            data_limit_reset_strategy: ResetStrategy::NoReset,
            state: ChangeBody::new(state.data_limit, Some(state.term), &state.note),
        }
    }
}
