//! Every parameter is carried, or it is reported, or its node is left out.

use std::collections::BTreeSet;

use serde_json::json;

use super::Format::*;
use super::encoding::to_base64;
use super::writing::assert_carried;
use super::*;

/// What Marzban writes for an xhttp inbound that nobody has tuned.
const MARZBANS_EXTRA: &str = r#"{"scMaxEachPostBytes": 1000000, "scMaxConcurrentPosts": 100,
    "scMinPostsIntervalMs": 30, "xPaddingBytes": "100-1000", "noGRPCHeader": false}"#;
const FRAGMENT: &str = "fragment=10-100,100-200,tlshello";

fn tls(query: &str) -> String {
    link("trojan", &format!("security=tls&sni=s&{query}"), "n")
}

fn xhttp(extra: &str) -> String {
    link(
        "vless",
        &format!("type=xhttp&extra={}", encoding::escape(extra)),
        "n",
    )
}

#[test]
fn marzbans_empty_and_default_parameters_are_not_reported() {
    let vmess = json!({
        "add": "h", "aid": "0", "host": "", "id": ID, "net": "tcp", "path": "", "port": 1,
        "ps": "n", "scy": "auto", "tls": "none", "type": "", "v": "2",
    });
    let links = [
        tls("type=tcp&headerType=&path=&host=&fp=&flow=xtls-rprx-vision"),
        link(
            "vless",
            "security=reality&headerType=none&fp=chrome&sid=&spx=/",
            "n",
        ),
        link("vless", "type=grpc&serviceName=a&authority=&mode=gun", "n"),
        xhttp(MARZBANS_EXTRA),
        format!("vmess://{}", to_base64(vmess.to_string())),
    ];

    for format in Format::ALL {
        assert_eq!(conversion(*format, &links).not_carried, [], "{format}");
    }
}

#[test]
fn an_unknown_parameter_is_reported_by_name_and_its_node_stays() {
    let converted = conversion(Mihomo, &[tls("pigeon=hunter2&fragment=hunter2")]);
    assert_eq!(converted.profile.kept, 1);
    assert!(!converted.profile.body.contains("hunter2"));
    assert!(converted.profile.body.starts_with(
        "# Link 1 (n) was kept. Parameters that were not carried: fragment, pigeon.\n"
    ));

    let vmess = to_base64(r#"{"add": "h", "port": 1, "id": "id", "pigeon": 1, "empty": ""}"#);
    assert_eq!(lost(Xray, format!("vmess://{vmess}")), "pigeon");
    assert_eq!(lost(Xray, tls(&format!("{ID}=1&a%0Ab=1"))), "?, ?");
}

#[test]
fn an_aid_that_a_format_lacks_is_reported_and_its_node_stays() {
    for (query, name, carrier, other) in [
        (FRAGMENT, "fragment", SingBox, SingBox111),
        (FRAGMENT, "fragment", Xray, Mihomo),
        ("noises=rand:10-20,5", "noises", Xray, SingBox),
        (r#"fm={"tcp":[{"type":"fragment"}]}"#, "fm", Xray, Mihomo),
        ("type=ws&heartbeatPeriod=10", "heartbeatPeriod", Xray, Loon),
        ("type=ws&ed=2048", "ed", Clash, Surge),
        ("type=grpc&mode=multi", "mode", Xray, SingBox),
        ("type=grpc&authority=other", "authority", Xray, Mihomo),
        ("fp=firefox", "fp", Stash, Clash),
        ("alpn=h2", "alpn", Clash, QuantumultX),
    ] {
        assert_eq!(lost(carrier, tls(query)), "", "{query}");
        assert_eq!(lost(other, tls(query)), name);
    }
}

#[test]
fn xhttps_extra_reaches_mihomo() {
    let link = xhttp(
        r#"{"xPaddingBytes": "1500-2000", "scMaxEachPostBytes": {"from": 9, "to": 99},
        "scMinPostsIntervalMs": 0, "noGRPCHeader": true, "headers": {"X-A": "b", "a}:#": "c"},
        "xmux": {"maxConcurrency": "16-32", "maxConnections": 0, "pigeon": 1},
        "keepAlivePeriod": 5, "sessionIDTable": "ab", "sessionIDLength": 2}"#,
    );

    assert_eq!(
        first_node(Mihomo, link.clone())["xhttp-opts"],
        json!({
            "path": "/", "mode": "auto", "x-padding-bytes": "1500-2000",
            "sc-max-each-post-bytes": "9-99", "no-grpc-header": true,
            "headers": {"X-A": "b", "a}:#": "c"}, "reuse-settings": {"max-concurrency": "16-32"},
        })
    );
    assert_eq!(
        lost(Mihomo, link),
        "extra.xmux.pigeon, extra.keepAlivePeriod, extra.sessionIDTable"
    );
    assert_carried(xhttp(r#"{"xPaddingBytes": "many"}"#), "y--------");
}

#[test]
fn a_node_is_left_out_of_a_format_that_lacks_its_checks_or_its_mask() {
    for (query, row) in [
        (format!("pcs={PIN}"), "yy--yyy--"),
        (format!("pcs={PIN},{}", "cd".repeat(32)), "y--------"),
        ("vcn=other".to_owned(), "yy-------"),
        ("vcn=s".to_owned(), "yyyyyyy--"),
        ("vcn=a,b".to_owned(), "y--------"),
        (
            "ech=name%2Bhttps://dns.example.com/q".to_owned(),
            "yy-------",
        ),
        (r#"fm={"tcp":[{"type":"sudoku"}]}"#.to_owned(), "y--------"),
        (r#"fm={"tcp":[],"udp":[]}"#.to_owned(), "yyyyyyy--"),
    ] {
        assert_carried(tls(&query), row);
    }

    assert_carried(link("vless", "security=reality&pqv=key", "n"), "y--------");
    assert_carried(
        link("vless", "type=kcp&headerType=pigeon", "n"),
        "---------",
    );
}

#[test]
fn a_pin_takes_the_place_of_insecure() {
    let link = tls(&format!(
        "allowInsecure=1&vcn=other&pcs={}",
        ["AB"; 32].join(":")
    ));

    assert_eq!(
        first_node(Xray, link.clone())["streamSettings"]["tlsSettings"],
        json!({"serverName": "s", "pinnedPeerCertSha256": PIN, "verifyPeerCertByName": "other"})
    );

    let mihomo = first_node(Mihomo, link);
    assert_eq!(mihomo["fingerprint"], PIN);
    assert_eq!(mihomo["name-cert-verify"], "other");
    assert_eq!(mihomo.get("skip-cert-verify"), None);

    for format in [Stash, Surge, Surfboard, Loon, QuantumultX] {
        let body = to(format, &[tls(&format!("pcs={PIN}"))]).body;
        assert!(body.contains(PIN), "{format}");
    }
}

#[test]
fn xray_gets_a_links_masks_as_they_are() {
    let masks = json!({"tcp": [{"type": "sudoku", "settings": {"password": "a"}}]});

    let node = first_node(Xray, tls(&format!("fm={masks}")));
    assert_eq!(node["streamSettings"]["finalmask"], masks);
}

#[test]
fn the_old_kcp_gets_masks_beside_its_seed_and_header() {
    let stream = |query: &str| {
        let link = link("vless", &format!("type=kcp&{query}"), "n");
        first_node(Xray, link)["streamSettings"].take()
    };

    let seeded = stream("seed=s&headerType=wechat-video");
    assert_eq!(seeded["kcpSettings"]["seed"], "s");
    assert_eq!(
        seeded["finalmask"]["udp"],
        json!([
            {"type": "mkcp-legacy", "settings": {"value": "s"}},
            {"type": "mkcp-legacy", "settings": {"header": "wechat"}},
        ])
    );

    let unseeded = stream("seed=&headerType=");
    assert_eq!(
        unseeded["finalmask"]["udp"],
        json!([{"type": "mkcp-legacy"}])
    );
    assert_eq!(stream("").get("finalmask"), None);

    let both = stream(r#"seed=s&fm={"udp":[{"type":"mkcp-legacy"}]}"#);
    assert_eq!(both["finalmask"]["udp"], json!([{"type": "mkcp-legacy"}]));
}

#[test]
fn a_fragment_becomes_a_dialer_in_xray_and_a_tls_option_in_sing_box() {
    let outbounds = &read(Xray, &[tls(FRAGMENT)])[0]["outbounds"];
    assert_eq!(
        outbounds[0]["streamSettings"]["sockopt"]["dialerProxy"],
        outbounds[1]["tag"]
    );
    assert_eq!(
        outbounds[1]["settings"]["fragment"],
        json!({"packets": "tlshello", "length": "10-100", "interval": "100-200"})
    );

    assert_eq!(
        first_node(SingBox, tls(FRAGMENT))["tls"]["record_fragment"],
        true
    );
    assert_eq!(
        first_node(SingBox, tls("fragment=5,5,1-3"))["tls"]["fragment"],
        true
    );
}

#[test]
fn udp_is_on_in_the_formats_where_it_is_off_by_default() {
    let links = [
        link("vmess", "", "n"),
        tls(""),
        "ss://aes-128-gcm:a@h:1".to_owned(),
    ];

    for (format, switch) in [
        (Surfboard, ", udp-relay=true"),
        (QuantumultX, ", udp-relay=true"),
        (Loon, ",udp=true"),
    ] {
        let body = to(format, &links).body;
        assert_eq!(body.matches(switch).count(), links.len(), "{format}");
    }
}

#[test]
fn customers_are_spread_over_a_list_of_ports_and_each_keeps_theirs() {
    let mut ports = BTreeSet::new();
    for customer in 0..40 {
        let link = format!("trojan://customer{customer}@h:8080,2000-2001");
        assert_eq!(parse(&link).unwrap().port, 8080);

        let port = first_node(Mihomo, link.clone())["port"].take();
        assert_eq!(first_node(SingBox, link + "#renamed")["server_port"], port);
        ports.insert(port.as_u64().unwrap());
    }

    assert_eq!(ports, BTreeSet::from([2000, 2001, 8080]));
}
