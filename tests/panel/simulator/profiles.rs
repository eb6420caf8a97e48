//! What `/sub/{token}` gives each app, and how an operator's tuning changes it.

use std::collections::BTreeSet;
use std::time::Duration;

use reqwest::Response;
use serde_json::{Value, json};

use super::mask::decoded;
use super::scene::Scene;
use crate::harness::text;

/// A user with every protocol, and so with nine nodes.
struct Customer {
    scene: Scene,
    path: String,
}

impl Customer {
    async fn start() -> Self {
        let scene = Scene::start().await;
        let proxies = json!({ "vless": {}, "vmess": {}, "trojan": {}, "shadowsocks": {} });
        let user = scene.create("alice", json!({ "proxies": proxies })).await;
        let path = text(&user["subscription_url"]).into();

        Self { scene, path }
    }

    fn set_hosts(&self, hosts: Value) {
        let (status, answer) = self.scene.sim.call_as("root", "PUT", "/api/hosts", hosts);
        assert_eq!(status, 200, "{answer}");
    }

    async fn fetch(&self, suffix: &str, agent: &str) -> Response {
        let request = self.scene.request("GET", &format!("{}{suffix}", self.path));
        request.header("user-agent", agent).send().await.unwrap()
    }

    async fn as_app(&self, agent: &str) -> String {
        self.fetch("", agent).await.text().await.unwrap()
    }

    async fn named(&self, format: &str) -> String {
        let response = self.fetch(&format!("/{format}"), "test").await;
        response.text().await.unwrap()
    }

    async fn parsed(&self, format: &str) -> Value {
        let body = self.named(format).await;

        if format.starts_with("clash") {
            serde_saphyr::from_str(&body).unwrap()
        } else {
            serde_json::from_str(&body).unwrap()
        }
    }

    async fn assert_gets(&self, format: &str, agents: &[&str]) {
        let expected = self.named(format).await;

        for agent in agents {
            assert_eq!(self.as_app(agent).await, expected, "{agent}");
        }
    }
}

fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    let rows = list.as_array().unwrap();
    rows.iter().map(|row| text(&row[key])).collect()
}

#[tokio::test]
async fn the_start_of_the_user_agent_chooses_the_format() {
    let alice = Customer::start().await;

    let meta = [
        "clash-verge/v2",
        "ClashMetaForAndroid/2",
        "clash.meta",
        "flclash",
        "Mihomo/1",
    ];
    alice.assert_gets("clash-meta", &meta).await;

    let classic = [
        "ClashForAndroid/2",
        "clash-nyanpasu/v1",
        "Stash/3",
        "Clash-Verge",
    ];
    alice.assert_gets("clash", &classic).await;

    let sing_box = [
        "SFA/1.12.12",
        "SFI (sing-box 1.13.14)",
        "Karing/1",
        "HiddifyNext/2",
    ];
    alice.assert_gets("sing-box", &sing_box).await;

    alice
        .assert_gets("outline", &["Outline/1.15", "SSconf", "Shadowsocks/5"])
        .await;

    let others = [
        "koala-clash/1",
        "sing-box/1.12",
        "Hiddify/2",
        "v2rayNG/1.10.24",
        "MIHOMO",
        "",
    ];
    alice.assert_gets("v2ray", &others).await;
}

#[tokio::test]
async fn custom_json_goes_only_to_versions_that_read_it() {
    let alice = Customer::start().await;
    alice.scene.sim.tune(|tuning| tuning.custom_json = true);

    let recent = [
        "v2rayN/6.40",
        "v2rayN/7.1.3",
        "v2rayNG/1.8.29",
        "Happ/1.63.1",
        "streisand",
    ];
    alice.assert_gets("v2ray-json", &recent).await;

    let others = [
        "v2rayN/6.9",
        "v2rayNG/1.8.17",
        "v2rayNG/2.0",
        "Happ/1.63.0",
        "V2Box/10.1.9",
    ];
    alice.assert_gets("v2ray", &others).await;

    let mut reversed: Vec<Value> =
        serde_json::from_str(&alice.as_app("v2rayNG/1.8.18").await).unwrap();
    reversed.reverse();
    assert_eq!(json!(reversed), alice.parsed("v2ray-json").await);
}

#[tokio::test]
async fn each_format_leaves_out_what_marzban_leaves_out() {
    let alice = Customer::start().await;
    let external = "hysteria2://secret@hy.example.com:8443#one\ntuic://a:b@t.example.com:443#two";
    alice
        .scene
        .sim
        .tune(|tuning| tuning.external_config = external.into());

    let classic = alice.parsed("clash").await;
    let meta = alice.parsed("clash-meta").await;
    let sing_box = alice.parsed("sing-box").await;
    let xray = alice.parsed("v2ray-json").await;

    assert_eq!(
        column(&classic["proxies"], "type"),
        ["vmess", "vmess", "trojan", "ss"]
    );
    assert_eq!(column(&meta["proxies"], "name").len(), 8);
    assert!(!column(&meta["proxies"], "name").contains(&"XHTTP"));
    assert!(!column(&sing_box["outbounds"], "tag").contains(&"XHTTP"));
    assert_eq!(column(&xray, "remarks").len(), 9);
    assert_eq!(alice.parsed("outline").await["server"], "ss.example.com");

    assert!(decoded(&alice.named("v2ray").await).ends_with(external));
    assert_eq!(alice.scene.field("alice", "links")[9], external);
}

#[tokio::test]
async fn a_hosts_fragment_noise_and_mux_reach_the_formats_that_marzban_puts_them_in() {
    let alice = Customer::start().await;
    alice.set_hosts(json!({ "VLESS TCP REALITY": [], "VLESS WS TLS": [{
        "remark": "Tuned",
        "address": "cdn.example.com",
        "fragment_setting": "10-20,30-40,tlshello",
        "noise_setting": "rand:5-9,10-16",
        "mux_enable": true,
    }] }));

    let xray = alice.parsed("v2ray-json").await;
    let outbounds = &xray[0]["outbounds"];
    assert_eq!(outbounds[0]["mux"]["enabled"], true);
    assert_eq!(
        outbounds[0]["streamSettings"]["sockopt"]["dialerProxy"],
        outbounds[1]["tag"]
    );
    assert_eq!(
        outbounds[1]["settings"],
        json!({
            "fragment": { "packets": "tlshello", "length": "10-20", "interval": "30-40" },
            "noises": [{ "type": "rand", "packet": "5-9", "delay": "10-16" }],
        })
    );

    let links = decoded(&alice.named("v2ray").await);
    assert!(links.contains("&fragment=10-20%2C30-40%2Ctlshello#Tuned"));

    let meta = alice.parsed("clash-meta").await;
    assert_eq!(meta["proxies"][0]["smux"]["enabled"], true);

    let sing_box = alice.parsed("sing-box").await;
    assert_eq!(sing_box["outbounds"][5]["multiplex"]["enabled"], true);
}

#[tokio::test]
async fn a_port_and_an_address_are_chosen_anew_for_each_fetch() {
    let alice = Customer::start().await;
    let host = json!({ "remark": "Spread", "address": "a.example.com, b.example.com" });
    alice.set_hosts(json!({ "VLESS TCP REALITY": [host] }));
    alice
        .scene
        .sim
        .set_inbound_ports("VLESS TCP REALITY", &[443, 2053, 8443]);

    let mut chosen = BTreeSet::new();
    for _ in 0..150 {
        let xray = alice.parsed("v2ray-json").await;
        let server = &xray[0]["outbounds"][0]["settings"]["vnext"][0];
        chosen.insert(format!("{}:{}", server["address"], server["port"]));
    }

    assert_eq!(chosen.len(), 6, "{chosen:?}");
    assert!(decoded(&alice.named("v2ray").await).contains(".example.com:443,2053,8443?"));
    assert_eq!(
        alice.parsed("clash-meta").await["proxies"][0]["port"],
        "443,2053,8443"
    );
}

#[tokio::test]
async fn a_host_that_is_only_a_notice_is_served_like_any_other() {
    let alice = Customer::start().await;
    alice.set_hosts(json!({ "VLESS TCP REALITY": [
        { "remark": "News: it's #1", "address": "@channel" },
        { "remark": "News: it's #1", "address": "کانال ما" },
        { "remark": "30", "address": "10.0.0.1" },
    ] }));

    let yaml = alice.named("clash-meta").await;
    assert!(
        yaml.contains("\nproxies:\n- client-fingerprint: chrome\n"),
        "{yaml}"
    );
    assert!(yaml.contains("\n  server: '@channel'\n"), "{yaml}");
    assert!(yaml.contains("\n  server: کانال ما\n"), "{yaml}");

    let meta = alice.parsed("clash-meta").await;
    let names = column(&meta["proxies"], "name");
    assert_eq!(names[..3], ["News: it's #1", "News: it's #1 (2)", "30"]);

    assert!(decoded(&alice.named("v2ray").await).contains("@@channel:18101?"));
}

#[tokio::test]
async fn the_templates_and_the_update_interval_can_be_tuned() {
    let alice = Customer::start().await;
    let stock = alice.parsed("sing-box").await;
    assert!(column(&stock["outbounds"], "type").contains(&"dns"));

    alice.scene.sim.tune(|tuning| {
        tuning.direct_domains = vec!["bank.example.ir".into()];
        tuning.modern_sing_box = true;
        tuning.update_interval = Some(1);
    });

    for format in ["clash", "clash-meta", "sing-box", "v2ray-json"] {
        assert!(
            alice.named(format).await.contains("bank.example.ir"),
            "{format}"
        );
    }

    let modern = alice.parsed("sing-box").await;
    assert!(!column(&modern["outbounds"], "type").contains(&"dns"));

    let response = alice.fetch("", "mihomo").await;
    assert_eq!(response.headers()["profile-update-interval"], "1");
    assert_eq!(
        response.headers()["content-type"],
        "text/yaml; charset=utf-8"
    );
}

#[tokio::test]
async fn links_can_have_a_prefix_and_be_hidden_by_a_proxy() {
    let alice = Customer::start().await;
    alice.scene.sim.tune(|tuning| {
        tuning.url_prefix = "https://*.example.com/".into();
        tuning.hides_links = true;
    });

    let url = alice.scene.field("alice", "subscription_url");
    assert!(text(&url).contains(".example.com/sub/"));
    assert_ne!(url, alice.scene.field("alice", "subscription_url"));

    for suffix in ["", "/info", "/clash"] {
        let response = alice.fetch(suffix, "mihomo").await;
        assert_eq!(response.status(), 404);
        assert_eq!(response.headers()["content-type"], "text/html");
    }

    assert_eq!(alice.scene.get("/api/user/alice").await.0, 200);
}

#[tokio::test]
async fn a_token_lives_through_new_secrets_and_dies_with_a_revoke() {
    let alice = Customer::start().await;
    let scene = &alice.scene;
    let id = "35e4e39c-7d5c-4f4b-8b71-558e4f37ff53";
    scene.sim.advance(Duration::from_secs(2));

    scene
        .put("alice", json!({ "proxies": { "vless": { "id": id } } }))
        .await;
    assert!(alice.as_app("mihomo").await.contains(id));

    // Classic Clash has none of the nodes that are left.
    assert!(alice.as_app("Clash").await.contains("\nproxies: []\n"));
    assert_eq!(alice.as_app("Outline").await, "{}");

    scene
        .succeed("POST", "/api/user/alice/revoke_sub", Value::Null)
        .await;
    assert_eq!(alice.fetch("", "mihomo").await.status(), 404);
}
