//! Customers' links: what they give, to whom, on which domains, and while Marzban is away.

mod devices;
mod profiles;
mod revokes;
mod telling;

use std::io::Cursor;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::future::join_all;
use komaki::sim::{Moment, Route};
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{
    Answer, Browser, GB, Reseller, Served, TestPanel, Visitor, eventually, http, text,
};

const V2RAYNG: &str = "v2rayNG/1.10.24";
const HAPP: &str = "Happ/3.13.0";
const VERGE: &str = "clash-verge/v2.4.3";
const NEW_SING_BOX: &str = "SFA/1.13.21 (1; sing-box 1.13.21)";

struct Fetched {
    status: u16,
    headers: reqwest::header::HeaderMap,
    body: String,
}

impl Fetched {
    fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }
}

async fn fetch(link: &str, headers: &[(&str, &str)]) -> Fetched {
    let answer = headers
        .iter()
        .fold(http().get(link), |request, (name, value)| {
            request.header(*name, *value)
        });
    let answer = answer.send().await.unwrap();
    Fetched {
        status: answer.status().as_u16(),
        headers: answer.headers().clone(),
        body: answer.text().await.unwrap(),
    }
}

async fn fetch_as(link: &str, user_agent: &str) -> Fetched {
    fetch(link, &[("user-agent", user_agent)]).await
}

fn decoded(base64: &str) -> String {
    String::from_utf8(STANDARD.decode(base64.trim()).unwrap()).unwrap()
}

/// The vless id that Marzban has for the user now.
fn id_of(panel: &TestPanel, name: &str) -> String {
    text(&panel.marzban.user(name).unwrap()["proxies"]["vless"]["id"]).to_owned()
}

/// The user's own link in Marzban.
fn marzban_link(panel: &TestPanel, name: &str) -> String {
    panel.marzban.url() + text(&panel.marzban.user(name).unwrap()["subscription_url"])
}

async fn link_of(seller: &Reseller, order: &Value) -> String {
    text(&seller.subscriber(order).await["subscription_url"]).to_owned()
}

/// A panel with one subscriber, and its link.
async fn sold() -> (TestPanel, Reseller, Value, String) {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let order = sara
        .sell_with("user_01", json!({"note": "owes me"}))
        .await
        .ok();
    let link = link_of(&sara, &order).await;
    (panel, sara, order, link)
}

fn path_of(link: &str) -> &str {
    &link[link.find("/s/").unwrap()..]
}

fn customer(panel: &TestPanel, user_agent: &str) -> Visitor {
    let mut visitor = Visitor::new(&panel.url);
    visitor
        .headers
        .insert("accept", "text/html".parse().unwrap());
    visitor
        .headers
        .insert("user-agent", user_agent.parse().unwrap());
    visitor
}

fn png(side: u32) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image::RgbImage::new(side, side / 2)
        .write_to(&mut file, image::ImageFormat::Png)
        .unwrap();
    file.into_inner()
}

#[tokio::test]
async fn an_app_gets_its_own_format_and_the_headers_it_reads_and_nothing_names_marzban() {
    let (panel, sara, _, link) = sold().await;
    let brand = json!({"name": "آفتاب \"نت\"", "support": "@aftab_help"});
    sara.api
        .patch(&format!("{}/brand", sara.path), brand)
        .await
        .ok();
    panel.uses("user_01", 3);
    panel.sweep().await;
    let user = panel.marzban.user("user_01").unwrap();

    let plain = fetch(&link, &[("user-agent", "v2rayNG/1.10.24")]).await;
    let links = String::from_utf8(STANDARD.decode(plain.body.trim()).unwrap()).unwrap();
    assert_eq!(json!(links.lines().collect::<Vec<_>>()), user["links"]);
    assert_eq!(
        plain.header("subscription-userinfo"),
        format!(
            "upload=0; download={}; total={}; expire={}",
            3 * GB,
            10 * GB,
            user["expire"]
        )
    );
    assert_eq!(
        plain.header("profile-title"),
        format!("base64:{}", STANDARD.encode("آفتاب \"نت\""))
    );
    assert_eq!(
        [
            plain.header("support-url"),
            plain.header("profile-web-page-url")
        ],
        ["https://t.me/aftab_help", &link]
    );
    assert_eq!(
        (plain.header("cache-control"), plain.header("set-cookie")),
        ("no-store", "")
    );

    let meta = fetch(&link, &[("user-agent", "clash-verge/v2.4.3")]).await;
    let classic = fetch(
        &format!("{link}/clash"),
        &[
            ("user-agent", "clash-verge/v2.4.3"),
            ("accept", "text/html"),
        ],
    )
    .await;
    assert!(
        meta.body.contains("type: vless")
            && !classic.body.contains("type: vless")
            && classic.body.contains("type: vmess")
    );
    assert!(classic.header("x-configs-left-out").parse::<u8>().unwrap() > 0);
    for (user_agent, new) in [
        ("SFA/1.11.4 (1; sing-box 1.11.4)", false),
        ("SFI (sing-box 1.13.14; language en_US)", true),
    ] {
        assert_eq!(
            fetch(&link, &[("user-agent", user_agent)])
                .await
                .body
                .contains("default_domain_resolver"),
            new
        );
    }

    let marzban = panel.marzban.address().to_string();
    let paths = komaki::convert::Format::ALL
        .iter()
        .map(|format| format!("{link}/{format}"))
        .chain([link.clone()]);
    for path in paths {
        let all = fetch(&path, &[("accept", "text/html")]).await;
        assert_eq!(all.status, 200, "{path}");
        assert!(
            !format!("{:?}{}", all.headers, all.body).contains(&marzban)
                && !all.body.contains("/sub/"),
            "{path}"
        );
    }
    assert!(
        fetch(&format!("{link}/nope"), &[])
            .await
            .body
            .contains("sing-box")
    );
}

#[tokio::test]
async fn a_token_cannot_be_made_from_another_and_dies_with_its_subscriber() {
    let (panel, sara, order, link) = sold().await;
    let other = link_of(&sara, &sara.sell("user_02").await.ok()).await;
    let at = link.len() - 18;

    for wrong in [
        format!("{}{}", &link[..at], &other[at..]),
        link[..link.len() - 1].to_owned(),
        format!("{link}A"),
    ] {
        assert_eq!(fetch(&wrong, &[]).await.status, 404);
    }
    panel
        .settled(&sara.ask(&order, "delete", json!({})).await.ok())
        .await;
    sara.sell("user_01").await.ok();

    assert_eq!(
        [
            fetch(&link, &[]).await.status,
            fetch(&other, &[]).await.status
        ],
        [404, 200]
    );
    let page = customer(&panel, "").get(path_of(&link)).await;
    assert_eq!(
        (page.status, page.text("h1").as_str()),
        (404, "This link does not work")
    );
}

#[tokio::test]
async fn a_revoke_kills_the_link_at_once_on_an_instance_that_has_it_cached() {
    let mut served = Served::start(100_000).await;
    let mut second = served.another();
    let (there, sara) = (second.url().await, &served.sara);
    let order = sara.sell("user_01").await.ok();
    let old = format!("{there}{}/links", path_of(&link_of(sara, &order).await));
    let before = fetch(&old, &[]).await;

    sara.does(&order, "revoke", json!({})).await;

    assert_eq!((before.status, fetch(&old, &[]).await.status), (200, 404));
    let after = fetch(
        &format!("{there}{}/links", path_of(&link_of(sara, &order).await)),
        &[],
    )
    .await;
    assert!(
        after.status == 200
            && after
                .body
                .lines()
                .all(|config| !before.body.contains(config))
    );
}

#[tokio::test]
async fn the_link_outlives_a_new_protocol_and_being_put_back_after_a_delete() {
    let (panel, sara, order, link) = sold().await;
    let vless = panel.marzban.user("user_01").unwrap()["proxies"]["vless"].take();
    panel.outside("PUT", "user_01", json!({"proxies": {"vless": vless}}));
    panel.hears().await;
    assert!(
        fetch(&format!("{link}/links"), &[])
            .await
            .body
            .lines()
            .all(|config| config.starts_with("vless://"))
    );

    panel.outside("DELETE", "user_01", Value::Null);
    panel.hears().await;
    panel.resolve("user_01", "deleted", "revert").await;

    assert_eq!(link_of(&sara, &order).await, link);
    let id = panel.marzban.user("user_01").unwrap()["proxies"]["vless"]["id"].take();
    assert!(
        fetch(&format!("{link}/links"), &[])
            .await
            .body
            .contains(text(&id))
    );
}

#[tokio::test]
async fn many_fetches_of_an_old_copy_share_one_read_and_a_fresh_one_needs_none() {
    let (panel, _, _, link) = sold().await;
    let reads = || panel.marzban.count(Route::GetUser);
    let before = reads();
    fetch(&link, &[]).await;
    assert_eq!(reads(), before);
    panel.uses("user_01", 2);
    panel.pass(200);

    join_all((0..30).map(|_| fetch(&link, &[]))).await;

    let used = format!("download={}", 2 * GB);
    eventually("the read", async || {
        fetch(&link, &[])
            .await
            .header("subscription-userinfo")
            .contains(&used)
            .then_some(())
    })
    .await;
    assert_eq!(reads(), before + 1);
}

#[tokio::test]
async fn while_marzban_hangs_or_is_down_the_last_good_copy_is_served() {
    let (panel, sara, order, link) = sold().await;
    let good = fetch(&format!("{link}/links"), &[]).await.body;
    panel.pass(200);
    let gate = panel
        .marzban
        .pause_next(Route::GetUser, Moment::BeforeActing);

    assert_eq!(fetch(&format!("{link}/links"), &[]).await.body, good);
    gate.abort();
    panel.marzban.stop().await;
    panel.pass(200);

    assert_eq!(fetch(&format!("{link}/links"), &[]).await.body, good);
    assert!(
        fetch(&format!("{link}/surge"), &[])
            .await
            .body
            .contains("trojan")
    );
    panel.marzban.resume().await.unwrap();
    sara.renew(&order).await;
    assert!(
        fetch(&link, &[])
            .await
            .header("subscription-userinfo")
            .contains(&format!("total={}", 20 * GB))
    );
}

#[tokio::test]
async fn a_blocked_domain_is_replaced_and_the_token_works_on_both_and_nothing_else_does() {
    let (panel, sara, order, link) = sold().await;
    let (omid, path) = (panel.reseller("omid", 100_000).await, path_of(&link));
    let add = async |body: Value| panel.operator.post("/domains", body).await;
    let old = add(json!({"url": "old.example.com", "only_links": true}))
        .await
        .ok();
    add(json!({"url": "https://New.example.com:8443/"}))
        .await
        .ok();
    add(json!({"url": "omid.example.com", "reseller_id": omid.id, "only_links": true}))
        .await
        .ok();

    assert_eq!(
        link_of(&sara, &order).await,
        format!("https://new.example.com:8443{path}")
    );
    assert!(
        link_of(&omid, &omid.sell("user_02").await.ok())
            .await
            .starts_with("https://omid.example.com/s/")
    );
    let at = async |host: (&str, &str), path: &str| {
        fetch(&format!("{}{path}", panel.url), &[host]).await.status
    };
    for host in [
        "old.example.com",
        "new.example.com:8443",
        "unlisted.example.com",
    ] {
        assert_eq!(at(("host", host), path).await, 200, "{host}");
    }
    for closed in [
        ("host", "OLD.example.com.:443"),
        ("x-forwarded-host", "omid.example.com"),
    ] {
        for path in [
            "/",
            "/login",
            "/healthz",
            "/api/v1/openapi.json",
            "/static/komaki.css",
            "/s/a/b/c",
        ] {
            assert_eq!(at(closed, path).await, 404, "{path}");
        }
        for asset in customer(&panel, "")
            .get(path)
            .await
            .attributes("link", "href")
        {
            assert_eq!(at(closed, &asset).await, 200, "{asset}");
        }
    }
    assert_eq!(at(("host", "new.example.com:8443"), "/login").await, 200);

    panel
        .logged_in("boss")
        .await
        .press("/domains", &format!("{}/hand-out", text(&old["id"])), &[])
        .await;
    assert_eq!(
        link_of(&sara, &order).await,
        format!("https://old.example.com{path}")
    );
    assert_eq!(
        add(json!({"url": panel.url, "only_links": true}))
            .await
            .problem(),
        (422, "domain-is-the-panels", "url")
    );
    assert_eq!(
        add(json!({"url": "old.example.com"})).await.problem(),
        (409, "domain-taken", "url")
    );
    for url in [
        "a.example.com/x",
        "ftp://a.example.com",
        "https://me@a.example.com",
        "a\"b.example.com",
    ] {
        assert_eq!(
            add(json!({"url": url})).await.problem(),
            (422, "invalid-domain", "url"),
            "{url}"
        );
    }
    assert_eq!(
        sara.api
            .post("/domains", json!({"url": "a.example.com"}))
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn a_server_can_hand_out_marzbans_own_links_and_offer_ml_kem() {
    let (panel, sara, order, link) = sold().await;
    let offers = async || {
        fetch(&format!("{link}/mihomo"), &[])
            .await
            .body
            .contains("support-x25519mlkem768: true")
    };
    assert!(!offers().await);

    let desk = panel.logged_in("boss").await;
    desk.press(
        &panel.server_path(),
        "/links",
        &[("links", "marzban"), ("mlkem", "on")],
    )
    .await;

    let own = link_of(&sara, &order).await;
    assert!(
        own.starts_with(&format!("{}/sub/", panel.marzban.url())),
        "{own}"
    );
    assert!(fetch(&own, &[]).await.status == 200 && offers().await);
}

#[tokio::test]
async fn the_customers_page_has_the_brand_and_what_is_left_but_no_price_or_note() {
    let (panel, sara, _, link) = sold().await;
    let markup = "<i id=x>\"'</title>";
    let brand =
        json!({"name": markup, "colour": "#FFD400", "support": "۰۹۱۲۳۴۵۶۷۸۹", "language": "fa"});
    sara.api
        .patch(&format!("{}/brand", sara.path), brand)
        .await
        .ok();
    let set_logo = |file: Vec<u8>| {
        Answer::to(
            sara.api
                .request(Method::PUT, &format!("{}/brand/logo", sara.path))
                .body(file),
        )
    };
    assert_eq!(
        set_logo(b"<svg onload='alert(1)'/>".into()).await.problem(),
        (422, "not-a-picture", "logo")
    );
    set_logo([png(600), b"<script>".into()].concat()).await.ok();
    panel.uses("user_01", 4);
    panel.sweep().await;

    let phone = customer(
        &panel,
        "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X)",
    );
    let (persian, english) = (
        phone.get(path_of(&link)).await,
        phone.get(&format!("{}?lang=en", path_of(&link))).await,
    );

    assert_eq!(
        [
            persian.text("h1"),
            persian.text("#data-left"),
            persian.text("#time-left")
        ],
        [markup, "۶ گیگ", "۳۰ روز"]
    );
    assert_eq!(
        [english.text("#data-left"), english.text("#link")],
        ["6 GB", &link]
    );
    assert_eq!(english.attributes("#support", "href"), ["tel:09123456789"]);
    assert!(
        english
            .attributes("#apps .tiles a", "href")
            .iter()
            .any(|import| import.starts_with("streisand://"))
    );
    assert!(
        ["toman", "30,000", "owes me", "Komaki", "Frankfurt"]
            .iter()
            .all(|secret| !english.html.contains(secret))
    );
    assert_eq!(
        english.texts("#x, [style], style, script:not([src])"),
        [""; 0]
    );
    let logo = http()
        .get(format!("{link}/logo"))
        .send()
        .await
        .unwrap()
        .bytes()
        .await
        .unwrap();
    assert_eq!(
        image::load_from_memory(&logo)
            .unwrap()
            .into_rgb8()
            .dimensions(),
        (192, 96)
    );
    let omid = panel.reseller("omid", 0).await;
    assert_eq!(
        omid.api
            .patch(&format!("{}/brand", sara.path), json!({"name": "x"}))
            .await
            .status,
        404
    );
}

#[tokio::test]
async fn a_brand_is_set_and_seen_and_pasted_links_are_converted_in_a_browser() {
    let (panel, _, _, link) = sold().await;
    let browser = Browser::open(&panel.url, 360).await;
    let logo = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    std::fs::write(logo.path(), png(64)).unwrap();
    browser.log_in("sara").await;

    browser.go("/brand").await;
    browser
        .fill(&[("name", "Aftab"), ("logo", logo.path().to_str().unwrap())])
        .await;
    browser
        .run("document.getElementById('colour').value = '#7c3aed'")
        .await;
    browser.follow("main form button.primary").await;
    browser.go(path_of(&link)).await;
    let seen = "const banner = document.querySelector('.banner');
                return [banner.querySelector('h1').innerText, getComputedStyle(banner).backgroundColor, banner.querySelector('img').naturalWidth]";
    assert_eq!(
        browser.run(seen).await,
        json!(["Aftab", "rgb(124, 58, 237)", 64])
    );

    browser.go("/convert").await;
    browser
        .fill(&[("links", "trojan://secret@a.example.com:443#one\nnonsense\n")])
        .await;
    browser.follow("#converter button").await;
    assert!(
        browser
            .text("#profile")
            .await
            .contains("server: \"a.example.com\"")
    );
    assert_eq!(browser.text("#result h2 + ul li .muted").await, "2");
    assert!(
        String::from_utf8(browser.download("[name=download]").await)
            .unwrap()
            .contains("password: \"secret\"")
    );
}
