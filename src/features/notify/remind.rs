//! Reminders that data or time is low or has run out. A pass over every subscriber is one
//! statement.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::notices::Notice;
use super::wording::Reminder;
use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::base::units::Time;

/// No reminder is given of an expiry further back than this, as when old users are adopted.
const LONG_OVER: TimeDelta = TimeDelta::days(2);

/// The background job that gives the reminders that are due.
///
/// Each threshold is told once in a period. For time, a new period starts when the expiry changes.
/// For data, it starts at a reset. If added data takes a subscriber back above a threshold, that
/// reminder can be sent again. If several thresholds are passed at once, all count as told, but
/// only the most urgent is sent.
pub async fn remind(app: App) -> Result<()> {
    let Some(mut tx) = db::try_advisory_lock(&app.db, "remind").await? else {
        return Ok(());
    };

    let now = app.now();

    sqlx::query!(
        "WITH changed AS (
             SELECT l.*,
                    l.data_level < coalesce(r.data_level, 100)
                        OR (l.data_level IS NOT NULL AND l.wiped <> r.wiped)
                        OR (l.data_level = 0 AND l.data_limit <> r.data_limit) AS data_due,
                    (
                        l.time_level < coalesce(r.time_level, 100)
                        OR (l.time_level IS NOT NULL AND l.expire <> r.expire)
                    ) AND l.expire > $2 AS time_due,
                    least(
                        l.data_level,
                        CASE WHEN (l.data_limit, l.wiped) = (r.data_limit, r.wiped)
                             THEN r.data_level END
                    ) AS data_told,
                    least(
                        l.time_level,
                        CASE WHEN l.expire = r.expire THEN r.time_level END
                    ) AS time_told
             FROM reminder_levels($1) l
             LEFT JOIN reminded r ON r.subscriber_id = l.id
             WHERE CASE WHEN r.subscriber_id IS NULL
                        THEN coalesce(l.data_level, l.time_level) IS NOT NULL
                        ELSE l.data_level < coalesce(r.data_level, 100)
                          OR l.time_level < coalesce(r.time_level, 100)
                          OR (l.data_limit, l.wiped, l.expire)
                             IS DISTINCT FROM (r.data_limit, r.wiped, r.expire)
                   END
               AND NOT EXISTS (
                   SELECT FROM orders WHERE subscriber_id = l.id AND finished_at IS NULL
               )
         ), noted AS (
             INSERT INTO reminded
             SELECT id, data_told, data_limit, wiped, time_told, expire FROM changed
             ON CONFLICT (subscriber_id) DO UPDATE
             SET data_level = excluded.data_level,
                 data_limit = excluded.data_limit,
                 wiped = excluded.wiped,
                 time_level = excluded.time_level,
                 expire = excluded.expire
         ), given AS (
             INSERT INTO notices
                 (at, owner, kind, search_key, subscriber_id, level, data_left, expire)
             SELECT $1, reseller_id,
                    CASE WHEN of_time
                         THEN CASE time_level WHEN 0 THEN 'out_of_time' ELSE 'low_time' END
                         ELSE CASE data_level WHEN 0 THEN 'out_of_data' ELSE 'low_data' END
                    END,
                    search_key, id,
                    CASE WHEN of_time THEN time_level ELSE data_level END,
                    data_left, expire
             FROM changed, LATERAL (
                 SELECT time_due AND (data_due IS NOT TRUE OR time_level <= 1)
             ) urgent (of_time)
             WHERE data_due OR time_due
             RETURNING id, subscriber_id
         )
         INSERT INTO messages (chat_id, notice_id, queued_at)
         SELECT f.chat_id, given.id, $1
         FROM given JOIN followers f USING (subscriber_id), bot
         WHERE bot.id IS NOT NULL",
        now,
        now - LONG_OVER,
    )
    .execute(&mut *tx)
    .await?;

    Ok(tx.commit().await?)
}

/// Whether a renewal has since made a reminder untrue, or a more urgent one is to take its place.
pub(super) async fn is_stale(
    db: &PgPool,
    notice: &Notice,
    reminder: Reminder,
    now: Time,
) -> Result<bool> {
    let levels = sqlx::query!(
        "SELECT data_level, time_level, expire FROM reminder_levels($1) WHERE id = $2",
        now,
        notice.subscriber_id as _
    );
    let Some(present) = levels.fetch_optional(db).await? else {
        return Ok(notice.level.is_some());
    };

    Ok(match reminder {
        Reminder::LowData | Reminder::OutOfData => present.data_level != notice.level,
        Reminder::LowTime | Reminder::OutOfTime => {
            present.time_level != notice.level || present.expire != notice.expire.finite()
        }
        Reminder::Renewed | Reminder::Started => {
            present.data_level == Some(0) || present.time_level == Some(0)
        }
    })
}
