//! The body of a create or a modify, read as loosely as Marzban reads it, and refused in its words.

use std::collections::BTreeMap;

use axum::body::Body;
use axum::http::StatusCode;
use chrono::DateTime;
use serde_json::{Map, Value};

use super::answer::{Answer, MarzbanApiError};
use super::query;
use crate::base::units::{Bytes, Days, Invalid, Limit, Note, Time};
use crate::features::bots::NextPlan;
use crate::features::bots::calls::{AskedStatus, Change};
use crate::handlers::http::{BODY_LIMIT, read_body};
use crate::upstream::{Flow, Inbounds, Prefix, Protocol, Protocols, Username};

const BAD_NAME: &str = "Value error, Username only can be 3 to 32 characters and contain \
    a-z, 0-9, and underscores in between.";
const NOT_AN_OBJECT: &str = "Input should be a valid dictionary";
/// The end of the year 9999. An `expire` in milliseconds is beyond it.
const LAST_SECOND: i64 = 253_402_214_400;

/// A field's value, or Marzban's words for what is wrong with it.
type Parsed<T> = Result<T, String>;

/// Which call a body came with. A user cannot be created disabled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Create,
    Modify,
}

/// The fields of a body. Reading a bad field records its error and gives `None`, so that one
/// answer can name every error.
pub struct Fields {
    values: Map<String, Value>,
    errors: Map<String, Value>,
}

impl Fields {
    pub async fn read(body: Body) -> Answer<Self> {
        let bytes = read_body(body, BODY_LIMIT).await?;
        if bytes.is_empty() {
            return Err(MarzbanApiError::at("body", "Field required"));
        }

        match serde_json::from_slice(&bytes) {
            Ok(Value::Object(values)) => Ok(Self {
                values,
                errors: Map::new(),
            }),
            Ok(_) => Err(MarzbanApiError::at(
                "body",
                "Input should be a valid dictionary or object to extract fields from",
            )),
            Err(error) => {
                let position = error.column().saturating_sub(1).to_string();
                Err(MarzbanApiError::at(&position, "JSON decode error"))
            }
        }
    }

    /// Gives `None` if the field is bad, left out or null.
    fn get<T>(&mut self, name: &str, parse: impl FnOnce(&Value) -> Parsed<T>) -> Option<T> {
        let value = self.values.get(name).filter(|value| !value.is_null())?;

        match parse(value) {
            Ok(parsed) => Some(parsed),
            Err(error) => {
                self.errors.insert(name.to_owned(), error.into());
                None
            }
        }
    }

    /// Refuses the call if any field that was read is bad.
    pub fn finish(self) -> Answer<()> {
        if self.errors.is_empty() {
            return Ok(());
        }

        let status = StatusCode::UNPROCESSABLE_ENTITY;
        Err(MarzbanApiError::new(status, self.errors))
    }

    pub fn username(&mut self, prefix: &Prefix) -> Option<Username> {
        let name = self.get("username", |name| {
            Username::parse(prefix, text(name)?).map_err(|_| BAD_NAME.to_owned())
        });
        if name.is_none() {
            self.errors
                .entry("username")
                .or_insert("Field required".into());
        }

        name
    }

    pub fn change(&mut self, call: Call) -> Change {
        let expire = self.get("expire", |value| integer(value).and_then(deadline));
        let data_limit = self.get("data_limit", size);
        let refill_days = self.get("data_limit_reset_strategy", strategy);
        let note = self.get("note", note);
        let hold_seconds = self
            .get("on_hold_expire_duration", seconds)
            .filter(|&seconds| seconds > 0);
        let latest_start = self.get("on_hold_timeout", latest_start).flatten();
        let status = self.get("status", |value| status(value, call, hold_seconds, expire));

        // Unlike any other field, a null `next_plan` differs from one that is left out.
        let next_plan = if self.values.get("next_plan") == Some(&Value::Null) {
            Some(None)
        } else {
            self.get("next_plan", next_plan).map(Some)
        };

        Change {
            data_limit,
            expire,
            hold_seconds,
            latest_start,
            refill_days,
            status,
            note,
            next_plan,
        }
    }

    /// A body with no `proxies` asks for every protocol that the server has. One with no
    /// `inbounds` asks for every inbound of each protocol.
    pub fn protocols(&mut self, server: &Inbounds) -> Answer<Protocols> {
        let proxies = self.get("proxies", proxies).unwrap_or_default();
        let mut tags = self
            .get("inbounds", |inbounds| known_tags(inbounds, server))
            .unwrap_or_default();

        // Errors in fields are reported first, by `finish`.
        let disabled = proxies
            .keys()
            .find(|protocol| !server.contains_key(protocol));
        if self.errors.is_empty()
            && let Some(protocol) = disabled
        {
            let detail = format!("Protocol {protocol} is disabled on your server");
            return Err(MarzbanApiError::new(StatusCode::BAD_REQUEST, detail));
        }

        let flow = proxies
            .get(&Protocol::Vless)
            .and_then(|vless| serde_json::from_value::<Flow>(vless["flow"].clone()).ok())
            .unwrap_or_default();

        let inbounds = if proxies.is_empty() {
            tags
        } else {
            let mut inbounds = BTreeMap::new();
            for &protocol in proxies.keys() {
                inbounds.insert(protocol, tags.remove(&protocol).unwrap_or_default());
            }
            inbounds
        };

        Ok(Protocols { inbounds, flow })
    }
}

fn text(value: &Value) -> Parsed<&str> {
    value
        .as_str()
        .ok_or("Input should be a valid string".to_owned())
}

/// A whole number, which may be written as a float or in a string.
fn integer(value: &Value) -> Parsed<i64> {
    let parsed = match value {
        Value::Number(number) => {
            let whole_float = number.as_f64().filter(|float| float.fract() == 0.0);
            number
                .as_i64()
                .or(whole_float.map(|float| float as i64))
                .ok_or("Input should be a valid integer, got a number with a fractional part")
        }
        Value::String(text) => text
            .trim()
            .parse()
            .map_err(|_| "Input should be a valid integer, unable to parse string as an integer"),
        _ => Err("Input should be a valid integer"),
    };

    parsed.map_err(str::to_owned)
}

fn within(number: i64, most: i64) -> Parsed<i64> {
    if number < 0 {
        return Err("Input should be greater than or equal to 0".to_owned());
    }
    if number > most {
        return Err(format!("Input should be less than or equal to {most}"));
    }

    Ok(number)
}

fn seconds(value: &Value) -> Parsed<i64> {
    within(integer(value)?, LAST_SECOND)
}

/// Reads Unix seconds, where 0 is never. Marzban takes a negative time for one in the past.
fn deadline(timestamp: i64) -> Parsed<Limit<Time>> {
    if timestamp == 0 {
        return Ok(Limit::Unlimited);
    }

    let timestamp = within(timestamp.max(1), LAST_SECOND)?;
    Ok(DateTime::from_timestamp(timestamp, 0).into())
}

/// Reads ISO 8601 or Unix seconds.
fn latest_start(value: &Value) -> Parsed<Option<Time>> {
    if let Some(time) = value.as_str().and_then(query::time) {
        return Ok(Some(time));
    }

    integer(value)
        .and_then(deadline)
        .map(Limit::finite)
        .map_err(|_| "Input should be a valid datetime".to_owned())
}

fn note(value: &Value) -> Parsed<Note> {
    Note::parse(text(value)?).map_err(|invalid| {
        let error = match invalid {
            Invalid::TooLong { .. } => "Value error, User's note can be a maximum of 500 character",
            _ => "Value error, User's note cannot hold control characters",
        };
        error.to_owned()
    })
}

fn status(
    value: &Value,
    call: Call,
    hold_seconds: Option<i64>,
    expire: Option<Limit<Time>>,
) -> Parsed<AskedStatus> {
    let asked = value.as_str().and_then(|status| status.parse().ok());
    let has_expiry = expire.is_some_and(|expire| !expire.is_unlimited());

    let error = match asked {
        Some(AskedStatus::Disabled) | None if call == Call::Create => {
            "Input should be 'active' or 'on_hold'"
        }
        None => "Input should be 'active', 'disabled' or 'on_hold'",
        Some(AskedStatus::OnHold) if hold_seconds.is_none() => {
            "Value error, User cannot be on hold without a valid on_hold_expire_duration."
        }
        Some(AskedStatus::OnHold) if has_expiry => {
            "Value error, User cannot be on hold with specified expire."
        }
        Some(status) => return Ok(status),
    };

    Err(error.to_owned())
}

/// Part of a byte is dropped, so 0.5 asks for unlimited data, as it does of Marzban.
fn size(value: &Value) -> Parsed<Limit<Bytes>> {
    let bytes = value.as_i64().or(value.as_f64().map(|bytes| bytes as i64));
    let bytes =
        bytes.ok_or("Value error, data_limit must be an integer or a float, not a string")?;

    match within(bytes, i64::MAX - 1)? {
        0 => Ok(Limit::Unlimited),
        bytes => Ok(Limit::Of(Bytes(bytes))),
    }
}

/// Marzban's names for how often data is given afresh.
pub const STRATEGIES: [(&str, Option<Days>); 5] = [
    ("no_reset", None),
    ("day", Some(Days(1))),
    ("week", Some(Days(7))),
    ("month", Some(Days(30))),
    ("year", Some(Days(365))),
];

fn strategy(value: &Value) -> Parsed<Option<Days>> {
    let known = STRATEGIES.iter().find(|(name, _)| value == name);
    known
        .map(|&(_, every)| every)
        .ok_or("Input should be 'no_reset', 'day', 'week', 'month' or 'year'".to_owned())
}

fn next_plan(value: &Value) -> Parsed<NextPlan> {
    let plan = value.as_object().ok_or(NOT_AN_OBJECT)?;
    let given = |name: &str| plan.get(name).filter(|value| !value.is_null());

    let expire = given("expire").map(seconds).transpose()?;
    let data_limit = given("data_limit").map_or(Ok(Limit::Unlimited), size)?;

    Ok(NextPlan {
        data_limit,
        expire: expire.filter(|&expire| expire > 0).into(),
    })
}

fn proxies(value: &Value) -> Parsed<BTreeMap<Protocol, Value>> {
    let proxies = by_protocol(value)?;
    if proxies.is_empty() {
        return Err("Value error, Each user needs at least one proxy".to_owned());
    }

    Ok(proxies)
}

fn by_protocol(value: &Value) -> Parsed<BTreeMap<Protocol, Value>> {
    let unknown = |_| "Input should be 'vmess', 'vless', 'trojan' or 'shadowsocks'".to_owned();
    value
        .as_object()
        .ok_or(NOT_AN_OBJECT)?
        .iter()
        .map(|(name, value)| Ok((name.parse().map_err(unknown)?, value.clone())))
        .collect()
}

fn known_tags(value: &Value, server: &Inbounds) -> Parsed<BTreeMap<Protocol, Vec<String>>> {
    let exists = |tag: &str| server.values().flatten().any(|inbound| inbound.tag == tag);
    let mut known = BTreeMap::new();

    for (protocol, tags) in by_protocol(value)? {
        let tags: Vec<String> =
            serde_json::from_value(tags).map_err(|_| "Input should be a valid list")?;
        if let Some(tag) = tags.iter().find(|tag| !exists(tag)) {
            return Err(format!("Value error, Inbound {tag} doesn't exist"));
        }

        known.insert(protocol, tags);
    }

    Ok(known)
}
