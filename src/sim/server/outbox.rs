//! Webhook events, from when they happen until they are delivered or given up.
//!
//! An event has no id and no time of its own: `enqueued_at` is always the server's start.
//! A failed batch holds up newer events until its retry, and then follows them.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::admins::{Admins, Caller};
use super::clock::Time;
use super::{Crash, Server, ascii_json};

const RETRIES: u8 = 3;
const RETRY_AFTER: TimeDelta = TimeDelta::seconds(180);

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Created(&'a Caller),
    Updated(&'a Caller),
    Deleted(&'a Caller),
    /// There is no caller when the review job starts a user who was on hold.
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

impl Action<'_> {
    fn name(self) -> &'static str {
        match self {
            Self::Created(_) => "user_created",
            Self::Updated(_) => "user_updated",
            Self::Deleted(_) => "user_deleted",
            Self::Enabled(_) => "user_enabled",
            Self::Disabled(_) => "user_disabled",
            Self::Limited => "user_limited",
            Self::Expired => "user_expired",
            Self::UsageReset(_) => "data_usage_reset",
            Self::ResetByNextPlan => "data_reset_by_next",
            Self::Revoked(_) => "subscription_revoked",
            Self::UsagePercent(_) => "reached_usage_percent",
            Self::DaysLeft(_) => "reached_days_left",
        }
    }

    /// The event's `by` field. With `None` the field is left out, which differs from null.
    fn by(self, admins: &Admins) -> Option<Value> {
        match self {
            Self::Created(caller)
            | Self::Updated(caller)
            | Self::Deleted(caller)
            | Self::Enabled(Some(caller))
            | Self::Disabled(caller)
            | Self::UsageReset(caller)
            | Self::Revoked(caller) => Some(admins.show_caller(caller)),
            Self::Enabled(None) => Some(Value::Null),
            Self::Limited
            | Self::Expired
            | Self::ResetByNextPlan
            | Self::UsagePercent(_)
            | Self::DaysLeft(_) => None,
        }
    }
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

        let mut content = json!({ "username": username, "action": action.name() });
        if let Some(by) = action.by(&self.admins) {
            content["by"] = by;
        }
        if !matches!(action, Action::Deleted(_)) {
            content["user"] = self.show_named(username)?;
        }

        match action {
            Action::Disabled(_) => content["reason"] = Value::Null,
            Action::UsagePercent(percent) => content["used_percent"] = json!(percent),
            Action::DaysLeft(days) => content["days_left"] = json!(days),
            _ => {}
        }

        self.outbox.fresh.push(Event {
            send_at: self.outbox.started_at,
            tries: 0,
            content: ascii_json::write(&content),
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

    pub fn set_target(&mut self, addresses: &str, secret: &str) {
        let addresses = addresses
            .split(',')
            .map(str::trim)
            .filter(|address| !address.is_empty());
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

        if events.is_empty() {
            return None;
        }

        Some(Batch {
            target: self.target.clone(),
            started_at: self.started_at,
            events,
        })
    }

    pub fn retry_later(&mut self, batch: Batch, now: Time) {
        for mut event in batch.events {
            if event.tries >= RETRIES {
                continue;
            }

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

    // The content loses its opening brace, so that its fields follow these three in one object.
    let write_event = |event: &Event| {
        format!(
            r#"{{"enqueued_at":{},"send_at":{},"tries":{},{}"#,
            seconds(started_at),
            seconds(event.send_at),
            event.tries,
            &event.content[1..],
        )
    };

    let written: Vec<String> = events.map(write_event).collect();
    format!("[{}]", written.join(","))
}
