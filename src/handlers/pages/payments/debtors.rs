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
    let sum = |all: bool| {
        debts
            .iter()
            .filter(|debt| all || debt.due_at <= page.now)
            .fold(Money::ZERO, |sum, debt| sum + debt.amount)
    };
    page.render(&DebtorsPage {
        page: &page,
        total: sum(true),
        overdue: sum(false),
        debts,
    })
}

pub async fn set_due_days(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    let set: Result<()> = async {
        let days = form
            .is_filled("due_days")
            .then(|| Days::parse(form.get("due_days")))
            .transpose()
            .at("due_days")?;
        debts::set_due_days(&page.app, &operator, id, days).await
    }
    .await;
    page.report(set, "/payments/debtors", "saved").await
}

impl DebtorsPage<'_> {
    fn age(&self, debt: &Debt) -> Message {
        Message::length(self.page.now - debt.since)
    }
}
