//! The plain list. Links pass through as they came, so that parameters we do not know survive.

use super::encoding::{escape_only, is_break};

pub fn list(links: &[&str]) -> String {
    links
        .iter()
        .map(|link| on_one_line(link.trim()) + "\n")
        .collect()
}

/// Escapes or removes whatever an app could take for the start of another link.
fn on_one_line(link: &str) -> String {
    let (body, rest) = link.split_at(link.find(['?', '#']).unwrap_or(link.len()));
    let unwanted = |c: char| c == ' ' || is_break(c);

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
