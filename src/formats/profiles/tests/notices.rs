//! A notice shows its lines, and changes nothing else.

use proptest::prelude::*;

use super::*;

const ENDED: &str = "اشتراک تمام شد 🚫 @shop";

fn ended() -> Vec<String> {
    vec![ENDED.to_owned()]
}

fn shows(body: &str, format: Format, text: &str) -> bool {
    let plain = match format {
        Format::Base64 => link_list::decode(body).unwrap(),
        _ => body.to_owned(),
    };

    percent_encoding::percent_decode_str(&plain)
        .decode_utf8_lossy()
        .contains(text)
}

fn are_unique(entries: &[Value], key: &str) -> bool {
    let names: std::collections::HashSet<&Value> =
        entries.iter().map(|entry| &entry[key]).collect();

    names.len() == entries.len()
}

#[test]
fn every_format_shows_a_notice_beside_its_nodes_or_without_them() {
    for &format in Format::ALL {
        let beside = with_notice(&converted(format), format, &ended());
        assert!(shows(&beside, format, ENDED), "{format}");
        assert_eq!(
            shows(&beside, format, "b.example.com"),
            format != Format::Outline
        );

        let empty = convert(&[], format, &Options::default()).body;
        assert!(
            shows(&with_notice(&empty, format, &ended()), format, ENDED),
            "{format}"
        );

        let alone = only_notice(format, &ended(), &Options::default());
        assert!(shows(&alone, format, ENDED), "{format}");

        for direct in ["direct", "DIRECT", "freedom"] {
            assert!(!shows(&alone, format, direct), "{format}");
        }
    }
}

#[test]
fn an_unexpected_body_or_an_empty_notice_changes_nothing() {
    for &format in Format::ALL {
        for body in ["<html>Bad gateway</html>", "[1]", "Not found"] {
            assert_eq!(with_notice(body, format, &ended()), body, "{format}");
        }

        let body = converted(format);
        assert_eq!(with_notice(&body, format, &[" \n".to_owned()]), body);
    }
}

#[test]
fn a_notice_leads_a_list_of_links_but_follows_its_settings() {
    let body = format!("#profile-title: Shop\n{}", LINKS[0]);

    assert_eq!(
        with_notice(&body, Format::Links, &["Ended".to_owned()]),
        format!(
            "#profile-title: Shop\nss://YWVzLTEyOC1nY206bm90aWNlLTE@127.0.0.1:1#Ended\n{}",
            LINKS[0]
        )
    );
}

#[test]
fn yaml_in_any_layout_keeps_its_own_text() {
    let node = "{name: a, type: ss, short-id: 0123}";

    for body in [
        format!("proxies:\n- {node}\nproxy-groups:\n- name: g\n  proxies:\n  - a\n"),
        format!("proxy-groups: []\r\nproxies: # ours\r\n\r\n    - {node}\r\n"),
        format!("\"proxies\": [{node}]"),
        format!("proxies:\n  [\n    {node}\n  ]\nproxy-groups:\nrules: []\n"),
        format!("\u{feff}proxies: &all\n  - {node}\nproxy-groups:"),
    ] {
        let changed = with_notice(&body, Format::Mihomo, &ended());
        let profile = yaml::read(&changed).unwrap();

        assert!(changed.contains(node));
        assert_eq!(profile["proxies"][0]["name"], ENDED, "{body}");
        assert_eq!(profile["proxy-groups"][0]["proxies"], json!([ENDED]));
    }
}

#[test]
fn a_group_that_takes_every_proxy_cannot_choose_the_notice() {
    let body = "proxies: [{name: a}]\nproxy-groups: [{name: g, include-all: true}]\n";
    let profile = yaml::read(&with_notice(body, Format::Mihomo, &ended())).unwrap();

    assert_eq!(profile["proxies"], json!([{"name": "a"}]));
    assert_eq!(profile["proxy-groups"][0]["name"], ENDED);
}

#[test]
fn yaml_is_left_alone_if_an_alias_would_spread_the_notice() {
    let body = "proxies: &all\n- {name: a}\nproxy-providers: {p: {payload: *all}}\n";

    assert_eq!(with_notice(body, Format::Mihomo, &ended()), body);
}

/// Lines that look like syntax, or like names that the profile already has.
fn awkward_lines() -> impl Strategy<Value = Vec<String>> {
    let line = prop_oneof![
        "(?s).{0,12}x",
        "[\\[\\]{}#;/,=:\"'\\\\ \n\u{85}\u{2028}]{0,8}x",
        "Berlin|Berlin 2|Proxy|Auto|direct|REJECT|⚠️",
    ];

    prop::collection::vec(line, 1..4)
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_lines_add_one_entry_each(lines in awkward_lines()) {
        for format in [Format::Base64, Format::Mihomo, Format::SingBox, Format::Xray] {
            let beside = with_notice(&converted(format), format, &lines);
            let nodes = lines.len() + LINKS.len();
            prop_assert_eq!(inspect(&beside), Some(Inspected { format, nodes }));

            let alone = only_notice(format, &lines, &Options::default());
            let nodes = lines.len();
            prop_assert_eq!(inspect(&alone), Some(Inspected { format, nodes }));
        }
    }

    #[test]
    fn sing_box_keeps_its_default_and_has_no_tag_twice(lines in awkward_lines()) {
        let body = converted(Format::SingBox);
        let before = read_json(&body).unwrap();
        let after = read_json(&with_notice(&body, Format::SingBox, &lines)).unwrap();

        let first_choice = &before["outbounds"][0]["outbounds"][0];
        prop_assert_eq!(&after["outbounds"][0]["default"], first_choice);
        prop_assert_eq!(&after["route"], &before["route"]);
        prop_assert!(are_unique(items(&after["outbounds"]), "tag"));
    }

    #[test]
    fn clash_has_no_name_twice(lines in awkward_lines()) {
        let body = with_notice(&converted(Format::Mihomo), Format::Mihomo, &lines);
        let profile = yaml::read(&body).unwrap();

        let entries = [items(&profile["proxies"]), items(&profile["proxy-groups"])].concat();
        prop_assert!(are_unique(&entries, "name"));
    }

    #[test]
    fn a_line_never_becomes_syntax_where_there_are_no_escapes(lines in awkward_lines()) {
        let body = with_notice("", Format::Loon, &lines);
        prop_assert_eq!(body.lines().count(), lines.len());

        for line in body.lines() {
            let (name, node) = line.split_once('=').unwrap();

            prop_assert!(node.starts_with("shadowsocks,127.0.0.1,"));
            prop_assert!(!name.contains([',', '"']) && !name.starts_with(['#', ';', '/', '[']));
        }
    }

    #[test]
    fn a_damaged_profile_causes_no_panic(
        format in prop::sample::select(Format::ALL),
        kept in 0..900_usize,
        ending in "(?s).{0,8}",
    ) {
        let body = converted(format).chars().take(kept).collect::<String>() + &ending;

        inspect(&body);
        sing_box_can_load(&body, format, &ending);
        with_notice(&body, format, &ended());
    }
}
