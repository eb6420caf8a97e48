//! How many subscribers a reseller has.

use std::time::Duration;

use moka::future::Cache;
use sqlx::PgExecutor;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::base::units::Bytes;

/// Counts are cached only for a reseller with this many subscribers. Counting fewer is fast enough.
const CACHED_FROM: i64 = 1_000;

/// A reseller's subscribers that are not deleted, and all the data that they have had and used.
/// Usage that a subscriber was adopted with counts, and data that ended unused does not.
#[derive(Clone, Debug)]
pub struct Counts {
    pub live: i64,
    pub active: i64,
    pub allocated: Bytes,
    pub used: Bytes,
}

impl Counts {
    pub(crate) fn left(&self) -> Bytes {
        self.allocated.saturating_sub(self.used)
    }
}

pub struct RecentCounts(Cache<ResellerId, Counts>);

impl Default for RecentCounts {
    fn default() -> Self {
        let cache = Cache::builder().time_to_live(Duration::from_secs(30));
        Self(cache.build())
    }
}

pub async fn counts(db: impl PgExecutor<'_>, reseller: ResellerId) -> Result<Counts> {
    let counts = sqlx::query_as!(
        Counts,
        r#"SELECT count(*) AS "live!", count(*) FILTER (WHERE status = 'active') AS "active!",
                  coalesce(sum(counted_traffic + adopted_traffic + data_left), 0) AS "allocated!",
                  coalesce(sum(counted_traffic + adopted_traffic), 0) AS "used!"
           FROM subscribers WHERE reseller_id = $1 AND status <> 'deleted'"#,
        reseller.0,
    );
    Ok(counts.fetch_one(db).await?)
}

/// Counts for display, never for a decision: a large reseller's may be half a minute old.
pub async fn recent_counts(app: &App, reseller: ResellerId) -> Result<Counts> {
    let cache = &app.state::<RecentCounts>().0;
    if let Some(recent) = cache.get(&reseller).await {
        return Ok(recent);
    }

    let counts = counts(&app.db, reseller).await?;
    if counts.live >= CACHED_FROM {
        cache.insert(reseller, counts.clone()).await;
    }

    Ok(counts)
}
