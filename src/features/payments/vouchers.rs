//! Codes that are worth an amount, once.

use std::net::IpAddr;

use super::settle::{self, NewPayment};
use super::{Method, Payment};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{PaymentId, VoucherId};
use crate::base::string_enum;
use crate::base::units::{Days, IdempotencyKey, Invalid, Money, Note, Time, digits, search_key};
use crate::domain::access::{Operator, Seller, Try};
use crate::domain::events::{self, About, Event};
use crate::domain::ledger;

/// Sixteen of these are 80 bits. None can be taken for another.
const LETTERS: &[u8; 32] = b"23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

string_enum! {
    #[schema(as = VoucherState)]
    pub enum State { Unused, Used, Withdrawn, Expired }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Voucher {
    pub id: VoucherId,
    sealed_code: Vec<u8>,
    pub amount: Money,
    pub note: String,
    pub expires_at: Option<Time>,
    withdrawn: bool,
    pub payment_id: Option<PaymentId>,
    pub used_by: Option<String>,
    pub created_at: Time,
}

listed!(Voucher, VoucherId);

impl Voucher {
    pub fn code(&self, app: &App) -> Result<String> {
        Ok(app.vault.open(self.id.0, &self.sealed_code)?)
    }

    pub fn state(&self, now: Time) -> State {
        match self.payment_id {
            Some(_) => State::Used,
            None if self.withdrawn => State::Withdrawn,
            None if self.expires_at.is_some_and(|end| end <= now) => State::Expired,
            None => State::Unused,
        }
    }
}

pub const LIST: List = List {
    columns: "t.id, t.sealed_code, t.amount, t.note, t.expires_at, t.withdrawn, t.payment_id, r.name AS used_by, t.created_at",
    from: "vouchers t LEFT JOIN payments p ON p.id = t.payment_id LEFT JOIN resellers r ON r.id = p.reseller_id",
    owner: "false",
    search: "t.search_key",
    index: None,
    filters: &[
        (
            "valid",
            "t.payment_id IS NULL AND NOT t.withdrawn AND coalesce(t.expires_at > {now}, true)",
        ),
        ("used", "t.payment_id IS NOT NULL"),
    ],
    sorts: &[
        Sort::Down("newest", "t.created_at"),
        Sort::Down("amount", "t.amount"),
    ],
};

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Voucher>> {
    LIST.page(&app.db, None, query, app.now()).await
}

pub struct Printing {
    pub key: IdempotencyKey,
    /// Above zero.
    pub amount: Money,
    pub count: i32,
    /// `None`: for ever.
    pub lasts: Option<Days>,
    pub note: Note,
}

impl Printing {
    pub fn parse_count(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 500)
    }
}

/// The same key gives the same vouchers.
pub async fn make(app: &App, operator: &Operator, printing: &Printing) -> Result<Vec<Voucher>> {
    let mut tx = app.db.begin().await?;
    let key = printing.key.as_str();
    let now = app.now();
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('komaki: making vouchers'))")
        .execute(&mut *tx)
        .await?;

    let earlier = sqlx::query!(
        "SELECT id, amount FROM vouchers WHERE key = $1 ORDER BY id",
        key
    )
    .fetch_all(&mut *tx)
    .await?;
    let mut ids: Vec<VoucherId> = earlier.iter().map(|row| VoucherId(row.id)).collect();
    if earlier.first().is_some_and(|first| {
        first.amount != printing.amount || ids.len() != printing.count as usize
    }) {
        return Err(RefusalKind::Conflict.because("key-reused"));
    }

    if ids.is_empty() {
        ids = (0..printing.count).map(|_| VoucherId::random()).collect();
        ids.sort();

        for id in &ids {
            let code = new_code();
            sqlx::query!(
                "INSERT INTO vouchers (id, key, code_hash, sealed_code, amount, note, search_key, expires_at, created_at)
                 VALUES ($1, $2, $3, $4, $5::numeric, $6, $7, $8, $9)",
                id.0,
                key,
                hash(app, &code),
                app.vault.seal(id.0, &code)?,
                printing.amount.decimal(),
                printing.note.as_str(),
                search_key(&[printing.note.as_str(), tail(&code)]),
                printing.lasts.map(|days| now + days.length()),
                now,
            )
            .execute(&mut *tx)
            .await?;
        }

        let event = Event::VouchersMade {
            count: printing.count,
            amount: printing.amount,
        };
        events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    }

    tx.commit().await?;

    LIST.these(&app.db, None, ids).await
}

pub async fn withdraw(app: &App, operator: &Operator, id: VoucherId) -> Result<()> {
    LIST.one::<Voucher>(&app.db, None, id).await?;
    let mut tx = app.db.begin().await?;

    let withdrawn = sqlx::query!(
        "UPDATE vouchers SET withdrawn = true WHERE id = $1 AND payment_id IS NULL",
        id.0
    );
    if withdrawn.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(RefusalKind::Conflict.because("voucher-used"));
    }

    events::record(
        &mut *tx,
        app.stamp(operator.id),
        About::PANEL,
        Event::VoucherWithdrawn { voucher: id },
    )
    .await?;

    Ok(tx.commit().await?)
}

/// Entering one's own code again gives the same payment. Wrong codes are counted like wrong
/// passwords.
pub async fn redeem(app: &App, seller: &Seller, typed: &str, address: IpAddr) -> Result<Payment> {
    // A name that nobody can type into the login form.
    let counter = hex::encode(
        app.vault
            .sign("voucher tries", seller.reseller.0.as_bytes()),
    );
    let attempt = Try::start(&app.db, &counter, address, app.now()).await?;
    let mut tx = app.db.begin().await?;
    let now = app.now();
    ledger::lock(&mut tx, seller.reseller).await?;

    let voucher = sqlx::query!(
        "SELECT id, sealed_code, amount, payment_id, withdrawn
           OR coalesce(expires_at <= $2, false) AS void
         FROM vouchers WHERE code_hash = $1 FOR NO KEY UPDATE",
        hash(app, typed),
        now,
    );

    let refusal = |key: &'static str| RefusalKind::Invalid.at("code", key);

    let voucher = voucher
        .fetch_optional(&mut *tx)
        .await?
        .ok_or_else(|| refusal("voucher-unknown"))?;
    if let Some(id) = voucher.payment_id {
        let payment = super::read(&mut tx, id).await?;
        if payment.reseller_id != seller.reseller {
            return Err(refusal("voucher-used"));
        }

        tx.rollback().await?;
        return attempt.succeeded(&app.db).await.map(|()| payment);
    }

    if voucher.void == Some(true) {
        return Err(refusal("voucher-void"));
    }

    let code: String = app.vault.open(voucher.id, &voucher.sealed_code)?;

    let draft = NewPayment {
        id: PaymentId::random(),
        reseller: seller.reseller,
        by: seller.id,
        key: format!("voucher:{}", voucher.id),
        digest: Vec::new(),
        method: Method::Voucher,
        amount: voucher.amount,
        reference: tail(&code),
        purchase: None,
    };

    let payment = draft.store(&mut tx, now).await?;
    settle::credit(&mut tx, app.stamp(seller.id), &payment, voucher.amount).await?;

    sqlx::query!(
        "UPDATE vouchers SET payment_id = $2 WHERE id = $1",
        voucher.id,
        payment.id.0
    )
    .execute(&mut *tx)
    .await?;

    tx.commit().await?;
    attempt.succeeded(&app.db).await?;

    super::get(&app.db, seller.scope(), payment.id).await
}

fn new_code() -> String {
    let group = |_| {
        rand::random::<[u8; 4]>()
            .iter()
            .map(|byte| char::from(LETTERS[usize::from(byte % 32)]))
            .collect::<String>()
    };
    [0; 4].map(group).join("-")
}

/// Enough to tell a code by, and too little to use it.
fn tail(code: &str) -> &str {
    code.rsplit('-').next().unwrap_or_default()
}

fn hash(app: &App, typed: &str) -> Vec<u8> {
    let bare = digits::plain(typed)
        .to_ascii_uppercase()
        .replace(|c: char| !c.is_ascii_alphanumeric(), "");
    app.vault.sign("voucher", bare.as_bytes()).to_vec()
}
