//! Running attempts: the first at once, later ones when they fall due or an operator asks.

use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::Instant;
use tracing::Instrument;

use super::attempt::{Attempt, Resume};
use super::deliver::{Undelivered, deliver};
use super::{Order, StallReason, State, finish, get, read};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{OrderId, ServerId};
use crate::domain::access::{Operator, Scope};
use crate::domain::events::{self, About, Event};
use crate::domain::servers;
use crate::upstream::Username;

const CLAIMED_AT_ONCE: i64 = 100;
const POLL_EVERY: Duration = Duration::from_millis(100);

/// The background job that starts the orders that are due. Each attempt is a task of its own, so a
/// dead server holds up no other.
pub async fn complete_due(app: App) -> Result<()> {
    for attempt in Attempt::claim(&app, None, CLAIMED_AT_ONCE).await? {
        start(&app, attempt);
    }

    Ok(())
}

pub(super) fn start(app: &App, attempt: Attempt) -> JoinHandle<()> {
    let task_app = app.clone();
    let id = attempt.id;
    let number = attempt.number;

    let task = async move {
        if let Err(error) = run(&task_app, attempt).await {
            tracing::error!(
                order = %id,
                attempt = number,
                error = format!("{error:#}"),
                "an attempt broke off; the order will be tried again"
            );
        }
    };

    let task = events::coming_from(events::origin(), task).in_current_span();
    app.tasks.spawn(task)
}

async fn run(app: &App, mut attempt: Attempt) -> Result<()> {
    let id = attempt.id;
    let number = attempt.number;

    let outcome = tokio::select! {
        biased;
        outcome = deliver(app, &mut attempt) => outcome,
        () = Attempt::keep_lease(app, id, number) => Err(Undelivered::Overtaken),
    };

    // Let the order that was given this one's permit send its call first. Otherwise Marzban would
    // be idle while this one settles.
    tokio::task::yield_now().await;

    let end = match outcome {
        Ok(_) => "delivered",
        Err(Undelivered::Void(_)) => "failed",
        Err(_) => "pending",
    };
    metrics::counter!("komaki_order_attempts_total", "kind" => attempt.kind.as_str(), "end" => end)
        .increment(1);

    match outcome {
        Ok(delivered) => finish::settle(app, app.db.begin().await?, &attempt, &delivered).await,
        Err(Undelivered::Wait(until)) => attempt.reschedule(app, None, Resume::At(until)).await,
        Err(Undelivered::Away(reason)) => attempt.requeue(app, &reason).await,
        Err(Undelivered::Void(reason)) => {
            tracing::info!(order = %id, trouble = ?reason, "an order failed and was not charged");
            finish::void(app, &attempt, &reason).await?;

            if reason.is_outage() {
                servers::check_soon(app, attempt.server_id).await?;
            }

            Ok(())
        }
        Err(Undelivered::Keep(reason, resume)) => {
            tracing::warn!(
                order = %id,
                attempt = number,
                trouble = ?reason,
                ?resume,
                "an order is still pending"
            );
            attempt.reschedule(app, Some(&reason), resume).await
        }
        Err(Undelivered::Overtaken) => Ok(()),
        Err(Undelivered::Broken(error)) => Err(error),
    }
}

/// The order once it has finished, or as it stands when a person should wait no longer.
pub(super) async fn wait(app: &App, id: OrderId, running: Option<JoinHandle<()>>) -> Result<Order> {
    let deadline = Instant::now() + app.config.order_wait;
    if let Some(running) = running {
        let _ = tokio::time::timeout_at(deadline, running).await;
    }

    loop {
        let order = get(&app.db, Scope::All, id).await?;
        let is_due_soon = order
            .due_at
            .is_some_and(|due| due <= app.now() + app.config.order_wait);
        let may_finish_soon = order.state == State::Pending && (order.running || is_due_soon);
        if !may_finish_soon || Instant::now() >= deadline {
            return Ok(order);
        }

        tokio::time::sleep(POLL_EVERY).await;
    }
}

/// Waits a little for whatever is under way for this name. Returns whether that has ended.
pub async fn wait_for_name(app: &App, server: ServerId, name: &Username) -> Result<bool> {
    match read::in_flight(&app.db, server, name).await? {
        Some(id) => Ok(!wait(app, id, None).await?.is_pending()),
        None => Ok(true),
    }
}

/// Tries a pending order now, without waiting for its back-off.
pub async fn retry(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    intervene(app, operator, id, Intervention::Retry).await
}

/// Asks for a pending order to stop. Marzban is read first: what has reached it is delivered and
/// charged, and otherwise the hold is released. Until Marzban answers, the order stays pending.
pub async fn cancel(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    intervene(app, operator, id, Intervention::Cancel).await
}

/// Voids a cancelled order without waiting for Marzban to answer. If its user turns up later, the
/// operator is told.
pub async fn release(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    let attempt = Attempt::claim_cancelled(app, id)
        .await?
        .ok_or_else(|| RefusalKind::Conflict.because("release-needs-cancel"))?;

    let stamp = app.stamp(operator.id);
    events::record(&app.db, stamp, attempt.about(), Event::OrderReleased).await?;
    finish::void(app, &attempt, &StallReason::Cancelled).await?;

    get(&app.db, Scope::All, id).await
}

enum Intervention {
    Retry,
    Cancel,
}

/// Makes a pending order due now, records who asked, and waits a little for the result.
async fn intervene(
    app: &App,
    operator: &Operator,
    id: OrderId,
    intervention: Intervention,
) -> Result<Order> {
    let order = get(&app.db, Scope::All, id).await?;
    let mut tx = app.db.begin().await?;

    let cancelled_by = match intervention {
        Intervention::Retry => None,
        Intervention::Cancel => Some(operator.id.0),
    };
    // A running attempt keeps its lease: two must never talk to Marzban at once.
    let update = sqlx::query!(
        "UPDATE orders
         SET cancelled_by = coalesce(cancelled_by, $2),
             due_at = CASE WHEN running THEN due_at ELSE $3 END
         WHERE id = $1 AND finished_at IS NULL",
        id.0,
        cancelled_by,
        app.now(),
    );
    if update.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(RefusalKind::Conflict.because("order-finished"));
    }

    let about = About {
        order: Some(id),
        ..About::reseller(order.reseller_id)
    };
    let event = match intervention {
        Intervention::Retry => Event::OrderRetried,
        Intervention::Cancel => Event::OrderCancelled,
    };
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;
    tx.commit().await?;

    let mut running = None;
    if let Some(attempt) = Attempt::claim(app, Some(id), 1).await?.pop() {
        running = Some(start(app, attempt));
    }

    wait(app, id, running).await
}
