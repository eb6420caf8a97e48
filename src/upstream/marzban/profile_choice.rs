//! Which of Marzban's profiles an app should get, and whether Marzban would choose it unasked.

use crate::formats::convert::Format;
use crate::upstream::ProfileRequest;

/// How the User-Agents start that Marzban gives a profile to. The first match counts.
const RECOGNISED: &[(Format, &[&str])] = &[
    (
        Format::Mihomo,
        &[
            "Clash-verge",
            "clash-verge",
            "ClashMeta",
            "Clash-Meta",
            "Clash.Meta",
            "clash.meta",
            "FlClash",
            "mihomo",
        ],
    ),
    (Format::Clash, &["Clash", "clash", "Stash", "stash"]),
    (
        Format::SingBox,
        &[
            "SFA",
            "SFI",
            "SFM",
            "SFT",
            "Karing",
            "karing",
            "HiddifyNext",
            "hiddifynext",
        ],
    ),
    (Format::Outline, &["SS", "Outline", "Shadowsocks"]),
];

/// Apps that read a list of links, but that Marzban's settings or an operator's patch may give
/// Xray JSON. Each row has how the User-Agent starts, the version from which it counts, and its
/// kind. The first match counts.
const LIST_APPS: &[(&str, &[u32], &str)] = &[
    ("v2rayNG/", &[1, 8, 29], "v2rayng"),
    // These versions get the same JSON in reverse order.
    ("v2rayNG/", &[1, 8, 18], "v2rayng-1.8"),
    ("v2rayN/", &[6, 40], "v2rayn"),
    ("Happ/", &[1, 63, 1], "happ"),
    ("Streisand", &[], "streisand"),
    ("streisand", &[], "streisand"),
    ("v2raytun", &[], "v2raytun"),
    ("v2RayTun", &[], "v2raytun"),
    ("V2Box", &[], "v2box"),
    ("Shadowrocket", &[], "shadowrocket"),
];

pub(in crate::upstream) fn profile_request(
    asked: Option<Format>,
    user_agent: &str,
) -> Option<ProfileRequest> {
    let (kind, name, format) = counterpart(Format::choose(asked, user_agent))?;
    let by_name = ProfileRequest {
        kind,
        format: Some(format),
        named: Some(name),
        user_agent: user_agent.to_owned(),
    };
    if asked.is_some() {
        return Some(by_name);
    }

    let as_the_app = ProfileRequest {
        named: None,
        ..by_name.clone()
    };

    Some(match (format, recognised(user_agent)) {
        (Format::Base64, None) => ProfileRequest {
            kind: kind_of_list_app(user_agent),
            format: None,
            ..as_the_app
        },
        // An app that reads lists, such as Hiddify, gets more than a list from Marzban.
        (Format::Base64, Some(chosen)) => ProfileRequest {
            kind: counterpart(chosen)?.0,
            format: Some(chosen),
            ..as_the_app
        },
        (_, chosen) if chosen == Some(format) => as_the_app,
        _ => by_name,
    })
}

/// The kind, Marzban's name and the format of the profile that serves for `format`.
fn counterpart(format: Format) -> Option<(&'static str, &'static str, Format)> {
    Some(match format {
        Format::Links | Format::Base64 => ("links", "v2ray", Format::Base64),
        Format::Clash => ("clash", "clash", Format::Clash),
        // Marzban would give Stash its classic Clash profile, which has no vless.
        Format::Mihomo | Format::Stash => ("mihomo", "clash-meta", Format::Mihomo),
        Format::SingBox | Format::SingBox111 => ("sing-box", "sing-box", Format::SingBox),
        Format::Xray => ("xray", "v2ray-json", Format::Xray),
        Format::Outline => ("outline", "outline", Format::Outline),
        Format::Surfboard | Format::Surge | Format::Loon | Format::QuantumultX | Format::Sip008 => {
            return None;
        }
    })
}

fn recognised(user_agent: &str) -> Option<Format> {
    RECOGNISED
        .iter()
        .find(|(_, starts)| starts.iter().any(|start| user_agent.starts_with(start)))
        .map(|(format, _)| *format)
}

fn kind_of_list_app(user_agent: &str) -> &'static str {
    for (start, since, kind) in LIST_APPS {
        if let Some(rest) = user_agent.strip_prefix(start)
            && version(rest).as_slice() >= since
        {
            return kind;
        }
    }

    "other"
}

/// The numbers at the start of `text`, such as 1, 10 and 24.
fn version(text: &str) -> Vec<u32> {
    let end = text
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(text.len());

    text[..end]
        .split('.')
        .map_while(|number| number.parse().ok())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(
        asked: Option<Format>,
        user_agent: &str,
    ) -> Option<(&'static str, Option<&'static str>)> {
        profile_request(asked, user_agent).map(|request| (request.kind, request.named))
    }

    #[test]
    fn a_format_is_named_only_where_marzban_would_choose_another() {
        for (user_agent, kind, named) in [
            ("clash-verge/v2.4.3", "mihomo", None),
            ("koala-clash/1.4.1", "mihomo", Some("clash-meta")),
            ("clash-nyanpasu/v1.6.1", "mihomo", Some("clash-meta")),
            ("Stash/3.2.0 Clash/1.11.0", "mihomo", Some("clash-meta")),
            ("ClashforWindows/0.20.39", "clash", None),
            ("SFA/1.11.4 (1; sing-box 1.11.4)", "sing-box", None),
            ("sing-box/1.12.0", "sing-box", Some("sing-box")),
            (
                "HiddifyNext/2.5.7 (android) like ClashMeta",
                "sing-box",
                None,
            ),
            ("Outline/1.15", "outline", None),
            ("", "other", None),
        ] {
            assert_eq!(
                choice(None, user_agent),
                Some((kind, named)),
                "{user_agent}"
            );
        }

        assert_eq!(choice(None, "Surge iOS/3090"), None);
        assert_eq!(
            choice(Some(Format::Links), "v2rayNG/1.10.24"),
            Some(("links", Some("v2ray")))
        );
    }

    #[test]
    fn versions_that_marzban_tells_apart_never_share_a_kind() {
        for (user_agent, kind) in [
            ("v2rayNG/1.10.24", "v2rayng"),
            ("v2rayNG/1.8.29", "v2rayng"),
            ("v2rayNG/1.8.18", "v2rayng-1.8"),
            ("v2rayNG/1.8.5", "other"),
            ("v2rayN/6.40", "v2rayn"),
            ("v2rayN/6.4", "other"),
            ("Happ/3.13.0/Android", "happ"),
            ("Happ/1.63.0", "other"),
            ("Happ/99999999999999999999", "other"),
        ] {
            assert_eq!(choice(None, user_agent), Some((kind, None)), "{user_agent}");
        }
    }
}
