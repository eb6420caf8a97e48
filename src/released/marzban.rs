//! The Marzban client as it was released, with a login given to each call.

use std::collections::HashMap;

use serde::{Deserialize, Deserializer};

use crate::base::units::Time;
pub use crate::upstream::marzban::PAGE;
use crate::upstream::marzban::{self, WireUser};
use crate::upstream::slots::{Slot, Slots};
pub use crate::upstream::{
    Admin, Core, Credentials, Endpoint, Flow, Hosts, Inbound, Inbounds, Log, Login, Machine,
    NextPlan, NodeConnection, NodeStatus, NodeUsage, Pager, Prefix, Protocol, Protocols,
    RemoteNode as Node, RemoteUser as User, Template, Term, Traffic, UpstreamError as Failure,
    UpstreamFault as Fault, Urgency, UserChange, UserStatus as Status, Username,
};
use crate::upstream::{InLinks, Switch};

pub mod webhook {
    pub use crate::upstream::marzban::webhook::{count, parse};
    pub use crate::upstream::webhook::{Action, Event, MOST_EVENTS, Snapshot, is_signed};
}

impl<'de> Deserialize<'de> for User {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        WireUser::deserialize(deserializer).map(Self::from)
    }
}

pub struct Client {
    pub(super) client: marzban::Client,
    pub(super) slots: Slots,
}

/// The right to have one call under way.
pub struct Turn<'a> {
    client: &'a marzban::Client,
    _slot: Slot,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> anyhow::Result<Self> {
        Ok(Self {
            slots: Slots::new(endpoint.calls_at_once),
            client: marzban::Client::new(endpoint)?,
        })
    }

    pub async fn turn(&self, urgency: Urgency) -> Turn<'_> {
        Turn {
            client: &self.client,
            _slot: self.slots.take(urgency).await,
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.client.is_simulated()
    }
}

/// Passes each call on to the client's method of the same name.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $answer:ty;)*) => {
        $(pub async fn $name(&mut self, $($argument: $type),*) -> Result<$answer, Failure> {
            self.client.$name($($argument),*).await
        })*
    };
}

impl Turn<'_> {
    forward! {
        fn log_in(login: &Login) -> ();
        fn current_admin(login: &Login) -> Admin;
        fn create_admin(sudo: &Login, admin: &Login) -> ();
        fn set_admin_password(sudo: &Login, admin: &Login) -> ();
        fn version(login: &Login) -> String;
        fn inbounds(login: &Login) -> Inbounds;
        fn templates(login: &Login) -> Vec<Template>;
        fn admins(sudo: &Login) -> Vec<Admin>;
        fn open_log(sudo: &Login, node: Option<i64>) -> Log;
        fn nodes(sudo: &Login) -> Vec<Node>;
        fn traffic(sudo: &Login, since: Time) -> HashMap<Option<i64>, Traffic>;
        fn machine(login: &Login) -> Machine;
        fn core(login: &Login) -> Core;
        fn hosts(sudo: &Login) -> Hosts;
        fn node_certificate(sudo: &Login) -> String;
        fn reconnect_node(sudo: &Login, id: i64) -> ();
        fn delete_node(sudo: &Login, id: i64) -> ();
        fn user(login: &Login, name: &Username) -> Option<User>;
        fn create_user(owner: &Login, name: &Username, with: &Protocols, state: &UserChange) -> User;
        fn modify_user(login: &Login, name: &Username, change: &UserChange) -> User;
        fn reset_user(login: &Login, name: &Username) -> User;
        fn revoke_user(login: &Login, name: &Username) -> User;
        fn set_owner(sudo: &Login, name: &Username, admin: &str) -> User;
        fn delete_user(login: &Login, name: &Username) -> ();
        fn usage_by_node(login: &Login, name: &Username, from: Time, to: Time) -> Vec<NodeUsage>;
    }

    pub async fn next_users(
        &mut self,
        sudo: &Login,
        admin: Option<&str>,
        pager: &mut Pager,
    ) -> Result<Vec<User>, Failure> {
        let seen = self.client.next_users(sudo, admin, pager).await?;

        Ok(seen.into_iter().map(|seen| seen.user).collect())
    }

    pub async fn users_named(
        &mut self,
        sudo: &Login,
        names: &[Username],
    ) -> Result<Vec<User>, Failure> {
        let seen = self.client.users_named(sudo, names).await?;

        Ok(seen.into_iter().map(|seen| seen.user).collect())
    }

    pub async fn switch_all_users(
        &mut self,
        sudo: &Login,
        admin: &str,
        enabled: bool,
    ) -> Result<(), Failure> {
        self.client
            .switch_all_users(sudo, admin, Switch::on_if(enabled))
            .await
    }

    pub async fn create_node(
        &mut self,
        sudo: &Login,
        name: &str,
        connection: &NodeConnection,
        as_host: bool,
    ) -> Result<Node, Failure> {
        let in_links = if as_host { InLinks::Yes } else { InLinks::No };
        self.client
            .create_node(sudo, name, connection, in_links)
            .await
    }

    pub async fn modify_node(
        &mut self,
        sudo: &Login,
        id: i64,
        name: &str,
        connection: &NodeConnection,
        disabled: bool,
    ) -> Result<(), Failure> {
        self.client
            .modify_node(sudo, id, name, connection, Switch::on_if(!disabled))
            .await
    }
}
