//! Webhook events, from when they happen until they are delivered or given up.
//!
//! An event has no id and no time of its own: `enqueued_at` is always the server's start.
//! A failed batch holds up newer events until its retry, and then follows them.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::admins::Caller;
use super::clock::Time;
use super::{Crash, Server, ascii_json};

const RETRIES: u8 = 3;
const RETRY_AFTER: TimeDelta = TimeDelta::seconds(180);

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Created(&'a Caller),
    Updated(&'a Caller),
    Deleted(&'a Caller),
    /// By nobody when a hold starts.
    Enabled(Option<&'a Caller>),
    Disabled(&'a Caller),
    Limited,
    Expired,
    UsageReset(&'a Caller),
    ResetByNextPlan,
    Revoked(&'a Caller),
    UsagePercent(f64),
    DaysLeft(i64),
}

#[derive(Clone, Default)]
pub struct Target {
    pub addresses: Vec<String>,
    pub secret: String,
}

struct Event {
    send_at: Time,
    tries: u8,
    /// The JSON object of everything that does not change between tries.
    content: String,
}

pub struct Outbox {
    started_at: Time,
    target: Target,
    fresh: Vec<Event>,
    failed: Vec<Event>,
}

pub struct Batch {
    pub target: Target,
    started_at: Time,
    events: Vec<Event>,
}

impl Server {
    /// Queues an event with the user as it is now, if webhooks are on.
    pub fn announce(&mut self, username: &str, action: Action) -> Result<(), Crash> {
        if !self.outbox.is_on() {
            return Ok(());
        }

        let by = |caller| Some(self.admins.show_caller(caller));
        let (name, by, more) = match action {
            Action::Created(caller) => ("user_created", by(caller), None),
            Action::Updated(caller) => ("user_updated", by(caller), None),
            Action::Deleted(caller) => ("user_deleted", by(caller), None),
            Action::Enabled(caller) => ("user_enabled", caller.map_or(Some(Value::Null), by), None),
            Action::Disabled(caller) => {
                ("user_disabled", by(caller), Some(("reason", Value::Null)))
            }
            Action::Limited => ("user_limited", None, None),
            Action::Expired => ("user_expired", None, None),
            Action::UsageReset(caller) => ("data_usage_reset", by(caller), None),
            Action::ResetByNextPlan => ("data_reset_by_next", None, None),
            Action::Revoked(caller) => ("subscription_revoked", by(caller), None),
            Action::UsagePercent(percent) => (
                "reached_usage_percent",
                None,
                Some(("used_percent", json!(percent))),
            ),
            Action::DaysLeft(days) => ("reached_days_left", None, Some(("days_left", json!(days)))),
        };

        let mut fields = vec![("username", json!(username)), ("action", json!(name))];
        fields.extend(by.map(|by| ("by", by)));

        if !matches!(action, Action::Deleted(_)) {
            fields.push(("user", self.show_named(username)?));
        }

        fields.extend(more);

        self.outbox.fresh.push(Event {
            send_at: self.outbox.started_at,
            tries: 0,
            content: ascii_json::write(&fields.into_iter().collect()),
        });

        Ok(())
    }
}

impl Outbox {
    pub fn new(started_at: Time) -> Self {
        Self {
            started_at,
            target: Target::default(),
            fresh: Vec::new(),
            failed: Vec::new(),
        }
    }

    pub fn aim(&mut self, addresses: &str, secret: &str) {
        let addresses = addresses
            .split(',')
            .map(str::trim)
            .filter(|a| !a.is_empty());
        self.target = Target {
            addresses: addresses.map(String::from).collect(),
            secret: secret.into(),
        };
    }

    pub fn is_on(&self) -> bool {
        !self.target.addresses.is_empty()
    }

    pub fn is_held_up(&self, now: Time) -> bool {
        self.failed.iter().any(|event| event.send_at > now)
    }

    pub fn clear(&mut self) {
        self.fresh.clear();
        self.failed.clear();
    }

    pub fn preview(&self) -> String {
        write(self.fresh.iter().chain(&self.failed), self.started_at)
    }

    pub fn take(&mut self) -> Option<Batch> {
        let mut events = std::mem::take(&mut self.fresh);
        events.append(&mut self.failed);

        (!events.is_empty()).then(|| Batch {
            target: self.target.clone(),
            started_at: self.started_at,
            events,
        })
    }

    pub fn retry_later(&mut self, batch: Batch, now: Time) {
        for mut event in batch
            .events
            .into_iter()
            .filter(|event| event.tries < RETRIES)
        {
            event.tries += 1;
            event.send_at = now + RETRY_AFTER;
            self.failed.push(event);
        }
    }
}

impl Batch {
    pub fn size(&self) -> usize {
        self.events.len()
    }

    pub fn body(&self) -> String {
        write(self.events.iter(), self.started_at)
    }
}

fn write<'a>(events: impl Iterator<Item = &'a Event>, started_at: Time) -> String {
    let seconds = |time: Time| time.and_utc().format("%s%.6f");

    let event = |event: &Event| {
        format!(
            r#"{{"enqueued_at":{},"send_at":{},"tries":{},{}"#,
            seconds(started_at),
            seconds(event.send_at),
            event.tries,
            &event.content[1..],
        )
    };

    format!("[{}]", events.map(event).collect::<Vec<_>>().join(","))
}
