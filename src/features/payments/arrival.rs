//! What money that has reached a gateway comes to: a credit, or something for the operator.

use sqlx::PgConnection;

use super::settle::{self, NewPayment};
use super::{Doubt, Payment, State};
use crate::base::error::Result;
use crate::base::ids::PaymentId;
use crate::base::units::Money;
use crate::domain::events::Stamp;

/// Money that a gateway reports for one check.
pub(super) struct Arrival<'a> {
    pub name: &'a str,
    pub reference: &'a str,
    /// With none it is exactly what was asked.
    pub doubt: Option<Doubt>,
    /// It is the first under this name, or more than there was. What has been decided on is not
    /// offered again.
    pub is_news: bool,
}

impl Arrival<'_> {
    /// `counted_in` is where a part of it has gone before. Gives the payment that it is in now.
    pub async fn count(
        self,
        db: &mut PgConnection,
        stamp: Stamp,
        invoice: Payment,
        counted_in: Option<PaymentId>,
    ) -> Result<PaymentId> {
        let is_taken = sqlx::query_scalar!(
            r#"SELECT EXISTS (SELECT FROM payment_checks WHERE invoice_of = $1 AND counted_in = $1) AS "taken!""#,
            invoice.id.0
        );

        let mut payment = match counted_in {
            _ if invoice.sandbox => {
                return settle::close(db, &invoice, State::Test, stamp.at)
                    .await
                    .map(|()| invoice.id);
            }
            Some(id) => super::read(db, id).await?,
            None if is_taken.fetch_one(&mut *db).await? => {
                let doubt = self.doubt.clone().unwrap_or(Doubt::Second);
                return self
                    .set_apart(db, stamp, &invoice, invoice.amount, doubt)
                    .await;
            }
            None => super::read(db, invoice.id).await?,
        };

        if payment.state != State::Paid {
            settle::set_reference(db, &mut payment, self.reference).await?;
        }

        let credited = payment.credited.map(|credited| {
            if payment.reversed {
                Money::ZERO
            } else {
                credited
            }
        });
        match (payment.state, credited, self.doubt.clone()) {
            (_, Some(credited), doubt) if self.is_news && credited < payment.amount => {
                let rest = payment.amount - credited;

                let doubt = match doubt {
                    Some(Doubt::Odd { arrived, asked }) => Doubt::More {
                        arrived,
                        asked,
                        credited: invoice.amount - rest,
                    },
                    doubt => doubt.unwrap_or(Doubt::Rest),
                };
                return self.set_apart(db, stamp, &invoice, rest, doubt).await;
            }
            (State::Paid, ..) => settle::confirm(db, &payment).await?,
            (State::Rejected, ..) if !self.is_news => {}
            // The operator may have settled it some other way.
            (State::Rejected, _, None) => {
                settle::to_review(db, stamp, &payment, Some(Doubt::AfterRejection)).await?
            }
            (.., None) if payment.id == invoice.id => {
                settle::credit(db, stamp, &payment, payment.amount).await?
            }
            (.., doubt) => {
                let doubt = match (doubt, payment.doubt.clone()) {
                    (Some(Doubt::Odd { arrived, asked }), Some(Doubt::More { credited, .. })) => {
                        Doubt::More {
                            arrived,
                            asked,
                            credited,
                        }
                    }
                    (None, Some(Doubt::More { .. } | Doubt::Rest)) => Doubt::Rest,
                    (doubt, _) => doubt.unwrap_or(Doubt::Second),
                };
                settle::to_review(db, stamp, &payment, Some(doubt)).await?;
            }
        }

        Ok(payment.id)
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
        settle::to_review(db, stamp, &payment, Some(doubt))
            .await
            .map(|()| id)
    }
}
