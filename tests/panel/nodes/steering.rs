//! Advice, and where the next sale goes.

use komaki::sim::{Options, Sim};
use serde_json::{Value, json};

use super::{GERMANY, TO_GERMANY, TO_TURKEY, TURKEY};
use crate::harness::{Browser, Reseller, TestPanel, server_at, text};

impl TestPanel {
    async fn advice(&self) -> Vec<String> {
        self.logged_in("boss")
            .await
            .get("/nodes")
            .await
            .texts(".advice p")
    }

    /// Gives the server Istanbul, and a plan that is sold on both.
    async fn second_server(&self) -> (Sim, Value) {
        let marzban = Sim::start(Options::default()).await.unwrap();
        let server = self
            .operator
            .post(
                "/servers",
                server_at(&marzban.url(), json!({"name": "Istanbul"})),
            )
            .await
            .ok();
        self.sample().await;
        (
            marzban,
            self.add_plan(json!({"also_on": [server["id"]]})).await,
        )
    }
}

#[tokio::test]
async fn a_node_becomes_congested_the_map_and_its_advice_change_and_the_next_sale_avoids_it() {
    let panel = TestPanel::with_nodes().await;
    panel
        .reseller("sara", 1_000_000)
        .await
        .sell("before")
        .await
        .ok();
    panel.minutes(5, 30, 30).await;
    let browser = Browser::open(&panel.url, 360).await;
    browser.log_in("boss").await;
    browser.go("/nodes").await;
    assert_eq!(browser.text("[data-node=Germany] .badge").await, "Healthy");
    assert_eq!(
        browser.text("#map .note").await,
        "No node is in trouble. There is nothing to do."
    );

    panel.minutes(5, 97, 30).await;

    browser
        .wait_for_text("[data-node=Germany] .badge", "Congested")
        .await;
    browser
        .wait_for_text(
            ".advice p",
            "Germany is congested: send new users to Turkey.",
        )
        .await;
    let widths = "return [...document.querySelectorAll('.across [stroke-width]')].map((link) => Math.round(link.getAttribute('stroke-width')))";
    assert_eq!(browser.run(widths).await, json!([16, 6]));
    browser.follow("button.steer").await;
    assert_eq!(
        browser.text(".advice p").await,
        "Germany is congested. New users are being sent to Turkey."
    );
    for page in ["", "?span=month", "/placement", "/edit", "/log"] {
        browser
            .go(&format!("{}{page}", panel.node_path("Germany").await))
            .await;
    }

    browser.driver.delete_all_cookies().await.unwrap();
    browser.log_in("sara").await;
    browser.go("/sell").await;
    browser.fill(&[("username", "after")]).await;
    browser.follow("#sale button.primary").await;
    let mut expected = panel.inbounds_of("before");
    assert!(expected.contains(&TO_GERMANY.to_owned()));
    expected.retain(|tag| tag != TO_GERMANY);
    assert_eq!(panel.inbounds_of("after"), expected);
}

#[tokio::test]
async fn only_a_plan_that_is_set_to_steers_and_it_always_keeps_an_inbound() {
    let panel = TestPanel::with_nodes().await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let two = json!({"vless": [TO_GERMANY], "trojan": []});
    let steering = json!({"plan_id": panel.add_plan(json!({"inbounds": two, "avoid_sick_nodes": true})).await});
    let sell = async |name: &str| {
        assert_eq!(
            sara.sell_with(name, steering.clone()).await.ok()["state"],
            "done"
        );
        panel.inbounds_of(name)
    };
    assert_eq!(sell("all_well").await, [TO_GERMANY, TO_TURKEY]);

    panel.fails(GERMANY);
    panel.minutes(1, 0, 10).await;
    assert_eq!(sell("one_down").await, [TO_TURKEY]);
    sara.sell("unsteered").await.ok();
    assert_eq!(panel.inbounds_of("unsteered").len(), 9);
    sara.api
        .post(
            "/batches",
            json!({"plan_id": steering["plan_id"], "prefix": "many_", "count": 1}),
        )
        .await
        .ok();
    panel.at_rest().await;
    assert_eq!(panel.inbounds_of("many_01"), [TO_TURKEY]);

    panel.fails(TURKEY);
    panel.minutes(1, 0, 0).await;
    assert_eq!(sell("both_down").await, [TO_GERMANY, TO_TURKEY]);

    panel.mends(GERMANY);
    panel.minutes(1, 10, 0).await;
    assert_eq!(sell("other_down").await, [TO_GERMANY]);
    panel.assert_in_step().await;
}

#[tokio::test]
async fn the_advice_says_why_it_cannot_steer() {
    let panel = TestPanel::with_nodes().await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let plan = json!({"plan_id": panel.add_plan(json!({"avoid_sick_nodes": true})).await});
    for name in ["Germany", "Turkey"] {
        panel.place(name, &[TO_GERMANY, TO_TURKEY]).await;
    }
    panel.minutes(4, 99, 10).await;
    assert!(
        panel.advice().await[0].contains(
            "cannot be steered away, because it shares all its inbounds with other nodes"
        )
    );
    sara.sell_with("user_01", plan).await.ok();
    assert_eq!(panel.inbounds_of("user_01").len(), 9);

    for name in ["Germany", "Turkey"] {
        panel.place(name, &[]).await;
    }
    assert_eq!(
        panel.advice().await,
        ["Germany is congested. To keep new users off it, say which inbounds lead to it."]
    );
    let (desk, path) = (
        panel.logged_in("boss").await,
        format!("{}/placement", panel.node_path("Germany").await),
    );
    assert_eq!(
        desk.get(&path)
            .await
            .attributes("[name=inbounds][checked]", "value"),
        [TO_GERMANY],
        "suggested by its host"
    );
    assert_eq!(
        desk.get(&path).await.text("#country [selected]"),
        "Germany 🇩🇪"
    );
    desk.submit(&path, &[]).await;
    assert_eq!(
        panel.advice().await,
        ["Germany is congested: send new users to Turkey."]
    );

    panel.fails(TURKEY);
    panel.minutes(1, 99, 0).await;
    assert_eq!(
        panel.advice().await[1],
        "Germany is congested, and its server has no healthy node to send new users to."
    );
}

#[tokio::test]
async fn a_plan_on_several_servers_picks_the_healthiest_and_renews_on_each() {
    let panel = TestPanel::with_nodes().await;
    let ((istanbul, plan), sara) = (
        panel.second_server().await,
        panel.reseller("sara", 1_000_000).await,
    );
    let sale = json!({"plan_id": plan});
    let first = sara.sell_with("first", sale.clone()).await.ok();

    panel.minutes(4, 99, 10).await;
    let second = sara.sell_with("second", sale.clone()).await.ok();
    assert_eq!(
        (panel.marzban.usernames(), istanbul.usernames()),
        (vec!["first".to_owned()], vec!["second".to_owned()])
    );

    for order in [&first, &second] {
        sara.does(order, "renew", sale.clone()).await;
        sara.api
            .patch(
                &Reseller::subscriber_path(order),
                json!({"auto_renew_plan_id": plan}),
            )
            .await
            .ok();
    }
    assert_eq!(
        sara.ask(&second, "renew", json!({"plan_id": panel.plan}))
            .await
            .problem()
            .1,
        "plan-other-server"
    );

    istanbul.stop().await;
    panel.sample().await;
    assert_eq!(sara.sell_with("third", sale).await.ok()["state"], "done");
    assert_eq!(
        (panel.marzban.usernames().len(), sara.wallet().await),
        (2, (850_000, 0))
    );
}

#[tokio::test]
async fn a_name_that_was_sold_on_one_of_a_plans_servers_is_not_sold_again_on_another() {
    let panel = TestPanel::with_nodes().await;
    let ((istanbul, plan), sara) = (
        panel.second_server().await,
        panel.reseller("sara", 1_000_000).await,
    );
    sara.sell_with("user_01", json!({"plan_id": plan}))
        .await
        .ok();
    panel.minutes(4, 99, 10).await;

    assert_eq!(
        sara.sell_with("user_01", json!({"plan_id": plan}))
            .await
            .problem(),
        (409, "username-taken", "username")
    );
    assert_eq!(
        sara.api
            .post(
                "/batches",
                json!({"plan_id": plan, "names": [{"username": "user_01"}]})
            )
            .await
            .status,
        422
    );
    sara.api
        .post(
            "/batches",
            json!({"plan_id": plan, "prefix": "user_", "count": 1}),
        )
        .await
        .ok();
    panel.at_rest().await;
    assert_eq!(
        (istanbul.usernames(), sara.wallet().await),
        (vec!["user_02".to_owned()], (940_000, 0))
    );
}

#[tokio::test]
async fn the_plan_editor_keeps_the_steering_and_an_unknown_server_is_refused() {
    let panel = TestPanel::with_nodes().await;
    let (_istanbul, plan) = panel.second_server().await;
    let path = format!("/plans/{}", text(&plan));
    let before = panel.operator.get(&path).await.ok()["also_on"].take();

    panel
        .logged_in("boss")
        .await
        .submit(&path, &[("avoid_sick_nodes", "on")])
        .await;

    let after = panel.operator.get(&path).await.ok();
    assert_eq!(
        (&after["also_on"], &after["avoid_sick_nodes"]),
        (&before, &json!(true))
    );
    let nowhere = panel.plan_like(json!({"name": "Lost", "also_on": [uuid::Uuid::nil()]}));
    assert_eq!(
        panel.operator.post("/plans", nowhere).await.problem(),
        (422, "invalid-choice", "also_on")
    );
}
