//! NOWPayments: what is credited by itself, and what goes to the operator.

use serde_json::{Value, json};

use super::{IPN_SECRET, Scene, path};
use crate::harness::{eventually, over, text};

impl Scene {
    /// Makes or changes a deposit, and has Komaki told of it and check it.
    async fn deposit(&self, payment: &Value, id: u64, changes: Value) -> Value {
        assert_eq!(
            self.gateway
                .notifies(
                    payment,
                    &self.gateway.deposits(payment, id, changes),
                    IPN_SECRET
                )
                .await,
            200
        );
        self.checked(payment).await
    }

    async fn to_review(&self) -> Vec<Value> {
        self.panel.operator.items("/payments?filter=review").await
    }
}

#[tokio::test]
async fn a_whole_deposit_is_credited_once_at_the_rate_that_it_began_with() {
    let scene = Scene::start().await;
    let payment = scene.opens("nowpayments", 1_234_100).await;
    assert_eq!(
        json!([
            payment["invoice_amount"],
            payment["invoice_unit"],
            payment["usd_rate"]
        ]),
        json!(["12.35", "USD", "100000"])
    );
    scene
        .panel
        .operator
        .patch("/settings", json!({"usd_rate": "200000"}))
        .await
        .ok();
    assert_eq!(
        scene
            .deposit(&payment, 51, json!({"payment_status": "confirming"}))
            .await["state"],
        "open"
    );

    // The last notification is lost.
    let finished = scene.gateway.deposits(
        &payment,
        51,
        json!({"invoice_id": scene.gateway.invoice_of(&payment).0, "actually_paid": "41.6"}),
    );
    scene.panel.pass(60);
    scene.becomes(&payment, "paid").await;
    for status in ["finished", "waiting", "expired"] {
        scene
            .gateway
            .notifies(
                &payment,
                &over(finished.clone(), json!({"payment_status": status})),
                IPN_SECRET,
            )
            .await;
    }
    let padded = scene
        .sara
        .api
        .post(
            &format!("{}/check", path(&payment)),
            json!({"deposit_id": "051"}),
        )
        .await;

    assert_eq!(padded.problem().1, "deposit-foreign");
    assert_eq!(
        (
            &scene.checked(&payment).await["usd_rate"],
            scene.balance().await
        ),
        (&json!("100000"), 1_234_100)
    );
    assert_eq!(scene.panel.count("payments").await, 1);
}

#[tokio::test]
async fn a_notification_proves_nothing_even_when_it_is_signed() {
    let scene = Scene::start().await;
    let (payment, cheap) = (
        scene.opens("nowpayments", 1_050_000).await,
        scene.opens("nowpayments", 10_000).await,
    );
    let waiting = scene
        .gateway
        .deposits(&payment, 51, json!({"payment_status": "waiting"}));
    let claim = over(waiting, json!({"payment_status": "finished"}));

    assert_eq!(
        scene.gateway.notifies(&payment, &claim, "a guess").await,
        401
    );
    assert_eq!(scene.panel.count("payment_checks").await, 0);
    for body in [
        claim.clone(),
        over(claim, json!({"payment_id": 99})),
        scene.gateway.deposits(&cheap, 52, json!({})),
    ] {
        assert_eq!(
            scene.gateway.notifies(&payment, &body, IPN_SECRET).await,
            200
        );
    }

    assert_eq!(
        (
            &scene.checked(&payment).await["state"],
            scene.balance().await
        ),
        (&json!("open"), 0)
    );
    assert_eq!(scene.deposit(&cheap, 52, json!({})).await["state"], "paid");
}

#[tokio::test]
async fn whatever_is_not_plainly_the_whole_price_goes_to_the_operator() {
    let scene = Scene::start().await;
    let odd = [
        json!({"payment_status": "partially_paid", "actually_paid": 20.5}),
        json!({"actually_paid": 0.5}),
        json!({"actually_paid": null}),
        json!({"pay_amount": null}),
        json!({"parent_payment_id": 7}),
        json!({"price_amount": 1.5}),
        json!({"price_currency": "try"}),
        json!({"invoice_id": null}),
    ];
    for (id, changes) in (51..).zip(odd) {
        let payment = scene.opens("nowpayments", 1_050_000).await;
        assert_eq!(
            scene.deposit(&payment, id, changes.clone()).await["state"],
            "review",
            "{changes}"
        );
    }
    assert_eq!(scene.balance().await, 0);
    assert!(
        text(&scene.to_review().await[7]["doubt"])
            .starts_with("20.5 TRX arrived where 41.5 TRX was asked")
    );
}

#[tokio::test]
async fn a_part_that_is_completed_is_credited_whole_and_after_an_approval_only_the_rest_is_offered()
{
    let scene = Scene::start().await;
    let part = json!({"payment_status": "partially_paid", "actually_paid": 20.5});
    let (completed, approved) = (
        scene.opens("nowpayments", 1_050_000).await,
        scene.opens("nowpayments", 2_050_000).await,
    );
    scene.deposit(&completed, 51, part.clone()).await;
    assert_eq!(
        scene.deposit(&completed, 51, json!({})).await["credited"],
        "1050000"
    );

    scene.deposit(&approved, 52, part.clone()).await;
    scene
        .panel
        .operator
        .post(
            &format!("{}/approve", path(&approved)),
            json!({"amount": 1_000_000}),
        )
        .await
        .ok();
    scene.deposit(&approved, 52, part).await;
    assert_eq!(scene.to_review().await.len(), 0);
    for _ in 0..2 {
        scene.deposit(&approved, 52, json!({})).await;
    }

    let rest = scene.to_review().await;
    assert_eq!(
        (rest.len(), &rest[0]["amount"], scene.balance().await),
        (1, &json!("1050000"), 2_050_000)
    );
}

#[tokio::test]
async fn a_second_deposit_for_a_paid_invoice_waits_for_the_operator_once() {
    let scene = Scene::start().await;
    let payment = scene.opens("nowpayments", 1_050_000).await;
    scene.deposit(&payment, 51, json!({})).await;

    for _ in 0..2 {
        scene.deposit(&payment, 52, json!({})).await;
    }

    let second = scene.to_review().await;
    assert_eq!(
        (second.len(), &second[0]["reference"], scene.balance().await),
        (1, &json!("52"), 1_050_000)
    );
    scene
        .panel
        .operator
        .post(
            &format!("{}/approve", path(&second[0])),
            json!({"amount": 1_050_000}),
        )
        .await
        .ok();
    assert_eq!(scene.balance().await, 2_100_000);
}

#[tokio::test]
async fn a_deposit_of_which_nothing_was_heard_is_found_by_its_id_and_a_sandbox_one_credits_nothing()
{
    let scene = Scene::start().await;
    let payment = scene.opens("nowpayments", 1_050_000).await;
    scene.gateway.deposits(&payment, 51, json!({}));
    scene.panel.pass(86_500);
    scene.becomes(&payment, "unpaid").await;
    let desk = scene.panel.logged_in("boss").await;

    assert!(
        !desk
            .press(&path(&payment), "/check", &[("deposit_id", "50")])
            .await
            .fault("deposit_id")
            .is_empty()
    );
    assert_eq!(
        desk.press(&path(&payment), "/check", &[("deposit_id", "۵۱")])
            .await
            .text(".note.good"),
        "1,050,000 toman was added to the wallet."
    );

    scene
        .panel
        .operator
        .patch(
            "/settings",
            json!({"nowpayments_url": format!("{}/sandbox", scene.gateway.url)}),
        )
        .await
        .ok();
    let test = scene.opens("nowpayments", 1_050_000).await;
    scene
        .gateway
        .notifies(
            &test,
            &scene.gateway.deposits(&test, 52, json!({})),
            IPN_SECRET,
        )
        .await;
    eventually("the check", async || {
        (scene.read(&test).await["state"] == "test").then_some(())
    })
    .await;
    assert_eq!(scene.balance().await, 1_050_000);
}

#[tokio::test]
async fn a_refusal_that_quotes_the_key_does_not_show_it() {
    let scene = Scene::start().await;
    scene
        .panel
        .operator
        .patch("/settings", json!({"nowpayments_api_key": "wr0ng-key"}))
        .await
        .ok();
    let refused = scene
        .sara
        .api
        .post(
            "/payments",
            json!({"gateway": "nowpayments", "amount": 5_000}),
        )
        .await;
    assert_eq!(
        refused.detail(),
        "No payment was started. The gateway refused with code 403: Invalid api key …"
    );
}

#[tokio::test]
async fn a_part_that_was_approved_is_offered_again_only_as_far_as_it_has_grown() {
    let scene = Scene::start().await;
    let part = |status: &str, coins: u32| json!({"payment_status": status, "actually_paid": coins});
    let approve = async |payment: &Value, amount: i64| {
        scene
            .panel
            .operator
            .post(
                &format!("{}/approve", path(payment)),
                json!({"amount": amount, "version": payment["version"]}),
            )
            .await
    };
    let payment = scene.opens("nowpayments", 1_000_000).await;
    let stale = scene
        .deposit(&payment, 51, part("partially_paid", 10))
        .await;
    let fresh = scene
        .deposit(&payment, 51, part("partially_paid", 20))
        .await;
    assert_eq!(
        approve(&stale, 250_000).await.problem().1,
        "payment-changed"
    );
    approve(&fresh, 500_000).await.ok();

    scene
        .deposit(&payment, 51, part("partially_paid", 30))
        .await;
    let more = scene.to_review().await.remove(0);
    assert!(text(&more["doubt"]).starts_with(
        "30 TRX has now arrived in all, where 41.5 TRX was asked. 500,000 toman was credited"
    ));
    approve(&more, 250_000).await.ok();
    scene.deposit(&payment, 51, part("finished", 30)).await;

    assert_eq!(
        (scene.to_review().await.len(), scene.balance().await),
        (0, 750_000)
    );
}

#[tokio::test]
async fn money_in_an_expired_deposit_reaches_the_operator_and_a_passing_404_ends_no_polling() {
    let scene = Scene::start().await;
    let (expired, hidden) = (
        scene.opens("nowpayments", 1_050_000).await,
        scene.opens("nowpayments", 50_000).await,
    );
    assert_eq!(
        scene
            .deposit(
                &expired,
                51,
                json!({"payment_status": "expired", "actually_paid": 9})
            )
            .await["state"],
        "review"
    );

    let notification = scene.gateway.deposits(&hidden, 52, json!({}));
    scene.gateway.world().deposits.remove("52");
    scene
        .gateway
        .notifies(&hidden, &notification, IPN_SECRET)
        .await;
    assert_eq!(scene.checked(&hidden).await["state"], "open");
    scene.gateway.deposits(&hidden, 52, json!({}));
    scene.panel.pass(60);

    scene.becomes(&hidden, "paid").await;
}

#[tokio::test]
async fn a_late_deposit_that_cannot_be_asked_about_reaches_the_operator() {
    let scene = Scene::start().await;
    let payment = scene.opens("nowpayments", 1_050_000).await;
    scene.panel.pass(86_500);
    scene.becomes(&payment, "unpaid").await;
    scene.gateway.world().down = true;
    scene.deposit(&payment, 51, json!({})).await;
    scene.panel.pass(86_500);
    scene.becomes(&payment, "review").await;
}
