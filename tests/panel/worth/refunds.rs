//! A refund reads only the lots.

use serde_json::{Value, json};

use super::{NAME, Shop, number};
use crate::harness::{DAY, GB, Reseller};

#[tokio::test]
async fn added_data_that_was_used_is_not_refunded_out_of_allowances_to_come() {
    let shop = Shop::start().await;
    let daily = json!({"data_gb": 10, "refill_days": 1, "price": 60_000});
    let order = shop.sara.sell_with(NAME, shop.plan(daily).await).await.ok();
    shop.buy(&order, "add_data", json!({"data_gb": 200})).await;

    shop.panel.uses(NAME, 210);

    assert_eq!(shop.delete(&order).await, 58_000);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn what_has_lapsed_is_not_refunded_after_a_day_is_bought_or_given() {
    for is_gift in [false, true] {
        let shop = Shop::start().await;
        let order = shop.sell().await;
        shop.buy(&order, "add_data", json!({"data_gb": 100})).await;
        shop.panel.pass(120 * DAY);

        if is_gift {
            shop.give(&order, "give_days", json!({"days": 1})).await;
        } else {
            shop.buy(&order, "add_days", json!({"days": 1})).await;
        }
        assert_eq!(shop.left(), (130, 1));
        shop.delete(&order).await;

        assert_eq!(shop.spent().await, 130_000);
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn days_that_are_given_do_not_put_off_a_lapse_and_taking_a_gift_back_refunds_nothing() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    shop.buy(&order, "add_data", json!({"data_gb": 100})).await;
    shop.give(&order, "give_days", json!({"days": 10})).await;
    shop.give(&order, "give_data", json!({"data_gb": 10})).await;

    let paid_for = json!({"data_limit": 130 * GB});
    shop.panel.outside("PUT", NAME, paid_for);
    shop.panel.hears().await;
    let undone = shop.panel.resolve(NAME, "limit_lowered", "charge").await;
    assert_eq!(undone["refund"], "0");

    shop.panel.pass(35 * DAY);
    assert_eq!(shop.delete(&order).await, 0);
}

#[tokio::test]
async fn bytes_return_only_to_the_quota_that_they_were_taken_from() {
    for had_quota in [false, true] {
        let shop = Shop::start().await;
        let large = shop.plan(json!({"data_gb": 1_000})).await;
        if had_quota {
            shop.grant_quota(2_000).await;
        }

        let order = shop.sara.sell_with(NAME, large.clone()).await.ok();
        shop.buy(&order, "queue", large).await;
        if had_quota {
            let quota = format!("{}/quota", shop.sara.path);
            shop.panel.operator.delete(&quota).await.ok();
        }
        shop.grant_quota(100).await;

        shop.buy(&order, "add_data", json!({"data_gb": 40})).await;
        shop.sara.does(&order, "cancel_queued", json!({})).await;
        shop.delete(&order).await;

        assert_eq!(shop.sara.quota_gb().await, 100);
        assert_eq!(shop.spent().await, 0);
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn an_expired_user_returns_its_unused_bytes_whoever_deletes_it() {
    for is_by_komaki in [true, false] {
        let shop = Shop::start().await;
        shop.grant_quota(100).await;
        let order = shop.sell().await;
        shop.panel.uses(NAME, 5);
        shop.panel.pass(31 * DAY);
        shop.panel.sweep().await;

        if is_by_komaki {
            shop.delete(&order).await;
        } else {
            shop.panel.outside("DELETE", NAME, Value::Null);
            shop.panel.hears().await;
        }

        assert_eq!(shop.sara.quota_gb().await, 95);
        assert_eq!(shop.spent().await, 30_000);
        shop.panel.assert_in_step().await;
    }
}

#[tokio::test]
async fn a_moved_subscriber_returns_its_unused_bytes_to_the_reseller_that_it_came_from() {
    let shop = Shop::start().await;
    shop.grant_quota(100).await;
    let quota = json!({"quota_gb": 50});
    let omid = shop.panel.reseller_with("omid", 0, quota).await;
    let order = shop.sell().await;
    shop.panel.uses(NAME, 5);

    let path = format!("{}/move", Reseller::subscriber_path(&order));
    let to_omid = json!({"reseller_id": omid.id});
    shop.panel.operator.post(&path, to_omid).await.ok();
    omid.does(&order, "delete", json!({})).await;

    assert_eq!(shop.sara.quota_gb().await, 95);
    assert_eq!(omid.quota_gb().await, 50);
    assert_eq!((shop.spent().await, omid.wallet().await), (30_000, (0, 0)));
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn a_refund_for_days_that_were_taken_away_leaves_the_data_that_was_used_paid_for() {
    let shop = Shop::start().await;
    let order = shop.sell().await;
    let shorter = json!({"expire": shop.in_days(15)});
    shop.panel.outside("PUT", NAME, shorter);
    shop.panel.hears().await;
    shop.panel.resolve(NAME, "expiry_moved", "charge").await;

    shop.panel.uses(NAME, 12);
    shop.delete(&order).await;

    assert_eq!(shop.spent().await, 12_000);
}

#[tokio::test]
async fn waiting_for_the_operator_lowers_no_refund_for_a_user_that_was_deleted_or_cut_off() {
    for kind in ["deleted", "expiry_moved"] {
        let shop = Shop::start().await;
        shop.sell().await;
        shop.panel.uses(NAME, 3);
        shop.panel.sweep().await;

        if kind == "deleted" {
            shop.panel.outside("DELETE", NAME, Value::Null);
        } else {
            let ended = json!({"expire": shop.in_days(0) - 1});
            shop.panel.outside("PUT", NAME, ended);
        }
        shop.panel.hears().await;
        shop.panel.pass(20 * DAY);
        shop.panel.sweep().await;

        let resolved = shop.panel.resolve(NAME, kind, "charge").await;
        assert_eq!(number(&resolved["refund"]), 27_000, "{kind}");
        shop.panel.assert_in_step().await;
    }
}
