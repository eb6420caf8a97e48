//! The profiles that a server makes for apps, which it gives at a user's own link.

use super::marzban;
use crate::base::outbound::Address;
use crate::formats::convert::Format;

/// The subscription link that the server itself has for a user. It is a secret.
#[derive(Clone)]
pub(crate) struct ServerLink {
    /// As the server gave it, which may be without its start.
    pub url: String,
    /// Where customers reach the server, if the operator has said that this is somewhere else.
    pub public_address: Option<Address>,
}

/// How to ask a server for the profile that one app should get.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ProfileRequest {
    /// Requests of one kind get the same profile. There are few kinds, and their names are stored.
    pub kind: &'static str,
    /// The format that will come. `None` if that depends on the server's settings.
    pub format: Option<Format>,
    /// The server's name for the format, unless the server is left to choose by the User-Agent.
    pub(super) named: Option<&'static str>,
    pub(super) user_agent: String,
}

impl ProfileRequest {
    /// `asked` is the format that the link named. `None` if the server lacks the app's format.
    pub fn new(asked: Option<Format>, user_agent: &str) -> Option<Self> {
        marzban::profile_request(asked, user_agent)
    }
}

/// It holds the user's secrets, so it has no `Debug`.
pub(crate) struct RemoteProfile {
    pub body: String,
    /// How often the server wants apps to fetch it again.
    pub update_hours: Option<i32>,
}

/// Whether a link that the server gave out earlier still works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkState {
    Alive,
    Dead,
    /// None of the server's links can be reached, so there is no telling.
    Hidden,
}
