//! A program that uses the JSON API.

use std::time::Duration;

use reqwest::{Method, RequestBuilder};
use serde_json::Value;

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    pub url: String,
    pub token: String,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub body: Value,
}

pub fn http() -> reqwest::Client {
    let builder = reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .timeout(Duration::from_secs(90));
    builder
        .redirect(reqwest::redirect::Policy::none())
        .build()
        .unwrap()
}

impl Client {
    pub fn new(url: &str, token: &str) -> Self {
        Self {
            http: http(),
            url: url.to_owned(),
            token: token.to_owned(),
        }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}/api/v1{path}", self.url))
            .bearer_auth(&self.token)
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::GET, path)).await
    }

    pub async fn items(&self, path: &str) -> Vec<Value> {
        serde_json::from_value(self.get(path).await.ok()["items"].take()).unwrap()
    }

    /// Under a new idempotency key.
    pub async fn post(&self, path: &str, body: Value) -> Answer {
        Answer::to(self.keyed(path, &uuid::Uuid::new_v4().to_string(), &body)).await
    }

    pub fn keyed(&self, path: &str, key: &str, body: &Value) -> RequestBuilder {
        self.request(Method::POST, path)
            .header("Idempotency-Key", key)
            .json(body)
    }

    pub async fn put(&self, path: &str, body: Value) -> Answer {
        Answer::to(self.request(Method::PUT, path).json(&body)).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Answer {
        Answer::to(self.request(Method::PATCH, path).json(&body)).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::DELETE, path)).await
    }
}

impl Answer {
    pub async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let status = response.status().as_u16();
        if status >= 400 {
            assert_eq!(
                response.headers()["content-type"],
                "application/problem+json",
                "a {status}"
            );
        }
        let body = response.text().await.unwrap();
        assert!(!body.contains('⟦'), "a text is missing: {body}");
        Self {
            status,
            body: serde_json::from_str(&body).unwrap_or(Value::Null),
        }
    }

    #[track_caller]
    pub fn ok(self) -> Value {
        assert!((200..300).contains(&self.status), "{self:?}");
        self.body
    }

    /// The status, the code and the field of a problem.
    pub fn problem(&self) -> (u16, &str, &str) {
        (
            self.status,
            self.body["code"].as_str().unwrap_or_default(),
            self.body["field"].as_str().unwrap_or_default(),
        )
    }

    pub fn detail(&self) -> &str {
        self.body["detail"].as_str().unwrap_or_default()
    }
}
