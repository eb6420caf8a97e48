//! One alert each way, and compensation once.

use komaki::sim::{Moment, NodeStatus, Route};
use serde_json::{Value, json};

use super::{GERMANY, TO_TURKEY};
use crate::harness::{TestPanel, eventually, text};

impl TestPanel {
    /// The titles of the operators' notices, oldest first.
    async fn alerts(&self) -> Vec<String> {
        self.notices_given().await;
        self.operator
            .items("/notices")
            .await
            .iter()
            .rev()
            .map(|notice| text(&notice["title"]).to_owned())
            .collect()
    }

    /// Germany is down for a while and comes back. Gives the incident's path.
    async fn outage(&self) -> String {
        self.fails(GERMANY);
        self.minutes(5, 0, 10).await;
        self.mends(GERMANY);
        self.minutes(4, 10, 10).await;
        format!(
            "/incidents/{}",
            text(&self.operator.items("/incidents").await[0]["id"])
        )
    }

    async fn compensated(&self) {
        eventually("the compensation", async || {
            (self.count("days_owed").await == 0).then_some(())
        })
        .await;
        self.at_rest().await;
    }
}

#[tokio::test]
async fn a_node_that_is_down_for_ten_polls_gives_one_alert_and_one_recovery() {
    let panel = TestPanel::with_nodes().await;
    let telegram = panel.telegram().await;
    panel.link_chat(&telegram, "boss", 77).await;

    for poll in 0..10 {
        // Marzban keeps trying, so a dead node is seen with both words.
        panel.marzban.set_node_status(
            GERMANY,
            [NodeStatus::Error, NodeStatus::Connecting][poll % 2],
            None,
        );
        panel.minutes(1, 0, 10).await;
        assert_eq!(
            panel.alerts().await.len(),
            usize::from(poll >= 3),
            "poll {poll}"
        );
    }
    assert!(telegram.next(77).await.text.contains("Germany is down"));
    assert!(
        panel
            .logged_in("boss")
            .await
            .get("/")
            .await
            .text("main")
            .contains("Germany is down")
    );

    // A relapse is the same incident.
    for (status, polls) in [
        (NodeStatus::Connected, 2),
        (NodeStatus::Error, 1),
        (NodeStatus::Connected, 6),
    ] {
        panel.marzban.set_node_status(GERMANY, status, None);
        for _ in 0..polls {
            panel.minutes(1, 10, 10).await;
            panel.alerts().await;
        }
    }
    assert_eq!(
        panel.alerts().await,
        ["Germany is down", "The incident at Germany is over"]
    );
    assert!(
        telegram
            .next(77)
            .await
            .text
            .contains("The incident at Germany is over")
    );
    let incidents = panel.operator.items("/incidents").await;
    let minutes = (incidents[0]["ended_at"].as_i64().unwrap()
        - incidents[0]["began_at"].as_i64().unwrap())
        / 60;
    assert!(
        incidents.len() == 1 && (13..15).contains(&minutes),
        "{incidents:?}"
    );
}

#[tokio::test]
async fn a_server_that_does_not_answer_is_one_incident_and_one_alert_and_its_nodes_are_unknown() {
    let panel = TestPanel::with_nodes().await;
    panel.marzban.stop().await;
    for _ in 0..6 {
        panel.minutes(1, 10, 10).await;
        eventually("the check", async || {
            (panel.count("servers WHERE fault IS NOT NULL").await == 1).then_some(())
        })
        .await;
        panel.alerts().await;
    }
    assert_eq!(
        (panel.health("Master").await, panel.health("Germany").await),
        (json!(["unreachable", 0]), json!(["unknown", null]))
    );
    assert_eq!(
        (
            panel.alerts().await.len(),
            panel.count("incidents WHERE ended_at IS NULL").await
        ),
        (1, 1)
    );

    panel.marzban.resume().await.unwrap();
    panel.minutes(4, 10, 10).await;
    eventually("the check", async || {
        (panel.count("servers WHERE fault IS NULL").await == 1).then_some(())
    })
    .await;
    assert_eq!(
        (
            panel.alerts().await.len(),
            panel.count("incidents WHERE ended_at IS NULL").await
        ),
        (2, 0)
    );
    assert_eq!(panel.health("Germany").await, json!(["healthy", 100]));
}

#[tokio::test]
async fn congestion_that_ends_in_an_outage_is_one_incident_and_deleting_the_node_closes_it() {
    let panel = TestPanel::with_nodes().await;
    panel.minutes(7, 99, 10).await;
    assert_eq!(panel.alerts().await, ["Germany is congested"]);
    panel.fails(GERMANY);
    panel.minutes(4, 0, 10).await;
    assert_eq!(panel.alerts().await.len(), 1);

    panel
        .operator
        .delete(&panel.node_path("Germany").await)
        .await
        .ok();

    let incidents = panel.operator.items("/incidents?filter=over").await;
    assert_eq!(
        json!([
            incidents.len(),
            incidents[0]["kind"],
            incidents[0]["node_id"]
        ]),
        json!([1, "down", null])
    );
    assert_eq!(panel.alerts().await.len(), 2);
}

#[tokio::test]
async fn compensation_reaches_those_who_were_hit_once_and_costs_the_reseller_nothing() {
    let panel = TestPanel::with_nodes().await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let elsewhere = panel
        .add_plan(json!({"name": "Turkey", "inbounds": {"trojan": [TO_TURKEY]}}))
        .await;
    let endless = panel
        .add_plan(json!({"name": "Endless", "days": null}))
        .await;
    sara.sell("hit_1").await.ok();
    sara.sell("hit_2").await.ok();
    sara.sell_with("elsewhere", json!({"plan_id": elsewhere}))
        .await
        .ok();
    sara.sell_with("endless", json!({"plan_id": endless}))
        .await
        .ok();
    sara.does(&sara.sell("disabled").await.ok(), "disable", json!({}))
        .await;
    let incident = panel.outage().await;
    sara.sell("later").await.ok();
    let (path, desk, wallet) = (
        format!("{incident}/compensation"),
        panel.logged_in("boss").await,
        sara.wallet().await,
    );

    assert_eq!(
        json!(panel.operator.items(&path).await),
        json!([{"reseller_name": "sara", "subscribers": 2}])
    );
    let page = desk.get(&incident).await;
    assert_eq!(
        (
            page.value("days").as_str(),
            page.text("#compensation button").as_str()
        ),
        ("1", "Give them to 2 subscribers")
    );
    assert_eq!(desk.post(&page.form(&[("days", "0")])).await.status, 422);
    let form = page.form(&[("days", "۳")]);
    let (one, other, _) = tokio::join!(
        desk.post(&form),
        desk.post(&form),
        panel.operator.post(&path, json!({"days": 3}))
    );
    panel.compensated().await;

    assert_eq!(
        [one.text(".note.good"), other.text(".note.good")],
        ["Granted: 3 days each for 2 subscribers."; 2]
    );
    assert_eq!(
        panel
            .operator
            .post(&path, json!({"days": 5}))
            .await
            .problem(),
        (409, "compensated-already", "")
    );
    assert_eq!(
        ["hit_1", "hit_2", "elsewhere", "disabled", "later"].map(|name| panel.left(name).1),
        [33, 33, 30, 30, 30]
    );
    assert_eq!(
        (sara.wallet().await, panel.count("batches").await),
        (wallet, 1)
    );
    panel.assert_in_step().await;
}

#[tokio::test]
async fn a_subscriber_with_an_order_under_way_gets_its_days_afterwards() {
    let panel = TestPanel::with_nodes().await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let busy = sara.sell("busy").await.ok();
    sara.sell("free").await.ok();
    let path = format!("{}/compensation", panel.outage().await);
    let gate = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::BeforeActing);

    tokio::join!(sara.renew(&busy), async {
        gate.reached().await;
        panel.operator.post(&path, json!({"days": 2})).await.ok();
        eventually("the other's days", async || {
            (panel.left("free").1 == 32).then_some(())
        })
        .await;
        gate.release();
    });
    panel.compensated().await;

    assert_eq!((panel.left("busy").1, panel.left("free").1), (62, 32));
}

#[tokio::test]
async fn compensation_that_is_cut_off_after_placing_its_batch_does_not_place_another() {
    let panel = TestPanel::with_nodes().await;
    panel
        .reseller("sara", 1_000_000)
        .await
        .sell("user_01")
        .await
        .ok();
    let path = format!("{}/compensation", panel.outage().await);
    sqlx::raw_sql("ALTER TABLE incidents ADD CONSTRAINT cut_off CHECK (batches = '{}')")
        .execute(&panel.db)
        .await
        .unwrap();

    assert_eq!(
        panel.operator.post(&path, json!({"days": 2})).await.ok()["batches"],
        json!(Vec::<Value>::new())
    );
    eventually("the days", async || {
        (panel.left("user_01").1 == 32).then_some(())
    })
    .await;
    sqlx::raw_sql("ALTER TABLE incidents DROP CONSTRAINT cut_off")
        .execute(&panel.db)
        .await
        .unwrap();
    panel.compensated().await;

    assert_eq!(
        (panel.left("user_01").1, panel.count("batches").await),
        (32, 1)
    );
    assert_eq!(
        panel.operator.items("/incidents").await[0]["batches"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}
