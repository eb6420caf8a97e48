//! The cores still accept a server's profile once Komaki has repaired it or put a notice in it, and
//! accept the profile that turns a device away.

use serde_json::json;

use super::accepted::{MIHOMO_CHECK, assert_accepts, without_utls};
use super::programs::{Program, SING_BOX_1_14};
use crate::harness::{Reseller, TestPanel, http, text};

const DIRECT_DOMAIN: &str = "bank.example.ir";

async fn fetch(link: &str, format: &str, device: &str) -> String {
    let request = http()
        .get(format!("{link}/{format}"))
        .header("x-hwid", device);

    request.send().await.unwrap().text().await.unwrap()
}

#[tokio::test]
async fn a_repaired_profile_with_a_notice_loads_and_so_does_a_notice_alone() {
    let panel = TestPanel::start().await;
    panel.marzban.tune(|tuning| {
        tuning.modern_sing_box = true;
        tuning.direct_domains = vec![DIRECT_DOMAIN.into()];
    });
    panel
        .marzban
        .set_inbound_ports("VLESS WS TLS", &[443, 2053]);
    let hosts = json!({"VLESS WS TLS": [{"remark": "Ports", "address": "a.example.com"}]});
    panel.marzban.call_as("root", "PUT", "/api/hosts", hosts);

    let desk = panel.logged_in("boss").await;
    desk.press(&panel.server_path(), "/links", &[("mlkem", "on")])
        .await;

    let sara = panel.reseller("sara", 100_000).await;
    let brand = json!({"name": "آفتاب: \"نت\", #1 🚀"});
    sara.api
        .patch(&format!("{}/brand", sara.path), brand)
        .await
        .ok();

    let order = sara.sell("user_01").await.ok();
    sara.does(&order, "disable", json!({})).await;
    let path = Reseller::subscriber_path(&order);
    let subscriber = sara.api.patch(&path, json!({"device_limit": 1})).await.ok();
    let link = text(&subscriber["subscription_url"]);

    let own = panel.marzban.user("user_01").unwrap()["subscription_url"].take();
    let unrepaired = fetch(&(panel.marzban.url() + text(&own)), "clash-meta", "").await;
    assert!(Program::Mihomo.read(MIHOMO_CHECK, &unrepaired).is_err());

    for (device, notice, is_served) in [
        ("one", "switched off", true),
        ("two", "Device limit", false),
    ] {
        let mihomo = fetch(link, "mihomo", device).await;
        assert_accepts(Program::Mihomo, MIHOMO_CHECK, &mihomo);
        assert_eq!(mihomo.contains("support-x25519mlkem768"), is_served);

        let sing_box = fetch(link, "sing-box", device).await;
        assert_accepts(
            SING_BOX_1_14,
            &["check", "-c"],
            &without_utls(&sing_box).to_string(),
        );

        for profile in [mihomo, sing_box] {
            assert!(profile.contains(notice), "{profile}");
            assert_eq!(profile.contains(DIRECT_DOMAIN), is_served);
        }
    }
}
