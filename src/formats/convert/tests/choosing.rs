//! Which format, platform and import link each app gets.

use super::Format::{self, *};
use super::apps::{Platform, imports, offers};

#[test]
fn each_app_gets_its_format() {
    for (agent, format) in [
        (
            "Karing/1.2.26.2909 platform/windows;mihomo/1.19.28;ClashMeta;sing-box 1.11.0",
            SingBox,
        ),
        (
            "HiddifyNext/2.5.7 (android) like ClashMeta v2ray sing-box",
            Base64,
        ),
        ("NekoBox/Android/1.4.2 (Prefer ClashMeta Format)", Base64),
        ("koala-clash/1.4.1", Mihomo),
        ("clash-nyanpasu/v1.6.1", Mihomo),
        ("Outline/1.15", Outline),
        ("v2raytun/android", Base64),
        ("Stash/3.2.0 Clash/1.11.0", Stash),
        (
            "SFA/1.12.12 (587; sing-box 1.12.12; language en_US)",
            SingBox,
        ),
        ("SFI (sing-box 1.13.14; language en_US)", SingBox),
        ("SFM/1.11.4 (1; sing-box 1.11.4)", SingBox111),
        ("SFT/2", SingBox),
        ("sing-box/1.9.0", SingBox111),
        ("clash-verge/v2.4.3", Mihomo),
        ("FlClash/v0.8.90 clash-verge Platform/android", Mihomo),
        ("ClashMetaForAndroid/2.11.17", Mihomo),
        ("clash.meta/1.19.5", Mihomo),
        ("mihomo/1.19.32", Mihomo),
        ("ClashforWindows/0.20.39", Clash),
        ("ClashForAndroid/2.5.12", Clash),
        ("Surfboard/2.24.0", Surfboard),
        ("Surge iOS/3090", Surge),
        ("Loon/925", Loon),
        ("Decar/1", Loon),
        ("Quantumult%20X/1.5.2", QuantumultX),
        ("v2rayNG/1.10.24", Base64),
        ("v2rayN/7.16.3", Base64),
        ("Happ/3.13.0", Base64),
        ("Streisand/1.6.76", Base64),
        ("V2Box/10.1.9", Base64),
        ("okhttp/4.12.0", Base64),
        ("Shadowrocket/2678 CFNetwork/1 Darwin/24", Base64),
        ("Go-http-client/1.1", Base64),
        ("", Base64),
    ] {
        assert_eq!(Format::choose(None, agent), format, "{agent}");
    }
}

#[test]
fn an_asked_format_wins_but_plain_sing_box_follows_the_version() {
    assert_eq!(Format::choose(Some(Xray), "mihomo/1.19.32"), Xray);

    assert_eq!(
        Format::choose(Some(SingBox), "SFA/1.11.4 (sing-box 1.11.4)"),
        SingBox111
    );

    assert_eq!(
        Format::choose(Some(SingBox111), "sing-box 1.14.0"),
        SingBox111
    );
}

#[test]
fn formats_are_read_by_our_names_and_by_marzbans() {
    assert!(
        Format::ALL
            .iter()
            .all(|format| format.to_string().parse() == Ok(*format))
    );

    assert_eq!(
        ["v2ray", "v2ray-json", "clash-meta"].map(str::parse),
        [Ok(Base64), Ok(Xray), Ok(Mihomo)]
    );

    assert!("json".parse::<Format>().is_err());
}

#[test]
fn a_browser_shows_its_platform() {
    for (agent, platform) in [
        (
            "Mozilla/5.0 (Linux; Android 14; K)",
            Some(Platform::Android),
        ),
        (
            "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X)",
            Some(Platform::Ios),
        ),
        (
            "Mozilla/5.0 (Windows NT 10.0; Win64; x64)",
            Some(Platform::Windows),
        ),
        (
            "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)",
            Some(Platform::Mac),
        ),
        ("Mozilla/5.0 (X11; Linux x86_64)", Some(Platform::Linux)),
        ("axios/1.7", None),
    ] {
        assert_eq!(Platform::of_user_agent(agent), platform);
    }
}

#[test]
fn import_links_escape_the_title_and_name_the_format_where_the_app_does_not() {
    let apps = imports(Platform::Android, "https://s.example.com/s/t", "a&b #1");
    assert_eq!(
        apps[1].link,
        "v2rayng://install-sub?url=https%3A%2F%2Fs.example.com%2Fs%2Ft#a%26b%20%231"
    );

    assert_eq!(
        apps.last().unwrap().link,
        "ssconf://s.example.com/s/t/outline#a%26b%20%231"
    );

    assert!(
        imports(Platform::Ios, "http://s.example.com/s/t", "t")
            .iter()
            .all(|import| import.format != Outline)
    );
}

#[test]
fn every_platform_recommends_an_app_that_names_its_device() {
    for platform in Platform::ALL {
        let apps = offers(*platform, "https://s.example.com/s/t/", "Shop");

        assert_eq!(apps[0].add, "happ://add/https://s.example.com/s/t");
        assert!(apps[0].names_its_device);
    }
}

#[test]
fn an_app_is_offered_only_from_a_store_that_its_platform_has() {
    for platform in Platform::ALL {
        for offer in offers(*platform, "https://s.example.com/s/t", "Shop") {
            let is_reachable = match offer.store {
                "Google Play" => *platform == Platform::Android,
                "App Store" => matches!(platform, Platform::Ios | Platform::Mac),
                "GitHub" => *platform != Platform::Ios,
                host => offer.install.starts_with(&format!("https://{host}/")),
            };

            assert!(is_reachable, "{} on {platform}", offer.app);
        }
    }
}

#[test]
fn the_address_comes_last_in_the_link_for_clash_verge() {
    let apps = offers(Platform::Windows, "https://s.example.com/s/t", "Shop");
    let verge = apps.iter().find(|offer| offer.app == "Clash Verge");

    assert_eq!(
        verge.unwrap().add,
        "clash-verge://install-config?name=Shop&url=https%3A%2F%2Fs.example.com%2Fs%2Ft"
    );
}
