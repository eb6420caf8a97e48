//! The audit log.

use serde_json::{Value, json};

use crate::harness::{DAY, TestPanel, Visitor, text};

fn brief(entry: &Value, field: &str) -> Value {
    json!([
        entry["kind"],
        entry["actor"],
        entry["address"],
        entry["about"],
        entry["before"][field],
        entry["after"][field]
    ])
}

#[tokio::test]
async fn it_says_who_changed_what_from_where_and_from_what_to_what() {
    let panel = TestPanel::start().await;
    let latest = async |topic: &str| {
        panel
            .operator
            .items(&format!("/audit?filter={topic}"))
            .await
            .remove(0)
    };
    let sara = panel.reseller("sara", 100_000).await;

    assert_eq!(
        brief(&latest("money").await, "balance"),
        json!([
            "transfer_made",
            "boss",
            "127.0.0.1",
            null,
            "0.0000",
            "100000.0000"
        ])
    );
    sara.sell("user_01").await.ok();
    assert_eq!(
        brief(&latest("money").await, "balance"),
        json!([
            "sold",
            "sara",
            "127.0.0.1",
            "user_01",
            "100000.0000",
            "70000.0000"
        ])
    );
    panel
        .operator
        .put(
            &format!("/plans/{}", text(&panel.plan)),
            panel.plan_like(json!({"name": "Monthly", "price": "45000"})),
        )
        .await
        .ok();
    assert_eq!(
        brief(&latest("prices").await, "price"),
        json!([
            "plan_saved",
            "boss",
            "127.0.0.1",
            "Monthly",
            "30000",
            "45000"
        ])
    );
    let nima = panel.joins_as(&sara.api, "nima", "seller").await;
    sara.api
        .patch(&nima.path, json!({"role": "viewer"}))
        .await
        .ok();
    assert_eq!(
        brief(&latest("access").await, "role"),
        json!([
            "member_saved",
            "sara",
            "127.0.0.1",
            "nima",
            "seller",
            "viewer"
        ])
    );
    Visitor::new(&panel.url)
        .submit("/login", &[("username", "nima"), ("password", "a guess")])
        .await;
    assert_eq!(
        brief(&latest("logins").await, ""),
        json!(["login_failed", null, "127.0.0.1", "nima", null, null])
    );

    let tier = panel
        .operator
        .post("/tiers", json!({"name": "Gold", "discount": 5}))
        .await
        .ok();
    let own = json!({"name": "Gold", "discount": 5, "plans": {text(&panel.plan): {"offered": true, "price": "1000"}}});
    panel
        .operator
        .put(&format!("/tiers/{}", text(&tier["id"])), own)
        .await
        .ok();
    let page = panel
        .logged_in("boss")
        .await
        .get("/audit?filter=prices")
        .await;
    assert_eq!(
        page.texts(".audit li:first-child > ul li, .audit li:nth-child(3) > ul li"),
        [
            "Price of Frankfurt / Monthly None 1,000 toman",
            "Price 30,000 toman 45,000 toman"
        ]
    );
}

#[tokio::test]
async fn an_owner_sees_its_own_part_without_the_operators_address_and_can_export_it() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );
    omid.sell("omids_user").await.ok();
    panel.pass(2 * DAY);
    panel
        .operator
        .post(
            &format!("{}/top-ups", sara.path),
            json!({"amount": 5, "note": "=cmd"}),
        )
        .await
        .ok();

    let own = sara.api.items("/audit").await;
    assert!(
        own.len() > 3
            && own
                .iter()
                .all(|entry| entry["reseller_id"] == sara.id && entry["address"].is_null()),
        "{own:?}"
    );
    assert_eq!(
        (
            sara.api.items("/audit?search=127.0").await.len(),
            sara.api.items("/audit?search=omid").await.len()
        ),
        (0, 0)
    );
    assert_eq!(panel.operator.items("/audit?search=omids_").await.len(), 1);
    assert_eq!(
        sara.api
            .items(&format!(
                "/audit?from={}",
                panel.clock.now().timestamp() - DAY
            ))
            .await
            .len(),
        1
    );

    let file = panel
        .logged_in("sara")
        .await
        .get(&format!(
            "/audit/export.csv?from={}",
            panel.clock.now().date_naive()
        ))
        .await
        .html;
    let rows: Vec<&str> = file.lines().collect();
    assert!(
        rows.len() == 3
            && rows[1].contains("logged_in")
            && rows[2]
                .contains("\"Balance: 100,000 toman\",\"Balance: 100,005 toman; Note: =cmd\""),
        "{file}"
    );
}

#[tokio::test]
async fn it_cannot_be_edited_and_holds_no_secret() {
    let panel = TestPanel::start().await;
    panel.offer_payments().await;
    panel
        .operator
        .patch("/settings", json!({"identity_issuer": "https://id.example", "identity_client_secret": "cl1ent-secret"}))
        .await
        .ok();
    for edit in [
        "UPDATE events SET address = NULL",
        "DELETE FROM events",
        "TRUNCATE events CASCADE",
    ] {
        assert!(
            sqlx::query(edit).execute(&panel.db).await.is_err(),
            "{edit}"
        );
    }
    let all = json!(panel.operator.items("/audit").await).to_string();
    for secret in [
        "root-pass",
        "cl1ent-secret",
        crate::payments::gateway::API_KEY,
        crate::payments::gateway::MERCHANT,
        &panel.operator.token,
    ] {
        assert!(
            all.contains("identity_set") && !all.contains(secret),
            "{secret}"
        );
    }
}

#[test]
fn every_event_in_it_has_a_title_and_every_field_a_label() {
    let (known, read) = (crate::texts::texts("en"), |file: &str| {
        std::fs::read_to_string(format!("src/{file}.rs")).unwrap()
    });
    let (topics, events) = (read("domain/events/topics"), read("domain/events/event"));
    let logged = topics
        .split_once("Some(match self {")
        .unwrap()
        .1
        .split_once("BatchFinished")
        .unwrap()
        .0;
    let dashed = |name: &str| {
        name.chars()
            .flat_map(|c| {
                if c.is_uppercase() {
                    vec!['-', c.to_ascii_lowercase()]
                } else {
                    vec![c]
                }
            })
            .collect::<String>()
    };
    let words = logged.split(|c: char| !c.is_alphanumeric() && c != ':');
    let kinds: Vec<&str> = words
        .filter(|word| {
            word.starts_with(char::is_uppercase) && !word.contains(':') && *word != "OrderDone"
        })
        .collect();
    let mut wanted: Vec<String> = kinds
        .iter()
        .map(|kind| format!("audit{}", dashed(kind)))
        .collect();
    let unshown = read("features/audit_log/changes");
    for kind in kinds {
        let fields = events
            .split_once(&format!("    {kind} {{"))
            .map_or("", |(_, rest)| rest.split('}').next().unwrap());
        let names = fields
            .split(',')
            .filter_map(|field| field.rsplit_once(": "))
            .filter(|(_, kind)| !["Value", "Currency"].contains(&kind.trim()));
        let names = names.map(|(name, _)| name.split_whitespace().last().unwrap());
        wanted.extend(
            names
                .filter(|name| {
                    !unshown
                        .split("NAMED")
                        .next()
                        .unwrap()
                        .contains(&format!("\"{name}\""))
                })
                .map(|name| format!("field-{}", name.replace('_', "-"))),
        );
    }
    assert!(wanted.len() > 100);
    assert_eq!(
        wanted
            .iter()
            .filter(|key| !known.contains_key(*key))
            .collect::<Vec<_>>(),
        [""; 0]
    );
}
