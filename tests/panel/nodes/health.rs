//! What is sampled, what it comes to, and what must never show as traffic.

use std::time::Duration;

use komaki::sim::{Fault, NodeStatus, Route};
use serde_json::{Value, json};

use super::{GERMANY, TURKEY, add_node};
use crate::harness::{DAY, TestPanel, eventually};

impl TestPanel {
    /// The highest downlink in any of a node's charts, in whole Mbit/s.
    async fn highest(&self, name: &str) -> i64 {
        let mut highest = 0;
        for span in ["hour", "day", "month"] {
            let points = self
                .operator
                .items(&format!("{}/history/{span}", self.node_path(name).await))
                .await;
            highest = points
                .iter()
                .filter_map(|point| point["downlink"].as_i64())
                .fold(highest, i64::max);
        }
        (highest + 500_000) / 1_000_000
    }
}

fn mbit(speed: &Value) -> i64 {
    (speed.as_i64().unwrap() + 500_000) / 1_000_000
}

#[tokio::test]
async fn a_new_server_is_sampled_by_itself_and_again_each_minute() {
    let panel = TestPanel::with(|config| config.sample_every = Some(Duration::from_secs(60))).await;
    let names = async || {
        panel
            .operator
            .items("/nodes")
            .await
            .iter()
            .map(|node| json!([node["name"], node["status"], node["score"]]))
            .collect::<Vec<_>>()
    };
    eventually("the master", async || {
        (names().await == [json!(["Master", "connected", 100])]).then_some(())
    })
    .await;

    add_node(&panel.marzban, "Germany", "de.example.com");
    panel.pass(60);

    eventually("the node", async || {
        names()
            .await
            .contains(&json!(["Germany", "connected", 100]))
            .then_some(())
    })
    .await;
    assert_eq!(panel.marzban.count(Route::NodesUsage), 2);
}

#[tokio::test]
async fn a_speed_needs_two_polls_and_the_score_gives_its_reasons() {
    let panel = TestPanel::with_nodes().await;
    assert_eq!(panel.node("Germany").await["downlink"], Value::Null);

    panel.marzban.set_cpu(95.0);
    panel.minutes(6, 20, 20).await;
    assert_eq!(panel.health("Germany").await, json!(["healthy", 100]));
    let germany = panel.node("Germany").await;
    assert_eq!(
        (
            mbit(&germany["downlink"]),
            mbit(&germany["uplink"]),
            &germany["country"]
        ),
        (20, 2, &json!("de"))
    );
    assert_eq!(
        panel.node("Master").await["reasons"],
        json!([{"text": "Processor at 95%", "points": 15}])
    );

    panel.minutes(6, 120, 20).await;
    assert_eq!(panel.health("Germany").await, json!(["congested", 40]));
    let page = panel
        .logged_in("boss")
        .await
        .get(&panel.node_path("Germany").await)
        .await;
    assert!(
        page.text(".reasons").ends_with("% of its capacity−60"),
        "{}",
        page.text(".reasons")
    );
    assert!(
        !page.text("main").contains("Processor"),
        "Marzban knows nothing of a node's processor"
    );
}

#[tokio::test]
async fn flapping_costs_points_even_while_the_node_is_up() {
    let panel = TestPanel::with_nodes().await;
    for _ in 0..3 {
        panel.fails(GERMANY);
        panel.minutes(1, 0, 10).await;
        assert_eq!(panel.health("Germany").await, json!(["down", 0]));
        panel.mends(GERMANY);
        panel.minutes(2, 10, 10).await;
    }

    assert_eq!(
        panel.node("Germany").await["reasons"],
        json!([{"text": "Up for 70% of the last day", "points": 30}, {"text": "Dropped 3 times in the last hour", "points": 15}])
    );
    assert_eq!(
        (
            panel.health("Germany").await,
            panel.count("incidents").await
        ),
        (json!(["healthy", 55]), 0)
    );
}

#[tokio::test]
async fn a_disabled_node_is_not_a_sick_one() {
    let panel = TestPanel::with_nodes().await;
    panel
        .marzban
        .set_node_status(GERMANY, NodeStatus::Disabled, None);
    panel.minutes(12, 0, 10).await;
    assert_eq!(
        (
            panel.health("Germany").await,
            panel.count("incidents").await
        ),
        (json!(["disabled", null]), 0)
    );
    assert_eq!(
        panel
            .logged_in("boss")
            .await
            .get("/nodes")
            .await
            .texts(".advice"),
        [""; 0]
    );

    panel.mends(GERMANY);
    panel.minutes(2, 10, 10).await;
    assert_eq!(panel.health("Germany").await, json!(["healthy", 100]));
}

#[tokio::test]
async fn a_node_that_is_connected_but_whose_counters_stand_still_gets_a_warning() {
    let panel = TestPanel::with_nodes().await;
    panel.minutes(2, 10, 0).await;
    panel.minutes(10, 0, 0).await;

    assert_eq!(panel.node("Germany").await["status"], "connected");
    assert_eq!(
        (panel.health("Germany").await, panel.health("Turkey").await),
        (json!(["silent", 40]), json!(["idle", 90]))
    );
    assert_eq!(
        panel.health("Master").await,
        json!(["healthy", 100]),
        "a master may leave all traffic to its nodes"
    );
    let advice = panel
        .logged_in("boss")
        .await
        .get("/nodes")
        .await
        .texts(".advice p");
    assert!(
        advice[0].starts_with("Germany has stopped carrying traffic"),
        "{advice:?}"
    );
    assert!(
        advice[1].starts_with("Turkey has carried no traffic, though it is connected"),
        "{advice:?}"
    );

    panel.minutes(3, 0, 0).await;
    let incidents = panel.operator.items("/incidents").await;
    assert_eq!(
        (
            incidents.len(),
            &incidents[0]["name"],
            &incidents[0]["kind"]
        ),
        (1, &json!("Germany"), &json!("silent"))
    );
}

#[tokio::test]
async fn totals_that_cannot_be_read_are_not_taken_for_a_standstill() {
    let panel = TestPanel::with_nodes().await;
    panel.minutes(2, 10, 10).await;
    for _ in 0..12 {
        panel
            .marzban
            .fail_next(Route::NodesUsage, Fault::ErrorBefore);
        panel.minutes(1, 10, 10).await;
    }
    assert_eq!(
        (
            panel.health("Germany").await,
            &panel.node("Germany").await["downlink"]
        ),
        (json!(["healthy", 100]), &Value::Null)
    );

    panel.minutes(2, 10, 10).await;
    assert_eq!(panel.highest("Germany").await, 10);
}

#[tokio::test]
async fn no_fall_gap_outage_midnight_or_reused_id_shows_as_a_spike() {
    let panel = TestPanel::with_nodes().await;
    panel.marzban.use_node_traffic(GERMANY, 0, 1 << 40);
    panel.pass(3600);
    panel.minutes(3, 10, 10).await;

    let zero = json!({"usages": [{"node_id": GERMANY, "node_name": "Germany", "uplink": 0, "downlink": 0}]});
    panel.marzban.fail_next(
        Route::NodesUsage,
        Fault::Reply {
            status: 200,
            body: zero.to_string(),
        },
    );
    panel.minutes(3, 10, 10).await;

    panel.fails(GERMANY);
    panel.minutes(1, 0, 10).await;
    panel.mends(GERMANY);
    panel.minutes(1, 900, 10).await;

    for _ in 0..3 {
        panel.pass(DAY - panel.clock.now().timestamp() % DAY - 150);
        panel.minutes(5, 10, 10).await;
    }

    let old = panel.node("Turkey").await["id"].take();
    panel.marzban.call_as(
        "root",
        "DELETE",
        &format!("/api/node/{TURKEY}"),
        Value::Null,
    );
    add_node(&panel.marzban, "Finland", "fi.example.com");
    panel.marzban.use_node_traffic(TURKEY, 1 << 40, 1 << 40);
    panel.minutes(3, 10, 10).await;

    assert_eq!(
        (
            panel.highest("Germany").await,
            panel.highest("Finland").await
        ),
        (10, 10)
    );
    let finland = panel.node("Finland").await;
    assert_ne!(finland["id"], old);
    assert_eq!(
        json!([finland["country"], finland["inbounds"], finland["capacity"]]),
        json!(["fi", [], null])
    );
}

#[tokio::test]
async fn history_thins_with_age_and_gives_a_capacity_that_is_marked_as_an_estimate() {
    use komaki::nodes::history::{self, Tally};
    let panel = TestPanel::with_nodes().await;
    let (id, path) = (
        crate::harness::text(&panel.node("Germany").await["id"])
            .parse()
            .unwrap(),
        panel.node_path("Germany").await,
    );
    panel
        .operator
        .put(&format!("{path}/placement"), json!({}))
        .await
        .ok();
    assert_eq!(panel.node("Germany").await["capacity"], Value::Null);

    let traffic = komaki::marzban::Traffic {
        uplink: 0,
        downlink: 200 * 125_000 * 900,
    };
    let quarter = Tally {
        polls: 15,
        up_polls: 15,
        seconds: 900,
        traffic,
        ..Tally::default()
    };
    for step in [(DAY / 4, 400), (900, 1000), (60, 200)]
        .into_iter()
        .flat_map(|(step, count)| vec![step; count])
    {
        panel.clock.advance(Duration::from_secs(step as u64));
        history::add(&panel.db, id, panel.clock.now(), quarter)
            .await
            .unwrap();
    }
    panel.sample().await;

    let rows = async |width: i64| {
        panel
            .count(&format!(
                "node_history WHERE node_id = '{id}' AND width = {width}"
            ))
            .await
    };
    assert!(
        rows(60).await <= 121
            && rows(900).await <= 769
            && (360..=369).contains(&rows(21_600).await)
    );
    let germany = panel.node("Germany").await;
    assert_eq!(
        (mbit(&germany["capacity"]), &germany["capacity_estimated"]),
        (300, &json!(true))
    );
    assert!(
        panel
            .logged_in("boss")
            .await
            .get(&path)
            .await
            .text("#health")
            .contains("300 Mbit/sEstimated from its peaks")
    );
}

#[tokio::test]
async fn resellers_see_a_plain_status_for_each_location_and_no_address() {
    let panel = TestPanel::with_nodes().await;
    add_node(&panel.marzban, "DE 203.0.113.9", "203.0.113.9");
    add_node(&panel.marzban, "198.51.100.4", "198.51.100.4");
    panel.fails(3);
    panel.minutes(4, 10, 120).await;
    let (sara, phone) = (
        panel.reseller("sara", 0).await,
        panel.logged_in("sara").await,
    );

    let locations = sara.api.items("/locations").await;
    assert_eq!(
        json!(locations),
        json!([
            {"name": "Frankfurt", "country": null, "status": "working"},
            {"name": "Germany", "country": "de", "status": "disrupted"},
            {"name": "Turkey", "country": "tr", "status": "slow"},
        ])
    );
    assert_eq!(
        phone.get("/").await.text(".troubled"),
        "Germany: Disrupted Turkey: Slow"
    );
    let page = phone.get("/status").await;
    assert_eq!(
        page.texts(".locations .badge"),
        ["Working", "Disrupted", "Slow"]
    );
    assert!(
        ["203.0.113", "198.51.100", "example.com", "Errno"]
            .iter()
            .all(|secret| !page.html.contains(secret))
    );
    let node = panel.node_path("Germany").await;
    for path in [
        "/nodes",
        "/incidents",
        &node,
        &format!("{node}/log"),
        &format!("{node}/log/stream"),
        &format!("{node}/placement"),
    ] {
        assert_eq!(phone.get(path).await.status, 403, "{path}");
    }
    for path in [
        "/nodes",
        "/incidents",
        &node,
        &format!("{node}/history/day"),
    ] {
        assert_eq!(sara.api.get(path).await.status, 403, "{path}");
    }
}
