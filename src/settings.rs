//! The installation's language, currency and time zone, and its rules for renewals, refunds and logins.

use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgExecutor};

use crate::access::{self, Member, NewMember, Operator};
use crate::app::App;
use crate::db::words;
use crate::error::{RefusalKind, Result};
use crate::events::{self, About, Event, Stamp};
use crate::i18n::{Language, Locale};
use crate::ledger;
use crate::units::{Currency, Invalid, digits};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub language: Language,
    pub currency: Currency,
    pub zone: Tz,
    pub rules: Rules,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub leftover: Leftover,
    pub refunds: Refunds,
    /// From a reseller's running out or suspension until its subscribers are disabled.
    pub grace_hours: i32,
    pub two_factor: TwoFactor,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            leftover: Leftover::Carry,
            refunds: Refunds::UnusedShare,
            grace_hours: 48,
            two_factor: TwoFactor::Optional,
        }
    }
}

impl Rules {
    pub fn parse_grace(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 8760).or_else(|invalid| if invalid == Invalid::Zero { Ok(0) } else { Err(invalid) })
    }
}

words! {
    /// What a renewal does with the data and days that are left.
    #[derive(Default)]
    pub enum Leftover {
        #[default]
        Carry,
        Replace,
    }
}

words! {
    /// What deleting a subscriber gives back.
    #[derive(Default)]
    pub enum Refunds {
        #[default]
        UnusedShare,
        IfUnused,
        None,
    }
}

words! {
    /// Who must log in with a second factor.
    pub enum TwoFactor { Optional, Operators, Everyone }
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
    let row = sqlx::query!(
        "SELECT language, time_zone, currency, currency_decimals, leftover, refunds, grace_hours, two_factor FROM settings"
    )
    .fetch_one(db)
    .await?;
    Ok(Settings {
        language: row.language,
        currency: Currency { code: row.currency, decimals: row.currency_decimals as u32 },
        zone: row.time_zone.parse().unwrap_or_default(),
        rules: Rules {
            leftover: row.leftover,
            refunds: row.refunds,
            grace_hours: row.grace_hours,
            two_factor: row.two_factor,
        },
    })
}

pub async fn change(app: &App, operator: &Operator, settings: &Settings) -> Result<()> {
    let mut tx = app.db.begin().await?;
    if get(&mut *tx).await? == *settings {
        return Ok(());
    }
    store(&mut tx, app.stamp(operator.id), settings).await?;
    Ok(tx.commit().await?)
}

/// It is once money has moved or been asked for: another name would change what everyone is owed.
pub async fn is_currency_fixed(db: &mut PgConnection) -> Result<bool> {
    let promised = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM payments WHERE NOT sandbox) OR EXISTS (SELECT FROM vouchers WHERE NOT withdrawn) AS "any!""#
    );
    Ok(promised.fetch_one(&mut *db).await? || ledger::has_money_moved(db).await?)
}

pub async fn allow(db: &mut PgConnection, settings: &Settings) -> Result<()> {
    if get(&mut *db).await?.currency != settings.currency && is_currency_fixed(db).await? {
        return Err(RefusalKind::Conflict.at("currency", "currency-fixed"));
    }
    Ok(())
}

async fn store(db: &mut PgConnection, stamp: Stamp, settings: &Settings) -> Result<()> {
    let Settings { language, currency, zone, rules } = settings;
    allow(db, settings).await?;
    sqlx::query!(
        "UPDATE settings SET language = $1, time_zone = $2, currency = $3, currency_decimals = $4,
                leftover = $5, refunds = $6, grace_hours = $7, two_factor = $8",
        language.as_str(),
        zone.name(),
        currency.code,
        currency.decimals as i16,
        rules.leftover.as_str(),
        rules.refunds.as_str(),
        rules.grace_hours,
        rules.two_factor.as_str(),
    )
    .execute(&mut *db)
    .await?;
    let event = Event::SettingsChanged {
        language: *language,
        currency: currency.clone(),
        time_zone: zone.name().to_owned(),
        rules: serde_json::json!(rules),
    };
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
