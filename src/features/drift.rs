//! The drift report: listing it with its prices, resolving a row, and servers' standing policies.
//!
//! `subscribers` writes the report's rows whenever a user is read by name. Every resolution is an
//! order.

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, Result};
use crate::base::ids::DriftId;
use crate::base::units::{Money, Time};
use crate::domain::access::Operator;
use crate::domain::orders::{self, Found, Order, Resolution};
use crate::domain::servers::DriftPolicy;
use crate::domain::subscribers::{self, DriftKind};

#[derive(Debug, sqlx::FromRow)]
pub struct Drift {
    pub id: DriftId,
    #[sqlx(flatten)]
    pub found: Found,
    pub reseller_name: String,
    pub server_name: String,
    pub found_at: Time,
    /// A charge, or a refund if negative. `None` if it has no price.
    #[sqlx(skip)]
    pub amount: Option<Money>,
}

listed!(Drift, DriftId);

impl Drift {
    pub fn can_revert(&self) -> bool {
        self.found.difference.kind != DriftKind::UnpaidUse
    }
}

pub const LIST: List = List {
    columns: "t.id, t.server_id, t.username, t.reseller_id, t.subscriber_id, t.kind, t.bytes,
              t.seconds, t.found_at, r.name AS reseller_name, s.name AS server_name",
    from: "drift t
           JOIN resellers r ON r.id = t.reseller_id
           JOIN servers s ON s.id = t.server_id",
    owner: "false",
    search: "(lower(t.username) || E'\\n' || r.search_key)",
    index: None,
    filters: &[
        (
            "data",
            "t.kind IN (
                 'limit_raised', 'limit_lowered', 'usage_reset', 'unpaid_use', 'reset_strategy'
             )",
        ),
        ("time", "t.kind IN ('expiry_moved', 'next_plan')"),
        ("deleted", "t.kind IN ('deleted', 'remade')"),
        ("unknown", "t.kind = 'unknown_user'"),
    ],
    sorts: &[
        Sort::Down("newest", "t.found_at"),
        Sort::Up("oldest", "t.found_at"),
        Sort::Up("name", "lower(t.username)"),
    ],
};

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Drift>> {
    let mut listing: Listing<Drift> = LIST.page(&app.db, None, query, app.now()).await?;
    for drift in &mut listing.items {
        drift.amount = orders::value(app, &drift.found).await?;
    }

    Ok(listing)
}

/// How many rows the report has, and when the latest was found.
pub async fn count(app: &App, _: &Operator) -> Result<(i64, Option<Time>)> {
    let row = sqlx::query!(r#"SELECT count(*) AS "count!", max(found_at) AS latest FROM drift"#)
        .fetch_one(&app.db)
        .await?;
    Ok((row.count, row.latest))
}

/// A row that is resolved is gone, so a repeat finds nothing and moves no money.
pub async fn resolve(
    app: &App,
    operator: &Operator,
    id: DriftId,
    resolution: Resolution,
    expected: Option<Money>,
) -> Result<Order> {
    let drift: Drift = LIST.one(&app.db, None, id).await?;
    orders::resolve(app, Some(operator.id), &drift.found, resolution, expected)
        .await?
        .ok_or(Error::NotFound)
}

/// The background job. A policy never takes over a user that Komaki does not know, deletes a user,
/// or creates one again.
pub async fn apply_policies(app: App) -> Result<()> {
    let due = subscribers::claim_for_policies(&app.db, app.now()).await?;
    for (id, policy) in due {
        let resolution = match policy {
            DriftPolicy::Ask => continue,
            DriftPolicy::Charge => Resolution::Charge,
            DriftPolicy::Revert => Resolution::Revert,
            DriftPolicy::Accept => Resolution::Accept,
        };

        let resolved = async {
            let drift: Drift = LIST.one(&app.db, None, id).await?;
            orders::resolve(&app, None, &drift.found, resolution, None).await
        };

        // What a policy cannot do stays in the report.
        if let Err(error @ Error::Internal(_)) = resolved.await {
            return Err(error);
        }
    }

    Ok(())
}
