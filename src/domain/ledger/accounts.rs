//! A reseller's two accounts, their bounds, and what they can still pay for.

use rust_decimal::Decimal;
use sqlx::{PgConnection, PgExecutor};

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Limit, Money};

#[derive(Clone, Copy, Debug)]
pub struct Funds {
    pub(super) wallet: Account,
    pub(super) quota: Account,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Account {
    pub id: i64,
    pub balance: Decimal,
    pub held: Decimal,
    /// How far below zero the account may go. `None` means that it has no bound.
    pub credit: Option<Decimal>,
}

impl Account {
    fn available(&self) -> Option<Decimal> {
        self.credit.map(|credit| self.balance - self.held + credit)
    }

    /// Nothing is missing for something free, however deep the debt.
    fn missing(&self, wanted: Decimal) -> Option<Decimal> {
        if wanted.is_zero() {
            return None;
        }

        let missing = wanted - self.available()?;
        (missing > Decimal::ZERO).then_some(missing)
    }

    fn is_past_bound(&self) -> bool {
        self.credit
            .is_some_and(|credit| self.balance + credit < Decimal::ZERO)
    }
}

impl Funds {
    /// What has been posted. Negative for a debt.
    pub fn balance(&self) -> Money {
        self.wallet.balance.into()
    }

    /// What a purchase may cost now.
    pub fn spendable(&self) -> Money {
        self.wallet
            .available()
            .unwrap_or_default()
            .max(Decimal::ZERO)
            .into()
    }

    /// What must be paid in before something can be bought for `price`.
    pub fn missing(&self, price: Money) -> Option<Money> {
        self.wallet.missing(price.decimal()).map(Money::from)
    }

    /// The quota that can still be spent, with what is held already taken off.
    pub fn quota_left(&self) -> Limit<Bytes> {
        self.quota.available().map(Bytes::from).into()
    }

    /// Whether either account is past its bound.
    pub fn has_run_out(&self) -> bool {
        self.wallet.is_past_bound() || self.quota.is_past_bound()
    }

    /// Refuses, saying how much is missing, unless both the money and the data can be spent.
    pub fn cover(&self, money: Money, data: Limit<Bytes>) -> Result<()> {
        let short = |message: Message| Err(RefusalKind::Short.because(message));

        // This is checked first, since no top-up of the wallet would help.
        if data.is_unlimited() && self.quota.credit.is_some() {
            return short(Message::new("short-unlimited"));
        }

        if let Some(missing) = self.wallet.missing(money.decimal()) {
            return short(Message::new("short-of-money").with("missing", Money::from(missing)));
        }

        let bytes = data.finite().unwrap_or_default();
        if let Some(missing) = self.quota.missing(bytes.0.into()) {
            return short(Message::new("short-of-quota").with("missing", Bytes::from(missing)));
        }

        Ok(())
    }

    fn from_accounts(accounts: &[Account]) -> Result<Self> {
        match *accounts {
            [wallet, quota] => Ok(Self { wallet, quota }),
            _ => Err(Error::NotFound),
        }
    }
}

/// Opens an empty wallet with no credit, and a quota with no bound.
pub async fn open_accounts(db: &mut PgConnection, reseller: ResellerId) -> Result<()> {
    sqlx::query!(
        "INSERT INTO accounts (reseller_id, asset, name, balance, held, credit)
         VALUES ($1, 'money', 'wallet', 0, 0, 0), ($1, 'bytes', 'quota', 0, 0, NULL)",
        reseller.0,
    )
    .execute(db)
    .await?;

    Ok(())
}

pub async fn funds(db: impl PgExecutor<'_>, reseller: ResellerId) -> Result<Funds> {
    let accounts = sqlx::query_as!(
        Account,
        r#"SELECT id, balance AS "balance!", held AS "held!", credit FROM accounts
           WHERE reseller_id = $1 ORDER BY id"#,
        reseller.0,
    );
    Funds::from_accounts(&accounts.fetch_all(db).await?)
}

/// Until the transaction ends, nothing else moves this reseller's money or quota.
pub async fn lock(db: &mut PgConnection, reseller: ResellerId) -> Result<Funds> {
    let accounts = sqlx::query_as!(
        Account,
        r#"SELECT id, balance AS "balance!", held AS "held!", credit FROM accounts
           WHERE reseller_id = $1 ORDER BY id
           FOR NO KEY UPDATE"#,
        reseller.0,
    );
    Funds::from_accounts(&accounts.fetch_all(db).await?)
}

/// Locks the accounts of several resellers, for a refund that returns bytes to more than one.
pub(crate) async fn lock_all(db: &mut PgConnection, resellers: &[ResellerId]) -> Result<()> {
    sqlx::query!(
        "SELECT id FROM accounts WHERE reseller_id = ANY ($1) ORDER BY id FOR NO KEY UPDATE",
        resellers as _,
    )
    .fetch_all(db)
    .await?;

    Ok(())
}

/// The number of each of these resellers' present quota. It rises when one that had no quota is
/// given one.
pub(crate) async fn quota_numbers(
    db: impl PgExecutor<'_>,
    resellers: &[ResellerId],
) -> Result<Vec<(ResellerId, i32)>> {
    let rows = sqlx::query!(
        r#"SELECT reseller_id AS "reseller!: ResellerId", quota_number FROM accounts
           WHERE reseller_id = ANY ($1) AND asset = 'bytes'"#,
        resellers as _,
    );
    let rows = rows.fetch_all(db).await?.into_iter();

    Ok(rows.map(|row| (row.reseller, row.quota_number)).collect())
}

/// The limit may be set below the present debt. The reseller then cannot buy until it pays.
pub async fn set_credit_limit(
    db: &mut PgConnection,
    reseller: ResellerId,
    limit: Money,
) -> Result<()> {
    let wallet = lock(db, reseller).await?.wallet;
    set_credit(db, wallet.id, Some(limit.decimal())).await
}

pub async fn lift_quota(db: &mut PgConnection, reseller: ResellerId) -> Result<()> {
    let quota = lock(db, reseller).await?.quota;
    set_credit(db, quota.id, None).await
}

async fn set_credit(db: &mut PgConnection, account: i64, credit: Option<Decimal>) -> Result<()> {
    sqlx::query!(
        "UPDATE accounts SET credit = $2::numeric WHERE id = $1",
        account,
        credit
    )
    .execute(db)
    .await?;

    Ok(())
}

pub async fn has_money_moved(db: impl PgExecutor<'_>) -> Result<bool> {
    let moved = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM entries WHERE asset = 'money')
             OR EXISTS (SELECT FROM holds WHERE money > 0) AS "moved!""#
    );
    Ok(moved.fetch_one(db).await?)
}

/// Sums over all resellers' wallets.
#[derive(Debug)]
pub struct Totals {
    pub in_wallets: Money,
    pub owed: Money,
    pub held: Money,
}

pub async fn totals(db: impl PgExecutor<'_>) -> Result<Totals> {
    let totals = sqlx::query_as!(
        Totals,
        r#"SELECT coalesce(sum(greatest(balance, 0)), 0) AS "in_wallets!",
                  coalesce(sum(greatest(-balance, 0)), 0) AS "owed!",
                  coalesce(sum(held), 0) AS "held!"
           FROM accounts WHERE asset = 'money' AND reseller_id IS NOT NULL"#
    );
    Ok(totals.fetch_one(db).await?)
}
