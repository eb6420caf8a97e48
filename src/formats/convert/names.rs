//! Makes nodes' names fit on one line, unique in a profile, and safe to report.

use std::collections::{HashMap, HashSet};

use super::encoding::{is_break, unescape};
use super::fields::Fields;
use super::links::is_link;
use super::proxy::{Proxy, Scheme};

pub const CHOICE: &str = "Proxy";
pub const FASTEST: &str = "Auto";
/// Our groups, and the policies that apps have built in.
const RESERVED: &[&str] = &[
    CHOICE,
    FASTEST,
    "DIRECT",
    "REJECT",
    "REJECT-DROP",
    "REJECT-NO-DROP",
    "REJECT-TINYGIF",
    "PASS",
    "PASS-RULE",
    "COMPATIBLE",
    "GLOBAL",
];
pub const COMMENT_MARKS: [&str; 3] = ["#", ";", "//"];

#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    /// The last number tried for each name. Going on from it keeps many equal names at linear time.
    last_number: HashMap<String, usize>,
}

impl Names {
    /// Takes the name, adding a number to it if it is reserved or already taken.
    pub fn claim(&mut self, name: String) -> String {
        let is_reserved = RESERVED.iter().any(|word| word.eq_ignore_ascii_case(&name));
        if !is_reserved && self.taken.insert(name.clone()) {
            return name;
        }

        let number = self.last_number.entry(name.clone()).or_insert(1);
        loop {
            *number += 1;
            let numbered = format!("{name} {number}");
            if self.taken.insert(numbered.clone()) {
                return numbered;
            }
        }
    }
}

/// Joiners and direction marks stay: Persian and emoji need them.
pub fn clean(name: &str) -> String {
    name.replace(is_break, " ").trim().to_owned()
}

/// Cleans a name for the formats with no escapes, where it must not start a section, a value or a
/// comment.
pub fn for_lines(proxy: &Proxy) -> String {
    let spaced = proxy.name.replace([',', '=', '"'], " ");
    let mut rest = spaced.trim();
    while let Some(after) = ["#", ";", "/", "[", "\u{feff}"]
        .iter()
        .find_map(|mark| rest.strip_prefix(mark))
    {
        rest = after.trim_start();
    }

    // After a space, a comment mark would turn the rest of the line into a comment, so such spaces
    // are removed. Two slashes with spaces between them count too, since removing can join them.
    let mut name = String::new();
    for (at, c) in rest.char_indices() {
        let next = rest[at + c.len_utf8()..].trim_start();
        let starts_mark = COMMENT_MARKS
            .iter()
            .any(|mark| rest[at..].starts_with(mark));
        let could_become_mark = c == '/' && next.starts_with('/');
        if starts_mark || could_become_mark {
            name.truncate(name.trim_end().len());
        }

        name.push(c);
    }

    if name.is_empty() {
        format!("{}:{}", proxy.host, proxy.port)
    } else {
        name
    }
}

/// The name under which an app shows the link. It is empty if the link is one that we cannot read
/// and that has no name of its own.
pub(crate) fn name_of(link: &str) -> String {
    let link = link.trim();
    if let Ok(proxy) = Proxy::read(link) {
        return proxy.name;
    }

    let Some((scheme, rest)) = link.split_once("://").filter(|_| is_link(link)) else {
        return String::new();
    };
    let fields = match Scheme::read(scheme) {
        Some(Scheme::V2ray(protocol)) => Fields::read(protocol, rest).ok(),
        _ => None,
    };

    clean(&fields.unwrap_or_else(|| Fields::read_url(rest)).name)
}

pub fn to_report(proxy: &Proxy) -> String {
    reportable(&proxy.name, &proxy.credential)
}

pub fn of_refused(link: &str) -> String {
    let Some((head, fragment)) = link
        .split_once("://")
        .and_then(|(_, rest)| rest.split_once('#'))
    else {
        return String::new();
    };

    // After a raw `#` in a password, what looks like the name is the rest of the password.
    if fragment.contains('@') {
        return String::new();
    }

    let user = unescape(head.rsplit_once('@').map_or(head, |(user, _)| user));
    let credential = user.rsplit(':').next().unwrap_or_default();
    let name = clean(&unescape(fragment));

    reportable(&name, credential)
}

/// Gives an empty name if it repeats the credential, or holds a part of another link.
fn reportable(name: &str, credential: &str) -> String {
    let holds_a_link = name.contains("://")
        || name
            .split_once('@')
            .is_some_and(|(_, rest)| rest.contains(':'));
    let holds_credential = !credential.is_empty() && name.contains(credential);

    if holds_a_link || holds_credential {
        String::new()
    } else {
        name.chars().take(100).collect()
    }
}
