//! Marzban's routes for one user.

use chrono::SecondsFormat;
use reqwest::Method;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::bodies::{ChangeBody, CreateBody};
use super::calls::escaped;
use super::{Login, Protocols, RemoteUser, Turn, UpstreamError, UserChange, Username};
use crate::base::units::{Bytes, Time};

#[derive(Debug, Deserialize)]
pub struct NodeUsage {
    pub node_name: String,
    pub used_traffic: Bytes,
}

fn path(name: &Username, rest: &str) -> String {
    format!("/api/user/{}{rest}", escaped(name.as_str()))
}

impl Turn<'_> {
    /// `None` only when Marzban itself says that there is no such user.
    pub async fn user(
        &mut self,
        login: &Login,
        name: &Username,
    ) -> Result<Option<RemoteUser>, UpstreamError> {
        match self.get(login, &path(name, "")).await {
            Err(failure) if failure.fault.is_user_gone() => Ok(None),
            answer => answer.map(Some),
        }
    }

    /// The caller becomes the user's owner.
    pub async fn create_user(
        &mut self,
        owner: &Login,
        name: &Username,
        protocols: &Protocols,
        state: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call(
            owner,
            Method::POST,
            "/api/user",
            Some(&CreateBody::new(name, protocols, state)),
        )
        .await
    }

    pub async fn modify_user(
        &mut self,
        login: &Login,
        name: &Username,
        change: &UserChange,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call(
            login,
            Method::PUT,
            &path(name, ""),
            Some(&ChangeBody::from(change)),
        )
        .await
    }

    /// Not idempotent, and it wakes a disabled or on-hold user: a PUT must follow.
    pub async fn reset_user(
        &mut self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call(login, Method::POST, &path(name, "/reset"), None::<&()>)
            .await
    }

    pub async fn revoke_user(
        &mut self,
        login: &Login,
        name: &Username,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call(login, Method::POST, &path(name, "/revoke_sub"), None::<&()>)
            .await
    }

    pub async fn set_owner(
        &mut self,
        sudo: &Login,
        name: &Username,
        admin: &str,
    ) -> Result<RemoteUser, UpstreamError> {
        self.call(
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

    pub async fn delete_user(
        &mut self,
        login: &Login,
        name: &Username,
    ) -> Result<(), UpstreamError> {
        self.call::<IgnoredAny>(login, Method::DELETE, &path(name, ""), None::<&()>)
            .await
            .map(drop)
    }

    /// Only since the user's last reset, which erases this history.
    pub async fn usage_by_node(
        &mut self,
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
