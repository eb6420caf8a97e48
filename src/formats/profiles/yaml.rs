//! Reads a Clash profile as leniently as mihomo does, and adds to its text without rewriting it.
//!
//! Writing the YAML anew could turn a short id such as `0123` into a number.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use serde_saphyr::options::{DuplicateKeyPolicy, NonFiniteFloatPolicy};

use super::link_list::is_comment_or_blank;

/// The limits leave room for 10,000 nodes, and stop aliases that expand without end.
pub fn read(body: &str) -> Option<Value> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_nodes: 600_000,
            max_total_scalar_bytes: 16 << 20,
            max_merge_keys: 50_000,
            enforce_alias_anchor_ratio: false,
        },
        duplicate_keys: DuplicateKeyPolicy::LastWins,
        non_finite_float_policy: NonFiniteFloatPolicy::AsString,
        strict_booleans: true,
        with_snippet: false,
    };

    let Lenient(profile) = serde_saphyr::from_str_with_options(body, options).ok()?;
    Some(profile)
}

/// `Value` itself refuses a number past 64 bits, which is what a long password of digits reads as.
struct Lenient(Value);

impl<'de> Deserialize<'de> for Lenient {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(LenientVisitor).map(Self)
    }
}

struct LenientVisitor;

impl<'de> Visitor<'de> for LenientVisitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any YAML value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i128<E>(self, value: i128) -> Result<Value, E> {
        Ok(value.to_string().into())
    }

    fn visit_u128<E>(self, value: u128) -> Result<Value, E> {
        Ok(value.to_string().into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Lenient(item)) = sequence.next_element()? {
            items.push(item);
        }

        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut mapping: A) -> Result<Value, A::Error> {
        let mut members = Map::new();
        while let Some((key, Lenient(value))) = mapping.next_entry()? {
            members.insert(key, value);
        }

        Ok(Value::Object(members))
    }
}

/// Puts `entries` first in the top-level list under `key`, and makes the list if there is none.
/// This looks only at the text, so the caller must check what the result means.
pub fn prepend(body: &str, key: &str, entries: &[Value]) -> String {
    let Some(after_colon) = find_key(body, key) else {
        let separator = if body.ends_with('\n') { "" } else { "\n" };
        return format!("{body}{separator}{key}:\n{}", block(entries, ""));
    };

    let mut at = after_colon;
    for line in body[after_colon..].split_inclusive('\n') {
        let content = line.trim_start();
        let indent = &line[..line.len() - content.len()];

        if content.starts_with('[') {
            let (before, after) = body.split_at(at + indent.len() + 1);
            let flow: String = entries.iter().map(|entry| format!("{entry}, ")).collect();
            return format!("{before}{flow}{after}");
        }

        let is_key_line = at == after_colon;
        if !is_key_line && !is_comment_or_blank(line) {
            let (before, after) = body.split_at(at);
            return format!("{before}{}{after}", block(entries, indent));
        }

        at += line.len();
    }

    format!("{body}\n{}", block(entries, ""))
}

/// Finds where the key's value starts. Of repeated keys the last counts, as it does in `read`.
fn find_key(body: &str, key: &str) -> Option<usize> {
    let mut found = None;
    let mut at = 0;

    for line in body.split_inclusive('\n') {
        if let Some((name, _)) = line.split_once(':') {
            let bare = name
                .trim_end()
                .trim_matches(['"', '\'', super::BYTE_ORDER_MARK]);
            if bare == key {
                found = Some(at + name.len() + 1);
            }
        }

        at += line.len();
    }

    found
}

/// JSON on one line is YAML too, as long as its strings hold no control characters.
fn block(entries: &[Value], indent: &str) -> String {
    entries
        .iter()
        .map(|entry| format!("{indent}- {entry}\n"))
        .collect()
}
