//! Making a payment, crediting it, and sending it to the operator.

use sqlx::PgConnection;
use sqlx::types::Json;

use super::purchase::Purchase;
use super::{Doubt, Method, Payment, State};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, PaymentId, ResellerId};
use crate::base::units::{Money, Time, search_key};
use crate::domain::events::{self, About, Event, Stamp};
use crate::domain::{ledger, settings};

pub(super) struct NewPayment<'a> {
    pub id: PaymentId,
    pub reseller: ResellerId,
    pub by: MemberId,
    pub key: String,
    /// A digest of the request, which tells a repeat from another use of the same key.
    pub digest: Vec<u8>,
    pub method: Method,
    pub amount: Money,
    pub reference: &'a str,
    pub purchase: Option<&'a Purchase>,
}

impl NewPayment<'_> {
    /// Finds the payment that an earlier request with this key made. A key that was used for a
    /// different request is refused.
    pub async fn made_before(&self, db: &mut PgConnection) -> Result<Option<PaymentId>> {
        let earlier = sqlx::query!(
            "SELECT id, request_hash FROM payments WHERE reseller_id = $1 AND key = $2",
            self.reseller.0,
            self.key
        );
        let Some(earlier) = earlier.fetch_optional(db).await? else {
            return Ok(None);
        };

        if earlier.request_hash != self.digest {
            return Err(RefusalKind::Conflict.because("key-reused"));
        }

        Ok(Some(earlier.id))
    }

    /// Stores the payment as open. The wallet must be locked.
    pub async fn store(&self, db: &mut PgConnection, now: Time) -> Result<Payment> {
        sqlx::query!(
            "INSERT INTO payments (
                 id, reseller_id, made_by, key, request_hash, method, state, amount, reference,
                 search_key, purchase, created_at
             )
             VALUES ($1, $2, $3, $4, $5, $6, 'open', $7::numeric, $8, $9, $10, $11)",
            self.id.0,
            self.reseller.0,
            self.by.0,
            self.key,
            self.digest,
            self.method.as_str(),
            self.amount.decimal(),
            self.reference,
            search_key(&[self.reference, &self.id.to_string()]),
            self.purchase.map(Json) as _,
            now,
        )
        .execute(&mut *db)
        .await?;

        super::read(db, self.id).await
    }
}

/// Locks the wallet and reads the payment. Until the transaction ends, nothing else changes the
/// state of this reseller's payments.
pub(super) async fn lock(db: &mut PgConnection, id: PaymentId) -> Result<Payment> {
    let reseller = sqlx::query_scalar!("SELECT reseller_id FROM payments WHERE id = $1", id.0)
        .fetch_optional(&mut *db)
        .await?;
    ledger::lock(db, reseller.ok_or(Error::NotFound)?).await?;
    super::read(db, id).await
}

/// Adds `amount` to the wallet and marks the payment as paid. The payment must be locked and not
/// yet paid.
pub(super) async fn credit(
    db: &mut PgConnection,
    stamp: Stamp,
    payment: &Payment,
    amount: Money,
) -> Result<()> {
    let locale = settings::get(&mut *db).await?.locale(None);
    let reason = locale.plain(Message::word("method", payment.method));

    let transfer = ledger::credit_payment(
        db,
        stamp,
        (payment.reseller_id, payment.id),
        amount,
        (&reason, &payment.reference),
    )
    .await?;

    sqlx::query!(
        "UPDATE payments
         SET state = 'paid', credited = $2::numeric, transfer_id = $3, decided_by = $4,
             decided_at = $5, rejection = NULL
         WHERE id = $1",
        payment.id.0,
        amount.decimal(),
        transfer,
        stamp.by as _,
        stamp.at,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Hands the payment to the operators. They are told of it, unless it was waiting for them already.
pub(super) async fn to_review(
    db: &mut PgConnection,
    stamp: Stamp,
    payment: &Payment,
    doubt: Option<Doubt>,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments
         SET state = 'review', doubt = $2, rejection = NULL, decided_by = NULL, decided_at = NULL
         WHERE id = $1",
        payment.id.0,
        doubt.map(Json) as _
    )
    .execute(&mut *db)
    .await?;

    if payment.state != State::Review {
        let event = Event::PaymentToReview {
            payment: payment.id,
        };
        events::record(db, stamp, About::reseller(payment.reseller_id), event).await?;
    }

    Ok(())
}

pub(super) async fn set_reference(
    db: &mut PgConnection,
    payment: &mut Payment,
    reference: &str,
) -> Result<()> {
    payment.reference = reference.to_owned();
    let words = search_key(&[reference, &payment.id.to_string()]);

    sqlx::query!(
        "UPDATE payments SET reference = $2, search_key = $3 WHERE id = $1",
        payment.id.0,
        reference,
        words
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Ends a payment in one of the states that move no money: unpaid or test.
pub(super) async fn close(
    db: &mut PgConnection,
    payment: &Payment,
    state: State,
    now: Time,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET state = $2, decided_at = $3 WHERE id = $1",
        payment.id.0,
        state.as_str(),
        now
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Notes that the gateway denies a payment that was credited, and tells the operators. The credit
/// stands until one of them reverses it.
pub(super) async fn deny(db: &mut PgConnection, stamp: Stamp, payment: &Payment) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET doubt = $2 WHERE id = $1",
        payment.id.0,
        Json(Doubt::Denied) as _
    )
    .execute(&mut *db)
    .await?;

    let event = Event::PaymentDenied {
        payment: payment.id,
    };
    events::record(db, stamp, About::reseller(payment.reseller_id), event).await
}

/// Clears the doubt on a payment that the operator credited without the gateway's answer, now that
/// the gateway says it has the money.
pub(super) async fn confirm(db: &mut PgConnection, payment: &Payment) -> Result<()> {
    if matches!(payment.doubt, Some(Doubt::Unanswered | Doubt::Denied)) {
        sqlx::query!(
            "UPDATE payments SET doubt = NULL WHERE id = $1",
            payment.id.0
        )
        .execute(db)
        .await?;
    }

    Ok(())
}
