//! The operator's decision on a receipt, or on a gateway's payment that is in doubt.

use sqlx::PgConnection;

use super::{Payment, State, purchase, receipts, settle};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::PaymentId;
use crate::base::units::{Money, Note};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event, Stamp};

pub enum Decision {
    /// `amount` is what really arrived. It is above zero.
    Approve {
        amount: Money,
        despite_reuse: bool,
    },
    Reject(Note),
}

/// Approves or rejects a payment. Of two decisions at once, the second is refused, unless it is a
/// repeat by the same operator. A decision is also refused if the payment has changed since the
/// `version` that the operator saw.
pub async fn decide(
    app: &App,
    operator: &Operator,
    id: PaymentId,
    version: Option<&str>,
    decision: &Decision,
) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let payment = settle::lock(&mut tx, id).await?;

    let has_changed = version.is_some_and(|version| version != payment.version());
    if payment.state == State::Review && has_changed {
        return Err(RefusalKind::Conflict.because("payment-changed"));
    }

    decide_in(app, &mut tx, operator, id, decision).await?;
    tx.commit().await?;
    purchase::place_soon(app, id);

    Ok(())
}

/// Makes the decision in the caller's transaction. It writes nothing if it refuses.
pub async fn decide_in(
    app: &App,
    db: &mut PgConnection,
    operator: &Operator,
    id: PaymentId,
    decision: &Decision,
) -> Result<()> {
    let payment = settle::lock(db, id).await?;
    let stamp = app.stamp(operator.id);

    if payment.state != State::Review {
        if is_repeat(db, operator, &payment, decision).await? {
            return Ok(());
        }

        return Err(RefusalKind::Conflict.because("already-reviewed"));
    }

    match decision {
        Decision::Approve {
            amount,
            despite_reuse,
        } => {
            if !despite_reuse && !receipts::reuses(&mut *db, operator, id).await?.is_empty() {
                return Err(RefusalKind::Conflict.because("receipt-reused"));
            }

            settle::credit(db, stamp, &payment, *amount).await
        }
        Decision::Reject(reason) => reject(db, stamp, operator, &payment, reason).await,
    }
}

/// Whether this operator has made this very decision already.
async fn is_repeat(
    db: &mut PgConnection,
    operator: &Operator,
    payment: &Payment,
    decision: &Decision,
) -> Result<bool> {
    let is_same = match decision {
        Decision::Approve { amount, .. } => payment.credited == Some(*amount),
        Decision::Reject(reason) => payment.rejection.as_deref() == Some(reason.as_str()),
    };
    if !is_same {
        return Ok(false);
    }

    let is_own = sqlx::query_scalar!(
        "SELECT decided_by = $2 FROM payments WHERE id = $1",
        payment.id.0,
        operator.id.0
    );
    Ok(is_own.fetch_one(db).await? == Some(true))
}

async fn reject(
    db: &mut PgConnection,
    stamp: Stamp,
    operator: &Operator,
    payment: &Payment,
    reason: &Note,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments
         SET state = 'rejected', rejection = $2, decided_by = $3, decided_at = $4
         WHERE id = $1",
        payment.id.0,
        reason.as_str(),
        operator.id.0,
        stamp.at,
    )
    .execute(&mut *db)
    .await?;

    let event = Event::PaymentRejected {
        payment: payment.id,
        reason: reason.as_str().to_owned(),
    };
    events::record(db, stamp, About::reseller(payment.reseller_id), event).await
}
