//! hysteria2, TUIC, WireGuard, and Shadowrocket's spelling of the others.

use serde_json::json;

use super::Format::*;
use super::encoding::to_base64;
use super::writing::assert_carried;
use super::*;

fn hysteria2() -> String {
    "hy2://user:secret@h:443,5000-5010/?sni=s&obfs=salamander&obfs-password=mask\
     &hop-interval=20&downmbps=50#n"
        .to_owned()
}

fn tuic(query: &str) -> String {
    format!("tuic://{ID}:secret@h:443?alpn=h3&sni=s&{query}#n")
}

#[test]
fn each_format_carries_the_protocols_that_it_has() {
    assert_carried(hysteria2(), "yyy-yyl--");
    assert_carried("hysteria2://a@h?insecure=1".to_owned(), "-yy-yyl--");
    assert_carried(
        format!("hysteria2://a@h?insecure=1&pinSHA256={PIN}"),
        "yy--yyl--",
    );
    assert_carried(tuic(""), "-yy-yy---");
    assert_carried(tuic("disable_sni=1"), "--y------");
    assert_carried(tuic("disable_sni=1&allow_insecure=1"), "-yy------");
    assert_carried(wireguard(""), "yyy-yyl--");

    assert_eq!(to(Surfboard, &[wireguard("reserved=1,2,3")]).kept, 0);
}

#[test]
fn hysteria2_keeps_its_obfuscation_and_its_hopping() {
    let mihomo = first_node(Mihomo, hysteria2());
    assert_eq!(mihomo["password"], "user:secret");
    assert_eq!(mihomo["obfs-password"], "mask");
    assert_eq!(mihomo["ports"], "443,5000-5010");
    assert_eq!(mihomo["hop-interval"], 20);
    assert_eq!(mihomo["down"], "50 Mbps");
    assert_eq!(first_node(Stash, hysteria2())["auth"], "user:secret");

    let sing_box = first_node(SingBox, hysteria2());
    assert_eq!(sing_box["server_ports"], json!(["443:443", "5000:5010"]));
    assert_eq!(sing_box["hop_interval"], "20s");

    let masks = &first_node(Xray, hysteria2())["streamSettings"]["finalmask"];
    assert_eq!(column(&masks["udp"], "type"), ["salamander", "udphop"]);

    let surge = to(Surge, &[hysteria2()]).body;
    assert!(surge.contains(r#"salamander-password=mask, port-hopping="443;5000-5010""#));
    let loon = to(Loon, &[hysteria2()]).body;
    assert!(loon.contains(r#"salamander-password=mask,server-ports="443,5000:5010""#));
}

#[test]
fn hysteria2_may_give_its_obfuscation_as_a_mask() {
    let mask = r#"fm={"udp":[{"type":"salamander","settings":{"password":"mask"}}]}"#;

    for query in ["", "obfs=salamander&obfs-password=mask"] {
        let link = format!("hysteria2://secret@h?{mask}&{query}");
        assert_eq!(first_node(Mihomo, link.clone())["obfs-password"], "mask");
        assert_eq!(lost(Mihomo, link.clone()), "");

        let masks = &first_node(Xray, link)["streamSettings"]["finalmask"];
        assert_eq!(column(&masks["udp"], "type"), ["salamander"]);
    }
}

#[test]
fn tuic_keeps_its_tuning_or_reports_it() {
    let link = tuic("congestion_control=bbr&udp_relay_mode=quic");

    let mihomo = first_node(Mihomo, link.clone());
    assert_eq!(mihomo["congestion-controller"], "bbr");
    assert_eq!(first_node(SingBox, link.clone())["udp_relay_mode"], "quic");
    assert_eq!(lost(Surge, link), "congestion_control, udp_relay_mode");
}

#[test]
fn both_spellings_of_wireguard_make_the_same_node() {
    let usual = wireguard("reserved=1,2,3&mtu=1280");
    let other = format!(
        "wg://h:51820?privateKey={KEY}&public_key={WIREGUARD_KEY}&ip=10.0.0.2,fd00::2\
         &reserved=AQID&mtu=1280&udp=1#n"
    );

    let node = first_node(Mihomo, usual.clone());
    assert_eq!(node["public-key"], WIREGUARD_KEY);
    assert_eq!(node["reserved"], json!([1, 2, 3]));
    assert_eq!(to(Mihomo, &[other]).body, to(Mihomo, &[usual]).body);
}

#[test]
fn wireguard_has_a_section_in_surge_and_is_an_endpoint_in_sing_box() {
    let links = [wireguard("reserved=1,2,3")];

    let surge = to(Surge, &links).body;
    assert!(surge.contains("n = wireguard, section-name=wg1\n"));
    assert!(surge.contains("FINAL,Proxy\n\n[WireGuard wg1]\nprivate-key="));
    assert!(surge.ends_with("endpoint=h:51820, client-id=1/2/3)\n"));

    let endpoint = &read(SingBox, &links)["endpoints"][0];
    assert_eq!(endpoint["address"], json!(["10.0.0.2/32", "fd00::2/128"]));
}

#[test]
fn a_link_that_could_not_connect_is_refused_by_name() {
    for (link, key) in [
        ("hy2://h:443".to_owned(), "link-no-credential"),
        ("hy2://a@h:9-1".to_owned(), "link-port"),
        (
            "hy2://a@h?obfs=pigeon&obfs-password=b".to_owned(),
            "link-obfs",
        ),
        ("hy2://a@h?obfs=salamander".to_owned(), "link-obfs"),
        ("hy2://a@h?pinSHA256=abcd".to_owned(), "link-pin"),
        ("tuic://token@h:1".to_owned(), "link-tuic-login"),
        ("wg://short@h:1".to_owned(), "link-wireguard-key"),
        (
            format!("wg://{KEY}@h:1?publickey={KEY}"),
            "link-wireguard-address",
        ),
        (wireguard("H1=77"), "link-obfs"),
        (
            "ss://aes-128-gcm:a@h:1?shadow-tls=e30".to_owned(),
            "link-obfs",
        ),
        ("snell://a@h:1".to_owned(), "link-unknown-scheme"),
    ] {
        assert_eq!(to(Mihomo, &[link]).skipped[0].why.key, key);
    }
}

#[test]
fn shadowrockets_links_make_the_same_nodes_as_the_usual_ones() {
    let login = to_base64(format!("auto:{ID}@h:443"));
    let websocket = "type=ws&path=/p&host=cdn&security=tls&sni=s#n";

    for (theirs, usual) in [
        (
            format!("vmess://{login}?remarks=n&obfs=websocket&obfsParam=cdn&path=/p&tls=1&peer=s"),
            format!("vmess://{ID}@h:443?{websocket}"),
        ),
        (
            format!(r#"vmess://{login}?remarks=n&obfs=http&obfsParam={{"Host":"cdn"}}&alterId=4"#),
            format!("vmess://{ID}@h:443?headerType=http&host=cdn&aid=4#n"),
        ),
        (
            format!("vless://{login}?remarks=n&obfs=none&tls=1&peer=s&xtls=2&pbk={KEY}"),
            format!("vless://{ID}@h:443?security=reality&sni=s&flow=xtls-rprx-vision&pbk={KEY}#n"),
        ),
        (
            format!("vless://{login}?remarks=n&obfs=grpc&path=tunnel&tls=1"),
            format!("vless://{ID}@h:443?type=grpc&serviceName=tunnel&security=tls#n"),
        ),
        (
            "trojan://a@h:443?peer=s&plugin=obfs-local;obfs=websocket;obfs-host=cdn;obfs-uri=/p#n"
                .to_owned(),
            format!("trojan://a@h:443?{websocket}"),
        ),
    ] {
        assert_eq!(parse(&theirs).unwrap(), parse(&usual).unwrap());
        assert_eq!(lost(Xray, theirs), lost(Xray, usual));
    }
}
