//! The table of users: found by exact name, walked in order of creation.

use std::collections::{BTreeMap, HashMap};

use chrono::TimeDelta;

use super::clock::Time;
use super::user::User;

#[derive(Default)]
pub struct Users {
    by_creation: BTreeMap<Time, Box<User>>,
    created: HashMap<String, Time>,
    latest: Time,
}

impl Users {
    /// The name must be free. `created_at` is nudged forward if need be, so that it is never used
    /// twice and the table's own order is the order of `sort=created_at`.
    pub fn insert(&mut self, mut user: User) {
        let earliest_free = self.latest + TimeDelta::microseconds(1);
        self.latest = user.created_at.max(earliest_free);
        user.created_at = self.latest;
        self.created.insert(user.username.clone(), self.latest);
        self.by_creation.insert(self.latest, Box::new(user));
    }

    pub fn get(&self, username: &str) -> Option<&User> {
        self.by_creation
            .get(self.created.get(username)?)
            .map(Box::as_ref)
    }

    pub fn get_mut(&mut self, username: &str) -> Option<&mut User> {
        self.by_creation
            .get_mut(self.created.get(username)?)
            .map(Box::as_mut)
    }

    pub fn remove(&mut self, username: &str) -> Option<User> {
        let created_at = self.created.remove(username)?;
        self.by_creation.remove(&created_at).map(|user| *user)
    }

    pub fn iter(&self) -> impl Iterator<Item = &User> {
        self.by_creation.values().map(Box::as_ref)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut User> {
        self.by_creation.values_mut().map(Box::as_mut)
    }

    pub fn names_where(&self, wanted: impl Fn(&User) -> bool) -> Vec<String> {
        let users = self.iter().filter(|user| wanted(user));
        users.map(|user| user.username.clone()).collect()
    }
}
