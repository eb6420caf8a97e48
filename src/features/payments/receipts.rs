//! Card-to-card: a reseller sends a photo and a tracking number, and the operator looks at the
//! bank.

use axum::body::Bytes;
use sqlx::{PgExecutor, PgPool};

use super::{Asked, Method, Payment, State, settle, setup};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::ids::{PaymentId, ResellerId};
use crate::base::units::{Invalid, Time, digits};
use crate::domain::access::{Operator, Scope, Seller};
use crate::domain::ledger;
use crate::formats::picture;

/// The most receipts of one reseller that may wait for review.
const MOST_WAITING: i64 = 5;

/// The bank's number for a transfer, in ASCII.
#[derive(Clone, Debug)]
pub struct Tracking(String);

impl Tracking {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let tracking = Self(digits::plain(typed));
        if tracking.0.is_empty() {
            return Err(Invalid::Required);
        }

        let is_allowed = |c: char| c.is_ascii_alphanumeric() || " -/.".contains(c);
        let is_valid = tracking.0.len() <= 40
            && tracking.0.chars().all(is_allowed)
            && tracking.bare().len() >= 3;
        if !is_valid {
            return Err(Invalid::Rule("invalid-tracking"));
        }

        Ok(tracking)
    }

    /// The number without separators, capitals or leading zeros, so that two spellings of it are
    /// equal.
    fn bare(&self) -> String {
        self.0
            .to_ascii_lowercase()
            .replace(|c: char| !c.is_ascii_alphanumeric(), "")
            .trim_start_matches('0')
            .to_owned()
    }
}

/// Stores a receipt as a payment for the operator to review. Repeating a key returns the same
/// payment.
pub async fn send(
    app: &App,
    seller: &Seller,
    asked: &Asked,
    tracking: &Tracking,
    file: Bytes,
) -> Result<Payment> {
    let photo = picture::photo(file).await?.at("receipt")?;
    let draft = asked.draft(seller, Method::Card, &tracking.0, &photo.digest);

    let mut tx = app.db.begin().await?;
    ledger::lock(&mut tx, seller.reseller).await?;

    if let Some(id) = draft.made_before(&mut tx).await? {
        return super::read(&mut tx, id).await;
    }

    if setup::get(app, &mut *tx).await?.card_number.is_none() {
        return Err(RefusalKind::Conflict.because("method-not-offered"));
    }

    let waiting = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM payments
           WHERE reseller_id = $1 AND method = 'card' AND state = 'review'"#,
        seller.reseller.0
    );
    if waiting.fetch_one(&mut *tx).await? >= MOST_WAITING {
        return Err(RefusalKind::Throttled.because("too-many-receipts"));
    }

    let payment = draft.store(&mut tx, app.now()).await?;
    sqlx::query!(
        "INSERT INTO receipts VALUES ($1, $2, $3, $4)",
        payment.id.0,
        photo.jpeg,
        photo.digest,
        tracking.bare()
    )
    .execute(&mut *tx)
    .await?;

    settle::to_review(&mut tx, app.stamp(seller.id), &payment, None).await?;
    tx.commit().await?;

    super::get(&app.db, seller.scope(), payment.id).await
}

/// The photo of a payment's receipt, as a JPEG.
pub async fn photo(db: &PgPool, scope: Scope, id: PaymentId) -> Result<Vec<u8>> {
    let photo = sqlx::query_scalar!(
        "SELECT jpeg FROM receipts JOIN payments ON id = payment_id
         WHERE id = $1 AND reseller_id = coalesce($2, reseller_id)",
        id.0,
        scope.owner(),
    );
    photo.fetch_optional(db).await?.ok_or(Error::NotFound)
}

/// Another receipt, or a top-up made by hand or through a gateway, with this one's photo or
/// tracking number.
pub struct Reuse {
    /// `None` for a top-up.
    pub payment: Option<PaymentId>,
    pub reseller: ResellerId,
    pub reseller_name: String,
    pub state: State,
    pub at: Time,
    pub same_photo: bool,
}

/// Finds earlier uses of a receipt. They may be another reseller's, so only operators may see them.
pub async fn reuses(db: impl PgExecutor<'_>, _: &Operator, id: PaymentId) -> Result<Vec<Reuse>> {
    let reuses = sqlx::query_as!(
        Reuse,
        r#"SELECT payment AS "payment: PaymentId", r.id AS "reseller!: ResellerId",
                  r.name AS reseller_name, state AS "state!: State", at AS "at!",
                  same_photo AS "same_photo!"
           FROM (
               SELECT p.id AS payment, p.reseller_id, p.state, p.created_at AS at,
                      other.digest = own.digest AS same_photo
               FROM receipts own
               JOIN receipts other ON other.digest = own.digest OR other.tracking = own.tracking
               JOIN payments p ON p.id = other.payment_id
               WHERE own.payment_id = $1 AND p.id <> $1
               UNION ALL
               SELECT NULL, a.reseller_id, 'paid', t.created_at, false
               FROM receipts own
               JOIN transfers t
                 ON t.reference <> ''
                AND t.kind = 'top_up'
                AND NOT EXISTS (
                    SELECT FROM payments WHERE transfer_id = t.id AND method IN ('card', 'voucher')
                )
                AND ltrim(regexp_replace(lower(t.reference), '[^a-z0-9]', '', 'g'), '0')
                    = own.tracking
               JOIN entries e ON e.transfer_id = t.id
               JOIN accounts a ON a.id = e.account_id
               WHERE own.payment_id = $1
           ) found
           JOIN resellers r ON r.id = found.reseller_id
           ORDER BY state = 'paid' DESC, at DESC
           LIMIT 10"#,
        id.0
    );
    Ok(reuses.fetch_all(db).await?)
}
