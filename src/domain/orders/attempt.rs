//! One try at an order: its lease, committing its aim, and putting it down for a later try.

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
use crate::base::units::{Money, Time};
use crate::domain::catalog::Goods;
use crate::domain::events::About;
use crate::domain::subscribers::DriftKind;
use crate::upstream::Username;

/// How long after its instance dies an order is picked up again.
pub(super) const LEASE: TimeDelta = TimeDelta::seconds(10);
/// A batch starts no more orders while so many of its own are in trouble: its server is away.
const MOST_IN_TROUBLE: i64 = 20;
/// How often those of them that have sent nothing try the server again.
const TRY_AGAIN_AFTER: TimeDelta = TimeDelta::seconds(5);
const RENEW_EVERY: Duration = Duration::from_secs(3);

#[derive(Debug, sqlx::FromRow)]
pub(super) struct Attempt {
    pub id: OrderId,
    /// 1 in the process that placed the order, or that gave it its turn.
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
    #[sqlx(json)]
    pub goods: Goods,
    #[sqlx(json(nullable))]
    pub aim: Option<DesiredState>,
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

macro_rules! take {
    ($condition:literal) => {
        concat!(
            "UPDATE orders SET attempt = attempt + 1, running = true, due_at = $1 WHERE ",
            $condition,
            " RETURNING id, attempt AS number, kind, details, reseller_id, placed_by, server_id, username, subscriber_id,
                        note, plan_name, paid_with, amount, goods, aim, cancelled_by, created_at"
        )
    };
}

impl Attempt {
    /// Takes the lease on orders that are due, or on `only` that one. A kind that only a newer
    /// instance knows is left to it.
    pub async fn claim(app: &App, only: Option<OrderId>, most: i64) -> Result<Vec<Self>> {
        let sql = take!(
            "id = ANY (ARRAY (
                 SELECT id FROM orders WHERE due_at <= $2 AND id = coalesce($3, id) AND kind = ANY ($4)
                  ORDER BY due_at LIMIT $5 FOR NO KEY UPDATE SKIP LOCKED
             ))"
        );

        let now = app.now();
        let known = known_kinds();

        Ok(sqlx::query_as(sql)
            .bind(now + LEASE)
            .bind(now)
            .bind(only)
            .bind(known)
            .bind(most)
            .fetch_all(&app.db)
            .await?)
    }

    /// Takes the lease on a server's next waiting orders.
    pub async fn claim_waiting(app: &App, server: ServerId, most: usize) -> Result<Vec<Self>> {
        let sql = take!(
            "id = ANY (ARRAY (
                 SELECT id FROM orders WHERE server_id = $2 AND finished_at IS NULL AND attempt = 0 AND due_at IS NULL
                    AND kind = ANY ($3) AND batch_id <> ALL (ARRAY (
                        SELECT batch_id FROM orders WHERE due_at IS NOT NULL AND trouble IS NOT NULL
                           AND server_id = $2 GROUP BY batch_id HAVING count(batch_id) >= $4
                    )) ORDER BY turn LIMIT $5 FOR NO KEY UPDATE SKIP LOCKED
             ))"
        );

        let claim = sqlx::query_as(sql)
            .bind(app.now() + LEASE)
            .bind(server)
            .bind(known_kinds());
        Ok(claim
            .bind(MOST_IN_TROUBLE)
            .bind(most as i64)
            .fetch_all(&app.db)
            .await?)
    }

    /// Takes a cancelled order from whichever attempt has it.
    pub async fn claim_cancelled(app: &App, id: OrderId) -> Result<Option<Self>> {
        let sql = take!("id = $2 AND finished_at IS NULL AND cancelled_by IS NOT NULL");
        Ok(sqlx::query_as(sql)
            .bind(app.now() + LEASE)
            .bind(id)
            .fetch_optional(&app.db)
            .await?)
    }

    /// Renews the lease for as long as it is polled. Returns when another attempt has taken over.
    pub async fn keep_lease(app: &App, id: OrderId, number: i32) {
        loop {
            tokio::time::sleep(RENEW_EVERY).await;

            let renewal = sqlx::query!(
                "UPDATE orders SET due_at = $3
                 WHERE id = $1 AND attempt = $2 AND finished_at IS NULL AND running",
                id.0,
                number,
                app.now() + LEASE,
            );
            // While PostgreSQL is away nobody else can take the order either, so carry on.
            if renewal
                .execute(&app.db)
                .await
                .is_ok_and(|done| done.rows_affected() == 0)
            {
                return;
            }
        }
    }

    /// Stores the aim, before a write, and learns of a cancel. Answers false if the order is no
    /// longer this attempt's, and then nothing may be sent.
    pub async fn store_desired_state(
        &mut self,
        db: impl PgExecutor<'_>,
        aim: DesiredState,
    ) -> Result<bool> {
        let aimed = sqlx::query_scalar!(
            "UPDATE orders SET aim = $3 WHERE id = $1 AND attempt = $2 AND finished_at IS NULL
             RETURNING cancelled_by",
            self.id.0,
            self.number,
            Json(&aim) as _,
        );
        let Some(cancelled_by) = aimed.fetch_optional(db).await? else {
            return Ok(false);
        };

        self.aim = Some(aim);
        self.cancelled_by = cancelled_by;

        Ok(true)
    }

    /// Keeps the hold and gives up the lease. A cancel that came in meanwhile is due at once.
    pub async fn reschedule(
        &self,
        app: &App,
        trouble: Option<&StallReason>,
        resume: Resume,
    ) -> Result<()> {
        let now = app.now();
        let due = match resume {
            Resume::AfterBackOff => Some(now + back_off(self.number)),
            Resume::At(time) => Some(time),
            Resume::WhenOperatorSays => None,
        };

        sqlx::query!(
            "UPDATE orders SET running = false, trouble = $3,
                   due_at = CASE WHEN cancelled_by IS DISTINCT FROM $4 THEN $5::timestamptz
                   ELSE $6 END
             WHERE id = $1 AND attempt = $2 AND finished_at IS NULL",
            self.id.0,
            self.number,
            trouble.map(Json) as _,
            self.cancelled_by as _,
            now,
            due,
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }

    /// For a batch's order that found its server away and has sent nothing. Its first attempt,
    /// which no other can have shared a number with, puts it back among those that can be
    /// withdrawn.
    pub async fn requeue(&self, app: &App, trouble: &StallReason) -> Result<()> {
        if self.number > 1 {
            return self
                .reschedule(app, Some(trouble), Resume::AfterBackOff)
                .await;
        }

        sqlx::query!(
            "UPDATE orders SET attempt = 0, running = false, aim = NULL, trouble = $2, due_at = $3
             WHERE id = $1 AND attempt = 1 AND finished_at IS NULL",
            self.id.0,
            Json(trouble) as _,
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

    /// Whether it starts a period with usage at zero.
    pub fn resets(&self) -> bool {
        let by_kind = matches!(
            self.kind,
            Kind::Renew | Kind::StartQueued | Kind::ResetUsage | Kind::Refill
        );
        self.details.target.map_or(by_kind, |target| target.resets)
    }

    /// Whether it puts a subscriber back that is gone from Marzban.
    pub fn revives(&self) -> bool {
        self.kind == Kind::Restore
            && matches!(
                self.details.drift,
                Some(DriftKind::Deleted | DriftKind::Remade)
            )
    }

    /// Whether it changes only Komaki's books, and so is settled as it is placed.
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
