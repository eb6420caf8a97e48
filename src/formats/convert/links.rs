//! The plain list. Every `scheme://` line passes through unread, so that a protocol, a host or a
//! parameter that we do not know survives.

use super::encoding::{escape_only, is_break};
use crate::base::i18n::Message;

/// Gives the link as a line of the list.
pub fn line(link: &str) -> Result<String, Message> {
    if !is_link(link) {
        return Err(Message::new("link-not-a-link"));
    }

    let hides_a_link = link
        .split(char::is_whitespace)
        .skip(1)
        .any(|word| word.contains("://"));
    if hides_a_link || link.contains(is_break) {
        return Ok(on_one_line(link) + "\n");
    }

    Ok(format!("{link}\n"))
}

pub fn is_link(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once("://") else {
        return false;
    };

    let is_scheme = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"+.-".contains(&byte));

    is_scheme && !rest.is_empty()
}

/// Escapes or removes whatever an app could take for the start of another link.
fn on_one_line(link: &str) -> String {
    let (body, rest) = link.split_at(link.find(['?', '#']).unwrap_or(link.len()));
    let unwanted = |c: char| c.is_whitespace() || is_break(c);

    let body = match body.rsplit_once('@') {
        Some((user, address)) => format!(
            "{}@{}",
            escape_only(user, unwanted),
            address.replace(unwanted, "")
        ),
        None => body.replace(unwanted, ""),
    };
    body + &escape_only(rest, unwanted)
}
