//! The comparison on a tuned simulator, and the proof that it finds what is lost.

use axum::http::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use komaki::sim::{Options, Sim};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::apps::App;
use super::tuning::{self, DIRECT_DOMAIN};
use super::{assert_nothing_is_lost, lost_by};
use crate::harness::{TestPanel, http, text};

const EXTERNAL_CONFIG: &str = "\
    vless://0b0e7a52-6f3d-4c1e-9a57-3d2f8c41b6e0@spare.example.com:443\
    ?security=tls&type=ws&path=%2Fspare&host=spare.example.com&sni=spare.example.com#Spare\n\
    hysteria2://secret@hy.example.com:8443?sni=hy.example.com#Hysteria";

fn tune(marzban: &Sim) {
    marzban.tune(|tuning| {
        tuning.custom_json = true;
        tuning.external_config = EXTERNAL_CONFIG.into();
        tuning.update_interval = Some(1);
        tuning.direct_domains = vec![DIRECT_DOMAIN.into()];
        tuning.modern_sing_box = true;
    });
    marzban.set_inbound_ports("VLESS WS TLS", &[443, 2053, 8443]);

    let (_, inbounds) = marzban.call_as("root", "GET", "/api/inbounds", Value::Null);
    let (status, _) = marzban.call_as("root", "PUT", "/api/hosts", tuning::hosts(&inbounds));
    assert_eq!(status, 200);
}

fn link_of(marzban: &Sim, user: &Value) -> String {
    marzban.url() + text(&user["subscription_url"])
}

/// Gives a tuned simulator with no panel, and the link of a user who has every protocol.
async fn marzban_alone() -> (Sim, String) {
    let marzban = Sim::start(Options::default()).await.unwrap();
    tune(&marzban);

    let proxies = json!({ "vless": {}, "vmess": {}, "trojan": {}, "shadowsocks": {} });
    let user = json!({ "username": "alice", "proxies": proxies, "inbounds": {} });
    let (_, user) = marzban.call_as("root", "POST", "/api/user", user);
    let link = link_of(&marzban, &user);

    (marzban, link)
}

/// Gives a panel on a tuned simulator, then a subscriber's link there and its link in Komaki.
async fn sold() -> (TestPanel, String, String) {
    let panel = TestPanel::blank(|_| {}).await.with_operator().await;
    tune(&panel.marzban);
    let panel = panel.with_catalog().await;

    let sara = panel.reseller("sara", 100_000).await;
    let order = sara.sell("user_01").await.ok();
    let subscriber = sara.subscriber(&order).await;

    let user = panel.marzban.user("user_01").unwrap();
    let marzban_link = link_of(&panel.marzban, &user);
    tuning::assert_tuned(&user, &marzban_link).await;

    (
        panel,
        marzban_link,
        text(&subscriber["subscription_url"]).into(),
    )
}

/// Gives a link that answers as `link` does, with `from` replaced by `to` inside any base64 too.
async fn altered(link: &str, from: &'static str, to: &'static str) -> String {
    let link = link.to_owned();
    let relay = async move |headers: HeaderMap| {
        let request = http()
            .get(&link)
            .header("user-agent", &headers["user-agent"]);
        let body = request.send().await.unwrap().text().await.unwrap();

        let body = match STANDARD.decode(&body) {
            Ok(list) => STANDARD.encode(String::from_utf8(list).unwrap().replace(from, to)),
            Err(_) => body.replace(from, to),
        };
        ([("profile-update-interval", "1")], body)
    };

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(relay)).into_future());

    url
}

async fn assert_finds(app: &str, marzban_link: &str, poorer_link: &str, expected: &str) {
    let lost = lost_by(App::named(app), marzban_link, poorer_link).await;
    let is_found = lost.iter().any(|loss| loss.contains(expected));

    assert!(
        is_found,
        "{app} was not found to lose {expected}: {lost:#?}"
    );
}

#[tokio::test]
async fn no_app_gets_less_from_komaki_than_from_a_tuned_marzban() {
    let (_panel, marzban_link, komaki_link) = sold().await;

    assert_nothing_is_lost(&marzban_link, &komaki_link).await;
}

#[tokio::test]
async fn marzbans_random_choices_are_not_taken_for_losses() {
    let (_marzban, link) = marzban_alone().await;

    assert_nothing_is_lost(&link, &link).await;
}

#[tokio::test]
async fn a_format_that_suits_the_app_better_is_not_taken_for_a_loss() {
    let (_marzban, link) = marzban_alone().await;

    for (app, format) in [
        ("Koala Clash", "clash-meta"),
        ("Stash", "clash-meta"),
        ("sing-box", "sing-box"),
    ] {
        let lost = lost_by(App::named(app), &link, &format!("{link}/{format}")).await;
        assert_eq!(lost, [""; 0]);
    }
}

#[tokio::test]
#[should_panic(expected = "Shadowrocket: the node \"Hysteria\" is missing")]
async fn the_comparison_fails_on_a_lost_node_and_names_it() {
    let (_marzban, link) = marzban_alone().await;
    let hysteria = EXTERNAL_CONFIG.lines().last().unwrap();

    assert_nothing_is_lost(&link, &altered(&link, hysteria, "").await).await;
}

#[tokio::test]
async fn a_lost_setting_or_rule_is_found_in_each_of_marzbans_formats() {
    let (_marzban, link) = marzban_alone().await;

    for (app, from, to, expected) in [
        (
            "v2rayNG",
            "\"noises\"",
            "\"other\"",
            "noises.0.packet is missing",
        ),
        ("Happ", DIRECT_DOMAIN, "other.example", DIRECT_DOMAIN),
        ("NekoBox", "&fragment=", "&other=", "fragment is missing"),
        ("Clash Verge", "smux:", "other:", "smux.enabled is missing"),
        ("Stash", DIRECT_DOMAIN, "other.example", DIRECT_DOMAIN),
        ("SFA", DIRECT_DOMAIN, "other.example", DIRECT_DOMAIN),
        ("Outline", "18109", "80", "port is {\"80\"}"),
    ] {
        assert_finds(app, &link, &altered(&link, from, to).await, expected).await;
    }
}

#[tokio::test]
async fn a_poorer_format_is_found() {
    let (_marzban, link) = marzban_alone().await;

    for (app, format, expected) in [
        ("v2rayNG", "v2ray", "mux.enabled is missing"),
        ("Clash Verge", "clash", "\"VLESS GRPC tuned\" is missing"),
        ("Koala Clash", "clash", "\"VLESS GRPC tuned\" is missing"),
        ("Surge", "outline", "\"🇩🇪 Trojan TLS ساده\" is missing"),
    ] {
        assert_finds(app, &link, &format!("{link}/{format}"), expected).await;
    }
}

#[tokio::test]
async fn a_loss_is_found_in_the_formats_that_marzban_lacks() {
    let (_panel, marzban_link, komaki_link) = sold().await;
    let poorer_link = altered(&komaki_link, "front.example.com", "other.example").await;

    for app in ["Surfboard", "Loon", "Quantumult X"] {
        assert_finds(
            app,
            &marzban_link,
            &poorer_link,
            "sni is {\"other.example\"}",
        )
        .await;
    }
}
