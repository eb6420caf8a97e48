//! Asking a gateway what has become of an invoice, and acting on the answer.

use chrono::TimeDelta;
use futures_util::StreamExt;
use rust_decimal::Decimal;
use sqlx::types::Json;

use super::arrival::Arrival;
use super::{Doubt, Method, Payment, State, purchase, settle, setup};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::PaymentId;
use crate::base::units::Time;
use crate::domain::access::Scope;
use crate::services::gateways::nowpayments::{self, Deposit};
use crate::services::gateways::zarinpal::{self, Verified};
use crate::services::gateways::{Client, GatewayError};

/// How long after its instance dies a check is made again.
const LEASE: TimeDelta = TimeDelta::seconds(30);
const AT_ONCE: usize = 8;
/// An invoice that nobody has paid for so long shows as unpaid, and one that cannot be asked about
/// goes to the operator.
const ZARINPAL_PATIENCE: TimeDelta = TimeDelta::hours(1);
const CRYPTO_PATIENCE: TimeDelta = TimeDelta::days(1);
/// NOWPayments gives a deposit seven days. A callback starts the checks again at any time.
const WATCHED_FOR: TimeDelta = TimeDelta::days(8);
/// Money may be behind a check that the gateway has never answered.
const UNANSWERED_FOR: TimeDelta = TimeDelta::days(90);

enum Answer {
    NotYet,
    /// The gateway does not know it, which may be a passing fault of its own.
    Missing,
    /// Nothing came of it, or can.
    Void,
    Foreign,
    /// Money came, under this reference. With no doubt it is exactly what was asked.
    Money {
        reference: String,
        arrived: Decimal,
        doubt: Option<Doubt>,
        is_final: bool,
    },
    Failed(GatewayError),
}

/// The background job.
pub async fn check_due(app: App) -> Result<()> {
    let now = app.now();

    sqlx::query!(
        "UPDATE payments SET state = 'unpaid', decided_at = $1
         WHERE state = 'open' AND created_at < $2
           AND NOT EXISTS (SELECT FROM payment_checks WHERE invoice_of = id AND due_at IS NOT NULL)",
        now,
        now - CRYPTO_PATIENCE,
    )
    .execute(&app.db)
    .await?;

    let due = sqlx::query!(
        "UPDATE payment_checks SET due_at = $2 WHERE (invoice_of, name) IN (
             SELECT invoice_of, name FROM payment_checks WHERE due_at <= $1 ORDER BY due_at LIMIT $3
             FOR NO KEY UPDATE SKIP LOCKED
         ) RETURNING invoice_of, name",
        now,
        now + LEASE,
        AT_ONCE as i64,
    );

    let app = &app;
    let checks = futures_util::stream::iter(due.fetch_all(&app.db).await?).for_each_concurrent(None, |due| async move {
        if let Err(error) = check(app, due.invoice_of, &due.name).await {
            tracing::error!(payment = %due.invoice_of, error = format!("{error:#}"), "a payment could not be checked");
        }
    });
    checks.await;

    Ok(())
}

/// How the payer left the bank's page. It is only the browser's word, so it changes no more than
/// what is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checkout {
    Completed,
    Cancelled,
}

/// The payer's browser is back from Zarinpal.
pub(crate) async fn returned(
    app: &App,
    id: PaymentId,
    authority: &str,
    checkout: Checkout,
) -> Result<()> {
    let payment = super::get(&app.db, Scope::All, id).await?;
    if payment.method != Method::Zarinpal
        || payment
            .invoice
            .is_none_or(|invoice| invoice.id != authority)
    {
        return Err(Error::NotFound);
    }

    check_now(app, Scope::All, id).await?;

    if checkout == Checkout::Cancelled {
        sqlx::query!(
            "UPDATE payments SET state = 'unpaid', decided_at = $2
             WHERE id = $1 AND state = 'open' AND fault IS NULL",
            id.0,
            app.now()
        )
        .execute(&app.db)
        .await?;
    }

    Ok(())
}

/// A notification from NOWPayments, which must be answered at once. The deposit that it names is
/// checked soon.
pub async fn notified(app: &App, id: PaymentId, body: &[u8], signature: &[u8]) -> Result<()> {
    let secret = setup::get(app, &app.db).await?.ipn_secret;
    let deposit = secret.and_then(|secret| nowpayments::notified(&secret, body, signature));
    let deposit =
        deposit.ok_or_else(|| RefusalKind::Unauthorized.because("webhook-secret-wrong"))?;
    watch_deposit(app, &crypto(app, Scope::All, id).await?, &deposit).await
}

/// For a deposit whose every notification was lost: its id is on the gateway's page and in its
/// dashboard.
pub async fn check_deposit(app: &App, scope: Scope, id: PaymentId, deposit: &str) -> Result<()> {
    let payment = crypto(app, scope, id).await?;
    match ask(app, &payment, deposit).await? {
        Answer::Foreign | Answer::Missing => {
            Err(RefusalKind::Invalid.at("deposit_id", "deposit-foreign"))
        }
        Answer::Failed(fault) => Err(RefusalKind::Conflict.because(fault.message())),
        answer => {
            watch_deposit(app, &payment, deposit).await?;
            apply(app, id, deposit, answer).await
        }
    }
}

/// Asks now about all that is not final. The checks are due first, so that one that is cut off is
/// made again.
pub async fn check_now(app: &App, scope: Scope, id: PaymentId) -> Result<()> {
    super::get(&app.db, scope, id).await?;

    let names = sqlx::query_scalar!(
        "UPDATE payment_checks SET due_at = $2 WHERE invoice_of = $1 AND NOT is_final
         RETURNING name",
        id.0,
        app.now() + LEASE
    );
    for name in names.fetch_all(&app.db).await? {
        check(app, id, &name).await?;
    }

    Ok(())
}

async fn crypto(app: &App, scope: Scope, id: PaymentId) -> Result<Payment> {
    let payment = super::get(&app.db, scope, id).await?;
    Some(payment)
        .filter(|payment| payment.method == Method::Nowpayments && payment.invoice.is_some())
        .ok_or(Error::NotFound)
}

async fn watch_deposit(app: &App, payment: &Payment, deposit: &str) -> Result<()> {
    sqlx::query!(
        "INSERT INTO payment_checks AS c (method, name, invoice_of, due_at, created_at)
         VALUES ('nowpayments', $1, $2, $3, $3)
         ON CONFLICT (invoice_of, name) DO UPDATE SET due_at = $3, created_at = $3
         WHERE NOT c.is_final",
        deposit,
        payment.id.0,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

async fn check(app: &App, id: PaymentId, name: &str) -> Result<()> {
    let answer = ask(app, &super::get(&app.db, Scope::All, id).await?, name).await?;
    apply(app, id, name, answer).await
}

async fn ask(app: &App, payment: &Payment, name: &str) -> Result<Answer> {
    let sealed = sqlx::query_scalar!("SELECT account FROM payments WHERE id = $1", payment.id.0)
        .fetch_one(&app.db)
        .await?;
    let (sealed, invoice) = sealed
        .zip(payment.invoice.as_ref())
        .ok_or(Error::NotFound)?;

    let proxy = setup::get(app, &app.db)
        .await?
        .gateway(payment.method)
        .proxy
        .clone();
    let client = Client::new(
        app.vault.open(payment.id.0, &sealed)?,
        proxy.as_ref(),
        app.config.service_timeout,
    )?;

    let money =
        |reference: &str, arrived: Decimal, doubt: Option<Doubt>, is_final: bool| Answer::Money {
            reference: reference.to_owned(),
            arrived,
            doubt,
            is_final,
        };

    let answer = match payment.method {
        Method::Zarinpal => {
            zarinpal::verify(&client, invoice)
                .await
                .map(|verified| match verified {
                    Verified::Paid(reference) => money(&reference, invoice.amount, None, true),
                    Verified::OtherAmount => {
                        money(name, Decimal::ZERO, Some(Doubt::OtherAmount), true)
                    }
                    Verified::NotPaid => Answer::NotYet,
                })
        }
        _ => nowpayments::deposit(&client, invoice, &payment.id.to_string(), name)
            .await
            .map(|deposit| match deposit {
                Deposit::Whole(coins) => money(name, coins, None, true),
                Deposit::Odd {
                    coins,
                    arrived,
                    asked,
                    is_final,
                } => money(name, coins, Some(Doubt::Odd { arrived, asked }), is_final),
                Deposit::UnderWay => Answer::NotYet,
                Deposit::Void => Answer::Void,
                Deposit::Missing => Answer::Missing,
                Deposit::Foreign => Answer::Foreign,
            }),
    };

    Ok(answer.unwrap_or_else(Answer::Failed))
}

async fn apply(app: &App, id: PaymentId, name: &str, answer: Answer) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let stamp = app.stamp(None);
    let payment = settle::lock(&mut tx, id).await?;

    let check = sqlx::query!(
        "SELECT counted_in, arrived, created_at FROM payment_checks
         WHERE invoice_of = $1 AND name = $2 AND NOT is_final FOR NO KEY UPDATE",
        id.0,
        name
    );
    let Some(check) = check.fetch_optional(&mut *tx).await? else {
        return Ok(());
    };

    let fault = if let Answer::Failed(fault) = &answer {
        Some(Json(fault))
    } else {
        None
    };
    sqlx::query!(
        "UPDATE payments SET fault = $2 WHERE id = $1",
        id.0,
        fault as _
    )
    .execute(&mut *tx)
    .await?;

    let age = stamp.at - check.created_at;
    let is_late = age
        > if payment.method == Method::Zarinpal {
            ZARINPAL_PATIENCE
        } else {
            CRYPTO_PATIENCE
        };

    let was_answered = check.arrived.is_some();
    let is_answer = !matches!(answer, Answer::Failed(_) | Answer::Missing);
    let mut arrived = check.arrived.or(is_answer.then_some(Decimal::ZERO));
    let is_watched =
        age < WATCHED_FOR || (age < UNANSWERED_FOR && !was_answered && fault.is_some());
    let mut counted_in = check.counted_in;
    let mut is_final = false;
    let mut due_at = is_watched.then(|| next_check(stamp.at, age));
    let is_unanswered = matches!(payment.doubt, Some(Doubt::Unanswered));
    let may_be_paid =
        payment.state == State::Open || (payment.state == State::Unpaid && !was_answered);

    match answer {
        Answer::Money {
            reference,
            arrived: now,
            doubt,
            is_final: is_all,
        } => {
            let arrival = Arrival {
                name,
                reference: &reference,
                doubt,
                is_news: counted_in.is_none() || Some(now) > arrived,
            };
            counted_in = Some(arrival.count(&mut tx, stamp, payment, counted_in).await?);
            arrived = arrived.max(Some(now));
            is_final = is_all;
        }
        Answer::Failed(_) if is_late && may_be_paid && !payment.sandbox => {
            settle::to_review(&mut tx, stamp, &payment, Some(Doubt::Unanswered)).await?;
        }
        Answer::NotYet | Answer::Void
            if is_unanswered && payment.state == State::Paid && counted_in.is_none() =>
        {
            settle::deny(&mut tx, stamp, &payment).await?;
        }
        Answer::NotYet | Answer::Void if is_unanswered && payment.state == State::Review => {
            settle::close(&mut tx, &payment, State::Unpaid, stamp.at).await?
        }
        Answer::NotYet if is_late && payment.state == State::Open => {
            settle::close(&mut tx, &payment, State::Unpaid, stamp.at).await?
        }
        // Zarinpal's bank page has long expired.
        Answer::NotYet if payment.method == Method::Zarinpal && age > TimeDelta::days(1) => {
            due_at = None
        }
        Answer::Void | Answer::Foreign => due_at = None,
        Answer::NotYet | Answer::Missing | Answer::Failed(_) => {}
    }

    sqlx::query!(
        "UPDATE payment_checks SET counted_in = $3, is_final = $4, due_at = $5, arrived = $6
         WHERE invoice_of = $1 AND name = $2",
        id.0,
        name,
        counted_in as _,
        is_final,
        due_at.filter(|_| !is_final),
        arrived,
    )
    .execute(&mut *tx)
    .await?;

    tx.commit().await?;
    purchase::place_soon(app, id);

    Ok(())
}

/// Zarinpal gives money back that is not verified in time, so the first checks come quickly.
fn next_check(now: Time, age: TimeDelta) -> Time {
    now + (age / 20).clamp(TimeDelta::seconds(30), TimeDelta::hours(1))
}
