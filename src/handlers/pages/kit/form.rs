//! A form's values as they were typed, and what is wrong with them.
//!
//! Reading an invalid field records its error and returns `None`. A handler reads all its fields
//! before it tests any, so that every error is shown at once. The same `Form` then fills the page's
//! inputs again.

use std::fmt::Display;
use std::str::FromStr;

use axum::body::Bytes;
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;

use crate::base::error::{Error, Refusal, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{IdempotencyKey, Invalid, Limit, digits};

const KEY: &str = "key";

#[derive(Clone, Default)]
pub struct Form {
    values: Vec<(String, String)>,
    files: Vec<(String, Bytes)>,
    refusals: Vec<Refusal>,
}

impl Form {
    pub fn decode(encoded: &[u8]) -> Self {
        Self::of(form_urlencoded::parse(encoded))
    }

    pub fn of(values: impl IntoIterator<Item = (impl Display, impl Display)>) -> Self {
        Self {
            values: values
                .into_iter()
                .map(|(name, value)| (name.to_string(), value.to_string()))
                .collect(),
            ..Self::default()
        }
    }

    pub fn get(&self, name: impl AsRef<str>) -> &str {
        self.values
            .iter()
            .find(|(key, _)| key == name.as_ref())
            .map_or("", |(_, value)| value)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.values
            .iter()
            .filter(move |(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn has(&self, name: impl AsRef<str>, value: impl Display) -> bool {
        self.all(name.as_ref())
            .any(|given| given == value.to_string())
    }

    /// Whether the form has this field at all, even an empty one.
    pub fn has_field(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    pub fn is_filled(&self, name: impl AsRef<str>) -> bool {
        !digits::plain(self.get(name)).is_empty()
    }

    pub fn add(&mut self, name: impl Display, value: impl Display) {
        self.values.push((name.to_string(), value.to_string()));
    }

    /// Adds the field, and leaves it empty if there is no value.
    pub fn add_optional(&mut self, name: impl Display, value: Option<impl Display>) {
        match value {
            Some(value) => self.add(name, value),
            None => self.add(name, ""),
        }
    }

    /// Adds an uploaded file. It also gets an empty value, so that it counts as an input and an
    /// error about the file is shown beside it.
    pub(super) fn attach(&mut self, name: String, file: Bytes) {
        self.add(&name, "");
        self.files.push((name, file));
    }

    pub fn file(&self, name: &str) -> Option<Bytes> {
        self.files
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, file)| file.clone())
    }

    pub fn set(&mut self, name: &str, value: impl Display) {
        self.values.retain(|(key, _)| key != name);
        self.add(name, value);
    }

    pub fn tick(&mut self, name: impl Display, ticked: bool) {
        if ticked {
            self.add(name, "on");
        }
    }

    /// Sets a fresh idempotency key. The next submission is then a new request, which is carried
    /// out once however often it is repeated.
    pub fn new_key(&mut self) {
        self.set(KEY, IdempotencyKey::random().as_str());
    }

    pub fn key(&mut self) -> Option<IdempotencyKey> {
        let key = IdempotencyKey::parse(self.get(KEY)).ok();
        if key.is_none() {
            self.refuse(RefusalKind::Invalid, None, "form-stale");
            self.new_key();
        }

        key
    }

    pub fn field<T>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Option<T> {
        match parse(self.get(name)) {
            Ok(value) => Some(value),
            Err(invalid) => {
                self.refuse(RefusalKind::Invalid, Some(name), invalid);
                None
            }
        }
    }

    /// Returns `Some(None)` for an empty field, and `None` for an invalid one.
    pub fn optional<T>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Option<Option<T>> {
        if self.is_filled(name) {
            self.field(name, parse).map(Some)
        } else {
            Some(None)
        }
    }

    /// Reads a number with an "unlimited" box beside it. An empty field never means unlimited.
    pub fn limit<T>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Option<Limit<T>> {
        if self.is_filled(format!("{name}_unlimited")) {
            Some(Limit::Unlimited)
        } else {
            self.field(name, parse).map(Limit::Of)
        }
    }

    pub fn choice<T: FromStr>(&mut self, name: &str) -> Option<T> {
        self.field(name, |text| text.parse().map_err(|_| Invalid::NotAChoice))
    }

    /// Keeps a refusal to show with the form. Any other error is passed on.
    pub fn accept<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Refused(refusal)) => {
                if refusal.message.key == "key-reused" {
                    self.new_key();
                }

                self.refusals.push(refusal);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// Works like [`Self::accept`], for a caller that only needs to know whether it was refused.
    pub fn succeeded<T>(&mut self, result: Result<T>) -> Result<bool> {
        Ok(self.accept(result)?.is_some())
    }

    pub fn refuse(&mut self, kind: RefusalKind, field: Option<&str>, message: impl Into<Message>) {
        self.refusals.push(Refusal {
            kind,
            field: field.map(str::to_owned),
            message: message.into(),
        });
    }

    pub fn fault(&self, name: impl AsRef<str>) -> Option<&Message> {
        let about = |refusal: &&Refusal| refusal.field.as_deref() == Some(name.as_ref());
        self.refusals
            .iter()
            .find(about)
            .map(|refusal| &refusal.message)
    }

    /// Returns what to say above the form: the first refusal that has no input to stand beside, or
    /// else a request to check the fields.
    pub fn summary(&self) -> Option<Message> {
        if !self.is_refused() {
            return None;
        }

        let has_input = |refusal: &Refusal| {
            refusal
                .field
                .as_deref()
                .is_some_and(|field| self.has_field(field))
        };

        match self.refusals.iter().find(|refusal| !has_input(refusal)) {
            Some(refusal) => Some(refusal.message.clone()),
            None => Some(Message::new("check-fields")),
        }
    }

    pub fn without_refusals(&self) -> Self {
        Self {
            refusals: Vec::new(),
            ..self.clone()
        }
    }

    pub fn is_refused(&self) -> bool {
        !self.refusals.is_empty()
    }

    /// A login form is not HTTP authentication, so a wrong password is answered with 422, not 401.
    pub(super) fn status(&self) -> StatusCode {
        match self.refusals.first().map(|refusal| refusal.kind) {
            None => StatusCode::OK,
            Some(RefusalKind::Unauthorized) => StatusCode::UNPROCESSABLE_ENTITY,
            Some(kind) => kind.status(),
        }
    }
}

/// Extracts the posted form, whose origin and CSRF token have been checked. On a GET it is empty.
impl<S: Send + Sync> FromRequestParts<S> for Form {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts.extensions.remove().ok_or(Error::Forbidden)
    }
}
