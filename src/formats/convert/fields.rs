//! Cuts a link into its parts without checking them. Whether the link is a URL or vmess's JSON,
//! its settings are stored under the keys that a URL uses.
//!
//! A URL library will not do: credentials hold raw `/` and `@`, and IPv6 comes without brackets.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::Protocol;
use super::encoding::{text_from_base64, unescape};
use crate::base::i18n::Message;

#[derive(Default)]
pub struct Fields {
    pub credential: String,
    pub host: String,
    pub port: String,
    pub name: String,
    values: HashMap<String, String>,
}

/// Each vmess JSON key, with the URL key that it stands for. Where two stand for the same URL key,
/// the first that has a value wins.
const VMESS_KEYS: &[(&str, &str)] = &[
    ("scy", "encryption"),
    ("aid", "aid"),
    ("net", "type"),
    ("type", "headerType"),
    ("path", "path"),
    ("path", "serviceName"),
    ("path", "seed"),
    ("host", "host"),
    ("host", "authority"),
    ("mode", "mode"),
    ("type", "mode"),
    ("tls", "security"),
];
/// The keys that vmess JSON and URLs spell alike.
const SAME_KEYS: &[&str] = &[
    "extra",
    "sni",
    "peer",
    "fp",
    "alpn",
    "allowInsecure",
    "insecure",
    "pbk",
    "sid",
    "spx",
];

impl Fields {
    /// Reads what follows `scheme://`.
    pub fn read(protocol: Protocol, rest: &str) -> Result<Self, Message> {
        let (rest, fragment) = rest.split_once('#').unwrap_or((rest, ""));
        let (body, query) = rest.split_once('?').unwrap_or((rest, ""));

        let mut fields = Self {
            name: unescape(fragment),
            ..Self::default()
        };
        match (protocol, body.rsplit_once('@')) {
            (Protocol::Vmess, None) => fields.read_vmess(body)?,
            (Protocol::Ss, None) => {
                let body = unescape(body);
                let text = text_from_base64(&body).ok_or_else(damaged)?;
                let (user, address) = text.rsplit_once('@').ok_or_else(damaged)?;
                fields.read_cipher_and_password(user)?;
                fields.read_address(address);
            }
            (Protocol::Ss, Some((user, address))) => {
                let user = unescape(user);
                let user = if user.contains(':') {
                    user
                } else {
                    text_from_base64(&user).ok_or_else(damaged)?
                };
                fields.read_cipher_and_password(&user)?;
                fields.read_address(address);
            }
            (_, Some((user, address))) => {
                fields.credential = unescape(user);
                fields.read_address(address);
            }
            (_, None) => return Err(Message::new("link-no-credential")),
        }

        for (key, value) in form_urlencoded::parse(query.as_bytes()) {
            fields.set(&key, value.into_owned());
        }

        Ok(fields)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    pub fn owned(&self, key: &str) -> Option<String> {
        self.values.get(key).cloned()
    }

    pub fn lower(&self, key: &str) -> Option<String> {
        self.get(key).map(str::to_ascii_lowercase)
    }

    fn set(&mut self, key: &str, value: String) {
        if !value.is_empty() {
            self.values.entry(key.to_owned()).or_insert(value);
        }
    }

    fn read_address(&mut self, address: &str) {
        let address = address.trim().trim_end_matches('/');

        // If it ends in a bracket, it has no port and its colons belong to an IPv6 address.
        let (host, port) = if address.ends_with(']') {
            (address, "")
        } else {
            address.rsplit_once(':').unwrap_or((address, ""))
        };

        self.host = host.to_owned();
        self.port = port.to_owned();
    }

    fn read_cipher_and_password(&mut self, user: &str) -> Result<(), Message> {
        let (cipher, password) = user
            .split_once(':')
            .ok_or_else(|| Message::new("link-no-credential"))?;

        self.values
            .insert("encryption".to_owned(), cipher.to_owned());
        self.credential = password.to_owned();

        Ok(())
    }

    fn read_vmess(&mut self, body: &str) -> Result<(), Message> {
        let json = text_from_base64(&unescape(body)).ok_or_else(damaged)?;
        let object: Map<String, Value> = serde_json::from_str(&json).map_err(|_| damaged())?;
        let text = |key: &str| match object.get(key) {
            Some(Value::Bool(true)) if key == "tls" => "tls".to_owned(),
            Some(Value::Bool(false)) if key == "tls" => "none".to_owned(),
            value => value.map(as_text).unwrap_or_default(),
        };

        self.credential = text("id");
        self.host = text("add");
        self.port = text("port");

        if !text("ps").is_empty() {
            self.name = text("ps");
        }

        for (vmess_key, url_key) in VMESS_KEYS {
            self.set(url_key, text(vmess_key));
        }
        for key in SAME_KEYS {
            self.set(key, text(key));
        }

        Ok(())
    }
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(as_text).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

pub fn damaged() -> Message {
    Message::new("link-damaged")
}
