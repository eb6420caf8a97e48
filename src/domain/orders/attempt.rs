//! One try at delivering an order: its lease, storing its desired state, and rescheduling it.

use std::time::Duration;

use chrono::TimeDelta;
use sqlx::PgExecutor;
use sqlx::types::Json;

use super::desired_state::DesiredState;
use super::kinds::Details;
use super::{Kind, StallReason};
use crate::app::App;
use crate::base::clock::back_off;
use crate::base::error::Result;
use crate::base::ids::{MemberId, OrderId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{Bytes, Money, Time};
use crate::domain::catalog::Goods;
use crate::domain::events::About;
use crate::domain::subscribers::DriftKind;
use crate::upstream::Username;

/// How long after its instance dies an order is picked up again.
pub(super) const LEASE: TimeDelta = TimeDelta::seconds(10);
const RENEW_LEASE_EVERY: Duration = Duration::from_secs(3);
/// A batch starts no more orders while this many of its own are stalled, since its server is away.
const MOST_STALLED: i64 = 20;
/// How often a batch's stalled orders that have sent nothing try the server again.
const TRY_AGAIN_AFTER: TimeDelta = TimeDelta::seconds(5);

#[derive(Debug, sqlx::FromRow)]
pub(super) struct Attempt {
    pub id: OrderId,
    /// Attempt 1 runs in the process that placed the order, or that started it from its batch.
    pub number: i32,
    pub kind: Kind,
    #[sqlx(json)]
    pub details: Details,
    pub reseller_id: ResellerId,
    pub placed_by: Option<MemberId>,
    pub server_id: ServerId,
    pub username: Username,
    pub subscriber_id: Option<SubscriberId>,
    pub note: String,
    pub plan_name: Option<String>,
    pub paid_with: Option<String>,
    pub amount: Money,
    /// The bytes that it takes from the quota, and that quota's number.
    pub quota: Bytes,
    pub quota_number: i32,
    #[sqlx(json)]
    pub goods: Goods,
    /// It is committed before any write, so `None` means that nothing has been written.
    #[sqlx(rename = "aim", json(nullable))]
    pub desired_state: Option<DesiredState>,
    pub cancelled_by: Option<MemberId>,
    pub created_at: Time,
}

/// When a pending order is tried next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Resume {
    AfterBackOff,
    At(Time),
    WhenOperatorSays,
}

/// The SQL that starts a new attempt at the orders that meet a condition. `$1` is the lease's end.
macro_rules! claim_where {
    ($condition:literal) => {
        concat!(
            "UPDATE orders SET attempt = attempt + 1, running = true, due_at = $1 WHERE ",
            $condition,
            " RETURNING id, attempt AS number, kind, details, reseller_id, placed_by, server_id,
                        username, subscriber_id, note, plan_name, paid_with, amount, goods, aim,
                        quota, quota_number, cancelled_by, created_at"
        )
    };
}

impl Attempt {
    /// Takes the lease on orders that are due, or on `only` that one. An order of a kind that only
    /// a newer instance knows is left to that instance.
    pub async fn claim(app: &App, only: Option<OrderId>, most: i64) -> Result<Vec<Self>> {
        let sql = claim_where!(
            "id = ANY (ARRAY (
                 SELECT id FROM orders
                 WHERE due_at <= $2 AND id = coalesce($3, id) AND kind = ANY ($4)
                 ORDER BY due_at
                 LIMIT $5
                 FOR NO KEY UPDATE SKIP LOCKED
             ))"
        );

        let now = app.now();
        let claim = sqlx::query_as(sql)
            .bind(now + LEASE)
            .bind(now)
            .bind(only)
            .bind(known_kinds())
            .bind(most);
        Ok(claim.fetch_all(&app.db).await?)
    }

    /// Takes the lease on the next orders that wait in a server's batches.
    pub async fn claim_waiting(app: &App, server: ServerId, most: usize) -> Result<Vec<Self>> {
        let sql = claim_where!(
            "id = ANY (ARRAY (
                 SELECT id FROM orders
                 WHERE server_id = $2 AND finished_at IS NULL AND attempt = 0 AND due_at IS NULL
                   AND kind = ANY ($3)
                   AND batch_id <> ALL (ARRAY (
                       SELECT batch_id FROM orders
                       WHERE due_at IS NOT NULL AND trouble IS NOT NULL AND server_id = $2
                       GROUP BY batch_id
                       HAVING count(batch_id) >= $4
                   ))
                 ORDER BY turn
                 LIMIT $5
                 FOR NO KEY UPDATE SKIP LOCKED
             ))"
        );

        let claim = sqlx::query_as(sql)
            .bind(app.now() + LEASE)
            .bind(server)
            .bind(known_kinds())
            .bind(MOST_STALLED)
            .bind(most as i64);
        Ok(claim.fetch_all(&app.db).await?)
    }

    /// Takes a cancelled order from whichever attempt has it.
    pub async fn claim_cancelled(app: &App, id: OrderId) -> Result<Option<Self>> {
        let sql = claim_where!("id = $2 AND finished_at IS NULL AND cancelled_by IS NOT NULL");
        let claim = sqlx::query_as(sql).bind(app.now() + LEASE).bind(id);
        Ok(claim.fetch_optional(&app.db).await?)
    }

    /// Renews the lease for as long as it is polled. Returns when another attempt has taken over.
    pub async fn keep_lease(app: &App, id: OrderId, number: i32) {
        loop {
            tokio::time::sleep(RENEW_LEASE_EVERY).await;

            let renewed = sqlx::query!(
                "UPDATE orders SET due_at = $3
                 WHERE id = $1 AND attempt = $2 AND finished_at IS NULL AND running",
                id.0,
                number,
                app.now() + LEASE,
            )
            .execute(&app.db)
            .await;

            // An error is ignored: while PostgreSQL is away nobody else can take the order either.
            if renewed.is_ok_and(|done| done.rows_affected() == 0) {
                return;
            }
        }
    }

    /// Stores the desired state before a write, and learns whether the order has been cancelled.
    /// Returns false if the order is no longer this attempt's, and then nothing may be sent.
    pub async fn store_desired_state(
        &mut self,
        db: impl PgExecutor<'_>,
        desired: DesiredState,
    ) -> Result<bool> {
        let update = sqlx::query_scalar!(
            "UPDATE orders SET aim = $3
             WHERE id = $1 AND attempt = $2 AND finished_at IS NULL
             RETURNING cancelled_by",
            self.id.0,
            self.number,
            Json(&desired) as _,
        );
        let Some(cancelled_by) = update.fetch_optional(db).await? else {
            return Ok(false);
        };

        self.desired_state = Some(desired);
        self.cancelled_by = cancelled_by;

        Ok(true)
    }

    /// Keeps the hold and gives up the lease. A cancel that came in meanwhile is due at once.
    pub async fn reschedule(
        &self,
        app: &App,
        reason: Option<&StallReason>,
        resume: Resume,
    ) -> Result<()> {
        let now = app.now();
        let due = match resume {
            Resume::AfterBackOff => Some(now + back_off(self.number)),
            Resume::At(time) => Some(time),
            Resume::WhenOperatorSays => None,
        };

        sqlx::query!(
            "UPDATE orders
             SET running = false,
                 trouble = $3,
                 due_at = CASE WHEN cancelled_by IS DISTINCT FROM $4 THEN $5::timestamptz
                               ELSE $6 END
             WHERE id = $1 AND attempt = $2 AND finished_at IS NULL",
            self.id.0,
            self.number,
            reason.map(Json) as _,
            self.cancelled_by as _,
            now,
            due,
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }

    /// Reschedules a batch's order that found its server away and has sent nothing.
    ///
    /// A first attempt puts the order back to attempt 0, where it can be withdrawn. A later one
    /// must not, since attempt numbers that were already used would then be given out again.
    pub async fn requeue(&self, app: &App, reason: &StallReason) -> Result<()> {
        if self.number > 1 {
            return self
                .reschedule(app, Some(reason), Resume::AfterBackOff)
                .await;
        }

        sqlx::query!(
            "UPDATE orders SET attempt = 0, running = false, aim = NULL, trouble = $2, due_at = $3
             WHERE id = $1 AND attempt = 1 AND finished_at IS NULL",
            self.id.0,
            Json(reason) as _,
            app.now() + TRY_AGAIN_AFTER,
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }

    pub fn about(&self) -> About {
        About {
            reseller: Some(self.reseller_id),
            subscriber: self.subscriber_id,
            order: Some(self.id),
        }
    }

    pub fn subscriber(&self) -> Result<SubscriberId> {
        Ok(self
            .subscriber_id
            .ok_or_else(|| anyhow::anyhow!("order {} has no subscriber", self.id))?)
    }

    /// Whether the order starts a period with usage at zero.
    pub fn resets(&self) -> bool {
        self.deal().is_some_and(|deal| deal.change.resets())
    }

    /// Whether the order puts back a subscriber that is gone from Marzban.
    pub fn revives(&self) -> bool {
        self.kind == Kind::Restore
            && matches!(
                self.details.drift,
                Some(DriftKind::Deleted | DriftKind::Remade)
            )
    }

    /// Whether the order changes only Komaki's books, and so is settled as it is placed.
    pub fn is_local(&self) -> bool {
        let needs_a_put = matches!(
            self.details.drift,
            Some(DriftKind::ResetStrategy | DriftKind::NextPlan)
        );
        matches!(self.kind, Kind::Queue | Kind::CancelQueued)
            || (self.kind == Kind::Absorb && !needs_a_put)
    }

    /// The user's note in Marzban. The id is how an order recognises its own work.
    pub fn upstream_note(&self) -> String {
        let payment = self
            .paid_with
            .as_ref()
            .map(|reference| format!("[{reference}] "))
            .unwrap_or_default();
        format!("{} {payment}{}", self.id, self.note)
            .trim_end()
            .to_owned()
    }
}

fn known_kinds() -> Vec<&'static str> {
    Kind::ALL.iter().map(|kind| kind.as_str()).collect()
}
