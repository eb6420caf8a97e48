//! A real Chromium, driven through `chromedriver` from the PATH.

use std::os::unix::process::CommandExt;
use std::process::Command;

use fantoccini::{ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::visitor::readable;
use super::{Process, eventually};

/// Without these, Chromium starts processes for its own menus and for each page that it opens.
const LIGHTER: [&str; 3] = [
    "--disable-extensions",
    "--disable-site-isolation-trials",
    "--disable-features=BackForwardCache,RenderDocument,SpareRendererForSitePerProcess,\
     WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,PreloadTopChromeWebUI,\
     AutofillServerCommunication,OptimizationHints,Translate,MediaRouter",
];

pub struct Browser {
    pub driver: fantoccini::Client,
    url: String,
    driver_address: String,
    // Dropped in this order: the browser goes before its profile.
    _group: Group,
    profile: TempDir,
}

/// The driver and the browser that it started, which would outlive it.
struct Group(Process);

impl Drop for Group {
    fn drop(&mut self) {
        self.0.kill_group();
    }
}

impl Browser {
    pub async fn open(url: &str, width: u32) -> Self {
        Self::open_in(url, width, false).await
    }

    pub async fn open_in(url: &str, width: u32, dark: bool) -> Self {
        let profile = TempDir::new().unwrap();
        let mut command = Command::new("chromedriver");
        let mut group = Group(Process::spawn(
            command
                .arg("--port=0")
                .env("TMPDIR", profile.path())
                .process_group(0),
        ));
        let port = group.0.printed("started successfully on port ").await;
        let mut flags: Vec<String> = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --no-proxy-server \
                                      --disable-background-networking --disable-component-update --disable-dev-shm-usage"
            .split_whitespace()
            .map(str::to_owned)
            .collect();
        flags.push(format!(
            "--user-data-dir={}",
            profile.path().join("profile").display()
        ));
        flags.extend(
            rustix::process::geteuid()
                .is_root()
                .then(|| "--no-sandbox".to_owned()),
        );
        flags.extend(dark.then(|| "--blink-settings=preferredColorScheme=0".to_owned()));
        flags.extend(LIGHTER.map(str::to_owned));
        let screen = json!({"deviceMetrics": {"width": width, "height": 800, "pixelRatio": 1, "mobile": false, "touch": false}});
        let prefs = json!({"download.default_directory": profile.path().join("downloads")});
        let wanted = json!({"goog:chromeOptions": {"args": flags, "prefs": prefs, "mobileEmulation": screen}});
        let mut builder = ClientBuilder::new(HttpConnector::new());
        let address = format!("http://127.0.0.1:{}", port.trim_end_matches('.'));
        let driver = builder
            .capabilities(wanted.as_object().unwrap().clone())
            .connect(&address)
            .await
            .unwrap();
        Self {
            driver,
            url: url.to_owned(),
            driver_address: address,
            _group: group,
            profile,
        }
    }

    /// Runs the script as each later page opens. A large one is then sent to the browser only once.
    pub async fn run_in_every_page(&self, script: &str) {
        let session = self.driver.session_id().await.unwrap().unwrap();
        let url = format!("{}/session/{session}/goog/cdp/execute", self.driver_address);
        let command =
            json!({"cmd": "Page.addScriptToEvaluateOnNewDocument", "params": {"source": script}});

        let answer = super::http().post(url).json(&command).send().await.unwrap();
        answer.error_for_status().unwrap();
    }

    pub async fn go(&self, path: &str) {
        self.driver
            .goto(&format!("{}{path}", self.url))
            .await
            .unwrap();
        self.assert_fits().await;
    }

    pub async fn run(&self, script: &str) -> Value {
        self.driver.execute(script, Vec::new()).await.unwrap()
    }

    pub async fn fill(&self, fields: &[(&str, &str)]) {
        for (id, text) in fields {
            let field = self.driver.find(Locator::Id(id)).await.unwrap();
            field.clear().await.unwrap();
            field.send_keys(text).await.unwrap();
        }
    }

    pub async fn click(&self, selector: &str) {
        // As a person would: the foot of a phone's screen is under the bar.
        self.run(&format!(
            "document.querySelector({}).scrollIntoView({{block: 'center'}})",
            json!(selector)
        ))
        .await;
        self.driver
            .find(Locator::Css(selector))
            .await
            .unwrap()
            .click()
            .await
            .unwrap();
    }

    /// Clicks, and waits for the page that follows.
    pub async fn follow(&self, selector: &str) {
        self.run("window.left = true").await;
        self.click(selector).await;
        let arrived = "return !window.left && document.readyState == 'complete'";
        eventually(selector, async || {
            self.driver
                .execute(arrived, Vec::new())
                .await
                .ok()
                .filter(|done| done == true)
        })
        .await;
        self.assert_fits().await;
    }

    pub async fn text(&self, selector: &str) -> String {
        readable(
            &self
                .driver
                .find(Locator::Css(selector))
                .await
                .unwrap()
                .text()
                .await
                .unwrap(),
        )
    }

    /// The page may be loaded anew meanwhile.
    pub async fn wait_for_text(&self, selector: &str, wanted: &str) {
        let script = format!(
            "return document.readyState == 'complete' && document.querySelector({})?.innerText",
            json!(selector)
        );
        let shown = async || {
            Some(readable(
                self.driver
                    .execute(&script, Vec::new())
                    .await
                    .ok()?
                    .as_str()?,
            ))
        };
        eventually(wanted, async || {
            shown().await.filter(|shown| shown == wanted)
        })
        .await;
    }

    pub async fn log_in(&self, member: &str) {
        self.go("/login").await;
        self.fill(&[("username", member), ("password", super::PASSWORD)])
            .await;
        self.follow("main button.primary").await;
    }

    /// Clicks, and gives the file that the browser saves.
    pub async fn download(&self, selector: &str) -> Vec<u8> {
        self.click(selector).await;
        eventually("the download", async || {
            let file = self
                .profile
                .path()
                .join("downloads")
                .read_dir()
                .ok()?
                .next()?
                .ok()?
                .path();
            let whole =
                file.extension()? != "crdownload" && !file.file_name()?.to_str()?.starts_with('.');
            std::fs::read(file)
                .ok()
                .filter(|bytes| whole && !bytes.is_empty())
        })
        .await
    }

    async fn assert_fits(&self) {
        let too_wide = "const page = document.documentElement; return page.scrollWidth > page.clientWidth && location.href";
        assert_eq!(self.run(too_wide).await, false, "the page scrolls sideways");
    }
}
