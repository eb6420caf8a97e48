//! An event's fields as people read them, each beside what it was before.

use rust_decimal::Decimal;
use serde_json::{Map, Value};

use crate::base::i18n::Message;
use crate::base::units::{Bytes, Days, Money};

/// Fields that are not shown, because they only name a thing by its id or say what the event is.
const UNSHOWN: &[&str] = &[
    "kind", "order", "member", "server", "plan", "plans", "tier", "batch", "payment", "voucher",
    "incident", "transfer", "login",
];
/// Fields that hold an object whose keys are names that someone chose.
const NAMED: &[&str] = &["own_prices", "role_mapping", "license_mapping"];

/// Fields that hold an amount of money.
const MONEY: &[&str] = &[
    "amount",
    "price",
    "per_gb",
    "per_day",
    "credit_limit",
    "metered_per_gb",
    "daily_cap",
    "usd_rate",
    "balance",
    "own_prices",
];

pub struct Change {
    /// A stable word, or for a named thing `field: name`.
    pub field: String,
    pub label: Message,
    pub before: Option<Message>,
    pub after: Message,
}

/// Lists the fields of `after`. If there is a `before`, it lists only those that differ from it.
pub(super) fn between(before: Option<&Value>, after: &Value) -> Vec<Change> {
    let old = before.map(flatten);
    let new = flatten(after);
    let removed = old
        .iter()
        .flatten()
        .filter(|(field, _)| !new.contains_key(*field))
        .map(|(field, _)| (field, &Value::Null));

    let mut changes = Vec::new();
    for (field, value) in new.iter().chain(removed) {
        let old_value = old
            .as_ref()
            .map(|old| old.get(field).unwrap_or(&Value::Null));
        let change = Change {
            field: field.clone(),
            label: label(field),
            before: old_value.map(|old_value| shown(field, old_value)),
            after: shown(field, value),
        };

        let is_worth_showing = match &change.before {
            Some(before) => *before != change.after,
            None => !is_blank(field, value),
        };
        if is_worth_showing {
            changes.push(change);
        }
    }

    changes
}

fn label(field: &str) -> Message {
    match field.split_once(": ") {
        Some((field, name)) => Message::word("field", field).with("name", name),
        None => Message::word("field", field),
    }
}

/// An event's fields that are shown, with those of nested objects lifted to the top.
fn flatten(event: &Value) -> Map<String, Value> {
    let mut fields = Map::new();

    for (field, value) in event.as_object().into_iter().flatten() {
        if UNSHOWN.contains(&field.as_str()) {
            continue;
        }

        match value {
            Value::Object(named) if NAMED.contains(&field.as_str()) => {
                for (name, value) in named {
                    fields.insert(format!("{field}: {name}"), value.clone());
                }
            }
            Value::Object(_) => fields.extend(flatten(value)),
            _ => {
                fields.insert(field.clone(), value.clone());
            }
        }
    }

    fields
}

/// Whether a value says too little to be shown when there is nothing to compare it with.
fn is_blank(field: &str, value: &Value) -> bool {
    let is_zero = value == 0
        || value
            .as_str()
            .is_some_and(|text| text.chars().all(|c| c == '0' || c == '.'));
    let is_unset = value.is_null() && !is_limit(field);
    let is_empty_list = value.as_array().is_some_and(Vec::is_empty);

    is_zero || is_unset || is_empty_list
}

/// Whether null in this field means "unlimited".
fn is_limit(field: &str) -> bool {
    matches!(field, "data_limit" | "days")
}

/// A string without its quotes, or any other value as JSON.
fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Puts a value into words, in the unit that its field's name implies.
fn shown(field: &str, value: &Value) -> Message {
    let just = Message::new("just");
    let number = as_text(value).parse::<Decimal>().ok();
    let kind = field.split(':').next().unwrap_or(field);

    match (kind, value) {
        (_, Value::Null) if is_limit(kind) => Message::new("unlimited"),
        (_, Value::Null) => Message::new("value-none"),
        (_, Value::Bool(yes)) => Message::word("value", yes),
        (_, Value::String(_) | Value::Number(_)) if MONEY.contains(&kind) && number.is_some() => {
            just.with("value", Money::from(number.unwrap_or_default().normalize()))
        }
        ("data_limit" | "bytes" | "quota", _) => {
            just.with("value", Bytes::from(number.unwrap_or_default()))
        }
        ("days" | "refill_days" | "due_days", Value::Number(days)) => {
            just.with("value", Days(days.as_i64().unwrap_or_default() as i32))
        }
        (
            "role" | "billing" | "quota_counts" | "leftover" | "refunds" | "two_factor" | "start"
            | "profile_source",
            Value::String(word),
        ) => Message::word(field, word),
        ("status", Value::String(word)) => Message::word("member", word),
        (_, Value::String(text)) => just.with("value", text),
        (_, Value::Array(items)) => {
            let items: Vec<String> = items.iter().map(as_text).collect();
            just.with("value", items.join(", "))
        }
        _ => just.with("value", value.to_string()),
    }
}
