//! Asking a gateway what has become of an invoice, and acting on the answer.
//!
//! Each thing to ask about is a row of `payment_checks`. Its name is the invoice's id for Zarinpal,
//! and a deposit's id for NOWPayments.

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use rust_decimal::Decimal;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::arrival::Arrival;
use super::{Doubt, Method, Payment, State, purchase, settle, setup};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::PaymentId;
use crate::base::units::Time;
use crate::domain::access::Scope;
use crate::domain::events::Stamp;
use crate::services::gateways::nowpayments::{self, Deposit};
use crate::services::gateways::zarinpal::{self, Verified};
use crate::services::gateways::{Client, GatewayError};

/// A check whose instance has died is made again after this long.
const LEASE: TimeDelta = TimeDelta::seconds(30);
const AT_ONCE: usize = 8;
/// After this long, an invoice that nobody has paid shows as unpaid, and one that cannot be asked
/// about goes to the operator.
const ZARINPAL_PATIENCE: TimeDelta = TimeDelta::hours(1);
/// Like [`ZARINPAL_PATIENCE`], for NOWPayments.
const CRYPTO_PATIENCE: TimeDelta = TimeDelta::days(1);
/// How long checks go on. NOWPayments gives a deposit seven days. A callback starts the checks
/// again at any time.
const WATCHED_FOR: TimeDelta = TimeDelta::days(8);
/// How long checks go on if the gateway has never answered, since money may have come.
const UNANSWERED_FOR: TimeDelta = TimeDelta::days(90);

/// What a gateway says of one check.
enum Answer {
    NotYet,
    /// The gateway does not know the deposit, which may be a passing fault of its own.
    Missing,
    /// No money has come, and none can.
    Void,
    /// The deposit does not belong to this invoice.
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

impl Answer {
    fn from_zarinpal(verified: Verified, name: &str, asked: Decimal) -> Self {
        match verified {
            Verified::Paid(reference) => Self::Money {
                reference,
                arrived: asked,
                doubt: None,
                is_final: true,
            },
            Verified::OtherAmount => Self::Money {
                reference: name.to_owned(),
                arrived: Decimal::ZERO,
                doubt: Some(Doubt::OtherAmount),
                is_final: true,
            },
            Verified::NotPaid => Self::NotYet,
        }
    }

    fn from_nowpayments(deposit: Deposit, name: &str) -> Self {
        match deposit {
            Deposit::Whole(coins) => Self::Money {
                reference: name.to_owned(),
                arrived: coins,
                doubt: None,
                is_final: true,
            },
            Deposit::Odd {
                coins,
                arrived,
                asked,
                is_final,
            } => Self::Money {
                reference: name.to_owned(),
                arrived: coins,
                doubt: Some(Doubt::Odd { arrived, asked }),
                is_final,
            },
            Deposit::UnderWay => Self::NotYet,
            Deposit::Void => Self::Void,
            Deposit::Missing => Self::Missing,
            Deposit::Foreign => Self::Foreign,
        }
    }
}

/// The background job that gives up on old invoices and makes the checks that are due.
pub async fn check_due(app: App) -> Result<()> {
    let now = app.now();

    sqlx::query!(
        "UPDATE payments SET state = 'unpaid', decided_at = $1
         WHERE state = 'open' AND created_at < $2 AND NOT EXISTS (
             SELECT FROM payment_checks WHERE invoice_of = id AND due_at IS NOT NULL
         )",
        now,
        now - CRYPTO_PATIENCE,
    )
    .execute(&app.db)
    .await?;

    let due = sqlx::query!(
        "UPDATE payment_checks SET due_at = $2
         WHERE (invoice_of, name) IN (
             SELECT invoice_of, name FROM payment_checks
             WHERE due_at <= $1
             ORDER BY due_at
             LIMIT $3
             FOR NO KEY UPDATE SKIP LOCKED
         )
         RETURNING invoice_of, name",
        now,
        now + LEASE,
        AT_ONCE as i64,
    );
    let due = due.fetch_all(&app.db).await?;

    let app = &app;
    let checks = stream::iter(due).for_each_concurrent(None, |due| async move {
        if let Err(error) = check(app, due.invoice_of, &due.name).await {
            tracing::error!(
                payment = %due.invoice_of,
                error = format!("{error:#}"),
                "a payment could not be checked"
            );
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

/// Checks a payment at once, because the payer's browser is back from Zarinpal.
pub(crate) async fn returned(
    app: &App,
    id: PaymentId,
    authority: &str,
    checkout: Checkout,
) -> Result<()> {
    let payment = super::get(&app.db, Scope::All, id).await?;
    let is_its_invoice = payment
        .invoice
        .is_some_and(|invoice| invoice.id == authority);
    if payment.method != Method::Zarinpal || !is_its_invoice {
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

/// Takes a notification from NOWPayments. That must be answered at once, so the deposit that it
/// names is only queued to be checked.
pub async fn notified(app: &App, id: PaymentId, body: &[u8], signature: &[u8]) -> Result<()> {
    let secret = setup::get(app, &app.db).await?.ipn_secret;
    let deposit = secret.and_then(|secret| nowpayments::notified(&secret, body, signature));
    let Some(deposit) = deposit else {
        return Err(RefusalKind::Unauthorized.because("webhook-secret-wrong"));
    };

    let payment = crypto_payment(app, Scope::All, id).await?;
    watch_deposit(app, &payment, &deposit).await
}

/// Checks a deposit whose notifications were all lost. A person can find its id on the gateway's
/// page or in its dashboard.
pub async fn check_deposit(app: &App, scope: Scope, id: PaymentId, deposit: &str) -> Result<()> {
    let payment = crypto_payment(app, scope, id).await?;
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

/// Makes all of a payment's checks that are not final. They are marked as due first, so that a
/// check that is cut off is made again.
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

async fn crypto_payment(app: &App, scope: Scope, id: PaymentId) -> Result<Payment> {
    let payment = super::get(&app.db, scope, id).await?;
    if payment.method != Method::Nowpayments || payment.invoice.is_none() {
        return Err(Error::NotFound);
    }

    Ok(payment)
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
    let payment = super::get(&app.db, Scope::All, id).await?;
    let answer = ask(app, &payment, name).await?;
    apply(app, id, name, answer).await
}

/// Asks the gateway, with the account that the invoice was made under.
async fn ask(app: &App, payment: &Payment, name: &str) -> Result<Answer> {
    let sealed = sqlx::query_scalar!("SELECT account FROM payments WHERE id = $1", payment.id.0)
        .fetch_one(&app.db)
        .await?;
    let (sealed, invoice) = sealed
        .zip(payment.invoice.as_ref())
        .ok_or(Error::NotFound)?;

    let setup = setup::get(app, &app.db).await?;
    let proxy = setup.gateway(payment.method).proxy.as_ref();
    let account = app.vault.open(payment.id.0, &sealed)?;
    let client = Client::new(account, proxy, app.config.service_timeout)?;

    let answer = if payment.method == Method::Zarinpal {
        let verified = zarinpal::verify(&client, invoice).await;
        verified.map(|verified| Answer::from_zarinpal(verified, name, invoice.amount))
    } else {
        let order = payment.id.to_string();
        let deposit = nowpayments::deposit(&client, invoice, &order, name).await;
        deposit.map(|deposit| Answer::from_nowpayments(deposit, name))
    };

    Ok(answer.unwrap_or_else(Answer::Failed))
}

/// What is known of a check before the latest answer.
struct CheckRow {
    /// The payment that its money went into.
    counted_in: Option<PaymentId>,
    /// How much has come, in the gateway's own unit. It is `None` until the gateway has answered.
    arrived: Option<Decimal>,
    created_at: Time,
}

impl CheckRow {
    /// The check's progress if the answer brings no money and does not end the checks.
    fn progress_after(&self, answer: &Answer, now: Time) -> Progress {
        let has_failed = matches!(answer, Answer::Failed(_));
        let is_answered = !has_failed && !matches!(answer, Answer::Missing);
        let has_always_failed = has_failed && self.arrived.is_none();

        let age = now - self.created_at;
        let is_watched = age < WATCHED_FOR || (has_always_failed && age < UNANSWERED_FOR);

        Progress {
            counted_in: self.counted_in,
            arrived: self.arrived.or(is_answered.then_some(Decimal::ZERO)),
            is_final: false,
            due_at: is_watched.then(|| next_check(now, age)),
        }
    }
}

/// What is stored of a check after the latest answer.
struct Progress {
    counted_in: Option<PaymentId>,
    arrived: Option<Decimal>,
    is_final: bool,
    /// When to ask again, if at all.
    due_at: Option<Time>,
}

/// Acts on an answer and stores it, in one transaction.
async fn apply(app: &App, id: PaymentId, name: &str, answer: Answer) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let stamp = app.stamp(None);
    let payment = settle::lock(&mut tx, id).await?;

    let check = sqlx::query_as!(
        CheckRow,
        "SELECT counted_in, arrived, created_at FROM payment_checks
         WHERE invoice_of = $1 AND name = $2 AND NOT is_final
         FOR NO KEY UPDATE",
        id.0,
        name
    );
    let Some(check) = check.fetch_optional(&mut *tx).await? else {
        return Ok(());
    };

    let fault = match &answer {
        Answer::Failed(error) => Some(Json(error)),
        _ => None,
    };
    sqlx::query!(
        "UPDATE payments SET fault = $2 WHERE id = $1",
        id.0,
        fault as _
    )
    .execute(&mut *tx)
    .await?;

    let progress = act_on(&mut tx, stamp, payment, name, &check, answer).await?;
    sqlx::query!(
        "UPDATE payment_checks SET counted_in = $3, is_final = $4, due_at = $5, arrived = $6
         WHERE invoice_of = $1 AND name = $2",
        id.0,
        name,
        progress.counted_in as _,
        progress.is_final,
        progress.due_at,
        progress.arrived,
    )
    .execute(&mut *tx)
    .await?;

    tx.commit().await?;
    purchase::place_soon(app, id);

    Ok(())
}

/// Changes the payment as the answer calls for. The payment must be locked.
async fn act_on(
    db: &mut PgConnection,
    stamp: Stamp,
    payment: Payment,
    name: &str,
    check: &CheckRow,
    answer: Answer,
) -> Result<Progress> {
    let age = stamp.at - check.created_at;
    let patience = if payment.method == Method::Zarinpal {
        ZARINPAL_PATIENCE
    } else {
        CRYPTO_PATIENCE
    };
    let is_late = age > patience;
    let was_answered = check.arrived.is_some();
    let is_in_doubt = matches!(payment.doubt, Some(Doubt::Unanswered));
    let may_be_paid =
        payment.state == State::Open || (payment.state == State::Unpaid && !was_answered);
    let was_credited_blindly =
        is_in_doubt && payment.state == State::Paid && check.counted_in.is_none();

    let mut progress = check.progress_after(&answer, stamp.at);
    match answer {
        Answer::Money {
            reference,
            arrived,
            doubt,
            is_final,
        } => {
            let arrival = Arrival {
                name,
                reference: &reference,
                doubt,
                is_news: check.counted_in.is_none() || Some(arrived) > progress.arrived,
            };
            progress.counted_in = Some(arrival.count(db, stamp, payment, check.counted_in).await?);
            progress.arrived = progress.arrived.max(Some(arrived));
            if is_final {
                progress.is_final = true;
                progress.due_at = None;
            }
        }
        Answer::Failed(_) if is_late && may_be_paid && !payment.sandbox => {
            settle::to_review(db, stamp, &payment, Some(Doubt::Unanswered)).await?;
        }
        Answer::NotYet | Answer::Void if was_credited_blindly => {
            settle::deny(db, stamp, &payment).await?;
        }
        Answer::NotYet | Answer::Void if is_in_doubt && payment.state == State::Review => {
            settle::close(db, &payment, State::Unpaid, stamp.at).await?;
        }
        Answer::NotYet if is_late && payment.state == State::Open => {
            settle::close(db, &payment, State::Unpaid, stamp.at).await?;
        }
        // Zarinpal's bank page has long expired, so nobody can pay there any more.
        Answer::NotYet if payment.method == Method::Zarinpal && age > TimeDelta::days(1) => {
            progress.due_at = None;
        }
        Answer::Void | Answer::Foreign => progress.due_at = None,
        Answer::NotYet | Answer::Missing | Answer::Failed(_) => {}
    }

    Ok(progress)
}

/// Zarinpal gives money back that is not verified in time, so the first checks come quickly.
fn next_check(now: Time, age: TimeDelta) -> Time {
    now + (age / 20).clamp(TimeDelta::seconds(30), TimeDelta::hours(1))
}
