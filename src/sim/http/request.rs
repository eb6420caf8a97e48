//! A request as the handlers see it. Its token is checked on arrival, so a request that is
//! delayed or parked still acts after its token has expired.

use axum::body::Bytes;
use axum::http::HeaderMap;
use axum::http::request::Parts;
use axum::http::uri::PathAndQuery;
use serde_json::Value;

use super::reply::Reply;
use super::route::Route;
use crate::sim::server::Server;
use crate::sim::server::admins::Caller;

pub struct Request {
    pub route: Route,
    /// What stood in the path for the route's placeholders.
    params: Vec<String>,
    /// Path and query, as sent.
    pub target: String,
    headers: HeaderMap,
    pub body: Bytes,
    token: Token,
    /// Set by `Fault::ErrorAfter`.
    pub crashes_once_stored: bool,
}

enum Token {
    Missing,
    Bad,
    Of(Caller),
}

impl Request {
    pub fn read(head: Parts, body: Bytes, server: &Server) -> Self {
        let target = head.uri.path_and_query().map_or("/", PathAndQuery::as_str);
        let mut request = Self::new(head.method.as_str(), target, head.headers, body);
        if let Some((scheme, token)) = request.header("authorization").split_once(' ')
            && scheme.eq_ignore_ascii_case("bearer")
        {
            request.token = server.caller_of(token).map_or(Token::Bad, Token::Of);
        }

        request
    }

    pub fn direct(caller: Option<Caller>, method: &str, target: &str, body: &Value) -> Self {
        let body = match body {
            Value::Null => Bytes::new(),
            _ => body.to_string().into(),
        };
        Self {
            token: caller.map_or(Token::Bad, Token::Of),
            ..Self::new(method, target, HeaderMap::new(), body)
        }
    }

    fn new(method: &str, target: &str, headers: HeaderMap, body: Bytes) -> Self {
        let (path, _) = split_query(target);
        let (route, params) = Route::find(method, path);

        Self {
            route,
            params,
            target: target.into(),
            headers,
            body,
            token: Token::Missing,
            crashes_once_stored: false,
        }
    }

    pub fn admin(&self) -> Result<&Caller, Reply> {
        match &self.token {
            Token::Missing => Err(Reply::detail(401, "Not authenticated")),
            Token::Bad => Err(Reply::stale_token()),
            Token::Of(caller) => Ok(caller),
        }
    }

    pub fn sudo(&self) -> Result<&Caller, Reply> {
        let caller = self.admin()?;
        if !caller.is_sudo {
            return Err(Reply::forbidden());
        }

        Ok(caller)
    }

    pub fn param(&self, index: usize) -> &str {
        self.params.get(index).map_or("", String::as_str)
    }

    /// Gives an empty string if the header is absent.
    pub fn header(&self, name: &str) -> &str {
        let value = self.headers.get(name);
        value.and_then(|value| value.to_str().ok()).unwrap_or("")
    }

    pub fn path(&self) -> &str {
        split_query(&self.target).0
    }

    pub fn query(&self) -> &str {
        split_query(&self.target).1
    }

    /// Every value of a repeatable query parameter.
    pub fn repeated(&self, name: &str) -> Vec<String> {
        form_urlencoded::parse(self.query().as_bytes())
            .filter(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
            .collect()
    }

    /// The body: null when there is none, a string when it is not declared as JSON.
    /// Handlers call this first, since broken JSON is refused before the token is looked at.
    pub fn json(&self) -> Result<Value, Reply> {
        if self.body.is_empty() {
            return Ok(Value::Null);
        }

        let content_type = self.header("content-type");
        if !content_type.is_empty() && !content_type.contains("json") {
            return Ok(String::from_utf8_lossy(&self.body).into());
        }

        serde_json::from_slice(&self.body).map_err(|error| {
            let offset = character_offset(&self.body, &error);
            Reply::invalid(&offset.to_string(), "JSON decode error")
        })
    }
}

fn split_query(target: &str) -> (&str, &str) {
    target.split_once('?').unwrap_or((target, ""))
}

fn character_offset(body: &[u8], error: &serde_json::Error) -> usize {
    let lines = body.split_inclusive(|byte| *byte == b'\n');
    let earlier: usize = lines
        .take(error.line().saturating_sub(1))
        .map(<[u8]>::len)
        .sum();

    let end = if error.is_eof() {
        body.len()
    } else {
        (earlier + error.column()).saturating_sub(1)
    };

    String::from_utf8_lossy(body.get(..end).unwrap_or(body))
        .chars()
        .count()
}
