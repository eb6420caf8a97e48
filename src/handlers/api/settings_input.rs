//! The body of a change of settings, and what it makes of each group of them.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::input::{Number, optional, optional_text, patched, sent};
use crate::base::error::{AtField, Result};
use crate::base::i18n::Language;
use crate::base::ids::TierId;
use crate::base::outbound::{Address, Proxy};
use crate::base::units::{Currency, Days, Money, Name};
use crate::domain::access::TeamRole;
use crate::domain::settings::{self, Leftover, Refunds, Rules, Settings, TwoFactor};
use crate::features::identity::setup::Setup as IdentitySetup;
use crate::features::notify::bot::{Secrets, Setup as BotSetup};
use crate::features::notify::rules::Rules as ReminderRules;
use crate::features::payments::setup::{Gateway, Setup as PaymentSetup};
use crate::services::gateways::{Secret, zarinpal};
use crate::services::telegram::BotToken;

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SettingsChange {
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
    pub fn general(&self, current: Settings) -> Result<Settings> {
        let decimals = optional(
            &self.currency_decimals,
            "currency_decimals",
            Currency::parse_decimals,
        )?;
        let grace_hours = optional(&self.grace_hours, "grace_hours", Rules::parse_grace)?;
        let currency = current
            .currency
            .changed(self.currency.as_deref(), decimals)
            .at("currency")?;
        let zone = optional_text(&self.time_zone, "time_zone", settings::parse_zone)?;

        Ok(Settings {
            language: self.language.unwrap_or(current.language),
            rules: Rules {
                two_factor: self.two_factor.unwrap_or(current.rules.two_factor),
                leftover: self.leftover.unwrap_or(current.rules.leftover),
                refunds: self.refunds.unwrap_or(current.rules.refunds),
                grace_hours: grace_hours.unwrap_or(current.rules.grace_hours),
            },
            currency,
            zone: zone.unwrap_or(current.zone),
        })
    }

    /// Gives `None` if none of the bot's fields was sent.
    pub fn bot(&self, current: BotSetup) -> Result<Option<BotSetup>> {
        let is_changed = self.telegram_token.is_some()
            || self.telegram_api_url.is_some()
            || self.telegram_proxy.is_some();
        if !is_changed {
            return Ok(None);
        }

        let stored = current.secrets;
        let secrets = Secrets {
            token: patched(
                &self.telegram_token,
                stored.token,
                "telegram_token",
                BotToken::parse,
            )?,
            proxy: patched_proxy(&self.telegram_proxy, stored.proxy, "telegram_proxy")?,
        };
        let api_url = patched(
            &self.telegram_api_url,
            current.api_url,
            "telegram_api_url",
            Address::parse,
        )?;

        Ok(Some(BotSetup { secrets, api_url }))
    }

    pub fn payments(&self, current: PaymentSetup) -> Result<PaymentSetup> {
        let parse_holder = |name: &str| Name::parse(name).map(|name| name.as_str().to_owned());
        let parse_rate = |text: &str| Money::exact(text, Money::DECIMALS)?.positive();

        Ok(PaymentSetup {
            card_number: patched(
                &self.card_number,
                current.card_number,
                "card_number",
                PaymentSetup::parse_card,
            )?,
            card_holder: patched(
                &self.card_holder,
                current.card_holder,
                "card_holder",
                parse_holder,
            )?,
            zarinpal: self.zarinpal(current.zarinpal)?,
            nowpayments: self.nowpayments(current.nowpayments)?,
            ipn_secret: patched(
                &self.nowpayments_ipn_secret,
                current.ipn_secret,
                "nowpayments_ipn_secret",
                Secret::parse,
            )?,
            usd_rate: match &self.usd_rate {
                Some(rate) => optional(rate, "usd_rate", parse_rate)?,
                None => current.usd_rate,
            },
            due_days: optional(&self.due_days, "due_days", Days::parse)?.or(current.due_days),
        })
    }

    fn zarinpal(&self, current: Gateway) -> Result<Gateway> {
        Ok(Gateway {
            key: patched(
                &self.zarinpal_merchant_id,
                current.key,
                "zarinpal_merchant_id",
                zarinpal::parse_merchant,
            )?,
            url: patched(
                &self.zarinpal_url,
                current.url,
                "zarinpal_url",
                Address::parse,
            )?,
            proxy: patched_proxy(&self.zarinpal_proxy, current.proxy, "zarinpal_proxy")?,
        })
    }

    fn nowpayments(&self, current: Gateway) -> Result<Gateway> {
        Ok(Gateway {
            key: patched(
                &self.nowpayments_api_key,
                current.key,
                "nowpayments_api_key",
                Secret::parse,
            )?,
            url: patched(
                &self.nowpayments_url,
                current.url,
                "nowpayments_url",
                Address::parse,
            )?,
            proxy: patched_proxy(&self.nowpayments_proxy, current.proxy, "nowpayments_proxy")?,
        })
    }

    pub fn identity(&self, current: IdentitySetup) -> Result<IdentitySetup> {
        let parse_id = IdentitySetup::parse_id;

        let issuer = patched(
            &self.identity_issuer,
            current.issuer.clone(),
            "identity_issuer",
            IdentitySetup::parse_issuer,
        )?;

        // One issuer's secret must never be sent to another.
        let is_issuer_replaced = current.issuer.is_some() && current.issuer != issuer;
        let kept_secret = if is_issuer_replaced {
            None
        } else {
            current.client_secret
        };

        for name in self.identity_roles.iter().flat_map(BTreeMap::keys) {
            parse_id(name).at("identity_roles")?;
        }
        for name in self.identity_licenses.iter().flat_map(BTreeMap::keys) {
            parse_id(name).at("identity_licenses")?;
        }

        Ok(IdentitySetup {
            issuer,
            application_id: patched(
                &self.identity_application_id,
                current.application_id,
                "identity_application_id",
                parse_id,
            )?,
            client_id: patched(
                &self.identity_client_id,
                current.client_id,
                "identity_client_id",
                parse_id,
            )?,
            client_secret: patched(
                &self.identity_client_secret,
                kept_secret,
                "identity_client_secret",
                parse_id,
            )?,
            roles: self.identity_roles.clone().unwrap_or(current.roles),
            licenses: self.identity_licenses.clone().unwrap_or(current.licenses),
        })
    }

    pub fn reminders(&self, current: ReminderRules) -> Result<ReminderRules> {
        let days = self.remind_days.as_deref().map(as_typed);
        let percents = self.remind_percents.as_deref().map(as_typed);
        let hour = |sent: &Option<Option<i64>>, stored: Option<i32>, field: &str| {
            patched(sent, stored, field, ReminderRules::parse_hour)
        };

        let rules = ReminderRules {
            days: optional_text(&days, "remind_days", ReminderRules::parse_days)?
                .unwrap_or(current.days),
            percents: optional_text(&percents, "remind_percents", ReminderRules::parse_percents)?
                .unwrap_or(current.percents),
            quiet_from: hour(&self.quiet_from, current.quiet_from, "quiet_from")?,
            quiet_until: hour(&self.quiet_until, current.quiet_until, "quiet_until")?,
            digest_hour: hour(&self.digest_hour, current.digest_hour, "digest_hour")?,
        };
        rules.check()?;

        Ok(rules)
    }
}

/// A proxy is shown without its password, so one that is sent back as shown keeps the stored one.
fn patched_proxy(
    sent: &Option<Option<String>>,
    stored: Option<Proxy>,
    field: &str,
) -> Result<Option<Proxy>> {
    let proxy = patched(sent, stored.clone(), field, Proxy::parse)?;
    Ok(proxy.map(|proxy| proxy.or_stored(stored)))
}

/// The numbers as they would be typed into a form, which is what their parsers read.
fn as_typed(numbers: &[i64]) -> String {
    let words: Vec<String> = numbers.iter().map(i64::to_string).collect();
    words.join(" ")
}
