//! What all handlers share: reading a bounded body, ids and headers, and answering with an
//! [`Error`].

use std::net::IpAddr;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures_util::StreamExt;
use ipnet::IpNet;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::{Language, Locale, Message};
use crate::base::memory;
use crate::formats::name_list;

/// The most bytes that a form or JSON body may have.
pub const BODY_LIMIT: usize = 256 << 10;

/// Reads a body of up to `limit` bytes. A longer one is refused without reading the rest of it.
pub async fn read_body(body: Body, limit: usize) -> Result<Vec<u8>> {
    let too_large =
        || RefusalKind::TooLarge.because(Message::new("body-too-large").with("kib", limit >> 10));

    let announced = usize::try_from(body.size_hint().lower())
        .ok()
        .filter(|&size| size <= limit)
        .ok_or_else(too_large)?;
    let mut bytes = if announced > 1 << 20 {
        memory::returnable(announced)
    } else {
        Vec::new()
    };

    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| RefusalKind::Malformed.because("body-cut-off"))?;
        if bytes.len() + chunk.len() > limit {
            return Err(too_large());
        }

        bytes.extend_from_slice(&chunk);
    }

    Ok(bytes)
}

/// Reads a file of up to 10 MiB, with room for the form around it.
pub async fn read_upload(body: Body) -> Result<Vec<u8>> {
    let result = read_body(body, name_list::LARGEST_FILE + BODY_LIMIT).await;

    match result {
        Err(Error::Refused(refusal)) if refusal.kind == RefusalKind::TooLarge => {
            Err(RefusalKind::TooLarge.because("upload-too-large"))
        }
        other => other,
    }
}

/// The `Host` header, or an empty string if there is none.
pub fn host(headers: &HeaderMap) -> &str {
    headers
        .get("host")
        .and_then(|host| host.to_str().ok())
        .unwrap_or_default()
}

/// The ids in a path. A malformed id is answered 404, like an id that does not exist.
pub struct Id<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Id<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        Path::from_request_parts(parts, state)
            .await
            .map(|Path(id)| Self(id))
            .map_err(|_| Error::NotFound)
    }
}

/// An error as its reader may see it. A handler's [`Error`] becomes a response with no body that
/// carries one of these, and a middleware that knows the reader's language puts it into words.
#[derive(Debug)]
pub struct ErrorResponse {
    pub status: StatusCode,
    pub field: Option<String>,
    pub message: Message,
}

/// RFC 9457.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Problem {
    /// Always `about:blank`.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    /// In the member's language.
    detail: String,
    /// A stable word for the cause, such as `short-of-money`.
    code: String,
    /// The field at fault, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
}

impl ErrorResponse {
    pub fn in_response(response: &Response) -> Option<Arc<Self>> {
        response.extensions().get().cloned()
    }

    pub fn problem(&self, locale: &Locale) -> Response {
        let problem = Problem {
            r#type: "about:blank",
            title: self.status.canonical_reason().unwrap_or_default(),
            status: self.status.as_u16(),
            detail: locale.plain(&self.message),
            code: self.message.key.to_string(),
            field: self.field.clone(),
        };

        (
            self.status,
            [("content-type", "application/problem+json")],
            Json(problem),
        )
            .into_response()
    }
}

impl From<Error> for ErrorResponse {
    fn from(error: Error) -> Self {
        let plain = |status: StatusCode, key: &'static str| Self {
            status,
            field: None,
            message: key.into(),
        };

        match error {
            Error::Refused(refusal) => Self {
                status: refusal.kind.status(),
                field: refusal.field,
                message: refusal.message,
            },
            Error::NotFound => plain(StatusCode::NOT_FOUND, "not-found"),
            Error::Forbidden => plain(StatusCode::FORBIDDEN, "forbidden"),
            Error::Internal(cause) => {
                tracing::error!(error = format!("{cause:#}"), "a request failed");
                plain(StatusCode::INTERNAL_SERVER_ERROR, "internal-error")
            }
        }
    }
}

impl IntoResponse for ErrorResponse {
    fn into_response(self) -> Response {
        (self.status, Extension(Arc::new(self))).into_response()
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        ErrorResponse::from(self).into_response()
    }
}

pub async fn not_found() -> Error {
    Error::NotFound
}

pub async fn wrong_method() -> ErrorResponse {
    ErrorResponse {
        status: StatusCode::METHOD_NOT_ALLOWED,
        field: None,
        message: "wrong-method".into(),
    }
}

/// The client's address: the last one in `X-Forwarded-For` that one of our own proxies vouches for.
/// Anything before it was written by the sender, and cannot be trusted.
pub fn visitor(peer: IpAddr, headers: &HeaderMap, proxies: &[IpNet]) -> IpAddr {
    let lines = headers
        .get_all("x-forwarded-for")
        .iter()
        .map(|line| line.to_str().unwrap_or_default());
    let mut hops = lines
        .flat_map(|line| line.split(','))
        .rev()
        .map(|hop| hop.trim().parse::<IpAddr>());

    let mut address = peer.to_canonical();
    while proxies.iter().any(|proxy| proxy.contains(&address))
        && let Some(Ok(hop)) = hops.next()
    {
        address = hop.to_canonical();
    }

    address
}

/// The token of an `Authorization: Bearer` header.
pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers
        .get(header::AUTHORIZATION)?
        .to_str()
        .ok()?
        .split_once(' ')?;

    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// The language that a browser or an app asks for. Many who read Persian keep their phone in
/// English, so only Persian counts.
pub(crate) fn requested_language(headers: &HeaderMap) -> Option<Language> {
    let wanted = headers.get("accept-language")?;

    wanted.as_bytes().starts_with(b"fa").then_some(Language::Fa)
}
