//! Search, filters, sorting and paging, the same for every list.
//!
//! A page is found by the row it follows or precedes, not by an offset, so it costs the same at
//! any depth and skips or repeats nothing while rows are added.

use std::fmt::Display;
use std::ops::Range;
use std::str::FromStr;

use sqlx::postgres::{PgHasArrayType, PgRow};
use sqlx::{FromRow, PgPool, Postgres, QueryBuilder};
use uuid::Uuid;

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::units::{Invalid, Time, search_key};

/// A search for fewer characters than this does not use [`List::index`].
const SHORTEST_INDEXED_SEARCH: usize = 3;

/// The SQL of one list. Its main table is called `t`. All of it is written in the source.
pub struct List {
    pub columns: &'static str,
    pub from: &'static str,
    /// The condition that a row belongs to `{owner}`.
    pub owner: &'static str,
    /// A column of folded text.
    pub search: &'static str,
    /// For a long list: a condition that an index answers, true of every row whose column holds
    /// `{text}`.
    pub index: Option<&'static str>,
    /// Names and conditions. `{now}` stands for the time.
    pub filters: &'static [(&'static str, &'static str)],
    /// The first sort is the default. A sort's expression must never be NULL.
    pub sorts: &'static [Sort],
}

/// One way to sort a list: its name in a request, and the SQL expression to sort by.
pub enum Sort {
    Up(&'static str, &'static str),
    Down(&'static str, &'static str),
}

impl Sort {
    pub fn name(&self) -> &'static str {
        let (Self::Up(name, _) | Self::Down(name, _)) = self;
        name
    }
}

#[derive(Clone, Debug, Default)]
pub struct ListQuery {
    pub search: String,
    pub filter: Option<String>,
    pub sort: Option<String>,
    pub after: Option<String>,
    pub before: Option<String>,
    pub limit: Option<usize>,
    /// Keeps only the rows with these ids, in a list whose ids are numbers.
    pub within: Option<Range<i64>>,
    /// The earliest and the latest time to keep, in a list whose rows have a column `at`.
    pub during: (Option<Time>, Option<Time>),
}

impl ListQuery {
    pub const MOST_ROWS: usize = 500;
    const USUAL_ROWS: usize = 50;

    pub fn first(limit: usize, filter: Option<&str>, sort: &str) -> Self {
        Self {
            filter: filter.map(str::to_owned),
            sort: Some(sort.to_owned()),
            limit: Some(limit),
            ..Self::default()
        }
    }
}

#[derive(Debug)]
pub struct Listing<T> {
    pub items: Vec<T>,
    /// The `after` of the next page.
    pub next: Option<String>,
    /// The `before` of the previous page.
    pub previous: Option<String>,
}

pub trait Listed: for<'r> FromRow<'r, PgRow> + Send + Unpin {
    type Id: Copy
        + Display
        + FromStr
        + Send
        + Unpin
        + for<'q> sqlx::Encode<'q, Postgres>
        + for<'r> sqlx::Decode<'r, Postgres>
        + sqlx::Type<Postgres>
        + PgHasArrayType
        + 'static;
    fn id(&self) -> Self::Id;
}

/// Lets rows with an `id` field be listed.
macro_rules! listed {
    ($row:ty, $id:ty) => {
        impl $crate::base::db::Listed for $row {
            type Id = $id;
            fn id(&self) -> $id {
                self.id
            }
        }
    };
}
pub(crate) use listed;

impl List {
    pub async fn one<T: Listed>(&self, db: &PgPool, owner: Option<Uuid>, id: T::Id) -> Result<T> {
        let mut sql = QueryBuilder::new("");
        self.select(&mut sql, self.columns, owner);
        sql.push(" AND t.id = ").push_bind(id);

        sql.build_query_as()
            .fetch_optional(db)
            .await?
            .ok_or(Error::NotFound)
    }

    /// Every row, in the default order. For tables that an operator fills by hand.
    pub async fn all<T: Listed>(&self, db: &PgPool) -> Result<Vec<T>> {
        let query = ListQuery {
            limit: Some(i32::MAX as usize),
            ..ListQuery::default()
        };
        Ok(self.page(db, None, &query, Time::default()).await?.items)
    }

    pub async fn page<T: Listed>(
        &self,
        db: &PgPool,
        owner: Option<Uuid>,
        query: &ListQuery,
        now: Time,
    ) -> Result<Listing<T>> {
        let sort = self.sort(query)?;
        let backwards = query.before.is_some();
        let (Sort::Up(_, by) | Sort::Down(_, by)) = sort;

        // The page before a cursor is read in the opposite order, and turned round afterwards.
        let ascending = match sort {
            Sort::Up(..) => !backwards,
            Sort::Down(..) => backwards,
        };
        let direction = if ascending { "ASC" } else { "DESC" };

        let mut sql = QueryBuilder::new("");
        self.select(&mut sql, self.columns, owner);
        self.narrow(&mut sql, query, now)?;

        let cursor = query.before.as_ref().or(query.after.as_ref());
        if let Some(cursor) = cursor {
            let cursor_id = chosen("after", cursor.parse::<T::Id>().ok())?;
            let beyond = if ascending { ">" } else { "<" };
            sql.push(format_args!(" AND ({by}, t.id) {beyond} ("));
            self.select(&mut sql, &format!("{by}, t.id"), owner);
            sql.push(" AND t.id = ").push_bind(cursor_id).push(")");
        }

        // The limit is written out, not bound, so that PostgreSQL can keep one plan. The extra row
        // shows whether there is another page.
        let limit = query.limit.unwrap_or(ListQuery::USUAL_ROWS);
        sql.push(format_args!(
            " ORDER BY {by} {direction}, t.id {direction} LIMIT {}",
            limit + 1
        ));

        // A search is planned afresh each time, because its best plan depends on its text.
        let mut items: Vec<T> = sql
            .build_query_as()
            .persistent(query.search.is_empty())
            .fetch_all(db)
            .await?;

        let has_more = items.len() > limit;
        items.truncate(limit);
        if backwards {
            items.reverse();
        }

        let has_next = backwards || has_more;
        let has_previous = if backwards {
            has_more
        } else {
            cursor.is_some()
        };
        let cursor_at = |item: &T| item.id().to_string();

        Ok(Listing {
            next: if has_next {
                items.last().map(cursor_at)
            } else {
                None
            },
            previous: if has_previous {
                items.first().map(cursor_at)
            } else {
                None
            },
            items,
        })
    }

    /// The first `most` rows of the query's search, filter and sort, whatever page it is on.
    pub async fn ids<T: Listed>(
        &self,
        db: &PgPool,
        owner: Option<Uuid>,
        query: &ListQuery,
        now: Time,
        most: usize,
    ) -> Result<Vec<T::Id>> {
        let (by, direction) = match self.sort(query)? {
            Sort::Up(_, by) => (by, "ASC"),
            Sort::Down(_, by) => (by, "DESC"),
        };

        let mut sql = QueryBuilder::new("");
        self.select(&mut sql, "t.id", owner);
        self.narrow(&mut sql, query, now)?;
        sql.push(format_args!(
            " ORDER BY {by} {direction}, t.id {direction} LIMIT "
        ));
        sql.push_bind(i64::try_from(most).unwrap_or(i64::MAX));

        Ok(sql.build_query_scalar().fetch_all(db).await?)
    }

    /// The rows with these ids, in this order. Any that the owner does not have are left out.
    pub async fn these<T: Listed>(
        &self,
        db: &PgPool,
        owner: Option<Uuid>,
        ids: Vec<T::Id>,
    ) -> Result<Vec<T>> {
        let mut sql = QueryBuilder::new("SELECT found.* FROM unnest(");
        sql.push_bind(ids)
            .push(") WITH ORDINALITY AS wanted (wanted_id, nth), LATERAL (");
        self.select(&mut sql, self.columns, owner);

        // The LIMIT keeps it one look-up for each id. With stale statistics a join may read all the
        // owner's rows.
        sql.push(" AND t.id = wanted.wanted_id LIMIT 1) found ORDER BY wanted.nth");

        Ok(sql.build_query_as().fetch_all(db).await?)
    }

    fn sort(&self, query: &ListQuery) -> Result<&Sort> {
        match &query.sort {
            Some(name) => chosen("sort", self.sorts.iter().find(|sort| sort.name() == name)),
            None => Ok(&self.sorts[0]),
        }
    }

    fn select(&self, sql: &mut QueryBuilder<Postgres>, columns: &str, owner: Option<Uuid>) {
        sql.push(format_args!("SELECT {columns} FROM {} WHERE ", self.from));
        match owner {
            Some(owner) => push_with(sql, self.owner, "{owner}", owner),
            None => _ = sql.push("true"),
        }
    }

    /// Adds the conditions for the query's search, ranges and filter.
    fn narrow(&self, sql: &mut QueryBuilder<Postgres>, query: &ListQuery, now: Time) -> Result<()> {
        let wanted = search_key(&[&query.search]);
        if !wanted.is_empty() {
            let literal = wanted
                .replace('\\', "\\\\")
                .replace('%', "\\%")
                .replace('_', "\\_");
            sql.push(format_args!(" AND {} LIKE ", self.search))
                .push_bind(format!("%{literal}%"));

            if let Some(index) = self.index
                && wanted.chars().count() >= SHORTEST_INDEXED_SEARCH
            {
                push_with(sql, &format!(" AND ({index})"), "{text}", wanted.as_str());
            }
        }

        if let Some(ids) = &query.within {
            sql.push(" AND t.id >= ")
                .push_bind(ids.start)
                .push(" AND t.id < ")
                .push_bind(ids.end);
        }

        let (earliest, latest) = query.during;
        if let Some(earliest) = earliest {
            sql.push(" AND t.at >= ").push_bind(earliest);
        }
        if let Some(latest) = latest {
            sql.push(" AND t.at <= ").push_bind(latest);
        }

        if let Some(name) = &query.filter {
            let filter = self.filters.iter().find(|(known, _)| known == name);
            let (_, condition) = chosen("filter", filter)?;
            push_with(sql, &format!(" AND ({condition})"), "{now}", now);
        }

        Ok(())
    }
}

/// Adds `text`, with `value` bound wherever `placeholder` stands in it.
fn push_with<T>(sql: &mut QueryBuilder<Postgres>, text: &str, placeholder: &str, value: T)
where
    T: Copy + for<'q> sqlx::Encode<'q, Postgres> + sqlx::Type<Postgres>,
{
    for (index, part) in text.split(placeholder).enumerate() {
        if index > 0 {
            sql.push_bind(value);
        }

        sql.push(part);
    }
}

/// Refuses the field if what it named was not found.
fn chosen<T>(field: &str, found: Option<T>) -> Result<T> {
    found.ok_or_else(|| RefusalKind::Invalid.at(field, Invalid::NotAChoice))
}
