//! The events that an upstream posts. Only what is named here is kept, so the users' secrets are
//! never stored.

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};

use super::{UserStatus, marzban};
use crate::base::error::{RefusalKind, Result, broken_json};
use crate::base::i18n::Message;
use crate::base::string_enum;

string_enum! {
    pub enum Action {
        UserCreated,
        UserUpdated,
        UserDeleted,
        UserEnabled,
        UserDisabled,
        UserLimited,
        UserExpired,
        DataUsageReset,
        DataResetByNext,
        SubscriptionRevoked,
        ReachedUsagePercent,
        ReachedDaysLeft,
    }
}

/// A hint that a user has changed. Events are unordered, repeated and sometimes lost.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// `None` for an action that we do not know. Its user is still worth reading again.
    pub action: Option<Action>,
    /// `None` for an event that could not be read.
    pub username: Option<String>,
    pub user: Option<Snapshot>,
    pub by: Option<String>,
}

/// As much of the user as the event carried.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub status: Option<UserStatus>,
    pub used_traffic: Option<i64>,
    pub data_limit: Option<i64>,
    pub expire: Option<i64>,
}

/// The largest body holds fewer real events than this. Without a cap, a body of tiny events would
/// take many times its own size in memory.
pub const MOST_EVENTS: usize = 200_000;

/// Reads a batch or a single event. One odd event never fails its batch.
pub(crate) fn read_batch(body: &[u8]) -> Result<Vec<Event>> {
    if marzban::webhook::count(body) > MOST_EVENTS {
        let message = Message::new("too-many-events").with("value", MOST_EVENTS);
        return Err(RefusalKind::TooLarge.because(message));
    }

    marzban::webhook::parse(body).map_err(broken_json)
}

/// Whether `signature` is the hex HMAC-SHA256 of the body. No upstream signs its events, but some
/// relays do.
pub fn is_signed(secret: &str, body: &[u8], signature: &[u8]) -> bool {
    let Ok(signature) = hex::decode(signature) else {
        return false;
    };
    let Ok(mac) = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()) else {
        return false;
    };

    mac.chain_update(body).verify_slice(&signature).is_ok()
}
