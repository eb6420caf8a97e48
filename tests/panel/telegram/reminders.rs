//! What customers are reminded of, and how often.

use chrono::Timelike;
use serde_json::json;

use super::{CUSTOMER, Scene};
use crate::harness::{DAY, GB, TestPanel};

#[tokio::test]
async fn with_no_webhook_polling_reminds_once_at_92_percent() {
    let scene = Scene::start().await;
    scene.panel.uses("user_01", 8);
    assert_eq!(scene.reminders().await, [""; 0]);

    scene.panel.marzban.use_traffic("user_01", GB * 12 / 10);
    assert_eq!(scene.reminders().await, ["low_data"]);
    scene.panel.marzban.use_traffic("user_01", GB / 10);
    scene.sara.does(&scene.order, "disable", json!({})).await;
    assert_eq!(scene.reminders().await, ["low_data"]);
    scene.sara.does(&scene.order, "enable", json!({})).await;

    assert_eq!(scene.reminders().await, ["low_data"]);
    assert_eq!(scene.panel.count("webhook_events").await, 0);
    assert_eq!(scene.panel.count("messages").await, 1);
}

#[tokio::test]
async fn a_reminder_carries_the_figures_and_the_resellers_name_as_text() {
    let scene = Scene::start().await;
    scene.panel.marzban.use_traffic("user_01", GB * 19 / 2);
    scene.reminders().await;

    assert_eq!(
        scene.telegram.next(CUSTOMER).await.text,
        "Your subscription user_01 has only 0.5 GB left. Renew it now to stay connected. Sara <b>&</b> Net Support and renewal: @sara_help"
    );
}

#[tokio::test]
async fn of_three_thresholds_only_the_most_urgent_is_sent_and_a_renewal_arms_them_again() {
    let scene = Scene::start().await;
    scene.set(json!({"remind_days": [7, 3, 1]})).await;

    scene.panel.pass(29 * DAY + 5400);
    assert_eq!(scene.reminders().await, ["low_time"]);
    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .contains("user_01 ends in 22 hours")
    );
    scene.panel.pass(3600);
    assert_eq!(scene.reminders().await, ["low_time"]);

    scene.sara.renew(&scene.order).await;
    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .contains("is renewed. Thank you! Data: 20 GB Time: 31 days")
    );
    for (days, said) in [
        (25, "ends in 6 days"),
        (4, "ends in 2 days"),
        (3, "has ended"),
    ] {
        scene.panel.pass(days * DAY);
        scene.reminders().await;
        assert!(
            scene.telegram.next(CUSTOMER).await.text.contains(said),
            "{said}"
        );
    }
    assert_eq!(
        scene.reminders().await,
        ["low_time", "renewed", "low_time", "low_time", "out_of_time"]
    );
}

#[tokio::test]
async fn low_data_and_low_time_together_are_one_reminder() {
    let scene = Scene::start().await;
    scene.panel.marzban.use_traffic("user_01", GB * 19 / 2);
    let mut holding = scene.panel.db.begin().await.unwrap();
    sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended('remind', 0))")
        .execute(&mut *holding)
        .await
        .unwrap();
    scene.panel.pass(28 * DAY);
    scene.panel.sweep().await;
    drop(holding);

    assert_eq!(scene.reminders().await, ["low_data"]);
}

#[tokio::test]
async fn a_plan_that_was_short_from_the_start_is_told_only_that_it_has_started_and_ended() {
    let scene = Scene::start().await;
    let trial = scene
        .panel
        .add_plan(json!({"days": 3, "start": "first_use"}))
        .await;
    scene.sell("trial_01", 7, json!({"plan_id": trial})).await;

    scene.panel.pass(10);
    scene.panel.uses("trial_01", 1);
    assert_eq!(scene.reminders().await, ["started"]);
    assert!(
        scene
            .telegram
            .next(7)
            .await
            .text
            .starts_with("Your subscription trial_01 has started")
    );
    scene.panel.pass(2 * DAY);
    assert_eq!(scene.reminders().await, ["started"]);
    scene.panel.pass(DAY + 60);

    assert_eq!(scene.reminders().await, ["started", "out_of_time"]);
}

#[tokio::test]
async fn added_data_arms_only_what_it_lifts_and_a_queued_renewal_needs_no_reminder() {
    let scene = Scene::start().await;
    scene.panel.set_rate().await;
    scene.panel.uses("user_01", 10);
    assert_eq!(scene.reminders().await, ["out_of_data"]);

    scene
        .sara
        .does(&scene.order, "add_data", json!({"data_gb": 1}))
        .await;
    assert_eq!(scene.reminders().await, ["out_of_data"]);
    scene.panel.uses("user_01", 1);
    assert_eq!(scene.reminders().await, ["out_of_data", "out_of_data"]);
    scene
        .sara
        .does(&scene.order, "add_data", json!({"data_gb": 9}))
        .await;
    scene.reminders().await;
    scene.panel.uses("user_01", 8);
    assert_eq!(
        scene.reminders().await,
        ["out_of_data", "out_of_data", "low_data"]
    );

    scene
        .sara
        .does(&scene.order, "queue", json!({"plan_id": scene.panel.plan}))
        .await;
    scene.panel.uses("user_01", 1);
    assert_eq!(scene.reminders().await[3..], ["renewed"]);
}

#[tokio::test]
async fn a_reminder_waits_through_quiet_hours_and_is_dropped_if_a_renewal_came_first() {
    let scene = Scene::start().await;
    scene.sell("user_02", 7, json!({})).await;
    let hour = scene.panel.clock.now().hour();
    scene
        .set(json!({"quiet_from": hour, "quiet_until": (hour + 3) % 24}))
        .await;
    scene.panel.uses("user_01", 10);
    scene.panel.uses("user_02", 10);
    scene.reminders().await;
    scene.sara.renew(&scene.order).await;
    scene.reminders().await;
    scene.telegram.says(8, "/start");
    scene.telegram.next(8).await;
    assert_eq!(
        scene.sara.api.items("/messages?filter=waiting").await.len(),
        3
    );

    scene.panel.pass(3 * 3600);

    assert!(
        scene
            .telegram
            .next(7)
            .await
            .text
            .contains("user_02 has run out of data")
    );
    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .contains("user_01 is renewed")
    );
    assert_eq!(
        scene.sara.api.items("/messages?filter=dropped").await[0]["notice"]["title"],
        "user_01 has run out of data"
    );
}

#[tokio::test]
async fn an_edited_text_is_previewed_and_sent_in_the_customers_language() {
    let scene = Scene::start().await;
    let (desk, path) = (
        scene.panel.logged_in("boss").await,
        "/notices/texts/out_of_data",
    );
    scene
        .sara
        .api
        .patch(
            &format!("{}/brand", scene.sara.path),
            json!({"name": "[name]", "language": "fa"}),
        )
        .await
        .ok();

    let typo = desk
        .submit(path, &[("fa", "[nam] <i>"), ("save", "on")])
        .await;
    assert_eq!(
        (typo.fault("fa").as_str(), typo.text("#fa").as_str()),
        ("There is no blank called [nam].", "[nam] <i>")
    );
    let text = "حجم [name] تمام شد <i> [۱] & [brand]";
    let preview = desk.submit(path, &[("fa", text)]).await;
    assert!(
        preview
            .text("#preview [lang=fa]")
            .starts_with("حجم user_01 تمام شد <i>")
    );
    assert_eq!(scene.panel.count("wordings").await, 0);
    desk.submit(path, &[("fa", text), ("save", "on")]).await;
    scene.panel.uses("user_01", 10);
    scene.reminders().await;

    assert_eq!(
        scene.telegram.next(CUSTOMER).await.text,
        "حجم user_01 تمام شد <i> [۱] & [name] پشتیبانی و تمدید: @sara_help"
    );
    assert_eq!(scene.panel.count("wordings").await, 1);
    desk.submit(path, &[("fa", ""), ("save", "on")]).await;
    assert_eq!(scene.panel.count("wordings").await, 0);
}

#[tokio::test]
async fn thresholds_are_read_as_people_type_them_and_bad_ones_are_refused() {
    let panel = TestPanel::start().await;
    let desk = panel.logged_in("boss").await;
    let save = async |fields: &[(&str, &str)]| desk.press("/notices/bot", "/rules", fields).await;

    save(&[("remind_days", "۱، ۷ 3,3"), ("remind_percents", "")]).await;
    assert_eq!(
        save(&[("remind_percents", "100")])
            .await
            .value("remind_percents"),
        "100"
    );
    assert_eq!(
        save(&[("remind_days", "1 2 3 4 5 6")])
            .await
            .fault("remind_days"),
        "Give at most five numbers."
    );
    assert_eq!(
        save(&[("quiet_from", "23")]).await.fault("quiet_until"),
        "Choose two different hours, or neither."
    );
    let refused = panel
        .operator
        .patch("/settings", json!({"grace_hours": 1, "digest_hour": 24}))
        .await;
    assert_eq!(refused.problem().2, "digest_hour");

    let settings = panel.operator.get("/settings").await.ok();
    assert_eq!(
        json!([
            settings["remind_days"],
            settings["remind_percents"],
            settings["grace_hours"]
        ]),
        json!([[7, 3, 1], [], 48])
    );
}

#[tokio::test]
async fn a_pass_over_100_000_subscribers_is_one_statement_and_no_call() {
    let scene = Scene::start().await;
    let hour = scene.panel.clock.now().hour();
    scene
        .set(json!({"quiet_from": hour, "quiet_until": (hour + 3) % 24}))
        .await;
    let calls = || {
        scene
            .panel
            .marzban
            .calls()
            .iter()
            .filter(|call| format!("{:?}", call.route).contains("User"))
            .count()
    };
    let calls_before = calls();
    let copies = "
        CREATE TABLE passes (rows bigint);
        CREATE FUNCTION count_pass() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN INSERT INTO passes SELECT count(*) FROM added WHERE subscriber_id IS NOT NULL HAVING count(*) > 0; RETURN NULL; END $$;
        CREATE TRIGGER counts AFTER INSERT ON notices REFERENCING NEW TABLE AS added EXECUTE FUNCTION count_pass();
        INSERT INTO subscribers (id, reseller_id, server_id, username, marzban_created_at, note, search_key, created_at, paid, meter,
                                 status, data_limit, used_traffic, lifetime_traffic, expire, link, configs, read_at, touched_at, telegram_id)
        SELECT gen_random_uuid(), reseller_id, server_id, 'copy_' || nth, marzban_created_at, '', '', created_at, paid, meter,
               status, data_limit, used, used, expire, '', '', read_at, touched_at, nth
          FROM subscribers, generate_series(1, 99999) nth, LATERAL (SELECT data_limit / 100 * (nth % 100)) traffic (used);
        ANALYZE subscribers";
    sqlx::raw_sql(copies)
        .execute(&scene.panel.db)
        .await
        .unwrap();

    scene.panel.notices_given().await;

    let passes: Vec<i64> = sqlx::query_scalar("SELECT rows FROM passes")
        .fetch_all(&scene.panel.db)
        .await
        .unwrap();
    assert_eq!(
        (passes, scene.panel.count("messages").await),
        (vec![9000], 9000)
    );
    assert_eq!(calls(), calls_before);
}
