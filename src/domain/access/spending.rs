//! A member's daily cap on spending. Days begin at midnight in the installation's time zone.

use sqlx::PgConnection;

use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::{Bytes, Limit, Money, Time, start_of_day};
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

    /// Refuses metered data that would take the member past their cap if it were all used, at
    /// `per_gb`. Unlimited data always could.
    pub(crate) async fn require_room_for_data(
        self,
        db: &mut PgConnection,
        data: Limit<Bytes>,
        per_gb: Money,
        now: Time,
    ) -> Result<()> {
        let Some(cap) = self.daily_cap else {
            return Ok(());
        };
        let Limit::Of(data) = data else {
            return Err(RefusalKind::Short.because("daily-cap-unlimited"));
        };
        if data == Bytes::ZERO {
            return Ok(());
        }

        let left = (cap - self.spent_today(db, now).await?).max(Money::ZERO);
        let room = left.decimal().checked_div(per_gb.decimal());
        let room = room.and_then(|gb| gb.checked_mul(Bytes::GB.0.into()));

        if let Some(room) = room.map(|bytes| Bytes::from(bytes.round()))
            && data > room
        {
            let message = Message::new("daily-cap-data")
                .with("cap", cap)
                .with("left", room);
            return Err(RefusalKind::Short.because(message));
        }

        Ok(())
    }

    /// Metered data counts at what it would cost if it were all used.
    ///
    /// Money that is only held counts as spent. Refunds are taken off only for a bot, which
    /// replaces a queued renewal by cancelling it, and never the refund for a delete. A bot's sum
    /// can therefore be negative.
    pub async fn spent_today(self, db: &mut PgConnection, now: Time) -> Result<Money> {
        let settings = settings::get(&mut *db).await?;
        let zone = settings.zone;

        let spent = sqlx::query_scalar!(
            r#"SELECT coalesce(sum(
                   amount - CASE
                       WHEN kind <> 'delete' AND (SELECT role = 'bot' FROM members WHERE id = $3)
                       THEN refund
                       ELSE 0
                   END + coalesce(metered.bytes * r.metered_per_gb / 1073741824, 0)
               ), 0) AS "spent!"
               FROM orders
               JOIN resellers r ON r.id = reseller_id
               LEFT JOIN LATERAL (
                   SELECT (goods ->> 'data_limit')::numeric * coalesce(
                       ceil((goods ->> 'days')::numeric / (goods ->> 'refill_days')::numeric), 1
                   ) AS bytes
               ) metered ON details @> '{"meter": {"wallet": true}}' AND kind <> 'start_queued'
               WHERE reseller_id = $1 AND orders.created_at >= $2 AND placed_by = $3
                 AND state <> 'failed'"#,
            self.reseller as _,
            start_of_day(now.with_timezone(&zone).date_naive(), zone),
            self.id.0,
        );
        let spent = spent.fetch_one(db).await?;

        Ok(spent.trunc_with_scale(settings.currency.decimals).into())
    }
}
