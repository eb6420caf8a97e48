//! A link dies when it was revoked, and only then.

use komaki::sim::{Fault, Moment, Route};
use serde_json::{Value, json};

use super::{VERGE, fetch, fetch_as, id_of, link_of, sold};
use crate::harness::{Reseller, TestPanel, server_at, text};

const NEW_ID: &str = "7f3c1d9e-52ab-4c60-8e14-b9a0d6f2c731";

/// A link that was made in the same second as a revoke outlives it, in Marzban too.
async fn sold_a_while_ago() -> (TestPanel, Reseller, Value, String) {
    let sold = sold().await;
    sold.0.hears().await;
    sold.0.pass(2);
    sold
}

fn revoke(panel: &TestPanel) {
    panel.outside("POST", "user_01/revoke_sub", Value::Null);
}

fn edit_id(panel: &TestPanel) {
    panel.outside(
        "PUT",
        "user_01",
        json!({"proxies": {"vless": {"id": NEW_ID}}}),
    );
}

/// Nothing that the link gives, in any way, holds this secret.
async fn assert_never_gives(link: &str, secret: &str) {
    let info = link.replace("/s/", "/sub/") + "/info";
    for url in [
        format!("{link}/links"),
        format!("{link}/mihomo"),
        format!("{link}/loon"),
        link.to_owned(),
        info,
    ] {
        let answer = fetch(&url, &[("accept", "text/html")]).await;
        assert!(!answer.body.contains(secret), "{url}");
    }
}

#[tokio::test]
async fn a_revoke_in_marzban_kills_the_link_although_an_external_config_keeps_its_id() {
    for noticed_by in ["webhook", "sweep", "fetch", "order"] {
        let (panel, sara, order, link) = sold_a_while_ago().await;
        let external = format!("vless://{NEW_ID}@spare.example.com:443?security=tls#Spare");
        panel
            .marzban
            .tune(|tuning| tuning.external_config = external);
        panel.sweep().await;

        revoke(&panel);
        match noticed_by {
            "webhook" => panel.hears().await,
            "sweep" => panel.sweep().await,
            "order" => {
                sara.renew(&order).await;
                panel.at_rest().await;
            }
            _ => {}
        }

        assert_eq!(fetch(&link, &[]).await.status, 404, "{noticed_by}");

        let new_link = link_of(&sara, &order).await;
        let configs = fetch(&format!("{new_link}/links"), &[]).await.body;
        assert!(configs.contains(&id_of(&panel, "user_01")), "{noticed_by}");
        assert_eq!(
            panel
                .count("events WHERE what ->> 'kind' = 'link_revoked'")
                .await,
            1
        );
    }
}

#[tokio::test]
async fn a_new_id_or_another_protocol_by_edit_leaves_the_link_alive_with_the_new_secret() {
    let (panel, sara, order, link) = sold_a_while_ago().await;
    panel
        .marzban
        .tune(|tuning| tuning.url_prefix = "https://*.example.com/vpn".into());
    let swapped = json!({"proxies": {"vmess": {}}});

    for edit in [json!({"proxies": {"vless": {"id": NEW_ID}}}), swapped] {
        panel.outside("PUT", "user_01", edit);
        panel.hears().await;

        let proxies = panel.marzban.user("user_01").unwrap()["proxies"].take();
        let secret = text(&proxies.as_object().unwrap().values().next().unwrap()["id"]);
        assert_eq!(link_of(&sara, &order).await, link);
        for format in ["mihomo", "loon"] {
            assert!(
                fetch(&format!("{link}/{format}"), &[])
                    .await
                    .body
                    .contains(secret),
                "{format}"
            );
        }
    }

    revoke(&panel);
    panel.hears().await;
    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn until_the_server_has_said_which_it_was_the_link_lives_and_gives_no_new_secret() {
    let (panel, sara, order, link) = sold_a_while_ago().await;
    revoke(&panel);
    for _ in 0..100 {
        panel
            .marzban
            .fail_next(Route::SubscriptionInfo, Fault::ErrorBefore);
    }

    panel.hears().await;
    sara.renew(&order).await;
    panel.at_rest().await;

    assert_eq!(fetch(&link, &[]).await.status, 200);
    assert_never_gives(&link, &id_of(&panel, "user_01")).await;

    panel.marzban.clear_faults();
    panel.sweep().await;
    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn the_old_link_gets_no_new_secret_while_komakis_own_revoke_is_half_done() {
    let (panel, sara, order, link) = sold().await;
    let gate = panel
        .marzban
        .pause_next(Route::RevokeSub, Moment::AfterActing);

    let look = async {
        gate.reached().await;
        assert_never_gives(&link, &id_of(&panel, "user_01")).await;
        gate.release();
    };
    tokio::join!(sara.does(&order, "revoke", json!({})), look);

    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn a_copy_with_secrets_that_an_edit_has_replaced_is_not_served_but_a_later_one_is() {
    let (panel, _, _, link) = sold_a_while_ago().await;
    panel
        .marzban
        .tune(|tuning| tuning.direct_domains = vec!["bank.example.ir".into()]);
    fetch(&format!("{link}/xray"), &[]).await;

    edit_id(&panel);
    let later = fetch_as(&link, VERGE).await.body;
    panel.hears().await;
    panel.marzban.stop().await;

    assert!(
        fetch(&format!("{link}/xray"), &[])
            .await
            .body
            .contains(NEW_ID)
    );
    assert_eq!(fetch_as(&link, VERGE).await.body, later);
}

#[tokio::test]
async fn where_a_proxy_hides_the_servers_links_only_replacing_every_secret_counts_as_a_revoke() {
    let (panel, _, _, link) = sold_a_while_ago().await;
    panel.marzban.tune(|tuning| tuning.hides_links = true);
    assert_eq!(fetch(&link, &[]).await.status, 200);

    let mut proxies = panel.marzban.user("user_01").unwrap()["proxies"].take();
    proxies["vless"]["id"] = json!(NEW_ID);
    panel.outside("PUT", "user_01", json!({"proxies": proxies}));
    panel.hears().await;
    assert!(
        fetch(&format!("{link}/links"), &[])
            .await
            .body
            .contains(NEW_ID)
    );

    revoke(&panel);
    panel.hears().await;
    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn a_server_link_that_stops_answering_with_the_secrets_unchanged_is_replaced() {
    let (panel, _, _, link) = sold_a_while_ago().await;
    panel
        .marzban
        .tune(|tuning| tuning.direct_domains = vec!["bank.example.ir".into()]);

    // This leaves the user as a new signing key would: the same secrets, and no old link.
    let proxies = panel.marzban.user("user_01").unwrap()["proxies"].take();
    revoke(&panel);
    panel.outside("PUT", "user_01", json!({"proxies": proxies}));
    assert!(
        fetch_as(&link, VERGE)
            .await
            .body
            .contains("bank.example.ir")
    );

    // The link that took its place can tell an edit from a revoke again.
    edit_id(&panel);
    panel.hears().await;
    assert!(fetch_as(&link, VERGE).await.body.contains(NEW_ID));
}

#[tokio::test]
async fn a_revoke_is_recognised_although_the_address_for_customers_is_out_of_reach() {
    let (panel, _, _, link) = sold_a_while_ago().await;
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let server = server_at(
        &panel.marzban.url(),
        json!({"link_url": format!("http://{closed}")}),
    );
    panel.operator.put(&panel.server_path(), server).await.ok();

    revoke(&panel);

    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn a_proxys_passing_refusal_of_the_old_link_does_not_turn_an_edit_into_a_revoke() {
    let (panel, _, _, link) = sold_a_while_ago().await;
    edit_id(&panel);
    let refusal = Fault::Reply {
        status: 403,
        body: "Forbidden".into(),
    };
    panel
        .marzban
        .fail_next(Route::SubscriptionInfo, Fault::Delay(Default::default()));
    panel.marzban.fail_next(Route::SubscriptionInfo, refusal);

    panel.hears().await;
    panel.sweep().await;

    assert!(
        fetch(&format!("{link}/loon"), &[])
            .await
            .body
            .contains(NEW_ID)
    );
}

#[tokio::test]
async fn a_revoke_between_two_attempts_at_a_renewal_is_not_taken_for_the_renewals_own_doing() {
    let (panel, sara, order, link) = sold_a_while_ago().await;
    let gate = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::AfterActing);

    let meanwhile = async {
        gate.reached().await;
        revoke(&panel);
        gate.abort();
    };
    let (renewal, ()) = tokio::join!(
        sara.ask(&order, "renew", json!({"plan_id": panel.plan})),
        meanwhile
    );
    assert_eq!(panel.settled(&renewal.ok()).await["state"], "done");
    panel.at_rest().await;

    assert_eq!(fetch(&link, &[]).await.status, 404);
}

#[tokio::test]
async fn where_the_servers_address_fails_for_links_the_one_for_customers_is_asked() {
    for (status, body) in [(200, "<html>Welcome to nginx</html>"), (502, "Bad Gateway")] {
        let (panel, _, _, link) = sold_a_while_ago().await;
        panel
            .marzban
            .tune(|tuning| tuning.direct_domains = vec!["bank.example.ir".into()]);
        let public = panel.marzban.url().replace("127.0.0.1", "localhost");
        let server = server_at(&panel.marzban.url(), json!({"link_url": public}));
        panel.operator.put(&panel.server_path(), server).await.ok();
        let fail_once = |route| {
            panel.marzban.fail_next(
                route,
                Fault::Reply {
                    status,
                    body: body.into(),
                },
            )
        };

        fail_once(Route::Subscription);
        assert!(
            fetch_as(&link, VERGE)
                .await
                .body
                .contains("bank.example.ir"),
            "{status}"
        );

        revoke(&panel);
        fail_once(Route::SubscriptionInfo);
        panel.hears().await;
        assert_eq!(
            panel
                .count("events WHERE what ->> 'kind' = 'link_revoked'")
                .await,
            1
        );
    }
}

#[tokio::test]
async fn a_revoke_while_a_renewal_is_on_its_way_is_not_taken_for_the_renewals_own_doing() {
    let (panel, sara, order, link) = sold_a_while_ago().await;
    let gate = panel
        .marzban
        .pause_next(Route::ModifyUser, Moment::BeforeActing);

    let meanwhile = async {
        gate.reached().await;
        revoke(&panel);
        gate.release();
    };
    tokio::join!(sara.renew(&order), meanwhile);
    panel.at_rest().await;

    assert_eq!(fetch(&link, &[]).await.status, 404);
}
