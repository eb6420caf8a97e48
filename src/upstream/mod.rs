//! The boundary with the servers that Komaki stands in front of.
//!
//! The rest of Komaki sees one [`Upstream`] and the neutral types beside it. A caller takes a
//! [`CallPermit`] and makes its calls with that. Wire shapes, logins and quirks stay in the client
//! that has them, which today is `marzban`.

mod error;
mod inbounds;
mod login;
// Only `released` names it from outside, which `tests/panel/layers` checks.
pub(crate) mod marzban;
mod nodes;
mod pager;
mod permit;
mod profile;
mod server;
pub(crate) mod slots;
mod user;
mod username;
pub(crate) mod webhook;

pub use error::{UpstreamError, UpstreamFault};
pub use inbounds::{Flow, Inbound, Inbounds, Protocol, Protocols};
pub use login::Login;
pub(crate) use login::{Owner, StoredOwner};
pub use marzban::Log;
pub(crate) use nodes::{AddedNode, InLinks};
pub use nodes::{Core, Hosts, Machine, NodeConnection, NodeStatus, RemoteNode, Traffic};
pub use pager::Pager;
pub(crate) use permit::CallPermit;
pub(crate) use profile::{LinkState, ProfileRequest, RemoteProfile, ServerLink};
pub(crate) use server::Findings;
pub use server::{Admin, Template};
pub use slots::Urgency;
pub(crate) use user::Sighting;
pub use user::{Credentials, NextPlan, NodeUsage, RemoteUser, Term, UserChange, UserStatus};
pub use username::{Prefix, Username};

use std::time::Duration;

use secrecy::SecretString;

use self::login::Owners;
use self::slots::{Slot, Slots};
use crate::base::outbound::{Address, CaCertificate, Proxy};

/// How an upstream is reached.
pub struct Endpoint {
    pub address: Address,
    pub ca_certificate: Option<CaCertificate>,
    pub proxy: Option<Proxy>,
    pub calls_at_once: usize,
    pub timeout: Duration,
}

/// One server. It keeps its logins and its cap on calls at once, so all callers share one.
pub(crate) struct Upstream {
    client: marzban::Client,
    sudo: Login,
    owners: Owners,
    slots: Slots,
    /// The calls that customers' fetches may have under way or waiting for a slot.
    fetch_slots: Slots,
}

/// Where kinds of upstream differ in a way that their callers must allow for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capabilities {
    /// The most users that one call lists, or reads by name.
    pub users_per_page: usize,
    /// The server carries traffic itself, beside its nodes.
    pub has_own_core: bool,
}

/// Whether a node, or all of an owner's users, should be in service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Switch {
    On,
    Off,
}

impl Switch {
    pub fn on_if(is_on: bool) -> Self {
        if is_on { Self::On } else { Self::Off }
    }
}

impl Upstream {
    /// The name and password are those of an admin with every right. Nothing is sent yet.
    pub fn new(
        endpoint: Endpoint,
        username: String,
        password: SecretString,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            slots: Slots::new(endpoint.calls_at_once),
            fetch_slots: Slots::new((endpoint.calls_at_once / 2).max(1)),
            client: marzban::Client::new(endpoint)?,
            sudo: Login::new(username, password),
            owners: Owners::default(),
        })
    }

    pub fn capabilities(&self) -> Capabilities {
        marzban::CAPABILITIES
    }

    /// For `released`, whose programs call Marzban's client themselves.
    pub fn released_parts(&self) -> (marzban::Client, Slots, Login) {
        (self.client.clone(), self.slots.clone(), self.sudo.clone())
    }

    /// Waits until the server may be given another call. The most urgent caller goes first.
    pub async fn permit(&self, urgency: Urgency) -> CallPermit<'_> {
        CallPermit::new(self, self.slots.take(urgency).await)
    }

    /// Waits for a place among the calls that customers' fetches make, which is kept while they are
    /// made. Fetches get half of the cap at most, so the rest is there for sales. With a cap
    /// of one they share it, and a sale goes next.
    pub async fn place_for_fetch(&self, urgency: Urgency) -> Slot {
        self.fetch_slots.take(urgency).await
    }
}
