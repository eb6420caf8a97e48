//! Money, bytes, days and text as checked types, and how people type them. No I/O.

mod bytes;
mod calendar;
mod colour;
mod days;
mod devices;
pub mod digits;
mod limit;
mod money;
mod month;
mod speed;
mod telegram;
mod text;

pub use bytes::Bytes;
pub use calendar::{end_of_day, jalali, parse_day, start_of_day};
pub use colour::Colour;
pub use days::Days;
pub(crate) use devices::DeviceLimit;
pub use limit::Limit;
pub use money::{Currency, Money, Percent};
pub(crate) use month::Calendar;
pub use month::Month;
pub use speed::Speed;
pub use telegram::TelegramId;
pub use text::{IdempotencyKey, Name, Note, printable, search_key};

use rust_decimal::Decimal;

pub type Time = chrono::DateTime<chrono::Utc>;

/// Why a typed value was not accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Invalid {
    Required,
    NotANumber,
    NotWhole,
    /// `50.000` may mean fifty or fifty thousand.
    Ambiguous,
    TooPrecise {
        decimals: u32,
    },
    Negative,
    Zero,
    TooSmall {
        least: Decimal,
    },
    TooLarge {
        most: Decimal,
    },
    TooShort {
        least: usize,
    },
    TooLong {
        most: usize,
    },
    ControlCharacter,
    NotAChoice,
    /// A rule of one field, named by its message.
    Rule(&'static str),
}
