//! Money and quota from outside: top-ups, deductions, and the reversal of either.

use rust_decimal::Decimal;
use sqlx::{PgConnection, PgPool};

use super::accounts::Account;
use super::{Asset, FUNDING, Funds, GRANTED, TransferKind, lock};
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::i18n::{Arg, Message, ToArg};
use crate::base::ids::{MemberId, PaymentId, ResellerId};
use crate::base::string_enum;
use crate::base::units::{Bytes, IdempotencyKey, Limit, Money, Note, Time, search_key};
use crate::domain::events::{self, About, Event, Stamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amount {
    Money(Money),
    Bytes(Bytes),
}

impl Amount {
    pub fn of(asset: Asset, number: Decimal) -> Self {
        match asset {
            Asset::Money => Self::Money(number.into()),
            Asset::Bytes => Self::Bytes(number.into()),
        }
    }
}

impl ToArg for Amount {
    fn to_arg(&self) -> Arg {
        match self {
            Self::Money(money) => money.to_arg(),
            Self::Bytes(bytes) => bytes.to_arg(),
        }
    }
}

string_enum! {
    pub enum Direction { Add, Deduct }
}

#[derive(Clone, Debug)]
pub struct Adjustment {
    pub key: IdempotencyKey,
    pub direction: Direction,
    /// Always above zero: `direction` gives the sign.
    pub amount: Amount,
    pub reason: Reason,
    /// Names the payment outside Komaki, such as a bank's tracking number. May be empty.
    pub reference: Note,
}

impl Adjustment {
    fn stored_key(&self) -> String {
        format!("adjustment:{}", self.key.as_str())
    }
}

#[derive(Clone, Debug)]
pub enum Reason {
    Given(Note),
    /// Komaki's own wording. It differs by language, so it does not tell two requests apart.
    Usual(Note),
}

/// One change to one of a reseller's accounts, against the shared account of the same asset.
struct Transfer<'a> {
    key: String,
    kind: TransferKind,
    account: i64,
    asset: Asset,
    change: Decimal,
    reason: &'a str,
    reference: &'a str,
    reverses: Option<i64>,
}

/// Returns the transfer's id. The same key returns the same transfer, or is refused if the
/// contents differ. Adding to a quota that has no bound gives it one, at just that amount.
pub async fn adjust(
    db: &mut PgConnection,
    by: MemberId,
    at: Time,
    reseller: ResellerId,
    adjustment: &Adjustment,
) -> Result<i64> {
    let stamp = Stamp { at, by: Some(by) };
    let funds = lock(db, reseller).await?;

    let (account, asset, amount) = match adjustment.amount {
        Amount::Money(money) => (funds.wallet, Asset::Money, money.decimal()),
        Amount::Bytes(bytes) => (funds.quota, Asset::Bytes, bytes.0.into()),
    };

    let (kind, change) = match adjustment.direction {
        Direction::Add => (TransferKind::TopUp, amount),
        Direction::Deduct => (TransferKind::Deduction, -amount),
    };

    let (Reason::Given(reason) | Reason::Usual(reason)) = &adjustment.reason;
    let transfer = Transfer {
        key: adjustment.stored_key(),
        kind,
        account: account.id,
        asset,
        change,
        reason: reason.as_str(),
        reference: adjustment.reference.as_str(),
        reverses: None,
    };

    let typed_reason = match &adjustment.reason {
        Reason::Given(reason) => Some(reason.as_str()),
        Reason::Usual(_) => None,
    };
    if let Some(id) = made_before(db, &transfer, typed_reason).await? {
        return Ok(id);
    }

    match adjustment.direction {
        Direction::Deduct => allow_deduction(&funds, adjustment.amount)?,
        Direction::Add if account.credit.is_none() => {
            start_quota(db, stamp, reseller, account, &transfer).await?
        }
        Direction::Add => {}
    }

    make(db, stamp, reseller, &transfer).await
}

/// Tops a wallet up with a payment. The key lets no payment be credited twice.
pub async fn credit_payment(
    db: &mut PgConnection,
    stamp: Stamp,
    (reseller, payment): (ResellerId, PaymentId),
    amount: Money,
    (reason, reference): (&str, &str),
) -> Result<i64> {
    let funds = lock(db, reseller).await?;

    let transfer = Transfer {
        key: format!("payment:{payment}"),
        kind: TransferKind::TopUp,
        account: funds.wallet.id,
        asset: Asset::Money,
        change: amount.decimal(),
        reason,
        reference,
        reverses: None,
    };
    make(db, stamp, reseller, &transfer).await
}

/// Undoes a top-up or a deduction, once, even if that takes the balance past its bound.
pub async fn reverse(
    db: &mut PgConnection,
    by: MemberId,
    at: Time,
    reseller: ResellerId,
    original: i64,
    reason: &Note,
) -> Result<i64> {
    let funds = lock(db, reseller).await?;

    let entry = sqlx::query!(
        "SELECT e.account_id, e.asset, e.change, t.reference
         FROM entries e
         JOIN transfers t ON t.id = e.transfer_id
         WHERE t.id = $1 AND t.kind IN ('top_up', 'deduction') AND e.account_id IN ($2, $3)",
        original,
        funds.wallet.id,
        funds.quota.id,
    );
    let entry = entry
        .fetch_optional(&mut *db)
        .await?
        .ok_or(Error::NotFound)?;

    let transfer = Transfer {
        key: format!("reversal:{original}"),
        kind: TransferKind::Reversal,
        account: entry.account_id,
        asset: entry.asset,
        change: -entry.change,
        reason: reason.as_str(),
        reference: &entry.reference,
        reverses: Some(original),
    };

    match made_before(db, &transfer, Some(transfer.reason)).await {
        Ok(Some(id)) => Ok(id),
        Ok(None) => make(db, Stamp { at, by: Some(by) }, reseller, &transfer).await,
        Err(Error::Refused(_)) => Err(RefusalKind::Conflict.because("already-reversed")),
        Err(error) => Err(error),
    }
}

/// When this payment was credited before, to anyone, by another request that was not reversed.
pub async fn credited_before(db: &PgPool, adjustment: &Adjustment) -> Result<Option<Time>> {
    let earlier = sqlx::query_scalar!(
        "SELECT max(created_at)
         FROM transfers t
         WHERE kind = 'top_up' AND reference = $1 AND reference <> ''
           AND NOT EXISTS (SELECT FROM transfers WHERE reverses = t.id OR key = $2)",
        adjustment.reference.as_str(),
        adjustment.stored_key(),
    );
    Ok(earlier.fetch_one(db).await?)
}

fn allow_deduction(funds: &Funds, amount: Amount) -> Result<()> {
    let most = match amount {
        Amount::Money(money) => {
            if money <= funds.spendable() {
                return Ok(());
            }

            Amount::Money(funds.spendable())
        }
        Amount::Bytes(bytes) => {
            let Limit::Of(left) = funds.quota_left() else {
                return Err(RefusalKind::Conflict.because("no-quota-to-deduct"));
            };
            if bytes <= left {
                return Ok(());
            }

            Amount::Bytes(left.max(Bytes::ZERO))
        }
    };
    Err(RefusalKind::Short.because(Message::new("deduction-too-large").with("most", most)))
}

/// Gives a bound to a quota that had none. Its balance is first brought to zero, so that earlier
/// sales do not count against `top_up`. Its number rises, so that their refunds do not add to it.
async fn start_quota(
    db: &mut PgConnection,
    stamp: Stamp,
    reseller: ResellerId,
    quota: Account,
    top_up: &Transfer<'_>,
) -> Result<()> {
    // Held bytes may yet be sold or released, so there is no right size to start from.
    if !quota.held.is_zero() {
        return Err(RefusalKind::Conflict.because("quota-while-pending"));
    }

    if !quota.balance.is_zero() {
        let opening = Transfer {
            key: format!("opening:{}", top_up.key),
            kind: TransferKind::Opening,
            change: -quota.balance,
            ..*top_up
        };
        make(db, stamp, reseller, &opening).await?;
    }

    sqlx::query!(
        "UPDATE accounts SET credit = 0, quota_number = quota_number + 1 WHERE id = $1",
        quota.id
    )
    .execute(db)
    .await?;

    Ok(())
}

/// The id of an earlier transfer with the same key. One whose contents differ is refused. Its
/// reason is compared only if there is a `typed_reason`.
async fn made_before(
    db: &mut PgConnection,
    transfer: &Transfer<'_>,
    typed_reason: Option<&str>,
) -> Result<Option<i64>> {
    let earlier = sqlx::query!(
        r#"SELECT id,
                  reason = coalesce($2, reason) AND reference = $3 AND EXISTS (
                      SELECT FROM entries
                      WHERE transfer_id = t.id AND account_id = $4 AND change = $5
                  ) AS "same!"
           FROM transfers t
           WHERE key = $1"#,
        transfer.key,
        typed_reason,
        transfer.reference,
        transfer.account,
        transfer.change,
    );
    match earlier.fetch_optional(db).await? {
        Some(earlier) if earlier.same => Ok(Some(earlier.id)),
        Some(_) => Err(key_reused()),
        None => Ok(None),
    }
}

async fn make(
    db: &mut PgConnection,
    stamp: Stamp,
    reseller: ResellerId,
    transfer: &Transfer<'_>,
) -> Result<i64> {
    let shared = match transfer.asset {
        Asset::Money => FUNDING,
        Asset::Bytes => GRANTED,
    };
    let (from, to) = if transfer.change > Decimal::ZERO {
        (shared, transfer.account)
    } else {
        (transfer.account, shared)
    };

    let id = sqlx::query_scalar!(
        "INSERT INTO transfers (key, kind, actor_id, reason, reference, search_key, reverses,
                                created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         RETURNING id",
        transfer.key,
        transfer.kind.as_str(),
        stamp.by as _,
        transfer.reason,
        transfer.reference,
        search_key(&[transfer.reason, transfer.reference]),
        transfer.reverses,
        stamp.at,
    );
    // Two requests with one key for different resellers lock different rows, so neither may have
    // seen the other.
    let id = id
        .fetch_one(&mut *db)
        .await
        .on_constraint("transfer_key_taken", key_reused)?;

    sqlx::query!(
        "INSERT INTO entries (transfer_id, account_id, side, amount)
         VALUES ($1, $2, 'debit', $4::numeric), ($1, $3, 'credit', $4::numeric)",
        id,
        from,
        to,
        transfer.change.abs(),
    )
    .execute(&mut *db)
    .await?;

    let event = Event::TransferMade { transfer: id };
    events::record(db, stamp, About::reseller(reseller), event).await?;

    Ok(id)
}

fn key_reused() -> Error {
    RefusalKind::Conflict.because("key-reused")
}
