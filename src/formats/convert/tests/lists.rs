//! Link lists lose no line that the server gave.

use super::Format::{Base64, Links, Mihomo};
use super::encoding::{text_from_base64, to_base64};
use super::*;

#[test]
fn a_list_passes_every_link_through_byte_for_byte() {
    let links = [
        "hysteria2://secret@hy.example.com:8443#n".to_owned(),
        format!("tuic://{ID}:secret@t.example.com:443?alpn=h3#n"),
        wireguard(""),
        "anytls://secret@a.example.com:443#raw name 100%".to_owned(),
        "naive+https://user:secret@a.example.com".to_owned(),
        "https://user:secret@proxy.example.com:443".to_owned(),
        format!("vless://{ID}@@channel:443?security=none#notice"),
        format!("vless://{ID}@حجم باقی\u{200c}مانده ۵ گیگ:1?type=tcp#notice"),
        "trojan://secret@a.example.com:8080,8880?type=pigeon".to_owned(),
    ];

    let plain = conversion(Links, &links);
    assert_eq!(plain.profile.body, links.join("\n") + "\n");
    assert_eq!(plain.profile.kept, links.len());
    assert_eq!(plain.profile.skipped, []);
    assert_eq!(plain.not_carried, []);

    let encoded = to(Base64, &links).body;
    assert_eq!(text_from_base64(&encoded), Some(links.join("\n")));
}

#[test]
fn an_entry_of_several_lines_is_several_links() {
    let entries = [
        "trojan://a@h:1#one\r\n\r\n hy2://b@h:2#two\n",
        "",
        "not a link",
    ]
    .map(str::to_owned);

    assert_eq!(
        each_link(&entries),
        ["trojan://a@h:1#one", "hy2://b@h:2#two", "not a link"]
    );
    assert_eq!(
        column(&read(Mihomo, &entries)["proxies"], "name"),
        ["one", "two"]
    );

    let list = to(Links, &entries);
    assert_eq!(list.body, "trojan://a@h:1#one\nhy2://b@h:2#two\n");
    assert_eq!(list.skipped[0].number, 3);
}

#[test]
fn a_telegram_name_in_place_of_a_host_makes_no_dead_node() {
    let profile = to(Mihomo, &["trojan://secret@@channel:443#notice".to_owned()]);
    assert_eq!(profile.skipped[0].why.key, "link-host");

    let node = parse("trojan://secret@@a.example.com:443").unwrap();
    assert_eq!(node.credential, "secret@");
}

#[test]
fn any_link_has_a_name_to_show() {
    let notice = to_base64(r#"{"add": "@channel", "port": 1, "id": "a", "ps": "notice"}"#);

    for (link, name) in [
        ("hy2://secret@h:1#%D9%86%D8%A7%D9%85", "نام"),
        ("trojan://secret@h:1", "h:1"),
        ("anytls://secret@h:1?sni=a#two%0Alines", "two lines"),
        ("socks://abc?remarks=theirs", "theirs"),
        (&format!("vmess://{notice}"), "notice"),
        ("anytls://secret@h:1", ""),
        ("secret#word", ""),
    ] {
        assert_eq!(name_of(link), name, "{link}");
    }
}
