//! The calls that the bot makes.

use std::time::Duration;

use reqwest::RequestBuilder;
use reqwest::multipart::{Form, Part};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Outgoing, TelegramError, Update};
use crate::base::outbound::{Address, Proxy};
use crate::base::units::{Invalid, digits};

const USUAL_ADDRESS: &str = "https://api.telegram.org";
const LARGEST_REPLY: usize = 8 << 20;
/// How long Telegram may hold a poll open.
const POLL: Duration = Duration::from_secs(25);

/// A secret, so it has no `Debug`.
#[derive(Clone, Serialize, Deserialize)]
pub struct BotToken(String);

impl BotToken {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let token = Self(digits::plain(typed));
        let fits = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let sound =
            token.id() > 0 && !token.secret().is_empty() && token.secret().chars().all(fits);
        Some(token)
            .filter(|token| sound && token.0.len() <= 80)
            .ok_or(Invalid::Rule("invalid-bot-token"))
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
    /// `None`: Telegram's own.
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
        let http = crate::base::outbound::client(
            endpoint
                .proxy
                .as_ref()
                .map(Proxy::with_remote_names)
                .as_ref(),
            endpoint.timeout,
        )?;
        Ok(Self {
            http: http.build()?,
            endpoint,
        })
    }

    /// The bot's name, without the `@`.
    pub async fn username(&self) -> Result<String, TelegramError> {
        let me = self.call(self.method("getMe").json(&json!({}))).await?;
        let plain = |name: &&str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        me["username"]
            .as_str()
            .filter(plain)
            .map(str::to_owned)
            .ok_or(TelegramError::Stranger { status: 200 })
    }

    /// Waits for what comes after the update `last`, and lets Telegram forget the rest.
    pub async fn updates(&self, last: Option<i64>) -> Result<Vec<Update>, TelegramError> {
        let asked = json!({
            "offset": last.map_or(0, |last| last.saturating_add(1)),
            "timeout": POLL.as_secs(),
            "allowed_updates": ["message", "callback_query", "my_chat_member"],
        });

        let updates = self
            .call(
                self.method("getUpdates")
                    .json(&asked)
                    .timeout(POLL + self.endpoint.timeout),
            )
            .await?;
        Ok(updates
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Update::read)
            .collect())
    }

    pub async fn send(&self, chat: i64, message: &Outgoing) -> Result<(), TelegramError> {
        let request = match &message.photo {
            Some(png) => self.method("sendPhoto").multipart(
                Form::new()
                    .text("chat_id", chat.to_string())
                    .text("caption", message.html.as_str().to_owned())
                    .text("parse_mode", "HTML")
                    .text("reply_markup", message.keyboard().to_string())
                    .part("photo", Part::bytes(png.clone()).file_name("picture")),
            ),
            // For a preview, Telegram would fetch the link.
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
        self.call(
            self.method("answerCallbackQuery")
                .json(&json!({"callback_query_id": press})),
        )
        .await
        .map(drop)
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
        let transport = |error: reqwest::Error| {
            TelegramError::of_transport(&error, self.endpoint.proxy.is_some())
        };
        let response = request.send().await.map_err(transport)?;
        let status = response.status().as_u16();

        let body = crate::base::outbound::read_reply(response, LARGEST_REPLY)
            .await
            .map_err(transport)?
            .ok_or(TelegramError::NoAnswer)?;
        match serde_json::from_slice::<Value>(&body) {
            Ok(mut answer) if answer["ok"] == true => Ok(answer["result"].take()),
            // Something was carried out, perhaps, and its answer was spoilt.
            Err(_) if status == 200 && body.starts_with(b"{") => Err(TelegramError::NoAnswer),
            _ => Err(TelegramError::of_answer(
                status,
                &body,
                self.endpoint.token.secret(),
            )),
        }
    }
}
