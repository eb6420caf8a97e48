//! Who owes the operator, and since when.

use askama::Template;

use crate::base::error::{AtField, Result};
use crate::base::i18n::Message;
use crate::base::ids::ResellerId;
use crate::base::units::{Days, Money};
use crate::domain::access::{Operator, Scope};
use crate::features::payments::debts::{self, Debt};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "payments/debtors.html")]
struct DebtorsPage<'a> {
    page: &'a Page,
    debts: Vec<Debt>,
    total: Money,
    overdue: Money,
}

pub async fn list(As(page, _): As<Operator>) -> PageResult {
    let debts = debts::list(&page.app, Scope::All).await?;

    let mut total = Money::ZERO;
    let mut overdue = Money::ZERO;
    for debt in &debts {
        total = total + debt.amount;
        if debt.due_at <= page.now {
            overdue = overdue + debt.amount;
        }
    }

    page.render(&DebtorsPage {
        page: &page,
        debts,
        total,
        overdue,
    })
}

pub async fn set_due_days(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    let result = match read_due_days(&form) {
        Ok(days) => debts::set_due_days(&page.app, &operator, id, days).await,
        Err(error) => Err(error),
    };

    page.report(result, "/payments/debtors", "saved").await
}

fn read_due_days(form: &Form) -> Result<Option<Days>> {
    if !form.is_filled("due_days") {
        return Ok(None);
    }

    Days::parse(form.get("due_days")).map(Some).at("due_days")
}

impl DebtorsPage<'_> {
    fn age(&self, debt: &Debt) -> Message {
        Message::length(self.page.now - debt.since)
    }
}
