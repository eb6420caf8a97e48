//! Vouchers.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::Scene;
use crate::harness::{Answer, DAY, Reseller, text};

async fn redeem(reseller: &Reseller, code: &Value) -> Answer {
    reseller
        .api
        .post("/payments/vouchers", json!({"code": code}))
        .await
}

#[tokio::test]
async fn a_code_pays_once_however_many_enter_it_together_and_however_it_is_typed() {
    let scene = Scene::start().await;
    let desk = scene.panel.logged_in("boss").await;
    let form = desk
        .get("/payments/vouchers/new")
        .await
        .form(&[("amount", "25000"), ("count", "2")]);
    let codes = desk.post(&form).await.text("#codes");
    assert_eq!(
        (
            desk.post(&form).await.text("#codes"),
            scene.panel.count("vouchers").await
        ),
        (codes.clone(), 2)
    );
    let (first, second) = codes.split_once(' ').unwrap();
    let (omid, code) = (scene.panel.reseller("omid", 0).await, json!(first));

    let answers =
        join_all([&scene.sara, &omid, &scene.sara, &omid].map(|reseller| redeem(reseller, &code)))
            .await;

    assert_eq!(
        answers
            .iter()
            .filter(|answer| answer.problem().1 == "voucher-used")
            .count(),
        2
    );
    let before = scene.balance().await;
    assert_eq!(before + omid.wallet().await.0, 25_000);
    let typed = format!(
        " {}\u{200f}",
        komaki::units::digits::persian(&second.to_lowercase().replace('-', " "))
    );
    scene
        .panel
        .logged_in("sara")
        .await
        .submit("/payments/redeem", &[("code", &typed)])
        .await;
    assert_eq!(scene.balance().await, before + 25_000);
    assert_eq!(
        scene
            .panel
            .count(&format!("vouchers v WHERE v::text LIKE '%{first}%'"))
            .await,
        0
    );
}

#[tokio::test]
async fn guessing_is_throttled_and_an_expired_or_withdrawn_code_is_worth_nothing() {
    let scene = Scene::start().await;
    let made = scene
        .panel
        .operator
        .post(
            "/vouchers",
            json!({"amount": 25_000, "count": 3, "days": 1}),
        )
        .await
        .ok()["items"]
        .take();
    for _ in 0..5 {
        assert_eq!(
            redeem(&scene.sara, &json!("AAAA-AAAA-AAAA-AAAA"))
                .await
                .problem(),
            (422, "voucher-unknown", "code")
        );
    }
    assert_eq!(redeem(&scene.sara, &made[0]["code"]).await.status, 429);
    scene.panel.pass(16 * 60);
    redeem(&scene.sara, &made[0]["code"]).await.ok();

    let withdraw = async |nth: usize| {
        scene
            .panel
            .operator
            .delete(&format!("/vouchers/{}", text(&made[nth]["id"])))
            .await
            .status
    };
    assert_eq!([withdraw(0).await, withdraw(1).await], [409, 204]);
    assert_eq!(
        redeem(&scene.sara, &made[1]["code"]).await.problem().1,
        "voucher-void"
    );
    scene.panel.pass(DAY);
    assert_eq!(
        redeem(&scene.sara, &made[2]["code"]).await.problem().1,
        "voucher-void"
    );
    assert_eq!(scene.balance().await, 25_000);
}
