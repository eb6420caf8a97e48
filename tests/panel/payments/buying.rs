//! Pay and buy.

use serde_json::{Value, json};

use super::{Scene, path};
use crate::harness::{Reseller, Shown, Visitor, eventually, text};

impl Scene {
    /// Presses "pay the difference" on a page, and goes on to Zarinpal with the amount that is suggested.
    async fn covers(&self, phone: &Visitor, page: &Shown, form: &str) -> Value {
        let paying = phone.post(&page.form_at(form, &[("pay", "on")])).await;
        assert!(
            paying
                .text(".note.info")
                .contains("this is bought by itself"),
            "{}",
            paying.text("main")
        );
        let shown = phone.post(&paying.form(&[("gateway", "zarinpal")])).await;
        self.sara.api.get(&shown.path).await.ok()
    }

    async fn short_of_a_sale(&self) -> (Visitor, Value) {
        self.panel
            .operator
            .post(
                &format!("{}/top-ups", self.sara.path),
                json!({"amount": 10_000}),
            )
            .await
            .ok();
        let phone = self.panel.logged_in("sara").await;
        let refused = phone
            .submit(
                "/sell",
                &[("username", "user_01"), ("note", "for the shop")],
            )
            .await;
        let payment = self.covers(&phone, &refused, "#sale").await;
        (phone, payment)
    }

    async fn is_paid(&self, payment: &Value) {
        self.gateway.pays(payment);
        self.checked(payment).await;
        let waiting = "payments WHERE state = 'paid' AND purchase IS NOT NULL AND order_id IS NULL AND not_bought IS NULL";
        eventually("the purchase", async || {
            (self.panel.count(waiting).await == 0).then_some(())
        })
        .await;
    }
}

#[tokio::test]
async fn the_order_is_placed_only_once_the_difference_is_verified_and_names_the_payment() {
    let scene = Scene::start().await;
    let (phone, payment) = scene.short_of_a_sale().await;
    assert_eq!(
        (
            &scene.checked(&payment).await["amount"],
            scene.panel.count("orders").await
        ),
        (&json!("20000"), 0)
    );

    scene.is_paid(&payment).await;
    // As after a crash between placing the order and noting it.
    sqlx::query("UPDATE payments SET order_id = NULL")
        .execute(&scene.panel.db)
        .await
        .unwrap();
    scene.is_paid(&payment).await;

    let order = scene.read(&payment).await["order_id"].take();
    assert_eq!(
        scene.panel.marzban.user("user_01").unwrap()["note"],
        format!("{} [zarinpal 7000] for the shop", text(&order))
    );
    assert_eq!(scene.balance().await, 0);
    assert_eq!(
        phone
            .get(&path(&payment))
            .await
            .attributes("#bought", "href")
            .len(),
        1
    );
    scene.panel.assert_paid_for(&["user_01"]).await;
    scene.panel.assert_in_step().await;
}

#[tokio::test]
async fn if_the_order_fails_the_money_stays_in_the_wallet() {
    let scene = Scene::start().await;
    let (phone, payment) = scene.short_of_a_sale().await;
    scene.panel.marzban.call_as(
        "root",
        "POST",
        "/api/user",
        json!({"username": "user_01", "proxies": {"vless": {}}}),
    );

    scene.is_paid(&payment).await;

    assert_eq!(scene.sara.wallet().await, (30_000, 0));
    assert!(
        phone
            .get(&path(&payment))
            .await
            .text(".note.warn")
            .starts_with("The purchase was not made, and the money is in the wallet.")
    );
}

#[tokio::test]
async fn nothing_is_bought_on_other_terms_than_those_that_were_shown() {
    let scene = Scene::start().await;
    let (_, payment) = scene.short_of_a_sale().await;
    let smaller = scene
        .panel
        .plan_like(json!({"name": "Monthly", "data_gb": 5}));
    scene
        .panel
        .operator
        .put(&format!("/plans/{}", text(&scene.panel.plan)), smaller)
        .await
        .ok();

    scene.is_paid(&payment).await;

    assert_eq!(
        (scene.balance().await, scene.panel.count("orders").await),
        (30_000, 0)
    );
}

#[tokio::test]
async fn a_renewal_can_be_paid_for_and_is_not_bought_twice_if_it_was_bought_meanwhile() {
    let scene = Scene::start().await;
    scene.is_paid(&scene.opens("zarinpal", 30_000).await).await;
    let (order, phone) = (
        scene.sara.sell("user_01").await.ok(),
        scene.panel.logged_in("sara").await,
    );
    let renew = format!("{}/orders/renew", Reseller::subscriber_path(&order));
    let first = scene
        .covers(&phone, &phone.get(&renew).await, "#change")
        .await;
    let second = scene
        .covers(&phone, &phone.get(&renew).await, "#change")
        .await;

    scene.is_paid(&second).await;
    assert!(
        text(&scene.panel.marzban.user("user_01").unwrap()["note"]).ends_with("[zarinpal 7002]")
    );
    scene.is_paid(&first).await;

    assert_eq!(
        (scene.panel.left("user_01"), scene.balance().await),
        ((20, 60), 30_000)
    );
    assert!(
        phone
            .get(&path(&first))
            .await
            .text(".note.warn")
            .ends_with("has been bought for this subscriber meanwhile.")
    );
}

#[tokio::test]
async fn nobody_is_led_to_pay_for_a_name_that_is_taken_or_too_little() {
    let scene = Scene::start().await;
    scene
        .panel
        .reseller("omid", 30_000)
        .await
        .sell("user_01")
        .await
        .ok();
    let phone = scene.panel.logged_in("sara").await;
    let refused = phone.submit("/sell", &[("username", "user_01")]).await;

    assert!(
        !phone
            .post(&refused.form_at("#sale", &[("pay", "on")]))
            .await
            .fault("username")
            .is_empty()
    );
    let paying = phone
        .post(&refused.form_at("#sale", &[("pay", "on"), ("username", "user_02")]))
        .await;
    assert_eq!(
        phone
            .post(&paying.form(&[("amount", "29000")]))
            .await
            .fault("amount"),
        "Enter at least 30,000 toman."
    );
}

#[tokio::test]
async fn a_renewal_bought_while_the_paying_page_stood_open_is_not_bought_again() {
    let scene = Scene::start().await;
    scene.is_paid(&scene.opens("zarinpal", 30_000).await).await;
    let (order, phone) = (
        scene.sara.sell("user_01").await.ok(),
        scene.panel.logged_in("sara").await,
    );
    let renew = phone
        .get(&format!(
            "{}/orders/renew",
            Reseller::subscriber_path(&order)
        ))
        .await;
    let paying = phone
        .post(&renew.form_at("#change", &[("pay", "on")]))
        .await;
    scene.panel.pass(5);
    scene.panel.top_up(&scene.sara, 30_000).await;
    scene
        .sara
        .api
        .post("/orders", json!({"kind": "renew", "plan_id": scene.panel.plan, "subscriber_id": order["subscriber_id"]}))
        .await
        .ok();
    scene.panel.pass(5);

    let shown = phone.post(&paying.form(&[("gateway", "zarinpal")])).await;
    scene
        .is_paid(&scene.sara.api.get(&shown.path).await.ok())
        .await;

    assert_eq!(
        (scene.panel.left("user_01"), scene.balance().await),
        ((20, 60), 30_000)
    );
}
