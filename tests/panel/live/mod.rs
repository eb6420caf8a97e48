//! A subscriber's whole life on a real Marzban. `docs/testing.md` says how to run it.

mod links;
mod marzban;
mod nodes;

use std::time::Duration;

use marzban::{IN_USE, Marzban, WEBHOOK_LISTEN};
use reqwest::Method;
use serde_json::{Value, json};

use crate::adoption::adopt;
use crate::bots::Bot;
use crate::harness::{Answer, DAY, GB, Reseller, TestPanel, eventually, http, server_at, text};

struct Live {
    panel: TestPanel,
    marzban: Marzban,
    sara: Reseller,
    prefix: String,
}

#[tokio::test]
#[ignore = "needs a real Marzban: scripts/test runs it when MARZBAN_URL, MARZBAN_USERNAME and MARZBAN_PASSWORD are set"]
async fn a_real_marzban_carries_a_subscriber_through_its_whole_life() {
    let _in_use = IN_USE.lock().await;
    let marzban = Marzban::from_settings().await;
    let mut panel = TestPanel::blank(|config| config.usage_period = Duration::from_secs(2))
        .await
        .with_operator()
        .await;
    let login = json!({"username": marzban.username, "password": marzban.password});
    panel.server = panel
        .operator
        .post("/servers", server_at(&marzban.url, login))
        .await
        .ok();
    println!("connected to Marzban {}", panel.server["version"]);
    assert_eq!(panel.server["simulated"], false);
    marzban::relay_webhooks(&panel).await;
    panel.plan = panel.add_plan(json!({"name": "Monthly"})).await;
    panel.set_rate().await;
    let prefix = format!("live{}_", rand::random_range(100_000..1_000_000));
    let live = Live {
        sara: panel
            .reseller_with("sara", 1_000_000, json!({"prefix": prefix}))
            .await,
        panel,
        marzban,
        prefix,
    };

    let order = live.sell().await;
    live.renew_and_queue(&order).await;
    live.drift(&order).await;
    live.switch_a_hold().await;
    live.adopt().await;
    live.serve_a_bot().await;
    live.change_plan().await;
    live.delete_all().await;
    nodes::try_out(&live.panel, &live.marzban, &live.prefix).await;
}

impl Live {
    fn path(&self, name: &str) -> String {
        format!("/api/user/{}{name}", self.prefix)
    }

    async fn user(&self, name: &str) -> Value {
        self.marzban
            .call("GET", &self.path(name), Value::Null)
            .await
    }

    /// The whole GB and the days that Marzban would still give.
    async fn left(&self, name: &str) -> (i64, i64) {
        crate::harness::left_of(&self.user(name).await, self.panel.clock.now().timestamp())
    }

    /// Waits for a webhook about `name` to bring something about.
    async fn hears(&self, name: &str, what: &str, mut happened: impl AsyncFnMut() -> bool) {
        let own = std::env::var(WEBHOOK_LISTEN).is_ok();
        eventually(what, async || {
            if !own {
                let hint = http().post(text(&self.panel.server["webhook_url"])).header(
                    "x-webhook-secret",
                    text(&self.panel.server["webhook_secret"]),
                );
                Answer::to(hint.json(&json!({"username": format!("{}{name}", self.prefix)})))
                    .await
                    .ok();
                self.panel.caught_up().await;
            }
            happened().await.then_some(())
        })
        .await;
        println!(
            "{what}, after {} webhook",
            if own { "Marzban's own" } else { "the test's" }
        );
    }

    async fn sell(&self) -> Value {
        let order = self
            .sara
            .sell_with("1", json!({"note": "آزمایش"}))
            .await
            .ok();
        assert_eq!(
            (text(&order["state"]), self.sara.wallet().await),
            ("done", (970_000, 0))
        );
        let (user, subscriber) = (self.user("1").await, self.sara.subscriber(&order).await);
        assert_eq!(
            (&user["data_limit"], &user["expire"]),
            (&json!(10 * GB), &subscriber["expire"])
        );
        assert_eq!(
            (text(&user["note"]), &user["admin"]["is_sudo"]),
            (&*format!("{} آزمایش", text(&order["id"])), &json!(false))
        );
        assert_eq!(
            self.marzban
                .status_of(text(&subscriber["subscription_url"]))
                .await,
            200
        );
        println!("sold: charged once, and the link opens");
        order
    }

    async fn serve_a_bot(&self) {
        let (bot, name) = (
            Bot::of(&self.panel, &self.sara, json!({})).await,
            format!("{}bot", self.prefix),
        );
        let (before, end) = (
            self.sara.wallet().await.0,
            self.panel.clock.now().timestamp() + 30 * DAY,
        );
        let made = bot
            .call(
                Method::POST,
                "/api/user",
                json!({"username": name, "data_limit": 10 * GB, "expire": end}),
            )
            .await
            .ok();
        let real = self.user("bot").await;
        assert_eq!(
            (&made["proxies"], &made["inbounds"], &real["expire"]),
            (&real["proxies"], &real["inbounds"], &json!(end))
        );

        let used = i64::from(marzban::add_traffic(&name, 10 * GB)) * 20_000;
        bot.call(
            Method::POST,
            &format!("/api/user/{name}/reset"),
            Value::Null,
        )
        .await
        .ok();
        bot.call(
            Method::PUT,
            &format!("/api/user/{name}"),
            json!({"expire": end + 10 * DAY}),
        )
        .await
        .ok();
        assert_eq!(
            (self.left("bot").await, before - self.sara.wallet().await.0),
            ((10, 40), 31_000 + used)
        );
        bot.call(Method::DELETE, &format!("/api/user/{name}"), Value::Null)
            .await
            .ok();
        println!("a bot created, reset, extended and deleted a user, and paid for each");
    }

    async fn renew_and_queue(&self, order: &Value) {
        let (sara, name) = (&self.sara, format!("{}1", self.prefix));
        let used = i64::from(marzban::add_traffic(&name, 10 * GB)) * 10;
        if used > 0 {
            self.hears("1", "it became limited", async || {
                sara.subscriber(order).await["status"] == "limited"
            })
            .await;
        }
        sara.renew(order).await;
        assert_eq!(
            (self.left("1").await, &self.user("1").await["status"]),
            ((20 - used, 60), &json!("active"))
        );
        println!("renewed: usage at 0, and what was left carried over");

        sara.does(order, "queue", json!({"plan_id": self.panel.plan}))
            .await;
        assert_eq!(self.user("1").await["next_plan"], Value::Null);
        if marzban::add_traffic(&name, 10 * GB) {
            self.hears("1", "the queued renewal started", async || {
                sara.subscriber(order).await["queued"].is_null()
            })
            .await;
            assert_eq!(self.left("1").await, (10, 90));
        } else {
            sara.does(order, "start_queued", json!({})).await;
            assert_eq!(self.left("1").await, (30, 90));
        }
        assert_eq!(sara.wallet().await, (910_000, 0));
    }

    async fn drift(&self, order: &Value) {
        let (panel, name, before) = (
            &self.panel,
            format!("{}1", self.prefix),
            self.user("1").await,
        );
        let edit = json!({"data_limit": before["data_limit"].as_u64().unwrap() + 5 * GB, "expire": before["expire"].as_i64().unwrap() + 10 * DAY});
        self.marzban.call("PUT", &self.path("1"), edit).await;
        self.hears("1", "an edit was reported", async || {
            panel.drift().await.len() == 2
        })
        .await;
        assert_eq!(
            json!(panel.drift().await),
            json!([
                [name, "expiry_moved", 0, 10, "1000"],
                [name, "limit_raised", 5, 0, "10000"]
            ])
        );

        panel.resolve(&name, "limit_raised", "charge").await;
        panel.resolve(&name, "expiry_moved", "revert").await;
        assert_eq!(
            (&self.user("1").await["expire"], self.sara.wallet().await),
            (&before["expire"], (900_000, 0))
        );

        let link = self.sara.subscriber(order).await["subscription_url"].take();
        // Marzban dates a link to the second, and one made in the second of a revoke survives it.
        tokio::time::sleep(Duration::from_secs(2)).await;
        self.sara.does(order, "revoke", json!({})).await;
        let new = self.sara.subscriber(order).await["subscription_url"].take();
        assert_eq!(
            (
                self.marzban.status_of(text(&link)).await,
                self.marzban.status_of(text(&new)).await
            ),
            (404, 200)
        );
        println!("drift: one difference charged and one reverted; then the link was changed");
    }

    async fn switch_a_hold(&self) {
        let plan = self
            .panel
            .add_plan(
                json!({"start": "first_use", "latest_start_days": 7, "flow": "xtls-rprx-vision"}),
            )
            .await;
        let order = self
            .sara
            .sell_with("2", json!({"plan_id": plan}))
            .await
            .ok();
        for (kind, more, status, left) in [
            ("disable", json!({}), "disabled", (10, 30)),
            ("renew", json!({"plan_id": plan}), "disabled", (20, 60)),
            ("enable", json!({}), "on_hold", (20, 60)),
            ("add_days", json!({"days": 5}), "on_hold", (20, 65)),
        ] {
            self.sara.does(&order, kind, more).await;
            assert_eq!(
                (text(&self.user("2").await["status"]), self.left("2").await),
                (status, left),
                "{kind}"
            );
        }
        println!("on hold: its days were kept through disable, renew and enable");
    }

    async fn adopt(&self) {
        let (old, proxies) = (
            format!("{}old", self.prefix),
            self.user("1").await["proxies"].as_object().unwrap().clone(),
        );
        self.marzban
            .call(
                "POST",
                "/api/admin",
                json!({"username": old, "password": "old password", "is_sudo": false}),
            )
            .await;
        let (protocol, end) = (
            proxies.keys().next().unwrap(),
            self.panel.clock.now().timestamp() + 20 * DAY,
        );
        let user = json!({
            "username": format!("{}3", self.prefix), "proxies": {protocol: {}}, "inbounds": {}, "note": "kept",
            "data_limit": 5 * GB, "expire": end, "next_plan": {"data_limit": GB, "expire": end + 30 * DAY},
        });
        let made = Marzban::log_in(&self.marzban.url, &old, "old password")
            .await
            .call("POST", "/api/user", user)
            .await;
        assert_eq!(
            self.sara.sell("3").await.ok()["trouble"]["code"],
            "username-taken"
        );

        let adoption = adopt(&self.panel, &self.sara, Some(&old)).await;

        let (user, subscriber) = (
            self.user("3").await,
            self.sara
                .api
                .items("/subscribers?search=kept")
                .await
                .remove(0),
        );
        assert_eq!(
            json!([
                adoption["adopted"],
                user["note"],
                user["next_plan"],
                subscriber["queued"]["days"]
            ]),
            json!([1, "kept", null, 30])
        );
        assert_eq!(
            (&user["admin"]["username"], &user["proxies"]),
            (&self.user("1").await["admin"]["username"], &made["proxies"])
        );
        self.panel
            .operator
            .post(
                &format!("/adoptions/{}/lock-out", text(&adoption["id"])),
                json!({}),
            )
            .await
            .ok();
        self.marzban
            .call("DELETE", &format!("/api/admin/{old}"), Value::Null)
            .await;
        println!(
            "adopted: new owner, same note and secrets, and its next plan is now a queued renewal"
        );
    }

    /// A renewal by a plan with other protocols keeps the secret of the one that stays.
    async fn change_plan(&self) {
        let protocols = self.panel.server["inbounds"].as_object().unwrap();
        let first = protocols.keys().next().unwrap();
        let narrow = json!({"name": "Narrow", "inbounds": {first: []}});
        let narrow = json!({"plan_id": self.panel.add_plan(narrow).await});

        let order = self.sara.sell_with("plan", narrow.clone()).await.ok();
        let sold = self.user("plan").await;

        self.sara.renew(&order).await;
        let widened = self.user("plan").await;
        assert_eq!(widened["proxies"][first], sold["proxies"][first]);
        assert_eq!(
            widened["inbounds"].as_object().unwrap().len(),
            protocols.len()
        );

        self.sara.does(&order, "renew", narrow).await;
        let narrowed = self.user("plan").await;
        assert_eq!(narrowed["proxies"], sold["proxies"]);
        assert_eq!(narrowed["inbounds"], sold["inbounds"]);
        println!("renewed from 1 protocol to {} and back", protocols.len());
    }

    async fn delete_all(&self) {
        let (panel, admin) = (
            &self.panel,
            self.user("1").await["admin"]["username"].take(),
        );
        panel.sweep().await;
        assert_eq!(panel.drift().await, Vec::<Value>::new());
        for subscriber in self
            .sara
            .api
            .items("/subscribers?sort=name")
            .await
            .into_iter()
            .filter(|row| row["status"] != "deleted")
        {
            let today = panel.clock.now().date_naive();
            let nodes = self
                .sara
                .api
                .items(&format!(
                    "/subscribers/{}/usage/nodes?from={today}&to={today}",
                    text(&subscriber["id"])
                ))
                .await;
            assert_eq!(nodes[0]["name"], "Master");
            let deleted = self
                .sara
                .does(
                    &json!({"subscriber_id": subscriber["id"]}),
                    "delete",
                    json!({}),
                )
                .await;
            assert_eq!(
                self.marzban
                    .status_of(text(&subscriber["subscription_url"]))
                    .await,
                404
            );
            println!(
                "deleted {}: refunded {}",
                subscriber["username"], deleted["refund"]
            );
        }
        self.marzban
            .call(
                "DELETE",
                &format!("/api/admin/{}", text(&admin)),
                Value::Null,
            )
            .await;
        assert_eq!(
            (self.sara.wallet().await.1, panel.differences().await),
            (0, Vec::new())
        );
        let actions = "SELECT coalesce(string_agg(DISTINCT event ->> 'action', ', '), 'none') FROM webhook_events";
        println!(
            "webhook actions received: {}",
            sqlx::query_scalar::<_, String>(actions)
                .fetch_one(&panel.db)
                .await
                .unwrap()
        );
    }
}
