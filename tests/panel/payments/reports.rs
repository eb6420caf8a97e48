//! Monthly statements, debtors and reports.

use chrono_tz::Asia::Tehran;
use komaki::units::Month;
use serde_json::{Value, json};

use crate::harness::{DAY, Reseller, TestPanel, text};

impl TestPanel {
    /// Moves to so many seconds after the start of a month in Tehran.
    fn go_to(&self, month: Month, seconds: i64) {
        self.pass((month.times(Tehran).start - self.clock.now()).num_seconds() + seconds);
    }

    /// In Tehran's zone, at the start of the Jalali month that this gives.
    async fn in_tehran() -> (Self, Month) {
        let panel = Self::start().await;
        panel
            .operator
            .patch("/settings", json!({"time_zone": "Asia/Tehran"}))
            .await
            .ok();
        let month = Month::of(panel.clock.now().with_timezone(&Tehran).date_naive(), true).next();
        panel.go_to(month, 600);
        (panel, month)
    }

    pub(super) async fn top_up(&self, reseller: &Reseller, amount: i64) -> Value {
        self.operator
            .post(
                &format!("{}/top-ups", reseller.path),
                json!({"amount": amount}),
            )
            .await
            .ok()
    }
}

#[tokio::test]
async fn each_month_opens_where_the_last_closed_and_the_last_closes_at_the_balance() {
    let (panel, month) = TestPanel::in_tehran().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_01").await.ok();
    panel.go_to(month.next(), -120);
    let late = sara.sell("user_02").await.ok();
    panel.go_to(month.next(), 120);
    sara.does(&late, "delete", json!({})).await;
    panel.top_up(&sara, 5_000).await;
    panel
        .operator
        .post(
            &format!("{}/deductions", sara.path),
            json!({"amount": 1_000, "note": "=1+1"}),
        )
        .await
        .ok();

    let figures = async |month: Month| {
        let got = sara
            .api
            .get(&format!("{}/months/{month}", sara.path))
            .await
            .ok();
        [
            "opening",
            "top_ups",
            "purchases",
            "refunds",
            "corrections",
            "closing",
        ]
        .map(|name| text(&got[name]).parse::<i64>().unwrap())
    };
    assert_eq!(figures(month.previous()).await, [0; 6]);
    assert_eq!(figures(month).await, [0, 100_000, -60_000, 0, 0, 40_000]);
    assert_eq!(
        figures(month.next()).await,
        [40_000, 5_000, 0, 30_000, -1_000, 74_000]
    );
    assert_eq!(
        (figures(month.next().next()).await, sara.wallet().await.0),
        ([74_000, 0, 0, 0, 0, 74_000], 74_000)
    );
    let gregorian = Month::of(month.next().first_day(), false);
    assert_eq!(
        figures(gregorian).await,
        [70_000, 5_000, -30_000, 30_000, -1_000, 74_000]
    );

    let phone = panel.logged_in("sara").await;
    let page = phone.get(&format!("/statement/month?month={month}")).await;
    assert_eq!(
        (
            page.texts("tbody tr").len(),
            page.text("#summary strong").as_str()
        ),
        (3, "40,000 toman")
    );
    let file = phone
        .get(&format!(
            "/statement/month/export.csv?month={}",
            month.next()
        ))
        .await
        .html;
    let mut rows = csv::Reader::from_reader(file.as_bytes());
    let rows: Vec<String> = rows
        .records()
        .map(Result::unwrap)
        .map(|row| format!("{} {} {}", &row[2], &row[5], &row[6]))
        .collect();
    assert_eq!(
        rows,
        [
            "opening_balance  40000",
            "refund 30000 70000",
            "top_up 5000 75000",
            "deduction -1000 74000",
            "closing_balance  74000"
        ]
    );

    let omid = panel.reseller("omid", 0).await;
    assert_eq!(
        omid.api
            .get(&format!("{}/months/{month}", sara.path))
            .await
            .status,
        404
    );
    assert_eq!(
        panel
            .logged_in("omid")
            .await
            .get(&format!("/statement/month?reseller={}", sara.id))
            .await
            .status,
        404
    );
    assert_eq!(
        sara.api
            .get(&format!("{}/months/1405-13", sara.path))
            .await
            .problem()
            .1,
        "invalid-month"
    );
}

#[tokio::test]
async fn a_debt_is_as_old_as_its_oldest_unpaid_purchase_and_is_reminded_of_once() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"due_days": 10}))
        .await
        .ok();
    let sara = panel
        .reseller_with("sara", 30_000, json!({"credit_limit": "200000"}))
        .await;
    let began = panel.clock.now().timestamp();
    let state = async || {
        panel.notices_given().await;
        let reminders = sara
            .api
            .items("/notices")
            .await
            .iter()
            .filter(|notice| notice["kind"] == "debt_due")
            .count();
        let day = |debt: &Value, name: &str| (debt[name].as_i64().unwrap() - began) / DAY;
        let debts = panel.operator.items("/debtors").await;
        json!([
            debts.first().map(|debt| json!([
                debt["amount"],
                day(debt, "since"),
                day(debt, "due_at")
            ])),
            reminders
        ])
    };
    for nth in 1..=3 {
        sara.sell(&format!("user_{nth}")).await.ok();
        panel.pass(2 * DAY);
    }
    assert_eq!(state().await, json!([["60000", 2, 12], 0]));
    panel.pass(7 * DAY);
    assert_eq!(state().await, json!([["60000", 2, 12], 1]));

    panel.top_up(&sara, 40_000).await;
    panel.pass(2 * DAY);
    assert_eq!(state().await, json!([["20000", 4, 14], 1]));
    panel.top_up(&sara, 20_000).await;
    assert_eq!(state().await, json!([null, 1]));

    sara.sell("user_9").await.ok();
    panel
        .logged_in("boss")
        .await
        .press("/payments/debtors", "/debtors/", &[("due_days", "۳")])
        .await;
    panel.pass(4 * DAY);
    assert_eq!(state().await, json!([["30000", 15, 18], 2]));
}

#[tokio::test]
async fn a_report_adds_up_by_day_reseller_plan_and_server_and_a_reseller_sees_only_its_own() {
    let (panel, month) = TestPanel::in_tehran().await;
    panel.set_rate().await;
    let (sara, omid) = (
        panel.reseller("sara", 200_000).await,
        panel.reseller("omid", 50_000).await,
    );
    let (renewed, lapsed) = (
        sara.sell("user_01").await.ok(),
        sara.sell("user_02").await.ok(),
    );
    omid.does(&omid.sell("user_03").await.ok(), "delete", json!({}))
        .await;
    panel.pass(DAY);
    sara.does(&lapsed, "add_days", json!({"days": 5})).await;
    panel.uses("user_01", 10);
    panel.uses("user_02", 10);
    panel.hears().await;
    sara.renew(&renewed).await;
    panel.top_up(&omid, 7_000).await;
    panel
        .logged_in("boss")
        .await
        .press(&omid.path, "/reverse/", &[("reason", "A mistake")])
        .await;

    let report = panel.operator.get(&format!("/reports/{month}")).await.ok();
    let brief = |rows: &Value| -> Value {
        let moved = rows
            .as_array()
            .unwrap()
            .iter()
            .filter(|row| row["sales"] != "0");
        moved
            .map(|row| json!([row["name"], row["sales"], row["refunds"], row["top_ups"]]))
            .collect()
    };
    let days: Vec<String> = month.days().map(|day| day.to_string()).collect();
    assert_eq!(
        brief(&json!([report["total"]])),
        json!([[null, "120500", "30000", "250000"]])
    );
    assert_eq!(
        brief(&report["by_day"]),
        json!([
            [days[0], "90000", "30000", "250000"],
            [days[1], "30500", "0", "0"]
        ])
    );
    assert_eq!(
        brief(&report["by_reseller"]),
        json!([
            ["sara", "90500", "0", "200000"],
            ["omid", "30000", "30000", "50000"]
        ])
    );
    assert_eq!(
        brief(&report["by_plan"]),
        json!([["Monthly", "120000", "30000", "0"], [null, "500", "0", "0"]])
    );
    assert_eq!(
        brief(&report["by_server"]),
        json!([["Frankfurt", "120500", "30000", "0"]])
    );

    let own = panel
        .logged_in("sara")
        .await
        .get(&format!("/reports?month={month}"))
        .await;
    assert_eq!(
        own.texts(".stat strong"),
        ["90,500 toman", "0 toman", "200,000 toman", "50%"]
    );
    assert!(!own.html.contains("omid") && own.texts(".bars svg").len() == days.len());
    assert_eq!(
        brief(&omid.api.get(&format!("/reports/{month}")).await.ok()["by_reseller"]),
        json!([["omid", "30000", "30000", "50000"]])
    );
}

#[tokio::test]
async fn neither_a_refund_nor_a_reversed_top_up_makes_a_debt_younger() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 0, json!({"credit_limit": "200000"}))
        .await;
    let debt = async || {
        panel
            .operator
            .items("/debtors")
            .await
            .into_iter()
            .map(|debt| json!([debt["amount"], debt["since"]]))
            .collect::<Vec<_>>()
    };
    sara.sell("user_1").await.ok();
    let before = debt().await;
    panel.pass(5 * DAY);

    let second = sara.sell("user_2").await.ok();
    sara.does(&second, "delete", json!({})).await;
    let top_up = panel
        .operator
        .post(&format!("{}/top-ups", sara.path), json!({"amount": 30_000}))
        .await
        .ok();
    panel
        .operator
        .post(
            &format!("{}/reversals", sara.path),
            json!({"transfer_id": top_up["id"], "note": "A mistake"}),
        )
        .await
        .ok();

    assert_eq!((before.len(), debt().await), (1, before));
}
