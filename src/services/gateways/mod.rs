//! Clients for the payment gateways. Their wire shapes stay here, and they know nothing of wallets.

pub mod nowpayments;
mod signature;
pub mod zarinpal;

use std::time::Duration;

use reqwest::RequestBuilder;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::i18n::Message;
use crate::base::outbound::{self, Address, Proxy};
use crate::base::units::{Invalid, digits, printable};

const LARGEST_REPLY: usize = 1 << 20;

/// A merchant id, an API key or a signing secret. It has no `Debug`, so that it cannot be logged.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Secret(String);

impl Secret {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let text = digits::plain(typed);
        if text.is_empty() {
            return Err(Invalid::Required);
        }
        if text.len() > 200 || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Invalid::Rule("invalid-key"));
        }

        Ok(Self(text))
    }
}

/// Where a gateway is, and who we are there.
#[derive(Clone, Serialize, Deserialize)]
pub struct Account {
    pub url: Address,
    pub key: Secret,
}

pub struct Client {
    http: reqwest::Client,
    account: Account,
    proxied: bool,
}

/// What a gateway has been asked to collect.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invoice {
    /// The gateway's id for the invoice.
    pub id: String,
    pub pay_url: String,
    /// The amount as it was sent to the gateway, in `unit`.
    pub amount: Decimal,
    pub unit: String,
    /// What one of `unit` cost in the wallet's currency, where that is the operator's choice.
    pub rate: Option<Decimal>,
}

/// Why a call failed. It never holds a key or an address, so it can be stored, shown and logged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "fault", rename_all = "snake_case")]
pub enum GatewayError {
    Unreachable {
        proxied: bool,
    },
    NoAnswer,
    /// An answer in a shape that is not the gateway's.
    Stranger {
        status: u16,
    },
    Refused {
        code: i64,
        detail: String,
    },
}

impl GatewayError {
    pub fn message(&self) -> Message {
        match self {
            Self::Unreachable { proxied: true } => Message::new("gateway-proxy"),
            Self::Unreachable { proxied: false } | Self::NoAnswer => Message::new("gateway-silent"),
            Self::Stranger { status } => {
                Message::new("gateway-stranger").with("status", status.to_string())
            }
            Self::Refused { code, detail } => Message::new("gateway-refused")
                .with("code", code.to_string())
                .with("detail", detail),
        }
    }
}

impl Account {
    pub fn is_sandbox(&self) -> bool {
        self.url.as_str().to_ascii_lowercase().contains("sandbox")
    }
}

impl Client {
    pub fn new(account: Account, proxy: Option<&Proxy>, timeout: Duration) -> anyhow::Result<Self> {
        let proxy = proxy.map(Proxy::with_remote_names);
        let http = outbound::client(proxy.as_ref(), timeout)?.build()?;

        Ok(Self {
            http,
            account,
            proxied: proxy.is_some(),
        })
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.account.url.as_str())
    }

    /// Returns the status and the body. A refusal can come with any status, so the body is always
    /// read.
    async fn send(&self, request: RequestBuilder) -> Result<(u16, Value), GatewayError> {
        let transport = |error: reqwest::Error| {
            if error.is_connect() {
                GatewayError::Unreachable {
                    proxied: self.proxied,
                }
            } else {
                GatewayError::NoAnswer
            }
        };

        let response = request
            .header("accept", "application/json")
            .send()
            .await
            .map_err(transport)?;
        let status = response.status().as_u16();

        let body = outbound::read_reply(response, LARGEST_REPLY)
            .await
            .map_err(transport)?
            .unwrap_or_default();
        let answer =
            serde_json::from_slice(&body).map_err(|_| GatewayError::Stranger { status })?;

        Ok((status, answer))
    }

    /// The gateway's own words may quote the key, so the key is removed from them.
    fn refusal(&self, code: i64, detail: &Value) -> GatewayError {
        let detail = detail.as_str().unwrap_or_default();
        let without_key = detail.replace(&self.account.key.0, "…");

        GatewayError::Refused {
            code,
            detail: printable(&without_key, 200),
        }
    }
}

/// Reads a field as text. Both gateways send the same field sometimes as a number and sometimes as
/// a string.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// An id that is safe in a path, a note and a statement.
fn id(value: &Value) -> Option<String> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    text(value).filter(|id| (1..=64).contains(&id.len()) && id.bytes().all(is_allowed))
}
