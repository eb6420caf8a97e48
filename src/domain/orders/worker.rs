//! Running attempts: the first at once, later ones when they fall due or an operator asks.

use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::Instant;
use tracing::Instrument;

use super::attempt::{Attempt, Resume};
use super::deliver::{Undelivered, deliver};
use super::{Order, StallReason, State, finish, get};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{OrderId, ServerId};
use crate::domain::access::{Operator, Scope};
use crate::domain::events::{self, About, Event};
use crate::upstream::Username;

const CLAIMED_AT_ONCE: i64 = 100;
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// The background job. Each attempt is a task of its own, so a dead server holds up no other.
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
    app.tasks.spawn(events::coming_from(events::origin(), async move {
        if let Err(error) = run(&task_app, attempt).await {
            tracing::error!(order = %id, attempt = number, error = format!("{error:#}"), "an attempt broke off; the order will be tried again");
        }
    }).in_current_span())
}

async fn run(app: &App, mut attempt: Attempt) -> Result<()> {
    let id = attempt.id;
    let number = attempt.number;

    let outcome = tokio::select! {
        biased;
        outcome = deliver(app, &mut attempt) => outcome,
        () = Attempt::keep_lease(app, id, number) => Err(Undelivered::Overtaken),
    };

    // The order that got this one's slot goes first: settling would keep Marzban idle meanwhile.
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
        Err(Undelivered::Away(trouble)) => attempt.requeue(app, &trouble).await,
        Err(Undelivered::Void(trouble)) => {
            tracing::info!(order = %id, ?trouble, "an order failed and was not charged");
            finish::void(app, &attempt, &trouble).await?;

            if trouble.is_outage() {
                crate::domain::servers::check_soon(app, attempt.server_id).await?;
            }

            Ok(())
        }
        Err(Undelivered::Keep(trouble, resume)) => {
            tracing::warn!(order = %id, attempt = number, ?trouble, ?resume, "an order is still pending");
            attempt.reschedule(app, Some(&trouble), resume).await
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
        let rests = !order.running
            && order
                .due_at
                .is_none_or(|due| due > app.now() + app.config.order_wait);
        if order.state != State::Pending || rests || Instant::now() >= deadline {
            return Ok(order);
        }

        tokio::time::sleep(LOOK_EVERY).await;
    }
}

/// Waits a little for whatever is under way for this name. Says whether that has ended.
pub async fn wait_for_name(app: &App, server: ServerId, name: &Username) -> Result<bool> {
    match super::read::in_flight(&app.db, server, name).await? {
        Some(id) => Ok(!wait(app, id, None).await?.is_pending()),
        None => Ok(true),
    }
}

/// Tries a pending order now, without waiting for its back-off.
pub async fn retry(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    nudge(app, operator, id, false).await
}

/// Asks for a pending order to stop. Marzban is read first: what has reached it is delivered and
/// charged, and otherwise the hold is released. Until Marzban answers, the order stays pending.
pub async fn cancel(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    nudge(app, operator, id, true).await
}

/// Ends an order whose cancel Marzban cannot answer. If its user turns up, the operator is told.
pub async fn release(app: &App, operator: &Operator, id: OrderId) -> Result<Order> {
    let attempt = Attempt::claim_cancelled(app, id)
        .await?
        .ok_or_else(|| RefusalKind::Conflict.because("release-needs-cancel"))?;

    events::record(
        &app.db,
        app.stamp(operator.id),
        attempt.about(),
        Event::OrderReleased,
    )
    .await?;

    finish::void(app, &attempt, &StallReason::Cancelled).await?;

    get(&app.db, Scope::All, id).await
}

async fn nudge(app: &App, operator: &Operator, id: OrderId, cancel: bool) -> Result<Order> {
    let order = get(&app.db, Scope::All, id).await?;
    let mut tx = app.db.begin().await?;

    // A running attempt keeps its lease: two must never talk to Marzban at once.
    let nudged = sqlx::query!(
        "UPDATE orders SET cancelled_by = coalesce(cancelled_by, $2), due_at = CASE
           WHEN running THEN due_at ELSE $3 END
         WHERE id = $1 AND finished_at IS NULL",
        id.0,
        cancel.then_some(operator.id.0),
        app.now(),
    );
    if nudged.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(RefusalKind::Conflict.because("order-finished"));
    }

    let about = About {
        order: Some(id),
        ..About::reseller(order.reseller_id)
    };

    let event = if cancel {
        Event::OrderCancelled
    } else {
        Event::OrderRetried
    };
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;
    tx.commit().await?;

    let running = Attempt::claim(app, Some(id), 1)
        .await?
        .pop()
        .map(|attempt| start(app, attempt));
    wait(app, id, running).await
}
