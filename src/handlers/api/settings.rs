//! Reading and changing the installation's settings, which several modules keep between them.

use std::collections::BTreeMap;

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::Body;
use super::routes::ApiRoutes;
use super::settings_input::SettingsChange;
use crate::base::error::Result;
use crate::base::i18n::Language;
use crate::base::ids::TierId;
use crate::base::outbound::Proxy;
use crate::domain::access::{Operator, Permission, TeamRole};
use crate::domain::settings::{self, Leftover, Refunds, TwoFactor};
use crate::features::identity::setup as identity_setup;
use crate::features::installation;
use crate::features::notify::{bot, rules as reminder_rules};
use crate::features::payments::Method;
use crate::features::payments::setup::{self as payment_setup, Gateway};
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    let administer = needs(Permission::Administer);

    ApiRoutes::new().routes(administer, routes!(get_settings, change_settings))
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
    /// The bot's name. Its token is never shown.
    telegram_bot: Option<String>,
    /// Why the bot cannot listen.
    telegram_fault: Option<String>,
    telegram_api_url: Option<String>,
    /// Without its password.
    telegram_proxy: Option<String>,
    remind_days: Vec<i32>,
    remind_percents: Vec<i32>,
    quiet_from: Option<i32>,
    quiet_until: Option<i32>,
    digest_hour: Option<i32>,
    /// The ways to pay that resellers are offered. The gateways' keys are never shown.
    payment_methods: Vec<Method>,
    card_number: Option<String>,
    card_holder: Option<String>,
    zarinpal_url: Option<String>,
    zarinpal_proxy: Option<String>,
    nowpayments_url: Option<String>,
    nowpayments_proxy: Option<String>,
    usd_rate: Option<String>,
    due_days: i32,
    two_factor: TwoFactor,
    /// The client secret is never shown.
    identity_issuer: Option<String>,
    identity_application_id: Option<String>,
    identity_client_id: Option<String>,
    identity_roles: BTreeMap<String, TeamRole>,
    identity_licenses: BTreeMap<String, TierId>,
}

/// Get the settings
#[utoipa::path(
    get,
    path = "/settings",
    tag = "settings",
    responses((status = OK, body = Settings)),
)]
async fn get_settings(caller: Caller<Operator>) -> Result<Json<Settings>> {
    let app = &caller.app;
    let general = settings::get(&app.db).await?;
    let bot_setup = bot::setup(app, &caller.who).await?;
    let reminders = reminder_rules::get(&app.db).await?;
    let bot = bot::get(&app.db).await?;
    let payments = payment_setup::get(app, &app.db).await?;
    let identity = identity_setup::get(app, &app.db).await?;

    let bot_error = bot.as_ref().and_then(|bot| bot.fault.as_ref());
    let url = |gateway: &Gateway| gateway.url.as_ref().map(|url| url.as_str().to_owned());
    let proxy = |gateway: &Gateway| gateway.proxy.as_ref().map(Proxy::without_password);

    Ok(Json(Settings {
        payment_methods: payments.methods(&general.currency),
        due_days: payments.due_days().0,
        zarinpal_url: url(&payments.zarinpal),
        zarinpal_proxy: proxy(&payments.zarinpal),
        nowpayments_url: url(&payments.nowpayments),
        nowpayments_proxy: proxy(&payments.nowpayments),
        usd_rate: payments.usd_rate.map(|rate| rate.plain(&general.currency)),
        card_number: payments.card_number,
        card_holder: payments.card_holder,

        telegram_fault: bot_error.map(|error| caller.locale.plain(error.message())),
        telegram_bot: bot.and_then(|bot| bot.username),
        telegram_api_url: bot_setup.api_url.map(|url| url.as_str().to_owned()),
        telegram_proxy: bot_setup
            .secrets
            .proxy
            .map(|proxy| proxy.without_password()),

        remind_days: reminders.days,
        remind_percents: reminders.percents,
        quiet_from: reminders.quiet_from,
        quiet_until: reminders.quiet_until,
        digest_hour: reminders.digest_hour,

        identity_issuer: identity.issuer,
        identity_application_id: identity.application_id,
        identity_client_id: identity.client_id,
        identity_roles: identity.roles,
        identity_licenses: identity.licenses,

        language: general.language,
        currency: general.currency.code,
        currency_decimals: general.currency.decimals,
        time_zone: general.zone.name(),
        leftover: general.rules.leftover,
        refunds: general.rules.refunds,
        grace_hours: general.rules.grace_hours,
        two_factor: general.rules.two_factor,
    }))
}

/// Change settings
#[utoipa::path(
    patch,
    path = "/settings",
    tag = "settings",
    request_body = SettingsChange,
    responses((status = OK, body = Settings)),
)]
async fn change_settings(
    caller: Caller<Operator>,
    Body(change): Body<SettingsChange>,
) -> Result<Json<Settings>> {
    let app = &caller.app;
    let operator = &caller.who;

    let general = change.general(settings::get(&app.db).await?)?;
    let bot_setup = change.bot(bot::setup(app, operator).await?)?;

    let current_reminders = reminder_rules::get(&app.db).await?;
    let reminders = change.reminders(current_reminders.clone())?;

    let current_payments = payment_setup::get(app, &app.db).await?;
    let payments = change.payments(current_payments.clone())?;
    payments.check(&general.currency)?;

    let current_identity = identity_setup::get(app, &app.db).await?;
    let identity = change.identity(current_identity.clone())?;
    identity_setup::check(app, operator, &identity).await?;

    // All that can be refused is refused before anything is stored.
    installation::check(&app.db, &general).await?;

    if let Some(bot_setup) = bot_setup {
        bot::set(app, operator, &bot_setup).await?;
    }
    installation::change(app, operator, &general).await?;
    if payments != current_payments {
        payment_setup::set(app, operator, &payments, &general.currency).await?;
    }
    if identity != current_identity {
        identity_setup::set(app, operator, &identity).await?;
    }
    if reminders != current_reminders {
        reminder_rules::set(app, operator, &reminders).await?;
    }

    get_settings(caller).await
}
