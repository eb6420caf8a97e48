//! Marzban's routes for one user.

use chrono::SecondsFormat;
use reqwest::Method;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::bodies::{ChangeBody, CreateBody};
use super::calls::escaped;
use super::{Client, WireUser};
use crate::base::units::Time;
use crate::upstream::{
    Login, NodeUsage, Protocols, RemoteUser, UpstreamError, UserChange, Username,
};

fn path(name: &Username, rest: &str) -> String {
    format!("/api/user/{}{rest}", escaped(name.as_str()))
}

impl Client {
    /// `None` only when Marzban itself says that there is no such user.
    pub async fn user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<Option<RemoteUser>, UpstreamError> {
        match self.get::<WireUser>(login, &path(name, "")).await {
            Err(failure) if failure.fault.is_user_gone() => Ok(None),
            answer => answer.map(|user| Some(user.into())),
        }
    }

    /// The caller becomes the user's owner.
    pub async fn create_user(
        &self,
        owner: &Login,
        name: &Username,
        protocols: &Protocols,
        state: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call_for_user(
            owner,
            Method::POST,
            "/api/user",
            Some(&CreateBody::new(name, protocols, state)),
        )
        .await
    }

    pub async fn modify_user(
        &self,
        login: &Login,
        name: &Username,
        change: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call_for_user(
            login,
            Method::PUT,
            &path(name, ""),
            Some(&ChangeBody::from(change)),
        )
        .await
    }

    /// Not idempotent, and it wakes a disabled or on-hold user: a PUT must follow.
    pub async fn reset_user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call_for_user(login, Method::POST, &path(name, "/reset"), None::<&()>)
            .await
    }

    pub async fn revoke_user(
        &self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call_for_user(login, Method::POST, &path(name, "/revoke_sub"), None::<&()>)
            .await
    }

    pub async fn set_owner(
        &self,
        sudo: &Login,
        name: &Username,
        admin: &str,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call_for_user(
            sudo,
            Method::PUT,
            &path(
                name,
                &format!("/set-owner?admin_username={}", escaped(admin)),
            ),
            None::<&()>,
        )
        .await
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
        self.call::<IgnoredAny>(login, Method::DELETE, &path(name, ""), None::<&()>)
            .await
            .map(drop)
    }

    /// Only since the user's last reset, which erases this history.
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

        let [start, end] =
            [from, to].map(|time| escaped(&time.to_rfc3339_opts(SecondsFormat::Secs, false)));

        Ok(self
            .get::<Usages>(
                login,
                &path(name, &format!("/usage?start={start}&end={end}")),
            )
            .await?
            .usages)
    }
}
