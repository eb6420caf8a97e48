//! Recognises a list of share links, plain or in Base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

/// Accepts either alphabet, padded or not, with any whitespace.
pub fn decode(body: &str) -> Option<String> {
    let standard = body
        .replace(char::is_whitespace, "")
        .replace('-', "+")
        .replace('_', "/");
    let bytes = STANDARD_NO_PAD
        .decode(standard.trim_end_matches('='))
        .ok()?;

    String::from_utf8(bytes).ok()
}

/// Gives `None` if the text is no list. Other text may stand between the links, because an
/// operator can append anything to Marzban's list.
pub fn count_nodes(text: &str) -> Option<usize> {
    let mut lines = text
        .lines()
        .filter(|line| !is_comment_or_blank(line))
        .peekable();

    let Some(first) = lines.peek() else {
        return Some(0);
    };
    if first.trim_start().starts_with('<') {
        return None;
    }

    let nodes = lines.filter(|line| is_node(line)).count();
    (nodes > 0).then_some(nodes)
}

pub fn is_comment_or_blank(line: &str) -> bool {
    let line = line.trim();
    line.is_empty() || line.starts_with('#')
}

fn is_node(line: &str) -> bool {
    let Some((scheme, rest)) = line.trim().split_once("://") else {
        return false;
    };

    let is_scheme = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'));

    match scheme {
        // Such a line holds routing settings for Happ.
        "happ" => false,
        // A web address in an error's text has neither a login nor a name.
        "http" | "https" => rest.contains(['@', '#']),
        _ => is_scheme,
    }
}
