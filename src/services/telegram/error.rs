//! Why a call failed. Telegram's wording changes, so this goes by its codes where it can.

use serde::{Deserialize, Serialize};

use crate::base::i18n::Message;
use crate::base::units::printable;

/// This is stored as JSON, so the names of its variants and fields must not change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum TelegramError {
    NoConnection,
    NoProxy,
    /// The call may have been carried out.
    NoAnswer,
    TokenRefused,
    /// What answers at the address is no Bot API.
    Stranger {
        status: u16,
    },
    Busy {
        status: u16,
    },
    TooFast {
        seconds: u32,
    },
    /// The chat has blocked the bot, has never started it, or does not exist.
    Unreachable,
    /// The group has become a supergroup.
    Moved {
        to: i64,
    },
    /// Another program polls with this token, or has set a webhook for it.
    Rival,
    Refused {
        detail: String,
    },
}

#[derive(Deserialize)]
struct Refusal {
    error_code: u16,
    #[serde(default)]
    description: String,
    #[serde(default)]
    parameters: Parameters,
}

#[derive(Default, Deserialize)]
struct Parameters {
    retry_after: Option<u32>,
    migrate_to_chat_id: Option<i64>,
}

impl TelegramError {
    pub fn message(&self) -> Message {
        match self {
            Self::NoConnection => Message::new("telegram-no-connection"),
            Self::NoProxy => Message::new("telegram-no-proxy"),
            Self::NoAnswer => Message::new("telegram-no-answer"),
            Self::TokenRefused => Message::new("telegram-token-refused"),
            Self::Stranger { status } => {
                Message::new("telegram-stranger").with("status", status.to_string())
            }
            Self::Busy { status } => {
                Message::new("telegram-busy").with("status", status.to_string())
            }
            Self::TooFast { .. } => Message::new("telegram-too-fast"),
            Self::Unreachable => Message::new("telegram-unreachable"),
            Self::Moved { .. } => Message::new("telegram-moved"),
            Self::Rival => Message::new("telegram-rival"),
            Self::Refused { detail } => Message::new("telegram-refused").with("detail", detail),
        }
    }

    /// Reads any answer that is not a success. A server in between may quote the address that was
    /// called, so the token's `secret` is removed from the description.
    pub(super) fn of_answer(status: u16, body: &[u8], secret: &str) -> Self {
        let Ok(refusal) = serde_json::from_slice::<Refusal>(body) else {
            return match status {
                407 => Self::NoProxy,
                429 => Self::TooFast { seconds: 5 },
                504 | 524 => Self::NoAnswer,
                500.. => Self::Busy { status },
                _ => Self::Stranger { status },
            };
        };

        if let Some(to) = refusal.parameters.migrate_to_chat_id {
            return Self::Moved { to };
        }

        match refusal.error_code {
            401 | 404 => Self::TokenRefused,
            403 => Self::Unreachable,
            400 if refusal.description.contains("chat not found") => Self::Unreachable,
            409 => Self::Rival,
            429 => Self::TooFast {
                seconds: refusal.parameters.retry_after.unwrap_or(5),
            },
            504 => Self::NoAnswer,
            code @ 500.. => Self::Busy { status: code },
            _ => Self::Refused {
                detail: printable(&refusal.description.replace(secret, "…"), 200),
            },
        }
    }
}
