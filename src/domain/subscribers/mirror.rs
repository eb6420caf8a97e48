//! Writing down what Marzban reported, when a subscriber is made and whenever it is read again.

use chrono::{SubsecRound, TimeDelta};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor};

use super::changes::{self, Warnings};
use super::server_link::StoredLink;
use super::{Record, Service, Status, author, copies, fetches};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId, SubscriberId};
use crate::base::units::{Limit, TelegramId, Time, search_key};
use crate::domain::catalog::Meter;
use crate::domain::events::Event;
use crate::domain::valuation::{Holding, Lots};
use crate::formats::convert;
use crate::upstream::{RemoteUser, Term};

/// How far Marzban's clock may be from ours when it starts a hold.
const MOST_CLOCK_SKEW: TimeDelta = TimeDelta::hours(1);

pub struct Sold<'a> {
    pub reseller: ResellerId,
    pub server: ServerId,
    pub plan_name: Option<&'a str>,
    pub note: &'a str,
    pub telegram_id: Option<TelegramId>,
    pub paid: Service,
    pub meter: Meter,
    pub unsure_until: Option<Time>,
}

/// Stores a subscriber that nobody has paid for.
pub async fn insert(
    app: &App,
    db: &mut PgConnection,
    sold: Sold<'_>,
    user: &RemoteUser,
) -> Result<SubscriberId> {
    let holding = Holding::adopted(sold.paid, sold.meter, sold.reseller, app.now());
    insert_with_lots(app, db, sold, &holding.lots, user).await
}

pub(crate) async fn insert_with_lots(
    app: &App,
    db: &mut PgConnection,
    sold: Sold<'_>,
    lots: &Lots,
    user: &RemoteUser,
) -> Result<SubscriberId> {
    let id = SubscriberId::random();
    sqlx::query!(
        "INSERT INTO subscribers (
             id, reseller_id, server_id, username, marzban_created_at, note, search_key, plan_name,
             created_at, read_at, touched_at, paid_data_limit, paid, meter,
             status, data_limit, used_traffic, lifetime_traffic, expire, hold_seconds,
             latest_start, online_at, link, configs,
             disabled, last_order_id, unsure_until, chore_at, telegram_id, credentials,
             lots, data_left, adopted_traffic, inbounds
         ) VALUES (
             $1, $2, $3, $4, $5, $6, $7, $8,
             $9, $9, $9, $10, $11, $12,
             $13, $14, $15, $16, $17, $18,
             $19, $20, $21, $22,
             $13 = 'disabled', $23, $24, $25, $26, $27,
             $28, $29, $30, $31
         )",
        id.0,
        sold.reseller.0,
        sold.server.0,
        user.username.as_str(),
        user.created_at,
        sold.note,
        search_key(&[user.username.as_str(), sold.note]),
        sold.plan_name,
        app.now(),
        sold.paid.data_limit.finite() as _,
        Json(sold.paid) as _,
        Json(sold.meter) as _,
        user.status.as_str(),
        user.data_limit.finite() as _,
        user.used_traffic.0,
        user.lifetime_traffic.0,
        user.expire.finite(),
        user.hold_seconds,
        user.latest_start,
        user.online_at,
        app.vault.seal(id.0, &StoredLink::of(user))?,
        app.vault.seal(id.0, &user.links)?,
        author(&user.note) as _,
        sold.unsure_until,
        sold.paid.refill_at(),
        sold.telegram_id as _,
        app.vault.seal(id.0, &user.credentials)?,
        Json(lots) as _,
        lots.data_left().0,
        lots.adopted_traffic,
        &user.credentials.tags(),
    )
    .execute(db)
    .await?;

    Ok(id)
}

pub(super) async fn configs(
    app: &App,
    db: impl PgExecutor<'_>,
    id: SubscriberId,
) -> Result<Vec<String>> {
    let sealed = sqlx::query_scalar!("SELECT configs FROM subscribers WHERE id = $1", id.0);
    let entries: Vec<String> = app.vault.open(id.0, &sealed.fetch_one(db).await?)?;

    Ok(convert::each_link(&entries))
}

impl Record {
    /// Counts the user's traffic and makes it the mirror. The caller must [`save`](Self::save).
    pub async fn take_in(
        &mut self,
        app: &App,
        db: &mut PgConnection,
        user: &RemoteUser,
        hinted: Warnings,
    ) -> Result<Vec<Event>> {
        self.take_in_until(app, db, user, hinted, app.now()).await
    }

    /// Like [`Self::take_in`], for a user whose service ended at `ended_at`.
    pub(crate) async fn take_in_until(
        &mut self,
        app: &App,
        db: &mut PgConnection,
        user: &RemoteUser,
        hinted: Warnings,
        ended_at: Time,
    ) -> Result<Vec<Event>> {
        let now = app.now();
        let (mut happened, warned) = changes::between(self, user, hinted, now);
        if self.is_gone() {
            happened.push(Event::FoundAgain);
            self.unread_since = None;
        }

        // Secrets that may come from a revoke are held back until the server has been asked.
        let mut configs = None;
        let mut credentials = None;
        if self.follow_link(app, user)? {
            configs = Some(app.vault.seal(self.id.0, &user.links)?);
            credentials = Some(app.vault.seal(self.id.0, &user.credentials)?);
        }

        let inbounds = user.credentials.tags();
        let is_kept = |tag: &String| inbounds.contains(tag);
        if !self.inbounds.is_empty() && !self.inbounds.iter().any(is_kept) {
            copies::remove_all(db, self.id).await?;
        }

        let old_limit = self.data_limit;
        self.status = user.status.into();
        self.data_limit = user.data_limit;
        self.expire = user.expire;
        self.used_traffic = user.used_traffic;
        self.hold_seconds = user.hold_seconds;
        self.latest_start = user.latest_start;
        self.inbounds = inbounds;
        self.follow_hold(self.read_at, now);

        let served_until = self.served_until(ended_at);
        self.count(db, user.lifetime_traffic, served_until, now)
            .await?;
        self.note_lowering(old_limit);

        sqlx::query!(
            "UPDATE subscribers
             SET data_limit = $2, used_traffic = $3, lifetime_traffic = $4, expire = $5,
                 hold_seconds = $6, latest_start = $7, online_at = $8, app = coalesce($9, app),
                 link = $10, configs = coalesce($11, configs), warned_of_data = $12,
                 warned_of_time = $13, read_at = $14, credentials = coalesce($15, credentials),
                 inbounds = $16,
                 extended_at =
                     CASE WHEN $5 > coalesce(expire, '-infinity') THEN $14 ELSE extended_at END
             WHERE id = $1",
            self.id.0,
            user.data_limit.finite() as _,
            user.used_traffic.0,
            user.lifetime_traffic.0,
            user.expire.finite(),
            user.hold_seconds,
            user.latest_start,
            user.online_at,
            fetches::app_of(user),
            self.link,
            configs,
            warned.data,
            warned.time,
            now,
            credentials,
            &self.inbounds,
        )
        .execute(db)
        .await?;

        Ok(happened)
    }

    /// Gives a hold that has started its end date. It must have started after `held_at`, when it
    /// was last known to be waiting: an expiry that says otherwise was edited, and shows as drift.
    pub fn follow_hold(&mut self, held_at: Time, now: Time) {
        let (Term::OnHold { seconds, .. }, Limit::Of(end)) = (self.paid.term, self.expire) else {
            return;
        };

        if self.status == Status::OnHold {
            return;
        }

        let length = TimeDelta::seconds(seconds);
        let implied_start = end - length;
        let start = if implied_start > now + MOST_CLOCK_SKEW {
            now.trunc_subsecs(0)
        } else if implied_start < held_at - MOST_CLOCK_SKEW {
            held_at.trunc_subsecs(0)
        } else {
            implied_start
        };

        self.paid.term = Term::Until(Limit::Of(start + length));
        if let Some(refill) = &mut self.paid.refill {
            refill.next_at = Some(start + refill.every.length());
        }
    }
}
