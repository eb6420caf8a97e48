//! The query of a call, or the form of a login. A name may come more than once.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use chrono::{DateTime, Datelike, NaiveDateTime, TimeDelta};

use super::answer::{Answer, MarzbanApiError};
use crate::base::units::Time;

/// Names and their values. An empty value counts as left out.
pub struct Query(Vec<(String, String)>);

/// The part of a list that a call asks for.
pub struct Page {
    pub offset: i64,
    pub limit: Option<i64>,
}

impl<S: Send + Sync> FromRequestParts<S> for Query {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let query = parts.uri.query().unwrap_or_default();
        Ok(Self::decode(query.as_bytes()))
    }
}

impl Query {
    pub fn decode(encoded: &[u8]) -> Self {
        Self::of(form_urlencoded::parse(encoded).into_owned())
    }

    pub fn of(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let filled = pairs.into_iter().filter(|(_, value)| !value.is_empty());
        Self(filled.collect())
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

    pub fn page(&self) -> Answer<Page> {
        Ok(Page {
            offset: self.positive("offset")?.unwrap_or(0),
            limit: self.positive("limit")?,
        })
    }

    /// Zero or less counts as left out.
    fn positive(&self, name: &str) -> Answer<Option<i64>> {
        let Some(text) = self.get(name) else {
            return Ok(None);
        };

        match text.parse::<i64>() {
            Ok(number) if number > 0 => Ok(Some(number)),
            Ok(_) => Ok(None),
            Err(_) => Err(MarzbanApiError::at(
                name,
                "Input should be a valid integer, unable to parse string as an integer",
            )),
        }
    }

    /// The times under these two names. The end defaults to now, and the start to 30 days before
    /// the end.
    pub fn range(&self, start_name: &str, end_name: &str, now: Time) -> Answer<(Time, Time)> {
        let invalid =
            || MarzbanApiError::new(StatusCode::BAD_REQUEST, "Invalid date range or format");
        let read = |name: &str| {
            self.get(name)
                .map(|text| time(text).ok_or_else(invalid))
                .transpose()
        };

        let end = read(end_name)?.unwrap_or(now);
        let start = read(start_name)?.unwrap_or(end - TimeDelta::days(30));
        if start > end {
            return Err(invalid());
        }

        Ok((start, end))
    }
}

/// Reads ISO 8601. A time with no zone is in UTC.
pub fn time(text: &str) -> Option<Time> {
    let date = text.get(..10)?;
    // A `+` that was not escaped arrives as a space.
    let time_of_day = text.get(11..).unwrap_or("00:00:00").replace(' ', "+");
    let text = format!("{date}T{time_of_day}");

    let time = match DateTime::parse_from_rfc3339(&text) {
        Ok(zoned) => zoned.to_utc(),
        Err(_) => ["%FT%T%.f", "%FT%R"]
            .iter()
            .find_map(|format| NaiveDateTime::parse_from_str(&text, format).ok())?
            .and_utc(),
    };

    (1..=9999).contains(&time.year()).then_some(time)
}
