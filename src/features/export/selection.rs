//! The rows of one export: chosen at once, and read a chunk at a time.

use futures_util::{Stream, StreamExt, stream};
use sqlx::PgPool;

use super::Rows;
use crate::app::App;
use crate::base::db::{List, ListQuery, Listed};
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::domain::access::Scope;
use crate::domain::subscribers::{self, Subscriber};

/// A worksheet ends at 1,048,576 rows.
const MOST_MATCHING: usize = 1_000_000;
const MOST_NAMED: usize = 10_000;
const CHUNK: usize = 500;

pub(super) struct Selection<T: Listed> {
    db: PgPool,
    list: &'static List,
    scope: Scope,
    pub ids: Vec<T::Id>,
    /// Two rows that are not stored, to go before and after the others: a month's opening and
    /// closing balances.
    pub around: Option<[T; 2]>,
}

impl Selection<Subscriber> {
    pub async fn of_subscribers(app: &App, scope: Scope, rows: Rows) -> Result<Self> {
        match rows {
            Rows::Matching(query) => Self::matching(app, &subscribers::LIST, scope, &query).await,
            Rows::These(ids) => Self::within(MOST_NAMED, app, &subscribers::LIST, scope, ids),
        }
    }
}

impl<T: Listed> Selection<T> {
    pub async fn matching(
        app: &App,
        list: &'static List,
        scope: Scope,
        query: &ListQuery,
    ) -> Result<Self> {
        let ids = list
            .ids::<T>(&app.db, scope.owner(), query, app.now(), MOST_MATCHING + 1)
            .await?;
        Self::within(MOST_MATCHING, app, list, scope, ids)
    }

    fn within(
        most: usize,
        app: &App,
        list: &'static List,
        scope: Scope,
        ids: Vec<T::Id>,
    ) -> Result<Self> {
        if ids.len() > most {
            let message = Message::new("export-too-large").with("most", most);
            return Err(RefusalKind::TooLarge.because(message));
        }

        Ok(Self {
            db: app.db.clone(),
            list,
            scope,
            ids,
            around: None,
        })
    }

    /// Each chunk is read only when it is asked for. A row that has left the scope by then is left
    /// out.
    pub fn chunks(self) -> impl Stream<Item = Result<Vec<T>>> + Send {
        let Self {
            db,
            list,
            scope,
            ids,
            around,
        } = self;

        let (first, last) = around
            .map(|[first, last]| (Ok(vec![first]), Ok(vec![last])))
            .unzip();

        let rows = stream::try_unfold((db, ids.into_iter()), move |(db, mut left)| async move {
            let ids: Vec<T::Id> = left.by_ref().take(CHUNK).collect();
            if ids.is_empty() {
                return Ok(None);
            }

            let chunk = list.these(&db, scope.owner(), ids).await?;
            Ok(Some((chunk, (db, left))))
        });

        stream::iter(first).chain(rows).chain(stream::iter(last))
    }
}
