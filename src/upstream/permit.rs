//! Every call that Komaki can make to an upstream, and what a caller can count on from each.

use std::collections::HashMap;

use super::Credentials;
use super::slots::Slot;
use super::{
    AddedNode, Admin, Core, Findings, Hosts, InLinks, LinkState, Log, Login, Machine,
    NodeConnection, NodeUsage, Owner, Pager, ProfileRequest, Protocols, RemoteNode, RemoteProfile,
    RemoteUser, ServerLink, Sighting, Switch, Template, Traffic, Upstream, UpstreamError,
    UserChange, Username, marzban,
};
use crate::base::units::Time;
use crate::base::vault::random_token;

/// The right to have one call under way. Calls made with it go one after another.
pub(crate) struct CallPermit<'a> {
    pub(super) upstream: &'a Upstream,
    _slot: Slot,
}

impl<'a> CallPermit<'a> {
    pub fn new(upstream: &'a Upstream, slot: Slot) -> Self {
        Self {
            upstream,
            _slot: slot,
        }
    }

    pub(super) fn client(&self) -> &'a marzban::Client {
        &self.upstream.client
    }

    pub(super) fn sudo(&self) -> &'a Login {
        &self.upstream.sudo
    }
}

/// The server and its admins.
impl CallPermit<'_> {
    /// Fails unless the server answers and Komaki's login has every right that it needs.
    pub async fn probe(&mut self) -> Result<Findings, UpstreamError> {
        self.client().probe(self.sudo()).await
    }

    /// Makes a light call, to tell a server that is down from one that cannot show one user.
    pub async fn answers(&mut self) -> bool {
        self.client().current_admin(self.sudo()).await.is_ok()
    }

    pub async fn templates(&mut self) -> Result<Vec<Template>, UpstreamError> {
        self.client().templates(self.sudo()).await
    }

    pub async fn admins(&mut self) -> Result<Vec<Admin>, UpstreamError> {
        self.client().admins(self.sudo()).await
    }

    /// Gives the admin a password that nobody knows, which ends its logins.
    pub async fn lock_out(&mut self, admin: &str) -> Result<(), UpstreamError> {
        let locked = Login::new(admin.to_owned(), random_token().into());
        self.client().set_admin_password(self.sudo(), &locked).await
    }

    /// Switching on also wakes users that were disabled by hand. No webhook reports either, and
    /// every user of the server may be disconnected for a moment.
    pub async fn switch_all_users(&mut self, admin: &str, to: Switch) -> Result<(), UpstreamError> {
        self.client().switch_all_users(self.sudo(), admin, to).await
    }
}

/// Users. Only `orders` makes the calls that change one.
impl CallPermit<'_> {
    /// `None` only when the upstream itself says that there is no such user.
    pub async fn user(&mut self, name: &Username) -> Result<Option<RemoteUser>, UpstreamError> {
        self.client().user(self.sudo(), name).await
    }

    /// Like [`Self::user`], with the last fetch of its link.
    pub async fn sighting(&mut self, name: &Username) -> Result<Option<Sighting>, UpstreamError> {
        self.client().sighting(self.sudo(), name).await
    }

    /// Those of these names that exist. There may be as many names as fit a page.
    pub async fn users_named(
        &mut self,
        names: &[Username],
    ) -> Result<Vec<Sighting>, UpstreamError> {
        self.client().users_named(self.sudo(), names).await
    }

    /// The next users, of one admin or of all. There may be none although more follow.
    pub async fn next_users(
        &mut self,
        admin: Option<&str>,
        pager: &mut Pager,
    ) -> Result<Vec<Sighting>, UpstreamError> {
        self.client().next_users(self.sudo(), admin, pager).await
    }

    /// The history may begin at the user's last reset.
    pub async fn usage_by_node(
        &mut self,
        name: &Username,
        from: Time,
        to: Time,
    ) -> Result<Vec<NodeUsage>, UpstreamError> {
        self.client()
            .usage_by_node(self.sudo(), name, from, to)
            .await
    }

    /// A name that is taken gives a conflict. A user cannot be created disabled.
    pub async fn create_user(
        &mut self,
        owner: &Owner,
        name: &Username,
        protocols: &Protocols,
        state: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.client()
            .create_user(&owner.0, name, protocols, state)
            .await
    }

    /// Safe to repeat.
    pub async fn modify_user(
        &mut self,
        name: &Username,
        change: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.client().modify_user(self.sudo(), name, change).await
    }

    /// Also replaces the user's protocols, secrets and inbounds with `credentials`.
    pub(crate) async fn modify_user_and_inbounds(
        &mut self,
        name: &Username,
        change: &UserChange,
        credentials: &Credentials,
    ) -> Result<RemoteUser, UpstreamError> {
        self.client()
            .modify_user_and_inbounds(self.sudo(), name, change, credentials)
            .await
    }

    /// Not safe to repeat. It may also wake the user, so [`Self::modify_user`] must follow.
    pub async fn reset_user(&mut self, name: &Username) -> Result<RemoteUser, UpstreamError> {
        self.client().reset_user(self.sudo(), name).await
    }

    /// Gives the user new secrets. Not safe to repeat.
    pub async fn revoke_user(&mut self, name: &Username) -> Result<RemoteUser, UpstreamError> {
        self.client().revoke_user(self.sudo(), name).await
    }

    pub async fn set_owner(
        &mut self,
        name: &Username,
        owner: &Owner,
    ) -> Result<RemoteUser, UpstreamError> {
        self.client()
            .set_owner(self.sudo(), name, owner.name())
            .await
    }

    pub async fn delete_user(&mut self, name: &Username) -> Result<(), UpstreamError> {
        self.client().delete_user(self.sudo(), name).await
    }
}

/// Users' own links.
impl CallPermit<'_> {
    /// `None` if nothing is at the link. It may have been revoked, or a proxy may be hiding it.
    pub async fn profile(
        &mut self,
        link: &ServerLink,
        request: &ProfileRequest,
    ) -> Result<Option<RemoteProfile>, UpstreamError> {
        self.client().profile(link, request).await
    }

    /// `present` is the link that the server gives for the user now.
    pub async fn link_state(
        &mut self,
        earlier: &str,
        present: &ServerLink,
        name: &Username,
    ) -> Result<LinkState, UpstreamError> {
        self.client().link_state(earlier, present, name).await
    }
}

/// Nodes. Where a node's id is optional, `None` is the server's own core.
impl CallPermit<'_> {
    pub async fn nodes(&mut self) -> Result<Vec<RemoteNode>, UpstreamError> {
        self.client().nodes(self.sudo()).await
    }

    /// The totals since a whole hour, by node.
    pub async fn traffic(
        &mut self,
        since: Time,
    ) -> Result<HashMap<Option<i64>, Traffic>, UpstreamError> {
        self.client().traffic(self.sudo(), since).await
    }

    pub async fn machine(&mut self) -> Result<Machine, UpstreamError> {
        self.client().machine(self.sudo()).await
    }

    pub async fn core(&mut self) -> Result<Core, UpstreamError> {
        self.client().core(self.sudo()).await
    }

    pub async fn hosts(&mut self) -> Result<Hosts, UpstreamError> {
        self.client().hosts(self.sudo()).await
    }

    /// What a node must be given so that it trusts this server.
    pub async fn node_certificate(&mut self) -> Result<String, UpstreamError> {
        self.client().node_certificate(self.sudo()).await
    }

    pub async fn add_node(
        &mut self,
        name: &str,
        connection: &NodeConnection,
        in_links: InLinks,
    ) -> Result<AddedNode, UpstreamError> {
        self.client()
            .add_node(self.sudo(), name, connection, in_links)
            .await
    }

    /// Switching a node on also connects to it afresh.
    pub async fn modify_node(
        &mut self,
        id: i64,
        name: &str,
        connection: &NodeConnection,
        to: Switch,
    ) -> Result<(), UpstreamError> {
        self.client()
            .modify_node(self.sudo(), id, name, connection, to)
            .await
    }

    pub async fn reconnect_node(&mut self, id: i64) -> Result<(), UpstreamError> {
        self.client().reconnect_node(self.sudo(), id).await
    }

    pub async fn delete_node(&mut self, id: i64) -> Result<(), UpstreamError> {
        self.client().delete_node(self.sudo(), id).await
    }

    /// The log stays open after the permit is given up.
    pub async fn open_log(&mut self, node: Option<i64>) -> Result<Log, UpstreamError> {
        self.client().open_log(self.sudo(), node).await
    }
}
