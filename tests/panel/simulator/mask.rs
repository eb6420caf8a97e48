//! Hides what differs between two runs of Marzban, and nothing else.
//!
//! Generated secrets and times are numbered in order of appearance rather than blanked, so two
//! stories are equal only if those change, and stay the same, at the same points.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::Value;

/// The recorded server picked at random between this Reality short id and an empty one.
const SHORT_ID: &str = "&sid=6ba85179e30d4fc2#";

#[derive(Default)]
pub struct Mask {
    /// Everything that requests have said. A secret found here was chosen, and must match as it is.
    sent: String,
    secrets: Vec<String>,
    times: Vec<String>,
}

impl Mask {
    pub fn note_request(&mut self, body: &Value) {
        self.sent += &body.to_string();
    }

    /// A user's `proxies` come before its `links`, so secrets are known by the time links are met.
    pub fn apply(&mut self, key: &str, value: &Value) -> Value {
        match (key, value) {
            (_, Value::Object(fields)) => fields
                .iter()
                .map(|(key, value)| (key, self.apply(key, value)))
                .collect(),
            (_, Value::Array(items)) => items.iter().map(|item| self.apply(key, item)).collect(),
            ("id" | "password", Value::String(secret)) if !self.sent.contains(secret) => format!(
                "<secret {} of {} bytes>",
                number(&mut self.secrets, secret),
                secret.len()
            )
            .into(),
            ("created_at" | "sub_updated_at", Value::String(time)) => {
                time.parse::<chrono::NaiveDateTime>().unwrap();
                format!("<time {}>", number(&mut self.times, time)).into()
            }
            ("links", Value::String(link)) => self.link(link).into(),
            ("subscription_url", Value::String(url)) => format!("<url of {}>", holder(url)).into(),
            ("access_token", Value::String(token)) if token.split('.').count() == 3 => {
                "<JWT>".into()
            }
            ("certificate", Value::String(pem))
                if pem.starts_with("-----BEGIN CERTIFICATE-----") =>
            {
                "<PEM CERTIFICATE>".into()
            }
            (
                "mem_total"
                | "mem_used"
                | "cpu_cores"
                | "cpu_usage"
                | "incoming_bandwidth_speed"
                | "outgoing_bandwidth_speed",
                Value::Number(figure),
            ) => if figure.is_f64() {
                "<float>"
            } else {
                "<integer>"
            }
            .into(),
            _ => value.clone(),
        }
    }

    fn link(&self, link: &str) -> String {
        let mut link = link.replace("&sid=#", SHORT_ID);
        if let Some((account, rest)) = link.strip_prefix("ss://").and_then(|l| l.split_once('@')) {
            link = format!("ss://{}@{rest}", decoded(account));
        }
        for (index, secret) in self.secrets.iter().enumerate() {
            link = link.replace(secret, &format!("<secret {index}>"));
        }
        link
    }
}

pub fn decoded(base64: &str) -> String {
    String::from_utf8(STANDARD.decode(base64).unwrap()).unwrap()
}

fn number(seen: &mut Vec<String>, value: &str) -> usize {
    seen.iter().position(|old| old == value).unwrap_or_else(|| {
        seen.push(value.into());
        seen.len() - 1
    })
}

fn holder(url: &str) -> String {
    let token = url.strip_prefix("/sub/").unwrap();
    let subject = URL_SAFE_NO_PAD.decode(&token[..token.len() - 10]).unwrap();
    String::from_utf8(subject)
        .unwrap()
        .rsplit_once(',')
        .unwrap()
        .0
        .into()
}
