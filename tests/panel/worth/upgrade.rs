//! The migration that derives lots, on a large history that the version before it made.

use std::fs::{self, File};

use komaki::db::Tools;
use komaki::subscribers::Record;
use komaki::units::Time;
use serde_json::Value;
use sqlx::PgPool;

use super::history::{folder, live_records, refund_of};
use crate::harness::Database;

async fn balances(db: &PgPool) -> Vec<String> {
    let all = "SELECT concat_ws(' ', id, balance, held, credit) FROM accounts
               UNION ALL SELECT concat_ws(' ', count(*), sum(amount)) FROM entries
               ORDER BY 1";
    sqlx::query_scalar(all).fetch_all(db).await.unwrap()
}

/// Whether its time has ever run out. The data that it had then has lapsed, which used to be
/// undone by buying a day.
async fn has_expired(db: &PgPool, record: &Record) -> bool {
    let expired = "SELECT EXISTS (
                       SELECT FROM orders WHERE subscriber_id = $1
                          AND (aim #>> '{before,paid,term,until}')::timestamptz < created_at
                   )";
    let expired = sqlx::query_scalar(expired).bind(record.id);
    expired.fetch_one(db).await.unwrap()
}

#[tokio::test]
async fn no_balance_moves_the_lots_pass_the_audit_and_an_unused_purchase_refunds_as_before() {
    let database = Database::create().await;
    let tools = Tools::of(&database.url()).await.unwrap();
    let mut dump = File::open(folder().join("database.dump")).unwrap();
    tools.restore(&mut dump).unwrap();

    let unmigrated = PgPool::connect_with(database.options()).await.unwrap();
    let before = balances(&unmigrated).await;
    unmigrated.close().await;

    let db = database.open().await;
    assert_eq!(balances(&db).await, before);
    assert_eq!(komaki::audit::run(&db).await.unwrap().differences, [""; 0]);

    let recorded = fs::read_to_string(folder().join("refunds.json")).unwrap();
    let recorded: Value = recorded.parse().unwrap();
    let now: Time = serde_json::from_value(recorded["now"].clone()).unwrap();
    let records = live_records(&db).await;
    let mut unused = 0;
    let mut unchanged = 0;

    for record in &records {
        let then = recorded["refunds"][record.id.to_string()].clone();
        let (money_then, bytes_then): (i64, i64) = serde_json::from_value(then).unwrap();
        let (money, bytes) = refund_of(&db, record, now).await;

        // A share of time is now counted from the subscriber's last read, to the second.
        let is_unchanged = (money - money_then).abs() <= 1 && bytes == bytes_then;
        unchanged += usize::from(is_unchanged);

        if record.counted_traffic.0 == 0 && !has_expired(&db, record).await {
            assert!(
                is_unchanged,
                "{}: {money_then} became {money}, {bytes_then} became {bytes}",
                record.username
            );
            unused += 1;
        }
    }

    println!(
        "{} subscribers, {unused} unused, {unchanged} unchanged",
        records.len()
    );
    assert!(records.len() > 200 && unused > 50);
}
