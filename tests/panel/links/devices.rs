//! Device limits: who is served, who may raise one, and freeing a place.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{
    Fetched, HAPP, V2RAYNG, customer, decoded, fetch, fetch_as, id_of, link_of, path_of, sold,
};
use crate::harness::{DAY, Filled, Reseller, TestPanel, http, text};

async fn sold_with_limit(devices: i32) -> (TestPanel, Reseller, Value, String) {
    let panel = TestPanel::start().await;
    let plan = panel.add_plan(json!({"device_limit": devices})).await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let order = sara
        .sell_with("user_01", json!({"plan_id": plan}))
        .await
        .ok();
    let link = link_of(&sara, &order).await;

    (panel, sara, order, link)
}

async fn fetch_on(link: &str, device: &str) -> Fetched {
    let model = format!("<b>{device}</b>");
    let headers = [
        ("user-agent", HAPP),
        ("x-hwid", device),
        ("x-device-model", &model),
        ("x-device-os", "Android"),
        ("x-ver-os", "15"),
    ];

    fetch(link, &headers).await
}

async fn is_served(panel: &TestPanel, link: &str, device: &str) -> bool {
    let answer = fetch_on(&format!("{link}/links"), device).await;
    assert_eq!(answer.status, 200);

    answer.body.contains(&id_of(panel, "user_01"))
}

async fn limit_of(sara: &Reseller, order: &Value) -> Value {
    sara.subscriber(order).await["device_limit"].take()
}

#[tokio::test]
async fn a_device_past_the_limit_is_told_why_and_gets_no_secret_in_any_way() {
    let (panel, sara, _, link) = sold_with_limit(2).await;
    let brand = format!("{}/brand", sara.path);
    sara.api
        .patch(&brand, json!({"support": "@aftab_help"}))
        .await
        .ok();

    for device in ["one", "two", "one"] {
        assert!(is_served(&panel, &link, device).await, "{device}");
    }

    let refused = fetch_on(&link, "three").await;
    let announced = decoded(refused.header("announce").trim_start_matches("base64:"));
    assert!(announced.contains("Device limit reached (2)") && announced.contains("@aftab_help"));
    assert!(decoded(&refused.body).contains("Device%20limit%20reached"));
    assert_eq!(refused.header("x-hwid-max-devices-reached"), "true");

    let user = panel.marzban.user("user_01").unwrap();
    let proxies = user["proxies"].as_object().unwrap().values();
    let mut secrets: Vec<&str> = proxies
        .map(|proxy| proxy["id"].as_str().or(proxy["password"].as_str()).unwrap())
        .collect();
    secrets.push("de.example.com");

    let mut answers = vec![
        fetch_on(&(link.replace("/s/", "/sub/") + "/info"), "three")
            .await
            .body,
        customer(&panel, "Mozilla/5.0")
            .get(path_of(&link))
            .await
            .html,
        decoded(&refused.body),
    ];
    for format in komaki::convert::Format::ALL {
        answers.push(fetch_on(&format!("{link}/{format}"), "three").await.body);
    }
    for answer in answers {
        assert!(
            secrets.iter().all(|secret| !answer.contains(secret)),
            "{answer}"
        );
    }

    assert_eq!(panel.count("devices").await, 2);
}

#[tokio::test]
async fn of_devices_that_arrive_together_only_as_many_as_the_limit_are_served() {
    let (panel, _, _, link) = sold_with_limit(3).await;
    let devices: Vec<String> = (0..20).map(|nth| format!("device-{nth}")).collect();

    let served = join_all(
        devices
            .iter()
            .map(|device| is_served(&panel, &link, device)),
    )
    .await;

    assert_eq!(served.iter().filter(|&&is_served| is_served).count(), 3);
    assert_eq!(panel.count("devices").await, 3);
}

#[tokio::test]
async fn the_operator_chooses_whether_apps_that_name_no_device_are_served() {
    let (panel, sara, _, link) = sold_with_limit(1).await;
    let unlimited = link_of(&sara, &sara.sell("user_02").await.ok()).await;
    let gets_configs =
        async |link: &str| decoded(&fetch_as(link, V2RAYNG).await.body).contains("vless://");
    assert!(gets_configs(&link).await);

    let desk = panel.logged_in("boss").await;
    desk.submit("/link-rules", &[("unnamed_served", "false")])
        .await;

    assert!(!gets_configs(&link).await && gets_configs(&unlimited).await);
    assert_eq!(
        fetch(&link, &[("x-hwid", " ")])
            .await
            .header("x-hwid-not-supported"),
        "true"
    );
    assert!(is_served(&panel, &link, "one").await);

    let page = customer(&panel, "Mozilla/5.0 (Android)")
        .get(path_of(&link))
        .await;
    assert_eq!(page.texts("#other-apps strong"), ["v2RayTun"]);
}

#[tokio::test]
async fn a_reseller_sees_and_frees_devices_and_a_changed_link_starts_with_none() {
    let (panel, sara, order, link) = sold_with_limit(1).await;
    let path = format!("{}/devices", Reseller::subscriber_path(&order));
    assert!(is_served(&panel, &link, "one").await);

    let desk = panel.logged_in("sara").await;
    assert_eq!(
        desk.get(&path).await.text("#devices li strong"),
        "<b>one</b>, Android 15"
    );

    let device = format!("{path}/{}", text(&sara.api.items(&path).await[0]["id"]));
    let omid = panel.reseller("omid", 0).await;
    assert_eq!(omid.api.get(&path).await.status, 404);
    assert_eq!(omid.api.delete(&device).await.status, 404);

    desk.press(&path, "/free", &[]).await;
    assert!(is_served(&panel, &link, "two").await && !is_served(&panel, &link, "one").await);

    let timeline = desk
        .get(&Reseller::subscriber_path(&order))
        .await
        .text(".timeline");
    assert!(
        timeline.starts_with("Device removed: <b>one</b>"),
        "{timeline}"
    );

    sara.does(&order, "revoke", json!({})).await;
    assert!(is_served(&panel, &link_of(&sara, &order).await, "one").await);
}

#[tokio::test]
async fn a_customer_frees_three_devices_in_thirty_days_and_only_its_own() {
    let (panel, sara, order, link) = sold_with_limit(1).await;
    let stranger = link_of(&sara, &sara.sell("user_02").await.ok()).await;
    let phone = customer(&panel, "Mozilla/5.0");
    let devices = format!("{}/devices", Reseller::subscriber_path(&order));
    let freeing_at = async |link: &str| Filled {
        action: format!(
            "{}/devices/{}/free",
            path_of(link),
            text(&sara.api.items(&devices).await[0]["id"])
        ),
        fields: Vec::new(),
    };

    for device in ["one", "two", "three"] {
        assert!(is_served(&panel, &link, device).await, "{device}");
        let form = phone
            .get(path_of(&link))
            .await
            .form_at("#devices form", &[]);

        // A second tap counts for nothing.
        phone.post(&form).await;
        assert_eq!(phone.post(&form).await.status, 200);
    }
    assert!(is_served(&panel, &link, "four").await);

    phone.post(&freeing_at(&stranger).await).await;
    let refused = phone.post(&freeing_at(&link).await).await;
    assert_eq!(refused.status, 429);
    assert!(
        refused.text("#devices .note").contains("Ask your seller")
            && refused.texts("#devices form").is_empty()
    );
    assert!(!is_served(&panel, &link, "five").await);

    panel.pass(30 * DAY);
    phone.post(&freeing_at(&link).await).await;
    assert!(is_served(&panel, &link, "five").await);
}

#[tokio::test]
async fn a_reseller_sets_a_limit_up_to_the_plans_and_only_an_operator_sets_more() {
    let (panel, sara, order, link) = sold_with_limit(2).await;
    let path = Reseller::subscriber_path(&order);
    let set = |limit: Value| json!({"device_limit": limit});
    assert!(is_served(&panel, &link, "one").await && is_served(&panel, &link, "two").await);

    sara.api.patch(&path, set(json!("۱"))).await.ok();
    assert!(is_served(&panel, &link, "one").await && !is_served(&panel, &link, "two").await);

    let refused = sara
        .api
        .patch(&path, json!({"device_limit": 3, "note": "changed"}))
        .await;
    assert_eq!(
        refused.problem(),
        (422, "device-limit-over-plan", "device_limit")
    );
    assert_eq!(sara.subscriber(&order).await["note"], "");
    for wrong in [json!(0), json!(-1), json!(101), json!("many")] {
        assert_eq!(sara.api.patch(&path, set(wrong)).await.status, 422);
    }

    assert_eq!(
        sara.api.patch(&path, set(Value::Null)).await.ok()["device_limit"],
        2
    );
    assert_eq!(
        panel.operator.patch(&path, set(json!(3))).await.ok()["device_limit"],
        3
    );
    assert!(is_served(&panel, &link, "three").await);

    assert_eq!(
        panel.operator.patch(&path, set(Value::Null)).await.ok()["device_limit"],
        2
    );

    // What the operator gave does not hold back a plan that has more.
    panel.operator.patch(&path, set(json!(3))).await.ok();
    let family = panel
        .add_plan(json!({"name": "Family", "device_limit": 10}))
        .await;
    sara.does(&order, "renew", json!({"plan_id": family})).await;
    assert_eq!(limit_of(&sara, &order).await, 10);
}

#[tokio::test]
async fn a_top_up_is_not_paid_by_a_cheaper_plan_that_would_take_devices_away() {
    let (panel, sara, order, _) = sold_with_limit(5).await;
    panel.set_rate().await;
    panel
        .add_plan(json!({"name": "Single", "data_gb": 8, "price": "12000", "device_limit": 1}))
        .await;

    let added = sara.does(&order, "add_data", json!({"data_gb": 8})).await;

    assert_eq!(added["amount"], "16000");
    assert_eq!(limit_of(&sara, &order).await, 5);
}

#[tokio::test]
async fn a_subscriber_with_a_limit_is_never_handed_marzbans_own_link() {
    let (panel, sara, order, link) = sold_with_limit(1).await;
    let desk = panel.logged_in("boss").await;
    desk.press(&panel.server_path(), "/links", &[("links", "marzban")])
        .await;

    assert_eq!(link_of(&sara, &order).await, link);
    assert!(
        !fetch_on(&(link.replace("/s/", "/sub/") + "/info"), "one")
            .await
            .body
            .contains(&panel.marzban.url())
    );
    assert!(
        customer(&panel, "Mozilla/5.0")
            .get(path_of(&link))
            .await
            .texts("#formats")
            .is_empty()
    );
}

#[tokio::test]
async fn a_subscriber_of_a_plan_with_no_limit_can_be_given_one_that_outlives_a_renewal() {
    let (panel, sara, order, _) = sold().await;
    let path = format!("{}/devices", Reseller::subscriber_path(&order));

    panel
        .logged_in("sara")
        .await
        .submit(&path, &[("device_limit", "2")])
        .await;
    sara.renew(&order).await;

    assert_eq!(limit_of(&sara, &order).await, 2);
}

#[tokio::test]
async fn a_renewal_brings_the_limit_that_its_plan_had_when_it_was_paid_for() {
    let (panel, sara, order, _) = sold_with_limit(1).await;
    let family = json!({"name": "Family", "price": "50000", "device_limit": 5});
    let plan = panel.add_plan(family).await;
    let plan_path = format!("/plans/{}", text(&plan));

    sara.does(&order, "queue", json!({"plan_id": plan})).await;
    let changed = panel.plan_like(json!({"name": "Family", "device_limit": 4}));
    panel.operator.put(&plan_path, changed).await.ok();
    assert_eq!(limit_of(&sara, &order).await, 1);

    sara.does(&order, "start_queued", json!({})).await;
    assert_eq!(limit_of(&sara, &order).await, 5);

    // A program that knows nothing of device limits does not remove one by replacing the plan.
    let unaware = panel.plan_like(json!({"name": "Family"}));
    assert_eq!(
        panel.operator.put(&plan_path, unaware).await.ok()["device_limit"],
        4
    );

    sara.does(&order, "renew", json!({"plan_id": plan})).await;
    assert_eq!(limit_of(&sara, &order).await, 4);

    panel.set_rate().await;
    sara.does(&order, "add_data", json!({"data_gb": 1})).await;
    sara.does(&order, "renew", json!({"data_gb": 3, "days": 7}))
        .await;
    assert_eq!(limit_of(&sara, &order).await, 4);

    let renewal = format!(
        "{}/orders/renew?item={}",
        Reseller::subscriber_path(&order),
        text(&panel.plan)
    );
    let preview = panel
        .logged_in("sara")
        .await
        .get(&renewal)
        .await
        .text("#device-change");
    assert!(
        preview.starts_with('4') && preview.ends_with("Unlimited"),
        "{preview}"
    );

    sara.renew(&order).await;
    assert_eq!(limit_of(&sara, &order).await, Value::Null);
}

#[tokio::test]
async fn a_plans_limit_comes_with_it_in_a_batch_and_with_a_custom_size_at_its_price() {
    let panel = TestPanel::start().await;
    panel.set_rate().await;
    let plan = panel
        .add_plan(json!({"data_gb": 20, "device_limit": 2}))
        .await;
    let sara = panel.reseller("sara", 1_000_000).await;

    let custom = json!({
        "kind": "create",
        "username": "user_01",
        "server_id": panel.server["id"],
        "data_gb": 20,
        "days": 30,
    });
    let order = sara.api.post("/orders", custom).await.ok();
    assert_eq!(order["amount"], "30000");

    sara.api
        .post(
            "/batches",
            json!({"plan_id": plan, "prefix": "shop", "count": 3}),
        )
        .await
        .ok();
    panel.at_rest().await;

    let limits: Vec<Value> = sara
        .api
        .items("/subscribers")
        .await
        .iter()
        .map(|row| row["device_limit"].clone())
        .collect();
    assert_eq!(limits, [2; 4]);
}

#[tokio::test]
async fn a_limit_that_changes_after_the_plan_was_shown_is_asked_about_again() {
    let panel = TestPanel::start().await;
    panel.reseller("sara", 100_000).await;
    let desk = panel.logged_in("sara").await;
    let form = desk.get("/sell").await.form(&[("username", "user_01")]);

    let editor = format!("/plans/{}", text(&panel.plan));
    panel
        .logged_in("boss")
        .await
        .submit(&editor, &[("device_limit", "1")])
        .await;

    let asked_again = desk.post(&form).await;
    assert_eq!(asked_again.status, 409);
    assert!(asked_again.text(".offer").contains("One device"));
}

#[tokio::test]
async fn removals_that_arrive_together_do_not_pass_the_customers_allowance() {
    let (panel, sara, order, link) = sold_with_limit(6).await;
    for nth in 0..6 {
        assert!(is_served(&panel, &link, &format!("device-{nth}")).await);
    }

    let path = format!("{}/devices", Reseller::subscriber_path(&order));
    let remove = async |device: &Value| {
        let url = format!("{link}/devices/{}/free", text(&device["id"]));
        http().post(url).send().await.unwrap()
    };
    let devices = sara.api.items(&path).await;
    join_all(devices.iter().chain(&devices).map(&remove)).await;

    assert_eq!(panel.count("devices").await, 3);
}
