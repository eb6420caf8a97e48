//! The installation's language, currency and time zone.

use chrono_tz::Tz;
use sqlx::{PgConnection, PgExecutor};

use crate::access::{self, Member, NewMember, Operator};
use crate::app::App;
use crate::error::{RefusalKind, Result};
use crate::events::{self, About, Event, Stamp};
use crate::i18n::{Language, Locale};
use crate::ledger;
use crate::units::{Currency, Invalid, digits};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub language: Language,
    pub currency: Currency,
    pub zone: Tz,
}

impl Settings {
    /// For a reader who may have chosen a language of their own.
    pub fn locale(&self, language: Option<Language>) -> Locale {
        Locale { language: language.unwrap_or(self.language), currency: self.currency.clone(), zone: self.zone }
    }
}

pub fn parse_zone(typed: &str) -> Result<Tz, Invalid> {
    let name = digits::plain(typed);
    let zone = chrono_tz::TZ_VARIANTS.into_iter().find(|zone| zone.name().eq_ignore_ascii_case(&name));
    zone.ok_or(Invalid::Rule("invalid-time-zone"))
}

pub async fn get(db: impl PgExecutor<'_>) -> Result<Settings> {
    let row =
        sqlx::query!("SELECT language, time_zone, currency, currency_decimals FROM settings").fetch_one(db).await?;
    Ok(Settings {
        language: row.language,
        currency: Currency { code: row.currency, decimals: row.currency_decimals as u32 },
        zone: row.time_zone.parse().unwrap_or_default(),
    })
}

pub async fn change(app: &App, operator: &Operator, settings: &Settings) -> Result<()> {
    let mut tx = app.db.begin().await?;
    store(&mut tx, app.stamp(operator.id), settings).await?;
    Ok(tx.commit().await?)
}

/// The currency is fixed once money has moved: another name would change what everyone is owed.
async fn store(db: &mut PgConnection, stamp: Stamp, settings: &Settings) -> Result<()> {
    let Settings { language, currency, zone } = settings;
    if get(&mut *db).await?.currency != *currency && ledger::has_money_moved(&mut *db).await? {
        return Err(RefusalKind::Conflict.at("currency", "currency-fixed"));
    }
    sqlx::query!(
        "UPDATE settings SET language = $1, time_zone = $2, currency = $3, currency_decimals = $4",
        language.as_str(),
        zone.name(),
        currency.code,
        currency.decimals as i16,
    )
    .execute(&mut *db)
    .await?;
    let event =
        Event::SettingsChanged { language: *language, currency: currency.clone(), time_zone: zone.name().to_owned() };
    events::record(db, stamp, About::PANEL, event).await
}

/// Makes the first operator and stores their choices, together.
pub async fn set_up(app: &App, token: &str, operator: &NewMember, settings: &Settings) -> Result<Member> {
    let mut tx = app.db.begin().await?;
    let member = access::use_setup_link(&mut tx, app.stamp(None), token, operator).await?;
    store(&mut tx, app.stamp(member.id), settings).await?;
    tx.commit().await?;
    Ok(member)
}
