//! Top-ups and corrections, the rules that the schema enforces, and what `komaki check` notices.

use futures_util::future::join_all;
use serde_json::{Value, json};
use sqlx::AssertSqlSafe;

use crate::harness::{Answer, GB, TestPanel, text};

#[tokio::test]
async fn a_top_up_sent_many_times_at_once_is_credited_once_through_either_door() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 0).await,
        panel.reseller("omid", 0).await,
    );
    let top_up = |path: &str, amount: &str| {
        Answer::to(panel.operator.keyed(
            &format!("{path}/top-ups"),
            "k",
            &json!({"amount": amount}),
        ))
    };
    let desk = panel.logged_in("boss").await;
    let form = desk
        .get(&sara.path)
        .await
        .form(&[("amount", "۵۰٬۰۰۰"), ("reference", "778899")]);

    let answers = join_all((0..5).map(|_| top_up(&sara.path, "100000"))).await;
    join_all((0..5).map(|_| desk.post(&form))).await;

    assert!(
        answers
            .iter()
            .all(|answer| answer.status == 201 && answer.body["id"] == answers[0].body["id"])
    );
    panel
        .operator
        .patch("/settings", json!({"language": "fa"}))
        .await
        .ok();
    assert_eq!(
        top_up(&sara.path, "100000").await.ok()["id"],
        answers[0].body["id"],
        "whatever its usual reason is now"
    );
    assert_eq!(
        top_up(&sara.path, "5").await.problem(),
        (409, "key-reused", "")
    );
    assert_eq!(
        top_up(&omid.path, "100000").await.problem(),
        (409, "key-reused", "")
    );
    assert_eq!(
        (sara.wallet().await, omid.wallet().await),
        ((150_000, 0), (0, 0))
    );
}

#[tokio::test]
async fn an_amount_that_is_not_plainly_money_is_refused() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    for (amount, code) in [
        (json!("0"), "invalid-zero"),
        (json!("-5"), "invalid-negative"),
        (json!("1000000000001"), "invalid-too-large"),
        (json!("NaN"), "invalid-number"),
        (json!("0.5"), "invalid-not-whole"),
        (json!(true), "invalid-number"),
        (Value::Null, "amount-or-quota"),
    ] {
        let answer = panel
            .operator
            .post(&format!("{}/top-ups", sara.path), json!({"amount": amount}))
            .await;
        assert_eq!(answer.problem(), (422, code, "amount"), "{amount}");
    }
    let page = panel
        .logged_in("boss")
        .await
        .submit(&sara.path, &[("amount", "50.000"), ("reason", "kept")])
        .await;
    assert_eq!(
        page.fault("amount"),
        "Enter a whole number, with no decimal point."
    );
    assert_eq!(
        (page.value("amount"), page.value("reason")),
        ("50.000".into(), "kept".into())
    );
    assert_eq!(panel.count("transfers").await, 0);
}

#[tokio::test]
async fn a_statement_has_every_movement_with_its_reason_and_the_running_balance() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let desk = panel.logged_in("boss").await;
    desk.submit(
        &sara.path,
        &[
            ("amount", "100000"),
            ("reason", "Card"),
            ("reference", "778899"),
        ],
    )
    .await;
    sara.sell("user_01").await.ok();
    let deduct = async |amount: &str, reason: &str| {
        desk.submit(
            &sara.path,
            &[
                ("direction", "deduct"),
                ("amount", amount),
                ("reason", reason),
            ],
        )
        .await
    };

    assert_eq!(deduct("5000", "").await.fault("reason"), "Fill this in.");
    assert_eq!(
        deduct("70001", "Fee").await.text("[role=alert]"),
        "At most 70,000 toman can be deducted."
    );
    assert_eq!(
        deduct("5000", "Fee").await.text(".note"),
        "5,000 toman was deducted."
    );

    let statement = panel.logged_in("sara").await.get("/statement").await;
    assert_eq!(
        statement.texts("td:nth-child(1)"),
        [
            "Deduction Fee | boss",
            "Sale user_01",
            "Top-up Card | 778899 | boss"
        ]
    );
    assert_eq!(
        statement.texts("td:nth-child(2)"),
        ["−5,000 toman", "−30,000 toman", "+100,000 toman"]
    );
    assert_eq!(
        statement.texts("td:nth-child(4)"),
        [
            "Balance 65,000 toman",
            "Balance 70,000 toman",
            "Balance 100,000 toman"
        ]
    );
    assert_eq!(
        sara.api
            .items(&format!("{}/statement?search=۷۷۸۸", sara.path))
            .await[0]["change"],
        "100000"
    );
}

#[tokio::test]
async fn a_mistaken_top_up_is_reversed_once_even_after_it_was_spent() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 0).await,
    );
    sara.sell("user_01").await.ok();
    let lines = sara.api.items(&format!("{}/statement", sara.path)).await;
    let reverse = async |path: &str, line: &Value| {
        panel
            .operator
            .post(
                &format!("{path}/reversals"),
                json!({"transfer_id": line["transfer_id"], "note": "Again"}),
            )
            .await
    };
    assert_eq!(
        reverse(&omid.path, &lines[1]).await.status,
        404,
        "another reseller's"
    );
    assert_eq!(reverse(&sara.path, &lines[0]).await.status, 404, "a sale");

    let page = panel
        .logged_in("boss")
        .await
        .press(
            &sara.path,
            "/reverse/",
            &[("reason", "The payment bounced")],
        )
        .await;

    assert_eq!(page.text("#balance"), "−30,000 toman");
    assert_eq!(
        reverse(&sara.path, &lines[1]).await.problem(),
        (409, "already-reversed", "")
    );
    assert_eq!(
        sara.sell("user_02").await.detail(),
        "Not enough money: 60,000 toman is missing."
    );
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn a_quota_given_later_does_not_count_earlier_sales_and_can_be_corrected() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_01").await.ok();
    let deduct = async |gb: i32| {
        panel
            .operator
            .post(
                &format!("{}/deductions", sara.path),
                json!({"quota_gb": gb, "note": "Less"}),
            )
            .await
    };
    assert_eq!(deduct(1).await.problem(), (409, "no-quota-to-deduct", ""));

    panel
        .logged_in("boss")
        .await
        .submit(
            &format!("{}?asset=bytes", sara.path),
            &[("quota_gb", "۵۰۰")],
        )
        .await;

    assert_eq!(sara.show().await["quota_left_bytes"], 500 * GB);
    assert_eq!(
        deduct(501).await.detail(),
        "At most 500 GB can be deducted."
    );
    assert_eq!(
        deduct(100).await.ok()["reseller"]["quota_left_bytes"],
        400 * GB
    );
    assert_eq!(
        sara.api
            .items(&format!("{}/quota/statement", sara.path))
            .await[0]["balance"],
        400 * GB
    );
    assert_eq!(sara.wallet().await, (70_000, 0));
}

#[tokio::test]
async fn a_currency_with_cents_is_exact_and_cannot_change_once_money_has_moved() {
    let mut panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"currency": "usd"}))
        .await
        .ok();
    panel.plan = panel.add_plan(json!({"price": 0.1})).await;
    let sara = panel.reseller("sara", 1).await;

    for name in ["user_1", "user_2", "user_3"] {
        assert_eq!(sara.sell(name).await.ok()["amount"], "0.10");
    }

    assert_eq!(text(&sara.show().await["balance"]), "0.70");
    assert_eq!(
        panel
            .operator
            .patch("/settings", json!({"currency": "IRT"}))
            .await
            .problem(),
        (409, "currency-fixed", "currency")
    );
    let saved = panel
        .logged_in("boss")
        .await
        .submit(
            "/settings",
            &[("time_zone", "Asia/Tehran"), ("language", "fa")],
        )
        .await;
    assert_eq!(saved.text(".note.good"), "ذخیره شد.");
    assert_eq!(
        panel.operator.get("/settings").await.ok()["currency"],
        "USD"
    );
}

#[tokio::test]
async fn the_schema_itself_refuses_what_would_break_the_ledger() {
    let panel = TestPanel::start().await;
    panel
        .reseller("sara", 100_000)
        .await
        .sell("user_01")
        .await
        .ok();
    let transfer = |kind: &str, legs: &str| {
        format!(
            "INSERT INTO transfers (key, kind, actor_id, reason, search_key, created_at) SELECT 'k', '{kind}', id, 'r', '', now() FROM members LIMIT 1;
             INSERT INTO entries (transfer_id, account_id, side, amount) SELECT (SELECT max(id) FROM transfers), * FROM (VALUES {legs}) legs"
        )
    };
    let hold = |money: &str| {
        format!(
            "INSERT INTO holds (id, wallet_id, quota_id, money, bytes, created_at) VALUES (gen_random_uuid(), 101, 102, {money}, 0, now())"
        )
    };

    for (sql, complaint) in [
        ("UPDATE entries SET amount = 1".to_owned(), "not allowed"),
        ("DELETE FROM entries".to_owned(), "not allowed"),
        ("TRUNCATE entries".to_owned(), "not allowed"),
        ("UPDATE transfers SET reason = 'other'".to_owned(), "not allowed"),
        ("UPDATE accounts SET balance = 1000000 WHERE id = 101".to_owned(), "not allowed"),
        ("DELETE FROM holds".to_owned(), "not allowed"),
        ("UPDATE holds SET state = 'voided'".to_owned(), "opened once and closed once"),
        (transfer("top_up", "(101, 'credit', 5)"), "must sum to zero"),
        (transfer("top_up", "(101, 'credit', 5), (3, 'debit', 5)"), "must sum to zero"),
        (transfer("top_up", "(101, 'credit', -5), (1, 'debit', -5)"), "violates check"),
        (transfer("top_up", "(101, 'credit', 'NaN'::numeric), (1, 'debit', 'NaN')"), "violates check"),
        (transfer("deduction", "(101, 'debit', 70001), (1, 'credit', 70001)"), "would pass its bound"),
        (transfer("sale", "(101, 'debit', 5), (2, 'credit', 5)"), "sale_has_hold"),
        ("INSERT INTO entries (transfer_id, account_id, side, amount) VALUES (1, 101, 'credit', 5), (1, 1, 'debit', 5)".to_owned(), "one_entry_an_account"),
(hold("70001"), "would pass its bound"),
        (hold("-1"), "violates check"),
    ] {
        let error = sqlx::raw_sql(AssertSqlSafe(sql.clone())).execute(&panel.db).await.expect_err(&sql).to_string();
        assert!(error.contains(complaint), "{sql}: {error}");
    }
    panel.assert_paid_for(&["user_01"]).await;
}

#[tokio::test]
async fn check_notices_each_kind_of_damage_done_behind_the_schemas_back() {
    for (damage, finding) in [
        (
            "UPDATE entries SET amount = 29000 WHERE account_id = 2",
            "sums to -1000",
        ),
        (
            "UPDATE entries SET balance_after = 1 WHERE account_id = 101 AND side = 'debit'",
            "shows a running balance of 1",
        ),
        (
            "UPDATE accounts SET held = 5 WHERE id = 101",
            "has 5.0000 held, but its open holds sum to 0",
        ),
        (
            "UPDATE holds SET state = 'voided'",
            "but 1 transfers charge 30000",
        ),
        (
            "UPDATE orders SET amount = 20000",
            "but its hold is posted for 30000",
        ),
        ("DELETE FROM orders", "was paid for by 0 orders"),
    ] {
        let panel = TestPanel::start().await;
        panel
            .reseller("sara", 100_000)
            .await
            .sell("user_01")
            .await
            .ok();

        let sql = format!("SET LOCAL session_replication_role = replica; {damage}");
        sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(&panel.db)
            .await
            .unwrap();

        let differences = panel.differences().await;
        assert!(
            differences
                .iter()
                .any(|difference| difference.contains(finding)),
            "{damage}: {differences:?}"
        );
    }
}

#[tokio::test]
async fn a_first_quota_waits_for_pending_orders() {
    let panel = TestPanel::impatient().await;
    let sara = panel.reseller("sara", 100_000).await;
    let _slow = panel.marzban.pause_next(
        komaki::sim::Route::CreateUser,
        komaki::sim::Moment::BeforeActing,
    );
    sara.sell("user_01").await.ok();

    let answer = panel
        .operator
        .post(&format!("{}/top-ups", sara.path), json!({"quota_gb": 5}))
        .await;

    assert_eq!(answer.problem(), (409, "quota-while-pending", ""));
}

#[tokio::test]
async fn a_receipt_that_is_entered_twice_is_asked_about() {
    let panel = TestPanel::start().await;
    let (sara, desk) = (
        panel.reseller("sara", 0).await,
        panel.logged_in("boss").await,
    );
    desk.submit(&sara.path, &[("amount", "1000"), ("reference", "7788")])
        .await;

    let asked = desk
        .submit(&sara.path, &[("amount", "1000"), ("reference", "۷۷۸۸")])
        .await;
    assert!(
        asked
            .fault("reference")
            .starts_with("A payment with this reference was already credited")
    );
    assert_eq!(sara.wallet().await, (1000, 0));

    desk.post(&asked.form(&[("again", "on")])).await;
    assert_eq!(sara.wallet().await, (2000, 0));
}
