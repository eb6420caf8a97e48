//! The one error type. A refusal is for the person who asked; anything else is for the log.

use std::fmt;

use axum::http::StatusCode;

use crate::base::i18n::{Locale, Message};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Refused(Refusal),
    /// Also returned for what belongs to another reseller, so that its existence stays hidden.
    #[error("not found")]
    NotFound,
    #[error("not allowed")]
    Forbidden,
    #[error(transparent)]
    Internal(#[from] anyhow::Error),
}

/// Why nothing was done.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub kind: RefusalKind,
    /// The field at fault, by its name in forms and JSON.
    pub field: Option<String>,
    pub message: Message,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefusalKind {
    Malformed,
    Unauthorized,
    Forbidden,
    Invalid,
    Conflict,
    /// Too little money or quota.
    Short,
    TooLarge,
    Throttled,
    /// The request may work later, and it is safe to repeat.
    Unavailable,
}

impl RefusalKind {
    pub fn status(self) -> StatusCode {
        match self {
            Self::Malformed => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
            Self::Conflict => StatusCode::CONFLICT,
            Self::Short => StatusCode::PAYMENT_REQUIRED,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Throttled => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    pub fn because(self, message: impl Into<Message>) -> Error {
        Error::Refused(Refusal {
            kind: self,
            field: None,
            message: message.into(),
        })
    }

    pub fn at(self, field: &str, message: impl Into<Message>) -> Error {
        Error::Refused(Refusal {
            kind: self,
            field: Some(field.to_owned()),
            message: message.into(),
        })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = Locale::default().plain(&self.message);
        match &self.field {
            Some(field) => write!(f, "{field}: {text}"),
            None => f.write_str(&text),
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Internal(error.into())
    }
}

pub trait AtField<T> {
    /// Turns a parser's error into a refusal of that field.
    fn at(self, field: &str) -> Result<T>;
}

impl<T, E: Into<Message>> AtField<T> for Result<T, E> {
    fn at(self, field: &str) -> Result<T> {
        self.map_err(|invalid| RefusalKind::Invalid.at(field, invalid))
    }
}

pub trait OnConstraint<T> {
    /// Turns the violation of one named constraint into a refusal, so that nothing has to be
    /// checked first and raced for afterwards.
    fn on_constraint(self, name: &str, refusal: impl FnOnce() -> Error) -> Result<T>;
}

impl<T, E: Into<Error>> OnConstraint<T> for Result<T, E> {
    fn on_constraint(self, name: &str, refusal: impl FnOnce() -> Error) -> Result<T> {
        self.map_err(|error| match error.into() {
            Error::Internal(cause) if violated_constraint(&cause) == Some(name) => refusal(),
            other => other,
        })
    }
}

fn violated_constraint(cause: &anyhow::Error) -> Option<&str> {
    cause
        .downcast_ref::<sqlx::Error>()?
        .as_database_error()?
        .constraint()
}

/// Refuses a body that is not JSON, and says where it breaks.
pub fn broken_json(error: serde_json::Error) -> Error {
    let message = Message::new("json-broken")
        .with("line", error.line())
        .with("column", error.column());
    RefusalKind::Malformed.because(message)
}
