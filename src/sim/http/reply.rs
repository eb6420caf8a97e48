//! An answer, in the few shapes that Marzban gives.

use axum::body::Body;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::sim::server::Crash;

const JSON: &str = "application/json";
const TEXT: &str = "text/plain; charset=utf-8";
const YAML: &str = "text/yaml; charset=utf-8";
const HTML: &str = "text/html";

/// Either reply is sent as it is. `Err` exists so that a handler can leave early with `?`.
pub type Answer = Result<Reply, Reply>;

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: String,
    content_type: &'static str,
    headers: Vec<(&'static str, String)>,
}

impl Reply {
    fn new(status: u16, content_type: &'static str, body: String) -> Self {
        Self {
            status,
            body,
            content_type,
            headers: Vec::new(),
        }
    }

    pub fn json(body: Value) -> Self {
        Self::json_text(body.to_string())
    }

    pub fn json_text(body: String) -> Self {
        Self::new(200, JSON, body)
    }

    pub fn text(body: String) -> Self {
        Self::new(200, TEXT, body)
    }

    pub fn yaml(body: String) -> Self {
        Self::new(200, YAML, body)
    }

    /// This one comes from a proxy in front of Marzban, so it is not Marzban's JSON.
    pub fn proxy_not_found() -> Self {
        let page = "<html><body><h1>404 Not Found</h1></body></html>\n";
        Self::new(404, HTML, page.into())
    }

    pub fn detail(status: u16, detail: impl Into<Value>) -> Self {
        Self::new(status, JSON, json!({ "detail": detail.into() }).to_string())
    }

    pub fn invalid(field: &str, why: &str) -> Self {
        Self::detail(422, json!({ field: why }))
    }

    pub fn stale_token() -> Self {
        Self::detail(401, "Could not validate credentials")
    }

    pub fn forbidden() -> Self {
        Self::detail(403, "You're not allowed")
    }

    pub fn crash() -> Self {
        Self::new(500, TEXT, "Internal Server Error".into())
    }

    pub fn redirect(location: String) -> Self {
        Self::new(307, TEXT, String::new()).with("location", location)
    }

    pub fn verbatim(status: u16, body: &str) -> Self {
        let is_json = serde_json::from_str::<Value>(body).is_ok();
        Self::new(status, if is_json { JSON } else { TEXT }, body.into())
    }

    pub fn with(mut self, header: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((header, value.into()));
        self
    }
}

impl From<Crash> for Reply {
    fn from(_: Crash) -> Self {
        Self::crash()
    }
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        let mut response = Response::new(Body::from(self.body));
        *response.status_mut() =
            StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);

        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        headers.insert("x-komaki-simulator", HeaderValue::from_static("1"));

        if self.status == 401 {
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }

        for (name, value) in self.headers {
            if let Ok(value) = HeaderValue::try_from(value) {
                headers.insert(name, value);
            }
        }

        response
    }
}
