//! A real Marzban to compare with. It is only read.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::load;

pub struct Marzban {
    http: reqwest::Client,
    url: String,
    token: String,
    /// One user's subscription.
    pub link: String,
}

impl Marzban {
    /// By the same settings as the live test.
    pub async fn named() -> Result<Option<Self>> {
        let [Ok(url), Ok(username), Ok(password)] =
            ["MARZBAN_URL", "MARZBAN_USERNAME", "MARZBAN_PASSWORD"].map(std::env::var)
        else {
            println!("No real Marzban is named, so its two rows are left out.");
            return Ok(None);
        };
        let http = load::http()?;
        let login = http
            .post(format!("{url}/api/admin/token"))
            .form(&[("username", username), ("password", password)]);
        let granted: Value = login.send().await?.error_for_status()?.json().await?;
        let token = granted["access_token"]
            .as_str()
            .context("Marzban gave no token")?
            .to_owned();
        let mut marzban = Self {
            http,
            url,
            token,
            link: String::new(),
        };
        let listed: Value = marzban.list().send().await?.json().await?;
        ensure!(
            listed["total"].as_i64() >= Some(10_000),
            "the baseline is a Marzban with 10,000 users, and this has {}",
            listed["total"]
        );
        let link = listed["users"][0]["subscription_url"]
            .as_str()
            .context("Marzban gave no link")?;
        marzban.link = url::Url::parse(&marzban.url)?.join(link)?.into();
        Ok(Some(marzban))
    }

    pub fn list(&self) -> reqwest::RequestBuilder {
        self.http
            .get(format!("{}/api/users?limit=50", self.url))
            .bearer_auth(&self.token)
    }
}
