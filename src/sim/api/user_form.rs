//! The body of a create or a PUT of a user. `None` means that the field was left out or null.

use serde_json::{Map, Value};
use uuid::Uuid;

use super::fields::{self, Fields, NOT_AN_OBJECT};
use crate::sim::http::reply::Reply;
use crate::sim::server::clock::Time;
use crate::sim::server::inbounds::{Inbound, Protocol};
use crate::sim::server::proxy::Proxy;
use crate::sim::server::user::{NextPlan, ResetStrategy, Status};

const NOTE_LENGTH: usize = 500;
const BAD_USERNAME: &str = "Value error, Username only can be 3 to 32 characters \
                            and contain a-z, 0-9, and underscores in between.";

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Create,
    Modify,
}

type Tags = Vec<(Protocol, Vec<&'static str>)>;

pub struct UserForm {
    pub proxies: Vec<Proxy>,
    pub expire: Option<i64>,
    pub data_limit: Option<i64>,
    pub reset_strategy: Option<ResetStrategy>,
    pub inbounds: Option<Tags>,
    pub note: Option<String>,
    pub hold_duration: Option<i64>,
    pub hold_timeout: Option<Time>,
    pub auto_delete_in_days: Option<i64>,
    pub next_plan: Option<NextPlan>,
    /// Empty in a PUT.
    pub username: String,
    pub status: Option<Status>,
}

impl UserForm {
    /// Fields are read in the order in which Marzban lists their errors.
    pub fn read(body: Value, purpose: Purpose) -> Result<Self, Reply> {
        let mut fields = Fields::of_body(body)?;
        let proxies = proxies(&mut fields, purpose).unwrap_or_default();

        let mut form = Self {
            expire: fields.integer("expire"),
            data_limit: data_limit(&mut fields),
            reset_strategy: reset_strategy(&mut fields),
            inbounds: inbounds(&mut fields, purpose, &proxies),
            note: note(&mut fields),
            hold_duration: fields
                .integer("on_hold_expire_duration")
                .filter(|seconds| *seconds != 0),
            hold_timeout: hold_timeout(&mut fields),
            auto_delete_in_days: fields.integer("auto_delete_in_days"),
            next_plan: next_plan(&mut fields),
            username: match purpose {
                Purpose::Create => fields.required("username", username),
                Purpose::Modify => String::new(),
            },
            status: None,
            proxies,
        };

        form.status = status(&mut fields, purpose, &form);
        fields.finish()?;

        Ok(form)
    }

    pub fn has_plan_without_limit(&self) -> bool {
        self.next_plan.is_some_and(|plan| plan.data_limit.is_none())
    }
}

/// As in Marzban, only the part before the first `-`, `@` or `.` has its length checked, and the
/// name may end in one newline.
fn username(fields: &mut Fields, name: &str) -> Option<String> {
    let username = fields.text(name)?;
    let line = username.strip_suffix('\n').unwrap_or(&username);
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';

    let first_part_length = line.chars().take_while(|c| in_word(*c)).count();
    let has_valid_characters = line.chars().all(|c| in_word(c) || "-@.".contains(c));
    if (3..=32).contains(&first_part_length) && has_valid_characters {
        return Some(username);
    }

    fields.refuse(name, BAD_USERNAME)
}

fn proxies(fields: &mut Fields, purpose: Purpose) -> Option<Vec<Proxy>> {
    let sent = fields.raw("proxies")?;
    let is_empty = sent.is_null() || sent.as_object().is_some_and(Map::is_empty);
    if is_empty && purpose == Purpose::Create {
        return fields.refuse("proxies", "Value error, Each user needs at least one proxy");
    }

    let Value::Object(sent) = sent else {
        return fields.crash();
    };

    let mut proxies = Vec::new();
    for (name, settings) in sent {
        let Some(protocol) = Protocol::named(&name) else {
            let why = format!("Value error, '{name}' is not a valid ProxyTypes");
            return fields.refuse("proxies", why);
        };
        let Value::Object(settings) = settings else {
            return fields.refuse("proxies", "Input should be a valid dictionary");
        };

        proxies.push(fields.inside(settings, |fields| proxy(fields, protocol)));
    }

    Some(proxies)
}

fn proxy(fields: &mut Fields, protocol: Protocol) -> Proxy {
    let mut proxy = Proxy::new(protocol);

    let secret = match protocol {
        Protocol::Vless | Protocol::Vmess => uuid(fields),
        Protocol::Trojan | Protocol::Shadowsocks => fields.text("password"),
    };
    proxy.secret = secret.unwrap_or(proxy.secret);

    match protocol {
        Protocol::Vless | Protocol::Trojan => {
            let flows = ["", "xtls-rprx-vision"].map(|flow| (flow, flow));
            proxy.flow = fields.choice("flow", &flows).unwrap_or(proxy.flow);
        }
        Protocol::Shadowsocks => {
            let methods = ["aes-128-gcm", "aes-256-gcm", "chacha20-ietf-poly1305"]
                .map(|method| (method, method));
            proxy.method = fields.choice("method", &methods).unwrap_or(proxy.method);
        }
        Protocol::Vmess => {}
    }

    proxy
}

fn uuid(fields: &mut Fields) -> Option<String> {
    match fields.raw("id")?.as_str().map(Uuid::parse_str) {
        Some(Ok(id)) => Some(id.to_string()),
        Some(Err(_)) => fields.refuse("id", "Input should be a valid UUID"),
        None => fields.refuse("id", "UUID input should be a string, bytes or UUID object"),
    }
}

/// A create looks only at the protocols in `proxies`; a PUT checks every tag it is sent.
fn inbounds(fields: &mut Fields, purpose: Purpose, proxies: &[Proxy]) -> Option<Tags> {
    let sent = match fields.raw("inbounds")? {
        Value::Object(sent) => sent,
        _ if purpose == Purpose::Create => return fields.crash(),
        _ => return fields.refuse("inbounds", "Input should be a valid dictionary"),
    };

    let mut chosen = Tags::new();
    for (name, tags) in sent {
        let Some(protocol) = Protocol::named(&name) else {
            continue;
        };
        let has_proxy = proxies.iter().any(|proxy| proxy.protocol == protocol);
        if purpose == Purpose::Create && !has_proxy {
            continue;
        }

        let tags = match tags {
            Value::Array(tags) => tags,
            Value::Null => Vec::new(),
            _ => return fields.refuse("inbounds", "Input should be a valid list"),
        };

        chosen.push((protocol, known_tags(fields, &tags)?));
    }

    Some(chosen)
}

/// Refuses the first tag that no inbound has.
fn known_tags(fields: &mut Fields, sent: &[Value]) -> Option<Vec<&'static str>> {
    let mut tags = Vec::new();
    for value in sent {
        let tag = value
            .as_str()
            .map_or_else(|| value.to_string(), String::from);
        let Some(inbound) = Inbound::tagged(&tag) else {
            let why = format!("Value error, Inbound {tag} doesn't exist");
            return fields.refuse("inbounds", why);
        };

        tags.push(inbound.tag);
    }

    Some(tags)
}

/// A fraction is cut toward zero before the sign is looked at, so -0.5 means unlimited.
fn data_limit(fields: &mut Fields) -> Option<i64> {
    let whole = match fields.given("data_limit")? {
        Value::Number(number) if number.is_f64() => number.as_f64()?.trunc().into(),
        value @ (Value::Number(_) | Value::Bool(_)) => value,
        _ => {
            let why = "Value error, data_limit must be an integer or a float, not a string";
            return fields.refuse("data_limit", why);
        }
    };
    let Ok(Some(limit)) = fields::integer(&whole) else {
        return fields.crash();
    };

    fields.not_negative("data_limit", limit)
}

fn reset_strategy(fields: &mut Fields) -> Option<ResetStrategy> {
    let strategies = [
        ("no_reset", ResetStrategy::NoReset),
        ("day", ResetStrategy::Day),
        ("week", ResetStrategy::Week),
        ("month", ResetStrategy::Month),
        ("year", ResetStrategy::Year),
    ];
    fields.choice("data_limit_reset_strategy", &strategies)
}

fn note(fields: &mut Fields) -> Option<String> {
    let note = fields.text("note")?;
    if note.chars().count() > NOTE_LENGTH {
        let why = "Value error, User's note can be a maximum of 500 character";
        return fields.refuse("note", why);
    }

    Some(note)
}

/// A zone offset is dropped, not converted.
fn hold_timeout(fields: &mut Fields) -> Option<Time> {
    if fields.given("on_hold_timeout")? == 0 {
        return None;
    }

    fields.time("on_hold_timeout").map(|stated| stated.local)
}

fn next_plan(fields: &mut Fields) -> Option<NextPlan> {
    let Value::Object(plan) = fields.given("next_plan")? else {
        return fields.refuse("next_plan", NOT_AN_OBJECT);
    };

    Some(fields.inside(plan, |fields| NextPlan {
        data_limit: fields.integer("data_limit"),
        expire: fields.integer("expire"),
        add_remaining_traffic: fields.flag("add_remaining_traffic").unwrap_or(false),
        fire_on_either: fields.flag("fire_on_either").unwrap_or(true),
    }))
}

fn status(fields: &mut Fields, purpose: Purpose, form: &UserForm) -> Option<Status> {
    let active = ("active", Status::Active);
    let on_hold = ("on_hold", Status::OnHold);
    let status = match purpose {
        Purpose::Create => fields.choice("status", &[active, on_hold])?,
        Purpose::Modify => {
            fields.choice("status", &[active, ("disabled", Status::Disabled), on_hold])?
        }
    };

    let conflict = match status {
        Status::OnHold if form.hold_duration.is_none() => "without a valid on_hold_expire_duration",
        Status::OnHold if form.expire.is_some_and(|expire| expire != 0) => "with specified expire",
        _ => return Some(status),
    };
    let why = format!("Value error, User cannot be on hold {conflict}.");

    fields.refuse("status", why)
}
