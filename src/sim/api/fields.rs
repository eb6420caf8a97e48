//! Reads a body or a query as leniently as Marzban does, and collects what is wrong with it into
//! Marzban's 422: one object, keyed by the innermost field name.
//!
//! Every reader gives `None` for a field that is absent, null or refused.

use serde_json::{Map, Value};

use crate::sim::http::reply::Reply;
use crate::sim::server::clock::{Stated, from_unix};

pub const NOT_AN_OBJECT: &str =
    "Input should be a valid dictionary or object to extract fields from";
const NOT_AN_INTEGER: &str = "Input should be a valid integer";

#[derive(Default)]
pub struct Fields {
    values: Map<String, Value>,
    errors: Map<String, Value>,
    crashed: bool,
}

impl Fields {
    pub fn of_body(body: Value) -> Result<Self, Reply> {
        match body {
            Value::Object(values) => Ok(Self {
                values,
                ..Self::default()
            }),
            Value::Null => Err(Reply::invalid("body", "Field required")),
            _ => Err(Reply::invalid("body", NOT_AN_OBJECT)),
        }
    }

    /// Of a repeated name, the last value counts.
    pub fn of_query(query: impl AsRef<[u8]>) -> Self {
        let pairs = form_urlencoded::parse(query.as_ref());
        let values = pairs
            .map(|(key, value)| (key.into(), value.into()))
            .collect();
        Self {
            values,
            ..Self::default()
        }
    }

    /// Reads a path segment as the id called `name`.
    pub fn id(name: &str, segment: &str) -> Result<i64, Reply> {
        integer(&segment.into())
            .map_err(|why| Reply::invalid(name, &why))?
            .ok_or_else(Reply::crash)
    }

    /// A refusal wins over a crash, which would have come later, in the database.
    pub fn finish(self) -> Result<(), Reply> {
        if !self.errors.is_empty() {
            return Err(Reply::detail(422, self.errors));
        }
        if self.crashed {
            return Err(Reply::crash());
        }

        Ok(())
    }

    pub fn refuse<T>(&mut self, name: &str, why: impl Into<String>) -> Option<T> {
        self.errors.insert(name.into(), why.into().into());
        None
    }

    pub fn crash<T>(&mut self) -> Option<T> {
        self.crashed = true;
        None
    }

    /// The field as it was sent, null included.
    pub fn raw(&self, name: &str) -> Option<Value> {
        self.values.get(name).cloned()
    }

    pub fn given(&self, name: &str) -> Option<Value> {
        self.raw(name).filter(|value| !value.is_null())
    }

    pub fn names(&self) -> Vec<String> {
        self.values.keys().cloned().collect()
    }

    /// Reads an object inside this one; what is wrong in it is reported with the rest.
    pub fn inside<T>(
        &mut self,
        values: Map<String, Value>,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.values, values);
        let result = read(self);
        self.values = outer;

        result
    }

    pub fn required<T: Default>(
        &mut self,
        name: &str,
        read: fn(&mut Self, &str) -> Option<T>,
    ) -> T {
        let value = match self.given(name) {
            Some(_) => read(self, name),
            None => self.refuse(name, "Field required"),
        };
        value.unwrap_or_default()
    }

    pub fn text(&mut self, name: &str) -> Option<String> {
        match self.given(name)? {
            Value::String(text) => Some(text),
            _ => self.refuse(name, "Input should be a valid string"),
        }
    }

    pub fn integer(&mut self, name: &str) -> Option<i64> {
        match integer(&self.given(name)?) {
            Ok(Some(number)) => Some(number),
            Ok(None) => self.crash(),
            Err(why) => self.refuse(name, why),
        }
    }

    pub fn not_negative(&mut self, name: &str, number: i64) -> Option<i64> {
        if number < 0 {
            return self.refuse(name, "Input should be greater than or equal to 0");
        }

        Some(number)
    }

    pub fn flag(&mut self, name: &str) -> Option<bool> {
        let word = match self.given(name)? {
            Value::String(word) => word.to_lowercase(),
            other => other.to_string(),
        };
        match word.as_str() {
            "true" | "1" | "yes" | "on" | "t" | "y" => Some(true),
            "false" | "0" | "no" | "off" | "f" | "n" => Some(false),
            _ => {
                let why = "Input should be a valid boolean, unable to interpret input";
                self.refuse(name, why)
            }
        }
    }

    /// Reads an ISO date or time, or Unix seconds.
    pub fn time(&mut self, name: &str) -> Option<Stated> {
        let value = self.given(name)?;
        let stated = match integer(&value) {
            Ok(seconds) => seconds.and_then(from_unix).map(Stated::at),
            Err(_) => value.as_str().and_then(Stated::parse),
        };
        if stated.is_none() {
            return self.refuse(name, "Input should be a valid datetime or date");
        }

        stated
    }

    /// Unlike the other readers, this one refuses null.
    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Option<T> {
        let value = self.raw(name)?;
        if let Some((_, choice)) = choices.iter().find(|(word, _)| value == *word) {
            return Some(*choice);
        }

        let mut words: Vec<_> = choices
            .iter()
            .map(|(word, _)| format!("'{word}'"))
            .collect();
        let last = words.pop()?;
        let why = format!("Input should be {} or {last}", words.join(", "));

        self.refuse(name, why)
    }

    pub fn page(&mut self) -> Page {
        Page {
            offset: self.positive("offset").unwrap_or(0),
            limit: self.positive("limit").unwrap_or(usize::MAX),
        }
    }

    fn positive(&mut self, name: &str) -> Option<usize> {
        let number = self.integer(name)?;
        usize::try_from(number).ok().filter(|number| *number > 0)
    }
}

pub struct Page {
    offset: usize,
    limit: usize,
}

impl Page {
    pub fn of<I: IntoIterator>(&self, all: I) -> impl Iterator<Item = I::Item> + use<I> {
        all.into_iter().skip(self.offset).take(self.limit)
    }
}

/// `Ok(None)` is a whole number too large for the database.
pub fn integer(value: &Value) -> Result<Option<i64>, String> {
    let whole = match value {
        Value::Bool(flag) => i128::from(*flag),
        Value::Number(number) => {
            if let Some(whole) = number.as_i128() {
                whole
            } else if let Some(float) = number.as_f64()
                && float.fract() == 0.0
            {
                float as i128
            } else {
                let why = format!("{NOT_AN_INTEGER}, got a number with a fractional part");
                return Err(why);
            }
        }
        Value::String(text) => text
            .trim()
            .parse()
            .map_err(|_| format!("{NOT_AN_INTEGER}, unable to parse string as an integer"))?,
        _ => return Err(NOT_AN_INTEGER.into()),
    };

    Ok(i64::try_from(whole).ok())
}
