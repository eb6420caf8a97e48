//! The installation's settings.

use std::collections::BTreeMap;

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, patched, sent};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::i18n::Language;
use crate::base::ids::TierId;
use crate::base::outbound::{Address, Proxy};
use crate::base::units::{Currency, Days, Money, Name};
use crate::domain::access::{Operator, Permission, TeamRole};
use crate::domain::settings::{self, Leftover, Refunds, Rules, TwoFactor};
use crate::features::identity::setup as provider;
use crate::features::installation;
use crate::features::notify::bot::{self, Secrets, Setup};
use crate::features::notify::rules;
use crate::features::payments::Method;
use crate::features::payments::setup::{self, Gateway};
use crate::handlers::route_permissions::needs;
use crate::services::gateways::{Secret, zarinpal};
use crate::services::telegram::BotToken;

pub fn routes() -> ApiRoutes {
    ApiRoutes::new().routes(
        needs(Permission::Administer),
        routes!(get_settings, change_settings),
    )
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

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SettingsChange {
    language: Option<Language>,
    /// `IRT` (toman), `IRR`, `USD`, `USDT`, `EUR`, `TRY`, or a name of your own. Fixed once money
    /// has moved.
    currency: Option<String>,
    currency_decimals: Option<Number>,
    /// Such as `Asia/Tehran`.
    time_zone: Option<String>,
    leftover: Option<Leftover>,
    refunds: Option<Refunds>,
    /// From a reseller's running out or suspension until its subscribers are disabled.
    grace_hours: Option<Number>,
    /// Null removes the bot.
    #[serde(default, deserialize_with = "sent")]
    telegram_token: Option<Option<String>>,
    /// Null is Telegram's own.
    #[serde(default, deserialize_with = "sent")]
    telegram_api_url: Option<Option<String>>,
    /// An `http://`, `https://` or `socks5://` address.
    #[serde(default, deserialize_with = "sent")]
    telegram_proxy: Option<Option<String>>,
    /// Up to five thresholds each.
    remind_days: Option<Vec<i64>>,
    remind_percents: Option<Vec<i64>>,
    /// Hours of the installation's day, from 0 to 23. Null is never.
    #[serde(default, deserialize_with = "sent")]
    quiet_from: Option<Option<i64>>,
    #[serde(default, deserialize_with = "sent")]
    quiet_until: Option<Option<i64>>,
    #[serde(default, deserialize_with = "sent")]
    digest_hour: Option<Option<i64>>,
    /// Null takes no receipts.
    #[serde(default, deserialize_with = "sent")]
    card_number: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    card_holder: Option<Option<String>>,
    /// Null switches the gateway off.
    #[serde(default, deserialize_with = "sent")]
    zarinpal_merchant_id: Option<Option<String>>,
    /// Null is the gateway's own.
    #[serde(default, deserialize_with = "sent")]
    zarinpal_url: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    zarinpal_proxy: Option<Option<String>>,
    /// Null switches the gateway off. It needs the two that follow.
    #[serde(default, deserialize_with = "sent")]
    nowpayments_api_key: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    nowpayments_ipn_secret: Option<Option<String>>,
    /// What a dollar costs in the wallets' currency.
    #[serde(default, deserialize_with = "sent")]
    usd_rate: Option<Option<Number>>,
    #[serde(default, deserialize_with = "sent")]
    nowpayments_url: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    nowpayments_proxy: Option<Option<String>>,
    /// After how many days a debt is due.
    due_days: Option<Number>,
    /// Who must log in with a second factor.
    two_factor: Option<TwoFactor>,
    /// Null switches the identity provider off.
    #[serde(default, deserialize_with = "sent")]
    identity_issuer: Option<Option<String>>,
    /// Its events are taken only for this application.
    #[serde(default, deserialize_with = "sent")]
    identity_application_id: Option<Option<String>>,
    /// Null switches signing in off.
    #[serde(default, deserialize_with = "sent")]
    identity_client_id: Option<Option<String>>,
    #[serde(default, deserialize_with = "sent")]
    identity_client_secret: Option<Option<String>>,
    /// By the slug of an application role. It replaces the whole mapping, as does the next.
    identity_roles: Option<BTreeMap<String, TeamRole>>,
    /// By the name or id of a licence type.
    identity_licenses: Option<BTreeMap<String, TierId>>,
}

impl SettingsChange {
    /// `None` if nothing of it was sent.
    fn bot(&self, Setup { secrets, api_url }: Setup) -> Result<Option<Setup>> {
        let token = patched(
            &self.telegram_token,
            secrets.token,
            "telegram_token",
            BotToken::parse,
        )?;

        let proxy = patched(
            &self.telegram_proxy,
            secrets.proxy.clone(),
            "telegram_proxy",
            Proxy::parse,
        )?;

        let setup = Setup {
            secrets: Secrets {
                token,
                proxy: proxy.map(|proxy| proxy.or_stored(secrets.proxy)),
            },
            api_url: patched(
                &self.telegram_api_url,
                api_url,
                "telegram_api_url",
                Address::parse,
            )?,
        };

        Ok([
            &self.telegram_token,
            &self.telegram_api_url,
            &self.telegram_proxy,
        ]
        .iter()
        .any(|part| part.is_some())
        .then_some(setup))
    }

    fn payments(&self, now: setup::Setup) -> Result<setup::Setup> {
        let proxy = |sent: &Option<Option<String>>, stored: Option<Proxy>, field: &str| {
            patched(sent, stored.clone(), field, Proxy::parse)
                .map(|proxy| proxy.map(|proxy| proxy.or_stored(stored)))
        };

        let rate = |sent: &Option<Number>| {
            optional(sent, "usd_rate", |text| {
                Money::exact(text, Money::DECIMALS)?.positive()
            })
        };

        let zarinpal = now.zarinpal;
        let crypto = now.nowpayments;

        Ok(setup::Setup {
            card_number: patched(
                &self.card_number,
                now.card_number,
                "card_number",
                setup::Setup::parse_card,
            )?,
            card_holder: patched(&self.card_holder, now.card_holder, "card_holder", |name| {
                Ok(Name::parse(name)?.as_str().to_owned())
            })?,
            zarinpal: Gateway {
                key: patched(
                    &self.zarinpal_merchant_id,
                    zarinpal.key,
                    "zarinpal_merchant_id",
                    zarinpal::parse_merchant,
                )?,
                url: patched(
                    &self.zarinpal_url,
                    zarinpal.url,
                    "zarinpal_url",
                    Address::parse,
                )?,
                proxy: proxy(&self.zarinpal_proxy, zarinpal.proxy, "zarinpal_proxy")?,
            },
            nowpayments: Gateway {
                key: patched(
                    &self.nowpayments_api_key,
                    crypto.key,
                    "nowpayments_api_key",
                    Secret::parse,
                )?,
                url: patched(
                    &self.nowpayments_url,
                    crypto.url,
                    "nowpayments_url",
                    Address::parse,
                )?,
                proxy: proxy(&self.nowpayments_proxy, crypto.proxy, "nowpayments_proxy")?,
            },
            ipn_secret: patched(
                &self.nowpayments_ipn_secret,
                now.ipn_secret,
                "nowpayments_ipn_secret",
                Secret::parse,
            )?,
            usd_rate: self.usd_rate.as_ref().map_or(Ok(now.usd_rate), rate)?,
            due_days: optional(&self.due_days, "due_days", Days::parse)?.or(now.due_days),
        })
    }

    fn identity(&self, now: provider::Setup) -> Result<provider::Setup> {
        let id = provider::Setup::parse_id;

        let issuer = patched(
            &self.identity_issuer,
            now.issuer.clone(),
            "identity_issuer",
            provider::Setup::parse_issuer,
        )?;
        let kept_secret = now
            .client_secret
            .filter(|_| now.issuer.is_none() || now.issuer == issuer);

        for name in self.identity_roles.iter().flat_map(BTreeMap::keys) {
            id(name).at("identity_roles")?;
        }

        for name in self.identity_licenses.iter().flat_map(BTreeMap::keys) {
            id(name).at("identity_licenses")?;
        }

        Ok(provider::Setup {
            issuer,
            application_id: patched(
                &self.identity_application_id,
                now.application_id,
                "identity_application_id",
                id,
            )?,
            client_id: patched(
                &self.identity_client_id,
                now.client_id,
                "identity_client_id",
                id,
            )?,
            client_secret: patched(
                &self.identity_client_secret,
                kept_secret,
                "identity_client_secret",
                id,
            )?,
            roles: self.identity_roles.clone().unwrap_or(now.roles),
            licenses: self.identity_licenses.clone().unwrap_or(now.licenses),
        })
    }

    fn reminders(&self, now: rules::Rules) -> Result<rules::Rules> {
        let typed = |numbers: &Vec<i64>| {
            numbers
                .iter()
                .map(i64::to_string)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let days = self.remind_days.as_ref().map(typed);
        let percents = self.remind_percents.as_ref().map(typed);

        let rules = rules::Rules {
            days: days
                .as_deref()
                .map_or(Ok(now.days), rules::Rules::parse_days)
                .at("remind_days")?,
            percents: percents
                .as_deref()
                .map_or(Ok(now.percents), rules::Rules::parse_percents)
                .at("remind_percents")?,
            quiet_from: patched(
                &self.quiet_from,
                now.quiet_from,
                "quiet_from",
                rules::Rules::parse_hour,
            )?,
            quiet_until: patched(
                &self.quiet_until,
                now.quiet_until,
                "quiet_until",
                rules::Rules::parse_hour,
            )?,
            digest_hour: patched(
                &self.digest_hour,
                now.digest_hour,
                "digest_hour",
                rules::Rules::parse_hour,
            )?,
        };

        rules.check().map(|()| rules)
    }
}

/// Get the settings
#[utoipa::path(get, path = "/settings", tag = "settings", responses((status = OK, body = Settings)))]
async fn get_settings(caller: Caller<Operator>) -> Result<Json<Settings>> {
    let settings::Settings {
        language,
        currency,
        zone,
        rules:
            Rules {
                leftover,
                refunds,
                grace_hours,
                two_factor,
            },
    } = settings::get(&caller.app.db).await?;

    let setup = bot::setup(&caller.app, &caller.who).await?;
    let reminders = rules::get(&caller.app.db).await?;
    let (telegram_bot, fault) = bot::get(&caller.app.db)
        .await?
        .map_or((None, None), |bot| (bot.username, bot.fault));
    let paying = setup::get(&caller.app, &caller.app.db).await?;
    let url = |gateway: &Gateway| gateway.url.as_ref().map(|url| url.as_str().to_owned());
    let identity = provider::get(&caller.app, &caller.app.db).await?;
    Ok(Json(Settings {
        two_factor,
        identity_issuer: identity.issuer,
        identity_application_id: identity.application_id,
        identity_client_id: identity.client_id,
        identity_roles: identity.roles,
        identity_licenses: identity.licenses,
        payment_methods: paying.methods(&currency),
        due_days: paying.due_days().0,
        zarinpal_url: url(&paying.zarinpal),
        zarinpal_proxy: paying.zarinpal.proxy.as_ref().map(Proxy::without_password),
        nowpayments_url: url(&paying.nowpayments),
        nowpayments_proxy: paying
            .nowpayments
            .proxy
            .as_ref()
            .map(Proxy::without_password),
        usd_rate: paying.usd_rate.map(|rate| rate.plain(&currency)),
        card_number: paying.card_number,
        card_holder: paying.card_holder,
        telegram_bot,
        telegram_fault: fault.map(|fault| caller.locale.plain(fault.message())),
        telegram_api_url: setup.api_url.map(|url| url.as_str().to_owned()),
        telegram_proxy: setup.secrets.proxy.map(|proxy| proxy.without_password()),
        remind_days: reminders.days,
        remind_percents: reminders.percents,
        quiet_from: reminders.quiet_from,
        quiet_until: reminders.quiet_until,
        digest_hour: reminders.digest_hour,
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
async fn change_settings(
    caller: Caller<Operator>,
    Body(change): Body<SettingsChange>,
) -> Result<Json<Settings>> {
    let now = settings::get(&caller.app.db).await?;

    let decimals = optional(
        &change.currency_decimals,
        "currency_decimals",
        Currency::parse_decimals,
    )?;

    let changed = settings::Settings {
        language: change.language.unwrap_or(now.language),
        rules: Rules {
            two_factor: change.two_factor.unwrap_or(now.rules.two_factor),
            leftover: change.leftover.unwrap_or(now.rules.leftover),
            refunds: change.refunds.unwrap_or(now.rules.refunds),
            grace_hours: optional(&change.grace_hours, "grace_hours", Rules::parse_grace)?
                .unwrap_or(now.rules.grace_hours),
        },
        currency: now
            .currency
            .changed(change.currency.as_deref(), decimals)
            .at("currency")?,
        zone: change
            .time_zone
            .as_deref()
            .map_or(Ok(now.zone), settings::parse_zone)
            .at("time_zone")?,
    };

    let app = &caller.app;
    let operator = &caller.who;
    let bot = change.bot(bot::setup(app, operator).await?)?;
    let present = rules::get(&app.db).await?;
    let reminders = change.reminders(present.clone())?;
    let paid_now = setup::get(app, &app.db).await?;
    let paying = change.payments(paid_now.clone())?;
    paying.check(&changed.currency)?;
    let provider_now = provider::get(app, &app.db).await?;
    let identity = change.identity(provider_now.clone())?;
    provider::check(app, operator, &identity).await?;

    // All that can be refused is refused before anything is stored.
    installation::check(&app.db, &changed).await?;

    if let Some(bot) = bot {
        bot::set(app, operator, &bot).await?;
    }

    installation::change(app, operator, &changed).await?;

    if paying != paid_now {
        setup::set(app, operator, &paying, &changed.currency).await?;
    }

    if identity != provider_now {
        provider::set(app, operator, &identity).await?;
    }

    if reminders != present {
        rules::set(app, operator, &reminders).await?;
    }

    get_settings(caller).await
}
