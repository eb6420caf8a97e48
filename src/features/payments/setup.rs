//! The ways to pay that the operator offers. All of it is stored encrypted, as one value.

use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};
use serde_json::json;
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

/// The table has one row and no id to seal the value to, so it is sealed to this.
const ROW: Uuid = Uuid::from_u128(1);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    /// The card that resellers pay to, in digits alone. Without one, no receipts are taken.
    pub card_number: Option<String>,
    pub card_holder: Option<String>,
    pub zarinpal: Gateway,
    pub nowpayments: Gateway,
    pub ipn_secret: Option<Secret>,
    /// What a dollar costs in the wallet's currency.
    pub usd_rate: Option<Money>,
    /// How long a debt may stand. `None` means [`Setup::USUAL_DUE_DAYS`].
    pub due_days: Option<Days>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gateway {
    /// Without a key, the gateway is not offered.
    pub key: Option<Secret>,
    /// `None` means the gateway's usual address.
    pub url: Option<Address>,
    pub proxy: Option<Proxy>,
}

impl Setup {
    pub const USUAL_DUE_DAYS: Days = Days(30);

    /// Accepts 16 to 19 digits that pass the Luhn check, so that a typing mistake sends nobody's
    /// money astray.
    pub fn parse_card(typed: &str) -> Result<String, Invalid> {
        let number: String = digits::plain(typed)
            .chars()
            .filter(|&c| !c.is_whitespace() && c != '-')
            .collect();

        if !(16..=19).contains(&number.len()) || !passes_luhn(&number) {
            return Err(Invalid::Rule("invalid-card"));
        }

        Ok(number)
    }

    /// The methods that a reseller can use now, other than vouchers.
    pub fn methods(&self, currency: &Currency) -> Vec<Method> {
        let mut methods = Vec::new();
        if self.card_number.is_some() {
            methods.push(Method::Card);
        }
        if self.zarinpal.key.is_some() && converts_to_rials(currency) {
            methods.push(Method::Zarinpal);
        }
        if self.nowpayments.key.is_some() {
            methods.push(Method::Nowpayments);
        }

        methods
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

    /// Converts an amount to dollars, rounded up to a cent.
    pub(super) fn dollars(&self, amount: Money) -> Option<Decimal> {
        let dollars = amount.decimal().checked_div(self.usd_rate?.decimal())?;
        Some(dollars.round_dp_with_strategy(2, RoundingStrategy::AwayFromZero))
    }

    pub fn check(&self, currency: &Currency) -> Result<()> {
        if self.zarinpal.key.is_some() && !converts_to_rials(currency) {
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

fn converts_to_rials(currency: &Currency) -> bool {
    currency.of_rials(0).is_some()
}

/// Whether `number` is all digits and ends in the right check digit.
fn passes_luhn(number: &str) -> bool {
    let mut sum = 0;
    for (place, character) in number.chars().rev().enumerate() {
        let Some(digit) = character.to_digit(10) else {
            return false;
        };

        // Every second digit from the right is doubled, and the digits of the result are added.
        let weighted = if place % 2 == 0 { digit } else { digit * 2 };
        sum += weighted / 10 + weighted % 10;
    }

    sum % 10 == 0
}

pub async fn get(app: &App, db: impl PgExecutor<'_>) -> Result<Setup> {
    let sealed = sqlx::query_scalar!("SELECT sealed FROM payment_setup")
        .fetch_one(db)
        .await?;

    match sealed {
        Some(sealed) => Ok(app.vault.open(ROW, &sealed)?),
        None => Ok(Setup::default()),
    }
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
    let credentials = (&setup.zarinpal, &setup.nowpayments, &setup.ipn_secret);
    let terms = json!({
        "card_holder": setup.card_holder,
        "due_days": setup.due_days(),
        "credentials": app.vault.fingerprint(&credentials),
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
