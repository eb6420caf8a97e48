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

const BAD_NAME: &str = "Value error, Username only can be 3 to 32 characters and contain a-z, 0-9, and underscores in between.";
const NO_OBJECT: &str = "Input should be a valid dictionary";
/// The end of the year 9999. An `expire` in milliseconds is beyond it.
const LAST_SECOND: i64 = 253_402_214_400;

type Read<T> = Result<T, String>;

/// Reading a field notes its fault and gives `None`, so that one answer names every fault.
pub struct Fields {
    values: Map<String, Value>,
    faults: Map<String, Value>,
}

impl Fields {
    pub async fn of(body: Body) -> Answer<Self> {
        let bytes = read_body(body, BODY_LIMIT).await?;
        match serde_json::from_slice(&bytes) {
            _ if bytes.is_empty() => Err(MarzbanApiError::at("body", "Field required")),
            Ok(Value::Object(values)) => Ok(Self {
                values,
                faults: Map::new(),
            }),
            Ok(_) => Err(MarzbanApiError::at(
                "body",
                "Input should be a valid dictionary or object to extract fields from",
            )),
            Err(error) => Err(MarzbanApiError::at(
                &error.column().saturating_sub(1).to_string(),
                "JSON decode error",
            )),
        }
    }

    /// `None` also if it is left out or null.
    fn get<T>(&mut self, name: &str, read: impl FnOnce(&Value) -> Read<T>) -> Option<T> {
        let read = read(self.values.get(name).filter(|value| !value.is_null())?);
        read.map_err(|fault| self.faults.insert(name.to_owned(), fault.into()))
            .ok()
    }

    fn fault(&mut self, name: &str, fault: &str) {
        self.faults.entry(name).or_insert(fault.into());
    }

    pub fn finish(self) -> Answer<()> {
        if self.faults.is_empty() {
            Ok(())
        } else {
            Err(MarzbanApiError::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                self.faults,
            ))
        }
    }

    pub fn username(&mut self, prefix: &Prefix) -> Option<Username> {
        let name = self.get("username", |name| {
            Username::parse(prefix, text(name)?).map_err(|_| BAD_NAME.to_owned())
        });
        name.or_else(|| {
            self.fault("username", "Field required");
            None
        })
    }

    pub fn change(&mut self, is_new: bool) -> Change {
        let expire = self.get("expire", |expire| integer(expire).and_then(moment));
        let data_limit = self.get("data_limit", size);
        let refill_days = self.get("data_limit_reset_strategy", strategy);

        let note = self.get("note", |note| {
            Note::parse(text(note)?).map_err(|invalid| match invalid {
                Invalid::TooLong { .. } => {
                    "Value error, User's note can be a maximum of 500 character".to_owned()
                }
                _ => "Value error, User's note cannot hold control characters".to_owned(),
            })
        });

        let hold_seconds = self
            .get("on_hold_expire_duration", |seconds| {
                within(integer(seconds)?, LAST_SECOND)
            })
            .filter(|&seconds| seconds > 0);

        let latest_start = self.get("on_hold_timeout", |time| {
            match time.as_str().and_then(query::time) {
                Some(time) => Ok(Some(time)),
                None => integer(time)
                    .and_then(moment)
                    .map(Limit::finite)
                    .map_err(|_| "Input should be a valid datetime".to_owned()),
            }
        });

        let status = self.get("status", |status| {
            match status.as_str().and_then(|status| status.parse().ok()) {
                Some(AskedStatus::Disabled) | None if is_new => {
                    Err("Input should be 'active' or 'on_hold'".to_owned())
                }
                Some(AskedStatus::OnHold) if hold_seconds.is_none() => Err(
                    "Value error, User cannot be on hold without a valid on_hold_expire_duration."
                        .to_owned(),
                ),
                Some(AskedStatus::OnHold)
                    if expire.is_some_and(|expire| !expire.is_unlimited()) =>
                {
                    Err("Value error, User cannot be on hold with specified expire.".to_owned())
                }
                status => {
                    status.ok_or("Input should be 'active', 'disabled' or 'on_hold'".to_owned())
                }
            }
        });

        let next_plan = if self.values.get("next_plan") == Some(&Value::Null) {
            Some(None)
        } else {
            self.get("next_plan", next_plan).map(Some)
        };

        Change {
            data_limit,
            expire,
            hold_seconds,
            latest_start: latest_start.flatten(),
            refill_days,
            status,
            note,
            next_plan,
        }
    }

    /// With no `proxies` it is all that the server has, and with no `inbounds` all of each
    /// protocol.
    pub fn protocols(&mut self, server: &Inbounds) -> Answer<Protocols> {
        let proxies = self.get("proxies", |proxies| match by_protocol(proxies)? {
            proxies if proxies.is_empty() => {
                Err("Value error, Each user needs at least one proxy".to_owned())
            }
            proxies => Ok(proxies),
        });

        let mut tags = self
            .get("inbounds", |inbounds| known_tags(inbounds, server))
            .unwrap_or_default();
        let proxies = proxies.unwrap_or_default();
        if let Some(protocol) = proxies
            .keys()
            .find(|protocol| self.faults.is_empty() && !server.contains_key(protocol))
        {
            return Err(MarzbanApiError::new(
                StatusCode::BAD_REQUEST,
                format!("Protocol {protocol} is disabled on your server"),
            ));
        }

        let flow = proxies
            .get(&Protocol::Vless)
            .and_then(|vless| serde_json::from_value::<Flow>(vless["flow"].clone()).ok());

        let inbounds = if proxies.is_empty() {
            tags
        } else {
            proxies
                .keys()
                .map(|&protocol| (protocol, tags.remove(&protocol).unwrap_or_default()))
                .collect()
        };
        Ok(Protocols {
            inbounds,
            flow: flow.unwrap_or_default(),
        })
    }
}

fn text(value: &Value) -> Read<&str> {
    value
        .as_str()
        .ok_or("Input should be a valid string".to_owned())
}

fn integer(value: &Value) -> Read<i64> {
    match value {
        Value::Number(number) => number
            .as_i64()
            .or(number
                .as_f64()
                .filter(|number| number.fract() == 0.0)
                .map(|number| number as i64))
            .ok_or("Input should be a valid integer, got a number with a fractional part"),
        Value::String(text) => text
            .trim()
            .parse()
            .map_err(|_| "Input should be a valid integer, unable to parse string as an integer"),
        _ => Err("Input should be a valid integer"),
    }
    .map_err(str::to_owned)
}

fn within(number: i64, most: i64) -> Read<i64> {
    match number {
        ..0 => Err("Input should be greater than or equal to 0".to_owned()),
        number if number > most => Err(format!("Input should be less than or equal to {most}")),
        number => Ok(number),
    }
}

/// Marzban takes a negative time for a past one.
fn moment(seconds: i64) -> Read<Limit<Time>> {
    let time = DateTime::from_timestamp(within(seconds.max(1), LAST_SECOND)?, 0);
    Ok(time.filter(|_| seconds != 0).into())
}

/// Part of a byte is dropped, so 0.5 asks for unlimited data, as it does of Marzban.
fn size(value: &Value) -> Read<Limit<Bytes>> {
    let bytes = value.as_i64().or(value.as_f64().map(|bytes| bytes as i64));
    let bytes =
        bytes.ok_or("Value error, data_limit must be an integer or a float, not a string")?;
    Ok(Some(Bytes(within(bytes, i64::MAX - 1)?))
        .filter(|&bytes| bytes > Bytes::ZERO)
        .into())
}

pub const STRATEGIES: [(&str, Option<Days>); 5] = [
    ("no_reset", None),
    ("day", Some(Days(1))),
    ("week", Some(Days(7))),
    ("month", Some(Days(30))),
    ("year", Some(Days(365))),
];

fn strategy(value: &Value) -> Read<Option<Days>> {
    let known = STRATEGIES.iter().find(|(name, _)| value == name);
    known
        .map(|&(_, every)| every)
        .ok_or("Input should be 'no_reset', 'day', 'week', 'month' or 'year'".to_owned())
}

fn next_plan(value: &Value) -> Read<NextPlan> {
    let plan = value.as_object().ok_or(NO_OBJECT)?;
    let given = |name: &str| plan.get(name).filter(|value| !value.is_null());
    let expire = given("expire")
        .map(|expire| within(integer(expire)?, LAST_SECOND))
        .transpose()?;
    Ok(NextPlan {
        data_limit: given("data_limit").map_or(Ok(Limit::Unlimited), size)?,
        expire: expire.filter(|&expire| expire > 0).into(),
    })
}

fn by_protocol(value: &Value) -> Read<BTreeMap<Protocol, Value>> {
    let unknown = |_| "Input should be 'vmess', 'vless', 'trojan' or 'shadowsocks'".to_owned();
    value
        .as_object()
        .ok_or(NO_OBJECT)?
        .iter()
        .map(|(name, value)| Ok((name.parse().map_err(unknown)?, value.clone())))
        .collect()
}

fn known_tags(value: &Value, server: &Inbounds) -> Read<BTreeMap<Protocol, Vec<String>>> {
    let mut known = BTreeMap::new();

    for (protocol, tags) in by_protocol(value)? {
        let tags: Vec<String> =
            serde_json::from_value(tags).map_err(|_| "Input should be a valid list")?;
        if let Some(tag) = tags
            .iter()
            .find(|&tag| server.values().flatten().all(|inbound| inbound.tag != *tag))
        {
            return Err(format!("Value error, Inbound {tag} doesn't exist"));
        }

        known.insert(protocol, tags);
    }

    Ok(known)
}
