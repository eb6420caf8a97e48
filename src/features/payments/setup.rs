//! The ways to pay that the operator offers. All of it is stored encrypted, as one value.

use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use uuid::Uuid;

use super::Method;
use crate::app::App;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::outbound::{Address, Proxy};
use crate::base::units::{Currency, Days, Invalid, Money, digits};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::services::gateways::{Account, Secret, nowpayments, zarinpal};

/// Stands for the one row, to which the value is sealed.
const ROW: Uuid = Uuid::from_u128(1);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    /// Digits alone. With none, no receipts are taken.
    pub card_number: Option<String>,
    pub card_holder: Option<String>,
    pub zarinpal: Gateway,
    pub nowpayments: Gateway,
    pub ipn_secret: Option<Secret>,
    /// What a dollar costs in the wallet's currency.
    pub usd_rate: Option<Money>,
    /// `None`: [`Setup::USUAL_DUE_DAYS`].
    pub due_days: Option<Days>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gateway {
    /// With none, it is not offered.
    pub key: Option<Secret>,
    /// `None`: the gateway's own.
    pub url: Option<Address>,
    pub proxy: Option<Proxy>,
}

impl Setup {
    pub const USUAL_DUE_DAYS: Days = Days(30);

    /// 16 to 19 digits that pass the Luhn check, so a slip of the finger sends nobody's money
    /// astray.
    pub fn parse_card(typed: &str) -> Result<String, Invalid> {
        let number: String = digits::plain(typed)
            .chars()
            .filter(|&c| !c.is_whitespace() && c != '-')
            .collect();
        let figures: Option<Vec<u32>> = number.chars().rev().map(|c| c.to_digit(10)).collect();

        let weigh = |(nth, &figure): (usize, &u32)| {
            if nth % 2 == 0 {
                figure
            } else {
                figure * 2 / 10 + figure * 2 % 10
            }
        };

        match figures {
            Some(figures)
                if (16..=19).contains(&figures.len())
                    && figures.iter().enumerate().map(weigh).sum::<u32>() % 10 == 0 =>
            {
                Ok(number)
            }
            _ => Err(Invalid::Rule("invalid-card")),
        }
    }

    /// Those that a reseller can use now, other than vouchers.
    pub fn methods(&self, currency: &Currency) -> Vec<Method> {
        let offered = [
            (Method::Card, self.card_number.is_some()),
            (
                Method::Zarinpal,
                self.zarinpal.key.is_some() && currency.of_rials(0).is_some(),
            ),
            (Method::Nowpayments, self.nowpayments.key.is_some()),
        ];
        offered
            .into_iter()
            .filter_map(|(method, is_offered)| is_offered.then_some(method))
            .collect()
    }

    pub fn due_days(&self) -> Days {
        self.due_days.unwrap_or(Self::USUAL_DUE_DAYS)
    }

    pub fn gateway(&self, method: Method) -> &Gateway {
        if method == Method::Zarinpal {
            &self.zarinpal
        } else {
            &self.nowpayments
        }
    }

    pub fn account(&self, method: Method) -> Option<Account> {
        let gateway = self.gateway(method);

        let usual = if method == Method::Zarinpal {
            zarinpal::USUAL_URL
        } else {
            nowpayments::USUAL_URL
        };
        Some(Account {
            key: gateway.key.clone()?,
            url: gateway.url.clone().or_else(|| Address::parse(usual).ok())?,
        })
    }

    /// Rounded up to a cent.
    pub(super) fn dollars(&self, amount: Money) -> Option<Decimal> {
        Some(
            amount
                .decimal()
                .checked_div(self.usd_rate?.decimal())?
                .round_dp_with_strategy(2, RoundingStrategy::AwayFromZero),
        )
    }

    pub fn check(&self, currency: &Currency) -> Result<()> {
        if self.zarinpal.key.is_some() && currency.of_rials(0).is_none() {
            return Err(RefusalKind::Invalid.at("zarinpal_merchant_id", "zarinpal-needs-rials"));
        }

        if self.nowpayments.key.is_some() {
            self.ipn_secret
                .as_ref()
                .ok_or(Invalid::Required)
                .at("nowpayments_ipn_secret")?;

            self.usd_rate
                .ok_or(Invalid::Required)
                .and_then(Money::positive)
                .at("usd_rate")?;
        }

        Ok(())
    }
}

pub async fn get(app: &App, db: impl PgExecutor<'_>) -> Result<Setup> {
    let sealed = sqlx::query_scalar!("SELECT sealed FROM payment_setup")
        .fetch_one(db)
        .await?;
    Ok(sealed
        .map(|sealed| app.vault.open(ROW, &sealed))
        .transpose()?
        .unwrap_or_default())
}

pub async fn set(app: &App, operator: &Operator, setup: &Setup, currency: &Currency) -> Result<()> {
    setup.check(currency)?;
    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE payment_setup SET sealed = $1",
        app.vault.seal(ROW, setup)?
    )
    .execute(&mut *tx)
    .await?;

    let methods = setup
        .methods(currency)
        .iter()
        .map(Method::to_string)
        .collect();

    let terms = serde_json::json!({
        "card_holder": setup.card_holder, "due_days": setup.due_days(),
        "credentials": app.vault.fingerprint(&(&setup.zarinpal, &setup.nowpayments, &setup.ipn_secret)),
    });

    let event = Event::PaymentSetupChanged {
        methods,
        card: setup.card_number.clone(),
        usd_rate: setup.usd_rate,
        terms,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}
