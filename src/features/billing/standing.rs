//! A reseller's standing. One that runs out is first warned, then cannot buy, and then has its
//! subscribers disabled one by one.

use chrono::TimeDelta;
use sqlx::PgPool;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, SubscriberId};
use crate::base::units::{Bytes, Time};
use crate::domain::ledger::Funds;
use crate::domain::{orders, resellers};

/// The job adds orders for a reseller on a server only while it has fewer than this under way there.
/// So a large cut-off leaves Marzban time for everyone else, and a dead server holds up no other.
const MOST_UNDER_WAY: i64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Good,
    /// What is left would not cover three more days of metered traffic.
    Low,
    /// It cannot buy, and its subscribers are disabled from `cut_off_at`.
    Blocked {
        suspended: bool,
        cut_off_at: Time,
    },
}

pub async fn standing(
    db: &PgPool,
    reseller: ResellerId,
    funds: &Funds,
    now: Time,
) -> Result<Standing> {
    let row = sqlx::query!(
        r#"SELECT r.suspended, r.blocked_since, s.grace_hours,
                  b.recent_money AS "recent_money?", b.recent_bytes AS "recent_bytes?"
           FROM resellers r
           CROSS JOIN settings s
           LEFT JOIN meter_bills b
             ON b.reseller_id = r.id AND b.billed_at > $2::timestamptz - interval '3 days'
           WHERE r.id = $1"#,
        reseller.0,
        now,
    );
    let row = row.fetch_one(db).await?;

    if row.suspended || funds.has_run_out() {
        let grace = TimeDelta::hours(row.grace_hours.into());
        let cut_off_at = row.blocked_since.unwrap_or(now) + grace;
        return Ok(Standing::Blocked {
            suspended: row.suspended,
            cut_off_at,
        });
    }

    let low_money = row
        .recent_money
        .is_some_and(|recent| funds.spendable() < recent.into());
    let low_quota = row
        .recent_bytes
        .zip(funds.quota_left().finite())
        .is_some_and(|(recent, left)| left < Bytes::from(recent));

    if low_money || low_quota {
        Ok(Standing::Low)
    } else {
        Ok(Standing::Good)
    }
}

/// The background job that disables the subscribers of resellers that are cut off, and enables them
/// again once the reseller is no longer blocked.
pub async fn follow_standings(app: App) -> Result<()> {
    resellers::note_who_is_blocked(&app).await?;

    // Only subscribers that this job disabled are enabled again. A limited or expired subscriber
    // has no service to stop, so it is left alone.
    let due = sqlx::query!(
        r#"SELECT s.id AS "id!", r.cut_off AS "cut_off!"
           FROM (
               SELECT id, blocked_since IS NOT NULL AS cut_off
               FROM resellers, settings
               WHERE blocked_since + make_interval(hours => grace_hours) <= $1
                  OR (blocked_since IS NULL AND EXISTS (
                      SELECT FROM subscribers WHERE reseller_id = resellers.id AND suspended
                  ))) r, servers v, LATERAL (
               SELECT id
               FROM (
                   SELECT id FROM subscribers
                   WHERE r.cut_off AND reseller_id = r.id AND server_id = v.id
                     AND status IN ('active', 'on_hold')
                   UNION ALL
                   SELECT id FROM subscribers
                   WHERE NOT r.cut_off AND reseller_id = r.id AND server_id = v.id
                     AND suspended AND status <> 'deleted'
               ) s
               WHERE NOT EXISTS (
                   SELECT FROM orders
                   WHERE subscriber_id = s.id
                     AND (state = 'pending' OR (
                         state = 'failed' AND attempt > 0
                         AND finished_at > $1::timestamptz - interval '1 minute'
                     ))
               )
               LIMIT greatest(0, $2 - (
                   SELECT count(*) FROM orders
                   WHERE reseller_id = r.id AND server_id = v.id
                     AND due_at IS NOT NULL AND batch_id IS NULL
               ))
           ) s"#,
        app.now(),
        MOST_UNDER_WAY,
    );
    for row in due.fetch_all(&app.db).await? {
        let id = SubscriberId(row.id);
        if row.cut_off {
            orders::suspend(&app, id).await?;
        } else {
            orders::resume(&app, id).await?;
        }
    }

    Ok(())
}
