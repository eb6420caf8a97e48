//! What Komaki's calls to other servers share: no silent repeats, no redirects, and a bound on
//! replies.

mod address;

use std::time::Duration;

use reqwest::{ClientBuilder, Response};

pub use address::{Address, CaCertificate, Proxy};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Marzban closes a connection after five idle seconds. A call sent into one that is closing
/// would count as unknown, so ours go first.
const IDLE_TIMEOUT: Duration = Duration::from_secs(3);

pub fn client(proxy: Option<&Proxy>, timeout: Duration) -> anyhow::Result<ClientBuilder> {
    let http = reqwest::Client::builder()
        .user_agent(concat!("komaki/", env!("CARGO_PKG_VERSION")))
        // Whether a call may be repeated is for its caller to decide.
        .retry(reqwest::retry::never())
        .redirect(reqwest::redirect::Policy::none())
        // Shorter than the whole time-out, so that "never connected" is told from "unknown".
        .connect_timeout(CONNECT_TIMEOUT.min(timeout / 2))
        .timeout(timeout)
        .pool_idle_timeout(IDLE_TIMEOUT)
        .no_proxy();
    Ok(match proxy {
        Some(proxy) => {
            http.proxy(reqwest::Proxy::all(proxy.url()).map_err(reqwest::Error::without_url)?)
        }
        None => http,
    })
}

/// `None` for one of more than `most` bytes.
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
