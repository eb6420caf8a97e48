//! YAML in block style, as PyYAML writes it: a list is not indented under its key, and text is
//! quoted only where it has to be. Unlike PyYAML, this never folds a long line.

use serde_json::Value;

/// Unquoted, these would be read as something other than text.
const KEYWORDS: [&str; 11] = [
    "true", "false", "yes", "no", "on", "off", "null", "~", "=", "<<", "",
];

pub fn write(document: &Value) -> String {
    lines(document).join("\n") + "\n"
}

fn lines(value: &Value) -> Vec<String> {
    match value {
        Value::Object(members) if !members.is_empty() => members
            .iter()
            .flat_map(|(key, value)| member_lines(key, value))
            .collect(),
        Value::Array(items) if !items.is_empty() => items.iter().flat_map(item_lines).collect(),
        Value::String(text) => vec![scalar(text)],
        other => vec![other.to_string()],
    }
}

fn member_lines(key: &str, value: &Value) -> Vec<String> {
    let inner = lines(value);
    let indent = match value {
        Value::Object(members) if !members.is_empty() => "  ",
        Value::Array(items) if !items.is_empty() => "",
        _ => return vec![format!("{key}: {}", inner[0])],
    };

    let mut lines = vec![format!("{key}:")];
    lines.extend(inner.iter().map(|line| format!("{indent}{line}")));
    lines
}

fn item_lines(item: &Value) -> Vec<String> {
    let mut lines = lines(item);
    for (index, line) in lines.iter_mut().enumerate() {
        let start = if index == 0 { "- " } else { "  " };
        line.insert_str(0, start);
    }

    lines
}

fn scalar(text: &str) -> String {
    if text.contains(char::is_control) {
        return Value::from(text).to_string();
    }

    if has_syntax(text) || reads_as_another_type(text) {
        return format!("'{}'", text.replace('\'', "''"));
    }

    text.into()
}

fn has_syntax(text: &str) -> bool {
    let starts_with_indicator = text.starts_with(|first| " #,[]{}&*!|>'\"%@`".contains(first));
    let first_word = text.split(' ').next().unwrap_or_default();

    starts_with_indicator
        || ["-", "?"].contains(&first_word)
        || text.starts_with("---")
        || text.ends_with([' ', ':'])
        || text.contains(": ")
        || text.contains(" #")
}

/// Numbers and dates are digits with at most a point or dashes. An IPv4 address is text.
fn reads_as_another_type(text: &str) -> bool {
    let is_numeric = |letter: char| letter.is_ascii_digit() || "+-_.:".contains(letter);
    let is_number_or_date = text.chars().all(is_numeric) && text.matches('.').count() <= 1;

    is_number_or_date || KEYWORDS.contains(&text.to_ascii_lowercase().as_str())
}
