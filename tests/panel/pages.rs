//! What must hold for every page, found by following every link.

use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use komaki::rules;
use serde_json::json;

use crate::harness::{TestPanel, Visitor, server_at, text};

const MARKUP: &str = "<i id=x>\"'</title>{$a}";

/// Opens every page that can be reached from home, with every filter and order, and downloads every file.
/// Gives the number of pages.
async fn crawl(panel: &TestPanel, name: &str, language: &str) -> usize {
    let (visitor, token) = (panel.logged_in(name).await, panel.client(name).await.token);
    let member = &komaki::access::member_by_token(&panel.db, &token, panel.clock.now())
        .await
        .unwrap()
        .unwrap();
    let (mut closed, mut found_on) = (
        BTreeSet::new(),
        std::collections::HashMap::<String, String>::new(),
    );
    visitor
        .press("/", "/account/language", &[("language", language)])
        .await;
    let (mut seen, mut waiting) = (BTreeSet::from(["/".to_owned()]), vec!["/".to_owned()]);
    let mut files = BTreeSet::new();
    while let Some(path) = waiting.pop() {
        let page = visitor.get(&path).await;
        if page.status == 403 {
            closed.insert(format!("a link to {path} on {}", found_on[&path]));
            continue;
        }
        assert_eq!(
            (
                page.status,
                page.attributes("html", "lang").concat().as_str()
            ),
            (200, language),
            "{path}"
        );
        let actions = page.each("form[method=post]:has(button)", |form| {
            form.attr("action").unwrap_or(&path).to_owned()
        });
        let is_open =
            |action: &String| rules::allows(member, rules::route_of(action).unwrap(), true);
        closed.extend(
            actions
                .into_iter()
                .filter(|action| !is_open(action))
                .map(|action| format!("a form for {action} on {path}")),
        );
        assert!(
            page.headers["content-security-policy"]
                .to_str()
                .unwrap()
                .starts_with("default-src 'none'")
        );
        assert_eq!(page.headers["cache-control"], "no-store");
        assert_eq!(
            page.texts("#x, [style], style, script:not([src]), [onclick]"),
            [""; 0],
            "{path}"
        );
        assert!(
            page.attributes("script, img", "src")
                .iter()
                .chain(&page.attributes("link", "href"))
                .all(|url| url.starts_with("/static/") || url.ends_with("/receipt.jpg"))
        );
        assert_eq!(page.texts("h1").len(), 1, "{path}");
        let ids = page.attributes("[id]", "id");
        assert_eq!(
            ids.iter().collect::<BTreeSet<_>>().len(),
            ids.len(),
            "an id is used twice on {path}"
        );
        let labelled = page.attributes("label[for]", "for");
        let bare = "input:not([type=hidden], [hidden], [aria-label], [type=radio], [type=checkbox]), select:not([aria-label]), textarea";
        assert!(
            page.attributes(bare, "id")
                .iter()
                .all(|id| labelled.contains(id)),
            "an input has no label on {path}"
        );

        let sorts = page
            .attributes("[name=sort] option", "value")
            .into_iter()
            .filter(|_| !path.contains('?'));
        let sorted = sorts.map(|sort| format!("{path}?sort={sort}"));
        for link in page
            .attributes("a[download]", "href")
            .into_iter()
            .filter(|link| files.insert(link.clone()))
        {
            let file = visitor.get(&link).await;
            assert_eq!(file.status, 200, "{link}");
            assert!(
                file.headers["content-disposition"]
                    .to_str()
                    .unwrap()
                    .starts_with("attachment; "),
                "{link}"
            );
            assert_eq!(file.headers["cache-control"], "no-store");
        }
        let links = page.attributes("a:not([download])", "href").into_iter();
        let links = links.filter(|link| {
            link.starts_with('/') && !link.starts_with("/api/") && !link.starts_with("/s/")
        });
        for link in links
            .chain(sorted)
            .filter(|link| link.matches('&').count() == 0 && seen.insert(link.clone()))
        {
            found_on.insert(link.clone(), path.clone());
            waiting.push(link);
        }
    }
    assert!(
        closed.is_empty(),
        "{name} is offered what is closed to them: {closed:#?}"
    );
    seen.len()
}

#[tokio::test]
async fn every_page_opens_in_both_languages_and_what_people_typed_stays_text() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .put(
            &panel.server_path(),
            server_at(&panel.marzban.url(), json!({"name": MARKUP})),
        )
        .await
        .ok();
    panel.set_rate().await;
    panel.marzban.add_template(
        json!({"name": MARKUP, "data_limit": 0, "expire_duration": 0, "inbounds": {}}),
    );
    let plan = panel
        .add_plan(json!({"name": MARKUP, "start": "first_use", "latest_start_days": 3}))
        .await;
    let tier = panel
        .operator
        .post("/tiers", json!({"name": MARKUP, "discount": 5}))
        .await
        .ok();
    let terms = json!({"name": MARKUP, "tier_id": tier["id"], "quota_gb": 100, "credit_limit": "5000", "max_subscribers": 9});
    let sara = panel.reseller_with("sara", 200_000, terms).await;
    panel
        .operator
        .post(
            &format!("{}/deductions", sara.path),
            json!({"amount": 1, "note": MARKUP, "reference": MARKUP}),
        )
        .await
        .ok();
    sara.sell_with("user_1", json!({"plan_id": plan, "note": MARKUP}))
        .await
        .ok();
    let refusal = komaki::sim::Fault::Reply {
        status: 400,
        body: json!({"detail": MARKUP}).to_string(),
    };
    panel
        .marzban
        .fail_next(komaki::sim::Route::CreateUser, refusal.clone());
    assert_eq!(sara.sell("user_2").await.ok()["state"], "failed");
    panel.marzban.fail_next(
        komaki::sim::Route::CreateUser,
        komaki::sim::Fault::LostReply,
    );
    panel
        .marzban
        .fail_next(komaki::sim::Route::ModifyUser, refusal);
    assert_eq!(sara.sell("user_3").await.ok()["state"], "pending");
    let changed = sara.sell("user_4").await.ok();
    sara.does(&changed, "add_data", json!({"data_gb": 1})).await;
    sara.does(&changed, "queue", json!({"data_gb": 1, "days": 1}))
        .await;
    sara.api
        .patch(
            &crate::harness::Reseller::subscriber_path(&changed),
            json!({"auto_renew_plan_id": plan}),
        )
        .await
        .ok();
    panel.outside(
        "PUT",
        "user_4",
        json!({"data_limit": 0, "expire": 2_000_000_000, "data_limit_reset_strategy": "day"}),
    );
    panel.marzban.add_admin(MARKUP, "old-pass", false);
    panel.marzban.call_as(
        MARKUP,
        "POST",
        "/api/user",
        json!({"username": "old_1", "proxies": {"vless": {}}, "note": MARKUP}),
    );
    panel
        .operator
        .post(
            "/adoptions",
            json!({"server_id": panel.server["id"], "reseller_id": sara.id, "admin": MARKUP}),
        )
        .await
        .ok();
    let names = json!([{"username": "user_5", "note": MARKUP}, {"username": "old_1"}]);
    sara.api
        .post("/batches", json!({"plan_id": plan, "names": names}))
        .await
        .ok();
    let gift = json!({"kind": "give_days", "days": 1, "matching": {"search": "user_1"}});
    panel.operator.post("/batches", gift).await.ok();
    let running = "batches WHERE finished_at IS NULL";
    crate::harness::eventually("the batches", async || {
        (panel.count(running).await == 0).then_some(())
    })
    .await;
    panel.marzban.send_webhooks().await;
    crate::harness::eventually("the drift", async || {
        (panel.count("drift").await == 3).then_some(())
    })
    .await;

    panel.offer_payments().await;
    panel
        .operator
        .patch("/settings", json!({"card_holder": MARKUP}))
        .await
        .ok();
    panel
        .operator
        .post("/vouchers", json!({"amount": 1, "note": MARKUP}))
        .await
        .ok();
    sara.api
        .post(
            "/payments",
            json!({"gateway": "nowpayments", "amount": 5_000}),
        )
        .await
        .ok();
    let rejected = sara
        .sends_receipt(5_000, "1001", crate::payments::png(1))
        .await
        .ok();
    panel
        .operator
        .post(
            &format!("/payments/{}/reject", text(&rejected["id"])),
            json!({"reason": MARKUP}),
        )
        .await
        .ok();
    sara.sends_receipt(5_000, "1001", crate::payments::png(1))
        .await
        .ok();
    crate::bots::Bot::of(&panel, &sara, json!({"name": MARKUP})).await;
    sara.api
        .post("/invitations", json!({"role": "seller", "name": MARKUP}))
        .await
        .ok();
    let provider = json!({"identity_issuer": "https://id.example", "identity_client_id": MARKUP, "identity_licenses": {MARKUP: tier["id"]}});
    panel.operator.patch("/settings", provider).await.ok();
    crate::nodes::add_node(&panel.marzban, MARKUP, MARKUP);
    panel
        .marzban
        .set_node_status(1, komaki::sim::NodeStatus::Error, Some(MARKUP));
    panel.minutes(4, 0, 0).await;
    panel
        .operator
        .put(
            &format!("{}/placement", panel.node_path(MARKUP).await),
            json!({"location": MARKUP}),
        )
        .await
        .ok();

    for language in ["en", "fa"] {
        assert!(crawl(&panel, "boss", language).await > 60);
        assert!(crawl(&panel, "sara", language).await > 30);
    }
    let others = [
        (&panel.operator, "books", "accountant"),
        (&panel.operator, "guest", "viewer"),
        (&sara.api, "nima", "seller"),
        (&sara.api, "leila", "viewer"),
    ];
    let crawls = others.map(async |(by, name, role)| {
        panel.joins_as(by, name, role).await;
        assert!(crawl(&panel, name, "en").await > 20);
    });
    let crawled =
        futures_util::future::join_all(crawls.map(|crawl| AssertUnwindSafe(crawl).catch_unwind()))
            .await;
    assert!(crawled.iter().all(Result::is_ok));
    assert_eq!(
        panel.logged_in("sara").await.get("/").await.text("h1"),
        MARKUP
    );
}

#[tokio::test]
async fn a_panel_with_nothing_in_it_says_what_to_do_on_every_list() {
    let panel = TestPanel::blank(|_| {}).await.with_operator().await;
    panel.reseller("sara", 0).await;
    let (desk, phone) = (panel.logged_in("boss").await, panel.logged_in("sara").await);

    for (visitor, paths) in [
        (
            &desk,
            "/subscribers /orders /batches /plans /tiers /servers /payments /payments/vouchers /payments/debtors /incidents",
        ),
        (
            &phone,
            "/subscribers /orders /statement /sell /batches /batches/new /payments /payments/new",
        ),
    ] {
        for path in paths.split(' ') {
            assert!(
                visitor.get(path).await.text(".empty").matches('.').count() >= 2,
                "{path}"
            );
        }
    }
    assert_eq!(desk.get("/plans/new").await.path, "/servers/new");
    assert!(crawl(&panel, "boss", "fa").await > 10 && crawl(&panel, "sara", "fa").await > 5);
}

#[tokio::test]
async fn a_long_list_pages_forward_and_back_and_keeps_its_search() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 9_000_000).await;
    futures_util::future::join_all(
        (0..53).map(async |nth| sara.sell(&format!("user_{nth:02}")).await.ok()),
    )
    .await;
    sara.sell("zother").await.ok();
    let phone = panel.logged_in("sara").await;

    let first = phone.get("/subscribers?search=user&sort=name").await;
    let second = phone.get(&first.attributes("[rel=next]", "href")[0]).await;
    let back = phone.get(&second.attributes("[rel=prev]", "href")[0]).await;

    assert_eq!(second.texts(".main"), ["user_50", "user_51", "user_52"]);
    assert_eq!(
        (back.texts(".main"), back.texts("[rel=prev]").len()),
        (first.texts(".main"), 0)
    );
}

#[tokio::test]
async fn a_refused_sale_keeps_what_was_typed_and_says_in_persian_what_is_wrong() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    panel
        .operator
        .patch(
            "/settings",
            json!({"language": "fa", "time_zone": "Asia/Tehran"}),
        )
        .await
        .ok();
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("taken").await.ok();
    let phone = panel.logged_in("sara").await;

    let zero = phone
        .submit(
            "/sell",
            &[
                ("item", "custom"),
                ("data_gb", "۰"),
                ("days", "۳۰"),
                ("note", "یادداشت"),
            ],
        )
        .await;
    assert_eq!(
        (zero.status, zero.fault("data_gb").as_str()),
        (422, "عددی بزرگ‌تر از صفر وارد کنید.")
    );
    assert_eq!(
        [
            zero.value("data_gb"),
            zero.value("days"),
            zero.value("note")
        ],
        ["۰", "۳۰", "یادداشت"]
    );
    let taken = phone
        .post(&zero.form(&[("item", text(&panel.plan)), ("username", "taken")]))
        .await;
    assert_eq!(
        taken.fault("username"),
        "این نام کاربری قبلاً ثبت شده است. نام دیگری انتخاب کنید."
    );
    assert_eq!(sara.wallet().await, (70_000, 0));
}

#[tokio::test]
async fn a_wrong_address_or_an_oversized_form_gets_a_page_that_says_so() {
    let panel = TestPanel::start().await;
    let desk = panel.logged_in("boss").await;

    for path in [
        "/nowhere",
        "/orders/7",
        "/subscribers/00000000-0000-0000-0000-000000000000",
    ] {
        let page = desk.get(path).await;
        assert_eq!(
            (page.status, page.text("[role=alert]").as_str()),
            (404, "There is nothing at this address.")
        );
    }
    let huge = desk
        .submit("/tiers/new", &[("name", &"a".repeat(257 << 10))])
        .await;
    assert_eq!(
        (huge.status, huge.text("[role=alert]").as_str()),
        (413, "The request is larger than the limit of 256 KiB.")
    );
}

#[tokio::test]
async fn a_persian_browser_gets_persian_until_its_member_chooses() {
    let panel = TestPanel::start().await;
    let mut desk = panel.logged_in("boss").await;
    desk.headers.insert(
        "accept-language",
        "fa-IR,fa;q=0.9,en;q=0.8".parse().unwrap(),
    );

    assert_eq!(desk.get("/").await.attributes("html", "dir"), ["rtl"]);
    assert_eq!(
        desk.press("/", "/account/language", &[("language", "en")])
            .await
            .attributes("html", "dir"),
        ["ltr"]
    );
}

#[tokio::test]
async fn no_link_on_a_missing_page_leads_to_another_site() {
    let panel = TestPanel::start().await;

    let links = Visitor::new(&panel.url)
        .get("//other.example/page")
        .await
        .attributes("a", "href");

    assert!(links.iter().any(|link| link.contains("lang=")), "{links:?}");
    assert!(
        links.iter().all(|link| !link.starts_with("//")),
        "{links:?}"
    );
}
