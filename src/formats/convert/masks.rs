//! Xray's final masks, which a link gives as JSON in `fm`. Only Xray has them, so the question for
//! any other format is whether the server would still understand a client that left them off.

use serde::Serialize;
use serde_json::{Map, Value};

use super::fields::damaged;
use super::parse::json_object;
use crate::base::i18n::Message;

const CLIENT_SIDE_MASKS: &[&str] = &["fragment", "noise", "udphop"];

#[derive(Default, Serialize)]
pub struct Masks(Map<String, Value>);

impl Masks {
    pub fn read(text: &str) -> Result<Self, Message> {
        let mut members = json_object(text)?.unwrap_or_default();
        members.retain(|_, member| !is_empty(member));

        let has_shape = members.iter().all(|(key, member)| match key.as_str() {
            "tcp" | "udp" => member
                .as_array()
                .is_some_and(|masks| masks.iter().all(|mask| mask["type"].is_string())),
            "quicParams" => member.is_object(),
            _ => true,
        });
        if !has_shape {
            return Err(damaged());
        }

        Ok(Self(members))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn to_json(&self) -> Value {
        Value::Object(self.0.clone())
    }

    /// The masks of `tcp` or of `udp`, from the innermost outwards.
    pub fn of(&self, network: &str) -> &[Value] {
        let masks = self.0.get(network).and_then(Value::as_array);

        masks.map_or(&[], Vec::as_slice)
    }

    /// Whether there is a mask whose type starts with `family`.
    pub fn has(&self, family: &str) -> bool {
        self.all().any(|mask| kind(mask).starts_with(family))
    }

    /// The password of a plain Salamander mask. One with a packet size is another obfuscation.
    pub fn salamander(&self) -> Option<&str> {
        let mask = self.all().find(|mask| kind(mask) == "salamander")?;
        let settings = &mask["settings"];
        if !is_empty(&settings["packetSize"]) {
            return None;
        }

        settings["password"]
            .as_str()
            .filter(|text| !text.is_empty())
    }

    /// How many of the masks the server has too, so that nothing connects without them.
    pub fn shared_with_server(&self) -> usize {
        self.all()
            .filter(|mask| !CLIENT_SIDE_MASKS.contains(&kind(mask)))
            .count()
    }

    pub fn has_client_side_settings(&self) -> bool {
        let has_other_keys = self.0.keys().any(|key| key != "tcp" && key != "udp");

        has_other_keys || self.all().count() > self.shared_with_server()
    }

    fn all(&self) -> impl Iterator<Item = &Value> {
        self.of("tcp").iter().chain(self.of("udp"))
    }
}

fn kind(mask: &Value) -> &str {
    mask["type"].as_str().unwrap_or_default()
}

/// Panels write a setting that is not in use as any of these.
pub fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Bool(is_on) => !is_on,
        Value::Number(number) => number.as_u64() == Some(0),
        Value::String(text) => text.is_empty() || text == "0",
        Value::Array(items) => items.is_empty(),
        Value::Object(members) => members.is_empty(),
    }
}
