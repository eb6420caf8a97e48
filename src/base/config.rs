//! What the environment decides: where data lives, where to listen, and how long to wait.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use chrono::TimeDelta;
use ipnet::IpNet;
use secrecy::SecretString;
use url::{Host, Url};

#[derive(Clone, Debug)]
pub struct Config {
    /// Scheme, host and port, with no slash at the end.
    pub public_url: String,
    /// The proxies whose `X-Forwarded-For` header is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub marzban_timeout: Duration,
    /// The time-out of a call to any service other than Marzban.
    pub service_timeout: Duration,
    /// How often Marzban records traffic. A delete waits for two of these periods, so that the
    /// subscriber's last traffic is counted.
    pub usage_period: Duration,
    /// How long a buyer waits for an order before being shown that it is pending.
    pub order_wait: Duration,
    /// The least time from the end of one sweep of a server to the start of the next.
    pub sweep_rest: Duration,
    /// How often each server's nodes are sampled. With `None`, only when asked.
    pub sample_every: Option<Duration>,
    /// How often idle background work looks for something to do.
    pub tick: Duration,
    pub backups: Option<Backups>,
    /// The bearer token for `/metrics`. Without one, no metrics are served.
    pub metrics_token: Option<SecretString>,
}

#[derive(Clone, Debug)]
pub struct Backups {
    pub folder: PathBuf,
    pub every: TimeDelta,
    pub keep: usize,
    pub database_url: SecretString,
    /// The secret key, if each backup is to include it.
    pub key: Option<SecretString>,
}

impl Config {
    pub fn listening_on(address: SocketAddr) -> Self {
        Self {
            public_url: format!("http://{address}"),
            trusted_proxies: Vec::new(),
            marzban_timeout: Duration::from_secs(30),
            service_timeout: Duration::from_secs(20),
            usage_period: Duration::from_secs(10),
            order_wait: Duration::from_secs(8),
            sweep_rest: Duration::from_secs(60),
            sample_every: Some(Duration::from_secs(60)),
            tick: Duration::from_millis(500),
            backups: None,
            metrics_token: None,
        }
    }

    /// Whether only this machine could open the public address.
    pub fn is_local(&self) -> bool {
        is_local_url(&self.public_url)
    }

    pub fn is_https(&self) -> bool {
        self.public_url.starts_with("https:")
    }
}

pub fn is_local_url(url: &str) -> bool {
    let Ok(url) = Url::parse(url) else {
        return false;
    };

    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
        Some(Host::Ipv6(address)) => address.is_loopback() || address.is_unspecified(),
        Some(Host::Domain(name)) => name == "localhost",
        None => false,
    }
}

pub fn parse_public_url(text: &str) -> anyhow::Result<String> {
    if let Ok(url) = Url::parse(text.trim())
        && matches!(url.scheme(), "http" | "https")
        && url.path() == "/"
    {
        return Ok(url.origin().ascii_serialization());
    }

    bail!("KOMAKI_PUBLIC_URL must look like https://panel.example.com, with no path")
}

pub fn parse_proxies(list: &str) -> anyhow::Result<Vec<IpNet>> {
    list.split(',')
        .map(str::trim)
        .filter(|text| !text.is_empty())
        .map(parse_network)
        .collect()
}

fn parse_network(text: &str) -> anyhow::Result<IpNet> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .with_context(|| format!("KOMAKI_TRUSTED_PROXIES: `{text}` is no address or network"))
}
