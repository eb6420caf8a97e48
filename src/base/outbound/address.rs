//! Where another server is and how to reach it, as an operator types it.

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::base::config::is_local_url;
use crate::base::units::{Invalid, digits};

/// The start of every path on one server, with no slash at the end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Address(String);

impl Address {
    /// Also takes the dashboard's address, which is the one in an operator's browser.
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let url = parse_url(typed, &["http", "https"], "invalid-address")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Invalid::Rule("invalid-address"));
        }

        let folders = url.path().split('/').filter(|folder| !folder.is_empty());
        let path: String = folders
            .take_while(|&folder| folder != "dashboard")
            .flat_map(|folder| ["/", folder])
            .collect();
        Ok(Self(url.origin().ascii_serialization() + &path))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Marzban's `subscription_url` is relative unless it was given a prefix.
    pub fn absolute(&self, link: &str) -> String {
        if link.starts_with("https://") || link.starts_with("http://") {
            link.to_owned()
        } else {
            format!("{}/{}", self.0, link.trim_start_matches('/'))
        }
    }

    /// Whether only this machine could open a link that starts with it.
    pub fn is_loopback(&self) -> bool {
        is_local_url(&self.0)
    }
}

/// The URL of a proxy. It may hold a password, so it has no `Debug`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Proxy(String);

impl Proxy {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let schemes = ["http", "https", "socks5", "socks5h"];
        let url = parse_url(typed, &schemes, "invalid-proxy")?;
        Ok(Self(url.into()))
    }

    pub fn url(&self) -> &str {
        &self.0
    }

    /// Makes a SOCKS proxy look up host names itself. Where a service is blocked, local look-ups
    /// of its name are blocked too.
    #[must_use]
    pub fn with_remote_names(&self) -> Self {
        match self.0.strip_prefix("socks5:") {
            Some(rest) => Self(format!("socks5h:{rest}")),
            None => self.clone(),
        }
    }

    /// A form shows a proxy without its password. Sent back unchanged, it means the stored one.
    pub fn or_stored(self, stored: Option<Self>) -> Self {
        stored
            .filter(|stored| stored.without_password() == self.0)
            .unwrap_or(self)
    }

    pub fn without_password(&self) -> String {
        let Ok(mut url) = Url::parse(&self.0) else {
            return String::new();
        };

        let _ = url.set_password(None);
        url.into()
    }
}

/// One or more certificates in PEM, trusted in place of the system's.
#[derive(Clone, Debug, sqlx::Type)]
#[sqlx(transparent)]
pub struct CaCertificate(String);

impl CaCertificate {
    pub fn parse(pem: &str) -> Result<Self, Invalid> {
        let invalid = Invalid::Rule("invalid-certificate");

        let mut roots = RootCertStore::empty();
        for certificate in CertificateDer::pem_slice_iter(pem.trim().as_bytes()) {
            let Ok(certificate) = certificate else {
                return Err(invalid);
            };
            if roots.add(certificate).is_err() {
                return Err(invalid);
            }
        }

        // The text is stored and shown in the clear, so a pasted private key is refused.
        if roots.is_empty() || pem.contains("PRIVATE KEY") || pem.contains('\0') {
            return Err(invalid);
        }

        Ok(Self(pem.trim().to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// `rule` is the key of the message that refuses anything but a URL with one of these schemes.
fn parse_url(typed: &str, schemes: &[&str], rule: &'static str) -> Result<Url, Invalid> {
    const LONGEST: usize = 500;

    let text = digits::plain(typed);
    if text.is_empty() {
        return Err(Invalid::Required);
    }
    if text.len() > LONGEST {
        return Err(Invalid::TooLong { most: LONGEST });
    }

    match Url::parse(&text) {
        Ok(url) if schemes.contains(&url.scheme()) && url.has_host() => Ok(url),
        _ => Err(Invalid::Rule(rule)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dashboards_address_leads_to_the_api() {
        for (typed, address) in [
            (
                " https://m.example.com:۸۰۰۰/dashboard/#/login",
                "https://m.example.com:8000",
            ),
            ("HTTPS://M.example.com:443/", "https://m.example.com"),
            (
                "https://example.com/marzban/dashboard/",
                "https://example.com/marzban",
            ),
        ] {
            assert_eq!(Address::parse(typed).unwrap().as_str(), address);
        }

        for typed in [
            "m.example.com:8000",
            "ftp://example.com",
            "https://root:pass@example.com",
        ] {
            assert_eq!(
                Address::parse(typed),
                Err(Invalid::Rule("invalid-address")),
                "{typed}"
            );
        }
    }

    #[test]
    fn a_link_becomes_absolute_unless_marzban_gave_it_a_prefix() {
        let address = Address::parse("https://m.example.com").unwrap();
        assert_eq!(
            address.absolute("/sub/abc"),
            "https://m.example.com/sub/abc"
        );

        assert_eq!(
            address.absolute("https://s.example.com/sub/abc"),
            "https://s.example.com/sub/abc"
        );
    }
}
