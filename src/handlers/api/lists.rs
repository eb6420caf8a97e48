//! The query and the answer that every list shares.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::input;
use crate::base::db::{ListQuery, Listing};
use crate::base::error::{AtField, Error, Result};
use crate::base::units::digits;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListParams {
    search: Option<String>,
    /// One of the list's filters, which the manual names.
    filter: Option<String>,
    /// One of the list's orders, which the manual names.
    sort: Option<String>,
    /// The `next` of the page before.
    after: Option<String>,
    /// From 1 to 500. The default is 50.
    #[param(value_type = Option<u32>)]
    limit: Option<String>,
}

impl<S: Send + Sync> FromRequestParts<S> for ListParams {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        input::query(&parts.uri)
    }
}

impl ListParams {
    pub fn parse(self) -> Result<ListQuery> {
        let limit = self
            .limit
            .map(|limit| digits::count(&limit, ListQuery::MOST_ROWS as i32))
            .transpose()
            .at("limit")?;

        Ok(ListQuery {
            search: self.search.unwrap_or_default(),
            filter: self.filter,
            sort: self.sort,
            after: self.after,
            limit: limit.map(|limit| limit as usize),
            ..ListQuery::default()
        })
    }
}

#[derive(Serialize, ToSchema)]
pub struct Items<T> {
    items: Vec<T>,
    /// Pass it as `after` for the next page. Null on the last.
    next: Option<String>,
}

impl<T> Items<T> {
    pub fn page<R>(listing: Listing<R>, show: impl FnMut(R) -> T) -> Self {
        Self {
            items: listing.items.into_iter().map(show).collect(),
            next: listing.next,
        }
    }

    pub fn try_page<R>(listing: Listing<R>, show: impl FnMut(R) -> Result<T>) -> Result<Self> {
        Ok(Self {
            items: listing.items.into_iter().map(show).collect::<Result<_>>()?,
            next: listing.next,
        })
    }

    /// A page whose items are already in the shape of the answer.
    pub fn new(items: Vec<T>, next: Option<String>) -> Self {
        Self { items, next }
    }

    /// A whole list, with no further page.
    pub fn all(items: impl IntoIterator<Item = T>) -> Self {
        Self {
            items: items.into_iter().collect(),
            next: None,
        }
    }
}
