//! Cuts a link into its parts without checking them. Whether the link is a URL or vmess's JSON,
//! its settings are stored under the keys that a URL uses.
//!
//! A URL library will not do: credentials hold raw `/` and `@`, and IPv6 comes without brackets.

use std::collections::{BTreeMap, HashSet};

use serde_json::{Map, Value};

use super::encoding::{text_from_base64, unescape};
use super::{Protocol, plugin, shadowrocket, xhttp};
use crate::base::i18n::Message;

#[derive(Default)]
pub struct Fields {
    pub credential: String,
    pub host: String,
    pub port: String,
    pub name: String,
    values: BTreeMap<String, String>,
    /// The keys that the link gives with no value.
    empty_keys: HashSet<String>,
    /// The keys of vmess JSON that stand for no URL key.
    foreign_keys: Vec<String>,
    /// The query as the link writes it.
    query: String,
}

/// Each vmess JSON key, with the URL key that it stands for. Where two stand for the same URL key,
/// the first that has a value wins.
const VMESS_KEYS: &[(&str, &str)] = &[
    ("scy", "encryption"),
    ("aid", "aid"),
    ("net", "type"),
    ("type", "headerType"),
    ("path", "path"),
    ("host", "host"),
    ("mode", "mode"),
    ("tls", "security"),
];
/// The vmess JSON keys that mean something else under some transports: the transport's names, the
/// key, and the URL key that it then stands for.
const REUSED_KEYS: &[(&[&str], &str, &str)] = &[
    (&["grpc", "gun"], "path", "serviceName"),
    (&["grpc", "gun"], "host", "authority"),
    (&["grpc", "gun", "xhttp", "splithttp"], "type", "mode"),
    (&["kcp", "mkcp"], "path", "seed"),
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
    "authority",
    "pcs",
    "pinSHA256",
    "pinnedPeerCertSha256",
    "vcn",
    "ech",
    "pqv",
    "fm",
    "fragment",
    "noise",
    "noises",
    "heartbeatPeriod",
];
/// The keys of vmess JSON that a URL has outside its query, and the form's version.
const OUTER_KEYS: &[&str] = &["id", "add", "port", "ps", "v"];

impl Fields {
    /// Reads what follows `scheme://` in a vless, vmess, trojan or ss link.
    pub fn read(protocol: Protocol, rest: &str) -> Result<Self, Message> {
        let (body, query, fragment) = cut(rest);

        let mut fields = Self {
            name: unescape(fragment),
            ..Self::default()
        };
        match (protocol, user_and_address(body)) {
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
            (_, None) => fields.read_base64(protocol, body)?,
        }

        fields.read_query(query);
        match protocol {
            Protocol::Ss => plugin::gather_options(&mut fields),
            _ => shadowrocket::rename_parameters(&mut fields),
        }

        Ok(fields)
    }

    /// Reads what follows `scheme://` in any other link. The credential may be missing.
    pub fn read_url(rest: &str) -> Self {
        let (body, query, fragment) = cut(rest);
        let (user, address) = user_and_address(body).unwrap_or(("", body));

        let mut fields = Self {
            credential: unescape(user),
            name: unescape(fragment),
            ..Self::default()
        };
        fields.read_address(address);
        fields.read_query(query);

        fields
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

    /// Whether the link has the key, even with no value.
    pub fn mentions(&self, key: &str) -> bool {
        self.values.contains_key(key) || self.empty_keys.contains(key)
    }

    /// Removes a setting under all its spellings, and gives the value of the first that is there.
    pub fn take(&mut self, keys: &[&str]) -> Option<String> {
        self.take_if(keys, |text| Some(text.to_owned()))
    }

    /// Like [`Self::take`], but a value that `read` refuses stays among the keys that are left.
    pub fn take_if<T>(&mut self, keys: &[&str], read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let mut first = None;
        for key in keys {
            if let Some(value) = self.get(key).and_then(&read) {
                self.values.remove(*key);
                first.get_or_insert(value);
            }
        }

        first
    }

    pub fn take_flag(&mut self, keys: &[&str]) -> bool {
        let read = |text: &str| match text.to_ascii_lowercase().as_str() {
            "1" | "true" | "tls" => Some(true),
            "0" | "false" | "none" => Some(false),
            _ => None,
        };

        self.take_if(keys, read).unwrap_or(false)
    }

    /// Removes the keys, and tells whether any of them had a value that does not mean off.
    pub fn take_any_on(&mut self, keys: &[&str]) -> bool {
        let on = self.take_if(keys, |text| (!is_off(text)).then_some(()));
        self.take(keys);

        on.is_some()
    }

    /// Whether the query gives some key this very value, with no character escaped.
    pub fn has_verbatim(&self, value: &str) -> bool {
        self.query
            .split('&')
            .filter_map(|pair| pair.split_once('='))
            .any(|(_, written)| written == value)
    }

    /// The keys that have a value and were not taken.
    pub fn keys_left(&self) -> Vec<String> {
        let keys = self.values.keys().chain(&self.foreign_keys);

        keys.cloned().collect()
    }

    /// Renames every key, so that several spellings become one.
    pub fn fold_keys(&mut self, fold: impl Fn(&str) -> String) {
        for (key, value) in std::mem::take(&mut self.values) {
            self.set(&fold(&key), value);
        }
    }

    /// The first value that a key is given stays. An empty one does not count.
    pub fn set(&mut self, key: &str, value: impl Into<String>) {
        let value = value.into();
        if value.is_empty() {
            self.empty_keys.insert(key.to_owned());
        } else {
            self.values.entry(key.to_owned()).or_insert(value);
        }
    }

    fn read_query(&mut self, query: &str) {
        query.clone_into(&mut self.query);
        for (key, value) in form_urlencoded::parse(query.as_bytes()) {
            self.set(&key, value);
        }

        let remarks = self.take(&["remarks", "remark"]);
        if self.name.is_empty() {
            self.name = remarks.unwrap_or_default();
        }
    }

    pub fn read_address(&mut self, address: &str) {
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

    /// Reads a body that is all base64, of vmess JSON or of Shadowrocket's login.
    fn read_base64(&mut self, protocol: Protocol, body: &str) -> Result<(), Message> {
        let body = unescape(body);
        let text = text_from_base64(&body)
            .or_else(|| text_from_base64(body.trim_end_matches('/')))
            .unwrap_or_default();

        let is_vmess = protocol == Protocol::Vmess;
        if is_vmess && text.trim_start().starts_with('{') {
            return self.read_vmess(&text);
        }

        match shadowrocket::read_login(protocol, &text, self) {
            Some(()) => Ok(()),
            None if is_vmess => Err(damaged()),
            None => Err(Message::new("link-no-credential")),
        }
    }

    fn read_vmess(&mut self, json: &str) -> Result<(), Message> {
        let object: Map<String, Value> = serde_json::from_str(json).map_err(|_| damaged())?;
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

        let transport = text("net").to_ascii_lowercase();
        for (transports, vmess_key, url_key) in REUSED_KEYS {
            if transports.contains(&transport.as_str()) {
                self.set(url_key, text(vmess_key));
            }
        }

        let is_same = |key: &str| SAME_KEYS.contains(&key) || xhttp::is_loose_key(key);
        for key in object.keys().filter(|key| is_same(key)) {
            self.set(key, text(key));
        }

        let is_known = |key: &str| {
            OUTER_KEYS.contains(&key)
                || is_same(key)
                || VMESS_KEYS.iter().any(|(known, _)| *known == key)
        };
        self.foreign_keys = object
            .keys()
            .filter(|key| !is_known(key) && !text(key).is_empty())
            .cloned()
            .collect();

        Ok(())
    }
}

/// Gives a link's body, its query and its fragment.
fn cut(rest: &str) -> (&str, &str, &str) {
    let (rest, fragment) = rest.split_once('#').unwrap_or((rest, ""));
    let (body, query) = rest.split_once('?').unwrap_or((rest, ""));

    (body, query, fragment)
}

/// Cuts at the last `@`, unless it starts a Telegram name. Operators put such a name in place of a
/// host, to make a node that only shows a notice.
fn user_and_address(body: &str) -> Option<(&str, &str)> {
    let (user, address) = body.rsplit_once('@')?;

    match user.strip_suffix('@') {
        Some(user) if !address.contains(['.', '[']) => Some((user, &body[user.len() + 1..])),
        _ => Some((user, address)),
    }
}

/// The items of a comma-separated value.
pub fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
}

/// Whether the value is one of the ways in which links turn a setting off.
pub fn is_off(text: &str) -> bool {
    ["0", "false", "none", "off"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text))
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
