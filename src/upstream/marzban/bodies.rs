//! The bodies that create and change a user.

use std::collections::BTreeMap;

use chrono::NaiveDateTime;
use serde::Serialize;

use crate::upstream::user::Secret;
use crate::upstream::{Flow, Protocol, Protocols, Term, UserChange, UserStatus, Username};

const LONGEST_NOTE: usize = 500;

#[derive(Default, Serialize)]
pub(super) struct ChangeBody {
    #[serde(skip_serializing_if = "Option::is_none")]
    data_limit: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expire: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<UserStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_hold_expire_duration: Option<i64>,
    /// Written in UTC with no zone, since Marzban drops an offset without converting it.
    #[serde(skip_serializing_if = "Option::is_none")]
    on_hold_timeout: Option<NaiveDateTime>,
    #[serde(skip_serializing_if = "Option::is_none")]
    data_limit_reset_strategy: Option<ResetStrategy>,
}

/// Komaki refills a subscriber by orders of its own, so it sends no other strategy.
#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum ResetStrategy {
    NoReset,
}

impl From<&UserChange> for ChangeBody {
    fn from(change: &UserChange) -> Self {
        let mut body = Self {
            data_limit: change
                .data_limit
                .map(|limit| limit.finite().map_or(0, |bytes| bytes.0)),
            note: change
                .note
                .as_ref()
                .map(|note| note.chars().take(LONGEST_NOTE).collect()),
            data_limit_reset_strategy: change.stop_resets.then_some(ResetStrategy::NoReset),
            ..Self::default()
        };

        match change.term {
            None => {}
            // Marzban turns `active` into limited or expired if the data limit or expiry says so.
            Some(Term::Until(end)) => {
                body.status = Some(UserStatus::Active);
                body.expire = Some(end.finite().map_or(0, |end| end.timestamp().max(1)));
            }
            Some(Term::OnHold {
                seconds,
                latest_start,
            }) => {
                body.status = Some(UserStatus::OnHold);
                body.expire = Some(0);
                body.on_hold_expire_duration = Some(seconds);
                body.on_hold_timeout = latest_start.map(|time| time.naive_utc());
            }
        }

        if change.disable {
            body.status = Some(UserStatus::Disabled);
        }

        body
    }
}

/// `proxies` replaces the user's set. A protocol that `inbounds` leaves out keeps those that it has,
/// or gets all if it is new.
#[derive(Serialize)]
pub(super) struct InboundsBody<'a> {
    pub proxies: &'a BTreeMap<String, Secret>,
    pub inbounds: &'a BTreeMap<String, Vec<String>>,
    #[serde(flatten)]
    pub state: ChangeBody,
}

/// Without `inbounds` Marzban makes a user with no links, and without `proxies` a broken one.
#[derive(Serialize)]
pub(super) struct CreateBody<'a> {
    username: &'a Username,
    proxies: BTreeMap<Protocol, ProxySettings>,
    inbounds: &'a BTreeMap<Protocol, Vec<String>>,
    #[serde(flatten)]
    state: ChangeBody,
}

#[derive(Serialize)]
struct ProxySettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<Flow>,
}

impl<'a> CreateBody<'a> {
    /// Marzban cannot create a disabled user, so that part of `state` is left for a PUT.
    pub(super) fn new(
        username: &'a Username,
        protocols: &'a Protocols,
        state: &UserChange,
    ) -> Self {
        let settings = |protocol: Protocol| ProxySettings {
            flow: (protocol == Protocol::Vless).then_some(protocols.flow),
        };
        let proxies = protocols
            .inbounds
            .keys()
            .map(|&protocol| (protocol, settings(protocol)))
            .collect();

        let state = UserChange {
            disable: false,
            stop_resets: true,
            ..state.clone()
        };

        Self {
            username,
            proxies,
            inbounds: &protocols.inbounds,
            state: ChangeBody::from(&state),
        }
    }
}
