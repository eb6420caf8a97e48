//! JSON with nothing but ASCII in it, as Marzban writes webhooks, vmess links and profiles.

use serde::Serialize;
use serde_json::ser::PrettyFormatter;
use serde_json::{Serializer, Value};

pub fn write(value: &Value) -> String {
    escape(value.to_string())
}

/// Puts each member on a line of its own.
pub fn write_indented(value: &Value, indent: &str) -> String {
    let mut bytes = Vec::new();
    let formatter = PrettyFormatter::with_indent(indent.as_bytes());
    let mut serializer = Serializer::with_formatter(&mut bytes, formatter);
    value
        .serialize(&mut serializer)
        .expect("a value can be written to memory");

    escape(String::from_utf8(bytes).expect("JSON is UTF-8"))
}

fn escape(text: String) -> String {
    if text.is_ascii() {
        return text;
    }

    let mut escaped = String::with_capacity(text.len() * 2);
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => escaped.push_str(&format!("\\u{unit:04x}")),
        }
    }

    escaped
}
