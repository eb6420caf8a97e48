//! Cuts pasted text, or a base64 subscription, into links.

use super::encoding::text_from_base64;
use super::proxy::Scheme;
use super::{MOST_BYTES, MOST_LINKS};
use crate::base::i18n::Message;

/// Lines that are not links stay in the list, so that each is reported when it is parsed.
pub fn split(text: &str) -> Result<Vec<String>, Message> {
    if text.len() > MOST_BYTES {
        return Err(too_large());
    }

    // One base64 subscription may be wrapped over many lines. Padding in the middle makes this
    // fail to decode: the lines are then separate subscriptions, and are decoded one by one below.
    let whole = if text.contains("://") {
        None
    } else {
        decoded(&lines(text).collect::<String>())
    };

    let mut links = Vec::new();
    for line in lines(whole.as_deref().unwrap_or(text)) {
        let inner = decoded(line);
        for link in lines(inner.as_deref().unwrap_or(line)).flat_map(side_by_side) {
            if links.len() == MOST_LINKS {
                return Err(too_many());
            }

            links.push(link.to_owned());
        }
    }

    let has_share_link = links
        .iter()
        .any(|link| link.contains("://") && !is_address(link));
    if has_share_link {
        Ok(links)
    } else if links.iter().any(|link| is_address(link)) {
        Err(Message::new("convert-address"))
    } else {
        Err(Message::new("convert-no-links"))
    }
}

/// A server may give several links as one entry, with a link on each line.
pub(crate) fn each_link(entries: &[String]) -> Vec<String> {
    entries
        .iter()
        .flat_map(|entry| filled_lines(entry))
        .map(str::to_owned)
        .collect()
}

pub fn too_large() -> Message {
    Message::new("convert-too-large").with("most", MOST_BYTES >> 20)
}

pub(super) fn too_many() -> Message {
    Message::new("convert-too-many").with("most", MOST_LINKS)
}

/// Whether the text is a web address, such as a subscription's, and so not a share link.
pub(super) fn is_address(text: &str) -> bool {
    let Some((scheme, _)) = text.split_once("://") else {
        return false;
    };

    scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
}

fn decoded(text: &str) -> Option<String> {
    text_from_base64(text).filter(|text| text.contains("://"))
}

/// Text copied from a right-to-left chat has direction marks in front of its links.
fn is_invisible(c: char) -> bool {
    c.is_whitespace()
        || matches!(
            c,
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        )
}

/// Gives the trimmed lines that are not empty.
fn filled_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r'])
        .map(|line| line.trim_start_matches(is_invisible).trim_end())
        .filter(|line| !line.is_empty())
}

/// Gives the trimmed lines that are neither empty nor comments.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    filled_lines(text).filter(|line| !line.starts_with('#') && !line.starts_with("//"))
}

/// Cuts a line into its links. A name may hold raw spaces, so only a space before a link counts.
fn side_by_side(line: &str) -> impl Iterator<Item = &str> {
    let starts_link = |rest: &str| {
        let end = rest.bytes().take(10).position(|byte| byte == b':');
        end.is_some_and(|end| {
            rest[end..].starts_with("://") && Scheme::read(&rest[..end]).is_some()
        })
    };

    let cuts = line
        .match_indices([' ', '\t'])
        .map(|(at, _)| at + 1)
        .filter(move |at| starts_link(&line[*at..]));

    cuts.chain([line.len()]).scan(0, move |start, end| {
        let link = line[*start..end].trim_end();
        *start = end;
        Some(link)
    })
}
