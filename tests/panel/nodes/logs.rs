//! Live logs.

use super::GERMANY;
use crate::harness::{Browser, TestPanel, http};

/// An operator's browser, reading a node's log.
pub struct Reader {
    response: reqwest::Response,
    pub heard: String,
}

impl Reader {
    pub async fn of(panel: &TestPanel, node: &str) -> Self {
        let cookie = panel.logged_in("boss").await.cookie.lock().unwrap().clone();
        let request = http().get(format!(
            "{}{}/log/stream",
            panel.url,
            panel.node_path(node).await
        ));
        Self {
            response: request.header("cookie", cookie).send().await.unwrap(),
            heard: String::new(),
        }
    }

    /// The client's time-out ends a wait that is in vain.
    pub async fn hears(&mut self, wanted: &str) {
        while !self.heard.contains(wanted) {
            self.heard += &String::from_utf8_lossy(
                &self.response.chunk().await.expect(wanted).expect(wanted),
            );
        }
    }
}

#[tokio::test]
async fn a_log_goes_on_with_a_fresh_token_after_marzban_restarts_and_shows_no_token() {
    let panel = TestPanel::with_nodes().await;
    panel.marzban.print_log(None, "before");
    panel.marzban.print_log(Some(GERMANY), "of another");
    let mut reader = Reader::of(&panel, "Master").await;
    reader.hears("event: lines\ndata: [\"before\"]").await;

    panel.marzban.stop().await;
    reader.hears("event: lost").await;
    panel.marzban.expire_tokens();
    panel.marzban.resume().await.unwrap();
    panel.marzban.print_log(None, "after\nevent: forged");

    reader.hears(r#"data: ["after","event: forged"]"#).await;
    assert!(
        !reader.heard.contains("of another") && !reader.heard.contains("eyJ"),
        "{}",
        reader.heard
    );
}

#[tokio::test]
async fn the_log_of_a_node_that_is_down_says_so_and_begins_when_it_is_back() {
    let panel = TestPanel::with_nodes().await;
    panel.fails(GERMANY);
    let mut reader = Reader::of(&panel, "Germany").await;
    reader
        .hears("Marzban refuses this log, as it does while a node is not connected.")
        .await;

    panel.marzban.print_log(Some(GERMANY), "started");
    panel.mends(GERMANY);

    reader.hears("started").await;
}

#[tokio::test]
async fn the_page_filters_pauses_repeats_nothing_and_keeps_lines_as_text() {
    let panel = TestPanel::with_nodes().await;
    let print = |line: &str| panel.marzban.print_log(Some(GERMANY), line);
    print("one <b>bold</b>");
    print("two [Warning]");
    let browser = Browser::open(&panel.url, 360).await;
    browser.log_in("boss").await;
    browser
        .go(&format!("{}/log", panel.node_path("Germany").await))
        .await;
    browser
        .wait_for_text("#log", "one <b>bold</b> two [Warning]")
        .await;

    browser.click("#log-pause").await;
    print("three");
    panel.marzban.stop().await;
    crate::harness::eventually("the loss", async || {
        browser
            .text("#log-state")
            .await
            .ends_with("Trying again…")
            .then_some(())
    })
    .await;
    panel.marzban.resume().await.unwrap();
    browser.wait_for_text("#log-state", "Connected").await;
    assert_eq!(browser.text("#log").await, "one <b>bold</b> two [Warning]");

    browser.click("#log-pause").await;
    print("four warning");
    browser
        .wait_for_text("#log", "one <b>bold</b> two [Warning] three four warning")
        .await;
    browser.fill(&[("log-filter", "WARN")]).await;
    browser
        .wait_for_text("#log", "two [Warning] four warning")
        .await;
}
