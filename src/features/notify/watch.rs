//! Notices that follow from how things stand: low funds, debts that are due, the daily digest, and
//! what needs attention.

use chrono::{TimeDelta, Timelike};
use sqlx::PgConnection;
use sqlx::types::Json;

use super::attention::{self, Concern};
use super::compose::RUNNING_OUT;
use super::notices::{self, Kind, NewNotice, NoticeText};
use super::{news, rules};
use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::base::i18n::{Message, Words};
use crate::base::ids::ResellerId;
use crate::base::units::Time;
use crate::domain::access;
use crate::domain::ledger::{Amount, Asset};
use crate::domain::settings::{self, Settings};
use crate::features::payments::debts;

/// Nobody is told of a concern that passes by itself sooner than this.
const SETTLES_FOR: TimeDelta = TimeDelta::minutes(1);
/// A concern that keeps growing is told again, but no more often than this.
const TOLD_AGAIN_AFTER: TimeDelta = TimeDelta::hours(1);

/// The background job that gives all of these notices.
pub async fn watch(app: App) -> Result<()> {
    let Some(operator) = access::any_operator(&app.db).await? else {
        return Ok(());
    };

    if let Some(mut tx) = db::try_advisory_lock(&app.db, news::LOCK).await? {
        tell_low_funds(&mut tx, app.now()).await?;
        tx.commit().await?;
    }

    let Some(mut tx) = db::try_advisory_lock(&app.db, "watch").await? else {
        return Ok(());
    };

    let settings = settings::get(&mut *tx).await?;
    let now = app.now();

    tell_debts_due(&app, &mut tx, now).await?;
    give_digests(&mut tx, &settings, now).await?;

    let concerns = attention::concerns(&app, &operator).await?;
    tell_recoveries(&mut tx, &concerns, now).await?;
    for concern in concerns {
        if !concern.has_own_notices {
            tell_concern(&mut tx, &settings, concern, now).await?;
        }
    }

    Ok(tx.commit().await?)
}

/// Funds are low when they are under a tenth of what the last top-up left, or under three days of
/// metered traffic.
async fn tell_low_funds(db: &mut PgConnection, now: Time) -> Result<()> {
    sqlx::query!(
        "INSERT INTO account_levels
         SELECT id, balance + credit
         FROM accounts a
         WHERE balance + credit > 0
           AND NOT EXISTS (SELECT FROM account_levels WHERE account_id = a.id)
         ORDER BY id
         ON CONFLICT DO NOTHING"
    )
    .execute(&mut *db)
    .await?;

    let low = sqlx::query!(
        r#"UPDATE account_levels l SET told = true
           FROM accounts a
           LEFT JOIN meter_bills b
             ON b.reseller_id = a.reseller_id AND b.billed_at > $1::timestamptz - interval '3 days'
           WHERE a.id = l.account_id
             AND NOT l.told
             AND a.balance + a.credit < greatest(
                 l.filled_to / 10,
                 CASE a.asset WHEN 'money' THEN b.recent_money ELSE b.recent_bytes END
             )
           RETURNING a.reseller_id AS "reseller: ResellerId",
                     a.asset AS "asset: Asset",
                     greatest(a.balance + a.credit, 0) AS "left!""#,
        now,
    );
    for row in low.fetch_all(&mut *db).await? {
        let left = Amount::of(row.asset, row.left);
        let notice = NewNotice {
            to: row.reseller,
            kind: Kind::LowFunds,
            title: Message::word("notice-low", row.asset).with("left", left),
            detail: None,
            path: "/statement".to_owned(),
        };
        notices::give(db, now, notice).await?;
    }

    Ok(())
}

async fn tell_debts_due(app: &App, db: &mut PgConnection, now: Time) -> Result<()> {
    for debt in debts::to_remind(app, db, now).await? {
        let notice = NewNotice {
            to: Some(debt.reseller),
            kind: Kind::DebtDue,
            title: Message::new("notice-debt-due").with("amount", debt.amount),
            detail: None,
            path: "/payments/new".to_owned(),
        };
        notices::give(db, now, notice).await?;
    }

    Ok(())
}

/// Once a day, tells each reseller how many of its subscribers are running out.
async fn give_digests(db: &mut PgConnection, settings: &Settings, now: Time) -> Result<()> {
    let local = now.with_timezone(&settings.zone);
    let digest_hour = rules::get(&mut *db).await?.digest_hour;
    let is_time = digest_hour.is_some_and(|hour| local.hour() as i32 >= hour);
    if !is_time {
        return Ok(());
    }

    // The condition is that of the subscribers' filter `running_out`.
    let due = sqlx::query!(
        r#"WITH due AS (
               INSERT INTO digests AS d
               SELECT id, $1
               FROM resellers r
               WHERE NOT suspended
                 AND NOT EXISTS (SELECT FROM digests WHERE reseller_id = r.id AND day >= $1)
               ON CONFLICT (reseller_id) DO UPDATE SET day = $1
               RETURNING reseller_id
           )
           SELECT reseller_id, count(*) AS "count!"
           FROM due
           JOIN subscribers USING (reseller_id)
           WHERE status = 'active' AND (expire < $2::timestamptz + interval '3 days' OR low_on_data)
           GROUP BY 1"#,
        local.date_naive(),
        now,
    );
    for row in due.fetch_all(&mut *db).await? {
        let notice = NewNotice {
            to: Some(ResellerId(row.reseller_id)),
            kind: Kind::Digest,
            title: Message::new("notice-digest").with("count", row.count),
            detail: None,
            path: RUNNING_OUT.to_owned(),
        };
        notices::give(db, now, notice).await?;
    }

    Ok(())
}

/// Forgets the concerns that have passed. If the operators were told of one, and it has words for
/// its recovery, they are told that too.
async fn tell_recoveries(db: &mut PgConnection, present: &[Concern], now: Time) -> Result<()> {
    let keys: Vec<String> = present.iter().map(|concern| concern.key.clone()).collect();

    let passed = sqlx::query!(
        r#"DELETE FROM concerns WHERE key <> ALL ($1)
           RETURNING told_at, path, recovery AS "recovery: Json<Words>""#,
        &keys
    );
    for row in passed.fetch_all(&mut *db).await? {
        if row.told_at.is_some()
            && let Some(Json(title)) = row.recovery
        {
            let text = NoticeText {
                title,
                detail: None,
            };
            notices::store(db, now, None, Kind::Recovery, text, &row.path).await?;
        }
    }

    Ok(())
}

/// Records that a concern is present, and tells the operators of it if that is due.
async fn tell_concern(
    db: &mut PgConnection,
    settings: &Settings,
    concern: Concern,
    now: Time,
) -> Result<()> {
    let locale = settings.locale(None);
    let recovery = concern
        .recovery
        .as_ref()
        .map(|recovery| Words::of(&locale, recovery));
    let known = sqlx::query!(
        "INSERT INTO concerns (key, seen_at, recovery, path) VALUES ($1, $2, $3, $4)
         ON CONFLICT (key) DO UPDATE SET recovery = $3
         RETURNING seen_at, told_at",
        concern.key,
        now,
        recovery.map(Json) as _,
        concern.path,
    );
    let known = known.fetch_one(&mut *db).await?;

    let is_due = match known.told_at {
        None => concern.is_settled || now - known.seen_at >= SETTLES_FOR,
        Some(told_at) => {
            let has_grown = concern.grew_at.is_some_and(|grew_at| grew_at > told_at);
            has_grown && now - told_at >= TOLD_AGAIN_AFTER
        }
    };
    if !is_due {
        return Ok(());
    }

    sqlx::query!(
        "UPDATE concerns SET told_at = $2 WHERE key = $1",
        concern.key,
        now
    )
    .execute(&mut *db)
    .await?;

    let notice = NewNotice {
        to: None,
        kind: Kind::Concern,
        title: concern.title,
        detail: Some(concern.detail),
        path: concern.path,
    };
    notices::give(db, now, notice).await
}
