//! What the environment decides: where data lives, where to listen, and how long to wait.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use chrono::TimeDelta;
use ipnet::IpNet;
use secrecy::SecretString;
use url::Url;

#[derive(Clone, Debug)]
pub struct Config {
    /// Scheme, host and port, with no slash at the end.
    pub public_url: String,
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub marzban_timeout: Duration,
    /// For any other service.
    pub service_timeout: Duration,
    /// How often Marzban records traffic. A delete waits two of these for the last of it.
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
    /// Without one there are no metrics.
    pub metrics_token: Option<SecretString>,
}

#[derive(Clone, Debug)]
pub struct Backups {
    pub folder: PathBuf,
    pub every: TimeDelta,
    pub keep: usize,
    pub database_url: SecretString,
    /// To be put into each backup.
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
    Url::parse(url).is_ok_and(|url| match url.host() {
        Some(url::Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
        Some(url::Host::Ipv6(address)) => address.is_loopback() || address.is_unspecified(),
        name => name == Some(url::Host::Domain("localhost")),
    })
}

pub fn parse_public_url(text: &str) -> anyhow::Result<String> {
    let url = Url::parse(text.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    match url {
        Some(url) if url.path() == "/" => Ok(url.origin().ascii_serialization()),
        _ => bail!("KOMAKI_PUBLIC_URL must look like https://panel.example.com, with no path"),
    }
}

pub fn parse_proxies(list: &str) -> anyhow::Result<Vec<IpNet>> {
    let parse = |text: &str| {
        let network = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network
            .with_context(|| format!("KOMAKI_TRUSTED_PROXIES: `{text}` is no address or network"))
    };

    list.split(',')
        .map(str::trim)
        .filter(|text| !text.is_empty())
        .map(parse)
        .collect()
}
