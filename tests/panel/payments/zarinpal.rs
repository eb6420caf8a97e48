//! Zarinpal: a callback is a hint, and only verifying credits.

use futures_util::future::join_all;
use serde_json::json;

use super::gateway::MERCHANT;
use super::{Scene, path};
use crate::harness::{Answer, Served, eventually, http, text};

async fn visit(url: &str) -> u16 {
    http().get(url).send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn a_payment_is_asked_in_rials_and_credited_once_however_often_its_callback_comes() {
    let scene = Scene::start().await;
    let payment = scene.opens("zarinpal", 50_000).await;
    let (authority, asked) = scene.gateway.invoice_of(&payment);
    assert_eq!(
        (&asked["amount"], text(&payment["pay_url"])),
        (
            &json!(500_000),
            &*format!("{}/pg/StartPay/{authority}", scene.gateway.url)
        )
    );

    scene.gateway.pays(&payment);
    let back = scene.gateway.way_back(&payment, "OK");
    assert_eq!(join_all((0..10).map(|_| visit(&back))).await, [303; 10]);
    assert_eq!(visit(&scene.gateway.way_back(&payment, "NOK")).await, 303);

    let paid = scene.read(&payment).await;
    assert_eq!(
        json!([
            paid["state"],
            paid["credited"],
            paid["reference"],
            paid["pay_url"]
        ]),
        json!(["paid", "50000", "7000", null])
    );
    assert_eq!(scene.balance().await, 50_000);
}

#[tokio::test]
async fn a_callback_for_nothing_for_an_unknown_id_or_for_another_amount_credits_nothing() {
    let scene = Scene::start().await;
    let (payment, other) = (
        scene.opens("zarinpal", 50_000).await,
        scene.opens("zarinpal", 1_000).await,
    );
    let (back, (authority, _)) = (
        scene.gateway.way_back(&payment, "OK"),
        scene.gateway.invoice_of(&payment),
    );
    assert_eq!(visit(&back).await, 303);
    assert_eq!(scene.read(&payment).await["state"], "open");

    scene.gateway.pays(&other);
    assert_eq!(
        visit(&back.replace(&authority, &scene.gateway.invoice_of(&other).0)).await,
        404
    );
    assert_eq!(
        visit(&back.replace(text(&payment["id"]), &uuid::Uuid::new_v4().to_string())).await,
        404
    );
    scene.gateway.world().paid.insert(authority, 50_000);
    assert_eq!(visit(&back).await, 303);

    let doubted = scene.read(&payment).await;
    assert!(
        doubted["state"] == "review" && text(&doubted["doubt"]).contains("another amount"),
        "{doubted}"
    );
    assert_eq!(scene.balance().await, 0);
    assert!(
        scene
            .panel
            .logged_in("boss")
            .await
            .get("/")
            .await
            .text("#attention")
            .contains("One payment waits for review")
    );
}

#[tokio::test]
async fn polling_finds_a_payment_whose_callback_was_lost_even_after_it_was_given_up() {
    let scene = Scene::start().await;
    let (lost, late) = (
        scene.opens("zarinpal", 50_000).await,
        scene.opens("zarinpal", 20_000).await,
    );
    scene.gateway.pays(&lost);
    scene.panel.pass(31);
    scene.becomes(&lost, "paid").await;

    visit(&scene.gateway.way_back(&late, "NOK")).await;
    assert_eq!(scene.read(&late).await["state"], "unpaid");
    scene.gateway.pays(&late);
    scene.panel.pass(3600);

    scene.becomes(&late, "paid").await;
    assert_eq!(scene.balance().await, 70_000);
}

#[tokio::test]
async fn a_kill_between_verifying_and_crediting_ends_in_one_credit() {
    let mut served = Served::start(0).await;
    let gateway = served.panel.offer_payments().await;
    let payment = served
        .sara
        .api
        .post(
            "/payments",
            json!({"gateway": "zarinpal", "amount": "50000"}),
        )
        .await
        .ok();
    gateway.pays(&payment);
    gateway.world().hang = true;
    tokio::spawn(http().get(gateway.way_back(&payment, "OK")).send());
    eventually("the verify", async || {
        (gateway.world().verifies == [100]).then_some(())
    })
    .await;

    served.process.kill();
    assert_eq!(
        served.panel.count("transfers WHERE kind = 'top_up'").await,
        0
    );
    // The lease runs out.
    sqlx::query("UPDATE payment_checks SET due_at = due_at - interval '31 seconds'")
        .execute(&served.panel.db)
        .await
        .unwrap();
    served.restart().await;

    eventually("the credit", async || {
        (served.sara.wallet().await.0 == 50_000).then_some(())
    })
    .await;
    assert_eq!(gateway.world().verifies, [100, 101]);
    assert_eq!(
        served.panel.count("transfers WHERE kind = 'top_up'").await,
        1
    );
    served.assert_check_passes();
    assert!(!(served.process.log() + &served.process.output()).contains(MERCHANT));
}

#[tokio::test]
async fn a_gateway_that_stays_away_sends_the_payment_to_the_operator_and_its_return_credits_nothing_twice()
 {
    let scene = Scene::start().await;
    let (approved, left) = (
        scene.opens("zarinpal", 50_000).await,
        scene.opens("zarinpal", 20_000).await,
    );
    scene.gateway.pays(&approved);
    scene.gateway.world().down = true;
    visit(&scene.gateway.way_back(&approved, "NOK")).await;
    assert_eq!(scene.read(&approved).await["state"], "open");
    scene.panel.pass(3700);
    scene.becomes(&approved, "review").await;
    scene.becomes(&left, "review").await;
    scene
        .panel
        .operator
        .post(
            &format!("{}/approve", path(&approved)),
            json!({"amount": 50_000}),
        )
        .await
        .ok();

    scene.gateway.world().down = false;

    assert_eq!(
        [
            &scene.checked(&approved).await["state"],
            &scene.checked(&left).await["state"]
        ],
        ["paid", "unpaid"]
    );
    assert_eq!(
        (scene.balance().await, scene.panel.count("payments").await),
        (50_000, 2)
    );
}

#[tokio::test]
async fn sandbox_money_reaches_no_wallet_even_after_the_gateway_is_switched_to_live() {
    let scene = Scene::start().await;
    scene.gateway.world().sandbox = true;
    let by_authority = scene.opens("zarinpal", 50_000).await;
    scene.gateway.world().sandbox = false;
    scene
        .panel
        .operator
        .patch(
            "/settings",
            json!({"zarinpal_url": format!("{}/sandbox", scene.gateway.url)}),
        )
        .await
        .ok();
    let by_address = scene.opens("zarinpal", 50_000).await;
    scene
        .panel
        .operator
        .patch("/settings", json!({"zarinpal_url": scene.gateway.url}))
        .await
        .ok();

    for payment in [by_authority, by_address] {
        scene.gateway.pays(&payment);
        assert_eq!(scene.checked(&payment).await["state"], "test");
        assert_eq!(
            scene
                .panel
                .operator
                .post(&format!("{}/approve", path(&payment)), json!({"amount": 1}))
                .await
                .status,
            409
        );
    }
    assert_eq!(scene.balance().await, 0);
}

#[tokio::test]
async fn a_payment_is_verified_with_the_merchant_that_made_it_and_refusals_say_why() {
    let scene = Scene::start().await;
    let ask = async |amount: i64| {
        scene
            .sara
            .api
            .post(
                "/payments",
                json!({"gateway": "zarinpal", "amount": amount}),
            )
            .await
    };
    assert_eq!(ask(999).await.detail(), "Enter at least 1,000 toman.");
    assert_eq!(
        ask(100_000_001).await.problem(),
        (422, "pay-at-most", "amount")
    );
    let keyed = async |amount: i64| {
        Answer::to(scene.sara.api.keyed(
            "/payments",
            "k",
            &json!({"gateway": "zarinpal", "amount": amount}),
        ))
        .await
    };
    let payment = keyed(5_000).await.ok();
    assert_eq!(
        (
            &keyed(5_000).await.ok()["id"],
            keyed(6_000).await.problem().1
        ),
        (&payment["id"], "key-reused")
    );
    assert_eq!(
        scene
            .panel
            .operator
            .patch("/settings", json!({"currency": "IRR"}))
            .await
            .problem()
            .1,
        "currency-fixed"
    );

    scene
        .panel
        .operator
        .patch(
            "/settings",
            json!({"zarinpal_merchant_id": MERCHANT.replace('1', "9")}),
        )
        .await
        .ok();
    assert_eq!(
        ask(5_000).await.detail(),
        "No payment was started. The gateway refused with code -10: Error -10"
    );
    scene
        .panel
        .operator
        .patch("/settings", json!({"zarinpal_merchant_id": null}))
        .await
        .ok();
    assert_eq!(
        ask(5_000).await.problem(),
        (422, "method-not-offered", "gateway")
    );

    scene.gateway.pays(&payment);
    assert_eq!(
        (
            &scene.checked(&payment).await["state"],
            scene.panel.count("payments").await
        ),
        (&json!("paid"), 1)
    );
}

#[tokio::test]
async fn the_setup_page_keeps_keys_that_it_never_shows_and_a_gateway_is_reached_through_its_proxy()
{
    let scene = Scene::start().await;
    let desk = scene.panel.logged_in("boss").await;
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    assert!(
        !desk
            .submit("/payments/setup", &[("card_number", "0000111122223330")])
            .await
            .fault("card_number")
            .is_empty()
    );

    let saved = desk
        .submit(
            "/payments/setup",
            &[(
                "zarinpal_proxy",
                &format!("socks5://panel:pr0xy-pass@127.0.0.1:{port}"),
            )],
        )
        .await;

    let shown = saved.html + &scene.panel.operator.get("/settings").await.ok().to_string();
    assert!(
        [MERCHANT, super::API_KEY, super::IPN_SECRET, "pr0xy-pass"]
            .iter()
            .all(|secret| !shown.contains(secret))
    );
    let ask = async || {
        scene
            .sara
            .api
            .post("/payments", json!({"gateway": "zarinpal", "amount": 5_000}))
            .await
    };
    assert!(ask().await.detail().ends_with("through its proxy."));
    let mut command = std::process::Command::new("microsocks");
    let _socks = crate::harness::Process::spawn(command.args([
        "-i",
        "127.0.0.1",
        "-p",
        &port.to_string(),
        "-u",
        "panel",
        "-P",
        "pr0xy-pass",
    ]));
    eventually("the proxy", async || {
        (ask().await.status == 201).then_some(())
    })
    .await;
    scene.opens("nowpayments", 5_000).await;
}

#[tokio::test]
async fn a_gateway_that_comes_back_to_contradict_the_operator_moves_no_money_and_the_operator_hears_of_it()
 {
    let scene = Scene::start().await;
    let (approved, rejected) = (
        scene.opens("zarinpal", 50_000).await,
        scene.opens("zarinpal", 20_000).await,
    );
    scene.gateway.pays(&rejected);
    scene.gateway.world().down = true;
    scene.panel.pass(3700);
    scene.becomes(&approved, "review").await;
    scene.becomes(&rejected, "review").await;
    scene
        .panel
        .operator
        .post(
            &format!("{}/approve", path(&approved)),
            json!({"amount": 50_000}),
        )
        .await
        .ok();
    scene
        .panel
        .operator
        .post(
            &format!("{}/reject", path(&rejected)),
            json!({"reason": "Topped up by hand"}),
        )
        .await
        .ok();

    scene.gateway.world().down = false;
    for _ in 0..2 {
        assert_eq!(
            [
                &scene.checked(&approved).await["state"],
                &scene.checked(&rejected).await["state"]
            ],
            ["paid", "review"]
        );
    }

    scene.panel.notices_given().await;
    let notices = scene.panel.operator.items("/notices").await;
    assert_eq!(
        notices
            .iter()
            .filter(|notice| notice.to_string().contains("now says that it is not paid"))
            .count(),
        1
    );
    assert_eq!(scene.balance().await, 50_000);
}

#[tokio::test]
async fn a_gateway_payment_sent_again_as_a_receipt_is_flagged() {
    let scene = Scene::start().await;
    let payment = scene.opens("zarinpal", 50_000).await;
    scene.gateway.pays(&payment);
    assert_eq!(scene.checked(&payment).await["reference"], "7000");
    let receipt = scene
        .sara
        .sends_receipt(50_000, "7000", super::png(1))
        .await
        .ok();
    let approval = scene
        .panel
        .operator
        .post(
            &format!("{}/approve", path(&receipt)),
            json!({"amount": 50_000}),
        )
        .await;
    assert_eq!(approval.problem().1, "receipt-reused");
}

#[tokio::test]
async fn a_denial_is_told_once_though_the_notice_of_the_review_comes_late() {
    let scene = Scene::start().await;
    let mut news_held_back = scene.panel.db.begin().await.unwrap();
    sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended('tell news', 0))")
        .execute(&mut *news_held_back)
        .await
        .unwrap();

    let payment = scene.opens("zarinpal", 50_000).await;
    scene.gateway.world().down = true;
    scene.panel.pass(3700);
    scene.becomes(&payment, "review").await;
    let approve = format!("{}/approve", path(&payment));
    let amount = json!({"amount": 50_000});
    scene.panel.operator.post(&approve, amount).await.ok();
    scene.gateway.world().down = false;
    scene.checked(&payment).await;

    news_held_back.rollback().await.unwrap();
    scene.panel.notices_given().await;

    let notices = scene.panel.operator.items("/notices").await;
    let denials = notices
        .iter()
        .filter(|notice| notice.to_string().contains("now says that it is not paid"));
    assert_eq!(denials.count(), 1);
}
