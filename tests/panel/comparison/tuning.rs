//! How Marzban is tuned for the comparison. On an untuned one there would be little to lose.

use serde_json::{Value, json};

use super::apps::App;
use super::fetch;
use super::profile::{Format, Part};
use crate::harness::{over, text};

pub const DIRECT_DOMAIN: &str = "bank.example.ir";

/// Makes the body of `PUT /api/hosts` from the answer to `GET /api/inbounds`. Each inbound gets a
/// plain host and a tuned one, and each vless inbound also gets two that are only notices.
pub fn hosts(inbounds: &Value) -> Value {
    let mut hosts = json!({});

    for of_protocol in inbounds.as_object().unwrap().values() {
        for inbound in of_protocol.as_array().unwrap() {
            hosts[text(&inbound["tag"])] = hosts_of(inbound).into();
        }
    }

    hosts
}

fn hosts_of(inbound: &Value) -> Vec<Value> {
    let tag = text(&inbound["tag"]);

    let mut plain = json!({
        "remark": format!("🇩🇪 {tag} ساده"),
        "address": "de.example.com",
        "port": 443,
    });
    if inbound["tls"] == "tls" {
        plain["sni"] = json!("front.example.com");
        plain["alpn"] = json!("h2,http/1.1");
        plain["fingerprint"] = json!("firefox");
    }

    if inbound["network"] == "ws" {
        plain["host"] = json!("ws.example.com");
    }

    // With no port of its own it has the inbound's, which can be a list.
    let tuning = json!({
        "remark": format!("{tag} tuned"),
        "address": "a.example.com,*.example.net",
        "port": null,
        "fragment_setting": "10-20,30-40,tlshello",
        "noise_setting": "rand:5-9,10-16",
        "mux_enable": true,
    });
    let mut hosts = vec![plain.clone(), over(plain, tuning)];

    if inbound["protocol"] == "vless" {
        hosts.push(json!({ "remark": format!("{tag} news"), "address": "@channel", "port": 1 }));
        hosts.push(json!({ "remark": format!("{tag} help"), "address": "کانال ما", "port": 1 }));
    }

    hosts
}

/// Fails unless Marzban's own answers show the hosts, custom JSON, the templates and the external
/// config. `user` is Marzban's, and `link` is its link there.
pub async fn assert_tuned(user: &Value, link: &str) {
    let last_entry = user["links"].as_array().unwrap().last().unwrap();
    let lines = text(last_entry).lines();
    let schemes: Vec<&str> = lines.filter_map(|line| line.split(':').next()).collect();
    assert_eq!(
        schemes,
        ["vless", "hysteria2"],
        "the lines of EXTERNAL_CONFIG"
    );

    let xray = fetch(link, App::named("v2rayNG").user_agent).await;
    assert_eq!(xray.format, Format::Xray, "USE_CUSTOM_JSON_DEFAULT is off");

    for key in [
        "outbounds.dialer.settings.fragment.length",
        "outbounds.dialer.settings.noises.0.packet",
        "mux.enabled",
    ] {
        let has_it = xray
            .nodes
            .iter()
            .any(|node| node.settings.contains_key(key));
        assert!(has_it, "no host has {key}");
    }

    let clash = fetch(link, App::named("Clash Verge").user_agent).await;
    let sing_box = fetch(link, App::named("SFA").user_agent).await;
    assert_sends_direct("Xray JSON", &xray.nodes[0]);
    assert_sends_direct("Clash", &clash.general);
    assert_sends_direct("sing-box", &sing_box.general);
}

fn assert_sends_direct(template: &str, part: &Part) {
    let has_rule = part.rules.iter().any(|rule| rule.contains(DIRECT_DOMAIN));
    assert!(
        has_rule,
        "the {template} template has no rule for {DIRECT_DOMAIN}"
    );
}
