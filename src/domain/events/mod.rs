//! The record of what happened and who did it, written in the transaction that did it. Timelines,
//! notices and the audit log all read it.

mod event;
mod link_event;
mod news;
mod topics;

pub use event::Event;
pub(crate) use link_event::LinkEvent;
pub(crate) use news::{has_news, take_news};
pub use topics::Topic;

use std::net::IpAddr;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, OrderId, ResellerId, SubscriberId};
use crate::base::units::Time;

/// Long enough to compare a month with the same month of the year before.
pub const KEPT_FOR: TimeDelta = TimeDelta::days(400);

tokio::task_local! {
    static ORIGIN: Option<IpAddr>;
}

/// The address of the request that this task works for.
pub fn origin() -> Option<IpAddr> {
    ORIGIN.try_with(|origin| *origin).ok().flatten()
}

/// Runs `work` so that every event it records has `origin` as its address.
pub fn coming_from<F: Future>(origin: Option<IpAddr>, work: F) -> impl Future<Output = F::Output> {
    ORIGIN.scope(origin, work)
}

/// When something was done, and by whom. `by` is `None` for Komaki itself and the command line.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub at: Time,
    pub by: Option<MemberId>,
}

impl App {
    pub fn stamp(&self, by: impl Into<Option<MemberId>>) -> Stamp {
        Stamp {
            at: self.now(),
            by: by.into(),
        }
    }
}

/// What an event concerns.
#[derive(Clone, Copy, Debug, Default)]
pub struct About {
    pub reseller: Option<ResellerId>,
    pub subscriber: Option<SubscriberId>,
    pub order: Option<OrderId>,
}

impl About {
    pub const PANEL: Self = Self {
        reseller: None,
        subscriber: None,
        order: None,
    };

    pub fn reseller(id: impl Into<Option<ResellerId>>) -> Self {
        Self {
            reseller: id.into(),
            ..Self::PANEL
        }
    }
}

pub async fn record(
    db: impl PgExecutor<'_>,
    stamp: Stamp,
    about: About,
    event: Event,
) -> Result<()> {
    store(db, stamp, about, Stored::General(event)).await
}

pub(crate) async fn record_for_links(
    db: impl PgExecutor<'_>,
    stamp: Stamp,
    about: About,
    event: LinkEvent,
) -> Result<()> {
    store(db, stamp, about, Stored::Link(event)).await
}

/// An event of either type, as it is in the table.
#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    General(Event),
    Link(LinkEvent),
}

impl Stored {
    fn message(&self) -> Option<Message> {
        match self {
            Self::General(event) => event.message(),
            Self::Link(event) => event.message(),
        }
    }
}

async fn store(db: impl PgExecutor<'_>, stamp: Stamp, about: About, event: Stored) -> Result<()> {
    let (is_news, topic, subject) = match &event {
        Stored::General(event) => (event.is_news(), event.topic(), event.subject(about)),
        Stored::Link(event) => (false, event.topic(), event.subject(about)),
    };

    sqlx::query!(
        "WITH event AS (
             INSERT INTO events (at, actor_id, reseller_id, subscriber_id, order_id, what, topic,
                                 subject, address)
             VALUES ($1, $2, $3, $4, $5, $6, $8, $9, $10)
             RETURNING id
         )
         INSERT INTO news SELECT id FROM event WHERE $7",
        stamp.at,
        stamp.by as _,
        about.reseller as _,
        about.subscriber as _,
        about.order as _,
        Json(&event) as _,
        is_news,
        topic.map(Topic::as_str),
        subject,
        origin().map(|address| address.to_string()),
    )
    .execute(db)
    .await?;

    Ok(())
}

#[derive(Debug)]
pub struct Moment {
    pub at: Time,
    pub actor: Option<String>,
    pub order: Option<OrderId>,
    pub message: Message,
}

/// The latest events of a subscriber or an order that the caller has already been allowed to see.
/// If a reseller is named, only its own events are given, since the subscriber may once have
/// belonged to another.
pub async fn timeline(db: &PgPool, about: About) -> Result<Vec<Moment>> {
    let rows = sqlx::query!(
        r#"SELECT e.at, e.what AS "what: Json<Stored>", e.order_id, m.username AS "actor?"
           FROM events e
           LEFT JOIN members m ON m.id = e.actor_id
           WHERE (e.subscriber_id = $1 OR e.order_id = $2)
             AND e.reseller_id = coalesce($3, e.reseller_id)
           ORDER BY e.id DESC
           LIMIT 100"#,
        about.subscriber as _,
        about.order as _,
        about.reseller as _
    );
    let rows = rows.fetch_all(db).await?;

    let moments = rows.into_iter().filter_map(|row| {
        Some(Moment {
            at: row.at,
            actor: row.actor,
            order: row.order_id.map(OrderId),
            message: row.what.message()?,
        })
    });
    Ok(moments.collect())
}

/// The background job that deletes old events. Those in the audit log are kept for ever.
pub async fn prune(app: App) -> Result<()> {
    let before = app.now() - KEPT_FOR;
    db::in_steps(|most: i64| {
        let old = sqlx::query!(
            "DELETE FROM events
             WHERE id = ANY (ARRAY (
                 SELECT id FROM events WHERE topic IS NULL AND at < $1 LIMIT $2
             ))",
            before,
            most
        );
        old.execute(&app.db)
    })
    .await
}
