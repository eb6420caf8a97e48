//! The query of a call, or the form of a login. A name may come more than once.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use chrono::{DateTime, Datelike, NaiveDateTime, TimeDelta};

use super::answer::{Answer, MarzbanApiError};
use crate::base::units::Time;

pub struct Query(Vec<(String, String)>);

impl<S: Send + Sync> FromRequestParts<S> for Query {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::decode(
            parts.uri.query().unwrap_or_default().as_bytes(),
        ))
    }
}

impl Query {
    pub fn decode(encoded: &[u8]) -> Self {
        Self::of(form_urlencoded::parse(encoded).into_owned())
    }

    pub fn of(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        Self(
            pairs
                .into_iter()
                .filter(|(_, value)| !value.is_empty())
                .collect(),
        )
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).last()
    }

    /// The offset, and the limit if there is one.
    pub fn page(&self) -> Answer<(i64, Option<i64>)> {
        let count = |name: &str| match self.get(name).map(str::parse::<i64>).transpose() {
            Ok(count) => Ok(count.filter(|&count| count > 0)),
            Err(_) => Err(MarzbanApiError::at(
                name,
                "Input should be a valid integer, unable to parse string as an integer",
            )),
        };
        Ok((count("offset")?.unwrap_or(0), count("limit")?))
    }

    /// Without a start, the 30 days before the end.
    pub fn range(&self, start: &str, end: &str, now: Time) -> Answer<(Time, Time)> {
        let wrong =
            || MarzbanApiError::new(StatusCode::BAD_REQUEST, "Invalid date range or format");
        let read = |name: &str| {
            self.get(name)
                .map(|text| time(text).ok_or_else(wrong))
                .transpose()
        };
        let end = read(end)?.unwrap_or(now);
        Some((read(start)?.unwrap_or(end - TimeDelta::days(30)), end))
            .filter(|(start, end)| start <= end)
            .ok_or_else(wrong)
    }
}

/// ISO 8601. With no zone it is UTC.
pub fn time(text: &str) -> Option<Time> {
    // A `+` that was not escaped arrives as a space.
    let text = format!(
        "{}T{}",
        text.get(..10)?,
        text.get(11..).unwrap_or("00:00:00").replace(' ', "+")
    );
    let plain = ["%FT%T%.f", "%FT%R"]
        .iter()
        .find_map(|form| NaiveDateTime::parse_from_str(&text, form).ok());

    let time = DateTime::parse_from_rfc3339(&text)
        .ok()
        .map(|time| time.to_utc())
        .or(plain.map(|time| time.and_utc()));
    time.filter(|time| (1..=9999).contains(&time.year()))
}
