//! Turning metered traffic into ledger lines. Nothing is rounded: part of a coin is carried
//! forward.

use chrono::TimeDelta;
use rust_decimal::Decimal;
use sqlx::PgConnection;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Time};
use crate::domain::access::Operator;
use crate::domain::ledger::{self, Funds, Sum, TransferKind};
use crate::domain::resellers::Profile;
use crate::domain::subscribers::meters;
use crate::domain::{resellers, settings};

/// How often a reseller is billed: often enough to stop it in time, and seldom enough to keep its
/// statement readable.
const EVERY: TimeDelta = TimeDelta::minutes(10);
/// A reseller is warned when what is left would not have covered this much of the recent past.
const RECENT: TimeDelta = TimeDelta::days(3);

/// Traffic that is to be billed. The same bytes may count against both accounts.
#[derive(Default, PartialEq)]
pub(super) struct Traffic {
    pub for_wallet: Bytes,
    pub for_quota: Bytes,
}

/// The background job that bills metered traffic.
pub async fn bill_due(app: App) -> Result<()> {
    let due = sqlx::query_scalar!(
        "SELECT DISTINCT reseller_id
         FROM meters
         LEFT JOIN meter_bills USING (reseller_id)
         WHERE (for_wallet > 0 OR for_quota > 0) AND (billed_at IS NULL OR billed_at <= $1)",
        app.now() - EVERY,
    );
    for reseller in due.fetch_all(&app.db).await? {
        bill(&app, ResellerId(reseller)).await?;
    }

    Ok(())
}

/// Updates a reseller's profile, after billing at the old price what was used under it.
pub async fn change_terms(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    profile: &Profile,
) -> Result<()> {
    bill(app, reseller).await?;
    resellers::update(app, operator, reseller, profile).await
}

async fn bill(app: &App, reseller: ResellerId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let funds = ledger::lock(&mut tx, reseller).await?;

    let unbilled = meters::take_unbilled(&mut tx, reseller).await?;
    let traffic = Traffic {
        for_wallet: unbilled.for_wallet,
        for_quota: unbilled.for_quota,
    };
    let kind = TransferKind::Usage;
    charge(&mut tx, reseller, &funds, kind, traffic, app.now()).await?;

    Ok(tx.commit().await?)
}

/// Charges traffic to the wallet and the quota, and records the recent usage that warnings go by.
/// The accounts must be locked.
pub(super) async fn charge(
    db: &mut PgConnection,
    reseller: ResellerId,
    funds: &Funds,
    kind: TransferKind,
    traffic: Traffic,
    now: Time,
) -> Result<()> {
    if traffic == Traffic::default() {
        return Ok(());
    }

    let terms = resellers::terms(&mut *db, reseller).await?;
    let price = terms.payment.metered_per_gb;
    let coin = Decimal::new(1, settings::get(&mut *db).await?.currency.decimals);

    // PostgreSQL's numbers are exact at any size, which `Decimal`'s are not.
    let money = sqlx::query_scalar!(
        r#"WITH owed AS (
               SELECT $3::bigint * $4::numeric + coalesce(
                          (SELECT carried FROM meter_bills WHERE reseller_id = $1), 0
                      ) AS sum,
                      $5::numeric * 1073741824 AS coin
           ), carried AS (
               INSERT INTO meter_bills (reseller_id, billed_at, carried)
               SELECT $1, $2, mod(sum, coin) FROM owed
               ON CONFLICT (reseller_id) DO UPDATE SET billed_at = $2, carried = excluded.carried
           )
           SELECT div(sum, coin) * $5::numeric AS "money!" FROM owed"#,
        reseller.0,
        now,
        traffic.for_wallet.0,
        price.decimal(),
        coin,
    );
    let cost = Sum {
        money: money.fetch_one(&mut *db).await?.into(),
        bytes: traffic.for_quota,
    };

    let used = traffic.for_wallet.max(traffic.for_quota);
    ledger::charge_usage(db, funds, kind, used, cost, now).await?;

    let recent = ledger::usage_since(db, funds, now - RECENT).await?;
    sqlx::query!(
        "UPDATE meter_bills SET recent_money = $2, recent_bytes = $3 WHERE reseller_id = $1",
        reseller.0,
        recent.money.decimal(),
        Decimal::from(recent.bytes.0),
    )
    .execute(db)
    .await?;

    Ok(())
}
