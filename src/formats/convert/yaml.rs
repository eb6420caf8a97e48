//! YAML with every string double-quoted. Apps read with different YAML versions, and an unquoted
//! `0123` or `1e10` is a number to some of them.

use serde_json::Value;

use super::encoding::is_break;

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

/// Keys are written bare, so they must never come from a link.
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
                .map(|(key, value)| format!("{key}: {}", flow(value)))
                .collect();
            format!("{{{}}}", members.join(", "))
        }
        other => other.to_string(),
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
