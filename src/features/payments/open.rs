//! Opening a payment at a gateway.
//!
//! The gateway is asked first and the row stored afterwards. An invoice that never got its row was
//! never shown to anyone, so no money can come for it.

use chrono::TimeDelta;
use serde_json::json;
use sqlx::types::Json;

use super::purchase::Purchase;
use super::settle::NewPayment;
use super::setup::{self, Setup};
use super::{Method, Payment};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::PaymentId;
use crate::base::units::{Currency, IdempotencyKey, Invalid, Money};
use crate::domain::access::Seller;
use crate::domain::{ledger, settings};
use crate::services::gateways::{Client, GatewayError, Invoice, nowpayments, zarinpal};

/// Unpaid ones in an hour. A gateway may shut out a merchant that asks for too many.
const MOST_UNPAID: i64 = 20;
const FIRST_CHECK_AFTER: TimeDelta = TimeDelta::seconds(30);

/// What a reseller asks to pay, by any method.
pub struct Asked {
    pub key: IdempotencyKey,
    pub amount: Money,
    pub purchase: Option<Purchase>,
}

impl Asked {
    /// `more` is whatever else tells this request from another.
    pub(super) fn draft<'a>(
        &'a self,
        seller: &Seller,
        method: Method,
        reference: &'a str,
        more: &[u8],
    ) -> NewPayment<'a> {
        NewPayment {
            id: PaymentId::random(),
            reseller: seller.reseller,
            by: seller.id,
            key: format!("caller:{}", self.key.as_str()),
            digest: crate::base::vault::digest(
                json!([method, self.amount.decimal().normalize(), reference, more]).to_string(),
            ),
            method,
            amount: self.amount,
            reference,
            purchase: self.purchase.as_ref(),
        }
    }
}

/// The same key gives the same payment.
pub async fn open(app: &App, seller: &Seller, method: Method, asked: &Asked) -> Result<Payment> {
    let draft = asked.draft(seller, method, "", &[]);
    if let Some(id) = { draft.made_before(&mut *app.db.acquire().await?).await? } {
        return super::get(&app.db, seller.scope(), id).await;
    }

    let setup = setup::get(app, &app.db).await?;
    let currency = settings::get(&app.db).await?.currency;
    let account = setup
        .account(method)
        .filter(|_| method != Method::Card && setup.methods(&currency).contains(&method));
    let account =
        account.ok_or_else(|| RefusalKind::Invalid.at("gateway", "method-not-offered"))?;
    require_room(app, seller).await?;

    let client = Client::new(
        account.clone(),
        setup.gateway(method).proxy.as_ref(),
        app.config.service_timeout,
    )?;
    let invoice = invoice(app, &client, &setup, &currency, &draft).await?;
    let sandbox =
        account.is_sandbox() || (method == Method::Zarinpal && zarinpal::is_sandbox(&invoice));

    let mut tx = app.db.begin().await?;
    let now = app.now();
    ledger::lock(&mut tx, seller.reseller).await?;

    if let Some(id) = draft.made_before(&mut tx).await? {
        return super::read(&mut tx, id).await;
    }

    draft.store(&mut tx, now).await?;

    sqlx::query!(
        "WITH first_check AS (
             INSERT INTO payment_checks (method, name, invoice_of, due_at, created_at)
             SELECT 'zarinpal', $5, $1, $6, $7 WHERE $8
         )
         UPDATE payments SET invoice = $2, account = $3, sandbox = $4 WHERE id = $1",
        draft.id.0,
        Json(&invoice) as _,
        app.vault.seal(draft.id.0, &account)?,
        sandbox,
        invoice.id,
        now + FIRST_CHECK_AFTER,
        now,
        method == Method::Zarinpal,
    )
    .execute(&mut *tx)
    .await?;

    tx.commit().await?;

    super::get(&app.db, seller.scope(), draft.id).await
}

async fn require_room(app: &App, seller: &Seller) -> Result<()> {
    let unpaid = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM payments
           WHERE reseller_id = $1 AND state IN ('open', 'unpaid') AND created_at > $2"#,
        seller.reseller.0,
        app.now() - TimeDelta::hours(1),
    );
    if unpaid.fetch_one(&app.db).await? < MOST_UNPAID {
        Ok(())
    } else {
        Err(RefusalKind::Throttled.because("too-many-payments"))
    }
}

async fn invoice(
    app: &App,
    client: &Client,
    setup: &Setup,
    currency: &Currency,
    draft: &NewPayment<'_>,
) -> Result<Invoice> {
    let order = draft.id.to_string();
    let home = &app.config.public_url;
    let callback = format!("{home}/hooks/{}/{order}", draft.method);

    if draft.method == Method::Zarinpal {
        let bound = |key: &'static str, rials: i64| {
            Message::new(key).with("value", currency.of_rials(rials).unwrap_or_default())
        };

        let rials = match currency
            .rials(draft.amount)
            .ok_or(Invalid::NotWhole)
            .at("amount")?
        {
            ..zarinpal::LEAST_RIALS => Err(bound("pay-at-least", zarinpal::LEAST_RIALS)),
            rials if rials > zarinpal::MOST_RIALS => {
                Err(bound("pay-at-most", zarinpal::MOST_RIALS))
            }
            rials => Ok(rials),
        };

        return zarinpal::create(client, rials.at("amount")?, &order, &callback)
            .await
            .map_err(refusal);
    }

    let dollars = setup
        .dollars(draft.amount)
        .ok_or_else(|| RefusalKind::Invalid.at("gateway", "method-not-offered"))?;
    let invoice = nowpayments::create(
        client,
        dollars,
        &order,
        &callback,
        &format!("{home}/payments/{order}"),
    )
    .await
    .map_err(refusal)?;

    Ok(Invoice {
        rate: setup.usd_rate.map(Money::decimal),
        ..invoice
    })
}

fn refusal(fault: GatewayError) -> Error {
    tracing::warn!(?fault, "a gateway made no invoice");
    RefusalKind::Conflict.because(Message::new("gateway-failed").with("why", fault.message()))
}
