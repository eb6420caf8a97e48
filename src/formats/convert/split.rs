//! Pasted text, or a base64 subscription, cut into links.

use super::encoding::text_from_base64;
use super::{MOST_BYTES, MOST_LINKS, Protocol};
use crate::base::i18n::Message;

/// Lines that are not links stay in the list, so that each is reported when it is parsed.
pub fn split(text: &str) -> Result<Vec<String>, Message> {
    if text.len() > MOST_BYTES {
        return Err(too_large());
    }

    let mut links = Vec::new();

    // Padding ends a subscription, so lines with some in the middle are several, read one by one.
    let whole = if text.contains("://") {
        None
    } else {
        decoded(&lines(text).collect::<String>())
    };
    for line in lines(whole.as_deref().unwrap_or(text)) {
        let inner = decoded(line);
        for link in lines(inner.as_deref().unwrap_or(line)).flat_map(side_by_side) {
            if links.len() == MOST_LINKS {
                return Err(too_many());
            }

            links.push(link.to_owned());
        }
    }

    if links
        .iter()
        .any(|link| link.contains("://") && !is_address(link))
    {
        Ok(links)
    } else if links.iter().any(|link| is_address(link)) {
        Err(Message::new("convert-address"))
    } else {
        Err(Message::new("convert-no-links"))
    }
}

pub fn too_large() -> Message {
    Message::new("convert-too-large").with("most", MOST_BYTES >> 20)
}

pub(super) fn too_many() -> Message {
    Message::new("convert-too-many").with("most", MOST_LINKS)
}

pub(super) fn is_address(text: &str) -> bool {
    let web =
        |scheme: &str| scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https");
    text.split_once("://")
        .is_some_and(|(scheme, _)| web(scheme))
}

fn decoded(text: &str) -> Option<String> {
    text_from_base64(text).filter(|text| text.contains("://"))
}

/// Text copied from a right-to-left chat has direction marks in front of its links.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let invisible = |c: char| {
        c.is_whitespace()
            || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.split(['\n', '\r'])
        .map(move |line| line.trim_start_matches(invisible).trim_end())
        .filter(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"))
}

/// A name may hold raw spaces, so only a space before another link cuts a line.
fn side_by_side(line: &str) -> impl Iterator<Item = &str> {
    let starts_link = |rest: &str| {
        let end = rest.bytes().take(7).position(|byte| byte == b':');
        end.is_some_and(|end| {
            rest[end..].starts_with("://") && rest[..end].parse::<Protocol>().is_ok()
        })
    };

    let cuts = line
        .match_indices([' ', '\t'])
        .map(|(at, _)| at + 1)
        .filter(move |at| starts_link(&line[*at..]));
    cuts.chain([line.len()]).scan(0, move |start, end| {
        Some(line[std::mem::replace(start, end)..end].trim_end())
    })
}
