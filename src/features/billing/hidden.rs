//! Traffic that an outside delete or wipe took with it before Komaki had counted it.
//!
//! A Marzban admin's `users_usage` survives both. It is read as a sweep begins, so by the sweep's
//! end Komaki should have counted at least as much. What is missing after two sweeps in a row is
//! billed as one line. Traffic during a sweep makes the shortfall look smaller, never larger.

use super::meter::{self, Traffic};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::{Bytes, Time};
use crate::domain::ledger::{self, TransferKind};
use crate::domain::subscribers::meters;
use crate::domain::subscribers::unread::{self, Unread};
use crate::domain::{resellers, servers};
use crate::upstream::Admin;

/// Records the usage that the server reports for each reseller's admin, as a sweep begins.
pub async fn note_admins(app: &App, server: ServerId, admins: &[Admin]) -> Result<()> {
    for ours in servers::owned(&app.db, Some(server), None).await? {
        let admin = admins.iter().find(|admin| admin.username == ours.username);
        if let Some(usage) = admin.and_then(|admin| admin.users_usage) {
            meters::note_reported(&app.db, ours.reseller, server, Bytes(usage)).await?;
        }
    }

    Ok(())
}

/// Bills hidden traffic as a sweep ends. It skips a reseller with any user that the sweep did not
/// count, because that traffic is late, not hidden.
pub async fn compare_with_admins(app: &App, server: ServerId, started: Time) -> Result<()> {
    let comparable = sqlx::query_scalar!(
        "SELECT reseller_id
         FROM meters m
         WHERE server_id = $1
           AND NOT compared
           AND (reported > counted OR shortfall > 0)
           AND NOT EXISTS (
               SELECT FROM subscribers
               WHERE reseller_id = m.reseller_id AND server_id = $1
                 AND status <> 'deleted' AND read_at < $2
           )
           AND NOT EXISTS (
               SELECT FROM orders
               WHERE reseller_id = m.reseller_id AND server_id = $1 AND state = 'pending'
           )",
        server.0,
        started,
    );
    for reseller in comparable.fetch_all(&app.db).await? {
        bill_hidden(app, server, ResellerId(reseller)).await?;
    }

    unread::forget_old(&app.db, server, app.now()).await
}

async fn bill_hidden(app: &App, server: ServerId, reseller: ResellerId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let funds = ledger::lock(&mut tx, reseller).await?;

    let unread = Unread::lock(&mut tx, reseller, server).await?;

    let shortfall = meters::take_lasting_shortfall(&mut tx, reseller, server).await?;
    if shortfall.lasting == Bytes::ZERO {
        return Ok(tx.commit().await?);
    }

    let present = resellers::terms(&mut *tx, reseller).await?.payment.meter();
    let mut traffic = Traffic::default();
    for (meter, part) in unread.split(shortfall.lasting, present) {
        if meter.wallet {
            traffic.for_wallet = traffic.for_wallet.plus(part);
        }
        if meter.quota {
            traffic.for_quota = traffic.for_quota.plus(part);
        }
    }

    let is_all = shortfall.new == Bytes::ZERO;
    unread
        .settle(&mut tx, shortfall.lasting, is_all, app.now())
        .await?;

    let kind = TransferKind::HiddenUsage;
    meter::charge(&mut tx, reseller, &funds, kind, traffic, app.now()).await?;

    Ok(tx.commit().await?)
}
