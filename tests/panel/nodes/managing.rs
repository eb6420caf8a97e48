//! Adding, changing and deleting nodes, around Marzban's traps.

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use super::{GERMANY, TURKEY, add_node};
use crate::harness::{TestPanel, over, text};

impl TestPanel {
    fn in_marzban(&self, path: &str) -> Value {
        self.marzban.call_as("root", "GET", path, Value::Null).1
    }

    fn new_node(&self, changes: Value) -> Value {
        over(
            json!({"server_id": self.server["id"], "name": "Finland", "address": "203.0.113.7", "add_as_host": false}),
            changes,
        )
    }
}

#[tokio::test]
async fn a_node_is_added_with_its_coefficient_and_as_a_host_only_when_that_is_chosen() {
    let panel = TestPanel::with_nodes().await;
    let (desk, path) = (
        panel.logged_in("boss").await,
        format!("/nodes/new?server={}", text(&panel.server["id"])),
    );
    let typed = [
        ("name", "Finland"),
        ("address", "203.0.113.7"),
        ("usage_coefficient", "۱٫۵"),
        ("as_host", "false"),
    ];

    let unchosen = desk.submit(&path, &typed[..3]).await;
    assert_eq!(
        (unchosen.status, unchosen.value("name").as_str()),
        (422, "Finland")
    );
    assert!(!unchosen.fault("as_host").is_empty());
    assert!(
        desk.submit(&path, &typed)
            .await
            .path
            .ends_with("/placement")
    );

    let node = panel.in_marzban("/api/node/3");
    assert_eq!(
        json!([node["usage_coefficient"], node["port"], node["api_port"]]),
        json!([1.5, 62050, 62051])
    );
    assert!(
        !panel
            .in_marzban("/api/hosts")
            .to_string()
            .contains("203.0.113.7")
    );
    assert_eq!(panel.health("Finland").await, json!(["connecting", null]));

    panel
        .operator
        .post(
            "/nodes",
            panel
                .new_node(json!({"name": "Public", "address": "2001:db8::1", "add_as_host": true})),
        )
        .await
        .ok();
    assert!(
        panel
            .in_marzban("/api/hosts")
            .to_string()
            .contains("2001:db8::1")
    );
    let certificate = desk
        .get(&path.replace("new", "certificate"))
        .await
        .text("#certificate");
    assert!(certificate.starts_with("-----BEGIN CERTIFICATE-----"));
}

#[tokio::test]
async fn bad_input_is_refused_by_its_field_and_nothing_reaches_marzban() {
    let panel = TestPanel::with_nodes().await;
    for (field, value, status) in [
        ("name", json!("germany"), 409),
        ("name", json!(" "), 422),
        ("address", json!("https://example.com"), 422),
        ("address", json!("example.com:62050"), 422),
        ("address", json!("two words"), 422),
        ("port", json!(65_536), 422),
        ("api_port", json!(62_050), 422),
        ("usage_coefficient", json!(0), 422),
        ("add_as_host", Value::Null, 422),
    ] {
        let answer = panel
            .operator
            .post("/nodes", panel.new_node(json!({field: value})))
            .await;
        assert_eq!(
            (answer.status, answer.problem().2),
            (status, field),
            "{value}"
        );
    }
    let turkey = panel.node_path("Turkey").await;
    assert_eq!(
        panel
            .operator
            .put(
                &turkey,
                json!({"name": "Germany", "address": "tr.example.com"})
            )
            .await
            .problem()
            .1,
        "node-name-taken"
    );
    for (field, value) in [
        ("inbounds", json!(["No such"])),
        ("country", json!("xx")),
        ("capacity_mbit", json!(0)),
    ] {
        assert_eq!(
            panel
                .operator
                .put(&format!("{turkey}/placement"), json!({field: value}))
                .await
                .problem()
                .2,
            field
        );
    }
    assert_eq!(
        panel
            .operator
            .delete(&panel.node_path("Master").await)
            .await
            .problem()
            .1,
        "master-not-a-node"
    );
    assert_eq!(
        panel.marzban.count(Route::CreateNode) + panel.marzban.count(Route::ModifyNode),
        0
    );
}

#[tokio::test]
async fn a_lost_reply_adds_the_node_once_and_a_failed_second_call_is_owned_up_to() {
    let panel = TestPanel::with_nodes().await;
    panel.marzban.fail_next(Route::CreateNode, Fault::LostReply);
    panel
        .marzban
        .fail_next(Route::ModifyNode, Fault::ErrorBefore);

    let added = panel
        .operator
        .post("/nodes", panel.new_node(json!({"usage_coefficient": 2})))
        .await
        .ok();

    assert!(
        text(&added["warning"])
            .starts_with("The node was added, but its usage coefficient could not be set.")
    );
    assert_eq!(
        (
            &added["usage_coefficient"],
            panel.in_marzban("/api/nodes").as_array().unwrap().len()
        ),
        (&json!("1"), 3)
    );
}

#[tokio::test]
async fn an_edit_keeps_a_disabled_node_disabled_and_keeps_its_history_and_place() {
    let panel = TestPanel::with_nodes().await;
    let (desk, path) = (
        panel.logged_in("boss").await,
        panel.node_path("Germany").await,
    );
    let act = async |action: &str| {
        panel
            .operator
            .post(&format!("{path}/actions"), json!({"action": action}))
            .await
    };
    desk.submit(&format!("{path}/edit"), &[]).await;
    assert_eq!(
        panel.marzban.count(Route::ModifyNode),
        0,
        "saving no change must not cut the node's users off"
    );

    desk.post(
        &desk
            .get(&path)
            .await
            .form_at("form:has([value=disable])", &[]),
    )
    .await;
    desk.submit(
        &format!("{path}/edit"),
        &[("name", "Berlin"), ("address", "203.0.113.8")],
    )
    .await;
    panel.sample().await;

    let (theirs, ours) = (
        panel.in_marzban(&format!("/api/node/{GERMANY}")),
        panel.operator.get(&path).await.ok(),
    );
    assert_eq!(
        json!([theirs["name"], theirs["status"]]),
        json!(["Berlin", "disabled"])
    );
    assert_eq!(
        json!([ours["address"], ours["state"], ours["capacity"]]),
        json!(["203.0.113.8", "disabled", 100_000_000])
    );
    assert_eq!(act("reconnect").await.problem().1, "node-disabled");
    act("enable").await.ok();
    assert_eq!(
        panel.in_marzban(&format!("/api/node/{GERMANY}"))["status"],
        "connecting"
    );
    act("reconnect").await.ok();
    assert_eq!(panel.marzban.count(Route::ReconnectNode), 1);
}

#[tokio::test]
async fn a_delete_never_hits_the_node_that_has_taken_over_the_id() {
    let panel = TestPanel::with_nodes().await;
    panel.marzban.call_as(
        "root",
        "DELETE",
        &format!("/api/node/{TURKEY}"),
        Value::Null,
    );
    add_node(&panel.marzban, "Finland", "fi.example.com");

    assert_eq!(
        panel
            .operator
            .delete(&panel.node_path("Turkey").await)
            .await
            .problem()
            .1,
        "node-gone"
    );
    assert_eq!(
        panel.in_marzban(&format!("/api/node/{TURKEY}"))["name"],
        "Finland"
    );
}

#[tokio::test]
async fn a_poll_that_began_before_a_node_was_added_does_not_take_it_off_the_map() {
    let panel = TestPanel::with_nodes().await;
    let gate = panel
        .marzban
        .pause_next(Route::NodesUsage, Moment::BeforeActing);

    let (_, added) = tokio::join!(panel.sample(), async {
        gate.reached().await;
        let added = panel
            .operator
            .post("/nodes", panel.new_node(json!({})))
            .await
            .ok();
        gate.release();
        added
    });

    assert_eq!(panel.node("Finland").await["id"], added["id"]);
}
