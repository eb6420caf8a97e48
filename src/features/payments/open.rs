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
use crate::base::vault::digest;
use crate::domain::access::Seller;
use crate::domain::{ledger, settings};
use crate::services::gateways::{Client, GatewayError, Invoice, nowpayments, zarinpal};

/// The most unpaid invoices that a reseller may open in an hour. A gateway may shut out a merchant
/// that asks for too many.
const MOST_UNPAID: i64 = 20;
const FIRST_CHECK_AFTER: TimeDelta = TimeDelta::seconds(30);

/// What a reseller asks to pay, by any method.
pub struct Asked {
    pub key: IdempotencyKey,
    pub amount: Money,
    pub purchase: Option<Purchase>,
}

impl Asked {
    /// `extra` is whatever else tells this request from another, such as a receipt's digest.
    pub(super) fn draft<'a>(
        &'a self,
        seller: &Seller,
        method: Method,
        reference: &'a str,
        extra: &[u8],
    ) -> NewPayment<'a> {
        let request = json!([method, self.amount.decimal().normalize(), reference, extra]);

        NewPayment {
            id: PaymentId::random(),
            reseller: seller.reseller,
            by: seller.id,
            key: format!("caller:{}", self.key.as_str()),
            digest: digest(request.to_string()),
            method,
            amount: self.amount,
            reference,
            purchase: self.purchase.as_ref(),
        }
    }
}

/// Gets an invoice from the gateway and stores it as an open payment. Repeating a key returns the
/// same payment.
pub async fn open(app: &App, seller: &Seller, method: Method, asked: &Asked) -> Result<Payment> {
    let draft = asked.draft(seller, method, "", &[]);
    let earlier = draft.made_before(&mut *app.db.acquire().await?).await?;
    if let Some(id) = earlier {
        return super::get(&app.db, seller.scope(), id).await;
    }

    let setup = setup::get(app, &app.db).await?;
    let currency = settings::get(&app.db).await?.currency;
    let is_offered = method != Method::Card && setup.methods(&currency).contains(&method);
    if !is_offered {
        return Err(not_offered());
    }

    let account = setup.account(method).ok_or_else(not_offered)?;
    limit_unpaid(app, seller).await?;

    let proxy = setup.gateway(method).proxy.as_ref();
    let client = Client::new(account.clone(), proxy, app.config.service_timeout)?;
    let invoice = if method == Method::Zarinpal {
        zarinpal_invoice(app, &client, &currency, &draft).await?
    } else {
        nowpayments_invoice(app, &client, &setup, &draft).await?
    };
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

async fn limit_unpaid(app: &App, seller: &Seller) -> Result<()> {
    let unpaid = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM payments
           WHERE reseller_id = $1 AND state IN ('open', 'unpaid') AND created_at > $2"#,
        seller.reseller.0,
        app.now() - TimeDelta::hours(1),
    );
    if unpaid.fetch_one(&app.db).await? >= MOST_UNPAID {
        return Err(RefusalKind::Throttled.because("too-many-payments"));
    }

    Ok(())
}

fn callback_url(app: &App, draft: &NewPayment<'_>) -> String {
    let home = &app.config.public_url;
    format!("{home}/hooks/{}/{}", draft.method, draft.id)
}

async fn zarinpal_invoice(
    app: &App,
    client: &Client,
    currency: &Currency,
    draft: &NewPayment<'_>,
) -> Result<Invoice> {
    let out_of_bounds = |key: &'static str, bound: i64| {
        let bound = currency.of_rials(bound).unwrap_or_default();
        RefusalKind::Invalid.at("amount", Message::new(key).with("value", bound))
    };

    let rials = currency
        .rials(draft.amount)
        .ok_or(Invalid::NotWhole)
        .at("amount")?;
    if rials < zarinpal::LEAST_RIALS {
        return Err(out_of_bounds("pay-at-least", zarinpal::LEAST_RIALS));
    }
    if rials > zarinpal::MOST_RIALS {
        return Err(out_of_bounds("pay-at-most", zarinpal::MOST_RIALS));
    }

    let order = draft.id.to_string();
    zarinpal::create(client, rials, &order, &callback_url(app, draft))
        .await
        .map_err(gateway_failed)
}

async fn nowpayments_invoice(
    app: &App,
    client: &Client,
    setup: &Setup,
    draft: &NewPayment<'_>,
) -> Result<Invoice> {
    let dollars = setup.dollars(draft.amount).ok_or_else(not_offered)?;

    let order = draft.id.to_string();
    let callback = callback_url(app, draft);
    let payment_page = format!("{}/payments/{order}", app.config.public_url);
    let invoice = nowpayments::create(client, dollars, &order, &callback, &payment_page)
        .await
        .map_err(gateway_failed)?;

    Ok(Invoice {
        rate: setup.usd_rate.map(Money::decimal),
        ..invoice
    })
}

fn not_offered() -> Error {
    RefusalKind::Invalid.at("gateway", "method-not-offered")
}

fn gateway_failed(fault: GatewayError) -> Error {
    tracing::warn!(?fault, "a gateway made no invoice");
    RefusalKind::Conflict.because(Message::new("gateway-failed").with("why", fault.message()))
}
