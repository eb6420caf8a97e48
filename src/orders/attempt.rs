//! One try at an order: its lease, its aim, and putting the order down again for a later try.

use std::time::Duration;

use chrono::TimeDelta;
use sqlx::types::Json;

use super::Trouble;
use crate::app::App;
use crate::catalog::Goods;
use crate::clock::back_off;
use crate::error::Result;
use crate::ids::{MemberId, OrderId, ResellerId, ServerId};
use crate::marzban::{UserState, Username};
use crate::units::Money;

/// How long after its instance dies an order is picked up again.
pub(super) const LEASE: TimeDelta = TimeDelta::seconds(10);
const RENEW_EVERY: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(super) struct Attempt {
    pub id: OrderId,
    /// 1 in the process that placed the order.
    pub number: i32,
    pub reseller_id: ResellerId,
    pub placed_by: MemberId,
    pub server_id: ServerId,
    pub username: Username,
    pub note: String,
    pub plan_name: Option<String>,
    pub amount: Money,
    pub goods: Json<Goods>,
    pub target: Json<UserState>,
    pub cancelled_by: Option<MemberId>,
}

/// When a pending order is tried next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Resume {
    AfterBackOff,
    WhenOperatorSays,
}

impl Attempt {
    /// Takes the lease on orders that are due, or on `only` that one. A kind that only a newer
    /// instance knows is left to it.
    pub async fn claim(app: &App, only: Option<OrderId>, most: i64) -> Result<Vec<Self>> {
        let now = app.now();
        let claimed = sqlx::query_as!(
            Self,
            "UPDATE orders SET attempt = attempt + 1, running = true, due_at = $2
             WHERE id = ANY (ARRAY (
                 SELECT id FROM orders WHERE state = 'pending' AND kind = 'create' AND due_at <= $1 AND id = coalesce($3, id)
                 ORDER BY due_at LIMIT $4 FOR NO KEY UPDATE SKIP LOCKED
             ))
             RETURNING id, attempt AS number, reseller_id, placed_by, server_id, username, note, plan_name, amount,
                       goods, target, cancelled_by",
            now,
            now + LEASE,
            only as _,
            most,
        );
        Ok(claimed.fetch_all(&app.db).await?)
    }

    /// Takes a cancelled order from whichever attempt has it.
    pub async fn seize(app: &App, id: OrderId) -> Result<Option<Self>> {
        let seized = sqlx::query_as!(
            Self,
            "UPDATE orders SET attempt = attempt + 1, running = true, due_at = $2
              WHERE id = $1 AND state = 'pending' AND cancelled_by IS NOT NULL
             RETURNING id, attempt AS number, reseller_id, placed_by, server_id, username, note, plan_name, amount,
                       goods, target, cancelled_by",
            id.0,
            app.now() + LEASE,
        );
        Ok(seized.fetch_optional(&app.db).await?)
    }

    /// Renews the lease for as long as it is polled. Returns when another attempt has taken over.
    pub async fn keep_lease(app: &App, id: OrderId, number: i32) {
        loop {
            tokio::time::sleep(RENEW_EVERY).await;
            let renewal = sqlx::query!(
                "UPDATE orders SET due_at = $3 WHERE id = $1 AND attempt = $2 AND state = 'pending' AND running",
                id.0,
                number,
                app.now() + LEASE,
            );
            // While PostgreSQL is away nobody else can take the order either, so carry on.
            if renewal.execute(&app.db).await.is_ok_and(|done| done.rows_affected() == 0) {
                return;
            }
        }
    }

    /// Counts the days from now and commits that, before a write. Answers false if the order is no
    /// longer this attempt's, and then nothing may be sent.
    pub async fn aim(&mut self, app: &App) -> Result<bool> {
        self.target.term = self.goods.term_from(app.now());
        let aimed = sqlx::query_scalar!(
            "UPDATE orders SET target = $3 WHERE id = $1 AND attempt = $2 AND state = 'pending' RETURNING cancelled_by",
            self.id.0,
            self.number,
            &self.target as _,
        );
        let Some(cancelled_by) = aimed.fetch_optional(&app.db).await? else { return Ok(false) };
        self.cancelled_by = cancelled_by;
        Ok(true)
    }

    /// Keeps the hold and gives up the lease. A cancel that came in meanwhile is due at once.
    pub async fn put_down(&self, app: &App, trouble: &Trouble, resume: Resume) -> Result<()> {
        let now = app.now();
        sqlx::query!(
            "UPDATE orders SET running = false, trouble = $3,
                 due_at = CASE WHEN cancelled_by IS DISTINCT FROM $4 THEN $5::timestamptz ELSE $6 END
             WHERE id = $1 AND attempt = $2 AND state = 'pending'",
            self.id.0,
            self.number,
            Json(trouble) as _,
            self.cancelled_by as _,
            now,
            matches!(resume, Resume::AfterBackOff).then(|| now + back_off(self.number)),
        )
        .execute(&app.db)
        .await?;
        Ok(())
    }
}
