//! Answers and refusals, beside those of the simulator, which is held to Marzban's recordings.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::{Value, json};

use super::{Shop, answer};
use crate::harness::{DAY, GB, TestPanel, http, text};

fn keys(object: &Value) -> BTreeSet<&String> {
    object.as_object().unwrap().keys().collect()
}

impl Shop {
    async fn names(&self, query: &str) -> Value {
        let list = self.bot.get(&format!("/api/users?{query}")).await.ok();
        json!([
            list["users"]
                .as_array()
                .unwrap()
                .iter()
                .map(|user| text(&user["username"]))
                .collect::<Vec<_>>()
                .join(" "),
            list["total"]
        ])
    }
}

#[tokio::test]
async fn a_user_has_marzbans_shape_our_link_and_working_inbounds_though_none_was_named() {
    let shop = Shop::of_plans().await;
    let user = shop
        .creates(
            "user_01",
            json!({"proxies": {"vless": {"flow": "xtls-rprx-vision"}, "trojan": {}}}),
        )
        .await
        .ok();
    let real = shop.panel.marzban.user("user_01").unwrap();

    assert_eq!(
        (keys(&user), keys(&user["admin"])),
        (keys(&real), keys(&real["admin"]))
    );
    for same in [
        "proxies",
        "inbounds",
        "excluded_inbounds",
        "links",
        "created_at",
        "status",
        "expire",
        "used_traffic",
    ] {
        assert_eq!(user[same], real[same], "{same}");
    }
    assert_eq!(
        (
            user["links"].as_array().unwrap().len(),
            &user["proxies"]["vless"]["flow"]
        ),
        (6, &json!("xtls-rprx-vision"))
    );
    assert_eq!(
        user["subscription_url"],
        shop.sara.api.items("/subscribers").await[0]["subscription_url"]
    );
    assert!(!user.to_string().contains(text(&real["admin"]["username"])));

    for path in [
        "/api/system",
        "/api/core",
        "/api/admin",
        "/api/user/user_01/usage",
        "/api/users/usage",
    ] {
        assert_eq!(
            keys(&shop.bot.get(path).await.ok()),
            keys(
                &shop
                    .panel
                    .marzban
                    .call_as("root", "GET", path, Value::Null)
                    .1
            ),
            "{path}"
        );
    }
    assert_eq!(
        shop.bot.get("/api/inbounds").await.ok(),
        shop.panel
            .marzban
            .call_as("root", "GET", "/api/inbounds", Value::Null)
            .1
    );
}

#[tokio::test]
async fn a_plan_is_a_template_and_a_program_gets_no_inbound_beyond_it() {
    let panel = TestPanel::start().await;
    panel.add_plan(json!({"name": "Small", "data_gb": 1, "price": "100", "inbounds": {"vless": ["VLESS GRPC"]}})).await;
    let shop = Shop::on(panel, 1_000, json!({})).await;

    let small = shop.bot.get("/api/user_template?offset=1").await.ok()[0].take();
    let expected = json!({"name": "Small", "data_limit": GB, "expire_duration": 30 * DAY, "username_prefix": null, "username_suffix": null, "inbounds": {"vless": ["VLESS GRPC"]}, "id": 2});
    assert_eq!(
        (&small, &shop.bot.get("/api/user_template/2").await.ok()),
        (&expected, &expected)
    );
    assert_eq!(
        shop.bot.get("/api/user_template/3").await.detail(),
        "User Template not found"
    );
    assert_eq!(
        shop.creates(
            "user_01",
            json!({"data_limit": GB, "proxies": {"vless": {}, "vmess": {}}})
        )
        .await
        .ok()["inbounds"],
        small["inbounds"]
    );
    assert_eq!(
        shop.creates(
            "user_02",
            json!({"data_limit": GB, "proxies": {"vmess": {}}})
        )
        .await
        .status,
        400
    );
}

#[tokio::test]
async fn bad_requests_are_refused_in_marzbans_own_words() {
    let shop = Shop::with_rate().await;
    shop.creates("user_01", json!({})).await.ok();
    shop.panel.marzban.add_admin("plain", "plain-pass", false);
    let creates = [
        json!({"username": "ab"}),
        json!({"username": "user_01"}),
        json!({"proxies": {}}),
        json!({"inbounds": {"vless": ["nope"]}}),
        json!({"data_limit": -1, "expire": 1.5, "data_limit_reset_strategy": "hour", "status": "disabled"}),
        json!({"data_limit": "100"}),
        json!({"note": "x".repeat(501)}),
        json!({"status": "on_hold", "expire": 0}),
        json!({"status": "on_hold", "on_hold_expire_duration": 60}),
    ];
    let creates = creates.map(|changes| (Method::POST, "/api/user", shop.user("bad_01", changes)));
    let reads = [
        "/api/users?sort=status",
        "/api/user/nobody",
        "/api/users/usage?start=yesterday",
        "/api/nope",
        "/api/admins",
        "/api/nodes",
        "/api/hosts",
    ];
    let others = [
        (Method::PATCH, "/api/user/user_01"),
        (Method::DELETE, "/api/users/expired"),
        (Method::POST, "/api/users/reset"),
    ];
    let bare = reads
        .map(|path| (Method::GET, path))
        .into_iter()
        .chain(others)
        .map(|(method, path)| (method, path, Value::Null));

    for (method, path, body) in creates.into_iter().chain(bare) {
        let (theirs, ours) = (
            shop.panel
                .marzban
                .call_as("plain", method.as_str(), path, body.clone()),
            shop.bot.call(method, path, body.clone()).await,
        );
        assert_eq!((ours.status, ours.body), theirs, "{path} {body}");
    }

    let url = format!("{}/api/user", shop.panel.url);
    assert_eq!(
        answer(http().post(&url).bearer_auth(&shop.bot.token).body("{x"))
            .await
            .body,
        json!({"detail": {"1": "JSON decode error"}})
    );
    assert_eq!(
        answer(http().post(&url)).await.detail(),
        "Not authenticated"
    );
    assert_eq!(
        answer(
            http()
                .post(format!("{}/api/admin/token", shop.panel.url))
                .json(&json!({"username": "x"}))
        )
        .await
        .status,
        422
    );
    assert_eq!(
        shop.creates("bad_01", json!({"expire": shop.in_days(30) * 1000}))
            .await
            .status,
        422
    );
    assert_eq!(
        shop.creates("bad_01", json!({"data_limit": 1_u64 << 62}))
            .await
            .status,
        422
    );
    assert_eq!(shop.bot.get("/api/users/").await.status, 307);
    assert_eq!(shop.sara.api.get("/nope").await.problem().1, "not-found");
    assert_eq!(shop.entries().await, [-30_000]);
}

#[tokio::test]
async fn lists_filter_sort_and_page_without_asking_marzban() {
    let mut shop = Shop::with_rate().await;
    for (name, gb, days, note) in [
        ("bob", 3, 2, ""),
        ("Cara", 1, 30, "VIP"),
        ("abe", 2, 20, ""),
    ] {
        shop.creates(
            name,
            json!({"data_limit": gb * GB, "expire": shop.in_days(days), "note": note}),
        )
        .await
        .ok();
    }
    shop.panel.uses("abe", 1);
    shop.after_days(3).await;
    shop.panel.sweep().await;
    shop.panel.marzban.stop().await;

    assert_eq!(shop.names("").await, json!(["bob Cara abe", 3]));
    assert_eq!(
        shop.names("sort=username").await,
        json!(["Cara abe bob", 3])
    );
    assert_eq!(
        shop.names("sort=-used_traffic,data_limit&offset=1&limit=1")
            .await,
        json!(["Cara", 3])
    );
    assert_eq!(
        shop.names("username=abe&username=cara&username=bob").await,
        json!(["bob abe", 2])
    );
    assert_eq!(
        [
            shop.names("search=vip").await,
            shop.names("status=expired").await
        ],
        [json!(["Cara", 1]), json!(["bob", 1])]
    );
    assert_eq!(
        shop.bot.get("/api/users/expired?expired_before=2099-01-01T00:00:00+03:30&expired_after=2020-01-01").await.ok(),
        json!(["bob"])
    );
    assert_eq!(
        shop.bot.get("/api/users/usage").await.ok()["usages"][0]["used_traffic"],
        GB
    );
    let system = shop.bot.get("/api/system").await.ok();
    assert_eq!(
        json!([
            system["total_user"],
            system["users_active"],
            system["users_expired"]
        ]),
        json!([3, 2, 1])
    );
    assert_eq!(
        shop.bot
            .put("abe", json!({"data_limit": 9 * GB}))
            .await
            .status,
        503
    );
}

#[tokio::test]
async fn a_list_longer_than_one_part_is_whole_and_expired_users_go_together() {
    let mut shop = Shop::on(TestPanel::start().await, 1_000, json!({})).await;
    let plan = shop.panel.add_plan(json!({"days": 1, "price": "1"})).await;
    shop.sara
        .api
        .post(
            "/batches",
            json!({"plan_id": plan, "prefix": "user_", "count": 205}),
        )
        .await
        .ok();
    shop.panel.at_rest().await;
    assert_eq!(
        shop.bot.get("/api/users").await.ok()["users"]
            .as_array()
            .unwrap()
            .len(),
        205
    );

    shop.after_days(2).await;
    shop.panel.sweep().await;
    let deleted = shop
        .bot
        .call(Method::DELETE, "/api/users/expired", Value::Null)
        .await
        .ok();
    assert_eq!(
        (deleted.as_array().unwrap().len(), shop.names("").await),
        (205, json!(["", 0]))
    );
    shop.panel.at_rest().await;
    assert_eq!(shop.panel.marzban.usernames().len(), 0);
}

#[tokio::test]
async fn the_token_works_under_marzbans_path_until_it_is_revoked() {
    let shop = Shop::of_plans().await;
    let user = shop
        .creates("user_01", json!({"note": "private"}))
        .await
        .ok();
    let (link, token) = (
        text(&user["subscription_url"]),
        text(&user["subscription_url"]).rsplit('/').next().unwrap(),
    );
    let sub = async |ending: &str| {
        answer(http().get(format!("{}/sub/{token}{ending}", shop.panel.url))).await
    };

    let info = sub("/info").await.ok();
    assert_eq!(
        (keys(&info).len(), info.get("note"), &info["links"]),
        (17, None, &user["links"])
    );
    assert_eq!(answer(http().get(format!("{link}/info"))).await.ok(), info);
    for ending in [
        "",
        "/",
        "/usage",
        "/v2ray",
        "/v2ray-json",
        "/clash",
        "/clash-meta",
        "/sing-box",
        "/outline",
    ] {
        assert_eq!(sub(ending).await.status, 200, "{ending}");
    }
    assert_eq!(sub("/nonsense").await.status, 422);

    let revoked = shop.bot.does("user_01", "revoke_sub").await.ok();
    assert!(revoked["subscription_url"] != link && revoked["proxies"] != user["proxies"]);
    for ending in ["", "/info", "/usage", "/clash"] {
        assert_eq!(
            sub(ending).await.body,
            json!({"detail": "Not Found"}),
            "{ending}"
        );
    }
}

#[tokio::test]
async fn a_delete_that_waits_for_the_last_traffic_is_answered_at_once() {
    let panel =
        TestPanel::with(|config| config.usage_period = std::time::Duration::from_secs(600)).await;
    let shop = Shop::on(panel, 30_000, json!({})).await;
    shop.creates("user_01", json!({})).await.ok();

    assert_eq!(
        shop.bot.delete("user_01").await.ok(),
        json!({"detail": "User successfully deleted"})
    );

    assert_eq!(
        (
            shop.bot.get("/api/user/user_01").await.status,
            shop.panel.marzban.in_xray("user_01")
        ),
        (404, false)
    );
    assert_eq!(shop.creates("user_01", json!({})).await.status, 503);
    shop.panel.pass(1300);
    shop.panel.at_rest().await;
    shop.creates("user_01", json!({})).await.ok();
    assert_eq!(shop.entries().await, [-30_000, 30_000, -30_000]);
}
