//! What programs send: JSON bodies, numbers and idempotency keys.

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::base::error::{AtField, Error, RefusalKind, Result, broken_json};
use crate::base::i18n::{Locale, Message};
use crate::base::units::{IdempotencyKey, Invalid, Limit, Money, printable};
use crate::domain::orders::ExpectedPrice;
use crate::handlers::http::{BODY_LIMIT, read_body};

/// A JSON body, refused by the name of the first field that does not fit.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let bytes = read_body(request.into_body(), BODY_LIMIT).await?;
        serde_json::from_slice::<IgnoredAny>(&bytes).map_err(broken_json)?;

        if !bytes.trim_ascii_start().starts_with(b"{") {
            return Err(RefusalKind::Invalid.because("json-not-object"));
        }

        serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(&bytes))
            .map(Self)
            .map_err(misfit)
    }
}

fn misfit(error: serde_path_to_error::Error<serde_json::Error>) -> Error {
    let path = printable(&error.path().to_string(), 100);
    let detail = error.inner().to_string();
    let missing = detail
        .strip_prefix("missing field `")
        .and_then(|rest| rest.split('`').next());
    match missing {
        Some(field) if path == "." => RefusalKind::Invalid.at(field, Invalid::Required),
        Some(field) => RefusalKind::Invalid.at(&format!("{path}.{field}"), Invalid::Required),
        None if detail.starts_with("unknown field") => {
            RefusalKind::Invalid.at(&path, "json-unknown-field")
        }
        None => {
            // What comes before would quote the value, which may be a password.
            let expected = detail.rsplit_once("expected ").map_or("", |(_, rest)| {
                rest.split(" at line").next().unwrap_or(rest)
            });
            let key = if expected.is_empty() {
                "invalid-choice"
            } else {
                "json-wrong-type"
            };
            RefusalKind::Invalid.at(
                &path,
                Message::new(key).with("expected", printable(expected, 200)),
            )
        }
    }
}

/// A number, or a string that holds one. It is read as written and never passes through a float.
#[derive(Debug, utoipa::ToSchema)]
#[schema(examples("30000"))]
pub struct Number(String);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        Ok(Self(
            serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned()),
        ))
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl Number {
    pub fn into_text(self) -> String {
        self.0
    }

    pub fn parse<T>(
        &self,
        field: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Result<T> {
        parse(&self.0).at(field)
    }

    pub fn money(&self, field: &str, locale: &Locale) -> Result<Money> {
        Money::exact(&self.0, locale.currency.decimals).at(field)
    }

    /// A price per GB or per day, which may be finer than the currency.
    pub fn rate(&self, field: &str) -> Result<Money> {
        Money::exact(&self.0, Money::DECIMALS).at(field)
    }
}

pub fn required<T>(value: Option<T>, field: &str) -> Result<T> {
    value.ok_or(Invalid::Required).at(field)
}

/// Takes each field's name and whether it is left over. A field that would be ignored most likely
/// means that the caller expects something else.
pub fn require_unsent(fields: &[(&str, bool)]) -> Result<()> {
    let sent = fields.iter().find(|(_, sent)| *sent);
    sent.map_or(Ok(()), |(field, _)| {
        Err(RefusalKind::Invalid.at(field, "field-not-for-kind"))
    })
}

pub fn agreed(expected_amount: &Option<Number>, locale: &Locale) -> Result<ExpectedPrice> {
    let expected = expected_amount
        .as_ref()
        .map(|amount| amount.money("expected_amount", locale));
    Ok(expected
        .transpose()?
        .map_or(ExpectedPrice::AnyPrice, ExpectedPrice::Price))
}

pub fn optional<T>(
    number: &Option<Number>,
    field: &str,
    parse: impl FnOnce(&str) -> Result<T, Invalid>,
) -> Result<Option<T>> {
    number
        .as_ref()
        .map(|number| number.parse(field, parse))
        .transpose()
}

pub fn limit<T>(
    number: &Option<Number>,
    field: &str,
    parse: impl FnOnce(&str) -> Result<T, Invalid>,
) -> Result<Limit<T>> {
    optional(number, field, parse).map(Limit::from)
}

/// For a field that must be sent but may be null, so that nothing is unlimited by being left out.
pub fn nullable<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Number>, D::Error> {
    Option::deserialize(deserializer)
}

/// For a PATCH, where a field that is left out differs from one that is null.
pub fn sent<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// What a field that was read by [`sent`] makes of a value that may be absent. Empty is null.
pub fn patched<T>(
    sent: &Option<Option<impl ToString>>,
    present: Option<T>,
    field: &str,
    parse: impl FnOnce(&str) -> Result<T, Invalid>,
) -> Result<Option<T>> {
    let Some(sent) = sent else { return Ok(present) };
    sent.as_ref()
        .map(ToString::to_string)
        .filter(|text| !text.is_empty())
        .as_deref()
        .map(parse)
        .transpose()
        .at(field)
}

#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Header)]
pub struct Key {
    /// Your name for this request. Sent again, it gives the same result and moves no more money.
    #[param(rename = "Idempotency-Key", value_type = String, max_length = 255)]
    pub key: IdempotencyKey,
}

impl<S: Send + Sync> FromRequestParts<S> for Key {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        const HEADER: &str = "Idempotency-Key";

        let given = parts
            .headers
            .get(HEADER)
            .and_then(|value| str::from_utf8(value.as_bytes()).ok());
        let given = given.ok_or_else(|| RefusalKind::Invalid.at(HEADER, "key-required"))?;
        Ok(Self {
            key: IdempotencyKey::parse(given).at(HEADER)?,
        })
    }
}

impl Key {
    /// Where none is needed. One that is given must still be right.
    pub fn or_random(given: Result<Self>) -> Result<IdempotencyKey> {
        match given {
            Err(Error::Refused(refusal)) if refusal.message.key == "key-required" => {
                Ok(IdempotencyKey::random())
            }
            given => Ok(given?.key),
        }
    }
}

pub fn query<T: serde::de::DeserializeOwned>(uri: &axum::http::Uri) -> Result<T> {
    axum::extract::Query::try_from_uri(uri)
        .map(|query| query.0)
        .map_err(|_| RefusalKind::Malformed.because("query-broken"))
}
