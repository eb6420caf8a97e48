//! Ending an order, in one transaction with its hold. An overtaken attempt's is rolled back.

use sqlx::types::Json;
use sqlx::{Postgres, Transaction};

use super::attempt::Attempt;
use super::{State, Trouble};
use crate::app::App;
use crate::error::Result;
use crate::events::{self, About, Event};
use crate::ids::SubscriberId;
use crate::ledger;
use crate::marzban::User;
use crate::subscribers::{self, Sold};

pub(super) async fn settle(app: &App, order: &Attempt, user: &User) -> Result<()> {
    let mut tx = app.db.begin().await?;
    if !ledger::post(&mut tx, order.id, order.placed_by, order.username.as_str(), app.now()).await? {
        return Ok(());
    }
    let sold = Sold {
        reseller: order.reseller_id,
        server: order.server_id,
        plan_name: order.plan_name.as_deref(),
        note: &order.note,
        entitlement: &order.target,
    };
    let subscriber = subscribers::insert(app, &mut tx, sold, user).await?;
    close(app, tx, order, Ok(subscriber)).await
}

pub(super) async fn void(app: &App, order: &Attempt, trouble: &Trouble) -> Result<()> {
    let mut tx = app.db.begin().await?;
    if !ledger::void(&mut tx, order.id, app.now()).await? {
        return Ok(());
    }
    close(app, tx, order, Err(trouble)).await
}

async fn close(
    app: &App,
    mut tx: Transaction<'_, Postgres>,
    order: &Attempt,
    outcome: Result<SubscriberId, &Trouble>,
) -> Result<()> {
    let sold = Event::Sold { data_limit: order.goods.data_limit, days: order.goods.days, amount: order.amount };
    let (state, event, by) = match outcome {
        Ok(_) => (State::Done, sold, Some(order.placed_by)),
        Err(_) => (State::Failed, Event::OrderFailed, None),
    };
    let closed = sqlx::query!(
        "UPDATE orders SET state = $3, subscriber_id = $4, trouble = $5, finished_at = $6, due_at = NULL, running = false
         WHERE id = $1 AND attempt = $2 AND state = 'pending'",
        order.id.0,
        order.number,
        state.as_str(),
        outcome.ok() as _,
        outcome.err().map(Json) as _,
        app.now(),
    );
    if closed.execute(&mut *tx).await?.rows_affected() == 0 {
        return Ok(tx.rollback().await?);
    }
    let about = About { reseller: Some(order.reseller_id), subscriber: outcome.ok(), order: Some(order.id) };
    events::record(&mut *tx, app.stamp(by), about, event).await?;
    Ok(tx.commit().await?)
}
