//! Marzban's routes for admins and the server, one method each.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;
use secrecy::ExposeSecret;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::{Inbounds, Login, Protocols, Turn, UpstreamError, inbounds};
use crate::base::units::{Bytes, Days, Limit, printable};

#[derive(Debug, Deserialize)]
pub struct Admin {
    pub username: String,
    pub is_sudo: bool,
    /// The traffic of its users, which their resets and deletes do not lower.
    pub users_usage: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub id: i64,
    pub name: String,
    pub data_limit: Limit<Bytes>,
    /// Rounded up to whole days.
    pub days: Limit<Days>,
    pub protocols: Protocols,
}

#[derive(Deserialize)]
struct WireTemplate {
    id: i64,
    name: Option<String>,
    data_limit: Option<i64>,
    expire_duration: Option<i64>,
    #[serde(default)]
    inbounds: BTreeMap<String, Vec<String>>,
}

#[derive(Serialize)]
struct PlainAdmin<'a> {
    username: &'a str,
    password: &'a str,
    is_sudo: bool,
}

impl<'a> From<&'a Login> for PlainAdmin<'a> {
    fn from(login: &'a Login) -> Self {
        Self {
            username: &login.username,
            password: login.password.expose_secret(),
            is_sudo: false,
        }
    }
}

impl Turn<'_> {
    pub async fn current_admin(&mut self, login: &Login) -> Result<Admin, UpstreamError> {
        self.get(login, "/api/admin").await
    }

    /// Makes a non-sudo admin.
    pub async fn create_admin(&mut self, sudo: &Login, admin: &Login) -> Result<(), UpstreamError> {
        self.call::<IgnoredAny>(
            sudo,
            Method::POST,
            "/api/admin",
            Some(&PlainAdmin::from(admin)),
        )
        .await
        .map(drop)
    }

    /// Ends the admin's tokens, and those issued in the same clock second.
    pub async fn set_admin_password(
        &mut self,
        sudo: &Login,
        admin: &Login,
    ) -> Result<(), UpstreamError> {
        let path = format!("/api/admin/{}", escaped(&admin.username));
        self.call::<IgnoredAny>(sudo, Method::PUT, &path, Some(&PlainAdmin::from(admin)))
            .await
            .map(drop)
    }

    pub async fn version(&mut self, login: &Login) -> Result<String, UpstreamError> {
        #[derive(Deserialize)]
        struct System {
            version: String,
        }

        Ok(printable(
            &self.get::<System>(login, "/api/system").await?.version,
            40,
        ))
    }

    pub async fn inbounds(&mut self, login: &Login) -> Result<Inbounds, UpstreamError> {
        self.get(login, "/api/inbounds").await.map(inbounds::known)
    }

    pub async fn templates(&mut self, login: &Login) -> Result<Vec<Template>, UpstreamError> {
        let template = |wire: WireTemplate| Template {
            id: wire.id,
            name: printable(&wire.name.unwrap_or_default(), 80),
            data_limit: wire.data_limit.filter(|&bytes| bytes > 0).map(Bytes).into(),
            days: wire
                .expire_duration
                .filter(|&seconds| seconds > 0)
                .map(Days::covering)
                .into(),
            protocols: Protocols {
                inbounds: inbounds::known(wire.inbounds),
                ..Protocols::default()
            },
        };

        let templates: Vec<WireTemplate> = self.get(login, "/api/user_template").await?;
        Ok(templates.into_iter().map(template).collect())
    }

    pub async fn admins(&mut self, sudo: &Login) -> Result<Vec<Admin>, UpstreamError> {
        self.get(sudo, "/api/admins").await
    }

    /// Disables, or enables, every user of an admin. Either restarts Xray for everybody.
    pub async fn switch_all_users(
        &mut self,
        sudo: &Login,
        admin: &str,
        enabled: bool,
    ) -> Result<(), UpstreamError> {
        let path = format!(
            "/api/admin/{}/users/{}",
            escaped(admin),
            if enabled { "activate" } else { "disable" }
        );
        self.call::<IgnoredAny>(sudo, Method::POST, &path, None::<&()>)
            .await
            .map(drop)
    }

    pub(super) async fn get<T: DeserializeOwned>(
        &mut self,
        login: &Login,
        path: &str,
    ) -> Result<T, UpstreamError> {
        self.call(login, Method::GET, path, None::<&()>).await
    }
}

/// Marzban accepts names with spaces, slashes and line breaks.
pub(super) fn escaped(name: &str) -> String {
    const KEPT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');

    utf8_percent_encode(name, KEPT).to_string()
}
