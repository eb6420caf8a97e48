//! Card-to-card receipts.

use futures_util::future::join_all;
use image::ImageFormat;
use komaki::access::{self, LoginName, NewMember, Password};
use serde_json::json;

use super::{CARD, Scene, path, picture, png};
use crate::harness::{Browser, PASSWORD, Visitor, text};

#[tokio::test]
async fn a_receipt_goes_from_upload_to_balance_in_a_browser() {
    let scene = Scene::start().await;
    let file = tempfile::Builder::new().suffix(".jpg").tempfile().unwrap();
    std::fs::write(&file, picture(1, ImageFormat::Jpeg)).unwrap();
    let (phone, desk) = tokio::join!(
        Browser::open(&scene.panel.url, 360),
        Browser::open(&scene.panel.url, 1280)
    );
    phone.log_in("sara").await;
    phone.follow("button[name=language]").await;

    phone.follow(".wallet a[href='/payments/new']").await;
    phone.fill(&[("amount", "۵۰٬۰۰۰")]).await;
    phone.follow("#continue").await;
    assert_eq!(
        phone.run("return ['card-number', 'rials'].map((id) => document.getElementById(id).textContent)").await,
        json!([CARD, "500000"])
    );
    phone
        .fill(&[
            ("receipt", file.path().to_str().unwrap()),
            ("tracking", "۴۸۲۹۱۳"),
        ])
        .await;
    phone.follow("form[enctype] button.primary").await;
    assert_eq!(phone.text("#payment .badge").await, "در انتظار بررسی");

    desk.log_in("boss").await;
    desk.follow("#attention a[href^='/payments']").await;
    desk.follow("a.main").await;
    assert_eq!(
        desk.run("return document.querySelector('img.receipt').naturalWidth")
            .await,
        120
    );
    assert!(
        desk.text("#payment")
            .await
            .contains("50,000 toman 500,000 rials Reference 482913")
    );
    desk.fill(&[("amount", "49000")]).await;
    desk.follow("#approve").await;

    phone
        .wait_for_text("#payment .note.good", "۴۹٬۰۰۰ تومان به کیف پول اضافه شد.")
        .await;
    assert!(phone.text("#balance").await.ends_with("۴۹٬۰۰۰ تومان"));
    assert_eq!(scene.balance().await, 49_000);
}

#[tokio::test]
async fn fifty_thousand_toman_in_any_digits_is_500000_rials_to_copy_beside_the_card() {
    let scene = Scene::start().await;
    let phone = scene.panel.logged_in("sara").await;
    for typed in ["۵۰۰۰۰", "٥٠,٠٠٠", "۵۰،۰۰۰", "50000"] {
        let page = phone
            .submit("/payments/new", &[("amount", typed), ("gateway", "card")])
            .await;
        assert_eq!(
            (
                page.text("#rials").as_str(),
                page.text("#card-number").as_str()
            ),
            ("500000", CARD),
            "{typed}"
        );
        assert_eq!(
            page.attributes("[data-copy]", "data-copy"),
            ["card-number", "rials"]
        );
    }
    assert_eq!(
        phone
            .submit(
                "/payments/new",
                &[("amount", "50.000"), ("gateway", "card")]
            )
            .await
            .status,
        422
    );
}

#[tokio::test]
async fn two_operators_who_approve_one_receipt_together_credit_it_once() {
    let scene = Scene::start().await;
    let new = NewMember::new(
        LoginName::parse("deputy").unwrap(),
        &Password::attempt(PASSWORD),
    )
    .await
    .unwrap();
    access::add_operator(&scene.panel.db, scene.panel.clock.now(), &new)
        .await
        .unwrap();
    let operators = [
        scene.panel.operator.clone(),
        scene.panel.client("deputy").await,
    ];
    let payment = scene.sara.sends_receipt(50_000, "1001", png(1)).await.ok();
    let approve = format!("{}/approve", path(&payment));

    let answers =
        join_all((0..8).map(|nth| operators[nth % 2].post(&approve, json!({"amount": 50_000}))))
            .await;

    let mut codes: Vec<_> = answers
        .iter()
        .map(|answer| (answer.status, answer.problem().1))
        .collect();
    codes.sort_unstable();
    assert_eq!(
        codes,
        [[(200, ""); 4], [(409, "already-reviewed"); 4]].concat()
    );
    assert_eq!(
        operators[0]
            .post(
                &format!("{}/reject", path(&payment)),
                json!({"reason": "No"})
            )
            .await
            .status,
        409
    );
    assert_eq!(scene.balance().await, 50_000);
    assert!(
        sqlx::query("UPDATE payments SET state = 'review', credited = NULL, transfer_id = NULL")
            .execute(&scene.panel.db)
            .await
            .is_err()
    );
}

#[tokio::test]
async fn a_reused_photo_or_tracking_number_is_flagged_to_the_operator_alone() {
    let scene = Scene::start().await;
    let (omid, operator) = (scene.panel.reseller("omid", 0).await, &scene.panel.operator);
    let first = omid.sends_receipt(50_000, "123456", png(1)).await.ok();
    operator
        .post(
            &format!("{}/approve", path(&first)),
            json!({"amount": 50_000}),
        )
        .await
        .ok();
    operator
        .post(
            &format!("{}/top-ups", omid.path),
            json!({"amount": 1, "reference": "777 888"}),
        )
        .await
        .ok();
    let (desk, phone) = (
        scene.panel.logged_in("boss").await,
        scene.panel.logged_in("sara").await,
    );

    for (tracking, file, flag) in [
        ("999999", picture(1, ImageFormat::WebP), "The same photo"),
        ("۰۰۱۲۳-۴۵۶", png(2), "The same tracking number"),
        ("777888", png(3), "The same tracking number"),
    ] {
        let again = path(&scene.sara.sends_receipt(50_000, tracking, file).await.ok());
        assert_eq!(desk.get(&again).await.text("#reuses strong"), flag);
        assert!(!phone.get(&again).await.html.contains("omid"));
        assert_eq!(desk.press(&again, "/approve", &[]).await.status, 409);
        assert_eq!(scene.balance().await, 0);
    }
    let last = path(&scene.sara.api.items("/payments").await[0]);
    desk.press(&last, "/approve", &[("despite_reuse", "on")])
        .await;
    assert_eq!(scene.balance().await, 50_000);
}

#[tokio::test]
async fn only_a_picture_is_taken_and_only_its_sender_and_the_operator_see_it() {
    let scene = Scene::start().await;
    let mut tiny = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(4000, 4)
        .write_to(&mut tiny, ImageFormat::Png)
        .unwrap();
    for (file, code) in [
        (b"<svg onload=alert(1)>".to_vec(), "not-a-picture"),
        (png(1)[..200].to_vec(), "not-a-picture"),
        (Vec::new(), "not-a-picture"),
        (tiny.into_inner(), "picture-too-small"),
    ] {
        assert_eq!(
            scene
                .sara
                .sends_receipt(50_000, "1001", file)
                .await
                .problem(),
            (422, code, "receipt")
        );
    }
    assert_eq!(
        scene
            .sara
            .sends_receipt(50_000, "<b>", png(1))
            .await
            .problem()
            .2,
        "tracking"
    );
    let payment = scene
        .sara
        .sends_receipt(
            50_000,
            "1001",
            [png(1), b"<script>hidden</script>".to_vec()].concat(),
        )
        .await
        .ok();
    let (photo, omid) = (
        format!("{}/receipt.jpg", path(&payment)),
        scene.panel.reseller("omid", 0).await,
    );

    for member in ["sara", "boss"] {
        let shown = scene.panel.logged_in(member).await.get(&photo).await;
        assert!(shown.headers["content-type"] == "image/jpeg" && !shown.html.contains("hidden"));
    }
    assert_eq!(
        scene.panel.logged_in("omid").await.get(&photo).await.status,
        404
    );
    assert!(
        Visitor::new(&scene.panel.url)
            .get(&photo)
            .await
            .path
            .starts_with("/login")
    );
    assert_eq!(
        [
            omid.api.get(&photo).await.status,
            omid.api.get(&path(&payment)).await.status
        ],
        [404; 2]
    );
    assert_eq!(omid.api.items("/payments").await.len(), 0);

    for nth in 2..=5 {
        scene
            .sara
            .sends_receipt(1_000, &format!("100{nth}"), png(nth))
            .await
            .ok();
    }
    assert_eq!(
        scene
            .sara
            .sends_receipt(1_000, "1006", png(6))
            .await
            .problem()
            .1,
        "too-many-receipts"
    );
}

#[tokio::test]
async fn a_receipt_is_decided_by_a_telegram_button_but_only_by_an_operator() {
    let scene = Scene::start().await;
    let telegram = scene.panel.telegram().await;
    scene.panel.link_chat(&telegram, "boss", 77).await;
    scene.panel.link_chat(&telegram, "sara", 88).await;
    scene.sara.sends_receipt(50_000, "1001", png(1)).await.ok();
    let asked = telegram.next(77).await;
    assert!(
        asked.photo.is_some()
            && asked
                .text
                .starts_with("sara: a payment of 50,000 toman to review Tracking number 1001"),
        "{}",
        asked.text
    );
    let (label, approve) = &asked.buttons[0];
    assert_eq!(label, "Approve 50,000 toman");

    telegram.presses(88, 88, approve);
    telegram.next(88).await;
    assert_eq!(scene.balance().await, 0);
    for _ in 0..2 {
        telegram.presses(77, 77, approve);
        assert_eq!(telegram.next(77).await.text, "Approved and credited.");
    }
    assert!(telegram.next(88).await.text.contains("50,000 toman"));

    let reused = scene.sara.sends_receipt(50_000, "1001", png(2)).await.ok();
    let asked = telegram.next(77).await;
    assert_eq!(
        asked
            .buttons
            .iter()
            .map(|(label, _)| &label[..6])
            .collect::<Vec<_>>(),
        ["Reject"; 2]
    );
    telegram.presses(77, 77, &format!("approve {}", text(&reused["id"])));
    assert!(
        telegram
            .next(77)
            .await
            .text
            .contains("has been used before")
    );
    telegram.presses(77, 77, &asked.buttons[0].1);
    assert!(
        telegram
            .next(88)
            .await
            .text
            .starts_with("Your payment of 50,000 toman was rejected The money has not arrived.")
    );
    assert_eq!(scene.balance().await, 50_000);
}
