//! JSON with nothing but ASCII in it, as Marzban writes webhooks and vmess links.

use serde_json::Value;

pub fn write(value: &Value) -> String {
    let text = value.to_string();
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
