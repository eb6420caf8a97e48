//! What a profile means, whatever its format.
//!
//! A setting that several formats have gets one name, such as `sni`. Any other keeps its place in
//! the document as its name, such as `smux.max-streams`, so that nothing goes uncompared.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Links,
    /// Classic Clash, Clash Meta and Stash.
    Clash,
    SingBox,
    Xray,
    Outline,
    /// Surfboard, Surge, Loon and Quantumult X.
    Lines,
}

pub struct Profile {
    pub format: Format,
    /// All that belongs to no node: DNS, groups, listeners and rules.
    pub general: Part,
    pub nodes: Vec<Part>,
}

/// A node, or the general part of a profile.
#[derive(Default)]
pub struct Part {
    pub name: String,
    /// A setting that is a list, such as `alpn`, has several values.
    pub settings: BTreeMap<String, BTreeSet<String>>,
    /// Routing rules, in order. In Xray JSON each node has its own.
    pub rules: Vec<String>,
}

impl Profile {
    pub fn of_nodes(format: Format, nodes: Vec<Part>) -> Self {
        Self {
            format,
            general: Part::default(),
            nodes,
        }
    }

    pub fn has_secret(&self, secret: &str) -> bool {
        self.nodes.iter().any(|node| node.get("secret") == secret)
    }

    /// Finds a node by its name, but for the punctuation that some formats have to change.
    pub fn node_like(&self, wanted: &Part) -> Option<&Part> {
        let letters = |name: &str| name.replace(|letter: char| !letter.is_alphanumeric(), "");
        let name = letters(&wanted.name);

        self.nodes.iter().find(|node| letters(&node.name) == name)
    }
}

impl Part {
    /// Gives the setting's first value, or empty text.
    pub fn get(&self, key: &str) -> &str {
        let first = self.settings.get(key).and_then(BTreeSet::first);
        first.map_or("", String::as_str)
    }

    /// An empty value is the same as none.
    pub fn add(&mut self, key: &str, value: &str) {
        if !value.is_empty() {
            let values = self.settings.entry(key.into()).or_default();
            values.insert(without_random_label(value));
        }
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.settings.remove(key);
        self.add(key, value);
    }

    /// Removes the setting, and gives its first value.
    pub fn take(&mut self, key: &str) -> String {
        let value = self.get(key).to_owned();
        self.settings.remove(key);

        value
    }

    /// Adds each value in the document under its path. In a list, an object is known by its tag or
    /// name if it has one, and otherwise by its position.
    pub fn add_document(&mut self, path: &str, document: &Value) {
        let inside = |key: &str| format!("{path}.{key}").trim_start_matches('.').to_owned();

        match document {
            Value::Null => {}
            Value::String(text) => self.add(path, text),
            Value::Bool(_) | Value::Number(_) => self.add(path, &document.to_string()),
            Value::Object(members) => {
                for (key, member) in members {
                    self.add_document(&inside(key), member);
                }
            }
            Value::Array(items) => {
                for (position, item) in items.iter().enumerate() {
                    if item.is_object() {
                        let label = item["tag"].as_str().or(item["name"].as_str());
                        let key = label.map_or(position.to_string(), String::from);
                        self.add_document(&inside(&key), item);
                    } else {
                        self.add_document(path, item);
                    }
                }
            }
        }
    }

    /// Each row has a shared name, and the keys that a format has for it.
    pub fn rename(&mut self, names: &[(&str, &[&str])]) {
        for (name, keys) in names {
            for key in *keys {
                for value in self.settings.remove(*key).unwrap_or_default() {
                    self.add(name, &value);
                }
            }
        }
    }

    /// Gives a node's values one spelling, and spells out or drops the defaults.
    pub fn normalised(mut self) -> Self {
        let protocol = self.take("protocol").to_lowercase();
        let protocol = match protocol.as_str() {
            "ss" => "shadowsocks",
            "hy2" => "hysteria2",
            other => other,
        };
        self.set("protocol", protocol);

        // In vmess the app chooses the cipher, and in vless there is none.
        if protocol != "shadowsocks" {
            self.take("cipher");
        }

        if self.get("transport").is_empty() {
            self.set("transport", "tcp");
        }

        if self.take("header") == "http" {
            self.set("transport", "http");
        }

        self.normalise_security();
        self.split_list("port");
        self.split_list("alpn");

        let path = self.get("path").to_owned();
        if let Some((path, size)) = path.split_once("?ed=") {
            self.set("path", path);
            self.set("early data", size);
        }

        self
    }

    fn normalise_security(&mut self) {
        let stated = self.take("security");
        let is_tls_by_default = ["trojan", "hysteria2"].contains(&self.get("protocol"));

        let security = match stated.as_str() {
            _ if self.settings.contains_key("public key") => "reality",
            "true" | "tls" => "tls",
            "" if is_tls_by_default => "tls",
            _ => "none",
        };
        self.set("security", security);

        let insecure = self.take("insecure");
        if insecure == "1" || insecure == "true" {
            self.set("insecure", "true");
        }
    }

    fn split_list(&mut self, key: &str) {
        for list in self.settings.remove(key).unwrap_or_default() {
            for item in list.split(',') {
                self.add(key, item);
            }
        }
    }
}

/// Marzban replaces the `*` of `*.example.com` with 16 random hex digits. This puts it back.
fn without_random_label(value: &str) -> String {
    if let Some((label, domain)) = value.split_once('.')
        && label.len() == 16
        && label.bytes().all(|digit| digit.is_ascii_hexdigit())
    {
        return format!("*.{domain}");
    }

    value.into()
}
