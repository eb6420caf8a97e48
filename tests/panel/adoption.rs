//! Adopting the users that a Marzban already has, and moving a subscriber to another reseller.

use komaki::sim::{Fault, Route};
use serde_json::{Value, json};

use crate::harness::{DAY, GB, Reseller, TestPanel, eventually, http, over, text};

pub fn old_user(panel: &TestPanel, admin: &str, name: &str, more: Value) {
    panel.marzban.add_admin("old", "old-pass", false);
    let expire = panel.clock.now().timestamp() + 20 * DAY;
    let user = json!({"username": name, "proxies": {"vless": {}}, "inbounds": {}, "data_limit": 100 * GB, "expire": expire});
    assert_eq!(
        panel
            .marzban
            .call_as(admin, "POST", "/api/user", over(user, more))
            .0,
        200
    );
}

async fn when(panel: &TestPanel, path: &str, state: &str) -> Value {
    eventually(state, async || {
        panel.skip_back_off().await;
        Some(panel.operator.get(path).await.ok()).filter(|adoption| adoption["state"] == state)
    })
    .await
}

/// Gives the adoption once it has finished.
pub async fn adopt(panel: &TestPanel, reseller: &Reseller, admin: Option<&str>) -> Value {
    let begun = panel
        .operator
        .post(
            "/adoptions",
            json!({"server_id": panel.server["id"], "reseller_id": reseller.id, "admin": admin}),
        )
        .await
        .ok();
    let path = format!("/adoptions/{}", text(&begun["id"]));
    when(panel, &path, "ready").await;
    panel
        .operator
        .post(&format!("{path}/confirm"), json!({}))
        .await
        .ok();
    when(panel, &path, "finished").await
}

fn owner(panel: &TestPanel, name: &str) -> String {
    panel.marzban.user(name).unwrap()["admin"]["username"]
        .as_str()
        .unwrap_or_default()
        .to_owned()
}

#[tokio::test]
async fn an_admins_users_are_previewed_then_adopted_free_with_their_notes_and_links() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 20, "prefix": "sara_"}))
        .await;
    let next_plan =
        json!({"data_limit": 50 * GB, "expire": panel.clock.now().timestamp() + 50 * DAY});
    old_user(&panel, "old", "plain", json!({"note": "مشتری قدیمی"}));
    old_user(
        &panel,
        "old",
        "held",
        json!({"status": "on_hold", "expire": 0, "on_hold_expire_duration": 7 * DAY}),
    );
    old_user(
        &panel,
        "old",
        "next",
        json!({"next_plan": next_plan, "note": "kept"}),
    );
    old_user(
        &panel,
        "old",
        "weekly",
        json!({"data_limit_reset_strategy": "week"}),
    );
    old_user(&panel, "root", "ownerless", json!({}));
    panel.uses("plain", 80);
    let (desk, link) = (
        panel.logged_in("boss").await,
        panel.marzban.user("plain").unwrap()["subscription_url"].take(),
    );

    let path = desk
        .submit(
            &format!("{}/adopt", panel.server_path()),
            &[("admin", "admin:old")],
        )
        .await
        .path;
    when(&panel, &path, "ready").await;
    assert_eq!(
        desk.get(&path).await.texts("td strong"),
        ["plain", "held", "next", "weekly"]
    );
    assert_eq!(owner(&panel, "plain"), "old");
    desk.press(&path, "/confirm", &[]).await;
    assert_eq!(when(&panel, &path, "finished").await["adopted"], 4);

    assert!(owner(&panel, "plain").starts_with("komaki_") && owner(&panel, "ownerless").is_empty());
    assert_eq!(
        (sara.wallet().await, sara.quota_gb().await),
        ((100_000, 0), 20)
    );
    let found = async |name: &str| {
        sara.api
            .items(&format!("/subscribers?search={name}"))
            .await
            .remove(0)
    };
    assert_eq!(
        (
            &found("plain").await["note"],
            &panel.marzban.user("next").unwrap()["note"]
        ),
        (&json!("مشتری قدیمی"), &json!("kept"))
    );
    assert_eq!(
        http()
            .get(format!("{}{}", panel.marzban.url(), text(&link)))
            .send()
            .await
            .unwrap()
            .status(),
        200
    );
    assert_eq!(
        (
            &found("held").await["held_days"],
            &found("next").await["queued"]["days"]
        ),
        (&json!(7), &json!(30))
    );
    assert_eq!(
        panel.marzban.user("next").unwrap()["next_plan"],
        Value::Null
    );
    panel.assert_in_step().await;

    panel.uses("next", 100);
    panel.uses("weekly", 100);
    panel.pass(7 * DAY);
    panel.sweep().await;
    assert_eq!(
        [panel.left("next"), panel.left("weekly")],
        [(50, 43), (100, 13)]
    );
    assert_eq!(
        sara.does(
            &json!({"subscriber_id": found("plain").await["id"]}),
            "delete",
            json!({})
        )
        .await["refund"],
        "0"
    );

    desk.press(&path, "/lock-out", &[]).await;
    let login = http()
        .post(format!("{}/api/admin/token", panel.marzban.url()))
        .form(&[("username", "old"), ("password", "old-pass")]);
    assert_eq!(login.send().await.unwrap().status(), 401);
}

#[tokio::test]
async fn an_adoption_goes_on_through_faults_and_can_be_repeated() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    (0..60).for_each(|nth| {
        old_user(
            &panel,
            "root",
            &format!("user_{nth}"),
            json!({"next_plan": {"data_limit": GB, "expire": 0}}),
        )
    });
    assert_eq!(
        panel
            .marzban
            .call_as("root", "POST", "/api/user", json!({"username": "broken"}))
            .0,
        500
    );
    for route in [Route::SetOwner, Route::ModifyUser, Route::GetUser] {
        [Fault::LostReply, Fault::ErrorBefore, Fault::ErrorAfter]
            .into_iter()
            .for_each(|fault| panel.marzban.fail_next(route, fault));
    }

    assert_eq!(adopt(&panel, &sara, None).await["adopted"], 60);
    assert_eq!(
        panel.count("subscribers WHERE queued IS NOT NULL").await,
        60
    );

    old_user(&panel, "root", "newer", json!({}));
    panel.marzban.call_as(
        "root",
        "DELETE",
        &format!("/api/admin/{}", owner(&panel, "user_0")),
        Value::Null,
    );
    let again = adopt(&panel, &sara, None).await;
    assert_eq!(
        (
            &again["adopted"],
            &again["skipped"],
            panel.count("subscribers").await
        ),
        (&json!(1), &json!(60), 61)
    );
    assert_eq!(panel.differences().await, [""; 0]);
}

#[tokio::test]
async fn a_moved_subscriber_is_the_new_resellers_alone_and_refunds_it_nothing() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );
    let order = sara.sell("user_01").await.ok();
    let (path, old_owner) = (Reseller::subscriber_path(&order), owner(&panel, "user_01"));
    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    assert_eq!(
        panel
            .operator
            .post(&format!("{path}/move"), json!({"reseller_id": omid.id}))
            .await
            .problem(),
        (409, "move-has-queue", "")
    );
    sara.does(&order, "cancel_queued", json!({})).await;

    panel
        .logged_in("boss")
        .await
        .submit(&format!("{path}/move"), &[])
        .await;

    assert_ne!(owner(&panel, "user_01"), old_owner);
    assert_eq!(
        (
            sara.api.get(&path).await.status,
            sara.ask(&order, "disable", json!({})).await.status
        ),
        (404, 404)
    );
    assert_eq!(
        panel
            .logged_in("omid")
            .await
            .get(&path)
            .await
            .texts(".timeline p"),
        ["Moved from another reseller"]
    );
    omid.renew(&order).await;
    assert_eq!(
        omid.does(&order, "delete", json!({})).await["refund"],
        "30000"
    );
    assert_eq!(
        (sara.wallet().await, omid.wallet().await),
        ((70_000, 0), (100_000, 0))
    );
    panel.assert_in_step().await;
}
