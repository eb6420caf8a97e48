//! The installation's settings.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional};
use crate::access::Operator;
use crate::app::App;
use crate::error::{AtField, Result};
use crate::i18n::Language;
use crate::settings::{self, Leftover, Refunds, Rules};
use crate::units::Currency;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(get_settings, change_settings))
}

#[derive(Serialize, ToSchema)]
struct Settings {
    language: Language,
    currency: String,
    currency_decimals: u32,
    time_zone: &'static str,
    leftover: Leftover,
    refunds: Refunds,
    grace_hours: i32,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SettingsChange {
    language: Option<Language>,
    /// `IRT` (toman), `IRR`, `USD`, `USDT`, `EUR`, `TRY`, or a name of your own. Fixed once money has moved.
    currency: Option<String>,
    currency_decimals: Option<Number>,
    /// Such as `Asia/Tehran`.
    time_zone: Option<String>,
    leftover: Option<Leftover>,
    refunds: Option<Refunds>,
    /// From a reseller's running out or suspension until its subscribers are disabled.
    grace_hours: Option<Number>,
}

/// Get the settings
#[utoipa::path(get, path = "/settings", tag = "settings", responses((status = OK, body = Settings)))]
async fn get_settings(caller: Caller<Operator>) -> Result<Json<Settings>> {
    let settings::Settings { language, currency, zone, rules: Rules { leftover, refunds, grace_hours } } =
        settings::get(&caller.app.db).await?;
    Ok(Json(Settings {
        language,
        currency: currency.code,
        currency_decimals: currency.decimals,
        time_zone: zone.name(),
        leftover,
        refunds,
        grace_hours,
    }))
}

/// Change settings
#[utoipa::path(patch, path = "/settings", tag = "settings", request_body = SettingsChange, responses((status = OK, body = Settings)))]
async fn change_settings(caller: Caller<Operator>, Body(change): Body<SettingsChange>) -> Result<Json<Settings>> {
    let now = settings::get(&caller.app.db).await?;
    let decimals = optional(&change.currency_decimals, "currency_decimals", Currency::parse_decimals)?;
    let changed = settings::Settings {
        language: change.language.unwrap_or(now.language),
        rules: Rules {
            leftover: change.leftover.unwrap_or(now.rules.leftover),
            refunds: change.refunds.unwrap_or(now.rules.refunds),
            grace_hours: optional(&change.grace_hours, "grace_hours", Rules::parse_grace)?
                .unwrap_or(now.rules.grace_hours),
        },
        currency: now.currency.changed(change.currency.as_deref(), decimals).at("currency")?,
        zone: change.time_zone.as_deref().map_or(Ok(now.zone), settings::parse_zone).at("time_zone")?,
    };
    settings::change(&caller.app, &caller.who, &changed).await?;
    get_settings(caller).await
}
