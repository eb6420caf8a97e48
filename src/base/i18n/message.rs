//! Something to say, not yet in any language: a key in `locales/` and typed arguments.

use std::borrow::Cow;

use chrono::TimeDelta;
use rust_decimal::Decimal;

use crate::base::units::{Bytes, Days, DeviceLimit, Invalid, Limit, Money, Percent, Speed, Time};

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub key: Cow<'static, str>,
    pub args: Vec<(&'static str, Arg)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Arg {
    /// Someone's own words, whose direction is unknown.
    Text(String),
    /// Also given to the message as `$<name>_n`, to choose a plural.
    Count(i64),
    Number(Decimal),
    Money(Money),
    Bytes(Bytes),
    Time(Time),
    Message(Message),
}

impl Message {
    pub fn new(key: impl Into<Cow<'static, str>>) -> Self {
        Self {
            key: key.into(),
            args: Vec::new(),
        }
    }

    /// The message for one word of a family, such as `status-on-hold`.
    pub fn word(family: &str, word: impl std::fmt::Display) -> Self {
        Self::new(format!("{family}-{word}").replace('_', "-").to_lowercase())
    }

    /// "50 GB", or "Unlimited data".
    pub fn data(data: Limit<Bytes>) -> Self {
        match data {
            Limit::Of(bytes) => Self::new("just").with("value", bytes),
            Limit::Unlimited => Self::new("unlimited-data"),
        }
    }

    /// "30 days", or "No expiry".
    pub fn days(days: Limit<Days>) -> Self {
        match days {
            Limit::Of(days) => Self::new("just").with("value", days),
            Limit::Unlimited => Self::new("no-expiry"),
        }
    }

    /// "5 hours", "3 days", or "Ended".
    pub fn span(span: TimeDelta) -> Self {
        if span <= TimeDelta::zero() {
            return Self::new("time-is-up");
        }

        match span.num_hours() {
            hours @ ..24 => Self::new("hours").with("value", hours.max(1)),
            _ => Self::new("just").with("value", Days::about(span.num_seconds())),
        }
    }

    /// "12 minutes", and from two hours on like [`Self::span`].
    pub fn length(span: TimeDelta) -> Self {
        match span.num_minutes() {
            minutes @ ..120 => Self::new("minutes").with("value", minutes.max(1)),
            _ => Self::span(span),
        }
    }

    pub fn percent(whole: i64) -> Self {
        Self::new("percent").with("number", whole)
    }

    /// Data and days together. A part that is zero is left out.
    pub fn size(data: Limit<Bytes>, days: Limit<Days>) -> Self {
        if days == Limit::Of(Days(0)) {
            return Self::data(data);
        }
        if data == Limit::Of(Bytes::ZERO) {
            return Self::days(days);
        }

        Self::new("size")
            .with("data", Self::data(data))
            .with("days", Self::days(days))
    }

    #[must_use]
    pub fn with(mut self, name: &'static str, value: impl ToArg) -> Self {
        self.args.push((name, value.to_arg()));
        self
    }
}

impl From<&'static str> for Message {
    fn from(key: &'static str) -> Self {
        Self::new(key)
    }
}

impl From<Invalid> for Message {
    fn from(invalid: Invalid) -> Self {
        match invalid {
            Invalid::Required => Self::new("invalid-required"),
            Invalid::NotANumber => Self::new("invalid-number"),
            Invalid::NotWhole => Self::new("invalid-not-whole"),
            Invalid::Ambiguous => Self::new("invalid-ambiguous"),
            Invalid::TooPrecise { decimals } => {
                Self::new("invalid-too-precise").with("most", i64::from(decimals))
            }
            Invalid::Negative => Self::new("invalid-negative"),
            Invalid::Zero => Self::new("invalid-zero"),
            Invalid::TooSmall { least } => Self::new("invalid-too-small").with("least", least),
            Invalid::TooLarge { most } => Self::new("invalid-too-large").with("most", most),
            Invalid::TooShort { least } => Self::new("invalid-too-short").with("least", least),
            Invalid::TooLong { most } => Self::new("invalid-too-long").with("most", most),
            Invalid::ControlCharacter => Self::new("invalid-control-character"),
            Invalid::NotAChoice => Self::new("invalid-choice"),
            Invalid::Rule(key) => Self::new(key),
        }
    }
}

/// A value that can be shown to a person.
pub trait ToArg {
    fn to_arg(&self) -> Arg;
}

impl<T: ToArg + ?Sized> ToArg for &T {
    fn to_arg(&self) -> Arg {
        T::to_arg(self)
    }
}

impl<T: ToArg> ToArg for Limit<T> {
    fn to_arg(&self) -> Arg {
        match self {
            Self::Of(value) => value.to_arg(),
            Self::Unlimited => Arg::Message(Message::new("unlimited")),
        }
    }
}

macro_rules! to_arg {
    ($($type:ty => |$value:ident| $arg:expr,)*) => {$(
        impl ToArg for $type {
            fn to_arg(&self) -> Arg {
                let $value = self;
                $arg
            }
        }
    )*};
}

to_arg! {
    str => |text| Arg::Text(text.to_owned()),
    String => |text| Arg::Text(text.clone()),
    i32 => |count| Arg::Count((*count).into()),
    i64 => |count| Arg::Count(*count),
    usize => |count| Arg::Count(*count as i64),
    DeviceLimit => |limit| Arg::Count(limit.0.into()),
    Decimal => |number| Arg::Number(*number),
    Money => |money| Arg::Money(*money),
    Bytes => |bytes| Arg::Bytes(*bytes),
    Time => |time| Arg::Time(*time),
    Message => |message| Arg::Message(message.clone()),
    Days => |days| Arg::Message(Message::new("days").with("days", days.0)),
    Speed => |speed| {
        let (unit_key, figure) = speed.scaled();
        Arg::Message(Message::new(unit_key).with("number", figure))
    },
    Percent => |percent| Arg::Message(Message::new("percent").with("number", percent.decimal())),
}
