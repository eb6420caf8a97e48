//! Running a panel for years: backups, several instances, limits, monitoring, a proxy, and upgrades.

mod backups;
mod instances;
mod limits;
mod monitoring;
mod promises;
mod proxy;
mod pruning;

use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Client, Database, Process, Reseller, TestPanel, Visitor, http, komaki, text};

/// The binary on a private cluster, after a little of every kind of business.
struct Shop {
    panel: TestPanel,
    sara: Reseller,
    order: Value,
    server: Process,
    folder: TempDir,
}

impl Shop {
    async fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let mut server = Process::spawn(&mut komaki(folder.path(), &["serve"]));
        let url = server.url().await;
        let panel = TestPanel::around(Database::private(folder.path()), url)
            .await
            .with_operator()
            .await
            .with_catalog()
            .await;
        panel.set_rate().await;
        panel.offer_payments().await;
        let tier = panel
            .operator
            .post("/tiers", json!({"name": "Gold", "discount": 10}))
            .await
            .ok();
        let sara = panel
            .reseller_with(
                "sara",
                500_000,
                json!({"name": "فروشگاه سارا", "tier_id": tier["id"], "quota_gb": 500}),
            )
            .await;
        let order = sara
            .sell_with("user_01", json!({"note": "علی \\N '"}))
            .await
            .ok();
        sara.renew(&order).await;
        sara.does(&order, "add_data", json!({"data_gb": 2})).await;
        sara.does(
            &sara.sell("user_02").await.ok(),
            "queue",
            json!({"plan_id": panel.plan}),
        )
        .await;
        sara.api
            .post(
                "/batches",
                json!({"plan_id": panel.plan, "prefix": "many_", "count": 2}),
            )
            .await
            .ok();
        let receipt = sara
            .sends_receipt(5_000, "1001", crate::payments::png(1))
            .await
            .ok();
        panel
            .operator
            .post(
                &format!("/payments/{}/approve", text(&receipt["id"])),
                json!({"amount": "5000"}),
            )
            .await
            .ok();
        panel
            .operator
            .post("/vouchers", json!({"amount": 1_000}))
            .await
            .ok();
        panel
            .joins(
                &sara.api,
                "nima",
                json!({"role": "seller", "daily_cap": "90000"}),
            )
            .await;
        crate::bots::Bot::of(&panel, &sara, json!({})).await;
        panel.at_rest().await;
        panel.uses("user_01", 3);
        panel.sweep().await;
        Self {
            panel,
            sara,
            order,
            server,
            folder,
        }
    }
}

/// What the operator and a customer are shown, less what changes by itself.
async fn facts(api: &Client) -> Value {
    let mut facts = json!({});
    let reseller = text(&api.items("/resellers").await[0]["id"]).to_owned();
    let own = [
        format!("/resellers/{reseller}/statement"),
        format!("/resellers/{reseller}/members"),
    ];
    let lists = [
        "/resellers",
        "/subscribers",
        "/orders?filter=done",
        "/batches",
        "/plans",
        "/tiers",
        "/payments",
        "/vouchers",
        "/api-logins",
        "/audit?filter=money",
    ];
    for path in lists.into_iter().chain(own.iter().map(String::as_str)) {
        let mut items = api.items(path).await;
        assert!(!items.is_empty(), "{path}");
        for item in &mut items {
            item.as_object_mut()
                .unwrap()
                .retain(|name, _| !["read_at", "stale", "app"].contains(&name.as_str()));
        }
        facts[path] = json!(items);
    }
    let link = text(&facts["/subscribers"][0]["subscription_url"]).to_owned();
    facts["configs"] = json!(
        http()
            .get(format!("{link}/links"))
            .send()
            .await
            .unwrap()
            .error_for_status()
            .unwrap()
            .text()
            .await
            .unwrap()
    );
    for member in ["boss", "sara", "nima"] {
        let login = [("username", member), ("password", crate::harness::PASSWORD)];
        assert_eq!(
            Visitor::new(&api.url).submit("/login", &login).await.path,
            "/"
        );
    }
    facts.to_string().replace(&api.url, "").parse().unwrap()
}

/// As a power cut would. The cluster is one that the test started.
fn crash_postgres(folder: &Path) {
    let pid = std::fs::read_to_string(folder.join("postgres/postmaster.pid")).unwrap();
    kill_process(
        Pid::from_raw(pid.lines().next().unwrap().parse().unwrap()).unwrap(),
        Signal::QUIT,
    )
    .unwrap();
}
