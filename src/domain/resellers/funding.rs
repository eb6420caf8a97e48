//! An operator's changes to a wallet or quota, each in a transaction of its own.

use crate::app::App;
use crate::base::error::{AtField, Result};
use crate::base::i18n::Message;
use crate::base::ids::ResellerId;
use crate::base::units::Note;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::domain::ledger::{self, Adjustment, Reason};
use crate::domain::settings;

pub async fn adjust(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    adjustment: &Adjustment,
) -> Result<i64> {
    let mut tx = app.db.begin().await?;
    let transfer = ledger::adjust(&mut tx, operator.id, app.now(), reseller, adjustment).await?;
    tx.commit().await?;

    Ok(transfer)
}

pub async fn reverse(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    transfer: i64,
    reason: &Note,
) -> Result<i64> {
    let mut tx = app.db.begin().await?;
    let reversal =
        ledger::reverse(&mut tx, operator.id, app.now(), reseller, transfer, reason).await?;
    tx.commit().await?;

    Ok(reversal)
}

pub async fn lift_quota(app: &App, operator: &Operator, reseller: ResellerId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    ledger::lift_quota(&mut tx, reseller).await?;

    let about = About::reseller(reseller);
    events::record(&mut *tx, app.stamp(operator.id), about, Event::QuotaLifted).await?;

    Ok(tx.commit().await?)
}

/// A reason that nobody typed, in the installation's language.
pub async fn default_reason(app: &App, key: &'static str) -> Result<Reason> {
    let locale = settings::get(&app.db).await?.locale(None);
    let text = locale.plain(Message::new(key));

    Note::required(&text).at("reason").map(Reason::Usual)
}
