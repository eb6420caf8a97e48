//! Marzban's routes under a user's own link. They need no login.

use std::time::Duration;

use reqwest::header::USER_AGENT;
use serde::Deserialize;
use url::Url;

use super::Client;
use crate::base::outbound;
use crate::upstream::{
    LinkState, ProfileRequest, RemoteProfile, ServerLink, UpstreamError, UpstreamFault, Username,
};

const LARGEST_PROFILE: usize = 2 << 20;
/// No order depends on these calls, so one that hangs gives its place up early.
const LONGEST_CALL: Duration = Duration::from_secs(10);
/// Apps are never told to wait longer than a month.
const MOST_UPDATE_HOURS: i32 = 720;

/// The User-Agent of a request that is for no app.
const ASKER: &str = "komaki";

enum Reply {
    Found(RemoteProfile),
    NotFound,
    /// Such as a proxy's redirect, or its 403.
    Refused,
}

impl Reply {
    fn shows(&self, name: &Username) -> bool {
        #[derive(Deserialize)]
        struct Info {
            username: Username,
        }

        let Self::Found(reply) = self else {
            return false;
        };
        serde_json::from_str::<Info>(&reply.body).is_ok_and(|info| info.username == *name)
    }
}

/// One address that a link may have. It holds the token.
struct Place {
    url: String,
    /// It is at the address that Komaki has for the server, and not at the one for customers.
    is_own: bool,
}

impl Client {
    /// `None` if nothing is found at the link.
    pub(crate) async fn profile(
        &self,
        link: &ServerLink,
        request: &ProfileRequest,
    ) -> Result<Option<RemoteProfile>, UpstreamError> {
        let suffix = request
            .named
            .map(|name| format!("/{name}"))
            .unwrap_or_default();

        let mut last_resort = Ok(None);
        for place in self.places(link) {
            let url = format!("{}{suffix}", place.url);

            match self.get_as(&url, &request.user_agent).await {
                // A proxy may show a page of its own at one address, and pass links at the next.
                Ok(Reply::Found(page)) if page.body.trim_start().starts_with('<') => {
                    last_resort = Ok(Some(page))
                }
                Ok(Reply::Found(profile)) => return Ok(Some(profile)),
                Err(fault) if place.is_own => last_resort = Err(fault.into()),
                // A failure at the address for customers must not hide the server's own 404.
                Ok(Reply::NotFound | Reply::Refused) | Err(_) => {}
            }
        }

        last_resort
    }

    /// Finds where the `present` link shows the user, and asks there for the `earlier` one, whose
    /// 404 then means that it is dead and not just hidden. Marzban records neither as a fetch.
    pub(crate) async fn link_state(
        &self,
        earlier: &str,
        present: &ServerLink,
        name: &Username,
    ) -> Result<LinkState, UpstreamError> {
        let token = earlier.rsplit('/').next().unwrap_or_default();

        let mut last_resort = Ok(LinkState::Hidden);
        for place in self.places(present) {
            match self.get_as(&format!("{}/info", place.url), ASKER).await {
                Ok(reply) if reply.shows(name) => {}
                Ok(_) => continue,
                // The address for customers may be out of Komaki's reach for good.
                Err(UpstreamFault::Address | UpstreamFault::Proxy | UpstreamFault::Tls { .. })
                    if !place.is_own =>
                {
                    continue;
                }
                Err(fault) => {
                    last_resort = Err(fault.into());
                    continue;
                }
            }

            let folder = place.url.rsplit_once('/').map_or("", |(folder, _)| folder);
            return match self
                .get_as(&format!("{folder}/{token}/info"), ASKER)
                .await?
            {
                Reply::NotFound => Ok(LinkState::Dead),
                reply if reply.shows(name) => Ok(LinkState::Alive),
                _ => Err(UpstreamFault::BrokenReply.into()),
            };
        }

        last_resort
    }

    /// The addresses that the link may have, the server's own first.
    fn places(&self, link: &ServerLink) -> Vec<Place> {
        let public = link
            .public_address
            .iter()
            .filter(|address| **address != self.address);

        let mut places = Vec::new();
        for address in [&self.address].into_iter().chain(public) {
            for path in paths(&link.url) {
                places.push(Place {
                    url: format!("{}{path}", address.as_str()),
                    is_own: *address == self.address,
                });
            }
        }
        places
    }

    async fn get_as(&self, url: &str, user_agent: &str) -> Result<Reply, UpstreamFault> {
        let transport = |error: reqwest::Error| self.fault_of(&error);
        let request = self
            .http
            .get(url)
            .header(USER_AGENT, user_agent)
            .timeout(self.timeout.min(LONGEST_CALL));
        let response = request.send().await.map_err(transport)?;

        match response.status().as_u16() {
            200 => {}
            // These pass, and say nothing about the link.
            status @ (407 | 408 | 429 | 500..) => {
                return Err(UpstreamFault::ServerError { status });
            }
            404 => return Ok(Reply::NotFound),
            _ => return Ok(Reply::Refused),
        }

        let update_hours = response
            .headers()
            .get("profile-update-interval")
            .and_then(|hours| hours.to_str().ok()?.trim().parse().ok())
            .filter(|hours| (1..=MOST_UPDATE_HOURS).contains(hours));

        let body = outbound::read_reply(response, LARGEST_PROFILE)
            .await
            .map_err(transport)?;
        let body = body
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .ok_or(UpstreamFault::BrokenReply)?;

        Ok(Reply::Found(RemoteProfile { body, update_hours }))
    }
}

/// The paths that a link may have at the server's address. The link's own host is never called,
/// since the operator has not named it. A prefix may add folders that only a proxy knows, so the
/// last folder and the token are tried alone too.
fn paths(link: &str) -> Vec<String> {
    let whole = match Url::parse(link) {
        Ok(url) => url.path().to_owned(),
        Err(_) => link.to_owned(),
    };
    let parts: Vec<&str> = whole.split('/').filter(|part| !part.is_empty()).collect();
    let last_two = &parts[parts.len().saturating_sub(2)..];

    let mut paths = vec![
        format!("/{}", parts.join("/")),
        format!("/{}", last_two.join("/")),
    ];
    paths.dedup();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_is_asked_for_by_its_path_whatever_its_prefix() {
        assert_eq!(paths("/sub/TOKEN"), ["/sub/TOKEN"]);
        assert_eq!(
            paths("https://a1b2.example.com:8443/sub/TOKEN"),
            ["/sub/TOKEN"]
        );
        assert_eq!(
            paths("https://example.com/vpn/get/TOKEN"),
            ["/vpn/get/TOKEN", "/get/TOKEN"]
        );
        assert_eq!(
            paths("example.com/sub/TOKEN"),
            ["/example.com/sub/TOKEN", "/sub/TOKEN"]
        );
    }
}
