//! The entries that carry a notice: Shadowsocks nodes, which every format has, at a closed port.

use std::collections::HashSet;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::formats::convert::Format;

pub const HOST: &str = "127.0.0.1";
pub const PORT: u16 = 1;
pub const CIPHER: &str = "aes-128-gcm";

/// The name of a group that holds only a notice. It needs no translation.
const GROUP: &str = "⚠️";

/// The policies that apps have built in, and the converter's groups.
const RESERVED: &[&str] = &[
    "auto",
    "compatible",
    "direct",
    "global",
    "pass",
    "pass-rule",
    "proxy",
    "reject",
    "reject-drop",
    "reject-no-drop",
    "reject-tinygif",
];

pub struct Entry {
    pub name: String,
    /// No two entries share one, because some apps drop nodes that differ only in name.
    pub password: String,
}

impl Entry {
    pub fn link(&self) -> String {
        let login = URL_SAFE_NO_PAD.encode(format!("{CIPHER}:{}", self.password));
        let name = utf8_percent_encode(&self.name, NON_ALPHANUMERIC);

        format!("ss://{login}@{HOST}:{PORT}#{name}")
    }
}

/// Makes each line fit to be a name in the format, and drops those with nothing to show.
pub fn clean(lines: &[String], format: Format) -> Vec<String> {
    let has_no_escapes = matches!(
        format,
        Format::Surfboard | Format::Surge | Format::Loon | Format::QuantumultX
    );

    let mut names = Vec::new();
    for line in lines {
        let mut name = line.replace(is_unprintable, " ").trim().to_owned();
        if has_no_escapes {
            name = without_syntax(&name);
        }

        if !name.is_empty() {
            names.push(name);
        }
    }

    names
}

/// Joiners and direction marks are not among these, because Persian and emoji need them.
fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        )
}

/// Swaps whatever would end a value, or start a comment or a section, for a sign that looks alike.
fn without_syntax(name: &str) -> String {
    let mut safe = String::new();

    for c in name.chars() {
        let starts_word = safe.chars().next_back().is_none_or(char::is_whitespace);

        safe.push(match c {
            ',' => '，',
            '=' => '＝',
            '"' => '”',
            '#' if starts_word => '＃',
            ';' if starts_word => '；',
            '/' if starts_word => '／',
            '[' if safe.is_empty() => '［',
            other => other,
        });
    }

    safe
}

/// Makes an entry for each line, with a name that nothing else in the profile has.
pub fn named<'a>(lines: &[String], taken: impl IntoIterator<Item = &'a str>) -> Vec<Entry> {
    let mut names = Names::new(taken);

    (1..)
        .zip(lines)
        .map(|(number, line)| Entry {
            name: names.claim(line),
            password: format!("notice-{number}"),
        })
        .collect()
}

/// Finds a free name for a group that holds the entries.
pub fn group_name<'a>(entries: &[Entry], taken: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = Names::new(taken);
    names
        .taken
        .extend(entries.iter().map(|entry| entry.name.clone()));

    names.claim(GROUP)
}

pub fn names_of(entries: &[Entry]) -> Vec<&str> {
    entries.iter().map(|entry| entry.name.as_str()).collect()
}

struct Names {
    taken: HashSet<String>,
}

impl Names {
    fn new<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            taken: taken.into_iter().map(str::to_owned).collect(),
        }
    }

    fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 1;

        while self.taken.contains(&name) || RESERVED.contains(&name.to_lowercase().as_str()) {
            number += 1;
            name = format!("{wanted} {number}");
        }

        self.taken.insert(name.clone());
        name
    }
}
