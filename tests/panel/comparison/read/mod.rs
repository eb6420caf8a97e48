//! Reads a link's answer. The format is told from the text, as Komaki may give another one.

mod documents;
mod lines;
mod links;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::profile::Profile;

pub fn any(body: &str) -> Profile {
    if let Ok(document) = serde_json::from_str::<Value>(body) {
        return match document {
            Value::Array(configurations) => documents::xray(configurations),
            _ if document["outbounds"].is_array() => documents::sing_box(document),
            _ => documents::outline(&document),
        };
    }

    if body.lines().any(|line| line.starts_with("proxies:")) {
        return documents::clash(serde_saphyr::from_str(body).unwrap());
    }

    match from_base64(body) {
        Some(list) => links::list(&list),
        None => lines::profile(body),
    }
}

fn from_base64(text: &str) -> Option<String> {
    let bytes = STANDARD.decode(text.trim()).ok()?;
    String::from_utf8(bytes).ok()
}
