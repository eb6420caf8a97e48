//! YAML with every string double-quoted. Apps read with different YAML versions, and an unquoted
//! `0123` or `1e10` is a number to some of them.

use serde_json::Value;

use super::encoding::is_break;

const KEYWORDS: &[&str] = &["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

pub fn must_escape(c: char) -> bool {
    is_break(c) || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// Writes a list under `key`, with one item on each line.
pub fn list(key: &str, items: &[Value]) -> String {
    if items.is_empty() {
        return format!("{key}: []\n");
    }

    let mut text = format!("{key}:\n");
    for item in items {
        text += &format!("  - {}\n", flow(item));
    }

    text
}

/// Writes a mapping under `key`, with one entry on each line. It writes nothing for an empty one.
pub fn table(key: &str, entries: &[(String, Value)]) -> String {
    if entries.is_empty() {
        return String::new();
    }

    let mut text = format!("{key}:\n");
    for (name, value) in entries {
        text += &format!("  {}: {}\n", written_key(name), flow(value));
    }

    text
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(items) => {
            let items: Vec<String> = items.iter().map(flow).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Object(members) => {
            let members: Vec<String> = members
                .iter()
                .map(|(key, value)| format!("{}: {}", written_key(key), flow(value)))
                .collect();
            format!("{{{}}}", members.join(", "))
        }
        other => other.to_string(),
    }
}

/// A key is bare if every reader takes it for text. The name of an HTTP header comes from a link.
fn written_key(key: &str) -> String {
    let is_word = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let is_keyword = KEYWORDS.iter().any(|word| word.eq_ignore_ascii_case(key));

    if is_word && !is_keyword {
        key.to_owned()
    } else {
        quoted(key)
    }
}

/// Emoji stay raw: mihomo rejects surrogate escapes.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        if matches!(c, '"' | '\\') {
            quoted.extend(['\\', c]);
        } else if must_escape(c) {
            quoted.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            quoted.push(c);
        }
    }

    quoted + "\""
}
