//! Joining, changing and leaving a team.

use serde_json::json;

use crate::harness::{DAY, PASSWORD, TestPanel, Visitor, text};

#[tokio::test]
async fn an_invitation_works_once_and_not_after_it_expires_or_is_withdrawn_or_its_maker_leaves() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let second = panel.joins_as(&sara.api, "second", "owner").await;
    let invite = async || {
        sara.api
            .post("/invitations", json!({"role": "seller"}))
            .await
            .ok()
    };
    let (used, withdrawn, old) = (invite().await, invite().await, invite().await);
    let orphaned = second
        .api
        .post("/invitations", json!({"role": "owner"}))
        .await
        .ok();
    let visitor = Visitor::new(&panel.url);
    let join = async |name: &str| {
        visitor
            .submit(
                panel.path_of(&used),
                &[
                    ("username", name),
                    ("password", PASSWORD),
                    ("password_again", PASSWORD),
                ],
            )
            .await
    };

    assert!(!join("SARA").await.fault("username").is_empty());
    assert_eq!(join("nima").await.path, "/");
    panel
        .logged_in("sara")
        .await
        .press("/team", text(&withdrawn["id"]), &[])
        .await;
    sara.api.delete(&second.path).await.ok();
    for link in [&used, &withdrawn, &orphaned] {
        assert_eq!(visitor.get(panel.path_of(link)).await.status, 409);
    }
    assert_eq!(visitor.get(panel.path_of(&old)).await.status, 200);
    panel.pass(7 * DAY + 1);
    assert_eq!(visitor.get(panel.path_of(&old)).await.status, 409);

    let members = sara.api.items("/members").await;
    assert_eq!(
        members
            .iter()
            .map(|member| format!("{} {}", text(&member["username"]), text(&member["role"])))
            .collect::<Vec<_>>(),
        ["sara owner", "nima seller"]
    );
    for role in ["accountant", "bot"] {
        assert_eq!(
            sara.api
                .post("/invitations", json!({"role": role}))
                .await
                .problem()
                .2,
            "role"
        );
    }
}

#[tokio::test]
async fn each_change_takes_effect_at_once_on_open_logins_and_tokens() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    let nima = panel.joins_as(&sara.api, "nima", "seller").await;
    let doors = async || {
        let page = nima.pages.get("/sell").await;
        (
            if page.path == "/sell" {
                page.status
            } else {
                401
            },
            nima.api
                .post("/orders/preview", sara.sale("user_01"))
                .await
                .status,
        )
    };
    assert_eq!(doors().await.0, 200);
    let (phone, page) = (
        panel.logged_in("sara").await,
        nima.path.replace("members", "team"),
    );

    phone.submit(&page, &[("role", "viewer")]).await;
    assert_eq!(doors().await, (403, 403));
    phone.press(&page, "/status", &[]).await;
    assert_eq!(doors().await, (401, 401));
    phone.press(&page, "/status", &[]).await;
    assert_eq!(doors().await, (401, 403));
    panel.logged_in("nima").await;
    sara.api.delete(&nima.path).await.ok();

    assert_eq!(doors().await, (401, 401));
    panel.joins_as(&sara.api, "nima", "viewer").await;
    assert_eq!(nima.api.get("/me").await.status, 401);
}

#[tokio::test]
async fn the_last_owner_stays_even_when_two_remove_each_other() {
    let panel = TestPanel::start().await;
    let boss = format!(
        "/members/{}",
        text(&panel.operator.get("/me").await.ok()["id"])
    );
    for change in [json!({"role": "viewer"}), json!({"suspended": true})] {
        assert_eq!(
            panel.operator.patch(&boss, change).await.problem().1,
            "last-owner"
        );
    }
    assert_eq!(panel.operator.delete(&boss).await.problem().1, "last-owner");
    let second = panel.joins_as(&panel.operator, "second", "owner").await;

    let (one, other) = tokio::join!(
        panel.operator.delete(&second.path),
        second.api.delete(&boss)
    );

    assert_eq!(
        (
            one.status.min(other.status),
            panel.count("members WHERE status = 'active'").await
        ),
        (204, 1)
    );
}

#[tokio::test]
async fn a_sellers_daily_cap_holds_for_sales_changes_batches_and_automatic_renewal() {
    let panel = TestPanel::start().await;
    panel.pass(DAY + DAY / 2 - panel.clock.now().timestamp() % DAY);
    let sara = panel.reseller("sara", 1_000_000).await;
    let nima = panel
        .joins(
            &sara.api,
            "nima",
            json!({"role": "seller", "daily_cap": "50000"}),
        )
        .await;
    let order = nima.api.post("/orders", sara.sale("user_01")).await.ok();
    sara.sell("user_02").await.ok();

    let renewal =
        json!({"kind": "renew", "plan_id": panel.plan, "subscriber_id": order["subscriber_id"]});
    for (path, body) in [
        ("/orders", sara.sale("user_03")),
        ("/orders", renewal.clone()),
        (
            "/batches",
            json!({"plan_id": panel.plan, "prefix": "many_", "count": 1}),
        ),
    ] {
        assert_eq!(
            nima.api.post(path, body).await.detail(),
            "This would pass the daily cap of 50,000 toman by 10,000 toman."
        );
    }
    let subscriber = crate::harness::Reseller::subscriber_path(&order);
    assert_eq!(
        nima.api
            .patch(&subscriber, json!({"auto_renew_plan_id": panel.plan}))
            .await
            .problem()
            .1,
        "cap-not-automatic"
    );
    sara.does(&order, "queue", json!({"plan_id": panel.plan}))
        .await;
    nima.api
        .post(
            "/orders",
            json!({"kind": "cancel_queued", "subscriber_id": order["subscriber_id"]}),
        )
        .await
        .ok();
    assert_eq!(
        nima.api
            .post("/orders", sara.sale("user_03"))
            .await
            .problem()
            .1,
        "daily-cap"
    );
    panel.pass(DAY);
    nima.api.post("/orders", renewal).await.ok();
}

#[tokio::test]
async fn a_member_ends_their_own_logins_and_tokens() {
    let panel = TestPanel::start().await;
    panel.reseller("sara", 0).await;
    let (old, phone) = (panel.logged_in("sara").await, panel.logged_in("sara").await);
    let token = crate::harness::Client::new(
        &panel.url,
        &phone
            .submit("/account/tokens", &[("name", "Books")])
            .await
            .text("#token"),
    );
    assert_eq!(token.items("/me/tokens").await[0]["name"], "Books");
    assert_eq!(phone.get("/account").await.texts("#logins small").len(), 2);

    phone.press("/account", "/end", &[]).await;
    phone.press("/account/tokens", "/revoke", &[]).await;

    assert_eq!(
        (
            old.get("/").await.path.as_str(),
            phone.get("/").await.path.as_str(),
            token.get("/me").await.status
        ),
        ("/login", "/", 401)
    );
}

#[tokio::test]
async fn an_owner_who_is_removed_during_their_request_invites_nobody() {
    let panel = TestPanel::start().await;
    let second = panel.joins_as(&panel.operator, "second", "owner").await;
    let as_let_in =
        komaki::access::member_by_token(&panel.db, &second.api.token, panel.clock.now())
            .await
            .unwrap()
            .unwrap();
    panel.operator.delete(&second.path).await.ok();

    let offer = komaki::access::invitations::Offer {
        name: None,
        role: komaki::access::TeamRole::Owner,
        daily_cap: None,
    };
    let invited = komaki::access::invitations::make(&panel.app(), &as_let_in, None, &offer).await;

    assert!(matches!(invited, Err(komaki::error::Error::Forbidden)));
}
