//! Finding links in text, and parsing them.

use super::encoding::to_base64;
use super::*;

#[test]
fn every_sample_link_is_read_or_refused_as_expected() {
    for case in fixtures() {
        let parsed = parse(case["link"].as_str().unwrap())
            .ok()
            .map(|node| serde_json::to_value(node).unwrap());
        let expected = Some(&case["expect"]).filter(|expect| expect.get("refuse").is_none());
        assert_eq!(parsed.as_ref(), expected, "{}", case["name"]);
    }
}

#[test]
fn early_data_leaves_the_path_and_its_other_parameters_stay() {
    let query = "type=ws&path=%2Fp%3Fa%3D1%26ed%3D2048%26b%3D%2520&ed=1";
    let node = parse(&link("vless", query, "n")).unwrap();

    assert_eq!(
        (node.path.as_deref(), node.early_data),
        (Some("/p?a=1&b=%20"), Some(2048))
    );
}

#[test]
fn links_are_found_in_plain_text_and_in_base64() {
    let links = ["trojan://a@h:1#one two", "trojan://b@h:2#three"];
    let whole = to_base64(links.join("\r\n"));

    for text in [
        format!(
            "\u{feff}#profile-title: x\r\n\r\n {}\r\n\u{200f}{}",
            links[0], links[1]
        ),
        links.join(" "),
        format!("{}\n{}\n", &whole[..30], &whole[30..]),
        links.map(to_base64).join("\n"),
    ] {
        assert_eq!(split(&text).unwrap(), links, "{text}");
    }
}

#[test]
fn an_address_no_links_and_too_many_are_each_refused_by_name() {
    let many = |count| "trojan://a@h:1\n".repeat(count);
    assert_eq!(split(&many(MOST_LINKS)).unwrap().len(), MOST_LINKS);

    for (text, key) in [
        (
            "HTTPS://sub.example.com/s/token".to_owned(),
            "convert-address",
        ),
        (String::new(), "convert-no-links"),
        ("hello there".to_owned(), "convert-no-links"),
        (many(MOST_LINKS + 1), "convert-too-many"),
        (to_base64(many(MOST_LINKS + 1)), "convert-too-many"),
        ("a".repeat(MOST_BYTES + 1), "convert-too-large"),
    ] {
        assert_eq!(split(&text).unwrap_err().key, key);
    }
}

#[test]
fn a_report_never_holds_a_credential() {
    let links = [
        "trojan://hunter2@h:0#hunter2",
        "trojan://a#hunter2@h:443",
        "trojan://a@h:1#xtrojan://hunter2@h:2",
        "trojan://hunter2@h:1#my hunter2",
        "trojan://a:hunter2",
        "ss://hunter2:a@h:1",
        "hunter2",
    ];

    let profile = to(Format::Sip008, &links.map(str::to_owned));
    assert_eq!(profile.skipped.len(), links.len());
    assert!(!format!("{:?}", profile.skipped).contains("hunter2"));
}
