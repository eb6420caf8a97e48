//! An event's fields as people read them, each beside what it was before.

use serde_json::{Map, Value};

use crate::base::i18n::Message;
use crate::base::units::{Bytes, Days, Money};

/// They name a thing by its id, or say what the event is.
const UNSHOWN: &[&str] = &[
    "kind", "order", "member", "server", "plan", "plans", "tier", "batch", "payment", "voucher",
    "incident", "transfer", "login",
];
/// The keys in these are names that someone chose.
const NAMED: &[&str] = &["own_prices", "role_mapping", "license_mapping"];

pub struct Change {
    /// A stable word, or for a named thing `field: name`.
    pub field: String,
    pub label: Message,
    pub before: Option<Message>,
    pub after: Message,
}

/// With a `before`, only what differs from it.
pub(super) fn between(before: Option<&Value>, after: &Value) -> Vec<Change> {
    let old = before.map(flat);
    let new = flat(after);

    let gone = old
        .iter()
        .flatten()
        .filter(|(field, _)| !new.contains_key(*field))
        .map(|(field, _)| (field, &Value::Null));
    let changes = new.iter().chain(gone).filter_map(|(field, value)| {
        let was = old
            .as_ref()
            .map(|old| old.get(field).unwrap_or(&Value::Null));
        let is_idle = was.map_or(is_blank(field, value), |was| {
            shown(field, was) == shown(field, value)
        });

        let label = match field.split_once(": ") {
            Some((field, name)) => Message::word("field", field).with("name", name),
            None => Message::word("field", field),
        };
        (!is_idle).then(|| Change {
            field: field.clone(),
            label,
            before: was.map(|was| shown(field, was)),
            after: shown(field, value),
        })
    });

    changes.collect()
}

fn flat(event: &Value) -> Map<String, Value> {
    let mut fields = Map::new();

    for (field, value) in event
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(field, _)| !UNSHOWN.contains(&field.as_str()))
    {
        match value {
            Value::Object(named) if NAMED.contains(&field.as_str()) => fields.extend(
                named
                    .iter()
                    .map(|(name, value)| (format!("{field}: {name}"), value.clone())),
            ),
            Value::Object(_) => fields.extend(flat(value)),
            _ => _ = fields.insert(field.clone(), value.clone()),
        }
    }

    fields
}

/// Not worth a line where there is nothing to compare it with.
fn is_blank(field: &str, value: &Value) -> bool {
    let is_zero = value == 0
        || value
            .as_str()
            .is_some_and(|text| text.chars().all(|c| c == '0' || c == '.'));
    is_zero
        || (value.is_null() && !matches!(field, "data_limit" | "days"))
        || value.as_array().is_some_and(Vec::is_empty)
}

fn shown(field: &str, value: &Value) -> Message {
    let just = Message::new("just");

    let number = || {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
            .parse::<rust_decimal::Decimal>()
            .ok()
    };

    match (field.split(':').next().unwrap_or(field), value) {
        ("data_limit" | "days", Value::Null) => Message::new("unlimited"),
        (_, Value::Null) => Message::new("value-none"),
        (_, Value::Bool(yes)) => Message::word("value", yes),
        (
            "amount" | "price" | "per_gb" | "per_day" | "credit_limit" | "metered_per_gb"
            | "daily_cap" | "usd_rate" | "balance" | "own_prices",
            _,
        ) if number().is_some() => just.with(
            "value",
            Money::from(number().unwrap_or_default().normalize()),
        ),
        ("data_limit" | "bytes" | "quota", _) => {
            just.with("value", Bytes::from(number().unwrap_or_default()))
        }
        ("days" | "refill_days" | "due_days", Value::Number(days)) => {
            just.with("value", Days(days.as_i64().unwrap_or_default() as i32))
        }
        (
            "role" | "billing" | "quota_counts" | "leftover" | "refunds" | "two_factor" | "start",
            Value::String(word),
        ) => Message::word(field, word),
        ("status", Value::String(word)) => Message::word("member", word),
        (_, Value::String(text)) => just.with("value", text),
        (_, Value::Array(items)) => just.with(
            "value",
            items
                .iter()
                .map(|item| {
                    item.as_str()
                        .map_or_else(|| item.to_string(), str::to_owned)
                })
                .collect::<Vec<_>>()
                .join(", "),
        ),
        _ => just.with("value", value.to_string()),
    }
}
