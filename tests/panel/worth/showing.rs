//! Pages and reports say what the lots do, agree with each other, and `komaki check` audits them.

use serde_json::json;

use super::{NAME, Shop};
use crate::adoption::{adopt, old_user};
use crate::harness::{DAY, GB, Reseller};

#[tokio::test]
async fn the_page_lists_the_lots_and_a_delete_says_which_are_refunded_and_why() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.buy(&order, "add_data", json!({"data_gb": 5})).await;
    shop.give(&order, "give_data", json!({"data_gb": 2})).await;
    let monthly = json!({"plan_id": shop.panel.plan});
    shop.buy(&order, "queue", monthly).await;
    shop.panel.pass(3 * DAY);
    shop.panel.uses(NAME, 12);
    shop.panel.sweep().await;
    let phone = shop.panel.logged_in("sara").await;
    let path = Reseller::subscriber_path(&order);

    let page = phone.get(&path).await;
    assert_eq!(
        page.texts("#lots p:first-child"),
        [
            "Monthly 30 GB, 30 days",
            "Gift 2 GB",
            "Purchase 5 GB",
            "Monthly 30 GB, 30 days"
        ]
    );
    assert_eq!(
        page.texts("#lots li:last-child span")[1..],
        ["Used: 12 GB, 3 days", "Left: 18 GB, 27 days"]
    );

    let asked = phone.get(&format!("{path}/orders/delete")).await;
    assert_eq!(
        asked.texts("#refunds .figure"),
        ["18,000 toman", "5,000 toman", "0 toman", "30,000 toman"]
    );
    assert_eq!(
        asked.texts("#refunds span:last-child"),
        [
            "60% of its data is unused.",
            "100% of its data is unused.",
            "Nothing was paid for it.",
            "It had not started."
        ]
    );

    phone.post(&asked.form(&[])).await;
    let lines = phone
        .get("/statement?filter=refunds")
        .await
        .texts("td small");
    assert_eq!(lines.len(), 3);
    assert!(
        lines[2].starts_with("For 30 GB, 30 days, from "),
        "{lines:?}"
    );
    assert!(
        lines[2].ends_with("60% of its data is unused."),
        "{lines:?}"
    );
    assert_eq!(phone.get(&path).await.texts("#lots li").len(), 4);
}

#[tokio::test]
async fn the_home_pages_and_the_report_show_the_same_sales_net_of_refunds() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.panel.uses(NAME, 10);
    assert_eq!(shop.delete(&order).await, 20_000);

    shop.meter().await;
    shop.sara.sell("metered").await.ok();
    shop.panel.uses("metered", 4);
    shop.panel.sweep().await;
    shop.set_terms(json!({"billing": "prepaid"})).await;

    let desk = shop.panel.logged_in("boss").await;
    for path in ["/", "/reports"] {
        let sales = desk.get(path).await.texts(".stat").remove(0);
        assert!(sales.ends_with("14,000 toman1 order"), "{path}: {sales}");
    }

    let month = shop.panel.clock.now().format("/reports/%Y-%m").to_string();
    let report = shop.panel.operator.get(&month).await.ok();
    assert_eq!(report["total"]["net_sales"], "14000");
}

#[tokio::test]
async fn sold_used_and_left_add_up_and_adopted_usage_counts_as_used() {
    let shop = Shop::start().await;
    old_user(&shop.panel, "old", "adopted", json!({}));
    shop.panel.uses("adopted", 80);
    adopt(&shop.panel, &shop.sara, Some("old")).await;

    let order = shop.sell().await;
    shop.panel.uses(NAME, 25);
    shop.sara.renew(&order).await;

    let usage = shop
        .sara
        .api
        .get(&format!("{}/usage", shop.sara.path))
        .await;
    let usage = usage.ok();
    assert_eq!(usage["allocated_bytes"], 160 * GB);
    assert_eq!(usage["consumed_bytes"], 105 * GB);
    assert_eq!(usage["left_bytes"], 55 * GB);

    let home = shop.panel.logged_in("sara").await.get("/").await;
    assert!(
        home.text(".stats")
            .contains("160 GB sold 105 GB used 55 GB left")
    );
}

#[tokio::test]
async fn check_notices_a_lot_that_disagrees_with_its_order_or_with_the_traffic() {
    let shop = Shop::start().await;
    shop.sell().await;
    shop.panel.uses(NAME, 10);
    shop.panel.assert_in_step().await;

    let db = &shop.panel.db;
    let stored = sqlx::query_scalar("SELECT lots::text FROM subscribers");
    let stored: String = stored.fetch_one(db).await.unwrap();

    for (path, value, finding) in [
        ("{open,0,paid,money}", r#""1""#, "but its orders at 30000"),
        ("{open,0,data,used}", "0", "do not account for its traffic"),
        ("{open,0,data,lost}", "5", "does not add up"),
        ("{open,0,time,left}", "0", "do not hold the time"),
        ("{open,0,data,left}", "0", "do not hold the data"),
        ("{open,0,orders}", "[]", "was charged, but is in 0 lots"),
    ] {
        let tamper = "UPDATE subscribers SET lots = jsonb_set($1::jsonb, $2::text[], $3::jsonb)";
        let tamper = sqlx::query(tamper).bind(&stored).bind(path).bind(value);
        tamper.execute(db).await.unwrap();

        let found = shop.panel.differences().await;
        assert!(found.iter().any(|line| line.contains(finding)), "{found:?}");
    }
}
