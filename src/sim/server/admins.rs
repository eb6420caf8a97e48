//! Admins: the stored ones, and the sudo from the environment, who has no row and owns no users.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::clock::{Time, from_unix};
use super::tokens::Claims;

pub struct Admin {
    pub username: String,
    pub password: String,
    pub is_sudo: bool,
    pub telegram_id: Option<i64>,
    pub discord_webhook: Option<String>,
    pub users_usage: i64,
    pub password_changed_at: Option<Time>,
    /// Its place in the order of creation.
    row: u64,
}

/// Who is behind a request.
#[derive(Clone)]
pub struct Caller {
    pub username: String,
    pub is_sudo: bool,
    /// False for the sudo from the environment, who has no row.
    pub is_stored: bool,
}

pub struct Admins {
    root_username: String,
    root_password: String,
    stored: HashMap<String, Admin>,
    rows: u64,
}

impl Admin {
    pub fn new(username: String, password: String, is_sudo: bool) -> Self {
        Self {
            username,
            password,
            is_sudo,
            telegram_id: None,
            discord_webhook: None,
            users_usage: 0,
            password_changed_at: None,
            row: 0,
        }
    }

    pub fn show(&self) -> Value {
        json!({
            "username": self.username,
            "is_sudo": self.is_sudo,
            "telegram_id": self.telegram_id,
            "discord_webhook": self.discord_webhook,
            "users_usage": self.users_usage,
        })
    }

    fn caller(&self) -> Caller {
        Caller {
            username: self.username.clone(),
            is_sudo: self.is_sudo,
            is_stored: true,
        }
    }
}

impl Caller {
    pub fn unstored_sudo(username: &str) -> Self {
        Self {
            username: username.into(),
            is_sudo: true,
            is_stored: false,
        }
    }
}

impl Admins {
    pub fn new(root_username: String, root_password: String) -> Self {
        Self {
            root_username,
            root_password,
            stored: HashMap::new(),
            rows: 0,
        }
    }

    pub fn root(&self) -> Caller {
        Caller::unstored_sudo(&self.root_username)
    }

    pub fn get(&self, username: &str) -> Option<&Admin> {
        self.stored.get(username)
    }

    pub fn get_mut(&mut self, username: &str) -> Option<&mut Admin> {
        self.stored.get_mut(username)
    }

    pub fn insert(&mut self, mut admin: Admin) {
        self.rows += 1;
        admin.row = self.rows;
        self.stored.insert(admin.username.clone(), admin);
    }

    pub fn remove(&mut self, username: &str) {
        self.stored.remove(username);
    }

    pub fn oldest_first(&self) -> Vec<&Admin> {
        let mut admins: Vec<_> = self.stored.values().collect();
        admins.sort_unstable_by_key(|admin| admin.row);
        admins
    }

    pub fn log_in(&self, username: &str, password: &str) -> Option<Caller> {
        if username == self.root_username && password == self.root_password {
            return Some(self.root());
        }

        let admin = self.get(username)?;
        (admin.password == password).then(|| admin.caller())
    }

    /// Rights come from the table, not the token. `iat` has no fraction, so a token made in the
    /// same second as a password change, even after it, counts as older.
    pub fn caller(&self, claims: &Claims) -> Option<Caller> {
        if claims.sub == self.root_username && claims.access == "sudo" {
            return Some(self.root());
        }

        let admin = self.get(&claims.sub)?;
        (admin.password_changed_at <= from_unix(claims.iat)).then(|| admin.caller())
    }

    pub fn caller_named(&self, username: &str) -> Option<Caller> {
        if username == self.root_username {
            return Some(self.root());
        }

        self.get(username).map(Admin::caller)
    }

    pub fn show_caller(&self, caller: &Caller) -> Value {
        match self.get(&caller.username) {
            Some(admin) if caller.is_stored => admin.show(),
            _ => json!({
                "username": caller.username,
                "is_sudo": caller.is_sudo,
                "telegram_id": null,
                "discord_webhook": null,
                "users_usage": null,
            }),
        }
    }
}
