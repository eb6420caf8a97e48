//! Drift is priced by what was delivered.

use serde_json::{Value, json};

use super::{NAME, Shop, number};
use crate::harness::{DAY, GB, Reseller};

impl Shop {
    async fn edit_outside(&self, values: Value) {
        self.panel.outside("PUT", NAME, values);
        self.panel.hears().await;
    }
}

#[tokio::test]
async fn one_edit_is_one_charge_whichever_of_its_rows_is_charged_first() {
    let rows = ["limit_raised", "expiry_moved"];
    let edits = [(30, 30, 30_000), (15, 6, 15_000)];

    for ((gb, days, price), first) in edits.into_iter().flat_map(|edit| [(edit, 0), (edit, 1)]) {
        let shop = Shop::without_rate().await;
        shop.grant_quota(100).await;
        shop.sell().await;
        let end = shop.user()["expire"].as_i64().unwrap() + days * DAY;
        let values = json!({"data_limit": (30 + gb) * GB, "expire": end});
        shop.edit_outside(values).await;

        let shown = shop.panel.drift().await;
        let shown: i64 = shown.iter().map(|row| number(&row[4])).sum();
        for kind in [rows[first], rows[1 - first]] {
            shop.panel.resolve(NAME, kind, "charge").await;
        }

        assert_eq!((shown, shop.spent().await), (price, 30_000 + price));
        assert_eq!(shop.sara.quota_gb().await, 70 - gb as i64);
        assert_eq!(shop.panel.count("orders WHERE amount > 0").await, 2);
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn a_renewal_made_in_marzban_costs_the_plan_and_not_the_dearer_rate() {
    let shop = Shop::start().await;
    shop.set_rate(1_500, 200).await;
    shop.sell_and_run_out().await;

    shop.panel.outside("POST", "user_01/reset", Value::Null);
    shop.edit_outside(json!({"expire": shop.in_days(30)})).await;
    for kind in ["usage_reset", "expiry_moved"] {
        shop.panel.resolve(NAME, kind, "charge").await;
    }

    assert_eq!(shop.spent().await, 60_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn days_count_only_from_when_there_was_service_again() {
    for wait in [0, 12 * DAY] {
        let shop = Shop::start().await;
        shop.set_rate(1_000, 1_000).await;
        shop.sell().await;
        shop.panel.pass(120 * DAY);

        shop.edit_outside(json!({"expire": shop.in_days(30)})).await;
        shop.panel.pass(wait);
        shop.panel.sweep().await;
        let charged = shop.panel.resolve(NAME, "expiry_moved", "charge").await;

        assert_eq!(charged["amount"], "30000");
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn use_that_nobody_paid_for_stays_in_the_report_whichever_way_its_row_is_resolved() {
    for kind in ["limit_raised", "usage_reset", "expiry_moved"] {
        for how in ["revert", "accept"] {
            let shop = Shop::start().await;
            shop.sell().await;
            shop.panel.uses(NAME, 25);
            shop.panel.sweep().await;

            let mut unpaid = json!([NAME, "unpaid_use", 10, 0, "10000"]);
            if kind == "expiry_moved" {
                shop.edit_outside(json!({"expire": shop.in_days(90)})).await;
                shop.panel.pass(40 * DAY - 60);
                unpaid = json!([NAME, "unpaid_use", 0, 10, "1000"]);
            } else {
                if kind == "usage_reset" {
                    shop.panel.outside("POST", "user_01/reset", Value::Null);
                } else {
                    shop.edit_outside(json!({"data_limit": 100 * GB})).await;
                }
                shop.panel.uses(NAME, 15);
            }
            shop.panel.sweep().await;

            shop.panel.resolve(NAME, kind, how).await;
            shop.panel.sweep().await;

            assert_eq!(shop.panel.drift().await, [unpaid], "{kind}, {how}");
            shop.panel.resolve(NAME, "unpaid_use", "charge").await;
            shop.panel.assert_in_step().await;
        }
    }
}

#[tokio::test]
async fn days_that_were_used_stay_in_the_report_when_they_are_taken_back_in_marzban() {
    let shop = Shop::start().await;
    shop.sell().await;
    let paid_end = shop.user()["expire"].take();
    shop.edit_outside(json!({"expire": shop.in_days(90)})).await;

    shop.panel.pass(40 * DAY - 60);
    shop.edit_outside(json!({"expire": paid_end})).await;

    let unpaid = json!([NAME, "unpaid_use", 0, 10, "1000"]);
    assert_eq!(shop.panel.drift().await, [unpaid]);
}

#[tokio::test]
async fn data_that_is_in_the_report_as_unpaid_is_not_paid_for_again_by_adding_more() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.edit_outside(json!({"data_limit": 100 * GB})).await;
    shop.panel.uses(NAME, 50);
    shop.panel.sweep().await;
    shop.panel.resolve(NAME, "limit_raised", "revert").await;

    shop.buy(&order, "add_data", json!({"data_gb": 5})).await;
    shop.panel.resolve(NAME, "unpaid_use", "charge").await;

    assert_eq!((shop.left().0, shop.spent().await), (5, 55_000));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn unpaid_use_stays_with_the_reseller_that_it_happened_under() {
    let shop = Shop::start().await;
    let omid = shop.panel.reseller("omid", 100_000).await;
    let order = shop.sell().await;
    shop.edit_outside(json!({"data_limit": 100 * GB})).await;
    shop.panel.uses(NAME, 50);

    let path = format!("{}/move", Reseller::subscriber_path(&order));
    let to_omid = json!({"reseller_id": omid.id});
    shop.panel.operator.post(&path, to_omid).await.ok();
    shop.panel.uses(NAME, 5);
    shop.panel.sweep().await;

    shop.panel.resolve(NAME, "limit_raised", "revert").await;
    for _ in 0..2 {
        shop.panel.resolve(NAME, "unpaid_use", "charge").await;
    }

    assert_eq!(
        (shop.spent().await, omid.wallet().await.0),
        (50_000, 95_000)
    );
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_renewal_made_in_marzban_costs_the_plan_after_an_overshoot_and_days_later() {
    for rows in [
        ["usage_reset", "expiry_moved"],
        ["expiry_moved", "usage_reset"],
    ] {
        let shop = Shop::start().await;
        shop.set_rate(1_500, 200).await;
        shop.sell().await;
        shop.panel.uses(NAME, 31);
        shop.panel.pass(31 * DAY);
        shop.panel.sweep().await;

        shop.panel.outside("POST", "user_01/reset", Value::Null);
        shop.edit_outside(json!({"expire": shop.in_days(30)})).await;
        shop.panel.pass(5 * DAY + 60);
        for kind in rows {
            shop.panel.resolve(NAME, kind, "charge").await;
        }

        assert_eq!(shop.spent().await, 60_000, "{rows:?}");
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn days_that_were_served_before_their_row_is_charged_come_from_the_plan_that_paid() {
    let shop = Shop::without_rate().await;
    shop.sell_and_run_out().await;
    let values = json!({"data_limit": 60 * GB, "expire": shop.in_days(30)});
    shop.edit_outside(values).await;

    shop.panel.pass(5 * DAY + 60);
    for kind in ["limit_raised", "expiry_moved"] {
        shop.panel.resolve(NAME, kind, "charge").await;
    }

    assert_eq!(shop.spent().await, 60_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_row_that_cost_nothing_is_reported_as_unpaid_if_the_row_with_the_price_is_not_charged() {
    for how in ["revert", "accept"] {
        let shop = Shop::start().await;
        shop.sell().await;
        let end = shop.user()["expire"].as_i64().unwrap() + 30 * DAY;
        let values = json!({"data_limit": 60 * GB, "expire": end});
        shop.edit_outside(values).await;

        shop.panel.resolve(NAME, "expiry_moved", "charge").await;
        shop.panel.resolve(NAME, "limit_raised", how).await;

        let unpaid = json!([NAME, "unpaid_use", 0, 30, "3000"]);
        assert_eq!(shop.panel.drift().await, [unpaid], "{how}");
        shop.panel.resolve(NAME, "unpaid_use", "charge").await;
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn ending_a_user_that_was_revived_does_not_bring_back_the_days_that_it_was_expired() {
    let shop = Shop::start().await;
    shop.set_rate(1_000, 1_000).await;
    shop.sell().await;
    shop.panel.pass(120 * DAY);
    shop.edit_outside(json!({"expire": shop.in_days(30)})).await;

    shop.panel.pass(10 * DAY - 60);
    shop.edit_outside(json!({"expire": shop.in_days(-1)})).await;
    for kind in ["expiry_moved", "unpaid_use"] {
        shop.panel.resolve(NAME, kind, "charge").await;
    }

    assert_eq!(shop.spent().await, 30_000 + 10_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_limit_that_is_partly_lowered_again_is_charged_for_all_that_was_used() {
    let shop = Shop::start().await;
    shop.sell().await;
    shop.edit_outside(json!({"data_limit": 60 * GB})).await;
    shop.panel.uses(NAME, 50);
    shop.panel.sweep().await;

    shop.edit_outside(json!({"data_limit": 40 * GB})).await;
    for kind in ["limit_raised", "unpaid_use"] {
        shop.panel.resolve(NAME, kind, "charge").await;
    }

    assert_eq!(shop.spent().await, 50_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_reset_strategy_is_not_charged_for_allowances_that_are_paid_for() {
    let shop = Shop::start().await;
    let weekly = json!({"data_gb": 10, "days": 20, "refill_days": 7});
    let weekly = shop.plan(weekly).await;
    shop.sara.sell_with(NAME, weekly).await.ok();
    let spent = shop.spent().await;

    let strategy = json!({"data_limit_reset_strategy": "week"});
    shop.edit_outside(strategy).await;
    shop.panel.resolve(NAME, "reset_strategy", "charge").await;

    assert_eq!(shop.spent().await, spent);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn data_whose_price_came_back_with_its_days_is_not_had_for_nothing() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.edit_outside(json!({"expire": shop.in_days(0) - 1}))
        .await;
    shop.panel.resolve(NAME, "expiry_moved", "charge").await;

    let refused = shop.sara.ask(&order, "add_days", json!({"days": 20})).await;
    assert_eq!(refused.problem(), (409, "days-stretch-data", ""));

    shop.sara.renew(&order).await;
    assert_eq!(shop.left(), (30, 30));
    shop.panel.assert_in_step().await;
}
