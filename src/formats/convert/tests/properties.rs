//! Whatever a link holds, it can neither cause a panic nor change the shape of a profile.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::encoding::{escape, is_break};
use super::*;

const PIECES: &[&str] = &[
    "\"", "'", "\\", ",", "=", "#", ";", "//", "/", "/ //", " / / //", "[Rule]", "{", "}", ": ",
    "- ", " ", "\n", "\r", "\t", "\0", "\u{7f}", "\u{85}", "\u{2028}", "\u{feff}", "\u{ffff}",
    "\u{200c}", "🚀", "نام", "true", "null", "1e10", "0123", "Proxy", "%", "%2F", "@", "?", "&",
    ":", "a",
];

fn awkward() -> impl Strategy<Value = String> {
    let piece = prop_oneof![
        5 => select(PIECES).prop_map(str::to_owned),
        1 => any::<char>().prop_map(String::from),
    ];
    prop::collection::vec(piece, 1..6).prop_map(|pieces| pieces.concat())
}

/// Two links with one name, and a refused one, whose name goes into a comment.
fn links(name: &str, password: &str) -> [String; 3] {
    let name = escape(name);
    let password = escape(password);
    [
        format!("trojan://{password}@h:1?type=ws&path=/{password}#{name}"),
        format!("ss://aes-128-gcm:plain@h:2#{name}"),
        format!("trojan://plain@h:0#{name}"),
    ]
}

fn tuned_links() -> Vec<String> {
    include_str!("../../../../tests/fixtures/tuned-links.txt")
        .lines()
        .map(str::to_owned)
        .collect()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn no_damage_to_a_link_panics_or_spoils_a_profile(
        link in select([fixture_links(), tuned_links()].concat()),
        edits in prop::collection::vec((any::<Index>(), 0..9_usize, awkward()), 1..4),
        noise in any::<String>(),
    ) {
        let mut letters: Vec<char> = link.chars().collect();
        for (at, cut, text) in edits {
            let at = at.index(letters.len());
            letters.splice(at..letters.len().min(at + cut), text.chars());
        }

        let links = [
            letters.into_iter().collect(),
            format!("vmess://{noise}"),
            format!("ss://{noise}"),
            noise,
        ];
        let _ = split(&links.join("\n"));

        for format in Format::ALL {
            let profile = to(*format, &links);
            prop_assert_eq!(profile.kept + profile.skipped.len(), each_link(&links).len());
            if matches!(format.extension(), "yaml" | "json") {
                read(*format, &links);
            }
        }
    }

    #[test]
    fn names_and_passwords_read_back_from_yaml_and_json(name in awkward(), password in awkward()) {
        let links = links(&name, &password);
        let name = parse(&links[0]).unwrap().name;
        let written_name = if name == "Proxy" { "Proxy 2" } else { name.as_str() };

        for (format, proxy, key) in [
            (Format::Clash, "/proxies/0", "name"),
            (Format::Mihomo, "/proxies/0", "name"),
            (Format::Stash, "/proxies/0", "name"),
            (Format::SingBox, "/outbounds/2", "tag"),
        ] {
            let profile = read(format, &links);
            let proxy = profile.pointer(proxy).unwrap();
            prop_assert_eq!(proxy[key].as_str(), Some(written_name));
            prop_assert_eq!(proxy["password"].as_str(), Some(password.as_str()));
        }

        let xray = read(Format::Xray, &links);
        let server = &xray[0]["outbounds"][0]["settings"]["servers"][0];
        prop_assert_eq!(server["password"].as_str(), Some(password.as_str()));
    }

    #[test]
    fn a_name_or_password_stays_in_its_place_on_its_line(name in awkward(), password in awkward()) {
        let links = links(&name, &password);
        for (format, fixed_lines, trojan_fields, written) in [
            (Format::Surge, 8, 8, format!(" password={password}")),
            (Format::Surfboard, 8, 8, format!(" password={password}")),
            (Format::Loon, 0, 9, format!("\"{password}\"")),
            (Format::QuantumultX, 0, 7, format!(" password={password}")),
        ] {
            let profile = to(format, &links);
            prop_assert!(!profile.body.contains(|c| c != '\n' && is_break(c)));

            let lines: Vec<&str> = profile
                .body
                .lines()
                .filter(|line| !line.is_empty() && !line.starts_with('#'))
                .collect();
            prop_assert_eq!(lines.len(), fixed_lines + profile.kept);

            let sections = lines.iter().filter(|line| line.starts_with('[')).count();
            prop_assert_eq!(sections, fixed_lines / 2);

            for line in &lines {
                let spaced = format!(" {line}");
                prop_assert!([" #", " ;", " //"].iter().all(|mark| !spaced.contains(mark)));
            }

            let trojan = lines
                .iter()
                .find(|line| line.contains("trojan"))
                .map(|line| line.split(',').collect::<Vec<_>>());
            prop_assert_eq!(trojan.is_some(), profile.kept == 2);
            if let Some(fields) = trojan {
                prop_assert_eq!(fields.len(), trojan_fields);
                prop_assert_eq!(fields[0].matches('=').count(), 1);
                prop_assert!(fields.contains(&written.as_str()));
            }

            if let Some(group) = lines.iter().find(|line| line.starts_with("Proxy = select")) {
                let nodes = lines[3..3 + profile.kept]
                    .iter()
                    .map(|line| line.split_once(" = ").unwrap().0);
                prop_assert!(group.split(", ").skip(2).eq(nodes));
            }
        }
    }

    #[test]
    fn a_raw_name_cannot_add_a_link_to_a_list(name in awkward()) {
        let link = format!("trojan://a@h:1#{name} vless://b@h:2").replace(['\n', '\r'], "\t");
        let listed = split(&to(Format::Base64, std::slice::from_ref(&link)).body).unwrap();
        let parsed: Vec<_> = listed.iter().map(|link| parse(link)).collect();
        prop_assert_eq!(parsed, [parse(&link)]);
    }
}
