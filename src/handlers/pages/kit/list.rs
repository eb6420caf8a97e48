//! A list's search box, filters, sorting and paging, as `templates/kit/list.html` shows them.

use super::Page;
use crate::base::db::{List, ListQuery, Listing};
use crate::base::error::Result;
use crate::domain::access::{Member, Scope};
use crate::domain::resellers::{self, Reseller};

pub struct ListView<T> {
    pub spec: &'static List,
    pub query: ListQuery,
    pub listing: Listing<T>,
}

impl<T> ListView<T> {
    pub fn new(page: &Page, spec: &'static List, listing: Listing<T>) -> Self {
        Self {
            spec,
            query: page.list_query(),
            listing,
        }
    }

    pub fn rows(&self) -> &[T] {
        &self.listing.items
    }

    pub fn filter(&self) -> &str {
        self.query.filter.as_deref().unwrap_or_default()
    }

    pub fn sort(&self) -> &str {
        self.query.sort.as_deref().unwrap_or_default()
    }

    /// Whether rows may exist that this view leaves out.
    pub fn is_narrowed(&self) -> bool {
        let ListQuery {
            search,
            filter,
            after,
            before,
            during,
            ..
        } = &self.query;

        !search.is_empty()
            || *during != (None, None)
            || filter.is_some()
            || after.is_some()
            || before.is_some()
    }
}

impl Page {
    pub fn list_query(&self) -> ListQuery {
        let param = |name: &str| self.params.get(name).map(str::to_owned);
        ListQuery {
            search: param("search").unwrap_or_default(),
            filter: param("filter"),
            sort: param("sort"),
            after: param("after"),
            before: param("before"),
            ..ListQuery::default()
        }
    }

    /// Returns whose rows a list shows: all that the member may see, or those of the reseller that
    /// the address names. In the second case it also returns that reseller.
    pub async fn list_scope(&self, member: &Member) -> Result<(Scope, Option<Reseller>)> {
        let Some(id) = self.params.parsed("reseller") else {
            return Ok((member.scope(), None));
        };

        let scope = member.scope().narrow(Some(id))?;
        let reseller = resellers::get(&self.app.db, member.scope(), id).await?;

        Ok((scope, Some(reseller)))
    }

    /// The parameters that a list's search form must carry along.
    pub fn kept_params(&self) -> Vec<(&str, &str)> {
        self.params
            .pairs()
            .filter(|(name, _)| ["filter", "reseller", "asset", "from", "to"].contains(name))
            .collect()
    }
}
