//! What Komaki's calls to other servers share: no silent repeats, no redirects, and a bound on
//! replies.

mod address;

use std::time::Duration;

use reqwest::{ClientBuilder, Response};

pub use address::{Address, CaCertificate, Proxy};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Marzban closes a connection after five idle seconds. A call sent into one that is closing
/// would have an unknown outcome, so Komaki closes idle connections sooner.
const IDLE_TIMEOUT: Duration = Duration::from_secs(3);

pub fn client(proxy: Option<&Proxy>, timeout: Duration) -> anyhow::Result<ClientBuilder> {
    let http = reqwest::Client::builder()
        .user_agent(concat!("komaki/", env!("CARGO_PKG_VERSION")))
        // Whether a call may be repeated is for its caller to decide.
        .retry(reqwest::retry::never())
        .redirect(reqwest::redirect::Policy::none())
        // This is shorter than the whole time-out, so that a call that never connected can be told
        // from one whose outcome is unknown.
        .connect_timeout(CONNECT_TIMEOUT.min(timeout / 2))
        .timeout(timeout)
        .pool_idle_timeout(IDLE_TIMEOUT)
        .no_proxy();

    let Some(proxy) = proxy else {
        return Ok(http);
    };

    let proxy = reqwest::Proxy::all(proxy.url()).map_err(reqwest::Error::without_url)?;
    Ok(http.proxy(proxy))
}

/// Reads the body of a reply. Returns `None` if it is longer than `most` bytes.
pub async fn read_reply(mut response: Response, most: usize) -> reqwest::Result<Option<Vec<u8>>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > most {
            return Ok(None);
        }

        body.extend_from_slice(&chunk);
    }

    Ok(Some(body))
}
