//! A member's daily cap on spending. Days begin at midnight in the installation's time zone.

use sqlx::PgConnection;

use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::{Money, Time, start_of_day};
use crate::domain::settings;

#[derive(Clone, Copy)]
pub struct Spender {
    pub id: MemberId,
    pub reseller: Option<ResellerId>,
    pub daily_cap: Option<Money>,
}

impl Spender {
    /// Refuses an amount that would take the member past their cap. The wallet must be locked, so
    /// that the day's sum cannot change meanwhile.
    pub async fn require_room(self, db: &mut PgConnection, amount: Money, now: Time) -> Result<()> {
        let Some(cap) = self.daily_cap else {
            return Ok(());
        };
        if amount.is_zero() {
            return Ok(());
        }

        let left = cap - self.spent_today(db, now).await?;
        if amount > left {
            let message = Message::new("daily-cap")
                .with("cap", cap)
                .with("missing", amount - left);
            return Err(RefusalKind::Short.because(message));
        }

        Ok(())
    }

    /// Money that is only held counts as spent. Refunds are taken off only for a bot, which
    /// replaces a queued renewal by cancelling it, and never the refund for a delete. A bot's sum
    /// can therefore be negative.
    pub async fn spent_today(self, db: &mut PgConnection, now: Time) -> Result<Money> {
        let zone = settings::get(&mut *db).await?.zone;

        let spent = sqlx::query_scalar!(
            r#"SELECT coalesce(sum(
                   amount - CASE
                       WHEN kind <> 'delete' AND (SELECT role = 'bot' FROM members WHERE id = $3)
                       THEN refund
                       ELSE 0
                   END
               ), 0) AS "spent!"
               FROM orders
               WHERE reseller_id = $1 AND created_at >= $2 AND placed_by = $3
                 AND state <> 'failed'"#,
            self.reseller as _,
            start_of_day(now.with_timezone(&zone).date_naive(), zone),
            self.id.0,
        );
        Ok(Money::from(spent.fetch_one(db).await?))
    }
}
