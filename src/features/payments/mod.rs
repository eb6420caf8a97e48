//! Money coming in: by a card receipt that an operator approves, through a gateway, or by a
//! voucher.
//!
//! **Credit** (`settle`) happens in one place, in the transaction that marks the payment as paid,
//! under the lock on the wallet. The ledger's key and the schema each allow it only once.
//!
//! **A gateway** is always asked (`check`). Its callbacks are never believed: they only bring the
//! next check forward. A check stays due until its answer has been stored, so a check that is cut
//! off after the gateway has verified is simply made again. Money that is not exactly what was
//! asked goes to the operator (`review`).
//!
//! **A purchase** that a payment was made for is placed afterwards, as an ordinary order under the
//! payment's own key. If it is refused, the money stays in the wallet.

mod arrival;
mod check;
pub mod debts;
mod open;
pub mod purchase;
pub mod receipts;
pub mod review;
mod settle;
pub mod setup;
pub mod vouchers;

pub(crate) use check::{Checkout, returned};
pub use check::{check_deposit, check_due, check_now, notified};
pub use open::{Asked, open};

use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::{PgConnection, PgPool};

use self::purchase::Purchase;
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::{Message, Words};
use crate::base::ids::{MemberId, OrderId, PaymentId, ResellerId};
use crate::base::string_enum;
use crate::base::units::{Money, Time};
use crate::base::vault::digest;
use crate::domain::access::{Operator, Scope};
use crate::services::gateways::{GatewayError, Invoice};

string_enum! {
    #[schema(as = PaymentMethod)]
    pub enum Method { Card, Zarinpal, Nowpayments, Voucher }
}

string_enum! {
    #[schema(as = PaymentState)]
    pub enum State {
        /// The payer has yet to pay at the gateway.
        Open,
        /// It waits for the operator.
        Review,
        Paid,
        Rejected,
        /// Cancelled or left. Money that comes after all is still credited.
        Unpaid,
        /// It went through in a gateway's sandbox, and credits nothing.
        Test,
    }
}

/// Why a gateway's payment went to the operator. It is stored, so a released variant keeps its
/// shape.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "doubt", rename_all = "snake_case")]
pub enum Doubt {
    /// The gateway says that the amount paid is not the invoice's.
    OtherAmount,
    /// The deposit is not exactly what was asked.
    Odd { arrived: String, asked: String },
    /// A whole deposit came for an invoice that has had one already.
    Second,
    /// The rest of a deposit came after the operator had credited a part.
    Rest,
    /// More of a deposit came after the operator had credited a part, but still not all of it.
    More {
        arrived: String,
        asked: String,
        credited: Money,
    },
    /// The gateway has not answered for a long time, so money may have come.
    Unanswered,
    /// The money came after the operator had rejected the payment.
    AfterRejection,
    /// The operator approved it while the gateway could not be reached, and the gateway now says
    /// that it is not paid.
    Denied,
}

impl Doubt {
    pub fn message(&self) -> Message {
        match self {
            Self::OtherAmount => Message::new("doubt-other-amount"),
            Self::Odd { arrived, asked } => Message::new("doubt-odd")
                .with("arrived", arrived)
                .with("asked", asked),
            Self::Second => Message::new("doubt-second"),
            Self::Rest => Message::new("doubt-rest"),
            Self::More {
                arrived,
                asked,
                credited,
            } => Message::new("doubt-more")
                .with("arrived", arrived)
                .with("asked", asked)
                .with("credited", credited),
            Self::Unanswered => Message::new("doubt-unanswered"),
            Self::AfterRejection => Message::new("doubt-after-rejection"),
            Self::Denied => Message::new("doubt-denied"),
        }
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Payment {
    pub id: PaymentId,
    pub reseller_id: ResellerId,
    pub reseller_name: String,
    pub made_by: MemberId,
    pub method: Method,
    pub state: State,
    /// What was asked for or claimed.
    pub amount: Money,
    pub credited: Option<Money>,
    /// The operator has taken the credit back.
    pub reversed: bool,
    pub reference: String,
    #[sqlx(json(nullable))]
    pub invoice: Option<Invoice>,
    pub sandbox: bool,
    #[sqlx(json(nullable))]
    pub doubt: Option<Doubt>,
    /// Why the last check got no answer.
    #[sqlx(json(nullable))]
    pub fault: Option<GatewayError>,
    pub rejection: Option<String>,
    pub decided_by: Option<String>,
    pub decided_at: Option<Time>,
    #[sqlx(json(nullable))]
    pub purchase: Option<Purchase>,
    pub order_id: Option<OrderId>,
    #[sqlx(json(nullable))]
    pub not_bought: Option<Words>,
    pub created_at: Time,
}

listed!(Payment, PaymentId);

impl Payment {
    pub fn path(&self) -> String {
        format!("/payments/{}", self.id)
    }

    /// Where the payer goes, while there is something to pay.
    pub fn pay_url(&self) -> Option<&str> {
        if self.state != State::Open {
            return None;
        }

        let invoice = self.invoice.as_ref()?;
        Some(&invoice.pay_url)
    }

    /// A fingerprint of the doubt, which changes whenever the gateway says something new about the
    /// payment.
    pub fn version(&self) -> String {
        let doubt = json!(self.doubt).to_string();
        hex::encode(&digest(doubt)[..8])
    }

    pub fn is_denied(&self) -> bool {
        matches!(self.doubt, Some(Doubt::Denied)) && !self.reversed
    }

    pub fn is_buying(&self) -> bool {
        self.purchase.is_some() && self.order_id.is_none() && self.not_bought.is_none()
    }

    /// Whether the payment may still change without the reader doing anything.
    pub fn is_under_way(&self) -> bool {
        matches!(self.state, State::Open | State::Review)
            || (self.state == State::Paid && self.is_buying())
    }
}

/// The parts of the query for a [`Payment`] that [`LIST`] and [`read`] share.
macro_rules! sql {
    (columns) => {
        "t.id, t.reseller_id, r.name AS reseller_name, t.made_by, t.method, t.state, t.amount,
         t.credited, EXISTS (SELECT FROM transfers WHERE reverses = t.transfer_id) AS reversed,
         t.reference, t.invoice, t.sandbox, t.doubt, t.fault, t.rejection,
         m.username AS decided_by, t.decided_at, t.purchase, t.order_id, t.not_bought, t.created_at"
    };
    (from) => {
        "payments t
         JOIN resellers r ON r.id = t.reseller_id
         LEFT JOIN members m ON m.id = t.decided_by"
    };
}

pub const LIST: List = List {
    columns: sql!(columns),
    from: sql!(from),
    owner: "t.reseller_id = {owner}",
    search: "(t.search_key || E'\\n' || r.search_key)",
    index: None,
    filters: &[
        ("review", "t.state = 'review'"),
        ("paid", "t.state = 'paid'"),
        ("open", "t.state = 'open'"),
        ("not_paid", "t.state IN ('rejected', 'unpaid', 'test')"),
    ],
    sorts: &[
        Sort::Down("newest", "t.created_at"),
        Sort::Up("oldest", "t.created_at"),
        Sort::Down("amount", "t.amount"),
    ],
};

pub async fn get(db: &PgPool, scope: Scope, id: PaymentId) -> Result<Payment> {
    LIST.one(db, scope.owner(), id).await
}

async fn read(db: &mut PgConnection, id: PaymentId) -> Result<Payment> {
    let sql = concat!(
        "SELECT ",
        sql!(columns),
        " FROM ",
        sql!(from),
        " WHERE t.id = $1"
    );
    Ok(sqlx::query_as(sql).bind(id).fetch_one(db).await?)
}

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Payment>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}

pub async fn count_to_review(db: &PgPool, _: &Operator) -> Result<i64> {
    let count =
        sqlx::query_scalar!(r#"SELECT count(*) AS "count!" FROM payments WHERE state = 'review'"#);
    Ok(count.fetch_one(db).await?)
}

/// A sentence for each payment that the ledger disagrees with.
pub async fn audit(db: &mut PgConnection) -> Result<Vec<String>> {
    let differences = sqlx::query_scalar!(
        r#"SELECT format(
               'payment %s is %s for %s, but its transfer credits %s',
               p.id, p.state, coalesce(p.credited, 0), coalesce(e.change, 0)
           ) AS "text!"
           FROM payments p
           JOIN accounts a ON a.reseller_id = p.reseller_id AND a.asset = 'money'
           LEFT JOIN transfers t ON t.key = 'payment:' || p.id
           LEFT JOIN entries e ON e.transfer_id = t.id AND e.account_id = a.id
           WHERE p.credited IS DISTINCT FROM e.change OR p.transfer_id IS DISTINCT FROM t.id"#
    );
    Ok(differences.fetch_all(db).await?)
}
