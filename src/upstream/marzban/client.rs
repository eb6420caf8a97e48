//! Sending a call: its token, its time-out, and the bound on its reply.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use reqwest::{Method, RequestBuilder};
use secrecy::ExposeSecret;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::base::outbound::{self, Address};
use crate::upstream::{Endpoint, Login, UpstreamError, UpstreamFault};

const LARGEST_REPLY: usize = 64 << 20;
/// For a call that sends no body.
pub(super) const NO_BODY: Option<&()> = None;

#[derive(Clone)]
pub(crate) struct Client {
    pub(super) http: reqwest::Client,
    pub(super) address: Address,
    pub(super) timeout: Duration,
    route: Route,
    simulated: Arc<AtomicBool>,
}

/// How connections reach Marzban, which decides what a failed one is blamed on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Direct,
    Proxied,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> anyhow::Result<Self> {
        let mut http = outbound::client(endpoint.proxy.as_ref(), endpoint.timeout)?;
        if let Some(pem) = &endpoint.ca_certificate {
            let certificates = reqwest::Certificate::from_pem_bundle(pem.as_str().as_bytes())?;
            http = http.tls_certs_only(certificates);
        }

        let route = match endpoint.proxy {
            Some(_) => Route::Proxied,
            None => Route::Direct,
        };

        Ok(Self {
            http: http.build()?,
            address: endpoint.address,
            timeout: endpoint.timeout,
            route,
            simulated: Arc::default(),
        })
    }

    /// Whether the last answer came from Komaki's simulator.
    pub fn is_simulated(&self) -> bool {
        self.simulated.load(Ordering::Relaxed)
    }

    pub(super) fn fault_of(&self, error: &reqwest::Error) -> UpstreamFault {
        UpstreamFault::of_transport(error, self.route)
    }

    pub(super) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}{path}", self.address.as_str()))
    }

    async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, UpstreamFault> {
        let transport = |error: reqwest::Error| self.fault_of(&error);
        let response = request.send().await.map_err(transport)?;

        let is_simulated = response.headers().contains_key("x-komaki-simulator");
        self.simulated.store(is_simulated, Ordering::Relaxed);

        let status = response.status().as_u16();
        let body = outbound::read_reply(response, LARGEST_REPLY)
            .await
            .map_err(transport)?
            .ok_or(UpstreamFault::BrokenReply)?;

        match status {
            200 => serde_json::from_slice(&body).map_err(|_| UpstreamFault::BrokenReply),
            407 if self.route == Route::Proxied => Err(UpstreamFault::Proxy),
            status => Err(UpstreamFault::of_answer(status, &body)),
        }
    }

    /// Logs in now, unless there is a token already.
    pub async fn log_in(&self, login: &Login) -> Result<(), UpstreamError> {
        self.token(login, None).await.map(drop)
    }

    pub(super) async fn get<T: DeserializeOwned>(
        &self,
        login: &Login,
        path: &str,
    ) -> Result<T, UpstreamError> {
        self.call(login, Method::GET, path, NO_BODY).await
    }

    /// Makes a call whose reply must be JSON, but is not needed.
    pub(super) async fn command(
        &self,
        login: &Login,
        method: Method,
        path: &str,
        body: Option<&(impl Serialize + Sync)>,
    ) -> Result<(), UpstreamError> {
        self.call::<IgnoredAny>(login, method, path, body).await?;
        Ok(())
    }

    /// A 401 means that nothing was done, so the call is repeated once with a new token.
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        login: &Login,
        method: Method,
        path: &str,
        body: Option<&(impl Serialize + Sync)>,
    ) -> Result<T, UpstreamError> {
        let mut stale = None;
        loop {
            let token = self.token(login, stale.as_ref()).await?;

            let mut request = self.request(method.clone(), path).bearer_auth(&token);
            if let Some(body) = body {
                request = request.json(body);
            }

            match self.send(request).await {
                Err(UpstreamFault::Password) if stale.is_none() => stale = Some(token),
                answer => return Ok(answer?),
            }
        }
    }

    /// The login's token, or a new one if it has none or only the `stale` one. Callers queue on the
    /// lock, so one login serves all who found the same token stale.
    pub(super) async fn token(
        &self,
        login: &Login,
        stale: Option<&Arc<str>>,
    ) -> Result<Arc<str>, UpstreamError> {
        #[derive(Deserialize)]
        struct Granted {
            access_token: String,
        }

        let mut current = login.token.lock().await;
        current.take_if(|token| stale.is_some_and(|stale| Arc::ptr_eq(token, stale)));

        if let Some(token) = &*current {
            return Ok(token.clone());
        }

        let form = [
            ("username", login.username.as_str()),
            ("password", login.password.expose_secret()),
        ];
        let request = self.request(Method::POST, "/api/admin/token").form(&form);
        let granted: Granted = self
            .send(request)
            .await
            .map_err(|fault| UpstreamError::from(fault).before_sending())?;

        Ok(current.insert(granted.access_token.into()).clone())
    }
}
