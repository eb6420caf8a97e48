//! The main job in Chromium, as a new operator and their first reseller would do it.

use komaki::access;

use crate::harness::{Browser, GB, PASSWORD, TestPanel, http};

struct Reader {
    language: &'static str,
    direction: &'static str,
    width: u32,
    /// As typed: the top-up, the price, the GB and the days.
    typed: [&'static str; 4],
    /// As shown: the top-up, the price and what is left.
    shown: [&'static str; 3],
    active: &'static str,
    limited: &'static str,
}

#[tokio::test]
async fn a_first_sale_on_a_phone_in_persian() {
    first_sale(Reader {
        language: "fa",
        direction: "rtl",
        width: 360,
        typed: ["۱۰۰۰۰۰", "۳۰٬۰۰۰", "۱۰", "۳۰"],
        shown: ["۱۰۰٬۰۰۰ تومان", "۳۰٬۰۰۰ تومان", "۷۰٬۰۰۰ تومان"],
        active: "فعال",
        limited: "پایان حجم",
    })
    .await;
}

#[tokio::test]
async fn a_first_sale_on_a_desktop_in_english() {
    first_sale(Reader {
        language: "en",
        direction: "ltr",
        width: 1280,
        typed: ["100000", "30,000", "10", "30"],
        shown: ["100,000 toman", "30,000 toman", "70,000 toman"],
        active: "Active",
        limited: "Limited",
    })
    .await;
}

async fn first_sale(reader: Reader) {
    let panel = TestPanel::blank(|_| {}).await;
    let browser = Browser::open(&panel.url, reader.width).await;
    set_up(&panel, &browser, &reader).await;
    browser.log_in("sara").await;
    assert_eq!(browser.run("return innerWidth").await, reader.width);
    assert_eq!(browser.run("return document.dir").await, reader.direction);
    assert!(browser.text("#balance").await.ends_with(reader.shown[0]));

    browser.follow("nav a[href='/sell']").await;
    assert!(browser.text("#buy-label").await.ends_with(reader.shown[1]));
    browser.fill(&[("username", "no")]).await;
    browser.follow("#buy").await;
    browser.fill(&[("username", "user_01")]).await;
    assert_eq!(browser.text("#buy-name").await, "user_01");
    browser.follow("#buy").await;

    assert!(browser.text("#balance").await.ends_with(reader.shown[2]));
    assert_eq!(browser.text("#status").await, reader.active);
    let link = browser.text("#link").await;
    assert!(link.starts_with(&format!("{}/s/", panel.url)), "{link}");
    assert_eq!(http().get(&link).send().await.unwrap().status(), 200);
    assert!(browser.text("#message").await.ends_with(&link));
    assert_eq!(
        browser
            .run("return document.querySelector('.qr svg').clientWidth > 150")
            .await,
        true
    );
    panel.assert_paid_for(&["user_01"]).await;

    panel.marzban.use_traffic("user_01", 10 * GB);
    panel.marzban.review();
    panel.hear_webhooks().await;
    browser.driver.refresh().await.unwrap();
    assert_eq!(browser.text("#status").await, reader.limited);

    browser.driver.back().await.unwrap();
    assert!(
        browser.text("#buy-label").await.ends_with(reader.shown[1]),
        "going back to a refused form shows a form"
    );
}

/// Follows the home page's own first steps.
async fn set_up(panel: &TestPanel, browser: &Browser, reader: &Reader) {
    let [top_up, price, gb, days] = reader.typed;
    browser
        .go(&format!(
            "/setup/{}",
            access::new_setup_link(&panel.db).await.unwrap().unwrap()
        ))
        .await;
    if reader.language == "fa" {
        browser.follow("a[lang=fa]").await;
    }
    browser
        .fill(&[
            ("username", "boss"),
            ("password", PASSWORD),
            ("password_again", PASSWORD),
        ])
        .await;
    browser.follow("main button.primary").await;

    browser.follow("main a[href='/servers/new']").await;
    browser
        .fill(&[
            ("name", "Frankfurt"),
            ("url", &panel.marzban.url()),
            ("username", "root"),
            ("password", "root-pass"),
        ])
        .await;
    browser.follow("main button.primary").await;
    let pasted = browser.text("#webhook").await;
    let (address, secret) = pasted
        .strip_prefix("WEBHOOK_ADDRESS=")
        .unwrap()
        .split_once(" WEBHOOK_SECRET=")
        .unwrap();
    panel.marzban.set_webhook(address, secret);

    browser.follow("main a[href^='/plans/new']").await;
    browser
        .fill(&[
            ("name", "Monthly"),
            ("price", price),
            ("data_gb", gb),
            ("days", days),
        ])
        .await;
    browser.follow("main button.primary").await;

    browser.follow("nav a[href='/']").await;
    browser.follow("main a[href='/resellers/new']").await;
    browser
        .fill(&[
            ("name", "Sara's shop"),
            ("username", "sara"),
            ("password", PASSWORD),
        ])
        .await;
    browser.follow("main button.primary").await;
    browser
        .fill(&[("amount", top_up), ("reference", "123456")])
        .await;
    assert_eq!(browser.text("#adjust .echo").await, reader.shown[0]);
    browser.follow("#adjust button.primary").await;
    assert_eq!(browser.text("#balance").await, reader.shown[0]);

    browser.follow("header a[href='/account']").await;
    browser.follow("form[action='/logout'] button").await;
}

#[tokio::test]
async fn a_custom_size_shows_its_price_as_it_is_typed_and_its_link_can_be_copied() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let browser = Browser::open(&panel.url, 360).await;
    browser.log_in("sara").await;
    browser.go("/sell").await;

    browser.click("input[value=custom]").await;
    browser.fill(&[("data_gb", "60"), ("days", "45")]).await;
    browser
        .wait_for_text(
            "#custom-problem",
            "Not enough money: 24,500 toman is missing.",
        )
        .await;
    browser.fill(&[("data_gb", "۱۲/۵")]).await;
    browser
        .wait_for_text("#buy-label", "Buy for 29,500 toman")
        .await;
    browser.follow("#buy").await;
    assert_eq!(sara.wallet().await, (70_500, 0));

    let link = browser.text("#link").await;
    browser.click("[data-copy=link]").await;
    browser.wait_for_text("[data-copy=link]", "Copied").await;
    browser.go("/sell").await;
    browser.fill(&[("note", "\u{E009}v")]).await;
    assert_eq!(
        browser
            .run("return document.getElementById('note').value")
            .await,
        link,
        "pasted"
    );
}

#[tokio::test]
async fn no_page_is_wider_than_a_phone_whatever_people_type() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let long = "W".repeat(80);
    panel
        .add_plan(serde_json::json!({"name": long, "price": "999999999999"}))
        .await;
    let terms = serde_json::json!({"name": long, "prefix": "W".repeat(16), "quota_gb": 1_000_000, "credit_limit": "999999999999"});
    let sara = panel.reseller_with("sara", 999_999_999_999, terms).await;
    let order = sara
        .sell_with(
            &"M".repeat(16),
            serde_json::json!({"note": "W".repeat(500)}),
        )
        .await
        .ok();
    let details = [
        crate::harness::Reseller::subscriber_path(&order),
        format!("/orders/{}", crate::harness::text(&order["id"])),
    ];
    panel.offer_payments().await;
    panel
        .operator
        .patch("/settings", serde_json::json!({"card_holder": long}))
        .await
        .ok();
    let receipt = sara
        .sends_receipt(999_999_999_999, &"8".repeat(40), crate::payments::png(1))
        .await
        .ok();
    let details = [
        &details[..],
        &[format!(
            "/payments/{}",
            crate::harness::text(&receipt["id"])
        )],
    ]
    .concat();
    crate::nodes::add_node(&panel.marzban, &long, &long);
    panel
        .marzban
        .set_node_status(1, komaki::sim::NodeStatus::Error, Some(&long));
    panel.minutes(4, 0, 0).await;
    let node = panel.node_path(&long).await;
    let browser = Browser::open(&panel.url, 360).await;

    let operator = format!(
        "/nodes {node} {node}/placement /incidents /payments /payments/setup /reports /notices /resellers {0} {0}/edit /plans /plans/new /tiers/new /servers {1} {1}/edit {1}/adopt /drift /settings /settings/identity /team /audit",
        sara.path,
        panel.server_path()
    );
    for (member, language, own) in [
        ("boss", "en", operator.as_str()),
        (
            "sara",
            "fa",
            "/team /audit /account/two-factor /account/tokens /api-logins/new /sell /statement /status /notices /reports /statement/month /payments/card?amount=999999999999",
        ),
    ] {
        browser.driver.delete_all_cookies().await.unwrap();
        browser.go(&format!("/login?lang={language}")).await;
        browser.log_in(member).await;
        for path in own
            .split(' ')
            .chain(["/subscribers", "/orders", "/account"])
            .chain(details.iter().map(String::as_str))
        {
            browser.go(path).await;
            assert_eq!(
                browser
                    .run("return document.querySelectorAll('nav.places').length")
                    .await,
                1,
                "{path}"
            );
        }
    }
}

#[tokio::test]
async fn a_renewal_shows_its_result_as_it_is_chosen() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let browser = Browser::open(&panel.url, 360).await;
    browser.log_in("sara").await;
    browser
        .go(&crate::harness::Reseller::subscriber_path(&order))
        .await;

    browser.follow("a[href$='/orders/renew']").await;
    assert!(
        browser
            .text("#preview")
            .await
            .starts_with("Data left 10 GB → 20 GB Time 30 days → 60 days")
    );
    browser.click("input[value=custom]").await;
    browser.fill(&[("data_gb", "5"), ("days", "10")]).await;
    browser
        .wait_for_text(
            "#preview",
            "Data left 10 GB → 15 GB Time 30 days → 40 days Price 11,000 toman Buy for 11,000 toman",
        )
        .await;
    browser.follow("#confirm").await;

    assert_eq!(
        browser.text(".note.good").await,
        "Done. 11,000 toman was charged."
    );
    assert_eq!(
        (panel.left("user_01"), sara.wallet().await),
        ((15, 40), (59_000, 0))
    );
}
