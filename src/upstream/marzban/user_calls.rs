//! Marzban's routes for one user.

use chrono::SecondsFormat;
use reqwest::Method;
use serde::{Deserialize, Serialize};

use super::bodies::{ChangeBody, CreateBody, InboundsBody};
use super::calls::escaped;
use super::client::NO_BODY;
use super::{Client, WireUser};
use crate::base::units::Time;
use crate::upstream::{
    Credentials, Login, NodeUsage, Protocols, RemoteUser, Sighting, UpstreamError, UserChange,
    Username,
};

fn user_path(name: &Username, rest: &str) -> String {
    format!("/api/user/{}{rest}", escaped(name.as_str()))
}

impl Client {
    /// `None` only when Marzban itself says that there is no such user.
    pub async fn user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<Option<RemoteUser>, UpstreamError> {
        let sighting = self.sighting(login, name).await?;

        Ok(sighting.map(|sighting| sighting.user))
    }

    pub(crate) async fn sighting(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<Option<Sighting>, UpstreamError> {
        match self.get::<WireUser>(login, &user_path(name, "")).await {
            Err(error) if error.fault.is_user_gone() => Ok(None),
            answer => answer.map(|user| Some(user.into())),
        }
    }

    /// The admin that makes the call becomes the user's owner.
    pub async fn create_user(
        &self,
        owner: &Login,
        name: &Username,
        protocols: &Protocols,
        state: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        let body = CreateBody::new(name, protocols, state);
        self.call_for_user(owner, Method::POST, "/api/user", Some(&body))
            .await
    }

    pub async fn modify_user(
        &self,
        login: &Login,
        name: &Username,
        change: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        let path = user_path(name, "");
        let body = ChangeBody::from(change);
        self.call_for_user(login, Method::PUT, &path, Some(&body))
            .await
    }

    pub(crate) async fn modify_user_and_inbounds(
        &self,
        login: &Login,
        name: &Username,
        change: &UserChange,
        credentials: &Credentials,
    ) -> Result<RemoteUser, UpstreamError> {
        let path = user_path(name, "");
        let body = InboundsBody {
            proxies: &credentials.proxies,
            inbounds: &credentials.inbounds,
            state: ChangeBody::from(change),
        };
        self.call_for_user(login, Method::PUT, &path, Some(&body))
            .await
    }

    /// Not idempotent, and it wakes a disabled or on-hold user: a PUT must follow.
    pub async fn reset_user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        let path = user_path(name, "/reset");
        self.call_for_user(login, Method::POST, &path, NO_BODY)
            .await
    }

    pub async fn revoke_user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        let path = user_path(name, "/revoke_sub");
        self.call_for_user(login, Method::POST, &path, NO_BODY)
            .await
    }

    pub async fn set_owner(
        &self,
        sudo: &Login,
        name: &Username,
        admin: &str,
    ) -> Result<RemoteUser, UpstreamError> {
        let action = format!("/set-owner?admin_username={}", escaped(admin));
        let path = user_path(name, &action);
        self.call_for_user(sudo, Method::PUT, &path, NO_BODY).await
    }

    async fn call_for_user(
        &self,
        login: &Login,
        method: Method,
        path: &str,
        body: Option<&(impl Serialize + Sync)>,
    ) -> Result<RemoteUser, UpstreamError> {
        let user: WireUser = self.call(login, method, path, body).await?;
        Ok(user.into())
    }

    pub async fn delete_user(&self, login: &Login, name: &Username) -> Result<(), UpstreamError> {
        let path = user_path(name, "");
        self.command(login, Method::DELETE, &path, NO_BODY).await
    }

    /// A reset erases this history, so it goes back no further than the user's last one.
    pub async fn usage_by_node(
        &self,
        login: &Login,
        name: &Username,
        from: Time,
        to: Time,
    ) -> Result<Vec<NodeUsage>, UpstreamError> {
        #[derive(Deserialize)]
        struct Usages {
            usages: Vec<NodeUsage>,
        }

        let in_url = |time: Time| escaped(&time.to_rfc3339_opts(SecondsFormat::Secs, false));
        let start = in_url(from);
        let end = in_url(to);
        let path = user_path(name, &format!("/usage?start={start}&end={end}"));

        let reply: Usages = self.get(login, &path).await?;
        Ok(reply.usages)
    }
}
