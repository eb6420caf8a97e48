//! What each format carries, and how it is written.

use serde_json::json;

use super::Format::*;
use super::*;

#[test]
fn vless_and_vmess_links_to_classic_clash_leave_vless_out_of_the_nodes_and_of_every_group() {
    let links = [link("vless", "", "first"), link("vmess", "", "second")];
    let profile = to(Clash, &links);
    let yaml = read(Clash, &links);
    assert_eq!(column(&yaml["proxies"], "name"), ["second"]);

    assert_eq!(
        yaml["proxy-groups"][0]["proxies"],
        json!(["Auto", "second"])
    );

    assert_eq!(yaml["proxy-groups"][1]["proxies"], json!(["second"]));
    assert_eq!((profile.kept, profile.skipped.len()), (1, 1));

    assert!(
        profile
            .body
            .starts_with("# Link 1 (first) was left out: Clash cannot carry vless.\n")
    );
}

/// `row` has a mark for each of Xray, mihomo, sing-box, Clash, Stash, Surge, Loon, Outline and
/// SIP008: `y` if the format carries the link, and `-` if it leaves it out. Quantumult X shares
/// Loon's mark, but `l` is for Loon alone.
pub(super) fn assert_carried(link: String, row: &str) {
    let columns: [&[Format]; 9] = [
        &[Xray],
        &[Mihomo],
        &[SingBox, SingBox111],
        &[Clash],
        &[Stash],
        &[Surge, Surfboard],
        &[Loon, QuantumultX],
        &[Outline],
        &[Sip008],
    ];

    let links = [link];

    for (formats, mark) in columns
        .into_iter()
        .zip(row.chars())
        .chain([(&[Links, Base64][..], 'y')])
    {
        for format in formats {
            let profile = to(*format, &links);
            let is_carried = mark == 'y' || (mark == 'l' && *format == Loon);
            assert_eq!(
                (profile.kept, profile.skipped.len()),
                if is_carried { (1, 0) } else { (0, 1) },
                "{format} {links:?}"
            );
        }
    }
}

/// Queries, then the rows for [`assert_carried`] with vless, vmess and trojan.
const CARRIED_BY_QUERY: &[(&[&str], &str, &str, &str)] = &[
    (
        &["security=tls", "security=tls&type=ws"],
        "yyy-y-y--",
        "yyyyyyy--",
        "yyyyyyy--",
    ),
    (
        &["security=none", "security=none&type=ws"],
        "yyy-y-y--",
        "yyyyyyy--",
        "y-y------",
    ),
    (
        &[
            "security=tls&type=grpc",
            "security=tls&type=grpc&mode=multi",
        ],
        "yyy-y----",
        "yyyyy----",
        "yyyyy----",
    ),
    (
        &["security=none&type=grpc"],
        "yyy-y----",
        "yyy-y----",
        "y-y------",
    ),
    (
        &["security=tls&type=grpc&serviceName=/a/b"],
        "yy-------",
        "yy-------",
        "yy-------",
    ),
    (
        &["security=tls&type=httpupgrade"],
        "yyy------",
        "yyy------",
        "yyy------",
    ),
    (
        &["security=none&headerType=http"],
        "yyy-y-y--",
        "yyyyy-y--",
        "y-y------",
    ),
    (
        &["security=tls&headerType=http"],
        "yy--y----",
        "yy-yy----",
        "y--------",
    ),
    (
        &["security=tls&type=xhttp", "security=reality&type=xhttp"],
        "yy-------",
        "y--------",
        "y--------",
    ),
    (
        &[r#"type=xhttp&extra={"downloadSettings":{}}"#],
        "y--------",
        "y--------",
        "y--------",
    ),
    (
        &["security=tls&type=h2"],
        "-yy-y----",
        "-yyyy----",
        "--y------",
    ),
    (
        &["security=tls&type=quic"],
        "---------",
        "---------",
        "---------",
    ),
    (
        &["security=tls&type=kcp"],
        "y--------",
        "y--------",
        "y--------",
    ),
    (
        &["security=tls&flow=xtls-rprx-vision"],
        "yyy-y-y--",
        "yyyyyyy--",
        "yyyyyyy--",
    ),
    (&["security=reality"], "yyy-y-y--", "yyy------", "yyy------"),
    (
        &["security=reality&type=grpc"],
        "yyy------",
        "yyy------",
        "yyy------",
    ),
];

#[test]
fn each_format_carries_its_protocols_and_transports_and_no_others() {
    for &(queries, vless, vmess, trojan) in CARRIED_BY_QUERY {
        for query in queries {
            for (protocol, row) in [("vless", vless), ("vmess", vmess), ("trojan", trojan)] {
                assert_carried(link(protocol, query, "n"), row);
            }
        }
    }

    let encrypted = format!("encryption=mlkem768x25519plus.native.0rtt.{KEY}");
    assert_carried(link("vless", &encrypted, "n"), "yy-------");
}

#[test]
fn each_format_carries_its_shadowsocks_ciphers_and_plugins_and_no_others() {
    for (cipher, query, row) in [
        ("aes-256-gcm", "", "yyyyyyyyy"),
        ("aes-192-gcm", "", "-yyyyyyyy"),
        ("xchacha20-poly1305", "", "yyyyyyy-y"),
        ("2022-blake3-aes-256-gcm", "", "yyy-yyy-y"),
        ("2022-blake3-chacha20-poly1305", "", "yyy-----y"),
        ("rc4-md5", "", "-yyyyyy-y"),
        ("aes-256-gcm", "plugin=obfs-local;obfs=tls", "-yyyyyy-y"),
        ("aes-256-gcm", "plugin=v2ray-plugin;tls;host=h", "-yyyy---y"),
        ("aes-256-gcm", "plugin=kcptun", "--------y"),
        ("aes-256-gcm", "type=ws", "y--------"),
    ] {
        assert_carried(format!("ss://{cipher}:{KEY}@h:1?{query}"), row);
    }
}

#[test]
fn reality_keeps_its_keys_as_text_and_offers_ml_kem_only_when_asked() {
    let links = [link(
        "vless",
        "security=reality&sid=1e10&sni=s.example.com",
        "n",
    )];
    let proxy = &read(Mihomo, &links)["proxies"][0];
    assert_eq!(
        proxy["reality-opts"],
        json!({"public-key": KEY, "short-id": "1e10"})
    );

    assert_eq!(
        [&proxy["servername"], &proxy["client-fingerprint"]],
        ["s.example.com", "chrome"]
    );

    let options = Options {
        mlkem: true,
        ..Options::default()
    };
    let body = convert(&links, Mihomo, &options).body;
    assert!(body.contains("support-x25519mlkem768: true"));
}

#[test]
fn a_websocket_is_written_as_each_core_needs_it() {
    let links = [link(
        "vmess",
        "type=ws&security=tls&host=h&alpn=h2,http/1.1&path=/5%25?ed=2048",
        "n",
    )];
    let outbound = &read(SingBox, &links)["outbounds"][2];
    assert_eq!(outbound["security"], "aes-128-gcm");

    assert_eq!(
        outbound["tls"],
        json!({"enabled": true, "server_name": "h", "alpn": ["http/1.1"]})
    );

    assert_eq!(
        (
            &outbound["transport"]["path"],
            &outbound["transport"]["max_early_data"]
        ),
        (&json!("/5%25"), &json!(2048))
    );

    let stream = &read(Xray, &links)[0]["outbounds"][0]["streamSettings"];
    assert_eq!(
        stream["wsSettings"],
        json!({"path": "/5%?ed=2048", "host": "h"})
    );
}

#[test]
fn names_differ_from_each_other_and_from_the_groups() {
    let links = ["a 2", "a", "a", "a 3", "Proxy", "direct"].map(|name| link("trojan", "", name));
    assert_eq!(
        column(&read(Mihomo, &links)["proxies"], "name"),
        ["a 2", "a", "a 3", "a 3 2", "Proxy 2", "direct 2"]
    );

    let most = to(Loon, &vec![link("trojan", "", "a"); MOST_LINKS + 1]);
    assert!(most.body.lines().last().unwrap().starts_with("a 10000="));
    assert_eq!(most.skipped[0].why.key, "convert-too-many");
}

#[test]
fn with_no_link_left_nothing_connects_directly() {
    for format in Format::ALL {
        let body = to(*format, &["nonsense".to_owned()]).body.to_lowercase();
        assert!(
            !body.is_empty() && !body.contains("direct") && !body.contains("freedom"),
            "{format}"
        );
    }

    assert_eq!(
        read(Clash, &[])["proxy-groups"][0]["proxies"],
        json!(["REJECT"])
    );

    assert_eq!(read(SingBox, &[])["route"]["rules"][0]["action"], "reject");
    assert!(read(Outline, &[])["error"]["message"].is_string());
}

#[test]
fn bad_links_change_nothing_for_the_good_ones() {
    let all = fixture_links();
    let good: Vec<String> = all
        .iter()
        .filter(|link| parse(link).is_ok())
        .cloned()
        .collect();

    for format in Format::ALL
        .iter()
        .filter(|format| matches!(format.extension(), "yaml" | "json"))
    {
        assert_eq!(read(*format, &all), read(*format, &good), "{format}");
    }

    assert_eq!(split(&to(Base64, &all).body).unwrap(), all);
}

#[test]
fn the_subscription_address_and_usage_go_where_a_format_has_room() {
    let options = Options {
        url: Some("https://s.example.com/t".to_owned()),
        used: Some(5),
        ..Options::default()
    };

    let links = [
        "nonsense",
        "ss://aes-128-gcm:a@h:1#x",
        "ss://aes-128-gcm:b@h:1#y",
    ]
    .map(str::to_owned);
    assert!(
        convert(&links, Surfboard, &options)
            .body
            .starts_with("#!MANAGED-CONFIG https://s.example.com/t ")
    );

    let list: Value = serde_json::from_str(&convert(&links, Sip008, &options).body).unwrap();
    assert_eq!(
        (&list["bytes_used"], list.get("bytes_remaining")),
        (&json!(5), None)
    );

    assert_ne!(list["servers"][0]["id"], list["servers"][1]["id"]);
    assert_eq!(list["servers"], read(Sip008, &links)["servers"]);
    assert_eq!(read(Outline, &links)["password"], "a");
    assert_eq!(to(Outline, &links).skipped[1].why.key, "convert-one-server");
}
