//! Set-up, logins, and who may see and do what.

use std::time::Duration;

use futures_util::future::join_all;
use komaki::access;
use serde_json::json;

use crate::harness::{PASSWORD, Reseller, TestPanel, Visitor, http, text};

async fn try_login(panel: &TestPanel, name: &str, password: &str, forwarded_for: &str) -> u16 {
    let mut visitor = Visitor::new(&panel.url);
    visitor
        .headers
        .insert("x-forwarded-for", forwarded_for.parse().unwrap());
    visitor
        .submit("/login", &[("username", name), ("password", password)])
        .await
        .status
}

#[tokio::test]
async fn the_set_up_link_makes_one_operator_with_their_choices() {
    let panel = TestPanel::blank(|_| {}).await;
    let link = format!(
        "/setup/{}",
        access::new_setup_link(&panel.db).await.unwrap().unwrap()
    );
    let visitor = Visitor::new(&panel.url);
    assert_eq!(visitor.get("/setup/guess").await.status, 409);
    assert!(
        visitor
            .get("/")
            .await
            .text(".note")
            .contains("no operator yet")
    );
    let choices = [
        ("language", "fa"),
        ("time_zone", "Europe/Istanbul"),
        ("currency", "other"),
        ("currency_name", "coin"),
        ("currency_decimals", "۱"),
    ];
    let typo = visitor
        .submit(
            &link,
            &[
                &choices[..],
                &[
                    ("username", "boss"),
                    ("password", PASSWORD),
                    ("password_again", "other"),
                ],
            ]
            .concat(),
        )
        .await;
    assert_eq!(typo.fault("password_again"), "The two passwords differ.");

    let forms = ["boss", "rival"].map(|name| {
        typo.form(&[
            ("username", name),
            ("password", PASSWORD),
            ("password_again", PASSWORD),
        ])
    });
    join_all(
        forms
            .iter()
            .map(async |form| Visitor::new(&panel.url).post(form).await),
    )
    .await;

    let operators: Vec<String> = sqlx::query_scalar("SELECT username FROM members")
        .fetch_all(&panel.db)
        .await
        .unwrap();
    assert_eq!((operators.len(), visitor.get(&link).await.status), (1, 409));
    let settings = panel
        .client(&operators[0])
        .await
        .get("/settings")
        .await
        .ok();
    let chosen = ["language", "currency", "currency_decimals", "time_zone"]
        .map(|name| settings[name].clone());
    assert_eq!(json!(chosen), json!(["fa", "coin", 1, "Europe/Istanbul"]));
}

#[tokio::test]
async fn a_login_gets_a_new_cookie_and_logging_out_ends_it() {
    let panel = TestPanel::start().await;
    let (desk, thief) = (panel.logged_in("boss").await, Visitor::new(&panel.url));
    let steal = || *thief.cookie.lock().unwrap() = desk.cookie.lock().unwrap().clone();
    steal();
    let mut again = Visitor::new(&panel.url)
        .get("/login")
        .await
        .form(&[("username", "BOSS "), ("password", PASSWORD)]);
    again.fields.retain(|(name, _)| name != "csrf");
    again.fields.push((
        "csrf".into(),
        desk.get("/")
            .await
            .attributes("[name=csrf]", "value")
            .remove(0),
    ));

    assert_eq!(desk.post(&again).await.path, "/");
    assert_eq!(thief.get("/").await.path, "/login");

    steal();
    assert_eq!(thief.get("/").await.path, "/");
    desk.press("/account", "/logout", &[]).await;
    assert_eq!(thief.get("/orders").await.path, "/login?next=%2Forders");
    assert_eq!(
        panel
            .count("members WHERE password_hash LIKE '$argon2id$%'")
            .await,
        1
    );
}

#[tokio::test]
async fn the_cookie_is_guarded_and_a_login_lasts_thirty_days() {
    let panel = TestPanel::blank(|config| config.public_url = "https://panel.example.com".into())
        .await
        .with_operator()
        .await;
    let answer = http()
        .post(format!("{}/login", panel.url))
        .form(&[("username", "boss"), ("password", PASSWORD)])
        .send()
        .await
        .unwrap();
    let cookie = answer.headers()["set-cookie"].to_str().unwrap();
    assert!(
        ["HttpOnly", "Secure", "SameSite=Lax"]
            .iter()
            .all(|flag| cookie.contains(flag)),
        "{cookie}"
    );

    let desk = panel.logged_in("boss").await;
    panel.clock.advance(Duration::from_secs(31 * 86_400));
    assert_eq!(desk.get("/").await.path, "/login");
}

#[tokio::test]
async fn a_login_returns_to_the_page_that_was_asked_for_and_never_to_another_site() {
    let panel = TestPanel::start().await;
    for (next, lands) in [
        ("%2Forders%3Ffilter%3Dstuck", "/orders?filter=stuck"),
        ("//example.com", "/"),
        ("/%5Cexample.com", "/"),
        ("https://example.com", "/"),
        ("/%09/example.com", "/"),
    ] {
        let page = Visitor::new(&panel.url)
            .submit(
                &format!("/login?next={next}"),
                &[("username", "boss"), ("password", PASSWORD)],
            )
            .await;
        assert_eq!(page.path, lands);
    }
}

#[tokio::test]
async fn changing_a_password_needs_the_old_one_and_ends_other_logins() {
    let panel = TestPanel::start().await;
    let (desk, elsewhere) = (panel.logged_in("boss").await, panel.logged_in("boss").await);
    let change = async |current: &str| {
        desk.submit(
            "/account",
            &[
                ("current", current),
                ("password", "رمز تازه ۱۲۳"),
                ("password_again", "رمز تازه ۱۲۳"),
            ],
        )
        .await
    };

    assert_eq!(
        change("a guess").await.fault("current"),
        "This is not your current password."
    );
    assert!(
        change(PASSWORD)
            .await
            .text(".note")
            .starts_with("Your password is changed")
    );

    assert_eq!(elsewhere.get("/").await.path, "/login");
    assert_eq!(
        [
            try_login(&panel, "boss", PASSWORD, "").await,
            try_login(&panel, "boss", "رمز تازه 123", "").await
        ],
        [422, 200]
    );
}

#[tokio::test]
async fn guesses_are_throttled_and_a_forwarded_address_from_a_stranger_does_not_help() {
    let panel = TestPanel::start().await;

    let statuses =
        join_all((0..8).map(async |nth| {
            try_login(&panel, "boss", "a guess", &format!("203.0.113.{nth}")).await
        }))
        .await;

    assert_eq!(statuses.iter().filter(|&&status| status == 429).count(), 3);
    assert_eq!(
        try_login(&panel, "boss", PASSWORD, "203.0.113.99").await,
        429
    );
    panel.clock.advance(Duration::from_secs(15 * 60));
    assert_eq!(try_login(&panel, "boss", PASSWORD, "").await, 200);
}

#[tokio::test]
async fn behind_a_trusted_proxy_guesses_count_by_address_and_by_name() {
    let panel =
        TestPanel::with(|config| config.trusted_proxies = vec!["127.0.0.1/32".parse().unwrap()])
            .await;
    panel.reseller("sara", 0).await;

    for nth in 0..30 {
        assert_eq!(
            try_login(
                &panel,
                &format!("name{nth}"),
                "a guess",
                &format!("198.51.100.{nth}, 203.0.113.1")
            )
            .await,
            422
        );
    }
    assert_eq!(
        try_login(&panel, "boss", PASSWORD, "203.0.113.1").await,
        429
    );
    assert_eq!(
        try_login(&panel, "boss", PASSWORD, "203.0.113.2").await,
        200
    );

    for nth in 0..20 {
        assert_eq!(
            try_login(&panel, "sara", "a guess", &format!("198.51.100.{nth}")).await,
            422
        );
    }
    assert_eq!(
        try_login(&panel, "sara", PASSWORD, "203.0.113.2").await,
        429
    );
}

#[tokio::test]
async fn a_post_from_another_site_or_without_its_token_does_nothing() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let mut desk = panel.logged_in("boss").await;
    let form = desk.get(&sara.path).await.form(&[("amount", "5000")]);

    assert_eq!(
        desk.post(
            &desk
                .get(&sara.path)
                .await
                .form(&[("amount", "5000"), ("csrf", "")])
        )
        .await
        .status,
        403
    );
    for (header, value) in [
        ("origin", "https://example.com"),
        ("sec-fetch-site", "cross-site"),
    ] {
        desk.headers = [(header.parse().unwrap(), value.parse().unwrap())]
            .into_iter()
            .collect();
        assert!(
            desk.post(&form)
                .await
                .text("[role=alert]")
                .contains("another site")
        );
    }
    assert_eq!(Visitor::new(&panel.url).post(&form).await.path, "/login");
    assert_eq!(sara.wallet().await, (0, 0));
}

#[tokio::test]
async fn a_reseller_sees_nobody_elses_things_at_either_door() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );
    let order = sara.sell("saras_user").await.ok();
    omid.sell("omids_user").await.ok();
    let (subscriber, order_path) = (
        Reseller::subscriber_path(&order),
        format!("/orders/{}", text(&order["id"])),
    );
    let phone = panel.logged_in("omid").await;

    for path in [
        &subscriber,
        &order_path,
        &format!("/orders?reseller={}", sara.id),
        &format!("/subscribers?reseller={}", sara.id),
    ] {
        assert_eq!(phone.get(path).await.status, 404, "{path}");
    }
    for path in [
        "/",
        "/subscribers",
        "/orders",
        "/statement",
        "/subscribers?search=user",
        &format!("/orders?before={}", text(&order["id"])),
    ] {
        assert!(!phone.get(path).await.html.contains("sara"), "{path}");
    }
    for part in [
        "orders/renew",
        "orders/delete",
        "auto-renew",
        "nodes",
        "telegram",
    ] {
        assert_eq!(
            phone.get(&format!("{subscriber}/{part}")).await.status,
            404,
            "{part}"
        );
    }
    assert_eq!(omid.ask(&order, "delete", json!({})).await.status, 404);
    assert_eq!(
        omid.api
            .patch(&subscriber, json!({"note": "mine"}))
            .await
            .status,
        404
    );
    assert_eq!(
        omid.api
            .patch(&subscriber, json!({"auto_renew_plan_id": null}))
            .await
            .status,
        404
    );
    assert_eq!(
        omid.api.get(&format!("{subscriber}/usage")).await.status,
        404
    );
    let saras = ["", "/usage", "/members", "/statement", "/quota/statement"]
        .map(|part| format!("{}{part}", sara.path));
    for path in saras.iter().chain([&subscriber, &order_path]) {
        assert_eq!(
            (
                omid.api.get(path).await.status,
                sara.api.get(path).await.status
            ),
            (404, 200),
            "{path}"
        );
    }
    for path in ["/subscribers", "/orders", "/resellers"] {
        assert_eq!(
            (
                omid.api.items(path).await.len(),
                panel.operator.items(path).await.len()
            ),
            (1, 2),
            "{path}"
        );
    }
}

#[tokio::test]
async fn an_operator_can_set_the_password_of_a_resellers_member_and_of_nobody_else() {
    let panel = TestPanel::start().await;
    let edit = format!("{}/edit", panel.reseller("sara", 0).await.path);
    let (desk, phone) = (panel.logged_in("boss").await, panel.logged_in("sara").await);

    assert_eq!(
        desk.press(
            &edit,
            "/password",
            &[("member", "boss"), ("password", "a new one")]
        )
        .await
        .status,
        404
    );
    desk.press(&edit, "/password", &[("password", "a new one")])
        .await;

    assert_eq!(phone.get("/").await.path, "/login");
    assert_eq!(try_login(&panel, "sara", "a new one", "").await, 200);
}
