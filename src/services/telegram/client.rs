//! The calls that the bot makes.

use std::time::Duration;

use reqwest::RequestBuilder;
use reqwest::multipart::{Form, Part};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Outgoing, TelegramError, Update};
use crate::base::outbound::{self, Address, Proxy};
use crate::base::units::{Invalid, digits};

const USUAL_ADDRESS: &str = "https://api.telegram.org";
const LARGEST_REPLY: usize = 8 << 20;
/// How long Telegram may hold a poll open.
const POLL_TIMEOUT: Duration = Duration::from_secs(25);

/// A bot's id and its secret, joined by a colon. It has no `Debug`, so that it cannot be logged.
#[derive(Clone, Serialize, Deserialize)]
pub struct BotToken(String);

impl BotToken {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let token = Self(digits::plain(typed));

        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let has_secret = !token.secret().is_empty() && token.secret().chars().all(is_allowed);
        let is_valid = token.id() > 0 && has_secret && token.0.len() <= 80;
        if !is_valid {
            return Err(Invalid::Rule("invalid-bot-token"));
        }

        Ok(token)
    }

    /// The bot's own id, which is no secret and stays when the token is replaced.
    pub fn id(&self) -> i64 {
        self.0
            .split(':')
            .next()
            .and_then(|id| id.parse().ok())
            .unwrap_or_default()
    }

    fn secret(&self) -> &str {
        self.0.split_once(':').map_or("", |(_, secret)| secret)
    }
}

pub struct Endpoint {
    pub token: BotToken,
    /// Where the Bot API is. With `None`, Telegram's own address is used.
    pub address: Option<Address>,
    pub proxy: Option<Proxy>,
    pub timeout: Duration,
}

pub struct Client {
    http: reqwest::Client,
    endpoint: Endpoint,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> anyhow::Result<Self> {
        let proxy = endpoint.proxy.as_ref().map(Proxy::with_remote_names);
        let http = outbound::client(proxy.as_ref(), endpoint.timeout)?.build()?;
        Ok(Self { http, endpoint })
    }

    /// The bot's name, without the `@`.
    pub async fn username(&self) -> Result<String, TelegramError> {
        let me = self.call(self.method("getMe").json(&json!({}))).await?;

        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_';
        match me["username"].as_str() {
            Some(name) if name.chars().all(is_allowed) => Ok(name.to_owned()),
            _ => Err(TelegramError::Stranger { status: 200 }),
        }
    }

    /// Waits for the updates that follow `last`. Asking for them lets Telegram forget earlier ones.
    pub async fn updates(&self, last: Option<i64>) -> Result<Vec<Update>, TelegramError> {
        let body = json!({
            "offset": last.map_or(0, |last| last.saturating_add(1)),
            "timeout": POLL_TIMEOUT.as_secs(),
            "allowed_updates": ["message", "callback_query", "my_chat_member"],
        });

        let request = self
            .method("getUpdates")
            .json(&body)
            .timeout(POLL_TIMEOUT + self.endpoint.timeout);
        let result = self.call(request).await?;

        let updates = result.as_array().into_iter().flatten();
        Ok(updates.filter_map(Update::read).collect())
    }

    pub async fn send(&self, chat: i64, message: &Outgoing) -> Result<(), TelegramError> {
        let request = match &message.photo {
            Some(picture) => {
                let form = Form::new()
                    .text("chat_id", chat.to_string())
                    .text("caption", message.html.as_str().to_owned())
                    .text("parse_mode", "HTML")
                    .text("reply_markup", message.keyboard().to_string())
                    .part("photo", Part::bytes(picture.clone()).file_name("picture"));
                self.method("sendPhoto").multipart(form)
            }
            // Previews are off, because Telegram would fetch the link to make one.
            None => self.method("sendMessage").json(&json!({
                "chat_id": chat,
                "text": message.html.as_str(),
                "parse_mode": "HTML",
                "link_preview_options": {"is_disabled": true},
                "reply_markup": message.keyboard(),
            })),
        };
        self.call(request).await.map(drop)
    }

    /// Stops a pressed button from spinning.
    pub async fn acknowledge(&self, press: &str) -> Result<(), TelegramError> {
        let body = json!({"callback_query_id": press});
        let request = self.method("answerCallbackQuery").json(&body);
        self.call(request).await.map(drop)
    }

    fn method(&self, name: &str) -> RequestBuilder {
        let address = self
            .endpoint
            .address
            .as_ref()
            .map_or(USUAL_ADDRESS, Address::as_str);
        self.http
            .post(format!("{address}/bot{}/{name}", self.endpoint.token.0))
    }

    async fn call(&self, request: RequestBuilder) -> Result<Value, TelegramError> {
        let transport_error = |error: reqwest::Error| self.transport_error(&error);

        let response = request.send().await.map_err(transport_error)?;
        let status = response.status().as_u16();
        let body = outbound::read_reply(response, LARGEST_REPLY)
            .await
            .map_err(transport_error)?
            .ok_or(TelegramError::NoAnswer)?;

        match serde_json::from_slice::<Value>(&body) {
            Ok(mut answer) if answer["ok"] == true => Ok(answer["result"].take()),
            // The answer began as a success but is damaged, so the call may have been carried out.
            Err(_) if status == 200 && body.starts_with(b"{") => Err(TelegramError::NoAnswer),
            _ => {
                let secret = self.endpoint.token.secret();
                Err(TelegramError::of_answer(status, &body, secret))
            }
        }
    }

    fn transport_error(&self, error: &reqwest::Error) -> TelegramError {
        if !error.is_connect() {
            TelegramError::NoAnswer
        } else if self.endpoint.proxy.is_some() {
            TelegramError::NoProxy
        } else {
            TelegramError::NoConnection
        }
    }
}
