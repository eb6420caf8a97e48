//! The operator's list of what goes direct, and the rules that it becomes.

use serde_json::json;

use super::Format::*;
use super::*;

fn body(format: Format, links: &[String]) -> String {
    let direct = Direct::parse("ir bank.example.com").unwrap();

    convert_with(links, format, &Options::default(), &direct)
        .profile
        .body
}

fn profile(format: Format) -> Value {
    serde_saphyr::from_str(&body(format, &[link("trojan", "", "n")])).unwrap()
}

#[test]
fn a_list_is_read_as_people_type_it() {
    let typed = "IR،uk .ir\n\u{200f}https://Bank.Example.ir:8443/login?a=b, *.shop۲۴.com.\n\
                 نمونه.ایران ir";

    let direct = Direct::parse(typed).unwrap();
    assert_eq!(
        direct.entries(),
        [
            "gb",
            "ir",
            "bank.example.ir",
            ".ir",
            "shop24.com",
            "xn--hhbbbed.xn--mgba3a4f16a"
        ]
    );
    assert_eq!(Direct::parse(&direct.entries().join("\n")), Ok(direct));
    assert_eq!(Direct::parse(" ,\n"), Ok(Direct::default()));
}

#[test]
fn a_bad_entry_is_named() {
    for entry in [
        "zz",
        "iran",
        "a..b",
        "10.0.0.0/8",
        "geosite:ir",
        "a\"b.com",
        ".",
    ] {
        let why = Direct::parse(&format!("ir {entry}")).unwrap_err();

        let said = Locale::default().plain(why);
        assert!(said.starts_with(&format!("“{entry}” is ")), "{said}");
    }
}

#[test]
fn a_list_has_at_most_500_entries() {
    let list = |count: usize| {
        (0..count)
            .map(|n| format!("a{n}.ir"))
            .collect::<Vec<_>>()
            .join(" ")
    };

    assert_eq!(Direct::parse(&list(500)).unwrap().entries().len(), 500);
    assert_eq!(
        Direct::parse(&list(501)).unwrap_err().key,
        "direct-list-too-long"
    );
}

#[test]
fn clash_and_surge_get_rules_ahead_of_the_last_one() {
    let domains = "DOMAIN-SUFFIX,bank.example.com,DIRECT\nDOMAIN-SUFFIX,ir,DIRECT";
    let rules = |format| {
        let rules: Vec<String> = serde_json::from_value(profile(format)["rules"].take()).unwrap();
        rules.join("\n")
    };

    assert_eq!(
        rules(Mihomo),
        format!("{domains}\nRULE-SET,country-ir,DIRECT,no-resolve\nMATCH,Proxy")
    );
    assert_eq!(
        profile(Mihomo)["rule-providers"]["country-ir"]["proxy"],
        "Proxy"
    );

    let with_database = format!("{domains}\nGEOIP,IR,DIRECT,no-resolve");
    for format in [Clash, Stash] {
        assert_eq!(rules(format), format!("{with_database}\nMATCH,Proxy"));
    }
    for format in [Surge, Surfboard] {
        let body = body(format, &[link("trojan", "", "n")]);
        assert!(body.ends_with(&format!("[Rule]\n{with_database}\nFINAL,Proxy\n")));
    }
}

#[test]
fn sing_box_also_looks_the_domains_up_directly() {
    let suffixes = json!(["bank.example.com", "ir"]);

    for format in [SingBox, SingBox111] {
        let profile = profile(format);
        let last_rule = |part: &str| profile[part]["rules"].as_array().unwrap().last().cloned();

        let route = json!({"domain_suffix": suffixes, "outbound": "direct"});
        assert_eq!(last_rule("route"), Some(route));
        let dns = json!({"domain_suffix": suffixes, "server": "local"});
        assert_eq!(last_rule("dns"), Some(dns));
    }
}

#[test]
fn xray_routes_by_domain_and_by_country() {
    let rules = &profile(Xray)[0]["routing"]["rules"];

    assert_eq!(
        rules[0]["domain"],
        json!(["domain:bank.example.com", "domain:ir"])
    );
    assert_eq!(rules[1]["ip"], json!(["geoip:ir"]));
    assert_eq!(column(rules, "outboundTag"), ["direct", "direct"]);
}

#[test]
fn a_profile_with_no_node_gets_no_rules() {
    for format in Format::ALL {
        assert_eq!(body(*format, &[]), to(*format, &[]).body, "{format}");
    }
}
