//! Marzban's routes for admins and the server, one method each.

use std::collections::BTreeMap;
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};

use super::Client;
use super::client::NO_BODY;
use crate::base::units::{Bytes, Days, printable};
use crate::upstream::{
    Admin, Findings, Inbounds, Login, Protocol, Protocols, Switch, Template, UpstreamError,
    UpstreamFault,
};

/// Marzban refuses a token issued in the same clock second as a change of password.
const AFTER_PASSWORD_CHANGE: Duration = Duration::from_millis(1100);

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
struct NonSudoAdmin<'a> {
    username: &'a str,
    password: &'a str,
    is_sudo: bool,
}

impl<'a> From<&'a Login> for NonSudoAdmin<'a> {
    fn from(login: &'a Login) -> Self {
        Self {
            username: &login.username,
            password: login.password.expose_secret(),
            is_sudo: false,
        }
    }
}

impl Client {
    /// Makes sure that the login is a sudo admin's, and reads what the server is.
    pub async fn probe(&self, sudo: &Login) -> Result<Findings, UpstreamError> {
        if !self.current_admin(sudo).await?.is_sudo {
            return Err(UpstreamFault::NotSudo.into());
        }

        let version = self.version(sudo).await?;
        let inbounds = self.inbounds(sudo).await?;

        Ok(Findings {
            version,
            inbounds,
            simulated: self.is_simulated(),
        })
    }

    /// Makes sure that the admin exists, has this password, and is logged in.
    pub async fn ensure_admin(&self, sudo: &Login, admin: &Login) -> Result<(), UpstreamError> {
        if let Err(error) = self.create_admin(sudo, admin).await
            && !error.fault.is_conflict()
        {
            return Err(error);
        }

        match self.log_in(admin).await {
            Err(error) if error.fault == UpstreamFault::Password => {
                self.set_admin_password(sudo, admin).await?;
                tokio::time::sleep(AFTER_PASSWORD_CHANGE).await;
                self.log_in(admin).await
            }
            other => other,
        }
    }

    pub async fn current_admin(&self, login: &Login) -> Result<Admin, UpstreamError> {
        self.get(login, "/api/admin").await
    }

    /// Makes a non-sudo admin.
    pub async fn create_admin(&self, sudo: &Login, admin: &Login) -> Result<(), UpstreamError> {
        let body = NonSudoAdmin::from(admin);
        self.command(sudo, Method::POST, "/api/admin", Some(&body))
            .await
    }

    /// This also ends the admin's tokens, including any issued in the same clock second.
    pub async fn set_admin_password(
        &self,
        sudo: &Login,
        admin: &Login,
    ) -> Result<(), UpstreamError> {
        let path = format!("/api/admin/{}", escaped(&admin.username));
        let body = NonSudoAdmin::from(admin);
        self.command(sudo, Method::PUT, &path, Some(&body)).await
    }

    pub async fn version(&self, login: &Login) -> Result<String, UpstreamError> {
        #[derive(Deserialize)]
        struct System {
            version: String,
        }

        let system: System = self.get(login, "/api/system").await?;
        Ok(printable(&system.version, 40))
    }

    pub async fn inbounds(&self, login: &Login) -> Result<Inbounds, UpstreamError> {
        self.get(login, "/api/inbounds").await.map(known_protocols)
    }

    pub async fn templates(&self, login: &Login) -> Result<Vec<Template>, UpstreamError> {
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
                inbounds: known_protocols(wire.inbounds),
                ..Protocols::default()
            },
        };

        let templates: Vec<WireTemplate> = self.get(login, "/api/user_template").await?;
        Ok(templates.into_iter().map(template).collect())
    }

    pub async fn admins(&self, sudo: &Login) -> Result<Vec<Admin>, UpstreamError> {
        self.get(sudo, "/api/admins").await
    }

    /// Disables, or enables, every user of an admin. Either restarts Xray for everybody.
    pub async fn switch_all_users(
        &self,
        sudo: &Login,
        admin: &str,
        to: Switch,
    ) -> Result<(), UpstreamError> {
        let action = match to {
            Switch::On => "activate",
            Switch::Off => "disable",
        };
        let path = format!("/api/admin/{}/users/{action}", escaped(admin));
        self.command(sudo, Method::POST, &path, NO_BODY).await
    }
}

/// Encodes a name for a URL. Marzban accepts names with spaces, slashes and line breaks.
pub(super) fn escaped(name: &str) -> String {
    const KEPT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');

    utf8_percent_encode(name, KEPT).to_string()
}

/// Keeps the protocols that we know and that have something under them.
fn known_protocols<T>(wire: BTreeMap<String, Vec<T>>) -> BTreeMap<Protocol, Vec<T>> {
    let filled = wire.into_iter().filter(|(_, items)| !items.is_empty());
    filled
        .filter_map(|(protocol, items)| Some((protocol.parse().ok()?, items)))
        .collect()
}
