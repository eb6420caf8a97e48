//! Errors as Marzban words them. Programs match on these texts, so they are always in English.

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
    Worded(StatusCode, Value),
    /// Komaki's own, which may name money, and so waits for the currency.
    Own(std::sync::Arc<ErrorResponse>),
}

impl MarzbanApiError {
    pub fn new(status: StatusCode, detail: impl Into<Value>) -> Self {
        Self::Worded(status, detail.into())
    }

    pub fn plain(status: StatusCode) -> Self {
        Self::new(status, status.canonical_reason())
    }

    pub fn at(field: &str, text: &str) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, json!({field: text}))
    }
}

impl From<Error> for MarzbanApiError {
    fn from(error: Error) -> Self {
        let complaint = ErrorResponse::from(error);
        match &*complaint.message.key {
            "not-found" | "subscriber-deleted" => {
                Self::new(StatusCode::NOT_FOUND, "User not found")
            }
            "username-taken" => Self::new(StatusCode::CONFLICT, "User already exists"),
            "nothing-queued" => Self::new(StatusCode::NOT_FOUND, "User doesn't have next plan"),
            _ => Self::Own(complaint.into()),
        }
    }
}

impl IntoResponse for MarzbanApiError {
    fn into_response(self) -> Response {
        let Self::Worded(status, detail) = self else {
            return Extension(self).into_response();
        };

        let mut response = (status, Json(json!({"detail": detail}))).into_response();

        let more = match status {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS => Some((header::RETRY_AFTER, "60")),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "10")),
            _ => None,
        };
        response
            .headers_mut()
            .extend(more.map(|(name, value)| (name, HeaderValue::from_static(value))));

        response
    }
}

pub async fn put_into_words(State(app): State<App>, request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    let Some(MarzbanApiError::Own(complaint)) = response.extensions_mut().remove() else {
        return response;
    };

    let locale = settings::get(&app.db).await.map_or_else(
        |_| Locale::default(),
        |settings| settings.locale(Some(Language::En)),
    );
    let text = locale.plain(&complaint.message);
    match (complaint.status, &complaint.field) {
        (StatusCode::UNPROCESSABLE_ENTITY, field) => {
            MarzbanApiError::at(field.as_deref().unwrap_or("body"), &text)
        }
        (status, _) => MarzbanApiError::new(status, text),
    }
    .into_response()
}
