//! Who owes, since when, and by when they should pay.
//!
//! Money that comes in pays the oldest purchases first. So a debt is as old as the oldest purchase
//! that it still includes, and falls due so many days after that. A refund takes from its own
//! purchase, and a reversal is as if neither transfer had been made.

use sqlx::PgConnection;

use super::setup;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::base::units::{Days, Money, Time};
use crate::domain::access::{Operator, Scope};
use crate::domain::events::{self, About, Event};
use crate::domain::resellers;

#[derive(Debug)]
pub struct Debt {
    pub reseller: ResellerId,
    pub reseller_name: String,
    pub amount: Money,
    pub since: Time,
    /// The reseller's own time to pay, or `None` if it has the usual.
    pub own_due_days: Option<Days>,
    pub due_at: Time,
    /// When the reseller was reminded of this debt. A reminder of an earlier debt does not count.
    pub reminded_at: Option<Time>,
}

/// Lists debts, starting with the one that is due soonest.
pub async fn list(app: &App, scope: Scope) -> Result<Vec<Debt>> {
    read(app, &mut *app.db.acquire().await?, scope).await
}

async fn read(app: &App, db: &mut PgConnection, scope: Scope) -> Result<Vec<Debt>> {
    let usual = setup::get(app, &mut *db).await?.due_days();

    let rows = sqlx::query!(
        r#"SELECT r.id, r.name, -a.balance AS "amount!", t.created_at AS since,
                  d.due_days AS "days?: Days", d.reminded_at AS "reminded_at?"
           FROM accounts a
           JOIN resellers r ON r.id = a.reseller_id
           LEFT JOIN debt_terms d ON d.reseller_id = r.id,
           LATERAL (
               SELECT transfer_id
               FROM (
                   SELECT e.transfer_id,
                          sum(e.amount - back.amount)
                              OVER (ORDER BY e.id DESC ROWS UNBOUNDED PRECEDING) AS since_then
                   FROM entries e
                   JOIN transfers t ON t.id = e.transfer_id,
                   LATERAL (
                       SELECT coalesce(sum(b.amount), 0) AS amount
                       FROM transfers u
                       JOIN entries b ON b.transfer_id = u.id
                       WHERE (u.refunds = t.hold_id OR u.reverses = t.id) AND b.account_id = a.id
                   ) back
                   WHERE e.account_id = a.id AND e.balance_after IS NOT NULL
                     AND e.side = 'debit' AND t.kind <> 'reversal'
                   ORDER BY e.id DESC
               ) debits
               WHERE since_then >= -a.balance
               LIMIT 1
           ) oldest
           JOIN transfers t ON t.id = oldest.transfer_id
           WHERE a.asset = 'money' AND a.balance < 0 AND r.id = coalesce($1, r.id)"#,
        scope.owner(),
    );
    let debts = rows.fetch_all(db).await?.into_iter().map(|row| Debt {
        reseller: row.id,
        reseller_name: row.name,
        amount: row.amount.into(),
        since: row.since,
        own_due_days: row.days,
        due_at: row.since + row.days.unwrap_or(usual).length(),
        reminded_at: row.reminded_at.filter(|&at| at >= row.since),
    });

    let mut debts: Vec<Debt> = debts.collect();
    debts.sort_by_key(|debt| (debt.due_at, debt.reseller));

    Ok(debts)
}

/// Returns the debts that are due and have had no reminder, and marks them as reminded in the
/// caller's transaction.
pub async fn to_remind(app: &App, db: &mut PgConnection, now: Time) -> Result<Vec<Debt>> {
    let mut debts = read(app, db, Scope::All).await?;
    debts.retain(|debt| debt.due_at <= now && debt.reminded_at.is_none());

    let resellers: Vec<_> = debts.iter().map(|debt| debt.reseller.0).collect();
    sqlx::query!(
        "INSERT INTO debt_terms (reseller_id, reminded_at) SELECT unnest($1::uuid[]), $2
         ON CONFLICT (reseller_id) DO UPDATE SET reminded_at = $2",
        &resellers,
        now,
    )
    .execute(db)
    .await?;

    Ok(debts)
}

/// Gives a reseller its own time to pay, or with `None` the usual.
pub async fn set_due_days(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    days: Option<Days>,
) -> Result<()> {
    resellers::get(&app.db, Scope::All, reseller).await?;

    let mut tx = app.db.begin().await?;
    sqlx::query!(
        "INSERT INTO debt_terms (reseller_id, due_days) VALUES ($1, $2)
         ON CONFLICT (reseller_id) DO UPDATE SET due_days = $2",
        reseller.0,
        days as _
    )
    .execute(&mut *tx)
    .await?;

    let about = About::reseller(reseller);
    let event = Event::DueDaysSet { days };
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;

    Ok(tx.commit().await?)
}
