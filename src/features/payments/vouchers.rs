//! Vouchers: codes that are each worth an amount, and can be redeemed once.

use std::net::IpAddr;

use sqlx::PgConnection;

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

/// The letters of a code, chosen so that none looks like another. Sixteen of them hold 80 bits.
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
        if self.payment_id.is_some() {
            State::Used
        } else if self.withdrawn {
            State::Withdrawn
        } else if self.expires_at.is_some_and(|end| end <= now) {
            State::Expired
        } else {
            State::Unused
        }
    }
}

pub const LIST: List = List {
    columns: "t.id, t.sealed_code, t.amount, t.note, t.expires_at, t.withdrawn, t.payment_id,
              r.name AS used_by, t.created_at",
    from: "vouchers t
           LEFT JOIN payments p ON p.id = t.payment_id
           LEFT JOIN resellers r ON r.id = p.reseller_id",
    owner: "false",
    search: "t.search_key",
    index: None,
    filters: &[
        (
            "valid",
            "t.payment_id IS NULL AND NOT t.withdrawn
             AND coalesce(t.expires_at > {now}, true)",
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

/// A request for a number of vouchers that are all alike.
pub struct Printing {
    pub key: IdempotencyKey,
    /// What each is worth. It must be above zero.
    pub amount: Money,
    pub count: i32,
    /// How long they stay valid, or `None` if they never expire.
    pub lasts: Option<Days>,
    pub note: Note,
}

impl Printing {
    pub fn parse_count(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 500)
    }
}

/// Makes the vouchers. Repeating a key returns the same vouchers.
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

    if let Some(first) = earlier.first() {
        let is_same_request =
            first.amount == printing.amount && ids.len() == printing.count as usize;
        if !is_same_request {
            return Err(RefusalKind::Conflict.because("key-reused"));
        }
    } else {
        ids = (0..printing.count).map(|_| VoucherId::random()).collect();
        ids.sort();
        for &id in &ids {
            insert(app, &mut tx, id, printing, now).await?;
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

async fn insert(
    app: &App,
    db: &mut PgConnection,
    id: VoucherId,
    printing: &Printing,
    now: Time,
) -> Result<()> {
    let code = new_code();
    sqlx::query!(
        "INSERT INTO vouchers (
             id, key, code_hash, sealed_code, amount, note, search_key, expires_at, created_at
         )
         VALUES ($1, $2, $3, $4, $5::numeric, $6, $7, $8, $9)",
        id.0,
        printing.key.as_str(),
        hash(app, &code),
        app.vault.seal(id.0, &code)?,
        printing.amount.decimal(),
        printing.note.as_str(),
        search_key(&[printing.note.as_str(), tail(&code)]),
        printing.lasts.map(|days| now + days.length()),
        now,
    )
    .execute(db)
    .await?;

    Ok(())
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

    let event = Event::VoucherWithdrawn { voucher: id };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

/// Credits a voucher to the seller's wallet. Entering one's own code again returns the same
/// payment. Wrong codes are throttled like wrong passwords.
pub async fn redeem(app: &App, seller: &Seller, typed: &str, address: IpAddr) -> Result<Payment> {
    // Tries are counted under a name that nobody can type into the login form.
    let reseller = seller.reseller.0.as_bytes();
    let counter = hex::encode(app.vault.sign("voucher tries", reseller));
    let attempt = Try::start(&app.db, &counter, address, app.now()).await?;

    let mut tx = app.db.begin().await?;
    let now = app.now();
    ledger::lock(&mut tx, seller.reseller).await?;

    let refusal = |key: &'static str| RefusalKind::Invalid.at("code", key);
    let voucher = sqlx::query!(
        "SELECT id, sealed_code, amount, payment_id,
                withdrawn OR coalesce(expires_at <= $2, false) AS void
         FROM vouchers
         WHERE code_hash = $1
         FOR NO KEY UPDATE",
        hash(app, typed),
        now,
    );
    let Some(voucher) = voucher.fetch_optional(&mut *tx).await? else {
        return Err(refusal("voucher-unknown"));
    };

    if let Some(id) = voucher.payment_id {
        let payment = super::read(&mut tx, id).await?;
        if payment.reseller_id != seller.reseller {
            return Err(refusal("voucher-used"));
        }

        tx.rollback().await?;
        attempt.succeeded(&app.db).await?;
        return Ok(payment);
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

/// Four groups of four random letters, with hyphens between them.
fn new_code() -> String {
    let groups: [[u8; 4]; 4] = rand::random();
    let letter = |byte: u8| char::from(LETTERS[usize::from(byte % 32)]);

    groups
        .map(|group| String::from_iter(group.map(letter)))
        .join("-")
}

/// The last group of a code, which is enough to recognise it by and too little to use it.
fn tail(code: &str) -> &str {
    code.rsplit('-').next().unwrap_or_default()
}

fn hash(app: &App, typed: &str) -> Vec<u8> {
    let bare = digits::plain(typed)
        .to_ascii_uppercase()
        .replace(|c: char| !c.is_ascii_alphanumeric(), "");
    app.vault.sign("voucher", bare.as_bytes()).to_vec()
}
