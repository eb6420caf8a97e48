//! User templates. Marzban only stores them: no route makes a user from one.

use serde_json::{Value, json};

use super::inbounds::Protocol;

#[derive(Clone, Default)]
pub struct Template {
    pub id: i64,
    pub name: String,
    pub data_limit: i64,
    pub expire_duration: i64,
    pub username_prefix: Option<String>,
    pub username_suffix: Option<String>,
    pub tags: Vec<String>,
}

impl Template {
    /// Tags come back under their real protocol, and unknown ones not at all.
    pub fn show(&self) -> Value {
        let tags_of = |protocol: Protocol| {
            let all = protocol.inbounds().map(|inbound| inbound.tag);
            let tags: Vec<_> = all
                .filter(|tag| self.tags.iter().any(|stored| stored == tag))
                .collect();
            (!tags.is_empty()).then_some((protocol.name(), tags))
        };

        json!({
            "name": self.name,
            "data_limit": self.data_limit,
            "expire_duration": self.expire_duration,
            "username_prefix": self.username_prefix,
            "username_suffix": self.username_suffix,
            "inbounds": Protocol::ALL.into_iter().filter_map(tags_of).collect::<Value>(),
            "id": self.id,
        })
    }
}
