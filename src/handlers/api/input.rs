//! Reading what programs send: JSON bodies, queries, numbers and idempotency keys.

use std::fmt;

use axum::extract::{FromRequest, FromRequestParts, Query, Request};
use axum::http::Uri;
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

        let mut json = serde_json::Deserializer::from_slice(&bytes);
        serde_path_to_error::deserialize(&mut json)
            .map(Self)
            .map_err(field_error)
    }
}

/// Turns serde's error into a refusal that names the field.
fn field_error(error: serde_path_to_error::Error<serde_json::Error>) -> Error {
    let path = printable(&error.path().to_string(), 100);
    let detail = error.inner().to_string();

    let missing = detail
        .strip_prefix("missing field `")
        .and_then(|rest| rest.split('`').next());
    if let Some(name) = missing {
        let field = if path == "." {
            name.to_owned()
        } else {
            format!("{path}.{name}")
        };
        return RefusalKind::Invalid.at(&field, Invalid::Required);
    }

    if detail.starts_with("unknown field") {
        return RefusalKind::Invalid.at(&path, "json-unknown-field");
    }

    // Only what follows "expected" is shown. What comes before it quotes the value, which may be
    // a password.
    let expected = match detail.rsplit_once("expected ") {
        Some((_, rest)) => rest.split(" at line").next().unwrap_or(rest),
        None => "",
    };
    let key = if expected.is_empty() {
        "invalid-choice"
    } else {
        "json-wrong-type"
    };
    let message = Message::new(key).with("expected", printable(expected, 200));

    RefusalKind::Invalid.at(&path, message)
}

/// A number, or a string that holds one. It is read as written and never passes through a float.
#[derive(Debug, utoipa::ToSchema)]
#[schema(examples("30000"))]
pub struct Number(String);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let text = serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned());

        Ok(Self(text))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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

    pub fn positive_money(&self, field: &str, locale: &Locale) -> Result<Money> {
        self.money(field, locale)?.positive().at(field)
    }

    /// A price per GB or per day, which may be finer than the currency.
    pub fn rate(&self, field: &str) -> Result<Money> {
        Money::exact(&self.0, Money::DECIMALS).at(field)
    }
}

pub fn required<T>(value: Option<T>, field: &str) -> Result<T> {
    value.ok_or(Invalid::Required).at(field)
}

/// Refuses the first field that was sent but has no use here, since its sender most likely expects
/// something else to happen. Takes each field's name and whether it is left over.
pub fn require_unsent(fields: &[(&str, bool)]) -> Result<()> {
    match fields.iter().find(|(_, is_left_over)| *is_left_over) {
        Some((field, _)) => Err(RefusalKind::Invalid.at(field, "field-not-for-kind")),
        None => Ok(()),
    }
}

pub fn expected_price(expected_amount: &Option<Number>, locale: &Locale) -> Result<ExpectedPrice> {
    let Some(amount) = expected_amount else {
        return Ok(ExpectedPrice::AnyPrice);
    };

    let price = amount.money("expected_amount", locale)?;
    Ok(ExpectedPrice::Price(price))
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

pub fn optional_text<T, E: Into<Message>>(
    text: &Option<String>,
    field: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> Result<Option<T>> {
    text.as_deref().map(parse).transpose().at(field)
}

/// Reads a number where null means unlimited.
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

/// Applies a field that was read by [`sent`] to an optional value. If the field was left out, the
/// current value stays. Null or an empty string clears it.
pub fn patched<T>(
    sent: &Option<Option<impl ToString>>,
    current: Option<T>,
    field: &str,
    parse: impl FnOnce(&str) -> Result<T, Invalid>,
) -> Result<Option<T>> {
    let Some(sent) = sent else { return Ok(current) };

    let text = sent
        .as_ref()
        .map(ToString::to_string)
        .filter(|text| !text.is_empty());
    optional_text(&text, field, parse)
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
            .and_then(|value| str::from_utf8(value.as_bytes()).ok())
            .ok_or_else(|| RefusalKind::Invalid.at(HEADER, "key-required"))?;
        let key = IdempotencyKey::parse(given).at(HEADER)?;

        Ok(Self { key })
    }
}

impl Key {
    /// For a request that needs no key. A key that is sent anyway must still be valid.
    pub fn or_random(given: Result<Self>) -> Result<IdempotencyKey> {
        match given {
            Err(Error::Refused(refusal)) if refusal.message.key == "key-required" => {
                Ok(IdempotencyKey::random())
            }
            given => Ok(given?.key),
        }
    }
}

pub fn query<T: DeserializeOwned>(uri: &Uri) -> Result<T> {
    let Query(params) =
        Query::try_from_uri(uri).map_err(|_| RefusalKind::Malformed.because("query-broken"))?;
    Ok(params)
}
