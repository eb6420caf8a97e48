//! `komaki check`: recomputes every balance, hold, order and lot from the entries.

use sqlx::PgPool;

use crate::base::error::Result;
use crate::domain::{ledger, orders, subscribers};
use crate::features::payments;

#[derive(Debug)]
pub struct Report {
    pub entries: i64,
    pub orders: i64,
    pub differences: Vec<String>,
}

/// Reads one snapshot of the database, so the result is right even while sales go on.
pub async fn run(db: &PgPool) -> Result<Report> {
    let mut tx = db
        .begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        .await?;

    let mut differences = ledger::audit(&mut tx).await?;
    differences.extend(orders::audit(&mut tx).await?);
    differences.extend(subscribers::lots::audit(&mut tx).await?);
    differences.extend(payments::audit(&mut tx).await?);

    let counts = sqlx::query!(
        r#"SELECT (SELECT count(*) FROM entries) AS "entries!",
                  (SELECT count(*) FROM orders) AS "orders!""#
    );
    let counts = counts.fetch_one(&mut *tx).await?;

    Ok(Report {
        entries: counts.entries,
        orders: counts.orders,
        differences,
    })
}
