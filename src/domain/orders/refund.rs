//! Paying out the refunds that valuation has worked out from the lots.

use sqlx::PgConnection;

use super::attempt::Attempt;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ResellerId;
use crate::domain::ledger::{self, Sum};
use crate::domain::settings::Settings;
use crate::domain::subscribers::Record;
use crate::domain::valuation::{Books, Refund};

/// The books of `reseller`'s subscriber, with the quotas of its earlier `payers` too.
pub(super) async fn books(
    db: &mut PgConnection,
    reseller: ResellerId,
    payers: &[ResellerId],
    settings: &Settings,
) -> Result<Books> {
    let all = [payers, &[reseller]].concat();

    Ok(Books {
        reseller,
        currency: settings.currency.clone(),
        quotas: ledger::quota_numbers(db, &all).await?,
    })
}

/// A subscriber that was moved returns bytes to the resellers that it came from. Their accounts
/// are locked together with its own reseller's, before anything else.
pub(super) async fn lock_earlier_payers(db: &mut PgConnection, record: &Record) -> Result<()> {
    let mut payers: Vec<ResellerId> = record.lots.payers().collect();
    if payers.iter().all(|&payer| payer == record.reseller_id) {
        return Ok(());
    }

    payers.push(record.reseller_id);
    ledger::lock_all(db, &payers).await
}

/// What these refunds give `reseller`.
pub(super) fn total(refunds: &[Refund], reseller: ResellerId) -> Sum {
    let own = refunds.iter().filter(|refund| refund.reseller == reseller);
    own.fold(Sum::default(), |total, refund| total.plus(refund.sum))
}

/// Makes the refunds, and returns what they gave the order's reseller.
pub(super) async fn give(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    refunds: &[Refund],
) -> Result<Sum> {
    let stamp = app.stamp(order.placed_by);
    let name = order.username.as_str();

    for refund in refunds {
        let grounds = Some(&refund.grounds);
        let mut owed = refund.sum;

        for &payer in &refund.orders {
            if owed != Sum::default() {
                let given =
                    ledger::refund_on_grounds(db, payer, order.id, owed, stamp, name, grounds);
                owed = owed.minus(given.await?);
            }
        }

        if owed != Sum::default() {
            let error = anyhow::anyhow!("order {} refunds more than a lot was charged", order.id);
            return Err(error.into());
        }
    }

    Ok(total(refunds, order.reseller_id))
}
