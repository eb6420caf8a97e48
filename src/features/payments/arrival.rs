//! Dealing with money that has reached a gateway: it is either credited or sent to the operator.

use sqlx::PgConnection;

use super::settle::{self, NewPayment};
use super::{Doubt, Payment, State};
use crate::base::error::Result;
use crate::base::ids::PaymentId;
use crate::base::units::Money;
use crate::domain::events::Stamp;

/// Money that a gateway reports for one check.
pub(super) struct Arrival<'a> {
    /// The name of the check.
    pub name: &'a str,
    pub reference: &'a str,
    /// It is `None` if the money is exactly what was asked.
    pub doubt: Option<Doubt>,
    /// This is the first money for the check, or more than there was before. Only news can send
    /// money to the operator again after they have decided on it.
    pub is_news: bool,
}

impl Arrival<'_> {
    /// Counts the money into a payment, and returns that payment's id. `counted_in` is the payment
    /// that an earlier part of the same money went into.
    pub async fn count(
        self,
        db: &mut PgConnection,
        stamp: Stamp,
        invoice: Payment,
        counted_in: Option<PaymentId>,
    ) -> Result<PaymentId> {
        if invoice.sandbox {
            settle::close(db, &invoice, State::Test, stamp.at).await?;
            return Ok(invoice.id);
        }

        if counted_in.is_none() && has_had_money(db, &invoice).await? {
            let doubt = self.doubt.clone().unwrap_or(Doubt::Second);
            return self
                .set_apart(db, stamp, &invoice, invoice.amount, doubt)
                .await;
        }

        let mut payment = super::read(db, counted_in.unwrap_or(invoice.id)).await?;
        if payment.state != State::Paid {
            settle::set_reference(db, &mut payment, self.reference).await?;
        }

        if self.is_news
            && let Some(rest) = uncredited_rest(&payment)
        {
            let doubt = self.doubt_about_rest(invoice.amount - rest);
            return self.set_apart(db, stamp, &invoice, rest, doubt).await;
        }

        let is_exact = self.doubt.is_none();
        match payment.state {
            State::Paid => settle::confirm(db, &payment).await?,
            State::Rejected if !self.is_news => {}
            // The operator may have settled it some other way, so it is not credited without them.
            State::Rejected if is_exact => {
                settle::to_review(db, stamp, &payment, Some(Doubt::AfterRejection)).await?;
            }
            _ => {
                if is_exact && payment.id == invoice.id {
                    settle::credit(db, stamp, &payment, payment.amount).await?;
                } else {
                    let doubt = self.updated_doubt(&payment);
                    settle::to_review(db, stamp, &payment, Some(doubt)).await?;
                }
            }
        }

        Ok(payment.id)
    }

    /// The doubt about money that comes after `credited` of the invoice has been credited.
    fn doubt_about_rest(&self, credited: Money) -> Doubt {
        match self.doubt.clone() {
            Some(Doubt::Odd { arrived, asked }) => Doubt::More {
                arrived,
                asked,
                credited,
            },
            Some(doubt) => doubt,
            None => Doubt::Rest,
        }
    }

    /// The doubt for a payment that is not credited yet. If the payment stands for the rest of a
    /// deposit, the new doubt keeps saying so where it can.
    fn updated_doubt(&self, payment: &Payment) -> Doubt {
        match &payment.doubt {
            Some(Doubt::More { credited, .. }) => self.doubt_about_rest(*credited),
            Some(Doubt::Rest) => self.doubt.clone().unwrap_or(Doubt::Rest),
            _ => self.doubt.clone().unwrap_or(Doubt::Second),
        }
    }

    /// Money beyond what the invoice's own payment stands for gets a payment of its own, for the
    /// operator.
    async fn set_apart(
        &self,
        db: &mut PgConnection,
        stamp: Stamp,
        invoice: &Payment,
        amount: Money,
        doubt: Doubt,
    ) -> Result<PaymentId> {
        let id = PaymentId::random();
        let draft = NewPayment {
            id,
            reseller: invoice.reseller_id,
            by: invoice.made_by,
            key: format!("deposit:{}:{id}", self.name),
            digest: Vec::new(),
            method: invoice.method,
            amount,
            reference: self.reference,
            purchase: None,
        };

        let payment = draft.store(db, stamp.at).await?;
        settle::to_review(db, stamp, &payment, Some(doubt)).await?;

        Ok(id)
    }
}

/// Whether the money of some check has been counted into the invoice's own payment.
async fn has_had_money(db: &mut PgConnection, invoice: &Payment) -> Result<bool> {
    let is_taken = sqlx::query_scalar!(
        r#"SELECT EXISTS (
               SELECT FROM payment_checks WHERE invoice_of = $1 AND counted_in = $1
           ) AS "taken!""#,
        invoice.id.0
    );
    Ok(is_taken.fetch_one(db).await?)
}

/// What is missing from a payment that was credited only in part. A credit that was reversed counts
/// as nothing.
fn uncredited_rest(payment: &Payment) -> Option<Money> {
    let mut credited = payment.credited?;
    if payment.reversed {
        credited = Money::ZERO;
    }

    (credited < payment.amount).then(|| payment.amount - credited)
}
