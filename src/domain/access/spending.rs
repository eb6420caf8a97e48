//! A member's daily cap. The day is the installation's.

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
    /// The wallet must be locked, which keeps the sum still.
    pub async fn require_room(self, db: &mut PgConnection, amount: Money, now: Time) -> Result<()> {
        let Some(cap) = self.daily_cap.filter(|_| !amount.is_zero()) else {
            return Ok(());
        };

        let left = cap - self.spent_today(db, now).await?;
        if amount > left {
            return Err(RefusalKind::Short.because(
                Message::new("daily-cap")
                    .with("cap", cap)
                    .with("missing", amount - left),
            ));
        }

        Ok(())
    }

    /// What is held counts. Only a bot, which replaces a queued renewal by cancelling it, gets room
    /// back from a refund, and not for a delete. That can take it below zero.
    pub async fn spent_today(self, db: &mut PgConnection, now: Time) -> Result<Money> {
        let zone = settings::get(&mut *db).await?.zone;

        let spent = sqlx::query_scalar!(
            r#"SELECT coalesce(sum(amount - CASE WHEN kind <> 'delete' AND (SELECT role = 'bot' FROM members WHERE id = $3)
                                        THEN refund ELSE 0 END), 0) AS "spent!" FROM orders
               WHERE reseller_id = $1 AND created_at >= $2 AND placed_by = $3
                 AND state <> 'failed'"#,
            self.reseller as _,
            start_of_day(now.with_timezone(&zone).date_naive(), zone),
            self.id.0,
        );
        Ok(Money::from(spent.fetch_one(db).await?))
    }
}
