//! The installation's language, currency and time zone, and its rules for renewals, refunds,
//! logins and links.

use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgExecutor};

use crate::base::error::Result;
use crate::base::i18n::{Language, Locale};
use crate::base::string_enum;
use crate::base::units::{Currency, Invalid, digits};
use crate::formats::convert::Direct;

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
    /// How long after a reseller runs out or is suspended its subscribers are disabled.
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
    /// Accepts from zero hours to a year.
    pub fn parse_grace(typed: &str) -> Result<i32, Invalid> {
        match digits::count(typed, 365 * 24) {
            Err(Invalid::Zero) => Ok(0),
            parsed => parsed,
        }
    }
}

string_enum! {
    /// What a renewal does with the data and days that are left.
    #[derive(Default)]
    pub enum Leftover {
        #[default]
        Carry,
        Replace,
    }
}

string_enum! {
    /// What deleting a subscriber gives back.
    #[derive(Default)]
    pub enum Refunds {
        #[default]
        UnusedShare,
        IfUnused,
        None,
    }
}

string_enum! {
    /// Who must log in with a second factor.
    pub enum TwoFactor { Optional, Operators, Everyone }
}

impl Settings {
    /// The locale for a reader, who may have chosen a `language` of their own.
    pub fn locale(&self, language: Option<Language>) -> Locale {
        Locale {
            language: language.unwrap_or(self.language),
            currency: self.currency.clone(),
            zone: self.zone,
        }
    }
}

pub fn parse_zone(typed: &str) -> Result<Tz, Invalid> {
    let name = digits::plain(typed);
    let zone = chrono_tz::TZ_VARIANTS
        .into_iter()
        .find(|zone| zone.name().eq_ignore_ascii_case(&name));
    zone.ok_or(Invalid::Rule("invalid-time-zone"))
}

pub async fn get(db: impl PgExecutor<'_>) -> Result<Settings> {
    let row = sqlx::query!(
        "SELECT language, time_zone, currency, currency_decimals, leftover, refunds, grace_hours,
                two_factor
         FROM settings"
    )
    .fetch_one(db)
    .await?;

    Ok(Settings {
        language: row.language,
        currency: Currency {
            code: row.currency,
            decimals: row.currency_decimals as u32,
        },
        zone: row.time_zone.parse().unwrap_or_default(),
        rules: Rules {
            leftover: row.leftover,
            refunds: row.refunds,
            grace_hours: row.grace_hours,
            two_factor: row.two_factor,
        },
    })
}

/// The caller has made sure that the change is allowed, and records it.
pub(crate) async fn store(db: &mut PgConnection, settings: &Settings) -> Result<()> {
    let Settings {
        language,
        currency,
        zone,
        rules,
    } = settings;

    sqlx::query!(
        "UPDATE settings
         SET language = $1, time_zone = $2, currency = $3, currency_decimals = $4,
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
    .execute(db)
    .await?;

    Ok(())
}

/// What holds for the links of every server.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LinkRules {
    /// What the converter's profiles reach without the proxy.
    pub direct: Direct,
    /// Whether a link with a device limit serves apps that do not name their device.
    pub serves_unnamed_devices: bool,
}

pub(crate) async fn link_rules(db: impl PgExecutor<'_>) -> Result<LinkRules> {
    let row = sqlx::query!("SELECT direct, serves_unnamed_devices FROM settings")
        .fetch_one(db)
        .await?;
    let direct = Direct::parse(&row.direct.join("\n"))
        .map_err(|_| anyhow::anyhow!("the stored list of what goes direct cannot be read"))?;

    Ok(LinkRules {
        direct,
        serves_unnamed_devices: row.serves_unnamed_devices,
    })
}

/// The caller records the change.
pub(crate) async fn store_link_rules(db: &mut PgConnection, rules: &LinkRules) -> Result<()> {
    sqlx::query!(
        "UPDATE settings SET direct = $1, serves_unnamed_devices = $2",
        &rules.direct.entries(),
        rules.serves_unnamed_devices,
    )
    .execute(db)
    .await?;

    Ok(())
}
