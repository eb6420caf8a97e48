//! Customers' links on a real Marzban that is tuned as `docs/testing.md` says.

use std::panic::{AssertUnwindSafe, resume_unwind};
use std::time::Duration;

use futures_util::FutureExt;
use serde_json::{Value, json};
use uuid::Uuid;

use super::marzban::{IN_USE, Marzban};
use crate::comparison::{assert_nothing_is_lost, fetch, tuning};
use crate::harness::{TestPanel, eventually, http, server_at, text};

/// Marzban and Komaki both give this app a list of links.
const LIST_APP: &str = "Shadowrocket/2678";

/// One subscriber that Komaki has sold.
struct Sold<'a> {
    marzban: &'a Marzban,
    panel: TestPanel,
    user_path: String,
    marzban_link: String,
    komaki_link: String,
}

#[tokio::test]
#[ignore = "needs a real Marzban that is tuned as docs/testing.md says"]
async fn no_app_gets_less_from_komaki_than_from_a_tuned_real_marzban() {
    with_subscriber(json!({}), async |sold| {
        assert_nothing_is_lost(&sold.marzban_link, &sold.marzban_link).await;
        println!("Marzban's link loses nothing against itself");

        assert_nothing_is_lost(&sold.marzban_link, &sold.komaki_link).await;
        println!("20 apps get all of Marzban's nodes, settings and rules from Komaki's link");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs a real Marzban that is tuned as docs/testing.md says"]
async fn a_revoke_in_marzban_kills_the_link_although_the_external_config_stays() {
    with_subscriber(only_vless(), async |sold| {
        sold.open_link_and_wait().await;

        let path = format!("{}/revoke_sub", sold.user_path);
        let user = sold.marzban.call("POST", &path, Value::Null).await;
        let new_id = text(&user["proxies"]["vless"]["id"]);
        assert_eq!(sold.marzban.status_of(&sold.marzban_link).await, 404);
        sold.panel.sweep().await;

        let request = http().get(format!("{}/links", sold.komaki_link));
        let response = request.send().await.unwrap();
        let status = response.status();
        let body = response.text().await.unwrap();
        assert!(!body.contains(new_id), "the old link serves the new id");
        assert_eq!(status, 404);
    })
    .await;
}

#[tokio::test]
#[ignore = "needs a real Marzban that is tuned as docs/testing.md says"]
async fn the_link_lives_through_a_new_id_in_marzban() {
    with_subscriber(only_vless(), async |sold| {
        sold.assert_link_follows_new_id("vless").await;
    })
    .await;
}

#[tokio::test]
#[ignore = "needs a real Marzban that is tuned as docs/testing.md says"]
async fn the_link_lives_through_a_swap_of_vless_for_vmess_in_marzban() {
    with_subscriber(only_vless(), async |sold| {
        sold.assert_link_follows_new_id("vmess").await;
    })
    .await;
}

fn only_vless() -> Value {
    json!({ "inbounds": { "vless": [] } })
}

/// Tunes the hosts and sells one subscriber by a plan with these terms. Whether or not `test`
/// passes, the hosts are then put back, and the user and its admin are deleted.
async fn with_subscriber(plan: Value, test: impl AsyncFnOnce(&Sold)) {
    let _in_use = IN_USE.lock().await;
    let marzban = Marzban::from_settings().await;
    let username = format!("live{}_link", rand::random_range(100_000..1_000_000));

    let hosts = marzban.call("GET", "/api/hosts", Value::Null).await;
    let inbounds = marzban.call("GET", "/api/inbounds", Value::Null).await;
    marzban
        .call("PUT", "/api/hosts", tuning::hosts(&inbounds))
        .await;

    let run = async { test(&Sold::sell(&marzban, &username, plan).await).await };
    let outcome = AssertUnwindSafe(run).catch_unwind().await;

    marzban.call("PUT", "/api/hosts", hosts).await;
    delete_with_admin(&marzban, &username).await;

    if let Err(panic) = outcome {
        resume_unwind(panic);
    }
}

async fn delete_with_admin(marzban: &Marzban, username: &str) {
    let search = format!("/api/users?username={username}");
    let found = marzban.call("GET", &search, Value::Null).await;
    let Some(admin) = found["users"][0]["admin"]["username"].as_str() else {
        return;
    };

    for path in [
        format!("/api/user/{username}"),
        format!("/api/admin/{admin}"),
    ] {
        marzban.call("DELETE", &path, Value::Null).await;
    }
}

impl<'a> Sold<'a> {
    async fn sell(marzban: &'a Marzban, username: &str, plan: Value) -> Self {
        let mut panel = TestPanel::blank(|_| {}).await.with_operator().await;
        let login = json!({ "username": marzban.username, "password": marzban.password });
        let server = server_at(&marzban.url, login);
        panel.server = panel.operator.post("/servers", server).await.ok();
        panel.plan = panel.add_plan(plan).await;

        let sara = panel.reseller("sara", 100_000).await;
        let order = sara.sell(username).await.ok();
        let subscriber = sara.subscriber(&order).await;

        let user_path = format!("/api/user/{username}");
        let user = marzban.call("GET", &user_path, Value::Null).await;
        let marzban_link = match text(&user["subscription_url"]) {
            path if path.starts_with('/') => format!("{}{path}", marzban.url),
            url => url.into(),
        };
        tuning::assert_tuned(&user, &marzban_link).await;

        Self {
            marzban,
            panel,
            user_path,
            marzban_link,
            komaki_link: text(&subscriber["subscription_url"]).into(),
        }
    }

    /// Komaki then has a copy that could outlast a change. Marzban rounds a link's time up to the
    /// second, and a revoke does not kill the link until that second has come.
    async fn open_link_and_wait(&self) {
        fetch(&self.komaki_link, LIST_APP).await;
        tokio::time::sleep(Duration::from_secs(2)).await;
    }

    /// Leaves the user with only this protocol, under a new id, as Edit in Marzban would.
    async fn assert_link_follows_new_id(&self, protocol: &str) {
        self.open_link_and_wait().await;

        let id = Uuid::new_v4().to_string();
        let edit = json!({ "proxies": { protocol: { "id": id } } });
        self.marzban.call("PUT", &self.user_path, edit).await;
        assert!(fetch(&self.marzban_link, LIST_APP).await.has_secret(&id));
        self.panel.sweep().await;

        eventually("the new id on the old link", async || {
            let profile = fetch(&self.komaki_link, LIST_APP).await;
            profile.has_secret(&id).then_some(())
        })
        .await;
    }
}
