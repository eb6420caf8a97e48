//! What each bot was last shown of a subscriber.
//!
//! Many bots read a user, change one field and send all of it back. The user may have been renewed
//! or have started meanwhile, so a field that comes back as it was shown is no request.

use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use super::calls::{AskedStatus, Change};
use super::users::User;
use super::{Bot, NextPlan};
use crate::app::App;
use crate::base::error::Result;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::subscribers::{Queued, Record, Service, Status, Subscriber};

/// The periods of refills that a bot can be shown. Any other is shown as none.
const NAMED_PERIODS: [Days; 4] = [Days(1), Days(7), Days(30), Days(365)];

#[derive(Serialize, Deserialize)]
struct Shown {
    data_limit: Limit<Bytes>,
    expire: Limit<Time>,
    hold_seconds: Option<i64>,
    refill_days: Option<Days>,
    status: Status,
    next_plan: Option<NextPlan>,
}

fn shown_period(service: &Service) -> Option<Days> {
    let every = service.refill.map(|refill| refill.every);
    every.filter(|every| NAMED_PERIODS.contains(every))
}

/// Records that the bot is being shown these users as they are at `now`.
pub(crate) async fn note(app: &App, bot: &Bot, users: &[User], now: Time) -> Result<()> {
    let subscribers = users.iter().map(|user| &user.subscriber);
    let ids: Vec<_> = subscribers.clone().map(|it| it.id).collect();
    let views: Vec<_> = subscribers.map(|it| Json(Shown::of(it, now))).collect();

    sqlx::query!(
        "INSERT INTO bot_views (login_id, subscriber_id, shown)
         SELECT $1, id, shown
         FROM unnest($2::uuid[], $3::jsonb[]) AS new (id, shown)
         WHERE NOT EXISTS (
             SELECT FROM bot_views WHERE login_id = $1 AND subscriber_id = id AND shown = new.shown
         )
         ORDER BY id
         ON CONFLICT (login_id, subscriber_id) DO UPDATE SET shown = excluded.shown",
        bot.member.id.0,
        &ids as _,
        &views as _,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// The part of `change` that the bot is really asking for.
pub(super) async fn without_echoes(
    app: &App,
    bot: &Bot,
    record: &Record,
    change: &Change,
) -> Result<Change> {
    let shown = sqlx::query_scalar!(
        r#"SELECT shown AS "shown: Json<Shown>" FROM bot_views
           WHERE login_id = $1 AND subscriber_id = $2"#,
        bot.member.id.0,
        record.id.0,
    );

    let mut asked = change.clone();
    if let Some(shown) = shown.fetch_optional(&app.db).await? {
        shown.drop_echoes(&mut asked);
    }
    if asked.refill_days == Some(shown_period(&record.paid)) {
        asked.refill_days = None;
    }

    Ok(asked)
}

impl Shown {
    fn of(subscriber: &Subscriber, now: Time) -> Self {
        let next_plan = |queued: &Queued| NextPlan::of(&queued.goods, subscriber.paid.term, now);

        Self {
            data_limit: subscriber.data_limit,
            expire: subscriber.expire,
            hold_seconds: subscriber.held_days().and(subscriber.hold_seconds),
            refill_days: shown_period(&subscriber.paid),
            status: subscriber.status,
            next_plan: subscriber.queued.as_ref().map(next_plan),
        }
    }

    fn drop_echoes(&self, change: &mut Change) {
        let sends_limit_back = change.data_limit == Some(self.data_limit);
        if sends_limit_back {
            change.data_limit = None;
        }

        let sends_end_back = change.expire == Some(self.expire);
        if sends_end_back {
            change.expire = None;
        }

        if change.refill_days == Some(self.refill_days) {
            change.refill_days = None;
        }

        let holds = change.status == Some(AskedStatus::OnHold) && self.status == Status::OnHold;
        let sends_hold_back = holds && change.hold_seconds == self.hold_seconds;
        if sends_hold_back {
            change.status = None;
            change.hold_seconds = None;
        }

        // Sent alone, a status enables a user and a null cancels its next plan, whatever was shown.
        let sends_user_back = sends_limit_back || sends_end_back || sends_hold_back;
        let renews = change.data_limit.is_some() || change.expire.is_some();

        if sends_user_back && !renews && self.is_status(change.status) {
            change.status = None;
        }
        if sends_user_back && change.next_plan == Some(self.next_plan) {
            change.next_plan = None;
        }
    }

    fn is_status(&self, sent: Option<AskedStatus>) -> bool {
        sent.is_some_and(|sent| sent.as_str() == self.status.as_str())
    }
}
