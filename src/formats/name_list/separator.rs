//! Finds what separates a text's columns.

use super::table::is_blank;
use super::{delimited, header};
use crate::base::i18n::Message;

/// In order of preference. The last two are what a Persian keyboard types.
pub const SEPARATORS: [char; 5] = [',', ';', '\t', '،', '؛'];

/// Reads Excel's `sep=;` first line, and gives the separator and the text after it. That text
/// starts with the first line's end, so that line numbers do not change.
pub fn declared(text: &str) -> Option<(char, &str)> {
    let (first, rest) = text.split_at(text.find('\n')?);

    let first = first
        .trim_start_matches(is_blank)
        .replace('"', "")
        .to_lowercase();
    let mut declared = first.strip_prefix("sep=")?.chars();
    let separator = declared.next().filter(|c| !c.is_alphanumeric())?;
    declared
        .all(|c| c == separator || is_blank(c))
        .then_some((separator, rest))
}

/// The separator that gives the best header, or else the one that follows the names.
pub fn detect(text: &str) -> Result<char, Message> {
    let with_header = |separator| {
        let header = header::find(&delimited::top(text, separator))?;
        Some((header.strength(), separator))
    };

    // The order is reversed because `max_by_key` takes the last of equals.
    let best = SEPARATORS
        .into_iter()
        .rev()
        .filter_map(with_header)
        .max_by_key(|(strength, _)| *strength);

    match best {
        Some((_, separator)) => Ok(separator),
        None => after_names(text),
    }
}

/// A name holds no separator, so the first on each line is the real one, whatever the notes hold.
fn after_names(text: &str) -> Result<char, Message> {
    let mut found = None;
    let mut quoted = false;

    for (at, line) in text.lines().enumerate() {
        let mut first = None;
        for c in line.trim_matches(is_blank).chars() {
            quoted ^= c == '"';
            if !quoted && first.is_none() && SEPARATORS.contains(&c) {
                first = Some(c);
            }
        }

        if found.is_some() && first.is_some() && first != found {
            return Err(Message::new("list-mixed-separators").with("line", at + 1));
        }

        found = found.or(first);
    }

    Ok(found.unwrap_or(SEPARATORS[0]))
}
