//! The queue of events that someone should be told of. Recording an event adds to it.

use sqlx::{PgConnection, PgPool};

use super::{About, Event};
use crate::base::error::Result;
use crate::base::ids::{OrderId, ResellerId, SubscriberId};

pub(crate) async fn has_news(db: &PgPool) -> Result<bool> {
    let first = sqlx::query!("SELECT event_id FROM news LIMIT 1");
    Ok(first.fetch_optional(db).await?.is_some())
}

/// Takes the oldest events off the queue. The caller passes them on in the same transaction.
pub(crate) async fn take_news(db: &mut PgConnection) -> Result<Vec<(About, Event)>> {
    let take = sqlx::query!(
        "WITH taken AS (
             DELETE FROM news
             WHERE event_id IN (SELECT event_id FROM news ORDER BY 1 LIMIT 200)
             RETURNING event_id
         )
         SELECT what, reseller_id, subscriber_id, order_id
         FROM events
         JOIN taken ON id = event_id
         ORDER BY id"
    );
    let rows = take.fetch_all(db).await?;

    let news = rows.into_iter().map(|row| {
        let about = About {
            reseller: row.reseller_id.map(ResellerId),
            subscriber: row.subscriber_id.map(SubscriberId),
            order: row.order_id.map(OrderId),
        };
        (about, row.what.0)
    });
    Ok(news.collect())
}
