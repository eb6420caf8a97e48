//! One account's entries, each with the balance after it.

use rust_decimal::Decimal;
use sqlx::PgPool;
use sqlx::types::Json;

use super::{Amount, Asset, TransferKind};
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Money, Time};
use crate::domain::valuation::Grounds;

#[derive(Debug, sqlx::FromRow)]
pub struct Line {
    pub id: i64,
    pub transfer_id: i64,
    pub at: Time,
    pub kind: TransferKind,
    /// For a sale, the kind of order.
    pub purpose: Option<String>,
    /// `None` for Komaki itself.
    pub actor: Option<String>,
    pub reason: String,
    pub reference: String,
    pub order_id: Option<OrderId>,
    pub reversed: bool,
    /// Set on a line that is not an entry, and only states the opening or closing balance.
    #[sqlx(skip)]
    pub edge: Option<Edge>,
    #[sqlx(default)]
    grounds: Option<Json<Grounds>>,
    asset: Asset,
    change: Decimal,
    balance_after: Decimal,
}

listed!(Line, i64);

string_enum! {
    pub enum Edge { Opening, Closing }
}

impl Line {
    pub(super) fn of_edge(edge: Edge, at: Time, balance: Money) -> Self {
        Self {
            id: 0,
            transfer_id: 0,
            at,
            kind: TransferKind::Opening,
            purpose: None,
            actor: None,
            reason: String::new(),
            reference: String::new(),
            order_id: None,
            reversed: false,
            edge: Some(edge),
            grounds: None,
            asset: Asset::Money,
            change: Decimal::ZERO,
            balance_after: balance.decimal(),
        }
    }

    pub fn change(&self) -> Amount {
        Amount::of(self.asset, self.change)
    }

    pub fn balance(&self) -> Amount {
        Amount::of(self.asset, self.balance_after)
    }

    /// The traffic that a metering line bills.
    pub fn traffic(&self) -> Option<Bytes> {
        if !matches!(self.kind, TransferKind::Usage | TransferKind::HiddenUsage) {
            return None;
        }

        let number = self.reason.strip_suffix(" bytes")?;
        number.parse().ok().map(Bytes)
    }

    /// For a refund: which purchase it is for, and why.
    pub(crate) fn grounds(&self) -> Option<Message> {
        self.grounds.as_ref().map(|grounds| grounds.message())
    }

    pub fn adds(&self) -> bool {
        self.change > Decimal::ZERO
    }

    pub fn is_reversible(&self) -> bool {
        matches!(self.kind, TransferKind::TopUp | TransferKind::Deduction) && !self.reversed
    }
}

const WALLET: List = List {
    columns: "t.id, t.transfer_id, x.created_at AS at, x.kind, x.purpose, m.username AS actor,
              x.reason, x.reference, coalesce(x.hold_id, x.refunds) AS order_id,
              EXISTS (SELECT FROM transfers r WHERE r.reverses = x.id) AS reversed,
              x.grounds, t.asset, t.change, t.balance_after",
    from: "entries t
           JOIN transfers x ON x.id = t.transfer_id
           LEFT JOIN members m ON m.id = x.actor_id",
    owner: "t.balance_after IS NOT NULL AND t.account_id = (
                SELECT id FROM accounts WHERE asset = 'money' AND reseller_id = {owner}
            )",
    search: "x.search_key",
    index: None,
    filters: &[
        ("top_ups", "x.kind = 'top_up'"),
        ("sales", "x.kind = 'sale'"),
        ("refunds", "x.kind = 'refund'"),
        ("usage", "x.kind IN ('usage', 'hidden_usage')"),
        (
            "corrections",
            "x.kind IN ('deduction', 'reversal', 'opening')",
        ),
    ],
    sorts: &[Sort::Down("newest", "t.id"), Sort::Up("oldest", "t.id")],
};

const QUOTA: List = List {
    owner: "t.balance_after IS NOT NULL AND t.account_id = (
                SELECT id FROM accounts WHERE asset = 'bytes' AND reseller_id = {owner}
            )",
    ..WALLET
};

pub fn statement_list(asset: Asset) -> &'static List {
    match asset {
        Asset::Money => &WALLET,
        Asset::Bytes => &QUOTA,
    }
}

pub async fn statement(
    db: &PgPool,
    reseller: ResellerId,
    asset: Asset,
    query: &ListQuery,
    now: Time,
) -> Result<Listing<Line>> {
    statement_list(asset)
        .page(db, Some(reseller.0), query, now)
        .await
}
