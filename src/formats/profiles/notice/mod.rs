//! Shows lines of text in an app's list of nodes, which is the one place that every app displays.
//! Each line becomes the name of an entry that leads nowhere.

mod clash;
mod entries;
mod json;
mod lists;

use crate::formats::convert::{Format, Options, convert};
use entries::Entry;

/// Adds the lines to a profile, and keeps its nodes, its rules and its default choice. A body of
/// an unexpected shape comes back unchanged.
///
/// Outline has no list. It fetches its profile on each connect, so it gets the lines as an error.
pub(crate) fn with_notice(body: &str, format: Format, lines: &[String]) -> String {
    let lines = entries::clean(lines, format);
    if lines.is_empty() {
        return body.to_owned();
    }

    let changed = match format {
        Format::Links => lists::add_to_links(body, &lines),
        Format::Base64 => lists::add_to_base64(body, &lines),
        Format::Surfboard | Format::Surge => lists::add_to_surge(body, &lines),
        Format::Loon => lists::add_to_loon(body, &lines),
        Format::QuantumultX => lists::add_to_quantumult(body, &lines),
        Format::Clash | Format::Mihomo | Format::Stash => clash::add(body, &lines),
        Format::SingBox | Format::SingBox111 => json::add_to_sing_box(body, &lines),
        Format::Xray => json::add_to_xray(body, &lines),
        Format::Sip008 => json::add_to_sip008(body, &lines),
        Format::Outline => json::replace_outline(body, &lines),
    };

    changed.unwrap_or_else(|| body.to_owned())
}

/// Makes a profile that shows the lines and carries no traffic, not even directly.
pub(crate) fn only_notice(format: Format, lines: &[String], options: &Options) -> String {
    let lines = entries::clean(lines, format);
    if lines.is_empty() {
        return convert(&[], format, options).body;
    }

    let entries = entries::named(&lines, []);

    match format {
        // The converter's profiles in these formats have a direct outbound.
        Format::SingBox | Format::SingBox111 => json::only_sing_box(&entries),
        Format::Xray => json::only_xray(&entries),
        Format::Outline => json::outline_error(&lines),
        _ => {
            let links: Vec<String> = entries.iter().map(Entry::link).collect();
            convert(&links, format, options).body
        }
    }
}
