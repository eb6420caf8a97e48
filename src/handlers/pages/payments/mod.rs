//! Paying in, for a reseller; and for the operator, receipts, vouchers, debtors and the ways to
//! pay.

mod debtors;
pub(super) mod pay;
mod setup;
mod vouchers;

use askama::Template;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::error::Error;
use crate::base::ids::PaymentId;
use crate::base::units::{Money, Note};
use crate::domain::access::{Member, Operator, Permission, Role};
use crate::domain::resellers::Reseller;
use crate::features::payments::receipts::{self, Reuse};
use crate::features::payments::review::{self, Decision};
use crate::features::payments::{self, Method, Payment, State};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};
use crate::services::gateways::nowpayments;

pub fn routes() -> Routes {
    let look = needs(Permission::Look);
    let sell = needs(Permission::Sell);
    let money = needs(Permission::Money);

    Routes::new()
        .route("/payments", look, get(list))
        .route("/payments/new", sell, get(pay::start).post(pay::choose))
        .route(
            "/payments/card",
            sell,
            get(pay::card).post(pay::send_receipt),
        )
        .route(
            "/payments/redeem",
            sell,
            get(pay::voucher).post(pay::redeem),
        )
        .route(
            "/payments/setup",
            needs(Permission::Administer),
            get(setup::show).post(setup::save),
        )
        .route("/payments/vouchers", money, get(vouchers::list))
        .route(
            "/payments/vouchers/new",
            money,
            get(vouchers::new).post(vouchers::make),
        )
        .route(
            "/payments/vouchers/{id}/withdraw",
            money,
            post(vouchers::withdraw),
        )
        .route(
            "/payments/debtors",
            read_write(Permission::Inspect, Permission::Money),
            get(debtors::list),
        )
        .route("/payments/debtors/{id}", money, post(debtors::set_due_days))
        .route("/payments/{id}", look, get(show))
        .route("/payments/{id}/receipt.jpg", look, get(photo))
        .route("/payments/{id}/approve", money, post(approve))
        .route("/payments/{id}/reject", money, post(reject))
        .route(
            "/payments/{id}/check",
            needs(Permission::CheckPayments),
            post(check),
        )
}

#[derive(Template)]
#[template(path = "payments/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    owner: Option<Reseller>,
    list: ListView<Payment>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;

    let listing = payments::list(&page.app, scope, &page.list_query()).await?;
    let list = ListView::new(&page, &payments::LIST, listing);

    page.render(&ListPage {
        page: &page,
        owner,
        list,
    })
}

#[derive(Template)]
#[template(path = "payments/show.html")]
struct PaymentPage<'a> {
    page: &'a Page,
    form: &'a Form,
    payment: Payment,
    reuses: Vec<Reuse>,
}

async fn show(As(page, member): As<Member>, Id(id): Id<PaymentId>) -> PageResult {
    render(&page, member, id, Form::default()).await
}

async fn render(page: &Page, member: Member, id: PaymentId, mut form: Form) -> PageResult {
    let payment = payments::get(&page.app.db, member.scope(), id).await?;

    // Only a card payment's amount is suggested. A gateway's payment that is in doubt has no figure
    // that could be.
    if !form.has_field("amount") && payment.method == Method::Card {
        form.add("amount", payment.amount.plain(&page.locale.currency));
    }

    let reuses = match Operator::admit(member) {
        Ok(operator) => receipts::reuses(&page.app.db, &operator, id).await?,
        Err(_) => Vec::new(),
    };

    let template = PaymentPage {
        page,
        form: &form,
        payment,
        reuses,
    };
    page.render_form(&form, &template)
}

async fn photo(As(page, member): As<Member>, Id(id): Id<PaymentId>) -> PageResult {
    let image = receipts::photo(&page.app.db, member.scope(), id).await?;
    Ok(([(header::CONTENT_TYPE, "image/jpeg")], image).into_response())
}

async fn approve(
    As(page, operator): As<Operator>,
    Id(id): Id<PaymentId>,
    mut form: Form,
) -> PageResult {
    let amount = form.field("amount", |typed| {
        Money::typed(typed, &page.locale.currency)?.positive()
    });
    let decision = amount.map(|amount| Decision::Approve {
        amount,
        despite_reuse: form.is_filled("despite_reuse"),
    });
    decide(page, &operator, id, form, decision).await
}

async fn reject(
    As(page, operator): As<Operator>,
    Id(id): Id<PaymentId>,
    mut form: Form,
) -> PageResult {
    let decision = form.field("reason", Note::required).map(Decision::Reject);
    decide(page, &operator, id, form, decision).await
}

async fn decide(
    page: Page,
    operator: &Operator,
    id: PaymentId,
    mut form: Form,
    decision: Option<Decision>,
) -> PageResult {
    let version = form.get("version").to_owned();
    if let Some(decision) = decision {
        let decided = review::decide(&page.app, operator, id, Some(&version), &decision).await;
        if form.succeeded(decided)? {
            return page.go(&format!("/payments/{id}"));
        }
    }

    let member = page.member.clone().ok_or(Error::Forbidden)?;
    render(&page, member, id, form).await
}

async fn check(As(page, member): As<Member>, Id(id): Id<PaymentId>, mut form: Form) -> PageResult {
    let Some(deposit) = form.optional("deposit_id", nowpayments::parse_deposit_id) else {
        return render(&page, member, id, form).await;
    };

    let checked = match deposit {
        Some(deposit) => payments::check_deposit(&page.app, member.scope(), id, &deposit).await,
        None => payments::check_now(&page.app, member.scope(), id).await,
    };
    if form.succeeded(checked)? {
        return page.go(&format!("/payments/{id}"));
    }

    render(&page, member, id, form).await
}

impl Page {
    /// Converts an amount to rials, as a bank shows it, if the wallet is in tomans.
    pub fn rials(&self, amount: &Money) -> Option<i64> {
        let currency = &self.locale.currency;
        if currency.code == "IRR" {
            return None;
        }

        currency.rials(*amount)
    }
}
