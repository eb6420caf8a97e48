//! Settings that links spell in an unusual way, leave out, or give where nothing uses them.

use serde_json::json;

use super::Format::*;
use super::encoding::{escape, to_base64};
use super::*;

fn vless(query: &str) -> String {
    link("vless", &format!("security=tls&sni=s&{query}"), "n")
}

fn shadowsocks(query: &str) -> String {
    format!("ss://aes-128-gcm:secret@h:1?{query}#n")
}

fn vmess(mut settings: Value) -> String {
    settings["add"] = json!("h");
    settings["port"] = json!(1);
    settings["id"] = json!(ID);

    format!("vmess://{}", to_base64(settings.to_string()))
}

fn refusal(link: String) -> String {
    to(Mihomo, &[link]).skipped[0].why.key.to_string()
}

#[test]
fn an_mtu_that_mihomo_would_reject_is_replaced_and_reported() {
    let ipv4_only = |query: &str| wireguard(query).replace(",fd00::2/64", "");

    for (link, mtu, reported) in [
        (wireguard("mtu=1200"), json!(1280), "mtu"),
        (wireguard("mtu=1280"), json!(1280), ""),
        (wireguard("mtu=1"), Value::Null, "mtu"),
        (wireguard("mtu=0"), Value::Null, ""),
        (ipv4_only("mtu=67"), Value::Null, "mtu"),
        (ipv4_only("mtu=68"), json!(68), ""),
        (ipv4_only("mtu=65536"), Value::Null, "mtu"),
    ] {
        assert_eq!(first_node(Mihomo, link.clone())["mtu"], mtu, "{link}");
        assert_eq!(lost(Mihomo, link), reported);
    }
}

#[test]
fn tuic_offers_h3_unless_its_link_names_a_protocol() {
    for (query, alpn) in [("", "h3"), ("alpn=own", "own")] {
        let node = first_node(SingBox, format!("tuic://{ID}:secret@h:1?{query}"));
        assert_eq!(node["tls"]["alpn"], json!([alpn]));
    }
}

#[test]
fn hysteria2_offers_h3_beside_whatever_its_link_names() {
    let node = first_node(
        SingBox,
        "hysteria2://secret@h:1?alpn=h2,http/1.1".to_owned(),
    );

    assert_eq!(node["tls"]["alpn"], json!(["h2", "http/1.1", "h3"]));
}

#[test]
fn xhttps_padding_may_be_given_outside_extra() {
    let in_extra = r#"type=xhttp&extra={"xPaddingBytes":"1500-2000"}"#;

    for (link, reported) in [
        (vless("type=xhttp&x_padding_bytes=1500-2000"), ""),
        (
            vmess(json!({"net": "xhttp", "xPaddingBytes": "1500-2000"})),
            "",
        ),
        (vless(&format!("{in_extra}&x_padding_bytes=1500-2000")), ""),
        (
            vless(&format!("{in_extra}&x_padding_bytes=5")),
            "x_padding_bytes",
        ),
    ] {
        let extra = parse(&link).unwrap().extra;
        assert_eq!(json!(extra), json!({"xPaddingBytes": "1500-2000"}));
        assert_eq!(lost(Xray, link), reported);
    }

    let link = vmess(json!({"net": "xhttp", "xPaddingObfsMode": true}));
    let extra = parse(&link).unwrap().extra;
    assert_eq!(json!(extra), json!({"xPaddingObfsMode": true}));
}

#[test]
fn a_known_parameter_that_the_node_does_not_use_is_reported() {
    for (link, reported) in [
        (vless("type=tcp&host=cdn&path=/p"), "host, path"),
        (vless("type=tcp&host=s&path=/&mode=gun&headerType=None"), ""),
        (vless("type=ws&serviceName=a&seed=b"), "seed, serviceName"),
        (vless("type=grpc&serviceName=a&path=b"), "path"),
        (vless("type=grpc&serviceName=a&path=a"), ""),
        (link("vless", "sni=s&fp=chrome", "n"), "sni"),
        (vmess(json!({"net": "tcp", "path": "/p"})), "path"),
        (
            vmess(json!({"net": "kcp", "path": "s", "type": "srtp"})),
            "",
        ),
        (
            vmess(json!({"net": "grpc", "path": "a", "host": "b", "type": "multi"})),
            "",
        ),
    ] {
        assert_eq!(lost(Xray, link.clone()), reported, "{link}");
    }
}

#[test]
fn grpc_takes_its_service_from_the_path_if_it_has_no_other() {
    for (path, service) in [
        ("svc", Some("svc")),
        ("/svc", Some("svc")),
        ("/a/b", Some("/a/b")),
        ("/", None),
    ] {
        let link = vless(&format!("type=grpc&path={path}"));
        assert_eq!(parse(&link).unwrap().service_name.as_deref(), service);
        assert_eq!(lost(Xray, link), "");
    }
}

#[test]
fn options_beside_a_plugin_become_its_own() {
    let obfs = "obfs-local;obfs=http;obfs-host=a.com";

    for (query, plugin) in [
        (
            "plugin=v2ray-plugin&mode=websocket&path=/p&host=a.com&tls=true",
            "v2ray-plugin;mode=websocket;host=a.com;path=/p;tls",
        ),
        ("plugin=v2ray-plugin&tls=false", "v2ray-plugin"),
        ("plugin=obfs-local&obfs-host=a.com&obfs=http", obfs),
        (&format!("plugin={}&obfs=http", escape(obfs)), obfs),
    ] {
        let link = shadowsocks(query);
        assert_eq!(parse(&link).unwrap().plugin.unwrap(), plugin);
        assert_eq!(lost(Mihomo, link), "");
    }

    let node = parse(&shadowsocks("plugin=v2ray-plugin&path=/p;tls")).unwrap();
    assert_eq!(node.plugin.unwrap(), r"v2ray-plugin;path=/p\;tls");
}

#[test]
fn shadowrockets_login_keeps_its_vless_encryption() {
    let encryption = format!("mlkem768x25519plus.native.0rtt.{KEY}");
    let login = to_base64(format!("{encryption}:{ID}@h:443"));

    let node = first_node(Mihomo, format!("vless://{login}?tls=1"));
    assert_eq!(node["encryption"], encryption);
}

#[test]
fn a_fingerprint_that_is_a_hash_is_a_pin() {
    for link in [
        vless(&format!("fingerprint={PIN}")),
        format!("hy2://secret@h?fingerprint={PIN}"),
    ] {
        let node = first_node(Mihomo, link.clone());
        assert_eq!(node["fingerprint"], PIN);
        assert_eq!(node.get("client-fingerprint"), None);
        assert_eq!(to(SingBox, &[link]).kept, 0);
    }

    let node = first_node(Mihomo, vless("fingerprint=safari"));
    assert_eq!(node["client-fingerprint"], "safari");
}

#[test]
fn a_plus_in_an_obfuscation_password_is_a_space_except_in_unescaped_base64() {
    for (written, password) in [
        ("ab+cd/ef==", "ab+cd/ef=="),
        ("q3Zx+9LmTt0aBc7K", "q3Zx+9LmTt0aBc7K"),
        ("ab%2Bcd%2Fef%3D%3D", "ab+cd/ef=="),
        ("ab+cd%2Fef%3D%3D", "ab cd/ef=="),
        ("ab%20cd/ef==", "ab cd/ef=="),
        ("Correct+Horse+12", "Correct Horse 12"),
    ] {
        let link = format!("hy2://secret@h?obfs=salamander&obfs-password={written}");
        assert_eq!(first_node(Mihomo, link)["obfs-password"], password);
    }
}

#[test]
fn an_older_trojan_link_keeps_its_websocket() {
    let older = "trojan://secret@h:1?ws=1&wspath=/p";

    assert_eq!(parse(older), parse("trojan://secret@h:1?type=ws&path=/p"));
    assert_eq!(lost(Mihomo, older.to_owned()), "");
}

#[test]
fn a_link_with_a_layer_that_no_format_has_is_refused() {
    let trojan_go = "trojan://a@h:1?encryption=ss%3Baes-128-gcm%3Bpw";
    assert_eq!(refusal(trojan_go.to_owned()), "link-trojan-encryption");

    for link in [
        wireguard("obfs=amneziawg&obfsParam=a"),
        shadowsocks("obfs=none&shadow-tls=e30"),
        shadowsocks("plugin=obfs-local;obfs=http&obfs=tls"),
    ] {
        assert_eq!(refusal(link), "link-obfs");
    }
}

#[test]
fn ech_keys_must_be_as_long_as_they_say() {
    let list = [0, 5, 0xfe, 0x0d, 0, 1, 0];
    let with_ech = |text: &str| vless(&format!("ech={}", escape(text)));

    assert_eq!(lost(Mihomo, with_ech(&to_base64(list))), "");
    for text in ["true", "1", "AAAA", &to_base64(&list[..6])] {
        assert_eq!(refusal(with_ech(text)), "link-ech");
    }
}

#[test]
fn a_setting_that_is_turned_off_changes_nothing() {
    let assert_no_change = |link: fn(&str) -> String, query: &str| {
        let expected = to(Mihomo, &[link("")]).body;
        assert_eq!(to(Mihomo, &[link(query)]).body, expected, "{query}");
    };

    for query in ["ech=0", "ech=false", "ech=none", "xtls=false", "obfs=None"] {
        assert_no_change(vless, query);
    }
    assert_no_change(shadowsocks, "obfs=None&plugin=none");
    assert_no_change(wireguard, "obfs=none");
}
