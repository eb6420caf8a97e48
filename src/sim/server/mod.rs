//! What a Marzban server holds and does by itself: its tables, its Xray core, its jobs.
//! Nothing here knows about HTTP.

pub mod admins;
mod ascii_json;
pub mod clock;
pub mod endpoints;
pub mod hosts;
pub mod inbounds;
mod jobs;
mod links;
pub mod log;
pub mod nodes;
pub mod outbox;
pub mod profiles;
pub mod proxy;
mod remarks;
pub mod templates;
mod tokens;
pub mod tuning;
pub mod usage;
pub mod user;
mod users;
mod view;

use std::collections::{BTreeMap, HashMap, HashSet};

use admins::{Admins, Caller};
use clock::Clock;
use endpoints::Ports;
use hosts::Hosts;
use log::Log;
use nodes::Node;
use outbox::Outbox;
use templates::Template;
use tokens::Keys;
use tuning::Tuning;
use usage::Usage;
use user::User;
use users::Users;

/// Marzban met an exception that it does not handle. What it had stored by then stays stored.
#[derive(Debug)]
pub struct Crash;

pub struct Server {
    pub clock: Clock,
    pub keys: Keys,
    pub admins: Admins,
    pub users: Users,
    pub hosts: Hosts,
    /// The inbounds, by tag, whose ports are not the recorded ones.
    pub inbound_ports: HashMap<&'static str, Ports>,
    pub tuning: Tuning,
    pub templates: BTreeMap<i64, Template>,
    pub nodes: BTreeMap<i64, Node>,
    pub outbox: Outbox,
    /// All users' traffic, which goes through the master and counts as downlink.
    pub downlink: Usage,
    pub uplink: Usage,
    pub log: Log,
    pub cpu_percent: f64,
    /// Deleted users whose credentials Xray still accepts.
    ghosts: HashSet<String>,
}

impl Server {
    pub fn new(username: String, password: String) -> Self {
        let clock = Clock::default();
        Self {
            outbox: Outbox::new(clock.now()),
            clock,
            keys: Keys::generate(),
            admins: Admins::new(username, password),
            users: Users::default(),
            hosts: Hosts::recorded(),
            inbound_ports: HashMap::new(),
            tuning: Tuning::default(),
            templates: BTreeMap::new(),
            nodes: BTreeMap::new(),
            downlink: Usage::default(),
            uplink: Usage::default(),
            log: Log::default(),
            cpu_percent: 12.5,
            ghosts: HashSet::new(),
        }
    }

    pub fn caller_of(&self, token: &str) -> Option<Caller> {
        let claims = self.keys.read_admin_token(token, self.clock.now())?;
        self.admins.caller(&claims)
    }

    pub fn record_traffic(&mut self, username: &str, bytes: i64) {
        let now = self.clock.now();
        let Some(user) = self.users.get_mut(username) else {
            return;
        };

        user.used_traffic = user.used_traffic.saturating_add(bytes);
        user.online_at = Some(now);
        user.usage.add(now, bytes);
        self.downlink.add(now, bytes);

        if let Some(name) = &user.owner
            && let Some(owner) = self.admins.get_mut(name)
        {
            owner.users_usage = owner.users_usage.saturating_add(bytes);
        }
    }

    /// Deleting a user who has no owner crashes after the row is gone and before Xray is told.
    pub fn delete_user(&mut self, username: &str) -> Result<(), Crash> {
        let user = self.users.remove(username).ok_or(Crash)?;
        if user.owner.is_some() {
            return Ok(());
        }

        if user.can_connect() {
            self.ghosts.insert(user.username);
        }

        Err(Crash)
    }

    pub fn in_xray(&self, username: &str) -> bool {
        let user = self.users.get(username);
        self.ghosts.contains(username) || user.is_some_and(User::can_connect)
    }

    /// Xray starts again from the database, which removes every difference between the two.
    pub fn restart_xray(&mut self) {
        self.ghosts.clear();
        for user in self.users.iter_mut() {
            user.tell_xray();
        }
    }
}

/// SQLite's rule: one more than the largest id in the table, so the newest id can be used again.
pub fn next_id<T>(table: &BTreeMap<i64, T>) -> i64 {
    table.last_key_value().map_or(1, |(id, _)| id + 1)
}
