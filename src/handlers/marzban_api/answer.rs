//! Errors as Marzban words them. Programs match on these texts, so they are always in English.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use crate::app::App;
use crate::base::error::Error;
use crate::base::i18n::{Language, Locale};
use crate::domain::settings;
use crate::handlers::http::ErrorResponse;

pub type Answer<T = Json<Value>> = Result<T, MarzbanApiError>;

#[derive(Clone)]
pub enum MarzbanApiError {
    /// A status and the `detail` of the answer, ready to send.
    Worded(StatusCode, Value),
    /// One of Komaki's own errors. It may name money, so [`render_errors`] words it once the
    /// currency has been read.
    Own(Arc<ErrorResponse>),
}

impl MarzbanApiError {
    pub fn new(status: StatusCode, detail: impl Into<Value>) -> Self {
        Self::Worded(status, detail.into())
    }

    pub fn plain(status: StatusCode) -> Self {
        Self::new(status, status.canonical_reason())
    }

    pub fn forbidden() -> Self {
        Self::new(StatusCode::FORBIDDEN, "You're not allowed")
    }

    /// A 422 that names one field.
    pub fn at(field: &str, text: &str) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, json!({field: text}))
    }
}

impl From<Error> for MarzbanApiError {
    fn from(error: Error) -> Self {
        let response = ErrorResponse::from(error);

        match &*response.message.key {
            "not-found" | "subscriber-deleted" => {
                Self::new(StatusCode::NOT_FOUND, "User not found")
            }
            "username-taken" => Self::new(StatusCode::CONFLICT, "User already exists"),
            "nothing-queued" => Self::new(StatusCode::NOT_FOUND, "User doesn't have next plan"),
            _ => Self::Own(response.into()),
        }
    }
}

impl IntoResponse for MarzbanApiError {
    fn into_response(self) -> Response {
        let Self::Worded(status, detail) = self else {
            return Extension(self).into_response();
        };

        let mut response = (status, Json(json!({"detail": detail}))).into_response();

        let extra_header = match status {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS => Some((header::RETRY_AFTER, "60")),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "10")),
            _ => None,
        };
        if let Some((name, value)) = extra_header {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }

        response
    }
}

/// Middleware that turns a [`MarzbanApiError::Own`] into an answer in English.
pub async fn render_errors(State(app): State<App>, request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    let Some(MarzbanApiError::Own(error)) = response.extensions_mut().remove() else {
        return response;
    };

    let locale = match settings::get(&app.db).await {
        Ok(settings) => settings.locale(Some(Language::En)),
        Err(_) => Locale::default(),
    };
    let text = locale.plain(&error.message);

    if error.status == StatusCode::UNPROCESSABLE_ENTITY {
        let field = error.field.as_deref().unwrap_or("body");
        MarzbanApiError::at(field, &text).into_response()
    } else {
        MarzbanApiError::new(error.status, text).into_response()
    }
}
