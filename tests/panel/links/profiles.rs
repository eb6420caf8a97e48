//! The server's own profiles: who gets them, their stored copies, and when the converter stands in.

use std::collections::BTreeSet;
use std::time::Duration;

use futures_util::future::join_all;
use komaki::sim::{Fault, Moment, Route, Sim};
use serde_json::{Value, json};

use super::{
    HAPP, NEW_SING_BOX, V2RAYNG, VERGE, decoded, fetch, fetch_as, id_of, link_of, marzban_link,
    path_of, sold,
};
use crate::harness::{DAY, Served, TestPanel, eventually, text};

const BANK: &str = "bank.example.ir";
const KARING: &str = "Karing/1.2.26 platform/windows;mihomo/1.19.28;ClashMeta";

/// Changes the first host of an inbound.
fn change_host(marzban: &Sim, tag: &str, changes: Value) {
    let (_, mut hosts) = marzban.call_as("root", "GET", "/api/hosts", Value::Null);
    let host = crate::harness::over(hosts[tag][0].take(), changes);

    let (status, _) = marzban.call_as("root", "PUT", "/api/hosts", json!({ tag: [host] }));
    assert_eq!(status, 200);
}

fn tune(marzban: &Sim) {
    marzban.tune(|tuning| {
        tuning.custom_json = true;
        tuning.direct_domains = vec![BANK.into()];
        tuning.modern_sing_box = true;
        tuning.update_interval = Some(1);
    });

    let tuning = json!({
        "fragment_setting": "10-20,30-40,tlshello",
        "noise_setting": "rand:5-9,10-16",
        "mux_enable": true,
    });
    change_host(marzban, "VLESS WS TLS", tuning);
}

async fn take_profiles_from(panel: &TestPanel, source: &str) {
    let path = format!("{}/profiles", panel.server_path());
    let changed = panel.operator.patch(&path, json!({"source": source})).await;

    assert_eq!(changed.ok()["source"], source);
}

fn profile_calls(panel: &TestPanel) -> usize {
    panel.marzban.count(Route::Subscription) + panel.marzban.count(Route::SubscriptionFormat)
}

#[tokio::test]
async fn apps_get_the_operators_fragment_noise_mux_rules_and_interval() {
    let (panel, _, _, link) = sold().await;
    tune(&panel.marzban);
    let own_link = marzban_link(&panel, "user_01");

    for app in [V2RAYNG, "v2rayN/7.16.3", HAPP, "Streisand/1.6.76"] {
        let given = fetch_as(&link, app).await;

        assert_eq!(given.body, fetch_as(&own_link, app).await.body, "{app}");
        assert!(
            ["fragment", "noises", "mux", BANK]
                .iter()
                .all(|word| given.body.contains(word))
        );
        assert!(given.header("content-type").starts_with("application/json"));
    }

    // A version that cannot read JSON does not get the copy of one that can.
    assert!(decoded(&fetch_as(&link, "v2rayNG/1.8.5").await.body).starts_with("vless://"));

    for app in [
        VERGE,
        "Stash/3.2.0",
        "ClashforWindows/0.20.39",
        NEW_SING_BOX,
        KARING,
    ] {
        assert!(fetch_as(&link, app).await.body.contains(BANK), "{app}");
    }
    for app in [HAPP, "Surge iOS/3090"] {
        assert_eq!(
            fetch_as(&link, app).await.header("profile-update-interval"),
            "1"
        );
    }
}

#[tokio::test]
async fn customers_are_spread_over_an_inbounds_ports_in_every_structured_format() {
    let (panel, _, _, link) = sold().await;
    panel
        .marzban
        .set_inbound_ports("VLESS WS TLS", &[4431, 4432, 4433]);
    change_host(&panel.marzban, "VLESS WS TLS", json!({"port": null}));

    for format in ["xray", "mihomo"] {
        let mut seen = BTreeSet::new();
        for _ in 0..50 {
            panel.pass(31);
            let body = fetch(&format!("{link}/{format}"), &[]).await.body;
            let ports: Vec<_> = ["4431", "4432", "4433"]
                .into_iter()
                .filter(|port| {
                    body.contains(&format!(": {port}")) || body.contains(&format!(":{port}"))
                })
                .collect();

            assert!(ports.len() == 1 && !body.contains("4431,4432"), "{body}");
            seen.extend(ports);
        }

        assert_eq!(seen.len(), 3, "{format}");
    }
}

#[tokio::test]
async fn lists_keep_every_line_as_marzban_gives_it_from_the_server_and_from_the_converter() {
    let (panel, sara, order, link) = sold().await;
    let external = "hysteria2://secret@hy.example.com:8443#n\n\
        tuic://0b0e7a52-6f3d-4c1e-9a57-3d2f8c41b6e0:pw@tu.example.com:443#t\n\
        wireguard://key@wg.example.com:51820#w";
    panel
        .marzban
        .tune(|tuning| tuning.external_config = external.into());
    change_host(
        &panel.marzban,
        "VLESS WS TLS",
        json!({"address": "@channel"}),
    );
    change_host(&panel.marzban, "VLESS GRPC", json!({"address": "کانال"}));
    panel.sweep().await;

    let own = decoded(&fetch(&marzban_link(&panel, "user_01"), &[]).await.body);
    assert!(own.ends_with(external) && own.contains("@@channel") && own.contains("کانال"));

    for source in ["server", "converter"] {
        take_profiles_from(&panel, source).await;

        assert_eq!(
            decoded(&fetch_as(&link, V2RAYNG).await.body),
            own,
            "{source}"
        );
        assert_eq!(
            fetch(&format!("{link}/links"), &[]).await.body.trim_end(),
            own,
            "{source}"
        );
    }

    let configs = sara.subscriber(&order).await["configs"].take();
    assert_eq!(configs, json!(own.lines().collect::<Vec<_>>()));
}

#[tokio::test]
async fn an_app_that_marzban_would_not_recognise_gets_its_own_format() {
    let (panel, _, _, link) = sold().await;
    let own_link = marzban_link(&panel, "user_01");

    for (app, format) in [
        ("koala-clash/1.4.1", "clash-meta"),
        ("clash-nyanpasu/v1.6.1", "clash-meta"),
        ("Stash/3.2.0 Clash/1.11.0", "clash-meta"),
        ("Outline/1.15", "outline"),
        ("sing-box/1.11.4", "sing-box"),
        (KARING, "sing-box"),
        ("NekoBox/Android/1.4.2 (Prefer ClashMeta Format)", "v2ray"),
    ] {
        let given = fetch(&link, &[("user-agent", app), ("accept", "text/html,*/*")]).await;

        assert_eq!(
            given.body,
            fetch(&format!("{own_link}/{format}"), &[]).await.body,
            "{app}"
        );
    }
}

#[tokio::test]
async fn trojan_without_tls_reaches_karing_and_nekobox_from_either_source() {
    let (panel, _, _, link) = sold().await;
    change_host(&panel.marzban, "Trojan TLS", json!({"security": "none"}));
    panel.sweep().await;

    for source in ["server", "converter"] {
        take_profiles_from(&panel, source).await;

        assert!(
            fetch_as(&link, KARING)
                .await
                .body
                .contains("tr.example.com"),
            "{source}"
        );
        assert!(
            decoded(&fetch_as(&link, "NekoBox/Android/1.4.2").await.body).contains("trojan://")
        );
    }
}

#[tokio::test]
async fn with_the_server_down_and_komaki_restarted_each_app_gets_the_profile_that_it_last_had() {
    let mut served = Served::start(100_000).await;
    tune(&served.panel.marzban);
    let order = served.sara.sell("user_01").await.ok();
    let link = link_of(&served.sara, &order).await;

    let apps = [
        V2RAYNG,
        HAPP,
        "Shadowrocket/2678",
        VERGE,
        "ClashforWindows/0.20.39",
        NEW_SING_BOX,
        "Outline/1.15",
    ];
    let mut had = Vec::new();
    for app in apps {
        had.push(fetch_as(&link, app).await);
    }
    assert!(had[0].body.contains("fragment"));

    served.panel.marzban.stop().await;
    served.process.kill();
    served.restart().await;

    let link = format!("{}{}", served.panel.url, path_of(&link));
    for (app, before) in apps.into_iter().zip(had) {
        let after = fetch_as(&link, app).await;

        assert_eq!(after.body, before.body, "{app}");
        for header in ["content-type", "profile-update-interval"] {
            assert_eq!(after.header(header), before.header(header), "{app}");
        }
    }

    // An app that had no copy gets the converter's profile.
    assert!(decoded(&fetch_as(&link, "Streisand/1.6.76").await.body).contains("vless://"));
}

#[tokio::test]
async fn an_answer_that_is_slow_or_is_no_profile_never_takes_the_place_of_the_copy() {
    let (panel, _, _, link) = sold().await;
    tune(&panel.marzban);
    let good = fetch_as(&link, HAPP).await.body;

    for (status, body) in [
        (200, "<html>Checking your browser</html>"),
        (200, r#"{"detail": "Oops"}"#),
        (200, ""),
        (500, "Internal Server Error"),
        (429, "Slow down"),
        (403, "Forbidden"),
    ] {
        panel.pass(31);
        panel.marzban.fail_next(
            Route::Subscription,
            Fault::Reply {
                status,
                body: body.into(),
            },
        );

        assert_eq!(fetch_as(&link, HAPP).await.body, good, "{status} {body}");
    }

    // A slow answer is not waited for, but it becomes the copy once it comes.
    panel.pass(31);
    panel
        .marzban
        .tune(|tuning| tuning.direct_domains = vec!["new.example.ir".into()]);
    let gate = panel
        .marzban
        .pause_next(Route::Subscription, Moment::BeforeActing);
    assert_eq!(fetch_as(&link, HAPP).await.body, good);

    let stored = async || {
        let sql = "SELECT body FROM profile_copies";
        sqlx::query_scalar::<_, Vec<u8>>(sql)
            .fetch_one(&panel.db)
            .await
            .unwrap()
    };
    let old_copy = stored().await;
    gate.release();
    eventually("the new copy", async || {
        (stored().await != old_copy).then_some(())
    })
    .await;

    panel.marzban.stop().await;
    panel.pass(31);
    assert!(fetch_as(&link, HAPP).await.body.contains("new.example.ir"));
}

#[tokio::test]
async fn a_server_that_hides_its_links_is_reported_and_its_copies_give_way_to_the_converter() {
    let (panel, _, _, link) = sold().await;
    tune(&panel.marzban);
    let good = fetch_as(&link, VERGE).await.body;

    panel.marzban.tune(|tuning| tuning.hides_links = true);
    panel.pass(DAY);
    assert_eq!(fetch_as(&link, VERGE).await.body, good);

    panel.pass(7 * DAY);
    let converted = fetch_as(&link, VERGE).await.body;
    assert!(!converted.contains(BANK) && converted.contains(&id_of(&panel, "user_01")));

    let page = panel
        .logged_in("boss")
        .await
        .get(&panel.server_path())
        .await;
    assert!(
        page.text("#profiles .problem")
            .starts_with("The server’s own links do not open")
    );
}

#[tokio::test]
async fn copies_are_encrypted_and_bounded_and_end_with_a_revoke_or_a_delete() {
    let (panel, sara, order, link) = sold().await;
    for nth in 0..40 {
        panel.pass(31);
        fetch_as(&link, &format!("App{nth}/1.0")).await;
    }
    let body = fetch_as(&link, VERGE).await.body;
    assert_eq!(panel.count("profile_copies").await, 2);

    let sql = "SELECT body FROM profile_copies WHERE kind = 'mihomo'";
    let stored: Vec<u8> = sqlx::query_scalar(sql).fetch_one(&panel.db).await.unwrap();
    assert!(stored.len() < body.len() / 2);
    assert!(!String::from_utf8_lossy(&stored).contains("example.com"));

    // Random names do not compress, so this profile is served but is not kept.
    let domains = (0..6000).map(|_| format!("{}.example.ir", uuid::Uuid::new_v4().simple()));
    panel
        .marzban
        .tune(|tuning| tuning.direct_domains = domains.collect());
    eventually("the large profile", async || {
        panel.pass(31);
        (fetch_as(&link, VERGE).await.body.len() > 200_000).then_some(())
    })
    .await;
    assert_eq!(panel.count("profile_copies").await, 1);

    sara.does(&order, "revoke", json!({})).await;
    assert_eq!(panel.count("profile_copies").await, 0);

    fetch(&link_of(&sara, &order).await, &[]).await;
    assert_eq!(panel.count("profile_copies").await, 1);

    panel
        .settled(&sara.ask(&order, "delete", json!({})).await.ok())
        .await;
    assert_eq!(panel.count("profile_copies").await, 0);
}

#[tokio::test]
async fn fetches_of_one_link_share_one_call_until_it_is_old_or_the_subscriber_changes() {
    let (panel, sara, order, link) = sold().await;

    join_all((0..30).map(|_| fetch_as(&link, HAPP))).await;
    assert_eq!(profile_calls(&panel), 1);

    sara.renew(&order).await;
    assert!(decoded(&fetch_as(&link, HAPP).await.body).contains("20.0%20GB"));

    panel.pass(31);
    fetch_as(&link, HAPP).await;
    assert_eq!(profile_calls(&panel), 3);
}

#[tokio::test]
async fn a_sale_goes_through_while_every_fetch_hangs() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 1_000_000).await;
    let mut links = Vec::new();
    for nth in 0..8 {
        let order = sara.sell(&format!("user_{nth:02}")).await.ok();
        links.push(link_of(&sara, &order).await);
    }

    for _ in &links {
        panel
            .marzban
            .fail_next(Route::Subscription, Fault::Delay(Duration::from_secs(60)));
    }
    let answers = join_all(links.iter().map(|link| fetch_as(link, HAPP))).await;
    assert!(
        answers
            .iter()
            .all(|answer| decoded(&answer.body).contains("vless://"))
    );

    // Two of the server's four calls at once are all that fetches may have.
    assert_eq!(profile_calls(&panel), 2);
    assert_eq!(sara.sell("user_99").await.ok()["state"], "done");
}

#[tokio::test]
async fn a_servers_page_says_what_each_app_gets_and_offers_the_converter() {
    let (panel, sara, order, link) = sold().await;
    panel.marzban.tune(|tuning| {
        tuning.custom_json = true;
        tuning.direct_domains = vec![BANK.into()];
    });
    let desk = panel.logged_in("boss").await;
    let row = |rows: &[String], app: &str| {
        rows.iter()
            .find(|row| row.starts_with(app))
            .unwrap()
            .clone()
    };

    let rows = desk
        .press(&panel.server_path(), "/links/check", &[])
        .await
        .texts("#profiles li");
    assert_eq!(
        row(&rows, "Happ"),
        "Happ, v2rayNG, v2rayN, Streisand Xray JSON Server"
    );
    assert!(row(&rows, "v2RayTun").ends_with("NekoBox V2Ray (Base64) Server"));
    assert_eq!(
        row(&rows, "Hiddify"),
        "Hiddify, Karing sing-box One config is left out Server"
    );

    let sing_box = row(&rows, "sing-box");
    assert!(
        sing_box.contains("does not load in the newest sing-box")
            && sing_box.ends_with("Converter")
    );
    assert!(
        sing_box.contains("(XHTTP) was left out: sing-box cannot carry vless + xhttp"),
        "{sing_box}"
    );

    // Komaki's own questions are not taken for the customer's app.
    panel.sweep().await;
    assert_eq!(sara.subscriber(&order).await["app"], Value::Null);

    let page = desk
        .press(
            &panel.server_path(),
            "/links",
            &[("profile_source", "converter")],
        )
        .await;
    assert!(
        page.texts("#profiles .badge")
            .iter()
            .all(|source| source == "Converter")
    );

    let calls = profile_calls(&panel);
    assert!(!fetch_as(&link, VERGE).await.body.contains(BANK));
    assert_eq!(profile_calls(&panel), calls);

    let log = panel.operator.items("/audit?filter=settings").await;
    assert_eq!(text(&log[0]["kind"]), "profile_source_set");
}

#[tokio::test]
async fn the_operators_direct_list_goes_into_the_profiles_that_the_converter_makes() {
    let (panel, sara, _, link) = sold().await;
    assert!(!fetch_as(&link, NEW_SING_BOX).await.body.contains(BANK));

    let desk = panel.logged_in("boss").await;
    let typed = format!("{BANK}\nnot a/domain!");
    let refused = desk.submit("/link-rules", &[("direct", &typed)]).await;
    assert_eq!(refused.status, 422);
    assert!(!refused.fault("direct").is_empty() && refused.text("#direct").contains("domain!"));

    desk.submit("/link-rules", &[("direct", &format!("{BANK}\nIR"))])
        .await;
    for app in [NEW_SING_BOX, "Surge iOS/3090"] {
        assert!(fetch_as(&link, app).await.body.contains(BANK), "{app}");
    }
    assert!(!fetch_as(&link, VERGE).await.body.contains(BANK));

    let rules = panel.operator.get("/link-rules").await.ok();
    assert_eq!(rules["direct"].as_array().unwrap().len(), 2);
    assert_eq!(sara.api.get("/link-rules").await.status, 403);
}

#[tokio::test]
async fn a_server_that_only_refuses_komakis_login_still_gives_its_profiles() {
    let (panel, _, _, link) = sold().await;
    tune(&panel.marzban);
    let refused =
        r#"UPDATE servers SET fault = '{"fault": "password"}', checked_at = '9999-01-01'"#;
    sqlx::query(refused).execute(&panel.db).await.unwrap();

    assert!(fetch_as(&link, VERGE).await.body.contains(BANK));
}
