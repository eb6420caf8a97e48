//! The format that Marzban gives each app. It looks only at how the User-Agent starts, and only
//! some letters may be in either case.

use crate::sim::server::profiles::Format;
use crate::sim::server::tuning::Tuning;

/// The first match wins. A letter after `~` may be in either case.
const APPS: [(Format, &[&str]); 4] = [
    (
        Format::ClashMeta,
        &[
            "~clash-verge",
            "~clash~meta",
            "~clash-~meta",
            "~clash.~meta",
            "~f~l~clash",
            "~mihomo",
        ],
    ),
    (Format::Clash, &["~clash", "~stash"]),
    (
        Format::SingBox,
        &["SFA", "SFI", "SFM", "SFT", "~karing", "~hiddify~next"],
    ),
    (Format::Outline, &["SS", "Outline", "Shadowsocks"]),
];

pub fn format_for(agent: &str, tuning: &Tuning) -> Format {
    for (format, names) in APPS {
        if names.iter().any(|name| starts_with(agent, name)) {
            return format;
        }
    }

    if !tuning.custom_json {
        return Format::Links;
    }

    let reads_json = starts_with(agent, "~streisand")
        || is_at_least(agent, "v2rayN/", &[6, 40])
        || is_at_least(agent, "v2rayNG/", &[1, 8, 29])
        || is_at_least(agent, "Happ/", &[1, 63, 1]);

    if reads_json {
        Format::XrayJson
    } else if is_at_least(agent, "v2rayNG/", &[1, 8, 18]) {
        Format::ReversedXrayJson
    } else {
        Format::Links
    }
}

fn starts_with(agent: &str, name: &str) -> bool {
    let mut letters = agent.chars();
    let mut ignores_case = false;

    for wanted in name.chars() {
        if wanted == '~' {
            ignores_case = true;
            continue;
        }

        let Some(letter) = letters.next() else {
            return false;
        };

        let matches = letter == wanted || (ignores_case && letter.eq_ignore_ascii_case(&wanted));
        if !matches {
            return false;
        }

        ignores_case = false;
    }

    true
}

/// A version with fewer parts than `oldest` is not recognised, however high it is.
fn is_at_least(agent: &str, app: &str, oldest: &[u64]) -> bool {
    let Some(rest) = agent.strip_prefix(app) else {
        return false;
    };

    let ends_version = |letter: char| !letter.is_ascii_digit() && letter != '.';
    let digits = rest.split(ends_version).next().unwrap_or_default();
    let version: Vec<u64> = digits
        .split('.')
        .map_while(|part| part.parse().ok())
        .collect();

    version.len() >= oldest.len() && version.as_slice() >= oldest
}
