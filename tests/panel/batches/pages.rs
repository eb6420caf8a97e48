//! Batches as a person makes them, with the script and without.

use std::io::{Cursor, Write};
use std::time::Duration;

use calamine::{Reader, Xlsx};
use fantoccini::Locator;
use komaki::sim::{Moment, Route};
use serde_json::json;

use super::{of_plan, run};
use crate::harness::{Browser, Filled, Shown, TestPanel, eventually, http};

/// The page's form, sent by the button under its preview.
fn confirmed(page: &Shown, changes: &[(&str, &str)]) -> Filled {
    let mut form = page.form_at("main form", changes);
    form.fields.push((
        "quote".to_owned(),
        page.attributes("#confirm", "value").concat(),
    ));
    form
}

#[tokio::test]
async fn fifty_are_made_on_a_phone_watched_and_downloaded_as_working_links() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 2_000_000).await;
    let browser = Browser::open(&panel.url, 360).await;
    browser.log_in("sara").await;
    panel.marzban.set_delay(Duration::from_millis(20));
    let gate = panel
        .marzban
        .pause_next(Route::CreateUser, Moment::BeforeActing);

    browser.follow("nav a[href='/sell']").await;
    browser.follow("main a[href='/batches/new']").await;
    browser.fill(&[("count", "۵۰")]).await;
    browser
        .wait_for_text("#confirm", "Buy 50 for 1,500,000 toman")
        .await;
    assert_eq!(
        browser.text("#names-shown").await,
        "user_01 user_02 user_03 user_04 user_05 user_06 … user_50"
    );
    browser.follow("#confirm").await;
    browser.wait_for_text("#so-far", "49 of 50 done").await;
    assert_eq!(
        browser
            .run("return document.querySelector('progress').position")
            .await,
        0.98
    );
    gate.release();
    browser.wait_for_text("#progress .badge", "Done").await;

    let workbook = browser.download("#download-xlsx").await;
    let sheet = Xlsx::new(Cursor::new(workbook))
        .unwrap()
        .worksheet_range_at(0)
        .unwrap()
        .unwrap();
    let links: std::collections::BTreeSet<String> = sheet
        .cells()
        .map(|(.., cell)| cell.to_string())
        .filter(|cell| cell.starts_with("http://"))
        .collect();
    assert_eq!(links.len(), 50);
    for link in links {
        let answer = http().get(&link).send().await.unwrap();
        assert!(
            answer.status() == 200 && answer.text().await.unwrap().len() > 100,
            "{link}"
        );
    }
    assert_eq!(sara.wallet().await, (500_000, 0));
}

#[tokio::test]
async fn an_uploaded_list_is_mended_in_the_page_and_sold() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let browser = Browser::open(&panel.url, 1280).await;
    browser.log_in("sara").await;
    let mut file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    file.write_all("Username;Note\nali_1;first\nno;second\n".as_bytes())
        .unwrap();

    browser.go("/batches/new/list").await;
    browser
        .driver
        .find(Locator::Id("file"))
        .await
        .unwrap()
        .send_keys(file.path().to_str().unwrap())
        .await
        .unwrap();
    browser
        .wait_for_text(
            "#left-out li",
            "Row 3 no A name must begin with 3 English letters, digits or underscores.",
        )
        .await;
    browser.run("const list = document.getElementById('names'); list.value = list.value.replace('\\nno', '\\nnow'); list.dispatchEvent(new Event('input', {bubbles: true}))").await;
    browser
        .wait_for_text("#confirm", "Buy 2 for 60,000 toman")
        .await;
    browser.follow("#confirm").await;

    browser.wait_for_text("#progress .badge", "Done").await;
    panel.assert_paid_for(&["ali_1", "now"]).await;
    assert_eq!(
        sara.api.items("/subscribers?search=now").await[0]["note"],
        "second"
    );
}

#[tokio::test]
async fn with_no_script_nothing_is_bought_but_what_was_last_shown() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 400_000).await;
    let phone = panel.logged_in("sara").await;

    let shown = phone.submit("/batches/new", &[("count", "3")]).await;
    assert_eq!(
        (shown.text("#total").as_str(), panel.count("batches").await),
        ("90,000 toman", 0)
    );
    let edited = phone.post(&confirmed(&shown, &[("count", "4")])).await;
    assert_eq!(
        (
            edited.status,
            edited.text("#total").as_str(),
            panel.count("batches").await
        ),
        (409, "120,000 toman", 0)
    );
    let (once, twice) = (
        phone.post(&confirmed(&edited, &[])).await,
        phone.post(&confirmed(&edited, &[])).await,
    );

    assert_eq!(
        (once.text("h1").as_str(), &once.path),
        ("4 new subscribers", &twice.path)
    );
    panel.at_rest().await;
    assert_eq!(sara.wallet().await, (280_000, 0));
    let wrong = phone
        .submit("/batches/new", &[("count", "0"), ("prefix", "my_")])
        .await;
    assert_eq!(
        (
            wrong.fault("count").as_str(),
            wrong.value("prefix").as_str()
        ),
        ("Enter more than 0.", "my_")
    );
    assert_eq!(
        phone
            .submit("/batches/new", &[("count", "99")])
            .await
            .texts("#confirm")
            .len(),
        0
    );
}

#[tokio::test]
async fn only_the_ticked_are_deleted_and_only_once_that_is_confirmed() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 90_000).await;
    run(&panel, &sara.api, of_plan(&panel, 3, json!({}))).await;
    let phone = panel.logged_in("sara").await;
    let ids = phone
        .get("/subscribers?sort=name")
        .await
        .attributes(".tick input", "value");

    assert_eq!(phone.get("/batches/change").await.path, "/subscribers");
    let opened = phone
        .get(&format!("/batches/change?id={}&id={}", ids[0], ids[2]))
        .await;
    let shown = phone
        .post(&opened.form_at("#batch", &[("kind", "delete")]))
        .await;
    assert_eq!(
        [shown.text("#refund"), shown.text("#confirm")],
        ["60,000 toman", "Delete 2"]
    );
    assert_eq!(
        (
            phone.post(&confirmed(&shown, &[])).await.status,
            panel.count("batches").await
        ),
        (422, 1)
    );
    phone.post(&confirmed(&shown, &[("sure", "on")])).await;

    eventually("the deletes", async || {
        (sara.wallet().await == (60_000, 0)).then_some(())
    })
    .await;
    assert_eq!(panel.marzban.usernames(), ["user_02"]);
}
