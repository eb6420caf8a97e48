//! Setting the installation up, and changing its settings.

use sqlx::{PgConnection, PgPool};

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::domain::access::{self, Member, NewMember, Operator};
use crate::domain::events::{self, About, Event, Stamp};
use crate::domain::ledger;
use crate::domain::settings::{self, Settings};

pub async fn change(app: &App, operator: &Operator, settings: &Settings) -> Result<()> {
    let mut tx = app.db.begin().await?;
    if settings::get(&mut *tx).await? == *settings {
        return Ok(());
    }

    store(&mut tx, app.stamp(operator.id), settings).await?;

    Ok(tx.commit().await?)
}

/// The currency is fixed once money has moved or been asked for, because another currency would
/// change what everyone is owed.
pub async fn is_currency_fixed(db: &PgPool) -> Result<bool> {
    has_fixed_currency(&mut *db.acquire().await?).await
}

async fn has_fixed_currency(db: &mut PgConnection) -> Result<bool> {
    let promised = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM payments WHERE NOT sandbox)
             OR EXISTS (SELECT FROM vouchers WHERE NOT withdrawn) AS "any!""#
    );
    Ok(promised.fetch_one(&mut *db).await? || ledger::has_money_moved(db).await?)
}

/// Refuses what [`change`] would, and changes nothing.
pub async fn check(db: &PgPool, settings: &Settings) -> Result<()> {
    check_currency(&mut *db.acquire().await?, settings).await
}

async fn check_currency(db: &mut PgConnection, settings: &Settings) -> Result<()> {
    let changes_currency = settings::get(&mut *db).await?.currency != settings.currency;
    if changes_currency && has_fixed_currency(db).await? {
        return Err(RefusalKind::Conflict.at("currency", "currency-fixed"));
    }

    Ok(())
}

async fn store(db: &mut PgConnection, stamp: Stamp, settings: &Settings) -> Result<()> {
    let Settings {
        language,
        currency,
        zone,
        rules,
    } = settings;

    check_currency(db, settings).await?;
    settings::store(db, settings).await?;

    let event = Event::SettingsChanged {
        language: *language,
        currency: currency.clone(),
        time_zone: zone.name().to_owned(),
        rules: serde_json::json!(rules),
    };
    events::record(db, stamp, About::PANEL, event).await
}

/// Makes the first operator and stores their choices, together.
pub async fn set_up(
    app: &App,
    token: &str,
    operator: &NewMember,
    settings: &Settings,
) -> Result<Member> {
    let mut tx = app.db.begin().await?;
    let member = access::use_setup_link(&mut tx, app.stamp(None), token, operator).await?;
    store(&mut tx, app.stamp(member.id), settings).await?;
    tx.commit().await?;

    Ok(member)
}
