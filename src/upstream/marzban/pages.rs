//! Listing users in small pages. One broken user makes its whole page answer 500, so a page that
//! fails is halved until that user alone is left, and is then stepped over.

use serde::Deserialize;

use super::calls::escaped;
use super::{Client, WireUser};
use crate::upstream::{Login, Pager, Sighting, UpstreamError, Username};

/// The most users in a page. Listing them takes Marzban about a third of a second.
pub const PAGE: usize = 50;
/// An offset at which the page is empty, so that no user can break it.
const PAST_THE_END: usize = 1_000_000_000;

#[derive(Deserialize)]
struct Page {
    users: Vec<WireUser>,
    total: usize,
}

impl Page {
    fn into_users(self) -> Vec<Sighting> {
        self.users.into_iter().map(Sighting::from).collect()
    }
}

impl Client {
    /// The next users, of one admin or of all. There may be none although more follow.
    pub async fn next_users(
        &self,
        sudo: &Login,
        admin: Option<&str>,
        pager: &mut Pager,
    ) -> Result<Vec<Sighting>, UpstreamError> {
        let owner = admin
            .map(|admin| format!("&admin={}", escaped(admin)))
            .unwrap_or_default();
        let path = |offset: usize, size: usize| {
            format!("/api/users?sort=created_at,username&offset={offset}&limit={size}{owner}")
        };

        let answer = self
            .get::<Page>(sudo, &path(pager.offset, pager.size))
            .await;
        match answer {
            Ok(page) => {
                pager.offset += page.users.len();
                pager.size = PAGE.min(pager.size * 2);
                pager.finished = page.users.is_empty() || pager.offset >= page.total;
                return Ok(page.into_users());
            }
            Err(error) if !error.fault.may_be_one_user() => return Err(error),
            Err(_) if pager.size > 1 => pager.size /= 2,
            Err(_) => {
                // A server that fails every list has no broken user to step over.
                self.get::<Page>(sudo, &path(PAST_THE_END, 1)).await?;
                pager.offset += 1;
                pager.broken += 1;
            }
        }

        Ok(Vec::new())
    }

    /// Those of at most [`PAGE`] names that exist.
    pub async fn users_named(
        &self,
        sudo: &Login,
        names: &[Username],
    ) -> Result<Vec<Sighting>, UpstreamError> {
        let filter: String = names
            .iter()
            .map(|name| format!("&username={}", escaped(name.as_str())))
            .collect();
        let path = format!("/api/users?limit={PAGE}{filter}");

        let page: Page = self.get(sudo, &path).await?;
        Ok(page.into_users())
    }
}
