//! Who is asking, what a server answered, and which sing-box loads it.

use super::*;

fn seen(body: &str) -> Option<(Format, usize)> {
    inspect(body).map(|Inspected { format, nodes }| (format, nodes))
}

#[test]
fn apps_are_told_from_browsers_and_previews() {
    let apps = [
        "v2rayNG/1.10.24",
        "v2raytun/ios",
        "Happ/3.13.0",
        "HiddifyNext/2.5.7",
        "NekoBox/Android/1.4.2",
        "SFA/1.12.12",
        "koala-clash/1.4.1",
        "Quantumult%20X/1.5.2",
        "Outline/1.15",
    ];
    for agent in apps {
        assert!(is_known_app(agent) && !is_link_preview(agent), "{agent}");
    }

    let previews = [
        "TelegramBot (like TwitterBot)",
        "WhatsApp/2.23.20.0 A",
        "Mozilla/5.0 (compatible; Discordbot/2.0)",
    ];
    for agent in previews {
        assert!(!is_known_app(agent) && is_link_preview(agent), "{agent}");
    }

    let others = [
        "Mozilla/5.0 (Linux; Android 13; CUBOT P80) Chrome/120",
        "Mozilla/5.0 (Linux; Android 14; wv) Viber/22.1",
        "Mozilla/5.0 (Windows NT 10.0) clash-verge/2.4.3",
        "curl/8.5.0",
        "",
    ];
    for agent in others {
        assert!(!is_known_app(agent) && !is_link_preview(agent), "{agent}");
    }
}

#[test]
fn only_happ_and_karing_misread_no_expiry() {
    assert!(misreads_no_expiry("Happ/3.13.0"));
    assert!(misreads_no_expiry("Karing/1.2.26 platform/ios"));
    assert!(!misreads_no_expiry("HiddifyNext/2.5.7"));
}

#[test]
fn a_profile_shows_its_format_and_its_nodes() {
    for format in [
        Format::Links,
        Format::Base64,
        Format::Mihomo,
        Format::SingBox,
        Format::Xray,
    ] {
        assert_eq!(seen(&converted(format)), Some((format, 2)));
    }

    assert_eq!(
        seen(&converted(Format::Outline)),
        Some((Format::Outline, 1))
    );
}

#[test]
fn an_empty_profile_has_no_nodes() {
    assert_eq!(seen(""), Some((Format::Base64, 0)));
    assert_eq!(seen("{}"), Some((Format::Outline, 0)));
    assert_eq!(seen("[]"), Some((Format::Xray, 0)));
    assert_eq!(seen("proxies:\nrules: []"), Some((Format::Mihomo, 0)));
}

#[test]
fn errors_and_pages_are_not_profiles() {
    for body in [
        "<html>\nvless://id@a.example.com:1\n</html>",
        r#"{"detail": "Not Found"}"#,
        r#"[{"error": 1}]"#,
        "Internal Server Error",
        "error code: 502",
        "Moved to\nhttps://example.com/",
        "proxies: none are up",
        "null",
        "OK",
    ] {
        assert_eq!(seen(body), None, "{body}");
    }
}

#[test]
fn yaml_is_read_leniently_and_a_provider_counts_as_a_node() {
    let body = "\
port: 1
port: 2
base: &base {type: ss, port: 1}
hosts: {1: a}
proxies:
  - {<<: *base, name: a, short-id: 1e999, password: 123456789012345678901234567890}
  - {<<: *base, name: b, short-id: 09561058}
  - {name: local, type: direct}
proxy-providers:
  more: {type: http}
";

    assert_eq!(seen(body), Some((Format::Mihomo, 3)));
}

#[test]
fn yaml_that_expands_without_end_is_refused() {
    let mut nested = "a0: &a0 [x, x]\n".to_owned();
    for level in 1..40 {
        let below = level - 1;
        nested += &format!("a{level}: &a{level} [*a{below}, *a{below}]\n");
    }

    let long = format!(
        "a: &a {}\nb: [{}]\n",
        "x".repeat(100_000),
        "*a, ".repeat(2_000)
    );
    let deep = format!("a: {}\n", "[".repeat(100_000));

    for body in [nested, long, deep] {
        assert_eq!(seen(&(body + "proxies: []\n")), None);
    }
}

#[test]
fn each_sing_box_refuses_what_it_dropped_or_does_not_know() {
    let two_servers = json!({"servers": [{"type": "local"}, {"type": "udp"}]});
    let geo_rule = json!({"type": "logical", "rules": [{"geosite": ["ir"]}]});

    for (profile, loading) in [
        (
            json!({"outbounds": [{"type": "block"}]}),
            vec![11, 12, 13, 14],
        ),
        (json!({"outbounds": [{"type": "dns"}]}), vec![11]),
        (json!({"outbounds": [{"type": "wireguard"}]}), vec![11]),
        (json!({"route": {"rules": [geo_rule]}}), vec![11]),
        (json!({"inbounds": [{"sniff": true}]}), vec![11, 12]),
        (
            json!({"inbounds": [{"sniff": false}]}),
            vec![11, 12, 13, 14],
        ),
        (
            json!({"inbounds": [{"inet4_address": "10.0.0.1/30"}]}),
            vec![],
        ),
        (
            json!({"dns": {"servers": [{"address": "local"}]}}),
            vec![11, 12],
        ),
        (json!({"dns": two_servers}), vec![12, 13, 14]),
        (
            json!({"dns": two_servers, "outbounds": [{"type": "direct"}]}),
            vec![12],
        ),
    ] {
        let body = profile.to_string();

        for minor in 11..=14 {
            let agent = format!("SFA/1.{minor}.0 (1; sing-box 1.{minor}.0)");
            let loads = sing_box_can_load(&body, Format::SingBox, &agent);

            assert_eq!(loads, loading.contains(&minor), "{body} in {agent}");
        }
    }
}

#[test]
fn without_a_version_the_format_decides_unless_the_app_has_its_own_core() {
    let old = r#"{"outbounds": [{"type": "dns"}]}"#;

    assert!(sing_box_can_load(old, Format::SingBox111, ""));
    assert!(!sing_box_can_load(old, Format::SingBox, ""));
    assert!(sing_box_can_load(old, Format::SingBox, "HiddifyNext/2.5.7"));
    assert!(sing_box_can_load(
        old,
        Format::SingBox,
        "Karing/1.2 sing-box 1.13.0"
    ));
}
